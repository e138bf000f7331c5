//! The engine's layer over wgpu: adapters, pipelines, buffers, and submissions with error checks. All the GPU scorers
//! share it, and it depends on none of them.

mod adapter;
mod bindings;
mod buffer;
mod choice;
#[cfg(feature = "internals")]
mod faults;
mod health;
#[cfg(feature = "internals")]
pub mod observer;
mod profile;
mod queue;
mod submission;
mod thread;
mod timestamps;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError, atomic::AtomicUsize},
};

pub use adapter::Adapter;
pub(crate) use buffer::Buffer;
pub use choice::GpuChoice;
pub(crate) use choice::Request;
#[cfg(feature = "internals")]
pub use faults::Fault;
pub(crate) use health::Health;
pub use profile::{Profile, profile};
pub(crate) use queue::Queue;
pub(crate) use submission::Submission;
pub use thread::stop_gpus;
pub(crate) use thread::{DeviceThread, stop_gpus_at_exit};
use viewcast_shaders::Shader;

use crate::{EngineError, error::Result};

const MIN_BLOCK_BYTES: u64 = 4 << 20;
/// A card with memory of its own gets buffers of up to this size, and this many times the work in a submission.
const CARD_BUFFER_BYTES: usize = 256 << 20;
const CARD_WORK_FACTOR: usize = 8;

/// The limits by which large batches are split. The defaults are within wgpu's default limits.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// Bytes in one GPU buffer.
    pub buffer_bytes: usize,
    /// Workgroups along an axis of one dispatch.
    pub workgroups: usize,
    /// Pixels in one submission. Drivers reset a GPU that is busy for seconds.
    pub pixels: usize,
    /// Descriptor comparisons in one submission, for the same reason.
    pub comparisons: usize,
    /// Multiply-adds of a Gaussian process in one submission, for the same reason.
    pub products: usize,
    /// Bytes of features that are kept for reuse.
    pub feature_bytes: usize,
    /// Bytes of stereo keyframes that the host caches for drift. J_D and J_E on maps with elevation have a second cache
    /// of this size.
    pub keyframe_bytes: usize,
    /// The base-2 logarithm of the side, in map cells, of the smallest page (one tile of the map's texture).
    pub page_shift: u32,
    /// Whether `pixels` follows the device's measured speed.
    pub is_paced: bool,
}

impl Default for Budget {
    fn default() -> Self {
        Self {
            buffer_bytes: 128 << 20,
            workgroups: 65_535,
            pixels: 32 << 20,
            comparisons: 256 << 20,
            products: 2 << 30,
            feature_bytes: 48 << 20,
            keyframe_bytes: 256 << 20,
            page_shift: 8,
            is_paced: false,
        }
    }
}

impl Budget {
    /// The budget that suits a device. Only `pixels` follows measured times, because the other limits can decide which
    /// items run in f64 and which features stay cached, and those must be the same in every run.
    pub(crate) fn of(device: &Device) -> Self {
        let usual = Self { is_paced: !device.adapter.is_software(), ..Self::default() };
        let wanted = if device.adapter.is_discrete() {
            Self {
                buffer_bytes: CARD_BUFFER_BYTES,
                feature_bytes: CARD_BUFFER_BYTES,
                comparisons: usual.comparisons.saturating_mul(CARD_WORK_FACTOR),
                products: usual.products.saturating_mul(CARD_WORK_FACTOR),
                ..usual
            }
        } else {
            usual
        };

        let limits = device.handle.limits();
        let max_bytes = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size) as usize;
        Self {
            buffer_bytes: wanted.buffer_bytes.min(max_bytes),
            feature_bytes: wanted.feature_bytes.min(max_bytes),
            workgroups: wanted.workgroups.min(limits.max_compute_workgroups_per_dimension as usize),
            ..wanted
        }
    }

    /// Multiplies the pixels of a submission by `pace`, if they follow the device's speed.
    pub(crate) fn paced(self, pace: f64) -> Self {
        if self.is_paced { Self { pixels: (self.pixels as f64 * pace) as usize, ..self } } else { self }
    }
}

/// An open GPU, with the pipelines that have been compiled for it.
#[derive(Debug)]
pub(crate) struct Device {
    pub adapter: Adapter,
    pub handle: wgpu::Device,
    pub queue: wgpu::Queue,
    pub profiler: profile::Profiler,
    pub health: Arc<Health>,
    pipelines: Mutex<HashMap<&'static str, Pipeline>>,
    /// The number of buffers so far that a shader can bind.
    buffers_made: AtomicUsize,
}

