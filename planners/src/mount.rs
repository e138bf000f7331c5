//! Ranks the ways to fix one camera to a robot, by the drift of its odometry along the robot's own routes. A *mount* is
//! a pointing together with a *rig*: a height, a lens and a stereo baseline.
//!
//! ```
//! use viewcast_core::{Camera, GreyImage, Map, Path};
//! use viewcast_engine::{Engine, ViewScorer};
//! use viewcast_planners::mount::{MountSettings, rank};
//!
//! let cell = |i: u32| (i.wrapping_mul(i).wrapping_mul(2_654_435_761) >> 24) as u8;
//! let map = Map::new(GreyImage::new(400, 400, (0..400 * 400).map(cell).collect())?, 0.015)?;
//! let camera = Camera::from_field_of_view(160, 120, [1.4, 1.1])?;
//! let scorer = ViewScorer::new(&Engine::new(&Default::default())?, &map, &camera, &Default::default())?;
//!
//! let mut settings = MountSettings::default();
//! settings.pans = vec![0.0];
//! let mounts = rank(&scorer, &[Path::through(&[[2.0, 3.0], [3.5, 3.0]])?], &settings, &mut ())?;
//! assert!(mounts[0].expected_drift < mounts[mounts.len() - 1].expected_drift);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use viewcast_core::{Camera, InvalidInput, Lens, Path, Pointing, Progress, settings};
use viewcast_engine::{ViewScorer, ViewSettings};

use crate::{
    PlanError,
    mast::{self, MastSettings, Metric},
};

/// Up to this many mounts are all tried. Of more, only those that the stages of `rank` come to.
const MAX_EXHAUSTIVE: usize = 200;
/// Every rig is tried at this many of the best pointings.
const SHORTLISTED_POINTINGS: usize = 3;
const MAX_CHOICES: usize = 72;
const MAX_RIGS: usize = 500;
/// The default heights and baselines, as multiples of the robot's own.
const HEIGHT_FACTORS: [f64; 3] = [0.7, 1.0, 1.4];
const BASELINE_FACTORS: [f64; 3] = [0.5, 1.0, 1.5];
/// The lenses that are tried by default besides the robot's own, as degrees across the image.
const OTHER_FIELDS_OF_VIEW: [f64; 2] = [60.0, 110.0];

settings! {
    /// The choices that a designer has. Lengths are in metres, and angles in radians.
    #[non_exhaustive]
    pub struct MountSettings {
        /// The pans to try, which are positive to the left.
        #[setting(key = "mount.pans_deg", flag = "pans", range = -180.0..=180.0)]
        pub pans: Vec<f64> = (-5..=6).map(|step| f64::from(30 * step).to_radians()).collect(),
        /// The tilts to try, which are positive down.
        #[setting(key = "mount.tilts_deg", flag = "tilts", range = -90.0..=90.0)]
        pub tilts: Vec<f64> = [15.0, 30.0, 45.0, 60.0, 75.0].map(f64::to_radians).into(),
        /// The camera's heights to try. If unset, they are 0.7, 1 and 1.4 times its own.
        #[setting(key = "mount.heights_m", flag = "heights", range = 1e-3..=1e6, example = "[1.0, 1.4, 2.0]")]
        pub heights: Option<Vec<f64>> = None,
        /// The lenses to try, as the angle across the image. If unset, they are 60, 110 and the camera's own.
        #[setting(key = "mount.fields_of_view_deg", flag = "fields-of-view", range = 5.0..=160.0,
            example = "[60.0, 82.0, 110.0]")]
        pub fields_of_view: Option<Vec<f64>> = None,
        /// The stereo baselines to try. If unset, they are 0.5, 1 and 1.5 times the camera's own.
        #[setting(key = "mount.baselines_m", flag = "baselines", range = 0.0..=1e3, example = "[0.15, 0.3, 0.45]")]
        pub baselines: Option<Vec<f64>> = None,
        /// The limits on steps, which are the same for every mount.
        pub mast: MastSettings = MastSettings::default(),
    }
    rules = Self::check_counts;
}

