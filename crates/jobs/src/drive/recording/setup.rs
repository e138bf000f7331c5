//! Saves and loads the initial state of a recorded drive, as MCAP metadata and attachments: the settings, the devices'
//! limits, the mission and the starting map (the "belief").

use std::collections::{BTreeMap, HashMap};

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};
use viewcast_core::{Camera, FixedCamera, GreyImage, Map, Path, Pointing, Pose, Transform, View};
use viewcast_formats::{RecordingWriter, digest};
use viewcast_hal::{BaseLimits, MastLimits, Optics};
use viewcast_perception::belief::Belief;
use viewcast_planners::{
    drive::{Course, Mission},
    mast::Metric,
};

use crate::{
    config::Config,
    drive::{
        results::baselines,
        rover::{BaseControl, Rover, positions_of},
    },
};

const FORMAT_VERSION: &str = "1";
pub const METADATA_NAME: &str = "viewcast";
const BELIEF_ATTACHMENT: &str = "start.belief";
const OVERHEAD_ATTACHMENT: &str = "overhead.grey";
const OVERHEAD_MASK_ATTACHMENT: &str = "overhead.mask";

pub type Attachments = HashMap<String, Vec<u8>>;
/// The image size, the focal lengths, the principal point and the baseline.
type StoredOptics = ([usize; 2], [f64; 2], [f64; 2], Option<f64>);

#[derive(Serialize, Deserialize)]
pub struct Setup {
    pub ground: String,
    /// The pan range, the tilt range and the slew rate, if there is a mast.
    mast: Option<([f64; 2], [f64; 2], f64)>,
    camera: StoredOptics,
    /// The fixed cameras after the first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    other_cameras: Vec<StoredOptics>,
    /// The speed and the turn rate.
    base: [f64; 2],
    /// `None` for a base that drove itself.
    pub mission: Option<StoredMission>,
}

#[derive(Serialize, Deserialize)]
pub struct StoredMission {
    /// x, y and heading.
    start: [f64; 3],
    /// The rotation and the translation from a level pose at z = 0, unless the rover starts in one.
    #[serde(rename = "start_lean", skip_serializing_if = "Option::is_none")]
    start_attitude: Option<([[f64; 3]; 3], [f64; 3])>,
    /// The goal alone, or a path.
    #[serde(rename = "places")]
    waypoints: Vec<[f64; 2]>,
    /// If they are the views of a plan, each one's heading, pan and tilt, and its fixed camera.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    aims: Vec<([f64; 3], Option<usize>)>,
    /// The pan and tilt of each fixed mast that the planned mast is compared with.
    #[serde(rename = "witnesses")]
    fixed_pointings: Vec<[f64; 2]>,
    /// The overhead image's size, resolution and origin.
    overhead: Option<([usize; 2], f64, [f64; 2])>,
}

pub fn write(writer: &mut RecordingWriter, rover: &Rover, config: &Config) -> Result<()> {
    let mast = rover.mast.as_ref().map(|mast| mast.limits());
    let stored =
        |Optics { model, baseline, .. }| ([model.width(), model.height()], model.focal(), model.centre(), baseline);
    let (base, mission) = match &rover.base {
        BaseControl::Commanded(base, mission) => (base.limits(), Some(&**mission)),
        BaseControl::SelfDriving(navigation) => (navigation.limits(), None),
    };
    let setup = serde_json::to_string(&Setup {
        ground: rover.ground.name.clone(),
        mast: mast.map(|mast| (mast.pan, mast.tilt, mast.slew_rate)),
        camera: stored(rover.cameras[0].optics()),
        other_cameras: rover.cameras[1..].iter().map(|camera| stored(camera.optics())).collect(),
        base: [base.speed, base.turn_rate],
        mission: mission.map(StoredMission::new).transpose()?,
    })?;

    let settings = config.text()?;
    let metadata = [
        ("version".into(), FORMAT_VERSION.into()),
        ("checksum".into(), checksum(&settings, &setup)),
        ("settings".into(), settings),
        ("setup".into(), setup),
    ];
    writer.describe(METADATA_NAME, metadata.into())?;

    if rover.belief.tile_count() > 0 {
        let mut bytes = Vec::new();
        rover.belief.save(&mut bytes)?;
        writer.attach(BELIEF_ATTACHMENT, &bytes)?;
    }
    if let Some(overhead) = mission.and_then(|mission| mission.overhead.as_ref()) {
        writer.attach(OVERHEAD_ATTACHMENT, overhead.image().pixels())?;
        if let Some(mask) = overhead.mask() {
            writer.attach(OVERHEAD_MASK_ATTACHMENT, mask.pixels())?;
        }
    }
    Ok(writer.sync()?)
}

/// MCAP has no checksum of its own for metadata.
fn checksum(settings: &str, setup: &str) -> String {
    format!("{:016x}", digest([settings, setup].concat().as_bytes()))
}

