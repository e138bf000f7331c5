//! What every job ends with.

use anyhow::Result;
use serde::Serialize;
use viewcast::Raster;

use crate::{config::Config, output::Folder};

type Page = Box<dyn FnMut() -> Result<String> + Send>;

pub struct Outcome {
    /// One object.
    pub json: String,
    /// A few lines for people.
    pub summary: String,
    /// Each under the name of its file.
    pub rasters: Vec<(&'static str, Raster)>,
    /// What stopped a robot short. The results hold all that came before it.
    pub fault: Option<anyhow::Error>,
    page: Page,
}

impl Outcome {
    /// The report is drawn only if it is asked for, which can take longer than the job did.
    pub(super) fn new<R: Serialize + Send + 'static>(
        results: R,
        summary: String,
        mut page: impl FnMut(&R) -> Result<String> + Send + 'static,
    ) -> Result<Self> {
        Ok(Self {
            json: serde_json::to_string(&results)?,
            summary: summary.trim_end().into(),
            rasters: Vec::new(),
            fault: None,
            page: Box::new(move || page(&results)),
        })
    }

    /// One self-contained page of HTML.
    pub fn report(&mut self) -> Result<String> {
        let page = (self.page)()?;
        self.set_report(page.clone());
        Ok(page)
    }

    /// Frees all that was kept to draw it.
    pub(super) fn set_report(&mut self, page: String) {
        self.page = Box::new(move || Ok(page.clone()));
    }

    /// Adds the settings, if the job has any, and the report to what the folder holds, and gives all of it its names.
    pub(super) fn finish(mut self, folder: Option<Folder>, config: Option<&Config>) -> Result<Self> {
        if let Some(folder) = folder {
            config.map_or(Ok(()), |config| folder.write_settings(config))?;
            folder.finish_with_report(self.report()?)?;
        }
        Ok(self)
    }
}
