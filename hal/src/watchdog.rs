//! Runs a driver on a thread of its own, so that one which ignores its time-out, or panics, is an error and no hang.

use std::{
    sync::{
        Mutex,
        mpsc::{self, Receiver, RecvTimeoutError, Sender},
    },
    time::Duration,
};

use crate::DeviceError;

type Job<T> = Box<dyn FnOnce(&mut T) + Send>;

/// How long a driver has to close its port or end its process, which the program's exit would cut short.
const CLOSING: Duration = Duration::from_secs(2);

pub(crate) struct Watched<T: ?Sized> {
    jobs: Sender<Job<T>>,
    /// Closes once the driver has been dropped.
    ended: Mutex<Receiver<()>>,
    /// How long past its time-out a call may run.
    pub grace: Duration,
    is_stuck: bool,
}

impl<T: ?Sized + Send + 'static> Watched<T> {
    pub fn new(mut driver: Box<T>, grace: Duration) -> Self {
        let (jobs, inbox) = mpsc::channel::<Job<T>>();
        let (running, ended) = mpsc::channel();
        // If no thread can be started, the channel closes and the first call says so.
        _ = std::thread::Builder::new().spawn(move || {
            inbox.iter().for_each(|job| job(&mut driver));
            drop((driver, running));
        });
        Self { jobs, ended: Mutex::new(ended), grace, is_stuck: false }
    }

    /// A call to a stuck driver is queued and not waited for, so that a halt still reaches it if it comes back.
    pub fn call<R: Send + 'static>(
        &mut self,
        timeout: Duration,
        call: impl FnOnce(&mut T, Duration) -> Result<R, DeviceError> + Send + 'static,
    ) -> Result<R, DeviceError> {
        let (reply, answer) = mpsc::channel();
        _ = self.jobs.send(Box::new(move |driver| _ = reply.send(call(driver, timeout))));
        let patience = if self.is_stuck { Duration::ZERO } else { timeout.saturating_add(self.grace) };
        answer.recv_timeout(patience).unwrap_or_else(|silence| {
            self.is_stuck = true;
            Err(DeviceError::Failed(match silence {
                RecvTimeoutError::Timeout => "its driver ignored a time-out".into(),
                RecvTimeoutError::Disconnected => "its driver crashed".into(),
            }))
        })
    }

    /// As `call`, for what must not happen late: nothing is queued behind a call that is stuck.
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

impl<T: ?Sized> Drop for Watched<T> {
    fn drop(&mut self) {
        self.jobs = mpsc::channel().0;
        if let (false, Ok(ended)) = (self.is_stuck, self.ended.get_mut()) {
            _ = ended.recv_timeout(CLOSING);
        }
    }
}
