//! [`PairList`] holds the views and pairs of one call to odometry. It checks them, does once for each view the work
//! that its pairs would otherwise repeat, and orders the pairs for a cache of features.
//!
//! A pair is known by its index in the caller's list. A *run* is any contiguous part of an order of those indices. The
//! list is only read, so several backends can each score a run of it at once.

use std::borrow::Cow;

use rayon::prelude::*;
use viewcast_core::{InvalidInput, View, limits};

use super::{odometry::PlanarView, pose::CameraPose, scene::Scene};
use crate::Engine;

/// Fewer views than this are prepared in less time than it takes to wake a thread.
const MIN_VIEWS_PER_TASK: usize = 512;

/// How the views of a list are rendered.
#[derive(Clone, Copy)]
pub(crate) struct PoseOptions {
    pub has_fresh_noise: bool,
    pub is_for_drift: bool,
}

impl PoseOptions {
    fn apply(self, scene: &Scene, pose: CameraPose) -> CameraPose {
        let pose = pose.with_fresh_noise(self.has_fresh_noise);
        if self.is_for_drift { pose.for_drift(scene) } else { pose }
    }
}

pub(crate) struct PairList<'a> {
    views: Cow<'a, [View]>,
    pairs: Cow<'a, [[usize; 2]]>,
    pub options: PoseOptions,
    /// `None` for a view that the planar solver cannot take. Whole poses are not kept, being four times the size.
    planar_views: Vec<Option<PlanarView>>,
}

impl<'a> PairList<'a> {
    /// Returns an error for the first view that cannot be rendered, or else for the first pair that is out of range.
    pub fn new(
        engine: &Engine,
        scene: &Scene,
        views: &'a [View],
        pairs: &'a [[usize; 2]],
        options: PoseOptions,
    ) -> Result<Self, InvalidInput> {
        InvalidInput::check("the number of views", views.len() as f64, 0.0..=limits::LIST_LENGTH as f64)?;
        let prepare = |index: usize| {
            let pose = options.apply(scene, CameraPose::of_listed(scene, views, index)?);
            Ok(pose.is_planar(scene).then(|| PlanarView::new(scene, &pose)))
        };
        let in_turn = || (0..views.len()).map(prepare).collect::<Result<Vec<_>, InvalidInput>>();
        let planar_views = if views.len() < 2 * MIN_VIEWS_PER_TASK {
            in_turn()?
        } else {
            let tasks = (0..views.len()).into_par_iter().with_min_len(MIN_VIEWS_PER_TASK);
            // The threads stop at any error, which need not be the first.
            engine.pool.install(|| tasks.map(prepare).collect::<Result<_, _>>()).or_else(|_| in_turn())?
        };

        check_pairs(pairs, views.len())?;
        Ok(Self { views: views.into(), pairs: pairs.into(), options, planar_views })
    }

    /// A copy that can outlive the call, for the GPU's thread.
    pub fn detached(&self) -> PairList<'static> {
        PairList {
            views: self.views.to_vec().into(),
            pairs: self.pairs.to_vec().into(),
            options: self.options,
            planar_views: self.planar_views.clone(),
        }
    }

    pub fn view_count(&self) -> usize {
        self.views.len()
    }

    /// The index of every pair, in the caller's order.
    pub fn all(&self) -> Vec<u32> {
        (0..self.pairs.len() as u32).collect()
    }

    /// The pairs that the planar solver can take, and then the others.
    pub fn by_solver(&self) -> (Vec<u32>, Vec<u32>) {
        if self.planar_views.iter().all(Option::is_some) {
            return (self.all(), Vec::new());
        }
        let is_planar = |&pair: &u32| self.views_of(pair).iter().all(|&view| self.planar_views[view].is_some());
        self.all().into_iter().partition(is_planar)
    }

    /// Orders pairs so that a cache with this many slots seldom describes a view twice.
    ///
    /// The views are cut into blocks of which two fit, and each block is paired with the earlier ones in turn. So a few
    /// early views that are paired with all the rest cost no second pass over those.
    pub fn order(&self, pairs: Vec<u32>, slots: usize) -> Vec<u32> {
        if self.views.len() <= slots {
            return pairs;
        }
        let block_size = (slots / 2).max(1);
        let block_of: Vec<u32> = (0..self.views.len()).map(|view| (view / block_size) as u32).collect();
        let blocks_of = |pair: u32| self.views_of(pair).map(|view| block_of[view]);
        let earlier = |pair| blocks_of(pair)[0].min(blocks_of(pair)[1]);
        let later = |pair| blocks_of(pair)[0].max(blocks_of(pair)[1]);

        let blocks = self.views.len().div_ceil(block_size);
        counting_sort(&counting_sort(&pairs, blocks, earlier), blocks, later)
    }

    /// The indices of a pair's two views.
    pub fn views_of(&self, pair: u32) -> [usize; 2] {
        self.pairs[pair as usize]
    }

    pub fn pose(&self, scene: &Scene, view: usize) -> CameraPose {
        self.options.apply(scene, CameraPose::new(scene, &self.views[view]).expect("the list has checked its views"))
    }

    /// The views of a pair that the planar solver can take.
    pub fn planar_views_of(&self, pair: u32) -> [&PlanarView; 2] {
        self.views_of(pair).map(|view| self.planar_views[view].as_ref().expect("the pair is planar"))
    }
}

pub(crate) fn check_pairs(pairs: &[[usize; 2]], views: usize) -> Result<(), InvalidInput> {
    InvalidInput::check("the number of pairs", pairs.len() as f64, 0.0..=limits::LIST_LENGTH as f64)?;
    let Some(index) = pairs.iter().position(|pair| pair.iter().any(|&view| view >= views)) else {
        return Ok(());
    };
    let problem = format!("is {:?}, but the {views} views are numbered from 0", pairs[index]);
    Err(InvalidInput::new(format!("pair {index}"), problem).at(index))
}

/// A stable sort in linear time, by a key that is less than `keys`.
fn counting_sort(items: &[u32], keys: usize, key_of: impl Fn(u32) -> u32) -> Vec<u32> {
    let mut next = vec![0u32; keys + 1];
    for &item in items {
        next[key_of(item) as usize + 1] += 1;
    }
    for key in 0..keys {
        next[key + 1] += next[key];
    }

    let mut sorted = vec![0; items.len()];
    for &item in items {
        let place = &mut next[key_of(item) as usize];
        sorted[*place as usize] = item;
        *place += 1;
    }
    sorted
}
