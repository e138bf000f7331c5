//! Implements the simulated rover's pan-tilt mast, with slew time, stalls, encoder error and backlash.

use std::time::Duration;

use rand::RngExt;
use viewcast_core::Pointing;
use viewcast_hal::{DeviceError, Mast, MastLimits, Reading};

use super::{SimSettings, Simulator, State};
use crate::random::normal_f64;

const SETTLING_TIME: Duration = Duration::from_millis(200);

impl Simulator {
    /// Where the mast really points: the encoders' reading, plus their error and the backlash.
    pub(super) fn true_pointing(&self, state: &State) -> Pointing {
        if let Some(pointing) = self.fixed_pointing {
            return pointing;
        }
        let SimSettings { encoder_error, home, .. } = self.settings;
        let true_angle = |axis: usize, reading: f64, home: f64| {
            let phase = self.encoder_phases[axis];
            let error = encoder_error * ((2.0 * (reading - home) + phase).sin() - phase.sin());
            reading + error + state.backlash_offsets[axis]
        };
        Pointing {
            pan: true_angle(0, state.encoders.pan, home.pan),
            tilt: true_angle(1, state.encoders.tilt, home.tilt),
        }
    }
}

impl Mast for Simulator {
    fn limits(&self) -> MastLimits {
        self.settings.mast
    }

    fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing> {
        let SimSettings { mast, stall_chance, backlash, .. } = self.settings;
        mast.check(target)?;
        let mut state = self.state();
        let stalls = state.random.random_bool(stall_chance);

        let from = state.encoders;
        let pan_change = target.pan - from.pan;
        let tilt_change = target.tilt - from.tilt;
        let slew_seconds = pan_change.abs().max(tilt_change.abs()) / mast.slew_rate;
        let slew_time = Duration::try_from_secs_f64(slew_seconds).map_err(|_| DeviceError::OutOfRange)?;

        let completed = state.clock.spend_part(slew_time + SETTLING_TIME, timeout) * if stalls { 0.5 } else { 1.0 };
        state.encoders = Pointing { pan: from.pan + completed * pan_change, tilt: from.tilt + completed * tilt_change };
        if backlash > 0.0 {
            state.backlash_offsets = std::array::from_fn(|_| backlash * normal_f64(&mut state.random));
        }

        if stalls {
            Err(DeviceError::Stalled)
        } else if completed < 1.0 {
            Err(DeviceError::TimedOut)
        } else {
            state.clock.stamp(state.encoders)
        }
    }

    fn read(&mut self, _: Duration) -> Reading<Pointing> {
        let state = self.state();
        state.clock.stamp(state.encoders)
    }

    /// There is nothing to stop, since nothing moves between calls.
    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}
