//! Runs a device driver on its own thread. If the driver ignores its time-out or panics, the caller gets an error
//! instead of hanging.

use std::{
    sync::{
        Mutex,
        mpsc::{self, Receiver, RecvTimeoutError, Sender},
    },
    time::Duration,
};

use crate::DeviceError;

type DriverCall<T> = Box<dyn FnOnce(&mut T) + Send>;

/// How long a drop waits for the driver to close its port or end its process, which the program's exit would cut short.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(2);

pub(crate) struct DriverThread<T: ?Sized> {
    calls: Sender<DriverCall<T>>,
    /// This channel closes once the driver has been dropped.
    ended: Mutex<Receiver<()>>,
    /// How long past its time-out a call may run.
    pub grace: Duration,
    is_stuck: bool,
}

impl<T: ?Sized + Send + 'static> DriverThread<T> {
    pub fn new(mut driver: Box<T>, grace: Duration) -> Self {
        let (calls, inbox) = mpsc::channel::<DriverCall<T>>();
        let (running, ended) = mpsc::channel();
        // If no thread can be started, the channel closes and the first call reports a crash.
        _ = std::thread::Builder::new().spawn(move || {
            for queued_call in inbox {
                queued_call(&mut driver);
            }
            drop((driver, running));
        });
        Self { calls, ended: Mutex::new(ended), grace, is_stuck: false }
    }

    /// Calls the driver on its thread. If the driver is stuck, the call is queued but not waited for, so that a halt
    /// still reaches a driver that recovers.
    pub fn call<R: Send + 'static>(
        &mut self,
        timeout: Duration,
        call: impl FnOnce(&mut T, Duration) -> Result<R, DeviceError> + Send + 'static,
    ) -> Result<R, DeviceError> {
        let (reply, answer) = mpsc::channel();
        _ = self.calls.send(Box::new(move |driver| _ = reply.send(call(driver, timeout))));

        let max_wait = if self.is_stuck { Duration::ZERO } else { timeout.saturating_add(self.grace) };
        answer.recv_timeout(max_wait).unwrap_or_else(|error| {
            self.is_stuck = true;
            Err(DeviceError::Failed(match error {
                RecvTimeoutError::Timeout => "its driver ignored a time-out".into(),
                RecvTimeoutError::Disconnected => "its driver crashed".into(),
            }))
        })
    }

    /// Like [`call`](Self::call), but for a command that must not run late: nothing is queued for a driver that is
    /// stuck.
    pub fn command<R: Send + 'static>(
        &mut self,
        timeout: Duration,
        call: impl FnOnce(&mut T, Duration) -> Result<R, DeviceError> + Send + 'static,
    ) -> Result<R, DeviceError> {
        if self.is_stuck {
            return Err(DeviceError::Failed("its driver no longer answers".into()));
        }
        self.call(timeout, call)
    }
}

impl<T: ?Sized> Drop for DriverThread<T> {
    fn drop(&mut self) {
        // Closing the channel of calls ends the thread.
        self.calls = mpsc::channel().0;
        if !self.is_stuck
            && let Ok(ended) = self.ended.get_mut()
        {
            _ = ended.recv_timeout(SHUTDOWN_TIMEOUT);
        }
    }
}
