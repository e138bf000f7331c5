//! Measures how well a vehicle's headings agree with its direction of travel. The path readers use this to infer the
//! axis convention and the angle unit of a file that does not state them.

use viewcast_core::wrap_angle;

use crate::geo::bounds;

/// Travel is measured along chords of this fraction of the path's size, so that a log's jitter does not count.
const MIN_CHORD_FRACTION: f64 = 1.0 / 30.0;
/// A vehicle whose path spans fewer metres is standing still.
const MIN_PATH_SIZE: f64 = 0.02;

/// How well headings agree with the motion. Both values are means over the distance driven, from 0 to 1.
#[derive(Clone, Copy)]
pub(super) struct Travel {
    /// The sine of the angle between the heading and the motion.
    pub sideways: f64,
    /// The fraction that is driven in reverse.
    pub backwards: f64,
}

impl Travel {
    /// `headings` are in radians, one for each position. Returns `None` for a vehicle that stands still.
    pub fn measure(positions: &[[f64; 2]], headings: &[f64]) -> Option<Self> {
        let [low, high] = bounds(positions.iter().copied());
        let size = (high[0] - low[0]).hypot(high[1] - low[1]);
        if !size.is_finite() || size < MIN_PATH_SIZE {
            return None;
        }

        let mut total = 0.0;
        let mut sideways = 0.0;
        let mut backwards = 0.0;
        let mut start = 0;
        for (end, position) in positions.iter().enumerate() {
            let [east, north] = [0, 1].map(|axis| position[axis] - positions[start][axis]);
            let length = east.hypot(north);
            if length < MIN_CHORD_FRACTION * size {
                continue;
            }
            // At a corner, a file may give the heading of either leg. On an arc, the chord lies between the two.
            let halfway = headings[start] + wrap_angle(headings[end] - headings[start]) / 2.0;
            let errors = [headings[start], halfway, headings[end]].map(|heading| heading - north.atan2(east));
            let error = errors.into_iter().min_by(|a, b| a.sin().abs().total_cmp(&b.sin().abs()))?;
            total += length;
            sideways += length * error.sin().abs();
            if errors.iter().all(|error| error.cos() < 0.0) {
                backwards += length;
            }
            start = end;
        }
        Some(Self { sideways: sideways / total, backwards: backwards / total })
    }
}
