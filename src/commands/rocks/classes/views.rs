//! Labelled views of the simulated hills.

use std::{f64::consts::PI, time::Duration};

use anyhow::{Result, bail};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast::{
    Pointing, Pose,
    hal::{Camera, Mast},
    rocks::Classifier,
    sim::{Hills, Simulator},
};

use super::examples::Examples;
use crate::{config::Config, failure::BadInput};

/// The share of a rock that an image must show to be an example of it. One that shows less is no example of anything.
const LEAST_SHARE: f64 = 0.25;
const MOST_TRIES: usize = 10_000;

/// Views of each rock in turn, from anywhere within sight and anywhere in the frame, and as many with none.
pub fn take(config: &Config, count: usize, seed: u64) -> Result<Examples> {
    let (site, ranges, mut rover) =
        (config.hills_settings()?, config.explore_settings()?, config.hill_rover_settings()?);
    let (hills, mut random) = (Hills::new(&site, seed)?, Random::seed_from_u64(seed));
    let view = |index: usize| {
        let sought = hills.rocks().get(index / 2 % site.rocks.max(1)).filter(|_| index % 2 == 1);
        for _ in 0..MOST_TRIES {
            let [pan, tilt] = [ranges.pan, ranges.tilt].map(|[low, high]| random.random_range(low..high));
            let (away, (sin, cos)) =
                (site.sight * random.random::<f64>().sqrt(), random.random_range(-PI..PI).sin_cos());
            let anywhere = site.extent.map(|metres| random.random_range(0.0..metres));
            let [x, y] = sought.map_or(anywhere, |rock| [rock.position[0] + away * cos, rock.position[1] + away * sin]);
            let (pose, pointing) = (Pose { x, y, heading: random.random_range(-PI..PI) }, Pointing { pan, tilt });
            let label = match hills.rocks_in_view(&rover.rig, pose, pointing)[..] {
                [] if sought.is_none() => Classifier::BACKGROUND,
                [(rock, share)] if sought == Some(&rock) && share >= LEAST_SHARE => rock.kind.name(),
                _ => continue,
            };
            (rover.seed, rover.home, rover.stall_chance, rover.drop_chance) = (random.random(), pointing, 0.0, 0.0);
            let mut simulator = Simulator::in_hills(&hills, pose, &rover)?;
            simulator.point(pointing, Duration::MAX)?;
            return Ok((label, simulator.capture(Duration::MAX)?.value.left));
        }
        bail!(BadInput("no view of this world shows one rock, or none; check [explore] and [explore_simulator]".into()))
    };
    (0..count).map(view).collect()
}
