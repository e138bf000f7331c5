//! Why odometry fails on a plan's steps, and what would help.

use anyhow::Result;
use serde::Serialize;
use viewcast_core::View;
use viewcast_engine::{Odometry, StepEstimate, ViewScorer};

use super::Forecast;
use crate::config::Config;

/// Failed steps that are looked into, spread along the path.
const MAX_EXAMINED: usize = 7;
/// A view with less than this share of known ground shows too little.
const MIN_KNOWN_SHARE: f64 = 0.15;
/// Only a few of a view's features are found again, so it needs this many for each inlier.
const FEATURES_PER_INLIER: usize = 4;
/// Ground with a lower mean grey is dark.
const MIN_BRIGHTNESS: f64 = 40.0;
/// Pixels of disparity where the camera aims: the least that gives depth, and the most as a share of the image's width.
const MIN_DISPARITY: f64 = 2.0;
const MAX_DISPARITY_SHARE: f64 = 0.25;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    UnknownGround,
    RepeatingGround,
    CoarseMap,
    DarkMap,
    FewCorners,
    NarrowBaseline,
    WideBaseline,
    NoOverlap,
}

impl Cause {
    /// The commonest among the failed steps, if there are any.
    pub fn of(forecast: &Forecast, scorer: &mut ViewScorer, config: &Config) -> Result<Option<Self>> {
        let failed: Vec<usize> = (0..forecast.steps.len()).filter(|&step| forecast.steps[step].fails).collect();
        let mut causes = Vec::new();
        for &step in failed.iter().step_by(failed.len().div_ceil(MAX_EXAMINED).max(1)) {
            let views = [forecast.views[step], forecast.views[step + 1]];
            let odometries = (&forecast.single_camera[step], &forecast.drift.steps[step]);
            causes.push(Self::of_step(&views, odometries, scorer, config)?);
        }
        Ok(causes.iter().copied().max_by_key(|cause| causes.iter().filter(|&other| other == cause).count()))
    }

    fn of_step(
        views: &[View; 2],
        (single, stereo): (&Odometry, &StepEstimate),
        scorer: &mut ViewScorer,
        config: &Config,
    ) -> Result<Self> {
        let min_inliers = config.view_settings().min_inliers;
        if single.is_ambiguous || (stereo.inliers >= min_inliers && stereo.covariance.is_none()) {
            return Ok(Self::RepeatingGround);
        }

        for (view, rendering) in views.iter().zip(scorer.render(views)?) {
            let pixels = rendering.image.pixels().iter().zip(rendering.mask.pixels());
            let known: Vec<f64> = pixels.filter(|&(_, &mask)| mask != 0).map(|(&grey, _)| f64::from(grey)).collect();
            if (known.len() as f64) < MIN_KNOWN_SHARE * rendering.mask.pixels().len() as f64 {
                return Ok(Self::UnknownGround);
            }
            if scorer.features(view)?.len() < FEATURES_PER_INLIER * min_inliers as usize {
                let is_dark = known.iter().sum::<f64>() < MIN_BRIGHTNESS * known.len() as f64;
                // Drift makes up texture that is finer than the cells, and J_E does not.
                let is_coarse =
                    scorer.resolution() > scorer.max_cell_for_drift() || (scorer.adds_detail() && !stereo.fails());
                return Ok(match (is_dark, is_coarse) {
                    (true, _) => Self::DarkMap,
                    (_, true) => Self::CoarseMap,
                    _ => Self::FewCorners,
                });
            }
        }

        let camera = config.camera()?;
        let disparity =
            camera.focal()[0] * config.view_settings().baseline * views[0].tilt.sin() / config.camera_height();
        Ok(if config.view_settings().baseline > 0.0 && stereo.fails() && disparity < MIN_DISPARITY {
            Self::NarrowBaseline
        } else if stereo.fails() && disparity > MAX_DISPARITY_SHARE * camera.width() as f64 {
            Self::WideBaseline
        } else if stereo.fails() && stereo.inliers >= min_inliers {
            Self::FewCorners
        } else {
            Self::NoOverlap
        })
    }

    /// A clause that names it, and the setting that would help.
    pub fn advice(self) -> &'static str {
        match self {
            Self::UnknownGround => "the views show little known ground; give a wider map, or raise mast.tilt_deg",
            Self::RepeatingGround => {
                "the ground repeats, so odometry can take one repeat for another; set plan.max_step_m below the \
                 pattern's period"
            }
            Self::CoarseMap => {
                "the map is too coarse to show corners to this camera; check --resolution, or give a finer map"
            }
            Self::DarkMap => {
                "the map is too dark to show corners; stretch its contrast, or lower odometry.feature_threshold"
            }
            Self::FewCorners => {
                "the ground in view has too few clear corners; widen mast.pan_deg, or lower \
                 odometry.feature_threshold and odometry.noise_grey if your camera is that good"
            }
            Self::NarrowBaseline => "the stereo pair is too narrow to give depth; widen camera.baseline_m",
            Self::WideBaseline => "the two cameras share too little of their views; narrow camera.baseline_m",
            Self::NoOverlap => {
                "successive views overlap too little; lower plan.max_step_m, plan.min_step_m and plan.max_target_shift_m"
            }
        }
    }
}
