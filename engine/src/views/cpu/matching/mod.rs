//! The CPU's `matching` stage of visual odometry. It finds the mutual nearest neighbours between two views' features,
//! by Hamming distance. Each feature has a search box that follows from the rover's predicted motion, and is compared
//! only with the blocks of features that overlap the box. One pass over the distances serves both directions.

mod boxes;
mod digits;
mod distances;
mod set;
mod words;

use fearless_simd::{Level, dispatch, prelude::*};
use viewcast_shaders::layouts::{PairJob, Params};

pub use self::set::FeatureSet;
use self::set::Layout;

/// One thread's buffers for matching.
#[derive(Default)]
pub(crate) struct Matcher {
    /// The search box for each of the first view's features.
    boxes: Vec<boxes::GridBox>,
    by_digits: digits::Search,
    by_words: words::Search,
    mutual: Vec<[u16; 2]>,
}

impl Matcher {
    /// The features that are each other's nearest, in the first view's order. A tie goes to the earlier feature.
    pub fn mutual(
        &mut self,
        level: Level,
        params: &Params,
        job: &PairJob,
        [from, to]: [&FeatureSet; 2],
    ) -> &[[u16; 2]] {
        dispatch!(level, simd => {
            boxes::find(simd, params, job, &from.features, &mut self.boxes);
            self.search(simd, from, to);
        });
        &self.mutual
    }

    /// Like [`Self::mutual`], but with given search boxes. Each is the left, top, right and bottom pixel for one of the
    /// first view's features, or `None` to skip it. A match may lie a few pixels outside its box.
    pub fn mutual_within(
        &mut self,
        level: Level,
        params: &Params,
        areas: impl Iterator<Item = Option<[f32; 4]>>,
        [from, to]: [&FeatureSet; 2],
    ) -> &[[u16; 2]] {
        let scale = boxes::grid_scale(params);
        self.boxes.clear();
        self.boxes
            .extend(areas.map(|area| area.map_or(boxes::EMPTY_BOX, |edges| edges.map(|edge| (edge * scale) as u8))));
        dispatch!(level, simd => self.search(simd, from, to));
        &self.mutual
    }

    #[inline(always)]
    fn search<S: Simd>(&mut self, simd: S, from: &FeatureSet, to: &FeatureSet) {
        self.mutual.clear();
        match Layout::of(simd) {
            Layout::Words => self.by_words.run(simd, &from.features, &self.boxes, to, &mut self.mutual),
            _ => self.by_digits.run(simd, &from.features, &self.boxes, to, &mut self.mutual),
        }
    }
}
