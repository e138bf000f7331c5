//! Lays out the benchmark's results as tables, with a column for each device. They are printed as aligned Markdown,
//! which reads well in a terminal and can be pasted into a bug report.

use std::fmt::{self, Write};

use anyhow::Result;
use viewcast_engine::BackendChoice;

use super::{
    device::{Device, Remark},
    plans::{Case, PlanTime},
    rates::Rate,
    results::{CAVEAT, Results},
    samples::GpuWork,
    workloads::{WORKLOADS, Workload},
};

/// The heading of the column that divides the time of `auto` by that of the faster of the CPU and the best GPU.
const AUTO_OVER_BEST: &str = "auto/best";

pub struct Table {
    pub title: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// Whether the last column is text, like the first. The others are numbers.
    pub ends_in_text: bool,
}

pub fn markdown(results: &Results) -> Result<String> {
    let mut text = format!("Viewcast {}\n\n", results.viewcast);
    for (name, value) in results.hardware.facts() {
        writeln!(text, "- {name}: {value}")?;
    }
    writeln!(text, "\n{}\n", conditions(results))?;
    for device in &results.devices {
        writeln!(text, "- {}", verdict(device))?;
    }

    for table in all(results) {
        write!(text, "\n{}\n\n{table}", table.title)?;
    }
    let remarks = remarks(results);
    if !remarks.is_empty() {
        writeln!(text, "\n- {}", remarks.join("\n- "))?;
    }
    if !results.results.is_empty() {
        writeln!(text, "\n{CAVEAT}")?;
    }
    Ok(text)
}

pub fn conditions(results: &Results) -> String {
    let Results { size_px: [width, height], runs, time_limit_s, .. } = results;
    let settings = if results.default_settings { "the default settings" } else { "settings that are not the defaults" };
    let took = format!("The run took {:.0} s of its {time_limit_s} s", results.run.timing.compute_s);
    format!("Views are {width} x {height}, with {settings}. Times are medians of up to {runs} runs. {took}.")
}

/// Says what a column is, and whether its answers were right.
pub fn verdict(device: &Device) -> String {
    let is_compared = device.rates.iter().any(|rate| rate.parity.is_some());
    let mut findings = Vec::new();
    if device.software {
        findings.push("It runs on the CPU, so its times say nothing of a GPU.".into());
    }
    if device.failures.is_empty() {
        findings.extend((!device.checks.is_empty()).then(|| "Every kernel passes its check.".into()));
        findings.extend(is_compared.then(|| "Its answers are the CPU's in every workload.".into()));
    }
    findings.extend(device.failures.iter().map(|Remark { what, reason }| format!("FAILED at {what}: {reason}.")));
    format!("Column \"{}\" is {}. {}", device.label, device.name, findings.join(" ")).trim_end().into()
}

/// Says what was skipped, with one line for each device and reason, and what a GPU left to the CPU.
pub fn remarks(results: &Results) -> Vec<String> {
    let mut lines = Vec::new();
    for Device { label, choice, skipped, rates, .. } in &results.devices {
        for group in skipped.chunk_by(|first, second| first.reason == second.reason) {
            let names: Vec<_> = group.iter().map(|remark| remark.what.as_str()).collect();
            lines.push(format!("{label} skipped {}: {}.", names.join("; "), group[0].reason));
        }
        for rate in rates.iter().filter(|rate| *choice == BackendChoice::Gpu && rate.finished_on_cpu > 0) {
            lines.push(format!("{label} left {} {} of {} to the CPU.", rate.finished_on_cpu, rate.unit, rate.name));
        }
    }
    lines
}

/// The tables that have any rows.
pub fn all(results: &Results) -> Vec<Table> {
    let devices = &results.devices;
    let mut tables = vec![start_up(results), rates(devices), latencies(devices), plans(devices)];
    for device in devices {
        tables.extend([workload_traffic(device), plan_traffic(device)]);
    }
    tables.retain(|table| !table.rows.is_empty());
    tables
}

