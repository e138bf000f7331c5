use anyhow::Result;

use crate::{
    config::{Config, DEFAULTS},
    terminal,
};

#[derive(clap::Args)]
pub struct Arguments {
    /// Print one JSON object instead
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    if arguments.json { terminal::print_json(&Config::default()) } else { terminal::print(DEFAULTS.trim_end()) }
}
