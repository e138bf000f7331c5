//! Samples the mast planner's candidate views (nodes) on a regular grid of stops and pointings. A stop is a point along
//! the path where an image is taken, and a pointing is a pan and a tilt. The stops subdivide the seed path: the fewest
//! steps in which a fixed mast reaches the end.
//!
//! Odometry is most accurate between views that point the same way, and random nodes never do. On a grid, the mast can
//! keep any pointing from one stop to the next, so a fixed mast at its best stops is always among the plans.

use foldhash::HashSet;

use super::{MastSettings, Steering, node::Node, seed_path, trajectory::Trajectory};
use crate::geometry::lerp;

/// Each step of the seed path is cut into this many parts, at whose ends the rover may stop.
const PARTS: usize = 6;
/// The parts of each step at which a fixed mast is tried.
const FIXED_STOPS: [usize; 4] = [2, 3, 4, 6];
/// The parts of each step at which every pan is tried.
pub(super) const PAN_SWEEP_STOPS: [usize; 2] = [3, 6];
/// The seed path already has a node at the last stop of each step.
pub(super) const FIXED_NODES_PER_STEP: usize = FIXED_STOPS.len() - 1;
/// The angle between the pans of the sweep, in radians, unless `max_target_shift` requires a smaller one.
const MAX_PAN_SPACING: f64 = 15f64.to_radians();
/// The pans are swept at the middle tilt, or as near to it as this many radians from the starting one allow.
const MAX_SWEEP_TILT_CHANGE: f64 = 10f64.to_radians();
/// A range of tilt that is wider than this, in radians, is swept too, at a third of that spacing.
const MAX_REFINED_TILT_RANGE: f64 = 30f64.to_radians();
/// The largest fraction of the remaining nodes that the sweep of pans may use.
const PAN_SWEEP_FRACTION: f64 = 0.6;

/// The progress along the path (distance driven plus an allowance for turning), and the pan and tilt there.
type GridPoint = (f64, [f64; 2]);

#[derive(Clone, Copy)]
enum Round {
    /// Tries the starting pointing at many stops.
    Fixed,
    /// Tries every pan at the middle tilt.
    PanSweep,
    /// Tries every tilt at the best plan's stops and pans.
    TiltSweep,
    /// Tries every fixed camera at many stops.
    Cameras,
    /// Tries other pointings at the best plan's stops. The value counts the earlier rounds of this kind.
    Pointings(i32),
    /// Tries the best plan's pointings at other stops.
    Stops,
}

pub(super) struct GridSampler {
    /// The progress at each node of the seed path.
    seed_stops: Vec<f64>,
    /// The rounds that remain, in reverse order.
    rounds: Vec<Round>,
    /// The total number of nodes that the sampler may add.
    pub max_nodes: usize,
    /// The number of nodes added so far.
    pub added_nodes: usize,
    pub pan_spacing: f64,
}

impl GridSampler {
    /// The grid adds up to `max_nodes`, or none if a fixed mast cannot reach the end.
    pub fn new(trajectory: &Trajectory, settings: &MastSettings, seed_path: &[Node], max_nodes: usize) -> Self {
        let mut rounds = vec![Round::Fixed];
        if let Steering::Cameras(_) = trajectory.steering {
            rounds = vec![Round::Cameras];
        } else if settings.pan[0] < settings.pan[1] || settings.tilt[0] < settings.tilt[1] {
            rounds.push(Round::PanSweep);
            rounds.extend((width(settings.tilt) > MAX_REFINED_TILT_RANGE).then_some(Round::TiltSweep));
            rounds.extend((0..settings.refine_rounds).flat_map(|round| [Round::Pointings(round as i32), Round::Stops]));
        }
        rounds.reverse();

        let target_range = trajectory.aim_range([settings.pan[0], settings.sweep_tilt()]);
        Self {
            seed_stops: seed_path.iter().map(|node| node.progress).collect(),
            rounds,
            max_nodes: if seed_path.len() > 1 { max_nodes } else { 0 },
            added_nodes: 0,
            pan_spacing: MAX_PAN_SPACING.min(0.5 * settings.max_target_shift / target_range),
        }
    }

    /// The next round's nodes, without any that are among the `old` ones. `best` is the best plan so far.
    pub fn next_round(
        &mut self,
        trajectory: &Trajectory,
        settings: &MastSettings,
        old: &[Node],
        best: &[Node],
    ) -> Option<Vec<Node>> {
        let round = self.rounds.pop()?;
        let nodes_left = self.max_nodes - self.added_nodes;
        if nodes_left == 0 || best.is_empty() {
            return None;
        }
        let wanted = match round {
            Round::Fixed => self.stops(&FIXED_STOPS).map(|stop| (stop, seed_path::fixed_pointing(settings))).collect(),
            Round::PanSweep => self.pan_sweep(trajectory, settings, (PAN_SWEEP_FRACTION * nodes_left as f64) as usize),
            Round::TiltSweep => self.tilt_sweep(settings, best),
            Round::Cameras => self.camera_sweep(settings),
            Round::Pointings(round) => self.other_pointings(settings, trajectory.chosen_among(best), round),
            Round::Stops => self.other_stops(settings, best),
        };

        let key = |progress: f64, [pan, tilt]: [f64; 2]| [progress, pan, tilt].map(|it| (it * 1e7).round() as i64);
        let mut taken: HashSet<_> = old.iter().map(|node| key(node.progress, node.pointing)).collect();
        let new: Vec<_> = wanted.into_iter().filter(|&(stop, mast)| taken.insert(key(stop, mast))).collect();

        // If there are too many nodes, thin them evenly along the path.
        let count = new.len().min(nodes_left);
        self.added_nodes += count;
        let kept = (0..count).map(|index| new[index * new.len() / count]);
        Some(kept.map(|(stop, mast)| trajectory.node(stop, mast)).collect())
    }

