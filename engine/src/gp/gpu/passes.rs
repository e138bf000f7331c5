//! The buffers of the `gp_*` shaders, and the dispatches that run them.

use viewcast_shaders::{
    GP_COVARIANCE, GP_CROSS, GP_EXPLAIN, GP_FACTOR, GP_MOMENTS, GP_PRIOR, GP_WHITEN, layouts::GpJob,
};

use crate::device::{Buffer, Device, Submission};

pub type Tile = [[f32; 4]; 4];
type Quad = [f32; 4];

/// What the passes over paths or targets read of the sites, which are whitened.
#[derive(Clone)]
pub struct Whitened {
    pub job: GpJob,
    points: wgpu::Buffer,
    white: wgpu::Buffer,
}

pub struct Passes {
    terms: wgpu::Buffer,
    inverse: wgpu::Buffer,
    job: Buffer,
    points: Buffer,
    priors: Buffer,
    white: Buffer,
    values: Buffer,
    paths: Buffer,
    matrices: Buffer,
    crosses: Buffer,
    results: Buffer,
    explained: Buffer,
}

impl Passes {
    pub fn new(device: &Device, terms: &[f32], inverse: &[Tile]) -> Self {
        let [points, priors, white, values, paths, matrices, crosses, results, explained] =
            ["points", "priors", "white", "values", "paths", "matrices", "crosses", "results", "explained"]
                .map(Buffer::storage);
        let terms = Buffer::storage("terms").filled(device, terms);
        let inverse = Buffer::storage("inverse").filled(device, inverse);
        let job = Buffer::uniform("job");
        Self { terms, inverse, job, points, priors, white, values, paths, matrices, crosses, results, explained }
    }

    /// `points` are the training points, the sites and the targets that `job` counts.
    pub fn whiten(&mut self, device: &Device, work: &mut Submission<'_>, job: GpJob, points: &[f32]) -> Whitened {
        let across = job.train_quads as usize;
        let down = (job.site_quads + job.target_quads) as usize;
        let uniform = self.job.filled(device, &[job]);
        let points = self.points.filled(device, points);
        let [priors, white] =
            [&mut self.priors, &mut self.white].map(|it| it.holding::<Quad>(device, 4 * down * across));
        work.dispatch_on(GP_PRIOR, &[&uniform, &self.terms, &points, &priors], [across.div_ceil(8), down.div_ceil(2)]);
        work.dispatch_on(
            GP_WHITEN,
            &[&uniform, &self.inverse, &priors, &white],
            [across, down].map(|it| it.div_ceil(8)),
        );
        Whitened { job, points, white }
    }

    /// Reads back a mean and a variance for each of the first `count` sites.
    pub fn moments(
        &mut self,
        device: &Device,
        work: &mut Submission<'_>,
        sites: &Whitened,
        values: &[f32],
        count: usize,
    ) {
        let uniform = self.job.holding::<GpJob>(device, 1);
        let values = self.values.filled(device, values);
        let results = self.results.holding::<[f32; 2]>(device, count.next_multiple_of(4));
        work.dispatch_on(GP_MOMENTS, &[&uniform, &sites.white, &values, &results], [count.div_ceil(64), 1]);
        work.read::<[f32; 2]>(&results, 0..count);
    }

    /// Keeps the sites' covariances with the targets for [`Self::paths`].
    pub fn cross(&mut self, device: &Device, work: &mut Submission<'_>, Whitened { job, points, white }: &Whitened) {
        let across = job.target_quads as usize;
        let down = job.site_quads as usize;
        let uniform = self.job.holding::<GpJob>(device, 1);
        let crosses = self.crosses.holding::<Quad>(device, 4 * down * across);
        work.dispatch_on(
            GP_CROSS,
            &[&uniform, &self.terms, points, white, &crosses],
            [across, down].map(|it| it.div_ceil(8)),
        );
    }

    /// Reads back each path's log-determinant and soundness, and then each one's sums of explained variance.
    pub fn paths(
        &mut self,
        device: &Device,
        work: &mut Submission<'_>,
        sites: &Whitened,
        paths: &[u32],
        length: usize,
    ) {
        let quads = length.div_ceil(4);
        let count = paths.len() / length;
        let groups = sites.job.target_groups as usize;
        let job = GpJob { length: length as u32, length_quads: quads as u32, ..sites.job };
        let pad = |path| <[u32]>::iter(path).copied().chain([0; 3]).take(4 * quads);
        let paths = self.paths.filled(device, &paths.chunks(length).flat_map(pad).collect::<Vec<_>>());
        let uniform = self.job.filled(device, &[job]);
        let matrices = self.matrices.holding::<Tile>(device, count * quads * quads);
        let results = self.results.holding::<[f32; 2]>(device, count);
        let buffers = [&uniform, &self.terms, &sites.points, &sites.white, &paths, &matrices];
        work.dispatch_on(GP_COVARIANCE, &buffers, [(quads * (quads + 1) / 2).div_ceil(64), count]);
        work.dispatch_on(GP_FACTOR, &[&uniform, &matrices, &results], [count, 1]);
        work.read::<[f32; 2]>(&results, 0..count);
        if groups > 0 {
            let crosses = self.crosses.holding::<Quad>(device, 1);
            let explained = self.explained.holding::<f32>(device, count * groups);
            work.dispatch_on(GP_EXPLAIN, &[&uniform, &paths, &matrices, &crosses, &explained], [groups, count]);
            work.read::<f32>(&explained, 0..count * groups);
        }
    }
}
