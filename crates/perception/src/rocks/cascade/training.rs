//! Gathers windows of rock and of ground, and boosts a stage on the ground that the earlier ones let through.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random, seq::SliceRandom};
use rayon::prelude::*;
use viewcast_core::{GreyImage, InvalidInput, Progress};

use super::{
    Cascade, HALF_SCORE, MARGIN, Stump,
    boosting::{self, Window},
    integral::{Integral, SIDE},
    scan::Judge,
};
use crate::rocks::{
    Example, TrainError,
    regions::{Region, Regions},
};

/// Stumps in each stage.
const STAGES: [usize; 9] = [3, 6, 12, 24, 32, 48, 64, 96, 128];
/// Windows of each class that a stage learns from.
const WINDOWS: usize = 12_000;
/// Pixels each way of the smallest rock that is learned.
const SMALLEST: usize = 16;
/// Windows drawn in the search for each one of ground.
const MAX_DRAWS: usize = 1500;
/// Windows that make a rock, where no ground passes.
const AGREEING_WINDOWS: f32 = 3.0;

/// An example, lit from the left.
struct Lit {
    grey: GreyImage,
    regions: Regions,
}

pub fn train(examples: &[Example], seed: u64, progress: &mut dyn Progress) -> Result<Cascade, TrainError> {
    let lit: Vec<_> = examples.par_iter().map(Lit::new).collect();
    let mut random = Random::seed_from_u64(seed);
    let mut rocks: Vec<_> = lit.par_iter().flat_map_iter(Lit::rocks).collect();
    rocks.shuffle(&mut random);
    rocks.truncate(WINDOWS);
    if rocks.is_empty() {
        let problem = format!("mark no rock of {SMALLEST} pixels or more each way that a square window fits round");
        return Err(InvalidInput::new("the masks", problem).into());
    }
    let mut cascade = Cascade::default();
    for (stage, count) in STAGES.into_iter().enumerate() {
        if progress.update(stage, STAGES.len()).is_break() {
            return Err(TrainError::Cancelled);
        }
        let seeds: Vec<u64> = lit.iter().map(|_| random.random()).collect();
        let wanted = (3 * WINDOWS).div_ceil(lit.len());
        let draws = MAX_DRAWS * WINDOWS / lit.len();
        let search = |(lit, seed): (&Lit, u64)| lit.ground(&cascade, seed, wanted, draws);
        let mut ground: Vec<_> = lit.par_iter().zip(seeds).flat_map_iter(search).collect();
        ground.shuffle(&mut random);
        ground.truncate(WINDOWS);
        if ground.is_empty() {
            trust_all_that_pass(&mut cascade);
            break;
        }
        cascade.stumps.extend(boosting::stage(&mut random, &mut rocks, &mut ground, count));
    }
    if cascade.stumps.is_empty() {
        return Err(InvalidInput::new("the masks", "leave too little ground to learn from").into());
    }
    Ok(cascade)
}

/// A cascade that stops all ground in a few stages has too few votes to tell a score by. One more stump, which votes
/// the same either way, lets a few windows that agree make a rock.
fn trust_all_that_pass(cascade: &mut Cascade) {
    if let Some(&last) = cascade.stumps.last() {
        cascade.stumps.push(Stump { votes: [HALF_SCORE / AGREEING_WINDOWS; 2], ..last });
    }
}

impl Lit {
    fn new(example: &Example) -> Self {
        let grey = example.image.to_grey();
        let regions = Regions::of(&example.mask);
        // Each rock's lit side is the brighter, and its shadow lies on the other.
        let lean = |&Region { corner, size, area }: &Region| {
            let rows = || grey.pixels().chunks(grey.width()).skip(corner[1]).take(size[1]);
            let half =
                |from: usize| rows().flat_map(|row| &row[from..][..size[0] / 2]).map(|&it| f64::from(it)).sum::<f64>();
            (half(corner[0]) - half(corner[0] + size[0] - size[0] / 2)) / (area as f64).powf(0.75)
        };
        if regions.rocks.iter().map(lean).sum::<f64>() >= 0.0 {
            return Self { grey, regions };
        }
        Self { grey: mirrored(&grey), regions: Regions::of(&mirrored(&example.mask)) }
    }

    fn rock_under(&self, level: &Integral, [x, y]: [usize; 2]) -> Option<usize> {
        self.regions.rock_at((y + SIDE / 2) * level.unit * self.grey.width() + (x + SIDE / 2) * level.unit)
    }

    /// The windows of about each rock's size whose centres lie on it, within a unit of its middle.
    fn rocks(&self) -> Vec<Window> {
        let mut windows = Vec::new();
        for level in Integral::pyramid(&self.grey) {
            for (index, &Region { corner, size, .. }) in self.regions.rocks.iter().enumerate() {
                let fit = ((size[0] * size[1]) as f64).sqrt() / ((SIDE - 2 * MARGIN) * level.unit) as f64;
                if size[0].min(size[1]) < SMALLEST || !(0.8..1.25).contains(&fit) {
                    continue;
                }
                let [columns, rows] = [0, 1].map(|i| {
                    let nearest = ((corner[i] + size[i] / 2 + level.unit / 2) / level.unit)
                        .saturating_sub(SIDE / 2)
                        .min(level.places()[i] - 1);
                    nearest.saturating_sub(1)..(nearest + 2).min(level.places()[i])
                });
                let places = rows.flat_map(|y| columns.clone().map(move |x| [x, y]));
                windows.extend(
                    places
                        .filter(|&place| self.rock_under(&level, place) == Some(index))
                        .map(|place| window(&level, place, 0.0)),
                );
            }
        }
        windows
    }

    /// Windows that the cascade lets through, though their centres lie well off every rock.
    fn ground(&self, cascade: &Cascade, seed: u64, wanted: usize, draws: usize) -> Vec<Window> {
        let levels = Integral::pyramid(&self.grey);
        let mut random = Random::seed_from_u64(seed);
        let judges: Vec<_> = levels.iter().map(|level| Judge::new(cascade, level.columns, false)).collect();
        let draw = |_| {
            // Small windows are drawn more often, as there are more of them.
            let index = (random.random::<f64>().powi(2) * levels.len() as f64) as usize;
            let level = &levels[index];
            let [x, y] = level.places().map(|count| random.random_range(0..count));
            let at = y * level.columns + x;
            let votes = judges[index].votes(&level.sums[at..], level.light(at))?;
            let around = [[x, y], [x + 1, y], [x, y + 1], [x.saturating_sub(1), y], [x, y.saturating_sub(1)]];
            around.iter().all(|&place| self.rock_under(level, place).is_none()).then(|| window(level, [x, y], votes))
        };
        (0..draws.min(self.grey.pixels().len())).filter_map(draw).take(wanted).collect()
    }
}

fn window(level: &Integral, [x, y]: [usize; 2], votes: f32) -> Window {
    let at = y * level.columns + x;
    Window { corners: level.corners(at), light: level.light(at), votes }
}

fn mirrored(image: &GreyImage) -> GreyImage {
    let pixels = image.pixels().chunks(image.width()).flat_map(|row| row.iter().rev().copied()).collect();
    GreyImage::new(image.width(), image.height(), pixels).expect("as many pixels as before")
}
