//! [`Engine`] owns the worker threads and the GPU that every scorer runs on. This file also holds its settings, and the
//! fallback to the CPU when the GPU fails.

use std::sync::Arc;

use rayon::{ThreadPool, ThreadPoolBuilder};
use serde::{Deserialize, Serialize};
use viewcast_core::{InvalidInput, settings};

use crate::{
    Adapter, EngineError,
    device::{Budget, Device},
    error::Result,
    memory::MemoryLimit,
    simd::SimdLevel,
};

const MAX_THREADS: usize = 1024;

/// The backend that the user requests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum BackendChoice {
    /// A hardware GPU if there is one, and otherwise the CPU. If the GPU fails, the CPU finishes the job.
    #[default]
    Auto,
    /// The CPU. The graphics drivers are not touched.
    Cpu,
    /// The best adapter, even a software one.
    Gpu,
}

impl settings::SerdeValue for BackendChoice {}

/// The backend that is actually in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Backend {
    /// SIMD kernels on worker threads.
    Cpu,
    /// WGSL compute shaders.
    Gpu,
}

settings! {
    /// How to set up an [`Engine`].
    #[derive(Serialize, Deserialize)]
    #[serde(default, deny_unknown_fields)]
    #[non_exhaustive]
    pub struct EngineSettings {
        /// Where the work runs: "auto" takes a hardware GPU if there is one; "cpu" and "gpu" take only that.
        #[setting(key = "engine.backend")]
        pub backend: BackendChoice = BackendChoice::Auto,
        /// Worker threads, or 0 for one on each core. Results do not depend on it.
        #[setting(key = "engine.threads")]
        pub threads: usize = 0,
        /// Mebibytes that one evaluator may hold, on the host and the GPU together. Batches are cut to fit, and a map
        /// or a model that cannot fit is refused. Without it, there is no limit.
        #[setting(key = "engine.memory_limit_mib", range = 16.0..=1e7, example = "256")]
        pub memory_limit_mib: Option<usize> = None,
    }
}

/// The threads and the GPU that evaluators run on. Clones share them.
///
/// On GL, use it from one thread at a time: wgpu panics in a thread that has waited 6 s for another's work.
///
/// `VIEWCAST_SIMD` in the environment forces a lower SIMD level, and `WGPU_BACKEND` chooses the graphics API.
#[derive(Clone, Debug)]
pub struct Engine {
    pub(crate) pool: Arc<ThreadPool>,
    pub(crate) simd: SimdLevel,
    pub(crate) device: Option<Arc<Device>>,
    pub(crate) budget: Budget,
    pub(crate) memory: MemoryLimit,
    /// Whether the CPU may take over from a GPU that fails.
    pub(crate) may_fall_back: bool,
    pub(crate) gpu_fault: Option<EngineError>,
}

impl Engine {
    /// Starts the threads, and opens the GPU if the settings call for one.
    pub fn new(settings: &EngineSettings) -> Result<Self> {
        let on_cpu = Self::on_cpu(settings.threads, MemoryLimit::new(settings.memory_limit_mib)?)?;
        match settings.backend {
            BackendChoice::Cpu => Ok(on_cpu),
            BackendChoice::Gpu => on_cpu.on(Adapter::all().first().ok_or(EngineError::NoAdapter)?),
            BackendChoice::Auto => Ok(match Adapter::all().iter().find(|adapter| !adapter.is_software()) {
                None => on_cpu,
                Some(adapter) => match on_cpu.on(adapter) {
                    Ok(on_gpu) => Self { may_fall_back: true, ..on_gpu },
                    Err(error) => Self { gpu_fault: Some(error), ..on_cpu },
                },
            }),
        }
    }

