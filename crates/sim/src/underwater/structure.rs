//! Turns the point cloud of an underwater structure into a surface of small discs, so that its near side can hide its
//! far side from a simulated range sensor.

use std::{num::NonZero, sync::Arc};

use kiddo::{ImmutableKdTree, SquaredEuclidean};
use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;
use viewcast_core::{Cloud, InvalidInput};

type Metric = SquaredEuclidean<f64>;

/// Each disc is fitted to a point and its eight nearest neighbours.
const NEIGHBOURS: NonZero<usize> = NonZero::new(9).unwrap();
/// A disc's radius, as a fraction of the distance to the furthest of those neighbours. With points at random, 0.2% of
/// rays pass between the discs.
const RELATIVE_DISC_RADIUS: f64 = 0.9;
/// A point whose disc would have a radius above this many metres is an outlier, and hides nothing.
const MAX_DISC_RADIUS: f64 = 0.5;

/// A point cloud as something solid. Each point is the centre of a disc that is fitted to its neighbours, and hides
/// what is behind it.
#[derive(Clone)]
pub struct Structure(Arc<Parts>);

struct Parts {
    cloud: Cloud,
    tree: ImmutableKdTree<f64, 3>,
    discs: Vec<Disc>,
}

#[derive(Clone, Copy)]
pub(super) struct Disc {
    pub normal: Vector3<f32>,
    pub radius: f32,
}

impl Structure {
    /// Fits the discs. The cloud must have at least one point.
    pub fn new(cloud: Cloud) -> Result<Self, InvalidInput> {
        let points = cloud.points();
        if points.is_empty() {
            return Err(InvalidInput::new("the cloud", "has no points"));
        }
        let index = |points: &[[f64; 3]]| {
            let tree = ImmutableKdTree::<f64, 3>::new_from_slice(points);
            tree.map_err(|error| InvalidInput::new("the cloud", format!("cannot be indexed: {error}")))
        };

        // Meshes repeat a vertex for each face, and copies would shrink its disc.
        let mut distinct = points.to_vec();
        distinct.par_sort_unstable_by_key(|point| point.map(f64::to_bits));
        distinct.dedup();
        let distinct_tree = index(&distinct)?;
        let discs = points.par_iter().map(|point| disc(&distinct_tree, &distinct, point)).collect();
        Ok(Self(Arc::new(Parts { tree: index(points)?, discs, cloud })))
    }

    /// The structure's points.
    pub fn cloud(&self) -> &Cloud {
        &self.0.cloud
    }

    /// The z of its lowest point. Outliers, such as a SLAM map's stray points, count only if there is nothing else.
    pub fn lowest(&self) -> f64 {
        let points = || self.0.cloud.points().iter().zip(&self.0.discs);
        let surface = points().filter(|(_, disc)| disc.radius > 0.0).map(|(point, _)| point[2]).reduce(f64::min);
        surface.unwrap_or_else(|| points().map(|(point, _)| point[2]).fold(f64::INFINITY, f64::min))
    }

    /// The distance in metres from a line segment to the nearest point. It is quick for a short segment.
    pub fn distance(&self, from: [f64; 3], to: [f64; 3]) -> f64 {
        let start = Vector3::from(from);
        let step = Vector3::from(to) - Vector3::from(from);
        let middle = (start + step / 2.0).into();
        let bound = self.0.tree.query(&middle).nearest_one::<Metric>().execute().distance.sqrt();

        let gap = |(point, _): (usize, Disc)| {
            let offset = Vector3::from(self.0.cloud.points()[point]) - start;
            (offset - step * (offset.dot(&step) / step.norm_squared().max(1e-30)).clamp(0.0, 1.0)).norm()
        };
        self.within(middle, bound + step.norm() / 2.0).map(gap).fold(bound, f64::min)
    }

    /// The index and the disc of each point within `max_distance`.
    pub(super) fn within(&self, centre: [f64; 3], max_distance: f64) -> impl Iterator<Item = (usize, Disc)> {
        let found = self.0.tree.query(&centre).within::<Metric>(max_distance * max_distance).unsorted().execute();
        found.into_iter().map(|near| (near.item as usize, self.0.discs[near.item as usize]))
    }
}

/// Fits a disc to a point's neighbours. Its normal is the direction in which they vary least.
fn disc(tree: &ImmutableKdTree<f64, 3>, points: &[[f64; 3]], point: &[f64; 3]) -> Disc {
    let near = tree.query(point).nearest_n::<Metric>(NEIGHBOURS).execute();
    let offsets =
        || near.iter().map(|neighbour| Vector3::from(points[neighbour.item as usize]) - Vector3::from(*point));
    let mean = offsets().sum::<Vector3<f64>>() / near.len() as f64;
    let scatter: Matrix3<f64> = offsets().map(|offset| (offset - mean) * (offset - mean).transpose()).sum();
    let radius = RELATIVE_DISC_RADIUS * offsets().map(|offset| offset.norm()).fold(0.0, f64::max);

    match scatter.try_symmetric_eigen(1e-9, 100).filter(|_| radius <= MAX_DISC_RADIUS) {
        Some(axes) => Disc {
            normal: axes.eigenvectors.column(axes.eigenvalues.imin()).into_owned().cast(),
            radius: radius as f32,
        },
        None => Disc { normal: Vector3::z(), radius: 0.0 },
    }
}

impl std::fmt::Debug for Structure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Structure").field(self.cloud()).finish()
    }
}
