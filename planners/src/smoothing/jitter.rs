//! Measures the noise in a logged path, and fits the path to within it.

use viewcast_core::{Waypoint, shorter_way};

use super::{
    between, cross, distance, dot, median, minus,
    segments::{self, Sample},
};

/// Fewer points do not tell noise from design.
const MIN_POINTS: usize = 12;
/// A path is a log if it has this many points, or has them at most this many seconds apart.
const MIN_LOG_POINTS: usize = 100;
const MAX_LOG_INTERVAL: f64 = 2.0;

/// The noise in a log, in metres, as of a receiver with no corrections; in a path that may have been drawn; and in one
/// whose wiggles repeat, as a slalom's do.
const MAX_LOG_NOISE: f64 = 5.0;
const MAX_DRAWN_NOISE: f64 = 0.1;
const MAX_PATTERN_NOISE: f64 = 0.04;
/// Less noise does no harm: in metres or radians, and as a share of the distance between points.
const MIN_NOISE: f64 = 1e-3;
const MIN_NOISE_SHARE: f64 = 0.02;
/// Headings with more radians of noise were worked out from the jitter, and say nothing of the body.
const MAX_HEADING_NOISE: f64 = 0.4;
/// A path that spans fewer deviations is a scatter of places to visit.
const MIN_SPAN: f64 = 15.0;

/// Neighbouring bends of white noise correlate by -2/3, those of a random walk by -1/2, and those of a curve by over 0.
const MAX_NOISE_CORRELATION: f64 = -0.2;
/// A few points of a drawn path may come near that by chance.
const MAX_DRAWN_CORRELATION: f64 = -0.4;
/// The bends of noise that are further apart do not correlate at all.
const MIN_PATTERN_CORRELATION: f64 = 0.8;
const MAX_PATTERN_PERIOD: usize = 12;
/// Over twice the stride, wandering noise grows by up to the square root of 2, and a curve's bends by 4.
const WANDER_GROWTH: std::ops::Range<f64> = 1.12..1.7;
const MAX_STRIDE: usize = 64;

/// The chi-squared that a corner must save. Noise alone saves about 2 ln(n) + 4.
const CORNER_PENALTY: f64 = 40.0;
/// Deviations from its neighbours that make a point an outlier, and within which the rover has not moved.
const MIN_OUTLIER: f64 = 5.0;
const MAX_STANDING: f64 = 4.0;
/// The points whose noise is measured together, to find where a receiver lost its corrections.
const BLOCK: usize = 24;

#[derive(Clone, Copy)]
struct Noise {
    /// The standard deviation along each axis.
    size: f64,
    /// The points over which an error lasts.
    stride: usize,
}

/// `None` unless the places or the headings jitter.
pub(super) fn remove(points: &[Waypoint]) -> Option<Vec<Waypoint>> {
    if points.len() < MIN_POINTS {
        return None;
    }
    let start = points[0].time.unwrap_or(0.0);
    let times: Vec<_> =
        points.iter().zip(0..).map(|(point, row)| point.time.map_or(f64::from(row), |it| it - start)).collect();
    let interval = median(times.array_windows().map(|[a, b]| b - a));
    let is_log = points.len() >= MIN_LOG_POINTS || (points[0].time.is_some() && interval <= MAX_LOG_INTERVAL);

    let corners = fit_places(points, &times, is_log);
    let headings = (is_log || corners.is_some()).then(|| fit_headings(points, &times)).flatten();
    if corners.is_none() && headings.is_none() {
        return None;
    }

    let mut smoothed = points.to_vec();
    for (point, &time) in smoothed.iter_mut().zip(&times) {
        if let Some(corners) = &corners {
            [point.x, point.y] = place_at(corners, time);
        }
        if let Some(headings) = &headings {
            point.heading = (!headings.is_empty()).then(|| place_at(headings, time)[0]);
        }
    }

    // With no headings, the points between the corners say nothing.
    let Some(corners) = corners.filter(|_| smoothed[0].heading.is_none()) else { return Some(smoothed) };
    let waypoint = |(time, [x, y]): (f64, [f64; 2])| {
        let mut point = Waypoint::new(x, y);
        point.time = points[0].time.map(|start| start + time);
        point
    };
    let mut waypoints: Vec<_> = corners.into_iter().map(waypoint).collect();
    waypoints.dedup_by(|a, b| a.time.is_some() && a.time == b.time);
    Some(waypoints)
}

