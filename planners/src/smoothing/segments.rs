//! Fits a noisy logged path by segmented least squares, for path smoothing. It finds the fewest straight,
//! constant-speed segments that explain the samples. Where a parabola fits two neighbouring segments equally well, they
//! become a curve with no corner.

use std::ops::Range;

use super::math::{Vec2, length, lerp};

/// Each round merges segments, splits them, and moves each break to its best sample.
const REFINEMENT_ROUNDS: usize = 4;
/// The chi-squared that one sample may add to a segment in the first pass.
const MAX_SAMPLE_CHI_SQUARED: f64 = 12.0;
/// A curved segment is returned as this many straight pieces.
const CURVE_PIECES: u32 = 6;
/// The fraction of a corner's penalty by which a parabola may fit worse than the corner, and still replace it.
const CURVE_ALLOWANCE: f64 = 0.2;

#[derive(Clone, Copy)]
pub(super) struct Sample {
    /// The time in seconds, or the row index if the path has no times. It increases from sample to sample.
    pub time: f64,
    pub position: Vec2,
    /// The inverse of its noise's variance.
    pub weight: f64,
}

/// A vertex of the fitted polyline.
#[derive(Clone, Copy)]
pub(super) struct Vertex {
    pub time: f64,
    pub position: Vec2,
}

/// A least-squares line, as the weighted moments of its samples. They are taken about the means, so that large
/// coordinates lose no digits.
#[derive(Clone, Copy, Default)]
struct Line {
    weight: f64,
    mean_time: f64,
    mean_position: Vec2,
    time_variance: f64,
    covariance: Vec2,
    /// The weighted sum of the positions' squared offsets from their mean.
    scatter: f64,
}

struct Segment {
    samples: Range<usize>,
    line: Line,
}

/// A line plus a quadratic term that is orthogonal to it.
struct Parabola {
    line: Line,
    /// The line that best fits the square of time, in its x.
    time_squared: Line,
    quadratic: Vec2,
}

impl Line {
    fn of(sample: &Sample) -> Self {
        Self { weight: sample.weight, mean_time: sample.time, mean_position: sample.position, ..Self::default() }
    }

    /// The line fitted to the samples of both lines.
    fn merge(self, other: Self) -> Self {
        if self.weight == 0.0 {
            return other;
        }
        let weight = self.weight + other.weight;
        let fraction = other.weight / weight;
        let pooled = self.weight * fraction;
        let delay = other.mean_time - self.mean_time;
        let offset = other.mean_position - self.mean_position;

        Self {
            weight,
            mean_time: self.mean_time + fraction * delay,
            mean_position: self.mean_position + fraction * offset,
            time_variance: self.time_variance + other.time_variance + pooled * delay * delay,
            covariance: self.covariance + other.covariance + pooled * delay * offset,
            scatter: self.scatter + other.scatter + pooled * offset.norm_squared(),
        }
    }

    fn velocity(&self) -> Vec2 {
        self.covariance / self.time_variance.max(f64::MIN_POSITIVE)
    }

    fn at(&self, time: f64) -> Vec2 {
        self.mean_position + self.velocity() * (time - self.mean_time)
    }

    fn chi_squared(&self) -> f64 {
        self.scatter - self.covariance.dot(&self.velocity())
    }

    /// Whether the rover is standing still: the line moves less than its samples scatter.
    fn is_wait(&self) -> bool {
        self.covariance.dot(&self.velocity()) < self.chi_squared()
    }
}

impl Parabola {
    /// Returns `None` if the two segments make a corner.
    fn fit(samples: &[Sample], [before, after]: &[Segment; 2], penalty: f64) -> Option<Self> {
        let samples = &samples[before.samples.start..after.samples.end];
        let line = before.line.merge(after.line);
        let squared = |sample: &Sample| {
            Line::of(&Sample { position: Vec2::new((sample.time - line.mean_time).powi(2), 0.0), ..*sample })
        };
        let time_squared = samples.iter().map(squared).fold(Line::default(), Line::merge);
        let mut parabola = Self { line, time_squared, quadratic: Vec2::zeros() };

        let basis_norm = time_squared.chi_squared();
        let moment =
            |sample: &Sample| sample.weight * parabola.basis(sample.time) * (sample.position - line.mean_position);
        parabola.quadratic = samples.iter().map(moment).sum::<Vec2>() / basis_norm;

        let chi_squared = line.chi_squared() - basis_norm * parabola.quadratic.norm_squared();
        let allowed = before.line.chi_squared() + after.line.chi_squared() + CURVE_ALLOWANCE * penalty;
        // A wait cannot be part of a curve, or the rover would turn round in it.
        let is_smooth =
            before.line.velocity().dot(&after.line.velocity()) > 0.0 && !before.line.is_wait() && !after.line.is_wait();
        (is_smooth && chi_squared < allowed).then_some(parabola)
    }

    /// The part of time's square that no line explains.
    fn basis(&self, time: f64) -> f64 {
        (time - self.line.mean_time).powi(2) - self.time_squared.at(time).x
    }

    fn at(&self, time: f64) -> Vec2 {
        self.line.at(time) + self.quadratic * self.basis(time)
    }
}

