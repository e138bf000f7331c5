//! Lets a tool record its own commands on either side of every dispatch. `examples/capture.rs` copies the bindings.

use std::sync::OnceLock;

use viewcast_shaders::Shader;

/// Is called just before each dispatch of any device, and again just after it.
pub static OBSERVER: OnceLock<fn(&Dispatch<'_>, &mut wgpu::CommandEncoder)> = OnceLock::new();

/// A dispatch that is being recorded.
#[allow(missing_docs)]
pub struct Dispatch<'a> {
    pub device: &'a wgpu::Device,
    pub shader: Shader,
    pub entries: &'a [wgpu::BindGroupEntry<'a>],
    pub workgroups: [usize; 3],
}

impl Dispatch<'_> {
    pub(super) fn show(&self, encoder: &mut wgpu::CommandEncoder) {
        if let Some(observer) = OBSERVER.get() {
            observer(self, encoder);
        }
    }
}
