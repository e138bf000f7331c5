//! Runs an emulator until the program is ended.
//!
//! It is an example because `cargo install --git` needs a package's name if more than one package has a binary.

use std::{io, path::Path, process::ExitCode};

use viewcast_emulators::{Device, Emulator, Ptu, Servos};

fn serve(device: impl Device, place: &str) -> io::Result<()> {
    let emulator =
        if place == "tcp" { Emulator::on_loopback(device)? } else { Emulator::on_terminal(device, Path::new(place))? };
    println!("{}", emulator.port());
    loop {
        std::thread::park();
    }
}

fn main() -> ExitCode {
    let outcome = match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [kind, place] if kind == "ptu" => serve(Ptu::default(), place),
        [kind, place] if kind == "dynamixel" => serve(Servos::default(), place),
        _ => Err(io::Error::other("give `ptu` or `dynamixel`, and then a name for its serial port, or `tcp`")),
    };
    outcome.inspect_err(|cause| eprintln!("error: {cause}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
