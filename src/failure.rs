//! Turns an error into a message and a kind.

use viewcast::{EngineError, InvalidInput, PlanError, align::AlignError, formats::FormatError, rocks::ModelFileError};
use viewcast_perception::mosaic::MosaicError;

use crate::config::key_of;

/// Its number is the program's exit status.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FailureKind {
    Other = 1,
    BadInput = 2,
    Infeasible = 3,
}

pub struct Failure {
    pub kind: FailureKind,
    pub message: String,
}

/// A mistake of the user's that the program itself finds.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadInput(pub String);

/// A search that was stopped with no whole plan.
#[derive(Debug, thiserror::Error)]
#[error("there is no plan yet: {0}")]
pub struct NoPlanYet(pub String);

/// A limit that binds, already in the config file's words.
#[derive(Debug, thiserror::Error)]
#[error("no feasible plan: {0}")]
pub struct Infeasible(pub String);

impl Failure {
    pub fn of(error: &anyhow::Error) -> Self {
        if let Some(PlanError::Infeasible { limit, reason, .. }) = error.downcast_ref() {
            let message = Infeasible(format!("{} {reason}", key_of(limit))).to_string();
            return Self { kind: FailureKind::Infeasible, message };
        }
        Self { kind: kind_of(error), message: format!("{error:#}") }
    }
}

fn kind_of(error: &anyhow::Error) -> FailureKind {
    if matches!(error.downcast_ref(), Some(MosaicError::Empty { .. }))
        || error.is::<AlignError>()
        || error.is::<NoPlanYet>()
        || error.is::<Infeasible>()
    {
        return FailureKind::Infeasible;
    }
    let is_bad_input = error.is::<BadInput>()
        || error.is::<InvalidInput>()
        || error.downcast_ref().is_some_and(FormatError::is_bad_input)
        || matches!(error.downcast_ref(), Some(EngineError::Input(_)))
        || matches!(error.downcast_ref(), Some(MosaicError::Input(_)))
        || matches!(error.downcast_ref(), Some(ModelFileError::Input(_)))
        || matches!(error.downcast_ref(), Some(PlanError::Input(_)));
    if is_bad_input { FailureKind::BadInput } else { FailureKind::Other }
}