fn fit_places(points: &[Waypoint], times: &[f64], is_log: bool) -> Option<Vec<(f64, [f64; 2])>> {
    // A logger may repeat a fix until the next one comes, and a repeat is no new measurement.
    let mut rows: Vec<_> = (0..points.len()).collect();
    rows.dedup_by_key(|&mut row| [points[row].x, points[row].y]);
    let mut places: Vec<_> = rows.iter().map(|&row| [points[row].x, points[row].y]).collect();

    let bends = sideways_bends(&places, 1);
    let noise = Noise::of(|stride| sideways_bends(&places, stride))?;
    let step = median(places.array_windows().map(|&[a, b]| distance(a, b)));
    let span = 2.0 * places.iter().map(|&place| distance(place, places[0])).fold(0.0, f64::max);
    let max_noise = match is_log {
        _ if is_pattern(&bends) => MAX_PATTERN_NOISE,
        true => MAX_LOG_NOISE,
        false if correlation(&bends, 1) < MAX_DRAWN_CORRELATION => MAX_DRAWN_NOISE,
        false => return None,
    };
    let is_scatter = noise.size > MAX_DRAWN_NOISE && span < MIN_SPAN * noise.size;
    if noise.size < MIN_NOISE.max(MIN_NOISE_SHARE * step) || noise.size > max_noise || is_scatter {
        return None;
    }

    let sizes = local_sizes(&bends, noise.size, places.len());
    replace_outliers(&mut places, &sizes);
    let mut samples = Vec::new();
    let usual_hold = median(rows.array_windows().map(|&[a, b]| times[b] - times[a]));
    for (index, &row) in rows.iter().enumerate() {
        let sample = Sample { time: times[row], place: places[index], weight: sizes[index].powi(-2) };
        samples.push(sample);
        // A fix that is held for longer than the others is a wait.
        let last_repeat = rows.get(index + 1).map_or(points.len(), |&next| next) - 1;
        if times[last_repeat] - times[row] > 2.0 * usual_hold {
            samples.push(Sample { time: times[last_repeat], ..sample });
        }
    }

    let mut corners = segments::fit(&samples, CORNER_PENALTY * noise.stride as f64);
    let noise_at = |time: f64| sizes[rows.partition_point(|&row| times[row] < time).min(rows.len() - 1)];
    hold_still(&mut corners, noise_at);
    let (end, place) = *corners.last()?;
    corners.extend(times.last().filter(|&&last| last > end).map(|&last| (last, place)));
    Some(corners)
}

/// Makes a wait of each slow stretch that goes no further than the noise does, so that it has no direction to turn to.
fn hold_still(corners: &mut [(f64, [f64; 2])], noise_at: impl Fn(f64) -> f64) {
    let length: f64 = corners.array_windows().map(|[a, b]| distance(a.1, b.1)).sum();
    let mean_speed = length / (corners[corners.len() - 1].0 - corners[0].0);
    for next in 1..corners.len() {
        let (start, from) = corners[next - 1];
        let (end, to) = corners[next];
        if distance(from, to) < (MAX_STANDING * noise_at(end)).min(0.5 * mean_speed * (end - start)) {
            corners[next].1 = from;
        }
    }
}

/// The corners of the headings' fit, with the heading first in each place. There are none if they are only noise.
fn fit_headings(points: &[Waypoint], times: &[f64]) -> Option<Vec<(f64, [f64; 2])>> {
    let mut headings = vec![points[0].heading?];
    for [from, to] in points.array_windows() {
        headings.push(headings[headings.len() - 1] + shorter_way(to.heading? - from.heading?));
    }
    let bends = |stride: usize| {
        let bend = |at: usize| headings[at - stride] - 2.0 * headings[at] + headings[at + stride];
        (stride..headings.len().saturating_sub(stride)).map(bend).collect::<Vec<_>>()
    };

    let noise = Noise::of(bends).filter(|noise| noise.size > MIN_NOISE)?;
    if is_pattern(&bends(1)) && noise.size > MAX_PATTERN_NOISE {
        return None;
    } else if noise.size > MAX_HEADING_NOISE {
        let follows = |[from, to]: &[Waypoint; 2]| {
            let bearing = (to.y - from.y).atan2(to.x - from.x);
            [from, to]
                .iter()
                .any(|point| point.heading.is_some_and(|it| shorter_way(it - bearing).abs() < MAX_HEADING_NOISE))
        };
        return (points.array_windows().filter(|pair| follows(pair)).count() * 4 > points.len() * 3).then(Vec::new);
    }
    let sample = |(&time, &heading)| Sample { time, place: [heading, 0.0], weight: noise.size.powi(-2) };
    let samples: Vec<_> = times.iter().zip(&headings).map(sample).collect();
    Some(segments::fit(&samples, CORNER_PENALTY * noise.stride as f64))
}

