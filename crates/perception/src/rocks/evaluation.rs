//! Measures the rock detector's precision and recall, by comparing its detections with ground-truth masks.

use viewcast_core::GreyImage;

use super::{Detection, regions::Regions};

/// Recall counts only the rocks that are at least this many pixels wide and high.
const MIN_SOUGHT_SIZE: usize = 32;

/// Whether a detection is correct, according to the mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The detection's centre lies on a rock.
    Right,
    /// Its centre lies on a rock that a higher-scoring detection has found. It is left out of the count.
    Repeat,
    /// The detection's centre lies on no rock.
    Wrong,
}

/// The counts behind precision and recall, for the detections at or above one score.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Rates {
    /// The minimum score of the detections that are counted.
    pub threshold: f32,
    /// The number of [`Verdict::Right`] detections.
    pub right: usize,
    /// The number of [`Verdict::Repeat`] detections.
    pub repeats: usize,
    /// The number of [`Verdict::Wrong`] detections.
    pub wrong: usize,
    /// The number of detections whose box is at least half rock, which Thompson et al. (2011) count as correct.
    pub half_rock: usize,
    /// The number of true rocks that are at least 32 pixels wide and high.
    pub sought: usize,
    /// The number of `sought` rocks that were detected.
    pub found: usize,
}

impl Rates {
    /// The fraction of detections that are right, leaving out repeats. `None` with no detections.
    pub fn precision(&self) -> Option<f64> {
        fraction(self.right, self.right + self.wrong)
    }

    /// The precision if a box that is at least half rock counts as correct. `None` with no detections.
    pub fn box_precision(&self) -> Option<f64> {
        fraction(self.half_rock, self.right + self.repeats + self.wrong)
    }

    /// The fraction of the sought rocks that were found. `None` with no rocks to find.
    pub fn recall(&self) -> Option<f64> {
        fraction(self.found, self.sought)
    }
}

fn fraction(part: usize, whole: usize) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

#[derive(Clone, Copy, Debug)]
struct Record {
    score: f32,
    verdict: Verdict,
    is_half_rock: bool,
    is_sought: bool,
}

/// The verdicts on the detections in any number of images. A rock is a set of pixels that share edges.
#[derive(Clone, Debug, Default)]
pub struct Evaluation {
    records: Vec<Record>,
    sought: usize,
}

impl Evaluation {
    /// Adds an image's detections, and returns the verdict on each. The mask is 0 where there is no rock.
    pub fn add(&mut self, detections: &[Detection], mask: &GreyImage) -> Vec<Verdict> {
        let regions = Regions::of(mask);
        let is_sought = |rock: usize| regions.rocks[rock].size.iter().all(|&pixels| pixels >= MIN_SOUGHT_SIZE);
        let mut order: Vec<usize> = (0..detections.len()).collect();
        order.sort_by(|&a, &b| detections[b].score.total_cmp(&detections[a].score));

        let mut is_found = vec![false; regions.rocks.len()];
        let mut verdicts = vec![Verdict::Wrong; detections.len()];
        for index in order {
            let detection = &detections[index];
            let [x, y] = detection.centre();
            let is_inside = x < mask.width() && y < mask.height();
            let rock = if is_inside { regions.rock_at(y * mask.width() + x) } else { None };
            if let Some(rock) = rock {
                verdicts[index] = if is_found[rock] { Verdict::Repeat } else { Verdict::Right };
                is_found[rock] = true;
            }
            self.records.push(Record {
                score: detection.score,
                verdict: verdicts[index],
                is_half_rock: is_half_rock(detection, mask),
                is_sought: verdicts[index] == Verdict::Right && rock.is_some_and(is_sought),
            });
        }

        self.sought += (0..regions.rocks.len()).filter(|&rock| is_sought(rock)).count();
        verdicts
    }

    /// The rates at each score that a detection has, the highest first.
    pub fn curve(&self) -> Vec<Rates> {
        let mut records = self.records.clone();
        records.sort_by(|a, b| b.score.total_cmp(&a.score));

        let mut curve = Vec::new();
        let mut rates = Rates { sought: self.sought, ..Rates::default() };
        for same_score in records.chunk_by(|a, b| a.score == b.score) {
            for record in same_score {
                match record.verdict {
                    Verdict::Right => rates.right += 1,
                    Verdict::Repeat => rates.repeats += 1,
                    Verdict::Wrong => rates.wrong += 1,
                }
                rates.half_rock += usize::from(record.is_half_rock);
                rates.found += usize::from(record.is_sought);
            }
            curve.push(Rates { threshold: same_score[0].score, ..rates });
        }
        curve
    }

    /// The rates of the detections that reach a threshold.
    pub fn at(&self, threshold: f32) -> Rates {
        let last = self.curve().into_iter().take_while(|rates| rates.threshold >= threshold).last();
        Rates { threshold, sought: self.sought, ..last.unwrap_or_default() }
    }
}

fn is_half_rock(&Detection { corner, size, .. }: &Detection, mask: &GreyImage) -> bool {
    let columns = corner[0]..corner[0].saturating_add(size[0]).min(mask.width());
    let rows = corner[1]..corner[1].saturating_add(size[1]).min(mask.height());
    let labels = rows.flat_map(|y| columns.clone().map(move |x| mask.pixels()[y * mask.width() + x]));
    2 * labels.filter(|&label| label > 0).count() >= size[0].saturating_mul(size[1])
}
