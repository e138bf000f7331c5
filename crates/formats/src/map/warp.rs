//! Resamples a georeferenced image, or a window of its pixels, onto the north-up grid of square cells that a map uses.
//! An image that already fits such a grid is used unchanged.

use viewcast_core::{GreyImage, Grid, Map, argument};

use crate::{error::ReadError, geo::Affine, raster::Window};

/// A window starts at a multiple of this many pixels, so that its mip levels match those of the whole image.
const ALIGNMENT: usize = 256;
/// Any image may be resampled to this many cells. A larger output may have at most `MAX_GROWTH` cells per input pixel.
const MAX_UNCHECKED_CELLS: usize = 1 << 24;
const MAX_GROWTH: usize = 64;

/// The mapping from an image file's pixels to a map's cells.
#[derive(Clone, Debug)]
pub struct Warp {
    /// The columns and rows of the whole file.
    pub(super) size: [usize; 2],
    pub(super) window: Window,
    pub(super) grid: Grid,
    pub(super) resolution: f64,
    /// The transform from the world to the file's pixels, or `None` if the pixels are used as the cells.
    pixel_from_world: Option<Affine>,
}

impl Warp {
    /// Chooses a grid for the ground within the bounds `area`, or for the whole image.
    pub(super) fn new(affine: Affine, size: [usize; 2], area: Option<[[f64; 2]; 2]>) -> Result<Self, ReadError> {
        let as_corners = |[columns, rows]: &Window| {
            [[columns.start, rows.start], [columns.end, rows.end]].map(|corner| corner.map(|at| at as f64))
        };
        let mut window = size.map(|side| 0..side);
        let [width, height] = affine.pixel();
        let [low, high] = affine.bounds(as_corners(&window));
        let no_overlap_error = || {
            ReadError::new(format!(
                "spans {low:.1?} to {high:.1?} m, far from every position; if those are from its corner, give {}",
                argument("origin 0,0")
            ))
        };

        if let Some(area) = area {
            window = window_of(affine, size, area);
        }
        if window.iter().any(|range| range.is_empty()) {
            return Err(no_overlap_error());
        }

        // Pixels count as square if treating them so is wrong by at most half a pixel over all the rows.
        if affine.is_north_up() && affine.is_square() && (width - height).abs() * size[1] as f64 <= 0.5 * width {
            let cells = window.clone().map(|range| range.len());
            let resolution = affine.steps[0][0];
            let origin = affine.apply([window[0].start as f64, window[1].end as f64]);
            let grid = Grid::new(cells, origin, cells.map(|cells| cells as f64 * resolution))?;
            return Ok(Self { size, window, grid, resolution, pixel_from_world: None });
        }

        // If the pixels are nearly square, the cell size is their width, so that columns need no interpolation.
        let resolution = if height < 0.98 * width { height } else { width };
        let [from, to] = area.unwrap_or([low, high]);
        let cell = |at: f64, axis: usize| ((at.clamp(low[axis], high[axis]) - low[axis]) / resolution).round();
        let cells = [0, 1].map(|axis| (cell(to[axis], axis) - cell(from[axis], axis)) as usize);
        let pixels = window[0].len().saturating_mul(window[1].len());
        if cells.contains(&0) {
            return Err(no_overlap_error());
        }
        if cells[0].saturating_mul(cells[1]) > pixels.saturating_mul(MAX_GROWTH).max(MAX_UNCHECKED_CELLS) {
            let problem = format!("would be {} x {} square cells; resample it with `gdalwarp -tr`", cells[0], cells[1]);
            return Err(ReadError::new(problem));
        }
        let origin = [0, 1].map(|axis| low[axis] + cell(from[axis], axis) * resolution);
        let grid = Grid::new(cells, origin, cells.map(|cells| cells as f64 * resolution))?;
        Ok(Self { size, window, grid, resolution, pixel_from_world: Some(affine.inverse()) })
    }

    /// Resamples onto a given grid. The window is the whole image, unless the file can be read in windows.
    pub(super) fn onto(affine: Affine, size: [usize; 2], grid: Grid, has_windows: bool) -> Result<Self, ReadError> {
        let [x, y] = grid.origin();
        let [width, height] = grid.extent();
        let window = window_of(affine, size, [[x, y], [x + width, y + height]]);
        if window.iter().any(|range| range.is_empty()) {
            let [low, high] = affine.bounds([[0.0; 2], size.map(|side| side as f64)]);
            return Err(ReadError::new(format!("spans {low:.1?} to {high:.1?} m, which is off the map")));
        }
        let window = if has_windows { window } else { size.map(|side| 0..side) };
        Ok(Self { size, window, grid, resolution: grid.resolution()[0], pixel_from_world: Some(affine.inverse()) })
    }

