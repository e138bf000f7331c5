//! Diagnoses why visual odometry is forecast to fail on steps of a mast plan, so that `viewcast plan` can name the
//! cause and the setting that would help.

use anyhow::Result;
use serde::Serialize;
use viewcast_core::argument;
use viewcast_engine::ViewScorer;

use super::forecast::Forecast;
use crate::config::Config;

/// How many failed steps are examined. They are spread along the path.
const MAX_EXAMINED_STEPS: usize = 7;
/// A view with less than this fraction of known ground shows too little.
const MIN_KNOWN_FRACTION: f64 = 0.15;
/// The features that a view needs for each required inlier, since only a few are matched in the next view.
const FEATURES_PER_INLIER: usize = 4;
/// Ground with a lower mean grey level is dark.
const MIN_BRIGHTNESS: f64 = 40.0;
/// The disparity at the camera's aim point that is needed for depth, in pixels.
const MIN_DISPARITY: f64 = 2.0;
/// A camera that is nearer to level than this, in radians, has ground at this tilt in the lower part of its image.
const MIN_TILT: f64 = 0.3;
/// The disparity, as a fraction of the image's width, above which the two cameras overlap too little.
const MAX_DISPARITY_FRACTION: f64 = 0.25;

/// Returns a warning if odometry is at risk of failing on any step.
pub fn risk_warning(forecast: &Forecast, cause: Option<Cause>) -> Option<String> {
    let detail = match cause {
        Some(cause) => format!(", and odometry is expected to fail on {}: {}", forecast.failed(), cause.advice()),
        None if forecast.single_camera.iter().any(|step| step.is_ambiguous) => {
            format!(": {}", Cause::RepeatingGround.advice())
        }
        None => String::new(),
    };
    let at_risk = forecast.at_risk();
    (at_risk > 0).then(|| format!("{at_risk} of {} steps are at risk{detail}", forecast.steps.len()))
}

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
    /// The most common cause among the failed steps, if there are any.
    pub fn most_common(forecast: &Forecast, scorer: &mut ViewScorer, config: &Config) -> Result<Option<Self>> {
        let failed: Vec<usize> = (0..forecast.steps.len()).filter(|&step| forecast.steps[step].fails).collect();
        let mut causes = Vec::new();
        for &step in failed.iter().step_by(failed.len().div_ceil(MAX_EXAMINED_STEPS).max(1)) {
            causes.push(Self::of_step(forecast, step, scorer, config)?);
        }
        Ok(causes.iter().copied().max_by_key(|cause| causes.iter().filter(|&other| other == cause).count()))
    }

    fn of_step(forecast: &Forecast, step: usize, scorer: &mut ViewScorer, config: &Config) -> Result<Self> {
        let views = &forecast.views[step..=step + 1];
        let stereo = &forecast.drift.steps[step];
        let settings = config.view_settings();
        let min_inliers = settings.min_inliers;
        if forecast.single_camera[step].is_ambiguous || (stereo.inliers >= min_inliers && stereo.covariance.is_none()) {
            return Ok(Self::RepeatingGround);
        }

        if stereo.overlap.is_some_and(|overlap| overlap < settings.min_overlap) {
            return Ok(Self::NoOverlap);
        }

        for (view, rendering) in views.iter().zip(scorer.render(views)?) {
            let pixels = rendering.image.pixels().iter().zip(rendering.mask.pixels());
            let known: Vec<f64> = pixels.filter(|&(_, &mask)| mask != 0).map(|(&grey, _)| f64::from(grey)).collect();
            if (known.len() as f64) < MIN_KNOWN_FRACTION * rendering.mask.pixels().len() as f64 {
                return Ok(Self::UnknownGround);
            }
            if scorer.features(view)?.len() < FEATURES_PER_INLIER * min_inliers as usize {
                let is_dark = known.iter().sum::<f64>() < MIN_BRIGHTNESS * known.len() as f64;
                // The drift model synthesises texture finer than the map's cells; the single-camera model (J_E) does
                // not.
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
            camera.focal()[0] * settings.baseline * views[0].tilt.max(MIN_TILT).sin() / config.camera_height();
        Ok(if settings.baseline > 0.0 && stereo.fails() && disparity < MIN_DISPARITY {
            Self::NarrowBaseline
        } else if stereo.fails() && disparity > MAX_DISPARITY_FRACTION * camera.width() as f64 {
            Self::WideBaseline
        } else if stereo.fails() && stereo.inliers >= min_inliers {
            Self::FewCorners
        } else {
            Self::NoOverlap
        })
    }

    /// A clause that names the cause, and the setting that would help.
    pub fn advice(self) -> String {
        let advice = match self {
            Self::UnknownGround => "the views show little known ground; give a wider map, or raise mast.tilt_deg",
            Self::RepeatingGround => {
                "the ground repeats, so odometry can take one repeat for another; set plan.max_step_m below the \
                 pattern's period"
            }
            Self::CoarseMap => &format!(
                "the map is too coarse to show corners to this camera; check {}, or give a finer map",
                argument("resolution")
            ),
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
        };
        advice.into()
    }
}
