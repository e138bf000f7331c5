//! Keeps each shader's last bind group, since the submissions of a batch nearly all bind the same buffers.

use std::{collections::HashMap, sync::atomic::Ordering};

use viewcast_shaders::COUNTER_BINDING;
use wgpu::BindingResource;

use super::{Device, Pipeline};
use crate::{EngineError, error::Result};

/// An owned copy of what a shader binds.
#[derive(Clone, PartialEq)]
pub(super) enum Resource {
    Buffer { buffer: wgpu::Buffer, offset: u64, size: Option<wgpu::BufferSize> },
    Texture(wgpu::TextureView),
    Sampler(wgpu::Sampler),
}

impl Resource {
    pub fn of(binding: &BindingResource<'_>) -> Result<Self> {
        match *binding {
            BindingResource::Buffer(wgpu::BufferBinding { buffer, offset, size }) => {
                Ok(Self::Buffer { buffer: buffer.clone(), offset, size })
            }
            BindingResource::TextureView(view) => Ok(Self::Texture(view.clone())),
            BindingResource::Sampler(sampler) => Ok(Self::Sampler(sampler.clone())),
            _ => Err(EngineError::Gpu("a shader may bind only buffers, textures and samplers".into())),
        }
    }

    fn binding(&self) -> BindingResource<'_> {
        match self {
            Self::Buffer { buffer, offset, size } => {
                BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: *offset, size: *size })
            }
            Self::Texture(view) => BindingResource::TextureView(view),
            Self::Sampler(sampler) => BindingResource::Sampler(sampler),
        }
    }
}

/// Numbers the resources from 0.
pub(super) fn entries(resources: &[Resource]) -> Vec<wgpu::BindGroupEntry<'_>> {
    (0..).zip(resources).map(|(binding, it)| wgpu::BindGroupEntry { binding, resource: it.binding() }).collect()
}

/// One queue's bind groups, by the shader's name.
#[derive(Default)]
pub(super) struct BindGroups {
    groups: HashMap<&'static str, (Vec<Resource>, wgpu::BindGroup)>,
    /// The device's count of buffers when `groups` was last emptied.
    buffers_made: usize,
}

impl BindGroups {
    /// Drops every group if a buffer has been made since, because a group would keep alive the one that it replaced.
    pub fn drop_stale(&mut self, device: &Device) {
        let buffers_made = device.buffers_made.load(Ordering::Relaxed);
        if buffers_made != self.buffers_made {
            *self = Self { groups: HashMap::new(), buffers_made };
        }
    }

    /// The group that binds `resources` in order, and the queue's counter of dispatches.
    pub fn get(
        &mut self,
        device: &Device,
        pipeline: &Pipeline,
        resources: &[Resource],
        counter: &wgpu::Buffer,
    ) -> wgpu::BindGroup {
        if let Some((_, group)) = self.groups.get(pipeline.shader.name).filter(|(bound, _)| bound == resources) {
            return group.clone();
        }

        let mut entries = entries(resources);
        entries.push(wgpu::BindGroupEntry { binding: COUNTER_BINDING, resource: counter.as_entire_binding() });
        let descriptor = wgpu::BindGroupDescriptor {
            label: Some(pipeline.shader.name),
            layout: &pipeline.layout,
            entries: &entries,
        };
        let group = device.handle.create_bind_group(&descriptor);

        device.profiler.record(|profile| profile.bind_groups += 1);
        self.groups.insert(pipeline.shader.name, (resources.to_vec(), group.clone()));
        group
    }
}
