//! Fills each job's `Inputs` from Python's arguments, and runs it.

use pyo3::prelude::*;
use viewcast_jobs::{self as jobs, common::Job, rocks::models::DetectorInputs};

use crate::{
    arguments::{Arguments, JobContext},
    arrays::{ArrayIn, DensityIn, FileOr, ImageIn, MapIn, PathIn},
    call::exception,
    files::FramesIn,
    heights::HeightsIn,
    outcome::Outcome,
};

#[pyfunction]
pub fn route(py: Python<'_>, arguments: Arguments<'_>, context: JobContext) -> PyResult<Outcome> {
    let inputs = jobs::route::Inputs {
        site: arguments.site()?,
        start: arguments.get("start")?,
        goal: arguments.get("goal")?,
        max_detour: arguments.get("max_detour")?,
        max_slope: arguments.get("max_slope")?,
        hazards: arguments.array("hazards", "the hazards")?,
        steering: arguments.steering()?,
        out: context.out.clone(),
    };
    context.call(py, move |config, caller, _| Ok(inputs.run(config, caller)?.into()))
}

#[pyfunction]
pub fn mount(py: Python<'_>, arguments: Arguments<'_>, context: JobContext) -> PyResult<Outcome> {
    let paths =
        arguments.get::<Vec<FileOr<PathIn>>>("paths")?.into_iter().map(|path| path.source("a path", PathIn::path));
    let inputs = jobs::mount::Inputs {
        site: arguments.site()?,
        paths: paths.collect::<Result<_, _>>().map_err(exception)?,
        pans: arguments.get("pans")?,
        tilts: arguments.get("tilts")?,
        heights: arguments.get("heights")?,
        fields_of_view: arguments.get("fields_of_view")?,
        baselines: arguments.get("baselines")?,
        out: context.out.clone(),
    };
    context.call(py, move |config, caller, _| Ok(inputs.run(config, caller)?.into()))
}

#[pyfunction]
pub fn survey(py: Python<'_>, arguments: Arguments<'_>, context: JobContext) -> PyResult<Outcome> {
    let inputs = jobs::survey::Inputs {
        cube: arguments.array("cube", "the cube")?,
        channel_axis: arguments.get("channel_axis")?,
        wavelengths: arguments.source("wavelengths", "the wavelengths", |array: ArrayIn| Ok(array.0.values.into()))?,
        orbital: arguments.array("orbital", "the orbital image")?,
        resolution: arguments.get("resolution")?,
        origin: arguments.get("origin")?,
        orbital_resolution: arguments.get("orbital_resolution")?,
        basalt: arguments.get("basalt")?,
        clay: arguments.get("clay")?,
        start: arguments.get("start")?,
        goal: arguments.get("goal")?,
        half_width: arguments.get("half_width")?,
        compare: arguments.get("compare")?,
        budget: arguments.get("budget")?,
        strategy: arguments.get("strategy")?,
        reward: arguments.get("reward")?,
        search: arguments.get("search")?,
        kernel: arguments.get("kernel")?,
        out: context.out.clone(),
    };
    context.run(py, inputs)
}

#[pyfunction]
pub fn explore(py: Python<'_>, arguments: Arguments<'_>, context: JobContext) -> PyResult<Outcome> {
    let inputs = jobs::explore::Inputs {
        prior: arguments.array("prior", "the prior")?,
        no_baselines: !arguments.get::<bool>("baselines")?,
        camera_policy: arguments.get("camera_policy")?,
        budget: arguments.get("budget")?,
        model: arguments.get("model")?,
        out: context.out.clone(),
    };
    context.run(py, inputs)
}

