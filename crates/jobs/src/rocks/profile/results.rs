//! Defines the results of `viewcast rocks profile`, in which a simulated rover takes spectra of rocks along a line: how
//! many attempts succeeded, how accurate its catalogue of rocks is, and how the periodic baseline did.

use serde::Serialize;
use viewcast_planners::rocks::{Outcome, ProfileSettings, Strategy};
use viewcast_sim::Garden;

use super::{
    catalogue::{AttemptRow, Contents, RockRow},
    log::Log,
    truth::Audit,
};
use crate::common::{columns::Table, rows::PlaceRow, run::Run, text::out_of};

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    run: Run,
    pub strategy: Strategy,
    model: Option<String>,
    pub length_m: f64,
    budget_s: f64,
    #[serde(flatten)]
    pub tally: Tally,
    pub catalogue: Audit,
    pub baseline: Option<Tally>,
    pub rocks: Vec<RockRow>,
    pub attempts: Vec<AttemptRow>,
    pub path: Vec<PlaceRow>,
}

/// How one strategy did.
#[derive(Serialize)]
pub struct Tally {
    pub reached: bool,
    pub elapsed_s: f64,
    /// The distance between the rover's estimated and true final positions.
    pub drift_m: f64,
    pub lost: usize,
    pub missed: usize,
    pub successful: usize,
    /// The number of different true rocks with a good spectrum.
    pub rocks_measured: usize,
}

impl Tally {
    pub fn of(log: &Log, reached: bool) -> Self {
        let count = |outcome: Outcome| log.outcomes.iter().filter(|&&other| other == outcome).count();
        Self {
            reached,
            elapsed_s: log.elapsed_s,
            drift_m: log.path.last().map_or(0.0, PlaceRow::drift),
            lost: count(Outcome::Lost),
            missed: count(Outcome::Missed),
            successful: count(Outcome::Successful),
            rocks_measured: log.truth.stones_measured(),
        }
    }

    pub fn spectra(&self) -> usize {
        self.missed + self.successful
    }

    pub fn attempts(&self) -> usize {
        self.lost + self.spectra()
    }
}

impl Results {
    pub fn new(
        run: Run,
        model: Option<String>,
        settings: &ProfileSettings,
        garden: &Garden,
        log: &Log,
        contents: Contents,
        baseline: Option<Tally>,
    ) -> Self {
        Self {
            run,
            strategy: settings.strategy,
            model,
            length_m: settings.length,
            budget_s: settings.budget,
            tally: Tally::of(log, contents.reached),
            catalogue: log.truth.audit(garden, &contents.rocks, settings),
            baseline,
            rocks: contents.rocks,
            attempts: contents.attempts,
            path: log.path.clone(),
        }
    }

    pub fn tables(&self) -> Vec<Table> {
        vec![
            Table::new("/rocks", &self.rocks),
            Table::new("/attempts", &self.attempts),
            Table::new("/path", &self.path),
        ]
    }

    pub fn outcome(&self) -> String {
        let verb = if self.tally.reached { "reached its goal," } else { "stopped short of its goal," };
        format!(
            "The rover {verb} {} m away, after {:.0} s of {:.0}.",
            self.length_m, self.tally.elapsed_s, self.budget_s
        )
    }

    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let Self { tally, catalogue, baseline, .. } = self;
        let mut facts = vec![
            ("Different rocks with a good spectrum", tally.rocks_measured.to_string()),
            ("Successful attempts", out_of(tally.successful, tally.attempts())),
        ];
        if let Some(baseline) = baseline {
            facts.push(("Duplicates in the catalogue", out_of(catalogue.duplicates, catalogue.entries)));
            facts.push(("Good spectra of the periodic baseline", out_of(baseline.successful, baseline.attempts())));
        }
        facts
    }

    pub fn summary(&self) -> String {
        let facts: String = self.facts().iter().map(|(name, value)| format!("{name}: {value}\n")).collect();
        format!("Simulated profile of the rock garden\n{}\n{facts}", self.outcome())
    }
}
