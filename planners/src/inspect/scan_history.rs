//! Keeps the inspection vehicle's recent scans as range images, to tell which water has been seen to be empty and where
//! to point a sensor next (a "look"). Lengths "in clearances" are multiples of the minimum distance to an obstacle.
//!
//! The front sensor of Xanthidis et al. sees only 5 degrees above the direction of travel, so a level vehicle
//! would pass under a beam that it never saw. Before the vehicle enters a stretch of its path, it is turned to look at
//! any part of a tube around that stretch that no scan has shown. The tube is tested at probe points, which lie on
//! rings along it.

use std::{collections::VecDeque, f64::consts::TAU};

use viewcast_core::{Pose3, SensorModel, Transform};
use viewcast_hal::Scan;

use super::space::{Vec3, path_length, point_along};

const MAX_SCANS_PER_SENSOR: usize = 128;
/// The maximum number of cells along a side of a range image.
const MAX_IMAGE_SIDE: usize = 64;
/// A measured point is widened by this many clearances to each side, since a ray can pass between the points of a solid
/// wall.
const RETURN_DILATION: f64 = 1.0 / 6.0;

/// The radius of the tube that must be seen, in clearances.
const TUBE_RADIUS: f64 = 0.85;
/// The distance between the tube's rings, in clearances.
const RING_SPACING: f64 = 1.0 / 3.0;
const RINGS: usize = 8;
const PROBES_PER_RING: usize = 8;
/// The vehicle must stop for a look at a ring that is within this many clearances.
const URGENT_DISTANCE: f64 = 1.01;

/// The angle between the attitudes that are tried for a look.
const ATTITUDE_STEP_DEG: i32 = 5;
/// The largest turn for a look that is not urgent.
const MAX_OPTIONAL_TURN_DEG: i32 = 25;
/// A look puts its point at least this far inside the field of view.
const VIEW_MARGIN_DEG: f64 = 2.0;
/// The margin inside the field of view for a look that should also show the water around its point.
const WIDE_VIEW_MARGIN_DEG: f64 = 15.0;

pub(super) struct ScanHistory {
    sensors: Vec<SensorModel>,
    clearance: f64,
    /// The recent scans, newest first.
    images: VecDeque<RangeImage>,
    /// The number of scans so far, including those that have been dropped.
    scan_count: usize,
}

/// A scan, as the minimum range in each direction.
struct RangeImage {
    sensor: usize,
    pose: Pose3,
    sensor_from_world: Transform,
    ranges: Vec<f32>,
}

/// The ranges along the ray from a sensor through a point.
struct Ray {
    to_point: f64,
    /// The range to the surface, which is infinite if the ray met nothing.
    to_surface: f64,
}

/// A turn that brings an unseen point into view.
#[derive(Clone, Copy)]
pub(super) struct Look {
    /// The unseen point to bring into view.
    pub probe: Vec3,
    pub attitude: Pose3,
    /// Whether the vehicle must not go on before it has looked.
    pub is_urgent: bool,
}

impl ScanHistory {
    pub fn new(sensors: &[SensorModel], clearance: f64) -> Self {
        Self { sensors: sensors.into(), clearance, images: VecDeque::new(), scan_count: 0 }
    }

    pub fn add(&mut self, sensor: usize, scan: &Scan) {
        let model = &self.sensors[sensor];
        let [columns, rows] = model.rays.map(|rays| rays.min(MAX_IMAGE_SIDE));
        let mut nearest = vec![f32::INFINITY; columns * rows];
        for &point in scan.points.points() {
            // The margin is negative, because rounding may put a point on the edge just outside.
            if let Some(cell) = cell_of(model, point, -VIEW_MARGIN_DEG.to_radians()) {
                nearest[cell] = nearest[cell].min(Vec3::from(point).norm() as f32);
            }
        }

        let mut ranges = nearest.clone();
        for (cell, &range) in nearest.iter().enumerate().filter(|(_, range)| range.is_finite()) {
            let span = |axis: usize, centre: usize, cells: usize| {
                let angle = (RETURN_DILATION * self.clearance / f64::from(range)).min(1.0);
                let radius = (angle / model.field_of_view[axis] * cells as f64).round() as usize;
                centre.saturating_sub(radius)..(centre + radius + 1).min(cells)
            };
            for row in span(1, cell / columns, rows) {
                for other in &mut ranges[row * columns..][span(0, cell % columns, columns)] {
                    *other = other.min(range);
                }
            }
        }

        let sensor_from_world = sensor_from_world(model, scan.pose);
        self.images.push_front(RangeImage { sensor, pose: scan.pose, sensor_from_world, ranges });
        self.images.truncate(MAX_SCANS_PER_SENSOR * self.sensors.len());
        self.scan_count += 1;
    }

