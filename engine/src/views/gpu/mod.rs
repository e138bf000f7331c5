//! The GPU backend for rendering and scoring camera views. It splits batches to fit the device's memory and time
//! limits, and dispatches the shaders of `viewcast-shaders`.

mod images;
mod landmarks;
mod pages;
mod pairs;
mod relief;

use std::sync::Arc;

use viewcast_shaders::layouts::{Feature, LandmarkJob, LandmarkQuery, Motion, PairJob, Params};

use self::{
    images::{Chunk, FeatureStore, ImagePasses},
    landmarks::LandmarkPasses,
    pages::Pages,
    pairs::PairPasses,
};
use super::{
    Rendering,
    pattern::PATTERN,
    pose::{CameraPose, by_renderer},
    pyramid::Region,
    relief::DepthLattice,
    scene::Scene,
    slots::PAIRS_PER_BATCH,
    stages::{PlanarSolver, Renderer},
};
use crate::{
    Engine,
    device::{Budget, Buffer, Device, Queue},
    error::Result,
};

/// The GPU backend's state for one scene.
pub(crate) struct GpuStages {
    shared: Shared,
    queue: Queue,
    images: ImagePasses,
    pairs: PairPasses,
    landmarks: LandmarkPasses,
}

/// What every pass reads.
struct Shared {
    engine: Engine,
    device: Arc<Device>,
    params: Params,
    /// `params` for views with no noise, and for those that odometry sees.
    clean_params: wgpu::Buffer,
    feature_params: wgpu::Buffer,
    pages: Pages,
    lens_mask: wgpu::Buffer,
    noise: wgpu::Buffer,
    pattern: wgpu::Buffer,
    features: wgpu::Buffer,
    feature_counts: wgpu::Buffer,
}

impl GpuStages {
    pub fn new(engine: &Engine, device: Arc<Device>, scene: &Scene, slots: usize) -> Result<Self> {
        let shared = device.checked(|| {
            let mut params = scene.params;
            let pages = Pages::upload(&device, &scene.pyramid, &engine.budget, &mut params)?;
            let across = params.cells[0] as usize;
            let rows = params.size[1] as usize;
            let lens_mask =
                scene.lens_mask.as_ref().map_or_else(|| vec![u32::MAX; across * rows], |it| it.words(across));
            let noise: Vec<u32> = bytemuck::pod_collect_to_vec(&scene.noise.terms.concat());
            Ok(Shared {
                lens_mask: Buffer::storage("aperture").upload(&device, &lens_mask),
                params,
                clean_params: Buffer::uniform("params").upload(&device, &[Params { noise_terms: 0, ..params }]),
                feature_params: Buffer::uniform("feature params").upload(&device, &[scene.for_features(params)]),
                pages,
                noise: Buffer::storage("noise").upload(&device, &noise),
                pattern: Buffer::storage("pattern").upload(&device, &[*PATTERN]),
                features: Buffer::storage("features").reserve::<Feature>(&device, slots * params.max_features as usize),
                feature_counts: Buffer::storage("feature counts").reserve::<u32>(&device, slots),
                engine: engine.clone(),
                device: device.clone(),
            })
        })?;

        Ok(Self {
            shared,
            queue: Queue::new(),
            images: ImagePasses::new(),
            pairs: PairPasses::new(),
            landmarks: LandmarkPasses::new(),
        })
    }

    /// Sets the limits by which later batches are split.
    pub fn set_budget(&mut self, budget: Budget) {
        self.shared.engine.budget = budget;
    }
}

impl Shared {
    fn slot(&self, slot: u32) -> std::ops::Range<usize> {
        let size = self.params.max_features as usize;
        slot as usize * size..(slot as usize + 1) * size
    }
}

impl Renderer for GpuStages {
    fn render(&mut self, scene: &Scene, poses: &[CameraPose], noisy: bool) -> Result<Vec<Rendering>> {
        let Self { shared, queue, images, .. } = self;
        let [width, height] = scene.params.size.map(|side| side as usize);
        let image_words = scene.params.image_words as usize;
        let mask_words = scene.params.cells[0] as usize;
        by_renderer(scene, poses, |poses, is_flat| {
            let mut renderings = Vec::with_capacity(poses.len());
            for poses in poses.chunks(images.prepare(shared, scene, poses, is_flat)?) {
                let words =
                    queue.run(&shared.device, |work| images.render(&Chunk { shared, scene, poses }, work, noisy))?;
                let (pixels, known) = words.split_at(poses.len() * height * image_words);

                let mut rows = pixels.chunks(image_words).map(bytemuck::cast_slice).zip(known.chunks(mask_words));
                for _ in poses {
                    renderings.push(Rendering::from_rows(width, rows.by_ref().take(height))?);
                }
            }
            Ok(renderings)
        })
    }

    fn depths(&mut self, scene: &Scene, poses: &[CameraPose]) -> Result<Vec<DepthLattice>> {
        let Self { shared, queue, images, .. } = self;
        let size = scene.lattice_size();
        let mut slopes = Vec::with_capacity(poses.len());
        for poses in poses.chunks(images.prepare(shared, scene, poses, false)?) {
            queue.submit(&shared.device, |work| slopes.extend(images.depths(&Chunk { shared, scene, poses }, work)))?;
        }
        let words = queue.finish(&shared.device)?;
        let lattices = bytemuck::cast_slice::<_, f32>(&words).chunks(size[0] * size[1]).zip(slopes);
        Ok(lattices
            .map(|(values, slope)| DepthLattice { values: values.to_vec(), size, stride: size[0], slope })
            .collect())
    }

