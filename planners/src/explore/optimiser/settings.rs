use std::f64::consts::PI;

use viewcast_core::{InvalidInput, limits};

/// How a trajectory may move in one step, in the units of the density's axes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Motion {
    /// In a plane: it turns, and then goes straight ahead.
    Unicycle {
        /// The least and the greatest length. Only the domain's edge makes a step shorter.
        step: [f64; 2],
        /// The greatest turn either way, in radians.
        turn: f64,
    },
    /// A single integrator: each axis moves by itself.
    Integrator {
        /// The greatest change along each axis. Those beyond the density's axes are not read.
        step: [f64; 3],
    },
}

/// How [`plan`](super::plan) searches. The defaults are for a rover's body.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OptimiserSettings {
    /// The bounds on the controls.
    pub motion: Motion,
    /// Steps in a trajectory.
    pub steps: usize,
    /// The costs of the mean squared step and of the mean squared turn, each as a share of its bound.
    pub effort: [f64; 2],
    /// Trajectories that are sampled.
    pub starts: usize,
    /// The best of those, which are refined.
    pub refined: usize,
    /// Gradients for each of those, at most.
    pub iterations: usize,
    /// Seeds the sampling.
    pub seed: u64,
}

impl Default for OptimiserSettings {
    fn default() -> Self {
        Self {
            motion: Motion::Unicycle { step: [0.0, 6.0], turn: PI / 2.0 },
            steps: 48,
            effort: [1e-4; 2],
            starts: 512,
            refined: 8,
            iterations: 100,
            seed: 0,
        }
    }
}

impl OptimiserSettings {
    /// Names the first setting that is out of range. Its message gives the turn in degrees.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        let lengths = 1e-9..=limits::COORDINATE;
        match self.motion {
            Motion::Unicycle { step: [least, greatest], turn } => {
                InvalidInput::check("step", greatest, lengths)?;
                InvalidInput::check("step", least, 0.0..=greatest)?;
                InvalidInput::check("turn", turn.to_degrees(), 0.01..=180.0)?;
            }
            Motion::Integrator { step } => {
                step.iter().try_for_each(|&it| InvalidInput::check("step", it, lengths.clone()))?
            }
        }
        self.effort.iter().try_for_each(|&weight| InvalidInput::check("effort", weight, 0.0..=1e6))?;
        InvalidInput::check("steps", self.steps as f64, 1.0..=10_000.0)?;
        InvalidInput::check("starts", self.starts as f64, 1.0..=1e5)?;
        InvalidInput::check("refined", self.refined as f64, 1.0..=256.0)?;
        InvalidInput::check("iterations", self.iterations as f64, 0.0..=1e6)
    }
}
