//! The inputs of the route planner: where to go, what the rover can cross, and how far it may stray.

use viewcast_core::{GreyImage, InvalidInput, Rig, limits, settings};
use viewcast_engine::ViewSettings;

use crate::{geometry::distance, mast::MastSettings};

/// The goal may be at most this many of the longest steps away, which is 3 km by default.
const MAX_STEPS_TO_GOAL: f64 = 4000.0;

/// Where to go, and what to keep off besides what the map shows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mission {
    /// Metres east and north. The rover starts facing along its route.
    pub start: [f64; 2],
    /// Metres east and north.
    pub goal: [f64; 2],
    /// A mask of any size that is stretched over the map, and is not 0 at a hazard.
    pub hazards: Option<GreyImage>,
}

impl Mission {
    /// A mission with no hazards.
    pub fn new(start: [f64; 2], goal: [f64; 2]) -> Self {
        Self { start, goal, hazards: None }
    }

    /// Metres from the start to the goal in a straight line.
    pub fn distance(&self) -> f64 {
        distance(self.start, self.goal)
    }

    /// Rejects a position that is not finite, and a goal that is at the start or very far from it.
    pub fn validate(&self, settings: &RouteSettings) -> Result<(), InvalidInput> {
        for (name, position) in [("start", self.start), ("goal", self.goal)] {
            position
                .iter()
                .try_for_each(|&at| InvalidInput::check(name, at, -limits::COORDINATE..=limits::COORDINATE))?;
        }
        let [min, max] = [settings.mast.min_step.max(1e-3), MAX_STEPS_TO_GOAL * settings.mast.max_step];
        if (min..=max).contains(&self.distance()) {
            return Ok(());
        }
        Err(InvalidInput::new(
            "goal",
            format!("must be {min} to {max} m from the start, and is {:.3} m", self.distance()),
        ))
    }
}

settings! {
    /// What a route may cross, and how long it may be. Lengths are in metres, and angles in radians.
    #[non_exhaustive]
    pub struct RouteSettings {
        /// The longest route, as a multiple of the straight line. If unset, it is 1.3 times the shortest route.
        #[setting(key = "route.max_detour", flag = "max-detour", range = 1.0..=10.0, example = "1.3")]
        pub max_detour: Option<f64> = None,
        /// The most that the body may lean, at any heading that it takes.
        #[setting(shares = "base.max_slope_deg", flag = "max-slope", range = 0.1..=45.0)]
        pub max_slope: f64 = 25f64.to_radians(),
        /// A route keeps off any step up or down that is higher than this. The default shrinks under a lower camera.
        #[setting(key = "route.max_step_height_m", range = 1e-3..=1e6, derived)]
        pub max_step_height: f64 = 0.22,
        /// The distance that the rover's origin keeps from such steps, from hazards and from unknown ground. The default
        /// is half the rover's width plus a margin of 0.25 m, which shrinks under a lower camera.
        #[setting(key = "route.clearance_m", range = 1e-3..=1e3, derived)]
        pub clearance: f64 = 0.6,
        /// How the robot steers, and the limits on its steps.
        pub mast: MastSettings = MastSettings::default(),
    }
    rules = |settings: &Self| settings.mast.validate();
}

impl RouteSettings {
    /// The defaults for the rover of these settings, whose camera may be at any height.
    pub fn for_rover(rover: &ViewSettings) -> Self {
        let athena = Self::default();
        let half_width = |body: [[f64; 2]; 3]| body[1][1].max(-body[1][0]);
        let shrink = (rover.camera_height / Rig::default().camera_height).min(1.0);
        let margin = (athena.clearance - half_width(Rig::default().body)) * shrink;
        Self {
            max_step_height: (athena.max_step_height * shrink).max(1e-3),
            clearance: (half_width(rover.body_box()) + margin).clamp(1e-3, 1e3),
            mast: MastSettings::for_camera_height(rover.camera_height),
            ..athena
        }
    }
}
