//! Why a job failed, in terms that the program and Python can each act on.

use viewcast_core::{InvalidInput, argument};
use viewcast_engine::EngineError;
use viewcast_formats::FormatError;
use viewcast_perception::{align::AlignError, mosaic::MosaicError, rocks::ModelFileError};
use viewcast_planners::{LoopError, PlanError};

use crate::config::keyed;

/// The program turns the variant into an exit status, and Python into an exception.
#[derive(Debug, thiserror::Error)]
pub enum JobError {
    /// A mistake in the user's files, flags or settings.
    #[error("{0}")]
    BadInput(String),
    /// The inputs are sound, but no plan or alignment exists, or none was found in time.
    #[error("{0}")]
    Infeasible(String),
    #[error("{0}")]
    Other(String),
}

pub use JobError::BadInput;

/// `reason` names the limit that binds, by its key or its flag.
pub fn no_feasible_plan(reason: impl std::fmt::Display) -> JobError {
    JobError::Infeasible(format!("no feasible plan: {reason}"))
}

impl JobError {
    /// Classifies any error that a job gives, and joins its chain of causes into one message.
    pub fn of(error: &anyhow::Error) -> Self {
        if let Some(PlanError::Infeasible { limit, reason, .. }) = error.downcast_ref() {
            return no_feasible_plan(keyed(InvalidInput::new(*limit, reason)));
        }
        let is_infeasible = matches!(error.downcast_ref(), Some(Self::Infeasible(_)))
            || matches!(error.downcast_ref(), Some(MosaicError::Empty { .. }))
            || error.is::<AlignError>();
        let is_bad_input = matches!(error.downcast_ref(), Some(Self::BadInput(_)))
            || error.is::<InvalidInput>()
            || error.downcast_ref().is_some_and(FormatError::is_bad_input)
            || matches!(error.downcast_ref(), Some(EngineError::Input(_)))
            || matches!(error.downcast_ref(), Some(MosaicError::Input(_)))
            || matches!(error.downcast_ref(), Some(ModelFileError::Input(_)))
            || matches!(error.downcast_ref(), Some(PlanError::Input(_)));

        let message = format!("{error:#}");
        match (is_infeasible, is_bad_input) {
            (true, _) => Self::Infeasible(message),
            (_, true) => Self::BadInput(message),
            _ => Self::Other(message),
        }
    }
}

/// A planner's error, with the setting that it names under the key that `keyed` gives.
pub fn in_config_words(error: impl Into<LoopError>, keyed: fn(InvalidInput) -> InvalidInput) -> anyhow::Error {
    match error.into() {
        LoopError::Plan(PlanError::Input(error)) => keyed(error).into(),
        LoopError::Plan(PlanError::Infeasible { limit, reason, .. }) => {
            no_feasible_plan(keyed(InvalidInput::new(limit, reason))).into()
        }
        LoopError::Plan(error) => error.into(),
        error => error.into(),
    }
}

/// The same error, under the flag of the same name if it names one of `names`.
pub fn flagged(error: InvalidInput, names: &[&str]) -> InvalidInput {
    if !names.contains(&error.name()) {
        return error;
    }
    InvalidInput::new(argument(&error.name().replace('_', "-")), error.problem())
}
