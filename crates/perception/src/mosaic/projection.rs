//! Projects points of the ground plane into one rover image, by its camera model and pose, for a mosaic of frames with
//! known poses.

use nalgebra::{Matrix2, Matrix3x2, Quaternion, UnitQuaternion, Vector3};
use viewcast_core::{Cahvor, InvalidInput, RoverPose};

use super::{
    Ground, MosaicSettings,
    layer::{ProjectedCell, Projection},
    rover::Rover,
};
use crate::align::{
    Picture,
    homography::{Point, bounds, grid},
};

/// This many pixels along the image's edge are left out, because detectors have bright or dark columns there.
const EDGE_MARGIN: f64 = 3.0;
/// A frame's footprint is found on a grid with this many points a side.
const FOOTPRINT_GRID: usize = 400;

/// The projection from the world's x and y to one frame's pixels.
pub(super) struct GroundProjection<'a> {
    camera: &'a Cahvor,
    rover: Rover,
    /// The camera's x and y in the world.
    camera_position: Point,
    /// The ground point beneath the camera, and (in `slope`) its change per metre east and north, in the rover's frame.
    ground_below: Vector3<f64>,
    slope: Matrix3x2<f64>,
    range: f64,
    /// The minimum and maximum corners of the pixels to use.
    window: [Point; 2],
}

/// The ground that a frame shows, in the world.
pub(super) struct Footprint {
    pub bounds: [Point; 2],
    pub centre: Point,
}

impl<'a> GroundProjection<'a> {
    pub fn new(pose: &'a RoverPose, picture: &Picture, settings: &MosaicSettings) -> Result<Self, InvalidInput> {
        let rover = match Rover::named(pose.rover()) {
            Some(rover) => rover,
            None if settings.camera_height.is_some() => Rover::UNKNOWN,
            None => {
                let problem = format!("is {:?}, whose shape is not known; give the camera's height", pose.rover());
                return Err(InvalidInput::new("the rover", problem));
            }
        };

        let [w, x, y, z] = pose.attitude();
        let site_from_rover = UnitQuaternion::from_quaternion(Quaternion::new(w, x, y, z));
        let [north, east, down] = [0, 1, 2].map(|axis| site_from_rover.inverse() * Vector3::ith(axis, 1.0));
        InvalidInput::check("the rover's tilt in degrees", down.z.min(1.0).acos().to_degrees(), 0.0..=60.0)?;

        let normal = if settings.ground == Ground::Level { down } else { Vector3::z() };
        let camera = Vector3::from(pose.camera().centre());
        let height = settings.camera_height.unwrap_or_else(|| normal.dot(&(Vector3::z() * rover.ground - camera)));
        InvalidInput::check("the camera's height", height, 0.05..=100.0)?;

        // This vector points straight down, and is as long as it takes to come one metre nearer to the ground plane.
        let plumb = down / normal.dot(&down);
        let in_site = site_from_rover * camera + Vector3::from(pose.position());
        let [first, last] = picture.bounds();
        Ok(Self {
            camera: pose.camera(),
            rover,
            camera_position: Point::new(in_site.y, in_site.x),
            ground_below: camera + plumb * height,
            slope: Matrix3x2::from_columns(&[east, north].map(|direction| direction - plumb * normal.dot(&direction))),
            range: settings.range,
            window: [first.add_scalar(EDGE_MARGIN), last.add_scalar(-EDGE_MARGIN)],
        })
    }

    /// The ground's point in the rover's frame, and its pixel, if the frame shows it.
    fn project_point(&self, world: Point) -> Option<(Vector3<f64>, Point)> {
        let offset = world - self.camera_position;
        if offset.norm_squared() > self.range.powi(2) {
            return None;
        }

        let point = self.ground_below + self.slope * offset;
        let pixel = Point::from(self.camera.project(point.into())?);
        let is_inside = (0..2).all(|axis| (self.window[0][axis]..=self.window[1][axis]).contains(&pixel[axis]));
        (is_inside && !self.rover.hides(self.camera.centre().into(), point)).then_some((point, pixel))
    }

    pub fn footprint(&self) -> Option<Footprint> {
        let in_range = [self.camera_position.add_scalar(-self.range), self.camera_position.add_scalar(self.range)];
        let seen: Vec<Point> =
            grid(in_range, [FOOTPRINT_GRID; 2]).filter(|&world| self.project_point(world).is_some()).collect();
        let [low, high] = bounds(seen.iter().copied())?;

        // A corner of the footprint can reach between the grid's points.
        let margin = 4.0 * self.range / FOOTPRINT_GRID as f64;
        let centre = seen.iter().sum::<Point>() / seen.len() as f64;
        Some(Footprint { bounds: [low.add_scalar(-margin), high.add_scalar(margin)], centre })
    }
}

/// A [`GroundProjection`] from the cells of a map.
pub(super) struct CellProjection<'a> {
    pub projection: GroundProjection<'a>,
    /// The centre of the top-left cell in the world.
    pub first_cell: Point,
    pub resolution: f64,
}

impl Projection for CellProjection<'_> {
    fn project(&self, cell: Point) -> Option<ProjectedCell> {
        let GroundProjection { camera, slope, .. } = &self.projection;
        let (point, pixel) =
            self.projection.project_point(self.first_cell + Point::new(cell.x, -cell.y) * self.resolution)?;
        let derivative = |axis| Some(Point::from(camera.project((point + slope.column(axis) * 1e-4).into())?) - pixel);
        let jacobian = Matrix2::from_columns(&[derivative(0)?, derivative(1)?]) * (self.resolution / 1e-4);

        let density = jacobian.determinant().abs();
        // An oblique cell is a long, thin shape in the image. This step lies between its width and its length, to
        // balance blur against aliasing.
        let step = density.sqrt().max(jacobian.norm() / 2.0);
        Some(ProjectedCell { pixel, density, step, off_axis: -4.0 * camera.off_axis_cosine(point.into()).ln() })
    }
}
