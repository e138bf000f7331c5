//! Owns the GPU buffers of the Gaussian process, and dispatches its `gp_*` shaders.
//!
//! *Sites* are candidate measurement locations, and *targets* are the points whose variance matters. To *whiten* a
//! point is to multiply its covariances with the training points by their inverse Cholesky factor. A *quad* is four
//! values.

use viewcast_shaders::{
    GP_COVARIANCE, GP_CROSS, GP_EXPLAIN, GP_FACTOR, GP_MOMENTS, GP_PRIOR, GP_WHITEN, layouts::GpJob,
};

use crate::device::{Buffer, Device, Submission};

pub type Tile = [[f32; 4]; 4];
type Quad = [f32; 4];

/// Values along each side of a workgroup's block in `gp_whiten`, `gp_cross` and `gp_explain`.
pub const BLOCK: usize = 64;
/// Sites in a workgroup of `gp_moments`. No other shader's workgroup takes fewer.
pub const SITES_PER_GROUP: usize = 16;
/// Tiles along each side of a workgroup of `gp_prior`.
const PRIOR_TILES: usize = 8;
/// Tiles in a workgroup of `gp_covariance`.
const COVARIANCE_TILES: usize = 64;

/// The sites that a batch of paths goes through.
#[derive(Clone, Copy)]
pub enum Paths<'a> {
    /// The paths take this many sites, one after another.
    InOrder(usize),
    /// The index of each site.
    Listed(&'a [u32]),
}

/// The whitened sites, which the passes over paths and targets read.
#[derive(Clone)]
pub struct Whitened {
    pub job: GpJob,
    points: wgpu::Buffer,
    whitened: wgpu::Buffer,
}

/// The kernel and the factor's inverse on the GPU, and the buffers that batches reuse.
pub struct Passes {
    terms: wgpu::Buffer,
    inverse: wgpu::Buffer,
    job: Buffer,
    points: Buffer,
    priors: Buffer,
    whitened: Buffer,
    values: Buffer,
    paths: Buffer,
    matrices: Buffer,
    cross_covariances: Buffer,
    results: Buffer,
    explained: Buffer,
}

impl Passes {
    pub fn new(device: &Device, terms: &[f32], inverse: &[Tile]) -> Self {
        Self {
            terms: Buffer::storage("terms").upload(device, terms),
            inverse: Buffer::storage("inverse").upload(device, inverse),
            job: Buffer::uniform("job"),
            points: Buffer::storage("points"),
            priors: Buffer::storage("priors"),
            whitened: Buffer::storage("whitened"),
            values: Buffer::storage("values"),
            paths: Buffer::storage("paths"),
            matrices: Buffer::storage("matrices"),
            cross_covariances: Buffer::storage("cross covariances"),
            results: Buffer::storage("results"),
            explained: Buffer::storage("explained"),
        }
    }

    /// `points` are the training points, the sites and the targets that `job` counts.
    pub fn whiten(&mut self, device: &Device, work: &mut Submission<'_>, job: GpJob, points: &[f32]) -> Whitened {
        let across = job.train_quads as usize;
        let down = (job.site_quads + job.target_quads) as usize;
        let uniform = self.job.upload(device, &[job]);
        let points = self.points.upload(device, points);
        let [priors, whitened] =
            [&mut self.priors, &mut self.whitened].map(|it| it.reserve::<Quad>(device, 4 * down * across));

        let groups = [across, down].map(|quads| quads.div_ceil(PRIOR_TILES));
        work.dispatch_on(GP_PRIOR, &[&uniform, &self.terms, &points, &priors], groups);
        work.dispatch_on(GP_WHITEN, &[&uniform, &self.inverse, &priors, &whitened], [across, down].map(blocks));
        Whitened { job, points, whitened }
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
        let uniform = self.job.reserve::<GpJob>(device, 1);
        let values = self.values.upload(device, values);
        let results = self.results.reserve::<[f32; 2]>(device, count.next_multiple_of(4));
        let groups = count.div_ceil(SITES_PER_GROUP);
        work.dispatch_on(GP_MOMENTS, &[&uniform, &sites.whitened, &values, &results], [groups, 1]);
        work.read::<[f32; 2]>(&results, 0..count);
    }

    /// Keeps the sites' covariances with the targets for [`Self::paths`].
    pub fn cross(&mut self, device: &Device, work: &mut Submission<'_>, Whitened { job, points, whitened }: &Whitened) {
        let across = job.target_quads as usize;
        let down = job.site_quads as usize;
        let uniform = self.job.reserve::<GpJob>(device, 1);
        let cross_covariances = self.cross_covariances.reserve::<Quad>(device, 4 * down * across);
        work.dispatch_on(
            GP_CROSS,
            &[&uniform, &self.terms, points, whitened, &cross_covariances],
            [across, down].map(blocks),
        );
    }

    /// Reads back each path's log-determinant and whether it is valid, and then each path's sums of explained variance.
    pub fn paths(
        &mut self,
        device: &Device,
        work: &mut Submission<'_>,
        sites: &Whitened,
        paths: Paths<'_>,
        length: usize,
    ) {
        let (paths, count, lists_sites) = match paths {
            Paths::InOrder(sites) => (self.paths.reserve::<u32>(device, 1), sites / length, 0),
            Paths::Listed(sites) => (self.paths.upload(device, sites), sites.len() / length, 1),
        };
        let quads = length.div_ceil(4);
        let groups = sites.job.target_groups as usize;
        let job = GpJob { length: length as u32, length_quads: quads as u32, lists_sites, ..sites.job };

        let uniform = self.job.upload(device, &[job]);
        let matrices = self.matrices.reserve::<Tile>(device, count * quads * quads);
        let results = self.results.reserve::<[f32; 2]>(device, count);

        let buffers = [&uniform, &self.terms, &sites.points, &sites.whitened, &paths, &matrices];
        work.dispatch_on(GP_COVARIANCE, &buffers, [(quads * (quads + 1) / 2).div_ceil(COVARIANCE_TILES), count]);
        work.dispatch_on(GP_FACTOR, &[&uniform, &matrices, &results], [count, 1]);
        work.read::<[f32; 2]>(&results, 0..count);
        if groups > 0 {
            let cross_covariances = self.cross_covariances.reserve::<Quad>(device, 1);
            let explained = self.explained.reserve::<f32>(device, count * groups);
            work.dispatch_on(
                GP_EXPLAIN,
                &[&uniform, &paths, &matrices, &cross_covariances, &explained],
                [groups, count],
            );
            work.read::<f32>(&explained, 0..count * groups);
        }
    }
}

/// The blocks that cover this many quads.
fn blocks(quads: usize) -> usize {
    (4 * quads).div_ceil(BLOCK)
}
