//! Keeps the body on ground that it has seen to be clear: where to look for that, and how much of a step may be taken.

use viewcast_core::{Path, Pointing, Pose, Transform};
use viewcast_hal::Move;

use super::{
    DriveSettings,
    ground_map::{Cell, GroundMap, in_body},
    lookout,
};
use crate::{
    geometry::{distance, lerp},
    route::Obstacle,
};

/// Radians of a turn, and shares of a cell's width in a drive, between two checks.
const TURN_STRIDE: f64 = 0.05;
const DRIVE_STRIDE: f64 = 0.25;
/// Cells ahead of the rover that must be clear too, since stereo finds a surface a little beyond its edge.
const CLEAR_CELLS_AHEAD: f64 = 2.0;

/// The least and the greatest metres ahead, and to the left.
type Outline = [[f64; 2]; 2];

/// What ends a step early.
#[derive(Clone, Copy, Debug)]
pub(super) enum Barrier {
    Obstacle([f64; 2]),
    Unseen([f64; 2]),
}

pub(super) struct Guard<'a> {
    pub map: &'a GroundMap,
    pub settings: &'a DriveSettings,
}

impl Guard<'_> {
    /// The ground that must be clear at the start, since no look can show it: where the body can turn on the spot, and
    /// ahead as far as the mast first shows its whole width. Nothing ahead is given if the mast never shows that.
    pub fn blind_at_start(&self, start: Pose) -> Vec<Cell> {
        let margin = 0.5 * self.map.cell_width();
        let [_, [right, left]] = self.outline(0.0);
        let pointings = self.pointings(0.0);
        let shows_width = |&ahead: &f64| {
            let is_shown = |aside: f64| pointings.iter().any(|&pointing| self.map.shows(pointing, [ahead, aside]));
            [right - margin, 0.0, left + margin].into_iter().all(is_shown)
        };
        let mut ranges = (0..).map(|step| f64::from(step) * margin).take_while(|&it| it < self.map.max_clear_range());
        let nearest = ranges.find(shows_width).unwrap_or(0.0);
        let radius = self.turning_radius().max(nearest.hypot(left.max(-right) + margin));
        self.map.cells_round([start.x, start.y], radius + margin)
    }

    /// The pointing that shows the most of the unseen ground along the next steps, unless none shows any. One that has
    /// been `tried` from here would show nothing new.
    pub fn next_look(&self, pose: Pose, ahead: &Path, tried: &[Pointing]) -> Option<Pointing> {
        let places: Vec<[f64; 2]> = ahead.waypoints().iter().map(|point| [point.x, point.y]).collect();
        // Far enough that an obstacle is found while the route can still keep its clearance.
        let mut left = self.settings.mast.max_step + self.settings.clearance.min(self.map.max_clear_range());
        let reach = self.turning_radius() + 0.5 * self.map.cell_width();

        let mut unseen = Vec::new();
        for &[from, to] in places.array_windows() {
            let length = distance(from, to);
            let strides = (length.min(left) / self.map.cell_width()).ceil() as u32;
            for stride in 0..=strides {
                let along = (f64::from(stride) * self.map.cell_width()).min(left);
                let place = lerp(from, to, (along / length).min(1.0));
                unseen.extend(self.map.cells_round(place, reach).into_iter().filter(|&cell| !self.map.is_clear(cell)));
            }
            left -= length;
            if left <= 0.0 {
                break;
            }
        }
        unseen.sort_unstable();
        unseen.dedup();

        let unseen: Vec<[f64; 2]> = unseen.into_iter().map(|cell| in_body(pose, self.map.centre(cell))).collect();
        let is_new = |ground: &[f64; 2]| !tried.iter().any(|&pointing| self.map.shows(pointing, *ground));
        let shown = |pointing: Pointing| {
            unseen.iter().filter(|ground| is_new(ground) && self.map.shows(pointing, **ground)).count()
        };
        let [ahead, left] = unseen.iter().fold([0.0; 2], |sum, ground| [sum[0] + ground[0], sum[1] + ground[1]]);
        let counted = self.pointings(left.atan2(ahead)).into_iter().map(|pointing| (shown(pointing), pointing));
        counted.filter(|&(count, _)| count > 0).max_by_key(|&(count, _)| count).map(|(_, pointing)| pointing)
    }

    /// As much of `moves` as stays off obstacles and on clear ground, and what ends them early.
    pub fn allowed(&self, start: Pose, moves: &[Move]) -> (Vec<Move>, Option<Barrier>) {
        let obstacles = self.map.obstacles();
        let mut pose = start;
        let mut allowed = Vec::new();
        for &motion in moves {
            let strides = match motion {
                Move::Turn(angle) => angle.abs() / TURN_STRIDE,
                Move::Drive(metres) => metres.abs() / (DRIVE_STRIDE * self.map.cell_width()),
            };
            let strides = strides.ceil() as u32;
            let is_forwards = matches!(motion, Move::Drive(metres) if metres > 0.0);
            let part = |stride: u32| share_of(motion, f64::from(stride) / f64::from(strides));
            for stride in 1..=strides {
                if let Some(barrier) = self.barrier(&obstacles, start, after(pose, part(stride)), is_forwards) {
                    allowed.extend((stride > 1).then(|| part(stride - 1)));
                    return (allowed, Some(barrier));
                }
            }
            pose = after(pose, motion);
            allowed.push(motion);
        }
        (allowed, None)
    }

    /// A body that is on an obstacle or on unseen ground at `start` may leave it, and may go no deeper.
    fn barrier(&self, obstacles: &[Obstacle], start: Pose, pose: Pose, is_forwards: bool) -> Option<Barrier> {
        let body = self.outline(0.0);
        let enters = |place: [f64; 2], radius: f64| gap(body, pose, place) < radius.min(gap(body, start, place) - 1e-9);
        if let Some(obstacle) = obstacles.iter().find(|obstacle| enters(obstacle.centre, obstacle.radius)) {
            return Some(Barrier::Obstacle(obstacle.centre));
        }

        let margin = 0.5 * self.map.cell_width();
        let near = self.map.cells_round([pose.x, pose.y], self.turning_radius() + margin);
        let mut unseen = near.into_iter().filter(|&cell| !self.map.is_clear(cell)).map(|cell| self.map.centre(cell));
        let is_ahead = |place: [f64; 2]| {
            in_body(pose, place)[0] > body[0][1] && gap(self.outline(CLEAR_CELLS_AHEAD), pose, place) < margin
        };
        let bars = |&place: &[f64; 2]| enters(place, margin) || (is_forwards && is_ahead(place));
        unseen.find(bars).filter(|_| self.settings.looks_ahead).map(Barrier::Unseen)
    }

    /// A box round the body and its wheels, and so many cells ahead of them.
    fn outline(&self, cells_ahead: f64) -> Outline {
        let mut outline = [0, 1].map(|axis| {
            let [least, greatest] = self.settings.rig.body[axis];
            [least.min(-self.settings.views.wheels[axis]), greatest.max(self.settings.views.wheels[axis])]
        });
        outline[0][1] += cells_ahead * self.map.cell_width();
        outline
    }

    fn turning_radius(&self) -> f64 {
        let [along, across] = self.outline(CLEAR_CELLS_AHEAD).map(|[least, greatest]| greatest.max(-least));
        along.hypot(across).min(self.map.max_clear_range())
    }

    /// Within the mast's range, with the pan that is nearest to `wanted` last, so that it wins a tie.
    fn pointings(&self, wanted: f64) -> Vec<Pointing> {
        let mast = &self.settings.mast;
        let [least, greatest] = mast.pan;
        let pans = lookout::pans(self.settings).chain([wanted.clamp(least, greatest)]);
        pans.flat_map(|pan| [mast.tilt[1], mast.tilt[0]].map(|tilt| Pointing { pan, tilt })).collect()
    }
}

/// Metres from the outline of a body at `pose` to a place, which are 0 within it.
fn gap(outline: Outline, pose: Pose, place: [f64; 2]) -> f64 {
    let ground = in_body(pose, place);
    let beyond = |axis: usize| (outline[axis][0] - ground[axis]).max(ground[axis] - outline[axis][1]).max(0.0);
    beyond(0).hypot(beyond(1))
}

fn share_of(motion: Move, share: f64) -> Move {
    match motion {
        Move::Turn(angle) => Move::Turn(share * angle),
        Move::Drive(metres) => Move::Drive(share * metres),
    }
}

fn after(pose: Pose, motion: Move) -> Pose {
    let step = match motion {
        Move::Turn(heading) => Pose { heading, ..Pose::default() },
        Move::Drive(x) => Pose { x, ..Pose::default() },
    };
    (Transform::from(pose) * step.into()).flattened()
}
