//! The stages in f32 on the GPU. They give `None` for whatever needs f64, or is too large for the budget.

mod passes;

use std::sync::Arc;

use viewcast_shaders::{constants::GP_MAX_LENGTH, layouts::GpJob};

use self::passes::{Passes, Tile, Whitened};
use super::{
    Prediction,
    cpu::{Posterior, algebra, panels::LANES},
    precision::Frame,
};
use crate::{
    device::{Budget, Device, Queue, Submission},
    error::Result,
};

pub(super) struct Stages {
    device: Arc<Device>,
    budget: Budget,
    frame: Frame,
    /// The prior variance, which is the shaders' unit.
    unit: f64,
    train: Vec<f32>,
    job: GpJob,
    queue: Queue,
    /// Made when there is first work for them.
    passes: Option<Passes>,
    /// The sites that paths may go through, and how far they reach.
    held: Option<(Whitened, f64)>,
}

impl Stages {
    pub fn new(device: Arc<Device>, budget: Budget, Posterior { kernel, train, factor, .. }: &Posterior) -> Self {
        let frame = Frame::new(kernel, train);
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
        let train = frame.place(train).map(|value| value as f32).collect();
        Self { device, budget, frame, unit, train, job, queue: Queue::new(), passes: None, held: None }
    }

    pub fn log_determinants(&mut self, on: &Posterior, paths: &[&[f64]], length: usize) -> Result<Vec<Option<f64>>> {
        let at_once = (self.sites_at_once(length, 0) / length).min(self.paths_at_once(length, 0));
        let suited = self.suited(paths, |it, reach| it.suits_paths(reach, length));
        let shift = length as f64 * self.unit.ln();
        let found = self.each_of(on, paths, &suited, at_once, |passes, Chunk { device, work, sites, count }| {
            passes.paths(device, work, sites, &(0..count as u32).collect::<Vec<_>>(), length);
        })?;
        Ok(found.into_iter().map(|found| sound(found?).map(|value| value + shift)).collect())
    }

    pub fn predict(&mut self, on: &Posterior, values: &[f64], points: &[&[f64]]) -> Result<Vec<Option<Prediction>>> {
        let values = on.whiten_values(values);
        let unit = self.unit;
        let scale = values.iter().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
        let size = values.iter().map(|value| value * value).sum::<f64>().sqrt();
        let suited = self.suited(points, |frame, reach| frame.suits_prediction(reach, size));
        let mut values: Vec<f32> = values.iter().map(|value| (value / scale) as f32).collect();
        values.resize(4 * self.job.train_quads as usize, 0.0);
        let found = self.each_of(on, points, &suited, self.sites_at_once(1, 0), |passes, chunk| {
            passes.moments(chunk.device, chunk.work, chunk.sites, &values, chunk.count);
        })?;
        let restore = |[mean, variance]: [f64; 2]| {
            (mean + variance)
                .is_finite()
                .then(|| Prediction { mean: mean * scale * unit.sqrt(), variance: variance.max(0.0) * unit })
        };
        Ok(found.into_iter().map(|found| restore(found?)).collect())
    }

    /// Whitens sites for [`Self::score_sites`], if they suit the GPU.
    pub fn hold_sites(&mut self, on: &Posterior, sites: &[f64], targets: &[f64]) -> Result<()> {
        let inputs = on.kernel.inputs();
        let reach = self.frame.reach(sites).max(self.frame.reach(targets));
        self.held = None;
        let count = (sites.len() + targets.len()) / inputs + 6;
        if count > self.sites_at_once(0, targets.len() / inputs) || !self.frame.suits_paths(reach, 1) {
            return Ok(());
        }
        let (job, points) = self.lay_out(sites, targets);
        let mut held = None;
        let Self { device, queue, passes, frame, .. } = self;
        queue.run(device, |work| {
            let passes = passes.get_or_insert_with(|| upload(device, on, frame));
            let sites = held.insert(passes.whiten(device, work, job, &points));
            if job.targets > 0 {
                passes.cross(device, work, sites);
            }
        })?;
        self.held = held.map(|sites| (sites, reach));
        Ok(())
    }

    /// Each path's log-determinant, and the variance of the targets that it explains in all.
    pub fn score_sites(&mut self, paths: &[u32], length: usize) -> Result<Vec<Option<[f64; 2]>>> {
        let held = self.held.clone().filter(|&(_, reach)| self.frame.suits_paths(reach, length));
        let at_once = held.as_ref().map_or(0, |(sites, _)| self.paths_at_once(length, sites.job.targets as usize));
        let (Some((sites, _)), Some(passes), 1..) = (held, &mut self.passes, at_once) else {
            return Ok(vec![None; paths.len() / length]);
        };
        for chunk in paths.chunks(at_once * length) {
            self.queue.submit(&self.device, |work| passes.paths(&self.device, work, &sites, chunk, length))?;
        }
        let groups = sites.job.target_groups as usize;
        let mut scores = Vec::new();
        for words in floats(self.queue.finish(&self.device)?).chunks(at_once * (2 + groups)) {
            let (factored, explained) = words.split_at(words.len() / (2 + groups) * 2);
            scores.extend(factored.as_chunks().0.iter().enumerate().map(|(index, &found)| {
                let total: f64 = explained[index * groups..][..groups].iter().sum();
                let value = sound(found).filter(|_| total.is_finite())?;
                Some([value + length as f64 * self.unit.ln(), total * self.unit])
            }));
        }
        Ok(scores)
    }

