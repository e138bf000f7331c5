//! The Fourier cosine basis in which the ergodic metric compares a trajectory with a target density. This file defines
//! the basis functions (modes), their weights, and the mapping of the search domain onto the unit cube.

use viewcast_core::{InvalidInput, limits};

/// The last axis's mode count is padded to a multiple of this, and the previous axis's to a multiple of [`ROWS`].
pub const COLUMNS: usize = 16;
pub const ROWS: usize = 4;
/// How far a point may lie outside the domain, as a fraction of the axis. Rounding to f32 can move a point on the edge
/// outside.
const EDGE_TOLERANCE: f64 = 1e-6;

/// The modes on a box-shaped domain. A *mode* is a product of one cosine for each axis.
#[derive(Clone, Debug)]
pub struct Basis {
    pub bounds: Vec<[f64; 2]>,
    /// The number of modes on each axis. Kernels always see three axes, called slabs, rows and columns. Missing axes
    /// come first, with one mode each.
    pub modes: [usize; 3],
    /// `modes`, rounded up to the kernels' tile sizes.
    pub padded: [usize; 3],
    /// For each padded mode, its weight times its squared norm on the unit cube. The padding has zero weight.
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

        for (axis_modes, &count) in modes[3 - dimensions..].iter_mut().zip(given.iter().cycle()) {
            InvalidInput::check("modes", count as f64, 1.0..=limits::AXIS_MODES as f64)?;
            *axis_modes = count;
        }

        let total: usize = modes.iter().product();
        if total > limits::MODES {
            let problem = format!("make {total} over all {dimensions} axes, and the limit is {}", limits::MODES);
            return Err(InvalidInput::new("modes", problem));
        }

        let padded = [modes[0], modes[1].next_multiple_of(ROWS), modes[2].next_multiple_of(COLUMNS)];
        let mut basis = Self { bounds: bounds.into(), modes, padded, weights: Vec::new() };
        basis.set_weights([1.0; 3]);
        Ok(basis)
    }

    /// Computes the modes' weights. `units` are the frequencies of mode 1 on each axis.
    pub fn set_weights(&mut self, units: [f64; 3]) {
        let power = -(self.dimensions() as f64 + 1.0) / 2.0;
        self.weights = self.pad(|mode| {
            let squared_frequency: f64 = mode.iter().zip(units).map(|(&k, unit)| (k as f64 * unit).powi(2)).sum();
            (1.0 + squared_frequency).powf(power) * squared_norm(mode)
        });
    }

    pub fn dimensions(&self) -> usize {
        self.bounds.len()
    }

    pub fn volume(&self) -> f64 {
        self.bounds.iter().map(|[min, max]| max - min).product()
    }

    /// A value for each mode, with zeros in the padding.
    pub fn pad(&self, mut value: impl FnMut([usize; 3]) -> f64) -> Vec<f64> {
        let mut values = vec![0.0; self.padded.iter().product()];
        self.indexed_modes().for_each(|(at, mode)| values[at] = value(mode));
        values
    }

    /// Converts padded means of unnormalised cosines to the coefficients of orthonormal ones.
    pub fn coefficients<'a>(&'a self, means: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        let volume = self.volume();
        self.indexed_modes().map(move |(at, mode)| means[at] * (squared_norm(mode) / volume).sqrt())
    }

    /// Maps points into the unit cube, and returns whether all of them were inside the domain.
    #[inline(always)]
    pub fn to_unit_cube(&self, points: &[f64], mapped: &mut [f32]) -> bool {
        // One, two and three dimensions all divide this length, and a loop over it vectorises.
        const CHUNK: usize = 24;
        let mut origin = [0.0; CHUNK];
        let mut scale = [0.0; CHUNK];
        let mut inside = [1; CHUNK];
        for (at, [low, high]) in self.bounds.iter().enumerate() {
            origin.iter_mut().skip(at).step_by(self.dimensions()).for_each(|lane| *lane = *low);
            let inverse_extent = (high - low).recip();
            scale.iter_mut().skip(at).step_by(self.dimensions()).for_each(|lane| *lane = inverse_extent);
        }

        let (runs, rest) = points.as_chunks::<CHUNK>();
        let (whole, tail) = mapped[..points.len()].as_chunks_mut::<CHUNK>();
        let mut map_value = |lane: usize, value: f64| {
            let fraction = (value - origin[lane]) * scale[lane];
            inside[lane] &= u64::from((fraction - 0.5).abs() <= 0.5 + EDGE_TOLERANCE);
            fraction as f32
        };

        for (values, mapped) in runs.iter().zip(whole) {
            for lane in 0..CHUNK {
                mapped[lane] = map_value(lane, values[lane]);
            }
        }

        for (lane, (&value, mapped)) in rest.iter().zip(tail).enumerate() {
            *mapped = map_value(lane, value);
        }
        inside == [1; CHUNK]
    }

    /// Returns the error for the first point outside the domain. The error carries the index of that point's
    /// trajectory.
    pub fn outside_error(&self, points: &[f64], length: usize) -> InvalidInput {
        let mut points = points.chunks(self.dimensions()).enumerate();
        let (index, point) = points.find(|(_, point)| !self.to_unit_cube(point, &mut [0.0; 3])).unwrap_or_default();
        let problem = format!("is {point:?}, outside the domain {:?}", self.bounds);
        InvalidInput::new(format!("point {} of a trajectory", index % length), problem).at(index / length)
    }

    /// Each mode's index in the padded layout, and its number on each axis.
    fn indexed_modes(&self) -> impl Iterator<Item = (usize, [usize; 3])> {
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
