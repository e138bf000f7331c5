//! A camera in f64, and where it sees flat ground.

use nalgebra::{Matrix3, Rotation3, Vector3};
use viewcast_core::{Camera, Map, View};

#[derive(Clone)]
pub struct Pinhole {
    pub centre: Vector3<f64>,
    /// From the camera's axes to the world's.
    rotation: Rotation3<f64>,
    camera: Camera,
}

impl Pinhole {
    pub fn new(camera: &Camera, view: &View, height: f64) -> Self {
        // Level and facing east, the camera has south to its right.
        let level =
            Rotation3::from_matrix_unchecked(Matrix3::from_columns(&[-Vector3::y(), -Vector3::z(), Vector3::x()]));
        let rotation = Rotation3::from_euler_angles(0.0, view.tilt, view.heading + view.pan) * level;
        Self { centre: Vector3::new(view.x, view.y, height), rotation, camera: camera.clone() }
    }

    /// Turned about its optical axis.
    pub fn rolled(self, angle: f64) -> Self {
        Self { rotation: self.rotation * Rotation3::from_euler_angles(0.0, 0.0, angle), ..self }
    }

    /// A pixel's direction in the world, with 1 along the optical axis.
    pub fn ray(&self, [u, v]: [f64; 2]) -> Vector3<f64> {
        let [fx, fy] = self.camera.focal();
        let [cx, cy] = self.camera.centre();
        self.rotation * Vector3::new((u - cx) / fx, (v - cy) / fy, 1.0)
    }

    /// Where a pixel's ray meets the ground, unless it sees the sky.
    pub fn ground(&self, pixel: [f64; 2]) -> Option<[f64; 2]> {
        let ray = self.ray(pixel);
        (ray.z < 0.0).then(|| (self.centre - ray * self.centre.z / ray.z).xy().into())
    }

    /// Where a point on the ground appears, unless it is behind the camera.
    pub fn pixel(&self, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        let [fx, fy] = self.camera.focal();
        let [cx, cy] = self.camera.centre();
        let point = self.rotation.inverse() * (Vector3::new(x, y, 0.0) - self.centre);
        (point.z > 0.0).then(|| [fx * point.x / point.z + cx, fy * point.y / point.z + cy])
    }

    /// Pixels from the nearest of the image's outermost rows and columns. Negative outside.
    pub fn inset(&self, [u, v]: [f64; 2]) -> f64 {
        u.min(v).min(self.camera.width() as f64 - 1.0 - u).min(self.camera.height() as f64 - 1.0 - v)
    }

    /// The (column, row) of the map that a pixel sees, with cell centres at whole numbers.
    pub fn cell(&self, map: &Map, pixel: [f64; 2]) -> Option<[f64; 2]> {
        let [x, y] = self.ground(pixel)?;
        let [west, south] = map.origin();
        let rows = map.image().height() as f64;
        Some([(x - west) / map.resolution() - 0.5, rows - 0.5 - (y - south) / map.resolution()])
    }

    /// Cells across the shorter and the longer side of a pixel's footprint. Infinite at the horizon.
    pub fn footprint(&self, map: &Map, [u, v]: [f64; 2]) -> [f64; 2] {
        let [across, down] = [[0.5, 0.0], [0.0, 0.5]].map(|[du, dv]| {
            let ends = self.cell(map, [u - du, v - dv]).zip(self.cell(map, [u + du, v + dv]));
            ends.map_or(f64::INFINITY, |(a, b)| (a[0] - b[0]).hypot(a[1] - b[1]))
        });
        [across.min(down), across.max(down)]
    }
}

/// Cells from the nearest of the map's outermost cell centres. Negative outside.
pub fn inset_on(map: &Map, [column, row]: [f64; 2]) -> f64 {
    column.min(row).min(map.image().width() as f64 - 1.0 - column).min(map.image().height() as f64 - 1.0 - row)
}
