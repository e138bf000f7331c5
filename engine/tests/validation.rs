//! Runs every kernel under Khronos's Vulkan validation layer, and fails on any warning or error. The layer checks the
//! calls, the SPIR-V and the barriers between commands, which a software adapter forgives and a GPU may not.

use std::{env, fs, process::ExitCode};

use libtest_mimic::{Arguments, Failed, Trial};
use viewcast_engine::{Adapter, BackendChoice, Engine, EngineSettings, profile, self_test};
use viewcast_shaders::ALL;

/// The layer writes to a file. wgpu would pass its messages on only in debug mode, whose SPIR-V older layers refuse.
const LOG: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/validation.log");
const SETTINGS: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/vk_layer_settings.txt");

/// Returns what `work` does, and the layer's warnings and errors meanwhile.
fn with_complaints<T>(work: impl FnOnce() -> T) -> (T, Vec<String>) {
    let read = || fs::read_to_string(LOG).unwrap_or_default();
    let earlier = read().len();
    let result = work();

    let is_complaint = |line: &&str| ["Error: [", "Warning: ["].iter().any(|severity| line.contains(severity));
    (result, read()[earlier..].lines().filter(is_complaint).map(String::from).collect())
}

/// Opens the best Vulkan adapter, once the layer has announced that it checks synchronisation.
fn open() -> Result<Engine, Failed> {
    let adapters = Adapter::all();
    let is_active = fs::read_to_string(LOG)?.contains("ENABLE_SYNCHRONIZATION_VALIDATION");
    let adapter = adapters.first().filter(|_| is_active).ok_or("no Vulkan adapter has the validation layer")?;

    let mut settings = EngineSettings::default();
    settings.backend = BackendChoice::Cpu;
    Ok(Engine::new(&settings)?.on(adapter)?)
}

fn every_kernel_runs_with_no_message(engine: Engine) -> Result<(), Failed> {
    let (checks, complaints) = with_complaints(|| self_test(&engine));
    assert_eq!(complaints, [""; 0]);
    assert!(checks?.iter().all(|check| check.passed));

    // Profiling makes other Vulkan calls, and names the kernels that ran.
    let ((checks, profile), complaints) = with_complaints(|| profile(&engine, || self_test(&engine)));
    assert_eq!(complaints, [""; 0]);
    checks?;
    if engine.adapter().is_some_and(Adapter::has_clock) {
        let missed = ALL.iter().map(|shader| shader.name).filter(|name| !profile.kernel_seconds.contains_key(name));
        assert_eq!(missed.collect::<Vec<_>>(), [""; 0], "the self-test does not run these shaders");
    }
    Ok(())
}

/// wgpu has no Vulkan backend on Apple's systems.
#[cfg(not(target_vendor = "apple"))]
fn two_writes_with_no_barrier_give_a_message(engine: Engine) -> Result<(), Failed> {
    use viewcast_engine::internals::observer::{Dispatch, OBSERVER};
    use viewcast_shaders::{MARK, Shader};
    use wgpu::hal::{CommandEncoder, api::Vulkan};

    #[allow(unsafe_code)]
    fn record_hazard(&Dispatch { device, shader, .. }: &Dispatch<'_>, _: &mut wgpu::CommandEncoder) {
        if shader.name != "hazard" {
            return;
        }
        let usage = wgpu::BufferUsages::COPY_DST;
        let buffer =
            device.create_buffer(&wgpu::BufferDescriptor { label: None, size: 4, usage, mapped_at_creation: false });
        // SAFETY: the buffer outlives the commands, which are never submitted.
        unsafe {
            device.create_command_encoder(&Default::default()).as_hal_mut::<Vulkan, _, _>(|encoder| {
                let encoder = encoder.unwrap();
                (0..2).for_each(|_| encoder.clear_buffer(&buffer.as_hal::<Vulkan>().unwrap(), 0..4));
            });
        }
    }

    // The observer is the one way to the engine's own device.
    OBSERVER.get_or_init(|| record_hazard);
    let (result, complaints) = with_complaints(|| engine.run_shader(Shader { name: "hazard", ..MARK }, 1));
    assert!(complaints.iter().any(|text| text.contains("SYNC-HAZARD-WRITE-AFTER-WRITE")), "{complaints:?}");
    Ok(result?)
}

fn main() -> ExitCode {
    let settings = [
        "debug_action = VK_DBG_LAYER_ACTION_LOG_MSG",
        "report_flags = error,warn,perf,info",
        &format!("log_filename = {LOG}"),
    ];
    fs::write(SETTINGS, settings.map(|line| format!("khronos_validation.{line}\n")).concat()).unwrap();
    fs::write(LOG, "").unwrap();
    // SAFETY: no other thread has been started.
    #[allow(unsafe_code)]
    unsafe {
        env::remove_var("VK_LOADER_LAYERS_DISABLE");
        env::set_var("VK_LAYER_SETTINGS_PATH", SETTINGS);
        env::set_var("WGPU_BACKEND", "vulkan");
        env::set_var("WGPU_DEBUG", "0");
        env::set_var("WGPU_VALIDATION", "1");
    }

    let (engine, complaints) = with_complaints(open);
    assert_eq!(complaints, [""; 0]);
    let is_ignored = engine.is_err() && !env::var("CI").is_ok_and(|value| value == "true");
    let trial = |name: &str, case: fn(Engine) -> Result<(), Failed>| {
        let engine = engine.clone();
        Trial::test(name, move || case(engine?)).with_ignored_flag(is_ignored)
    };
    let trials = vec![
        trial("every_kernel_runs_with_no_message", every_kernel_runs_with_no_message),
        #[cfg(not(target_vendor = "apple"))]
        trial("two_writes_with_no_barrier_give_a_message", two_writes_with_no_barrier_give_a_message),
    ];

    // The messages do not say which case caused them.
    let arguments = Arguments { test_threads: Some(1), ..Arguments::from_args() };
    libtest_mimic::run(&arguments, trials).exit_code()
}
