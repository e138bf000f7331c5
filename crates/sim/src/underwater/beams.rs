//! Simulates a range sensor's scan of an underwater structure, which is a point cloud with a small opaque disc at each
//! point. The field of view is tiled by beams with no gaps, and each beam returns its nearest unhidden point.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::{Isometry3, Point3, Vector3};
use viewcast_core::SensorModel;

use super::structure::{Disc, Structure};

/// A point behind a disc still belongs to its surface within this many metres, plus `THICKNESS_PER_RADIUS` of its
/// radius.
const SURFACE_THICKNESS: f32 = 0.02;
const THICKNESS_PER_RADIUS: f32 = 0.25;
/// The maximum degrees between the rays that test for occlusion. A wider beam has several rays.
const MAX_RAY_SPACING: f64 = 1.25;
/// One range return represents the surface within this many metres to each side of it.
const RETURN_RADIUS: f32 = 0.1;

/// A sensor's beams, each split into rays. Arrays of two are for azimuth and elevation.
pub(super) struct Beams {
    rays_per_beam: [usize; 2],
    ray_counts: [usize; 2],
    half_fields: [f32; 2],
    rays_per_radian: [f32; 2],
    range: f64,
    rays: Vec<Vector3<f32>>,
}

#[derive(Default)]
pub(super) struct Observation {
    /// The index of each point that lies in a beam, and is not hidden.
    pub seen: Vec<usize>,
    /// The nearest of those in each beam, or where a disc blocks the beam, in the sensor's frame.
    pub returns: Vec<Vector3<f64>>,
}

/// The first disc that a ray meets.
#[derive(Clone, Copy)]
struct Hit {
    depth: f32,
    /// The disc's normal, facing away from the sensor.
    normal: Vector3<f32>,
    /// How far along the normal a point may lie and not be hidden.
    max_offset: f32,
}

impl Beams {
    pub fn new(model: &SensorModel) -> Self {
        let rays_per_beam = [0, 1].map(|axis| {
            (model.field_of_view[axis].to_degrees() / model.rays[axis] as f64 / MAX_RAY_SPACING).ceil() as usize
        });
        let ray_counts = [0, 1].map(|axis| model.rays[axis] * rays_per_beam[axis]);
        let half_fields = model.field_of_view.map(|angle| angle as f32 / 2.0);
        let rays_per_radian = [0, 1].map(|axis| ray_counts[axis] as f32 / (2.0 * half_fields[axis]));

        let ray = |index: usize| {
            let angle = |axis: usize, ray: usize| (ray as f32 + 0.5) / rays_per_radian[axis] - half_fields[axis];
            let azimuth = angle(0, index % ray_counts[0]);
            let elevation = angle(1, index / ray_counts[0]);
            Vector3::new(azimuth.cos() * elevation.cos(), azimuth.sin() * elevation.cos(), elevation.sin())
        };
        Self {
            rays_per_beam,
            ray_counts,
            half_fields,
            rays_per_radian,
            range: model.range,
            rays: (0..ray_counts[0] * ray_counts[1]).map(ray).collect(),
        }
    }

