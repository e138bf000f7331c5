//! Reduces a view of flat ground to the integers from which both backends compute its rows. This is the only part of
//! that geometry in f64. Everything is relative to the nearest line of the image and scaled to the view, so the
//! integers are as precise on the largest map as on the smallest.

use viewcast_shaders::{constants, layouts::RowsJob};

use super::{Filter, bands, middle_line};
use crate::views::{edges, pose::CameraPose, scene::Scene};

const MAX_PIXEL_SPACING: f64 = to_hundredths(constants::MAX_PIXEL_SPACING);
const MAX_TAP_SPACING: f64 = to_hundredths(constants::MAX_TAP_SPACING);
const CELLS_PER_TAP: f64 = to_hundredths(constants::CELLS_PER_TAP);
const MAX_TAPS: f64 = 4.0;
/// Cells by which a sample may miss the map, so that rounding cannot lose a last row or column.
const EDGE_TOLERANCE: f64 = 1.0 / 64.0;
/// A ray that falls less steeply than this sees the sky.
const MIN_DESCENT: f64 = 1e-9;
/// The integer that stands for the nearest line's descent is at most this.
const MAX_DESCENT: f64 = (i32::MAX - 1) as f64;
/// A row whose middle is fewer lines than this below the horizon counts as sky. Every tap is then at most 11 / 8 as
/// deep as its row's middle, so its stride is under 2.9 cells, on which `PAGE_OVERLAP` relies.
const MIN_LINES_BELOW_HORIZON: u32 = 11;
/// A view whose nearest line is this many cells from the map cannot see it on any mip level.
const MAX_DISTANCE: f64 = (1u64 << 40) as f64;
/// `along` and `across` have 29 bits of fraction, and `principal` has 14.
const ONE_CELL: f64 = (1 << 29) as f64;
const ONE_PIXEL: f64 = (1 << 14) as f64;

/// What decides a row's filter. Lengths are in the map's cells.
struct Footprints {
    /// The depth of a line, times the integer for its descent.
    depth_by_descent: f64,
    /// A pixel's footprint is `depth / fx` wide, and `depth² / fy_by_height` long.
    fx: f64,
    fy_by_height: f64,
}

/// The job of a view. It has no rows if the view cannot see the map.
pub fn job(scene: &Scene, pose: &CameraPose) -> RowsJob {
    let [fx, fy] = scene.camera.focal();
    let [cx, cy] = scene.camera.centre();
    let [sin, cos] = pose.tilt;
    let height = pose.height / scene.resolution;

    let is_top_nearest = cos < 0.0;
    let nearest_ray = (if is_top_nearest { 0.0 } else { scene.camera.height() as f64 } - 0.5 - cy) / fy;
    let descent = sin + nearest_ray * cos;
    let depth = height / descent;

    // The map's rows run south.
    let ahead = [pose.ahead[0], -pose.ahead[1]];
    let right = [pose.right()[0], -pose.right()[1]];
    let [east, north] = pose.position.map(|metres| metres / scene.resolution);
    let camera = [east, scene.pyramid.size()[1] as f64 - north];
    let origin = [0, 1].map(|axis| camera[axis] + depth * (cos - nearest_ray * sin) * ahead[axis]);
    if !(descent > MIN_DESCENT && height > 0.0 && origin.iter().all(|cells| cells.abs() < MAX_DISTANCE)) {
        return RowsJob::default();
    }

    let mut job = RowsJob { is_top_nearest: is_top_nearest.into(), ..RowsJob::default() };
    [job.descent, job.descent_step] = integer_descents(cos.abs() / (8.0 * fy * descent));
    let footprints = Footprints { depth_by_descent: depth * f64::from(job.descent), fx, fy_by_height: fy * height };
    choose_filters(&mut job, scene, &footprints);
    if job.rows == 0 {
        return job;
    }

    // Depths are counted in cells of each row's own level, as fractions of the greatest.
    let on_level = |(end, filter): (u32, Filter)| {
        u64::from(descent_of(&job, middle_line(end - 1) + filter.reach())) << (filter.level - job.first_level)
    };
    job.scale = bands(&job).map(on_level).min().unwrap_or(1) as u32;
    let max_depth = footprints.depth_by_descent / (u64::from(job.scale) << job.first_level) as f64;

    let per_line = if is_top_nearest { -max_depth } else { max_depth } / (8.0 * fy * descent);
    job.along = ahead.map(|part| (part * per_line * ONE_CELL) as i32);
    job.across = right.map(|part| (part * max_depth / fx * ONE_CELL) as i32);
    job.principal = (cx * ONE_PIXEL) as i32;
    job.origin = origin.map(|cells| bytemuck::cast((cells * 65536.0) as i64));
    find_edges(&mut job, scene, origin);
    job
}

