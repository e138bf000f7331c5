//! Whole surveys on the simulated rover, with delays and faulty devices.

use std::time::Duration;

use viewcast::{
    Behaviour, LoopError, PlanError, Pose, Robot, Spectrum,
    hal::{Base, BaseLimits, DeviceError, Move, Reading, Spectrometer, SpectrometerLimits, Stamped},
    sim::Surveyor,
    survey::{Event, Sample, Strategy, Surveying, Traverse},
};

use crate::fixtures::*;

/// The straight drive takes 364 s.
const BUDGET: f64 = 900.0;
const STRATEGIES: [Strategy; 3] = [Strategy::Adaptive, Strategy::Coverage, Strategy::Transect];

#[test]
fn spectra_references_and_plans_keep_their_periods() {
    let run = Run::with(Strategy::Coverage, BUDGET, rover(|_| {}));
    run.assert_arrived_by(BUDGET);
    let spectra = run.times(|event| matches!(event, Event::Sampled { .. }));
    let gaps = spectra.windows(2).filter(|pair| (pair[1] - pair[0] - 7.0).abs() < 1e-6).count();
    assert!((120..=129).contains(&spectra.len()) && gaps > 100, "{spectra:?}");
    let references = run.times(|event| *event == Event::Calibrated);
    assert!(references.len() == 2 && (references[0] - 433.5).abs() <= 3.5, "{references:?}");
    assert!(run.steps.last().unwrap().time > 0.98 * BUDGET);

    let plans =
        Run::with(Strategy::Adaptive, BUDGET, rover(|_| {})).times(|event| matches!(event, Event::Planned { .. }));
    assert!(plans.len() >= 4 && plans.windows(2).all(|pair| pair[1] - pair[0] < 198.0), "{plans:?}");
}

#[test]
fn after_any_delay_the_rover_arrives_in_time_if_a_straight_drive_would() {
    let mut outcomes = [0; 2];
    for (strategy, from) in
        STRATEGIES.into_iter().flat_map(|strategy| [3.0, 200.0, 350.0, 700.0].map(|from| (strategy, from)))
    {
        let undisturbed = Run::with(strategy, BUDGET, rover(|_| {}));
        let Some(next) = undisturbed.steps.iter().find(|step| step.time > from) else { continue };
        // The move in hand is finished first, so the rover is free again at that move's end.
        let Pose { x, y, .. } = next.pose;
        let spare = BUDGET - next.time - distance([x, y], corridor().goal()) / 0.33;
        for (lasting, is_possible) in [(spare / 2.0, true), (spare - 6.0, true), (spare + 15.0, false)] {
            let run = Run::with(strategy, BUDGET, rover(|settings| settings.delays = vec![[from, lasting.max(0.0)]]));
            outcomes[usize::from(is_possible)] += 1;
            if is_possible {
                run.assert_arrived_by(BUDGET);
            } else {
                let is_late = matches!(run.error, Some(LoopError::Plan(PlanError::Infeasible { limit: "budget", .. })));
                assert!(is_late && (run.steps.last().unwrap().time - BUDGET).abs() < 0.01, "{:?}", run.error);
            }
        }
    }
    assert!(outcomes[0] > 8 && outcomes[1] > 16);
}

#[test]
fn hitches_leave_no_tiny_drives_and_do_not_cost_the_goal() {
    // They end just before a white reference is due, with too little time left for it.
    let hitches = (0..11).map(|hitch| [300.0 + 10.0 * f64::from(hitch), 6.0]).collect();
    let run = Run::with(Strategy::Transect, 438.0, rover(|settings| settings.delays = hitches));
    run.assert_arrived_by(438.0);
    let moves = run.steps.windows(2).filter(|pair| pair[1].event == Event::Moved);
    assert!(moves.filter(|pair| pair[1].time - pair[0].time < 0.2).count() <= 1);
}

#[test]
fn a_rover_that_is_stuck_does_not_plan_again_and_again() {
    let run = Run::with(Strategy::Adaptive, BUDGET, rover(|settings| settings.delays = vec![[100.0, 300.0]]));
    run.assert_arrived_by(BUDGET);
    let plans = run.times(|event| matches!(event, Event::Planned { .. }));
    assert!(plans.len() <= 6 && plans.iter().any(|&time| (400.0..425.0).contains(&time)), "{plans:?}");
}

#[test]
fn a_budget_that_only_just_allows_the_straight_drive_is_met_and_a_smaller_one_refused() {
    let needed = 120.0 / 0.33;
    STRATEGIES
        .into_iter()
        .for_each(|strategy| Run::with(strategy, needed + 0.01, rover(|_| {})).assert_arrived_by(needed + 0.01));
    let refused =
        Traverse::new(planner(None, &settings(Strategy::Adaptive)), rover(|_| {}), rover(|_| {}), needed - 0.01);
    assert!(refused.unwrap_err().to_string().contains("the straight drive to the goal takes 363.7 s"));
}

#[test]
fn a_sample_lies_where_the_spectrometer_looks() {
    let rover = rover(|settings| settings.spot_ahead = 3.5);
    let mut settings = settings(Strategy::Coverage);
    settings.spot_ahead = 3.5;
    let run = Run::by(Traverse::new(planner(None, &settings), rover.clone(), rover, BUDGET).unwrap());
    let error = |sample: &Sample| (sample.shape[2] - waves().values()[grid().cell_at(sample.position)]).abs();
    assert!(run.planner.samples().iter().filter(|&sample| error(sample) > 1e-6).count() <= 2, "only on a cell's edge");
}

