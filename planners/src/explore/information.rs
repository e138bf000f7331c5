//! The body's map of where information is likely, and how images change it.

use viewcast_core::{Grid, InvalidInput, Pointing, Pose, Raster, Rig, Transform};
use viewcast_engine::ergodic::Density;

use super::{ExploreSettings, Sighting};

/// The fewest cells along a side, and along the distance from which a rock is recognised.
const CELLS: usize = 100;
const CELLS_IN_SIGHT: f64 = 5.0;
/// The most along a side that those ask for.
const MAX_CELLS: usize = 1000;
/// The share of the prior that ground keeps however often it is seen, so that the map never empties.
const MIN_SHARE: f64 = 1e-3;

pub(super) struct Information {
    grid: Grid,
    /// With a mean of 1.
    prior: Vec<f64>,
    /// The share of that which each cell has kept, and what detections have added.
    kept: Vec<f64>,
    raised: Vec<f64>,
    places: Vec<[f64; 2]>,
    settings: ExploreSettings,
}

/// A cell within sight, and where it lies in the body's frame.
pub(super) struct Near {
    cell: usize,
    pub point: [f64; 3],
    pub value: f64,
}

/// Tells which points of the body's frame an image shows.
pub(super) fn shows(rig: &Rig, pointing: Pointing) -> impl Fn([f64; 3]) -> bool {
    let camera_from_body = rig.body_from_camera(pointing).inverse();
    let camera = &rig.camera;
    let sides = [(0, camera.width()), (1, camera.height())].map(|(axis, pixels)| {
        [-0.5, pixels as f64 - 0.5].map(|edge| (edge - camera.centre()[axis]) / camera.focal()[axis])
    });
    move |point| {
        let seen = camera_from_body.apply(point);
        (0..2).all(|axis| sides[axis][0] * seen[2] < seen[axis] && seen[axis] < sides[axis][1] * seen[2])
    }
}

impl Information {
    pub fn new(prior: &Raster, settings: &ExploreSettings) -> Result<Self, InvalidInput> {
        let own = prior.grid();
        let weights = Density::from_raster(prior)?;
        let wanted = own
            .extent()
            .map(|metres| ((CELLS_IN_SIGHT * metres / settings.sight).ceil() as usize).clamp(CELLS, MAX_CELLS));
        let grid = Grid::new([0, 1].map(|axis| wanted[axis].max(own.size()[axis])), own.origin(), own.extent())?;
        let [columns, rows] = own.size();
        let share = |cell: usize| weights.weights()[cell % columns * rows + rows - 1 - cell / columns];
        let prior = (0..grid.cells()).map(|cell| own.cells() as f64 * share(own.cell_at(grid.centre(cell)))).collect();
        let [kept, raised] = [1.0, 0.0].map(|value| vec![value; grid.cells()]);
        Ok(Self { grid, prior, kept, raised, places: Vec::new(), settings: settings.clone() })
    }

    pub fn raster(&self) -> Raster {
        let mut cells = 0..;
        Raster::from_fn(self.grid, |_| cells.next().map_or(0.0, |cell| self.value(cell)))
    }

    /// The cells within sight that the body does not hide.
    pub fn near(&self, pose: Pose) -> Vec<Near> {
        let ExploreSettings { rig, sight, .. } = &self.settings;
        let body_from_world = Transform::from(pose).inverse();
        let near = self.within([pose.x, pose.y], *sight).map(|(cell, _)| {
            let [x, y] = self.grid.centre(cell);
            Near { cell, point: body_from_world.apply([x, y, 0.0]), value: self.value(cell) }
        });
        near.filter(|near| !rig.hides([0.0, 0.0, rig.camera_height], near.point, 0.0)).collect()
    }

    /// Lowers the ground of an image with no rock.
    pub fn saw_nothing(&mut self, pose: Pose, pointing: Pointing) {
        let shows = shows(&self.settings.rig, pointing);
        for Near { cell, .. } in self.near(pose).into_iter().filter(|near| shows(near.point)) {
            self.kept[cell] = (self.kept[cell] * self.settings.empty_share).max(MIN_SHARE);
            self.raised[cell] *= self.settings.empty_share;
        }
    }

