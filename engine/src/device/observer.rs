//! Lets a tool record its own commands on either side of every dispatch. `examples/capture.rs` copies the bindings.

use std::sync::OnceLock;

use viewcast_shaders::Shader;

use super::{Device, bindings};

/// Is called just before each dispatch of any device, and again just after it.
pub static OBSERVER: OnceLock<fn(&Dispatch<'_>, &mut wgpu::CommandEncoder)> = OnceLock::new();

/// A dispatch that is being recorded. Its entries leave out the counter that every shader binds.
#[allow(missing_docs)]
pub struct Dispatch<'a> {
    pub device: &'a wgpu::Device,
    pub shader: Shader,
    pub entries: &'a [wgpu::BindGroupEntry<'a>],
    pub workgroups: [usize; 3],
}

/// Calls the observer if there is one, and for that ends the open compute pass.
pub(super) fn show(
    device: &Device,
    shader: Shader,
    resources: &[bindings::Resource],
    workgroups: [u32; 3],
    encoder: &mut wgpu::CommandEncoder,
    open_pass: &mut Option<wgpu::ComputePass<'static>>,
) {
    let Some(observer) = OBSERVER.get() else { return };
    *open_pass = None;

    let entries = &bindings::entries(resources);
    let workgroups = workgroups.map(|count| count as usize);
    observer(&Dispatch { device: &device.handle, shader, entries, workgroups }, encoder);
}
