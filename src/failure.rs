//! Turns an error into a message and an exit status.

use std::process::ExitCode;

use viewcast::{EngineError, InvalidInput, PlanError, align::AlignError, formats::FormatError, rocks::ModelFileError};
use viewcast_perception::mosaic::MosaicError;

use crate::{config::key_of, terminal};

const OTHER: u8 = 1;
const BAD_INPUT: u8 = 2;
const INFEASIBLE: u8 = 3;

/// A mistake of the user's that the program itself finds.
#[derive(Debug)]
pub struct BadInput(pub String);

impl std::fmt::Display for BadInput {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for BadInput {}

/// A search that was stopped with no whole plan.
#[derive(Debug)]
pub struct NoPlanYet(pub String);

impl std::fmt::Display for NoPlanYet {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "there is no plan yet: {}", self.0)
    }
}

/// A limit that binds, already in the config file's words.
#[derive(Debug)]
pub struct Infeasible(pub String);

impl std::fmt::Display for Infeasible {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "no feasible plan: {}", self.0)
    }
}

impl std::error::Error for Infeasible {}

pub fn report(error: &anyhow::Error) -> ExitCode {
    if let Some(PlanError::Infeasible { limit, reason, .. }) = error.downcast_ref() {
        terminal::say(format_args!("error: no feasible plan: {} {reason}", key_of(limit)));
        return INFEASIBLE.into();
    }
    terminal::say(format_args!("error: {error:#}"));
    if matches!(error.downcast_ref(), Some(MosaicError::Empty { .. }))
        || error.is::<AlignError>()
        || error.is::<NoPlanYet>()
        || error.is::<Infeasible>()
    {
        return INFEASIBLE.into();
    }
    let is_bad_input = error.is::<BadInput>()
        || error.is::<InvalidInput>()
        || error.downcast_ref().is_some_and(FormatError::is_bad_input)
        || matches!(error.downcast_ref(), Some(EngineError::Input(_)))
        || matches!(error.downcast_ref(), Some(MosaicError::Input(_)))
        || matches!(error.downcast_ref(), Some(ModelFileError::Input(_)))
        || matches!(error.downcast_ref(), Some(PlanError::Input(_)));
    if is_bad_input { BAD_INPUT } else { OTHER }.into()
}
