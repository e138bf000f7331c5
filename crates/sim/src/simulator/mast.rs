//! The mast, with its encoders' error and its backlash.

use std::time::Duration;

use rand::RngExt;
use viewcast_core::{Pointing, Pose};
use viewcast_hal::{DeviceError, Mast, MastLimits, Reading};

use super::{Simulator, State};
use crate::SimSettings;

const SETTLING: Duration = Duration::from_millis(200);

impl Simulator {
    pub(crate) fn true_attitude(&self, &State { pose, encoders: read, play, .. }: &State) -> (Pose, Pointing) {
        let SimSettings { encoder_error, home, .. } = self.settings;
        let error = |from_home: f64, phase: f64| encoder_error * ((2.0 * from_home + phase).sin() - phase.sin());
        let pan = read.pan + error(read.pan - home.pan, self.phases[0]) + play[0];
        (pose, Pointing { pan, tilt: read.tilt + error(read.tilt - home.tilt, self.phases[1]) + play[1] })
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
        let from = state.encoders;
        let stalls = state.random.random_bool(stall_chance);
        let pan = target.pan - from.pan;
        let tilt = target.tilt - from.tilt;
        let slewing = Duration::try_from_secs_f64(pan.abs().max(tilt.abs()) / mast.slew_rate)
            .map_err(|_| DeviceError::OutOfRange)?;
        let done = state.clock.wait(slewing + SETTLING, timeout) * if stalls { 0.5 } else { 1.0 };
        state.encoders = Pointing { pan: from.pan + done * pan, tilt: from.tilt + done * tilt };
        if backlash > 0.0 {
            state.play = [(); 2].map(|()| backlash * state.normal());
        }
        match done {
            1.0 => state.clock.stamp(state.encoders),
            _ => Err(if stalls { DeviceError::Stalled } else { DeviceError::TimedOut }),
        }
    }

    fn read(&mut self, _: Duration) -> Reading<Pointing> {
        let state = self.state();
        state.clock.stamp(state.encoders)
    }

    /// Nothing moves between calls.
    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}
