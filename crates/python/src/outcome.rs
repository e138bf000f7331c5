//! A job's outcome, as Python's strings, arrays and exceptions.

use std::{
    collections::HashMap,
    mem::take,
    sync::{Mutex, MutexGuard, PoisonError},
};

use numpy::PyArray;
use pyo3::prelude::*;
use viewcast_jobs::common::{self, columns::Column};

use crate::{
    arrays::{ArrayOut, to_numpy},
    call::{detached, exception},
};

#[pyclass(frozen, module = "viewcast._native")]
pub struct Outcome(Mutex<common::Outcome>);

impl From<common::Outcome> for Outcome {
    fn from(outcome: common::Outcome) -> Self {
        Self(Mutex::new(outcome))
    }
}

/// Each table's named columns, under the table's JSON pointer.
type Tables<'py> = HashMap<String, Vec<(String, Bound<'py, PyAny>)>>;
type Rasters<'py> = Vec<(&'static str, ArrayOut<'py>)>;

#[pymethods]
impl Outcome {
    /// Moves out the JSON, the summary, the tables, the rasters and the error that stopped the robot.
    fn take<'py>(&self, py: Python<'py>) -> PyResult<(String, String, Tables<'py>, Rasters<'py>, Option<PyErr>)> {
        let (json, summary, tables, rasters, failure) = py.detach(|| {
            let common::Outcome { json, summary, tables, rasters, failure, .. } = &mut *self.lock();
            (take(json), take(summary), take(tables), take(rasters), failure.take())
        });

        let mut numpy_tables = Tables::new();
        for table in tables {
            let columns = table.columns.into_iter().map(|(name, column)| Ok((name, column_to_numpy(py, column)?)));
            numpy_tables.insert(table.pointer, columns.collect::<PyResult<_>>()?);
        }

        let mut numpy_rasters = Rasters::new();
        for (name, raster) in rasters {
            let [columns, rows] = raster.grid().size();
            numpy_rasters.push((name, to_numpy(py, &[rows, columns], raster.values().into())?));
        }
        Ok((json, summary, numpy_tables, numpy_rasters, failure.map(exception)))
    }

    /// The report's page, and its main figure as an SVG file.
    fn report(&self, py: Python<'_>) -> PyResult<(String, Option<String>)> {
        let report = detached(py, None, |_| self.lock().report())?;
        Ok(report.map(|report| (report.html, report.figure)).unwrap_or_default())
    }
}

impl Outcome {
    fn lock(&self) -> MutexGuard<'_, common::Outcome> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn column_to_numpy(py: Python<'_>, column: Column) -> PyResult<Bound<'_, PyAny>> {
    Ok(match column {
        Column::Float(values) => PyArray::from_vec(py, values).into_any(),
        Column::Integer(values) => PyArray::from_vec(py, values).into_any(),
        Column::Bool(values) => PyArray::from_vec(py, values).into_any(),
        // NumPy chooses the width of the strings.
        Column::Text(values) => py.import("numpy")?.call_method1("array", (values, "U"))?,
    })
}
