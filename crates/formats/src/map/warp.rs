//! Lays an image, or a window of it, on a north-up grid of square cells.

use viewcast_core::{GreyImage, Grid, Map};

use crate::{error::Fault, geo::Affine, raster::Window};

/// A window starts on a multiple of this, so that the map's coarser levels are those of the whole.
const ALIGNMENT: usize = 256;
/// Cells that any image may be resampled to, and beyond that, cells for each of its pixels.
const FEW_CELLS: usize = 1 << 24;
const MAX_GROWTH: usize = 64;

/// How a map's cells came from its file's pixels.
#[derive(Clone, Debug)]
pub struct Warp {
    /// The whole file's.
    pub(super) size: [usize; 2],
    pub(super) window: Window,
    pub(super) grid: Grid,
    pub(super) resolution: f64,
    /// From the world to the file's pixels, unless those are the cells.
    to_image: Option<Affine>,
}

impl Warp {
    /// For the least and the greatest corner of the ground that is wanted, or for all of it.
    pub(super) fn new(affine: Affine, size: [usize; 2], area: Option<[[f64; 2]; 2]>) -> Result<Self, Fault> {
        let as_corners = |[columns, rows]: &Window| {
            [[columns.start, rows.start], [columns.end, rows.end]].map(|it| it.map(|at| at as f64))
        };
        let mut window = size.map(|side| 0..side);
        let [width, height] = affine.pixel();
        let [low, high] = affine.bounds(as_corners(&window));
        let misses = || {
            Fault::new(format!(
                "spans {low:.1?} to {high:.1?} m, far from every place; if those are from its corner, give --origin 0,0"
            ))
        };
        if let Some(area) = area {
            window = window_of(affine, size, area);
        }
        if window.iter().any(|range| range.is_empty()) {
            return Err(misses());
        }
        // Half a pixel, over all of its rows.
        if affine.is_north_up() && affine.is_square() && (width - height).abs() * size[1] as f64 <= 0.5 * width {
            let cells = window.clone().map(|range| range.len());
            let resolution = affine.steps[0][0];
            let origin = affine.apply([window[0].start as f64, window[1].end as f64]);
            let grid = Grid::new(cells, origin, cells.map(|cells| cells as f64 * resolution))?;
            return Ok(Self { size, window, grid, resolution, to_image: None });
        }

        // Pixels that are nearly square keep their columns, which then need no blending.
        let resolution = if height < 0.98 * width { height } else { width };
        let [from, to] = area.unwrap_or([low, high]);
        let cell = |at: f64, axis: usize| ((at.clamp(low[axis], high[axis]) - low[axis]) / resolution).round();
        let cells = [0, 1].map(|axis| (cell(to[axis], axis) - cell(from[axis], axis)) as usize);
        let pixels = window[0].len().saturating_mul(window[1].len());
        if cells.contains(&0) {
            return Err(misses());
        } else if cells[0].saturating_mul(cells[1]) > pixels.saturating_mul(MAX_GROWTH).max(FEW_CELLS) {
            let problem = format!("would be {} x {} square cells; resample it with `gdalwarp -tr`", cells[0], cells[1]);
            return Err(Fault::new(problem));
        }
        let origin = [0, 1].map(|axis| low[axis] + cell(from[axis], axis) * resolution);
        let grid = Grid::new(cells, origin, cells.map(|cells| cells as f64 * resolution))?;
        Ok(Self { size, window, grid, resolution, to_image: Some(affine.inverse()) })
    }

    /// Onto cells that are given. The window is the whole image, unless it `has_windows`.
    pub(super) fn onto(affine: Affine, size: [usize; 2], grid: Grid, has_windows: bool) -> Result<Self, Fault> {
        let [x, y] = grid.origin();
        let [width, height] = grid.extent();
        let window = window_of(affine, size, [[x, y], [x + width, y + height]]);
        if window.iter().any(|range| range.is_empty()) {
            let [low, high] = affine.bounds([[0.0; 2], size.map(|side| side as f64)]);
            return Err(Fault::new(format!("spans {low:.1?} to {high:.1?} m, which is off the map")));
        }
        let window = if has_windows { window } else { size.map(|side| 0..side) };
        Ok(Self { size, window, grid, resolution: grid.resolution()[0], to_image: Some(affine.inverse()) })
    }

    /// Whether some of the file was not read.
    pub fn is_partial(&self) -> bool {
        self.window != self.size.map(|side| 0..side)
    }

    pub(super) fn resamples(&self) -> bool {
        self.to_image.is_some()
    }