/// Returns the recorded settings and setup. `config` supplies only the list of valid keys.
pub fn read(metadata: &BTreeMap<String, String>, config: &Config) -> Result<(Config, Setup)> {
    let entry = |key: &str| metadata.get(key).with_context(|| format!("has no {key}"));
    let version = entry("version")?;
    ensure!(version == FORMAT_VERSION, "has version {version:?}, and this Viewcast reads version {FORMAT_VERSION}");
    ensure!(*entry("checksum")? == checksum(entry("settings")?, entry("setup")?), "its settings are damaged");

    let mut recorded = config.cleared().with_text(entry("settings")?)?;
    // A recording without this key was made with no look-ahead frames.
    recorded.set_default("drive.look_ahead", false)?;
    // One without this key was made on a flat map, when J_E was the default.
    if !recorded.has("map.heights") {
        recorded.set("map.heights", false)?;
        recorded.set_default("plan.metric", Metric::ExpectedError)?;
    }
    let setup = serde_json::from_str(entry("setup")?).context("its setup is damaged")?;
    Ok((recorded, setup))
}

pub fn load_belief(attachments: &Attachments, config: &Config) -> Result<Belief> {
    let settings = config.belief_settings()?;
    Ok(match attachments.get(BELIEF_ATTACHMENT) {
        Some(bytes) => Belief::load(&bytes[..], &settings)?,
        None => Belief::new(&settings)?,
    })
}

impl Setup {
    pub fn mast_limits(&self) -> Option<MastLimits> {
        self.mast.map(|(pan, tilt, slew_rate)| MastLimits::new(pan, tilt, slew_rate))
    }

    pub fn base_limits(&self) -> BaseLimits {
        BaseLimits::new(self.base[0], self.base[1])
    }

    /// Each camera's. There is at least one.
    pub fn optics(&self) -> Result<Vec<Optics>> {
        ensure!(self.other_cameras.len() < FixedCamera::MAX_COUNT, "its setup is damaged");
        let optics = |&([width, height], focal, centre, baseline): &StoredOptics| {
            Ok(Optics::new(Camera::new(width, height, focal, centre)?, baseline))
        };
        [&self.camera].into_iter().chain(&self.other_cameras).map(optics).collect()
    }
}

impl StoredMission {
    fn new(mission: &Mission) -> Result<Self> {
        let mut aims = Vec::new();
        let waypoints = match &mission.course {
            Course::To(goal) => vec![*goal],
            Course::Along(path) => positions_of(path),
            Course::Plan(views) => {
                aims.extend(views.iter().map(|view| ([view.heading, view.pan, view.tilt], view.camera)));
                views.iter().map(|view| [view.x, view.y]).collect()
            }
            other => bail!("{other:?} cannot be recorded"),
        };
        let attitude = mission.start_attitude;
        let placement = |map: &Map| ([map.image().width(), map.image().height()], map.resolution(), map.origin());
        Ok(Self {
            start: [mission.start.x, mission.start.y, mission.start.heading],
            start_attitude: (attitude != Transform::IDENTITY).then_some((attitude.rotation, attitude.translation)),
            waypoints,
            aims,
            fixed_pointings: mission.witnesses.iter().map(|pointing| [pointing.pan, pointing.tilt]).collect(),
            overhead: mission.overhead.as_ref().map(placement),
        })
    }

    /// Takes the overhead image out of `attachments`.
    pub fn load(&self, attachments: &mut Attachments, config: &Config) -> Result<Mission> {
        let baseline_count = baselines(config)?.len();
        ensure!([0, baseline_count].contains(&self.fixed_pointings.len()), "its setup is damaged");
        let [x, y, heading] = self.start;
        let view = |(&[x, y], &([heading, pan, tilt], camera)): (&[f64; 2], &([f64; 3], Option<usize>))| {
            let mut view = View::new(x, y, heading, pan, tilt);
            view.camera = camera;
            view
        };
        let course = match self.waypoints[..] {
            _ if !self.aims.is_empty() => Course::Plan(self.waypoints.iter().zip(&self.aims).map(view).collect()),
            [goal] => Course::To(goal),
            _ => Course::Along(Path::through(&self.waypoints)?),
        };

        let mut mission = Mission::new(Pose { x, y, heading }, course);
        if let Some((rotation, translation)) = self.start_attitude {
            mission.start_attitude = Transform { rotation, translation };
        }
        mission.witnesses = self.fixed_pointings.iter().map(|&[pan, tilt]| Pointing { pan, tilt }).collect();
        mission.obstacles = config.obstacles()?;

        if let Some(([width, height], resolution, origin)) = self.overhead {
            let pixels = attachments.remove(OVERHEAD_ATTACHMENT).context("its overhead image is missing")?;
            let mut map = Map::new(GreyImage::new(width, height, pixels)?, resolution)?.with_origin(origin)?;
            if let Some(mask) = attachments.remove(OVERHEAD_MASK_ATTACHMENT) {
                map = map.with_mask(GreyImage::new(width, height, mask)?)?;
            }
            mission.overhead = Some(map);
        }
        Ok(mission)
    }
}
