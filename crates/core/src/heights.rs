//! Defines a digital elevation model, which gives a map its relief, and computes the pose of a rover that rests on it.

use crate::{InvalidInput, Pose, Transform, limits};

/// An elevation model: heights in metres on a grid of its own, with row 0 at the north.
///
/// Each height sample, or *post*, lies at the centre of its grid cell, and the surface is bilinear between posts. The
/// outermost posts' heights extend to the grid's edge. NaN marks a hole, where the surface is unknown up to the
/// neighbouring posts.
#[derive(Clone)]
pub struct Heights {
    size: [usize; 2],
    /// The reference height that `posts` are relative to, since an `f32` resolves only half a millimetre at 4,500 m.
    datum: f64,
    posts: Vec<f32>,
    spacing: [f64; 2],
    origin: [f64; 2],
}

impl Heights {
    /// From `[columns, rows]` heights, row by row. Cells are `spacing` metres along x and y, and the grid's lower-left
    /// corner is at `origin`.
    pub fn new(
        size: [usize; 2],
        heights: impl IntoIterator<Item = f64>,
        spacing: [f64; 2],
        origin: [f64; 2],
    ) -> Result<Self, InvalidInput> {
        Self::check_size(size)?;
        for axis in 0..2 {
            InvalidInput::check("the elevation model's cell size", spacing[axis], 1e-6..=1e10)?;
            InvalidInput::check(
                "the elevation model's origin",
                origin[axis],
                -limits::COORDINATE..=limits::COORDINATE,
            )?;
        }

        let mut datum = None;
        let mut posts = Vec::with_capacity(size[0] * size[1]);
        for height in heights {
            if height.is_finite() {
                InvalidInput::check("a height in metres", height, -limits::HEIGHT..=limits::HEIGHT)?;
                posts.push((height - *datum.get_or_insert(height.round())) as f32);
            } else {
                posts.push(f32::NAN);
            }
        }

        if posts.len() != size[0] * size[1] {
            let problem = format!("is {} x {} but has {} heights", size[0], size[1], posts.len());
            return Err(InvalidInput::new("the elevation model", problem));
        }

        let datum = datum.ok_or_else(|| InvalidInput::new("the elevation model", "has no known height"))?;
        Ok(Self { size, datum, posts, spacing, origin })
    }

    /// Rejects a size beyond [`limits`], so that a reader can stop before it allocates.
    #[doc(hidden)]
    pub fn check_size([columns, rows]: [usize; 2]) -> Result<(), InvalidInput> {
        if columns.max(rows) <= limits::MAP_SIDE && columns.saturating_mul(rows) <= limits::POSTS {
            return Ok(());
        }
        let problem = format!(
            "is {columns} x {rows} posts; the limit is {} a side and {} in all, so crop it",
            limits::MAP_SIDE,
            limits::POSTS
        );
        Err(InvalidInput::new("the elevation model", problem))
    }

    /// Columns and rows.
    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// Metres between posts, along x and along y.
    pub fn spacing(&self) -> [f64; 2] {
        self.spacing
    }

    /// The grid's lower-left corner in the world.
    pub fn origin(&self) -> [f64; 2] {
        self.origin
    }

