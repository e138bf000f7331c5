//! The shaders' build script. It prepends the shared constants and the `// include` files to each WGSL stage, validates
//! the result with naga, and embeds it as a Rust constant. An invalid shader fails the build.
//!
//! An include may have a twin of the same name in `wgsl/subgroups/`. A stage that includes one is assembled twice.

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
        let stage = fs::read_to_string(&file)?;
        let source = assemble(&stage, false)?;
        let with_subgroups = Some(assemble(&stage, true)?).filter(|variant| *variant != source);

        validate(&file, &source, Capabilities::empty())?;
        if let Some(variant) = &with_subgroups {
            validate(&file, variant, Capabilities::SUBGROUP)?;
        }

        let constant = name.to_uppercase();
        writeln!(generated, "/// `wgsl/{name}.wgsl`.")?;
        let fields = format!("name: {name:?}, source: {source:?}, with_subgroups: {with_subgroups:?}");
        writeln!(generated, "pub const {constant}: Shader = Shader {{ {fields} }};")?;
        write!(all, "{constant}, ")?;
    }
    writeln!(generated, "/// Every shader.\npub const ALL: &[Shader] = &[{all}];")?;
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("shaders.rs"), generated)?)
}

fn assemble(stage: &str, has_subgroups: bool) -> std::io::Result<String> {
    let mut source = constants::as_wgsl();
    for include in stage.lines().filter_map(|line| line.strip_prefix("// include ")).chain(["layouts"]) {
        let portable = format!("wgsl/shared/{}.wgsl", include.trim());
        let twin = format!("wgsl/subgroups/{}.wgsl", include.trim());
        source += &fs::read_to_string(if has_subgroups && Path::new(&twin).exists() { twin } else { portable })?;
    }
    Ok(source + stage)
}

fn validate(file: &Path, source: &str, capabilities: Capabilities) -> Result<(), String> {
    let fail = |report: String| {
        eprintln!("{report}");
        format!("{} is not valid", file.display())
    };
    let module = naga::front::wgsl::parse_str(source).map_err(|error| fail(error.emit_to_string(source)))?;
    let mut validator = Validator::new(ValidationFlags::all(), capabilities);
    validator.validate(&module).map(drop).map_err(|error| fail(error.emit_to_string(source)))
}
