use std::time::Duration;

use viewcast::{
    LoopError, PlanError, Pose, Spectrum,
    hal::{Base, BaseLimits, DeviceError, Move, Reading, Spectrometer, SpectrometerLimits, Stamped},
    sim::Surveyor,
    survey::{Event, Strategy, Traverse},
};

use crate::fixtures::*;

/// The straight drive takes 364 s.
const BUDGET: f64 = 900.0;
const STRATEGIES: [Strategy; 3] = [Strategy::Adaptive, Strategy::Coverage, Strategy::Transect];

#[test]
fn spectra_references_and_plans_keep_their_periods() {
    let driven = Driven::with(Strategy::Coverage, BUDGET, rover(|_| {}));
    driven.assert_arrived_by(BUDGET);
    let spectra = driven.times(|event| matches!(event, Event::Sampled { .. }));
    let gaps = spectra.windows(2).filter(|pair| (pair[1] - pair[0] - 7.0).abs() < 1e-6).count();
    assert!((120..=129).contains(&spectra.len()) && gaps > 100, "{spectra:?}");
    let references = driven.times(|event| *event == Event::Calibrated);
    assert!(references.len() == 2 && (references[0] - 433.5).abs() <= 3.5, "{references:?}");
    assert!(driven.steps.last().unwrap().time > 0.98 * BUDGET);

    let plans =
        Driven::with(Strategy::Adaptive, BUDGET, rover(|_| {})).times(|event| matches!(event, Event::Planned { .. }));
    assert!(plans.len() >= 4 && plans.windows(2).all(|pair| pair[1] - pair[0] < 198.0), "{plans:?}");
}

#[test]
fn after_any_delay_the_rover_arrives_in_time_if_a_straight_drive_would() {
    let mut outcomes = [0; 2];
    for (strategy, from) in
        STRATEGIES.into_iter().flat_map(|strategy| [3.0, 200.0, 350.0, 700.0].map(|from| (strategy, from)))
    {
        let undisturbed = Driven::with(strategy, BUDGET, rover(|_| {}));
        let Some(next) = undisturbed.steps.iter().find(|step| step.time > from) else { continue };
        // The move in hand is finished first, so the rover is free again at that move's end.
        let Pose { x, y, .. } = next.pose;
        let spare = BUDGET - next.time - distance([x, y], corridor().goal()) / 0.33;
        for (lasting, is_possible) in [(spare / 2.0, true), (spare - 6.0, true), (spare + 15.0, false)] {
            let driven =
                Driven::with(strategy, BUDGET, rover(|settings| settings.delays = vec![[from, lasting.max(0.0)]]));
            outcomes[usize::from(is_possible)] += 1;
            if is_possible {
                driven.assert_arrived_by(BUDGET);
            } else {
                let is_late =
                    matches!(driven.fault, Some(LoopError::Plan(PlanError::Infeasible { limit: "budget", .. })));
                assert!(is_late && (driven.steps.last().unwrap().time - BUDGET).abs() < 0.01, "{:?}", driven.fault);
            }
        }
    }
    assert!(outcomes[0] > 8 && outcomes[1] > 16);
}

#[test]
fn hitches_leave_no_tiny_drives_and_do_not_cost_the_goal() {
    // They end just before a white reference is due, with too little time left for it.
    let hitches = (0..11).map(|hitch| [300.0 + 10.0 * f64::from(hitch), 6.0]).collect();
    let driven = Driven::with(Strategy::Transect, 438.0, rover(|settings| settings.delays = hitches));
    driven.assert_arrived_by(438.0);
    let moves = driven.steps.windows(2).filter(|pair| pair[1].event == Event::Moved);
    assert!(moves.filter(|pair| pair[1].time - pair[0].time < 0.2).count() <= 1);
}

#[test]
fn a_rover_that_is_stuck_does_not_plan_again_and_again() {
    let driven = Driven::with(Strategy::Adaptive, BUDGET, rover(|settings| settings.delays = vec![[100.0, 300.0]]));
    driven.assert_arrived_by(BUDGET);
    let plans = driven.times(|event| matches!(event, Event::Planned { .. }));
    assert!(plans.len() <= 6 && plans.iter().any(|&time| (400.0..425.0).contains(&time)), "{plans:?}");
}

#[test]
fn a_budget_that_only_just_allows_the_straight_drive_is_met_and_a_smaller_one_refused() {
    let needed = 120.0 / 0.33;
    STRATEGIES
        .into_iter()
        .for_each(|strategy| Driven::with(strategy, needed + 0.01, rover(|_| {})).assert_arrived_by(needed + 0.01));
    let refusal =
        Traverse::new(planner(None, &settings(Strategy::Adaptive)), rover(|_| {}), rover(|_| {}), needed - 0.01);
    assert!(refusal.unwrap_err().to_string().contains("the straight drive to the goal takes 363.7 s"));
}

