//! Two-way Hamming matching, among the features that the rover's own motion allows. A feature meets only the blocks of
//! the second view that lie in its box, and one pass over their distances serves both directions.

mod boxes;
mod digits;
mod set;
mod words;

use fearless_simd::{Level, dispatch, prelude::*};
use viewcast_shaders::layouts::{PairJob, Params};

pub use self::set::FeatureSet;
use self::set::Layout;

#[derive(Default)]
pub(crate) struct Matcher {
    /// For each of the first view's features.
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

    /// The same, with the left, top, right and bottom of the pixels in which to look for each of the first view's
    /// features, or `None` to leave one out. A match may lie a few pixels outside them.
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
            .extend(areas.map(|area| area.map_or(boxes::NOWHERE, |edges| edges.map(|edge| (edge * scale) as u8))));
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
