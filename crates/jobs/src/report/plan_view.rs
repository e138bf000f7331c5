//! Rasters and paths drawn from above, around a four-cornered area.

use std::fmt::{self, Write};

use anyhow::Result;
use viewcast_core::{GreyImage, Grid, Map, Raster};
use viewcast_formats::encode_palette_png;

use super::{
    chart::{WIDTH, css, points, round_up},
    page::{data_uri, map_in_view},
};

const UNKNOWN: [u8; 3] = [70, 74, 82];
/// Colours in a picture. One more is for what is unknown.
const SHADES: usize = 255;

pub struct PlanView {
    north_west: [f64; 2],
    /// Units of the drawing in a metre.
    scale: f64,
    size: [f64; 2],
    area: [[f64; 2]; 4],
}

/// Colours for a range of values.
pub struct Scale {
    range: [f64; 2],
    palette: fn(f64) -> [u8; 3],
}

impl Scale {
    /// NaN is left out.
    pub fn spanning(values: impl Iterator<Item = f64>, palette: fn(f64) -> [u8; 3]) -> Self {
        let range = values.fold([f64::NAN; 2], |[least, most], value| [least.min(value), most.max(value)]);
        Self { range: range.map(|end| if end.is_nan() { 0.0 } else { end }), palette }
    }

    pub fn colour(&self, value: f64) -> [u8; 3] {
        (self.palette)(self.share(value))
    }

    pub fn legend(&self, out: &mut String) -> fmt::Result {
        self.legend_through(out, |value| value)
    }

    /// For a scale of logarithms or the like, which `undo` turns back.
    pub fn legend_through(&self, out: &mut String, undo: fn(f64) -> f64) -> fmt::Result {
        let stops: Vec<String> = (0..=12).map(|stop| css((self.palette)(f64::from(stop) / 12.0))).collect();
        let [least, most] = self
            .range
            .map(undo)
            .map(|end| if end == 0.0 || end.abs() >= 0.01 { format!("{end:.3}") } else { format!("{end:.2e}") });
        write!(
            out,
            "<p class='scale'>{least}<span style='background:linear-gradient(90deg,{})'></span>{most}</p>",
            stops.join(",")
        )
    }

    fn share(&self, value: f64) -> f64 {
        let [least, most] = self.range;
        if most > least { ((value - least) / (most - least)).clamp(0.0, 1.0) } else { 0.5 }
    }
}

impl PlanView {
    /// Shows `area` with a margin, as far as `grid` goes.
    pub fn around(grid: &Grid, area: [[f64; 2]; 4]) -> Self {
        let ends =
            |axis: usize| [f64::min, f64::max].map(|pick| area.iter().map(|it| it[axis]).fold(area[0][axis], pick));
        let margin =
            0.04 * [0, 1].map(|axis| (ends(axis)[1] - ends(axis)[0]).min(grid.extent()[axis])).iter().sum::<f64>();
        let [[west, east], [south, north]] = [0, 1].map(|axis| {
            let [low, high] = ends(axis);
            let start = grid.origin()[axis];
            [(low - margin).max(start), (high + margin).min(start + grid.extent()[axis])]
        });
        Self::between([west, south], [east, north], area)
    }

    /// Shows all of `grid`.
    pub fn whole(grid: &Grid, area: [[f64; 2]; 4]) -> Self {
        Self::between(grid.origin(), [0, 1].map(|axis| grid.origin()[axis] + grid.extent()[axis]), area)
    }

    /// Shows all of `grid`, which is the area too.
    pub fn over(grid: &Grid) -> Self {
        let [x, y] = grid.origin();
        let [width, height] = grid.extent();
        Self::whole(grid, [[x, y], [x + width, y], [x + width, y + height], [x, y + height]])
    }

    fn between([west, south]: [f64; 2], [east, north]: [f64; 2], area: [[f64; 2]; 4]) -> Self {
        let scale = WIDTH / (east - west).max(north - south);
        Self { north_west: [west, north], scale, size: [east - west, north - south].map(|metres| metres * scale), area }
    }

    pub fn at(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [(x - self.north_west[0]) * self.scale, (self.north_west[1] - y) * self.scale]
    }

    /// The raster's value under each pixel of a picture.
    pub fn values<'a>(&'a self, raster: &'a Raster) -> impl Iterator<Item = f64> + 'a {
        let [columns, rows] = self.pixels();
        (0..columns * rows).map(move |pixel| {
            let [x, y] = [(pixel % columns, 0), (pixel / columns, 1)]
                .map(|(index, axis)| (index as f64 + 0.5) / self.pixels()[axis] as f64 * self.size[axis] / self.scale);
            raster.values()[raster.grid().cell_at([self.north_west[0] + x, self.north_west[1] - y])]
        })
    }

