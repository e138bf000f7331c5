use std::{num::NonZero, sync::Arc};

use kiddo::{ImmutableKdTree, SquaredEuclidean};
use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;
use viewcast_core::{Cloud, InvalidInput};

type Metric = SquaredEuclidean<f64>;

/// A point and the eight nearest to it give the surface there.
const NEIGHBOURS: NonZero<usize> = NonZero::new(9).unwrap();
/// A disc's radius, as a share of the distance to the last of those. Among points at random, 0.2% of rays get through.
const COVER: f64 = 0.9;
/// Metres. A point whose disc would be wider is a speck, and hides nothing.
const WIDEST: f64 = 0.5;

/// A cloud as something solid. Each point is the middle of a disc that lies among its neighbours, and hides what is
/// behind.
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
    /// The cloud must have a point.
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
        let apart = index(&distinct)?;
        let discs = points.par_iter().map(|point| disc(&apart, &distinct, point)).collect();
        Ok(Self(Arc::new(Parts { tree: index(points)?, discs, cloud })))
    }

    /// Its points.
    pub fn cloud(&self) -> &Cloud {
        &self.0.cloud
    }

    /// The z of its lowest point. Specks, such as a SLAM map's strays, count only if there is nothing else.
    pub fn lowest(&self) -> f64 {
        let points = || self.0.cloud.points().iter().zip(&self.0.discs);
        let surface = points().filter(|(_, disc)| disc.radius > 0.0).map(|(point, _)| point[2]).reduce(f64::min);
        surface.unwrap_or_else(|| points().map(|(point, _)| point[2]).fold(f64::INFINITY, f64::min))
    }

    /// Metres from the straight way between two places to the nearest point. It is quick for a short way.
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

    /// The number and the disc of each point within `reach`.
    pub(super) fn within(&self, place: [f64; 3], reach: f64) -> impl Iterator<Item = (usize, Disc)> {
        let found = self.0.tree.query(&place).within::<Metric>(reach * reach).unsorted().execute();
        found.into_iter().map(|near| (near.item as usize, self.0.discs[near.item as usize]))
    }
}

fn disc(tree: &ImmutableKdTree<f64, 3>, points: &[[f64; 3]], point: &[f64; 3]) -> Disc {
    let near = tree.query(point).nearest_n::<Metric>(NEIGHBOURS).execute();
    let offsets = || near.iter().map(|it| Vector3::from(points[it.item as usize]) - Vector3::from(*point));
    let mean = offsets().sum::<Vector3<f64>>() / near.len() as f64;
    let spread: Matrix3<f64> = offsets().map(|offset| (offset - mean) * (offset - mean).transpose()).sum();
    let radius = COVER * offsets().map(|offset| offset.norm()).fold(0.0, f64::max);
    match spread.try_symmetric_eigen(1e-9, 100).filter(|_| radius <= WIDEST) {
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
