//! The shaders' build script. It prepends the shared constants and the `// include` files to each WGSL stage, validates
//! the result with naga, and embeds it as a Rust constant. An invalid shader fails the build.
//!
//! An include may have a twin of the same name in `wgsl/subgroups/`. A stage that includes one is assembled twice.
//!
//! Every stage also gets a counter of dispatches, by which the host knows that the driver dropped none.

use std::{env, error::Error, fmt::Write, fs, path::Path};

use naga::valid::{Capabilities, ValidationFlags, Validator};

#[path = "src/constants.rs"]
mod constants;

/// The counter's binding in group 0, clear of the stages' own.
const COUNTER_BINDING: u32 = 31;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=wgsl");
    let mut files: Vec<_> = fs::read_dir("wgsl")?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<_>>()?;
    files.retain(|file| file.extension().is_some_and(|extension| extension == "wgsl"));
    files.sort();

    let mut generated = String::new();
    let mut all = String::new();
    let mut max_storage_buffers = 0;
    for file in files {
        let name = file.file_stem().and_then(|stem| stem.to_str()).ok_or("a shader's name is not UTF-8")?;
        let stage = fs::read_to_string(&file)?;
        let source = assemble(&stage, false)?;
        let with_subgroups = Some(assemble(&stage, true)?).filter(|variant| *variant != source);

        validate(&file, &source, Capabilities::empty())?;
        if let Some(variant) = &with_subgroups {
            validate(&file, variant, Capabilities::SUBGROUP)?;
        }

        for text in [&source].into_iter().chain(&with_subgroups) {
            max_storage_buffers = max_storage_buffers.max(text.matches("var<storage").count());
        }

        let constant = name.to_uppercase();
        writeln!(generated, "/// `wgsl/{name}.wgsl`.")?;
        let fields = format!("name: {name:?}, source: {source:?}, with_subgroups: {with_subgroups:?}");
        writeln!(generated, "pub const {constant}: Shader = Shader {{ {fields} }};")?;
        write!(all, "{constant}, ")?;
    }
    writeln!(generated, "/// Every shader.\npub const ALL: &[Shader] = &[{all}];")?;
    writeln!(generated, "/// Where every shader binds the `u32` to which each of its dispatches adds 1.")?;
    writeln!(generated, "pub const COUNTER_BINDING: u32 = {COUNTER_BINDING};")?;
    writeln!(generated, "/// The most storage buffers that a shader binds.")?;
    writeln!(generated, "pub const MAX_STORAGE_BUFFERS: u32 = {max_storage_buffers};")?;
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("shaders.rs"), generated)?)
}

fn assemble(stage: &str, has_subgroups: bool) -> std::io::Result<String> {
    let mut source = constants::as_wgsl();
    for include in stage.lines().filter_map(|line| line.strip_prefix("// include ")).chain(["layouts"]) {
        let portable = format!("wgsl/shared/{}.wgsl", include.trim());
        let twin = format!("wgsl/subgroups/{}.wgsl", include.trim());
        source += &fs::read_to_string(if has_subgroups && Path::new(&twin).exists() { twin } else { portable })?;
    }
    with_counter(&(source + stage)).ok_or_else(|| std::io::Error::other("a stage has no `fn main(...) {`"))
}

/// Makes one invocation of a dispatch's last workgroup add 1 to the counter, at the top of `main`.
fn with_counter(source: &str) -> Option<String> {
    let (before, rest) = source.rsplit_once("fn main(")?;
    let (parameters, body) = rest.split_once('{')?;

    // An entry point may take each built-in value only once.
    let mut added = String::new();
    let mut name_of = |builtin: &str, kind: &str| match parameters.split_once(&format!("@builtin({builtin})")) {
        Some((_, declaration)) => Some(declaration.split_once(':')?.0.trim().to_owned()),
        None => {
            added += &format!("@builtin({builtin}) counted_{builtin}: {kind}, ");
            Some(format!("counted_{builtin}"))
        }
    };
    let group = name_of("workgroup_id", "vec3u")?;
    let groups = name_of("num_workgroups", "vec3u")?;
    let thread = name_of("local_invocation_index", "u32")?;

    let count = format!("if all({group} + 1u == {groups}) && {thread} == 0u {{ atomicAdd(&dispatch_counter, 1u); }}");
    let counter =
        format!("@group(0) @binding({COUNTER_BINDING}) var<storage, read_write> dispatch_counter: atomic<u32>;");
    Some(format!("{before}fn main({added}{parameters}{{ {count}{body}{counter}\n"))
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
