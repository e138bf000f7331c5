//! Tells how much of a stone an image shows.

use super::{Eye, Stone, along, dot};

/// Rays each way that measure the share of a stone in view.
const PROBES: usize = 48;

impl Eye<'_> {
    /// The share of a stone's outline that lies in the image, and not behind the deck.
    pub fn share_in_view(&self, stone: &Stone) -> f64 {
        let seen = self.axes.map(|axis| dot(axis, along(stone.centre, self.place, -1.0)));
        let reach = stone.radii[0];
        if self.window(stone).is_none() || seen[2] <= reach {
            return 0.0;
        }
        let camera = &self.rig.camera;
        let mut counts = [0u32; 2];
        let sides = [(0, camera.width()), (1, camera.height())]
            .map(|(axis, pixels)| self.tangent(axis, -0.5)..self.tangent(axis, pixels as f64 - 0.5));
        for probe in 0..PROBES * PROBES {
            let tangent = [(0, probe % PROBES), (1, probe / PROBES)].map(|(axis, index)| {
                let middle = seen[axis] / seen[2];
                middle
                    + (2.0 * (index as f32 + 0.5) / PROBES as f32 - 1.0) * reach / (seen[2] - reach) * middle.hypot(1.0)
            });
            let way = self.way(tangent);
            if stone.hit(self.place, way).is_some_and(|(depth, _)| self.ground(way).is_none_or(|ground| depth < ground))
            {
                let shows = (0..2).all(|axis| sides[axis].contains(&tangent[axis])) && self.deck(tangent).is_none();
                counts = [counts[0] + u32::from(shows), counts[1] + 1];
            }
        }
        f64::from(counts[0]) / f64::from(counts[1].max(1))
    }
}