/// Integers for the nearest line's descent and for its fall from line to line, given the second over the first. The
/// second is made exact, since its error would add up down the image.
fn integer_descents(ratio: f64) -> [u32; 2] {
    let step = (MAX_DESCENT * ratio.min(1.0)) as u32;
    [if step == 0 { MAX_DESCENT } else { f64::from(step) / ratio + 0.5 } as u32, step]
}

fn descent_of(job: &RowsJob, line: u32) -> u32 {
    job.descent - job.descent_step * line
}

/// Divides the rows into bands, from the nearest up to the horizon. They end early where a pixel is too large for the
/// coarsest level, and so for the whole map.
fn choose_filters(job: &mut RowsJob, scene: &Scene, footprints: &Footprints) {
    let lines_to_horizon = job.descent.checked_div(job.descent_step).unwrap_or(u32::MAX);
    let last_line = lines_to_horizon.saturating_sub(MIN_LINES_BELOW_HORIZON);
    let ground_rows = ((last_line + 4) / 8).min(scene.params.size[1]);

    let mut count = 0;
    let mut previous = None;
    while job.rows < ground_rows && count < job.bands.len() {
        let depth = footprints.depth_by_descent / f64::from(descent_of(job, middle_line(job.rows)));
        let filter = footprints.filter_at(depth);
        if filter.level as usize >= scene.pyramid.levels.len() {
            break;
        }

        let min_descent = footprints.depth_by_descent / footprints.max_depth(filter);
        let end = match job.descent_step {
            0 => ground_rows,
            step => (((f64::from(job.descent) - min_descent) / f64::from(step) + 4.0) / 8.0) as u32,
        };
        job.rows = end.clamp(job.rows + 1, ground_rows);

        // Rounding can end a band a row early, and then it goes on.
        count += usize::from(previous.replace(filter) != Some(filter));
        job.bands[count - 1] = job.rows << 16 | filter.level << 8 | filter.taps_log2;
    }
    job.first_level = job.bands[0] >> 8 & 255;
}

/// Finds where the image sees the centres of the map's outermost cells. It uses the job's rounded numbers, so that no
/// pixel within the edges is projected off the map.
fn find_edges(job: &mut RowsJob, scene: &Scene, origin: [f64; 2]) {
    let unit = (u64::from(job.scale) << job.first_level) as f64 / ONE_CELL;
    let principal = f64::from(job.principal) / ONE_PIXEL;
    for (axis, cells) in scene.pyramid.size().into_iter().enumerate() {
        let across = f64::from(job.across[axis]) * unit;
        let along = f64::from(job.along[axis]) * unit;
        let limits = [(0.5 - EDGE_TOLERANCE, 1.0), (cells as f64 - 0.5 + EDGE_TOLERANCE, -1.0)];

        // A pixel's distance from the limit, times its descent, is linear in its column and its line.
        for (end, (limit, inwards)) in limits.into_iter().enumerate() {
            let gap = origin[axis] - limit;
            let per_line = along - gap * f64::from(job.descent_step);
            let terms = [across, per_line, gap * f64::from(job.descent) - across * principal];
            job.edges[2 * axis + end] =
                edges::edge(terms.map(|term| inwards * term), scene.camera.width(), 8 * job.rows as usize);
        }
    }
}

impl Footprints {
    /// A pixel's footprint is far longer than wide, so a level chosen by its length would blur. The level suits its
    /// width, and taps cover its length.
    fn filter_at(&self, depth: f64) -> Filter {
        let length = depth * depth / self.fy_by_height;
        let level = ceil_log2((depth / (self.fx * MAX_PIXEL_SPACING)).max(length / (MAX_TAP_SPACING * MAX_TAPS)));
        Filter { level, taps_log2: ceil_log2(length / CELLS_PER_TAP).saturating_sub(level).min(MAX_TAPS.log2() as u32) }
    }

    /// The greatest depth that a filter suits.
    fn max_depth(&self, filter: Filter) -> f64 {
        let cell = f64::from(1 << filter.level);
        let taps = f64::from(1 << filter.taps_log2);
        let length = cell * taps * if taps < MAX_TAPS { CELLS_PER_TAP } else { MAX_TAP_SPACING };
        (cell * MAX_PIXEL_SPACING * self.fx).min((length * self.fy_by_height).sqrt())
    }
}

/// The ceiling of the base-2 logarithm, or 0 for a value under 1.
fn ceil_log2(value: f64) -> u32 {
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    (value.max(1.0).to_bits() - 1f64.to_bits()).div_ceil(1 << FRACTION_BITS) as u32
}

/// Converts an f32 constant to f64 by rounding to two decimals, so that 2.1 stays 2.1.
const fn to_hundredths(value: f32) -> f64 {
    (value as f64 * 100.0).round() / 100.0
}
