//! Makes a surface with no gaps from the belief's heights, for draping images over and for rendering. Stereo measures
//! only textured ground, and far ground only here and there.
//!
//! The posts are averaged down a pyramid, and each is then drawn towards the coarser level by as much as it is
//! uncertain. This is the pull-push method of Gortler et al. (1996), with inverse variances as weights.

use nalgebra::{Matrix3, Vector3};
use viewcast_core::{Heights, InvalidInput};

use super::{
    Belief,
    heights::{Post, PostIndex, ROUGHNESS},
    plane::PlaneFit,
};

/// Ground that is less than this fraction of a post's width behind a ridge still counts as seen.
const OCCLUSION_TOLERANCE: f64 = 0.25;

/// Values at the centres of a grid's squares, row by row from the south.
struct Grid<T> {
    size: [usize; 2],
    values: Vec<T>,
}

impl<T> Grid<T> {
    fn new(size: [usize; 2], value: impl Fn([usize; 2]) -> T) -> Self {
        Self { size, values: (0..size[0] * size[1]).map(|at| value([at % size[0], at / size[0]])).collect() }
    }

    #[inline]
    fn get(&self, [column, row]: [usize; 2]) -> &T {
        &self.values[row.min(self.size[1] - 1) * self.size[0] + column.min(self.size[0] - 1)]
    }
}

impl Grid<f64> {
    /// Interpolates bilinearly. The first square's centre is at (0, 0).
    #[inline]
    fn at(&self, place: [f64; 2]) -> f64 {
        let [column, row] = place.map(|squares| squares as usize);
        let across = (place[0] - column as f64).max(0.0);
        let up = (place[1] - row as f64).max(0.0);
        let in_row = |row: usize| self.get([column, row]) * (1.0 - across) + self.get([column + 1, row]) * across;
        in_row(row) * (1.0 - up) + in_row(row + 1) * up
    }
}

pub(super) struct Surface {
    heights: Grid<f64>,
    /// The lower-left corner in the world.
    origin: [f64; 2],
    spacing: f64,
}

/// A [`Surface`] as a camera sees it.
pub(super) struct SeenSurface {
    pub surface: Surface,
    /// For each post, the camera's height above the ground's tangent plane there. It is 0 for one that is hidden.
    clearances: Grid<f64>,
}

impl Belief {
    /// The surface from the post `first`, at the south-west, to `last`. It is `None` if none of them is known.
    pub(super) fn surface(&self, first: PostIndex, last: PostIndex) -> Option<Surface> {
        let size = [0, 1].map(|axis| (last[axis] - first[axis] + 1) as usize);
        let index = |[column, row]: [usize; 2]| [first[0] + column as i64, first[1] + row as i64];
        let posts = Grid::new(size, |square| self.post(index(square)).unwrap_or(Post::UNKNOWN));
        let spacing = self.post_spacing();

        // The mean plane is taken out first, so that a hillside goes on rising where it has not been seen.
        let plane = mean_plane(&posts, spacing)?;
        let trend = |[column, row]: [usize; 2]| plane.dot(&Vector3::new(1.0, column as f64, row as f64));
        let residuals = Grid::new(size, |square| {
            let post = posts.get(square);
            Post { height: post.height - trend(square), ..*post }
        });
        let filled = fill(&residuals, ROUGHNESS * spacing);

        let heights = Grid::new(size, |square| filled.get(square) + trend(square));
        Some(Surface { heights, origin: first.map(|post| post as f64 * spacing), spacing })
    }
}

/// The first post's height on that plane, and the rise from one column and from one row to the next.
fn mean_plane(posts: &Grid<Post>, spacing: f64) -> Option<Vector3<f64>> {
    // A weak prior that the ground is level settles the slope where the posts lie in a line.
    let level = Matrix3::from_diagonal(&Vector3::new(0.0, 1.0, 1.0));
    let mut fit = PlaneFit { normal_matrix: level, ..PlaneFit::default() };
    for (at, post) in posts.values.iter().enumerate().filter(|(_, post)| post.is_known()) {
        let [column, row] = [at % posts.size[0], at / posts.size[0]].map(|index| index as f64);
        fit.add([column, row, post.height], 1.0 / (1.0 + post.variance / (spacing * spacing)));
    }
    let factors = fit.normal_matrix.cholesky().filter(|_| fit.normal_matrix[(0, 0)] > 0.0)?;
    Some(factors.solve(&fit.moments))
}