impl MountSettings {
    fn check_counts(&self) -> Result<(), InvalidInput> {
        let of_rigs =
            [("heights", &self.heights), ("fields_of_view", &self.fields_of_view), ("baselines", &self.baselines)];
        let of_rigs = of_rigs.map(|(name, list)| (name, list.as_ref().map_or(3, Vec::len)));
        for (name, count) in [("pans", self.pans.len()), ("tilts", self.tilts.len())].into_iter().chain(of_rigs) {
            if !(1..=MAX_CHOICES).contains(&count) {
                return Err(InvalidInput::new(name, format!("must list 1 to {MAX_CHOICES} values, and has {count}")));
            }
        }
        if self.baselines.as_ref().is_some_and(|list| list.contains(&0.0) && list.iter().any(|&metres| metres > 0.0)) {
            return Err(InvalidInput::new(
                "baselines",
                format!("must be all 0 or all above it, {}", mast::WHY_NOT_MIXED),
            ));
        }
        let rigs: usize = of_rigs.iter().map(|(_, count)| count).product();
        InvalidInput::check("the number of heights times lenses times baselines", rigs as f64, 1.0..=MAX_RIGS as f64)?;
        self.mast.validate()
    }
}

/// One way to fix the camera, and how well it does. Lengths are in metres, and angles in radians.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mount {
    /// The pan and the tilt.
    pub pointing: Pointing,
    /// The camera's height above the ground.
    pub height: f64,
    /// The angle across the image.
    pub field_of_view: f64,
    /// The distance between the stereo cameras.
    pub baseline: f64,
    /// The root mean square of the drift at the routes' goals.
    pub expected_drift: f64,
}

impl Mount {
    /// The scorer's own camera at a pointing, with no forecast yet.
    fn own(scorer: &ViewScorer, pointing: Pointing) -> Self {
        let ViewSettings { camera_height: height, baseline, .. } = *scorer.settings();
        Self { pointing, height, field_of_view: field_of_view(scorer.camera()), baseline, expected_drift: f64::NAN }
    }

    /// Whether another mount has the same height, lens and baseline.
    pub fn has_rig_of(&self, other: &Self) -> bool {
        [self.height, self.field_of_view, self.baseline] == [other.height, other.field_of_view, other.baseline]
    }

    /// A scorer for this mount's height, lens and baseline, on the robot and the map of another. Any other lens than
    /// the robot's own has its number of pixels, and no distortion.
    pub fn scorer(&self, robot: &ViewScorer) -> Result<ViewScorer, PlanError> {
        let mut settings = robot.settings().clone();
        settings.body = Some(settings.body_box());
        settings.camera_height = self.height;
        settings.baseline = self.baseline;
        settings.cameras.clear();

        let mut camera = robot.camera().clone();
        if (self.field_of_view - field_of_view(&camera)).abs() > 1e-9 {
            let zoom = (0.5 * field_of_view(&camera)).tan() / (0.5 * self.field_of_view).tan();
            let focal = camera.focal().map(|pixels| zoom * pixels);
            camera = Camera::new(camera.width(), camera.height(), focal, camera.centre())?;
            settings.lens = Lens::Pinhole;
        }
        Ok(robot.with_camera(&camera, &settings)?)
    }
}

fn field_of_view(camera: &Camera) -> f64 {
    2.0 * (0.5 * camera.width() as f64 / camera.focal()[0]).atan()
}

/// Forecasts the drift of the scorer's own camera at one pointing, as [`rank`] would.
pub fn forecast(
    scorer: &ViewScorer,
    paths: &[Path],
    pointing: Pointing,
    settings: &MastSettings,
) -> Result<Mount, PlanError> {
    let mut trials = Trials { robot: scorer, paths, settings, tried: Vec::new(), total: 1 };
    trials.try_rig(&Mount::own(scorer, pointing), &[pointing], &mut ())?;
    Ok(trials.tried[0])
}

