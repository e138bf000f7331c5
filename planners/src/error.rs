use viewcast_core::InvalidInput;
use viewcast_engine::EngineError;
use viewcast_hal::DeviceError;

/// Why there is no plan.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError {
    /// An input or a setting cannot be used.
    #[error(transparent)]
    Input(#[from] InvalidInput),
    /// No plan keeps all the limits.
    #[error("no feasible plan: {limit} {reason}")]
    #[non_exhaustive]
    Infeasible {
        /// The setting that binds.
        limit: &'static str,
        /// Continues the sentence that `limit` starts.
        reason: String,
    },
    /// The engine failed.
    #[error(transparent)]
    Engine(EngineError),
    /// The caller's own cost failed, or gave what is not a cost.
    #[error("the cost failed: {0}")]
    Cost(Box<dyn std::error::Error + Send + Sync>),
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl From<EngineError> for PlanError {
    fn from(error: EngineError) -> Self {
        match error {
            EngineError::Input(input) => Self::Input(input),
            EngineError::Cancelled => Self::Cancelled,
            other => Self::Engine(other),
        }
    }
}

/// Why the loop of a survey, a profile, a search or an inspection stopped short. The base or the vehicle has been
/// halted, and no spectrum is lost.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LoopError {
    /// An input cannot be used, the budget is too small or has run out, or the engine failed.
    #[error(transparent)]
    Plan(#[from] PlanError),
    /// A device failed in a way that going on would not mend.
    #[error("the {device} failed: {error}")]
    #[non_exhaustive]
    Device {
        /// `base`, `mast`, `camera`, `spectrometer`, `vehicle` or `range sensor`.
        device: &'static str,
        /// What it said.
        error: DeviceError,
    },
    /// An earlier step failed.
    #[error("the loop has already stopped")]
    Stopped,
}

impl From<InvalidInput> for LoopError {
    fn from(fault: InvalidInput) -> Self {
        Self::Plan(fault.into())
    }
}
