//! The shaders' build script. It prepends the shared constants and the `// include` files to each WGSL stage, validates
//! the result with naga, and embeds it as a Rust constant. An invalid shader fails the build.

use std::{env, error::Error, fmt::Write, fs, path::Path};

use naga::valid::{Capabilities, ValidationFlags, Validator};

#[path = "src/constants.rs"]
mod constants;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=wgsl");
    let mut files: Vec<_> = fs::read_dir("wgsl")?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<_>>()?;
    files.retain(|file| file.extension().is_some_and(|extension| extension == "wgsl"));
    files.sort();

    let mut generated = String::new();
    let mut all = String::new();
    for file in files {
        let name = file.file_stem().and_then(|stem| stem.to_str()).ok_or("a shader's name is not UTF-8")?;
        let source = assemble(&fs::read_to_string(&file)?)?;
        if let Err(report) = validate(&source) {
            eprintln!("{report}");
            return Err(format!("{} is not valid", file.display()).into());
        }

        let constant = name.to_uppercase();
        writeln!(generated, "/// `wgsl/{name}.wgsl`.")?;
        writeln!(generated, "pub const {constant}: Shader = Shader {{ name: {name:?}, source: {source:?} }};")?;
        write!(all, "{constant}, ")?;
    }
    writeln!(generated, "/// Every shader.\npub const ALL: &[Shader] = &[{all}];")?;
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("shaders.rs"), generated)?)
}

fn assemble(stage: &str) -> std::io::Result<String> {
    let mut source = constants::as_wgsl();
    for include in stage.lines().filter_map(|line| line.strip_prefix("// include ")).chain(["layouts"]) {
        source += &fs::read_to_string(format!("wgsl/shared/{}.wgsl", include.trim()))?;
    }
    Ok(source + stage)
}

fn validate(source: &str) -> Result<(), String> {
    let module = naga::front::wgsl::parse_str(source).map_err(|error| error.emit_to_string(source))?;
    let mut validator = Validator::new(ValidationFlags::all(), Capabilities::empty());
    validator.validate(&module).map(drop).map_err(|error| error.emit_to_string(source))
}
