//! Builds the scout planner's initial map of odometry error from an orbital image. It renders pairs of downward views
//! of the image at a grid of sample points ("sites"), and scores each pair as a step of drift.

use std::{borrow::Cow, f64::consts::FRAC_PI_2};

use viewcast_core::{Camera, Grid, InvalidInput, Map, Progress, Raster, View, settings};
use viewcast_engine::{Backend, Engine, EngineError, StepEstimate, ViewScorer, ViewSettings};

use super::{
    Localisability,
    downsample::downsample,
    sites::{self, MAX_RELATIVE_SIGMA},
};
use crate::PlanError;

/// The side of a view, in pixels. Features lie in the middle 64.
const VIEW_SIDE: usize = 96;
/// The distance between the two views of a pair, in pixels.
const PAIR_BASELINE: f64 = 8.0;
/// The distance between the sites where odometry is run, in pixels.
const SITE_SPACING: f64 = 20.0;
/// How far a site's views extend from it, in pixels.
const SITE_RADIUS: f64 = 0.5 * (VIEW_SIDE as f64 + PAIR_BASELINE) + 1.0;
/// The rover's step that a pair of views represents, as a fraction of its camera's height.
const ROVER_STEP: f64 = 0.4;
const SITES_PER_BATCH: usize = 4096;

settings! {
    /// How an orbital image is turned into a map of odometry error.
    #[non_exhaustive]
    pub struct VirtualCameraSettings {
        /// The rover's odometry. Errors are scaled to its `camera_height`.
        pub odometry: ViewSettings = ViewSettings::default(),
        /// For an orbital image: metres of ground under a pixel of the virtual camera, unless the map is coarser.
        #[setting(key = "scout.pixel_m", range = 1e-4..=1e4)]
        pub pixel: f64 = 0.2,
        /// The error where visual odometry fails and the wheels take over, in m² per metre driven. It caps the error of
        /// all ground.
        #[setting(key = "scout.blind_error_m2_per_m", range = 1e-9..=1e3)]
        pub blind_error: f64 = 1e-3,
        /// The standard deviation of the error map on uniform ground, as a fraction of its mean.
        #[setting(key = "scout.doubt", range = 0.0..=MAX_RELATIVE_SIGMA)]
        pub doubt: f64 = 0.3,
    }
    rules = Self::check_parts;
}

impl VirtualCameraSettings {
    fn check_parts(&self) -> Result<(), InvalidInput> {
        self.odometry.validate()
    }
}

/// A camera that looks straight down on an orbital image, from the height at which a pixel covers a cell. The rover's
/// own camera would see only a few cells, so the texture that is seen from orbit stands in for the ground's.
#[derive(Debug)]
pub struct VirtualCamera<'a> {
    map: &'a Map,
    grid: Grid,
    scorer: ViewScorer,
    settings: VirtualCameraSettings,
    /// The width of ground under a pixel, in metres.
    pixel: f64,
}

impl<'a> VirtualCamera<'a> {
    /// It is an error if the map is too small to hold a view.
    pub fn new(engine: &Engine, map: &'a Map, settings: &VirtualCameraSettings) -> Result<Self, PlanError> {
        settings.validate()?;
        let columns = map.image().width();
        let rows = map.image().height();
        let grid = sites::cells_of(map)?;

        let shorter_side = columns.min(rows) as f64;
        let min_side = 2.0 * SITE_RADIUS;
        if shorter_side < min_side {
            let problem =
                format!("is {columns} x {rows} cells, and needs {min_side} each way for its texture to be judged");
            return Err(InvalidInput::new("the map", problem).into());
        }

        let pixel = settings.pixel.clamp(map.resolution(), map.resolution() * (shorter_side / min_side));
        let focal = 0.5 * VIEW_SIDE as f64;
        let camera = Camera::new(VIEW_SIDE, VIEW_SIDE, [focal; 2], [focal - 0.5; 2])?;
        let mut odometry = settings.odometry.clone();
        odometry.camera_height = focal * pixel;
        odometry.camera_offset = [0.0; 3];
        odometry.baseline = 0.0;
        odometry.cameras = Vec::new();

        // The map is downsampled here, because the engine's own levels of detail would blur it by an amount that
        // depends on its resolution. Its heights are dropped either way, since no rover stands under this camera.
        let flat_map = if pixel > map.resolution() {
            Cow::Owned(downsample(map, pixel)?)
        } else if map.heights().is_some() {
            Cow::Owned(map.clone().without_heights())
        } else {
            Cow::Borrowed(map)
        };
        let scorer = ViewScorer::new(engine, &flat_map, &camera, &odometry)?;
        Ok(Self { map, grid, scorer, settings: settings.clone(), pixel })
    }

