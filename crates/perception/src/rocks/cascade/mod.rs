//! Implements the rock detector of Thompson et al. (2011): a Viola-Jones boosted cascade that slides a window over the
//! image, once for light from the left and once for light from the right.
//!
//! Only one cascade is trained, on images mirrored so that all are lit from the left. The other is its mirror image.

mod boosting;
mod feature;
mod integral;
mod scan;
mod training;

use fearless_simd::Level;
use viewcast_core::GreyImage;

pub(super) use self::training::train;
use self::{
    feature::Feature,
    integral::{Integral, WINDOW_UNITS},
    scan::Scanner,
};
use super::Detection;

pub(super) const THRESHOLD: f32 = 0.5;
/// A window shows this many units of ground on each side of its rock.
const MARGIN: usize = 2;
/// A group of windows with this many votes in all has a score of 0.5.
const VOTES_FOR_HALF_SCORE: f32 = 60.0;
/// At most this many windows are grouped, which bounds the time on a cluttered image.
const MAX_WINDOWS: usize = 50_000;
const STUMP_BYTES: usize = 24;
const MAX_STUMPS: usize = 10_000;

/// A decision stump: a weak classifier that compares one feature with a threshold.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Stump {
    feature: Feature,
    threshold: f32,
    /// Its vote below the threshold, and its vote at or above it.
    votes: [f32; 2],
    /// A window whose votes so far are less than this is rejected.
    min_votes: f32,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Cascade {
    stumps: Vec<Stump>,
}

impl Cascade {
    /// Both cascades search the image, and the one that finds more rocks wins.
    pub fn detect(&self, simd: Level, image: &GreyImage) -> Vec<Detection> {
        let mut passed = [Vec::new(), Vec::new()];
        let min_votes = self.stumps.last().map_or(0.0, |stump| stump.min_votes);
        for level in Integral::pyramid(image) {
            let scanners = [false, true].map(|mirrored| Scanner::new(self, level.columns, mirrored));
            let [across, down] = level.positions();
            // Rows at the finest level are only two pixels apart, so every second row is enough.
            for y in (0..down).step_by(if level.unit == 2 { 2 } else { 1 }) {
                let start = y * level.columns;
                let row_statistics: Vec<_> = (start..start + across).map(|index| level.statistics(index)).collect();
                let window = |(x, votes): (usize, f32)| {
                    let corner = [x, y].map(|units| (units + MARGIN) * level.unit);
                    Detection::new(corner, [(WINDOW_UNITS - 2 * MARGIN) * level.unit; 2], votes - min_votes)
                };

                for (scanner, passed) in scanners.iter().zip(&mut passed) {
                    let votes = scanner.row(simd, &level, start, &row_statistics).into_iter();
                    passed.extend(votes.enumerate().filter(|(_, votes)| votes.is_finite()).map(window));
                }
            }
        }

        let [left, right] = passed.map(group);
        let rock_count = |found: &[Detection]| found.iter().filter(|rock| rock.score >= THRESHOLD).count();
        if (rock_count(&right), right.len()) > (rock_count(&left), left.len()) { right } else { left }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        self.stumps.iter().flat_map(|stump| stump.to_bytes()).collect()
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (records, rest) = bytes.as_chunks();
        if !rest.is_empty() || !(1..=MAX_STUMPS).contains(&records.len()) {
            return None;
        }
        Some(Self { stumps: records.iter().map(Stump::from_bytes).collect::<Option<_>>()? })
    }
}

impl Stump {
    fn to_bytes(self) -> Vec<u8> {
        let numbers = [self.threshold, self.votes[0], self.votes[1], self.min_votes].map(f32::to_le_bytes);
        [self.feature.0.as_flattened(), numbers.as_flattened()].concat()
    }

    fn from_bytes(bytes: &[u8; STUMP_BYTES]) -> Option<Self> {
        let words = bytes.as_chunks::<4>().0;
        let feature = Feature([words[0], words[1]]);
        let numbers = [2, 3, 4, 5].map(|word| f32::from_le_bytes(words[word]));
        let [threshold, below, above, min_votes] = numbers;

        let is_valid = feature.is_valid() && numbers.iter().all(|number| number.abs() < 1e9);
        is_valid.then_some(Self { feature, threshold, votes: [below, above], min_votes })
    }
}

/// Non-maximum suppression. A window is dropped if it contains the centre of a better one, or the reverse. If each
/// contains the other's centre, the dropped window's votes are added to the better one's.
fn group(mut windows: Vec<Detection>) -> Vec<Detection> {
    windows.sort_by(|a, b| b.score.total_cmp(&a.score));
    let holds_centre =
        |a: &Detection, b: &Detection| (0..2).all(|i| (a.bounds[0][i]..a.bounds[1][i]).contains(&b.centre()[i]));

    let mut groups: Vec<Detection> = Vec::new();
    for window in windows.into_iter().take(MAX_WINDOWS) {
        match groups.iter_mut().find(|best| holds_centre(best, &window) || holds_centre(&window, best)) {
            Some(best) if holds_centre(best, &window) && holds_centre(&window, best) => best.score += window.score,
            Some(_) => {}
            None => groups.push(window),
        }
    }
    groups
        .into_iter()
        .map(|best| Detection { score: best.score / (best.score + VOTES_FOR_HALF_SCORE), ..best })
        .collect()
}
