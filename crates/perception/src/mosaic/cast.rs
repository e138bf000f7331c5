//! Casts one rover frame onto the ground.

use nalgebra::{Matrix2, Matrix3x2, Quaternion, UnitQuaternion, Vector3};
use viewcast_core::{Cahvor, InvalidInput, RoverPose};

use super::{
    Ground, MosaicSettings,
    layer::{Projection, Sight},
    rover::Rover,
};
use crate::align::{
    Picture,
    homography::{Point, bounds, grid},
};

/// Pixels along the image's edge that are left out, because detectors have bright or dark columns there.
const MARGIN: f64 = 3.0;
/// Points along a side of the grid that finds the ground that a frame shows.
const SCAN: usize = 400;

/// The way from the world's x and y to one frame's pixels.
pub(super) struct Cast<'a> {
    camera: &'a Cahvor,
    rover: Rover,
    /// The camera's x and y in the world.
    station: Point,
    /// The ground beneath the camera, and its change for a metre east and a metre north, in the rover's frame.
    foot: Vector3<f64>,
    slope: Matrix3x2<f64>,
    range: f64,
    /// The least and the greatest pixel to use.
    window: [Point; 2],
}

/// The ground that a frame shows, in the world.
pub(super) struct Footprint {
    pub bounds: [Point; 2],
    pub centre: Point,
}

impl<'a> Cast<'a> {
    pub fn new(pose: &'a RoverPose, picture: &Picture, settings: &MosaicSettings) -> Result<Self, InvalidInput> {
        let Some(rover) = Rover::named(pose.rover()).or(settings.camera_height.map(|_| Rover::UNKNOWN)) else {
            let problem = format!("is {:?}, whose build is not known; give the camera's height", pose.rover());
            return Err(InvalidInput::new("the rover", problem));
        };
        let [w, x, y, z] = pose.attitude();
        let to_site = UnitQuaternion::from_quaternion(Quaternion::new(w, x, y, z));
        let [north, east, down] = [0, 1, 2].map(|axis| to_site.inverse() * Vector3::ith(axis, 1.0));
        InvalidInput::check("the rover's tilt in degrees", down.z.min(1.0).acos().to_degrees(), 0.0..=60.0)?;

        let normal = if settings.ground == Ground::Level { down } else { Vector3::z() };
        let camera = Vector3::from(pose.camera().centre());
        let height = settings.camera_height.unwrap_or_else(|| normal.dot(&(Vector3::z() * rover.ground - camera)));
        InvalidInput::check("the camera's height", height, 0.05..=100.0)?;
        let sink = down / normal.dot(&down);
        let in_site = to_site * camera + Vector3::from(pose.position());
        let [first, last] = picture.bounds();
        Ok(Self {
            camera: pose.camera(),
            rover,
            station: Point::new(in_site.y, in_site.x),
            foot: camera + sink * height,
            slope: Matrix3x2::from_columns(&[east, north].map(|way| way - sink * normal.dot(&way))),
            range: settings.range,
            window: [first.add_scalar(MARGIN), last.add_scalar(-MARGIN)],
        })
    }

    /// The ground's point in the rover's frame, and its pixel, if the frame shows it.
    fn see(&self, world: Point) -> Option<(Vector3<f64>, Point)> {
        let offset = Some(world - self.station).filter(|offset| offset.norm_squared() <= self.range.powi(2))?;
        let point = self.foot + self.slope * offset;
        let pixel = Point::from(self.camera.project(point.into())?);
        let is_inside = (0..2).all(|axis| (self.window[0][axis]..=self.window[1][axis]).contains(&pixel[axis]));
        (is_inside && !self.rover.hides(self.camera.centre().into(), point)).then_some((point, pixel))
    }

    pub fn footprint(&self) -> Option<Footprint> {
        let reach = [-self.range, self.range].map(|reach| self.station.add_scalar(reach));
        let seen: Vec<Point> = grid(reach, [SCAN; 2]).filter(|&world| self.see(world).is_some()).collect();
        let [low, high] = bounds(seen.iter().copied())?;
        // A corner of the footprint can reach between the grid's points.
        let slack = 4.0 * self.range / SCAN as f64;
        let centre = seen.iter().sum::<Point>() / seen.len() as f64;
        Some(Footprint { bounds: [low.add_scalar(-slack), high.add_scalar(slack)], centre })
    }
}

/// A cast, over the cells of a map.
pub(super) struct OnCells<'a> {
    pub cast: Cast<'a>,
    /// The centre of the top-left cell in the world.
    pub first_cell: Point,
    pub resolution: f64,
}

impl Projection for OnCells<'_> {
    fn sight(&self, cell: Point) -> Option<Sight> {
        let Cast { camera, slope, .. } = &self.cast;
        let (point, pixel) = self.cast.see(self.first_cell + Point::new(cell.x, -cell.y) * self.resolution)?;
        let side = |axis| Some(Point::from(camera.project((point + slope.column(axis) * 1e-4).into())?) - pixel);
        let sides = Matrix2::from_columns(&[side(0)?, side(1)?]) * (self.resolution / 1e-4);
        let density = sides.determinant().abs();
        // An oblique cell is a sliver of the image. This width lies between its two, and blurs as little as it aliases.
        let step = density.sqrt().max(sides.norm() / 2.0);
        Some(Sight { pixel, density, step, off_axis: -4.0 * camera.off_axis_cosine(point.into()).ln() })
    }
}
