//! One stone: an ellipsoid with faces broken off it, partly sunk in the ground.

use std::f32::consts::TAU;

use rand::RngExt;

use super::vector::{Vector, along, dot, unit};
use crate::random::{Random, normal};

const FACES: usize = 12;

#[derive(Clone, Debug)]
pub(crate) struct Stone {
    pub centre: Vector,
    /// Half its length, width and height.
    pub radii: Vector,
    /// The sine and cosine of its length's direction.
    turn: [f32; 2],
    /// On the unit sphere that it is stretched from: each face's normal, and its distance from the centre.
    faces: [(Vector, f32); FACES],
    /// Its reflectance as a share of clean basalt's, and the share of it that dust covers.
    pub tone: f32,
    pub dust: f32,
    /// Metres from one of its layers to the next, if it has any.
    pub layers: Option<f32>,
    /// The height of the ground under it, and the metres from which it can be seen.
    pub base: f32,
    pub sight: f32,
}

impl Stone {
    pub fn random(random: &mut Random, [x, y]: [f32; 2], length: f32) -> Self {
        let radii = [1.0, random.random_range(0.6..0.95), random.random_range(0.45..0.8)].map(|it| it * length / 2.0);
        let face = |_| (unit([(); 3].map(|()| normal(random) + 1e-6)), random.random_range(0.65..0.95));
        Self {
            faces: std::array::from_fn(face),
            centre: [x, y, radii[2] * random.random_range(0.1..0.6)],
            radii,
            turn: random.random_range(0.0..TAU).sin_cos().into(),
            tone: random.random_range(0.7..1.3),
            dust: random.random_range(0.0..0.2),
            layers: None,
            base: 0.0,
            sight: f32::INFINITY,
        }
    }

    /// A flatter stone, about as pale as the clay.
    pub fn layered(mut self, random: &mut Random) -> Self {
        self.radii[2] = 0.8 * self.radii[2];
        self.centre[2] = 0.8 * self.centre[2];
        Self { tone: random.random_range(2.0..3.6), layers: Some(random.random_range(0.03..0.06)), ..self }
    }

    pub fn placed(mut self, base: f32, sight: f32) -> Self {
        self.centre[2] += base;
        Self { base, sight, ..self }
    }

    #[inline(always)]
    fn onto_sphere(&self, [x, y, z]: Vector) -> Vector {
        let [sin, cos] = self.turn;
        [(x * cos + y * sin) / self.radii[0], (y * cos - x * sin) / self.radii[1], z / self.radii[2]]
    }

    /// Where a ray from outside enters, as a multiple of `way`, and the outward direction there.
    #[inline]
    pub fn hit(&self, from: Vector, way: Vector) -> Option<(f32, Vector)> {
        let from = self.onto_sphere(along(from, self.centre, -1.0));
        let way = self.onto_sphere(way);
        // Measured from the ray's nearest point, since a far eye would leave f32 no digits.
        let nearest = -dot(from, way) / dot(way, way);
        let from = along(from, way, nearest);
        let spare = 1.0 - dot(from, from);
        if spare <= 0.0 {
            return None;
        }
        let mut leaves = (spare / dot(way, way)).sqrt();
        let mut enters = -leaves;
        let mut outward = along(from, way, -leaves);
        for &(normal, distance) in &self.faces {
            let closing = dot(normal, way);
            let crosses = (distance - dot(normal, from)) / closing;
            if closing >= 0.0 {
                leaves = leaves.min(crosses);
            } else if crosses > enters {
                enters = crosses;
                outward = normal;
            }
        }
        let [sin, cos] = self.turn;
        let [x, y, z] = [0, 1, 2].map(|i| outward[i] / self.radii[i]);
        (enters < leaves && nearest + leaves > 0.0)
            .then_some((nearest + enters, [x * cos - y * sin, x * sin + y * cos, z]))
    }
}
