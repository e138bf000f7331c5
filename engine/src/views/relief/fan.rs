//! Plans the occlusion scan for one view of a map with elevation. The scan follows a *fan* of bearings from the camera,
//! and fills a *range table* of inverse ranges by bearing and elevation (see [`super`]). This file chooses the table's
//! extent and resolution. It works in f64 for both backends, which then see only small, local numbers.

use nalgebra::{Matrix3, Vector3};
use viewcast_shaders::layouts::ReliefJob;

use super::Detail;
use crate::views::{pose::CameraPose, scene::Scene};

/// Pixels between the table's bearings, and between its elevations, where the camera looks level.
const BEARING_PIXELS: f64 = 3.0;
const ELEVATION_PIXELS: f64 = 1.25;
/// The scan steps by half a cell of the elevation model, clamped to between these many pixels' width at that range.
const STEP_PIXELS: [f64; 2] = [2.5, 6.0];
/// A cap on the focal length in pixels, which bounds the number of scan steps for a long lens.
const MAX_SCAN_FOCAL: f64 = 2000.0;
/// The minimum number of table entries per unit of bearing or elevation.
const MIN_DIVISIONS: f64 = 16.0;
/// The maximum number of bearings or elevations, per pixel of the image's longer side.
const MAX_ENTRIES_PER_PIXEL: f64 = 2.0;

/// The fan of bearings that one view scans, and the size of its range table.
#[derive(Default)]
pub(crate) struct Fan {
    pub job: ReliefJob,
    /// For each bearing, the rows of the table that the view can read. A scan may stop once it has filled them.
    pub rows_needed: Vec<u32>,
}

/// The pyramid of rays around the image, in the table's frame.
struct Cone {
    corners: [Vector3<f64>; 4],
    /// Unit normals that point inwards.
    sides: [Vector3<f64>; 4],
}

impl Fan {
    pub fn new(scene: &Scene, pose: &CameraPose) -> Self {
        let focal = scene.camera.focal()[0].max(scene.camera.focal()[1]);
        let max_entries = MAX_ENTRIES_PER_PIXEL * scene.camera.width().max(scene.camera.height()) as f64;
        let divisions = |wanted: f64, span: f64| wanted.min(max_entries / span).max(MIN_DIVISIONS).ceil();
        let rays = lattice_rays(scene, pose);
        let cone = Cone::new(&rays, scene.lattice_size());

        let [low, high] = cone.bearings();
        let bearings_per_unit = divisions(focal * cone.max_horizon_cosine() / BEARING_PIXELS, high - low);
        let first_bearing = (low * bearings_per_unit).floor() - 1.0;
        let bearings = ((high * bearings_per_unit).ceil() + 2.0 - first_bearing) as usize;

        // A ray reads the bearings on either side of it, so the cone is widened by one.
        let elevations: Vec<Option<[f64; 2]>> = (0..bearings)
            .map(|index| cone.elevations((first_bearing + index as f64) / bearings_per_unit, 1.01 / bearings_per_unit))
            .collect();

        let seen = || elevations.iter().flatten();
        let lowest = seen().map(|[low, _]| *low).fold(1.0, f64::min);
        let highest = seen().map(|[_, high]| *high).fold(lowest, f64::max);
        let rows_per_unit = divisions(focal / ELEVATION_PIXELS, highest - lowest);
        let first_row = ((lowest * rows_per_unit).floor() - 1.0).max(-rows_per_unit);
        let rows_up_to = |elevation: f64| ((elevation * rows_per_unit).ceil() + 2.0 - first_row) as u32;

        let padded = |column: usize| [rays[(0, column)], rays[(1, column)], rays[(2, column)], 0.0].map(|it| it as f32);
        let job = ReliefJob {
            ray_across: padded(0),
            ray_down: padded(1),
            first_ray: padded(2),
            first_entry: [first_bearing as f32, first_row as f32],
            entries_per_unit: [bearings_per_unit as f32, rows_per_unit as f32],
            entries: [bearings.next_multiple_of(8) as u32, rows_up_to(highest)],
            step_fractions: STEP_PIXELS.map(|pixels| (pixels / focal.min(MAX_SCAN_FOCAL)).min(0.05) as f32),
            table_slope: (2.0 / (rows_per_unit * pose.height_above_ground)) as f32,
            lattice_slope: (4.0 / (focal * pose.height_above_ground)) as f32,
            ..grid_positions(scene, pose)
        };

        let rows_needed = elevations.iter().map(|range| range.map_or(0, |[_, high]| rows_up_to(high))).collect();
        Self { job, rows_needed }
    }

