//! Lists the graphics adapters that can run the engine's compute shaders, best first, so that the engine can choose a
//! GPU.

use viewcast_shaders::MAX_STORAGE_BUFFERS;
use wgpu::DeviceType;

/// A GPU, or a software emulation of one, as exposed by one graphics API.
#[derive(Clone, Debug)]
pub struct Adapter {
    pub(super) handle: wgpu::Adapter,
    info: wgpu::AdapterInfo,
}

impl Adapter {
    /// Every adapter that can run the compute shaders, best first. This loads the graphics drivers.
    pub fn all() -> Vec<Self> {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let mut adapters: Vec<_> = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()))
            .into_iter()
            .filter(|handle| handle.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS))
            // The shaders need these two limits, and wgpu's lowest limits do not guarantee them.
            .filter(|handle| handle.limits().max_storage_buffers_per_shader_stage >= MAX_STORAGE_BUFFERS)
            .filter(|handle| handle.limits().max_compute_invocations_per_workgroup >= 256)
            .map(|handle| Self { info: handle.get_info(), handle })
            .collect();
        adapters.sort_by_key(|adapter| {
            let info = &adapter.info;
            (adapter.is_software(), info.backend == wgpu::Backend::Gl, info.device_type != DeviceType::DiscreteGpu)
        });
        adapters
    }

    /// The name that the driver reports.
    pub fn name(&self) -> &str {
        &self.info.name
    }

    /// The graphics API: `vulkan`, `gl`, `metal` or `dx12`.
    pub fn api(&self) -> &'static str {
        self.info.backend.to_str()
    }

    /// The driver and its version.
    pub fn driver(&self) -> String {
        format!("{} {}", self.info.driver, self.info.driver_info).trim().into()
    }

    /// Whether it can time its own kernels, by timestamp queries.
    #[doc(hidden)]
    pub fn has_clock(&self) -> bool {
        self.handle.features().contains(wgpu::Features::TIMESTAMP_QUERY)
    }

    /// Whether it has memory of its own.
    pub(crate) fn is_discrete(&self) -> bool {
        self.info.device_type == DeviceType::DiscreteGpu
    }

    /// Whether it runs on the CPU. Such an adapter shows that shaders are right, and is slower than the CPU backend.
    pub fn is_software(&self) -> bool {
        // GL reveals a software renderer only by its name.
        let name = self.info.name.to_lowercase();
        self.info.device_type == DeviceType::Cpu
            || ["llvmpipe", "softpipe", "swiftshader"].iter().any(|known| name.contains(known))
    }
}
