//! Runs an emulated mast device on its own thread, for driver tests. Tests can inject faults into its connection, such
//! as late, garbled or missing replies.

use std::{
    collections::VecDeque,
    io,
    path::Path,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use crate::cable::Cable;

/// An emulated device.
pub trait Device: Send + 'static {
    /// Advances the device by `seconds`, gives it the bytes that the host has sent, and returns its replies.
    fn run(&mut self, seconds: f64, received: &[u8]) -> Vec<Vec<u8>>;

    /// The bytes that it sends to a new TCP connection.
    fn greeting(&self) -> &'static [u8] {
        b""
    }
}

/// A fault that hits one reply.
#[derive(Clone, Copy, Debug)]
pub enum ReplyFault {
    /// The reply arrives intact.
    None,
    /// The reply arrives one byte at a time.
    Split,
    /// The reply is delayed by this long, and holds up those behind it.
    Late(Duration),
    /// One byte is corrupted. The fields are its offset from the reply's end, and the bits to flip.
    Garbled(usize, u8),
    /// The reply never arrives.
    Missing,
}

/// The cable's faults.
#[derive(Debug, Default)]
pub struct Wire {
    /// The faults of the next replies, in order.
    pub reply_faults: VecDeque<ReplyFault>,
    /// A pattern and its replacement, of the same length. The swap is made once, when the host next sends the pattern.
    pub substitution: Option<[&'static [u8]; 2]>,
    /// Whether no bytes pass though the port stays, as when an RS-232 plug is pulled.
    pub is_cut: bool,
    /// Whether the port itself is gone, as when a USB adapter is pulled.
    pub is_unplugged: bool,
}

/// A device that runs on a thread of its own until this is dropped.
pub struct Emulator<D> {
    state: Arc<Mutex<(D, Wire)>>,
    port: String,
}

impl<D: Device> Emulator<D> {
    /// Serves a device on a pseudo-terminal. `link` becomes the name of its serial port.
    pub fn on_terminal(device: D, link: &Path) -> io::Result<Self> {
        Self::on(device, Cable::terminal(link)?)
    }

    /// Serves a device on a free TCP port of 127.0.0.1.
    pub fn on_loopback(device: D) -> io::Result<Self> {
        Self::on(device, Cable::loopback()?)
    }

    fn on(device: D, mut cable: Cable) -> io::Result<Self> {
        let state = Arc::new(Mutex::new((device, Wire::default())));
        let port = cable.name()?;
        let weak = Arc::downgrade(&state);
        let mut outgoing = VecDeque::new();
        let mut last_step = Instant::now();

        std::thread::spawn(move || {
            while let Some(state) = weak.upgrade() {
                let seconds = std::mem::replace(&mut last_step, Instant::now()).elapsed().as_secs_f64();
                exchange(&mut lock(&state), &mut cable, &mut outgoing, seconds);
                std::thread::sleep(Duration::from_micros(500));
            }
            cable.unplug();
        });
        Ok(Self { state, port })
    }

    /// The port for a driver to open.
    pub fn port(&self) -> &str {
        &self.port
    }

    /// Lets a test inspect or change the device and the cable's faults.
    pub fn with<T>(&self, work: impl FnOnce(&mut D, &mut Wire) -> T) -> T {
        let (device, wire) = &mut *lock(&self.state);
        work(device, wire)
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Passes bytes both ways for one time step. `outgoing` holds replies, each with the earliest time at which it may be
/// sent.
fn exchange(
    (device, wire): &mut (impl Device, Wire),
    cable: &mut Cable,
    outgoing: &mut VecDeque<(Instant, Vec<u8>)>,
    seconds: f64,
) {
    let mut received = if wire.is_unplugged { Vec::new() } else { cable.receive(device.greeting()) };
    if let Some([pattern, replacement]) = wire.substitution
        && let Some(at) = received.windows(pattern.len()).position(|window| window == pattern)
    {
        received[at..at + replacement.len()].copy_from_slice(replacement);
        wire.substitution = None;
    }

    for mut reply in device.run(seconds, if wire.is_cut { &[] } else { &received }) {
        let now = Instant::now();
        match wire.reply_faults.pop_front().unwrap_or(ReplyFault::None) {
            ReplyFault::None => outgoing.push_back((now, reply)),
            ReplyFault::Split => {
                outgoing.extend((0..).zip(reply).map(|(i, byte)| (now + Duration::from_millis(i), vec![byte])))
            }
            ReplyFault::Late(delay) => outgoing.push_back((now + delay, reply)),
            ReplyFault::Garbled(from_end, bits) => {
                let at = reply.len().saturating_sub(from_end + 1);
                reply[at] ^= bits;
                outgoing.push_back((now, reply));
            }
            ReplyFault::Missing => (),
        }
    }

    if wire.is_unplugged {
        cable.unplug();
    }
    if wire.is_cut || wire.is_unplugged {
        outgoing.clear();
    }
    while let Some((_, bytes)) = outgoing.pop_front_if(|(due, _)| *due <= Instant::now()) {
        cable.send(&bytes);
    }
}