/// A compiled shader.
#[derive(Clone, Debug)]
struct Pipeline {
    shader: Shader,
    handle: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
}

impl Device {
    /// With `saves_memory`, the device's memory is allocated in the smallest blocks that wgpu allows.
    pub fn open(adapter: &Adapter, health: Arc<Health>, saves_memory: bool) -> Result<Self> {
        let memory_hints = if saves_memory {
            wgpu::MemoryHints::Manual { suballocated_device_memory_block_size: MIN_BLOCK_BYTES..MIN_BLOCK_BYTES }
        } else if adapter.is_discrete() {
            wgpu::MemoryHints::Performance
        } else {
            wgpu::MemoryHints::MemoryUsage
        };
        let defaults = wgpu::Limits::default();
        // The largest elevation model is one binding of a little over 1 GiB.
        let largest = 3 << 29;
        let limits = wgpu::Limits { max_storage_buffer_binding_size: largest, max_buffer_size: largest, ..defaults };
        let request = adapter.handle.request_device(&wgpu::DeviceDescriptor {
            label: Some("viewcast"),
            required_features: adapter.handle.features() & (wgpu::Features::TIMESTAMP_QUERY | wgpu::Features::SUBGROUP),
            required_limits: limits.or_worse_values_from(&adapter.handle.limits()),
            memory_hints,
            ..Default::default()
        });
        let (handle, queue) = pollster::block_on(request).map_err(|error| EngineError::Gpu(error.to_string()))?;

        let on_loss = health.clone();
        let on_error = health.clone();
        handle.set_device_lost_callback(move |_, reason| {
            on_loss.fail(EngineError::Gpu(format!("the device was lost. {reason}").trim_end().into()));
        });
        // This replaces wgpu's default handler, which panics.
        handle.on_uncaptured_error(Arc::new(move |error| _ = on_error.fail(EngineError::Gpu(error.to_string()))));

        Ok(Self {
            adapter: adapter.clone(),
            handle,
            queue,
            profiler: Default::default(),
            health,
            pipelines: Mutex::default(),
            buffers_made: AtomicUsize::new(0),
        })
    }

    /// Runs calls to wgpu, and turns whatever goes wrong in them into an error.
    pub fn checked<T>(&self, calls: impl FnOnce() -> Result<T>) -> Result<T> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        self.health.check()?;
        let validation = self.handle.push_error_scope(Validation);
        let internal = self.handle.push_error_scope(Internal);
        let out_of_memory = self.handle.push_error_scope(OutOfMemory);
        let result = calls();
        // Scopes must be popped in reverse order.
        let errors = [out_of_memory, internal, validation].map(|scope| pollster::block_on(scope.pop()));

        self.health.check()?;
        match errors.into_iter().flatten().next() {
            Some(error) => Err(EngineError::Gpu(error.to_string())),
            None => result,
        }
    }

    /// Compiles a pipeline when it is first used, so that a job pays only for its own stages. One that fails to build,
    /// as it may when memory is short, is not cached, so the next call tries again.
    fn pipeline(&self, shader: Shader) -> Result<Pipeline> {
        let mut pipelines = self.pipelines.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(pipeline) = pipelines.get(shader.name) {
            return Ok(pipeline.clone());
        }

        let pipeline = self.checked(|| {
            let handle = self.compile(shader);
            Ok(Pipeline { shader, layout: handle.get_bind_group_layout(0), handle })
        })?;
        pipelines.insert(shader.name, pipeline.clone());
        Ok(pipeline)
    }

    fn compile(&self, shader: Shader) -> wgpu::ComputePipeline {
        self.profiler.record(|profile| profile.compiled += 1);
        self.health.note_compilation();
        let label = Some(shader.name);
        let has_subgroups = self.handle.features().contains(wgpu::Features::SUBGROUP);
        let text = shader.with_subgroups.filter(|_| has_subgroups).unwrap_or(shader.source);
        let descriptor = wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(text.into()) };
        // Run-time checks add half again to a kernel's instructions.
        // SAFETY: the shaders are this workspace's own. Their loops end, and each bounds its indices by the sizes that
        // the host allocated for, whatever the user's values.
        #[allow(unsafe_code)]
        let module =
            unsafe { self.handle.create_shader_module_trusted(descriptor, wgpu::ShaderRuntimeChecks::unchecked()) };
        self.handle.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: None,
            module: &module,
            entry_point: Some("main"),
            // Every shader writes its workgroup memory before it reads it.
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        })
    }
}
