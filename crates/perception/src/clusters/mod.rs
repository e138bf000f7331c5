//! Clusters a 3D point cloud by DBSCAN (Ester et al., 1996), with the same labels as scikit-learn.
//!
//! No neighbour lists are built. A k-d tree node that lies entirely within the radius is counted and merged as a unit,
//! so memory is linear, and a cloud in which all points are neighbours is the fastest case.

mod components;
mod tree;

use rayon::prelude::*;
use viewcast_core::{Cloud, InvalidInput, limits};

use self::tree::{Tree, distance_squared};

/// One rayon task counts the neighbours of at least this many points.
const MIN_POINTS_PER_TASK: usize = 1 << 15;

/// The cluster of each point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Clusters {
    /// `None` for noise. Clusters are numbered from 0, in the order of their first core points.
    pub labels: Vec<Option<u32>>,
    /// The number of clusters.
    pub count: usize,
}

/// Clusters a cloud. A point is a core point if at least `min_points`, including itself, lie within `radius` metres.
/// Core points within that radius of each other share a cluster, and any other point joins the lowest-numbered cluster
/// that has a core point within the radius.
///
/// The neighbours in a large cloud are counted on rayon's current pool.
pub fn dbscan(cloud: &Cloud, radius: f64, min_points: usize) -> Result<Clusters, InvalidInput> {
    InvalidInput::check("radius", radius, 1e-9..=limits::COORDINATE)?;
    InvalidInput::check("min_points", min_points as f64, 1.0..=limits::CLOUD_POINTS as f64)?;

    let all = Tree::new(cloud.points().iter().copied().zip(0..).collect());
    let radius_squared = radius * radius;
    let (cores, others): (Vec<_>, Vec<_>) = all
        .points
        .par_iter()
        .with_min_len(MIN_POINTS_PER_TASK)
        .partition(|(position, _)| all.count_within(*position, radius_squared, min_points) >= min_points);
    let cores = if others.is_empty() { all } else { Tree::new(cores) };

    let mut labels = vec![None; cloud.points().len()];
    for (&(_, index), component) in cores.points.iter().zip(components::labels(&cores, radius_squared)) {
        labels[index as usize] = Some(component);
    }

    // The clusters are renumbered in the order of their first core points in the cloud.
    let mut new_labels = vec![None; cores.points.len()];
    let mut count = 0;
    for label in labels.iter_mut().flatten() {
        *label = *new_labels[*label as usize].get_or_insert_with(|| {
            count += 1;
            count - 1
        });
    }

    // Each other point joins the lowest-numbered cluster that has a core point within the radius.
    for (position, index) in others {
        let mut lowest = None;
        cores.visit_within(position, radius_squared, &mut |near, _| {
            let near = near.iter().filter(|(core, _)| distance_squared(*core, position) <= radius_squared);
            lowest = near.filter_map(|&(_, core)| labels[core as usize]).chain(lowest).min();
            lowest != Some(0)
        });
        labels[index as usize] = lowest;
    }
    Ok(Clusters { labels, count: count as usize })
}