impl Noise {
    /// From the second differences of a series, between points a stride apart. `None` if they are not those of noise.
    fn of(bends: impl Fn(usize) -> Vec<f64>) -> Option<Self> {
        let measure = |stride: usize| {
            let bends = bends(stride);
            let is_noise =
                bends.len() >= stride * (MIN_POINTS - 2) && correlation(&bends, stride) < MAX_NOISE_CORRELATION;
            is_noise.then(|| Self { size: deviation(&bends), stride })
        };

        // A receiver's error wanders, so neighbouring points show only a part of it.
        let mut noise = measure(1)?;
        while let Some(wider) = measure(2 * noise.stride).filter(|wider| wider.stride <= MAX_STRIDE) {
            if !WANDER_GROWTH.contains(&(wider.size / noise.size)) {
                break;
            }
            noise = wider;
        }
        Some(noise)
    }
}

/// Only the part across the way counts, since uneven spacing along it is no jitter.
fn sideways_bends(places: &[[f64; 2]], stride: usize) -> Vec<f64> {
    let last = places.len() - 1;
    let mut way = [1.0, 0.0];
    let bend = |at: usize| {
        let chord = minus(places[(at + 8 * stride).min(last)], places[at.saturating_sub(8 * stride)]);
        let length = chord[0].hypot(chord[1]);
        // The sign is kept through a reversal, or the standing rover's bends would change theirs at random.
        if length > 0.0 {
            way = chord.map(|part| part / length * dot(chord, way).signum());
        }
        cross(way, minus(minus(places[at + stride], places[at]), minus(places[at], places[at - stride])))
    };
    (stride..places.len().saturating_sub(stride)).map(bend).collect()
}

/// Of the noise that has these second differences. The median is not moved by corners.
fn deviation(bends: &[f64]) -> f64 {
    median(bends.iter().map(|bend| bend.abs())) / (0.6745 * 6f64.sqrt())
}

/// With the bends clipped, so that a few corners do not decide it.
fn correlation(bends: &[f64], lag: usize) -> f64 {
    let limit = 4.0 * median(bends.iter().map(|bend| bend.abs()));
    let mut product = 0.0;
    let mut squares = f64::MIN_POSITIVE;
    for (a, b) in bends.iter().zip(bends.iter().skip(lag)) {
        let [a, b] = [a, b].map(|bend| bend.clamp(-limit, limit));
        product += a * b;
        squares += (a * a + b * b) / 2.0;
    }
    product / squares
}

fn is_pattern(bends: &[f64]) -> bool {
    (2..=MAX_PATTERN_PERIOD.min(bends.len() / 4)).any(|lag| correlation(bends, lag).abs() > MIN_PATTERN_CORRELATION)
}

/// Each point's noise, which is the whole path's except where a stretch is plainly worse.
fn local_sizes(bends: &[f64], usual: f64, count: usize) -> Vec<f64> {
    let of_block = |block: &[f64]| {
        let size = deviation(block);
        let is_noise = block.len() == BLOCK && correlation(block, 1) < 0.1 && !is_pattern(block);
        if is_noise && size > 2.5 * usual { size.min(MAX_LOG_NOISE) } else { usual }
    };
    let blocks: Vec<_> = bends.chunks(BLOCK).map(of_block).collect();
    // A bad stretch starts and ends within the blocks on either side.
    let near =
        |index: usize| blocks.iter().skip((index / BLOCK).saturating_sub(1)).take(3).fold(usual, |a, &b| a.max(b));
    (0..count).map(near).collect()
}

/// A Hampel filter. A point at a sharp corner is also off its neighbours' median, but by no more than their spacing.
fn replace_outliers(places: &mut [[f64; 2]], sizes: &[f64]) {
    let given = places.to_vec();
    for (window, index) in given.array_windows::<7>().zip(3..) {
        let middle = [0, 1].map(|axis| median(window.iter().map(|place| place[axis])));
        let outer_steps = [0, 1, 4, 5].map(|at| distance(window[at], window[at + 1]));
        let travel = (outer_steps.iter().sum::<f64>() / 4.0 - 3.0 * sizes[index]).max(0.0);
        if distance(given[index], middle) > MIN_OUTLIER * sizes[index] + 3.0 * travel {
            places[index] = middle;
        }
    }
}

fn place_at(corners: &[(f64, [f64; 2])], time: f64) -> [f64; 2] {
    let next = corners.partition_point(|corner| corner.0 <= time);
    let (start, from) = corners[next.saturating_sub(1)];
    match corners.get(next).filter(|_| next > 0) {
        Some(&(end, to)) => between(from, to, (time - start) / (end - start)),
        None => from,
    }
}
