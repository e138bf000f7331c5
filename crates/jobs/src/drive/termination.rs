//! Lists the ways in which `viewcast drive` can end, and converts each to a message and, if it is a failure, an error.

use anyhow::{Error, anyhow};
use viewcast_hal::DeviceError;
use viewcast_planners::drive::DriveError;

use crate::common::error::no_feasible_plan;

pub enum Termination {
    Reached,
    Interrupted {
        /// Whether the base had reached the end of its last route.
        has_arrived: bool,
    },
    Failed(DriveError),
    /// A replay ended where its recording did, for this reason.
    AsRecorded(String),
    /// A replay made a different decision from the recorded one.
    Diverged(String),
}

impl Termination {
    /// Why the goal was not reached, if it was not.
    pub fn reason(&self) -> Option<String> {
        match self {
            Self::Reached | Self::Interrupted { has_arrived: true } => None,
            Self::Interrupted { .. } => Some("it was interrupted".into()),
            Self::Failed(error) => Some(error.to_string()),
            Self::AsRecorded(reason) => Some(reason.clone()),
            Self::Diverged(difference) => Some(format!("the replay diverged: {difference}")),
        }
    }

    pub fn has_base_stalled(&self) -> bool {
        matches!(self, Self::Failed(DriveError::Device { device: "base", error: DeviceError::Stalled, .. }))
    }

    /// Returns the error to report, if any. `is_ride` means that only the mast was controlled; such a run has no goal
    /// of its own, so an interruption is its normal end.
    pub fn into_error(self, is_ride: bool) -> Option<Error> {
        let has_base_stalled = self.has_base_stalled();
        let reason = self.reason().unwrap_or_default();
        let infeasible = |advice: &str| no_feasible_plan(format!("{reason}{advice}")).into();

        Some(match self {
            Self::Interrupted { .. } if !is_ride => anyhow!("the rover stopped safely: it was interrupted"),
            Self::Reached | Self::Interrupted { .. } | Self::AsRecorded(_) => return None,
            Self::Diverged(_) => anyhow!("{reason}; other settings or another backend can cause that"),
            Self::Failed(DriveError::Plan(error)) => Error::new(error).context("the rover stopped"),
            Self::Failed(error) if is_ride => Error::new(error)
                .context("the mast has stopped, but the base was not told to stop and may still be moving"),
            Self::Failed(error) if has_base_stalled => Error::new(error).context("the rover may have hit something"),
            Self::Failed(DriveError::Blocked(_)) => infeasible(", so the rover stopped short"),
            Self::Failed(DriveError::Steep(_)) => infeasible(", which is over base.max_slope_deg"),
            Self::Failed(DriveError::Unseen(_)) => infeasible(
                "; check that both cameras work, and widen mast.pan_deg and mast.tilt_deg to cover the path, or with no \
                 mast tilt a camera to show the ground just ahead; or for ground that you know to be clear, turn off drive.look_ahead",
            ),
            Self::Failed(error) => Error::new(error).context("the rover stopped"),
        })
    }
}
