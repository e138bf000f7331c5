//! The obstacles that the rover knows of: those it was given, and the tall things that it has seen nearby.

use std::collections::BTreeMap;

use viewcast_core::Transform;

use super::DriveSettings;
use crate::{geometry::distance, route::Obstacle};

/// Shares of the camera's height: a cell's width, and the ranges within which points are trusted and cells are kept.
const CELL: f64 = 0.18;
const TRUSTED: f64 = 3.5;
const KEPT: f64 = 20.0;
/// The ground under a point is no higher than the lowest point within this share, so a hillside is no obstacle.
const FOOT: f64 = 0.5;
/// A tall point may be a false match, and so may its neighbour.
const SIGHTINGS: u32 = 3;

pub(super) struct Obstacles {
    given: Vec<Obstacle>,
    sightings: BTreeMap<[i64; 2], u32>,
    camera_height: f64,
    tall: f64,
}

impl Obstacles {
    pub fn new(given: Vec<Obstacle>, settings: &DriveSettings) -> Self {
        Self {
            given,
            sightings: BTreeMap::new(),
            camera_height: settings.rig.camera_height,
            tall: settings.obstacle_height,
        }
    }

    /// `points` are in the body's frame.
    pub fn note(&mut self, points: &[[f64; 3]], world_from_body: &Transform) {
        let (cell, height) = (CELL * self.camera_height, self.camera_height);
        let is_tall = |&&[x, y, z]: &&[f64; 3]| {
            let is_foot = |foot: &[f64; 3]| z - foot[2] > self.tall && (foot[0] - x).hypot(foot[1] - y) < FOOT * height;
            z > self.tall && x.hypot(y) < TRUSTED * height && points.iter().any(is_foot)
        };
        for point in points.iter().filter(is_tall) {
            let [x, y, _] = world_from_body.apply(*point).map(|metres| (metres / cell).round() as i64);
            *self.sightings.entry([x, y]).or_default() += 1;
        }
        let [x, y, _] = world_from_body.translation;
        self.sightings.retain(|place, _| distance(place.map(|index| index as f64 * cell), [x, y]) < KEPT * height);
    }

    pub fn all(&self) -> Vec<Obstacle> {
        let cell = CELL * self.camera_height;
        let seen = self.sightings.iter().filter(|&(_, &count)| count >= SIGHTINGS);
        let discs = seen.map(|(place, _)| Obstacle { centre: place.map(|index| index as f64 * cell), radius: cell });
        discs.chain(self.given.iter().copied()).collect()
    }
}
