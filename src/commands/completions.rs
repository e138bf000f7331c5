use anyhow::Result;
use clap_complete::Shell;

use crate::terminal;

#[derive(clap::Args)]
pub struct Arguments {
    /// The shell that is to read it
    shell: Shell,
}

pub fn run(arguments: &Arguments, mut program: clap::Command) -> Result<()> {
    // Not straight to standard output, where the generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut program, "viewcast", &mut script);
    terminal::print(String::from_utf8_lossy(&script).trim_end())
}
