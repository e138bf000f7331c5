use viewcast_shaders::Shader;

use super::{Buffer, Device};

/// The dispatches of a submission that can be timed.
const MAX_TIMED: usize = 16;

/// Dispatches that run in order, and what to read back after them.
pub(crate) struct Submission<'a> {
    device: &'a Device,
    encoder: wgpu::CommandEncoder,
    reads: Vec<(wgpu::Buffer, u64, u64)>,
    /// While the device is profiled, if it has a clock.
    clock: Option<wgpu::QuerySet>,
    timed: Vec<&'static str>,
}

/// A submission that the device has been given.
pub(super) struct Sent {
    pub index: Option<wgpu::SubmissionIndex>,
    /// What was read, and then a start and an end for each of `timed`.
    pub readback: wgpu::Buffer,
    pub bytes: u64,
    pub timed: Vec<&'static str>,
}

impl<'a> Submission<'a> {
    pub(super) fn new(device: &'a Device) -> Self {
        let is_timed = device.meter.is_on() && device.adapter.has_clock();
        let queries =
            wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 * MAX_TIMED as u32 };
        Self {
            device,
            encoder: device.handle.create_command_encoder(&Default::default()),
            reads: Vec::new(),
            clock: is_timed.then(|| device.handle.create_query_set(&queries)),
            timed: Vec::new(),
        }
    }

    pub fn dispatch(&mut self, shader: Shader, bindings: &[wgpu::BindingResource<'_>], workgroups: [usize; 3]) {
        self.device.meter.count(|profile| profile.dispatches += 1);
        let pipeline = self.device.pipeline(shader);
        let entries: Vec<_> =
            (0..).zip(bindings).map(|(binding, it)| wgpu::BindGroupEntry { binding, resource: it.clone() }).collect();
        let label = Some(shader.name);
        let layout = pipeline.get_bind_group_layout(0);
        let group = self.device.handle.create_bind_group(&wgpu::BindGroupDescriptor {
            label,
            layout: &layout,
            entries: &entries,
        });
        let timestamp_writes = self.clock.as_ref().filter(|_| self.timed.len() < MAX_TIMED).map(|query_set| {
            let first = 2 * self.timed.len() as u32;
            self.timed.push(shader.name);
            wgpu::ComputePassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: Some(first),
                end_of_pass_write_index: Some(first + 1),
            }
        });
        let mut pass = self.encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label, timestamp_writes });
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(workgroups[0] as u32, workgroups[1] as u32, workgroups[2] as u32);
    }

    /// For a shader that binds whole buffers and nothing else.
    pub fn dispatch_on(&mut self, shader: Shader, buffers: &[&wgpu::Buffer], [across, down]: [usize; 2]) {
        let bindings: Vec<_> = buffers.iter().map(|buffer| buffer.as_entire_binding()).collect();
        self.dispatch(shader, &bindings, [across, down, 1]);
    }

    pub fn clear(&mut self, buffer: &wgpu::Buffer) {
        self.encoder.clear_buffer(buffer, 0, None);
    }

    /// Reads these values of `T` back once every dispatch has run.
    pub fn read<T>(&mut self, buffer: &wgpu::Buffer, values: std::ops::Range<usize>) {
        let [offset, bytes] = [values.start, values.len()].map(|count| (count * size_of::<T>()) as u64);
        self.reads.push((buffer.clone(), offset, bytes));
    }

    pub(super) fn send(mut self, readback: &mut Buffer) -> Sent {
        let bytes = |reads: &[(wgpu::Buffer, u64, u64)]| reads.iter().map(|&(_, _, bytes)| bytes).sum::<u64>();
        self.device.meter.count(|profile| profile.downloaded += bytes(&self.reads) as usize);
        if let Some(clock) = self.clock.take() {
            let count = 2 * self.timed.len();
            let ticks = Buffer::timestamps().holding::<u64>(self.device, count);
            self.encoder.resolve_query_set(&clock, 0..count as u32, &ticks, 0);
            self.read::<u64>(&ticks, 0..count);
        }
        let readback = readback.holding::<u8>(self.device, bytes(&self.reads) as usize);
        let mut at = 0;
        for (buffer, offset, bytes) in &self.reads {
            self.encoder.copy_buffer_to_buffer(buffer, *offset, &readback, at, *bytes);
            at += bytes;
        }
        Sent { index: self.device.queue.submit([self.encoder.finish()]), readback, bytes: at, timed: self.timed }
    }
}
