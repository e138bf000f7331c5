//! The information map of a search for rocks: a grid of how worthwhile each patch of ground is to look at. It starts
//! from a prior, falls where an image shows no rock, and rises around each new rock. The rover's path and the camera's
//! pointings are both planned on it.

use viewcast_core::{Grid, InvalidInput, Pointing, Pose, Raster, Rig, Transform};
use viewcast_engine::ergodic::Density;

use super::{ExploreSettings, Sighting};

/// The map has at least this many cells along a side, and along the range at which a rock is recognised.
const MIN_CELLS: usize = 100;
const MIN_CELLS_IN_SIGHT: f64 = 5.0;
/// The upper limit on the cells along a side that `MIN_CELLS` and `MIN_CELLS_IN_SIGHT` can require.
const MAX_CELLS: usize = 1000;
/// The fraction of the prior that ground keeps however often it is seen, so that the map never empties.
const MIN_PRIOR_FRACTION: f64 = 1e-3;

pub(super) struct InformationMap {
    grid: Grid,
    /// Each cell's prior, with a mean of 1.
    prior: Vec<f64>,
    /// The fraction of its prior that each cell has kept, and what detections have added to it.
    prior_fractions: Vec<f64>,
    detection_gains: Vec<f64>,
    rock_positions: Vec<[f64; 2]>,
    settings: ExploreSettings,
}

/// A cell within the camera's range, with its position in the body's frame.
pub(super) struct NearbyCell {
    cell: usize,
    pub point: [f64; 3],
    pub value: f64,
}

/// Returns a predicate for whether the image at `pointing` shows a point given in the rover's frame.
pub(super) fn in_image_test(rig: &Rig, pointing: Pointing) -> impl Fn([f64; 3]) -> bool {
    let camera_from_body = rig.body_from_camera(pointing).inverse();
    let camera = &rig.camera;
    let sides = [(0, camera.width()), (1, camera.height())].map(|(axis, pixels)| {
        [-0.5, pixels as f64 - 0.5].map(|edge| (edge - camera.centre()[axis]) / camera.focal()[axis])
    });
    move |point| {
        let in_camera = camera_from_body.apply(point);
        (0..2).all(|axis| {
            sides[axis][0] * in_camera[2] < in_camera[axis] && in_camera[axis] < sides[axis][1] * in_camera[2]
        })
    }
}

impl InformationMap {
    pub fn new(prior: &Raster, settings: &ExploreSettings) -> Result<Self, InvalidInput> {
        let prior_grid = prior.grid();
        let weights = Density::from_raster(prior)?;
        let wanted = prior_grid
            .extent()
            .map(|metres| ((MIN_CELLS_IN_SIGHT * metres / settings.sight).ceil() as usize).clamp(MIN_CELLS, MAX_CELLS));
        let grid = Grid::new(
            [0, 1].map(|axis| wanted[axis].max(prior_grid.size()[axis])),
            prior_grid.origin(),
            prior_grid.extent(),
        )?;

        let prior = (0..grid.cells())
            .map(|cell| prior_grid.cells() as f64 * weights.map_weight(prior_grid.cell_at(grid.centre(cell))))
            .collect();
        Ok(Self {
            grid,
            prior,
            prior_fractions: vec![1.0; grid.cells()],
            detection_gains: vec![0.0; grid.cells()],
            rock_positions: Vec::new(),
            settings: settings.clone(),
        })
    }

    pub fn raster(&self) -> Raster {
        let mut cells = 0..;
        Raster::from_fn(self.grid, |_| cells.next().map_or(0.0, |cell| self.value(cell)))
    }

    /// The cells within the camera's range that the body does not hide.
    pub fn cells_in_range(&self, pose: Pose) -> Vec<NearbyCell> {
        let ExploreSettings { rig, sight, .. } = &self.settings;
        let body_from_world = Transform::from(pose).inverse();
        let cells = self.cells_within([pose.x, pose.y], *sight).map(|(cell, _)| {
            let [x, y] = self.grid.centre(cell);
            NearbyCell { cell, point: body_from_world.apply([x, y, 0.0]), value: self.value(cell) }
        });
        cells.filter(|cell| !rig.hides([0.0, 0.0, rig.camera_height], cell.point, 0.0)).collect()
    }

    /// Lowers the information of the ground in an image that shows no rock.
    pub fn record_empty(&mut self, pose: Pose, pointing: Pointing) {
        let is_in_image = in_image_test(&self.settings.rig, pointing);
        for NearbyCell { cell, .. } in self.cells_in_range(pose).into_iter().filter(|cell| is_in_image(cell.point)) {
            self.prior_fractions[cell] =
                (self.prior_fractions[cell] * self.settings.empty_share).max(MIN_PRIOR_FRACTION);
            self.detection_gains[cell] *= self.settings.empty_share;
        }
    }

