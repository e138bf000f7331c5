//! One run of `gst-launch-1.0`, whose frames are read as fast as they come so that none waits in a queue.

use std::{
    io::{self, BufRead, BufReader, ErrorKind, PipeReader, Read},
    process::{Child, Command},
    sync::{Arc, Mutex, MutexGuard},
    time::{Duration, Instant},
};

use viewcast_core::GreyImage;

use super::matroska::Frames;
use crate::waiting::{after, lock, nap};

/// The frames go to the process's descriptor 0, since some sources, such as the Jetson's, print to its standard output.
const SINK: &str = "! videoconvert ! video/x-raw,format=GRAY8 ! matroskamux streamable=true ! fdsink fd=0 sync=true";
const CLOSING: Duration = Duration::from_millis(800);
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
    /// Of files or the like. A live source that ends has failed.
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
        let (frames, frame_sink) = io::pipe()?;
        let (messages, message_sink) = io::pipe()?;
        let mut command = Command::new("gst-launch-1.0");
        let started = Instant::now();
        command.arg("--").args(source).args(SINK.split(' ')).env("LC_ALL", "C");
        command.stdin(frame_sink).stdout(message_sink.try_clone()?).stderr(message_sink);
        // Ctrl-C is for the program, which then ends this in its turn.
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

    /// It is asked first, since a Jetson's camera stays taken if its client does not close it.
    pub fn end(&mut self) {
        #[cfg(unix)]
        if matches!(self.child.try_wait(), Ok(None)) {
            use rustix::process::{Pid, Signal, kill_process};
            _ = kill_process(Pid::from_child(&self.child), Signal::INT);
            self.await_exit(CLOSING);
        }
        _ = self.child.kill();
        // One that is stuck in a camera's kernel driver may outlive even that.
        self.await_exit(CLOSING / 4);
    }

    fn await_exit(&mut self, longest: Duration) {
        let deadline = after(longest);
        while matches!(self.child.try_wait(), Ok(None)) && Instant::now() < deadline {
            nap(Duration::from_millis(5), deadline);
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
    let fault = loop {
        match frames.read() {
            Ok((time, image)) => {
                let arrival = Instant::now();
                let mut state = lock(state);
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

fn read_messages(pipe: impl Read, state: &Mutex<State>) {
    let mut input = BufReader::new(pipe);
    let mut bytes = Vec::new();
    let [mut has_error, mut is_live] = [false; 2];
    while input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut bytes).is_ok_and(|count| count > 0) {
        let line: String = String::from_utf8_lossy(&bytes).chars().filter(|it| !it.is_control()).collect();
        // The second is how the Jetson's source begins one.
        let mut state = lock(state);
        let is_error = line.starts_with("ERROR") || line.contains("Error generated");
        if line.starts_with("Setting pipeline to PLAYING") {
            state.playing_since.get_or_insert_with(Instant::now);
        } else if line.starts_with("Pipeline is live") {
            is_live = true;
        } else if line.starts_with("Got EOS") {
            state.has_reached_end = !is_live && !has_error;
            state.complaint.get_or_insert(line);
        } else if !has_error && (is_error || line.starts_with("WARNING")) {
            has_error = is_error;
            state.complaint = Some(line);
        } else if let Some((complaint, at)) = state.complaint.as_mut().zip(line.find("streaming stopped")) {
            *complaint = format!("{complaint} ({})", &line[at..]);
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
        let said = "Error generated. execute:543 No cameras available\nGot EOS from element\n";
        read_messages(said.as_bytes(), &state);
        let state = lock(&state);
        assert!(!state.has_reached_end && state.complaint.as_ref().unwrap().ends_with("No cameras available"));
    }
}