    fn suited(&self, items: &[&[f64]], suits: impl Fn(&Frame, f64) -> bool) -> Vec<usize> {
        (0..items.len()).filter(|&index| suits(&self.frame, self.frame.reach(items[index]))).collect()
    }

    /// Whitens the `suited` items, a chunk at a time, and gives the two values that `record` reads for each.
    fn each_of(
        &mut self,
        on: &Posterior,
        items: &[&[f64]],
        suited: &[usize],
        at_once: usize,
        record: impl Fn(&mut Passes, Chunk<'_, '_>),
    ) -> Result<Vec<Option<[f64; 2]>>> {
        let suited = if at_once > 0 { suited } else { &[] };
        self.held = None;
        for chunk in suited.chunks(at_once.max(1)) {
            let (job, points) =
                self.lay_out(&chunk.iter().map(|&index| items[index]).collect::<Vec<_>>().concat(), &[]);
            let count = chunk.len() * items[0].len() / on.kernel.inputs();
            let Self { device, queue, passes, frame, .. } = self;
            queue.submit(device, |work| {
                let passes = passes.get_or_insert_with(|| upload(device, on, frame));
                let sites = &passes.whiten(device, work, job, &points);
                record(passes, Chunk { device, work, sites, count });
            })?;
        }
        let mut found = vec![None; items.len()];
        for (&index, &pair) in suited.iter().zip(floats(self.queue.finish(&self.device)?).as_chunks().0) {
            found[index] = Some(pair);
        }
        Ok(found)
    }

    fn lay_out(&self, sites: &[f64], targets: &[f64]) -> (GpJob, Vec<f32>) {
        let inputs = self.job.inputs as usize;
        let mut points = self.train.clone();
        let [site_quads, target_quads] = [sites, targets].map(|list| {
            let quads = list.len().div_ceil(4 * inputs);
            let start = points.len();
            points.extend(self.frame.place(list).map(|value| value as f32));
            points.resize(start + 4 * inputs * quads, 0.0);
            quads as u32
        });
        let targets = (targets.len() / inputs) as u32;
        (GpJob { site_quads, target_quads, targets, target_groups: targets.div_ceil(64), ..self.job }, points)
    }

    /// How many can be whitened in one submission, with their share of paths of `length` and of `targets`.
    fn sites_at_once(&self, length: usize, targets: usize) -> usize {
        let train = 4 * self.job.train_quads as usize;
        let budget = self.budget;
        if train * (train + 4) / 2 * size_of::<f32>() > budget.buffer_bytes {
            return 0;
        }
        let widest = train.max(targets + 3).max(self.job.inputs as usize) * size_of::<f32>();
        let by_work = budget.products / ((train + length).pow(2) / 2 + train * targets);
        (budget.buffer_bytes / widest).saturating_sub(train).min(by_work).min(8 * budget.workgroups) / 4 * 4
    }

    fn paths_at_once(&self, length: usize, targets: usize) -> usize {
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

fn upload(device: &Device, Posterior { level, kernel, factor, .. }: &Posterior, frame: &Frame) -> Passes {
    let unit = kernel.prior_variance();
    let inverse = algebra::inverse(*level, factor);
    let entry = |row: usize, column: usize| match row.max(column) < factor.size {
        true => (inverse.panel(column / LANES)[row].0[column % LANES] * unit.sqrt()) as f32,
        false => 0.0,
    };
    let tile = |row: usize, column: usize| -> Tile {
        std::array::from_fn(|across| std::array::from_fn(|down| entry(4 * row + down, 4 * column + across)))
    };
    let tiles = (0..factor.size.div_ceil(4).max(1)).flat_map(|row| (0..=row).map(move |column| tile(row, column)));
    let terms = kernel.terms.iter().flat_map(|term| {
        let scales = term.lengthscales.iter().zip(&frame.units);
        [term.variance / unit]
            .into_iter()
            .chain(scales.map(|(scale, unit)| if scale.is_finite() { unit / scale } else { 0.0 }))
    });
    Passes::new(device, &terms.map(|value| value as f32).collect::<Vec<_>>(), &tiles.collect::<Vec<_>>())
}

fn floats(words: Vec<u32>) -> Vec<f64> {
    words.into_iter().map(|word| f32::from_bits(word).into()).collect()
}

fn sound([log_determinant, is_sound]: [f64; 2]) -> Option<f64> {
    (is_sound == 1.0 && log_determinant.is_finite()).then_some(log_determinant)
}
