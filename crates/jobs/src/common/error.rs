//! Sorts a command's errors into bad input, infeasible problem and other, and rewrites them to name the config key or
//! flag at fault.

use viewcast_core::{InvalidInput, argument};
use viewcast_engine::EngineError;
use viewcast_formats::FormatError;
use viewcast_perception::{align::AlignError, mosaic::MosaicError, rocks::ModelFileError};
use viewcast_planners::{LoopError, PlanError};

use crate::config::with_config_key;

/// The program turns the variant into an exit status, and Python into an exception.
#[derive(Clone, Debug, thiserror::Error)]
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

/// Builds an `Infeasible` error. `reason` names the violated limit by its config key or flag.
pub fn no_feasible_plan(reason: impl std::fmt::Display) -> JobError {
    JobError::Infeasible(format!("no feasible plan: {reason}"))
}

impl JobError {
    /// Classifies an error that a job returned, and joins its chain of causes into one message.
    pub fn of(error: &anyhow::Error) -> Self {
        if let Some(PlanError::Infeasible { limit, reason, .. }) = error.downcast_ref() {
            return no_feasible_plan(with_config_key(InvalidInput::new(*limit, reason)));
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

/// Converts a planner's error for the user. `with_config_key` renames the setting at fault to its config key.
pub fn to_user_error(error: impl Into<LoopError>, with_config_key: fn(InvalidInput) -> InvalidInput) -> anyhow::Error {
    match error.into() {
        LoopError::Plan(PlanError::Input(error)) => with_config_key(error).into(),
        LoopError::Plan(PlanError::Infeasible { limit, reason, .. }) => {
            no_feasible_plan(with_config_key(InvalidInput::new(limit, reason))).into()
        }
        LoopError::Plan(error) => error.into(),
        error => error.into(),
    }
}

/// If the error is about one of `names`, replaces that name with the matching command-line flag.
pub fn rename_to_flag(error: InvalidInput, names: &[&str]) -> InvalidInput {
    if !names.contains(&error.name()) {
        return error;
    }
    InvalidInput::new(argument(&error.name().replace('_', "-")), error.problem())
}
