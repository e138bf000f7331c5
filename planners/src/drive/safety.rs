//! Keeps a driving rover on ground that it has seen to be clear. It chooses where to point the camera to check unseen
//! ground, and shortens a move that would reach a hazard. "Body" means the rover's chassis, and cells are those of the
//! hazard map. A robot that steers by yaw may turn at any stop, so it keeps its whole turning circle on clear ground.

use viewcast_core::{Path, Pose};

use super::{
    DriveSettings,
    aim::Aim,
    follower::positions,
    ground_map::{Cell, GroundMap, in_body_frame},
    looks,
    motion::Motion,
};
use crate::{
    geometry::{distance, lerp},
    route::Obstacle,
};

/// The interval between two checks: radians in a turn, and cell widths in a drive.
const TURN_CHECK_INTERVAL: f64 = 0.05;
const DRIVE_CHECK_INTERVAL: f64 = 0.25;
/// This many cells ahead of the rover must be clear too, since stereo finds a surface a little beyond its edge.
const CLEAR_CELLS_AHEAD: f64 = 2.0;
/// Unseen ground at the start is assumed clear as far ahead as this many turning radii, or one camera height.
const MAX_BLIND_RANGE: f64 = 1.3;

/// A rectangle in the body's frame, as the minimum and maximum metres ahead, and then to the left.
type Footprint = [[f64; 2]; 2];

/// What cuts a step short, and its position in the world.
#[derive(Clone, Copy, Debug)]
pub(super) enum Hazard {
    Obstacle([f64; 2]),
    Unseen([f64; 2]),
}

pub(super) struct SafetyCheck<'a> {
    pub map: &'a GroundMap,
    pub settings: &'a DriveSettings,
}