#[pyfunction]
pub fn cover(py: Python<'_>, arguments: Arguments<'_>, context: JobContext) -> PyResult<Outcome> {
    let inputs = jobs::cover::Inputs {
        density: arguments.get::<DensityIn>("density")?.inputs().map_err(exception)?,
        motion: arguments.choice("motion")?,
        start: arguments.get("start")?,
        heading: arguments.get("heading")?,
        steps: arguments.get("steps")?,
        step: arguments.get("step")?,
        out: context.out.clone(),
    };
    // This job does not use the shared pool of threads, so it may run after a fork.
    context.call(py, |config, caller, _| Ok(inputs.run(config, caller)?.into()))
}

#[pyfunction]
pub fn scout(py: Python<'_>, arguments: Arguments<'_>, context: JobContext) -> PyResult<Outcome> {
    let ground = jobs::scout::GroundInputs {
        body: arguments.get::<FramesIn>("frames")?.frames()?.body,
        dem: arguments.source("dem", "the heights", HeightsIn::heights)?,
        map: arguments.source("map", "the map", MapIn::map)?,
        mean: arguments.array("mean", "the mean")?,
        variance: arguments.array("variance", "the variance")?,
        hazards: arguments.array("hazards", "the hazards")?,
        flown: arguments.source("flown", "the flight", |positions: ArrayIn| Ok(positions.rows().into()))?,
        measured: arguments.array("measured", "the measurements")?,
        resolution: arguments.get("resolution")?,
        origin: arguments.get("origin")?,
    };
    let inputs = jobs::scout::Inputs {
        ground,
        start: arguments.get("start")?,
        goal: arguments.get("goal")?,
        take_off: arguments.get("take_off")?,
        landing: arguments.get("landing")?,
        images: arguments.get("images")?,
        copter_policy: arguments.get("copter_policy")?,
        copter_camera: arguments.get("copter_camera")?,
        quantile: arguments.get("quantile")?,
        random_draws: arguments.get("random_draws")?,
        out: context.out.clone(),
    };
    context.run(py, inputs)
}

#[pyfunction]
pub fn inspect(py: Python<'_>, arguments: Arguments<'_>, context: JobContext) -> PyResult<Outcome> {
    let inputs = jobs::inspect::Inputs {
        world: arguments.choice("world")?,
        cloud: arguments.source("cloud", "the cloud", ArrayIn::cloud)?,
        objectives: arguments.source("objectives", "the objectives", ArrayIn::cloud)?,
        start: arguments.get("start")?,
        goal: arguments.get("goal")?,
        known: arguments.get("known")?,
        mode: arguments.get("mode")?,
        budget: arguments.get("budget")?,
        heights: arguments.get("heights")?,
        current: arguments.get("current")?,
        out: context.out.clone(),
    };
    context.run(py, inputs)
}

#[pyfunction]
pub fn profile_rocks(py: Python<'_>, arguments: Arguments<'_>, context: JobContext) -> PyResult<Outcome> {
    let inputs = jobs::rocks::profile::Inputs {
        detector: detector(&arguments)?,
        length: arguments.get("length")?,
        budget: arguments.get("budget")?,
        strategy: arguments.get("strategy")?,
        basalt: arguments.get("basalt")?,
        clay: arguments.get("clay")?,
        out: context.out.clone(),
    };
    context.run(py, inputs)
}

#[pyfunction]
pub fn detect_rocks(py: Python<'_>, arguments: Arguments<'_>, context: JobContext) -> PyResult<Outcome> {
    let image = arguments.get::<FileOr<ImageIn>>("image")?.source("the image", |image| {
        let (shape, pixels) = image.parts();
        pixels.into_colour(&shape)
    });
    let inputs = jobs::rocks::detect::Inputs {
        image: image.map_err(exception)?,
        detector: detector(&arguments)?,
        out: context.out.clone(),
    };
    context.run(py, inputs)
}

fn detector(arguments: &Arguments<'_>) -> PyResult<DetectorInputs> {
    Ok(DetectorInputs {
        method: arguments.choice("method")?,
        model: arguments.get("model")?,
        threshold: arguments.get("threshold")?,
    })
}
