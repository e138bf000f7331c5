//! What a drive started from: the recording's metadata and attachments.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};
use viewcast_core::{Camera, GreyImage, Map, Path, Pointing, Pose, Transform};
use viewcast_formats::{RecordingWriter, digest};
use viewcast_hal::{BaseLimits, MastLimits, Optics};
use viewcast_perception::belief::Belief;
use viewcast_planners::drive::{Course, Mission};

use super::VERSION;
use crate::{
    config::Config,
    drive::{Outfit, Wheels},
};

pub const METADATA: &str = "viewcast";
const BELIEF: &str = "start.belief";
const OVERHEAD: [&str; 2] = ["overhead.grey", "overhead.mask"];

#[derive(Serialize, Deserialize)]
pub struct Setup {
    pub ground: String,
    /// The pan's and the tilt's ranges, and the rate.
    mast: ([f64; 2], [f64; 2], f64),
    /// The size, the focal lengths, the centre and the baseline.
    camera: ([usize; 2], [f64; 2], [f64; 2], Option<f64>),
    /// The speed and the turn rate.
    base: [f64; 2],
    /// None for a base that drove itself.
    mission: Option<StoredMission>,
}

#[derive(Serialize, Deserialize)]
struct StoredMission {
    start: [f64; 3],
    /// The rotation and the translation, unless the rover starts level at z = 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    start_lean: Option<([[f64; 3]; 3], [f64; 3])>,
    /// The goal alone, or a path.
    places: Vec<[f64; 2]>,
    witnesses: Vec<[f64; 2]>,
    /// Its size, resolution and origin.
    overhead: Option<([usize; 2], f64, [f64; 2])>,
}

pub fn write(writer: &mut RecordingWriter, outfit: &Outfit, config: &Config) -> Result<()> {
    let mast = outfit.mast.limits();
    let Optics { model, baseline, .. } = outfit.camera.optics();
    let (base, mission) = match &outfit.wheels {
        Wheels::Driven(base, mission) => (base.limits(), Some(&**mission)),
        Wheels::Own(navigation) => (navigation.limits(), None),
    };
    let setup = Setup {
        ground: outfit.ground.clone(),
        mast: (mast.pan, mast.tilt, mast.slew_rate),
        camera: ([model.width(), model.height()], model.focal(), model.centre(), baseline),
        base: [base.speed, base.turn_rate],
        mission: mission.map(StoredMission::of).transpose()?,
    };
    let settings = config.text()?;
    let setup = serde_json::to_string(&setup)?;
    let entries = [
        ("version", VERSION.to_string()),
        ("checksum", checksum(&settings, &setup)),
        ("settings", settings),
        ("setup", setup),
    ];
    writer.describe(METADATA, entries.map(|(key, value)| (key.into(), value)).into())?;
    if outfit.belief.tile_count() > 0 {
        let mut saved = Vec::new();
        outfit.belief.save(&mut saved)?;
        writer.attach(BELIEF, &saved)?;
    }
    let images =
        mission.and_then(|it| it.overhead.as_ref()).into_iter().flat_map(|map| [Some(map.image()), map.mask()]);
    images.flatten().zip(OVERHEAD).try_for_each(|(image, name)| writer.attach(name, image.pixels()))?;
    Ok(writer.sync()?)
}

/// MCAP has none of its own for metadata.
fn checksum(settings: &str, setup: &str) -> String {
    format!("{:016x}", digest([settings, setup].concat().as_bytes()))
}

pub fn read(metadata: &BTreeMap<String, String>) -> Result<(Config, Setup)> {
    let entry = |key: &str| metadata.get(key).with_context(|| format!("has no {key}"));
    let version = entry("version")?;
    ensure!(*version == VERSION.to_string(), "has version {version:?}, and this Viewcast reads version {VERSION}");
    ensure!(*entry("checksum")? == checksum(entry("settings")?, entry("setup")?), "its settings are damaged");
    let mut config = crate::schema::defaults().with_text(entry("settings")?)?;
    // A drive whose settings do not have this key took no frames to look ahead.
    config.set_default("drive.look_ahead", false)?;
    Ok((config, serde_json::from_str(entry("setup")?).context("its setup is damaged")?))
}

pub fn belief(attachments: &HashMap<String, Vec<u8>>, config: &Config) -> Result<Belief> {
    let settings = config.belief_settings()?;
    Ok(match attachments.get(BELIEF) {
        Some(saved) => Belief::load(&saved[..], &settings)?,
        None => Belief::new(&settings)?,
    })
}

impl StoredMission {
    fn of(mission: &Mission) -> Result<Self> {
        let places = match &mission.course {
            Course::To(goal) => vec![*goal],
            Course::Along(path) => path.waypoints().iter().map(|point| [point.x, point.y]).collect(),
            other => bail!("{other:?} cannot be recorded"),
        };
        let placed = |map: &Map| ([map.image().width(), map.image().height()], map.resolution(), map.origin());
        let lean = mission.start_lean;
        Ok(Self {
            start: [mission.start.x, mission.start.y, mission.start.heading],
            start_lean: (lean != Transform::IDENTITY).then_some((lean.rotation, lean.translation)),
            places,
            witnesses: mission.witnesses.iter().map(|it| [it.pan, it.tilt]).collect(),
            overhead: mission.overhead.as_ref().map(placed),
        })
    }
}

impl Setup {
    pub fn limits(&self) -> (MastLimits, BaseLimits) {
        (MastLimits::new(self.mast.0, self.mast.1, self.mast.2), BaseLimits::new(self.base[0], self.base[1]))
    }

    pub fn optics(&self) -> Result<Optics> {
        let ([width, height], focal, centre, baseline) = self.camera;
        Ok(Optics::new(Camera::new(width, height, focal, centre)?, baseline))
    }

    pub fn mission(&self, attachments: &mut HashMap<String, Vec<u8>>, config: &Config) -> Result<Option<Mission>> {
        let Some(StoredMission { start: [x, y, heading], start_lean, places, witnesses, overhead }) = &self.mission
        else {
            return Ok(None);
        };
        ensure!(matches!(witnesses.len(), 0 | 2), "its setup is damaged");
        let course = if let [goal] = places[..] { Course::To(goal) } else { Course::Along(Path::through(places)?) };
        let mut mission = Mission::new(Pose { x: *x, y: *y, heading: *heading }, course);
        if let Some((rotation, translation)) = *start_lean {
            mission.start_lean = Transform { rotation, translation };
        }
        mission.witnesses = witnesses.iter().map(|&[pan, tilt]| Pointing { pan, tilt }).collect();
        mission.obstacles = config.obstacles()?;
        if let Some(([width, height], resolution, origin)) = *overhead {
            let [grey, mask] =
                OVERHEAD.map(|name| attachments.remove(name).map(|it| GreyImage::new(width, height, it)));
            let map = Map::new(grey.context("its overhead image is missing")??, resolution)?.with_origin(origin)?;
            mission.overhead = Some(if let Some(mask) = mask { map.with_mask(mask?)? } else { map });
        }
        Ok(Some(mission))
    }
}