impl SafetyCheck<'_> {
    /// The cells that are assumed clear at the start, since the camera cannot see them. They reach as far as the rover
    /// needs to turn on the spot, and to where the camera first shows the rover's whole width, if that is near.
    pub fn blind_zone(&self, start: Pose) -> Vec<Cell> {
        let margin = self.margin();
        let [_, [right, left]] = self.footprint(0.0);
        let aims = self.aims(0.0);
        let shows_width = |&ahead: &f64| {
            let is_shown = |aside: f64| aims.iter().any(|&aim| self.map.view.shows(aim, [ahead, aside]));
            [right - margin, 0.0, left + margin].into_iter().all(is_shown)
        };

        let max_range = (MAX_BLIND_RANGE * self.turning_radius()).max(self.settings.rig.camera_height);
        let ranges = (0..).map(|step| f64::from(step) * margin);
        let nearest = ranges
            .take_while(|&range| range < max_range.min(self.map.view.max_range()))
            .find(shows_width)
            .unwrap_or(0.0);
        let radius = self.turning_radius().max(nearest.hypot(left.max(-right) + margin));
        self.map.grid.cells_within([start.x, start.y], radius + margin)
    }

    /// The aim that shows the most of the unseen ground along the next steps, if any shows some. Ground that an aim
    /// in `tried` has already shown from here does not count.
    pub fn next_look(&self, pose: Pose, ahead: &Path, tried: &[Aim]) -> Option<Aim> {
        let view = &self.map.view;
        let cells = self.unseen_along(ahead).into_iter();
        let mut unseen: Vec<[f64; 2]> = cells.map(|cell| in_body_frame(pose, self.map.grid.centre(cell))).collect();
        let sum = unseen.iter().fold([0.0; 2], |sum, point| [sum[0] + point[0], sum[1] + point[1]]);
        let mean_bearing = sum[1].atan2(sum[0]);
        unseen.retain(|&point| !tried.iter().any(|&aim| view.shows(aim, point)));

        let mut best = None;
        let mut best_count = 1;
        for aim in self.aims(mean_bearing) {
            let count = unseen.iter().filter(|&&point| view.shows(aim, point)).count();
            if count >= best_count {
                best = Some(aim);
                best_count = count;
            }
        }
        best
    }

    /// The cells beside the start of a path that have not been seen to be clear.
    fn unseen_along(&self, path: &Path) -> Vec<Cell> {
        let grid = &self.map.grid;
        let radius = self.turning_radius() + self.margin();
        // Look far enough ahead to find an obstacle while the route can still keep its clearance from it.
        let mut remaining = self.settings.mast.max_step + self.settings.clearance.min(self.map.view.max_range());

        let corners: Vec<[f64; 2]> = positions(path).collect();
        let mut unseen = Vec::new();
        for &[from, to] in corners.array_windows() {
            let length = distance(from, to);
            let samples = (length.min(remaining) / grid.cell_width).ceil() as u32;
            for sample in 0..=samples {
                let along = (f64::from(sample) * grid.cell_width).min(remaining);
                let point = lerp(from, to, (along / length).min(1.0));
                unseen.extend(grid.cells_within(point, radius).into_iter().filter(|&cell| !self.map.is_clear(cell)));
            }
            remaining -= length;
            if remaining <= 0.0 {
                break;
            }
        }

        unseen.sort_unstable();
        unseen.dedup();
        unseen
    }

    /// Returns as much of `moves` as stays off obstacles and on clear ground, and the hazard that cut them short.
    pub fn safe_moves(&self, start: Pose, moves: &[Motion]) -> (Vec<Motion>, Option<Hazard>) {
        let obstacles = self.map.obstacles();
        let mut pose = start;
        let mut safe = Vec::new();
        for &motion in moves {
            let drive_interval = DRIVE_CHECK_INTERVAL * self.map.grid.cell_width;
            let checks = (motion.angle() / TURN_CHECK_INTERVAL + motion.length() / drive_interval).ceil() as u32;
            let as_far_as = |check: u32| motion.scaled(f64::from(check) / f64::from(checks));

            for check in 1..=checks {
                if let Some(hazard) = self.hazard_at(as_far_as(check).applied_to(pose), start, &obstacles, motion) {
                    if check > 1 {
                        safe.push(as_far_as(check - 1));
                    }
                    return (safe, Some(hazard));
                }
            }
            pose = motion.applied_to(pose);
            safe.push(motion);
        }
        (safe, None)
    }

    /// The hazard that the rover would touch at `pose` during a motion, if any. A rover that is already on an obstacle
    /// or on unseen ground at `start` may leave it, but may go no deeper.
    fn hazard_at(&self, pose: Pose, start: Pose, obstacles: &[Obstacle], motion: Motion) -> Option<Hazard> {
        let body = self.footprint(0.0);
        let beyond_circle = |pose: Pose, point: [f64; 2]| distance([pose.x, pose.y], point) - self.turning_radius();
        let enters = |centre: [f64; 2], radius: f64| {
            let comes_within = |gap: f64, gap_at_start: f64| gap < radius.min(gap_at_start - 1e-9);
            comes_within(distance_to(body, pose, centre), distance_to(body, start, centre))
                || (self.settings.steers_by_yaw()
                    && comes_within(beyond_circle(pose, centre), beyond_circle(start, centre)))
        };
        if let Some(obstacle) = obstacles.iter().find(|obstacle| enters(obstacle.centre, obstacle.radius)) {
            return Some(Hazard::Obstacle(obstacle.centre));
        }
        if !self.settings.looks_ahead {
            return None;
        }

        let climbs = |cell: &Obstacle| {
            distance([pose.x, pose.y], cell.centre) < cell.radius.min(distance([start.x, start.y], cell.centre) - 1e-9)
        };
        if let Some(cell) = self.map.steep_cells().find(climbs) {
            return Some(Hazard::Obstacle(cell.centre));
        }

        let margin = self.margin();
        let is_forwards = matches!(motion, Motion::Drive(metres) if metres > 0.0);
        let is_just_ahead = |point: [f64; 2]| {
            in_body_frame(pose, point)[0] > body[0][1]
                && distance_to(self.footprint(CLEAR_CELLS_AHEAD), pose, point) < margin
        };
        let nearby = self.map.grid.cells_within([pose.x, pose.y], self.turning_radius() + margin);
        nearby
            .into_iter()
            .filter(|&cell| !self.map.is_clear(cell))
            .map(|cell| self.map.grid.centre(cell))
            .find(|&centre| enters(centre, margin) || (is_forwards && is_just_ahead(centre)))
            .map(Hazard::Unseen)
    }

    /// The distance from a cell's centre to its edge.
    fn margin(&self) -> f64 {
        0.5 * self.map.grid.cell_width
    }

    /// A rectangle around the body and its wheels, extended forwards by `cells_ahead`.
    fn footprint(&self, cells_ahead: f64) -> Footprint {
        let mut footprint = [0, 1].map(|axis| {
            let [min, max] = self.settings.rig.body[axis];
            let wheels = self.settings.views.wheels[axis];
            [min.min(-wheels), max.max(wheels)]
        });
        footprint[0][1] += cells_ahead * self.map.grid.cell_width;
        footprint
    }

    /// The radius that must be clear for a turn, with the cells ahead. A robot that slides has a margin all round instead.
    fn turning_radius(&self) -> f64 {
        let [along, across] = self.footprint(CLEAR_CELLS_AHEAD).map(|[min, max]| max.max(-min));
        let around = self.settings.views.turning_radius() + self.margin();
        if self.settings.steers_by_yaw() { around } else { along.hypot(across) }.min(self.map.view.max_range())
    }

    /// Aims over the whole range. The pan that is nearest to `preferred_pan` comes last, so that it wins a tie.
    fn aims(&self, preferred_pan: f64) -> Vec<Aim> {
        let mast = &self.settings.mast;
        let pans = looks::pan_samples(self.settings).chain([preferred_pan.clamp(mast.pan[0], mast.pan[1])]);
        self.settings.aims(pans, &[mast.tilt[1], mast.tilt[0]])
    }
}

/// The distance in metres from the rover's footprint at `pose` to a world point, or 0 if the point is inside.
fn distance_to(footprint: Footprint, pose: Pose, point: [f64; 2]) -> f64 {
    let point = in_body_frame(pose, point);
    let outside = |axis: usize| (footprint[axis][0] - point[axis]).max(point[axis] - footprint[axis][1]).max(0.0);
    outside(0).hypot(outside(1))
}
