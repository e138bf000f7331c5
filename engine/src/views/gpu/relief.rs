//! Records the GPU passes that render views of a map with an elevation model (*relief*). `relief_scan` finds what each
//! view sees, and then `relief_shade` computes its image, or `relief_lattice` its depths. `views::relief` explains the
//! method.

use viewcast_shaders::{
    RELIEF_LATTICE, RELIEF_SCAN, RELIEF_SHADE,
    constants::{SCAN_BEARINGS, SHADE_BLOCK_ROWS},
    layouts::{Params, ReliefJob},
};
use wgpu::BindingResource::{Sampler, TextureView};

use super::{Shared, images::Chunk, pages::Pages};
use crate::{
    EngineError,
    device::{Buffer, Submission},
    error::Result,
    views::{
        pose::CameraPose,
        relief::{plan_view, table_length},
        scene::Scene,
    },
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

/// The buffer that holds a chunk's depths, and each view's shader parameters.
pub(super) struct Depths {
    pub jobs: Vec<ReliefJob>,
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
        size_of::<f32>() * table_length(&plan_view(scene, pose)).max(columns * rows)
    }

    /// Fills the views' range tables. Returns their jobs, and the buffers of the jobs and of the tables.
    fn scan(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>) -> (Vec<ReliefJob>, [wgpu::Buffer; 2]) {
        let device = &chunk.shared.device;
        let mut jobs: Vec<ReliefJob> = chunk.poses.iter().map(|pose| plan_view(chunk.scene, pose)).collect();
        let mut entries = 0;
        for job in &mut jobs {
            job.table_start = entries as u32;
            entries += table_length(job);
        }

        let job_buffer = self.jobs.upload(device, &jobs);
        let table = self.table.reserve::<f32>(device, entries);
        let groups = jobs.iter().map(|job| job.entries[0].div_ceil(SCAN_BEARINGS)).max().unwrap_or(0);
        work.dispatch_on(RELIEF_SCAN, &[&job_buffer, &self.posts, &table], [groups as usize, jobs.len()]);
        (jobs, [job_buffer, table])
    }

    pub fn find_depths(&mut self, chunk: &Chunk<'_>, work: &mut Submission<'_>) -> Depths {
        let (jobs, [job_buffer, table]) = self.scan(chunk, work);
        let [columns, rows] = chunk.scene.lattice_size();
        let lattice = self.lattice.reserve::<f32>(&chunk.shared.device, jobs.len() * columns * rows);
        let bindings = [&job_buffer, &table, &lattice].map(wgpu::Buffer::as_entire_binding);
        work.dispatch(RELIEF_LATTICE, &bindings, [columns.div_ceil(8), rows.div_ceil(8), jobs.len()]);
        Depths { jobs, lattice }
    }

    /// Fills `images` and `known`.
    pub fn draw(
        &mut self,
        chunk: &Chunk<'_>,
        work: &mut Submission<'_>,
        params: &wgpu::Buffer,
        [images, known]: [&wgpu::Buffer; 2],
    ) {
        let (_, [jobs, table]) = self.scan(chunk, work);
        let shared = chunk.shared;
        // With no synthetic detail, bind the map in its place. The shader never reads those bindings.
        let (detail_pages, detail_params) = self.detail.as_ref().map_or((&shared.pages, params), |it| (&it.0, &it.1));
        let bindings = [
            params.as_entire_binding(),
            TextureView(&shared.pages.view),
            Sampler(&shared.pages.nearest),
            detail_params.as_entire_binding(),
            TextureView(&detail_pages.view),
            jobs.as_entire_binding(),
            table.as_entire_binding(),
            shared.lens_mask.as_entire_binding(),
            images.as_entire_binding(),
            known.as_entire_binding(),
            shared.noise.as_entire_binding(),
        ];
        let down = chunk.scene.camera.height().div_ceil(2 * SHADE_BLOCK_ROWS as usize);
        work.dispatch(RELIEF_SHADE, &bindings, [shared.params.cells[0] as usize, down, chunk.poses.len()]);
    }
}