    fn count_corners(&mut self, scene: &Scene, poses: &[CameraPose]) -> Result<Vec<u32>> {
        let Self { shared, queue, images, .. } = self;
        by_renderer(scene, poses, |poses, is_flat| {
            for poses in poses.chunks(images.prepare(shared, scene, poses, is_flat)?) {
                queue.submit(&shared.device, |work| images.count_corners(&Chunk { shared, scene, poses }, work))?;
            }
            queue.finish(&shared.device)
        })
    }

    fn find_landmarks(&mut self, _: &Scene, jobs: &[LandmarkJob]) -> Result<Vec<Vec<u32>>> {
        self.landmarks.find(&self.shared, &mut self.queue, jobs)
    }

    fn count_landmarks(&mut self, points: &[u32], queries: &[LandmarkQuery]) -> Result<Vec<u32>> {
        self.landmarks.count(&self.shared, &mut self.queue, points, queries)
    }

    fn extract(&mut self, scene: &Scene, poses: &[CameraPose], max_features: u32) -> Result<Vec<Vec<Feature>>> {
        let Self { shared, queue, images, .. } = self;
        by_renderer(scene, poses, |poses, is_flat| {
            let views_per_chunk = images.prepare(shared, scene, poses, is_flat)?;
            for poses in poses.chunks(views_per_chunk) {
                queue.submit(&shared.device, |work| {
                    images.extract(&Chunk { shared, scene, poses }, work, max_features)
                })?;
            }
            let words = queue.finish(&shared.device)?;

            let max_features = max_features as usize;
            let view_words = 1 + max_features * size_of::<Feature>() / size_of::<u32>();
            let chunks =
                words.chunks(views_per_chunk * view_words).map(|chunk| chunk.split_at(chunk.len() / view_words));
            let views =
                chunks.flat_map(|(counts, features)| bytemuck::cast_slice(features).chunks(max_features).zip(counts));
            Ok(views.map(|(features, &count)| features.iter().copied().take(count as usize).collect()).collect())
        })
    }

    /// Returns without waiting: the next call that reads the slots waits, and receives any errors. Only the planar
    /// solver uses the slots, so every pose is over flat ground.
    fn describe(&mut self, scene: &Scene, poses: &[CameraPose], slots: &[u32]) -> Result<()> {
        let Self { shared, queue, images, .. } = self;
        let views_per_chunk = images.prepare(shared, scene, poses, true)?;
        let store = &FeatureStore {
            params: &shared.feature_params,
            max_features: shared.params.max_features,
            features: &shared.features,
            counts: &shared.feature_counts,
        };

        for (poses, slots) in poses.chunks(views_per_chunk).zip(slots.chunks(views_per_chunk)) {
            queue
                .submit(&shared.device, |work| images.describe(&Chunk { shared, scene, poses }, work, slots, store))?;
        }
        Ok(())
    }

    fn update(&mut self, scene: &Scene, changed: &[Region]) -> Result<()> {
        let Shared { device, pages, .. } = &self.shared;
        pages.write(device, &mut self.queue, &scene.pyramid, changed)
    }
}

impl PlanarSolver for GpuStages {
    fn submit_pairs(&mut self, _: &Scene, jobs: &[PairJob]) -> Result<Vec<Motion>> {
        let Self { shared, queue, pairs, .. } = self;
        for jobs in jobs.chunks(PairPasses::pairs_per_submission(shared)) {
            queue.submit(&shared.device, |work| pairs.solve(shared, work, jobs))?;
        }
        Ok(bytemuck::pod_collect_to_vec(&queue.take_finished()))
    }

    fn finish_pairs(&mut self) -> Result<Vec<Motion>> {
        Ok(bytemuck::pod_collect_to_vec(&self.queue.finish(&self.shared.device)?))
    }

    fn pairs_per_batch(&self) -> usize {
        PAIRS_PER_BATCH.next_multiple_of(PairPasses::pairs_per_submission(&self.shared))
    }

    fn features(&mut self, slot: u32) -> Result<Vec<Feature>> {
        let shared = &self.shared;
        let words = self.queue.run(&shared.device, |work| {
            work.read::<u32>(&shared.feature_counts, slot as usize..slot as usize + 1);
            work.read::<Feature>(&shared.features, shared.slot(slot));
        })?;
        Ok(bytemuck::cast_slice(&words[1..]).iter().copied().take(words[0] as usize).collect())
    }

    #[cfg(feature = "internals")]
    fn store_features(&mut self, _: &Scene, slot: u32, features: &[Feature]) -> Result<()> {
        let Shared { device, feature_counts, .. } = &self.shared;
        device.checked(|| {
            let offset = self.shared.slot(slot).start * size_of::<Feature>();
            device.queue.write_buffer(&self.shared.features, offset as u64, bytemuck::cast_slice(features));
            device.queue.write_buffer(feature_counts, 4 * u64::from(slot), &(features.len() as u32).to_le_bytes());
            Ok(())
        })
    }
}
