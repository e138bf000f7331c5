//! [`Engine`] owns the worker threads and the GPU that every scorer runs on. This file also holds its settings.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use rayon::{ThreadPool, ThreadPoolBuilder};
use serde::{Deserialize, Serialize};
use viewcast_core::{InvalidInput, settings};

use crate::{
    Adapter, EngineError, GpuChoice,
    device::{Budget, Device, Request, stop_gpus_at_exit},
    error::Result,
    gpu::{Gpu, Source},
    memory::MemoryLimit,
    schedule::{Ledger, OnGpu},
    simd::SimdLevel,
};

const MAX_THREADS: usize = 1024;
/// A GPU that takes this long over one submission, of about 10 ms of work, counts as hung.
const GPU_TIMEOUT: Duration = Duration::from_secs(5);

/// The backend that the user requests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum BackendChoice {
    /// The CPU, a hardware GPU or both, whichever ends each call first. If the GPU fails, the CPU finishes the job.
    ///
    /// The two round some scores differently, so on a machine with a GPU a run may not repeat exactly.
    #[default]
    Auto,
    /// The CPU. The graphics drivers are not touched.
    Cpu,
    /// The best adapter, even a software one.
    Gpu,
}

impl settings::SerdeValue for BackendChoice {}

/// A backend that does work.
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
        /// Where the work runs: "auto" shares it between the CPU and a hardware GPU by their measured speeds; "cpu" and
        /// "gpu" take only that, and repeat their results exactly.
        #[setting(key = "engine.backend")]
        pub backend: BackendChoice = BackendChoice::Auto,
        /// Which GPU, by its number from 0 or by part of its name, as `viewcast doctor` lists them. Without it, the
        /// best one.
        #[setting(key = "engine.gpu", example = "0")]
        pub gpu: Option<GpuChoice> = None,
        /// Worker threads, or 0 for one on each core. Results do not depend on it.
        #[setting(key = "engine.threads")]
        pub threads: usize = 0,
        /// Mebibytes that one evaluator may hold, on the host and the GPU together. Batches are cut to fit, and a map
        /// or a model that cannot fit is refused. Without it, there is no limit.
        #[setting(key = "engine.memory_limit_mib", range = 16.0..=1e7, example = "256")]
        pub memory_limit_mib: Option<usize> = None,
    }
}

/// What an engine and its clones have had from their GPU so far.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GpuUsage {
    /// The GPU.
    pub adapter: Adapter,
    /// The fraction of the work whose results came from it.
    pub share: f64,
    /// How long it took to find, open and check. This is zero if an earlier engine had opened it.
    pub startup: Duration,
}

/// The threads and the GPU that evaluators run on. Clones share them, and any thread may use one.
///
/// A GPU stays open until the process ends, and serves every later engine with the same settings.
///
/// In the environment, `VIEWCAST_SIMD` forces a lower SIMD level, `WGPU_BACKEND` chooses the graphics API, and
/// `VIEWCAST_GPU_RANK` spreads processes over a machine's GPUs.
#[derive(Clone, Debug)]
pub struct Engine {
    pub(crate) pool: Arc<ThreadPool>,
    /// The threads that prepare the GPU's work. They are started when it first has any.
    gpu_pool: Arc<OnceLock<Result<Arc<ThreadPool>>>>,
    pub(crate) simd: SimdLevel,
    pub(crate) gpu: Option<Arc<Gpu>>,
    /// Whether the CPU shares the work with the GPU, and takes over if that fails.
    shares_work: bool,
    /// Whether the GPU's kernels are checked against the CPU before their first use.
    pub(crate) checks_gpu: bool,
    pub(crate) gpu_timeout: Duration,
    pub(crate) ledger: Arc<Ledger>,
    pub(crate) budget: Budget,
    /// Whether `budget` holds for the GPU too, in place of one that suits the device.
    is_budget_fixed: bool,
    pub(crate) memory: MemoryLimit,
    #[cfg(feature = "internals")]
    pub(crate) cpu_delay: Duration,
}

impl Engine {
    /// Starts the threads. With [`BackendChoice::Gpu`] it also opens the GPU, and checks it against the CPU. With
    /// [`BackendChoice::Auto`] that happens in the background, once there is enough work.
    pub fn new(settings: &EngineSettings) -> Result<Self> {
        let on_cpu = Self::on_cpu(settings.threads, MemoryLimit::new(settings.memory_limit_mib)?)?;
        let shares_work = settings.backend == BackendChoice::Auto;
        let is_named = settings.gpu.is_some();
        if settings.backend == BackendChoice::Cpu || (shares_work && !is_named && !Adapter::may_find_hardware()) {
            return Ok(on_cpu);
        }

        let gpu = Gpu::shared(Request::new(settings.gpu.as_ref())?, !shares_work || is_named, on_cpu.memory.is_set());
        let engine = on_cpu.with_gpu(&gpu, shares_work);
        if !shares_work {
            gpu.health.check()?;
            gpu.open(&engine)?;
        } else if is_named && gpu.device().is_none() && gpu.pending() == 0 {
            // A name that matches nothing is the user's mistake, whether or not the job is long enough for a GPU.
            if let Ok(Some(found)) = gpu.receive(&gpu.find(), engine.gpu_timeout, engine.gpu_timeout) {
                found?;
            }
        }
        Ok(engine)
    }

