//! The wheels, which slip, and stall at a rock.

use std::{f64::consts::TAU, time::Duration};

use rand::RngExt;
use viewcast_core::Pose;
use viewcast_hal::{Base, BaseLimits, DeviceError, Move, Reading};

use super::{Ground, Simulator};

/// A rock stops the body if it is higher than this share of the body's top.
const CLIMB: f64 = 2.0 / 3.0;
/// Metres driven, and radians turned, between two checks for such a rock.
const STRIDE: f64 = 0.05;
const TURN_STRIDE: f64 = 0.05;
/// Points along each side of the body that are checked.
const OUTLINE: u32 = 16;

impl Simulator {
    /// Fails where the body's outline would touch a rock, or a wheel would meet a step or leave the known ground.
    fn check_way(&self, pose: Pose) -> Result<(), DeviceError> {
        let Ground::Terrain(terrain) = &self.ground else { return Ok(()) };
        let Some(world_from_body) = self.world_from_body(pose) else {
            let Pose { x, y, .. } = pose;
            let problem = format!("at ({x:.2}, {y:.2}) a wheel would be over a hole in the elevation model, or off it");
            return Err(DeviceError::Failed(problem));
        };
        let [[back, front], [right, left], [_, top]] = self.settings.rig.body;
        let outline = (0..=OUTLINE).flat_map(|step| {
            let share = f64::from(step) / f64::from(OUTLINE);
            let along = back + (front - back) * share;
            let across = right + (left - right) * share;
            [[along, right], [along, left], [back, across], [front, across]]
        });
        let climb = CLIMB * top.max(0.05 * self.settings.rig.camera_height);
        let above_body = |[along, across]: [f64; 2]| {
            let [x, y, z] = world_from_body.apply([along, across, 0.0]);
            terrain.height([x, y]) - z
        };

        // A body that leans would be lifted over a step before its outline met it.
        let [fore, aside] = self.settings.wheels;
        let is_at_step = |[along, across]: [f64; 2]| {
            (above_body([along + 0.25 * fore, across]) - above_body([along - 0.25 * fore, across])).abs() > climb
        };
        let wheels = [[fore, aside], [fore, -aside], [-fore, aside], [-fore, -aside]];
        let is_stopped = terrain.has_elevation_model() && wheels.into_iter().any(is_at_step);
        if is_stopped || outline.map(above_body).any(|height| height > climb) {
            Err(DeviceError::Stalled)
        } else {
            Ok(())
        }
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
        let needed = self.settings.base.duration(motion)?;
        let slip = self.settings.slip;
        let mut state = self.state();
        let done = state.clock.wait(needed, timeout);
        let grip = 1.0 - slip * state.random.random_range(0.4..1.6);
        match motion {
            Move::Turn(angle) => {
                let strides = ((done * angle).abs().min(TAU) / TURN_STRIDE).ceil() as u32;
                let turned = |stride: u32| done * angle * grip * f64::from(stride) / f64::from(strides);
                (1..=strides).try_for_each(|stride| self.check_way(moved(state.pose, 0.0, 0.0, turned(stride))))?;
                state.wheels = moved(state.wheels, 0.0, 0.0, done * angle);
                state.pose = moved(state.pose, 0.0, 0.0, done * angle * grip);
            }
            Move::Drive(metres) => {
                let strides = (done * metres.abs() / STRIDE).ceil().min(1e6);
                let stride = done * metres / strides;
                let skid = 0.2 * slip * state.normal();
                let veer = 0.2 * slip * state.normal();
                for _ in 0..strides as u32 {
                    let level = self.level_share(state.pose);
                    let next = moved(state.pose, stride * grip * level, stride * skid, stride * veer);
                    self.check_way(next)?;
                    state.driven += (next.x - state.pose.x).hypot(next.y - state.pose.y) / level;
                    state.pose = next;
                    state.wheels = moved(state.wheels, stride, 0.0, 0.0);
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
