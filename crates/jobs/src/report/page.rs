//! The values of the base page, and the rendering of a report.

use anyhow::Result;
use askama::Template;

use super::{Figure, Report};

/// What `page.html` shows around a job's own blocks.
pub struct Base {
    pub title: String,
    /// Named results, which are shown as a row of boxes.
    pub facts: Vec<(&'static str, String)>,
    pub settings: Option<String>,
}

impl Base {
    pub fn new(title: impl Into<String>, facts: impl Into<Vec<(&'static str, String)>>) -> Self {
        Self { title: title.into(), facts: facts.into(), settings: None }
    }

    pub fn with_settings(self, settings: String) -> Self {
        Self { settings: Some(settings), ..self }
    }
}

pub fn render<'a>(page: &impl Template, main_figure: impl Into<Option<&'a Figure>>) -> Result<Report> {
    Ok(Report { html: page.render()?, figure: main_figure.into().map(Figure::to_file).transpose()? })
}
