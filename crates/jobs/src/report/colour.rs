//! Named colours, and colour scales for values.

use askama::{Template, filters::HtmlSafe};

use super::min_max;

pub const BLACK: &str = "#000";
pub const WHITE: &str = "#fff";
pub const INK: &str = "var(--ink)";
pub const RULE: &str = "var(--rule)";
pub const PLAN: &str = "var(--plan)";
pub const FIXED: &str = "var(--fixed)";
pub const RISK: &str = "var(--risk)";

/// Gives the colour of a fraction from 0 to 1.
pub type Palette = fn(f64) -> [u8; 3];

pub struct ColourScale {
    pub range: [f64; 2],
    pub palette: Palette,
}

/// A palette's gradient between two labels.
#[derive(Template)]
#[template(path = "colour_bar.html")]
pub struct ColourBar {
    min: String,
    max: String,
    stops: Vec<String>,
}

impl HtmlSafe for ColourBar {}

impl ColourBar {
    pub fn new([min, max]: [String; 2], palette: Palette) -> Self {
        Self { min, max, stops: (0..=12).map(|stop| css(palette(f64::from(stop) / 12.0))).collect() }
    }
}

impl ColourScale {
    pub fn spanning(values: impl IntoIterator<Item = f64>, palette: Palette) -> Self {
        Self { range: min_max(values), palette }
    }

    pub fn fraction(&self, value: f64) -> f64 {
        let [min, max] = self.range;
        if max > min { ((value - min) / (max - min)).clamp(0.0, 1.0) } else { 0.5 }
    }

    pub fn colour(&self, value: f64) -> String {
        css((self.palette)(self.fraction(value)))
    }

    pub fn bar(&self) -> ColourBar {
        let label = |end: f64| if end == 0.0 || end.abs() >= 0.01 { format!("{end:.3}") } else { format!("{end:.2e}") };
        ColourBar::new(self.range.map(label), self.palette)
    }
}

/// The palette from blue through green to yellow, which gets lighter all the way.
pub fn ramp(fraction: f64) -> [u8; 3] {
    const STOPS: [[f64; 3]; 4] =
        [[44.0, 50.0, 150.0], [25.0, 135.0, 175.0], [90.0, 190.0, 100.0], [240.0, 205.0, 30.0]];
    let position = fraction.clamp(0.0, 1.0) * 3.0;
    let stop = (position as usize).min(2);
    [0, 1, 2].map(|i| (STOPS[stop][i] + (STOPS[stop + 1][i] - STOPS[stop][i]) * (position - stop as f64)) as u8)
}

pub fn css([r, g, b]: [u8; 3]) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}
