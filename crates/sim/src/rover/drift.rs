//! Models the simulated rover's driving errors on a survey's long traverses: dead reckoning that drifts, and delays at
//! set times.

use std::{f64::consts::TAU, time::Duration};

use rand::RngExt;
use viewcast_hal::Move;

use super::base::{Motion, moved};
use crate::{
    clock::Clock,
    random::{Random, normal_f64},
};

/// The correlation length of the varying part of the error, in metres.
const CORRELATION_LENGTH: f64 = 30.0;
/// The standard deviation of that part, as a fraction of the maximum error.
const VARYING_SIGMA: f64 = 0.3;

/// A position error that is a constant bias plus a Gauss-Markov process. The heading has no error.
#[derive(Debug)]
pub(super) struct Drift {
    /// The maximum error, as a fraction of the distance.
    max_error: f64,
    /// The constant error ahead and to the left, as fractions of the maximum.
    bias: [f64; 2],
    /// The varying error, in the same units.
    varying: [f64; 2],
    /// The start and the length of each delay, in order. Both are in seconds, and starts count from the first move.
    delays: Vec<[f64; 2]>,
    first_move_time: Option<Duration>,
    /// A separate random generator, so that taking spectra does not change the drive.
    random: Random,
}

impl Drift {
    pub fn new(max_error: f64, mut delays: Vec<[f64; 2]>, mut random: Random) -> Self {
        delays.sort_by(|a, b| a[0].total_cmp(&b[0]));

        let magnitude = random.random_range(0.0..1.0);
        let (sin, cos) = random.random_range(0.0..TAU).sin_cos();
        let bias = [magnitude * cos, magnitude * sin];
        Self { max_error, bias, varying: [0.0; 2], delays, first_move_time: None, random }
    }

    /// Advances the clock for a move, and returns the fraction of it that the delays and the time-out allow.
    pub fn spend_with_delays(&mut self, clock: &mut Clock, duration: Duration, timeout: Duration) -> f64 {
        let first_move_time = *self.first_move_time.get_or_insert(clock.now());
        let start = (clock.now() - first_move_time).as_secs_f64();
        let deadline = start + timeout.as_secs_f64();

        let mut now = start;
        let mut remaining = duration.as_secs_f64();
        // A last delay that never starts lets the loop cover the time after the real ones.
        for [delay_start, delay_length] in self.delays.iter().copied().chain([[f64::INFINITY; 2]]) {
            let moving = remaining.min(delay_start.min(deadline) - now).max(0.0);
            now += moving;
            remaining -= moving;
            if remaining == 0.0 {
                break;
            }
            now = now.max((delay_start + delay_length).min(deadline));
        }

        clock.advance(Duration::try_from_secs_f64(now - start).unwrap_or(timeout));
        if remaining == 0.0 { 1.0 } else { 1.0 - remaining / duration.as_secs_f64() }
    }

    /// Carries out a move.
    pub fn apply(&mut self, motion: &mut Motion, command: Move) {
        match command {
            Move::Turn(angle) => {
                motion.odometry = moved(motion.odometry, 0.0, 0.0, angle);
                motion.true_pose = moved(motion.true_pose, 0.0, 0.0, angle);
            }
            Move::Drive(metres) => {
                let [error_ahead, error_left] = self.next_error(metres);
                motion.odometry = moved(motion.odometry, metres, 0.0, 0.0);
                motion.true_pose = moved(motion.true_pose, metres + error_ahead, error_left, 0.0);
                motion.true_distance += (metres + error_ahead).hypot(error_left);
            }
        }
    }

    /// Samples the error of a drive, in metres ahead and to the left.
    fn next_error(&mut self, metres: f64) -> [f64; 2] {
        let correlation = (-metres.abs() / CORRELATION_LENGTH).exp();
        let step_sigma = VARYING_SIGMA * (1.0 - correlation * correlation).sqrt();
        self.varying = self.varying.map(|error| correlation * error + step_sigma * normal_f64(&mut self.random));

        let ahead = self.bias[0] + self.varying[0];
        let left = self.bias[1] + self.varying[1];
        let scale = metres * self.max_error / ahead.hypot(left).max(1.0);
        [scale * ahead, scale * left]
    }
}
