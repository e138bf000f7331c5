//! The GPU backend of the Gaussian process, in f32. It returns `None` for any item that needs f64 or exceeds the GPU's
//! limits, and the caller computes those on the CPU.
//!
//! *Sites* are candidate measurement locations, and *targets* are the points whose variance matters. To *whiten* a
//! point is to multiply its covariances with the training points by their inverse Cholesky factor. A *quad* is four
//! values.

mod passes;

use std::sync::Arc;

use viewcast_shaders::{constants::GP_MAX_LENGTH, layouts::GpJob};

use self::passes::{BLOCK, Passes, Paths, SITES_PER_GROUP, Tile, Whitened};
use super::{
    Prediction,
    cpu::{Posterior, algebra, panels::LANES},
    precision::Normalisation,
};
use crate::{
    device::{Budget, Device, Queue, Submission},
    error::Result,
};

/// One Gaussian process's queue and buffers on the GPU.
pub(super) struct Stages {
    device: Arc<Device>,
    budget: Budget,
    normalisation: Normalisation,
    /// The prior variance. The shaders work with covariances divided by it.
    unit: f64,
    train: Vec<f32>,
    job: GpJob,
    queue: Queue,
    /// These are created on first use.
    passes: Option<Passes>,
    /// The whitened sites that paths may go through, and their largest normalised coordinate.
    loaded_sites: Option<(Whitened, f64)>,
}

impl Stages {
    pub fn new(device: Arc<Device>, budget: Budget, Posterior { kernel, train, factor, .. }: &Posterior) -> Self {
        let normalisation = Normalisation::new(kernel, train);
        let unit = kernel.prior_variance();
        let job = GpJob {
            inputs: kernel.inputs() as u32,
            terms: kernel.terms.len() as u32,
            constant: (kernel.constant / unit) as f32,
            noise: (kernel.noise / unit) as f32,
            train: factor.size as u32,
            train_quads: factor.size.div_ceil(4).max(1) as u32,
            ..GpJob::default()
        };

        let train = normalisation.normalise([&train[..]]);
        Self { device, budget, normalisation, unit, train, job, queue: Queue::new(), passes: None, loaded_sites: None }
    }

    pub fn log_determinants(
        &mut self,
        posterior: &Posterior,
        paths: &[&[f64]],
        length: usize,
    ) -> Result<Vec<Option<f64>>> {
        let per_submission = (self.sites_per_submission(length, 0) / length).min(self.paths_per_submission(length, 0));
        let log_scale = length as f64 * self.unit.ln();
        let found = self.run_each(
            posterior,
            paths,
            per_submission,
            |normalisation, extent| normalisation.f32_suffices_for_paths(extent, length),
            |passes, chunk| passes.paths(chunk.device, chunk.work, chunk.sites, Paths::InOrder(chunk.count), length),
        )?;
        Ok(found.into_iter().map(|found| valid_log_determinant(found?).map(|value| value + log_scale)).collect())
    }

    pub fn predict(
        &mut self,
        posterior: &Posterior,
        values: &[f64],
        points: &[&[f64]],
    ) -> Result<Vec<Option<Prediction>>> {
        let values = posterior.whiten_values(values);
        let unit = self.unit;
        let scale = values.iter().fold(f64::MIN_POSITIVE, |max, value| value.abs().max(max));
        let size = values.iter().map(|value| value * value).sum::<f64>().sqrt();

        let mut values: Vec<f32> = values.iter().map(|value| (value / scale) as f32).collect();
        values.resize(4 * self.job.train_quads as usize, 0.0);
        let found = self.run_each(
            posterior,
            points,
            self.sites_per_submission(1, 0),
            |normalisation, extent| normalisation.f32_suffices_for_prediction(extent, size),
            |passes, chunk| passes.moments(chunk.device, chunk.work, chunk.sites, &values, chunk.count),
        )?;
        let restore = |[mean, variance]: [f64; 2]| {
            (mean + variance)
                .is_finite()
                .then(|| Prediction { mean: mean * scale * unit.sqrt(), variance: variance.max(0.0) * unit })
        };
        Ok(found.into_iter().map(|found| restore(found?)).collect())
    }

