//! Which water has been seen to be empty.
//!
//! The paper's front sensor sees only 5 degrees above the way ahead, so a level vehicle would pass under a beam that it
//! never saw. Before the vehicle enters a stretch of its path, it is turned to look at any of it that no scan has
//! shown.

use std::{collections::VecDeque, f64::consts::TAU};

use viewcast_core::{Pose3, SensorModel, Transform};
use viewcast_hal::Scan;

use super::space::{Vec3, along, path_length};

/// Scans that are remembered for each sensor, and the most cells along a side of one.
const MEMORY: usize = 128;
const CELLS: usize = 64;
/// Clearances that a return is taken to reach to each side, since a ray can pass between the points of a solid wall.
const SPREAD: f64 = 1.0 / 6.0;
/// In clearances: the radius of the tube that must be seen, the step between its rings, and how far ahead a look is a
/// must.
const TUBE: f64 = 0.85;
const RING_STEP: f64 = 1.0 / 3.0;
const URGENT: f64 = 1.01;
const RINGS: usize = 8;
const PROBES: usize = 8;
/// Degrees: between the attitudes that are tried, inside a view's edge, and the most that is turned for what can wait.
const ATTITUDE_STEP: i32 = 5;
const EDGE: f64 = 2.0;
const SLIGHT: i32 = 25;
/// Degrees inside a view's edge for a look that should show the water around a place too.
const WIDE_EDGE: f64 = 15.0;

pub(super) struct ScanHistory {
    sensors: Vec<SensorModel>,
    clearance: f64,
    /// The newest first.
    views: VecDeque<View>,
    /// How many it has been given.
    scans: usize,
}

/// A scan as the least range in each direction.
struct View {
    sensor: usize,
    pose: Pose3,
    sensor_from_world: Transform,
    ranges: Vec<f32>,
}

#[derive(Clone, Copy)]
pub(super) struct Glance {
    /// The place that it is to show.
    pub probe: Vec3,
    pub attitude: Pose3,
    /// Whether the vehicle must not go on before it has looked.
    pub is_urgent: bool,
}

impl ScanHistory {
    pub fn new(sensors: &[SensorModel], clearance: f64) -> Self {
        Self { sensors: sensors.into(), clearance, views: VecDeque::new(), scans: 0 }
    }

    pub fn remember(&mut self, sensor: usize, scan: &Scan) {
        let model = &self.sensors[sensor];
        let [columns, rows] = model.rays.map(|rays| rays.min(CELLS));
        let mut nearest = vec![f32::INFINITY; columns * rows];
        for &point in scan.points.points() {
            // Rounding may put a point on the edge just outside.
            if let Some(cell) = cell_of(model, point, -EDGE.to_radians()) {
                nearest[cell] = nearest[cell].min(Vec3::from(point).norm() as f32);
            }
        }
        let mut ranges = nearest.clone();
        for (cell, &range) in nearest.iter().enumerate().filter(|(_, range)| range.is_finite()) {
            let span = |axis: usize, at: usize, cells: usize| {
                let angle = (SPREAD * self.clearance / f64::from(range)).min(1.0);
                let reach = (angle / model.field_of_view[axis] * cells as f64).round() as usize;
                at.saturating_sub(reach)..(at + reach + 1).min(cells)
            };
            for row in span(1, cell / columns, rows) {
                ranges[row * columns..][span(0, cell % columns, columns)]
                    .iter_mut()
                    .for_each(|own| *own = own.min(range));
            }
        }
        self.views.push_front(View { sensor, pose: scan.pose, sensor_from_world: placed(model, scan.pose), ranges });
        self.views.truncate(MEMORY * self.sensors.len());
        self.scans += 1;
    }

    pub fn scans(&self) -> usize {
        self.scans
    }

    /// For each scan after the first `skipped` that had a place in view, where the vehicle was and whether the water
    /// was clear that far. The newest comes first.
    pub fn sightings(&self, place: Vec3, skipped: usize) -> impl Iterator<Item = (Vec3, bool)> {
        let views = self.views.iter().take(self.scans - skipped);
        views.filter_map(move |view| {
            self.ranges(view, place).map(|[own, first]| (view.pose.position.into(), own < first))
        })
    }

    /// Metres from the last scan's sensor to a place in its view, unless something lay more than `depth` in front of
    /// it.
    pub fn newly_shows(&self, place: Vec3, depth: f64) -> Option<f64> {
        self.ranges(self.views.front()?, place).filter(|&[own, first]| own <= first + depth).map(|[own, _]| own)
    }

    /// The range of a place that lay in a view, and that of the first thing in its direction.
    fn ranges(&self, view: &View, place: Vec3) -> Option<[f64; 2]> {
        let model = &self.sensors[view.sensor];
        let local = view.sensor_from_world.apply(place.into());
        let own = Some(Vec3::from(local).norm()).filter(|&own| own <= model.range)?;
        Some([own, view.ranges[cell_of(model, local, 0.0)?].into()])
    }

