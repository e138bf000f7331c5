//! From clusters to visual objectives.

use std::collections::BTreeMap;

use viewcast_core::{Cloud, InvalidInput};
use viewcast_perception::clusters::Clusters;

use super::space::{Vec3, cell};

/// A cluster, or a piece of a large one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Objective {
    /// The centroid, in metres.
    pub position: [f64; 3],
    /// The cluster's number.
    pub cluster: u32,
    /// The numbers of its points.
    pub points: Vec<u32>,
}

/// An objective for each of a cloud's clusters. One that is longer than `piece_size` metres on any axis is cut by a
/// grid of such cubes, since its own centroid may lie far from any of it.
pub fn objectives(cloud: &Cloud, clusters: &Clusters, piece_size: f64) -> Result<Vec<Objective>, InvalidInput> {
    InvalidInput::check("piece_size", piece_size, 1e-3..=1e6)?;
    if clusters.labels.len() != cloud.points().len() {
        return Err(InvalidInput::new("the clusters", "must be those of the same cloud"));
    }
    let place = |point: u32| Vec3::from(cloud.points()[point as usize]);
    let mut members = BTreeMap::<u32, Vec<u32>>::new();
    for (point, cluster) in (0..).zip(&clusters.labels).filter_map(|(point, &label)| Some((point, label?))) {
        members.entry(cluster).or_default().push(point);
    }
    let mut found = Vec::new();
    for (cluster, points) in members {
        let corner =
            |pick: fn(&Vec3, &Vec3) -> Vec3| points.iter().fold(place(points[0]), |all, &it| pick(&all, &place(it)));
        let is_large = (corner(Vec3::sup) - corner(Vec3::inf)).max() > piece_size;
        let mut pieces = BTreeMap::<_, Vec<u32>>::new();
        for point in points {
            pieces.entry(is_large.then(|| cell(place(point), piece_size))).or_default().push(point);
        }
        found.extend(pieces.into_values().map(|points| {
            let offset =
                points.iter().map(|&point| place(point) - place(points[0])).sum::<Vec3>() / points.len() as f64;
            Objective { position: (place(points[0]) + offset).into(), cluster, points }
        }));
    }
    Ok(found)
}
