//! Compiles WGSL for an AMD Radeon RX 6800 (RDNA 2) with RADV, Mesa's Vulkan driver, which needs no such card. The
//! SPIR-V and the device's robustness are those that wgpu would give the driver.

#![allow(unsafe_code)]

use std::{collections::BTreeMap, ffi::CStr};

use anyhow::{Context, Result, bail};
use ash::{khr::pipeline_executable_properties, vk};
use naga::{
    AddressSpace, ImageClass, TypeInner,
    back::spv,
    proc::{BoundsCheckPolicies, BoundsCheckPolicy},
    valid::{Capabilities, ValidationFlags, Validator},
};

/// What the driver reports of one shader.
#[derive(serde::Serialize)]
pub struct Compiled {
    pub workgroup_size: [u32; 3],
    /// Each figure by the driver's name for it, such as `VGPRs`.
    pub statistics: BTreeMap<String, u64>,
    /// Each form of the code by the driver's name for it, such as `Assembly`.
    pub listings: BTreeMap<String, String>,
}

/// A device with no hardware behind it. It lives until the process ends.
pub struct Radv {
    /// Such as `Mesa 22.3.6`.
    pub version: String,
    wave_size: u32,
    device: ash::Device,
    executables: pipeline_executable_properties::Device,
    _library: ash::Entry,
}

impl Radv {
    /// Opens the driver. A wave is AMD's word for a subgroup. It has 32 lanes, as on NVIDIA's and Apple's GPUs, or 64.
    ///
    /// # Safety
    ///
    /// It sets environment variables, so the process must have no other thread.
    pub unsafe fn open(wave_size: u32) -> Result<Self> {
        // SAFETY: the caller has no other thread. Every structure outlives the call that it is passed to.
        unsafe {
            std::env::set_var("RADV_FORCE_FAMILY", "navi21");
            std::env::set_var("RADV_DEBUG", "nocache");

            let library = ash::Entry::load()?;
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
            let instance =
                library.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;

            let version_if_radv = |physical| {
                let mut driver = vk::PhysicalDeviceDriverProperties::default();
                let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut driver);
                instance.get_physical_device_properties2(physical, &mut properties);
                (driver.driver_id == vk::DriverId::MESA_RADV).then(|| (physical, text(driver.driver_info_as_c_str())))
            };
            let found = instance.enumerate_physical_devices()?.into_iter().find_map(version_if_radv);
            let (physical, version) = found.context("RADV is not installed. Debian's mesa-vulkan-drivers has it")?;

            // Robust access limits which loads the compiler may merge.
            let features = vk::PhysicalDeviceFeatures::default().robust_buffer_access(true);
            let mut robustness = vk::PhysicalDeviceRobustness2FeaturesEXT::default()
                .robust_buffer_access2(true)
                .robust_image_access2(true);
            let mut reports =
                vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
            let mut sizes = vk::PhysicalDeviceSubgroupSizeControlFeatures::default().subgroup_size_control(true);
            let extensions = [pipeline_executable_properties::NAME, ash::ext::robustness2::NAME].map(CStr::as_ptr);
            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let request = vk::DeviceCreateInfo::default()
                .queue_create_infos(&queues)
                .enabled_extension_names(&extensions)
                .enabled_features(&features)
                .push_next(&mut robustness)
                .push_next(&mut sizes)
                .push_next(&mut reports);
            let device = instance.create_device(physical, &request, None)?;

            let executables = pipeline_executable_properties::Device::new(&instance, &device);
            Ok(Self { version, wave_size, device, executables, _library: library })
        }
    }

    /// Compiles a module's `main`. The engine's modules have no run-time checks, and `is_checked` adds wgpu's.
    pub fn compile(&self, source: &str, is_checked: bool) -> Result<Compiled> {
        let module = naga::front::wgsl::parse_str(source).map_err(|it| anyhow::anyhow!(it.emit_to_string(source)))?;
        let pipeline = self.pipeline(&to_spirv(&module, is_checked)?, &bindings(&module)?)?;
        let executable = vk::PipelineExecutableInfoKHR::default().pipeline(pipeline);

        // SAFETY: the pipeline is this device's, and was made to keep its statistics, all of which are integers.
        let statistics = unsafe {
            let statistics = self.executables.get_pipeline_executable_statistics(&executable)?;
            statistics.iter().map(|it| (text(it.name_as_c_str()), it.value.u64)).collect()
        };
        let workgroup_size = module.entry_points[0].workgroup_size;
        Ok(Compiled { workgroup_size, statistics, listings: self.listings(&executable)? })
    }

    fn pipeline(&self, spirv: &[u32], bindings: &[vk::DescriptorSetLayoutBinding<'_>]) -> Result<vk::Pipeline> {
        let device = &self.device;
        // SAFETY: naga validated the module, and the layout lists its bindings.
        unsafe {
            let set = vk::DescriptorSetLayoutCreateInfo::default().bindings(bindings);
            let sets = [device.create_descriptor_set_layout(&set, None)?];
            let mut wave_size =
                vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo::default().required_subgroup_size(self.wave_size);
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .push_next(&mut wave_size)
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(spirv), None)?)
                .name(c"main");
            let request = vk::ComputePipelineCreateInfo::default()
                .flags(
                    vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR
                        | vk::PipelineCreateFlags::CAPTURE_INTERNAL_REPRESENTATIONS_KHR,
                )
                .stage(stage)
                .layout(
                    device.create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None)?,
                );
            let pipelines = device.create_compute_pipelines(vk::PipelineCache::null(), &[request], None);
            Ok(pipelines.map_err(|(_, error)| error)?[0])
        }
    }

    fn listings(&self, executable: &vk::PipelineExecutableInfoKHR<'_>) -> Result<BTreeMap<String, String>> {
        // SAFETY: the first call gives each listing's size, and the second fills buffers of those sizes.
        unsafe {
            let mut listings = self.executables.get_pipeline_executable_internal_representations(executable)?;
            let mut buffers: Vec<_> = listings.iter().map(|listing| vec![0u8; listing.data_size]).collect();
            for (listing, buffer) in listings.iter_mut().zip(&mut buffers) {
                listing.p_data = buffer.as_mut_ptr().cast();
            }

            let fill = self.executables.fp().get_pipeline_executable_internal_representations_khr;
            fill(self.device.handle(), executable, &mut (listings.len() as u32), listings.as_mut_ptr()).result()?;
            let names = listings.iter().map(|listing| text(listing.name_as_c_str()));
            Ok(names.zip(buffers.iter().map(|buffer| text(CStr::from_bytes_until_nul(buffer)))).collect())
        }
    }
}

