//! Decides where a rover may drive and turn: clear of every obstruction, and leaning no more than it may.

use std::f64::consts::{PI, SQRT_2};

use viewcast_core::{Grid, InvalidInput, Map, Pose, Transform, wrap_angle};
use viewcast_engine::ViewSettings;

use super::{
    Mission, RouteSettings,
    obstructions::{self, Obstruction},
};
use crate::{
    PlanError,
    distance_transform::nearest_marked,
    geometry::{bearing, distance, lerp},
    mast::Steering,
};

/// Obstructions are marked on cells this many to the clearance, or on coarser ones if there would be too many.
const CELLS_PER_CLEARANCE: f64 = 6.0;
const MAX_CELLS: f64 = 4e7;
/// The body is checked at points a cell apart, but at no more than this many along its turning radius.
const MAX_BODY_POINTS_PER_RADIUS: f64 = 30.0;
/// The lean is checked at each post's spacing, but no more finely than this fraction of the wheels' distance.
const MIN_LEAN_SPACING: f64 = 0.06;
/// Between the lattice's nodes, a robot that steers by yaw is checked at this many headings in half a turn.
const HEADINGS_ON_THE_MOVE: usize = 8;
/// Within this many clearances of an end that is itself too near an obstruction, a route need only come no nearer, and
/// keep the body off it.
const END_REACH: f64 = 2.0;

/// The ellipse of the points that a route of some length can reach.
#[derive(Clone, Copy)]
pub(super) struct Region {
    pub start: [f64; 2],
    pub goal: [f64; 2],
    pub length: f64,
}

impl Region {
    /// How much longer a route may be than the shortest that could pass through a position.
    pub fn slack_at(&self, position: [f64; 2]) -> f64 {
        self.length - distance(self.start, position) - distance(position, self.goal)
    }

    /// Half of its axis along the straight line, and of the one across.
    pub fn half_axes(&self) -> [f64; 2] {
        let straight = distance(self.start, self.goal);
        [0.5 * self.length, 0.5 * (self.length.powi(2) - straight.powi(2)).max(0.0).sqrt()]
    }

    /// Its range of x, and of y.
    pub fn bounds(&self) -> [[f64; 2]; 2] {
        let [along, across] = self.half_axes();
        let (sin, cos) = bearing(self.start, self.goal).sin_cos();
        let reach = [(along * cos).hypot(across * sin), (along * sin).hypot(across * cos)];
        let centre = lerp(self.start, self.goal, 0.5);
        [0, 1].map(|axis| [centre[axis] - reach[axis], centre[axis] + reach[axis]])
    }
}

pub(super) struct Ground<'a> {
    map: &'a Map,
    pub region: Region,
    grid: Grid,
    obstructions: Vec<Option<Obstruction>>,
    /// The distance from each cell to the nearest obstructed one, up to `clearance`.
    gaps: Vec<f32>,
    /// The gap that keeps every point of a cell at the settings' clearance.
    clearance: f64,
    wheels: [f64; 2],
    /// Points a cell apart that cover the body and its wheels, and the distance of the furthest from the origin.
    body: Vec<[f64; 2]>,
    turning_radius: f64,
    max_slope: f64,
    lean_spacing: f64,
    /// Whether the robot may face any way as it moves.
    is_holonomic: bool,
}

