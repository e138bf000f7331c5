//! Reads the input files of `viewcast eval gp`, the Gaussian process command: the observations, the points to predict
//! at, and the candidate paths to score.

use std::path::Path;

use anyhow::{Result, bail};
use viewcast_core::{InvalidInput, Points, limits};
use viewcast_formats::{Array, Table, read_array, read_table};

use crate::common::{
    Listener,
    arguments::is_named_as_array,
    error::{BadInput, JobError},
};

pub struct Training {
    /// The names of the columns that are inputs.
    pub inputs: Vec<String>,
    pub points: Points,
    pub values: Option<Vec<f64>>,
}

impl Training {
    pub fn read(file: &Path, value_column: Option<&str>, listener: &dyn Listener) -> Result<Self> {
        let table = read_table(file)?;
        if !table.remarks.is_empty() {
            listener.note(&format!("the columns {:?} hold words, so they are not inputs", table.remarks));
        }
        InvalidInput::check("the number of rows", table.lines.len() as f64, 0.0..=limits::OBSERVATIONS as f64)
            .map_err(|error| in_file(file, error))?;

        let value_column = value_column.map(|name| column(file, &table, name)).transpose()?;
        let values: Option<Vec<f64>> =
            value_column.map(|column| table.values.chunks(table.names.len()).map(|row| row[column]).collect());
        for (&value, line) in values.iter().flatten().zip(&table.lines) {
            InvalidInput::check("the value", value, -1e14..=1e14)
                .map_err(|error| BadInput(format!("{}, line {line}: {error}", file.display())))?;
        }

        let inputs: Vec<usize> = (0..table.names.len()).filter(|&column| Some(column) != value_column).collect();
        if inputs.is_empty() {
            bail!(in_file(file, "has no column for an input, beside that of the values"));
        }
        Ok(Self {
            points: points(file, &table, &inputs)?,
            inputs: inputs.iter().map(|&column| table.names[column].clone()).collect(),
            values,
        })
    }

    /// Reads the points to predict at. A CSV's columns are matched by name, so their order does not matter.
    pub fn read_queries(&self, file: &Path) -> Result<Points> {
        if is_named_as_array(file) {
            return array_points(file, read_array(file)?, &self.inputs);
        }
        let table = read_table(file)?;
        points(file, &table, &self.inputs.iter().map(|name| column(file, &table, name)).collect::<Result<Vec<_>>>()?)
    }
}

/// Returns the points of all paths, and the number of points in each path.
pub fn read_candidates(file: &Path, inputs: &[String]) -> Result<(Points, usize)> {
    let array = read_array(file)?;
    let [_, length, _] = array.shape[..] else {
        bail!(in_file(file, format!("has the shape {:?}, but candidates are (paths, points, inputs)", array.shape)));
    };
    InvalidInput::check("the number of points in a path", length as f64, 1.0..=limits::PATH_POINTS as f64)
        .map_err(|error| in_file(file, error))?;
    Ok((array_points(file, array, inputs)?, length))
}

fn array_points(file: &Path, Array { shape, values }: Array<f64>, inputs: &[String]) -> Result<Points> {
    let Some((_, leading)) = shape.split_last().filter(|&(&last, _)| last == inputs.len()) else {
        bail!(in_file(file, format!("has the shape {shape:?}, but its last axis must be the inputs, {inputs:?}")));
    };
    Points::new(inputs.len(), values).map_err(|error| {
        // The error counts points in a flat list, and the message gives the index along each axis.
        let mut rest = error.index().unwrap_or(0);
        let mut index = leading.to_vec();
        for (axis, length) in leading.iter().enumerate().rev() {
            index[axis] = rest % length;
            rest /= length;
        }
        in_file(file, format!("each coordinate at {index:?} {}", error.problem())).into()
    })
}

/// Finds a column by its exact name or, failing that, ignoring case.
fn column(file: &Path, table: &Table, name: &str) -> Result<usize> {
    let named = |same: fn(&str, &str) -> bool| {
        (0..table.names.len()).filter(|&column| same(&table.names[column], name)).collect()
    };
    let exact: Vec<_> = named(|a, b| a == b);
    let loose: Vec<_> = named(str::eq_ignore_ascii_case);
    match (&exact[..], &loose[..]) {
        (&[column], _) | ([], &[column]) => Ok(column),
        _ => bail!(in_file(file, format!("must have one column named {name:?}, but has {:?}", table.names))),
    }
}

fn points(file: &Path, table: &Table, columns: &[usize]) -> Result<Points> {
    let coordinates = table.values.chunks(table.names.len()).flat_map(|row| columns.iter().map(|&column| row[column]));
    Points::new(columns.len(), coordinates.collect()).map_err(|error| match error.index() {
        Some(row) => {
            BadInput(format!("{}, line {}: each input {}", file.display(), table.lines[row], error.problem())).into()
        }
        None => in_file(file, error).into(),
    })
}

fn in_file(file: &Path, problem: impl std::fmt::Display) -> JobError {
    BadInput(format!("{}: {problem}", file.display()))
}
