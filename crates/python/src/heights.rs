//! Converts elevation models to and from arrays.

use pyo3::prelude::*;
use viewcast::{Heights, InvalidInput, Map, formats::mark_holes};
use viewcast_jobs::common::Listener;

use crate::{
    arrays::{ArrayIn, ArrayOut, FileOr, MapIn, to_numpy, vector_to_numpy},
    call::detached,
};

/// A `viewcast.Heights`.
#[derive(FromPyObject)]
pub struct HeightsIn {
    values: ArrayIn,
    spacing: [f64; 2],
    origin: [f64; 2],
}

impl HeightsIn {
    pub fn heights(self) -> Result<Heights, InvalidInput> {
        let size = [self.values.axis_from_end(0), self.values.axis_from_end(1)];
        Heights::new(size, self.values.0.values, self.spacing, self.origin)
    }
}

/// The values, the spacing and the origin.
pub type HeightsOut<'py> = (ArrayOut<'py>, (f64, f64), (f64, f64));

/// [`HeightsIn`] makes the same model of these again, bit for bit.
pub fn heights_to_numpy<'py>(py: Python<'py>, heights: &Heights) -> PyResult<HeightsOut<'py>> {
    let mut values: Vec<f64> = heights.values().collect();

    // The first known height, rounded, becomes the datum. If it was stored as just half a metre from that, it may now
    // round the other way.
    let (datum, _) = heights.above_datum();
    if let Some(first) = values.iter_mut().find(|value| !value.is_nan()).filter(|first| first.round() != datum) {
        *first = if *first > datum { first.next_down() } else { first.next_up() };
    }

    let [columns, rows] = heights.size();
    Ok((to_numpy(py, &[rows, columns], values)?, heights.spacing().into(), heights.origin().into()))
}

/// Heights on a grid of their own, an array that covers the map, or a file.
#[derive(FromPyObject)]
pub enum Dem {
    OnOwnGrid(HeightsIn),
    OverMap(FileOr<ArrayIn>),
}

impl Dem {
    fn under(self, map: &Map, listener: &dyn Listener) -> anyhow::Result<Heights> {
        Ok(match self {
            Self::OnOwnGrid(given) => given.heights()?,
            Self::OverMap(FileOr::Given(values)) => covering(map, values)?,
            Self::OverMap(FileOr::File(file)) => {
                let mut notes = Vec::new();
                let heights = viewcast_formats::read_heights_noting(&file, map, &mut notes)?;
                listener.note_each(&notes);
                heights
            }
        })
    }
}

/// Stretches heights over a map. The grid is laid out from the north edge, as a file's is, so that both round alike.
fn covering(map: &Map, mut values: ArrayIn) -> Result<Heights, InvalidInput> {
    mark_holes(&mut values.0.values);

    let size = [values.axis_from_end(0), values.axis_from_end(1)];
    let cells = [map.image().width(), map.image().height()];
    let spacing = [0, 1].map(|axis| cells[axis] as f64 / size[axis] as f64 * map.resolution());
    let [west, south] = map.origin();
    let north = south + map.extent()[1];
    Heights::new(size, values.0.values, spacing, [west, north - size[1] as f64 * spacing[1]])
}

#[pyfunction]
pub fn make_heights(py: Python<'_>, mut given: HeightsIn) -> PyResult<HeightsOut<'_>> {
    let heights = detached(py, None, |_| {
        mark_holes(&mut given.values.0.values);
        Ok(given.heights()?)
    })?;
    heights_to_numpy(py, &heights)
}

/// The heights that `dem` gives a map in memory. They are refused if they miss it.
#[pyfunction]
pub fn heights_under(py: Python<'_>, map: MapIn, dem: Dem) -> PyResult<HeightsOut<'_>> {
    let heights = detached(py, None, |call| {
        let map = map.map()?;
        let heights = dem.under(&map, call)?;
        map.with_heights(heights.clone())?;
        Ok(heights)
    })?;
    heights_to_numpy(py, &heights)
}

/// NaN where the surface is unknown.
#[pyfunction]
pub fn heights_at(py: Python<'_>, heights: HeightsIn, positions: ArrayIn) -> PyResult<ArrayOut<'_>> {
    let values: Vec<f64> = detached(py, None, |_| {
        let heights = heights.heights()?;
        Ok(positions.rows().iter().map(|&position| heights.at(position).unwrap_or(f64::NAN)).collect())
    })?;
    vector_to_numpy(py, values)
}
