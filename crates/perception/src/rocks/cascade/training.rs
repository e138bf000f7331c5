//! Trains the Viola-Jones rock detector with hard negative mining: each stage learns from the windows of bare ground
//! that the earlier stages wrongly accept.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random, seq::SliceRandom};
use rayon::prelude::*;
use viewcast_core::{GreyImage, InvalidInput, Progress};

use super::{
    Cascade, MARGIN, Stump, VOTES_FOR_HALF_SCORE,
    boosting::{self, Window},
    integral::{Integral, WINDOW_UNITS},
    scan::Scanner,
};
use crate::rocks::{
    Example, TrainError,
    regions::{Region, Regions},
};

/// The number of stumps in each stage.
const STAGE_SIZES: [usize; 9] = [3, 6, 12, 24, 32, 48, 64, 96, 128];
/// A stage learns from this many windows of each class.
const WINDOWS_PER_CLASS: usize = 12_000;
/// A rock must be this many pixels wide and high to be learned from.
const MIN_ROCK_SIZE: usize = 16;
/// At most this many windows are sampled for each ground window that is needed.
const MAX_SAMPLES_PER_WINDOW: usize = 1500;
/// If a cascade rejects every ground window, this many overlapping windows make a detection.
const AGREEING_WINDOWS: f32 = 3.0;

/// An example, mirrored if need be so that its light comes from the left.
struct LeftLitExample {
    grey: GreyImage,
    regions: Regions,
}

pub fn train(examples: &[Example], seed: u64, progress: &mut dyn Progress) -> Result<Cascade, TrainError> {
    let examples: Vec<_> = examples.par_iter().map(LeftLitExample::new).collect();
    let mut random = Random::seed_from_u64(seed);

    let mut rocks: Vec<_> = examples.par_iter().flat_map_iter(LeftLitExample::rocks).collect();
    rocks.shuffle(&mut random);
    rocks.truncate(WINDOWS_PER_CLASS);
    if rocks.is_empty() {
        let problem = format!("mark no rock of {MIN_ROCK_SIZE} pixels or more each way that fits in a square window");
        return Err(InvalidInput::new("the masks", problem).into());
    }

    let mut cascade = Cascade::default();
    for (stage, count) in STAGE_SIZES.into_iter().enumerate() {
        if progress.update(stage, STAGE_SIZES.len()).is_break() {
            return Err(TrainError::Cancelled);
        }

        let seeds: Vec<u64> = examples.iter().map(|_| random.random()).collect();
        let wanted = (3 * WINDOWS_PER_CLASS).div_ceil(examples.len());
        let max_samples = MAX_SAMPLES_PER_WINDOW * WINDOWS_PER_CLASS / examples.len();
        let search = |(example, seed): (&LeftLitExample, u64)| example.ground(&cascade, seed, wanted, max_samples);
        let mut ground: Vec<_> = examples.par_iter().zip(seeds).flat_map_iter(search).collect();
        ground.shuffle(&mut random);
        ground.truncate(WINDOWS_PER_CLASS);
        if ground.is_empty() {
            add_constant_vote(&mut cascade);
            break;
        }
        cascade.stumps.extend(boosting::train_stage(&mut random, &mut rocks, &mut ground, count));
    }

    if cascade.stumps.is_empty() {
        return Err(InvalidInput::new("the masks", "leave too little ground to learn from").into());
    }
    Ok(cascade)
}

/// Appends a stump that always adds the same vote, so that a few overlapping windows make a detection. Without it, a
/// cascade that rejects all ground within a few stages has too few votes to reach the threshold.
fn add_constant_vote(cascade: &mut Cascade) {
    if let Some(&last) = cascade.stumps.last() {
        cascade.stumps.push(Stump { votes: [VOTES_FOR_HALF_SCORE / AGREEING_WINDOWS; 2], ..last });
    }
}

