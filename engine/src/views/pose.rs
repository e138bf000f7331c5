//! [`CameraPose`] is the engine's internal form of a view: the camera's pose relative to the map, and the options that
//! decide how it is rendered. It also provides the view's cache key and noise seed.

use nalgebra::{Matrix3, Vector3};
use viewcast_core::{InvalidInput, Transform, View};
use viewcast_shaders::constants::HASH_INCREMENT;

use super::{mounting, scene::Scene};
use crate::EngineError;

/// The minimum height of a camera above the ground, in metres.
const MIN_HEIGHT_ABOVE_GROUND: f64 = 1e-4;

/// A cache key, which is equal only for poses that give the same image.
pub(crate) type CacheKey = [u64; 12];

/// A camera's pose relative to the map, which keeps the kernels' numbers small wherever the map lies.
#[derive(Clone, Copy, Debug)]
pub struct CameraPose {
    /// Metres east and north of the map's lower-left corner.
    pub(crate) position: [f64; 2],
    /// The camera's z in the world.
    pub(crate) height: f64,
    /// The camera's height above the ground directly below it, in metres.
    pub(crate) height_above_ground: f64,
    /// The level unit vector that the camera faces.
    pub(crate) ahead: [f64; 2],
    /// The sine and cosine of the tilt.
    pub(crate) tilt: [f64; 2],
    /// The sine and cosine of the roll.
    pub(crate) roll: [f64; 2],
    /// The camera's pose on the rover's chassis, if the view is a rover's.
    pub(crate) body_from_camera: Option<Transform>,
    pub(crate) masks_body: bool,
    /// Whether synthetic fine texture is added to a coarse map.
    pub(crate) has_detail: bool,
    /// Whether the sensor noise is sampled independently of the noise that the planner's search saw.
    has_fresh_noise: bool,
    /// Gives different noise to views that differ only in an explicit height or roll.
    noise_salt: Option<u64>,
}

impl CameraPose {
    /// Rejects a view that is not valid, stands on unknown heights, or is under the ground.
    pub fn new(scene: &Scene, view: &View) -> Result<Self, InvalidInput> {
        view.validate()?;
        let (camera, body_from_camera) = mounting::camera_of(scene, view)?;
        let height = camera.z.unwrap_or(scene.settings.camera_height);
        let ground = scene.heights.as_ref().map_or(Some(0.0), |heights| heights.at([camera.x, camera.y]));
        if let Some(ground) = ground.filter(|ground| height - ground < MIN_HEIGHT_ABOVE_GROUND) {
            let problem = format!(
                "is under the ground: at ({:.3}, {:.3}) its z is {height:.3} m, and the ground's is {ground:.3} m",
                camera.x, camera.y
            );
            return Err(InvalidInput::new("the camera", problem));
        }

        let (north, east) = camera.yaw().sin_cos();
        Ok(Self {
            position: [camera.x - scene.origin[0], camera.y - scene.origin[1]],
            height,
            height_above_ground: ground.map_or(scene.settings.camera_height, |ground| height - ground),
            ahead: [east, north],
            tilt: camera.tilt.sin_cos().into(),
            roll: camera.roll.sin_cos().into(),
            body_from_camera,
            masks_body: scene.settings.mask_body && body_from_camera.is_some(),
            has_detail: false,
            has_fresh_noise: false,
            noise_salt: (view.z.is_some_and(|z| z != scene.settings.camera_height) || view.roll != 0.0)
                .then(|| ((height * 4096.0).round() as i64 as u64) << 20 ^ (view.roll * 4096.0).round() as i64 as u64),
        })
    }

    /// Like [`new`](Self::new) for one view of a list, whose index an error names.
    pub(crate) fn of_listed(scene: &Scene, views: &[View], index: usize) -> Result<Self, InvalidInput> {
        Self::new(scene, &views[index]).map_err(|error| of_view(index, &error))
    }

    /// The same camera, rendered as realistically as possible: with the rover's chassis blocking the view, and with
    /// synthetic detail added to a coarse map.
    pub(crate) fn for_drift(self, scene: &Scene) -> Self {
        Self { masks_body: self.body_from_camera.is_some(), has_detail: scene.needs_detail(), ..self }
    }

    pub(crate) fn with_fresh_noise(self, has_fresh_noise: bool) -> Self {
        Self { has_fresh_noise, ..self }
    }

    /// The right camera of a stereo pair.
    pub(crate) fn to_the_right(self, baseline: f64) -> Self {
        let shift = self.world_from_camera() * Vector3::new(baseline, 0.0, 0.0);
        let left_from_right = Transform { translation: [baseline, 0.0, 0.0], ..Transform::IDENTITY };
        Self {
            position: [self.position[0] + shift.x, self.position[1] + shift.y],
            height: self.height + shift.z,
            body_from_camera: self.body_from_camera.map(|body_from_left| body_from_left * left_from_right),
            ..self
        }
    }