    /// A cell for each pixel of a picture, or fewer if they would be too small.
    pub fn sampled(&self, value: impl FnMut([f64; 2]) -> f64) -> Result<Raster> {
        let extent = self.size.map(|units| units / self.scale);
        let size = [0, 1].map(|axis| self.pixels()[axis].min((extent[axis] / 1e-5) as usize).max(1));
        Ok(Raster::from_fn(Grid::new(size, [self.north_west[0], self.north_west[1] - extent[1]], extent)?, value))
    }

    /// The part of a map that is in view.
    pub fn photograph(&self, map: &Map) -> Result<String> {
        Ok(format!("<image {}/>", map_in_view(map, |place| self.at(place), self.scale, self.size, 1200)?))
    }

    /// A wash of colour wherever `holds`, which is empty if that is nowhere.
    pub fn tint(&self, colour: [u8; 3], holds: impl Fn([f64; 2]) -> bool) -> Result<String> {
        let raster = self.sampled(|place| f64::from(holds(place)))?;
        let [columns, rows] = raster.grid().size();
        let mut runs = String::new();
        for (row, values) in raster.values().chunks(columns).enumerate() {
            let mut column = 0;
            for run in values.chunk_by(|a, b| a == b) {
                if run[0] > 0.0 {
                    write!(runs, "M{column} {row}h{0}v1h-{0}", run.len())?;
                }
                column += run.len();
            }
        }
        let across = self.size[0] / columns as f64;
        let down = self.size[1] / rows as f64;
        let fill = css(colour);
        let path =
            format!("<path transform='scale({across:.5} {down:.5})' fill='{fill}' fill-opacity='0.75' d='{runs}'/>");
        Ok(if runs.is_empty() { runs } else { path })
    }

    pub fn picture(&self, raster: &Raster, scale: &Scale) -> Result<String> {
        let top = (SHADES - 1) as f64;
        let shade = |value: f64| if value.is_nan() { SHADES as u8 } else { (scale.share(value) * top).round() as u8 };
        let [columns, rows] = self.pixels();
        let [width, height] = self.size;
        let image = GreyImage::new(columns, rows, self.values(raster).map(shade).collect())?;
        let palette: Vec<_> = (0..SHADES).map(|shade| (scale.palette)(shade as f64 / top)).chain([UNKNOWN]).collect();
        let source = data_uri("png", &encode_palette_png(&image, &palette));
        Ok(format!("<image href='{source}' width='{width:.1}' height='{height:.1}' preserveAspectRatio='none'/>"))
    }

    pub fn blank(&self) -> String {
        format!("<rect width='{:.1}' height='{:.1}' fill='{}'/>", self.size[0], self.size[1], css(UNKNOWN))
    }

    /// Draws `ground`, the area's outline, whatever `marks` adds, and a bar for scale. `label` must be escaped.
    pub fn draw(
        &self,
        out: &mut String,
        label: &str,
        ground: &str,
        marks: impl FnOnce(&mut String) -> fmt::Result,
    ) -> Result<()> {
        let height = self.size[1];
        let metres = round_up(0.06 * self.size[0] / self.scale);
        self.draw_plain(out, label, ground, |out| {
            let outline = self.area.into_iter().chain([self.area[0]]);
            self.line(out, outline, "stroke='#fff' stroke-width='1.5' stroke-dasharray='9 7'")?;
            marks(out)?;
            write!(
                out,
                "<path d='M14 {:.1}h{:.1}' stroke='#fff' stroke-width='5'/>",
                height - 12.0,
                metres * self.scale
            )?;
            let y = height - 22.0;
            let metres = metres as f32;
            write!(out, "<text class='label' style='font-size:22px' x='14' y='{y:.1}'>{metres} m</text>")
        })
    }

    /// The same with no outline and no bar.
    pub fn draw_plain(
        &self,
        out: &mut String,
        label: &str,
        ground: &str,
        marks: impl FnOnce(&mut String) -> fmt::Result,
    ) -> Result<()> {
        let [width, height] = self.size;
        write!(out, "<svg class='map' role='img' aria-label='{label}' viewBox='0 0 {width:.1} {height:.1}'>{ground}")?;
        marks(out)?;
        Ok(write!(out, "</svg>")?)
    }

    pub fn line(&self, out: &mut String, places: impl Iterator<Item = [f64; 2]>, style: &str) -> fmt::Result {
        let places = points(places.map(|place| self.at(place)));
        write!(out, "<polyline points='{places}' fill='none' stroke-linejoin='round' {style}/>")
    }

    fn pixels(&self) -> [usize; 2] {
        self.size.map(|units| (0.9 * units).ceil().max(1.0) as usize)
    }
}
