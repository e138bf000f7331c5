//! Builds the belief that `viewcast scout` plans on: a grid with the mean and variance of the rover's odometry error in
//! each cell. The prior comes from an image or from the user, and the images of an earlier helicopter flight
//! can update it.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use viewcast_core::{Map, argument};
use viewcast_engine::Engine;
use viewcast_formats::Georeference;
use viewcast_planners::scout::{Localisability, Mission, Picture, ScoutSettings, VirtualCamera, by_rover_camera};

use super::{
    ground::{EarlierFlight, Ground, PriorSource},
    warnings,
};
use crate::{
    common::{Listener, error::BadInput, run::Run, setup},
    config::Config,
};

pub struct Beliefs {
    pub name: String,
    pub image: Option<Map>,
    pub georeference: Option<Georeference>,
    pub prior: Localisability,
    /// The images of an earlier flight, and the belief after updating with them.
    pub updated: Option<(Vec<Picture>, Localisability)>,
}

impl Beliefs {
    /// Computes the beliefs. Also returns which device computed them, and how long that took.
    pub fn estimate(
        Ground { name, source, georeference, hazards, steep, flown, .. }: Ground,
        engine: &Engine,
        config: &Config,
        mission: &Mission,
        settings: &ScoutSettings,
        listener: &dyn Listener,
    ) -> Result<(Self, Run)> {
        let started = Instant::now();
        let camera_settings = &config.virtual_camera_settings()?;
        let max_cell = config.view_settings().max_cell_for_drift(&config.camera()?);
        let (mut prior, image, mut run) = match source {
            PriorSource::Image(map) if map.resolution() <= max_cell => {
                let mut scorer = setup::scorer(engine, &map, config)?;
                let mast = config.mast_settings();
                let progress = &mut *listener.task("scoring the ground");
                let prior =
                    by_rover_camera(&mut scorer, &map, (mission, settings), &mast, camera_settings.doubt, progress)?;
                (prior, Some(map), Run::after(engine, scorer.gpu_fault(), Duration::ZERO, listener))
            }
            PriorSource::Image(map) => {
                let mut camera = VirtualCamera::new(engine, &map, camera_settings).with_context(|| name.clone())?;
                let prior = camera.localisability(&mut *listener.task("scoring the ground"))?;
                warnings::check_image(&prior, camera_settings.blind_error, listener);
                let run = Run::after(engine, camera.gpu_fault(), Duration::ZERO, listener);
                (prior, Some(map), run)
            }
            PriorSource::Belief(prior) => {
                warnings::check_belief(&prior, listener);
                (prior, None, Run::on(engine, None, Duration::ZERO))
            }
        };

        if let Some((file, mask)) = hazards {
            warnings::check_mask(&file, &mask, listener);
            prior = prior.with_hazards(mask).context(file)?;
        }
        if let Some(mask) = steep {
            prior = prior.with_hazards(mask)?;
        }

        let mut updated = None;
        if let Some(EarlierFlight { images, measured, file }) = flown {
            let posterior = prior.observed(&images, &measured, settings).context(file.clone())?;
            let mut variances = posterior.variance().values().iter().zip(prior.variance().values());
            ensure!(
                variances.any(|(after, before)| after < before),
                BadInput(format!("{file}: no cell is uncertain, measured, and in an image of {}", argument("flown")))
            );
            updated = Some((images, posterior));
        }
        run.timing.compute_s = started.elapsed().as_secs_f64();
        Ok((Self { name, image, georeference, prior, updated }, run))
    }

    /// The belief that plans are made on.
    pub fn latest(&self) -> &Localisability {
        self.updated.as_ref().map_or(&self.prior, |(_, posterior)| posterior)
    }

    /// The images of the earlier flight.
    pub fn flown(&self) -> &[Picture] {
        self.updated.as_ref().map_or(&[], |(images, _)| images)
    }
}
