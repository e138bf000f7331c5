//! Fuses stereo points into the belief's heights. A *post* is the height of a square of cells, with its variance.

use viewcast_core::{Rig, Transform, limits};

use super::{Belief, POST_CELLS, TILE_POSTS, Tile};

/// The standard deviation of a stereo point's disparity, as a fraction of the image's width.
const DISPARITY_SIGMA: f64 = 0.25 / 320.0;
/// The ground within a post's square differs from its height by this fraction of its width.
pub(super) const ROUGHNESS: f64 = 0.2;
/// Poses drift, so a post is never surer than this fraction of its width.
const MIN_SIGMA: f64 = 0.05;
/// A point that is more than this many standard deviations from its post shows that the post is out of date.
const MAX_INNOVATION: f64 = 4.0;
/// Stored heights are compared with a frame that has this many points on them.
const MIN_DATUM_POINTS: usize = 20;

/// A column and a row of posts. Post (0, 0) has its lower-left corner at the world's origin.
pub(super) type PostIndex = [i64; 2];

/// An unknown post has an infinite variance.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Post {
    pub height: f64,
    pub variance: f64,
}

impl Post {
    pub const UNKNOWN: Self = Self { height: 0.0, variance: f64::INFINITY };

    pub fn is_known(&self) -> bool {
        self.variance.is_finite()
    }

    /// The Kalman update.
    fn update(&mut self, height: f64, variance: f64, min_variance: f64) {
        let innovation = height - self.height;
        if innovation.powi(2) > MAX_INNOVATION.powi(2) * (self.variance + variance) {
            self.variance = innovation.powi(2);
        }
        let gain = 1.0 / (1.0 + variance / self.variance);
        self.height += gain * innovation;
        self.variance = (gain * variance).max(min_variance);
    }
}

impl Belief {
    /// The ground's height and its variance at a position, if stereo has measured it. It is the mean over a square of
    /// 8 x 8 cells.
    pub fn height_at(&self, position: [f64; 2]) -> Option<[f64; 2]> {
        // NaN would be cast to post 0.
        let post = self.post(self.post_at(position)).filter(|_| !position.iter().any(|metres| metres.is_nan()))?;
        Some([post.height, post.variance])
    }

    /// Whether any height is known, and the settings use heights.
    pub fn has_heights(&self) -> bool {
        self.settings.heights && self.tiles.values().any(|tile| tile.posts.iter().any(Post::is_known))
    }

    pub(super) fn post_spacing(&self) -> f64 {
        self.settings.resolution * POST_CELLS as f64
    }

    pub(super) fn post_at(&self, position: [f64; 2]) -> PostIndex {
        position.map(|metres| (metres / self.post_spacing()).floor() as i64)
    }

    /// Returns `None` for a post that is unknown.
    pub(super) fn post(&self, index: PostIndex) -> Option<Post> {
        let (tile, offset) = split(index);
        Some(self.tiles.get(&tile)?.posts[offset]).filter(Post::is_known)
    }

    /// Updates the posts under a stereo frame's points, which are in the body's frame, and under the body itself.
    pub(super) fn fuse_points(&mut self, points: &[[f64; 3]], rig: &Rig, world_from_body: &Transform) {
        if self.has_foreign_datum {
            self.adopt_datum(points, world_from_body);
        }

        let [x, y, z] = rig.camera_centre();
        let disparity_sigma = DISPARITY_SIGMA * rig.camera.width() as f64;
        let sigma_per_area = disparity_sigma / (rig.camera.focal()[0] * rig.baseline);
        let range = self.settings.range;
        for &point in points.iter().filter(|point| point[0].hypot(point[1]) <= range && point[2].abs() <= range) {
            // An error in disparity moves a point along its ray, by a fraction that grows with its distance.
            let distance = (point[0] - x).hypot(point[1] - y).hypot(point[2] - z);
            self.fuse_height(
                world_from_body.apply(point),
                sigma_per_area * distance * rig.camera_height.max(z - point[2]),
            );
        }

        // No camera sees the ground that the rover starts on, but the body rests on it.
        let [along, across, _] = rig.body;
        for corner in 0..4 {
            let under = [along[corner % 2], across[corner / 2], 0.0].map(|metres| metres.clamp(-range, range));
            let under = world_from_body.apply(under);
            if self.height_at([under[0], under[1]]).is_none() {
                self.fuse_height(under, 0.5 * self.post_spacing());
            }
        }
    }

    /// Raises or lowers every height to agree with these points. A rover does not know its height when it starts again.
    fn adopt_datum(&mut self, points: &[[f64; 3]], world_from_body: &Transform) {
        let rise = |&point: &[f64; 3]| {
            let [x, y, z] = world_from_body.apply(point);
            Some(z - self.height_at([x, y])?[0]).filter(|metres| metres.is_finite())
        };
        let mut rises: Vec<f64> = points.iter().filter_map(rise).collect();
        // From here on, this drive's own heights are mixed in.
        self.has_foreign_datum = false;
        if rises.len() < MIN_DATUM_POINTS {
            return;
        }

        rises.sort_by(f64::total_cmp);
        let median = rises[rises.len() / 2];
        for post in self.tiles.values_mut().flat_map(|tile| &mut tile.posts).filter(|post| post.is_known()) {
            post.height = (post.height + median).clamp(-limits::HEIGHT, limits::HEIGHT);
        }
    }

    fn fuse_height(&mut self, [x, y, z]: [f64; 3], sigma: f64) {
        let spacing = self.post_spacing();
        let (tile, offset) = split(self.post_at([x, y]));
        let post = &mut self.tiles.entry(tile).or_insert_with(Tile::unknown).posts[offset];
        post.update(z, sigma.powi(2) + (ROUGHNESS * spacing).powi(2), (MIN_SIGMA * spacing).powi(2));
    }
}

/// A post's tile, and its place in that tile.
fn split(index: PostIndex) -> ([i64; 2], usize) {
    let [column, row] = index.map(|post| post.rem_euclid(TILE_POSTS as i64) as usize);
    (index.map(|post| post.div_euclid(TILE_POSTS as i64)), row * TILE_POSTS + column)
}
