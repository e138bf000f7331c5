//! Times a piece of work repeatedly, and summarises the times and what a GPU did meanwhile.

use std::{collections::BTreeMap, time::Instant};

use anyhow::Result;
use serde::Serialize;
use viewcast_engine::Profile;

use super::watchdog::Clock;
use crate::report::min_max;

#[derive(Clone, Serialize)]
pub struct Times {
    pub median_s: f64,
    pub min_s: f64,
    pub max_s: f64,
    pub times_s: Vec<f64>,
}

/// GPU usage statistics. They come from one extra run, since timing each kernel slows it.
#[derive(Clone, Serialize)]
pub struct GpuWork {
    pub submissions: usize,
    pub dispatches: usize,
    pub uploaded_bytes: usize,
    pub downloaded_bytes: usize,
    pub kernels_s: BTreeMap<&'static str, f64>,
}

impl Times {
    /// Calls `run`, which returns its own time, `runs` times. It stops sooner if one more call would pass `budget_s` or
    /// the deadline.
    pub fn of(runs: usize, budget_s: f64, clock: &Clock, mut run: impl FnMut(usize) -> Result<f64>) -> Result<Self> {
        let started = Instant::now();
        let mut times_s = Vec::new();
        for index in 0..runs {
            let (seconds, spent_s) = timed(|| run(index));
            times_s.push(seconds?);
            if spent_s > clock.seconds_left().min(budget_s - started.elapsed().as_secs_f64()) {
                break;
            }
        }

        let [min_s, max_s] = min_max(times_s.iter().copied());
        Ok(Self { median_s: median(times_s.clone()).unwrap_or(0.0), min_s, max_s, times_s })
    }
}

impl From<Profile> for GpuWork {
    fn from(profile: Profile) -> Self {
        Self {
            submissions: profile.submissions,
            dispatches: profile.dispatches,
            uploaded_bytes: profile.uploaded,
            downloaded_bytes: profile.downloaded,
            kernels_s: profile.kernel_seconds,
        }
    }
}

/// Returns the result of `work`, and the seconds that it took.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    let result = work();
    (result, started.elapsed().as_secs_f64())
}

pub fn median(mut times: Vec<f64>) -> Option<f64> {
    times.sort_by(f64::total_cmp);
    Some((times[times.len().checked_sub(1)? / 2] + times[times.len() / 2]) / 2.0)
}