    /// The backend that currently computes the scores.
    pub fn backend(&self) -> Backend {
        self.scorer.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.scorer.gpu_fault()
    }

    /// Scores steps over a coarse grid of sites, and interpolates. The map's unknown ground stays unknown.
    pub fn localisability(&mut self, progress: &mut dyn Progress) -> Result<Localisability, PlanError> {
        let sites = self.sites()?;
        let mut errors = Vec::new();
        while errors.len() < sites.cells() {
            if progress.update(errors.len(), sites.cells()).is_break() {
                return Err(PlanError::Cancelled);
            }
            let batch = (errors.len()..sites.cells()).take(SITES_PER_BATCH);
            errors.extend(self.odometry_errors(batch.map(|site| sites.centre(site)))?);
        }

        let works: Vec<bool> = errors.iter().map(|&error| error < 0.5 * self.settings.blind_error).collect();
        Ok(sites::belief(self.map, &Raster::new(sites, errors)?, &works, self.settings.doubt)?)
    }

    /// The grid of sites, centred on the map, whose views all lie within it.
    fn sites(&self) -> Result<Grid, InvalidInput> {
        let spacing = SITE_SPACING * self.pixel;
        let count = |metres: f64| ((metres - 2.0 * SITE_RADIUS * self.pixel) / spacing + 1e-6) as usize + 1;
        let size = self.grid.extent().map(count);
        let extent = size.map(|sites| sites as f64 * spacing);

        // The inset is a whole number of pixels, since views that lie between cells are blurred.
        let inset =
            |axis: usize| (0.5 * (self.grid.extent()[axis] - extent[axis]) / self.pixel + 1e-6).floor() * self.pixel;
        Grid::new(size, [0, 1].map(|axis| self.grid.origin()[axis] + inset(axis)), extent)
    }

    /// At each site, the mean error of a step east and a step north, in m² per metre driven.
    fn odometry_errors(&mut self, sites: impl Iterator<Item = [f64; 2]>) -> Result<Vec<f64>, PlanError> {
        let half = 0.5 * PAIR_BASELINE * self.pixel;
        let virtual_height = self.scorer.settings().camera_height;
        let looking_down = |[x, y]: [f64; 2]| {
            let mut view = View::new(x, y, 0.0, 0.0, FRAC_PI_2);
            view.z = Some(virtual_height);
            view
        };
        let views_at =
            |[x, y]: [f64; 2]| [[x - half, y], [x + half, y], [x, y - half], [x, y + half]].map(looking_down);
        let views: Vec<View> = sites.flat_map(views_at).collect();
        let pairs: Vec<_> = (0..views.len()).step_by(2).map(|first| [first, first + 1]).collect();
        let steps = self.scorer.estimate_steps(&views, &pairs, &mut ())?;

        // Errors are scaled from the virtual camera's height to that of the rover's.
        let height = self.settings.odometry.camera_height;
        let scale = height / virtual_height;
        let blind_error = self.settings.blind_error;
        let error = |step: &StepEstimate| match step.position_error() {
            Some(metres) => ((scale * metres).powi(2) / (ROVER_STEP * height)).clamp(1e-12, blind_error),
            None => blind_error,
        };
        Ok(steps.chunks(2).map(|both| 0.5 * both.iter().map(error).sum::<f64>()).collect())
    }
}