    /// Each cell's value, from that of a column and a row of the window. NaN is unknown in both.
    pub(super) fn resample(&self, value: impl Fn(usize, usize) -> f32) -> impl Iterator<Item = f32> {
        let [columns, _] = self.grid.size();
        let sides = self.window.clone().map(|range| range.len());
        (0..self.grid.cells()).map(move |cell| {
            let Some(to_image) = &self.to_image else { return value(cell % columns, cell / columns) };
            let place = to_image.apply(self.grid.centre(cell));
            let [x, y] = [0, 1].map(|axis| place[axis] - self.window[axis].start as f64);
            let is_inside = (0.0..sides[0] as f64).contains(&x) && (0.0..sides[1] as f64).contains(&y);
            if !is_inside || value(x as usize, y as usize).is_nan() {
                return f32::NAN;
            }
            let [across, down] = [(x, sides[0]), (y, sides[1])].map(|(at, side)| {
                // Rounded, so that a place which is a pixel's centre but for rounding takes nothing of the next.
                let at = ((at - 0.5).clamp(0.0, side as f64 - 1.0) * 4096.0).round() / 4096.0;
                [(at as usize, 1.0 - at.fract()), ((at as usize + 1).min(side - 1), at.fract())]
            });
            let taps = down.into_iter().flat_map(|(y, v)| across.map(|(x, u)| (f64::from(value(x, y)), u * v)));
            let add = |(sum, weight): (f64, f64), (value, share): (f64, f64)| (sum + value * share, weight + share);
            let (sum, weight) = taps.filter(|(value, _)| !value.is_nan()).fold((0.0, 0.0), add);
            (sum / weight) as f32
        })
    }

    pub(super) fn map(&self, image: GreyImage, mask: Option<GreyImage>) -> Result<Map, Fault> {
        let (image, mask) = if self.resamples() {
            let level = |x: usize, y: usize| match y * image.width() + x {
                at if mask.as_ref().is_some_and(|mask| mask.pixels()[at] == 0) => f32::NAN,
                at => image.pixels()[at].into(),
            };
            let cells = self.resample(level).map(|level| ((level + 0.5) as u8, if level.is_nan() { 0 } else { 255 }));
            let (levels, known) = cells.unzip();
            let [columns, rows] = self.grid.size();
            (GreyImage::new(columns, rows, levels)?, Some(GreyImage::new(columns, rows, known)?))
        } else {
            (image, mask)
        };
        let map = Map::new(image, self.resolution)?.with_origin(self.grid.origin())?;
        match mask {
            Some(mask) if mask.pixels().iter().all(|&known| known == 0) => {
                Err(Fault::new("every pixel that is needed is transparent or no-data, so the map has no known ground"))
            }
            Some(mask) => Ok(map.with_mask(mask)?),
            None => Ok(map),
        }
    }

    /// From marks on the window's pixels, to the cells that any of them touches, and the share that are off the image.
    pub(super) fn marks(&self, marks: &GreyImage) -> Result<(GreyImage, f64), Fault> {
        let corner =
            if [marks.width(), marks.height()] == self.size { self.window.clone().map(|it| it.start) } else { [0; 2] };
        let [columns, rows] = self.grid.size();
        let mut missed = 0;
        let at = |x: usize, y: usize| marks.pixels()[(corner[1] + y) * marks.width() + corner[0] + x];
        let blended = self.resample(|x, y| at(x, y).into()).inspect(|mark| missed += usize::from(mark.is_nan()));
        let mut cells: Vec<u8> = blended.map(|mark| if mark > 0.0 { 255 } else { 0 }).collect();
        // A pixel that is much smaller than a cell can lie between the places that are sampled.
        if let Some(to_world) = self.to_image.map(|affine| affine.inverse()) {
            let [across, down] = self.window.clone();
            let pixels = down.clone().flat_map(|y| across.clone().map(move |x| [x, y]));
            let marked = pixels.filter(|&[x, y]| at(x - across.start, y - down.start) != 0);
            let places = marked.map(|pixel| to_world.apply(pixel.map(|at| at as f64 + 0.5)));
            places.filter(|&place| self.grid.contains(place)).for_each(|place| cells[self.grid.cell_at(place)] = 255);
        }
        Ok((GreyImage::new(columns, rows, cells)?, missed as f64 / self.grid.cells() as f64))
    }
}

fn window_of(affine: Affine, size: [usize; 2], area: [[f64; 2]; 2]) -> Window {
    let [first, last] = affine.inverse().bounds(area);
    [0, 1]
        .map(|axis| (first[axis] - 1.0) as usize / ALIGNMENT * ALIGNMENT..((last[axis] + 2.0) as usize).min(size[axis]))
}
