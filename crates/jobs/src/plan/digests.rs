//! Computes the hashes ("digests") by which a checkpoint of `viewcast plan` identifies its map, its path, its settings
//! and each batch of scored steps.
//!
//! They are part of the stored format, so neither what they cover nor its order may change. A new setting may be added
//! only where it differs from its default.

use anyhow::Result;
use viewcast_core::{Calibration, FixedCamera, GreyImage, Heights, Map, Path, View, Waypoint};
use viewcast_engine::ViewSettings;
use viewcast_formats::digest;
use viewcast_planners::mast::{Metric, Steering};

use crate::{common::arguments::symbol, config::Config};

pub fn of_map(map: &Map) -> u64 {
    let image = digest(map.image().pixels());
    let mask = digest(map.mask().map_or(&[], GreyImage::pixels));
    let placement = of_numbers([map.image().width() as f64, map.resolution()].into_iter().chain(map.origin()));
    of_words([image, mask, placement].into_iter().chain(map.heights().map(of_heights)))
}

fn of_heights(heights: &Heights) -> u64 {
    let (datum, posts) = heights.above_datum();
    let placement = [[datum, heights.size()[0] as f64], heights.spacing(), heights.origin()];
    let rows = posts.chunks(heights.size()[0]).map(|row| of_words(row.iter().map(|post| post.to_bits().into())));
    of_words(rows.chain([of_numbers(placement.concat())]))
}

pub fn of_path(path: &Path) -> u64 {
    let waypoints = path.waypoints().iter();
    let numbers = |point: &Waypoint| [point.x, point.y, or_infinity(point.time), or_infinity(point.heading)];
    of_numbers(waypoints.flat_map(|point| numbers(point).into_iter().chain(point.z)))
}

/// Hashes the settings that affect the search. `is_partial` says whether only a part of the map's file was read.
pub fn of_settings(config: &Config, map: &Map, is_partial: bool) -> Result<u64> {
    let camera = config.camera()?;
    let views = config.view_settings();
    let mast = config.mast_settings();
    let metric = config.metric();

    let counts = [views.corner_threshold, views.feature_threshold, views.max_features, views.min_inliers];
    let groups: [&[f64]; 9] = [
        if is_partial { &[1.0] } else { &[] },
        &[camera.width() as f64, camera.height() as f64, views.camera_height, views.noise, views.inlier_pixels],
        &[camera.focal(), camera.centre(), mast.pan, mast.tilt].concat(),
        &counts.map(f64::from),
        &[mast.speed, mast.turn_rate, mast.start_pan, mast.start_tilt, mast.slew_rate],
        &[mast.min_step, mast.max_step, mast.max_target_shift, or_infinity(mast.search_window), mast.discount],
        &[mast.nodes, mast.max_neighbours].map(|count| or_infinity(count.map(|count| count as f64))),
        &[mast.refine_rounds as f64],
        &symbol(metric).bytes().map(f64::from).collect::<Vec<_>>(),
    ];
    let mut numbers = groups.concat();

    // The rover's shape counts only where it affects the scores.
    if views.camera_offset != [0.0; 3] {
        numbers.extend(views.camera_offset);
    }
    if map.heights().is_some() || metric == Metric::Drift {
        numbers.extend(views.wheels);
    }
    if metric == Metric::Drift {
        numbers.extend([views.baseline, views.wheel_slip, views.wheel_turn_error]);
        numbers.extend(views.body.into_iter().flatten().flatten());
        let defaults = ViewSettings::default();
        if [views.exposure, views.min_overlap] != [defaults.exposure, defaults.min_overlap] {
            numbers.extend([views.exposure, views.min_overlap]);
        }
    }
    match &mast.steering {
        Steering::Mast => (),
        Steering::Cameras(cameras) => numbers.extend(cameras.iter().flat_map(numbers_of)),
        _ => numbers.push(f64::INFINITY),
    }
    Ok(of_words([of_numbers(numbers), config.seed()]))
}

fn numbers_of(fixed: &FixedCamera) -> Vec<f64> {
    let camera = &fixed.camera;
    let others = [fixed.pan, fixed.tilt, fixed.roll, fixed.baseline, camera.width() as f64, camera.height() as f64];
    [&fixed.position[..], &others, &camera.focal(), &camera.centre(), fixed.lens.coefficients()].concat()
}

/// Returns the distortion coefficients as bits, or nothing if the lens masks no part of the view. They are hashed with
/// each batch of steps, and not with the settings.
pub fn lens_bits(config: &Config) -> Result<Vec<u64>> {
    let camera = config.camera()?;
    let lens = config.view_settings().lens;
    if Calibration::new(camera.clone(), lens)?.fills(&camera) {
        return Ok(Vec::new());
    }
    Ok(lens.coefficients().iter().map(|coefficient| coefficient.to_bits()).collect())
}

/// Hashes a batch of steps. Views are renumbered in order of first use, so that unused views do not affect the hash.
pub fn of_steps(views: &[View], steps: &[[usize; 2]], lens_bits: &[u64]) -> u64 {
    let mut poses = Vec::new();
    let mut numbers = vec![None; views.len()];
    let mut used = 0u32;
    let mut ends = Vec::with_capacity(2 * steps.len());
    for &index in steps.as_flattened() {
        let number = numbers[index].get_or_insert_with(|| {
            let View { x, y, z, heading, pan, tilt, camera, .. } = views[index];
            poses.extend([x, y, heading, pan, tilt].into_iter().chain(z).map(f64::to_bits));
            poses.extend(camera.map(|number| number as u64));
            used += 1;
            used - 1
        });
        ends.push(u64::from(*number));
    }
    of_words(poses.into_iter().chain(ends).chain(lens_bits.iter().copied()))
}

fn or_infinity(number: Option<f64>) -> f64 {
    number.unwrap_or(f64::INFINITY)
}

fn of_words(words: impl IntoIterator<Item = u64>) -> u64 {
    digest(words.into_iter().map(u64::to_le_bytes).collect::<Vec<_>>().as_flattened())
}

fn of_numbers(numbers: impl IntoIterator<Item = f64>) -> u64 {
    of_words(numbers.into_iter().map(f64::to_bits))
}
