//! The cameras, which see from where the rover really is.

use std::time::Duration;

use rand::RngExt;
use viewcast_core::Frame;
use viewcast_hal::{Camera, DeviceError, Optics, Reading};

use super::{Ground, Simulator};
use crate::{
    SimSettings,
    camera::{Exposure, expose},
    leaning_camera,
    stony::Eye,
};

impl Camera for Simulator {
    fn optics(&self) -> Optics {
        let is_stereo = !matches!(self.ground, Ground::Stony { is_stereo: false, .. });
        Optics::new(self.settings.rig.camera.clone(), is_stereo.then_some(self.settings.rig.baseline))
    }

    fn capture(&mut self, timeout: Duration) -> Reading<Frame> {
        let SimSettings { rig, noise, drop_chance, .. } = &self.settings;
        let mut state = self.state();
        state.clock.take(self.settings.exposure, timeout)?;
        if state.random.random_bool(*drop_chance) {
            return Err(DeviceError::Dropped);
        }
        let (pose, pointing) = self.true_attitude(&state);
        let off_model = || DeviceError::Failed("the simulated rover has left its elevation model".into());
        let world_from_body = self.world_from_body(pose).ok_or_else(off_model)?;
        let expose = |aside: f64| match &self.ground {
            Ground::Terrain(terrain) => match &terrain.elevation {
                Some(model) => leaning_camera::expose(terrain, model, rig, world_from_body, pointing, aside),
                None => expose(terrain, rig, pose, pointing, aside),
            },
            Ground::Stony { scene, tipping, .. } => {
                Eye::new(scene, rig, *tipping, pose, pointing, [aside, 0.0, 0.0]).expose()
            }
        };
        let left = expose(0.0);
        let right = self.optics().baseline.map(expose);
        let gain = left.gain();
        let mut read_out = |exposure: Exposure| {
            exposure
                .read_out(gain, *noise as f32, &mut state.random)
                .map_err(|fault| DeviceError::Failed(fault.to_string()))
        };
        let frame = Frame::new(read_out(left)?, right.map(read_out).transpose()?);
        state.clock.stamp(frame)
    }
}
