//! [`Gpu`] is an engine's handle on a GPU. It finds the adapter, opens the device and checks its kernels, all on the
//! device's own thread and only when asked. Engines with the same settings share one for the life of the process.

use std::{
    collections::HashMap,
    ffi::OsString,
    process,
    sync::{
        Arc, Mutex, Once, OnceLock, PoisonError,
        atomic::{AtomicBool, AtomicU64, Ordering},
        mpsc::{self, Receiver, RecvTimeoutError},
    },
    time::{Duration, Instant},
};

use crate::{
    Adapter, Engine, EngineError,
    device::{Device, DeviceThread, Health, Request},
    error::Result,
    self_test::{self, Suite},
};

/// How often a caller that waits for the GPU looks at its health, and reports progress.
pub(crate) const WATCH_PERIOD: Duration = Duration::from_millis(50);
/// This is far longer than any submission takes, even on a software adapter under emulation.
const SOFTWARE_TIMEOUT: Duration = Duration::from_secs(600);

/// How a GPU's adapter is found.
#[derive(Debug)]
pub(crate) enum Source {
    Given(Box<Adapter>),
    Listed(Request),
    /// The same, but a software adapter counts as none.
    ListedHardware(Request),
}

#[derive(Debug)]
pub(crate) struct Gpu {
    source: Source,
    saves_memory: bool,
    pub health: Arc<Health>,
    thread: OnceLock<Option<DeviceThread>>,
    adapter: OnceLock<Result<Adapter>>,
    device: OnceLock<Arc<Device>>,
    opening: Once,
    /// How long it took to find, open and check the device.
    startup: OnceLock<Result<Duration>>,
    verdicts: Mutex<HashMap<Suite, Result<()>>>,
    /// Nanoseconds that the CPU has spent on work that a GPU could have shared.
    missed: AtomicU64,
}

/// Engines share a GPU if they agree on all of this.
#[derive(PartialEq)]
struct Key {
    process: u32,
    api: Option<OsString>,
    request: Request,
    takes_software: bool,
    saves_memory: bool,
}

impl Gpu {
    /// This starts no thread, and loads no driver.
    pub fn new(source: Source, saves_memory: bool) -> Arc<Self> {
        Arc::new(Self {
            source,
            saves_memory,
            health: Arc::default(),
            thread: OnceLock::new(),
            adapter: OnceLock::new(),
            device: OnceLock::new(),
            opening: Once::new(),
            startup: OnceLock::new(),
            verdicts: Mutex::default(),
            missed: AtomicU64::new(0),
        })
    }

    /// The process's GPU for this request. One that has failed is opened afresh, unless its driver is still hung.
    pub fn shared(request: Request, takes_software: bool, saves_memory: bool) -> Arc<Self> {
        static SHARED: Mutex<Vec<(Key, Arc<Gpu>)>> = Mutex::new(Vec::new());
        let api = std::env::var_os("WGPU_BACKEND");
        let key = Key { process: process::id(), api, request: request.clone(), takes_software, saves_memory };

        let mut shared = SHARED.lock().unwrap_or_else(PoisonError::into_inner);
        shared.retain(|(other, gpu)| *other != key || gpu.health.fault().is_none() || gpu.pending() > 0);
        if let Some((_, gpu)) = shared.iter().find(|(other, _)| *other == key) {
            return gpu.clone();
        }

        let source = if takes_software { Source::Listed(request) } else { Source::ListedHardware(request) };
        let gpu = Self::new(source, saves_memory);
        shared.push((key, gpu.clone()));
        gpu
    }

    /// The device, once it is open.
    pub fn device(&self) -> Option<&Arc<Device>> {
        self.device.get()
    }

    /// The outcome of opening, once there is one.
    pub fn startup(&self) -> Option<&Result<Duration>> {
        self.startup.get()
    }

    /// The number of tasks that are queued or running.
    pub fn pending(&self) -> usize {
        self.thread.get().and_then(Option::as_ref).map_or(0, DeviceThread::pending)
    }

    /// Adds to the time that the CPU has worked alone, and returns the total in seconds.
    pub fn note_missed(&self, seconds: f64) -> f64 {
        self.missed.fetch_add((seconds * 1e9) as u64, Ordering::Relaxed) as f64 * 1e-9 + seconds
    }

    fn thread(&self) -> Option<&DeviceThread> {
        let start = || DeviceThread::start(self.health.clone()).map_err(|error| self.health.fail(error)).ok();
        self.thread.get_or_init(start).as_ref()
    }

