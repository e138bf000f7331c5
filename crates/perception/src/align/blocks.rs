//! Compares two images in small square blocks. Alignment and mosaics use this to separate what is fixed in the frame,
//! such as the rover's own deck, from the scene that moves behind it.

use std::collections::VecDeque;

use nalgebra::SVector;

use super::{
    Picture,
    homography::{Homography, Point},
    patch::without_shading,
};

/// A block is this many samples wide and high.
const SIDE: usize = 8;
/// An image is sampled at about this many points along its longer side, at most.
const MAX_SAMPLES: f64 = 512.0;
/// Contrast is RMS, in grey levels. The threshold for "changed" is higher, since noise can make two blocks differ but
/// cannot make them agree.
const MIN_SAME_CONTRAST: f32 = 0.4;
const MIN_CHANGED_CONTRAST: f32 = 2.0;
const MIN_SAME_CORRELATION: f32 = 0.85;
const MAX_CHANGED_CORRELATION: f32 = 0.4;
/// An unchanged block with fewer unchanged neighbours, of eight, may have matched by chance.
const MIN_SAME_NEIGHBOURS: usize = 2;

type Block = SVector<f32, { SIDE * SIDE }>;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum BlockMatch {
    Same,
    Changed,
    /// The block has no texture, is masked, or is neither clearly the same nor clearly changed.
    Unclear,
}

/// A grid of blocks over an image, numbered row by row.
pub(crate) struct Blocks {
    bounds: [Point; 2],
    /// The pyramid level that is sampled.
    level: usize,
    /// The distance between two samples, in the image's pixels.
    step: f64,
    columns: usize,
    rows: usize,
}

impl Blocks {
    pub fn over(picture: &Picture) -> Self {
        Self::new(picture, 0)
    }

    /// Like [`over`](Self::over), with blocks four times as wide.
    pub fn coarsely_over(picture: &Picture) -> Self {
        Self::new(picture, 2)
    }

    fn new(picture: &Picture, octaves: usize) -> Self {
        let bounds = picture.bounds();
        let size = (bounds[1] - bounds[0]).add_scalar(1.0);
        let finest = picture.level_for(size.max() / MAX_SAMPLES).ceil().max(1.0) as usize;
        let level = (finest + octaves).min(picture.level_for(f64::INFINITY) as usize);
        let step = picture.finest_step() * f64::from(1 << level);
        let [columns, rows] = size.map(|pixels| (pixels / step / SIDE as f64).ceil() as usize).into();
        Self { bounds, level, step, columns, rows }
    }

    pub fn count(&self) -> usize {
        self.columns * self.rows
    }

    /// A block's width in the image's pixels.
    pub fn width(&self) -> f64 {
        self.step * SIDE as f64
    }

    /// A block's centre. The last block of a row or a column is shifted so that it lies inside the image.
    pub fn centre(&self, index: usize) -> Point {
        let position = Point::new((index % self.columns) as f64, (index / self.columns) as f64).add_scalar(0.5);
        let last = self.bounds[1].add_scalar(0.5 - self.width() / 2.0);
        (self.bounds[0].add_scalar(-0.5) + position * self.width()).inf(&last)
    }

    pub fn index_at(&self, pixel: Point) -> usize {
        let [column, row] = ((pixel - self.bounds[0]) / self.width()).map(|along| along as usize).into();
        row.min(self.rows - 1) * self.columns + column.min(self.columns - 1)
    }

    pub fn neighbours(&self, index: usize) -> impl Iterator<Item = usize> {
        let around = |at: usize, count: usize| at.saturating_sub(1)..(at + 2).min(count);
        let columns = around(index % self.columns, self.columns);
        let rows = around(index / self.columns, self.rows);
        rows.flat_map(move |row| columns.clone().map(move |column| row * self.columns + column))
            .filter(move |&other| other != index)
    }

    /// Compares a block of `a` with the part of `b` that the homography maps it to.
    pub fn compare(&self, index: usize, a: &Picture, b: &Picture, homography: &Homography) -> BlockMatch {
        let in_a = self.sample_block(index, |at| a.sample(self.level, at));
        let in_b = self.sample_block(index, |at| homography.apply(at).map_or(f32::NAN, |to| b.sample(self.level, to)));
        let contrasts = [in_a, in_b].map(|block| block.norm() / SIDE as f32);
        let correlation = in_a.dot(&in_b) / (in_a.norm() * in_b.norm()).max(f32::MIN_POSITIVE);

        if correlation >= MIN_SAME_CORRELATION && contrasts.iter().all(|&contrast| contrast >= MIN_SAME_CONTRAST) {
            BlockMatch::Same
        } else if correlation <= MAX_CHANGED_CORRELATION
            && contrasts.iter().any(|&contrast| contrast >= MIN_CHANGED_CONTRAST)
        {
            BlockMatch::Changed
        } else {
            BlockMatch::Unclear
        }
    }

    /// Samples one block, and removes its shading.
    fn sample_block(&self, index: usize, sample: impl Fn(Point) -> f32) -> Block {
        let centre = self.centre(index);
        without_shading::<SIDE, { SIDE * SIDE }>(|offset| sample(centre + self.step * offset))
    }

    /// Whether each block shows something fixed in the frame. An unclear block copies the nearest clear block's result.
    pub fn fixed(&self, block_matches: &[BlockMatch]) -> Vec<bool> {
        let is_same = |index: &usize| block_matches[*index] == BlockMatch::Same;
        let verdict = |index: usize| match block_matches[index] {
            BlockMatch::Same if self.neighbours(index).filter(is_same).count() >= MIN_SAME_NEIGHBOURS => Some(true),
            BlockMatch::Changed => Some(false),
            _ => None,
        };
        let mut verdicts: Vec<Option<bool>> = (0..self.count()).map(verdict).collect();

        let mut queue: VecDeque<usize> = (0..self.count()).filter(|&index| verdicts[index].is_some()).collect();
        while let Some(index) = queue.pop_front() {
            for other in self.neighbours(index) {
                if verdicts[other].is_none() {
                    verdicts[other] = verdicts[index];
                    queue.push_back(other);
                }
            }
        }
        verdicts.into_iter().map(|verdict| verdict == Some(true)).collect()
    }
}
