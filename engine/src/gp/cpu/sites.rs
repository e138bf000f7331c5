//! Paths through sites that are whitened once.

use rayon::prelude::*;

use super::{
    Posterior, STRETCH, Workspace, algebra,
    panels::{LANES, Panels, Row},
    prior::{self, Group},
};

pub struct SiteTable {
    /// A site's whitened covariances after another's.
    white: Vec<f64>,
    /// For each site, its posterior covariance with each of the targets. Padding is 0.
    crosses: Vec<Row>,
    targets: usize,
}

/// What a thread needs beside a [`Workspace`].
#[derive(Default)]
struct Buffers {
    workspace: Workspace,
    points: Vec<f64>,
    crosses: Panels,
}

impl SiteTable {
    pub fn new(posterior: &Posterior, sites: &[f64], targets: &[f64]) -> Self {
        let Posterior { level, kernel, .. } = posterior;
        let inputs = kernel.inputs();
        let mut white_targets = Panels::default();
        posterior.whiten(targets, &mut white_targets);
        let stretch = |white: &mut Panels, sites: &[f64]| {
            let count = sites.len() / inputs;
            let mut group = Group::new(inputs);
            posterior.whiten(sites, white);
            let mut crosses = Panels::zeros(count, targets.len() / inputs);
            for panel in 0..crosses.count {
                let out = crosses.panel_mut(panel);
                prior::covariances(*level, kernel, sites, group.select(targets, panel), out);
                algebra::subtract_products(*level, white, white_targets.panel(panel), out);
                let used = (targets.len() / inputs - panel * LANES).min(LANES);
                out.iter_mut().for_each(|row| row.0[used..].fill(0.0));
            }
            let by_site = |site: usize| (0..crosses.count).map(|panel| crosses.panel(panel)[site]).collect::<Vec<_>>();
            let white: Vec<f64> = (0..count).flat_map(|site| white.column(site).take(posterior.factor.size)).collect();
            (white, (0..count).flat_map(by_site).collect::<Vec<_>>())
        };
        let (white, crosses): (Vec<_>, Vec<_>) =
            sites.par_chunks(STRETCH * inputs).map_init(Panels::default, stretch).unzip();
        Self { white: white.concat(), crosses: crosses.concat(), targets: targets.len() / inputs }
    }

    /// Each path's log-determinant, and the variance of the targets that it explains in all.
    pub fn score(&self, posterior: &Posterior, sites: &[f64], paths: &[u32], length: usize) -> Vec<Option<[f64; 2]>> {
        let inputs = posterior.kernel.inputs();
        let size = posterior.factor.size;
        let score = |Buffers { workspace, points, crosses }: &mut Buffers, path: &[u32]| {
            points.clear();
            points.extend(path.iter().flat_map(|&site| &sites[site as usize * inputs..][..inputs]));
            workspace.white.gather(size, path.iter().map(|&site| &self.white[site as usize * size..][..size]));
            let log_determinant = posterior.factor_path(points, workspace)?;

            crosses.reshape(length, self.targets);
            for (index, &site) in path.iter().enumerate() {
                for (panel, row) in self.crosses[site as usize * crosses.count..][..crosses.count].iter().enumerate() {
                    crosses.rows[panel * crosses.height + index] = *row;
                }
            }
            (0..crosses.count).for_each(|panel| crosses.panel_mut(panel)[length..].fill(Row::default()));
            algebra::whiten(posterior.level, &workspace.covariance, crosses);
            Some([log_determinant, algebra::sum_of_squares(posterior.level, crosses)])
        };
        paths.par_chunks(length).map_init(Buffers::default, score).collect()
    }
}