    /// Whether some of the file was not read.
    pub fn is_partial(&self) -> bool {
        self.window != self.size.map(|side| 0..side)
    }

    pub(super) fn resamples(&self) -> bool {
        self.pixel_from_world.is_some()
    }

    /// Interpolates each cell bilinearly. `value` takes a column and a row of the window. NaN means unknown, in the
    /// input and the output.
    pub(super) fn resample(&self, value: impl Fn(usize, usize) -> f32) -> impl Iterator<Item = f32> {
        let [columns, _] = self.grid.size();
        let sides = self.window.clone().map(|range| range.len());
        (0..self.grid.cells()).map(move |cell| {
            let Some(pixel_from_world) = &self.pixel_from_world else { return value(cell % columns, cell / columns) };
            let position = pixel_from_world.apply(self.grid.centre(cell));
            let [x, y] = [0, 1].map(|axis| position[axis] - self.window[axis].start as f64);
            let is_inside = (0.0..sides[0] as f64).contains(&x) && (0.0..sides[1] as f64).contains(&y);
            if !is_inside || value(x as usize, y as usize).is_nan() {
                return f32::NAN;
            }

            // Along each axis there are two neighbours, each with its index and its weight.
            let [across, down] = [(x, sides[0]), (y, sides[1])].map(|(at, side)| {
                // The rounding keeps a position at a pixel's centre from taking a tiny weight from the next pixel.
                let at = ((at - 0.5).clamp(0.0, side as f64 - 1.0) * 4096.0).round() / 4096.0;
                [(at as usize, 1.0 - at.fract()), ((at as usize + 1).min(side - 1), at.fract())]
            });

            let mut sum = 0.0;
            let mut weight = 0.0;
            for (row, row_weight) in down {
                for (column, column_weight) in across {
                    let neighbour = f64::from(value(column, row));
                    if !neighbour.is_nan() {
                        sum += neighbour * (column_weight * row_weight);
                        weight += column_weight * row_weight;
                    }
                }
            }
            (sum / weight) as f32
        })
    }

    pub(super) fn map(&self, image: GreyImage, mask: Option<GreyImage>) -> Result<Map, ReadError> {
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
            Some(mask) if mask.pixels().iter().all(|&known| known == 0) => Err(ReadError::new(
                "every pixel that is needed is transparent or no-data, so the map has no known ground",
            )),
            Some(mask) => Ok(map.with_mask(mask)?),
            None => Ok(map),
        }
    }

    /// Resamples a mask, so that a cell is set if any set pixel touches it. Also returns the fraction of cells off the
    /// image.
    pub(super) fn resample_mask(&self, marks: &GreyImage) -> Result<(GreyImage, f64), ReadError> {
        let corner = if [marks.width(), marks.height()] == self.size {
            self.window.clone().map(|range| range.start)
        } else {
            [0; 2]
        };
        let [columns, rows] = self.grid.size();
        let mut missed = 0;
        let at = |x: usize, y: usize| marks.pixels()[(corner[1] + y) * marks.width() + corner[0] + x];
        let blended = self.resample(|x, y| at(x, y).into()).inspect(|mark| missed += usize::from(mark.is_nan()));
        let mut cells: Vec<u8> = blended.map(|mark| if mark > 0.0 { 255 } else { 0 }).collect();

        // A pixel that is much smaller than a cell can lie between the positions that are sampled.
        if let Some(to_world) = self.pixel_from_world.map(|affine| affine.inverse()) {
            let [across, down] = self.window.clone();
            let pixels = down.clone().flat_map(|y| across.clone().map(move |x| [x, y]));
            let marked = pixels.filter(|&[x, y]| at(x - across.start, y - down.start) != 0);
            let positions = marked.map(|pixel| to_world.apply(pixel.map(|at| at as f64 + 0.5)));
            for position in positions.filter(|&position| self.grid.contains(position)) {
                cells[self.grid.cell_at(position)] = 255;
            }
        }
        Ok((GreyImage::new(columns, rows, cells)?, missed as f64 / self.grid.cells() as f64))
    }
}

/// Returns the pixels under an area, with a margin for interpolation.
fn window_of(affine: Affine, size: [usize; 2], area: [[f64; 2]; 2]) -> Window {
    let [first, last] = affine.inverse().bounds(area);
    [0, 1]
        .map(|axis| (first[axis] - 1.0) as usize / ALIGNMENT * ALIGNMENT..((last[axis] + 2.0) as usize).min(size[axis]))
}