    pub fn scan_count(&self) -> usize {
        self.scan_count
    }

    /// For each scan that had a point in view, where the vehicle was and whether the water was clear as far as the
    /// point. The newest comes first, and the `skipped` oldest scans are left out.
    pub fn observations(&self, point: Vec3, skipped: usize) -> impl Iterator<Item = (Vec3, bool)> {
        self.images.iter().take(self.scan_count - skipped).filter_map(move |image| {
            let ray = self.ray(image, point)?;
            Some((image.pose.position.into(), ray.to_point < ray.to_surface))
        })
    }

    /// The range of a point in the last scan, unless it was out of view or more than `max_depth` behind a surface.
    pub fn range_in_last_scan(&self, point: Vec3, max_depth: f64) -> Option<f64> {
        let ray = self.ray(self.images.front()?, point)?;
        (ray.to_point <= ray.to_surface + max_depth).then_some(ray.to_point)
    }

    /// Returns `None` if the point was out of range or outside the field of view.
    fn ray(&self, image: &RangeImage, point: Vec3) -> Option<Ray> {
        let model = &self.sensors[image.sensor];
        let local = image.sensor_from_world.apply(point.into());
        let to_point = Vec3::from(local).norm();
        let cell = if to_point <= model.range { cell_of(model, local, 0.0) } else { None }?;
        Some(Ray { to_point, to_surface: image.ranges[cell].into() })
    }

    /// Whether another look at a point would help. It would not if the point has been seen to be empty, or is hidden
    /// from `here`.
    pub fn needs_look(&self, probe: Vec3, here: Vec3) -> bool {
        !self.images.iter().any(|image| {
            let is_from_here = (Vec3::from(image.pose.position) - here).norm() < 2.0 * RING_SPACING * self.clearance;
            self.ray(image, probe).is_some_and(|ray| ray.to_point < ray.to_surface || is_from_here)
        })
    }

    /// The smallest turn from `travel` that shows the first unseen part of the tube around `path`, which starts at the
    /// vehicle. With `is_urgent` only the stretch just ahead is tested, and otherwise only what lies beyond that.
    pub fn next_look(&self, travel: Pose3, path: &[Vec3], max_pitch: f64, is_urgent: bool) -> Option<Look> {
        let here = Vec3::from(travel.position);
        let radius = TUBE_RADIUS * self.clearance;
        let spacing = RING_SPACING * self.clearance;
        let max_turn_deg = if is_urgent { 180 } else { MAX_OPTIONAL_TURN_DEG };
        let end = path_length(path) + spacing;

        let rings = (1..=RINGS).map(|ring| ring as f64 * spacing).take_while(|&distance| distance < end);
        for distance in rings.filter(|&distance| (distance <= URGENT_DISTANCE * self.clearance) == is_urgent) {
            let centre = point_along(path, distance).0;
            let tangent = centre - point_along(path, distance - spacing).0;
            let world_from_ring = Transform::from(Pose3::facing(centre.into(), tangent.into()));

            // The probes lie around the ring, with one more straight ahead of it.
            let angles = (0..PROBES_PER_RING).map(|index| TAU * index as f64 / PROBES_PER_RING as f64);
            let directions = angles.map(f64::sin_cos).map(|(y, z)| [0.0, y, z]).chain([[1.0, 0.0, 0.0]]);
            for direction in directions {
                let probe = Vec3::from(world_from_ring.apply(direction.map(|component| component * radius)));
                if (probe - here).norm() > self.clearance
                    && self.needs_look(probe, here)
                    && let Some(attitude) = self.attitude_for(probe, travel, max_turn_deg, max_pitch, VIEW_MARGIN_DEG)
                {
                    return Some(Look { probe, attitude, is_urgent });
                }
            }
        }
        None
    }

