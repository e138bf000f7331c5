//! Records one GPU submission: its compute dispatches, and the buffers to read back afterwards.

use viewcast_shaders::Shader;

use super::{
    Buffer, Device, Pipeline,
    bindings::{BindGroups, Resource},
    timestamps::Timestamps,
};
use crate::{EngineError, error::Result};

/// Dispatches that run in order, and what to read back after them.
pub(crate) struct Submission<'a> {
    device: &'a Device,
    commands: Vec<Command>,
    /// Each read's buffer, offset and length in bytes.
    reads: Vec<(wgpu::Buffer, u64, u64)>,
    /// Why a dispatch could not be recorded, if one could not. The submission is then never sent.
    error: Option<EngineError>,
}

enum Command {
    Dispatch {
        pipeline: Pipeline,
        resources: Vec<Resource>,
        workgroups: [u32; 3],
    },
    /// A command that cannot be inside a compute pass.
    Transfer(Box<dyn FnOnce(&mut wgpu::CommandEncoder)>),
}

/// A submission that the device has been given.
pub(super) struct Sent {
    pub index: Option<wgpu::SubmissionIndex>,
    /// Holds the data that was read, followed by the results of `timestamps`.
    pub readback: wgpu::Buffer,
    pub bytes: u64,
    pub timestamps: Timestamps,
}

impl<'a> Submission<'a> {
    pub(super) fn new(device: &'a Device) -> Self {
        Self { device, commands: Vec::new(), reads: Vec::new(), error: None }
    }

    pub fn dispatch(&mut self, shader: Shader, bindings: &[wgpu::BindingResource<'_>], workgroups: [usize; 3]) {
        // An empty dispatch would run nothing, and so would not add to the counter.
        if workgroups.contains(&0) {
            return;
        }

        self.device.profiler.record(|profile| profile.dispatches += 1);
        let command = self.device.pipeline(shader).and_then(|pipeline| {
            let resources = bindings.iter().map(Resource::of).collect::<Result<_>>()?;
            Ok(Command::Dispatch { pipeline, resources, workgroups: workgroups.map(|count| count as u32) })
        });
        match command {
            Ok(command) => self.commands.push(command),
            Err(error) => _ = self.error.get_or_insert(error),
        }
    }

    /// Dispatches a shader that binds whole buffers and nothing else.
    pub fn dispatch_on(&mut self, shader: Shader, buffers: &[&wgpu::Buffer], [across, down]: [usize; 2]) {
        let bindings: Vec<_> = buffers.iter().map(|buffer| buffer.as_entire_binding()).collect();
        self.dispatch(shader, &bindings, [across, down, 1]);
    }

    pub fn clear(&mut self, buffer: &wgpu::Buffer) {
        let buffer = buffer.clone();
        self.commands.push(Command::Transfer(Box::new(move |encoder| encoder.clear_buffer(&buffer, 0, None))));
    }

    pub fn copy_to_texture(
        &mut self,
        wgpu::TexelCopyBufferInfo { buffer, layout }: wgpu::TexelCopyBufferInfo<'_>,
        wgpu::TexelCopyTextureInfo { texture, mip_level, origin, aspect }: wgpu::TexelCopyTextureInfo<'_>,
        extent: wgpu::Extent3d,
    ) {
        let buffer = buffer.clone();
        let texture = texture.clone();
        self.commands.push(Command::Transfer(Box::new(move |encoder| {
            let destination = wgpu::TexelCopyTextureInfo { texture: &texture, mip_level, origin, aspect };
            encoder.copy_buffer_to_texture(wgpu::TexelCopyBufferInfo { buffer: &buffer, layout }, destination, extent);
        })));
    }

    /// Reads these values of `T` back once every dispatch has run.
    pub fn read<T>(&mut self, buffer: &wgpu::Buffer, values: std::ops::Range<usize>) {
        let offset = (values.start * size_of::<T>()) as u64;
        let bytes = (values.len() * size_of::<T>()) as u64;
        self.reads.push((buffer.clone(), offset, bytes));
    }

    pub(super) fn dispatches(&self) -> u32 {
        self.commands.iter().filter(|command| matches!(command, Command::Dispatch { .. })).count() as u32
    }

    /// Submits the commands. Each dispatch adds 1 to `counter`.
    pub(super) fn send(self, readback: &mut Buffer, groups: &mut BindGroups, counter: &wgpu::Buffer) -> Result<Sent> {
        let Self { device, commands, mut reads, error } = self;
        if let Some(error) = error {
            return Err(error);
        }

        let mut encoder = device.handle.create_command_encoder(&Default::default());
        let timestamps = encode(device, &mut encoder, commands, groups, counter);

        let bytes = |reads: &[(wgpu::Buffer, u64, u64)]| reads.iter().map(|&(_, _, bytes)| bytes).sum::<u64>();
        device.profiler.record(|profile| profile.downloaded += bytes(&reads) as usize);
        reads.extend(timestamps.resolve(device, &mut encoder).map(|ticks| (ticks, 0, timestamps.bytes() as u64)));

        let readback = readback.reserve::<u8>(device, bytes(&reads) as usize);
        let mut written = 0;
        for (buffer, offset, bytes) in &reads {
            encoder.copy_buffer_to_buffer(buffer, *offset, &readback, written, *bytes);
            written += bytes;
        }

        let index = device.queue.submit([encoder.finish()]);
        Ok(Sent { index, readback, bytes: written, timestamps })
    }
}

/// Puts consecutive dispatches in one compute pass, unless they are timed: timestamps mark only the ends of a pass.
fn encode(
    device: &Device,
    encoder: &mut wgpu::CommandEncoder,
    commands: Vec<Command>,
    groups: &mut BindGroups,
    counter: &wgpu::Buffer,
) -> Timestamps {
    let is_timed = device.profiler.is_on() && device.adapter.has_clock();
    let mut timestamps = Timestamps::default();
    let mut open_pass = None;
    groups.drop_stale(device);

    for command in commands {
        if is_timed || !matches!(command, Command::Dispatch { .. }) {
            drop(open_pass.take());
        }

        match command {
            Command::Transfer(record) => record(encoder),
            #[cfg(feature = "internals")]
            Command::Dispatch { pipeline, .. } if device.health.injector.drops(pipeline.shader.name) => (),
            Command::Dispatch { pipeline, resources, workgroups: [x, y, z] } => {
                let group = groups.get(device, &pipeline, &resources, counter);
                #[cfg(feature = "internals")]
                super::observer::show(device, pipeline.shader, &resources, [x, y, z], encoder, &mut open_pass);

                let pass = open_pass.get_or_insert_with(|| {
                    let timestamp_writes = is_timed.then(|| timestamps.next(device, pipeline.shader.name));
                    let descriptor = wgpu::ComputePassDescriptor { label: None, timestamp_writes };
                    encoder.begin_compute_pass(&descriptor).forget_lifetime()
                });
                pass.set_pipeline(&pipeline.handle);
                pass.set_bind_group(0, &group, &[]);
                pass.dispatch_workgroups(x, y, z);

                #[cfg(feature = "internals")]
                super::observer::show(device, pipeline.shader, &resources, [x, y, z], encoder, &mut open_pass);
            }
        }
    }
    timestamps
}
