//! One run of `gst-launch-1.0`, whose frames are read as fast as they come so that none waits in a queue.

use std::{
    io::{self, BufRead, BufReader, ErrorKind, PipeReader, Read},
    process::{Child, Command},
    sync::{Arc, Mutex, MutexGuard},
    time::Instant,
};

use viewcast_core::GreyImage;

use super::matroska::Frames;
use crate::context::lock;

/// The frames go to the process's descriptor 0, since some sources, such as the Jetson's, print to its standard output.
const SINK: &str = "! videoconvert ! video/x-raw,format=GRAY8 ! matroskamux streamable=true ! fdsink fd=0 sync=true";
const LONGEST_LINE: u64 = 400;

pub(super) struct Process {
    child: Child,
    pub started: Instant,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
pub(super) struct State {
    pub latest: Option<Received>,
    /// Its first error, or failing that its last warning.
    pub complaint: Option<String>,
    pub has_reached_end: bool,
    /// Whether it has closed its output, and so has said all that it will.
    pub has_exited: bool,
    /// The zero of its frames' times.
    playing_since: Option<Instant>,
}

#[derive(Clone)]
pub(super) struct Received {
    pub stamp: Instant,
    pub arrival: Instant,
    pub image: Arc<GreyImage>,
}

impl Process {
    pub fn start(source: &[String]) -> io::Result<Self> {
        let ((frames, frame_sink), (messages, message_sink)) = (io::pipe()?, io::pipe()?);
        let (mut command, started) = (Command::new("gst-launch-1.0"), Instant::now());
        command.arg("--").args(source).args(SINK.split(' ')).env("LC_ALL", "C");
        command.stdin(frame_sink).stdout(message_sink.try_clone()?).stderr(message_sink);
        // Ctrl-C is for the program, which then ends this in its turn.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let process = Self { child: command.spawn()?, started, state: Arc::default() };
        let (for_frames, for_messages) = (process.state.clone(), process.state.clone());
        std::thread::Builder::new().spawn(move || read_frames(frames, started, &for_frames))?;
        std::thread::Builder::new().spawn(move || read_messages(messages, &for_messages))?;
        Ok(process)
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// A process that is stuck in a camera's kernel driver may outlive this, so it is not waited for.
    pub fn kill(&mut self) {
        _ = self.child.kill();
        for _ in 0..50 {
            if !matches!(self.child.try_wait(), Ok(None)) {
                return;
            }
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

fn read_frames(pipe: PipeReader, started: Instant, state: &Mutex<State>) {
    let mut frames = Frames::new(BufReader::new(pipe));
    let fault = loop {
        match frames.read() {
            Ok((time, image)) => {
                let (arrival, mut state) = (Instant::now(), lock(state));
                let stamp =
                    state.playing_since.unwrap_or(started).checked_add(time).map_or(arrival, |it| it.min(arrival));
                state.latest = Some(Received { stamp, arrival, image: image.into() });
            }
            Err(fault) => break fault,
        }
    };
    if fault.kind() == ErrorKind::InvalidData {
        lock(state).complaint = Some(format!("its frames cannot be read: {fault}"));
    }
}

fn read_messages(pipe: PipeReader, state: &Mutex<State>) {
    let (mut input, mut bytes, mut has_error) = (BufReader::new(pipe), Vec::new(), false);
    while input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut bytes).is_ok_and(|count| count > 0) {
        let line: String = String::from_utf8_lossy(&bytes).chars().filter(|it| !it.is_control()).collect();
        let mut state = lock(state);
        if line.starts_with("Setting pipeline to PLAYING") {
            state.playing_since.get_or_insert_with(Instant::now);
        } else if line.starts_with("Got EOS") {
            state.has_reached_end = true;
        } else if !has_error && (line.starts_with("ERROR") || line.starts_with("WARNING")) {
            (has_error, state.complaint) = (line.starts_with("ERROR"), Some(line));
        } else if let Some((complaint, at)) = state.complaint.as_mut().zip(line.find("streaming stopped")) {
            *complaint = format!("{complaint} ({})", &line[at..]);
        }
        bytes.clear();
    }
    lock(state).has_exited = true;
}
