//! Submits work to the GPU and collects the results. Two submissions are kept in flight, so that the host prepares one
//! while the device runs the other, and each is checked to have run every one of its dispatches.

use std::{
    collections::VecDeque,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::mpsc,
    time::{Duration, Instant},
};

use viewcast_shaders::MARK;

use super::{Buffer, Device, Submission, bindings::BindGroups, submission::Sent};
use crate::{EngineError, error::Result};

/// Callers give up on a hung GPU much sooner. This only frees the device's thread.
const TIMEOUT: Duration = Duration::from_secs(600);
/// Each wait is short, because GL ends any wait after 2.1 s and locks other threads out of its context meanwhile.
const POLL_TIMEOUT: Duration = Duration::from_millis(500);
const MAX_IN_FLIGHT: usize = 2;

/// One evaluator's queue of submissions to the device.
pub(crate) struct Queue {
    /// Every dispatch adds 1 to this on the device.
    counter: Buffer,
    /// What the counter will hold once all that was submitted has run.
    dispatched: u32,
    bind_groups: BindGroups,
    readbacks: [Buffer; MAX_IN_FLIGHT],
    submitted: u32,
    /// Each submission in flight, with the value that the counter must have after it.
    in_flight: VecDeque<(Sent, Mapped, u32)>,
    /// What the finished submissions have read back.
    words: Vec<u32>,
}

type Mapped = mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>;

impl Queue {
    pub fn new() -> Self {
        Self {
            counter: Buffer::storage("counter"),
            dispatched: 0,
            bind_groups: BindGroups::default(),
            readbacks: [(); MAX_IN_FLIGHT].map(|()| Buffer::readback()),
            submitted: 0,
            in_flight: VecDeque::new(),
            words: Vec::new(),
        }
    }

    /// Submits the commands that `record` records. It may overwrite the buffers of earlier submissions, since uploads
    /// are ordered with the submissions.
    pub fn submit(&mut self, device: &Device, record: impl FnOnce(&mut Submission<'_>)) -> Result<()> {
        self.reset_on_error(device, |queue| {
            device.health.check_wanted()?;
            let mut submission = Submission::new(device);
            record(&mut submission);
            let counter = queue.counter.reserve::<u32>(device, 1);
            submission.dispatch(MARK, &[], [1; 3]);
            submission.read::<u32>(&counter, 0..1);
            queue.wait(device, MAX_IN_FLIGHT - 1)?;

            device.profiler.record(|profile| {
                profile.submissions += 1;
                profile.overlapped += queue.in_flight.len();
            });
            queue.submitted = queue.submitted.wrapping_add(1);
            queue.dispatched = queue.dispatched.wrapping_add(submission.dispatches());
            #[cfg(feature = "internals")]
            device.health.injector.exhaust_memory(&device.handle);

            let readback = &mut queue.readbacks[queue.submitted as usize % MAX_IN_FLIGHT];
            let sent = device.health.waiting(|| submission.send(readback, &mut queue.bind_groups, &counter))?;
            let (sender, mapped) = mpsc::channel();
            sent.readback.map_async(wgpu::MapMode::Read, ..sent.bytes, move |result| _ = sender.send(result));
            queue.in_flight.push_back((sent, mapped, queue.dispatched));
            Ok(())
        })
    }

    /// Waits for every submission, and returns the words that they read back, concatenated.
    pub fn finish(&mut self, device: &Device) -> Result<Vec<u32>> {
        self.reset_on_error(device, |queue| queue.wait(device, 0))?;
        Ok(self.take_finished())
    }

    /// Returns the words of the submissions that have been waited for so far, and leaves the rest in flight.
    pub fn take_finished(&mut self) -> Vec<u32> {
        std::mem::take(&mut self.words)
    }

    /// Submits and finishes.
    pub fn run(&mut self, device: &Device, record: impl FnOnce(&mut Submission<'_>)) -> Result<Vec<u32>> {
        self.submit(device, record)?;
        self.finish(device)
    }

    /// Resets the queue if `calls` fail, so that no result of the work in flight reaches a later caller.
    fn reset_on_error(&mut self, device: &Device, calls: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        device.checked(|| calls(self)).inspect_err(|_| *self = Self::new())
    }

    /// Collects the results of the oldest submissions, until only `remaining` are in flight.
    fn wait(&mut self, device: &Device, remaining: usize) -> Result<()> {
        let gpu_error = |error: &dyn std::fmt::Display| EngineError::Gpu(error.to_string());
        let finished = self.in_flight.len().saturating_sub(remaining);
        for (Sent { index, readback, bytes, timestamps }, mapped, counter) in self.in_flight.drain(..finished) {
            let wait = wgpu::PollType::Wait { submission_index: index, timeout: Some(POLL_TIMEOUT) };
            device.health.waiting(|| {
                #[cfg(feature = "internals")]
                device.health.injector.stall();
                poll_until_done(TIMEOUT, || device.handle.poll(wait.clone()).map(drop))
            })?;
            // Another thread's poll may be the one that runs the callback.
            mapped.recv_timeout(TIMEOUT).map_err(|error| gpu_error(&error))?.map_err(|error| gpu_error(&error))?;

            let view = readback.get_mapped_range(..bytes).map_err(|error| gpu_error(&error))?;
            let (words, ticks) = view.split_at(view.len() - timestamps.bytes());
            let mut words: Vec<u32> = bytemuck::pod_collect_to_vec(words);
            timestamps.record(device, ticks);
            drop(view);
            readback.unmap();

            if words.pop() != Some(counter) {
                return Err(EngineError::Gpu("it did not finish its work, so its driver may have reset it".into()));
            }
            #[cfg(feature = "internals")]
            device.health.injector.corrupt(&mut words);
            if self.words.is_empty() {
                self.words = words;
            } else {
                self.words.extend(words);
            }
        }
        Ok(())
    }
}

fn poll_until_done(timeout: Duration, mut poll: impl FnMut() -> Result<(), wgpu::PollError>) -> Result<()> {
    let started = Instant::now();
    loop {
        // If the device is lost during the wait, wgpu panics and reports to no error scope.
        match catch_unwind(AssertUnwindSafe(&mut poll)) {
            // GL reports a failed wait as an immediate timeout.
            Ok(Err(wgpu::PollError::Timeout)) if started.elapsed() < timeout => {
                std::thread::sleep(Duration::from_millis(1))
            }
            Ok(ended) => return ended.map_err(|error| EngineError::Gpu(error.to_string())),
            Err(_) => return Err(EngineError::Gpu("it failed before it finished its work".into())),
        }
    }
}

#[cfg(test)]
mod tests {
    use wgpu::PollError::Timeout;

    use super::*;

    #[test]
    fn a_wait_outlasts_short_time_outs_and_a_panic_in_it_is_an_error() {
        let mut answers = [Err(Timeout), Err(Timeout), Ok(())].into_iter();
        assert!(poll_until_done(TIMEOUT, || answers.next().unwrap()).is_ok());
        assert!(poll_until_done(Duration::from_millis(5), || Err(Timeout)).is_err());
        assert!(poll_until_done(TIMEOUT, || panic!("the device is lost")).is_err());
    }
}