impl<'a> Ground<'a> {
    /// Examines the map within a region.
    pub fn new(
        map: &'a Map,
        region: Region,
        rover: &ViewSettings,
        mission: &Mission,
        settings: &RouteSettings,
    ) -> Result<Self, InvalidInput> {
        let margin = (2.0 * settings.clearance).max(rover.turning_radius());
        let ranges = [0, 1].map(|axis| {
            let [low, high] = region.bounds()[axis];
            [(low - margin).max(map.origin()[axis]), (high + margin).min(map.origin()[axis] + map.extent()[axis])]
        });
        let extent = ranges.map(|[low, high]| high - low);
        let side = (settings.clearance / CELLS_PER_CLEARANCE).max((extent[0] * extent[1] / MAX_CELLS).sqrt());
        let grid = Grid::new(extent.map(|metres| (metres / side).ceil() as usize), ranges.map(|[low, _]| low), extent)?;

        let is_near_region = |position: [f64; 2]| region.slack_at(position) > -2.0 * (margin + side);
        let obstructions = obstructions::mark(&grid, map, mission, settings, is_near_region);
        let is_marked: Vec<bool> = obstructions.iter().map(Option::is_some).collect();
        let clearance = settings.clearance + SQRT_2 * side;
        let mut gaps = vec![f32::INFINITY; grid.cells()];
        for (cell, _, gap) in nearest_marked(&grid, &is_marked, clearance) {
            gaps[cell] = gap as f32;
        }

        let post_spacing =
            map.heights().map_or(f64::INFINITY, |heights| heights.spacing()[0].min(heights.spacing()[1]));
        let wheels = rover.wheels;
        let [along, across] = [0, 1].map(|axis| {
            let [min, max] = rover.body_box()[axis];
            [min.min(-wheels[axis]), max.max(wheels[axis])]
        });
        let spacing = side.max(rover.turning_radius() / MAX_BODY_POINTS_PER_RADIUS);
        let rows = points_between([along[0], across[0]], [along[1], across[0]], spacing);
        let body = rows.flat_map(|[x, right]| points_between([x, right], [x, across[1]], spacing)).collect();

        let wheel_distance = wheels[0].hypot(wheels[1]);
        Ok(Self {
            map,
            region,
            grid,
            obstructions,
            gaps,
            clearance,
            wheels,
            body,
            turning_radius: rover.turning_radius(),
            max_slope: settings.max_slope,
            lean_spacing: post_spacing.clamp(MIN_LEAN_SPACING * wheel_distance, 0.5 * wheel_distance),
            is_holonomic: settings.mast.steering == Steering::Yaw,
        })
    }

    /// Fails if the rover cannot be at an end of the route, whose setting is `name`.
    pub fn check_end(&self, name: &'static str, position: [f64; 2]) -> Result<(), PlanError> {
        let leans = self.turning_headings().map(|heading| self.lean(position, heading));
        let lean = if self.is_holonomic { leans.fold(0.0, f64::max) } else { leans.fold(f64::INFINITY, f64::min) };
        let reason = match self.obstructions[self.grid.cell_at(position)] {
            Some(Obstruction::Hazard) => "is on a hazard".into(),
            Some(Obstruction::UnknownGround) => "is on unknown ground".into(),
            _ if lean.is_infinite() => "has a wheel over a hole in the elevation model".into(),
            _ if lean > self.max_slope => format!(
                "is on a slope that is too steep: the rover would lean by {:.1} degrees there, and may by {:.1}",
                lean.to_degrees(),
                self.max_slope.to_degrees()
            ),
            Some(Obstruction::Step) => "is on a step that is too high".into(),
            None if !self.has_room_at(position) => {
                "has no room for the body, beside a step, a hazard or unknown ground".into()
            }
            None => return Ok(()),
        };
        Err(PlanError::Infeasible { limit: name, reason })
    }

    /// Whether the rover may stop at a position, and turn there to any heading.
    pub fn allows_turn(&self, position: [f64; 2]) -> bool {
        self.is_clear(position) && self.turning_headings().all(|heading| self.lean(position, heading) <= self.max_slope)
    }

    /// Whether the rover may drive straight between two positions, in either direction.
    pub fn allows_leg(&self, from: [f64; 2], to: [f64; 2]) -> bool {
        let positions = |spacing: f64| points_between(from, to, spacing);
        let ahead = bearing(from, to);
        let headings = if self.is_holonomic { HEADINGS_ON_THE_MOVE } else { 1 };
        let heading = |turn: usize| ahead + PI * turn as f64 / headings as f64;
        let is_level = |position| (0..headings).all(|turn| self.lean(position, heading(turn)) <= self.max_slope);

        positions(0.5 * self.grid.resolution()[0]).all(|position| self.is_clear(position))
            && self.fits_near_ends(from, to)
            && (self.map.heights().is_none() || positions(self.lean_spacing).all(is_level))
    }

