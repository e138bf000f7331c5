//! Produces the advice of `viewcast doctor` on which driver to install, or what to mount in a container, when no
//! hardware GPU can be used.

use std::path::Path;

use crate::common::run::AdapterRow;

pub fn is_jetson() -> bool {
    let device_tree = std::fs::read("/proc/device-tree/compatible").unwrap_or_default();
    String::from_utf8_lossy(&device_tree).contains("tegra") || Path::new("/etc/nv_tegra_release").exists()
}

/// Returns a diagnosis and its remedy, or an empty list if a GPU is usable.
pub fn advice(adapters: &[AdapterRow], is_jetson: bool) -> Vec<&'static str> {
    if adapters.iter().any(|adapter| !adapter.software && adapter.api != "gl") {
        return Vec::new();
    }
    let finding = if adapters.is_empty() {
        "No adapter was found. If there is a GPU, install its Vulkan driver and libvulkan1."
    } else if adapters.iter().all(|adapter| adapter.software) {
        "Only software adapters were found. They check the shaders, and are slower than the CPU path."
    } else {
        "The GPU is reachable only through GL. Its Vulkan driver, or the loader (libvulkan1), is missing."
    };
    let remedy = if is_jetson {
        "In a container on a Jetson, use `--runtime nvidia` with NVIDIA_DRIVER_CAPABILITIES=all, and mount the \
         host's /etc/vulkan/icd.d and /usr/lib/aarch64-linux-gnu/tegra."
    } else {
        "In a container, pass the GPU in: `--device /dev/dri`, or for NVIDIA `--gpus all` with \
         NVIDIA_DRIVER_CAPABILITIES=all."
    };
    vec![finding, remedy]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn adapter(api: &'static str, software: bool) -> AdapterRow {
        AdapterRow { name: String::new(), api, driver: String::new(), software }
    }

    #[test]
    fn a_container_that_hides_the_gpu_is_told_what_to_mount() {
        assert!(advice(&[adapter("vulkan", false), adapter("gl", false)], true).is_empty());
        let only_gl = advice(&[adapter("gl", false), adapter("vulkan", true)], true);
        assert!(only_gl[0].contains("only through GL") && only_gl[1].contains("tegra"));
        assert!(advice(&[adapter("vulkan", true)], false)[0].contains("Only software"));
        assert!(advice(&[], false)[0].contains("No adapter"));
    }
}
