//! Plans the occlusion scan for one view of a map with elevation. The scan follows a *fan* of bearings from the camera,
//! and fills a *range table* of inverse ranges by bearing and elevation (see [`super`]). This file chooses the table's
//! extent and resolution. It works in f64 for both backends, which then see only small, local numbers.

use nalgebra::{Matrix2x3, Matrix3, Vector3};
use viewcast_shaders::{constants::BLOCK_WIDTH, layouts::ReliefJob};

use super::Detail;
use crate::views::{pose::CameraPose, scene::Scene};

/// Pixels between the table's bearings, and between its elevations, where the camera looks level.
const BEARING_PIXELS: f64 = 3.0;
const ELEVATION_PIXELS: f64 = 1.0;
/// The scan steps by this fraction of a cell of the elevation model, clamped to between these many pixels' width at
/// that range.
const STEP_POSTS: f64 = 0.7;
const STEP_PIXELS: [f64; 2] = [4.0, 10.0];
/// A cap on the focal length in pixels, which bounds the number of scan steps for a long lens.
const MAX_SCAN_FOCAL: f64 = 2000.0;
/// The minimum number of table entries per unit of bearing or elevation.
const MIN_DIVISIONS: f64 = 16.0;
/// The maximum number of bearings or elevations, per pixel of the image's longer side.
const MAX_ENTRIES_PER_PIXEL: f64 = 2.0;
/// A slope that stands for straight up.
const VERTICAL: f64 = 1e18;
/// A side of the image whose normal has less downward part than this is taken not to limit the rays' slopes.
const MIN_OVERHANG: f64 = 1e-4;

/// The pyramid of rays around the image, in the table's frame.
struct Cone {
    corners: [Vector3<f64>; 4],
    /// Unit normals that point inwards.
    sides: [Vector3<f64>; 4],
}

/// Plans one view: its fan of bearings, the size of its range table, and where it lies over the map.
pub(crate) fn plan_view(scene: &Scene, pose: &CameraPose) -> ReliefJob {
    let focal = scene.camera.focal()[0].max(scene.camera.focal()[1]);
    let max_entries = MAX_ENTRIES_PER_PIXEL * scene.camera.width().max(scene.camera.height()) as f64;
    let divisions = |wanted: f64, span: f64| wanted.min(max_entries / span).max(MIN_DIVISIONS).ceil();
    let rays = pixel_rays(scene, pose);
    let cone = Cone::new(&rays, [scene.camera.width(), scene.camera.height()]);

    let [low, high] = cone.bearings();
    let bearings_per_unit = divisions(focal * cone.max_horizon_cosine() / BEARING_PIXELS, high - low);
    let first_bearing = (low * bearings_per_unit).floor() - 1.0;
    let bearings = ((high * bearings_per_unit).ceil() + 2.0 - first_bearing) as u32;

    let [lowest, highest] = cone.elevations();
    let rows_per_unit = divisions(focal / ELEVATION_PIXELS, highest - lowest);
    let first_row = ((lowest * rows_per_unit).floor() - 1.0).max(-rows_per_unit);
    let rows = ((highest * rows_per_unit).ceil() + 2.0 - first_row) as u32;

    // A ray reads the bearings on either side of it, so the cone is widened by one.
    let ceilings = cone.ceilings(1.01 / bearings_per_unit);
    let ceiling = |term: usize| ceilings.map(|side| side[term] as f32);
    let padded = |column: usize| [rays[(0, column)], rays[(1, column)], rays[(2, column)], 0.0].map(|it| it as f32);
    let slope_per_pixel = (focal * pose.height_above_ground).recip();
    ReliefJob {
        ray_across: padded(0),
        ray_down: padded(1),
        first_ray: padded(2),
        ceiling_ahead: ceiling(0),
        ceiling_left: ceiling(1),
        ceiling_offset: ceiling(2),
        first_entry: [first_bearing as f32, first_row as f32],
        entries_per_unit: [bearings_per_unit as f32, rows_per_unit as f32],
        entries: [bearings.next_multiple_of(8), rows],
        step_fractions: STEP_PIXELS.map(|pixels| (pixels / focal.min(MAX_SCAN_FOCAL)).min(0.05) as f32),
        table_slope: (2.0 / (rows_per_unit * pose.height_above_ground)) as f32,
        lattice_slope: (4.0 * slope_per_pixel) as f32,
        block_slope: (f64::from(BLOCK_WIDTH + 2) * slope_per_pixel) as f32,
        ..over_the_ground(scene, pose, &rays)
    }
}

