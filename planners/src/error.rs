use viewcast_core::InvalidInput;
use viewcast_engine::EngineError;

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