    /// Projects a rock's pixel onto level ground, no further off than it could be recognised, and raises the map there.
    pub fn record_rock(&mut self, pose: Pose, pointing: Pointing, pixel: [f64; 2]) -> Sighting {
        let &ExploreSettings { ref rig, sight, same_place, detection_weight, .. } = &self.settings;
        let [u, v] = [0, 1].map(|axis| (pixel[axis] - rig.camera.centre()[axis]) / rig.camera.focal()[axis]);
        let world_from_camera = Transform::from(pose) * rig.body_from_camera(pointing);
        let [east, north, up] = Transform { translation: [0.0; 3], ..world_from_camera }.apply([u, v, 1.0]);
        let depth = (rig.camera_height / (-up).max(1e-9)).min(sight / east.hypot(north));
        let position = [pose.x + depth * east, pose.y + depth * north];

        let is_repeat = self.rock_positions.iter().any(|[x, y]| (x - position[0]).hypot(y - position[1]) < same_place);
        if !is_repeat {
            self.rock_positions.push(position);
            for (cell, distance) in self.cells_within(position, same_place).collect::<Vec<_>>() {
                let gain = detection_weight * (1.0 - (distance / same_place).powi(2)).powi(2);
                self.detection_gains[cell] = self.detection_gains[cell].max(gain);
            }
        }
        Sighting { position, is_repeat }
    }

    fn value(&self, cell: usize) -> f64 {
        self.prior[cell] * self.prior_fractions[cell] + self.detection_gains[cell]
    }

    /// Each cell whose centre lies within `radius` of a position, with its distance.
    fn cells_within(&self, [x, y]: [f64; 2], radius: f64) -> impl Iterator<Item = (usize, f64)> {
        let grid = self.grid;
        let columns = self.grid.size()[0];
        let first = grid.cell_at([x - radius, y + radius]);
        let last = grid.cell_at([x + radius, y - radius]);
        let rows = first / columns..=last / columns;
        let cells =
            rows.flat_map(move |row| (first % columns..=last % columns).map(move |column| row * columns + column));
        let distances = cells.map(move |cell| (cell, (grid.centre(cell)[0] - x).hypot(grid.centre(cell)[1] - y)));
        distances.filter(move |&(_, distance)| distance <= radius)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const POSE: Pose = Pose { x: 30.0, y: 70.0, heading: std::f64::consts::FRAC_PI_2 };

    fn uniform() -> InformationMap {
        let prior = Raster::from_fn(Grid::new([1, 1], [0.0; 2], [100.0; 2]).unwrap(), |_| 9.0);
        InformationMap::new(&prior, &ExploreSettings::default()).unwrap()
    }

    fn at(information: &InformationMap, position: [f64; 2]) -> f64 {
        information.value(information.grid.cell_at(position))
    }

    #[test]
    fn only_the_ground_in_an_empty_image_falls() {
        let mut information = uniform();
        information.record_empty(POSE, Pointing { pan: 90f64.to_radians(), tilt: 0.5 });
        let fallen = information.settings.empty_share;
        assert_eq!([[26.5, 70.5], [26.5, 68.5]].map(|position| at(&information, position)), [fallen; 2]);
        assert_eq!([[24.5, 70.5], [33.5, 70.5], [29.5, 73.5]].map(|position| at(&information, position)), [1.0; 3]);
    }

    #[test]
    fn a_detection_raises_its_place_once() {
        let mut information = uniform();
        let pointing = Pointing { pan: 0.0, tilt: (1.4f64 / 3.0).atan() };
        let first = information.record_rock(POSE, pointing, [319.5, 239.5]);
        assert!((first.position[0] - 30.0).hypot(first.position[1] - 73.0) < 1e-9 && !first.is_repeat);
        let raised = information.raster();
        assert!(at(&information, first.position) > 3.0 && at(&information, [30.0, 77.0]) == 1.0);
        let in_the_sky = information.record_rock(POSE, pointing, [319.5, 0.0]);
        assert!((in_the_sky.position[1] - 75.0).abs() < 1e-9 && in_the_sky.is_repeat && information.raster() == raised);
        information.record_empty(POSE, pointing);
        assert_eq!(2.0 * at(&information, first.position), raised.values()[raised.grid().cell_at(first.position)]);
    }
}