/// The entries in a view's range table.
pub(crate) fn table_length(job: &ReliefJob) -> usize {
    job.entries[0] as usize * job.entries[1] as usize
}

/// The fields of a `ReliefJob` that place the camera over the elevation model and over the map.
fn over_the_ground(scene: &Scene, pose: &CameraPose, rays: &Matrix3<f64>) -> ReliefJob {
    let surface = scene.surface();
    let map_size = scene.pyramid.size();
    let [east, north] = pose.ahead;

    // Rows run south. The integer cell is stored apart from the fraction, so that f32 is precise enough on the widest
    // grid.
    let camera_in_grid = |corner: [f64; 2], spacing: [f64; 2], rows: usize| {
        let position =
            [(pose.position[0] - corner[0]) / spacing[0], rows as f64 - (pose.position[1] - corner[1]) / spacing[1]];
        let cell = position.map(|cells| cells.floor().clamp(0.0, viewcast_core::limits::MAP_SIDE as f64));
        (cell.map(|cell| cell as i32), [0, 1].map(|axis| (position[axis] - cell[axis]) as f32))
    };
    let (post, in_post) = camera_in_grid(surface.corner, surface.spacing, surface.size[1]);
    let (cell, in_cell) = camera_in_grid([0.0; 2], [scene.resolution; 2], map_size[1]);

    let in_posts = |east: f64, north: f64| [(east / surface.spacing[0]) as f32, (-north / surface.spacing[1]) as f32];
    let map_rays = Matrix2x3::new(east, -north, 0.0, -north, -east, 0.0) * rays / scene.resolution;
    let map_ray = |column: usize| [0, 1].map(|axis| map_rays[(axis, column)] as f32);

    let corner_distances = [[0, 0], [0, 1], [1, 0], [1, 1]].map(|corner| {
        let [x, y] = [0, 1].map(|axis| {
            surface.corner[axis] + (corner[axis] * surface.size[axis]) as f64 * surface.spacing[axis]
                - pose.position[axis]
        });
        (x * east + y * north).abs().max((y * east - x * north).abs())
    });

    let detail = pose.has_detail.then(|| scene.detail()).flatten();
    ReliefJob {
        post,
        in_post,
        posts_ahead: in_posts(east, north),
        posts_left: in_posts(-north, east),
        posts: surface.size.map(|side| side as u32),
        cell,
        in_cell,
        cells: map_size.map(|side| side as u32),
        map_ray_across: map_ray(0),
        map_ray_down: map_ray(1),
        first_map_ray: map_ray(2),
        lattice: scene.lattice_size().map(|side| side as u32),
        step: (STEP_POSTS * surface.spacing[0].min(surface.spacing[1])) as f32,
        reach: corner_distances.into_iter().fold(0.0, f64::max) as f32,
        height: (pose.height - surface.datum) as f32,
        clearance: pose.height_above_ground as f32,
        head_on_size: (scene.resolution * scene.camera.focal()[0]).recip() as f32,
        top_level: scene.pyramid.levels.len() as u32 - 1,
        detail_octaves: detail.map_or(0, |detail| detail.octaves),
        detail_top_level: detail.map_or(0, |detail| detail.pyramid.levels.len() as u32 - 1),
        detail_gain: detail.map_or(0.0, |_| Detail::GAIN),
        noise_key: pose.key(scene.settings.seed),
        ..ReliefJob::default()
    }
}

/// The matrix from (x, y, 1), in pixels from the image's top left corner, to its ray in the table's frame, with 1 along
/// the optical axis.
fn pixel_rays(scene: &Scene, pose: &CameraPose) -> Matrix3<f64> {
    let [fx, fy] = scene.camera.focal();
    let [cx, cy] = scene.camera.centre();
    let camera_from_image =
        Matrix3::new(1.0 / fx, 0.0, (-0.5 - cx) / fx, 0.0, 1.0 / fy, (-0.5 - cy) / fy, 0.0, 0.0, 1.0);
    pose.table_from_camera() * camera_from_image
}

