//! Prints what each shader costs on an AMD GPU, by Mesa's compiler and with no GPU. `docs/gpu.md` explains the figures.

mod compiler;
#[path = "../modules/mod.rs"]
mod modules;
mod table;

use std::path::Path;

use anyhow::{Context, Result};
use clap::Parser;

use self::compiler::Radv;

/// Prints each shader's registers, workgroup memory, scratch, instructions and occupancy on RDNA 2.
#[derive(Parser)]
struct Arguments {
    /// Names of shaders, or files that hold whole WGSL modules. The default is every shader.
    shaders: Vec<String>,
    /// Print the disassembly instead.
    #[arg(long)]
    assembly: bool,
    /// Print all that the driver reports instead, as a line of JSON for each shader.
    #[arg(long, conflicts_with = "assembly")]
    json: bool,
    /// Compile for waves of 64 lanes, and not 32.
    #[arg(long)]
    wave64: bool,
    /// Add wgpu's run-time checks.
    #[arg(long)]
    checked: bool,
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let modules = match arguments.shaders.as_slice() {
        [] => modules::all(),
        chosen => chosen.iter().map(|name| find(name)).collect::<Result<_>>()?,
    };
    // SAFETY: no other thread has been started.
    #[allow(unsafe_code)]
    let radv = unsafe { Radv::open(if arguments.wave64 { 64 } else { 32 }) }?;

    if !arguments.assembly && !arguments.json {
        print_row(&radv.version, table::COLUMNS.map(|(heading, _)| heading));
    }
    for (name, source) in modules {
        let compiled = radv.compile(&source, arguments.checked).with_context(|| format!("compiling {name}"))?;
        if arguments.assembly {
            println!("; {name}\n{}", compiled.listings["Assembly"]);
        } else if arguments.json {
            println!("{}", serde_json::to_string(&compiled)?);
        } else {
            print_row(&name, table::figures(&compiled));
        }
    }
    Ok(())
}

fn find(name: &str) -> Result<(String, String)> {
    if let Some(module) = modules::all().into_iter().find(|(known, _)| known == name) {
        return Ok(module);
    }
    let source = std::fs::read_to_string(name).with_context(|| format!("{name} is neither a shader nor a file"))?;
    Ok((Path::new(name).file_stem().unwrap_or_default().to_string_lossy().into(), source))
}

fn print_row(name: &str, cells: impl IntoIterator<Item = impl std::fmt::Display>) {
    println!("{name:28}{}", cells.into_iter().map(|cell| format!("{cell:>17}")).collect::<String>());
}