fn text<E>(string: Result<&CStr, E>) -> String {
    string.map(|it| it.to_string_lossy().into()).unwrap_or_default()
}

fn to_spirv(module: &naga::Module, is_checked: bool) -> Result<Vec<u32>> {
    let info = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(module)?;
    // Even with checks, wgpu leaves buffers and textures to the device's robust access.
    let index = if is_checked { BoundsCheckPolicy::Restrict } else { BoundsCheckPolicy::Unchecked };
    let options = spv::Options {
        lang_version: (1, 6),
        flags: spv::WriterFlags::empty(),
        bounds_check_policies: BoundsCheckPolicies { index, ..Default::default() },
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        force_loop_bounding: is_checked,
        emit_int_div_checks: is_checked,
        ..Default::default()
    };
    Ok(spv::write_vec(module, &info, &options, None)?)
}

fn bindings(module: &naga::Module) -> Result<Vec<vk::DescriptorSetLayoutBinding<'static>>> {
    let mut bindings = Vec::new();
    for (_, global) in module.global_variables.iter() {
        let Some(slot) = &global.binding else { continue };
        let kind = match (global.space, &module.types[global.ty].inner) {
            (AddressSpace::Uniform, _) => vk::DescriptorType::UNIFORM_BUFFER,
            (AddressSpace::Storage { .. }, _) => vk::DescriptorType::STORAGE_BUFFER,
            (_, TypeInner::Image { class: ImageClass::Storage { .. }, .. }) => vk::DescriptorType::STORAGE_IMAGE,
            (_, TypeInner::Image { .. }) => vk::DescriptorType::SAMPLED_IMAGE,
            (_, TypeInner::Sampler { .. }) => vk::DescriptorType::SAMPLER,
            (_, other) => bail!("a binding of type {other:?} is not supported"),
        };
        let binding = vk::DescriptorSetLayoutBinding::default().binding(slot.binding).descriptor_type(kind);
        bindings.push(binding.descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE));
    }
    Ok(bindings)
}
