//! The wheels, which slip, and stall at a rock.

use std::time::Duration;

use rand::RngExt;
use viewcast_core::Pose;
use viewcast_hal::{Base, BaseLimits, DeviceError, Move, Reading};

use super::{Ground, Simulator};

/// Metres of rock ahead that stop the wheels.
const CLIMB: f64 = 0.3;
/// Metres driven between two checks for such a rock.
const STRIDE: f64 = 0.05;

impl Simulator {
    fn is_blocked(&self, pose: Pose, forwards: bool) -> bool {
        let Ground::Terrain(terrain) = &self.ground else { return false };
        let Some(world_from_body) = self.world_from_body(pose) else { return true };
        let [along, [right, left], _] = self.settings.rig.body;
        (0..=8).any(|i| {
            let across = right + (left - right) * f64::from(i) / 8.0;
            let [x, y, z] = world_from_body.apply([along[usize::from(forwards)], across, 0.0]);
            terrain.height([x, y]) - z > CLIMB
        })
    }

    /// The share of a stride that is level, and not up or down a slope.
    fn level_share(&self, pose: Pose) -> f64 {
        self.world_from_body(pose).map_or(1.0, |body| (1.0 - body.rotation[2][0].powi(2)).sqrt())
    }
}

impl Base for Simulator {
    fn limits(&self) -> BaseLimits {
        self.settings.base
    }

    fn travel(&mut self, motion: Move, timeout: Duration) -> Reading<Pose> {
        let (needed, slip, mut state) = (self.settings.base.duration(motion)?, self.settings.slip, self.state());
        let (done, grip) = (state.clock.wait(needed, timeout), 1.0 - slip * state.random.random_range(0.4..1.6));
        match motion {
            Move::Turn(angle) => {
                state.wheels = moved(state.wheels, 0.0, 0.0, done * angle);
                state.pose = moved(state.pose, 0.0, 0.0, done * angle * grip);
            }
            Move::Drive(metres) => {
                let strides = (done * metres.abs() / STRIDE).ceil().min(1e6);
                let (stride, skid, veer) =
                    (done * metres / strides, 0.2 * slip * state.normal(), 0.2 * slip * state.normal());
                for _ in 0..strides as u32 {
                    let level = self.level_share(state.pose);
                    let next = moved(state.pose, stride * grip * level, stride * skid, stride * veer);
                    if self.is_blocked(next, metres > 0.0) {
                        return Err(DeviceError::Stalled);
                    }
                    state.driven += (next.x - state.pose.x).hypot(next.y - state.pose.y) / level;
                    (state.pose, state.wheels) = (next, moved(state.wheels, stride, 0.0, 0.0));
                }
            }
        }
        if done < 1.0 { Err(DeviceError::TimedOut) } else { state.clock.stamp(state.wheels) }
    }

    fn read(&mut self, _: Duration) -> Reading<Pose> {
        let state = self.state();
        state.clock.stamp(state.wheels)
    }

    /// Nothing moves between calls.
    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

pub(crate) fn moved(Pose { x, y, heading }: Pose, ahead: f64, left: f64, turn: f64) -> Pose {
    let (sin, cos) = heading.sin_cos();
    Pose { x: x + ahead * cos - left * sin, y: y + ahead * sin + left * cos, heading: heading + turn }
}