    fn on_cpu(threads: usize, memory: MemoryLimit) -> Result<Self> {
        InvalidInput::check("threads", threads as f64, 0.0..=MAX_THREADS as f64)?;
        let builder = ThreadPoolBuilder::new().num_threads(threads).thread_name(|index| format!("viewcast-{index}"));
        Ok(Self {
            simd: SimdLevel::from_environment()?,
            pool: Arc::new(builder.build().map_err(|error| EngineError::Threads(error.to_string()))?),
            device: None,
            budget: memory.budget(),
            memory,
            may_fall_back: false,
            gpu_fault: None,
        })
    }

    /// An engine that shares this one's threads, and runs on `adapter`.
    pub fn on(&self, adapter: &Adapter) -> Result<Self> {
        let device = Device::open(adapter, Arc::default(), self.memory.is_set())?;
        Ok(Self { device: Some(Arc::new(device)), ..self.without_gpu() })
    }

    pub(crate) fn without_gpu(&self) -> Self {
        Self { device: None, may_fall_back: false, gpu_fault: None, ..self.clone() }
    }

    /// Switches to the CPU after a GPU error, or returns the error if falling back is not allowed.
    pub(crate) fn fall_back(&mut self, error: EngineError) -> Result<()> {
        if !self.may_fall_back {
            return Err(error);
        }
        *self = Self { gpu_fault: Some(error), ..self.without_gpu() };
        Ok(())
    }

    /// Runs `work` on an evaluator's GPU stages, which `make` creates on first use. Returns `None` if there is no GPU,
    /// or if it has just failed and the CPU may take over.
    pub(crate) fn try_gpu<S, T>(
        &mut self,
        stages: &mut Option<S>,
        make: impl FnOnce(Arc<Device>, Budget) -> S,
        work: impl FnOnce(&mut S) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some(device) = &self.device else { return Ok(None) };
        match work(stages.get_or_insert_with(|| make(device.clone(), self.budget))) {
            Ok(result) => Ok(Some(result)),
            Err(error) => {
                // The stages may hold buffers whose allocation failed, which would fail every later call.
                *stages = None;
                self.fall_back(error)?;
                Ok(None)
            }
        }
    }

    pub(crate) fn backend(&self) -> Backend {
        if self.device.is_some() { Backend::Gpu } else { Backend::Cpu }
    }

    /// The GPU adapter, if the engine has one.
    pub fn adapter(&self) -> Option<&Adapter> {
        self.device.as_ref().map(|device| &device.adapter)
    }

    /// The SIMD level of the CPU path: `avx512`, `avx2`, `sse4.2`, `neon` or `portable`.
    pub fn simd(&self) -> &'static str {
        self.simd.name
    }

    /// The number of worker threads.
    pub fn threads(&self) -> usize {
        self.pool.current_num_threads()
    }
}

#[cfg(feature = "internals")]
#[doc(hidden)]
impl Engine {
    pub fn with_simd(&self, simd: SimdLevel) -> Self {
        Self { simd, ..self.clone() }
    }

    pub fn with_budget(&self, budget: Budget) -> Self {
        Self { budget, ..self.clone() }
    }

    /// Lets a software adapter stand in for the hardware that `auto` would take.
    pub fn with_fallback(&self) -> Self {
        Self { may_fall_back: true, ..self.clone() }
    }

    /// Destroys the device, as a driver's reset does.
    pub fn lose_device(&self) {
        if let Some(device) = &self.device {
            device.handle.destroy();
        }
    }

    /// Makes the device misbehave from here on, or with `None` behave again.
    pub fn inject(&self, fault: Option<crate::device::Fault>) {
        if let Some(device) = &self.device {
            device.health.injector.set(fault);
        }
    }

    /// Runs a shader that binds nothing of its own, this many times in one submission.
    pub fn run_shader(&self, shader: viewcast_shaders::Shader, times: usize) -> Result<()> {
        let device = self.device.as_ref().ok_or(EngineError::NoAdapter)?;
        crate::device::Queue::new().run(device, |work| (0..times).for_each(|_| work.dispatch(shader, &[], [1; 3])))?;
        Ok(())
    }
}
