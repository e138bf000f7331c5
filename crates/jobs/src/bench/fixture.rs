//! Defines `Fixture`: the settings, the maps and the reference engine that every step of the benchmark shares.

use anyhow::Result;
use viewcast_core::{Camera, Map};
use viewcast_engine::{Engine, ViewScorer};
use viewcast_sim::demo_yard;

use super::ground;
use crate::{common::setup, config::Config};

pub struct Fixture {
    pub config: Config,
    pub camera: Camera,
    /// The engine whose answers the others must give.
    pub cpu: Engine,
    /// The demo's yard, which is mostly bare sand.
    pub yard: Map,
    /// The stony ground, without its heights and with them.
    pub flat: Map,
    pub terrain: Map,
    pub runs: usize,
    pub max_batch: usize,
}

impl Fixture {
    pub fn new(config: &Config, runs: u16, max_batch: Option<u32>) -> Result<Self> {
        let terrain = ground::terrain(config.seed())?;
        Ok(Self {
            config: config.clone(),
            camera: config.camera()?,
            cpu: setup::cpu_engine(config)?,
            yard: demo_yard::flat_map(config.seed())?,
            flat: terrain.clone().without_heights(),
            terrain,
            runs: runs.into(),
            max_batch: max_batch.map_or(usize::MAX, |max| max as usize),
        })
    }

    pub fn scorer(&self, engine: &Engine, map: &Map) -> Result<ViewScorer> {
        setup::scorer(engine, map, &self.config)
    }
}