    /// Whether the flat-ground renderer can render this view. Each image row must project to a straight, evenly spaced
    /// line on the map.
    pub(crate) fn is_flat(&self, scene: &Scene) -> bool {
        scene.heights.is_none() && self.roll == [0.0, 1.0] && !self.has_detail
    }

    /// Whether the planar (homography) solver can also use this view. That solver assumes the same height for every
    /// camera.
    pub(crate) fn is_planar(&self, scene: &Scene) -> bool {
        self.is_flat(scene) && self.height == scene.settings.camera_height
    }

    /// The level unit vector to the camera's right.
    pub(crate) fn right(&self) -> [f64; 2] {
        [self.ahead[1], -self.ahead[0]]
    }

    /// The camera's centre, relative to the map's lower-left corner at z = 0.
    pub(crate) fn centre(&self) -> Vector3<f64> {
        Vector3::new(self.position[0], self.position[1], self.height)
    }

    /// The rotation from the camera's frame to that of the relief renderer's range table, which is level with x ahead,
    /// y left and z up.
    pub(crate) fn table_from_camera(&self) -> Matrix3<f64> {
        let [sin_tilt, cos_tilt] = self.tilt;
        let [sin, cos] = self.roll;
        let unrolled = Matrix3::new(0.0, -sin_tilt, cos_tilt, -1.0, 0.0, 0.0, 0.0, -cos_tilt, -sin_tilt);
        unrolled * Matrix3::new(cos, -sin, 0.0, sin, cos, 0.0, 0.0, 0.0, 1.0)
    }

    /// The rotation from the camera's frame to the world's.
    pub(crate) fn world_from_camera(&self) -> Matrix3<f64> {
        let [east, north] = self.ahead;
        Matrix3::new(east, -north, 0.0, north, east, 0.0, 0.0, 0.0, 1.0) * self.table_from_camera()
    }

    fn numbers(&self) -> [f64; 6] {
        bytemuck::cast([self.position, self.ahead, self.tilt])
    }

    pub(crate) fn cache_key(&self) -> CacheKey {
        // The camera's pose, together with its direction in the rover's frame, determines where the chassis is.
        let body = self.body_from_camera.filter(|_| self.masks_body);
        let facing = body.map_or([f64::INFINITY; 2], |body| [body.rotation[0][0], body.rotation[1][0]]);
        let flags =
            u8::from(self.has_detail) + 2 * u8::from(self.has_fresh_noise) + 4 * u8::from(self.noise_salt.is_some());
        let rest = [[self.height, flags.into()], self.roll, facing];
        bytemuck::cast([self.numbers(), bytemuck::cast(rest)])
    }

    /// The seed of this view's noise. The pose is rounded first, so that the map's origin does not matter.
    pub fn key(&self, seed: u64) -> u32 {
        let rounded = self.numbers().map(|number| (number * 4096.0).round() as i64 as u64);
        rounded
            .into_iter()
            .chain([seed])
            .chain(self.has_fresh_noise.then_some(1))
            .chain(self.noise_salt)
            .fold(0, |key, word| hash(hash(key, word as u32), (word >> 32) as u32))
    }
}

/// Says which view of a list an error is about.
pub(crate) fn of_view(index: usize, error: &InvalidInput) -> InvalidInput {
    InvalidInput::new(format!("view {index}:"), error.to_string()).at(index)
}

/// Runs `work` on the poses that the flat-ground renderer can handle, and then on the others. Returns the results in
/// the order of `poses`.
pub(crate) fn by_renderer<T>(
    scene: &Scene,
    poses: &[CameraPose],
    mut work: impl FnMut(&[CameraPose], bool) -> Result<Vec<T>, EngineError>,
) -> Result<Vec<T>, EngineError> {
    let (flat, relief): (Vec<CameraPose>, Vec<CameraPose>) = poses.iter().partition(|pose| pose.is_flat(scene));
    let mut results = [Vec::new(), Vec::new()];
    for (is_flat, poses) in [(true, flat), (false, relief)] {
        if !poses.is_empty() {
            results[usize::from(is_flat)] = work(&poses, is_flat)?;
        }
    }
    let mut results = results.map(Vec::into_iter);
    Ok(poses.iter().filter_map(|pose| results[usize::from(pose.is_flat(scene))].next()).collect())
}

/// The same function as `hash.wgsl`.
#[inline(always)]
pub(crate) fn hash(key: u32, index: u32) -> u32 {
    let bits = key.wrapping_add(index.wrapping_mul(HASH_INCREMENT));
    let bits = (bits ^ (bits >> 16)).wrapping_mul(0x7feb_352d);
    let bits = (bits ^ (bits >> 15)).wrapping_mul(0x846c_a68b);
    bits ^ (bits >> 16)
}
