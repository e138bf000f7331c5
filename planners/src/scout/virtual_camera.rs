//! The prior belief, from an orbital image.

use std::f64::consts::FRAC_PI_2;

use viewcast_core::{Camera, Grid, InvalidInput, Map, Progress, Raster, View, settings};
use viewcast_engine::{Backend, Engine, EngineError, ViewScorer, ViewSettings};

use super::{Localisability, coarser::coarser, localisability::check_size};
use crate::PlanError;

/// Pixels along a side of a view. Features lie in the middle 64.
const SIDE: usize = 96;
/// Pixels between the two views of a pair, and between one place and the next.
const STEP: f64 = 8.0;
const SPACING: f64 = 20.0;
/// Pixels from a place to the furthest that its views reach.
const REACH: f64 = 0.5 * (SIDE as f64 + STEP) + 1.0;
/// The step that a pair stands for, as a share of the rover's camera's height.
const ROVER_STEP: f64 = 0.4;
/// A deviation is at most this share of its mean, so that the belief gives a negative error little chance.
const MAX_DOUBT: f64 = 0.5;
/// Places in a batch.
const AT_ONCE: usize = 4096;

settings! {
    /// How an orbital image is turned into a map of odometry error.
    #[non_exhaustive]
    pub struct VirtualCameraSettings {
        /// The rover's odometry. Errors are scaled to its `camera_height`.
        pub odometry: ViewSettings = ViewSettings::default(),
        /// For an orbital image: metres of ground under a pixel of the virtual camera, unless the map is coarser.
        #[setting(key = "scout.pixel_m", range = 1e-4..=1e4)]
        pub pixel: f64 = 0.2,
        /// The error where visual odometry fails and the wheels take over, in square metres a metre. No ground is
        /// taken as worse.
        #[setting(key = "scout.blind_error_m2_per_m", range = 1e-9..=1e3)]
        pub blind_error: f64 = 1e-3,
        /// The standard deviation of the error map on even ground, as a fraction of its mean.
        #[setting(key = "scout.doubt", range = 0.0..=MAX_DOUBT)]
        pub doubt: f64 = 0.3,
    }
    rules = Self::check_parts;
}

impl VirtualCameraSettings {
    fn check_parts(&self) -> Result<(), InvalidInput> {
        self.odometry.validate()
    }
}

/// A camera that looks straight down on an orbital image, from as high as makes a pixel of each cell. The rover's own
/// would see only a few cells, so the texture that is seen from orbit stands in for the ground's.
#[derive(Debug)]
pub struct VirtualCamera<'a> {
    map: &'a Map,
    grid: Grid,
    scorer: ViewScorer,
    settings: VirtualCameraSettings,
    /// In metres.
    pixel: f64,
}

impl<'a> VirtualCamera<'a> {
    /// The map must hold a view.
    pub fn new(engine: &Engine, map: &'a Map, settings: &VirtualCameraSettings) -> Result<Self, PlanError> {
        settings.validate()?;
        let size @ [columns, rows] = [map.image().width(), map.image().height()];
        let least = 2.0 * REACH;
        let grid = Grid::new(size, map.origin(), map.extent())?;
        check_size(&grid)?;
        if (columns.min(rows) as f64) < least {
            let problem =
                format!("is {columns} x {rows} cells, and needs {least} each way for its texture to be judged");
            return Err(InvalidInput::new("the map", problem).into());
        }
        let pixel = settings.pixel.clamp(map.resolution(), map.resolution() * (columns.min(rows) as f64 / least));
        let focal = 0.5 * SIDE as f64;
        let mut odometry = settings.odometry.clone();
        odometry.camera_height = focal * pixel;
        odometry.camera_offset = [0.0; 3];
        odometry.mask_body = false;
        let camera = Camera::new(SIDE, SIDE, [focal; 2], [focal - 0.5; 2])?;
        // The engine's own levels of detail would blur a map more or less, as its cells happened to fall.
        let coarse = (pixel > map.resolution()).then(|| coarser(map, pixel)).transpose()?;
        // An orbital image is judged as it is, since no rover stands under this camera.
        let coarse = coarse.or_else(|| map.heights().map(|_| map.clone().without_heights()));
        let scorer = ViewScorer::new(engine, coarse.as_ref().unwrap_or(map), &camera, &odometry)?;
        Ok(Self { map, grid, scorer, settings: settings.clone(), pixel })
    }

