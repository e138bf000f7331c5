//! Prepares an image for alignment and mosaics. A [`Picture`] holds the image's pyramid, with masked pixels as NaN, and
//! caches its features.

use std::{ops::Range, sync::OnceLock};

use viewcast_core::{GreyImage, InvalidInput};

use super::{
    feature_set::FeatureSet,
    float_image::FloatImage,
    homography::{Homography, Point},
};

const MIN_SIDE: usize = 32;
/// A larger image is downsampled, which limits the time and memory of every later step.
const MAX_PIXELS: usize = 1 << 24;

/// An image to align. It keeps the features that are found in it, so reuse it for many alignments.
pub struct Picture {
    /// The image pyramid, in which each level is half the size of the one before.
    levels: Vec<FloatImage>,
    /// The columns and rows of the image that hold all its known pixels.
    window: [Range<usize>; 2],
    /// The width of a pixel of the first level, in the image's pixels.
    reduction: usize,
    quick: OnceLock<FeatureSet>,
    dense: OnceLock<FeatureSet>,
}

impl Picture {
    /// Prepares an image whose pixels are all known.
    pub fn new(image: &GreyImage) -> Self {
        Self::reduced(MAX_PIXELS, image, None)
    }

    /// Prepares an image that is unknown where `mask` is 0. No feature is taken from there or from the edge of it.
    pub fn masked(image: &GreyImage, mask: &GreyImage) -> Result<Self, InvalidInput> {
        Self::within(MAX_PIXELS, image, Some(mask))
    }

    /// Prepares an image, and downsamples it to about `pixels` if it has more.
    pub(crate) fn within(pixels: usize, image: &GreyImage, mask: Option<&GreyImage>) -> Result<Self, InvalidInput> {
        let size = (image.width(), image.height());
        let mask_size = mask.map_or(size, |mask| (mask.width(), mask.height()));
        if mask_size != size {
            let problem = format!("must be the image's size, {size:?}, not {mask_size:?}");
            return Err(InvalidInput::new("the mask", problem));
        }
        Ok(Self::reduced(pixels, image, mask))
    }

    fn reduced(pixels: usize, image: &GreyImage, mask: Option<&GreyImage>) -> Self {
        let window = mask.and_then(known_window).unwrap_or([0..image.width(), 0..image.height()]);
        let [columns, rows] = &window;
        let excess = (columns.len() * rows.len()) as f64 / pixels.min(MAX_PIXELS) as f64;
        let reduction = (excess.sqrt().ceil() as usize).min(columns.len()).min(rows.len());

        let first = FloatImage::from_fn(columns.len() / reduction, rows.len() / reduction, |x, y| {
            let mut sum = 0_usize;
            let mut count = 0_usize;
            for row in 0..reduction {
                let start = (rows.start + y * reduction + row) * image.width() + columns.start + x * reduction;
                for at in (start..start + reduction).filter(|&at| mask.is_none_or(|mask| mask.pixels()[at] != 0)) {
                    sum += usize::from(image.pixels()[at]);
                    count += 1;
                }
            }
            if 2 * count >= reduction * reduction { sum as f32 / count as f32 } else { f32::NAN }
        });
        Self::from_first_level(first, window, reduction)
    }

    /// A copy in which the hidden positions are unknown. It has the same bounds.
    pub(crate) fn without(&self, is_hidden: impl Fn(Point) -> bool + Sync) -> Self {
        let (level, image_from_level) = self.level_within(usize::MAX);
        let first = FloatImage::from_fn(level.width, level.height, |x, y| {
            let position = image_from_level.apply(Point::new(x as f64, y as f64));
            if position.is_some_and(&is_hidden) { f32::NAN } else { level.at(x, y) }
        });
        Self::from_first_level(first, self.window.clone(), self.reduction)
    }

    fn from_first_level(first: FloatImage, window: [Range<usize>; 2], reduction: usize) -> Self {
        let levels =
            std::iter::successors(Some(first), |last| (last.width.max(last.height) > 8).then(|| last.halved()));
        Self { levels: levels.collect(), window, reduction, quick: OnceLock::new(), dense: OnceLock::new() }
    }

    pub(crate) fn check_size(&self, name: &str) -> Result<(), InvalidInput> {
        let width = self.window[0].len();
        let height = self.window[1].len();
        if width.min(height) >= MIN_SIDE {
            return Ok(());
        }
        let problem = format!("has {width} x {height} known pixels; alignment needs {MIN_SIDE} x {MIN_SIDE} or more");
        Err(InvalidInput::new(name, problem))
    }

    /// The minimum and maximum corners of the box that holds the known pixels.
    pub(crate) fn bounds(&self) -> [Point; 2] {
        let [columns, rows] = &self.window;
        [
            Point::new(columns.start as f64, rows.start as f64),
            Point::new(columns.end as f64 - 1.0, rows.end as f64 - 1.0),
        ]
    }

    /// The width of a pixel of the finest level, in the image's pixels.
    pub(super) fn finest_step(&self) -> f64 {
        self.reduction as f64
    }

    /// The fractional level whose pixels are `step` of the image's pixels wide.
    pub(crate) fn level_for(&self, step: f64) -> f64 {
        (step / self.finest_step()).log2().clamp(0.0, (self.levels.len() - 1) as f64)
    }

    /// The brightness of `level` at a position in the image's pixels, or NaN.
    pub(crate) fn sample(&self, level: usize, at: Point) -> f32 {
        let scale = 1.0 / (self.reduction << level) as f64;
        let [x, y] = [0, 1].map(|axis| ((at[axis] - self.window[axis].start as f64 + 0.5) * scale - 0.5) as f32);
        self.levels[level].sample(x, y)
    }

    /// The finest level with at most `pixels`, and the transform from its pixels to the image's.
    pub(super) fn level_within(&self, pixels: usize) -> (&FloatImage, Homography) {
        let level = self.levels.iter().position(|image| image.values.len() <= pixels).unwrap_or(self.levels.len() - 1);
        let step = (self.reduction << level) as f64;
        (&self.levels[level], Homography::scaling(step, self.bounds()[0].add_scalar((step - 1.0) / 2.0)))
    }

    pub(super) fn quick_features(&self) -> &FeatureSet {
        cached(&self.quick, || FeatureSet::quick(self))
    }

    pub(super) fn dense_features(&self) -> &FeatureSet {
        cached(&self.dense, || FeatureSet::dense(self))
    }
}

impl std::fmt::Debug for Picture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Picture(columns {:?}, rows {:?})", self.window[0], self.window[1])
    }
}

/// Runs `make` outside the lock: a rayon worker that waits inside it may steal a task that needs the same features.
fn cached(cell: &OnceLock<FeatureSet>, make: impl FnOnce() -> FeatureSet) -> &FeatureSet {
    cell.get().unwrap_or_else(|| {
        let features = make();
        cell.get_or_init(|| features)
    })
}

/// The columns and rows that hold all of a mask's known pixels.
fn known_window(mask: &GreyImage) -> Option<[Range<usize>; 2]> {
    let row_windows = mask.pixels().chunks(mask.width()).enumerate().filter_map(|(y, row)| {
        let first = row.iter().position(|&known| known != 0)?;
        let last = row.iter().rposition(|&known| known != 0)?;
        Some([first..last + 1, y..y + 1])
    });
    row_windows.reduce(|a, b| [0, 1].map(|axis| a[axis].start.min(b[axis].start)..a[axis].end.max(b[axis].end)))
}
