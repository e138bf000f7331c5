//! A serial port or a TCP connection, which is opened again after it fails.

use std::{
    io::{self, ErrorKind, Read, Write},
    net::{TcpStream, ToSocketAddrs},
    path::Path,
    time::{Duration, Instant},
};

use serialport::SerialPort;

use super::{Connection, axes::Fault};

/// Longer than a USB adapter holds bytes back.
const QUIET: Duration = Duration::from_millis(30);
const WRITE_TIMEOUT: Duration = Duration::from_millis(200);
const REDIAL: Duration = Duration::from_millis(1500);
const NOTHING_YET: [ErrorKind; 3] = [ErrorKind::TimedOut, ErrorKind::WouldBlock, ErrorKind::Interrupted];
/// No reply is nearly this long.
const MAX_UNREAD: usize = 8192;

pub(super) struct Link {
    connection: Connection,
    stream: Option<Stream>,
    last_heard: Instant,
    /// Bytes that have come and are not yet understood.
    pub unread: Vec<u8>,
}

enum Stream {
    Serial(Box<dyn SerialPort>),
    Tcp(TcpStream),
}

impl Link {
    pub fn new(connection: &Connection) -> Self {
        Self { connection: connection.clone(), stream: None, last_heard: Instant::now(), unread: Vec::new() }
    }

    pub fn name(&self) -> String {
        match self.address() {
            Some(_) => self.connection.port.clone(),
            None => format!("{} at {} baud", self.connection.port, self.connection.baud),
        }
    }

    fn address(&self) -> Option<&str> {
        self.connection.port.strip_prefix("tcp://")
    }

    pub fn open(&mut self, until: Instant) -> Result<(), Fault> {
        if self.stream.is_none() {
            let opened = self.address().map_or_else(|| self.open_serial(), |address| dial(address, until));
            let advice = |cause: &io::Error| match cause.kind() {
                ErrorKind::PermissionDenied => "; add this user to the port's group, which is usually dialout",
                _ if Path::new(&self.connection.port).is_file() => "; it is a plain file, and no serial port",
                _ => "",
            };
            let refuse =
                |cause| Fault::Link(format!("cannot open {}: {cause}{}", self.connection.port, advice(&cause)));
            self.stream = Some(opened.map_err(refuse)?);
            self.unread = Vec::new();
            self.last_heard = Instant::now();
        }
        Ok(())
    }

    fn open_serial(&self) -> io::Result<Stream> {
        Ok(Stream::Serial(serialport::new(&self.connection.port, self.connection.baud).open()?))
    }

    /// When a reply to what has just been sent is overdue.
    pub fn reply_deadline(&self, until: Instant) -> Instant {
        // Sixty bytes of ten bits each cover a command and its reply.
        let on_the_wire = Duration::from_secs(600) / self.connection.baud;
        until.min(Instant::now() + self.connection.reply_timeout + on_the_wire)
    }

    pub fn send(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        let sent = match &mut self.stream {
            Some(Stream::Serial(port)) => {
                port.set_timeout(WRITE_TIMEOUT).map_err(Into::into).and_then(|()| port.write_all(bytes))
            }
            Some(Stream::Tcp(socket)) => socket.write_all(bytes),
            None => Err(ErrorKind::NotConnected.into()),
        };
        sent.map_err(|cause| self.close(&cause))
    }

    /// Adds to `unread`, and tells whether anything came in time.
    pub fn receive(&mut self, until: Instant) -> Result<bool, Fault> {
        let mut bytes = [0; 512];
        loop {
            let Some(wait) = until.checked_duration_since(Instant::now()).filter(|wait| wait.as_micros() > 0) else {
                return Ok(false);
            };
            let read = match &mut self.stream {
                Some(Stream::Serial(port)) => {
                    port.set_timeout(wait).map_err(Into::into).and_then(|()| port.read(&mut bytes))
                }
                Some(Stream::Tcp(socket)) => socket.set_read_timeout(Some(wait)).and_then(|()| socket.read(&mut bytes)),
                None => Err(ErrorKind::NotConnected.into()),
            };
            match read {
                Ok(0) => return Err(self.close(&io::Error::other("the other end closed it"))),
                Ok(count) => {
                    self.unread.drain(..self.unread.len().saturating_sub(MAX_UNREAD));
                    self.unread.extend(&bytes[..count]);
                    self.last_heard = Instant::now();
                    return Ok(true);
                }
                Err(cause) if NOTHING_YET.contains(&cause.kind()) => (),
                Err(cause) => return Err(self.close(&cause)),
            }
        }
    }

    /// Reads until the line falls silent.
    pub fn await_quiet(&mut self, until: Instant) -> Result<(), Fault> {
        while self.receive(until.min(Instant::now() + QUIET + Duration::from_secs(20) / self.connection.baud))? {}
        Ok(())
    }

    /// The fault of a reply that did not come.
    pub fn silence(&mut self, from: &str) -> Fault {
        // After a cable is put back, TCP's own retries may be minutes apart.
        if self.address().is_some() && self.last_heard.elapsed() > REDIAL {
            self.stream = None;
        }
        let advice = if self.address().is_some() { "its cable and power" } else { "its cable, power and baud rate" };
        Fault::Link(format!("no reply from {from} on {}; check {advice}", self.name()))
    }

    fn close(&mut self, cause: &io::Error) -> Fault {
        self.stream = None;
        Fault::Link(format!("the link to {} is down: {cause}", self.connection.port))
    }
}

fn dial(address: &str, until: Instant) -> io::Result<Stream> {
    let mut last = io::Error::other("the name has no address");
    for address in address.to_socket_addrs()? {
        let wait = until.saturating_duration_since(Instant::now()).max(Duration::from_millis(1));
        match TcpStream::connect_timeout(&address, wait) {
            Ok(socket) => {
                socket.set_nodelay(true).and(socket.set_write_timeout(Some(WRITE_TIMEOUT)))?;
                return Ok(Stream::Tcp(socket));
            }
            Err(cause) => last = cause,
        }
    }
    Err(last)
}