/// Fits a polyline, in which a corner stays only if it saves more than `penalty` in chi-squared.
pub(super) fn fit(samples: &[Sample], penalty: f64) -> Vec<Vertex> {
    let segments = find_segments(samples, penalty);
    // Segment i may belong to curve i, with the segment before it, and to curve i + 1, with the one after it.
    let inner = segments.array_windows().map(|pair| Parabola::fit(samples, pair, penalty));
    let curves: Vec<_> = [None].into_iter().chain(inner).chain([None]).collect();

    let mut vertices: Vec<Vertex> = Vec::new();
    for (index, segment) in segments.iter().enumerate() {
        let start = samples[segment.samples.start].time;
        let end = samples[segment.samples.end - 1].time;
        let vertex_at = |fraction: f64| {
            let time = start + fraction * (end - start);
            let position = match [&curves[index], &curves[index + 1]] {
                [Some(first), Some(second)] => lerp(first.at(time), second.at(time), fraction),
                [Some(only), None] | [None, Some(only)] => only.at(time),
                [None, None] => segment.line.at(time),
            };
            Vertex { time, position }
        };

        let mut first = vertex_at(0.0);
        if let Some(last) = vertices.pop() {
            let before = &segments[index - 1].line;
            let time = closest_approach(before, &segment.line, last.time).clamp(last.time, start);
            let forwards = last.position + before.velocity() * (time - last.time);
            let backwards = first.position + segment.line.velocity() * (time - first.time);
            if length(forwards - backwards).powi(2) * samples[segment.samples.start].weight < penalty {
                first = Vertex { time, position: lerp(forwards, backwards, 0.5) };
            } else {
                // Segments that miss each other have a short leg between them, or a gap in the log.
                vertices.push(last);
            }
        }
        vertices.push(first);

        let pieces = if curves[index].is_some() || curves[index + 1].is_some() { CURVE_PIECES } else { 1 };
        vertices.extend((1..=pieces).map(|piece| vertex_at(f64::from(piece) / f64::from(pieces))));
    }
    vertices.dedup_by(|later, earlier| later.time <= earlier.time);
    vertices
}

fn find_segments(samples: &[Sample], penalty: f64) -> Vec<Segment> {
    let single = |(index, sample)| Segment { samples: index..index + 1, line: Line::of(sample) };
    // A segment that takes in one sample at a time would creep round a corner, if each sample were allowed the whole
    // penalty.
    let mut segments = merge_neighbours(samples.iter().enumerate().map(single), penalty.min(MAX_SAMPLE_CHI_SQUARED));

    for _ in 0..REFINEMENT_ROUNDS {
        let merged = merge_neighbours(segments, penalty);
        segments = merged.into_iter().flat_map(|segment| split_if_bent(samples, segment, penalty)).collect();
        for next in 1..segments.len() {
            let both = segments[next - 1].samples.start..segments[next].samples.end;
            [segments[next - 1], segments[next]] = best_split(samples, both);
        }
    }
    merge_neighbours(segments, penalty)
}

fn merge_neighbours(segments: impl IntoIterator<Item = Segment>, penalty: f64) -> Vec<Segment> {
    let cost = |a: Line, b: Line| a.merge(b).chi_squared() - a.chi_squared() - b.chi_squared();
    let mut kept: Vec<Segment> = Vec::new();
    for mut segment in segments {
        while let Some(last) = kept.pop_if(|last| cost(last.line, segment.line) < penalty) {
            segment = Segment { samples: last.samples.start..segment.samples.end, line: last.line.merge(segment.line) };
        }
        kept.push(segment);
    }
    kept
}

fn split_if_bent(samples: &[Sample], segment: Segment, penalty: f64) -> Vec<Segment> {
    let chi_squared = segment.line.chi_squared();
    if segment.samples.len() > 2 && chi_squared > penalty {
        let [head, tail] = best_split(samples, segment.samples.clone());
        if chi_squared - head.line.chi_squared() - tail.line.chi_squared() > penalty {
            return vec![head, tail];
        }
    }
    vec![segment]
}

/// Splits a range of two or more samples where the two halves fit best.
fn best_split(samples: &[Sample], range: Range<usize>) -> [Segment; 2] {
    let part = &samples[range.clone()];
    let grow = |line: &mut Line, sample: &Sample| {
        *line = line.merge(Line::of(sample));
        Some(line.chi_squared())
    };
    let heads: Vec<_> = part.iter().scan(Line::default(), grow).collect();
    let tails: Vec<_> = part.iter().rev().scan(Line::default(), grow).collect();

    let cost = |count: usize| heads[count - 1] + tails[part.len() - count - 1];
    let split = range.start + (1..part.len()).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(1);
    [range.start..split, split..range.end].map(|range| Segment {
        line: samples[range.clone()].iter().map(Line::of).fold(Line::default(), Line::merge),
        samples: range,
    })
}

/// The time at which two lines are closest, or `near` if they are parallel.
fn closest_approach(a: &Line, b: &Line, near: f64) -> f64 {
    let closing = a.velocity() - b.velocity();
    let delay = (b.at(near) - a.at(near)).dot(&closing) / closing.norm_squared();
    if delay.is_finite() { near + delay } else { near }
}
