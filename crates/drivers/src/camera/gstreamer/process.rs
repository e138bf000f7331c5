//! Runs one `gst-launch-1.0` child process for the GStreamer camera driver. Background threads read its messages and
//! its frames as fast as they come, so that no frame waits in a queue.

use std::{
    io::{self, BufRead, BufReader, ErrorKind, PipeReader, Read},
    process::{Child, Command},
    sync::{Arc, Mutex, MutexGuard},
    time::{Duration, Instant},
};

use viewcast_formats::ros::Image;

use super::matroska::Frames;
use crate::waiting::{deadline_after, lock, sleep_within};

/// The elements that follow the user's source.
const SINK: [&str; 5] = [
    // Colour of more than 8 bits becomes 8-bit colour here, so that only grey sources stay at 16 bits in the next step.
    // The usual formats of cameras are listed so that they pass through unconverted.
    "videoconvert ! video/x-raw,format={GRAY8,GRAY16_LE,I420,NV12,YUY2,UYVY,Y444,RGB,BGRx}",
    // Grey of more than 8 bits is not narrowed, since its sensor may fill only the low 10, 12 or 14 of them.
    "videoconvert ! video/x-raw,format={GRAY8,GRAY16_LE}",
    // `matroskamux` takes no GRAY16, so every frame is labelled GRAY8 and the reader goes by its length.
    "capssetter caps=video/x-raw,format=GRAY8",
    "matroskamux streamable=true",
    // Descriptor 0 is used since some sources, such as the Jetson's, print to their standard output.
    "fdsink fd=0 sync=true",
];
/// How long the process may take to exit after it is interrupted.
const EXIT_TIMEOUT: Duration = Duration::from_millis(800);
const MAX_LINE_BYTES: u64 = 400;

pub(super) struct Process {
    child: Child,
    pub started: Instant,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
pub(super) struct State {
    pub latest: Option<Received>,
    /// The process's first error, or failing that its last warning.
    pub error_message: Option<String>,
    /// Whether a finite source, such as a list of files, has ended. A live source that ends has failed instead.
    pub has_reached_end: bool,
    /// Whether the process has closed its output, so that no more messages will come.
    pub has_exited: bool,
    /// The instant from which the frames' times are counted.
    playing_since: Option<Instant>,
}

/// A frame as the pipeline sent it, with the times of its exposure and of its arrival.
#[derive(Clone)]
pub(super) struct Received {
    pub stamp: Instant,
    pub arrival: Instant,
    pub image: Arc<Image>,
}

impl Process {
    pub fn start(source: &[String]) -> io::Result<Self> {
        let (frames, frame_sink) = io::pipe()?;
        let (messages, message_sink) = io::pipe()?;
        let started = Instant::now();

        let mut command = Command::new("gst-launch-1.0");
        command.env("LC_ALL", "C").arg("--").args(source);
        for elements in SINK {
            command.arg("!").args(elements.split(' '));
        }
        command.stdin(frame_sink).stdout(message_sink.try_clone()?).stderr(message_sink);
        // A separate process group stops Ctrl-C from reaching the child, so that this program can shut it down cleanly.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let process = Self { child: command.spawn()?, started, state: Arc::default() };

        let for_frames = process.state.clone();
        let for_messages = process.state.clone();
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

    /// Interrupts the process before killing it, since a Jetson's camera stays locked if its client does not close it.
    pub fn end(&mut self) {
        #[cfg(unix)]
        if matches!(self.child.try_wait(), Ok(None)) {
            use rustix::process::{Pid, Signal, kill_process};
            _ = kill_process(Pid::from_child(&self.child), Signal::INT);
            self.await_exit(EXIT_TIMEOUT);
        }
        _ = self.child.kill();
        // A process that is stuck in a camera's kernel driver may outlive even a kill.
        self.await_exit(EXIT_TIMEOUT / 4);
    }

    fn await_exit(&mut self, timeout: Duration) {
        let deadline = deadline_after(timeout);
        while matches!(self.child.try_wait(), Ok(None)) && Instant::now() < deadline {
            sleep_within(Duration::from_millis(5), deadline);
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.end();
    }
}

fn read_frames(pipe: PipeReader, started: Instant, state: &Mutex<State>) {
    let mut frames = Frames::new(BufReader::new(pipe));
    let error = loop {
        match frames.read() {
            Ok((time, image)) => {
                let arrival = Instant::now();

                let mut state = lock(state);
                let stamp =
                    state.playing_since.unwrap_or(started).checked_add(time).map_or(arrival, |it| it.min(arrival));
                state.latest = Some(Received { stamp, arrival, image: image.into() });
            }
            Err(error) => break error,
        }
    };

    if error.kind() == ErrorKind::InvalidData {
        lock(state).error_message = Some(format!("its frames cannot be read: {error}"));
    }
}

fn read_messages(pipe: impl Read, state: &Mutex<State>) {
    let mut input = BufReader::new(pipe);
    let mut bytes = Vec::new();
    let mut has_error = false;
    let mut is_live = false;

    while input.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).is_ok_and(|count| count > 0) {
        let line: String = String::from_utf8_lossy(&bytes).chars().filter(|it| !it.is_control()).collect();
        // The Jetson's source reports errors with "Error generated".
        let is_error = line.starts_with("ERROR") || line.contains("Error generated");

        let mut state = lock(state);
        if line.starts_with("Setting pipeline to PLAYING") {
            state.playing_since.get_or_insert_with(Instant::now);
        } else if line.starts_with("Pipeline is live") {
            is_live = true;
        } else if line.starts_with("Got EOS") {
            state.has_reached_end = !is_live && !has_error;
            state.error_message.get_or_insert(line);
        } else if !has_error && (is_error || line.starts_with("WARNING")) {
            has_error = is_error;
            state.error_message = Some(line);
        } else if let Some((error_message, at)) = state.error_message.as_mut().zip(line.find("streaming stopped")) {
            *error_message = format!("{error_message} ({})", &line[at..]);
        }
        bytes.clear();
    }
    lock(state).has_exited = true;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_end_of_stream_after_an_error_is_a_fault_in_that_errors_words() {
        let state = Mutex::default();
        let output = "Error generated. execute:543 No cameras available\nGot EOS from element\n";
        read_messages(output.as_bytes(), &state);
        let state = lock(&state);
        assert!(!state.has_reached_end && state.error_message.as_ref().unwrap().ends_with("No cameras available"));
    }
}