    /// Where its scores are computed now.
    pub fn backend(&self) -> Backend {
        self.scorer.backend()
    }

    /// Why the CPU took over from the GPU, if it did.
    pub fn gpu_fault(&self) -> Option<&EngineError> {
        self.scorer.gpu_fault()
    }

    /// Scores J_E over a coarse grid of places, and interpolates. The map's unknown ground stays unknown.
    pub fn localisability(&mut self, progress: &mut dyn Progress) -> Result<Localisability, PlanError> {
        let spacing = SPACING * self.pixel;
        let size = self.grid.extent().map(|metres| ((metres - 2.0 * REACH * self.pixel) / spacing + 1e-6) as usize + 1);
        let extent = size.map(|places| places as f64 * spacing);
        // In whole pixels, since views that lie between cells are blurred.
        let inset =
            |axis: usize| (0.5 * (self.grid.extent()[axis] - extent[axis]) / self.pixel + 1e-6).floor() * self.pixel;
        let origin = [0, 1].map(|axis| self.grid.origin()[axis] + inset(axis));
        let places = Grid::new(size, origin, extent)?;
        let mut errors = Vec::new();
        while errors.len() < places.cells() {
            if progress.update(errors.len(), places.cells()).is_break() {
                return Err(PlanError::Cancelled);
            }
            errors.extend(self.errors((errors.len()..places.cells()).take(AT_ONCE).map(|place| places.centre(place)))?);
        }
        let (means, deviations) = (0..places.cells()).map(|place| self.belief(&errors, size, place)).unzip();
        let means = Raster::new(places, means)?;
        let deviations = Raster::new(places, deviations)?;
        let known = |cell: usize| self.map.mask().is_none_or(|mask| mask.pixels()[cell] != 0);
        let mean = |cell: usize| if known(cell) { means.between(self.grid.centre(cell)) } else { f64::NAN };
        let mean = Raster::new(self.grid, (0..self.grid.cells()).map(mean).collect())?;
        Ok(Localisability::new(mean, Raster::from_fn(self.grid, |place| deviations.between(place).powi(2)))?)
    }

    /// At each place, the mean error of a step east and of one north.
    fn errors(&mut self, places: impl Iterator<Item = [f64; 2]>) -> Result<Vec<f64>, PlanError> {
        let half = 0.5 * STEP * self.pixel;
        let views = |[x, y]: [f64; 2]| {
            [[x - half, y], [x + half, y], [x, y - half], [x, y + half]]
                .map(|[x, y]| View::new(x, y, 0.0, 0.0, FRAC_PI_2))
        };
        let views: Vec<View> = places.flat_map(views).collect();
        let pairs: Vec<_> = (0..views.len()).step_by(2).map(|first| [first, first + 1]).collect();
        let height = self.settings.odometry.camera_height;
        let blind = self.settings.blind_error;
        let scale = height / self.scorer.settings().camera_height;
        let error = |expected: Option<f64>| {
            expected.map_or(blind, |metres| ((scale * metres).powi(2) / (ROVER_STEP * height)).clamp(1e-12, blind))
        };
        let scores = self.scorer.odometry(&views, &pairs, &mut ())?;
        Ok(scores.chunks(2).map(|both| 0.5 * both.iter().map(|it| error(it.expected_error)).sum::<f64>()).collect())
    }

    /// The mean and the deviation at a place. There is more doubt where its neighbours disagree.
    fn belief(&self, errors: &[f64], [columns, rows]: [usize; 2], place: usize) -> (f64, f64) {
        let near = |at: usize, count: usize| [at.saturating_sub(1), at, at, (at + 1).min(count - 1)];
        let around =
            near(place / columns, rows).map(|row| near(place % columns, columns).map(|it| errors[row * columns + it]));
        let around = around.as_flattened();
        let mean = around.iter().sum::<f64>() / around.len() as f64;
        let scatter = around.iter().map(|error| (error - mean).powi(2)).sum::<f64>() / around.len() as f64;
        (mean, ((self.settings.doubt * mean).powi(2) + scatter).sqrt().min(MAX_DOUBT * mean))
    }
}
