//! Runs an emulator until the program is ended.
//!
//! It is an example because `cargo install --git` needs a package's name if more than one package has a binary.

use std::{io, path::Path, process::ExitCode};

use viewcast_emulators::{Device, Emulator, Ptu, Servos};

fn serve(device: impl Device, port: &str) -> io::Result<()> {
    let emulator =
        if port == "tcp" { Emulator::on_loopback(device)? } else { Emulator::on_terminal(device, Path::new(port))? };
    println!("{}", emulator.port());
    loop {
        std::thread::park();
    }
}

fn main() -> ExitCode {
    let outcome = match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [kind, port] if kind == "ptu" => serve(Ptu::default(), port),
        [kind, port] if kind == "dynamixel" => serve(Servos::default(), port),
        _ => Err(io::Error::other("give `ptu` or `dynamixel`, and then a name for its serial port, or `tcp`")),
    };
    if let Err(cause) = outcome {
        eprintln!("error: {cause}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
