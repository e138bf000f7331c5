use std::{sync::mpsc, time::Duration};

use viewcast_shaders::{MARK, Shader};

use super::{Buffer, Device};
use crate::{EngineError, error::Result};

/// Far longer than any submission takes, even on a software adapter under emulation.
const PATIENCE: Duration = Duration::from_secs(600);

/// One evaluator's way to the device.
pub(crate) struct Queue {
    mark: Buffer,
    readback: Buffer,
    submitted: u32,
}

/// Dispatches that run in order, and what to read back after them.
pub(crate) struct Submission<'a> {
    device: &'a Device,
    encoder: wgpu::CommandEncoder,
    reads: Vec<(wgpu::Buffer, u64, u64)>,
}

impl Queue {
    pub fn new() -> Self {
        Self { mark: Buffer::storage("mark"), readback: Buffer::readback(), submitted: 0 }
    }

    /// Runs what `record` asks for, and returns the words that it reads, joined.
    pub fn run(&mut self, device: &Device, record: impl FnOnce(&mut Submission<'_>)) -> Result<Vec<u32>> {
        let readback = device.checked(|| {
            let encoder = device.handle.create_command_encoder(&Default::default());
            let mut submission = Submission { device, encoder, reads: Vec::new() };
            record(&mut submission);
            let mark = self.mark.holding::<u32>(device, 1);
            submission.dispatch(MARK, &[mark.as_entire_binding()], [1; 3]);
            submission.read::<u32>(&mark, 0..1);
            Ok(submission.submit(&mut self.readback))
        })?;
        self.submitted = self.submitted.wrapping_add(1);
        let mut words = device.checked(|| wait_for(device, &readback.0, readback.1))?;
        if words.pop() != Some(self.submitted) {
            return Err(EngineError::Gpu("it did not finish its work, so its driver may have reset it".into()));
        }
        Ok(words)
    }
}

impl Submission<'_> {
    pub fn dispatch(&mut self, shader: Shader, bindings: &[wgpu::BindingResource<'_>], workgroups: [usize; 3]) {
        self.device.meter.count(|traffic| traffic.dispatches += 1);
        let pipeline = self.device.pipeline(shader);
        let entries: Vec<_> =
            (0..).zip(bindings).map(|(binding, it)| wgpu::BindGroupEntry { binding, resource: it.clone() }).collect();
        let (label, layout) = (Some(shader.name), pipeline.get_bind_group_layout(0));
        let group = self.device.handle.create_bind_group(&wgpu::BindGroupDescriptor {
            label,
            layout: &layout,
            entries: &entries,
        });
        let mut pass = self.encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label, timestamp_writes: None });
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(workgroups[0] as u32, workgroups[1] as u32, workgroups[2] as u32);
    }

    pub fn clear(&mut self, buffer: &wgpu::Buffer) {
        self.encoder.clear_buffer(buffer, 0, None);
    }

    /// Reads these values of `T` back once every dispatch has run.
    pub fn read<T>(&mut self, buffer: &wgpu::Buffer, values: std::ops::Range<usize>) {
        let [offset, bytes] = [values.start, values.len()].map(|count| (count * size_of::<T>()) as u64);
        self.reads.push((buffer.clone(), offset, bytes));
    }

    fn submit(mut self, readback: &mut Buffer) -> (wgpu::Buffer, u64) {
        let total: u64 = self.reads.iter().map(|&(_, _, bytes)| bytes).sum();
        let readback = readback.holding::<u8>(self.device, total as usize);
        let mut at = 0;
        for (buffer, offset, bytes) in &self.reads {
            self.encoder.copy_buffer_to_buffer(buffer, *offset, &readback, at, *bytes);
            at += bytes;
        }
        self.device
            .meter
            .count(|it| (it.downloaded, it.submissions) = (it.downloaded + total as usize, it.submissions + 1));
        self.device.queue.submit([self.encoder.finish()]);
        (readback, total)
    }
}

fn wait_for(device: &Device, readback: &wgpu::Buffer, bytes: u64) -> Result<Vec<u32>> {
    let failed = |error: &dyn std::fmt::Display| EngineError::Gpu(error.to_string());
    let (sender, mapped) = mpsc::channel();
    readback.map_async(wgpu::MapMode::Read, ..bytes, move |result| _ = sender.send(result));
    let wait = wgpu::PollType::Wait { submission_index: None, timeout: Some(PATIENCE) };
    device.handle.poll(wait).map_err(|error| failed(&error))?;
    // Another thread's poll may be the one that runs the callback.
    mapped.recv_timeout(PATIENCE).map_err(|error| failed(&error))?.map_err(|error| failed(&error))?;
    let words = bytemuck::pod_collect_to_vec(&readback.get_mapped_range(..bytes).map_err(|error| failed(&error))?);
    readback.unmap();
    Ok(words)
}
