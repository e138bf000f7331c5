//! Holds detections against masks.

use viewcast_core::GreyImage;

use super::{Detection, regions::Regions};

/// Pixels each way of the smallest rock that must be found.
const SOUGHT: usize = 32;

/// What a detection is, by the mask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Its centre lies on a rock.
    Right,
    /// Its centre lies on a rock that a surer detection has found. It is left out of the count.
    Repeat,
    /// Its centre lies on no rock.
    Wrong,
}

/// How good the detections at or above one score are.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Rates {
    /// That score.
    pub threshold: f32,
    /// The detections of each verdict.
    pub right: usize,
    /// See [`Verdict::Repeat`].
    pub repeats: usize,
    /// See [`Verdict::Wrong`].
    pub wrong: usize,
    /// The detections of any verdict whose box is at least half rock, which is the paper's rule.
    pub half_rock: usize,
    /// The rocks of 32 pixels or more each way.
    pub sought: usize,
    /// Those of them that were found.
    pub found: usize,
}

impl Rates {
    /// `None` with no detections.
    pub fn precision(&self) -> Option<f64> {
        share(self.right, self.right + self.wrong)
    }

    /// By the paper's rule. `None` with no detections.
    pub fn box_precision(&self) -> Option<f64> {
        share(self.half_rock, self.right + self.repeats + self.wrong)
    }

    /// `None` with no rocks to find.
    pub fn recall(&self) -> Option<f64> {
        share(self.found, self.sought)
    }
}

fn share(part: usize, whole: usize) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

#[derive(Clone, Copy, Debug)]
struct Judged {
    score: f32,
    verdict: Verdict,
    is_half_rock: bool,
    is_sought: bool,
}

/// The verdicts on the detections in any number of images. A rock is a set of pixels that share edges.
#[derive(Clone, Debug, Default)]
pub struct Evaluation {
    judged: Vec<Judged>,
    sought: usize,
}

impl Evaluation {
    /// Adds an image's detections, and gives the verdict on each. The mask is 0 off rocks.
    pub fn add(&mut self, detections: &[Detection], mask: &GreyImage) -> Vec<Verdict> {
        let regions = Regions::of(mask);
        let size = [mask.width(), mask.height()];
        let is_sought = |rock: usize| regions.rocks[rock].size.iter().all(|&pixels| pixels >= SOUGHT);
        let mut is_found = vec![false; regions.rocks.len()];
        let mut verdicts = vec![Verdict::Wrong; detections.len()];
        let mut order: Vec<usize> = (0..detections.len()).collect();
        order.sort_by(|&a, &b| detections[b].score.total_cmp(&detections[a].score));
        for index in order {
            let detection = &detections[index];
            let [x, y] = detections[index].centre();
            let rock = (x < size[0] && y < size[1]).then(|| regions.rock_at(y * size[0] + x)).flatten();
            if let Some(rock) = rock {
                verdicts[index] =
                    if std::mem::replace(&mut is_found[rock], true) { Verdict::Repeat } else { Verdict::Right };
            }
            let along =
                |i: usize| detection.corner[i]..detection.corner[i].saturating_add(detection.size[i]).min(size[i]);
            let covered = along(1).flat_map(|y| along(0).filter(move |x| mask.pixels()[y * size[0] + x] > 0)).count();
            self.judged.push(Judged {
                score: detection.score,
                verdict: verdicts[index],
                is_half_rock: 2 * covered >= detection.size[0].saturating_mul(detection.size[1]),
                is_sought: verdicts[index] == Verdict::Right && rock.is_some_and(is_sought),
            });
        }
        self.sought += (0..regions.rocks.len()).filter(|&rock| is_sought(rock)).count();
        verdicts
    }

    /// The rates at each score that a detection has, the highest first.
    pub fn curve(&self) -> Vec<Rates> {
        let mut judged = self.judged.clone();
        let mut rates = Rates { sought: self.sought, ..Rates::default() };
        judged.sort_by(|a, b| b.score.total_cmp(&a.score));
        let count = |equals: &[Judged]| {
            for one in equals {
                *match one.verdict {
                    Verdict::Right => &mut rates.right,
                    Verdict::Repeat => &mut rates.repeats,
                    Verdict::Wrong => &mut rates.wrong,
                } += 1;
                rates.half_rock = rates.half_rock + usize::from(one.is_half_rock);
                rates.found = rates.found + usize::from(one.is_sought);
            }
            Rates { threshold: equals[0].score, ..rates }
        };
        judged.chunk_by(|a, b| a.score == b.score).map(count).collect()
    }

    /// The rates of the detections that reach a threshold.
    pub fn at(&self, threshold: f32) -> Rates {
        let last = self.curve().into_iter().take_while(|rates| rates.threshold >= threshold).last();
        Rates { threshold, sought: self.sought, ..last.unwrap_or_default() }
    }
}
