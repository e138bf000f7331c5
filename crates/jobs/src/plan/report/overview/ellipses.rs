//! The drift's covariance as ellipses on the map.

use std::ops::Range;

use crate::{
    plan::forecast::Forecast,
    report::{Figure, Point, Shape, round_up, spread},
};

pub const COLOUR: &str = "#ff7bf2";
const MAX_ELLIPSES: usize = 4;
/// The last ellipse is magnified until its longer radius is at least this fraction of the map's longer side.
const MIN_RADIUS_FRACTION: f64 = 0.045;
/// A drift of fewer metres than this is magnified no further, since a turn on the spot may leave none.
const MIN_RADIUS: f64 = 1e-4;

/// One standard deviation of the horizontal position.
struct Ellipse {
    view: usize,
    centre: Point,
    /// The radii are in metres, with the longer first.
    radii: [f64; 2],
    /// The longer radius's direction, in radians counter-clockwise from east.
    direction: f64,
}

pub struct Ellipses {
    all: Vec<Ellipse>,
    magnification: f64,
}

impl Ellipse {
    fn new(view: usize, centre: Point, covariance: &[[f64; 3]; 3]) -> Self {
        let [[xx, xy, _], [_, yy, _], _] = *covariance;
        let mean = (xx + yy) / 2.0;
        let spread = ((xx - yy) / 2.0).hypot(xy);
        let radii = [mean + spread, mean - spread].map(|variance| variance.max(0.0).sqrt());
        Self { view, centre, radii, direction: (2.0 * xy).atan2(xx - yy) / 2.0 }
    }
}

impl Ellipses {
    /// The ellipses at the last of `views` and a few before it, for a map that is `side` metres long.
    pub fn along(forecast: &Forecast, views: &Range<usize>, side: f64) -> Self {
        let ellipse = |index: usize| {
            let view = &forecast.views[index];
            Ellipse::new(index, [view.x, view.y], &forecast.drift.covariances[index])
        };
        let all: Vec<_> = spread(views.len(), MAX_ELLIPSES + 1).skip(1).map(|nth| ellipse(views.start + nth)).collect();
        let longest = all.iter().map(|ellipse| ellipse.radii[0]).fold(MIN_RADIUS, f64::max);
        Self { all, magnification: round_up(MIN_RADIUS_FRACTION * side / longest).max(1.0) }
    }

    /// Corners of boxes that hold them as they are drawn.
    pub fn corners(&self) -> impl Iterator<Item = Point> {
        self.all.iter().flat_map(|ellipse| {
            [-1.0, 1.0].map(|side| ellipse.centre.map(|middle| middle + side * self.magnification * ellipse.radii[0]))
        })
    }

    pub fn draw(&self, figure: &mut Figure) {
        for Ellipse { centre, radii, direction, .. } in &self.all {
            let shape = Shape::Ellipse {
                centre: figure.frame.to_figure(*centre),
                radii: radii.map(|radius| (radius * self.magnification * figure.frame.scale[0]).max(0.5)),
                degrees: -direction.to_degrees(),
            };
            figure.add(shape).fill(COLOUR).stroke(COLOUR, 2.5);
        }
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
        format!("one standard deviation of horizontal drift, {size}{last}")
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
