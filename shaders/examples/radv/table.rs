//! The table of what each shader costs. `tests/budgets.txt` is a copy of it.

use super::compiler::Compiled;

/// Each column's heading, and RADV's name for its figure.
pub const COLUMNS: [(&str, &str); 5] = [
    ("registers", "VGPRs"),
    ("workgroup_bytes", "LDS size"),
    ("scratch_bytes", "Scratch size"),
    ("instructions", "Instructions"),
    ("waves_per_simd", "Subgroups per SIMD"),
];

pub fn figures(compiled: &Compiled) -> [u64; COLUMNS.len()] {
    COLUMNS.map(|(_, name)| compiled.statistics[name])
}