#[test]
fn a_sample_lies_where_the_spectrometer_looks() {
    let rover = rover(|settings| settings.spot_ahead = 3.5);
    let mut settings = settings(Strategy::Coverage);
    settings.spot_ahead = 3.5;
    let driven = Driven::by(Traverse::new(planner(None, &settings), rover.clone(), rover, BUDGET).unwrap());
    let error =
        |sample: &viewcast::survey::Sample| (sample.shape[2] - waves().values()[grid().cell_at(sample.position)]).abs();
    assert!(
        driven.planner.samples().iter().filter(|&sample| error(sample) > 1e-6).count() <= 2,
        "only on a cell's edge"
    );
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Flaw {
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
struct Flawed {
    rover: Surveyor,
    flaw: Flaw,
    calls: u32,
}

impl Flawed {
    fn drive(flaw: Flaw) -> Driven {
        let speed = match flaw {
            Flaw::Slow => 0.25,
            Flaw::Crawls => 0.14,
            _ => 0.33,
        };
        let flawed = Self { rover: rover(|settings| settings.base.speed = speed), flaw, calls: 0 };
        Driven::by(Traverse::new(planner(None, &settings(Strategy::Coverage)), flawed.clone(), flawed, BUDGET).unwrap())
    }
}

impl Base for Flawed {
    fn limits(&self) -> BaseLimits {
        BaseLimits::new(0.33, 30f64.to_radians())
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        self.calls += 1;
        match (self.flaw, motion) {
            (Flaw::Stalls, _) if self.calls > 20 => Err(DeviceError::Stalled),
            (Flaw::ClockStands, _) => self.read(timeout),
            (Flaw::Veers, Move::Drive(_)) => {
                self.rover.travel(motion, timeout).and(self.rover.travel(Move::Turn(0.03), timeout))
            }
            (Flaw::Settles, _) => {
                [motion, Move::Turn(0.2), Move::Turn(-0.2)].map(|it| self.rover.travel(it, timeout))[2].clone()
            }
            (Flaw::TurnsShort, Move::Turn(angle)) => self.rover.travel(Move::Turn(0.85 * angle), timeout),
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

impl Spectrometer for Flawed {
    fn limits(&self) -> SpectrometerLimits {
        Spectrometer::limits(&self.rover)
    }

    fn measure(&mut self, timeout: Duration) -> Reading<Spectrum> {
        self.calls += 1;
        let reading = self.rover.measure(timeout);
        assert!(self.flaw != Flaw::Crashes || self.calls < 20, "the flaw under test");
        if self.flaw == Flaw::DropsSpectra && self.calls.is_multiple_of(2) {
            Err(DeviceError::Dropped)
        } else {
            reading
        }
    }

    fn calibrate(&mut self, timeout: Duration) -> Reading<()> {
        let Stamped { time, value } = self.rover.calibrate(timeout)?;
        if self.flaw == Flaw::LosesReferences && self.calls > 0 {
            Err(DeviceError::TimedOut)
        } else {
            Ok(Stamped { time, value })
        }
    }
}

#[test]
fn a_rover_that_is_slow_or_loses_readings_still_arrives_in_time() {
    for flaw in [
        Flaw::Slow,
        Flaw::Crawls,
        Flaw::Veers,
        Flaw::Settles,
        Flaw::TurnsShort,
        Flaw::DropsSpectra,
        Flaw::LosesReferences,
    ] {
        let driven = Flawed::drive(flaw);
        driven.assert_arrived_by(BUDGET);
        let missed = driven.times(|event| matches!(event, Event::Missed(_))).len();
        assert_eq!(missed > 2, matches!(flaw, Flaw::DropsSpectra | Flaw::LosesReferences), "{flaw:?}");
        assert!(driven.planner.samples().len() > 55, "{flaw:?}");
    }
}

#[test]
fn a_device_that_fails_for_good_stops_the_rover_and_loses_no_spectrum() {
    for (flaw, words) in [
        (Flaw::Stalls, "the base failed: it stalled"),
        (Flaw::ClockStands, "clock stands still"),
        (Flaw::Crashes, "the spectrometer failed: its driver crashed"),
    ] {
        let driven = Flawed::drive(flaw);
        let taken = driven.times(|event| matches!(event, Event::Sampled { .. })).len();
        assert!(driven.fault.unwrap().to_string().contains(words) && taken > 0, "{flaw:?}");
        assert_eq!(driven.planner.samples().len(), taken);
    }
}