    /// The progress at these parts of each step of the seed path.
    pub fn stops(&self, parts: &[usize]) -> impl Iterator<Item = f64> {
        self.seed_stops.windows(2).flat_map(move |ends| {
            parts.iter().map(|&part| ends[1] - (ends[1] - ends[0]) * (PARTS - part) as f64 / PARTS as f64)
        })
    }

    /// Up to `max_count` evenly spaced pans, from the starting one outwards.
    pub fn pans(&self, settings: &MastSettings, max_count: usize) -> Vec<f64> {
        let start_pan = seed_path::fixed_pointing(settings)[0];
        let [min_pan, max_pan] = settings.pan;

        let mut pans = vec![start_pan];
        for step in 1..=max_count {
            for side in [1.0, -1.0] {
                let pan = start_pan + side * step as f64 * self.pan_spacing;
                let clamped = pan.clamp(min_pan, max_pan);
                if (pan - clamped).abs() < 0.7 * self.pan_spacing && pans.len() < max_count {
                    pans.push(clamped);
                }
            }
        }
        pans
    }

    fn pan_sweep(&self, trajectory: &Trajectory, settings: &MastSettings, max_nodes: usize) -> Vec<GridPoint> {
        let steps = self.seed_stops.len() - 1;
        let pans = self.pans(settings, max_nodes / steps);
        let has_room = pans.len() * steps * PAN_SWEEP_STOPS.len() <= max_nodes;
        let parts = if has_room { &PAN_SWEEP_STOPS[..] } else { &[PARTS] };

        let tilt = settings.sweep_tilt();
        let stops = trajectory.has_free_start.then_some(0.0).into_iter().chain(self.stops(parts));
        stops.flat_map(|stop| pans.iter().map(move |&pan| (stop, [pan, tilt]))).collect()
    }

    fn tilt_sweep(&self, settings: &MastSettings, best: &[Node]) -> Vec<GridPoint> {
        let intervals = (3.0 * width(settings.tilt) / MAX_REFINED_TILT_RANGE).round();
        let tilts =
            (0..=intervals as u32).map(|index| settings.tilt[0] + width(settings.tilt) * f64::from(index) / intervals);
        let at_stop = |node: &Node| {
            let Node { progress, pointing: [pan, _], .. } = *node;
            tilts.clone().map(move |tilt| (progress, settings.clamp_pointing([pan, tilt])))
        };
        best[1..].iter().flat_map(at_stop).collect()
    }

    fn camera_sweep(&self, settings: &MastSettings) -> Vec<GridPoint> {
        let cameras = settings.pan[0] as u32..=settings.pan[1] as u32;
        let stops = [0.0].into_iter().chain(self.stops(&FIXED_STOPS));
        stops.flat_map(|stop| cameras.clone().map(move |camera| (stop, [camera.into(), 0.0]))).collect()
    }

    /// The first round tries the whole of a narrow range of tilts, and each later one tries smaller changes.
    fn other_pointings(&self, settings: &MastSettings, best: &[Node], round: i32) -> Vec<GridPoint> {
        let pan = self.pan_spacing * 0.5f64.powi(round.max(1));
        let tilt = width(settings.tilt).min(MAX_REFINED_TILT_RANGE) * 0.5f64.powi(round.max(1) + 1);
        let changes = match round {
            0 => [[0.0, tilt], [0.0, -tilt], [0.0, 2.0 * tilt], [0.0, -2.0 * tilt]],
            _ => [[0.0, tilt], [0.0, -tilt], [pan, 0.0], [-pan, 0.0]],
        };

        let changed = |node: &Node, [pan, tilt]: [f64; 2]| {
            (node.progress, settings.clamp_pointing([node.pointing[0] + pan, node.pointing[1] + tilt]))
        };
        best.iter().flat_map(|node| changes.map(|change| changed(node, change))).collect()
    }

    /// Between two of the plan's stops, the pointing is interpolated.
    fn other_stops(&self, settings: &MastSettings, best: &[Node]) -> Vec<GridPoint> {
        let interpolate = |stop: f64| {
            let next = best.partition_point(|node| node.progress < stop).clamp(1, best.len() - 1);
            let from = &best[next - 1];
            let to = &best[next];
            let fraction = (stop - from.progress) / (to.progress - from.progress);
            (stop, settings.clamp_pointing(lerp(from.pointing, to.pointing, fraction)))
        };
        self.stops(&[1, 2, 3, 4, 5, 6]).map(interpolate).collect()
    }
}

pub(super) fn middle([min, max]: [f64; 2]) -> f64 {
    (min + max) / 2.0
}

pub(super) fn width([min, max]: [f64; 2]) -> f64 {
    max - min
}

impl MastSettings {
    /// The tilt at which directions are compared.
    pub(crate) fn sweep_tilt(&self) -> f64 {
        let [_, start] = seed_path::fixed_pointing(self);
        middle(self.tilt).clamp(start - MAX_SWEEP_TILT_CHANGE, start + MAX_SWEEP_TILT_CHANGE)
    }
}
