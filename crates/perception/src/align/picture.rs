//! An image made ready for alignment.

use std::{ops::Range, sync::OnceLock};

use viewcast_core::{GreyImage, InvalidInput};

use super::{
    homography::{Homography, Point},
    plane::Plane,
    view::View,
};

const MIN_SIDE: usize = 32;
/// A larger image is reduced, which bounds the time and memory of everything after.
const MAX_PIXELS: usize = 1 << 24;

/// An image to align. It keeps the features that are found in it, so use one picture for many alignments.
pub struct Picture {
    /// Each is half the size of the one before.
    levels: Vec<Plane>,
    /// The columns and rows of the image that hold all its known pixels.
    window: [Range<usize>; 2],
    /// The image's pixels along one of the first level's.
    reduction: usize,
    quick: OnceLock<View>,
    dense: OnceLock<View>,
}

impl Picture {
    /// A picture that is known everywhere.
    pub fn new(image: &GreyImage) -> Self {
        Self::reduced(MAX_PIXELS, image, None)
    }

    /// A picture that is unknown where `mask` is 0. No feature is taken from there or from the edge of it.
    pub fn masked(image: &GreyImage, mask: &GreyImage) -> Result<Self, InvalidInput> {
        Self::within(MAX_PIXELS, image, Some(mask))
    }

    /// Reduced to about `pixels` at most.
    pub(crate) fn within(pixels: usize, image: &GreyImage, mask: Option<&GreyImage>) -> Result<Self, InvalidInput> {
        let [size, mask_size] = [image, mask.unwrap_or(image)].map(|image| (image.width(), image.height()));
        if mask_size != size {
            return Err(InvalidInput::new(
                "the mask",
                format!("must be the image's size, {size:?}, not {mask_size:?}"),
            ));
        }
        Ok(Self::reduced(pixels, image, mask))
    }

    fn reduced(pixels: usize, image: &GreyImage, mask: Option<&GreyImage>) -> Self {
        let window = mask.and_then(known_window).unwrap_or([0..image.width(), 0..image.height()]);
        let [columns, rows] = &window;
        let excess = (columns.len() * rows.len()) as f64 / pixels.min(MAX_PIXELS) as f64;
        let reduction = (excess.sqrt().ceil() as usize).min(columns.len()).min(rows.len());
        let first = Plane::from_fn(columns.len() / reduction, rows.len() / reduction, |x, y| {
            let mut sum = 0_usize;
            let mut count = 0_usize;
            for row in 0..reduction {
                let start = (rows.start + y * reduction + row) * image.width() + columns.start + x * reduction;
                for at in (start..start + reduction).filter(|&at| mask.is_none_or(|mask| mask.pixels()[at] != 0)) {
                    sum = sum + usize::from(image.pixels()[at]);
                    count = count + 1;
                }
            }
            if 2 * count >= reduction * reduction { sum as f32 / count as f32 } else { f32::NAN }
        });
        Self::from_plane(first, window, reduction)
    }

    /// The same, but unknown at the positions that are hidden. Its bounds stay.
    pub(crate) fn without(&self, is_hidden: impl Fn(Point) -> bool + Sync) -> Self {
        let (plane, to_image) = self.level_within(usize::MAX);
        let first = Plane::from_fn(plane.width, plane.height, |x, y| {
            let position = to_image.apply(Point::new(x as f64, y as f64));
            if position.is_some_and(&is_hidden) { f32::NAN } else { plane.at(x, y) }
        });
        Self::from_plane(first, self.window.clone(), self.reduction)
    }

    fn from_plane(first: Plane, window: [Range<usize>; 2], reduction: usize) -> Self {
        let levels =
            std::iter::successors(Some(first), |last| (last.width.max(last.height) > 8).then(|| last.halved()));
        Self { levels: levels.collect(), window, reduction, quick: OnceLock::new(), dense: OnceLock::new() }
    }

    pub(crate) fn check_size(&self, name: &str) -> Result<(), InvalidInput> {
        let [width, height] = [0, 1].map(|axis| self.window[axis].len());
        if width.min(height) >= MIN_SIDE {
            return Ok(());
        }
        let problem = format!("has {width} x {height} known pixels; alignment needs {MIN_SIDE} x {MIN_SIDE} or more");
        Err(InvalidInput::new(name, problem))
    }

    /// The least and the greatest position of a known pixel.
    pub(crate) fn bounds(&self) -> [Point; 2] {
        let [columns, rows] = &self.window;
        [
            Point::new(columns.start as f64, rows.start as f64),
            Point::new(columns.end as f64 - 1.0, rows.end as f64 - 1.0),
        ]
    }

    /// The image's pixels along one of the finest that are kept.
    pub(super) fn finest_step(&self) -> f64 {
        self.reduction as f64
    }

    /// The level, with a fraction, whose pixels are `step` of the image's wide.
    pub(crate) fn level_for(&self, step: f64) -> f64 {
        (step / self.finest_step()).log2().clamp(0.0, (self.levels.len() - 1) as f64)
    }

    /// The brightness of `level` at a position in the image's pixels, or NaN.
    pub(crate) fn sample(&self, level: usize, at: Point) -> f32 {
        let scale = 1.0 / (self.reduction << level) as f64;
        let [x, y] = [0, 1].map(|axis| ((at[axis] - self.window[axis].start as f64 + 0.5) * scale - 0.5) as f32);
        self.levels[level].sample(x, y)
    }

    /// The finest level with at most `pixels`, and the way from its pixels to the image's.
    pub(super) fn level_within(&self, pixels: usize) -> (&Plane, Homography) {
        let level = self.levels.iter().position(|plane| plane.values.len() <= pixels).unwrap_or(self.levels.len() - 1);
        let step = (self.reduction << level) as f64;
        (&self.levels[level], Homography::scaling(step, self.bounds()[0].add_scalar((step - 1.0) / 2.0)))
    }

    pub(super) fn quick_view(&self) -> &View {
        cached(&self.quick, || View::quick(self))
    }

    pub(super) fn dense_view(&self) -> &View {
        cached(&self.dense, || View::dense(self))
    }
}

impl std::fmt::Debug for Picture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Picture(columns {:?}, rows {:?})", self.window[0], self.window[1])
    }
}

/// Runs `make` outside the lock: a rayon worker that waits within it may take up a job that wants the same view.
fn cached(cell: &OnceLock<View>, make: impl FnOnce() -> View) -> &View {
    cell.get().unwrap_or_else(|| {
        let view = make();
        cell.get_or_init(|| view)
    })
}

fn known_window(mask: &GreyImage) -> Option<[Range<usize>; 2]> {
    let spans = mask.pixels().chunks(mask.width()).enumerate().filter_map(|(y, row)| {
        Some([row.iter().position(|&known| known != 0)?..row.iter().rposition(|&known| known != 0)? + 1, y..y + 1])
    });
    spans.reduce(|a, b| [0, 1].map(|axis| a[axis].start.min(b[axis].start)..a[axis].end.max(b[axis].end)))
}