    /// Whether a place has been seen to be empty, or is hidden from `here`, so that looking again would not help.
    pub fn is_settled(&self, probe: Vec3, here: Vec3) -> bool {
        self.views.iter().any(|view| {
            let is_from_here = (Vec3::from(view.pose.position) - here).norm() < 2.0 * RING_STEP * self.clearance;
            self.ranges(view, probe).is_some_and(|[own, first]| own < first || is_from_here)
        })
    }

    /// The least turn from `travel` that shows the first unseen part of the tube around `path`, which starts at the
    /// vehicle. That is either in the stretch just ahead, or beyond it.
    pub fn glance(&self, travel: Pose3, path: &[Vec3], most_pitch: f64, is_urgent: bool) -> Option<Glance> {
        let here = Vec3::from(travel.position);
        let radius = TUBE * self.clearance;
        let step = RING_STEP * self.clearance;
        let rings = (1..=RINGS).map(|ring| ring as f64 * step).take_while(|&metres| metres < path_length(path) + step);
        rings.filter(|&metres| (metres <= URGENT * self.clearance) == is_urgent).find_map(|metres| {
            let centre = along(path, metres).0;
            let frame = Transform::from(Pose3::facing(centre.into(), (centre - along(path, metres - step).0).into()));
            let around = (0..PROBES).map(|at| (TAU * at as f64 / PROBES as f64).sin_cos()).map(|(y, z)| [0.0, y, z]);
            let probes =
                around.chain([[1.0, 0.0, 0.0]]).map(|unit| Vec3::from(frame.apply(unit.map(|it| it * radius))));
            let mut unseen =
                probes.filter(|&probe| (probe - here).norm() > self.clearance && !self.is_settled(probe, here));
            let widest = if is_urgent { 180 } else { SLIGHT };
            unseen.find_map(|probe| {
                Some(Glance { probe, attitude: self.attitude_for(probe, travel, widest, most_pitch, EDGE)?, is_urgent })
            })
        })
    }

    /// Those of `places` that a sensor would have well in view from `pose`.
    pub fn in_view(&self, pose: Pose3, places: &[Vec3]) -> impl Iterator<Item = Vec3> {
        let frames: Vec<_> = self.sensors.iter().map(|model| (model, placed(model, pose))).collect();
        let is_shown = move |place: &Vec3| frames.iter().any(|(model, frame)| shows(model, frame, *place, EDGE));
        places.iter().copied().filter(is_shown)
    }

    /// The least turn from `pose` that shows a place well, or else at all.
    pub fn attitude_showing(&self, place: Vec3, pose: Pose3, max_pitch: f64) -> Option<Pose3> {
        [WIDE_EDGE, EDGE].into_iter().find_map(|edge| self.attitude_for(place, pose, 180, max_pitch, edge))
    }

    /// Within `widest` degrees of `travel`, in yaw and in pitch, and with the probe `edge` degrees inside a view.
    fn attitude_for(&self, probe: Vec3, travel: Pose3, widest: i32, most_pitch: f64, edge: f64) -> Option<Pose3> {
        let rings = (0..=widest / ATTITUDE_STEP).flat_map(|far| {
            (0..=far)
                .flat_map(move |near| [[near, far], [far, near]])
                .flat_map(|[a, b]| [[a, -b], [a, b], [-a, -b], [-a, b]])
        });
        let mut attitudes = rings.map(|steps| {
            let [yaw, pitch] = steps.map(|steps| f64::from(steps * ATTITUDE_STEP).to_radians());
            Pose3 { yaw: travel.yaw + yaw, pitch: travel.pitch + pitch, ..travel }
        });
        let is_shown = |pose: Pose3| self.sensors.iter().any(|model| shows(model, &placed(model, pose), probe, edge));
        attitudes.find(|&attitude| attitude.pitch.abs() <= most_pitch && is_shown(attitude))
    }
}

/// Whether a place lies in range, and `edge` degrees inside the view, or a quarter of a narrow one.
fn shows(model: &SensorModel, sensor_from_world: &Transform, place: Vec3, edge: f64) -> bool {
    let local = sensor_from_world.apply(place.into());
    let narrowest = model.field_of_view[0].min(model.field_of_view[1]);
    Vec3::from(local).norm() < 0.95 * model.range
        && cell_of(model, local, edge.to_radians().min(narrowest / 4.0)).is_some()
}

/// `sensor_from_world`.
fn placed(model: &SensorModel, pose: Pose3) -> Transform {
    (Transform::from(pose) * model.mount.into()).inverse()
}

/// For a point in the sensor's frame that lies at least `margin` radians inside its view.
fn cell_of(model: &SensorModel, [x, y, z]: [f64; 3], margin: f64) -> Option<usize> {
    let index = |axis: usize, angle: f64| {
        let whole = model.field_of_view[axis];
        let cells = model.rays[axis].min(CELLS);
        (angle.abs() + margin <= whole / 2.0).then(|| (((angle / whole + 0.5) * cells as f64) as usize).min(cells - 1))
    };
    Some(index(1, z.atan2((x * x + y * y).sqrt()))? * model.rays[0].min(CELLS) + index(0, y.atan2(x))?)
}