pub fn rate_of<'a>(device: &'a Device, workload: &Workload) -> Option<&'a Rate> {
    device.rates.iter().find(|rate| rate.name == workload.name)
}

pub fn plan_of<'a>(device: &'a Device, case: &Case) -> Option<&'a PlanTime> {
    device.plans.iter().find(|plan| plan.case == *case)
}

fn start_up(results: &Results) -> Table {
    let devices = &results.devices;
    let mut table = Table::new("Start-up, in milliseconds", devices.iter().map(|device| device.label.as_str()));
    let mut add = |label: &str, seconds: &dyn Fn(&Device) -> Option<f64>| {
        table.add(label, devices.iter().map(|device| seconds(device).map(milliseconds)));
    };
    add("Listing adapters", &|device| device.adapter.as_ref().and(results.list_adapters_s));
    add("Opening", &|device| Some(device.start_up.as_ref()?.open_s));
    add("First answer", &|device| Some(device.start_up.as_ref()?.first_answer_s));
    table
}

fn rates(devices: &[Device]) -> Table {
    let mut table = Table::comparing("Rates a second, in large batches", devices);
    for workload in WORKLOADS {
        let label = format!("{} ({})", workload.label, workload.unit().0);
        let seconds = |device: &Device| Some(rate_of(device, workload)?.per_s.recip());
        table.add(&label, compare(devices, seconds, |seconds| number(seconds.recip())));
    }
    table
}

fn latencies(devices: &[Device]) -> Table {
    let mut table = Table::comparing("Milliseconds for a call with one candidate", devices);
    for workload in WORKLOADS {
        table.add(workload.label, compare(devices, |device| Some(rate_of(device, workload)?.latency_s), milliseconds));
    }
    table
}

fn plans(devices: &[Device]) -> Table {
    let mut table = Table::comparing("Milliseconds to plan from the bare map", devices);
    table.header.push("paper".into());
    for case in Case::all().filter(|case| devices.iter().any(|device| plan_of(device, case).is_some())) {
        let medians = compare(devices, |device| Some(plan_of(device, &case)?.times.median_s), milliseconds);
        table.add(&case.label(), medians.into_iter().chain([case.paper_s.map(milliseconds)]));

        let prepared = compare(devices, |device| plan_of(device, &case)?.prepared_s, milliseconds);
        table.add("  once its features are found", prepared.into_iter().chain([None]));
    }
    table
}

fn workload_traffic(device: &Device) -> Table {
    let title = format!("{}: one view, pair or other candidate of a large batch", device.label);
    let header = ["batch", "gap to CPU", "bytes up", "bytes down", "microseconds by the GPU's clock"];
    let mut table = Table { ends_in_text: true, ..Table::new(&title, header) };
    for workload in WORKLOADS {
        let Some(Rate { batch, gpu: Some(gpu), parity, .. }) = rate_of(device, workload) else { continue };
        let each = |total: usize| number(total as f64 / *batch as f64);
        let gap = parity.as_ref().map(|parity| match parity.max_gap {
            _ if !parity.ok => "WRONG".into(),
            0.0 => "0".into(),
            gap => format!("{gap:.0e}"),
        });
        let traffic = [each(gpu.uploaded_bytes), each(gpu.downloaded_bytes), kernels(gpu, 1e6 / *batch as f64)];
        table.add(workload.label, [Some(number(*batch as f64)), gap].into_iter().chain(traffic.map(Some)));
    }
    table
}

/// The largest short plans, and every long one.
fn plan_traffic(device: &Device) -> Table {
    let header = ["submissions", "dispatches", "kB up", "kB down", "milliseconds by the GPU's clock"];
    let mut table = Table { ends_in_text: true, ..Table::new(&format!("{}: one plan", device.label), header) };
    for plan in device.plans.iter().filter(|plan| plan.case.nodes >= 250) {
        let Some(gpu) = &plan.gpu else { continue };
        let counts = [gpu.submissions, gpu.dispatches].map(|count| count.to_string());
        let traffic = [gpu.uploaded_bytes, gpu.downloaded_bytes].map(|bytes| number(bytes as f64 / 1e3));
        table.add(&plan.case.label(), counts.into_iter().chain(traffic).chain([kernels(gpu, 1e3)]).map(Some));
    }
    table
}

