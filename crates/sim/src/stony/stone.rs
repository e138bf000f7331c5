//! Models one simulated stone as an ellipsoid with flat faces cut from it, partly sunk in the ground, and intersects
//! rays with it.

use std::f32::consts::TAU;

use nalgebra::Vector3;
use rand::RngExt;

use super::unit;
use crate::random::{Random, normal};

const FACE_COUNT: usize = 12;

#[derive(Clone, Debug)]
pub(crate) struct Stone {
    pub centre: Vector3<f32>,
    /// Half its length, width and height.
    pub radii: Vector3<f32>,
    /// The sine and the cosine of the yaw of its long axis.
    yaw: [f32; 2],
    faces: [Face; FACE_COUNT],
    /// Its reflectance relative to clean basalt.
    pub reflectance: f32,
    /// The fraction of its surface that dust covers.
    pub dust: f32,
    /// Metres from one of its layers to the next, if it has any.
    pub layer_spacing: Option<f32>,
    /// The height of the ground under it.
    pub ground_height: f32,
    /// The distance in metres beyond which the stone is not rendered.
    pub max_visible_range: f32,
}

/// A plane that cuts the unit sphere from which a stone is stretched.
#[derive(Clone, Copy, Debug)]
struct Face {
    normal: Vector3<f32>,
    distance: f32,
}

impl Stone {
    /// Generates a random stone of a given length, on ground at a height of 0.
    pub fn random(random: &mut Random, [x, y]: [f32; 2], length: f32) -> Self {
        let proportions = Vector3::new(1.0, random.random_range(0.6..0.95), random.random_range(0.45..0.8));
        let radii = proportions * length / 2.0;
        let random_face = |_| {
            let direction: [f32; 3] = std::array::from_fn(|_| normal(random) + 1e-6);
            Face { normal: unit(direction.into()), distance: random.random_range(0.65..0.95) }
        };
        Self {
            faces: std::array::from_fn(random_face),
            centre: Vector3::new(x, y, radii.z * random.random_range(0.1..0.6)),
            radii,
            yaw: random.random_range(0.0..TAU).sin_cos().into(),
            reflectance: random.random_range(0.7..1.3),
            dust: random.random_range(0.0..0.2),
            layer_spacing: None,
            ground_height: 0.0,
            max_visible_range: f32::INFINITY,
        }
    }

    /// Turns the stone into a flatter stone with layers, about as pale as the clay.
    pub fn layered(mut self, random: &mut Random) -> Self {
        self.radii.z *= 0.8;
        self.centre.z *= 0.8;
        self.reflectance = random.random_range(2.0..3.6);
        self.layer_spacing = Some(random.random_range(0.03..0.06));
        self
    }

    /// Raises the stone onto ground of a given height.
    pub fn placed(mut self, ground_height: f32, max_visible_range: f32) -> Self {
        self.centre.z += ground_height;
        Self { ground_height, max_visible_range, ..self }
    }

    /// Takes a vector into the frame in which the ellipsoid is the unit sphere.
    #[inline(always)]
    fn to_sphere(&self, v: Vector3<f32>) -> Vector3<f32> {
        let [sin, cos] = self.yaw;
        Vector3::new(v.x * cos + v.y * sin, v.y * cos - v.x * sin, v.z).component_div(&self.radii)
    }

    /// Finds where a ray from outside enters the stone. Returns the multiple of `direction`, and the surface's normal
    /// there, which is not of unit length.
    #[inline]
    pub fn intersect(&self, origin: Vector3<f32>, direction: Vector3<f32>) -> Option<(f32, Vector3<f32>)> {
        let origin = self.to_sphere(origin - self.centre);
        let direction = self.to_sphere(direction);

        // Depths are measured from the ray's closest point to the centre, since a far origin would lose f32 precision.
        let closest_depth = -origin.dot(&direction) / direction.dot(&direction);
        let closest = origin + direction * closest_depth;
        let half_chord_squared = 1.0 - closest.dot(&closest);
        if half_chord_squared <= 0.0 {
            return None;
        }

        // Each face clips the span in which the ray is inside the sphere.
        let mut exit = (half_chord_squared / direction.dot(&direction)).sqrt();
        let mut entry = -exit;
        let mut normal = closest + direction * entry;
        for face in &self.faces {
            let outward_rate = face.normal.dot(&direction);
            let crossing = (face.distance - face.normal.dot(&closest)) / outward_rate;
            if outward_rate >= 0.0 {
                exit = exit.min(crossing);
            } else if crossing > entry {
                entry = crossing;
                normal = face.normal;
            }
        }

        let [sin, cos] = self.yaw;
        let n = normal.component_div(&self.radii);
        let world_normal = Vector3::new(n.x * cos - n.y * sin, n.x * sin + n.y * cos, n.z);
        (entry < exit && closest_depth + exit > 0.0).then_some((closest_depth + entry, world_normal))
    }
}
