//! Turns the clusters of a point cloud into objectives: the points of a structure that the inspection planner tries to
//! keep in view of the vehicle's sensors.

use std::collections::BTreeMap;

use viewcast_core::{Cloud, InvalidInput};
use viewcast_perception::clusters::Clusters;

use super::space::{Vec3, voxel};

/// A cluster, or a piece of a large one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Objective {
    /// The centroid, in metres.
    pub position: [f64; 3],
    /// The cluster's label.
    pub cluster: u32,
    /// The indices of its points in the cloud.
    pub points: Vec<u32>,
}

/// Returns an objective for each cluster of a cloud. A cluster that is longer than `piece_size` metres on any axis is
/// cut into cubes of that side, since its centroid may lie far from all of its points.
pub fn objectives(cloud: &Cloud, clusters: &Clusters, piece_size: f64) -> Result<Vec<Objective>, InvalidInput> {
    InvalidInput::check("piece_size", piece_size, 1e-3..=1e6)?;
    if clusters.labels.len() != cloud.points().len() {
        return Err(InvalidInput::new("the clusters", "must be those of the same cloud"));
    }

    let mut members = BTreeMap::<u32, Vec<u32>>::new();
    for (point, label) in (0..).zip(&clusters.labels) {
        if let Some(cluster) = *label {
            members.entry(cluster).or_default().push(point);
        }
    }

    let position = |point: u32| Vec3::from(cloud.points()[point as usize]);
    let mut found = Vec::new();
    for (cluster, points) in members {
        let low = points.iter().fold(position(points[0]), |low, &point| low.inf(&position(point)));
        let high = points.iter().fold(position(points[0]), |high, &point| high.sup(&position(point)));
        let is_large = (high - low).max() > piece_size;

        let mut pieces = BTreeMap::<_, Vec<u32>>::new();
        for point in points {
            pieces.entry(is_large.then(|| voxel(position(point), piece_size))).or_default().push(point);
        }
        for points in pieces.into_values() {
            // Offsets from one point are averaged, so that large coordinates lose no precision.
            let first = position(points[0]);
            let offset = points.iter().map(|&point| position(point) - first).sum::<Vec3>() / points.len() as f64;
            found.push(Objective { position: (first + offset).into(), cluster, points });
        }
    }
    Ok(found)
}
