//! Prints every WGSL module, as a JSON list of names and sources, for other compilers to check.

mod modules;

fn main() -> serde_json::Result<()> {
    serde_json::to_writer(std::io::stdout(), &modules::all())
}