    /// Whether the body, whose tail may reach beyond the clearance, meets no obstruction as it turns at each of a route's
    /// corners.
    pub fn allows_corners(&self, corners: &[[f64; 2]]) -> bool {
        corners.array_windows().all(|&[before, corner, after]| {
            let first = bearing(before, corner);
            self.headings(first, wrap_angle(bearing(corner, after) - first)).all(|heading| self.fits(corner, heading))
        })
    }

    /// Whether the body fits at a position facing some way, or every way if it steers by yaw.
    fn has_room_at(&self, position: [f64; 2]) -> bool {
        let mut fitting = self.headings(0.0, 2.0 * PI).map(|heading| self.fits(position, heading));
        if self.is_holonomic { fitting.all(|fits| fits) } else { fitting.any(|fits| fits) }
    }

    /// Whether the body fits along the parts of a leg that are near the route's ends, where the clearance may not be
    /// kept and the tail reaches back past the start.
    fn fits_near_ends(&self, from: [f64; 2], to: [f64; 2]) -> bool {
        let Region { start, goal, .. } = self.region;
        let reach = END_REACH * self.clearance;
        let is_near = |point: &[f64; 2]| distance(*point, start).min(distance(*point, goal)) < reach;
        let ahead = bearing(from, to);
        let headings: &[f64] = match (from == start || to == goal, to == start || from == goal) {
            (true, _) => &[ahead],
            (_, true) => &[ahead + PI],
            _ => &[ahead, ahead + PI],
        };
        let fits = |point| {
            if self.is_holonomic {
                self.has_room_at(point)
            } else {
                headings.iter().all(|&heading| self.fits(point, heading))
            }
        };
        points_between(from, to, self.grid.resolution()[0]).filter(is_near).all(fits)
    }

    /// Headings through a turn, between which the body's furthest point moves by a cell.
    fn headings(&self, first: f64, turn: f64) -> impl Iterator<Item = f64> + use<> {
        let angle = (self.grid.resolution()[0] / self.turning_radius).max(MAX_BODY_POINTS_PER_RADIUS.recip());
        points_between([first, 0.0], [first + turn, 0.0], angle).map(|[heading, _]| heading)
    }

    fn fits(&self, [x, y]: [f64; 2], heading: f64) -> bool {
        let world_from_body = Transform::from(Pose { x, y, heading });
        let mut points = self.body.iter().map(|&[ahead, left]| world_from_body.apply([ahead, left, 0.0]));
        points.all(|[x, y, _]| !self.grid.contains([x, y]) || self.obstructions[self.grid.cell_at([x, y])].is_none())
    }

    fn is_clear(&self, position: [f64; 2]) -> bool {
        let gap_at = |position: [f64; 2]| f64::from(self.gaps[self.grid.cell_at(position)]);
        let gap = gap_at(position);
        let is_leaving = |&end: &[f64; 2]| gap >= gap_at(end) && distance(position, end) < END_REACH * self.clearance;
        self.grid.contains(position)
            && (gap >= self.clearance || [self.region.start, self.region.goal].iter().any(is_leaving))
    }

    /// Half a turn puts the wheels on the same ground.
    fn turning_headings(&self) -> impl Iterator<Item = f64> + use<> {
        let count = (PI * self.wheels[0].hypot(self.wheels[1]) / self.lean_spacing).ceil();
        let ahead = bearing(self.region.start, self.region.goal);
        (0..count as usize).map(move |turn| ahead + PI * turn as f64 / count)
    }

    /// The angle between the mast and the vertical. It is infinite where the heights are unknown.
    fn lean(&self, [x, y]: [f64; 2], heading: f64) -> f64 {
        let Some(heights) = self.map.heights() else { return 0.0 };
        let plane = heights.wheel_plane(Pose { x, y, heading }, self.wheels);
        plane.map_or(f64::INFINITY, |(_, [forward, left])| forward.hypot(left).atan())
    }
}

/// Evenly spaced points from one end to the other, at most `spacing` apart.
fn points_between(from: [f64; 2], to: [f64; 2], spacing: f64) -> impl Iterator<Item = [f64; 2]> {
    let intervals = (distance(from, to) / spacing).ceil().max(1.0);
    (0..=intervals as usize).map(move |index| lerp(from, to, index as f64 / intervals))
}