    /// Uploads and whitens the sites for [`Self::score_sites`], if they fit on the GPU and f32 is precise enough.
    pub fn load_sites(&mut self, posterior: &Posterior, sites: &[f64], targets: &[f64]) -> Result<()> {
        let inputs = posterior.kernel.inputs();
        let [sites, targets] = [sites, targets].map(|points| self.normalisation.normalise([points]));
        let extent = self.normalisation.extent(&sites).max(self.normalisation.extent(&targets));
        self.loaded_sites = None;
        let count = (sites.len() + targets.len()) / inputs + 6;
        if count > self.sites_per_submission(0, targets.len() / inputs)
            || !self.normalisation.f32_suffices_for_paths(extent, 1)
        {
            return Ok(());
        }

        let (job, points) = self.lay_out(&sites, &targets);
        let mut loaded_sites = None;
        let Self { device, queue, passes, normalisation, .. } = self;
        queue.run(device, |work| {
            let passes = passes.get_or_insert_with(|| upload(device, posterior, normalisation));
            let sites = loaded_sites.insert(passes.whiten(device, work, job, &points));
            if job.targets > 0 {
                passes.cross(device, work, sites);
            }
        })?;
        self.loaded_sites = loaded_sites.map(|sites| (sites, extent));
        Ok(())
    }

    /// Each path's log-determinant, and the total variance of the targets that it explains.
    pub fn score_sites(&mut self, paths: &[u32], length: usize) -> Result<Vec<Option<[f64; 2]>>> {
        let loaded_sites =
            self.loaded_sites.clone().filter(|&(_, extent)| self.normalisation.f32_suffices_for_paths(extent, length));
        let per_submission =
            loaded_sites.as_ref().map_or(0, |(sites, _)| self.paths_per_submission(length, sites.job.targets as usize));
        let sites = loaded_sites.filter(|_| per_submission > 0).map(|(sites, _)| sites);
        let (Some(sites), Some(passes)) = (sites, &mut self.passes) else {
            return Ok(vec![None; paths.len() / length]);
        };

        for chunk in paths.chunks(per_submission * length) {
            let chunk = Paths::Listed(chunk);
            self.queue.submit(&self.device, |work| passes.paths(&self.device, work, &sites, chunk, length))?;
        }

        let groups = sites.job.target_groups as usize;
        let mut scores = Vec::new();
        for words in floats(self.queue.finish(&self.device)?).chunks(per_submission * (2 + groups)) {
            let (factored, explained) = words.split_at(words.len() / (2 + groups) * 2);
            scores.extend(factored.as_chunks().0.iter().enumerate().map(|(index, &found)| {
                let total: f64 = explained[index * groups..][..groups].iter().sum();
                let value = valid_log_determinant(found).filter(|_| total.is_finite())?;
                Some([value + length as f64 * self.unit.ln(), total * self.unit])
            }));
        }
        Ok(scores)
    }

    /// Whitens the items for whose extent f32 `is_precise`, a chunk at a time, and returns the two values that `record`
    /// reads back for each. The host prepares a chunk while the device runs the one before.
    fn run_each(
        &mut self,
        posterior: &Posterior,
        items: &[&[f64]],
        per_submission: usize,
        is_precise: impl Fn(&Normalisation, f64) -> bool,
        record: impl Fn(&mut Passes, Chunk<'_, '_>),
    ) -> Result<Vec<Option<[f64; 2]>>> {
        self.loaded_sites = None;
        if per_submission == 0 {
            return Ok(vec![None; items.len()]);
        }

        let mut is_sent = Vec::with_capacity(items.len());
        for chunk in items.chunks(per_submission) {
            let sites = self.precise_items(chunk, &is_precise, &mut is_sent);
            if sites.is_empty() {
                continue;
            }

            let (job, points) = self.lay_out(&sites, &[]);
            let count = sites.len() / posterior.kernel.inputs();
            let Self { device, queue, passes, normalisation, .. } = self;
            queue.submit(device, |work| {
                let passes = passes.get_or_insert_with(|| upload(device, posterior, normalisation));
                let sites = &passes.whiten(device, work, job, &points);
                record(passes, Chunk { device, work, sites, count });
            })?;
        }

        let values = floats(self.queue.finish(&self.device)?);
        let mut found = values.as_chunks().0.iter().copied();
        Ok(is_sent.into_iter().map(|is_sent| if is_sent { found.next() } else { None }).collect())
    }