    /// Metres from west to east, and from south to north.
    pub fn extent(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.size[axis] as f64 * self.spacing[axis])
    }

    /// Every height, row by row. A hole is NaN.
    pub fn values(&self) -> impl ExactSizeIterator<Item = f64> + Clone {
        self.posts.iter().map(|&post| self.datum + f64::from(post))
    }

    /// The datum, and each post's height above it.
    #[doc(hidden)]
    pub fn above_datum(&self) -> (f64, &[f32]) {
        (self.datum, &self.posts)
    }

    /// Whether a position lies within the grid's edges.
    pub fn covers(&self, position: [f64; 2]) -> bool {
        /// Metres by which rounding may push a position on the grid's edge outside the grid.
        const EDGE_TOLERANCE: f64 = 1e-6;
        let extent = self.extent();
        (0..2).all(|axis| {
            (-EDGE_TOLERANCE..=extent[axis] + EDGE_TOLERANCE).contains(&(position[axis] - self.origin[axis]))
        })
    }

    /// The surface's height at `[x, y]`, or `None` over a hole or off the grid.
    pub fn at(&self, position: [f64; 2]) -> Option<f64> {
        if self.covers(position) { self.extrapolated(position) } else { None }
    }

    /// Like [`at`](Self::at), but extends the heights of the grid's edge beyond it.
    fn extrapolated(&self, [x, y]: [f64; 2]) -> Option<f64> {
        let [columns, rows] = self.size;
        let column = ((x - self.origin[0]) / self.spacing[0] - 0.5).clamp(0.0, columns as f64 - 1.0);
        let row = (rows as f64 - 0.5 - (y - self.origin[1]) / self.spacing[1]).clamp(0.0, rows as f64 - 1.0);

        let post = |column: f64, row: f64| f64::from(self.posts[row as usize * columns + column as usize]);
        let along_row = |row: f64| lerp(post(column.floor(), row), post(column.ceil(), row), column.fract());
        let height = self.datum + lerp(along_row(row.floor()), along_row(row.ceil()), row.fract());
        height.is_finite().then_some(height)
    }

    /// `world_from_body` of a rover that rests on the least-squares plane through the ground under its four wheels.
    ///
    /// The wheels are `half_length` metres ahead of and behind the rover's origin and `half_width` to each side,
    /// measured horizontally. The rover's x axis lies in the plane, along the heading. Returns `None` if its origin is
    /// off the grid, or a wheel is over a hole.
    pub fn resting_pose(&self, pose: Pose, wheels: [f64; 2]) -> Option<Transform> {
        let (height, [forward_slope, left_slope]) = self.wheel_plane(pose, wheels)?;
        let pitch = -forward_slope.atan();
        let roll = (left_slope * pitch.cos()).atan();
        Some(crate::Pose3 { position: [pose.x, pose.y, height], yaw: pose.heading, pitch, roll }.into())
    }

    /// That plane's height at the rover's origin, and its slopes forward and to the left.
    #[doc(hidden)]
    pub fn wheel_plane(&self, pose: Pose, [half_length, half_width]: [f64; 2]) -> Option<(f64, [f64; 2])> {
        if !self.covers([pose.x, pose.y]) {
            return None;
        }

        let (sin, cos) = pose.heading.sin_cos();
        let ground_under = |ahead: f64, left: f64| {
            self.extrapolated([pose.x + ahead * cos - left * sin, pose.y + ahead * sin + left * cos])
        };

        let front = [ground_under(half_length, half_width)?, ground_under(half_length, -half_width)?];
        let rear = [ground_under(-half_length, half_width)?, ground_under(-half_length, -half_width)?];

        // The wheels make a rectangle, so the fit's three unknowns separate.
        let height = (front[0] + front[1] + rear[0] + rear[1]) / 4.0;
        let forward_slope = (front[0] + front[1] - rear[0] - rear[1]) / (4.0 * half_length);
        let left_slope = (front[0] - front[1] + rear[0] - rear[1]) / (4.0 * half_width);
        Some((height, [forward_slope, left_slope]))
    }
}

fn lerp(from: f64, to: f64, fraction: f64) -> f64 {
    from + (to - from) * fraction
}

/// Two holes (NaN) compare equal.
impl PartialEq for Heights {
    fn eq(&self, other: &Self) -> bool {
        (self.size, self.spacing, self.origin) == (other.size, other.spacing, other.origin)
            && self.values().zip(other.values()).all(|(a, b)| a == b || (a.is_nan() && b.is_nan()))
    }
}

impl std::fmt::Debug for Heights {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Heights({} x {})", self.size[0], self.size[1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plane(height: impl Fn(f64, f64) -> f64) -> Heights {
        let posts = (0..20 * 30).map(|i| height((f64::from(i % 20) + 0.5) * 0.5, (29.5 - f64::from(i / 20)) * 0.25));
        Heights::new([20, 30], posts, [0.5, 0.25], [0.0; 2]).unwrap()
    }

    #[test]
    fn a_deep_surface_keeps_its_micrometres() {
        let ground = |x: f64, y: f64| -4500.0 + 0.1 * x - 0.3 * y;
        assert!((plane(ground).at([3.21, 4.56]).unwrap() - ground(3.21, 4.56)).abs() < 1e-6);
        assert_eq!(plane(ground).at([10.1, 4.0]), None);
    }

    #[test]
    fn a_resting_body_lies_in_a_sloping_plane_above_its_heading() {
        let ground = |x: f64, y: f64| 2.0 + 0.4 * x - 0.3 * y;
        let body = plane(ground).resting_pose(Pose { x: 5.0, y: 4.0, heading: 2.0 }, [0.4, 0.3]).unwrap();
        for point in [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]] {
            let [x, y, z] = body.apply(point);
            assert!((z - ground(x, y)).abs() < 1e-5);
        }
        assert!((body.flattened().heading - 2.0).abs() < 1e-12 && body.rotation[2][2] > 0.0);
    }

    #[test]
    fn a_hole_reaches_to_the_next_posts() {
        let heights = Heights::new([3, 1], [1.0, 2.0, f64::NAN], [1.0; 2], [0.0; 2]).unwrap();
        assert_eq!([0.0, 1.0, 1.5, 1.6].map(|x| heights.at([x, 0.5])), [Some(1.0), Some(1.5), Some(2.0), None]);
        assert_eq!(heights, heights.clone());
        assert!(heights.resting_pose(Pose { x: 1.4, y: 0.5, heading: 0.0 }, [0.4, 0.3]).is_none());
    }

    #[test]
    fn impossible_models_are_refused() {
        let message =
            |values: &[f64]| Heights::new([2, 1], values.to_vec(), [1.0; 2], [0.0; 2]).unwrap_err().to_string();
        assert!(message(&[f64::NAN, f64::INFINITY]).contains("no known height"));
        assert!(message(&[0.0]).contains("has 1 heights"));
        assert!(message(&[0.0, -3e38]).contains("a height in metres"));
        assert!(Heights::check_size([1 << 15, 1 << 15]).is_err());
    }
}
