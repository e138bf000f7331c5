//! The settings of the mast planner, which chooses where a rover's camera points along a path. Equation numbers refer
//! to Strader et al. (2020).

use viewcast_core::{Rig, settings};

use super::Steering;

pub(super) const MAX_NODES: usize = 1_000_000;
const NODES_PER_METRE: f64 = 250.0 / 3.0;

settings! {
    /// The rover's limits, and how hard to search. The defaults are the Athena rover's.
    /// Lengths are in metres, times in seconds and angles in radians.
    #[non_exhaustive]
    pub struct MastSettings {
        /// The rover's speed, for a path with no times.
        #[setting(key = "base.speed_m_s", range = 1e-6..=1e3)]
        pub speed: f64 = 0.042,
        /// The rover's rate of turn on the spot, and on the move if it steers by yaw.
        #[setting(key = "base.turn_rate_deg_s", range = 1e-3..=1e6)]
        pub turn_rate: f64 = 10f64.to_radians(),
        /// The minimum and maximum pan, which is positive to the left. A range of over 360 degrees is a cable's slack:
        /// the mast may go all the way round, but not past either end.
        #[setting(key = "mast.pan_deg", range = -360.0..=360.0, ordered)]
        pub pan: [f64; 2] = [-90.0, 90.0].map(f64::to_radians),
        /// The minimum and maximum tilt, which is positive down (Eq. 22). At 0 the camera is level.
        #[setting(key = "mast.tilt_deg", range = -90.0..=90.0, ordered)]
        pub tilt: [f64; 2] = [30.0, 45.0].map(f64::to_radians),
        /// The pan at the start of the path. The fixed mast that a plan is compared with stays there.
        #[setting(key = "mast.start_pan_deg", range = -360.0..=360.0)]
        pub start_pan: f64 = 0.0,
        /// The tilt at the start of the path. A robot that steers by yaw keeps it.
        #[setting(key = "mast.start_tilt_deg", range = -90.0..=90.0)]
        pub start_tilt: f64 = 30f64.to_radians(),
        /// How fast each axis can move.
        #[setting(key = "mast.slew_rate_deg_s", range = 0.0..=1e6)]
        pub slew_rate: f64 = 60f64.to_radians(),
        /// The number of candidate views to sample. If unset, up to 250 per 3 m are sampled on a grid, where a radian
        /// of turning counts as half a metre. A low camera with short steps gets more. For any cost but drift, the same
        /// number are first sampled at random.
        #[setting(key = "plan.nodes", flag = "nodes", range = 2.0..=MAX_NODES as f64, example = "250")]
        pub nodes: Option<usize> = None,
        /// The minimum distance driven between views, except in a turn on the spot. It scales with the camera's height.
        #[setting(key = "plan.min_step_m", range_from = |mast| 0.0..=mast.max_step, derived)]
        pub min_step: f64 = 0.15,
        /// The maximum distance driven between views. It scales with the camera's height.
        #[setting(key = "plan.max_step_m", range = 1e-3..=1e6, derived)]
        pub max_step: f64 = 0.75,
        /// Successive views aim at points on the ground less than this far apart (Eq. 23). A view within 25 degrees
        /// of level, or above it, counts as aiming at that tilt. It scales with the camera's height.
        #[setting(key = "plan.max_target_shift_m", range = 1e-3..=1e9, derived)]
        pub max_target_shift: f64 = 1.0,
        /// Successive views are taken less than this time apart (Eq. 21). If unset, there is no limit.
        #[setting(key = "plan.search_window_s", range = 1e-3..=1e12, example = "20.0")]
        pub search_window: Option<f64> = None,
        /// A step's cost is multiplied by this for each metre driven before it. 1 is no discount.
        #[setting(key = "plan.discount_per_m", range = 1e-6..=1.0)]
        pub discount: f64 = 1.0,
        /// Rounds that sample near the best plan so far. They share half of the nodes.
        #[setting(key = "plan.refine_rounds", range = 0.0..=32.0)]
        pub refine_rounds: usize = 3,
        /// The maximum number of earlier nodes, and of later nodes, that a new node is joined to, besides the best
        /// plan's. If unset, it is 2e ln(n) as in RRT*, where n is the number of nodes along four maximum steps, or 16
        /// in a drive.
        #[setting(key = "plan.max_neighbours", range = 1.0..=1e4, example = "31")]
        pub max_neighbours: Option<usize> = None,
        /// Seeds the sampling.
        #[setting(shares = "seed")]
        pub seed: u64 = 0,
        /// What the plan moves.
        pub steering: Steering = Steering::Mast,
    }
    rules = |settings: &Self| settings.steering.validate();
}

impl MastSettings {
    /// The defaults for a camera this many metres high, whose steps are in proportion to that height.
    pub fn for_camera_height(camera_height: f64) -> Self {
        let athena = Self::default();
        let scale = camera_height / Rig::default().camera_height;
        Self {
            min_step: athena.min_step * scale,
            max_step: (athena.max_step * scale).clamp(1e-3, 1e6),
            max_target_shift: (athena.max_target_shift * scale).clamp(1e-3, 1e9),
            ..athena
        }
    }

    /// The pan and tilt within the mast's range that are nearest to these.
    pub(super) fn clamp_pointing(&self, [pan, tilt]: [f64; 2]) -> [f64; 2] {
        [pan.clamp(self.pan[0], self.pan[1]), tilt.clamp(self.tilt[0], self.tilt[1])]
    }

    /// How many nodes to sample for a path of this total progress (distance driven plus an allowance for turning).
    pub(crate) fn node_count(&self, progress: f64, camera_height: f64) -> usize {
        // The density of nodes is scaled by the median of these. So it rises only if the camera is lower and the steps
        // are shorter, and falls only if the camera is higher and the steps are longer.
        let mut scales = [1.0, Rig::default().camera_height / camera_height, Self::default().max_step / self.max_step];
        scales.sort_by(f64::total_cmp);
        let progress = progress * scales[1];

        // A very short path still needs enough nodes to choose its last view from.
        self.nodes.unwrap_or(((NODES_PER_METRE * progress - 1e-3).ceil() as usize).clamp(50, MAX_NODES))
    }
}
