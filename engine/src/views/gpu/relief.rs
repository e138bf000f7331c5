//! Records the GPU passes that render views of a map with an elevation model (*relief*). `relief_scan` and
//! `relief_lattice` compute the depths, and `relief_shade` computes the image. `views::relief` explains the method.

use rayon::prelude::*;
use viewcast_shaders::{
    RELIEF_LATTICE, RELIEF_SCAN, RELIEF_SHADE,
    layouts::{Params, ReliefJob},
};
use wgpu::BindingResource::{Sampler, TextureView};

use super::{Shared, images::Chunk, pages::Pages};
use crate::{
    EngineError,
    device::{Buffer, Submission},
    error::Result,
    views::{pose::CameraPose, relief::Fan, scene::Scene},
};

/// The elevation model on the GPU, and the buffers for rendering it.
pub(super) struct ReliefPasses {
    posts: wgpu::Buffer,
    /// The texture of synthetic detail for a coarse map, and the buffer that locates its mip levels.
    detail: Option<(Pages, wgpu::Buffer)>,
    jobs: Buffer,
    table: Buffer,
    lattice: Buffer,
}

/// The buffers that hold a chunk's depths, and each view's shader parameters.
pub(super) struct Depths {
    pub jobs: Vec<ReliefJob>,
    job_buffer: wgpu::Buffer,
    pub lattice: wgpu::Buffer,
}

impl ReliefPasses {
    /// Uploads the heights.
    pub fn new(shared: &Shared, scene: &Scene) -> Result<Self> {
        let device = &shared.device;
        let posts = &scene.surface().posts;
        if size_of_val(&posts[..]) as u64 > device.handle.limits().max_storage_buffer_binding_size {
            return Err(EngineError::Gpu("it has no room for the elevation model; crop it, or use the CPU".into()));
        }
        device.checked(|| {
            let mut detail = None;
            if let Some(noise) = scene.detail() {
                let mut params = Params::default();
                let pages = Pages::upload(device, &noise.pyramid, &shared.engine.budget, &mut params)?;
                detail = Some((pages, Buffer::uniform("detail params").upload(device, &[params])));
            }
            Ok(Self {
                posts: Buffer::storage("posts").upload(device, posts),
                detail,
                jobs: Buffer::storage("relief jobs"),
                table: Buffer::storage("range table"),
                lattice: Buffer::storage("lattice"),
            })
        })
    }

    /// Bytes in the larger of a view's range table and its lattice.
    pub fn bytes_of(scene: &Scene, pose: &CameraPose) -> usize {
        let [columns, rows] = scene.lattice_size();
        size_of::<f32>() * Fan::new(scene, pose).table_length().max(columns * rows)
    }

    pub fn find_depths(&mut self, &Chunk { shared, scene, poses }: &Chunk<'_>, work: &mut Submission<'_>) -> Depths {
        let mut jobs: Vec<ReliefJob> =
            shared.engine.pool.install(|| poses.par_iter().map(|pose| Fan::new(scene, pose).job).collect());
        let mut table_length = 0;
        for job in &mut jobs {
            job.table_start = table_length;
            table_length += job.entries[0] * job.entries[1];
        }

        let [columns, rows] = scene.lattice_size();
        let job_buffer = self.jobs.upload(&shared.device, &jobs);
        let table = self.table.reserve::<f32>(&shared.device, table_length as usize);
        let lattice = self.lattice.reserve::<f32>(&shared.device, poses.len() * columns * rows);

        let bearings = jobs.iter().map(|job| job.entries[0] as usize).max().unwrap_or(0);
        work.dispatch_on(RELIEF_SCAN, &[&job_buffer, &self.posts, &table], [bearings.div_ceil(64), poses.len()]);
        let bindings = [&job_buffer, &table, &lattice].map(wgpu::Buffer::as_entire_binding);
        work.dispatch(RELIEF_LATTICE, &bindings, [columns.div_ceil(8), rows.div_ceil(8), poses.len()]);
        Depths { jobs, job_buffer, lattice }
    }

    /// Fills `images` and `known`.
    pub fn draw(
        &mut self,
        chunk: &Chunk<'_>,
        work: &mut Submission<'_>,
        params: &wgpu::Buffer,
        [images, known]: [&wgpu::Buffer; 2],
    ) {
        let depths = self.find_depths(chunk, work);
        let shared = chunk.shared;
        // With no synthetic detail, bind the map in its place. The shader never reads those bindings.
        let (detail_pages, detail_params) = self.detail.as_ref().map_or((&shared.pages, params), |it| (&it.0, &it.1));
        let bindings = [
            params.as_entire_binding(),
            TextureView(&shared.pages.view),
            Sampler(&shared.pages.nearest),
            detail_params.as_entire_binding(),
            TextureView(&detail_pages.view),
            depths.job_buffer.as_entire_binding(),
            depths.lattice.as_entire_binding(),
            shared.lens_mask.as_entire_binding(),
            images.as_entire_binding(),
            known.as_entire_binding(),
            shared.noise.as_entire_binding(),
        ];
        let across = (shared.params.image_words as usize).div_ceil(8);
        work.clear(known);
        work.dispatch(RELIEF_SHADE, &bindings, [across, chunk.scene.camera.height().div_ceil(16), chunk.poses.len()]);
    }
}
