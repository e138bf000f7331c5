//! Renders labelled camera images of rocks and bare ground in the simulated hills, as training examples for the rock
//! classifier.

use std::{f64::consts::PI, time::Duration};

use anyhow::{Result, bail};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_core::{Pointing, Pose};
use viewcast_hal::{Camera, Mast};
use viewcast_perception::rocks::Classifier;
use viewcast_sim::{Hills, HillsSettings, Simulator};

use super::folders::Examples;
use crate::{common::error::BadInput, config::Config};

/// An example of a rock shows at least this fraction of it. A view that shows less is discarded.
const MIN_VISIBLE_FRACTION: f64 = 0.25;
const MAX_TRIES: usize = 10_000;

/// Renders `count` examples, which alternate between background and each rock in turn. The rock may be anywhere in the
/// image and within the sight range.
pub fn render(config: &Config, count: usize, seed: u64) -> Result<Examples> {
    let site: HillsSettings = config.load()?;
    let limits = config.explore_settings()?;
    let mut rover = config.hill_rover_settings()?;
    let hills = Hills::new(&site, seed)?;
    let mut random = Random::seed_from_u64(seed);

    let view = |index: usize| {
        let target = hills.rocks().get(index / 2 % site.rocks.max(1)).filter(|_| index % 2 == 1);
        for _ in 0..MAX_TRIES {
            let [pan, tilt] = [limits.pan, limits.tilt].map(|[low, high]| random.random_range(low..high));
            let distance = site.sight * random.random::<f64>().sqrt();
            let (sin, cos) = random.random_range(-PI..PI).sin_cos();
            let anywhere = site.extent.map(|metres| random.random_range(0.0..metres));
            let [x, y] =
                target.map_or(anywhere, |rock| [rock.position[0] + distance * cos, rock.position[1] + distance * sin]);
            let pose = Pose { x, y, heading: random.random_range(-PI..PI) };
            let pointing = Pointing { pan, tilt };

            let label = match hills.rocks_in_view(&rover.rig, pose, pointing)[..] {
                [] if target.is_none() => Classifier::BACKGROUND,
                [(rock, visible)] if target == Some(&rock) && visible >= MIN_VISIBLE_FRACTION => rock.kind.name(),
                _ => continue,
            };

            rover.seed = random.random();
            rover.home = pointing;
            rover.stall_chance = 0.0;
            rover.drop_chance = 0.0;
            let mut simulator = Simulator::in_hills(&hills, pose, &rover)?;
            simulator.point(pointing, Duration::MAX)?;
            return Ok((label, simulator.capture(Duration::MAX)?.value.left));
        }
        bail!(BadInput("no view of this world shows one rock, or none; check [explore] and [explore_simulator]".into()))
    };
    (0..count).map(view).collect()
}