#[test]
fn a_survey_starts_from_any_pose_and_allows_for_a_detour_by_another() {
    let start = Pose { x: 70.0, y: 33.0, heading: 2.5 };
    let rover = Surveyor::new(cube(&waves()), start, &Default::default()).unwrap();
    let mut robot = Robot::without_mast(rover.clone()).with_spectrometer(rover.clone()).with_pose(start);
    // That is too little for the whole corridor.
    let budget = 330.0;
    let mut surveying = Surveying::new(planner(None, &settings(Strategy::Adaptive)), &mut robot, budget).unwrap();
    let started = robot.time();

    let mut steps = Vec::new();
    while let Some(step) = surveying.step(&mut robot).unwrap() {
        steps.push(step);
        if steps.len() == 10 {
            robot.go_to([85.0, 12.0]).unwrap();
        }
    }
    let end = rover.true_pose();
    assert!(distance([end.x, end.y], corridor().goal()) <= 0.25 && robot.seconds_since(started) <= budget, "{end:?}");
    assert!(steps[10].time - steps[9].time > 50.0, "the detour counts against the budget");

    let planner = surveying.into_planner();
    let is_true = |sample: &&Sample| (sample.shape[2] - waves().values()[grid().cell_at(sample.position)]).abs() < 1e-6;
    assert!(planner.samples().len() > 25 && planner.samples().iter().filter(|it| !is_true(it)).count() <= 2);
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    Slow,
    Crawls,
    Veers,
    Settles,
    TurnsShort,
    Stalls,
    ClockStands,
    DropsSpectra,
    LosesReferences,
    Crashes,
}

#[derive(Clone)]
struct Faulty {
    rover: Surveyor,
    fault: Fault,
    calls: u32,
}

impl Faulty {
    fn drive(fault: Fault) -> Run {
        let speed = match fault {
            Fault::Slow => 0.25,
            Fault::Crawls => 0.14,
            _ => 0.33,
        };
        let faulty = Self { rover: rover(|settings| settings.base.speed = speed), fault, calls: 0 };
        Run::by(Traverse::new(planner(None, &settings(Strategy::Coverage)), faulty.clone(), faulty, BUDGET).unwrap())
    }
}

impl Base for Faulty {
    fn limits(&self) -> BaseLimits {
        BaseLimits::new(0.33, 30f64.to_radians())
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        self.calls += 1;
        match (self.fault, motion) {
            (Fault::Stalls, _) if self.calls > 20 => Err(DeviceError::Stalled),
            (Fault::ClockStands, _) => self.read(timeout),
            (Fault::Veers, Move::Drive(_)) => {
                self.rover.travel(motion, timeout).and(self.rover.travel(Move::Turn(0.03), timeout))
            }
            (Fault::Settles, _) => {
                [motion, Move::Turn(0.2), Move::Turn(-0.2)].map(|it| self.rover.travel(it, timeout))[2].clone()
            }
            (Fault::TurnsShort, Move::Turn(angle)) => self.rover.travel(Move::Turn(0.85 * angle), timeout),
            _ => self.rover.travel(motion, timeout),
        }
    }

    fn read(&mut self, timeout: Duration) -> Reading<Pose> {
        self.rover.read(timeout)
    }

    fn halt(&mut self, timeout: Duration) -> Result<(), DeviceError> {
        self.rover.halt(timeout)
    }
}

impl Spectrometer for Faulty {
    fn limits(&self) -> SpectrometerLimits {
        Spectrometer::limits(&self.rover)
    }

    fn measure(&mut self, timeout: Duration) -> Reading<Spectrum> {
        self.calls += 1;
        let reading = self.rover.measure(timeout);
        assert!(self.fault != Fault::Crashes || self.calls < 20, "the fault under test");
        if self.fault == Fault::DropsSpectra && self.calls.is_multiple_of(2) {
            Err(DeviceError::Dropped)
        } else {
            reading
        }
    }

    fn calibrate(&mut self, timeout: Duration) -> Reading<()> {
        let Stamped { time, value } = self.rover.calibrate(timeout)?;
        if self.fault == Fault::LosesReferences && self.calls > 0 {
            Err(DeviceError::TimedOut)
        } else {
            Ok(Stamped { time, value })
        }
    }
}

#[test]
fn a_rover_that_is_slow_or_loses_readings_still_arrives_in_time() {
    for fault in [
        Fault::Slow,
        Fault::Crawls,
        Fault::Veers,
        Fault::Settles,
        Fault::TurnsShort,
        Fault::DropsSpectra,
        Fault::LosesReferences,
    ] {
        let run = Faulty::drive(fault);
        run.assert_arrived_by(BUDGET);
        let missed = run.times(|event| matches!(event, Event::Missed(_))).len();
        assert_eq!(missed > 2, matches!(fault, Fault::DropsSpectra | Fault::LosesReferences), "{fault:?}");
        assert!(run.planner.samples().len() > 55, "{fault:?}");
    }
}

#[test]
fn a_device_that_fails_for_good_stops_the_rover_and_loses_no_spectrum() {
    for (fault, words) in [
        (Fault::Stalls, "the base failed: it stalled"),
        (Fault::ClockStands, "clock stands still"),
        (Fault::Crashes, "the spectrometer failed: its driver crashed"),
    ] {
        let run = Faulty::drive(fault);
        let taken = run.times(|event| matches!(event, Event::Sampled { .. })).len();
        assert!(run.error.unwrap().to_string().contains(words) && taken > 0, "{fault:?}");
        assert_eq!(run.planner.samples().len(), taken);
    }
}
