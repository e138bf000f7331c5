//! Defines the flags that say how a robot steers its view, and places the cameras of a Kalibr chain on its body.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use viewcast_core::{FixedCamera, Pointing, Pose, Transform, View, argument};
use viewcast_formats::CameraFile;
use viewcast_planners::mast::{Steering, Step};

use super::{
    Listener,
    arguments::{STEERINGS, one_of},
    error::BadInput,
};
use crate::config::{CameraEntry, Config, Steer};

/// The sine of the most by which a stereo pair's axes differ, or a level camera is rolled.
const MAX_MISALIGNMENT: f64 = 0.17;
/// A frame in which the first camera is tilted by more than this many radians may be the camera's own.
const MAX_PLAUSIBLE_TILT: f64 = 80f64.to_radians();

#[derive(clap::Args, Default)]
pub struct SteeringInputs {
    /// What the plan moves [default: mast]
    #[arg(long, value_parser = one_of(STEERINGS), ignore_case = true)]
    pub steer: Option<Steer>,
    /// A Kalibr chain of the cameras that are fixed to the body, to steer among [default: the config's base.cameras]
    #[arg(long, value_name = "FILE")]
    pub cameras: Option<PathBuf>,
}

impl SteeringInputs {
    pub fn override_config(&self, config: &mut Config, listener: &dyn Listener) -> Result<()> {
        if let Some(file) = &self.cameras {
            let conflict = format!("{} goes only with {}", argument("cameras"), argument("steer cameras"));
            ensure!(self.steer.is_none_or(|steer| steer == Steer::Cameras), BadInput(conflict));
            let mut cameras = read_chain(file, config)?;
            if cameras.iter().any(|fixed| fixed.baseline > 0.0) {
                for single in cameras.extract_if(.., |fixed| fixed.baseline == 0.0) {
                    listener
                        .note(&format!("{:?} is left out, since it is in no stereo pair and others are", single.name));
                }
            }
            listener.note(&format!("the cameras are {}", cameras.iter().map(describe).collect::<Vec<_>>().join("; ")));
            config.set("base.cameras", cameras.iter().map(CameraEntry::of).collect::<Vec<_>>())?;
            config.set("plan.steer", Steer::Cameras)?;
        }
        config.set_if_given("plan.steer", self.steer)?;
        if config.steer() == Steer::Mast && !config.view_settings().cameras.is_empty() {
            listener.note(&format!("base.cameras are used only with {}", argument("steer cameras")));
        }
        Ok(())
    }
}

/// The time and the view of each step. A fixed camera's view is moved to where that camera is on a level body.
pub fn camera_views(steps: &[Step], steering: &Steering) -> impl Iterator<Item = (f64, View)> {
    steps.iter().map(move |&Step { time, mut view, .. }| {
        if let (Steering::Cameras(cameras), Some(index)) = (steering, view.camera) {
            let world_from_body = Transform::from(Pose { x: view.x, y: view.y, heading: view.heading });
            let [x, y, z] = world_from_body.apply(cameras[index].position);
            view.x = x;
            view.y = y;
            view.z = Some(z);
        }
        (time, view)
    })
}

fn describe(fixed: &FixedCamera) -> String {
    let [pan, tilt] = [fixed.pan, fixed.tilt].map(|angle| angle.to_degrees().round() + 0.0);
    let kind = if fixed.baseline > 0.0 { format!("a pair {:.3} m wide", fixed.baseline) } else { "alone".into() };
    format!("{:?} at pan {pan} and tilt {tilt}, {kind}", fixed.name)
}

/// Reads a chain, and joins each two cameras that form a stereo pair.
fn read_chain(file: &Path, config: &Config) -> Result<Vec<FixedCamera>> {
    let chain = CameraFile::read(file)?;
    let names = chain.names();
    let mut in_rig = Vec::new();
    for &name in &names {
        let Some(rig_from_camera) = chain.mounting(Some(name))? else {
            bail!(BadInput(format!(
                "{}: does not say where {name:?} is; it needs T_cn_cnm1 or T_cam_imu",
                file.display()
            )));
        };
        in_rig.push(rig_from_camera);
    }
    let body_from_rig = body_from_rig(&in_rig, file, config)?;

    let mut cameras = Vec::new();
    let mut next = 0;
    while next < names.len() {
        let baseline = in_rig.get(next + 1).and_then(|other| baseline_between(&in_rig[next], other));
        let left = next + usize::from(baseline.is_some_and(|metres| metres < 0.0));
        next += if baseline.is_some() { 2 } else { 1 };

        let body_from_camera = body_from_rig * in_rig[left];
        let view = View::from_camera(body_from_camera);
        let mut fixed = FixedCamera::new(names[left], view.heading, view.tilt);
        fixed.roll = view.roll;
        fixed.position = body_from_camera.translation;
        fixed.baseline = baseline.map_or(0.0, f64::abs);
        fixed.camera = chain.camera(Some(names[left]))?;
        fixed.lens = chain.lens(Some(names[left]))?;
        cameras.push(fixed);
    }
    Ok(cameras)
}

/// How far `other` is to the right of `first`, if the two face alike and stand side by side.
fn baseline_between(first: &Transform, other: &Transform) -> Option<f64> {
    let Transform { rotation, translation: [right, down, ahead] } = first.inverse() * *other;
    let faces_alike = rotation[2][2] > 0.0 && rotation[0][2].hypot(rotation[1][2]) < MAX_MISALIGNMENT;
    (faces_alike && down.hypot(ahead) < MAX_MISALIGNMENT * right.abs()).then_some(right)
}

/// A chain says only where its cameras are among themselves. So the first is put where the mast's camera starts. Its
/// tilt is the config's, or else the one that it has in the IMU's frame, if z is up there.
fn body_from_rig(in_rig: &[Transform], file: &Path, config: &Config) -> Result<Transform> {
    let Pointing { pan, tilt } = config.start_pointing();
    let mut first = View::new(0.0, 0.0, 0.0, pan, tilt);
    if !config.has("mast.start_tilt_deg") {
        let views: Vec<View> = in_rig.iter().copied().map(View::from_camera).collect();
        let is_upright = |view: &View| view.roll.abs() < MAX_MISALIGNMENT;
        ensure!(
            views.iter().all(is_upright) && views[0].tilt.abs() < MAX_PLAUSIBLE_TILT,
            BadInput(format!(
                "{}: does not show which way is up; set mast.start_tilt_deg to its first camera's tilt below the horizon",
                file.display()
            ))
        );
        first.tilt = views[0].tilt;
        first.roll = views[0].roll;
    }
    let body_from_first = Transform { translation: [0.0, 0.0, config.camera_height()], ..first.level_from_camera() };
    Ok(body_from_first * in_rig[0].inverse())
}
