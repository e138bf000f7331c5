//! Times each dispatch of a submission by the GPU's own clock, while the device is being profiled.

use super::{Buffer, Device};

/// Dispatches for each set of queries, two to a dispatch. Their results fill a multiple of wgpu's alignment.
const DISPATCHES_PER_SET: usize = 256;

/// The timestamp queries of one submission.
#[derive(Default)]
pub(super) struct Timestamps {
    sets: Vec<wgpu::QuerySet>,
    /// The shader of each dispatch.
    kernels: Vec<&'static str>,
}

impl Timestamps {
    /// The queries for a compute pass that holds one dispatch of this shader.
    pub fn next(&mut self, device: &Device, kernel: &'static str) -> wgpu::ComputePassTimestampWrites<'_> {
        let set = self.kernels.len() / DISPATCHES_PER_SET;
        let first = 2 * (self.kernels.len() % DISPATCHES_PER_SET) as u32;
        if set == self.sets.len() {
            let count = 2 * DISPATCHES_PER_SET as u32;
            let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count };
            self.sets.push(device.handle.create_query_set(&descriptor));
        }

        self.kernels.push(kernel);
        wgpu::ComputePassTimestampWrites {
            query_set: &self.sets[set],
            beginning_of_pass_write_index: Some(first),
            end_of_pass_write_index: Some(first + 1),
        }
    }

    /// Bytes of the results: a start and an end for each dispatch.
    pub fn bytes(&self) -> usize {
        self.kernels.len() * size_of::<[u64; 2]>()
    }

    /// Returns a buffer that will hold the results, if there are any.
    pub fn resolve(&self, device: &Device, encoder: &mut wgpu::CommandEncoder) -> Option<wgpu::Buffer> {
        if self.kernels.is_empty() {
            return None;
        }

        let ticks = Buffer::timestamps().reserve::<u8>(device, self.bytes());
        for (index, (set, kernels)) in self.sets.iter().zip(self.kernels.chunks(DISPATCHES_PER_SET)).enumerate() {
            let offset = index * DISPATCHES_PER_SET * size_of::<[u64; 2]>();
            encoder.resolve_query_set(set, 0..2 * kernels.len() as u32, &ticks, offset as u64);
        }
        Some(ticks)
    }

    /// Adds the results that were read back to the device's profile.
    pub fn record(&self, device: &Device, results: &[u8]) {
        for (kernel, [start, end]) in self.kernels.iter().zip(bytemuck::pod_collect_to_vec::<_, [u64; 2]>(results)) {
            let seconds = end.saturating_sub(start) as f64 * f64::from(device.queue.get_timestamp_period()) * 1e-9;
            device.profiler.record(|profile| *profile.kernel_seconds.entry(kernel).or_default() += seconds);
        }
    }
}