/// `roughness` is the standard deviation of a post about the next coarser level.
fn fill(posts: &Grid<Post>, roughness: f64) -> Grid<f64> {
    if posts.size == [1, 1] {
        return Grid::new([1, 1], |square| posts.get(square).height);
    }

    let coarse = Grid::new(posts.size.map(|side| side.div_ceil(2)), |[column, row]| {
        let mut weights = 0.0;
        let mut sum = 0.0;
        for square in [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[east, north]| [2 * column + east, 2 * row + north]) {
            let post = posts.get(square);
            let weight = 1.0 / (post.variance + roughness * roughness);
            weights += weight;
            sum += weight * post.height;
        }
        if weights > 0.0 { Post { height: sum / weights, variance: weights.recip() } } else { Post::UNKNOWN }
    });
    let coarse = fill(&coarse, 2.0 * roughness);

    Grid::new(posts.size, |square| {
        let post = posts.get(square);
        let prior = coarse.at(square.map(|index| index as f64 / 2.0 - 0.25));
        prior + (post.height - prior) / (1.0 + post.variance / (roughness * roughness))
    })
}

impl Surface {
    #[inline]
    fn in_posts(&self, position: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| (position[axis] - self.origin[axis]) / self.spacing - 0.5)
    }

    #[inline]
    pub fn height_at(&self, position: [f64; 2]) -> f64 {
        self.heights.at(self.in_posts(position))
    }

    pub fn into_heights(self) -> Result<Heights, InvalidInput> {
        let from_north = self.heights.values.chunks(self.heights.size[0]).rev().flatten().copied();
        Heights::new(self.heights.size, from_north, [self.spacing; 2], self.origin)
    }

    /// Only the posts for which `is_in_view` holds are worked out.
    pub fn seen_from(self, camera: [f64; 3], is_in_view: impl Fn([f64; 3]) -> bool) -> SeenSurface {
        let eye = self.in_posts([camera[0], camera[1]]);
        let clearance = |square @ [column, row]: [usize; 2]| {
            let height = *self.heights.get(square);
            let [x, y] = [0, 1].map(|axis| self.origin[axis] + (square[axis] as f64 + 0.5) * self.spacing);
            if !is_in_view([x, y, height]) || self.is_hidden(square, eye, camera[2]) {
                return 0.0;
            }
            let east = self.heights.get([column + 1, row]) - self.heights.get([column.saturating_sub(1), row]);
            let north = self.heights.get([column, row + 1]) - self.heights.get([column, row.saturating_sub(1)]);
            let rise = 0.5 * (east * (eye[0] - column as f64) + north * (eye[1] - row as f64));
            (camera[2] - height - rise).max(f64::MIN_POSITIVE)
        };
        SeenSurface { clearances: Grid::new(self.heights.size, clearance), surface: self }
    }

    /// Whether the ground rises above the line from a post to the eye, whose position is in posts.
    fn is_hidden(&self, square: [usize; 2], eye: [f64; 2], eye_height: f64) -> bool {
        let start = square.map(|index| index as f64);
        let start_height = self.heights.get(square) + OCCLUSION_TOLERANCE * self.spacing;
        let steps = (eye[0] - start[0]).abs().max((eye[1] - start[1]).abs());
        (1..steps as usize).any(|step| {
            let fraction = step as f64 / steps;
            let crossed = [0, 1].map(|axis| (start[axis] + fraction * (eye[axis] - start[axis]) + 0.5) as usize);
            *self.heights.get(crossed) > start_height + fraction * (eye_height - start_height)
        })
    }
}

impl SeenSurface {
    /// The camera's height above the ground's tangent plane at a position, unless the ground there is hidden.
    #[inline]
    pub fn clearance_at(&self, position: [f64; 2]) -> Option<f64> {
        let nearest = self.surface.in_posts(position).map(|posts| (posts + 0.5) as usize);
        Some(*self.clearances.get(nearest)).filter(|&metres| metres > 0.0)
    }
}
