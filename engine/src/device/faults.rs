//! Makes a device misbehave on purpose, for this workspace's tests and benches.

use std::{
    sync::{Mutex, PoisonError},
    thread,
    time::Duration,
};

/// Flipping these bits changes a small integer, and changes a float by a quarter or more.
const CORRUPTION: u32 = 1 << 22 | 1;

/// A way in which a GPU or its driver goes wrong.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// Every submission takes this much longer.
    Slow(Duration),
    /// Every word that a submission reads back is wrong, but for this many at its start.
    WrongAfter(usize),
    /// The dispatches of this shader never run, and no error is reported. With `None`, only `mark` runs.
    Dropped(Option<&'static str>),
    /// The driver does not return from opening the device or from a wait, for as long as this fault is set.
    Hung,
    /// Every submission needs a buffer that cannot be allocated.
    OutOfMemory,
}

/// The fault that a device has been given, if any.
#[derive(Debug, Default)]
pub(crate) struct Injector(Mutex<Option<Fault>>);

impl Injector {
    pub fn set(&self, fault: Option<Fault>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = fault;
    }

    fn get(&self) -> Option<Fault> {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_hung(&self) -> bool {
        self.get() == Some(Fault::Hung)
    }

    pub fn drops(&self, shader: &str) -> bool {
        matches!(self.get(), Some(Fault::Dropped(name)) if name.map_or(shader != "mark", |name| name == shader))
    }

    pub fn stall(&self) {
        if let Some(Fault::Slow(delay)) = self.get() {
            thread::sleep(delay);
        }
        while self.is_hung() {
            thread::sleep(Duration::from_millis(20));
        }
    }

    pub fn exhaust_memory(&self, device: &wgpu::Device) {
        if self.get() == Some(Fault::OutOfMemory) {
            _ = device.create_buffer(&wgpu::BufferDescriptor {
                label: Some("too large"),
                size: 2 * device.limits().max_buffer_size,
                usage: wgpu::BufferUsages::STORAGE,
                mapped_at_creation: false,
            });
        }
    }

    pub fn corrupt(&self, words: &mut [u32]) {
        if let Some(Fault::WrongAfter(right)) = self.get() {
            words.iter_mut().skip(right).for_each(|word| *word ^= CORRUPTION);
        }
    }
}
