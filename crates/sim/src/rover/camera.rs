//! Implements the simulated rover's cameras, which render the world from the mast's true pose and add noise and dropped
//! frames.

use std::time::Duration;

use rand::RngExt;
use viewcast_core::Frame;
use viewcast_hal::{Camera, DeviceError, Optics, Reading};

use super::{Simulator, State, world::Ground};
use crate::{render::Exposure, stony::Viewpoint};

impl Simulator {
    /// The viewpoint at `offset` metres in the left camera's frame. `None` unless the ground is a scene of stones.
    pub(super) fn stony_viewpoint(&self, state: &State, offset: [f64; 3]) -> Option<Viewpoint<'_>> {
        let Ground::Stony { scene, tilt_sigma } = &self.world.ground else { return None };
        let pointing = self.true_pointing(state);
        Some(Viewpoint::new(scene, &self.settings.rig, *tilt_sigma, state.motion.true_pose, pointing, offset))
    }

    /// Renders the light that reaches a camera `right_offset` metres to the right of the left one.
    fn expose(&self, state: &State, right_offset: f64) -> Result<Exposure, DeviceError> {
        let Ground::Terrain(terrain) = &self.world.ground else {
            return match self.stony_viewpoint(state, [right_offset, 0.0, 0.0]) {
                Some(viewpoint) => Ok(viewpoint.expose()),
                None => Err(DeviceError::Failed("the simulated world has no ground for a camera to see".into())),
            };
        };

        let pose = state.motion.true_pose;
        let Some(world_from_body) = self.world_from_body(pose) else {
            return Err(DeviceError::Failed("the simulated rover has left its elevation model".into()));
        };
        Ok(terrain.expose(&self.settings.rig, pose, world_from_body, self.true_pointing(state), right_offset))
    }
}

impl Camera for Simulator {
    fn optics(&self) -> Optics {
        let rig = &self.settings.rig;
        Optics::new(rig.camera.clone(), self.is_stereo.then_some(rig.baseline))
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        let mut state = self.state();
        state.clock.spend(self.settings.exposure, timeout)?;
        if state.random.random_bool(self.settings.drop_chance) {
            return Err(DeviceError::Dropped);
        }

        let left = self.expose(&state, 0.0)?;
        let right = self.optics().baseline.map(|baseline| self.expose(&state, baseline)).transpose()?;

        // Both cameras use the left one's gain.
        let gain = left.auto_gain();
        let mut read_out = |exposure: Exposure| {
            let image = exposure.read_out(gain, self.settings.noise as f32, &mut state.random);
            image.map_err(|error| DeviceError::Failed(error.to_string()))
        };
        let frame = Frame::new(read_out(left)?, right.map(read_out).transpose()?);
        state.clock.stamp(frame)
    }
}
