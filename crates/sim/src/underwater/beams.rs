//! What a range sensor sees of a structure. Each ray stands for a beam that meets its neighbours, so no point slips
//! between.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::{Isometry3, Point3, Vector3};
use viewcast_core::SensorModel;

use super::structure::{Disc, Structure};

/// Metres behind a disc's plane at which a point still belongs to its surface, beside a share of the disc's radius.
const THICKNESS: [f32; 2] = [0.02, 0.25];
/// Degrees between the rays that find what is hidden. A wider beam has several.
const FINEST: f64 = 1.25;
/// Metres to each side of a return for which it stands, among the points of a surface.
const RETURN_REACH: f32 = 0.1;

pub(super) struct Beams {
    /// Rays on each axis of a beam, and in all.
    parts: [usize; 2],
    counts: [usize; 2],
    /// Half the field of view, and the rays in a radian.
    halves: [f32; 2],
    density: [f32; 2],
    range: f64,
    rays: Vec<Vector3<f32>>,
}

#[derive(Default)]
pub(super) struct Sighting {
    /// The number of each point that lies in a beam, and is not hidden.
    pub seen: Vec<usize>,
    /// The nearest of those in each beam, or where a disc blocks the beam, in the sensor's frame.
    pub returns: Vec<Vector3<f64>>,
}

/// The first disc that a ray meets.
#[derive(Clone, Copy)]
struct Hit {
    depth: f32,
    /// The normal, facing away from the sensor, and how far along it a point may lie and not be hidden.
    normal: Vector3<f32>,
    limit: f32,
}

impl Beams {
    pub fn new(model: &SensorModel) -> Self {
        let parts = [0, 1]
            .map(|axis| (model.field_of_view[axis].to_degrees() / model.rays[axis] as f64 / FINEST).ceil() as usize);
        let counts = [0, 1].map(|axis| model.rays[axis] * parts[axis]);
        let halves = model.field_of_view.map(|angle| angle as f32 / 2.0);
        let density = [0, 1].map(|axis| counts[axis] as f32 / (2.0 * halves[axis]));
        let ray = |index: usize| {
            let [azimuth, elevation] = [(index % counts[0], 0), (index / counts[0], 1)]
                .map(|(beam, axis)| (beam as f32 + 0.5) / density[axis] - halves[axis]);
            Vector3::new(azimuth.cos() * elevation.cos(), azimuth.sin() * elevation.cos(), elevation.sin())
        };
        Self { parts, counts, halves, density, range: model.range, rays: (0..counts[0] * counts[1]).map(ray).collect() }
    }

