//! A coarse field of the engine's scores over a region: the variance that a metre of driving leaves at the goal, for
//! each place and each of eight directions. A direction is the camera's, or the body's if its cameras are fixed.

use std::f64::consts::TAU;

use viewcast_core::{Pose, Progress, View};
use viewcast_engine::ViewScorer;

use super::lattice::Lattice;
use crate::{
    PlanError,
    mast::{MastSettings, Steering},
};

/// Direction k is k eighths of a turn to the left of the line to the goal.
pub(super) const DIRECTIONS: usize = 8;
/// A sample is a step of this fraction of the longest, which is about what a plan takes over poor ground.
pub(crate) const SAMPLE_STEP_FRACTION: f64 = 0.4;
/// Places are sampled this many camera heights apart, or further if that would take too many steps.
const MIN_SPACING: f64 = 0.8;
const MAX_SAMPLES: f64 = 12_000.0;
const SAMPLES_PER_BATCH: usize = 256;

/// A step that fails costs a thousand times one that does not, and the samples do not say where between them odometry
/// gives out. Routes are sought by each of these power means of the samples, from a cautious one to a hopeful one.
pub(super) const MEAN_EXPONENTS: [f64; 2] = [0.6, 0.05];

pub(super) struct Field {
    /// For each node of the lattice and each direction, in square metres for a metre.
    pub rates: Vec<[f32; DIRECTIONS]>,
    /// The length of the steps that were sampled.
    pub step: f64,
}

/// The rates at the places that were scored, and NaN elsewhere.
pub(super) struct Samples {
    places: Places,
    rates: Vec<[f64; DIRECTIONS]>,
    step: f64,
}

/// The places that are sampled, which are the corners of a grid in the lattice's frame.
struct Places {
    corner: [f64; 2],
    spacing: f64,
    size: [usize; 2],
}

/// One step that is scored.
struct Sample {
    place: usize,
    direction: usize,
    views: [View; 2],
}

impl Samples {
    /// Scores the ground around the `nodes` of the lattice.
    pub fn take(
        scorer: &mut ViewScorer,
        lattice: &Lattice,
        nodes: &[usize],
        settings: &MastSettings,
        progress: &mut dyn Progress,
    ) -> Result<Self, PlanError> {
        let step = SAMPLE_STEP_FRACTION * settings.max_step;
        let per_place = DIRECTIONS * views_towards(settings, Pose::default()).len();
        let area = nodes.len() as f64 * lattice.spacing.powi(2);
        let places = Places::around(lattice, nodes, sample_spacing(scorer, area, MAX_SAMPLES / per_place as f64));

        let mut is_needed = vec![false; places.count()];
        for (place, weight) in nodes.iter().flat_map(|&node| places.corners_of(lattice.offset(node))) {
            is_needed[place] |= weight > 0.1;
        }
        let needed = (0..places.count()).filter(|&place| is_needed[place]);
        let mut samples: Vec<_> =
            needed.flat_map(|place| samples_at(&places, place, lattice, step, settings)).collect();
        samples.retain(|sample| scorer.check(&sample.views).is_ok());

        let [x, y] = lattice.position(lattice.goal);
        let ground = scorer.heights().and_then(|heights| heights.at([x, y])).unwrap_or(0.0);
        let goal = [x, y, ground + scorer.settings().camera_height];
        let mut sampled = vec![[f64::NAN; DIRECTIONS]; places.count()];
        for (index, batch) in samples.chunks(SAMPLES_PER_BATCH).enumerate() {
            let views: Vec<View> = batch.iter().flat_map(|sample| sample.views).collect();
            let pairs: Vec<_> = (0..batch.len()).map(|sample| [2 * sample, 2 * sample + 1]).collect();
            let mut within = |done: usize, _: usize| progress.update(index * SAMPLES_PER_BATCH + done, samples.len());
            for (sample, estimate) in batch.iter().zip(scorer.estimate_steps(&views, &pairs, &mut within)?) {
                // Of several cameras, the best counts. `min` ignores NaN.
                let rate = &mut sampled[sample.place][sample.direction];
                *rate = rate.min(estimate.cautious().variance_at(goal) / step);
            }
        }

        Ok(Self { places, rates: sampled, step })
    }

    /// The metres between the places that were scored.
    pub fn spacing(&self) -> f64 {
        self.places.spacing
    }

