//! Describes a camera's frustum as half-planes on flat ground. The landmark count J_V uses it to find the map points in
//! view, and map updates use it to find the cached views that a change affects. A *cell* is a pixel of the map, and a
//! *level* is a mip level.

use viewcast_shaders::layouts::Row;

use super::{pose::CameraPose, scene::Scene};

/// `a x + b y + c`, for a level's column x and row y.
pub(super) type Affine = [f64; 3];

/// A camera over one level of the map, in that level's cells.
pub(super) struct Frustum {
    pub camera: [f64; 2],
    pub height: f64,
    pub ahead: [f64; 2],
    pub aside: [f64; 2],
    /// A map point's x, y and z in the camera's frame.
    axes: [Affine; 3],
}

impl Frustum {
    pub fn new(scene: &Scene, pose: &CameraPose, level: usize) -> Self {
        let cell = scene.resolution * f64::from(1 << level);
        let [sin, cos] = pose.tilt;
        let height = pose.height / cell;
        let north_edge = scene.pyramid.size()[1] as f64 * scene.resolution;
        let camera = [pose.position[0] / cell - 0.5, (north_edge - pose.position[1]) / cell - 0.5];
        let ahead = [pose.ahead[0], -pose.ahead[1]];
        let aside = [pose.right()[0], -pose.right()[1]];
        let along = |[x, y]: [f64; 2]| -> Affine { [x, y, -x * camera[0] - y * camera[1]] };
        let y = linear_combination(-sin, along(ahead), height * cos, ONE);
        let z = linear_combination(cos, along(ahead), height * sin, ONE);
        Self { camera, height, ahead, aside, axes: [along(aside), y, z] }
    }

    /// Returns the four half-planes bounded by these rays, each ray given as x / z or y / z. All four are non-negative
    /// inside the frustum.
    pub fn sides(&self, [left, right]: [f64; 2], [top, bottom]: [f64; 2]) -> [Affine; 4] {
        let [x, y, z] = self.axes;
        [
            linear_combination(1.0, x, -left, z),
            linear_combination(-1.0, x, right, z),
            linear_combination(1.0, y, -top, z),
            linear_combination(-1.0, y, bottom, z),
        ]
    }

    /// The half-plane that is negative beyond this depth.
    pub fn nearer_than(&self, depth: f64) -> Affine {
        linear_combination(-1.0, self.axes[2], depth, ONE)
    }
}

const ONE: Affine = [0.0, 0.0, 1.0];

fn linear_combination(a: f64, p: Affine, b: f64, q: Affine) -> Affine {
    [0, 1, 2].map(|i| a * p[i] + b * q[i])
}

/// Whether a view with these rows may read a cell within `radius` cells of any of `positions`.
pub(super) fn may_read(scene: &Scene, pose: &CameraPose, rows: &[Row], positions: &[[f64; 2]], radius: f64) -> bool {
    /// A tap blends cells up to one and a half of its level's cells away, and its position is rounded.
    const CELLS_READ: f64 = 3.0;

    let frustum = Frustum::new(scene, pose, 0);
    let camera = &scene.camera;
    let mut top = 0;
    let rays = |axis: usize, pixels: [usize; 2]| {
        pixels.map(|pixel| (pixel as f64 - 0.5 - camera.centre()[axis]) / camera.focal()[axis])
    };
    rows.chunk_by(|a, b| (a.level, a.first < a.end) == (b.level, b.first < b.end)).any(|same_level| {
        top += same_level.len();
        let margin = radius + CELLS_READ * f64::from(1 << same_level[0].level);
        let sides = frustum.sides(rays(0, [0, camera.width()]), rays(1, [top - same_level.len(), top]));
        let sides = sides.map(|[a, b, c]| [a, b, c + margin * a.hypot(b)]);
        same_level[0].first < same_level[0].end
            && positions.iter().any(|[x, y]| sides.iter().all(|[a, b, c]| a * x + b * y + c >= 0.0))
    })
}
