//! The modes, their weights, and the way into the unit cube.

use viewcast_core::{InvalidInput, limits};

/// Modes of the last axis are padded to a multiple of this, and those of the one before it to [`ROWS`].
pub const COLUMNS: usize = 16;
pub const ROWS: usize = 4;
/// The share of an axis by which a point may lie outside, as one on the edge does once it is rounded to f32.
const SLACK: f64 = 1e-6;

#[derive(Clone, Debug)]
pub struct Basis {
    pub bounds: Vec<[f64; 2]>,
    /// Kernels always see three axes. Those that are missing come first, with one mode each.
    pub modes: [usize; 3],
    pub padded: [usize; 3],
    /// For each padded mode, its weight times its squared norm on the unit cube. The padding has none.
    pub weights: Vec<f64>,
}

impl Basis {
    pub fn new(bounds: &[[f64; 2]], given: &[usize]) -> Result<Self, InvalidInput> {
        let dimensions = bounds.len();
        let mut modes = [1; 3];
        if given.len() != 1 && given.len() != dimensions {
            let problem = format!("must be one number, or one for each of the {dimensions} axes, not {given:?}");
            return Err(InvalidInput::new("modes", problem));
        }
        for (own, &count) in modes[3 - dimensions..].iter_mut().zip(given.iter().cycle()) {
            InvalidInput::check("modes", count as f64, 1.0..=limits::AXIS_MODES as f64)?;
            *own = count;
        }
        let total: usize = modes.iter().product();
        if total > limits::MODES {
            let problem = format!("make {total} over all {dimensions} axes, and the limit is {}", limits::MODES);
            return Err(InvalidInput::new("modes", problem));
        }
        let padded = [modes[0], modes[1].next_multiple_of(ROWS), modes[2].next_multiple_of(COLUMNS)];
        let mut basis = Self { bounds: bounds.into(), modes, padded, weights: Vec::new() };
        basis.weigh([1.0; 3]);
        Ok(basis)
    }

    /// `units` are what one mode counts for on each axis.
    pub fn weigh(&mut self, units: [f64; 3]) {
        let power = -(self.dimensions() as f64 + 1.0) / 2.0;
        self.weights = self.pad(|mode| {
            let size: f64 = mode.iter().zip(units).map(|(&k, unit)| (k as f64 * unit).powi(2)).sum();
            (1.0 + size).powf(power) * squared_norm(mode)
        });
    }

    pub fn dimensions(&self) -> usize {
        self.bounds.len()
    }

    pub fn volume(&self) -> f64 {
        self.bounds.iter().map(|[least, greatest]| greatest - least).product()
    }

    /// A value for each mode, with zeros in the padding.
    pub fn pad(&self, mut value: impl FnMut([usize; 3]) -> f64) -> Vec<f64> {
        let mut values = vec![0.0; self.padded.iter().product()];
        self.each().for_each(|(at, mode)| values[at] = value(mode));
        values
    }

    /// From padded means of plain cosines to the coefficients of orthonormal ones.
    pub fn coefficients<'a>(&'a self, means: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        let volume = self.volume();
        self.each().map(move |(at, mode)| means[at] * (squared_norm(mode) / volume).sqrt())
    }

    /// Moves whole points into the unit cube, and tells whether all of them were inside.
    #[inline(always)]
    pub fn shrink(&self, points: &[f64], shrunk: &mut [f32]) -> bool {
        // Any number of dimensions divides this, and the loop over it is whole vectors.
        const RUN: usize = 24;
        let mut least = [0.0; RUN];
        let mut scale = [0.0; RUN];
        let mut inside = [1; RUN];
        for (at, [low, high]) in self.bounds.iter().enumerate() {
            least.iter_mut().skip(at).step_by(self.dimensions()).for_each(|it| *it = *low);
            let each = (high - low).recip();
            scale.iter_mut().skip(at).step_by(self.dimensions()).for_each(|it| *it = each);
        }
        let (runs, rest) = points.as_chunks::<RUN>();
        let (whole, tail) = shrunk[..points.len()].as_chunks_mut::<RUN>();
        let mut place = |lane: usize, value: f64| {
            let share = (value - least[lane]) * scale[lane];
            inside[lane] &= u64::from((share - 0.5).abs() <= 0.5 + SLACK);
            share as f32
        };
        for (values, shrunk) in runs.iter().zip(whole) {
            for lane in 0..RUN {
                shrunk[lane] = place(lane, values[lane]);
            }
        }
        for (lane, (&value, shrunk)) in rest.iter().zip(tail).enumerate() {
            *shrunk = place(lane, value);
        }
        inside == [1; RUN]
    }

    /// Names the first point that [`Self::shrink`] finds outside. Its index is that of the trajectory.
    pub fn outsider(&self, points: &[f64], length: usize) -> InvalidInput {
        let mut points = points.chunks(self.dimensions()).enumerate();
        let (index, point) = points.find(|(_, point)| !self.shrink(point, &mut [0.0; 3])).unwrap_or_default();
        let problem = format!("is {point:?}, outside the domain {:?}", self.bounds);
        InvalidInput::new(format!("point {} of a trajectory", index % length), problem).at(index / length)
    }

    /// Each mode's place in the padded layout, and its numbers.
    fn each(&self) -> impl Iterator<Item = (usize, [usize; 3])> {
        let [slabs, rows, columns] = self.modes;
        let [_, height, width] = self.padded;
        (0..slabs * rows).flat_map(move |line| {
            let slab = line / rows;
            let row = line % rows;
            (0..columns).map(move |column| ((slab * height + row) * width + column, [slab, row, column]))
        })
    }
}

fn squared_norm(mode: [usize; 3]) -> f64 {
    f64::from(1 << mode.iter().filter(|&&k| k > 0).count())
}
