use viewcast_core::{InvalidInput, Rig};

pub(super) const MAX_NODES: usize = 1_000_000;
const NODES_PER_METRE: f64 = 250.0 / 3.0;

/// The rig's limits, and how hard to search. The defaults are the Athena rover's.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MastSettings {
    /// The body's metres a second, for a path with no times.
    pub speed: f64,
    /// The body's radians a second in a turn on the spot.
    pub turn_rate: f64,
    /// The least and the greatest pan.
    pub pan: [f64; 2],
    /// The least and the greatest tilt. They bound the ring of Eq. 22.
    pub tilt: [f64; 2],
    /// The mast's pan at the start of the path.
    pub start_pan: f64,
    /// The mast's tilt at the start of the path.
    pub start_tilt: f64,
    /// Radians a second that each axis of the mast can move.
    pub slew_rate: f64,
    /// The least metres of driving between views. A turn on the spot is exempt.
    pub min_step: f64,
    /// The most metres of driving between views.
    pub max_step: f64,
    /// Successive views aim at points on the ground that are less than this many metres apart (Eq. 23).
    pub max_target_shift: f64,
    /// Successive views are less than this many seconds apart (Eq. 21).
    pub search_window: Option<f64>,
    /// A step's cost is multiplied by this for each metre driven before it. 1 is no discount.
    pub discount: f64,
    /// Nodes to sample. Without it, up to 250 for each 3 m on a grid, where a radian of turning counts as half a metre;
    /// more under a low camera with short steps; and for any cost but drift, as many at random before those.
    pub nodes: Option<usize>,
    /// Rounds that sample near the best plan so far. They share half of the nodes.
    pub refine_rounds: usize,
    /// The most earlier nodes, and later ones, that a new node is joined to, beside the best plan's.
    /// Without it, 2e ln(n) as in RRT*, for the n nodes along four of the longest steps.
    pub max_neighbours: Option<usize>,
    /// Seeds the sampling.
    pub seed: u64,
}

impl Default for MastSettings {
    fn default() -> Self {
        Self {
            speed: 0.042,
            turn_rate: 10f64.to_radians(),
            pan: [-90.0, 90.0].map(f64::to_radians),
            tilt: [30.0, 45.0].map(f64::to_radians),
            start_pan: 0.0,
            start_tilt: 30f64.to_radians(),
            slew_rate: 60f64.to_radians(),
            min_step: 0.15,
            max_step: 0.75,
            max_target_shift: 1.0,
            search_window: None,
            discount: 1.0,
            nodes: None,
            refine_rounds: 3,
            max_neighbours: None,
            seed: 0,
        }
    }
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

    /// Names the first setting that is out of range. Its message gives angles in degrees.
    pub fn validate(&self) -> Result<(), InvalidInput> {
        // Rounded, so that a limit given in degrees passes after its trip through radians.
        let degrees = |angle: f64| (angle.to_degrees() * 1e9).round() / 1e9;
        let check = InvalidInput::check;
        check("speed", self.speed, 1e-6..=1e3)?;
        check("turn_rate", degrees(self.turn_rate), 1e-3..=1e6)?;
        for (name, [least, greatest], [low, high]) in
            [("pan", self.pan, [-360.0, 360.0]), ("tilt", self.tilt, [1.0, 90.0])]
        {
            check(name, degrees(least), low..=high)?;
            check(name, degrees(greatest), low..=high)?;
            if least > greatest {
                return Err(InvalidInput::new(name, "must give its least value first"));
            }
        }
        check("start_pan", degrees(self.start_pan), -360.0..=360.0)?;
        check("start_tilt", degrees(self.start_tilt), 1.0..=90.0)?;
        check("slew_rate", degrees(self.slew_rate), 0.0..=1e6)?;
        check("max_step", self.max_step, 1e-3..=1e6)?;
        check("min_step", self.min_step, 0.0..=self.max_step)?;
        check("max_target_shift", self.max_target_shift, 1e-3..=1e9)?;
        check("search_window", self.search_window.unwrap_or(1.0), 1e-3..=1e12)?;
        check("discount", self.discount, 1e-6..=1.0)?;
        check("nodes", self.nodes.unwrap_or(2) as f64, 2.0..=MAX_NODES as f64)?;
        check("refine_rounds", self.refine_rounds as f64, 0.0..=32.0)?;
        check("max_neighbours", self.max_neighbours.unwrap_or(1) as f64, 1.0..=1e4)
    }

    pub(crate) fn node_count(&self, progress: f64, camera_height: f64) -> usize {
        // A metre takes more nodes as far as both the camera is lower and the steps are shorter, and fewer likewise.
        let mut scales = [1.0, Rig::default().camera_height / camera_height, Self::default().max_step / self.max_step];
        scales.sort_by(f64::total_cmp);
        let progress = progress * scales[1];

        // A very short path still needs enough nodes to choose its last view from.
        self.nodes.unwrap_or(((NODES_PER_METRE * progress - 1e-3).ceil() as usize).clamp(50, MAX_NODES))
    }
}
