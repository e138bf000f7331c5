mod devices;

use std::{
    fmt::Write,
    path::{Path, PathBuf},
    time::Instant,
};

use anyhow::{Result, ensure};
use serde::Serialize;
use viewcast_engine::{Adapter, BackendChoice, Engine, EngineError, EngineSettings};

use self::devices::TestedDevice;
use crate::{
    common::{
        arguments::BackendFlag,
        run::{AdapterRow, Run, device_name},
        terminal,
    },
};

#[derive(clap::Args)]
pub struct Arguments {
    /// `cpu` leaves the graphics drivers alone, and `gpu` fails if there is no adapter
    #[arg(long, value_enum, default_value = "auto", hide_possible_values = true)]
    backend: BackendFlag,
    /// Worker threads [default: one a core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Also test the real devices that this file names. Nothing moves
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print one JSON object instead of the summary
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Results {
    /// The backend that other commands would take.
    #[serde(flatten)]
    run: Run,
    ok: bool,
    simd: &'static str,
    threads: usize,
    cpu: SelfTest,
    adapters: Vec<TestedAdapter>,
    advice: Vec<&'static str>,
    devices: Vec<TestedDevice>,
}

#[derive(Serialize)]
struct TestedAdapter {
    #[serde(flatten)]
    about: AdapterRow,
    #[serde(flatten)]
    test: SelfTest,
}

#[derive(Serialize)]
struct SelfTest {
    ok: bool,
    checks: Vec<Check>,
    error: Option<String>,
}

#[derive(Serialize)]
struct Check {
    kernels: &'static str,
    ok: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let config = arguments.config.as_deref().map(|file| crate::schema::read(Some(file))).transpose()?;
    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    settings.threads = arguments.threads.unwrap_or(0);
    let engine = Engine::new(&settings)?;
    let started = Instant::now();
    let found = if arguments.backend == BackendFlag::Cpu { Vec::new() } else { Adapter::all() };
    ensure!(arguments.backend != BackendFlag::Gpu || !found.is_empty(), EngineError::NoAdapter);

    let row =
        |adapter: &Adapter| TestedAdapter { about: AdapterRow::of(adapter), test: SelfTest::of(engine.on(adapter)) };
    let cpu = SelfTest::of(Ok(engine.clone()));
    let adapters: Vec<_> = found.iter().map(row).collect();
    let chosen = found.first().filter(|adapter| !adapter.is_software() || arguments.backend == BackendFlag::Gpu);
    let run = Run::on(&engine, chosen, started.elapsed());
    let devices = config.as_ref().map_or(Ok(Vec::new()), devices::test)?;
    let are_kernels_right = cpu.ok && adapters.iter().all(|adapter| adapter.test.ok);
    let results = Results {
        run,
        ok: are_kernels_right && devices.iter().all(|device| device.ok),
        devices,
        simd: engine.simd(),
        threads: engine.threads(),
        advice: if arguments.backend == BackendFlag::Cpu { Vec::new() } else { advice(&adapters, is_jetson()) },
        cpu,
        adapters,
    };

    if arguments.json {
        terminal::print_json(&results)?;
    } else {
        let mut text = format!("{}: {}\n", device_name(&engine, None), results.cpu.verdict());
        for (adapter, row) in found.iter().zip(&results.adapters) {
            writeln!(text, "{}, {}: {}", device_name(&engine, Some(adapter)), row.about.driver, row.test.verdict())?;
        }
        for TestedDevice { device, ok, finding } in &results.devices {
            writeln!(text, "The {device}: {}{finding}", if *ok { "" } else { "FAILED: " })?;
        }
        write!(text, "\nCommands run on: {}", results.run.device)?;
        terminal::print(results.advice.iter().fold(text, |text, advice| text + "\n" + advice))?;
    }
    ensure!(
        are_kernels_right,
        "the self-test failed; `--backend cpu` avoids a faulty GPU, and VIEWCAST_SIMD a faulty SIMD level"
    );
    let failed: Vec<_> = results.devices.iter().filter(|it| !it.ok).map(|it| it.device).collect();
    ensure!(failed.is_empty(), "a device failed its test: the {}", failed.join(", the "));
    Ok(())
}

impl SelfTest {
    fn of(engine: Result<Engine, EngineError>) -> Self {
        match engine.and_then(|engine| viewcast_engine::self_test(&engine)) {
            Ok(checks) => Self {
                ok: checks.iter().all(|check| check.passed),
                checks: checks.iter().map(|check| Check { kernels: check.kernels, ok: check.passed }).collect(),
                error: None,
            },
            Err(error) => Self { ok: false, checks: Vec::new(), error: Some(error.to_string()) },
        }
    }

    fn verdict(&self) -> String {
        let wrong: Vec<_> = self.checks.iter().filter(|check| !check.ok).map(|check| check.kernels).collect();
        match &self.error {
            Some(error) => format!("FAILED: {error}"),
            None if self.ok => "every kernel passes".into(),
            None => format!("WRONG ANSWERS from {}", wrong.join(", ")),
        }
    }
}

fn is_jetson() -> bool {
    let is_tegra =
        std::fs::read("/proc/device-tree/compatible").is_ok_and(|names| names.windows(5).any(|it| it == b"tegra"));
    is_tegra || Path::new("/etc/nv_tegra_release").exists()
}

fn advice(adapters: &[TestedAdapter], is_jetson: bool) -> Vec<&'static str> {
    let hardware = || adapters.iter().map(|adapter| &adapter.about).filter(|adapter| !adapter.software);
    let finding = match hardware().next() {
        _ if hardware().any(|adapter| adapter.api != "gl") => return Vec::new(),
        Some(_) => "The GPU is reachable only through GL. Its Vulkan driver, or the loader (libvulkan1), is missing.",
        None if adapters.is_empty() => {
            "No adapter was found. If there is a GPU, install its Vulkan driver and libvulkan1."
        }
        None => "Only software adapters were found. They check the shaders, and are slower than the CPU path.",
    };
    let remedy = if is_jetson {
        "In a container on a Jetson, use `--runtime nvidia` with NVIDIA_DRIVER_CAPABILITIES=all, and mount the \
         host's /etc/vulkan/icd.d and /usr/lib/aarch64-linux-gnu/tegra."
    } else {
        "In a container, pass the GPU in: `--device /dev/dri`, or for NVIDIA `--gpus all` with \
         NVIDIA_DRIVER_CAPABILITIES=all."
    };
    vec![finding, remedy]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn adapter(api: &'static str, software: bool) -> TestedAdapter {
        let test = SelfTest { ok: true, checks: Vec::new(), error: None };
        TestedAdapter { about: AdapterRow { name: String::new(), api, driver: String::new(), software }, test }
    }

    #[test]
    fn a_container_that_hides_the_gpu_is_told_what_to_mount() {
        assert!(advice(&[adapter("vulkan", false), adapter("gl", false)], true).is_empty());
        let only_gl = advice(&[adapter("gl", false), adapter("vulkan", true)], true);
        assert!(only_gl[0].contains("only through GL") && only_gl[1].contains("tegra"));
        assert!(advice(&[adapter("vulkan", true)], false)[0].contains("Only software"));
        assert!(advice(&[], false)[0].contains("No adapter"));
    }
}
