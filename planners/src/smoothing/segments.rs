//! Segmented least squares: the fewest straight stretches, each at a steady speed, that explain noisy samples.
//! Where a parabola explains two of them as well, they are a curve and have no corner.

use std::ops::Range;

use super::{between, distance, dot, minus};

/// Rounds of merging segments, splitting them, and moving each break to its best place.
const ROUNDS: usize = 4;
/// In chi-squared.
const MAX_SAMPLE_MISFIT: f64 = 12.0;
/// The pieces that a stretch of a curve is given as.
const CURVE_PIECES: u32 = 6;
/// The share of a corner's penalty by which a parabola may fit worse than the corner, and still replace it.
const CURVE_ALLOWANCE: f64 = 0.2;

#[derive(Clone, Copy)]
pub(super) struct Sample {
    /// Seconds, or the row's number. It increases.
    pub time: f64,
    pub place: [f64; 2],
    /// One over the variance of its noise.
    pub weight: f64,
}

/// The weighted moments of some samples, about their means so that large coordinates lose no digits.
#[derive(Clone, Copy, Default)]
struct Line {
    weight: f64,
    time: f64,
    place: [f64; 2],
    time_variance: f64,
    covariance: [f64; 2],
    /// The weighted squares of the places' offsets from their mean.
    scatter: f64,
}

struct Segment {
    samples: Range<usize>,
    line: Line,
}

/// A line, and the part of time's square that no line explains.
struct Parabola {
    line: Line,
    squares: Line,
    bend: [f64; 2],
}

impl Parabola {
    /// `None` if the two make a corner.
    fn through(samples: &[Sample], [before, after]: &[Segment; 2], penalty: f64) -> Option<Self> {
        let samples = &samples[before.samples.start..after.samples.end];
        let line = before.line.with(after.line);
        let square = |sample: &Sample| Line::of(&Sample { place: [(sample.time - line.time).powi(2), 0.0], ..*sample });
        let mut parabola =
            Self { line, squares: samples.iter().map(square).fold(Line::default(), Line::with), bend: [0.0; 2] };

        let spread = parabola.squares.misfit();
        let moment = |sample: &Sample, axis: usize| {
            sample.weight * parabola.basis(sample.time) * (sample.place[axis] - line.place[axis])
        };
        parabola.bend = [0, 1].map(|axis| samples.iter().map(|sample| moment(sample, axis)).sum::<f64>() / spread);

        let misfit = line.misfit() - spread * dot(parabola.bend, parabola.bend);
        let allowed = before.line.misfit() + after.line.misfit() + CURVE_ALLOWANCE * penalty;
        // A wait is no part of a curve, or the rover would turn round in it.
        let is_smooth =
            dot(before.line.velocity(), after.line.velocity()) > 0.0 && !before.is_wait() && !after.is_wait();
        (is_smooth && misfit < allowed).then_some(parabola)
    }

    fn basis(&self, time: f64) -> f64 {
        (time - self.line.time).powi(2) - self.squares.at(time)[0]
    }

    fn at(&self, time: f64) -> [f64; 2] {
        [0, 1].map(|axis| self.line.at(time)[axis] + self.bend[axis] * self.basis(time))
    }
}

impl Segment {
    /// Whether it moves less than its samples scatter.
    fn is_wait(&self) -> bool {
        dot(self.line.covariance, self.line.velocity()) < self.line.misfit()
    }
}

impl Line {
    fn of(sample: &Sample) -> Self {
        Self { weight: sample.weight, time: sample.time, place: sample.place, ..Self::default() }
    }

    fn with(self, other: Self) -> Self {
        if self.weight == 0.0 {
            return other;
        }
        let weight = self.weight + other.weight;
        let share = other.weight / weight;
        let pooled = self.weight * share;
        let later = other.time - self.time;
        let offset = minus(other.place, self.place);
        Self {
            weight,
            time: self.time + share * later,
            place: between(self.place, other.place, share),
            time_variance: self.time_variance + other.time_variance + pooled * later * later,
            covariance: [0, 1]
                .map(|axis| self.covariance[axis] + other.covariance[axis] + pooled * later * offset[axis]),
            scatter: self.scatter + other.scatter + pooled * dot(offset, offset),
        }
    }

    fn velocity(&self) -> [f64; 2] {
        self.covariance.map(|covariance| covariance / self.time_variance.max(f64::MIN_POSITIVE))
    }

    fn at(&self, time: f64) -> [f64; 2] {
        [0, 1].map(|axis| self.place[axis] + self.velocity()[axis] * (time - self.time))
    }

    /// Chi-squared.
    fn misfit(&self) -> f64 {
        self.scatter - dot(self.covariance, self.velocity())
    }
}

