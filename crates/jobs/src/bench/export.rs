//! Writes samples of four workloads with the CPU's answers, so that another library can be checked and timed on the
//! same work. `benches/peers/pytorch.py` reads them.

use anyhow::{Context, Result};
use serde_json::{Value, json};
use viewcast_formats::encode_single_array;

use super::{
    evaluators::{Ergodic, Paths, in_unit_square},
    fixture::Fixture,
    ground::view_after,
    workloads::WORKLOADS,
};
use crate::common::output::Folder;

/// The first candidates of each workload. The views among them go six times around the track.
const SAMPLES: usize = 256;

pub fn write(fixture: &Fixture, folder: &Folder) -> Result<()> {
    let image = fixture.flat.image();
    let grey: Vec<f32> = image.pixels().iter().map(|&grey| grey.into()).collect();
    folder.write("ground.npy", encode_single_array(&[image.height(), image.width()], &grey))?;
    folder.write("workloads.json", workloads(fixture)?.to_string())
}

/// Each list is flat, with one candidate after another.
fn workloads(fixture: &Fixture) -> Result<Value> {
    let candidates: Vec<usize> = (0..SAMPLES).collect();
    let answers = |name: &str| {
        let workload = WORKLOADS.iter().find(|workload| workload.name == name).context("no such workload")?;
        let mut evaluator = workload.open(&fixture.cpu, fixture)?;
        evaluator.load(&candidates)?;
        evaluator.score()
    };

    let Fixture { camera, .. } = fixture;
    let settings = fixture.config.view_settings();
    let views = candidates.iter().map(|&candidate| view_after(candidate as f64));
    let kernel = Paths::kernel();
    let density = Ergodic::density()?;
    Ok(json!({
        "samples": SAMPLES,
        "jf": {
            "resolution_m": fixture.flat.resolution(),
            "size_px": [camera.width(), camera.height()],
            "focal_px": camera.focal(),
            "centre_px": camera.centre(),
            "height_m": settings.camera_height,
            "threshold": settings.corner_threshold,
            "x_y_yaw_tilt": Vec::from_iter(views.flat_map(|view| [view.x, view.y, view.yaw(), view.tilt])),
            "counts": answers("jf")?,
        },
        "gp": {
            "constant": kernel.constant,
            "variance": kernel.terms[0].variance,
            "lengthscales": kernel.terms[0].lengthscales,
            "noise": kernel.noise,
            "observed": Paths::observed()?.coordinates(),
            "paths": in_unit_square(&candidates, Paths::LENGTH)?.coordinates(),
            "log_determinants": answers("gp")?,
        },
        "ergodic": {
            "modes": Ergodic::MODES,
            "cells": density.cells(),
            "density": density.weights(),
            "trajectories": in_unit_square(&candidates, Ergodic::LENGTH)?.coordinates(),
            "metrics": answers("ergodic")?,
            "gradients": answers("ergodic-gradient")?,
        },
    }))
}
