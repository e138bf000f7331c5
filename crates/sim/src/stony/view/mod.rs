//! Places the simulated rover's camera or spectrometer in a scene of stones, and casts rays from it to find which stone
//! or ground they hit.

mod hills;
mod image;
mod visibility;

use nalgebra::Vector3;
use viewcast_core::{Pointing, Pose, Rig};

use super::{Scene, Stone, unit};
use crate::render::{camera_axes, deck_grey, lighting::SKYLIGHT};

/// Metres of depth at which the haze starts, and at which it hides everything.
const HAZE_DEPTHS: [f32; 2] = [14.0, 22.0];
const MAX_DEPTH: f32 = HAZE_DEPTHS[1];
/// The light on shadowed ground, relative to level ground in the sun.
const SHADOW_LIGHT: f32 = SKYLIGHT / (1.0 + SKYLIGHT);

/// The place from which a camera or a spectrometer sees the scene.
///
/// A ray is given by its tangents, which are the metres that it goes right and down for each metre of depth.
pub(crate) struct Viewpoint<'a> {
    scene: &'a Scene,
    rig: &'a Rig,
    in_world: CameraPose,
    in_body: CameraPose,
}

struct CameraPose {
    position: Vector3<f32>,
    /// The right, down and forward axes.
    axes: [Vector3<f32>; 3],
}

impl CameraPose {
    /// The direction of a ray, scaled to one metre of depth.
    #[inline(always)]
    fn direction(&self, [u, v]: [f32; 2]) -> Vector3<f32> {
        let [right, down, forward] = self.axes;
        forward + right * u + down * v
    }

    /// The point at a depth along a ray.
    #[inline(always)]
    fn point_at(&self, direction: Vector3<f32>, depth: f32) -> Vector3<f32> {
        self.position + direction * depth
    }

    /// A point in the camera's own frame: right, down and depth.
    fn local(&self, point: Vector3<f32>) -> [f32; 3] {
        self.axes.map(|axis| axis.dot(&(point - self.position)))
    }
}

/// What a ray meets.
pub(crate) struct Hit {
    /// The index of the stone, or `None` for the ground.
    pub stone: Option<usize>,
    /// The light that falls there, relative to level ground in the sun.
    pub light: f32,
}

impl<'a> Viewpoint<'a> {
    /// `offset` is in the left camera's frame. `tilt_sigma` is the standard deviation of the body's pitch and roll on
    /// flat land, in radians.
    pub fn new(
        scene: &'a Scene,
        rig: &'a Rig,
        tilt_sigma: f64,
        pose: Pose,
        pointing: Pointing,
        offset: [f64; 3],
    ) -> Self {
        let axes = camera_axes(pointing);
        let mut position = Vector3::new(0.0, 0.0, rig.camera_height as f32);
        for (axis, metres) in axes.iter().zip(offset) {
            position += axis * metres as f32;
        }

        // The body rests on the land, and tilts with it.
        let x = pose.x as f32;
        let y = pose.y as f32;
        let body_origin = Vector3::new(x, y, scene.land.height([x, y]));
        let [east, north] = scene.land.gradient([x, y], tilt_sigma as f32);
        let (sin, cos) = (pose.heading as f32).sin_cos();
        let up = unit(Vector3::new(-east, -north, 1.0));
        let ahead = unit(Vector3::new(cos, sin, east * cos + north * sin));
        let left = up.cross(&ahead);

        let to_world = |origin: Vector3<f32>, v: Vector3<f32>| origin + ahead * v.x + left * v.y + up * v.z;
        let in_world = CameraPose {
            position: to_world(body_origin, position),
            axes: axes.map(|axis| to_world(Vector3::zeros(), axis)),
        };
        Self { scene, rig, in_world, in_body: CameraPose { position, axes } }
    }

    /// The tangent of a pixel's column (axis 0) or row (axis 1).
    pub fn tangent(&self, axis: usize, pixel: f64) -> f32 {
        ((pixel - self.rig.camera.centre()[axis]) / self.rig.camera.focal()[axis]) as f32
    }

    /// Finds what each ray meets. The sky and the rover's deck return `None`.
    pub fn cast(&self, rays: &[[f32; 2]]) -> Vec<Option<Hit>> {
        let is_near_a_ray = |(_, stone): &(usize, &Stone)| {
            let (centre, radius) = self.bounding_sphere(stone);
            let [x, y, depth] = self.in_world.local(centre);
            let passes_near = |&[u, v]: &[f32; 2]| (x - u * depth).hypot(y - v * depth) < radius * (1.0 + u.hypot(v));
            depth > 0.0 && depth < MAX_DEPTH && rays.iter().any(passes_near)
        };
        let candidates: Vec<_> = self.scene.stones.iter().enumerate().filter(is_near_a_ray).collect();
        rays.iter().map(|&tangents| self.cast_among(&candidates, tangents)).collect()
    }

    fn cast_among(&self, stones: &[(usize, &Stone)], tangents: [f32; 2]) -> Option<Hit> {
        if self.deck_grey(tangents).is_some() {
            return None;
        }
        let direction = self.in_world.direction(tangents);
        let ground_depth = self.ground_depth(direction)?;

        let mut nearest = None;
        let mut nearest_depth = ground_depth;
        for &(index, stone) in stones {
            if let Some((depth, normal)) = stone.intersect(self.in_world.position, direction)
                && depth < nearest_depth
            {
                nearest = Some(Hit { stone: Some(index), light: self.light(unit(normal)) });
                nearest_depth = depth;
            }
        }
        if nearest.is_some() {
            return nearest;
        }

        let is_shadowed = stones.iter().any(|(_, stone)| self.is_in_shadow_of(stone, direction, ground_depth));
        Some(Hit { stone: None, light: if is_shadowed { SHADOW_LIGHT } else { 1.0 } })
    }

    #[inline(always)]
    fn ground_depth(&self, direction: Vector3<f32>) -> Option<f32> {
        self.scene.land.intersect(self.in_world.position, direction, MAX_DEPTH)
    }

    /// Whether a stone hides the sun from the point at a depth along a ray.
    #[inline]
    fn is_in_shadow_of(&self, stone: &Stone, direction: Vector3<f32>, depth: f32) -> bool {
        stone.intersect(self.in_world.point_at(direction, depth), self.scene.sun).is_some()
    }

    /// The light on a surface with this unit normal, relative to level ground in the sun.
    fn light(&self, normal: Vector3<f32>) -> f32 {
        let sun = self.scene.sun;
        (SKYLIGHT * (0.75 + 0.25 * normal.z) + normal.dot(&sun).max(0.0) / sun.z) / (1.0 + SKYLIGHT)
    }

    #[inline]
    fn deck_grey(&self, tangents: [f32; 2]) -> Option<f32> {
        let body = self.rig.body.map(|range| range.map(|metres| metres as f32));
        deck_grey(body, self.in_body.position, self.in_body.direction(tangents))
    }

    /// The centre and the radius of a sphere that holds a stone and its shadow.
    fn bounding_sphere(&self, stone: &Stone) -> (Vector3<f32>, f32) {
        let sun = self.scene.sun;
        let half_shadow = (stone.centre.z - stone.ground_height + 0.5 * stone.radii.z) / sun.z / 2.0;
        (stone.centre - sun * half_shadow, 1.25 * stone.radii.x + half_shadow)
    }
}
