//! Scores paths through a fixed set of candidate measurement locations (*sites*) under a Gaussian process, on the CPU.
//! The *targets* are the points whose variance the measurements should reduce. Each site's covariances with the
//! training points are *whitened* (multiplied by the inverse Cholesky factor) once, and shared by all paths.

use rayon::prelude::*;

use super::{
    CHUNK, Posterior, Workspace, algebra,
    panels::{LANES, Panels, Row},
    prior::{self, Group},
};

/// The precomputed covariances of each site, which all paths through the site share.
pub struct SiteTable {
    /// The whitened covariances of each site in turn.
    whitened: Vec<f64>,
    /// For each site, its posterior covariance with each of the targets. Padding is 0.
    cross_covariances: Vec<Row>,
    targets: usize,
}

/// A thread's [`Workspace`] and its other scratch buffers.
#[derive(Default)]
struct Buffers {
    workspace: Workspace,
    points: Vec<f64>,
    cross_covariances: Panels,
}

impl SiteTable {
    pub fn new(posterior: &Posterior, sites: &[f64], targets: &[f64]) -> Self {
        let Posterior { level, kernel, .. } = posterior;
        let inputs = kernel.inputs();
        let mut whitened_targets = Panels::default();
        posterior.whiten(targets, &mut whitened_targets);
        let whiten_chunk = |whitened: &mut Panels, sites: &[f64]| {
            let count = sites.len() / inputs;
            let mut group = Group::new(inputs);
            posterior.whiten(sites, whitened);

            let mut cross_covariances = Panels::zeros(count, targets.len() / inputs);
            for panel in 0..cross_covariances.count {
                let out = cross_covariances.panel_mut(panel);
                prior::covariances(*level, kernel, sites, group.select(targets, panel), out);
                algebra::subtract_products(*level, whitened, whitened_targets.panel(panel), out);
                let used = (targets.len() / inputs - panel * LANES).min(LANES);
                out.iter_mut().for_each(|row| row.0[used..].fill(0.0));
            }

            let by_site = |site: usize| {
                (0..cross_covariances.count).map(|panel| cross_covariances.panel(panel)[site]).collect::<Vec<_>>()
            };
            let whitened: Vec<f64> =
                (0..count).flat_map(|site| whitened.column(site).take(posterior.factor.size)).collect();
            (whitened, (0..count).flat_map(by_site).collect::<Vec<_>>())
        };

        let (whitened, cross_covariances): (Vec<_>, Vec<_>) =
            sites.par_chunks(CHUNK * inputs).map_init(Panels::default, whiten_chunk).unzip();
        Self {
            whitened: whitened.concat(),
            cross_covariances: cross_covariances.concat(),
            targets: targets.len() / inputs,
        }
    }

    /// Each path's log-determinant, and the total variance of the targets that it explains.
    pub fn score(&self, posterior: &Posterior, sites: &[f64], paths: &[u32], length: usize) -> Vec<Option<[f64; 2]>> {
        let inputs = posterior.kernel.inputs();
        let size = posterior.factor.size;
        let score = |Buffers { workspace, points, cross_covariances }: &mut Buffers, path: &[u32]| {
            points.clear();
            points.extend(path.iter().flat_map(|&site| &sites[site as usize * inputs..][..inputs]));
            workspace.whitened.gather(size, path.iter().map(|&site| &self.whitened[site as usize * size..][..size]));
            let log_determinant = posterior.factor_path(points, workspace)?;

            cross_covariances.reshape(length, self.targets);
            for (index, &site) in path.iter().enumerate() {
                for (panel, row) in self.cross_covariances[site as usize * cross_covariances.count..]
                    [..cross_covariances.count]
                    .iter()
                    .enumerate()
                {
                    cross_covariances.rows[panel * cross_covariances.height + index] = *row;
                }
            }
            (0..cross_covariances.count)
                .for_each(|panel| cross_covariances.panel_mut(panel)[length..].fill(Row::default()));
            algebra::whiten(posterior.level, &workspace.covariance, cross_covariances);
            Some([log_determinant, algebra::sum_of_squares(posterior.level, cross_covariances)])
        };
        paths.par_chunks(length).map_init(Buffers::default, score).collect()
    }
}