    pub fn look(&self, structure: &Structure, world_from_sensor: &Isometry3<f64>) -> Sighting {
        let origin = world_from_sensor.translation.vector;
        let turn = world_from_sensor.rotation.inverse().to_rotation_matrix();
        let local = |point: usize| turn * (Point3::from(structure.cloud().points()[point]).coords - origin);
        let narrow_turn = turn.cast::<f32>();
        let top = self.halves[1].sin();
        let mut hits = vec![Hit { depth: f32::INFINITY, normal: Vector3::zeros(), limit: 0.0 }; self.rays.len()];
        let mut in_view = Vec::new();
        for (point, Disc { normal, radius }) in structure.within(origin.into(), self.range) {
            let place = local(point).cast::<f32>();
            let depth = place.norm();
            let level = place.xy().norm();
            if place.z.abs() - radius > top * (depth + radius) || self.halves[0] <= FRAC_PI_2 && place.x < -radius {
                continue;
            }
            let angles = [place.y.atan2(place.x), place.z.atan2(level)];
            if let [Some(column), Some(row)] = [0, 1].map(|axis| self.nearest_ray(axis, angles[axis])) {
                in_view.push((point, [column, row], place, depth));
            }
            let widths = [level, depth].map(|distance| if radius < distance { (radius / distance).asin() } else { PI });
            self.draw(&mut hits, place, Disc { normal: narrow_turn * normal, radius }, angles, widths);
        }
        let mut sighting = Sighting::default();
        let mut nearest = vec![(f32::INFINITY, 0); self.rays.len()];
        let mut blocked = Vec::new();
        for (point, [column, row], place, depth) in in_view {
            let hit = hits[row * self.counts[0] + column];
            let beam = row / self.parts[1] * self.counts[0] + column / self.parts[0];
            if depth <= hit.depth || place.dot(&hit.normal) <= hit.limit {
                sighting.seen.push(point);
                if depth < nearest[beam].0 {
                    nearest[beam] = (depth, point);
                }
            } else {
                blocked.push([column, row]);
            }
        }
        sighting.returns.extend(nearest.iter().filter(|it| it.0.is_finite()).map(|&(_, point)| local(point)));

        // Far from its middle, a disc would hide a point and return nothing, which stands for clear water.
        for [column, row] in blocked {
            let ray = row * self.counts[0] + column;
            let depth = hits[ray].depth;
            let beam = [column / self.parts[0], row / self.parts[1]];
            if !self.has_return_beside(&nearest, beam, depth) {
                nearest[beam[1] * self.counts[0] + beam[0]].0 = depth;
                sighting.returns.push((self.rays[ray] * depth).cast());
            }
        }
        sighting
    }

    /// Whether a beam has a return, or one beside it has one that is about as near as `depth`.
    fn has_return_beside(&self, nearest: &[(f32, usize)], beam: [usize; 2], depth: f32) -> bool {
        let span = |axis: usize| {
            let reach = ((RETURN_REACH / depth).min(1.0) * self.density[axis]) as usize / self.parts[axis];
            beam[axis].saturating_sub(reach)..(beam[axis] + reach + 1).min(self.counts[axis] / self.parts[axis])
        };
        let row = |row: usize| &nearest[row * self.counts[0]..];
        row(beam[1])[beam[0]].0.is_finite()
            || span(1).flat_map(|at| &row(at)[span(0)]).any(|&(range, _)| range < depth + 2.0 * RETURN_REACH)
    }

    fn nearest_ray(&self, axis: usize, angle: f32) -> Option<usize> {
        let ray = ((angle + self.halves[axis]) * self.density[axis]) as usize;
        (angle.abs() <= self.halves[axis]).then_some(ray.min(self.counts[axis] - 1))
    }

    /// The rays that lie within `width` of `angle`.
    fn span(&self, axis: usize, angle: f32, width: f32) -> std::ops::Range<usize> {
        let edge = |angle: f32| {
            ((angle + self.halves[axis]) * self.density[axis] + 0.5).min(self.counts[axis] as f32) as usize
        };
        edge(angle - width)..edge(angle + width)
    }

    fn draw(&self, hits: &mut [Hit], centre: Vector3<f32>, disc: Disc, angles: [f32; 2], widths: [f32; 2]) {
        let normal = disc.normal * disc.normal.dot(&centre).signum();
        let height = normal.dot(&centre);
        let rows = self.span(1, angles[1], widths[1]);
        let limit = height + THICKNESS[0] + THICKNESS[1] * disc.radius;
        // A disc behind the sensor lies at both ends of a wide view.
        for columns in [angles[0], angles[0] - TAU.copysign(angles[0])].map(|angle| self.span(0, angle, widths[0])) {
            for row in rows.clone() {
                let own = row * self.counts[0] + columns.start..row * self.counts[0] + columns.end;
                for (hit, ray) in hits[own.clone()].iter_mut().zip(&self.rays[own]) {
                    let depth = height / normal.dot(ray);
                    if depth > 0.0 && depth < hit.depth && (ray * depth - centre).norm_squared() <= disc.radius.powi(2)
                    {
                        *hit = Hit { depth, normal, limit };
                    }
                }
            }
        }
    }
}