    /// Queues a task on the device's thread. Once `is_cancelled` is set, its next submission fails.
    pub fn send<T: Send + 'static>(
        &self,
        is_cancelled: Arc<AtomicBool>,
        task: impl FnOnce() -> T + Send + 'static,
    ) -> Receiver<T> {
        self.thread().map_or_else(|| mpsc::channel().1, |thread| thread.send(is_cancelled, task))
    }

    /// Waits at most `longest` for a task's reply. It fails if the device has, or has spent `timeout` on a submission.
    pub fn receive<T>(&self, reply: &Receiver<T>, longest: Duration, timeout: Duration) -> Result<Option<T>> {
        match reply.recv_timeout(longest) {
            Ok(result) => Ok(Some(result)),
            Err(RecvTimeoutError::Timeout) => self.watch(timeout).map(|()| None),
            Err(RecvTimeoutError::Disconnected) => Err(self.health.fail(EngineError::Gpu("it was shut down".into()))),
        }
    }

    /// Waits for a task's reply for as long as the device makes progress.
    pub fn wait<T>(&self, reply: &Receiver<T>, timeout: Duration) -> Result<T> {
        loop {
            if let Some(result) = self.receive(reply, WATCH_PERIOD, timeout)? {
                return Ok(result);
            }
        }
    }

    /// Fails if the device has, or has spent `timeout` on a submission. It does not wait.
    pub fn watch(&self, timeout: Duration) -> Result<()> {
        if self.pending() == 0 {
            return self.health.check();
        }
        let is_software = self.device().is_some_and(|device| device.adapter.is_software());
        #[cfg(feature = "internals")]
        let is_software = is_software && !self.health.injector.is_hung();
        self.health.watch(if is_software { SOFTWARE_TIMEOUT } else { timeout })
    }

    /// Finds the adapter without opening it. The reply says whether there is one.
    pub fn find(self: &Arc<Self>) -> Receiver<Result<()>> {
        let gpu = self.clone();
        self.send(Arc::default(), move || gpu.find_adapter().map(drop))
    }

    fn find_adapter(&self) -> Result<&Adapter> {
        let find = || {
            let adapter = match &self.source {
                Source::Given(adapter) => Adapter::clone(adapter),
                Source::Listed(request) => request.pick(&Adapter::distinct())?.clone(),
                Source::ListedHardware(request) => {
                    let gpus: Vec<_> = Adapter::distinct().into_iter().filter(|gpu| !gpu.is_software()).collect();
                    request.pick(&gpus)?.clone()
                }
            };
            if let Some(thread) = self.thread().filter(|_| adapter.api() == "gl") {
                thread.take_turns_on_gl();
            }
            Ok(adapter)
        };
        self.adapter.get_or_init(find).as_ref().map_err(Clone::clone)
    }

    /// Starts to open the device, unless that has been started, and returns at once.
    pub fn start_opening(self: &Arc<Self>, engine: &Engine) {
        self.opening.call_once(|| {
            let started = Instant::now();
            let gpu = self.clone();
            let engine = engine.clone();
            self.find();
            self.send(Arc::default(), move || {
                let outcome = gpu.open_device(&engine).map(|()| started.elapsed());
                if let Err(error) = &outcome
                    && *error != EngineError::NoAdapter
                {
                    gpu.health.fail(error.clone());
                }
                _ = gpu.startup.set(outcome);
            });
        });
    }

    /// Opens the device, or waits until it is open.
    pub fn open(self: &Arc<Self>, engine: &Engine) -> Result<()> {
        if self.startup().is_none() {
            self.start_opening(engine);
            self.wait(&self.send(Arc::default(), || ()), engine.gpu_timeout)?;
        }
        self.startup().map_or_else(|| self.health.check(), |outcome| outcome.clone().map(drop))
    }

    fn open_device(&self, engine: &Engine) -> Result<()> {
        let adapter = self.find_adapter()?;
        #[cfg(feature = "internals")]
        self.health.injector.stall();

        _ = self.device.set(Arc::new(Device::open(adapter, self.health.clone(), self.saves_memory)?));
        self.check(engine, Suite::FlatViews)
    }

    /// Checks some kernels against the CPU, the first time that they are needed. This runs on the device's thread.
    pub fn check(&self, engine: &Engine, suite: Suite) -> Result<()> {
        let Some(device) = self.device().filter(|_| engine.checks_gpu) else { return Ok(()) };
        let mut verdicts = self.verdicts.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(verdict) = verdicts.get(&suite) {
            return verdict.clone();
        }

        let wrong = device.profiler.paused(|| self_test::wrong_kernels(engine, suite))?;
        let problem = || format!("{} gave wrong answers in {}", device.adapter.name(), wrong.join(", "));
        let verdict = if wrong.is_empty() { Ok(()) } else { Err(EngineError::Gpu(problem())) };
        verdicts.entry(suite).or_insert(verdict).clone()
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        if let Some(device) = self.device.take() {
            let adapter = self.adapter.take();
            self.send(Arc::default(), move || drop((device, adapter)));
        }
    }
}