/// Returns the mounts that were tried, best first. They include every pointing with the best one's rig.
///
/// Where there are too many to try them all, every pointing is tried with the rig nearest to the robot's own, and then
/// every rig at the best few pointings.
pub fn rank(
    scorer: &ViewScorer,
    paths: &[Path],
    settings: &MountSettings,
    progress: &mut dyn Progress,
) -> Result<Vec<Mount>, PlanError> {
    settings.validate()?;
    InvalidInput::check("the number of paths", paths.len() as f64, 1.0..=1000.0)?;
    for path in paths {
        mast::check_drivable(scorer, path, &settings.mast)?;
    }

    let at_tilts = |&pan: &f64| settings.tilts.iter().map(move |&tilt| Pointing { pan, tilt });
    let pointings: Vec<Pointing> = settings.pans.iter().flat_map(at_tilts).collect();
    let own = Mount::own(scorer, pointings[0]);
    let rigs = rigs(&own, settings);
    let is_exhaustive = rigs.len() * pointings.len() <= MAX_EXHAUSTIVE;
    let total = if is_exhaustive {
        rigs.len() * pointings.len()
    } else {
        2 * pointings.len() + SHORTLISTED_POINTINGS * rigs.len()
    };
    let mut trials = Trials { robot: scorer, paths, settings: &settings.mast, tried: Vec::new(), total };

    let mut shortlist = pointings.clone();
    if !is_exhaustive {
        let difference = |rig: &Mount| {
            let sizes = [rig.height - own.height, rig.field_of_view - own.field_of_view, rig.baseline - own.baseline];
            sizes.iter().map(|size| size.abs()).sum::<f64>()
        };
        let nearest = rigs.iter().min_by(|a, b| difference(a).total_cmp(&difference(b))).unwrap_or(&own);
        trials.try_rig(nearest, &pointings, progress)?;
        shortlist = trials.tried.iter().take(SHORTLISTED_POINTINGS).map(|mount| mount.pointing).collect();
    }
    for rig in &rigs {
        trials.try_rig(rig, &shortlist, progress)?;
    }
    let best = trials.tried[0];
    trials.try_rig(&best, &pointings, progress)?;
    Ok(trials.tried)
}

/// Every combination of height, lens and baseline.
fn rigs(own: &Mount, settings: &MountSettings) -> Vec<Mount> {
    let heights = settings.heights.clone().unwrap_or(HEIGHT_FACTORS.map(|factor| factor * own.height).into());
    let baselines = settings.baselines.clone().unwrap_or(BASELINE_FACTORS.map(|factor| factor * own.baseline).into());
    let usual_lenses = OTHER_FIELDS_OF_VIEW.map(f64::to_radians).into_iter().chain([own.field_of_view]);
    let lenses = settings.fields_of_view.clone().unwrap_or(usual_lenses.collect());

    let mut rigs = Vec::new();
    for &height in &heights {
        for &field_of_view in &lenses {
            rigs.extend(baselines.iter().map(|&baseline| Mount { height, field_of_view, baseline, ..*own }));
        }
    }
    rigs
}

struct Trials<'a> {
    robot: &'a ViewScorer,
    paths: &'a [Path],
    settings: &'a MastSettings,
    /// The best is first.
    tried: Vec<Mount>,
    /// About how many will be tried in all.
    total: usize,
}

impl Trials<'_> {
    /// Tries a mount's rig at each pointing that it has not been tried at.
    fn try_rig(&mut self, rig: &Mount, pointings: &[Pointing], progress: &mut dyn Progress) -> Result<(), PlanError> {
        for &pointing in pointings {
            if self.tried.iter().any(|mount| mount.has_rig_of(rig) && mount.pointing == pointing) {
                continue;
            }
            // No view is used twice, so a new scorer each time keeps the memory small.
            let mut scorer = rig.scorer(self.robot)?;
            let mut variance = 0.0;
            for path in self.paths {
                variance +=
                    mast::held_cost(&mut Metric::Drift.cost(&mut scorer), path, rig.height, pointing, self.settings)?;
            }
            self.tried.push(Mount { pointing, expected_drift: (variance / self.paths.len() as f64).sqrt(), ..*rig });

            if progress.update(self.tried.len().min(self.total), self.total).is_break() {
                return Err(PlanError::Cancelled);
            }
        }
        self.tried.sort_by(|a, b| a.expected_drift.total_cmp(&b.expected_drift));
        Ok(())
    }
}
