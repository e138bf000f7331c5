//! Lists the graphics adapters that can run the engine's compute shaders, best first, so that the engine can choose a
//! GPU.

use viewcast_shaders::MAX_STORAGE_BUFFERS;
use wgpu::{AdapterInfo, Backends, DeviceType};

/// The graphics APIs, best first.
const APIS: [Backends; 4] = [Backends::METAL, Backends::VULKAN, Backends::DX12, Backends::GL];
/// On Linux, a GPU's driver is reached through a file in `/dev` whose name starts with one of these.
const DEVICE_FILES: [&str; 11] =
    ["dri", "nvidia", "nvgpu", "nvhost", "nvmap", "dxg", "mali", "kgsl", "galcore", "pvr", "vchiq"];

/// A GPU, or a software emulation of one, as exposed by one graphics API.
#[derive(Clone, Debug)]
pub struct Adapter {
    pub(super) handle: wgpu::Adapter,
    info: AdapterInfo,
}

impl Adapter {
    /// Every adapter that can run the compute shaders, best first. This loads the drivers of every graphics API.
    pub fn all() -> Vec<Self> {
        Self::through(Backends::all())
    }

    /// Each GPU once, best first, in the order by which [`GpuChoice`](crate::GpuChoice) numbers them. Software adapters
    /// are listed only if there is no hardware. This loads a graphics API's drivers only if the better APIs have no GPU.
    pub fn distinct() -> Vec<Self> {
        let mut found = Vec::new();
        for api in APIS {
            found.extend(Self::through(api));
            if found.iter().any(|adapter| !adapter.is_software()) || !(found.is_empty() || Self::may_find_hardware()) {
                break;
            }
        }
        Self::distinct_among(found)
    }

    /// What [`distinct`](Self::distinct) keeps of these adapters.
    #[doc(hidden)]
    pub fn distinct_among(adapters: Vec<Self>) -> Vec<Self> {
        keep_distinct(adapters, |adapter| &adapter.info)
    }

    /// The one of these distinct GPUs that an engine with this choice would take.
    #[doc(hidden)]
    pub fn chosen_among(gpus: &[Self], choice: Option<&super::GpuChoice>) -> crate::error::Result<Self> {
        super::Request::new(choice)?.pick(gpus).cloned()
    }

    /// This is false only if the machine surely has no GPU. It loads no driver.
    pub(crate) fn may_find_hardware() -> bool {
        let is_gpu = |file: std::fs::DirEntry| {
            DEVICE_FILES.iter().any(|prefix| file.file_name().to_string_lossy().starts_with(prefix))
        };
        !cfg!(target_os = "linux") || std::fs::read_dir("/dev").map_or(true, |files| files.flatten().any(is_gpu))
    }

    fn through(apis: Backends) -> Vec<Self> {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
        descriptor.backends &= apis & wgpu::Instance::enabled_backend_features();
        if descriptor.backends.is_empty() {
            return Vec::new();
        }

        let mut adapters: Vec<_> = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(apis))
            .into_iter()
            .filter(|handle| handle.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS))
            // The shaders need these two limits, and wgpu's lowest limits do not guarantee them.
            .filter(|handle| handle.limits().max_storage_buffers_per_shader_stage >= MAX_STORAGE_BUFFERS)
            .filter(|handle| handle.limits().max_compute_invocations_per_workgroup >= 256)
            .map(|handle| Self { info: handle.get_info(), handle })
            .collect();
        adapters.sort_by_key(|adapter| rank(&adapter.info));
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
        is_software(&self.info)
    }
}

fn is_software(info: &AdapterInfo) -> bool {
    // GL reveals a software renderer only by its name.
    let name = info.name.to_lowercase();
    info.device_type == DeviceType::Cpu
        || ["llvmpipe", "softpipe", "swiftshader"].iter().any(|known| name.contains(known))
}

/// Better adapters have lower ranks. Equal cards are in the order of their slots, which is the same in every process.
fn rank(info: &AdapterInfo) -> (bool, Option<usize>, bool, String) {
    let api = APIS.iter().position(|api| api.contains(info.backend.into()));
    (is_software(info), api, info.device_type != DeviceType::DiscreteGpu, info.device_pci_bus_id.clone())
}

/// Keeps the adapters of the best one's API and kind, and of those, one driver for each card.
fn keep_distinct<T>(mut adapters: Vec<T>, info_of: impl Fn(&T) -> &AdapterInfo) -> Vec<T> {
    adapters.sort_by_key(|adapter| rank(info_of(adapter)));
    let kind_of = |adapter: &T| (is_software(info_of(adapter)), info_of(adapter).backend);
    let best = adapters.first().map(kind_of);
    adapters.retain(|adapter| Some(kind_of(adapter)) == best);

    adapters.dedup_by(|a, b| {
        let [a, b] = [info_of(a), info_of(b)];
        !a.device_pci_bus_id.is_empty() && a.device_pci_bus_id == b.device_pci_bus_id && a.driver != b.driver
    });
    adapters
}

#[cfg(test)]
mod tests {
    use wgpu::Backend::{Dx12, Gl, Vulkan};

    use super::*;

    #[test]
    fn a_card_counts_once_however_many_apis_and_drivers_see_it() {
        let adapter = |name: &str, kind, api, slot: &str, driver: &str| AdapterInfo {
            name: name.into(),
            device_pci_bus_id: slot.into(),
            driver: driver.into(),
            ..AdapterInfo::new(kind, api)
        };
        let seen = vec![
            adapter("llvmpipe", DeviceType::Cpu, Vulkan, "", ""),
            adapter("first by GL", DeviceType::Other, Gl, "", ""),
            adapter("integrated", DeviceType::IntegratedGpu, Vulkan, "00", "anv"),
            adapter("first by DX12", DeviceType::DiscreteGpu, Dx12, "01", ""),
            adapter("first", DeviceType::DiscreteGpu, Vulkan, "01", "radv"),
            adapter("second", DeviceType::DiscreteGpu, Vulkan, "02", "radv"),
            adapter("first by another driver", DeviceType::DiscreteGpu, Vulkan, "01", "amdvlk"),
        ];

        let names = |seen: &[AdapterInfo]| -> Vec<_> {
            keep_distinct(seen.to_vec(), |info| info).into_iter().map(|info| info.name).collect()
        };
        assert_eq!(names(&seen), ["first", "second", "integrated"]);
        assert_eq!(names(&seen[..2]), ["first by GL"]);
    }
}
