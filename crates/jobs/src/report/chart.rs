//! Axes and colours for charts in SVG.

use std::fmt::{Result, Write};

pub const WIDTH: f64 = 1000.0;
// The margins have room for the larger text of a narrow screen.
const LEFT: f64 = 100.0;
const RIGHT: f64 = 26.0;
/// Room for a legend.
const TOP: f64 = 56.0;
const BOTTOM: f64 = 64.0;

pub struct Axis {
    pub title: &'static str,
    pub range: [f64; 2],
    /// Ticks lie at least this far apart.
    pub finest: f64,
}

pub struct Chart {
    pub x: Axis,
    pub y: Axis,
    pub height: f64,
}

impl Axis {
    fn share(&self, value: f64) -> f64 {
        (value - self.range[0]) / (self.range[1] - self.range[0])
    }

    fn ticks(&self, most: f64) -> impl Iterator<Item = (f64, String)> {
        let step = round_up(((self.range[1] - self.range[0]) / most).max(self.finest));
        let decimals = (-step.log10().floor()).max(0.0) as usize;
        let multiples = (self.range[0] / step).ceil() as i64..=(self.range[1] / step).floor() as i64;
        multiples.map(move |multiple| multiple as f64 * step).map(move |value| (value, format!("{value:.decimals$}")))
    }
}

impl Chart {
    pub fn at(&self, x: f64, y: f64) -> [f64; 2] {
        [
            LEFT + self.x.share(x) * (WIDTH - LEFT - RIGHT),
            self.height - BOTTOM - self.y.share(y) * (self.height - TOP - BOTTOM),
        ]
    }

    /// Draws the axes, and then whatever `marks` adds.
    pub fn draw(&self, out: &mut String, label: &str, marks: impl FnOnce(&mut String) -> Result) -> Result {
        let height = self.height;
        let base = self.height - BOTTOM;
        let right = WIDTH - RIGHT;
        write!(out, "<div class='wide'><svg viewBox='0 0 {WIDTH} {height}' role='img' aria-label='{label}'>")?;
        for (value, text) in self.x.ticks(10.0) {
            let [x, _] = self.at(value, 0.0);
            write!(
                out,
                "<path class='grid' d='M{x:.1} {base}v5'/><text x='{x:.1}' y='{}' text-anchor='middle'>{text}</text>",
                base + 26.0
            )?;
        }
        for (value, text) in self.y.ticks(7.0) {
            let [_, y] = self.at(0.0, value);
            write!(out, "<path class='grid' d='M{LEFT} {y:.1}H{right}'/>")?;
            write!(out, "<text x='{}' y='{:.1}' text-anchor='end'>{text}</text>", LEFT - 7.0, y + 5.0)?;
        }
        write!(
            out,
            "<text x='{}' y='{}' text-anchor='middle'>{}</text>",
            (LEFT + right) / 2.0,
            height - 8.0,
            self.x.title
        )?;
        write!(
            out,
            "<text transform='translate(21 {}) rotate(-90)' text-anchor='middle'>{}</text>",
            (TOP + base) / 2.0,
            self.y.title
        )?;
        marks(out)?;
        write!(out, "</svg></div>")
    }
}

/// A swatch and its name, in one of four places above the chart.
pub fn legend(out: &mut String, place: usize, colour: &str, name: &str) -> Result {
    let x = 12.0 + 260.0 * place as f64;
    write!(
        out,
        "<rect x='{x}' y='10' width='14' height='14' fill='{colour}'/><text x='{}' y='23'>{name}</text>",
        x + 20.0
    )
}

/// The least of 1, 2, 5, 10, 20 and so on, at any scale, that is at least `value`.
pub fn round_up(value: f64) -> f64 {
    let decade = 10f64.powf(value.log10().floor());
    decade * [1.0, 2.0, 5.0].into_iter().find(|step| step * decade >= value).unwrap_or(10.0)
}

/// [`colour`] as CSS.
pub fn ramp(share: f64) -> String {
    css(colour(share))
}

/// From blue at 0 through green to yellow at 1, growing lighter all the way.
pub fn colour(share: f64) -> [u8; 3] {
    const STOPS: [[f64; 3]; 4] =
        [[44.0, 50.0, 150.0], [25.0, 135.0, 175.0], [90.0, 190.0, 100.0], [240.0, 205.0, 30.0]];
    let place = share.clamp(0.0, 1.0) * 3.0;
    let stop = (place as usize).min(2);
    [0, 1, 2].map(|i| (STOPS[stop][i] + (STOPS[stop + 1][i] - STOPS[stop][i]) * (place - stop as f64)) as u8)
}

pub fn css([r, g, b]: [u8; 3]) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}

/// The value of a `points` attribute.
pub fn points(points: impl IntoIterator<Item = [f64; 2]>) -> String {
    points.into_iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect::<Vec<_>>().join(" ")
}
