//! Gives each view to the scorer of its own camera. A robot's fixed cameras may differ in lens, place and baseline, so
//! each has a `ViewScorer`, which shares the map with the mast's.

use std::sync::Arc;

use viewcast_core::{Camera, FixedCamera, InvalidInput, Progress, View};

use super::ViewScorer;
use crate::{
    Engine,
    error::Result,
    views::{ViewSettings, pair_list::check_pairs, scene::Scene},
};

/// A scorer's number among those of one robot: 0 for the mast's, and then the fixed cameras'.
fn scorer_number(view: &View) -> usize {
    view.camera.map_or(0, |camera| camera + 1)
}

fn without_camera(mut view: View) -> View {
    view.camera = None;
    view
}

impl ViewScorer {
    /// A scorer of the same map for another camera or other settings. It shares the map's memory, and takes no time to
    /// prepare it again.
    pub fn with_camera(&self, camera: &Camera, settings: &ViewSettings) -> Result<Self> {
        Self::of_scene(&self.engine, self.scene.with_camera(camera, settings)?, self.held_bytes)
    }

    /// Makes a scorer for each of the scene's fixed cameras.
    pub(super) fn fixed_cameras_of(engine: &Engine, scene: &Arc<Scene>, held_bytes: usize) -> Result<Vec<Self>> {
        let cameras = &scene.settings.cameras;
        let scorer_of = |fixed: &FixedCamera| {
            let [forward, left, camera_height] = fixed.position;
            let settings = ViewSettings {
                camera_height,
                camera_offset: [0.0; 3],
                baseline: fixed.baseline,
                lens: fixed.lens,
                body: Some(scene.settings.body_box()),
                cameras: Vec::new(),
                ..scene.settings.clone()
            };
            let mut own = scene.with_camera(&fixed.camera, &settings)?;
            own.mast_foot = [forward, left];
            Self::of_scene(&engine.with_caches_divided_by(cameras.len()), own, held_bytes)
        };
        cameras.iter().map(scorer_of).collect()
    }

    /// The scene of a view's camera.
    pub(super) fn scene_of(&self, view: &View) -> Result<&Scene, InvalidInput> {
        let Some(index) = view.camera else { return Ok(&self.scene) };
        let count = self.fixed_cameras.len();
        let missing =
            || InvalidInput::new("its camera", format!("is number {index}, and {count} are fixed to the body"));
        Ok(&self.fixed_cameras.get(index).ok_or_else(missing)?.scene)
    }

    fn numbered(&mut self, number: usize) -> &mut Self {
        if number == 0 { self } else { &mut self.fixed_cameras[number - 1] }
    }

    /// Runs `work` on each camera's views, with that camera's scorer. Returns the results in the order of `views`.
    pub(super) fn by_camera<T>(
        &mut self,
        views: &[View],
        progress: &mut dyn Progress,
        work: impl Fn(&mut Self, &[View], &mut dyn Progress) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        if views.iter().all(|view| view.camera.is_none()) {
            return work(self, views, progress);
        }
        self.check(views)?;

        let mut results = Vec::new();
        let mut done = 0;
        for number in 0..=self.fixed_cameras.len() {
            let own = views.iter().copied().filter(|view| scorer_number(view) == number);
            let own: Vec<View> = own.map(without_camera).collect();
            let mut within = |more: usize, _: usize| progress.update(done + more, views.len());
            results.push(work(self.numbered(number), &own, &mut within)?.into_iter());
            done += own.len();
        }
        Ok(views.iter().filter_map(|view| results[scorer_number(view)].next()).collect())
    }

    /// Runs `work` on each camera's pairs, with that camera's scorer. A pair of two cameras' views from one stop gets
    /// the result of `hand_over`, which is given the second camera's centre.
    pub(super) fn pairs_by_camera<T>(
        &mut self,
        views: &[View],
        pairs: &[[usize; 2]],
        progress: &mut dyn Progress,
        hand_over: fn([f64; 3]) -> T,
        work: impl Fn(&mut Self, &[View], &[[usize; 2]], &mut dyn Progress) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        if views.iter().all(|view| view.camera.is_none()) {
            return work(self, views, pairs, progress);
        }
        self.check(views)?;
        check_pairs(pairs, views.len())?;
        pairs.iter().try_for_each(|&pair| check_hand_over(views, pair))?;

        let mut own_views = vec![Vec::new(); self.fixed_cameras.len() + 1];
        let mut places = Vec::new();
        for view in views {
            let own = &mut own_views[scorer_number(view)];
            places.push(own.len());
            own.push(without_camera(*view));
        }

        let mut results = Vec::new();
        let mut done = 0;
        for (number, own_views) in own_views.iter().enumerate() {
            let own = pairs.iter().filter(|pair| pair.iter().all(|&end| scorer_number(&views[end]) == number));
            let own: Vec<_> = own.map(|pair| pair.map(|end| places[end])).collect();
            let mut within = |more: usize, _: usize| progress.update(done + more, pairs.len());
            results.push(work(self.numbered(number), own_views, &own, &mut within)?.into_iter());
            done += own.len();
        }

        let mut in_order = Vec::with_capacity(pairs.len());
        for &[from, to] in pairs {
            if views[from].camera == views[to].camera {
                in_order.extend(results[scorer_number(&views[to])].next());
            } else {
                in_order.push(hand_over(self.camera_pose(&views[to])?.translation));
            }
        }
        Ok(in_order)
    }
}

/// Odometry passes from one camera to another only while the rover stands still.
fn check_hand_over(views: &[View], [from, to]: [usize; 2]) -> Result<(), InvalidInput> {
    let stop = |view: &View| [view.x, view.y, view.heading];
    if views[from].camera == views[to].camera || stop(&views[from]) == stop(&views[to]) {
        return Ok(());
    }
    let problem = "are of different cameras, from different stops; a hand-over takes a frame from both at one stop";
    Err(InvalidInput::new(format!("views {from} and {to}"), problem))
}
