//! Brings images into the belief.

use std::f64::consts::SQRT_2;

use rayon::prelude::*;
use viewcast_core::{GreyImage, InvalidInput, Map, Pose, Rig, View};

use super::{
    Belief, Cell, Place, TILE, Tile,
    sight::{FromAbove, FromRover, Halvings, Outlook, Sight},
};

/// Cells between the probes that find which tiles an image reaches, and how bright it is beside the map.
const PROBE_SPACING: usize = 8;
/// Fewer probes than this on known ground say nothing of the exposure.
const MIN_OVERLAP: usize = 50;
/// The share by which each gain is drawn back towards 1. New ground enters by an image's dim edge and is then matched
/// by its bright middle, so without this the map darkens along the drive.
const LEAK: f32 = 0.01;
/// An image from above was taken in another light, so it counts as if its pixels were this many times larger.
const FROM_ABOVE: f32 = 8.0;

impl Belief {
    /// Updates the cells that the rig's left camera shows from `view`, apart from those that its own body hides.
    pub fn fuse(&mut self, image: &GreyImage, rig: &Rig, view: &View) -> Result<(), InvalidInput> {
        rig.validate().and(view.validate())?;
        if (image.width(), image.height()) != (rig.camera.width(), rig.camera.height()) {
            return Err(InvalidInput::new("the image", format!("is {image:?}, which is not the camera's size")));
        }
        let outlook = Outlook::new(rig, view, self.settings.range);
        let sight = FromRover { outlook, image: Halvings::new(image), cell: self.settings.resolution };
        self.gain = self.take_in(&sight, [view.x, view.y], self.gain, |_, area| Some(area));
        Ok(())
    }

    /// Fills unknown cells within range of `near` from an orbital or copter image. `map_from_world` is the pose of the
    /// world's origin in that image's own frame.
    pub fn fill_from(&mut self, map: &Map, map_from_world: Pose, near: [f64; 2]) -> Result<(), InvalidInput> {
        for [x, y, heading] in [[map_from_world.x, map_from_world.y, map_from_world.heading], [near[0], near[1], 0.0]] {
            View::new(x, y, heading, 0.0, 0.0).validate()?;
        }
        // Whole tiles are filled, out to the corners of a square.
        let cell = self.settings.resolution;
        let sight =
            FromAbove::new(map, map_from_world, near, SQRT_2 * (self.settings.range + TILE as f64 * cell), cell);
        let least = (cell * cell) as f32;
        self.take_in(&sight, near, 1.0, |cell, area| {
            cell.variance.is_infinite().then_some(FROM_ABOVE * area.max(least))
        });
        Ok(())
    }

    /// Whether an image from `view` would update a place.
    #[doc(hidden)]
    pub fn would_see<'a>(&self, rig: &'a Rig, view: &View) -> impl Fn([f64; 2]) -> bool + use<'a> {
        let outlook = Outlook::new(rig, view, self.settings.range);
        move |place| outlook.find(place).is_some()
    }

    /// `area` gives the footprint to weigh a cell's update by, or none to leave it. Returns the image's gain.
    fn take_in(
        &mut self,
        sight: &impl Sight,
        near: [f64; 2],
        gain: f32,
        area: impl Fn(&Cell, f32) -> Option<f32> + Sync,
    ) -> f32 {
        let [first, last] = [-1.0, 1.0].map(|way| self.place_of(near.map(|metres| metres + way * self.settings.range)));
        let places = (first[0]..=last[0]).flat_map(|x| (first[1]..=last[1]).map(move |y| [x, y]));
        let resolution = self.settings.resolution;
        let reached: Vec<Place> =
            places.filter(|&place| probes().any(|at| sight.at(centre(place, at, resolution)).is_some())).collect();
        let gain = self.gain_of(sight, &reached).unwrap_or(gain);
        for &place in &reached {
            self.tiles.entry(place).or_insert_with(|| Tile { cells: vec![Cell::UNKNOWN; TILE * TILE], revision: 0 });
        }

        self.revision += 1;
        let [pixel_noise, process] =
            [self.settings.pixel_noise, self.settings.process_noise].map(|it| (it * it) as f32);
        let revision = self.revision;
        let per_area = resolution.powi(-2) as f32;
        self.tiles.par_iter_mut().filter(|(place, _)| reached.contains(place)).for_each(|(&place, tile)| {
            for (at, cell) in tile.cells.iter_mut().enumerate() {
                let Some((grey, footprint)) = sight.at(centre(place, at, resolution)) else { continue };
                let Some(footprint) = area(cell, footprint) else { continue };
                // A far or oblique pixel is the mean of many cells, and says little of any one.
                cell.update(gain * grey, pixel_noise * (footprint * per_area).max(1.0).powi(2), process);
                tile.revision = revision;
            }
        });
        self.drop_furthest_from(near);
        gain
    }

    /// What makes the image as bright as the map where they overlap.
    fn gain_of(&self, sight: &impl Sight, places: &[Place]) -> Option<f32> {
        let mut believed = 0.0;
        let mut seen = 0.0;
        let mut count = 0;
        for (&place, tile) in places.iter().filter_map(|place| self.tiles.get_key_value(place)) {
            for at in probes().filter(|&at| tile.cells[at].variance.is_finite()) {
                if let Some((grey, _)) = sight.at(centre(place, at, self.settings.resolution)) {
                    believed = believed + tile.cells[at].mean;
                    seen = seen + grey;
                    count = count + 1;
                }
            }
        }
        let gain = (count >= MIN_OVERLAP && seen > 0.0).then(|| (believed / seen).clamp(0.125, 8.0))?;
        Some(gain * gain.recip().clamp(1.0 - LEAK, 1.0 + LEAK))
    }
}

fn probes() -> impl Iterator<Item = usize> {
    let lines = || (0..TILE).step_by(PROBE_SPACING).chain([TILE - 1]);
    lines().flat_map(move |row| lines().map(move |column| row * TILE + column))
}

#[inline]
fn centre(place: Place, at: usize, resolution: f64) -> [f64; 2] {
    [(place[0], at % TILE), (place[1], at / TILE)]
        .map(|(tile, cell)| ((tile * TILE as i64 + cell as i64) as f64 + 0.5) * resolution)
}
