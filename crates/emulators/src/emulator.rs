use std::{
    collections::VecDeque,
    io,
    path::Path,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use crate::cable::Cable;

/// What answers on the cable.
pub trait Device: Send + 'static {
    /// Lets time pass, takes what has come, and gives its replies.
    fn run(&mut self, seconds: f64, heard: &[u8]) -> Vec<Vec<u8>>;

    /// What it says to a new TCP connection.
    fn greeting(&self) -> &'static [u8] {
        b""
    }
}

/// What befalls one reply.
#[derive(Clone, Copy, Debug)]
pub enum Mishap {
    /// Nothing.
    None,
    /// It comes a byte at a time.
    Split,
    /// It comes this late, and holds up those behind it.
    Late(Duration),
    /// The byte this far from its end is XORed with this.
    Garbled(usize, u8),
    /// It never comes.
    Missing,
}

/// The cable's faults.
#[derive(Debug, Default)]
pub struct Wire {
    /// For the next replies, in turn.
    pub mishaps: VecDeque<Mishap>,
    /// Bytes that are changed into others of the same length, the next time that the host sends them.
    pub swap: Option<[&'static [u8]; 2]>,
    /// As when an RS-232 plug is pulled: the port stays, and nothing passes.
    pub is_cut: bool,
    /// As when a USB adapter is pulled: the port itself goes.
    pub is_unplugged: bool,
}

/// A device that runs on a thread of its own until this is dropped.
pub struct Emulator<D> {
    state: Arc<Mutex<(D, Wire)>>,
    port: String,
}

impl<D: Device> Emulator<D> {
    /// `link` becomes the name of its serial port.
    pub fn on_terminal(device: D, link: &Path) -> io::Result<Self> {
        Self::on(device, Cable::terminal(link)?)
    }

    /// On a free TCP port of 127.0.0.1.
    pub fn on_loopback(device: D) -> io::Result<Self> {
        Self::on(device, Cable::loopback()?)
    }

    fn on(device: D, mut cable: Cable) -> io::Result<Self> {
        let state = Arc::new(Mutex::new((device, Wire::default())));
        let port = cable.name()?;
        let weak = Arc::downgrade(&state);
        let mut outgoing = VecDeque::new();
        let mut last = Instant::now();
        std::thread::spawn(move || {
            while let Some(state) = weak.upgrade() {
                let seconds = std::mem::replace(&mut last, Instant::now()).elapsed().as_secs_f64();
                exchange(&mut lock(&state), &mut cable, &mut outgoing, seconds);
                std::thread::sleep(Duration::from_micros(500));
            }
            cable.unplug();
        });
        Ok(Self { state, port })
    }

    /// What a driver opens.
    pub fn port(&self) -> &str {
        &self.port
    }

    /// Looks at it, or changes it.
    pub fn with<T>(&self, work: impl FnOnce(&mut D, &mut Wire) -> T) -> T {
        let (device, wire) = &mut *lock(&self.state);
        work(device, wire)
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// `outgoing` holds bytes, each with the earliest time at which it may go.
fn exchange(
    (device, wire): &mut (impl Device, Wire),
    cable: &mut Cable,
    outgoing: &mut VecDeque<(Instant, Vec<u8>)>,
    seconds: f64,
) {
    let mut heard = if wire.is_unplugged { Vec::new() } else { cable.receive(device.greeting()) };
    if let Some(([_, to], at)) =
        wire.swap.and_then(|it| Some((it, heard.windows(it[0].len()).position(|w| w == it[0])?)))
    {
        heard[at..at + to.len()].copy_from_slice(to);
        wire.swap = None;
    }
    for mut reply in device.run(seconds, if wire.is_cut { &[] } else { &heard }) {
        let now = Instant::now();
        match wire.mishaps.pop_front().unwrap_or(Mishap::None) {
            Mishap::None => outgoing.push_back((now, reply)),
            Mishap::Split => {
                outgoing.extend((0..).zip(reply).map(|(i, byte)| (now + Duration::from_millis(i), vec![byte])))
            }
            Mishap::Late(delay) => outgoing.push_back((now + delay, reply)),
            Mishap::Garbled(from_end, bits) => {
                let at = reply.len().saturating_sub(from_end + 1);
                reply[at] ^= bits;
                outgoing.push_back((now, reply));
            }
            Mishap::Missing => (),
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