    pub fn table_length(&self) -> usize {
        self.job.entries[0] as usize * self.job.entries[1] as usize
    }
}

/// The fields of a `ReliefJob` that place the camera over the elevation model and over the map.
fn grid_positions(scene: &Scene, pose: &CameraPose) -> ReliefJob {
    let surface = scene.surface();
    let map_size = scene.pyramid.size();
    // Rows run south. The integer cell is stored apart from the fraction, so that f32 is precise enough on the widest
    // grid.
    let camera_in_grid = |corner: [f64; 2], spacing: [f64; 2], rows: usize| {
        let position =
            [(pose.position[0] - corner[0]) / spacing[0], rows as f64 - (pose.position[1] - corner[1]) / spacing[1]];
        let cell = position.map(|cells| cells.floor().clamp(0.0, viewcast_core::limits::MAP_SIDE as f64));
        let scaled = |[east, north]: [f64; 2]| [(east / spacing[0]) as f32, (-north / spacing[1]) as f32];
        let within = [0, 1].map(|axis| (position[axis] - cell[axis]) as f32);
        (cell.map(|cell| cell as i32), within, scaled(pose.ahead), scaled([-pose.ahead[1], pose.ahead[0]]))
    };

    let (post, in_post, posts_ahead, posts_left) = camera_in_grid(surface.corner, surface.spacing, surface.size[1]);
    let (cell, in_cell, cells_ahead, cells_left) = camera_in_grid([0.0; 2], [scene.resolution; 2], map_size[1]);

    let detail = pose.has_detail.then(|| scene.detail()).flatten();
    ReliefJob {
        post,
        in_post,
        posts_ahead,
        posts_left,
        posts: surface.size.map(|side| side as u32),
        cell,
        in_cell,
        cells_ahead,
        cells_left,
        cells: map_size.map(|side| side as u32),
        lattice: scene.lattice_size().map(|side| side as u32),
        height: (pose.height - surface.datum) as f32,
        clearance: pose.height_above_ground as f32,
        step: (0.5 * surface.spacing[0].min(surface.spacing[1])) as f32,
        top_level: scene.pyramid.levels.len() as u32 - 1,
        detail_octaves: detail.map_or(0, |detail| detail.octaves),
        detail_gain: detail.map_or(0.0, |_| Detail::GAIN),
        noise_key: pose.key(scene.settings.seed),
        ..ReliefJob::default()
    }
}

/// The matrix from (column, row, 1) of the lattice to its ray in the table's frame, with 1 along the optical axis.
fn lattice_rays(scene: &Scene, pose: &CameraPose) -> Matrix3<f64> {
    let [fx, fy] = scene.camera.focal();
    let [cx, cy] = scene.camera.centre();
    let camera_from_lattice =
        Matrix3::new(2.0 / fx, 0.0, (-0.5 - cx) / fx, 0.0, 2.0 / fy, (-0.5 - cy) / fy, 0.0, 0.0, 1.0);
    pose.table_from_camera() * camera_from_lattice
}

impl Cone {
    fn new(rays: &Matrix3<f64>, lattice: [usize; 2]) -> Self {
        let [right, bottom] = lattice.map(|points| points as f64 - 1.0);
        let corners =
            [[0.0, 0.0], [right, 0.0], [right, bottom], [0.0, bottom]].map(|[x, y]| rays * Vector3::new(x, y, 1.0));
        let sides = [0, 1, 2, 3].map(|side| corners[side].cross(&corners[(side + 1) % 4]).normalize());
        Self { corners, sides }
    }

    /// The minimum and maximum bearing.
    fn bearings(&self) -> [f64; 2] {
        // A cone that holds the nadir, the zenith or the bearing straight behind goes all the way around.
        if self.elevations(4.0, 1e-6).is_some() {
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

    /// The minimum and maximum elevation at a bearing, for the cone with its sides moved out by `margin`.
    fn elevations(&self, bearing: f64, margin: f64) -> Option<[f64; 2]> {
        const VERTICAL: f64 = 1e18;
        let ahead = (2.0 - bearing.abs()).clamp(-1.0, 1.0);
        let left = bearing.abs().min(1.0).min(4.0 - bearing.abs()) * bearing.signum();

        let mut slopes = [-VERTICAL, VERTICAL];
        for side in &self.sides {
            let inside = side.x * ahead + side.y * left + margin;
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
