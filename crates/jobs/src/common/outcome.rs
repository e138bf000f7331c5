//! Defines `Outcome`, which every command returns: its results as JSON, a text summary, tables, rasters and an optional
//! HTML report.

use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;
use viewcast_core::Raster;

use super::{columns::Table, output::Folder};
use crate::config::Config;

type DrawReport = Box<dyn FnMut() -> Result<Report> + Send>;

#[derive(Clone)]
pub struct Report {
    /// A self-contained HTML page.
    pub html: String,
    /// The page's first map, or else its first chart, as a self-contained SVG file.
    pub figure: Option<String>,
}

pub struct Outcome {
    /// The results, as one JSON object.
    pub json: String,
    /// A short human-readable summary.
    pub summary: String,
    /// The JSON's lists of rows, for a job that Python runs.
    pub tables: Vec<Table>,
    /// The output rasters, each with the stem of its file name.
    pub rasters: Vec<(&'static str, Raster)>,
    /// An error that occurred after some results existed, such as a robot stopping early. The results cover everything
    /// up to the error.
    pub failure: Option<anyhow::Error>,
    /// Where the report was written, if it was.
    pub report_file: Option<PathBuf>,
    draw_report: Option<DrawReport>,
}

impl Outcome {
    pub(crate) fn new(results: &impl Serialize, summary: impl ToString) -> Result<Self> {
        Ok(Self {
            json: serde_json::to_string(results)?,
            summary: summary.to_string().trim_end().into(),
            tables: Vec::new(),
            rasters: Vec::new(),
            failure: None,
            report_file: None,
            draw_report: None,
        })
    }

    /// The report is drawn only if it is asked for, since that can take longer than the job did.
    pub(crate) fn with_report(self, draw: impl FnMut() -> Result<Report> + Send + 'static) -> Self {
        Self { draw_report: Some(Box::new(draw)), ..self }
    }

    pub(crate) fn with_tables(self, tables: Vec<Table>) -> Self {
        Self { tables, ..self }
    }

    pub(crate) fn with_failure(self, failure: Option<anyhow::Error>) -> Self {
        Self { failure, ..self }
    }

    pub fn has_report(&self) -> bool {
        self.draw_report.is_some()
    }

    /// Draws the report, if the job has one.
    pub fn report(&mut self) -> Result<Option<Report>> {
        let Some(draw) = &mut self.draw_report else { return Ok(None) };
        let report = draw()?;
        // Cache the report, which also frees the data that the drawing closure held.
        let kept = report.clone();
        self.draw_report = Some(Box::new(move || Ok(kept.clone())));
        Ok(Some(report))
    }

    /// Writes the settings and the report, if the job has them, and renames the folder's drafts to their final names.
    pub(crate) fn finish(mut self, folder: Option<Folder>, config: Option<&Config>) -> Result<Self> {
        let Some(folder) = folder else { return Ok(self) };
        if let Some(config) = config {
            folder.write_settings(config)?;
        }
        if let Some(report) = self.report()? {
            folder.write("report.html", report.html)?;
            self.report_file = Some(folder.file("report.html"));
        }
        folder.finish()?;
        Ok(self)
    }
}
