//! Lays nodes on a grid of stops and pointings.
//!
//! Odometry errs least between views that point alike, and nodes drawn at random never do. On a grid, every pointing
//! can be held from one stop to the next, so a still mast at its best stops is always among the plans.

use std::collections::HashSet;

use super::{MastSettings, node::Node, spine, trajectory::Trajectory};

/// Each step of the spine is cut into this many parts, at whose ends the body may stop.
const PARTS: usize = 6;
/// The stops within a step at which a held mast is tried, and those at which every pan is.
const HELD_STOPS: [usize; 4] = [2, 3, 4, 6];
pub(super) const SURVEY_STOPS: [usize; 2] = [3, 6];
/// The last stop of each step is the spine's own.
pub(super) const HELD_NODES_PER_STEP: usize = HELD_STOPS.len() - 1;
/// Radians between the surveyed pans, unless the limit on overlap calls for less.
const MAX_PAN_SPACING: f64 = 15f64.to_radians();
/// The most of the nodes that the survey of pans takes.
const SURVEY_SHARE: f64 = 0.6;

#[derive(Clone, Copy)]
enum Round {
    /// The starting pointing, at many stops.
    Held,
    /// Every pan, at the middle tilt.
    Survey,
    /// Other pointings at the best plan's stops, by the number of such rounds before it.
    Pointings(i32),
    /// The best plan's pointings at other stops.
    Stops,
}

pub(super) struct Grid {
    /// The progress at each end of the spine's steps.
    spine: Vec<f64>,
    /// The next is last.
    rounds: Vec<Round>,
    budget: usize,
    spent: usize,
    pub pan_spacing: f64,
}

impl Grid {
    /// Of up to `budget` nodes. There are none if the mast cannot hold still.
    pub fn new(trajectory: &Trajectory, settings: &MastSettings, spine: &[Node], budget: usize) -> Self {
        let mut rounds = vec![Round::Held];
        if settings.pan[0] < settings.pan[1] || settings.tilt[0] < settings.tilt[1] {
            rounds.push(Round::Survey);
            rounds.extend((0..settings.refine_rounds).flat_map(|round| [Round::Pointings(round as i32), Round::Stops]));
        }
        rounds.reverse();

        let reach = trajectory.camera_height / middle(settings.tilt).tan();
        Self {
            spine: spine.iter().map(|node| node.progress).collect(),
            rounds,
            budget: if spine.len() > 1 { budget } else { 0 },
            spent: 0,
            pan_spacing: MAX_PAN_SPACING.min(0.5 * settings.max_target_shift / reach),
        }
    }

    /// The nodes that it may lay, and those that it has.
    pub fn work(&self) -> [usize; 2] {
        [self.budget, self.spent]
    }

    /// Nodes that are not among the `old` ones. `best` is the best plan so far.
    pub fn next_round(
        &mut self,
        trajectory: &Trajectory,
        settings: &MastSettings,
        old: &[Node],
        best: &[Node],
    ) -> Option<Vec<Node>> {
        let room = self.budget - self.spent;
        let wanted = match self.rounds.pop().filter(|_| room > 0 && !best.is_empty())? {
            Round::Held => self.stops(&HELD_STOPS).map(|stop| (stop, spine::held_mast(settings))).collect(),
            Round::Survey => self.survey(settings, (SURVEY_SHARE * room as f64) as usize),
            Round::Pointings(round) => self.other_pointings(settings, &best[1..], round),
            Round::Stops => self.other_stops(settings, best),
        };

        let key = |progress: f64, [pan, tilt]: [f64; 2]| [progress, pan, tilt].map(|it| (it * 1e7).round() as i64);
        let mut taken: HashSet<_> = old.iter().map(|node| key(node.progress, pointing(node))).collect();
        let new: Vec<_> = wanted.into_iter().filter(|&(stop, mast)| taken.insert(key(stop, mast))).collect();
        let count = new.len().min(room);
        self.spent += count;
        let kept = (0..count).map(|index| new[index * new.len() / count]);
        Some(kept.map(|(stop, mast)| trajectory.node(stop, mast)).collect())
    }

    /// The progress at these parts of each step of the spine.
    pub fn stops(&self, parts: &[usize]) -> impl Iterator<Item = f64> {
        self.spine.windows(2).flat_map(move |ends| {
            parts.iter().map(|&part| ends[1] - (ends[1] - ends[0]) * (PARTS - part) as f64 / PARTS as f64)
        })
    }

    /// Up to `max_count` pans, from the held one outwards.
    pub fn pans(&self, settings: &MastSettings, max_count: usize) -> Vec<f64> {
        let held = spine::held_mast(settings)[0];
        let [least, greatest] = settings.pan;
        let mut pans = vec![held];
        for step in 1..=max_count {
            for side in [1.0, -1.0] {
                let pan = held + side * step as f64 * self.pan_spacing;
                let within = pan.clamp(least, greatest);
                if (pan - within).abs() < 0.7 * self.pan_spacing && pans.len() < max_count {
                    pans.push(within);
                }
            }
        }
        pans
    }

    fn survey(&self, settings: &MastSettings, room: usize) -> Vec<(f64, [f64; 2])> {
        let steps = self.spine.len() - 1;
        let pans = self.pans(settings, room / steps);
        let parts = if pans.len() * steps * SURVEY_STOPS.len() <= room { &SURVEY_STOPS[..] } else { &[PARTS] };
        let tilt = middle(settings.tilt);
        self.stops(parts).flat_map(|stop| pans.iter().map(move |&pan| (stop, [pan, tilt]))).collect()
    }

    /// The first round tries the whole range of tilts, and each later one looks closer.
    fn other_pointings(&self, settings: &MastSettings, best: &[Node], round: i32) -> Vec<(f64, [f64; 2])> {
        let pan = self.pan_spacing * 0.5f64.powi(round.max(1));
        let tilt = (settings.tilt[1] - settings.tilt[0]) * 0.5f64.powi(round.max(1) + 1);
        let changes = match round {
            0 => [[0.0, tilt], [0.0, -tilt], [0.0, 2.0 * tilt], [0.0, -2.0 * tilt]],
            _ => [[0.0, tilt], [0.0, -tilt], [pan, 0.0], [-pan, 0.0]],
        };
        let changed = |node: &Node, [pan, tilt]: [f64; 2]| {
            (node.progress, within(settings, [node.view.pan + pan, node.view.tilt + tilt]))
        };
        best.iter().flat_map(|node| changes.map(|change| changed(node, change))).collect()
    }

    /// Between two of the plan's stops, the mast is part of the way from one's pointing to the other's.
    fn other_stops(&self, settings: &MastSettings, best: &[Node]) -> Vec<(f64, [f64; 2])> {
        let on_the_way = |stop: f64| {
            let next = best.partition_point(|node| node.progress < stop).clamp(1, best.len() - 1);
            let from = &best[next - 1];
            let to = &best[next];
            let share = (stop - from.progress) / (to.progress - from.progress);
            (stop, within(settings, crate::geometry::lerp(pointing(from), pointing(to), share)))
        };
        self.stops(&[1, 2, 3, 4, 5, 6]).map(on_the_way).collect()
    }
}

fn pointing(node: &Node) -> [f64; 2] {
    [node.view.pan, node.view.tilt]
}

fn within(settings: &MastSettings, [pan, tilt]: [f64; 2]) -> [f64; 2] {
    [pan.clamp(settings.pan[0], settings.pan[1]), tilt.clamp(settings.tilt[0], settings.tilt[1])]
}

pub(super) fn middle([least, greatest]: [f64; 2]) -> f64 {
    (least + greatest) / 2.0
}
