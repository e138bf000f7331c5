//! Keeps two submissions under way, so that the host prepares one while the device runs the other.

use std::{
    collections::VecDeque,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::mpsc,
    time::{Duration, Instant},
};

use viewcast_shaders::MARK;

use super::{Buffer, Device, Submission, submission::Sent};
use crate::{EngineError, error::Result};

/// Far longer than any submission takes, even on a software adapter under emulation.
const PATIENCE: Duration = Duration::from_secs(600);
/// GL ends any wait after 2.1 s, and keeps other threads from its context meanwhile.
const ONE_WAIT: Duration = Duration::from_millis(500);
const DEPTH: usize = 2;

/// One evaluator's way to the device.
pub(crate) struct Queue {
    mark: Buffer,
    readbacks: [Buffer; DEPTH],
    submitted: u32,
    /// Each with the mark that it must end on.
    under_way: VecDeque<(Sent, Mapped, u32)>,
    words: Vec<u32>,
}

type Mapped = mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>;

impl Queue {
    pub fn new() -> Self {
        Self {
            mark: Buffer::storage("mark"),
            readbacks: [(); DEPTH].map(|()| Buffer::readback()),
            submitted: 0,
            under_way: VecDeque::new(),
            words: Vec::new(),
        }
    }

    /// Starts what `record` asks for. It may refill the buffers of earlier submissions, since uploads keep their turn.
    pub fn submit(&mut self, device: &Device, record: impl FnOnce(&mut Submission<'_>)) -> Result<()> {
        self.or_start_again(device, |queue| {
            let mut submission = Submission::new(device);
            record(&mut submission);
            let mark = queue.mark.holding::<u32>(device, 1);
            submission.dispatch(MARK, &[mark.as_entire_binding()], [1; 3]);
            submission.read::<u32>(&mark, 0..1);
            queue.wait(device, DEPTH - 1)?;

            device.meter.count(|profile| {
                profile.submissions += 1;
                profile.overlapped += queue.under_way.len();
            });
            queue.submitted = queue.submitted.wrapping_add(1);
            let sent = submission.send(&mut queue.readbacks[queue.submitted as usize % DEPTH]);
            let (sender, mapped) = mpsc::channel();
            sent.readback.map_async(wgpu::MapMode::Read, ..sent.bytes, move |result| _ = sender.send(result));
            queue.under_way.push_back((sent, mapped, queue.submitted));
            Ok(())
        })
    }

    /// Waits for all that was submitted, and returns the words that it read, joined.
    pub fn finish(&mut self, device: &Device) -> Result<Vec<u32>> {
        self.or_start_again(device, |queue| queue.wait(device, 0))?;
        Ok(std::mem::take(&mut self.words))
    }

    /// Submits and finishes.
    pub fn run(&mut self, device: &Device, record: impl FnOnce(&mut Submission<'_>)) -> Result<Vec<u32>> {
        self.submit(device, record)?;
        self.finish(device)
    }

    /// After a fault, no word of the work that was under way may reach a later caller.
    fn or_start_again(&mut self, device: &Device, calls: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        device.checked(|| calls(self)).inspect_err(|_| *self = Self::new())
    }

    fn wait(&mut self, device: &Device, until_left: usize) -> Result<()> {
        let failed = |error: &dyn std::fmt::Display| EngineError::Gpu(error.to_string());
        let finished = self.under_way.len().saturating_sub(until_left);
        for (Sent { index, readback, bytes, timed }, mapped, mark) in self.under_way.drain(..finished) {
            let wait = wgpu::PollType::Wait { submission_index: index, timeout: Some(ONE_WAIT) };
            poll_until_done(PATIENCE, || device.handle.poll(wait.clone()).map(drop))?;
            // Another thread's poll may be the one that runs the callback.
            mapped.recv_timeout(PATIENCE).map_err(|error| failed(&error))?.map_err(|error| failed(&error))?;
            let view = readback.get_mapped_range(..bytes).map_err(|error| failed(&error))?;
            let (words, ticks) = view.split_at(view.len() - timed.len() * size_of::<[u64; 2]>());
            self.words.extend(words.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)));
            note_times(device, &timed, &bytemuck::pod_collect_to_vec(ticks));
            drop(view);
            readback.unmap();
            if self.words.pop() != Some(mark) {
                return Err(EngineError::Gpu("it did not finish its work, so its driver may have reset it".into()));
            }
        }
        Ok(())
    }
}

fn poll_until_done(patience: Duration, mut poll: impl FnMut() -> Result<(), wgpu::PollError>) -> Result<()> {
    let started = Instant::now();
    loop {
        // A device that is lost during the wait is a panic in wgpu, and goes to no error scope.
        match catch_unwind(AssertUnwindSafe(&mut poll)) {
            // GL reports a wait that failed as one that timed out, at once.
            Ok(Err(wgpu::PollError::Timeout)) if started.elapsed() < patience => {
                std::thread::sleep(Duration::from_millis(1))
            }
            Ok(ended) => return ended.map_err(|error| EngineError::Gpu(error.to_string())),
            Err(_) => return Err(EngineError::Gpu("it failed while its work was waited for".into())),
        }
    }
}

fn note_times(device: &Device, kernels: &[&'static str], ticks: &[[u64; 2]]) {
    for (kernel, [start, end]) in kernels.iter().zip(ticks) {
        let seconds = end.saturating_sub(*start) as f64 * f64::from(device.queue.get_timestamp_period()) * 1e-9;
        device.meter.count(|profile| *profile.kernel_seconds.entry(kernel).or_default() += seconds);
    }
}

#[cfg(test)]
mod tests {
    use wgpu::PollError::Timeout;

    use super::*;

    #[test]
    fn a_wait_outlasts_short_time_outs_and_a_panic_in_it_is_an_error() {
        let mut answers = [Err(Timeout), Err(Timeout), Ok(())].into_iter();
        assert!(poll_until_done(PATIENCE, || answers.next().unwrap()).is_ok());
        assert!(poll_until_done(Duration::from_millis(5), || Err(Timeout)).is_err());
        assert!(poll_until_done(PATIENCE, || panic!("the device is lost")).is_err());
    }
}