    /// The normalised coordinates of the items for which f32 is enough. It appends to `is_kept` whether each item is
    /// one of them.
    fn precise_items(
        &self,
        items: &[&[f64]],
        is_precise: impl Fn(&Normalisation, f64) -> bool,
        is_kept: &mut Vec<bool>,
    ) -> Vec<f32> {
        let suffices = |coordinates: &[f32]| is_precise(&self.normalisation, self.normalisation.extent(coordinates));
        let all = self.normalisation.normalise(items.iter().copied());
        if suffices(&all) {
            is_kept.resize(is_kept.len() + items.len(), true);
            return all;
        }

        let mut kept = Vec::new();
        for item in all.chunks(items[0].len()) {
            let is_item_precise = suffices(item);
            if is_item_precise {
                kept.extend_from_slice(item);
            }
            is_kept.push(is_item_precise);
        }
        kept
    }

    /// Lists the training points, and normalised sites and targets, as the shaders read them.
    fn lay_out(&self, sites: &[f32], targets: &[f32]) -> (GpJob, Vec<f32>) {
        let inputs = self.job.inputs as usize;
        let mut points = Vec::with_capacity(self.train.len() + sites.len() + targets.len() + 6 * inputs);
        points.extend_from_slice(&self.train);
        let [site_quads, target_quads] = [sites, targets].map(|list| {
            let quads = list.len().div_ceil(4 * inputs);
            let start = points.len();
            points.extend_from_slice(list);
            points.resize(start + 4 * inputs * quads, 0.0);
            quads as u32
        });

        let targets = (targets.len() / inputs) as u32;
        let target_groups = targets.div_ceil(BLOCK as u32);
        (GpJob { site_quads, target_quads, targets, target_groups, ..self.job }, points)
    }

    /// The number of sites that one submission can whiten, allowing for the work on their paths of `length` and on
    /// `targets`.
    fn sites_per_submission(&self, length: usize, targets: usize) -> usize {
        let train = 4 * self.job.train_quads as usize;
        let budget = self.budget;
        if train * (train + 4) / 2 * size_of::<f32>() > budget.buffer_bytes {
            return 0;
        }
        let widest = train.max(targets + 3).max(self.job.inputs as usize) * size_of::<f32>();
        let by_work = budget.products / ((train + length).pow(2) / 2 + train * targets);
        (budget.buffer_bytes / widest).saturating_sub(train).min(by_work).min(SITES_PER_GROUP * budget.workgroups) / 4
            * 4
    }

    fn paths_per_submission(&self, length: usize, targets: usize) -> usize {
        let padded = length.next_multiple_of(4);
        let budget = self.budget;
        let by_memory = budget.buffer_bytes / ((padded * padded).max(targets) * size_of::<f32>());
        let by_work = budget.products / (padded * padded * (self.job.train as usize + padded + targets) / 2);
        if length <= GP_MAX_LENGTH as usize { by_memory.min(by_work).min(budget.workgroups) } else { 0 }
    }
}

/// A submission whose first `count` sites are whitened.
struct Chunk<'a, 'b> {
    device: &'a Device,
    work: &'a mut Submission<'b>,
    sites: &'a Whitened,
    count: usize,
}

/// Uploads the kernel's terms and the inverse of the training factor.
fn upload(
    device: &Device,
    Posterior { level, kernel, factor, .. }: &Posterior,
    normalisation: &Normalisation,
) -> Passes {
    let unit = kernel.prior_variance();
    let inverse = algebra::inverse(*level, factor);

    let entry = |row: usize, column: usize| {
        if row.max(column) < factor.size {
            (inverse.panel(column / LANES)[row].0[column % LANES] * unit.sqrt()) as f32
        } else {
            0.0
        }
    };
    let tile = |row: usize, column: usize| -> Tile {
        std::array::from_fn(|across| std::array::from_fn(|down| entry(4 * row + down, 4 * column + across)))
    };
    let tiles = (0..factor.size.div_ceil(4).max(1)).flat_map(|row| (0..=row).map(move |column| tile(row, column)));

    let terms = kernel.terms.iter().flat_map(|term| {
        let scales = term.lengthscales.iter().zip(normalisation.units());
        [term.variance / unit]
            .into_iter()
            .chain(scales.map(|(scale, unit)| if scale.is_finite() { unit / scale } else { 0.0 }))
    });
    Passes::new(device, &terms.map(|value| value as f32).collect::<Vec<_>>(), &tiles.collect::<Vec<_>>())
}

fn floats(words: Vec<u32>) -> Vec<f64> {
    words.into_iter().map(|word| f32::from_bits(word).into()).collect()
}

/// The log-determinant from `gp_factor`, if that shader marked it as valid.
fn valid_log_determinant([log_determinant, is_valid]: [f64; 2]) -> Option<f64> {
    (is_valid == 1.0 && log_determinant.is_finite()).then_some(log_determinant)
}