    fn on_cpu(threads: usize, memory: MemoryLimit) -> Result<Self> {
        InvalidInput::check("threads", threads as f64, 0.0..=MAX_THREADS as f64)?;
        Ok(Self {
            simd: SimdLevel::from_environment()?,
            pool: start_pool("viewcast", threads)?,
            gpu_pool: Arc::default(),
            gpu: None,
            shares_work: false,
            checks_gpu: true,
            gpu_timeout: GPU_TIMEOUT,
            ledger: Arc::default(),
            budget: memory.budget(),
            is_budget_fixed: false,
            memory,
            #[cfg(feature = "internals")]
            cpu_delay: Duration::ZERO,
        })
    }

    /// An engine that shares this one's threads, and runs on `adapter`. It has a device of its own, which is checked
    /// against the CPU.
    pub fn on(&self, adapter: &Adapter) -> Result<Self> {
        Self { checks_gpu: true, ..self.clone() }.open(adapter)
    }

    /// The same as [`on`](Self::on) with no check, for a caller that tests every kernel itself.
    #[doc(hidden)]
    pub fn on_unchecked(&self, adapter: &Adapter) -> Result<Self> {
        Self { checks_gpu: false, ..self.clone() }.open(adapter)
    }

    fn open(&self, adapter: &Adapter) -> Result<Self> {
        let gpu = Gpu::new(Source::Given(adapter.clone().into()), self.memory.is_set());
        let engine = self.with_gpu(&gpu, false);
        gpu.open(&engine)?;
        Ok(engine)
    }

    fn with_gpu(&self, gpu: &Arc<Gpu>, shares_work: bool) -> Self {
        stop_gpus_at_exit();
        let ledger = Arc::new(Ledger::new(gpu.startup().is_some()));
        Self { gpu: Some(gpu.clone()), shares_work, ledger, ..self.clone() }
    }

    pub(crate) fn without_gpu(&self) -> Self {
        Self { gpu: None, ..self.clone() }
    }

    /// The engine for one of this many scorers that take the place of one, and share the memory for its caches.
    pub(crate) fn with_caches_divided_by(&self, scorers: usize) -> Self {
        let mut engine = self.clone();
        engine.budget.feature_bytes /= scorers;
        engine.budget.keyframe_bytes /= scorers;
        engine
    }

    /// An engine for testing this one's kernels: it runs on the GPU alone if that is open, and trusts it.
    pub(crate) fn for_testing(&self) -> Self {
        let gpu = self.gpu.clone().filter(|gpu| gpu.device().is_some());
        Self { gpu, shares_work: false, checks_gpu: false, ledger: Arc::default(), ..self.clone() }
    }

    /// The same, for a small problem on the device's thread. The user's limits do not apply.
    pub(crate) fn for_checking(&self) -> Result<Self> {
        Ok(Self {
            pool: self.gpu_pool()?,
            budget: Budget { feature_bytes: 1 << 20, ..Budget::default() },
            is_budget_fixed: true,
            memory: MemoryLimit::NONE,
            #[cfg(feature = "internals")]
            cpu_delay: Duration::ZERO,
            ..self.for_testing()
        })
    }

    /// What an evaluator's GPU stages run with, if it holds `held_bytes` of the memory limit besides.
    pub(crate) fn on_device_thread(&self, held_bytes: usize) -> Result<OnGpu> {
        let device = self.device().ok_or(EngineError::NoAdapter)?.clone();
        let suited = self.memory.gpu_budget(Budget::of(&device), held_bytes, self.shares_work);
        let budget = if self.is_budget_fixed { self.budget } else { suited };
        Ok(OnGpu { device, engine: Self { pool: self.gpu_pool()?, budget, ..self.without_gpu() } })
    }

    fn gpu_pool(&self) -> Result<Arc<ThreadPool>> {
        self.gpu_pool.get_or_init(|| start_pool("viewcast-feed", self.threads())).clone()
    }

    /// Whether all work must run on the GPU, so that its faults are errors.
    pub(crate) fn requires_gpu(&self) -> bool {
        self.gpu.is_some() && !self.shares_work
    }

