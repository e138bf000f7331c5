//! The drift's covariance as ellipses on the map.

use std::{
    fmt::{Result, Write},
    ops::Range,
};

use super::frame::Frame;
use crate::{
    plan::Forecast,
    report::{chart::round_up, spread},
};

pub const COLOUR: &str = "#ff7bf2";
const MAX_ELLIPSES: usize = 4;
/// The last ellipse is magnified until its longer radius is at least this share of the map's longer side.
const MIN_SHARE: f64 = 0.045;
/// Metres. A smaller drift is magnified no further, since a turn on the spot may leave none.
const MIN_RADIUS: f64 = 1e-4;

/// One standard deviation of the position on the level.
struct Ellipse {
    view: usize,
    centre: [f64; 2],
    /// Metres, with the longer first.
    radii: [f64; 2],
    /// Of the longer, in radians counter-clockwise from east.
    direction: f64,
}

pub struct Ellipses {
    all: Vec<Ellipse>,
    magnification: f64,
}

impl Ellipse {
    fn new(view: usize, centre: [f64; 2], covariance: &[[f64; 3]; 3]) -> Self {
        let [[xx, xy, _], [_, yy, _], _] = *covariance;
        let mean = (xx + yy) / 2.0;
        let spread = ((xx - yy) / 2.0).hypot(xy);
        let radii = [mean + spread, mean - spread].map(|variance| variance.max(0.0).sqrt());
        Self { view, centre, radii, direction: (2.0 * xy).atan2(xx - yy) / 2.0 }
    }
}

impl Ellipses {
    /// At the last of `views` and a few before it, for a map that is `side` metres long.
    pub fn along(forecast: &Forecast, views: &Range<usize>, side: f64) -> Self {
        let ellipse = |index: usize| {
            let view = &forecast.views[index];
            Ellipse::new(index, [view.x, view.y], &forecast.drift.covariances[index])
        };
        let all: Vec<_> = spread(views.len(), MAX_ELLIPSES + 1).skip(1).map(|nth| ellipse(views.start + nth)).collect();
        let longest = all.iter().map(|ellipse| ellipse.radii[0]).fold(MIN_RADIUS, f64::max);
        Self { all, magnification: round_up(MIN_SHARE * side / longest).max(1.0) }
    }

    /// Corners of boxes that hold them as they are drawn.
    pub fn corners(&self) -> impl Iterator<Item = [f64; 2]> {
        self.all.iter().flat_map(|ellipse| {
            [-1.0, 1.0].map(|side| ellipse.centre.map(|middle| middle + side * self.magnification * ellipse.radii[0]))
        })
    }

    pub fn draw(&self, out: &mut String, frame: &Frame) -> Result {
        for ellipse in &self.all {
            let [x, y] = frame.at(ellipse.centre);
            let [longer, shorter] = ellipse.radii.map(|radius| (radius * self.magnification * frame.scale).max(0.5));
            write!(
                out,
                "<ellipse class='drift' rx='{longer:.1}' ry='{shorter:.1}' stroke='{COLOUR}' fill='{COLOUR}' \
                 transform='translate({x:.1} {y:.1}) rotate({:.1})'/>",
                -ellipse.direction.to_degrees()
            )?;
        }
        Ok(())
    }

    pub fn name(&self) -> String {
        let size = if self.magnification > 1.0 {
            format!("magnified {:.0} times", self.magnification)
        } else {
            "to scale".into()
        };
        let last = self.all.last().map_or(String::new(), |Ellipse { view, radii, .. }| {
            format!(": radii of {:.1} and {:.1} mm at view {view}", 1e3 * radii[0], 1e3 * radii[1])
        });
        format!("one standard deviation of drift on the level, {size}{last}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longer_radius_lies_along_the_larger_variance() {
        let ellipse = Ellipse::new(0, [0.0; 2], &[[5.0, -4.0, 0.0], [-4.0, 5.0, 0.0], [0.0, 0.0, 99.0]]);
        assert_eq!(ellipse.radii, [3.0, 1.0]);
        assert!((ellipse.direction.to_degrees() + 45.0).abs() < 1e-9);
    }
}
