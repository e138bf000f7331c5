//! Removes position and heading noise from a logged path before planning, by fitting straight and curved segments to
//! within that noise.

use viewcast_core::{Waypoint, wrap_angle};

use super::{
    math::{Vec2, length, lerp, median, position_of},
    noise::{MIN_POINTS, Noise, autocorrelation, is_pattern, lateral_differences, robust_sigma},
    segments::{self, Sample, Vertex},
};

/// A path is a log if it has this many points, or has them at most this many seconds apart.
const MIN_LOG_POINTS: usize = 100;
const MAX_LOG_INTERVAL: f64 = 2.0;

/// The most noise that is removed from a log, in metres. It is that of a GNSS receiver with no corrections.
const MAX_LOG_NOISE: f64 = 5.0;
/// The most noise that is removed from a path that may have been drawn by hand, in metres.
const MAX_DRAWN_NOISE: f64 = 0.1;
/// The most noise that is removed from a path whose wiggles repeat, such as a slalom.
const MAX_PATTERN_NOISE: f64 = 0.04;
/// Noise below these thresholds is harmless and is kept: in metres or radians, and as a fraction of the distance
/// between points.
const MIN_NOISE: f64 = 1e-3;
const MIN_NOISE_FRACTION: f64 = 0.02;
/// Headings with more radians of noise were derived from the jitter, and say nothing about the way the rover faces.
const MAX_HEADING_NOISE: f64 = 0.4;
/// A path that spans fewer standard deviations is a scatter of points to visit.
const MIN_SPAN_SIGMAS: f64 = 15.0;
/// A drawn path has few points, which may correlate like noise by chance, so its test is stricter than a log's.
const MAX_DRAWN_CORRELATION: f64 = -0.4;

/// The chi-squared by which a corner must improve the fit. Noise alone improves it by about 2 ln(n) + 4.
const CORNER_PENALTY: f64 = 40.0;
/// A point this many standard deviations from its neighbours is an outlier.
const MIN_OUTLIER_SIGMAS: f64 = 5.0;
/// Within this many standard deviations, the rover has not moved.
const MAX_STANDING_SIGMAS: f64 = 4.0;
/// The noise is also measured in blocks of this many points, to find where a GNSS receiver lost its corrections.
const BLOCK_LENGTH: usize = 24;

/// Returns `None` unless the positions or the headings jitter.
pub(super) fn remove(points: &[Waypoint]) -> Option<Vec<Waypoint>> {
    if points.len() < MIN_POINTS {
        return None;
    }
    let start = points[0].time.unwrap_or(0.0);
    let times: Vec<_> =
        points.iter().zip(0..).map(|(point, row)| point.time.map_or(f64::from(row), |time| time - start)).collect();
    let interval = median(times.array_windows().map(|[a, b]| b - a));
    let is_log = points.len() >= MIN_LOG_POINTS || (points[0].time.is_some() && interval <= MAX_LOG_INTERVAL);

    let positions = fit_positions(points, &times, is_log);
    let headings = if is_log || positions.is_some() { fit_headings(points, &times) } else { None };
    if positions.is_none() && headings.is_none() {
        return None;
    }

    let mut smoothed = points.to_vec();
    for (point, &time) in smoothed.iter_mut().zip(&times) {
        if let Some(positions) = &positions {
            [point.x, point.y] = interpolate(positions, time).into();
        }
        if let Some(headings) = &headings {
            point.heading = (!headings.is_empty()).then(|| interpolate(headings, time).x);
        }
    }

    // With no headings, the points between the vertices add nothing.
    let Some(vertices) = positions.filter(|_| smoothed[0].heading.is_none()) else { return Some(smoothed) };
    let waypoint = |Vertex { time, position }| {
        let mut point = Waypoint::new(position.x, position.y);
        point.time = points[0].time.map(|start| start + time);
        point
    };
    let mut waypoints: Vec<_> = vertices.into_iter().map(waypoint).collect();
    waypoints.dedup_by(|a, b| a.time.is_some() && a.time == b.time);
    Some(waypoints)
}

fn fit_positions(points: &[Waypoint], times: &[f64], is_log: bool) -> Option<Vec<Vertex>> {
    // A logger may repeat a fix until the next one comes, and a repeat is not a new measurement.
    let mut rows: Vec<_> = (0..points.len()).collect();
    rows.dedup_by_key(|&mut row| position_of(&points[row]));
    let mut positions: Vec<_> = rows.iter().map(|&row| position_of(&points[row])).collect();

    let differences = lateral_differences(&positions, 1);
    let noise = Noise::estimate(|stride| lateral_differences(&positions, stride))?;
    let max_noise = if is_pattern(&differences) {
        MAX_PATTERN_NOISE
    } else if is_log {
        MAX_LOG_NOISE
    } else if autocorrelation(&differences, 1) < MAX_DRAWN_CORRELATION {
        MAX_DRAWN_NOISE
    } else {
        return None;
    };

    let step = median(positions.array_windows().map(|[a, b]| length(a - b)));
    let span = 2.0 * positions.iter().map(|position| length(position - positions[0])).fold(0.0, f64::max);
    let is_scatter = noise.sigma > MAX_DRAWN_NOISE && span < MIN_SPAN_SIGMAS * noise.sigma;
    if noise.sigma < MIN_NOISE.max(MIN_NOISE_FRACTION * step) || noise.sigma > max_noise || is_scatter {
        return None;
    }

    let sigmas = local_sigmas(&differences, noise.sigma, positions.len());
    replace_outliers(&mut positions, &sigmas);

    let mut samples = Vec::new();
    let fix_interval = median(rows.array_windows().map(|&[a, b]| times[b] - times[a]));
    for (index, &row) in rows.iter().enumerate() {
        let sample = Sample { time: times[row], position: positions[index], weight: sigmas[index].powi(-2) };
        samples.push(sample);
        // A fix that is repeated for longer than the others means that the rover waited.
        let last_repeat = rows.get(index + 1).map_or(points.len(), |&next| next) - 1;
        if times[last_repeat] - times[row] > 2.0 * fix_interval {
            samples.push(Sample { time: times[last_repeat], ..sample });
        }
    }

    let mut vertices = segments::fit(&samples, CORNER_PENALTY * noise.stride as f64);
    let sigma_at = |time: f64| sigmas[rows.partition_point(|&row| times[row] < time).min(rows.len() - 1)];
    freeze_waits(&mut vertices, sigma_at);

    let last = *vertices.last()?;
    let end_time = times[times.len() - 1];
    if end_time > last.time {
        vertices.push(Vertex { time: end_time, ..last });
    }
    Some(vertices)
}

