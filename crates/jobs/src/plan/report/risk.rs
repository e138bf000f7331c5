//! The levels of a step's risk, and their colours.

use crate::{
    plan::forecast::Forecast,
    report::{RISK, WHITE},
};

const MIN_RAISED_CHANCE: f64 = 0.01;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Risk {
    Low,
    Raised,
    High,
    Fails,
}

impl Risk {
    pub const ALL: [Self; 4] = [Self::Low, Self::Raised, Self::High, Self::Fails];

    pub fn of(forecast: &Forecast, step: usize) -> Self {
        if forecast.steps[step].fails {
            Self::Fails
        } else if forecast.steps[step].at_risk {
            Self::High
        } else if forecast.drift.steps[step].failure_chance >= MIN_RAISED_CHANCE {
            Self::Raised
        } else {
            Self::Low
        }
    }

    /// Each is darker than the last, so the order shows without colour vision too.
    pub fn colour(self) -> &'static str {
        match self {
            Self::Low => WHITE,
            Self::Raised => "#ffe14d",
            Self::High => "#ff8c1a",
            Self::Fails => RISK,
        }
    }

    pub fn name(self) -> String {
        let percent = 100.0 * MIN_RAISED_CHANCE;
        match self {
            Self::Low => format!("under {percent}% chance of failing"),
            Self::Raised => format!("{percent}% or more"),
            Self::High => "at risk".into(),
            Self::Fails => "expected to fail".into(),
        }
    }
}
