//! Measures the shape of the ground by stereo matching on a regular grid of pixels, for obstacle detection. Odometry's
//! corners are too sparse to show a smooth rock.

use rayon::prelude::*;
use viewcast_core::{Camera, Frame, GreyImage, Pointing, Rig};

use super::{
    corners::is_off_body,
    ground,
    patch::{BORDER, Patch},
    prepared::PreparedImage,
    stereo::{self, Landmark},
};

/// Faint texture stands out from the noise in a small image.
const FINE_GRID: Grid = Grid { width: 320, spacing: 5, max_contrast: f32::INFINITY };
/// A large patch with an edge in it would put a point well inside a shadow or a pit, so only even ones are matched.
const FAINT_GRID: Grid = Grid { width: 160, spacing: 3, max_contrast: 2.5 };
/// A match is kept if this many of its eight neighbours are within this many pixels of its disparity.
const MIN_NEIGHBOURS: usize = 2;
const MAX_DISPARITY_STEP: f64 = 2.0;
/// A competing match is sought within this many pixels of level ground's disparity, and counts above this correlation.
const LEVEL_SEARCH_RADIUS: f64 = 2.0;
const MAX_LEVEL_CORRELATION: f32 = 0.7;

struct Grid {
    /// Images are first averaged down to about this width.
    width: usize,
    /// In pixels of that image.
    spacing: usize,
    /// A patch is matched only if its grey levels have a standard deviation under this.
    max_contrast: f32,
}

/// Returns 3D points on the surfaces that a stereo frame shows, in the rover's body frame. There are none where a
/// surface has no texture, and none at all without a right image of the rig's size.
///
/// It searches only the part of the image in which level ground would lie within `max_range` metres.
pub fn surface_points(rig: &Rig, frame: &Frame, pointing: Pointing, max_range: f64) -> Vec<[f64; 3]> {
    match_grid(rig, frame, pointing, max_range, &FINE_GRID)
}

/// The same for ground whose texture is too faint for [`surface_points`], such as sand. These points are found in
/// smaller images. They are too rough to show an obstacle, and can only confirm that there is ground.
pub fn faint_surface_points(rig: &Rig, frame: &Frame, pointing: Pointing, max_range: f64) -> Vec<[f64; 3]> {
    match_grid(rig, frame, pointing, max_range, &FAINT_GRID)
}

fn match_grid(rig: &Rig, frame: &Frame, pointing: Pointing, max_range: f64, grid: &Grid) -> Vec<[f64; 3]> {
    let size = [rig.camera.width(), rig.camera.height()];
    let fits = |image: &GreyImage| [image.width(), image.height()] == size;
    let Some(right) = frame.right.as_ref().filter(|right| fits(right) && fits(&frame.left)) else { return Vec::new() };

    let Grid { width, spacing, max_contrast } = *grid;
    let factor = (size[0] / width).max(1);
    let [width, height] = size.map(|pixels| pixels / factor);
    let focal = rig.camera.focal().map(|pixels| pixels / factor as f64);
    let centre = rig.camera.centre().map(|pixel| (pixel + 0.5) / factor as f64 - 0.5);
    let Ok(camera) = Camera::new(width, height, focal, centre) else { return Vec::new() };
    let [Some(left), Some(right)] = [&frame.left, right].map(|image| downsampled(image, factor)) else {
        return Vec::new();
    };
    let mut rig = rig.clone();
    rig.camera = camera;

    let body_from_camera = rig.body_from_camera(pointing);
    let is_wanted = |pixel: [usize; 2]| {
        let [u, v] = [0, 1].map(|axis| (pixel[axis] as f64 - centre[axis]) / focal[axis]);
        let [x, y, z] = body_from_camera.apply([u, v, 1.0]);
        let outwards = (x - rig.camera_position[0]).hypot(y - rig.camera_position[1]);
        (rig.camera_height - z) * max_range > rig.camera_height * outwards && is_off_body(&rig, pointing, pixel)
    };

    let [columns, rows] = [width, height].map(|pixels| pixels.saturating_sub(2 * BORDER).div_ceil(spacing));
    let landmark = |node: usize| {
        let pixel = [node % columns, node / columns].map(|index| BORDER + spacing * index);
        if left.contrast_at(pixel) > max_contrast || !is_wanted(pixel) {
            return None;
        }
        let found = stereo::landmark(&rig, pointing, [&left, &right], pixel);
        found.filter(|landmark| !could_be_level(&rig, pointing, [&left, &right], landmark))
    };
    let grid: Vec<Option<Landmark>> = (0..columns * rows).into_par_iter().map(landmark).collect();

    let point = |(node, landmark): (usize, &Option<Landmark>)| {
        let landmark = landmark.as_ref()?;
        let near = |index: usize, count: usize| index.saturating_sub(1)..count.min(index + 2);
        let neighbours =
            near(node / columns, rows).flat_map(|row| &grid[row * columns..][near(node % columns, columns)]);
        let agreeing =
            neighbours.flatten().filter(|other| (other.disparity - landmark.disparity).abs() < MAX_DISPARITY_STEP);
        // The count includes the landmark itself.
        (agreeing.count() > MIN_NEIGHBOURS).then(|| body_from_camera.apply(landmark.point(&rig, [0.0; 2])))
    };
    grid.iter().enumerate().filter_map(point).collect()
}

/// Whether a match far from level ground has a good competitor on level ground. Sand ripples repeat, and the wrong
/// ripple may fit a little better than the right one.
fn could_be_level(rig: &Rig, pointing: Pointing, [left, right]: [&PreparedImage; 2], landmark: &Landmark) -> bool {
    let Some(level) = ground::landmark(rig, pointing, landmark.pixel) else { return false };
    let [x, y] = landmark.pixel;
    let column = x - level.disparity;
    let correlation = || {
        let shear = level.disparity_gradient[1] as f32;
        let patch = Patch::read(left, |[across, down]| [x as f32 + across + shear * down, y as f32 + down])?;
        Some(patch.search(right, [column - LEVEL_SEARCH_RADIUS, y], [column + LEVEL_SEARCH_RADIUS, y])?.correlation)
    };
    // Also reject the match if the right camera cannot see that level ground, since the true match could not compete.
    (landmark.disparity - level.disparity).abs() > 3.0 * LEVEL_SEARCH_RADIUS
        && correlation().is_none_or(|correlation| correlation > MAX_LEVEL_CORRELATION)
}

fn downsampled(image: &GreyImage, factor: usize) -> Option<PreparedImage> {
    let width = image.width() / factor;
    let height = image.height() / factor;
    let mean = |index: usize| {
        let first = (index / width * image.width() + index % width) * factor;
        let rows = image.pixels()[first..].chunks(image.width()).take(factor);
        let sum: usize = rows.flat_map(|row| &row[..factor]).map(|&grey| usize::from(grey)).sum();
        ((sum + factor * factor / 2) / (factor * factor)) as u8
    };
    Some(PreparedImage::new(&GreyImage::new(width, height, (0..width * height).map(mean).collect()).ok()?))
}