    /// Those of `points` that a sensor would have in view from `pose`.
    pub fn in_view(&self, pose: Pose3, points: &[Vec3]) -> impl Iterator<Item = Vec3> {
        let sensors: Vec<_> = self.sensors.iter().map(|model| (model, sensor_from_world(model, pose))).collect();
        points.iter().copied().filter(move |&point| {
            sensors
                .iter()
                .any(|(model, sensor_from_world)| is_in_view(model, sensor_from_world, point, VIEW_MARGIN_DEG))
        })
    }

    /// The smallest turn from `pose` that shows a point well inside a view, or else just inside one.
    pub fn attitude_showing(&self, point: Vec3, pose: Pose3, max_pitch: f64) -> Option<Pose3> {
        let margins = [WIDE_VIEW_MARGIN_DEG, VIEW_MARGIN_DEG];
        margins.into_iter().find_map(|margin_deg| self.attitude_for(point, pose, 180, max_pitch, margin_deg))
    }

    /// Searches outwards from `from`, in yaw and in pitch, for an attitude that has `point` inside a view.
    fn attitude_for(
        &self,
        point: Vec3,
        from: Pose3,
        max_turn_deg: i32,
        max_pitch: f64,
        margin_deg: f64,
    ) -> Option<Pose3> {
        let offsets = (0..=max_turn_deg / ATTITUDE_STEP_DEG).flat_map(|larger| {
            (0..=larger)
                .flat_map(move |smaller| [[smaller, larger], [larger, smaller]])
                .flat_map(|[a, b]| [[a, -b], [a, b], [-a, -b], [-a, b]])
        });
        let mut attitudes = offsets.map(|steps| {
            let [yaw, pitch] = steps.map(|steps| f64::from(steps * ATTITUDE_STEP_DEG).to_radians());
            Pose3 { yaw: from.yaw + yaw, pitch: from.pitch + pitch, ..from }
        });

        let shows_point = |pose: Pose3| {
            self.sensors.iter().any(|model| is_in_view(model, &sensor_from_world(model, pose), point, margin_deg))
        };
        attitudes.find(|&attitude| attitude.pitch.abs() <= max_pitch && shows_point(attitude))
    }
}

/// Whether a point lies in range, and inside the field of view by a margin. The margin is at most a quarter of the
/// view.
fn is_in_view(model: &SensorModel, sensor_from_world: &Transform, point: Vec3, margin_deg: f64) -> bool {
    let local = sensor_from_world.apply(point.into());
    let narrowest = model.field_of_view[0].min(model.field_of_view[1]);
    let margin = margin_deg.to_radians().min(narrowest / 4.0);
    Vec3::from(local).norm() < 0.95 * model.range && cell_of(model, local, margin).is_some()
}

fn sensor_from_world(model: &SensorModel, body: Pose3) -> Transform {
    (Transform::from(body) * model.mount.into()).inverse()
}

/// The range image's cell for a point in the sensor's frame, if that lies at least `margin` radians inside the view.
fn cell_of(model: &SensorModel, [x, y, z]: [f64; 3], margin: f64) -> Option<usize> {
    let index = |axis: usize, angle: f64| {
        let field = model.field_of_view[axis];
        let cells = model.rays[axis].min(MAX_IMAGE_SIDE);
        (angle.abs() + margin <= field / 2.0).then(|| (((angle / field + 0.5) * cells as f64) as usize).min(cells - 1))
    };
    let row = index(1, z.atan2((x * x + y * y).sqrt()))?;
    let column = index(0, y.atan2(x))?;
    Some(row * model.rays[0].min(MAX_IMAGE_SIDE) + column)
}
