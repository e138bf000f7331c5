//! Matrix storage for the CPU's Gaussian process. A matrix is split into *panels* of eight columns, one in each SIMD
//! lane, and each panel is stored row by row.

use fearless_simd::{f64x8, prelude::*};

pub const LANES: usize = 8;

/// A row of a panel, which is one cache line.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Row(pub [f64; LANES]);

impl Row {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, vector: f64x8<S>) {
        vector.store_array(&mut self.0);
    }
}

/// A matrix whose rows and columns are both padded to a multiple of eight.
#[derive(Clone, Debug, Default)]
pub struct Panels {
    pub height: usize,
    pub count: usize,
    pub rows: Vec<Row>,
}

impl Panels {
    pub fn zeros(height: usize, width: usize) -> Self {
        let mut panels = Self::default();
        panels.reshape(height, width);
        panels
    }

    /// Changes the size, and leaves stale values for the caller to overwrite.
    pub fn reshape(&mut self, height: usize, width: usize) {
        self.height = height.next_multiple_of(LANES);
        self.count = width.div_ceil(LANES);
        self.rows.resize(self.height * self.count, Row::default());
    }

    /// Replaces the matrix with these columns, padded with zeros.
    pub fn gather<'a>(&mut self, height: usize, columns: impl ExactSizeIterator<Item = &'a [f64]>) {
        self.reshape(height, columns.len());
        self.rows.fill(Row::default());
        for (index, column) in columns.enumerate() {
            for (row, &value) in self.panel_mut(index / LANES).iter_mut().zip(column) {
                row.0[index % LANES] = value;
            }
        }
    }

    pub fn panel(&self, index: usize) -> &[Row] {
        &self.rows[index * self.height..][..self.height]
    }

    pub fn panel_mut(&mut self, index: usize) -> &mut [Row] {
        &mut self.rows[index * self.height..][..self.height]
    }

    pub fn column(&self, index: usize) -> impl Iterator<Item = f64> {
        self.panel(index / LANES).iter().map(move |row| row.0[index % LANES])
    }
}

/// The upper triangle of a symmetric matrix, as panels that end at the diagonal. Once factored, it is L transposed.
#[derive(Clone, Debug, Default)]
pub struct Triangle {
    pub size: usize,
    pub rows: Vec<Row>,
    /// The reciprocals of the factor's diagonal.
    pub reciprocals: Vec<f64>,
}

impl Triangle {
    /// Changes the size, and leaves stale values for the caller to overwrite.
    pub fn reshape(&mut self, size: usize) {
        self.size = size;
        self.rows.resize(Self::start(self.count()), Row::default());
        self.reciprocals.resize(self.count() * LANES, 0.0);
    }

    pub fn count(&self) -> usize {
        self.size.div_ceil(LANES)
    }

    /// The index of a panel's first row.
    pub fn start(panel: usize) -> usize {
        LANES * panel * (panel + 1) / 2
    }

    pub fn panel_mut(&mut self, index: usize) -> &mut [Row] {
        &mut self.rows[Self::start(index)..Self::start(index + 1)]
    }

    /// Adds noise to the diagonal, and sets the padding to the identity, which changes no result.
    pub fn add_noise_and_pad(&mut self, noise: impl Fn(usize) -> f64) {
        let size = self.size;
        for index in 0..self.count() * LANES {
            let panel = self.panel_mut(index / LANES);
            let lane = index % LANES;
            if index < size {
                panel[index].0[lane] += noise(index);
            } else {
                panel.iter_mut().for_each(|row| row.0[lane] = 0.0);
                panel[index].0[lane] = 1.0;
            }
        }
    }
}
