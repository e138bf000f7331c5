//! [`Scene`] holds what all the views of one `ViewScorer` share: the map's pyramid and elevation model, the camera, and
//! the settings. Both backends render from it.

use std::sync::{Arc, OnceLock};

use viewcast_core::{Camera, Heights, InvalidInput, Map};
use viewcast_shaders::{constants::CELL, layouts::Params};

use super::{
    ViewSettings,
    cpu::lens_mask::LensMask,
    noise::NoiseTable,
    pyramid::{Pyramid, Region},
    relief::{Detail, Surface, finest_useful_cell},
};

/// The map, camera and settings that stay the same from view to view.
#[derive(Clone, Debug)]
pub struct Scene {
    pub(crate) pyramid: Arc<Pyramid>,
    pub(crate) resolution: f64,
    pub(crate) origin: [f64; 2],
    pub(crate) heights: Option<Arc<Heights>>,
    /// These are built when a view first needs them.
    surface: Arc<OnceLock<Surface>>,
    detail: Arc<OnceLock<Option<Detail>>>,
    pub(crate) camera: Camera,
    /// Where the mast stands on the body, forward and to the left. Only a fixed camera's is off the origin.
    pub(crate) mast_foot: [f64; 2],
    pub(crate) lens_mask: Option<Arc<LensMask>>,
    pub(crate) noise: Arc<NoiseTable>,
    pub(crate) settings: ViewSettings,
    /// The camera and settings as the kernels take them. The GPU backend adds its pages.
    pub params: Params,
}

impl Scene {
    /// Validates the settings, and builds the map's pyramid.
    pub fn new(map: &Map, camera: &Camera, settings: &ViewSettings) -> Result<Self, InvalidInput> {
        settings.validate()?;
        let noise = NoiseTable::new(settings.noise, camera.width());
        Ok(Self {
            pyramid: Arc::new(Pyramid::new(map)),
            resolution: map.resolution(),
            origin: map.origin(),
            heights: map.shared_heights(),
            surface: Arc::default(),
            detail: Arc::default(),
            camera: camera.clone(),
            mast_foot: [0.0; 2],
            lens_mask: LensMask::new(camera, settings.lens)?.map(Arc::new),
            params: Params { has_holes: map.mask().is_some().into(), ..params_of(camera, settings, &noise) },
            noise: Arc::new(noise),
            settings: settings.clone(),
        })
    }

    /// The same ground, with another camera and other settings.
    pub(crate) fn with_camera(&self, camera: &Camera, settings: &ViewSettings) -> Result<Self, InvalidInput> {
        settings.validate()?;
        let noise = NoiseTable::new(settings.noise, camera.width());
        Ok(Self {
            detail: Arc::default(),
            camera: camera.clone(),
            lens_mask: LensMask::new(camera, settings.lens)?.map(Arc::new),
            params: Params { has_holes: self.params.has_holes, ..params_of(camera, settings, &noise) },
            noise: Arc::new(noise),
            settings: settings.clone(),
            ..self.clone()
        })
    }

    /// The cells that a patch covers, if it lies on the map's own grid and within it.
    pub(crate) fn region_of(&self, patch: &Map) -> Result<Region, InvalidInput> {
        let size = self.pyramid.size();
        let sides = [patch.image().width(), patch.image().height()];
        let corner = [0, 1].map(|axis| (patch.origin()[axis] - self.origin[axis]) / self.resolution);
        let fits = |axis: usize| {
            let whole = corner[axis].round();
            (corner[axis] - whole).abs() < 0.01 && whole >= 0.0 && whole + sides[axis] as f64 <= size[axis] as f64
        };
        if patch.resolution() != self.resolution || !fits(0) || !fits(1) {
            return Err(InvalidInput::new(
                "a patch",
                "must have the map's resolution, and lie on whole cells within it",
            ));
        }

        if patch.heights().is_some() {
            return Err(InvalidInput::new("a patch", "cannot change heights; make a new scorer for those"));
        }

        let [left, bottom] = corner.map(|cells| cells.round() as usize);
        Ok([left..left + sides[0], size[1] - bottom - sides[1]..size[1] - bottom])
    }

    /// Returns `params` with odometry's threshold for corners.
    pub(crate) fn for_features(&self, params: Params) -> Params {
        Params { threshold: self.settings.feature_threshold, ..params }
    }

    pub(crate) fn surface(&self) -> &Surface {
        self.surface.get_or_init(|| match &self.heights {
            Some(heights) => Surface::new(heights, self.origin),
            None => Surface::level(self.pyramid.size().map(|cells| cells as f64 * self.resolution)),
        })
    }

    pub(crate) fn finest_cell(&self) -> f64 {
        finest_useful_cell(&self.camera, self.settings.camera_height)
    }

    /// Whether the map is coarser than the texture that odometry uses.
    pub(crate) fn needs_detail(&self) -> bool {
        Detail::is_needed(self.resolution, self.finest_cell())
    }

    pub(crate) fn detail(&self) -> Option<&Detail> {
        let make = || self.needs_detail().then(|| Detail::new(self.resolution, self.finest_cell())).flatten();
        self.detail.get_or_init(make).as_ref()
    }

    /// Columns and rows of the depth lattice, which has a point at every second pixel corner.
    pub(crate) fn lattice_size(&self) -> [usize; 2] {
        [self.camera.width(), self.camera.height()].map(|pixels| pixels.div_ceil(2) + 1)
    }

    pub(crate) fn pixels(&self) -> usize {
        self.camera.width() * self.camera.height()
    }
}

fn params_of(camera: &Camera, settings: &ViewSettings, noise: &NoiseTable) -> Params {
    let size = [camera.width(), camera.height()].map(|side| side as u32);
    Params {
        size,
        cells: size.map(|side| side.div_ceil(CELL)),
        focal: camera.focal().map(|value| value as f32),
        centre: camera.centre().map(|value| value as f32),
        threshold: settings.corner_threshold,
        max_features: settings.max_features,
        min_inliers: settings.min_inliers,
        inlier_pixels: settings.inlier_pixels as f32,
        noise_terms: noise.terms.len() as u32,
        noise_words: noise.terms.first().map_or(0, |term| term.len() as u32 / 4),
        image_words: size[0].next_multiple_of(16) / 4,
        ..Params::default()
    }
}
