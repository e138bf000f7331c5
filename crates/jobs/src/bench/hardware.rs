//! Collects the board, CPU, memory, operating system and GPUs of this machine, for the results of `viewcast bench`.

use serde::Serialize;
use sysinfo::{CpuRefreshKind, MemoryRefreshKind, RefreshKind, System};
use viewcast_engine::{Adapter, Engine};

use crate::common::run::AdapterRow;

#[derive(Serialize)]
pub struct Hardware {
    /// The device tree's model, which names a Jetson's module.
    board: Option<String>,
    /// A Jetson's L4T release and power mode. The mode can change its speed severalfold.
    jetson_release: Option<String>,
    jetson_power_mode: Option<String>,
    cpu: String,
    cpu_governor: Option<String>,
    architecture: &'static str,
    cores: usize,
    threads: usize,
    simd: &'static str,
    memory_bytes: Option<u64>,
    os: Option<String>,
    kernel: Option<String>,
    adapters: Vec<AdapterRow>,
}

fn first_line(file: &str) -> Option<String> {
    let text = std::fs::read_to_string(file).ok()?;
    Some(text.lines().next()?.trim_matches(['\0', '#', ' ']).to_owned())
}

impl Hardware {
    pub fn of(engine: &Engine, adapters: &[Adapter]) -> Self {
        let wanted = RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing());
        let system = System::new_with_specifics(wanted.with_memory(MemoryRefreshKind::nothing().with_ram())).ok();
        let cpus = system.as_ref().map_or(&[][..], System::cpus);
        Self {
            board: first_line("/proc/device-tree/model"),
            jetson_release: first_line("/etc/nv_tegra_release"),
            jetson_power_mode: first_line("/var/lib/nvpmodel/status"),
            cpu: cpus.first().map_or("unknown", |cpu| cpu.brand().trim()).into(),
            cpu_governor: first_line("/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor"),
            architecture: std::env::consts::ARCH,
            cores: cpus.len(),
            threads: engine.threads(),
            simd: engine.simd(),
            memory_bytes: system.as_ref().map(System::total_memory),
            os: System::long_os_version().ok(),
            kernel: System::kernel_version().ok(),
            adapters: adapters.iter().map(AdapterRow::of).collect(),
        }
    }

    /// Returns the label and value of each hardware line in the printed summary.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let Self { cpu, architecture, cores, simd, .. } = self;
        let facts = [
            ("Board", self.board.clone()),
            ("Jetson release", self.jetson_release.clone()),
            ("Power mode", self.jetson_power_mode.clone()),
            ("CPU", Some(format!("{cpu} ({architecture}, {simd}), {cores} logical cores"))),
            ("CPU governor", self.cpu_governor.clone()),
            ("Memory", self.memory_bytes.map(|bytes| format!("{:.1} GiB", bytes as f64 / f64::from(1 << 30)))),
            ("System", self.os.clone()),
        ];
        let adapters = self.adapters.iter().map(|AdapterRow { name, api, driver, software }| {
            (if *software { "Software adapter" } else { "GPU" }, format!("{name} ({api}), {driver}"))
        });
        facts.into_iter().filter_map(|(name, value)| Some((name, value?))).chain(adapters).collect()
    }
}
