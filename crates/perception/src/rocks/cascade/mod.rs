//! The paper's detector: Viola and Jones's boosted cascade, once for each side of lighting.
//!
//! One cascade is trained, on images mirrored so that all are lit from the left. Its mirror image is the other.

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
    integral::{Integral, SIDE},
    scan::Judge,
};
use super::Detection;

pub(super) const THRESHOLD: f32 = 0.5;
/// Units of ground that a window shows on each side of its rock.
const MARGIN: usize = 2;
/// The sum of a group's votes that gives a score of a half.
const HALF_SCORE: f32 = 60.0;
/// Windows that are grouped, so that an image full of them cannot take long.
const MAX_WINDOWS: usize = 50_000;
const STUMP_BYTES: usize = 24;
const MAX_STUMPS: usize = 10_000;

/// A tree of one test.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Stump {
    feature: Feature,
    split: f32,
    /// Below the split, and from it up.
    votes: [f32; 2],
    /// A window whose votes so far are less than this is given up.
    floor: f32,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Cascade {
    stumps: Vec<Stump>,
}

impl Cascade {
    /// Both cascades search the image, and the one that finds more rocks wins.
    pub fn detect(&self, simd: Level, image: &GreyImage) -> Vec<Detection> {
        let mut passed = [Vec::new(), Vec::new()];
        let least = self.stumps.last().map_or(0.0, |stump| stump.floor);
        for level in Integral::pyramid(image) {
            let judges = [false, true].map(|mirrored| Judge::new(self, level.columns, mirrored));
            let [across, down] = level.places();
            // Rows at the finest level are two pixels apart, so half of them tell as much.
            for y in (0..down).step_by(if level.unit == 2 { 2 } else { 1 }) {
                let start = y * level.columns;
                let lights: Vec<_> = (start..start + across).map(|at| level.light(at)).collect();
                let window = |(x, votes): (usize, f32)| {
                    let corner = [x, y].map(|units| (units + MARGIN) * level.unit);
                    Detection::new(corner, [(SIDE - 2 * MARGIN) * level.unit; 2], votes - least)
                };
                for (judge, passed) in judges.iter().zip(&mut passed) {
                    let votes = judge.row(simd, &level, start, &lights).into_iter();
                    passed.extend(votes.enumerate().filter(|(_, votes)| votes.is_finite()).map(window));
                }
            }
        }
        let [left, right] = passed.map(group);
        let rocks = |found: &[Detection]| found.iter().filter(|rock| rock.score >= THRESHOLD).count();
        if (rocks(&right), right.len()) > (rocks(&left), left.len()) { right } else { left }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let bytes = |&Stump { feature, split, votes, floor }: &Stump| {
            [feature.0.as_flattened(), [split, votes[0], votes[1], floor].map(f32::to_le_bytes).as_flattened()].concat()
        };
        self.stumps.iter().flat_map(bytes).collect()
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let stump = |bytes: &[u8; STUMP_BYTES]| {
            let words = bytes.as_chunks::<4>().0;
            let feature = Feature([words[0], words[1]]);
            let numbers = [2, 3, 4, 5].map(|word| f32::from_le_bytes(words[word]));
            let [split, below, above, floor] = numbers;
            (feature.is_valid() && numbers.iter().all(|it| it.abs() < 1e9)).then_some(Stump {
                feature,
                split,
                votes: [below, above],
                floor,
            })
        };
        let (stumps, rest) = bytes.as_chunks();
        let is_whole = rest.is_empty() && (1..=MAX_STUMPS).contains(&stumps.len());
        Some(Self { stumps: stumps.iter().map(stump).collect::<Option<_>>().filter(|_| is_whole)? })
    }
}

/// Each window joins the best one that holds its centre, or whose centre it holds, and adds its votes.
fn group(mut windows: Vec<Detection>) -> Vec<Detection> {
    windows.sort_by(|a, b| b.score.total_cmp(&a.score));
    let holds =
        |a: &Detection, b: &Detection| (0..2).all(|i| (a.bounds[0][i]..a.bounds[1][i]).contains(&b.centre()[i]));
    let mut leaders: Vec<Detection> = Vec::new();
    for window in windows.into_iter().take(MAX_WINDOWS) {
        match leaders.iter_mut().find(|leader| holds(leader, &window) || holds(&window, leader)) {
            Some(leader) if holds(leader, &window) && holds(&window, leader) => leader.score += window.score,
            Some(_) => {}
            None => leaders.push(window),
        }
    }
    leaders
        .into_iter()
        .map(|leader| Detection { score: leader.score / (leader.score + HALF_SCORE), ..leader })
        .collect()
}