    /// The GPU, unless the CPU has taken over from it or none was found.
    pub(crate) fn usable_gpu(&self) -> Option<&Arc<Gpu>> {
        let is_missing = |gpu: &Gpu| matches!(gpu.startup(), Some(Err(_)));
        self.gpu.as_ref().filter(|gpu| self.gpu_fault().is_none() && !is_missing(gpu))
    }

    pub(crate) fn device(&self) -> Option<&Arc<Device>> {
        self.gpu.as_ref()?.device()
    }

    /// An engine that counts its GPU as hung once that has taken `timeout` over one submission, if this is shorter than
    /// the usual 5 s. It matters only where the CPU may not take over, and does not apply to a software adapter.
    pub fn with_gpu_timeout(&self, timeout: Duration) -> Self {
        let gpu_timeout = if self.shares_work { self.gpu_timeout } else { self.gpu_timeout.min(timeout) };
        Self { gpu_timeout, ..self.clone() }
    }

    /// The backend that has done most of the work so far, or the one that was asked for.
    pub fn backend(&self) -> Backend {
        let is_mostly_gpu = self.gpu_usage().is_some_and(|usage| usage.share > 0.5);
        if self.requires_gpu() || is_mostly_gpu { Backend::Gpu } else { Backend::Cpu }
    }

    /// What the GPU has done so far, if one has been opened.
    pub fn gpu_usage(&self) -> Option<GpuUsage> {
        let startup = *self.gpu.as_ref()?.startup()?.as_ref().ok()?;
        Some(GpuUsage {
            adapter: self.device()?.adapter.clone(),
            share: self.ledger.gpu_share().unwrap_or(if self.shares_work { 0.0 } else { 1.0 }),
            startup: if self.ledger.found_gpu_open { Duration::ZERO } else { startup },
        })
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        let gpu = self.gpu.as_ref().filter(|_| self.shares_work)?;
        self.ledger.fault.get().or(gpu.health.fault())
    }

    /// The GPU adapter, if the engine has one. With [`BackendChoice::Auto`] this opens the GPU and waits for it, which
    /// [`gpu_usage`](Self::gpu_usage) does not.
    pub fn adapter(&self) -> Option<&Adapter> {
        self.gpu.as_ref()?.open(self).ok()?;
        Some(&self.device()?.adapter)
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

fn start_pool(name: &'static str, threads: usize) -> Result<Arc<ThreadPool>> {
    let builder = ThreadPoolBuilder::new().num_threads(threads).thread_name(move |index| format!("{name}-{index}"));
    Ok(Arc::new(builder.build().map_err(|error| EngineError::Threads(error.to_string()))?))
}

#[cfg(feature = "internals")]
#[doc(hidden)]
impl Engine {
    pub fn with_simd(&self, simd: SimdLevel) -> Self {
        Self { simd, ..self.clone() }
    }

    pub fn with_budget(&self, budget: Budget) -> Self {
        Self { budget, is_budget_fixed: true, ..self.clone() }
    }

    /// Treats this engine's open device as `auto` treats hardware.
    pub fn with_fallback(&self) -> Self {
        Self { shares_work: true, ledger: Arc::default(), ..self.clone() }
    }

    /// An `auto` engine that takes `adapter` for hardware, and has not opened it yet.
    pub fn auto_on(&self, adapter: &Adapter) -> Self {
        let gpu = Gpu::new(Source::Given(adapter.clone().into()), self.memory.is_set());
        Self { checks_gpu: true, ..self.with_gpu(&gpu, true) }
    }

    /// Makes the CPU sleep this long over each item, so that a software adapter is the faster backend.
    pub fn with_cpu_delay(&self, cpu_delay: Duration) -> Self {
        Self { cpu_delay, ..self.clone() }
    }

    /// Whether the device's thread has work, such as opening the device.
    pub fn is_gpu_busy(&self) -> bool {
        self.gpu.as_ref().is_some_and(|gpu| gpu.pending() > 0)
    }

    /// Destroys the device, as a driver's reset does.
    pub fn lose_device(&self) {
        if let Some(device) = self.device() {
            device.handle.destroy();
            _ = device.handle.poll(wgpu::PollType::Poll);
        }
    }

    /// Makes the device misbehave from here on, or with `None` behave again.
    pub fn inject(&self, fault: Option<crate::device::Fault>) {
        if let Some(gpu) = &self.gpu {
            gpu.health.injector.set(fault);
        }
    }

    /// Runs a shader that binds nothing of its own, this many times in one submission.
    pub fn run_shader(&self, shader: viewcast_shaders::Shader, times: usize) -> Result<()> {
        let device = self.device().ok_or(EngineError::NoAdapter)?;
        crate::device::Queue::new().run(device, |work| (0..times).for_each(|_| work.dispatch(shader, &[], [1; 3])))?;
        Ok(())
    }
}