/// The corners of the fit, as times and places. A corner stays only if it saves more than `penalty` in chi-squared.
pub(super) fn fit(samples: &[Sample], penalty: f64) -> Vec<(f64, [f64; 2])> {
    let single = |(index, sample)| Segment { samples: index..index + 1, line: Line::of(sample) };
    // A segment that takes in one sample at a time would creep round a corner, if each were allowed the whole penalty.
    let mut segments = merged(samples.iter().enumerate().map(single), penalty.min(MAX_SAMPLE_MISFIT));
    for _ in 0..ROUNDS {
        segments = merged(segments, penalty).into_iter().flat_map(|it| split_if_bent(samples, it, penalty)).collect();
        for next in 1..segments.len() {
            let both = segments[next - 1].samples.start..segments[next].samples.end;
            [segments[next - 1], segments[next]] = best_split(samples, both);
        }
    }
    let segments = merged(segments, penalty);

    // Each segment lies between two of these.
    let inner = segments.array_windows().map(|pair| Parabola::through(samples, pair, penalty));
    let curves: Vec<_> = [None].into_iter().chain(inner).chain([None]).collect();
    let mut corners: Vec<(f64, [f64; 2])> = Vec::new();
    for (index, segment) in segments.iter().enumerate() {
        let start = samples[segment.samples.start].time;
        let end = samples[segment.samples.end - 1].time;
        let place = |share: f64| {
            let time = start + share * (end - start);
            let place = match [&curves[index], &curves[index + 1]] {
                [Some(first), Some(second)] => between(first.at(time), second.at(time), share),
                [Some(only), None] | [None, Some(only)] => only.at(time),
                [None, None] => segment.line.at(time),
            };
            (time, place)
        };

        let mut first = place(0.0);
        if let Some(last) = corners.pop() {
            let before = &segments[index - 1];
            let time = meeting(&before.line, &segment.line, last.0).clamp(last.0, start);
            let onwards = |line: &Line, (from, place): (f64, [f64; 2])| {
                [0, 1].map(|axis| place[axis] + line.velocity()[axis] * (time - from))
            };
            let a = onwards(&before.line, last);
            let b = onwards(&segment.line, first);
            // Stretches that miss each other have a short leg between them, or a gap in the log.
            if distance(a, b).powi(2) * samples[segment.samples.start].weight < penalty {
                first = (time, between(a, b, 0.5));
            } else {
                corners.push(last);
            }
        }
        corners.push(first);
        let pieces = if curves[index].is_some() || curves[index + 1].is_some() { CURVE_PIECES } else { 1 };
        corners.extend((1..=pieces).map(|piece| place(f64::from(piece) / f64::from(pieces))));
    }
    corners.dedup_by(|later, earlier| later.0 <= earlier.0);
    corners
}

fn merged(segments: impl IntoIterator<Item = Segment>, penalty: f64) -> Vec<Segment> {
    let mut kept: Vec<Segment> = Vec::new();
    for mut segment in segments {
        let cost = |a: Line, b: Line| a.with(b).misfit() - a.misfit() - b.misfit();
        while let Some(last) = kept.pop_if(|last| cost(last.line, segment.line) < penalty) {
            segment = Segment { samples: last.samples.start..segment.samples.end, line: last.line.with(segment.line) };
        }
        kept.push(segment);
    }
    kept
}

fn split_if_bent(samples: &[Sample], segment: Segment, penalty: f64) -> Vec<Segment> {
    let misfit = segment.line.misfit();
    let halves = (segment.samples.len() > 2 && misfit > penalty).then(|| best_split(samples, segment.samples.clone()));
    halves
        .filter(|[a, b]| misfit - a.line.misfit() - b.line.misfit() > penalty)
        .map_or_else(|| vec![segment], Vec::from)
}

/// Of two or more samples.
fn best_split(samples: &[Sample], range: Range<usize>) -> [Segment; 2] {
    let part = &samples[range.clone()];
    let grow = |line: &mut Line, sample: &Sample| {
        *line = line.with(Line::of(sample));
        Some(line.misfit())
    };
    let heads: Vec<_> = part.iter().scan(Line::default(), grow).collect();
    let tails: Vec<_> = part.iter().rev().scan(Line::default(), grow).collect();
    let misfit = |count: usize| heads[count - 1] + tails[part.len() - count - 1];
    let split = range.start + (1..part.len()).min_by(|&a, &b| misfit(a).total_cmp(&misfit(b))).unwrap_or(1);

    [range.start..split, split..range.end].map(|range| Segment {
        line: samples[range.clone()].iter().map(Line::of).fold(Line::default(), Line::with),
        samples: range,
    })
}

/// The time at which two lines are closest, or `near` if they are parallel.
fn meeting(a: &Line, b: &Line, near: f64) -> f64 {
    let closing = minus(a.velocity(), b.velocity());
    let wait = dot(minus(b.at(near), a.at(near)), closing) / dot(closing, closing);
    if wait.is_finite() { near + wait } else { near }
}
