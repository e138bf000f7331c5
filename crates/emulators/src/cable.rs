//! The virtual cable between an emulated mast and the driver under test: a pseudo-terminal or a loopback TCP
//! connection. Tests can unplug it.

use std::{
    fs::File,
    io::{self, ErrorKind, Read, Write},
    net::{Ipv4Addr, TcpListener, TcpStream},
    os::unix::fs::symlink,
    path::{Path, PathBuf},
};

use rustix::{
    fs::{Mode, OFlags},
    pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt},
    termios::{OptionalActions, ioctl_tiocnxcl, tcgetattr, tcsetattr},
};

pub(crate) enum Cable {
    /// The symbolic link plays the part of the name that udev gives an adapter. It leads to a new terminal after each
    /// unplugging.
    Terminal {
        link: PathBuf,
        ends: Option<[File; 2]>,
    },
    Loopback {
        listener: TcpListener,
        peer: Option<TcpStream>,
    },
}

impl Cable {
    pub fn terminal(link: &Path) -> io::Result<Self> {
        Ok(Self::Terminal { link: link.into(), ends: Some(open_terminal(link)?) })
    }

    pub fn loopback() -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        listener.set_nonblocking(true)?;
        Ok(Self::Loopback { listener, peer: None })
    }

    pub fn name(&self) -> io::Result<String> {
        match self {
            Self::Terminal { link, .. } => Ok(link.display().to_string()),
            Self::Loopback { listener, .. } => Ok(format!("tcp://{}", listener.local_addr()?)),
        }
    }

    pub fn unplug(&mut self) {
        match self {
            Self::Terminal { link, ends } => {
                if let Some(_open_ends) = ends.take() {
                    _ = std::fs::remove_file(link);
                }
            }
            Self::Loopback { listener, peer } => {
                *peer = None;
                _ = listener.accept();
            }
        }
    }

    /// Returns the bytes that the host has sent. It first plugs the cable in if it is out, and greets any new
    /// connection.
    pub fn receive(&mut self, greeting: &[u8]) -> Vec<u8> {
        let mut bytes = [0; 1024];
        let read = match self {
            Self::Terminal { link, ends } => {
                *ends = ends.take().or_else(|| open_terminal(link).ok());
                let Some([device, host]) = ends else { return Vec::new() };
                // A real port drops its exclusive lock when the holder closes it, and a pseudo-terminal does not.
                _ = ioctl_tiocnxcl(host);
                device.read(&mut bytes)
            }
            Self::Loopback { listener, peer } => {
                if let Ok((mut new, _)) = listener.accept() {
                    _ = new.set_nodelay(true);
                    _ = new.write_all(greeting);
                    _ = new.set_nonblocking(true);
                    *peer = Some(new);
                }
                peer.as_mut().map_or(Err(ErrorKind::NotConnected.into()), |peer| peer.read(&mut bytes))
            }
        };
        bytes[..read.unwrap_or(0)].into()
    }

    pub fn send(&mut self, bytes: &[u8]) {
        _ = match self {
            Self::Terminal { ends: Some([device, _]), .. } => device.write_all(bytes),
            Self::Loopback { peer: Some(peer), .. } => peer.write_all(bytes),
            _ => Ok(()),
        };
    }
}

/// Opens a pseudo-terminal. Returns the device's end and the host's, which is held open so that it keeps its raw mode.
fn open_terminal(link: &Path) -> io::Result<[File; 2]> {
    let device = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC)?;
    grantpt(&device)?;
    unlockpt(&device)?;
    rustix::fs::fcntl_setfl(&device, OFlags::NONBLOCK)?;
    let name = ptsname(&device, Vec::new())?;
    let host = rustix::fs::open(name.as_c_str(), OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty())?;
    let mut modes = tcgetattr(&host)?;
    modes.make_raw();
    tcsetattr(&host, OptionalActions::Now, &modes)?;

    if link.read_link().is_ok_and(|target| target.starts_with("/dev/pts")) {
        std::fs::remove_file(link)?;
    }
    symlink(&*name.to_string_lossy(), link)?;
    Ok([device.into(), host.into()])
}