impl LeftLitExample {
    fn new(example: &Example) -> Self {
        let grey = example.image.to_grey();
        let regions = Regions::of(&example.mask);

        // Each rock's lit side is the brighter, and its shadow lies on the other.
        let left_minus_right = |&Region { corner, size, area }: &Region| {
            let rows = || grey.pixels().chunks(grey.width()).skip(corner[1]).take(size[1]);
            let half_sum = |from: usize| {
                rows().flat_map(|row| &row[from..][..size[0] / 2]).map(|&grey| f64::from(grey)).sum::<f64>()
            };
            (half_sum(corner[0]) - half_sum(corner[0] + size[0] - size[0] / 2)) / (area as f64).powf(0.75)
        };
        if regions.rocks.iter().map(left_minus_right).sum::<f64>() >= 0.0 {
            return Self { grey, regions };
        }
        Self { grey: mirrored(&grey), regions: Regions::of(&mirrored(&example.mask)) }
    }

    /// The rock at the centre of a window.
    fn rock_at_centre(&self, level: &Integral, [x, y]: [usize; 2]) -> Option<usize> {
        let column = (x + WINDOW_UNITS / 2) * level.unit;
        let row = (y + WINDOW_UNITS / 2) * level.unit;
        self.regions.rock_at(row * self.grey.width() + column)
    }

    /// The windows of about each rock's size whose centres lie on it, within a unit of its middle.
    fn rocks(&self) -> Vec<Window> {
        let mut windows = Vec::new();
        for level in Integral::pyramid(&self.grey) {
            for (index, &Region { corner, size, .. }) in self.regions.rocks.iter().enumerate() {
                let size_ratio =
                    ((size[0] * size[1]) as f64).sqrt() / ((WINDOW_UNITS - 2 * MARGIN) * level.unit) as f64;
                if size[0].min(size[1]) < MIN_ROCK_SIZE || !(0.8..1.25).contains(&size_ratio) {
                    continue;
                }

                let [columns, rows] = [0, 1].map(|i| {
                    let nearest = ((corner[i] + size[i] / 2 + level.unit / 2) / level.unit)
                        .saturating_sub(WINDOW_UNITS / 2)
                        .min(level.positions()[i] - 1);
                    nearest.saturating_sub(1)..(nearest + 2).min(level.positions()[i])
                });
                for position in rows.flat_map(|y| columns.clone().map(move |x| [x, y])) {
                    if self.rock_at_centre(&level, position) == Some(index) {
                        windows.push(window(&level, position, 0.0));
                    }
                }
            }
        }
        windows
    }

    /// Samples hard negatives: windows that the cascade accepts, though their centres are clear of every rock.
    fn ground(&self, cascade: &Cascade, seed: u64, wanted: usize, max_samples: usize) -> Vec<Window> {
        let levels = Integral::pyramid(&self.grey);
        let mut random = Random::seed_from_u64(seed);
        let scanners: Vec<_> = levels.iter().map(|level| Scanner::new(cascade, level.columns, false)).collect();

        let sample_window = |_| {
            // Small windows are sampled more often, as there are more of them.
            let scale = (random.random::<f64>().powi(2) * levels.len() as f64) as usize;
            let level = &levels[scale];
            let [x, y] = level.positions().map(|count| random.random_range(0..count));
            let index = y * level.columns + x;
            let votes = scanners[scale].votes(&level.sums[index..], level.statistics(index))?;
            let around = [[x, y], [x + 1, y], [x, y + 1], [x.saturating_sub(1), y], [x, y.saturating_sub(1)]];
            let is_ground = around.iter().all(|&position| self.rock_at_centre(level, position).is_none());
            is_ground.then(|| window(level, [x, y], votes))
        };
        (0..max_samples.min(self.grey.pixels().len())).filter_map(sample_window).take(wanted).collect()
    }
}

fn window(level: &Integral, [x, y]: [usize; 2], votes: f32) -> Window {
    let index = y * level.columns + x;
    Window { corners: level.corners(index), statistics: level.statistics(index), votes }
}

fn mirrored(image: &GreyImage) -> GreyImage {
    let pixels = image.pixels().chunks(image.width()).flat_map(|row| row.iter().rev().copied()).collect();
    GreyImage::new(image.width(), image.height(), pixels).expect("as many pixels as before")
}