/// Turns each slow segment that moves no further than the noise into a wait, so the rover does not turn to face it.
fn freeze_waits(vertices: &mut [Vertex], sigma_at: impl Fn(f64) -> f64) {
    let total: f64 = vertices.array_windows().map(|[a, b]| length(a.position - b.position)).sum();
    let mean_speed = total / (vertices[vertices.len() - 1].time - vertices[0].time);
    for next in 1..vertices.len() {
        let from = vertices[next - 1];
        let to = vertices[next];
        let max_length = (MAX_STANDING_SIGMAS * sigma_at(to.time)).min(0.5 * mean_speed * (to.time - from.time));
        if length(from.position - to.position) < max_length {
            vertices[next].position = from.position;
        }
    }
}

/// Fits the headings over time, and stores each fitted heading in a vertex's x. The list is empty if the headings are
/// only noise, and should be dropped.
fn fit_headings(points: &[Waypoint], times: &[f64]) -> Option<Vec<Vertex>> {
    // The headings are unwrapped, so that they do not jump at half a turn.
    let mut headings = vec![points[0].heading?];
    for [from, to] in points.array_windows() {
        headings.push(headings[headings.len() - 1] + wrap_angle(to.heading? - from.heading?));
    }
    let second_differences = |stride: usize| {
        let difference = |index: usize| headings[index - stride] - 2.0 * headings[index] + headings[index + stride];
        (stride..headings.len().saturating_sub(stride)).map(difference).collect::<Vec<_>>()
    };

    let noise = Noise::estimate(second_differences).filter(|noise| noise.sigma > MIN_NOISE)?;
    if is_pattern(&second_differences(1)) && noise.sigma > MAX_PATTERN_NOISE {
        return None;
    }
    if noise.sigma > MAX_HEADING_NOISE {
        let following = points.array_windows().filter(|step| heading_follows_step(step)).count();
        return (following * 4 > points.len() * 3).then(Vec::new);
    }

    let sample = |(&time, &heading)| Sample { time, position: Vec2::new(heading, 0.0), weight: noise.sigma.powi(-2) };
    let samples: Vec<_> = times.iter().zip(&headings).map(sample).collect();
    Some(segments::fit(&samples, CORNER_PENALTY * noise.stride as f64))
}

/// Whether the heading at either end of a step points along it.
fn heading_follows_step([from, to]: &[Waypoint; 2]) -> bool {
    let bearing = (to.y - from.y).atan2(to.x - from.x);
    from.heading.iter().chain(&to.heading).any(|heading| wrap_angle(heading - bearing).abs() < MAX_HEADING_NOISE)
}

/// Each point's noise, which is the whole path's except where a block is clearly worse.
fn local_sigmas(differences: &[f64], overall: f64, count: usize) -> Vec<f64> {
    let block_sigma = |block: &[f64]| {
        let sigma = robust_sigma(block);
        let is_noise = block.len() == BLOCK_LENGTH && autocorrelation(block, 1) < 0.1 && !is_pattern(block);
        if is_noise && sigma > 2.5 * overall { sigma.min(MAX_LOG_NOISE) } else { overall }
    };
    let blocks: Vec<_> = differences.chunks(BLOCK_LENGTH).map(block_sigma).collect();

    // A noisy stretch starts and ends within the blocks on either side.
    let worst_nearby = |index: usize| {
        let nearby = blocks.iter().skip((index / BLOCK_LENGTH).saturating_sub(1)).take(3);
        nearby.copied().fold(overall, f64::max)
    };
    (0..count).map(worst_nearby).collect()
}

/// A Hampel filter. A point at a sharp corner is also off its neighbours' median, but by no more than their spacing.
fn replace_outliers(positions: &mut [Vec2], sigmas: &[f64]) {
    let original = positions.to_vec();
    for (window, index) in original.array_windows::<7>().zip(3..) {
        let middle = Vec2::from_fn(|axis, _| median(window.iter().map(|position| position[axis])));
        let outer_steps = [0, 1, 4, 5].map(|from| length(window[from] - window[from + 1]));
        let spacing = (outer_steps.iter().sum::<f64>() / 4.0 - 3.0 * sigmas[index]).max(0.0);
        if length(original[index] - middle) > MIN_OUTLIER_SIGMAS * sigmas[index] + 3.0 * spacing {
            positions[index] = middle;
        }
    }
}

fn interpolate(vertices: &[Vertex], time: f64) -> Vec2 {
    let next = vertices.partition_point(|vertex| vertex.time <= time);
    let from = vertices[next.saturating_sub(1)];
    match vertices.get(next) {
        Some(to) if next > 0 => lerp(from.position, to.position, (time - from.time) / (to.time - from.time)),
        _ => from.position,
    }
}
