//! A GPU buffer that grows on demand, so that the engine's scorers reuse their allocations from batch to batch.

use std::sync::atomic::Ordering;

use wgpu::BufferUsages;

use super::Device;

/// A GPU buffer that grows to what is asked of it and is then reused. Growing discards its contents.
pub(crate) struct Buffer {
    label: &'static str,
    usage: BufferUsages,
    handle: Option<wgpu::Buffer>,
}

impl Buffer {
    pub fn storage(label: &'static str) -> Self {
        Self { label, usage: BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST, handle: None }
    }

    pub fn uniform(label: &'static str) -> Self {
        Self { label, usage: BufferUsages::UNIFORM | BufferUsages::COPY_SRC | BufferUsages::COPY_DST, handle: None }
    }

    pub(super) fn readback() -> Self {
        Self { label: "readback", usage: BufferUsages::MAP_READ | BufferUsages::COPY_DST, handle: None }
    }

    pub(super) fn timestamps() -> Self {
        Self { label: "timestamps", usage: BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC, handle: None }
    }

    /// Returns the buffer, grown if necessary to hold `count` values of `T`.
    pub fn reserve<T>(&mut self, device: &Device, count: usize) -> wgpu::Buffer {
        // A binding may not be empty.
        let size = (count.max(1) * size_of::<T>()) as u64;
        device.profiler.record(|profile| profile.largest_buffer = profile.largest_buffer.max(size as usize));

        self.handle.take_if(|handle| handle.size() < size);
        let descriptor =
            wgpu::BufferDescriptor { label: Some(self.label), size, usage: self.usage, mapped_at_creation: false };
        let create = || {
            device.profiler.record(|profile| profile.allocated += size as usize);
            if self.usage.intersects(BufferUsages::STORAGE | BufferUsages::UNIFORM) {
                device.buffers_made.fetch_add(1, Ordering::Relaxed);
            }
            device.handle.create_buffer(&descriptor)
        };
        self.handle.get_or_insert_with(create).clone()
    }

    /// Writes `values` to the start of the buffer, and returns it. The next submission sees them.
    pub fn upload<T: bytemuck::Pod>(&mut self, device: &Device, values: &[T]) -> wgpu::Buffer {
        let handle = self.reserve::<T>(device, values.len());
        device.profiler.record(|profile| profile.uploaded += size_of_val(values));
        device.queue.write_buffer(&handle, 0, bytemuck::cast_slice(values));
        handle
    }
}
