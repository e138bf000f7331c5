//! The settings of the ergodic trajectory optimiser: motion limits and search effort. Their keys are under `cover`, the
//! command that plans a path to cover a density. The search for rocks uses the same optimiser.

use std::f64::consts::PI;

use viewcast_core::{InvalidInput, limits, settings};

/// How a trajectory may move in one step, in the units of the density's axes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Motion {
    /// Moves in a plane, by turning and then going straight ahead.
    Unicycle {
        /// The minimum and maximum length. Only the domain's edge makes a step shorter.
        step: [f64; 2],
        /// The maximum turn either way, in radians.
        turn: f64,
    },
    /// A single integrator: each axis moves by itself.
    Integrator {
        /// The maximum change along each axis. Those beyond the density's axes are not read.
        step: [f64; 3],
    },
}

settings! {
    /// How [`plan`](super::plan) searches. The defaults are for a rover's body.
    #[non_exhaustive]
    pub struct OptimiserSettings {
        /// The bounds on the controls.
        pub motion: Motion = Motion::Unicycle { step: [0.0, 6.0], turn: PI / 2.0 },
        /// Steps in a trajectory.
        #[setting(key = "cover.steps", flag = "steps", range = 1.0..=10_000.0)]
        pub steps: usize = 48,
        /// The costs of the mean squared step and turn, as fractions of their bounds, beside the ergodic metric times
        /// the domain's volume.
        #[setting(key = "cover.effort", range = 0.0..=1e6)]
        pub effort: [f64; 2] = [1e-4; 2],
        /// The number of random trajectories that are sampled.
        #[setting(key = "cover.starts", range = 1.0..=1e5)]
        pub starts: usize = 512,
        /// How many of the best sampled trajectories are refined.
        #[setting(key = "cover.refined", range = 1.0..=256.0)]
        pub refined: usize = 8,
        /// The maximum number of gradient steps for each refined trajectory.
        #[setting(key = "cover.iterations", range = 0.0..=1e6)]
        pub iterations: usize = 100,
        /// Seeds the sampling.
        #[setting(shares = "seed")]
        pub seed: u64 = 0,
    }
    rules = Self::check_parts;
}

impl OptimiserSettings {
    fn check_parts(&self) -> Result<(), InvalidInput> {
        let lengths = 1e-9..=limits::COORDINATE;
        match self.motion {
            Motion::Unicycle { step: [min, max], turn } => {
                InvalidInput::check("step", max, lengths)?;
                InvalidInput::check("step", min, 0.0..=max)?;
                InvalidInput::check("turn", turn.to_degrees(), 0.01..=180.0)
            }
            Motion::Integrator { step } => {
                step.iter().try_for_each(|&length| InvalidInput::check("step", length, lengths.clone()))
            }
        }
    }
}
