//! Holds each shader's registers, workgroup memory, scratch and instructions on RDNA 2 to `budgets.txt`. A software
//! adapter would not show that a change had made a shader slow on a GPU.

#[path = "../examples/radv/compiler.rs"]
mod compiler;
#[path = "../examples/modules/mod.rs"]
mod modules;
#[path = "../examples/radv/table.rs"]
mod table;

use std::{collections::BTreeMap, process::ExitCode, sync::Arc};

use libtest_mimic::{Arguments, Failed, Trial};

use self::compiler::Radv;

const BUDGETS: &str = include_str!("budgets.txt");
const REWRITE: &str =
    "cargo build --workspace --example radv && target/debug/examples/radv > shaders/tests/budgets.txt";
/// How far a figure may exceed its budget, with the Mesa that wrote the budgets and with any other.
const SLACK: f64 = 1.05;
const SLACK_OF_ANOTHER_MESA: f64 = 1.5;

/// It needs scratch, since registers cannot be indexed by a variable.
const WASTEFUL: &str = "
    @group(0) @binding(0) var<storage, read_write> words: array<u32>;
    @compute @workgroup_size(64) fn main(@builtin(local_invocation_index) thread: u32) {
        var table: array<u32, 256>;
        table[words[thread]] = thread;
        words[thread] = table[words[thread + 1u]];
    }";

fn budgets() -> BTreeMap<&'static str, Vec<u64>> {
    let row = |line: &'static str| {
        let mut cells = line.split_whitespace();
        (cells.next().unwrap(), cells.map(|cell| cell.parse().unwrap()).collect())
    };
    BUDGETS.lines().skip(1).map(row).collect()
}

/// Describes each figure of `source` that is over the budget of the shader `name`.
fn excesses(radv: &Radv, name: &str, source: &str) -> Result<Vec<String>, Failed> {
    let budget = budgets().remove(name).ok_or(format!("it has no budget. Run `{REWRITE}`"))?;
    let figures = table::figures(&radv.compile(source, false)?);
    let slack = if BUDGETS.starts_with(&format!("{} ", radv.version)) { SLACK } else { SLACK_OF_ANOTHER_MESA };

    let columns = table::COLUMNS.iter().zip(figures).zip(budget);
    // Occupancy follows from the other figures, and more of it is better.
    let costs = columns.filter(|(((heading, _), _), _)| *heading != "waves_per_simd");
    let over = costs.filter(|&((_, figure), budget)| figure as f64 > slack * budget as f64);
    Ok(over.map(|(((heading, _), figure), budget)| format!("{heading} rose from {budget} to {figure}")).collect())
}

fn main() -> ExitCode {
    // SAFETY: no other thread has been started.
    #[allow(unsafe_code)]
    let radv = Arc::new(unsafe { Radv::open(32) }.map_err(|error| error.to_string()));
    let is_ignored = radv.is_err() && !std::env::var("CI").is_ok_and(|value| value == "true");

    let mut trials = Vec::new();
    for (name, source) in modules::all() {
        let radv = radv.clone();
        trials.push(Trial::test(format!("{name}_is_within_its_budget"), move || {
            match excesses(radv.as_ref().as_ref()?, &name, &source)?.as_slice() {
                [] => Ok(()),
                over => Err(format!("{}. If that is meant, run `{REWRITE}`", over.join(", ")).into()),
            }
        }));
    }
    trials.push(Trial::test("a_wasteful_shader_is_over_budget", move || {
        let over = excesses(radv.as_ref().as_ref()?, "mark", WASTEFUL)?.join(", ");
        assert!(over.contains("scratch_bytes") && over.contains("instructions"), "{over}");
        Ok(())
    }));

    let trials = trials.into_iter().map(|trial| trial.with_ignored_flag(is_ignored)).collect();
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