impl Cone {
    /// Takes in the image's blocks and one more on every side, which sharpening reads.
    fn new(rays: &Matrix3<f64>, size: [usize; 2]) -> Self {
        let block = [BLOCK_WIDTH as usize, 2];
        let [left, top] = block.map(|pixels| -(pixels as f64));
        let [right, bottom] = [0, 1].map(|axis| (size[axis].next_multiple_of(block[axis]) + block[axis]) as f64);
        let corners =
            [[left, top], [right, top], [right, bottom], [left, bottom]].map(|[x, y]| rays * Vector3::new(x, y, 1.0));
        let sides = [0, 1, 2, 3].map(|side| corners[side].cross(&corners[(side + 1) % 4]).normalize());
        Self { corners, sides }
    }

    /// The minimum and maximum bearing.
    fn bearings(&self) -> [f64; 2] {
        // A cone that holds the nadir, the zenith or the bearing straight behind goes all the way around.
        if self.elevations_at(4.0).is_some() {
            return [-4.0, 4.0];
        }
        let bearings = self.corners.map(|ray| bearing_of(ray.x, ray.y));
        [bearings.into_iter().fold(4.0, f64::min), bearings.into_iter().fold(-4.0, f64::max)]
    }

    /// The cosine of the smallest angle between a ray and the horizon. It scales the spacing of bearings in the image.
    fn max_horizon_cosine(&self) -> f64 {
        let crosses_horizon = self.corners.iter().any(|ray| (ray.z > 0.0) != (self.corners[0].z > 0.0));
        let cosines = self.corners.iter().map(|ray| ray.xy().norm() / ray.norm());
        if crosses_horizon { 1.0 } else { cosines.fold(0.0, f64::max) }
    }

    /// The minimum and maximum elevation. Along a side of the image it can only turn where the distance has a crease,
    /// which is on the diagonal bearings.
    fn elevations(&self) -> [f64; 2] {
        let at_corners = self.corners.map(|ray| ray.z / (ray.xy().amax() + ray.z.abs()));
        let on_diagonals = [-3.0, -1.0, 1.0, 3.0].map(|bearing| self.elevations_at(bearing));
        let extremes = at_corners.into_iter().chain(on_diagonals.into_iter().flatten().flatten());
        extremes.fold([1.0, -1.0], |[low, high], elevation| [elevation.min(low), elevation.max(high)])
    }

    /// For each side, the highest slope under it, as the factors of (ahead, left, 1). The sides are first moved out by
    /// `margin`.
    fn ceilings(&self, margin: f64) -> [[f64; 3]; 4] {
        self.sides.map(|side| match -side.z {
            overhang if overhang > MIN_OVERHANG => [side.x, side.y, margin].map(|factor| factor / overhang),
            _ => [0.0, 0.0, VERTICAL],
        })
    }

    /// The minimum and maximum elevation at a bearing, if the cone reaches it.
    fn elevations_at(&self, bearing: f64) -> Option<[f64; 2]> {
        const MARGIN: f64 = 1e-6;
        let ahead = (2.0 - bearing.abs()).clamp(-1.0, 1.0);
        let left = bearing.abs().min(1.0).min(4.0 - bearing.abs()) * bearing.signum();

        let mut slopes = [-VERTICAL, VERTICAL];
        for side in &self.sides {
            let inside = side.x * ahead + side.y * left + MARGIN;
            let bound = -inside / side.z.abs().max(VERTICAL.recip());
            if side.z >= 0.0 {
                slopes[0] = slopes[0].max(bound);
            } else {
                slopes[1] = slopes[1].min(-bound);
            }
        }
        (slopes[0] <= slopes[1]).then(|| slopes.map(|slope| slope / (1.0 + slope.abs())))
    }
}

/// The bearing of a level direction, from -4 to 4.
fn bearing_of(ahead: f64, left: f64) -> f64 {
    let distance = ahead.abs().max(left.abs()).max(f64::MIN_POSITIVE);
    let lateral = left.abs() / distance;
    let azimuth = if -ahead > left.abs() { 4.0 - lateral } else { lateral + 1.0 - ahead / distance };
    azimuth.copysign(left)
}
