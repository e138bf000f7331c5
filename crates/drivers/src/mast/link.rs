//! The byte stream between a mast driver and its device: a serial port or a TCP connection. It is reopened after a
//! failure.

use std::{
    io::{self, ErrorKind, Read, Write},
    net::{TcpStream, ToSocketAddrs},
    path::Path,
    time::{Duration, Instant},
};

use serialport::SerialPort;

use super::{Connection, axes::ProtocolError};

/// The line counts as quiet after this long, which is longer than a USB adapter holds bytes back.
const QUIET_TIME: Duration = Duration::from_millis(30);
const WRITE_TIMEOUT: Duration = Duration::from_millis(200);
/// A TCP connection that is silent for this long is opened again.
const RECONNECT_AFTER: Duration = Duration::from_millis(1500);
const RETRYABLE_ERRORS: [ErrorKind; 3] = [ErrorKind::TimedOut, ErrorKind::WouldBlock, ErrorKind::Interrupted];
/// No reply is nearly this long.
const MAX_UNREAD_BYTES: usize = 8192;

pub(super) struct Link {
    connection: Connection,
    stream: Option<Stream>,
    last_received: Instant,
    /// Bytes that have been received and not yet parsed.
    pub unread: Vec<u8>,
}

enum Stream {
    Serial(Box<dyn SerialPort>),
    Tcp(TcpStream),
}

impl Link {
    pub fn new(connection: &Connection) -> Self {
        Self { connection: connection.clone(), stream: None, last_received: Instant::now(), unread: Vec::new() }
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

    /// Does nothing if the link is open.
    pub fn open(&mut self, deadline: Instant) -> Result<(), ProtocolError> {
        if self.stream.is_some() {
            return Ok(());
        }

        let opened = match self.address() {
            Some(address) => connect_tcp(address, deadline),
            None => self.open_serial(),
        };
        self.stream = Some(opened.map_err(|cause| self.open_error(&cause))?);
        self.unread = Vec::new();
        self.last_received = Instant::now();
        Ok(())
    }

    fn open_error(&self, cause: &io::Error) -> ProtocolError {
        let port = &self.connection.port;
        let advice = match cause.kind() {
            ErrorKind::PermissionDenied => "; add this user to the port's group, which is usually dialout",
            _ if Path::new(port).is_file() => "; it is a plain file, and no serial port",
            _ => "",
        };
        ProtocolError::Link(format!("cannot open {port}: {cause}{advice}"))
    }

    fn open_serial(&self) -> io::Result<Stream> {
        Ok(Stream::Serial(serialport::new(&self.connection.port, self.connection.baud).open()?))
    }

    /// The time at which a reply to what has just been sent is overdue.
    pub fn reply_deadline(&self, deadline: Instant) -> Instant {
        // Sixty bytes of ten bits each cover a command and its reply.
        let transmission_time = Duration::from_secs(600) / self.connection.baud;
        deadline.min(Instant::now() + self.connection.reply_timeout + transmission_time)
    }

    pub fn send(&mut self, bytes: &[u8]) -> Result<(), ProtocolError> {
        let sent = match &mut self.stream {
            Some(Stream::Serial(port)) => {
                port.set_timeout(WRITE_TIMEOUT).map_err(Into::into).and_then(|()| port.write_all(bytes))
            }
            Some(Stream::Tcp(socket)) => socket.write_all(bytes),
            None => Err(ErrorKind::NotConnected.into()),
        };
        sent.map_err(|cause| self.close(&cause))
    }

    /// Appends received bytes to `unread`, and returns whether any came before the deadline.
    pub fn receive(&mut self, deadline: Instant) -> Result<bool, ProtocolError> {
        let mut bytes = [0; 512];
        loop {
            let Some(wait) = deadline.checked_duration_since(Instant::now()).filter(|wait| wait.as_micros() > 0) else {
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
                    self.unread.drain(..self.unread.len().saturating_sub(MAX_UNREAD_BYTES));
                    self.unread.extend(&bytes[..count]);
                    self.last_received = Instant::now();
                    return Ok(true);
                }
                Err(cause) if RETRYABLE_ERRORS.contains(&cause.kind()) => (),
                Err(cause) => return Err(self.close(&cause)),
            }
        }
    }

    /// Reads until the line falls silent.
    pub fn wait_for_quiet(&mut self, deadline: Instant) -> Result<(), ProtocolError> {
        while self
            .receive(deadline.min(Instant::now() + QUIET_TIME + Duration::from_secs(20) / self.connection.baud))?
        {
        }
        Ok(())
    }

    /// Makes the error for a reply that did not come.
    pub fn no_reply_error(&mut self, from: &str) -> ProtocolError {
        // After a cable is put back, TCP's own retries may be minutes apart.
        if self.address().is_some() && self.last_received.elapsed() > RECONNECT_AFTER {
            self.stream = None;
        }

        let advice = if self.address().is_some() { "its cable and power" } else { "its cable, power and baud rate" };
        ProtocolError::Link(format!("no reply from {from} on {}; check {advice}", self.name()))
    }

    fn close(&mut self, cause: &io::Error) -> ProtocolError {
        self.stream = None;
        ProtocolError::Link(format!("the link to {} is down: {cause}", self.connection.port))
    }
}

fn connect_tcp(address: &str, deadline: Instant) -> io::Result<Stream> {
    let mut last_error = io::Error::other("the name has no address");
    for address in address.to_socket_addrs()? {
        let wait = deadline.saturating_duration_since(Instant::now()).max(Duration::from_millis(1));
        match TcpStream::connect_timeout(&address, wait) {
            Ok(socket) => {
                socket.set_nodelay(true)?;
                socket.set_write_timeout(Some(WRITE_TIMEOUT))?;
                return Ok(Stream::Tcp(socket));
            }
            Err(cause) => last_error = cause,
        }
    }
    Err(last_error)
}