/// Each kernel's seconds times `scale`, from the slowest down.
fn kernels(gpu: &GpuWork, scale: f64) -> String {
    let mut times: Vec<_> = gpu.kernels_s.iter().collect();
    times.sort_by(|first, second| second.1.total_cmp(first.1));
    Vec::from_iter(times.iter().map(|&(name, seconds)| format!("{name} {}", number(scale * seconds)))).join(", ")
}

/// A cell for each device, and one for `AUTO_OVER_BEST` if `auto` is among them.
fn compare(
    devices: &[Device],
    seconds: impl Fn(&Device) -> Option<f64>,
    show: impl Fn(f64) -> String,
) -> Vec<Option<String>> {
    let mut cells: Vec<_> = devices.iter().map(|device| seconds(device).map(&show)).collect();
    if let Some(auto) = devices.iter().find(|device| device.choice == BackendChoice::Auto) {
        let rivals = devices.iter().filter(|device| device.choice != BackendChoice::Auto && !device.is_spare);
        let best = rivals.filter_map(&seconds).reduce(f64::min);
        cells.push(seconds(auto).zip(best).map(|(auto, best)| format!("{:.2}", auto / best)));
    }
    cells
}

fn milliseconds(seconds: f64) -> String {
    number(1e3 * seconds)
}

/// At least three significant digits, up to four decimals, and commas between thousands.
pub fn number(value: f64) -> String {
    if value < 999.5 {
        let decimals = if value > 0.0 { (2.0 - value.log10().floor()).min(4.0) as usize } else { 0 };
        let text = format!("{value:.decimals$}");
        return if value.fract() == 0.0 { value.to_string() } else { text };
    }
    let digits = format!("{value:.0}");
    Vec::from_iter(digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy)).join(",")
}

impl Table {
    fn new<'a>(title: &str, columns: impl IntoIterator<Item = &'a str>) -> Self {
        let header = [""].into_iter().chain(columns).map(String::from).collect();
        Self { title: title.into(), header, rows: Vec::new(), ends_in_text: false }
    }

    /// A table for the cells of [`compare`].
    fn comparing(title: &str, devices: &[Device]) -> Self {
        let has_auto = devices.iter().any(|device| device.choice == BackendChoice::Auto);
        Self::new(title, devices.iter().map(|device| device.label.as_str()).chain(has_auto.then_some(AUTO_OVER_BEST)))
    }

    /// Adds a row, unless all of its cells are empty.
    fn add(&mut self, label: &str, cells: impl IntoIterator<Item = Option<String>>) {
        let cells: Vec<_> = cells.into_iter().collect();
        if cells.iter().any(Option::is_some) {
            let cells = cells.into_iter().map(|cell| cell.unwrap_or_else(|| "-".into()));
            self.rows.push([label.into()].into_iter().chain(cells).collect());
        }
    }

    pub fn is_text(&self, column: usize) -> bool {
        column == 0 || self.ends_in_text && column + 1 == self.header.len()
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A last column of text is not padded, since its longest line may be wider than the terminal.
        let width = |column: usize| {
            let rows = if column > 0 && self.is_text(column) { &[][..] } else { &self.rows };
            rows.iter().chain([&self.header]).map(|row| row[column].len()).fold(3, usize::max)
        };
        let rule = |column: usize| "-".repeat(width(column) - 1) + if self.is_text(column) { "-" } else { ":" };
        let rules: Vec<String> = (0..self.header.len()).map(rule).collect();

        for row in [&self.header, &rules].into_iter().chain(&self.rows) {
            for (column, cell) in row.iter().enumerate() {
                let width = width(column);
                if self.is_text(column) { write!(f, "| {cell:<width$} ")? } else { write!(f, "| {cell:>width$} ")? }
            }
            writeln!(f, "|")?;
        }
        Ok(())
    }
}
