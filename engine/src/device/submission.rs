//! Records one GPU submission: its compute dispatches, and the buffers to read back afterwards.

use viewcast_shaders::Shader;

use super::{Buffer, Device};
use crate::{EngineError, error::Result};

/// The maximum number of dispatches in a submission that are timed.
const MAX_TIMED_DISPATCHES: usize = 16;

/// Dispatches that run in order, and what to read back after them.
pub(crate) struct Submission<'a> {
    device: &'a Device,
    encoder: wgpu::CommandEncoder,
    /// Each read's buffer, offset and length in bytes.
    reads: Vec<(wgpu::Buffer, u64, u64)>,
    /// The timestamp queries, if the device is being profiled and supports them.
    timestamps: Option<wgpu::QuerySet>,
    /// The shaders whose dispatches are timed.
    timed: Vec<&'static str>,
    /// Why a pipeline failed to build, if one did. The submission is then never sent.
    error: Option<EngineError>,
}

/// A submission that the device has been given.
pub(super) struct Sent {
    pub index: Option<wgpu::SubmissionIndex>,
    /// Holds the data that was read, followed by a start and an end timestamp for each of `timed`.
    pub readback: wgpu::Buffer,
    pub bytes: u64,
    pub timed: Vec<&'static str>,
}

impl<'a> Submission<'a> {
    pub(super) fn new(device: &'a Device) -> Self {
        let is_timed = device.profiler.is_on() && device.adapter.has_clock();
        let queries = wgpu::QuerySetDescriptor {
            label: None,
            ty: wgpu::QueryType::Timestamp,
            count: 2 * MAX_TIMED_DISPATCHES as u32,
        };
        Self {
            device,
            encoder: device.handle.create_command_encoder(&Default::default()),
            reads: Vec::new(),
            timestamps: is_timed.then(|| device.handle.create_query_set(&queries)),
            timed: Vec::new(),
            error: None,
        }
    }

    pub fn dispatch(&mut self, shader: Shader, bindings: &[wgpu::BindingResource<'_>], workgroups: [usize; 3]) {
        self.device.profiler.record(|profile| profile.dispatches += 1);
        let pipeline = match self.device.pipeline(shader) {
            Ok(pipeline) => pipeline,
            Err(error) => {
                self.error.get_or_insert(error);
                return;
            }
        };

        let entries: Vec<_> = (0..)
            .zip(bindings)
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource: resource.clone() })
            .collect();
        let label = Some(shader.name);
        let layout = pipeline.get_bind_group_layout(0);
        let group = self.device.handle.create_bind_group(&wgpu::BindGroupDescriptor {
            label,
            layout: &layout,
            entries: &entries,
        });

        let timestamp_writes =
            self.timestamps.as_ref().filter(|_| self.timed.len() < MAX_TIMED_DISPATCHES).map(|query_set| {
                let first = 2 * self.timed.len() as u32;
                self.timed.push(shader.name);
                wgpu::ComputePassTimestampWrites {
                    query_set,
                    beginning_of_pass_write_index: Some(first),
                    end_of_pass_write_index: Some(first + 1),
                }
            });
        #[cfg(feature = "internals")]
        let observed = super::observer::Dispatch { device: &self.device.handle, shader, entries: &entries, workgroups };
        #[cfg(feature = "internals")]
        observed.show(&mut self.encoder);
        let mut pass = self.encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label, timestamp_writes });
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(workgroups[0] as u32, workgroups[1] as u32, workgroups[2] as u32);
        drop(pass);
        #[cfg(feature = "internals")]
        observed.show(&mut self.encoder);
    }

    /// Dispatches a shader that binds whole buffers and nothing else.
    pub fn dispatch_on(&mut self, shader: Shader, buffers: &[&wgpu::Buffer], [across, down]: [usize; 2]) {
        let bindings: Vec<_> = buffers.iter().map(|buffer| buffer.as_entire_binding()).collect();
        self.dispatch(shader, &bindings, [across, down, 1]);
    }

    pub fn clear(&mut self, buffer: &wgpu::Buffer) {
        self.encoder.clear_buffer(buffer, 0, None);
    }

    pub fn copy_to_texture(
        &mut self,
        source: wgpu::TexelCopyBufferInfo<'_>,
        destination: wgpu::TexelCopyTextureInfo<'_>,
        extent: wgpu::Extent3d,
    ) {
        self.encoder.copy_buffer_to_texture(source, destination, extent);
    }

    /// Reads these values of `T` back once every dispatch has run.
    pub fn read<T>(&mut self, buffer: &wgpu::Buffer, values: std::ops::Range<usize>) {
        let offset = (values.start * size_of::<T>()) as u64;
        let bytes = (values.len() * size_of::<T>()) as u64;
        self.reads.push((buffer.clone(), offset, bytes));
    }

    pub(super) fn send(mut self, readback: &mut Buffer) -> Result<Sent> {
        if let Some(error) = self.error {
            return Err(error);
        }

        let bytes = |reads: &[(wgpu::Buffer, u64, u64)]| reads.iter().map(|&(_, _, bytes)| bytes).sum::<u64>();
        self.device.profiler.record(|profile| profile.downloaded += bytes(&self.reads) as usize);
        if let Some(timestamps) = self.timestamps.take() {
            let count = 2 * self.timed.len();
            let ticks = Buffer::timestamps().reserve::<u64>(self.device, count);
            self.encoder.resolve_query_set(&timestamps, 0..count as u32, &ticks, 0);
            self.read::<u64>(&ticks, 0..count);
        }

        let readback = readback.reserve::<u8>(self.device, bytes(&self.reads) as usize);
        let mut written = 0;
        for (buffer, offset, bytes) in &self.reads {
            self.encoder.copy_buffer_to_buffer(buffer, *offset, &readback, written, *bytes);
            written += bytes;
        }

        let index = self.device.queue.submit([self.encoder.finish()]);
        Ok(Sent { index, readback, bytes: written, timed: self.timed })
    }
}
