//! Lists the WGSL modules, for the tools and tests that check each one.

/// The name and source of every module. A variant for subgroups is named `NAME.subgroups`.
pub fn all() -> Vec<(String, String)> {
    let mut modules = Vec::new();
    for shader in viewcast_shaders::ALL {
        modules.push((shader.name.into(), shader.source.into()));
        modules.extend(shader.with_subgroups.map(|source| (format!("{}.subgroups", shader.name), source.into())));
    }
    modules
}