    /// Interpolates the samples at these nodes, by the power mean with this exponent.
    pub fn field(&self, lattice: &Lattice, nodes: &[usize], exponent: f64) -> Field {
        let worst = self.rates.as_flattened().iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let mut rates = vec![[worst as f32; DIRECTIONS]; lattice.node_count()];
        for &node in nodes {
            let corners = self.places.corners_of(lattice.offset(node));
            let rate = |direction: usize| {
                power_mean(corners.map(|(place, weight)| (self.rates[place][direction], weight)), exponent)
            };
            rates[node] = std::array::from_fn(|direction| rate(direction).unwrap_or(worst) as f32);
        }
        Field { rates, step: self.step }
    }
}

/// The metres between the places that are sampled, if there are to be at most `max_places` in `area` square metres.
pub(crate) fn sample_spacing(scorer: &ViewScorer, area: f64, max_places: f64) -> f64 {
    (MIN_SPACING * scorer.settings().camera_height).max((area / max_places).sqrt())
}

/// The weighted mean of the rates that are known.
fn power_mean(corners: [(f64, f64); 4], exponent: f64) -> Option<f64> {
    let known = || corners.into_iter().filter(|(rate, _)| !rate.is_nan());
    let total: f64 = known().map(|(_, weight)| weight).sum();
    let powers: f64 = known().map(|(rate, weight)| weight * rate.powf(exponent)).sum();
    (total > 0.0).then(|| (powers / total).powf(exponent.recip()))
}

fn samples_at(places: &Places, place: usize, lattice: &Lattice, step: f64, settings: &MastSettings) -> Vec<Sample> {
    let [x, y] = lattice.at_offset(places.offset(place));
    let mut samples = Vec::new();
    for direction in 0..DIRECTIONS {
        let heading = lattice.bearing() + TAU * direction as f64 / DIRECTIONS as f64;
        // A robot that can look aside mostly travels towards its goal, whichever way it looks.
        let travel = if matches!(settings.steering, Steering::Cameras(_)) { heading } else { lattice.bearing() };
        let (sin, cos) = travel.sin_cos();
        let [from, to] = [-0.5 * step, 0.5 * step]
            .map(|metres| views_towards(settings, Pose { x: x + metres * cos, y: y + metres * sin, heading }));
        samples.extend(from.into_iter().zip(to).map(|views| Sample { place, direction, views: views.into() }));
    }
    samples
}

/// The views that stand for the direction of a pose's heading.
fn views_towards(settings: &MastSettings, pose: Pose) -> Vec<View> {
    let Pose { x, y, heading } = pose;
    match &settings.steering {
        Steering::Mast => {
            let pan = 0f64.clamp(settings.pan[0], settings.pan[1]);
            vec![View::new(x, y, heading - pan, pan, settings.sweep_tilt())]
        }
        Steering::Yaw => vec![View::new(x, y, heading, 0.0, settings.start_tilt)],
        Steering::Cameras(cameras) => {
            cameras.iter().enumerate().map(|(index, fixed)| fixed.view(index, pose)).collect()
        }
    }
}

impl Places {
    /// The start is one of them.
    fn around(lattice: &Lattice, nodes: &[usize], spacing: f64) -> Self {
        let mut low = [0.0f64; 2];
        let mut high = [0.0f64; 2];
        for offset in nodes.iter().map(|&node| lattice.offset(node)) {
            low = [0, 1].map(|axis| low[axis].min((offset[axis] / spacing).floor()));
            high = [0, 1].map(|axis| high[axis].max((offset[axis] / spacing).floor()));
        }
        let size = [0, 1].map(|axis| (high[axis] - low[axis]) as usize + 2);
        Self { corner: low.map(|places| places * spacing), spacing, size }
    }

    fn count(&self) -> usize {
        self.size[0] * self.size[1]
    }

    fn offset(&self, place: usize) -> [f64; 2] {
        let indices = [place % self.size[0], place / self.size[0]];
        [0, 1].map(|axis| self.corner[axis] + indices[axis] as f64 * self.spacing)
    }

    /// The four places around an offset, with their bilinear weights.
    fn corners_of(&self, offset: [f64; 2]) -> [(usize, f64); 4] {
        let position = [0, 1].map(|axis| (offset[axis] - self.corner[axis]) / self.spacing);
        let first = [0, 1].map(|axis| (position[axis] as usize).min(self.size[axis] - 2));
        let weight = |axis: usize, side: usize| 1.0 - (position[axis] - (first[axis] + side) as f64).abs();
        [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[column, row]| {
            ((first[1] + row) * self.size[0] + first[0] + column, (weight(0, column) * weight(1, row)).max(0.0))
        })
    }
}