    /// Places a pixel's rock on level ground, no further off than it could be recognised, and raises the map there.
    pub fn saw_rock(&mut self, pose: Pose, pointing: Pointing, pixel: [f64; 2]) -> Sighting {
        let &ExploreSettings { ref rig, sight, same_place, detection_weight, .. } = &self.settings;
        let [u, v] = [0, 1].map(|axis| (pixel[axis] - rig.camera.centre()[axis]) / rig.camera.focal()[axis]);
        let [east, north, up] =
            Transform { translation: [0.0; 3], ..Transform::from(pose) * rig.body_from_camera(pointing) }
                .apply([u, v, 1.0]);
        let depth = (rig.camera_height / (-up).max(1e-9)).min(sight / east.hypot(north));
        let position = [pose.x + depth * east, pose.y + depth * north];
        let is_repeat = self.places.iter().any(|[x, y]| (x - position[0]).hypot(y - position[1]) < same_place);
        if !is_repeat {
            self.places.push(position);
            for (cell, distance) in self.within(position, same_place).collect::<Vec<_>>() {
                self.raised[cell] =
                    self.raised[cell].max(detection_weight * (1.0 - (distance / same_place).powi(2)).powi(2));
            }
        }
        Sighting { position, is_repeat }
    }

    fn value(&self, cell: usize) -> f64 {
        self.prior[cell] * self.kept[cell] + self.raised[cell]
    }

    /// Each cell whose centre lies within `reach` of a place, and how far off it is.
    fn within(&self, [x, y]: [f64; 2], reach: f64) -> impl Iterator<Item = (usize, f64)> {
        let grid = self.grid;
        let columns = self.grid.size()[0];
        let [first, last] = [[x - reach, y + reach], [x + reach, y - reach]].map(|corner| grid.cell_at(corner));
        let rows = first / columns..=last / columns;
        let cells =
            rows.flat_map(move |row| (first % columns..=last % columns).map(move |column| row * columns + column));
        let distances = cells.map(move |cell| (cell, (grid.centre(cell)[0] - x).hypot(grid.centre(cell)[1] - y)));
        distances.filter(move |&(_, distance)| distance <= reach)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const POSE: Pose = Pose { x: 30.0, y: 70.0, heading: std::f64::consts::FRAC_PI_2 };

    fn uniform() -> Information {
        let prior = Raster::from_fn(Grid::new([1, 1], [0.0; 2], [100.0; 2]).unwrap(), |_| 9.0);
        Information::new(&prior, &ExploreSettings::default()).unwrap()
    }

    fn at(information: &Information, place: [f64; 2]) -> f64 {
        information.value(information.grid.cell_at(place))
    }

    #[test]
    fn only_the_ground_in_an_empty_image_falls() {
        let mut information = uniform();
        information.saw_nothing(POSE, Pointing { pan: 90f64.to_radians(), tilt: 0.5 });
        let fallen = information.settings.empty_share;
        assert_eq!([[26.5, 70.5], [26.5, 68.5]].map(|place| at(&information, place)), [fallen; 2]);
        assert_eq!([[24.5, 70.5], [33.5, 70.5], [29.5, 73.5]].map(|place| at(&information, place)), [1.0; 3]);
    }

    #[test]
    fn a_detection_raises_its_place_once() {
        let mut information = uniform();
        let pointing = Pointing { pan: 0.0, tilt: (1.4f64 / 3.0).atan() };
        let first = information.saw_rock(POSE, pointing, [319.5, 239.5]);
        assert!((first.position[0] - 30.0).hypot(first.position[1] - 73.0) < 1e-9 && !first.is_repeat);
        let raised = information.raster();
        assert!(at(&information, first.position) > 3.0 && at(&information, [30.0, 77.0]) == 1.0);
        let in_the_sky = information.saw_rock(POSE, pointing, [319.5, 0.0]);
        assert!((in_the_sky.position[1] - 75.0).abs() < 1e-9 && in_the_sky.is_repeat && information.raster() == raised);
        information.saw_nothing(POSE, pointing);
        assert_eq!(2.0 * at(&information, first.position), raised.values()[raised.grid().cell_at(first.position)]);
    }
}