    pub fn observe(&self, structure: &Structure, world_from_sensor: &Isometry3<f64>) -> Observation {
        let origin = world_from_sensor.translation.vector;
        let sensor_from_world = world_from_sensor.rotation.inverse().to_rotation_matrix();
        let local =
            |point: usize| sensor_from_world * (Point3::from(structure.cloud().points()[point]).coords - origin);
        let sensor_from_world_f32 = sensor_from_world.cast::<f32>();
        let max_elevation_sine = self.half_fields[1].sin();

        // The discs are drawn into a depth buffer.
        let mut hits = vec![Hit { depth: f32::INFINITY, normal: Vector3::zeros(), max_offset: 0.0 }; self.rays.len()];
        let mut in_view = Vec::new();
        for (point, Disc { normal, radius }) in structure.within(origin.into(), self.range) {
            let position = local(point).cast::<f32>();
            let depth = position.norm();
            let horizontal = position.xy().norm();
            if position.z.abs() - radius > max_elevation_sine * (depth + radius)
                || self.half_fields[0] <= FRAC_PI_2 && position.x < -radius
            {
                continue;
            }

            let angles = [position.y.atan2(position.x), position.z.atan2(horizontal)];
            if let [Some(column), Some(row)] = [0, 1].map(|axis| self.nearest_ray(axis, angles[axis])) {
                in_view.push((point, [column, row], position, depth));
            }
            let widths =
                [horizontal, depth].map(|distance| if radius < distance { (radius / distance).asin() } else { PI });
            self.draw(&mut hits, position, Disc { normal: sensor_from_world_f32 * normal, radius }, angles, widths);
        }

        // Each beam returns the nearest of its points that no disc hides.
        let mut observation = Observation::default();
        let mut nearest = vec![(f32::INFINITY, 0); self.rays.len()];
        let mut blocked = Vec::new();
        for (point, [column, row], position, depth) in in_view {
            let hit = hits[row * self.ray_counts[0] + column];
            let beam = row / self.rays_per_beam[1] * self.ray_counts[0] + column / self.rays_per_beam[0];
            if depth <= hit.depth || position.dot(&hit.normal) <= hit.max_offset {
                observation.seen.push(point);
                if depth < nearest[beam].0 {
                    nearest[beam] = (depth, point);
                }
            } else {
                blocked.push([column, row]);
            }
        }
        observation.returns.extend(nearest.iter().filter(|it| it.0.is_finite()).map(|&(_, point)| local(point)));

        // A disc's rim can hide a point in a beam that has no return of its own. The beam would then look like open
        // water, so it returns the hit on the disc.
        for [column, row] in blocked {
            let ray = row * self.ray_counts[0] + column;
            let depth = hits[ray].depth;
            let beam = [column / self.rays_per_beam[0], row / self.rays_per_beam[1]];
            if !self.has_return_beside(&nearest, beam, depth) {
                nearest[beam[1] * self.ray_counts[0] + beam[0]].0 = depth;
                observation.returns.push((self.rays[ray] * depth).cast());
            }
        }
        observation
    }

    /// Whether a beam has a return, or one beside it has one that is about as near as `depth`.
    fn has_return_beside(&self, nearest: &[(f32, usize)], beam: [usize; 2], depth: f32) -> bool {
        let span = |axis: usize| {
            let radius_beams =
                ((RETURN_RADIUS / depth).min(1.0) * self.rays_per_radian[axis]) as usize / self.rays_per_beam[axis];
            beam[axis].saturating_sub(radius_beams)
                ..(beam[axis] + radius_beams + 1).min(self.ray_counts[axis] / self.rays_per_beam[axis])
        };
        let row = |row: usize| &nearest[row * self.ray_counts[0]..];
        row(beam[1])[beam[0]].0.is_finite()
            || span(1).flat_map(|at| &row(at)[span(0)]).any(|&(range, _)| range < depth + 2.0 * RETURN_RADIUS)
    }

    fn nearest_ray(&self, axis: usize, angle: f32) -> Option<usize> {
        let ray = ((angle + self.half_fields[axis]) * self.rays_per_radian[axis]) as usize;
        (angle.abs() <= self.half_fields[axis]).then_some(ray.min(self.ray_counts[axis] - 1))
    }

    /// The rays that lie within `width` of `angle`.
    fn span(&self, axis: usize, angle: f32, width: f32) -> std::ops::Range<usize> {
        let edge = |angle: f32| {
            ((angle + self.half_fields[axis]) * self.rays_per_radian[axis] + 0.5).min(self.ray_counts[axis] as f32)
                as usize
        };
        edge(angle - width)..edge(angle + width)
    }

    /// Draws a disc into the depth buffer. `angles` is its centre's direction, and `widths` its angular radius.
    fn draw(&self, hits: &mut [Hit], centre: Vector3<f32>, disc: Disc, angles: [f32; 2], widths: [f32; 2]) {
        let normal = disc.normal * disc.normal.dot(&centre).signum();
        let plane_offset = normal.dot(&centre);
        let rows = self.span(1, angles[1], widths[1]);
        let max_offset = plane_offset + SURFACE_THICKNESS + THICKNESS_PER_RADIUS * disc.radius;
        // A disc behind the sensor lies at both ends of a wide view.
        for columns in [angles[0], angles[0] - TAU.copysign(angles[0])].map(|angle| self.span(0, angle, widths[0])) {
            for row in rows.clone() {
                let indices = row * self.ray_counts[0] + columns.start..row * self.ray_counts[0] + columns.end;
                for (hit, ray) in hits[indices.clone()].iter_mut().zip(&self.rays[indices]) {
                    let depth = plane_offset / normal.dot(ray);
                    if depth > 0.0 && depth < hit.depth && (ray * depth - centre).norm_squared() <= disc.radius.powi(2)
                    {
                        *hit = Hit { depth, normal, max_offset };
                    }
                }
            }
        }
    }
}
