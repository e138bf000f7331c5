//! Runs the benchmark's steps on every device, within the time limit. Devices take turns at each step, so that their
//! times are from the same minute, and what is skipped for lack of time is the longest plans.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Result;
use viewcast_engine::{BackendChoice, Engine};

use super::{
    device::{self, Device, OUT_OF_TIME},
    fixture::Fixture,
    plans::{Case, Trial},
    rates,
    watchdog::{Watchdog, seconds_until},
    workloads::{WORKLOADS, Workload},
};
use crate::common::{Listener, error::JobError};

#[derive(Clone, Copy)]
pub enum Step {
    StartUp,
    Checks,
    Rate(&'static Workload),
    Plan(Case),
}

impl Step {
    fn all() -> impl Iterator<Item = Self> {
        let rates = WORKLOADS.iter().map(Self::Rate);
        [Self::StartUp, Self::Checks].into_iter().chain(rates).chain(Case::all().map(Self::Plan))
    }

    /// The values of `--only`.
    pub fn parts() -> Vec<&'static str> {
        let mut parts: Vec<_> = Self::all().map(Self::part).collect();
        parts.dedup();
        parts
    }

    /// The steps of these parts, or every step if there are none. Start-up is always among them.
    pub fn chosen(parts: &[String]) -> Vec<Self> {
        let is_named = |step: &Self| parts.iter().any(|part| part == step.part());
        Self::all().filter(|step| parts.is_empty() || matches!(step, Self::StartUp) || is_named(step)).collect()
    }

    fn part(self) -> &'static str {
        match self {
            Self::StartUp => "start-up",
            Self::Checks => "checks",
            Self::Rate(workload) => workload.name,
            Self::Plan(case) => case.name,
        }
    }

    fn name(self) -> String {
        match self {
            Self::Plan(case) if case.is_short() => case.label(),
            _ => self.part().into(),
        }
    }
}

pub fn run(
    steps: &[Step],
    devices: &mut [Device],
    fixture: &Arc<Fixture>,
    deadline: Instant,
    listener: &dyn Listener,
) -> Result<()> {
    let turns = turns(steps, devices);
    let is_alone = devices.len() == 1;
    let mut task = listener.task("measuring");
    for (done, turn) in turns.iter().enumerate() {
        _ = task.update(done, turns.len());
        let device = &mut devices[turn.device];
        let known_failures = device.failures.len();

        // Each turn may take an equal share of the time left. What it does not need passes to the later ones.
        let sharers = turns[done..].iter().filter(|later| later.is_deferred == turn.is_deferred).count();
        let budget_s = seconds_until(deadline) / sharers as f64;
        if let Err(error) = take(turn.step, device, fixture, deadline, budget_s) {
            // Settings with which not one view can be scored are the user's mistake.
            let is_refused = matches!((turn.step, JobError::of(&error)), (Step::StartUp, JobError::BadInput(_)));
            if is_refused && (is_alone || device.choice == BackendChoice::Cpu) {
                return Err(error);
            }
            device.record_error(&turn.step.name(), &error);
        }

        for failure in &device.failures[known_failures..] {
            listener.warn(&format!("{} failed at {}: {}", device.name, failure.what, failure.reason));
        }
    }
    Ok(())
}

struct Turn {
    step: Step,
    device: usize,
    /// Whether it waits until the best GPU, the CPU and `auto` have finished.
    is_deferred: bool,
}

fn turns(steps: &[Step], devices: &[Device]) -> Vec<Turn> {
    let mut turns = Vec::new();
    for &step in steps {
        for (index, device) in devices.iter().enumerate() {
            let is_timing = matches!(step, Step::Rate(_) | Step::Plan(_));
            // `auto` has no kernels of its own.
            if !(matches!(step, Step::Checks) && device.choice == BackendChoice::Auto) {
                turns.push(Turn { step, device: index, is_deferred: is_timing && device.is_spare });
            }
        }
    }
    turns.sort_by_key(|turn| turn.is_deferred);
    turns
}

/// Takes one step on one device, and stores the result there.
fn take(step: Step, device: &mut Device, fixture: &Arc<Fixture>, deadline: Instant, budget_s: f64) -> Result<()> {
    let watchdog = Watchdog::until(deadline);
    let fixture = fixture.clone();
    let choice = device.choice;

    match (step, device.engine.clone()) {
        _ if seconds_until(deadline) == 0.0 => device.skip(&step.name(), OUT_OF_TIME),
        (Step::StartUp, _) => {
            let adapter = device.adapter.clone();
            let (engine, start_up) = watchdog.run(move |_| device::start(choice, adapter.as_ref(), &fixture))?;
            device.engine = Some(engine);
            device.start_up = Some(start_up);
        }
        (_, None) => device.skip(&step.name(), "the device did not start, or has hung"),
        (Step::Checks, Some(engine)) => {
            device.checks = watchdog.run(move |_| device::check(&engine))?;
            let wrong: Vec<_> = device.checks.iter().filter(|check| !check.ok).map(|check| check.kernels).collect();
            if !wrong.is_empty() {
                device.fail(&step.name(), format!("wrong answers from {}", wrong.join(", ")));
            }
        }
        (Step::Rate(workload), Some(engine)) => {
            let rate =
                watchdog.run(move |clock| rates::measure(workload, &engine, choice, &fixture, budget_s, clock))?;
            if let Some(parity) = rate.parity.as_ref().filter(|parity| !parity.ok) {
                let reason = format!("{} of {} answers are not the CPU's", parity.differing, parity.compared);
                device.fail(&step.name(), reason);
            }
            device.rates.push(rate);
        }
        (Step::Plan(case), Some(engine)) => plan(case, device, engine, fixture, watchdog, budget_s)?,
    }
    Ok(())
}

/// Times a plan, unless the device's smaller plans show that it would not end in time.
fn plan(
    case: Case,
    device: &mut Device,
    engine: Engine,
    fixture: Arc<Fixture>,
    mut watchdog: Watchdog,
    budget_s: f64,
) -> Result<()> {
    let name = Step::Plan(case).name();
    let predicted_s = case.predict(&device.plans);
    let left_s = seconds_until(watchdog.deadline);
    if let Some(seconds) = predicted_s.filter(|&seconds| seconds > left_s) {
        device.skip(&name, format!("it would take about {seconds:.0} s, and {left_s:.0} s were left"));
        return Ok(());
    }

    // A slow device may spend much of a plan on one batch of edges, and be silent meanwhile.
    watchdog.timeout += Duration::from_secs_f64(predicted_s.unwrap_or(0.0));
    let runs = fixture.runs;
    let is_warm = predicted_s.is_some();
    let trial = Trial { case, engine, choice: device.choice, device: device.name.clone(), is_warm, budget_s };
    let plan = watchdog.run(move |clock| trial.run(&fixture, clock))?;

    if case.is_short() && plan.times.times_s.len() < runs {
        device.skip(&format!("some runs of {name}"), "they would take more than their share of the time");
    }
    device.plans.push(plan);
    Ok(())
}
