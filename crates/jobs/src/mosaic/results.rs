//! Defines the results of `viewcast mosaic`, which stitches images into a top-down map: the map's size and scale, and
//! where each image was placed or why it was left out.

use std::path::PathBuf;

use serde::Serialize;
use viewcast_core::GreyImage;
use viewcast_perception::mosaic::{Ground, Mosaic, MosaicSettings, Placement};

use crate::common::run::Run;

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub run: Run,
    /// Whether the frames were joined by their poses, and not by alignment.
    pub posed: bool,
    /// False if the scale is not known. The map then has no resolution and no origin.
    pub metric: bool,
    pub width: usize,
    pub height: usize,
    pub resolution_m: Option<f64>,
    pub origin_m: Option<[f64; 2]>,
    pub known_cells: usize,
    /// The radial lens distortion that was removed.
    pub distortion: f64,
    /// The fraction of each frame that does not move with the ground, such as an overlay or the vehicle's body.
    pub fixed_share: f64,
    pub frames_used: usize,
    pub frames: Vec<FrameResult>,
    pub settings: Settings,
}

#[derive(Default, Serialize)]
pub struct FrameResult {
    pub file: String,
    pub used: bool,
    pub reason: Option<String>,
    pub centre_px: Option<[f64; 2]>,
    pub gain: Option<f64>,
    pub homography: Option<[[f64; 3]; 3]>,
    pub aligned_to: Option<usize>,
    pub inliers: Option<usize>,
    pub residual_px: Option<f64>,
}

#[derive(Serialize)]
pub struct Settings {
    resolution_m: Option<f64>,
    max_side: usize,
    pub range_m: f64,
    pub level_ground: bool,
    camera_height_m: Option<f64>,
    seed: u64,
}

impl Results {
    pub fn new(run: Run, mosaic: &Mosaic, files: &[PathBuf], settings: &MosaicSettings, posed: bool) -> Self {
        let map = &mosaic.map;
        let image = map.image();
        let frames = mosaic.frames.iter().zip(files).map(|(outcome, file)| {
            let file = file.display().to_string();
            match outcome {
                Ok(placement) => FrameResult::used(file, placement),
                Err(reason) => FrameResult { file, reason: Some(reason.to_string()), ..FrameResult::default() },
            }
        });

        let count_known = |mask: &GreyImage| mask.pixels().iter().filter(|&&known| known != 0).count();
        let metric = posed || settings.resolution.is_some();
        Self {
            run,
            posed,
            metric,
            width: image.width(),
            height: image.height(),
            resolution_m: metric.then(|| map.resolution()),
            origin_m: metric.then(|| map.origin()),
            known_cells: map.mask().map_or(image.pixels().len(), count_known),
            distortion: mosaic.distortion,
            fixed_share: mosaic.fixed_share,
            frames_used: mosaic.frames.iter().flatten().count(),
            frames: frames.collect(),
            settings: Settings {
                resolution_m: settings.resolution,
                max_side: settings.max_side,
                range_m: settings.range,
                level_ground: settings.ground == Ground::Level,
                camera_height_m: settings.camera_height,
                seed: settings.seed,
            },
        }
    }

    pub fn summary(&self) -> String {
        let Self { frames_used, width, height, resolution_m, .. } = self;
        let method = if self.posed { "their poses" } else { "alignment" };
        let scale = resolution_m.map(|metres| format!(" of {metres:.4} m")).unwrap_or_default();
        let fixed = match 100.0 * self.fixed_share {
            0.0 => String::new(),
            percent => format!(" {percent:.0}% of each frame stays put while the ground moves, and is left out."),
        };
        format!(
            "Joined {frames_used} of {} frames by {method}, into {width} x {height} cells{scale}.{fixed}",
            self.frames.len()
        )
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let unscaled = "the scale is not known, so no world file is written; --resolution gives it";
        let left_out = |frame: &FrameResult| Some(format!("{} is left out: {}", frame.file, frame.reason.as_ref()?));
        self.frames.iter().filter_map(left_out).chain((!self.metric).then(|| unscaled.into()))
    }
}

impl FrameResult {
    fn used(file: String, placement: &Placement) -> Self {
        let link = placement.link.as_ref();
        Self {
            file,
            used: true,
            reason: None,
            centre_px: Some(placement.centre),
            gain: Some(placement.gain),
            homography: placement.homography,
            aligned_to: link.map(|(frame, _)| *frame),
            inliers: link.map(|(_, alignment)| alignment.inliers),
            residual_px: link.map(|(_, alignment)| alignment.residual),
        }
    }
}
