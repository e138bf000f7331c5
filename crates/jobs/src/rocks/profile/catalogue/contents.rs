//! Reads the catalogue, the SQLite database that `viewcast rocks profile` writes. It holds the rocks that the rover
//! found, and each attempt to aim the spectrometer and take a spectrum.

use std::{collections::BTreeMap, path::Path};

use anyhow::{Result, bail};
use rusqlite::{Connection, ErrorCode, OpenFlags, Row, types::FromSqlError};
use serde::Serialize;
use viewcast_planners::rocks::Outcome;

use super::format::{APPLICATION_ID, FILE, OUTCOMES, VERSION, open};
use crate::common::{columns::rows, error::BadInput};

#[derive(Serialize)]
pub struct Contents {
    pub reached: bool,
    pub rocks: Vec<RockRow>,
    pub attempts: Vec<AttemptRow>,
}

rows! {
    #[derive(Default, Serialize)]
    pub struct RockRow {
        pub id: i64,
        pub x_m: f64,
        pub y_m: f64,
        pub size_m: f64,
        pub score: f64,
        pub sightings: usize,
        pub attempts: usize,
        /// This field and the next two describe the rock's best attempt.
        pub attempt: Option<i64>,
        pub outcome: Option<Outcome>,
        pub basalt: Option<f64>,
    }

    #[derive(Serialize)]
    pub struct AttemptRow {
        pub id: i64,
        pub rock: Option<i64>,
        pub t_s: f64,
        pub x_m: f64,
        pub y_m: f64,
        pub outcome: Outcome,
        pub servo_steps: u32,
        pub error_px: Option<f64>,
        pub basalt: Option<f64>,
        #[serde(skip)]
        pub spectrum: Vec<Channel>,
    }
}

pub struct Channel {
    pub number: u32,
    pub wavelength_nm: Option<f64>,
    pub reflectance: Option<f64>,
}

impl Contents {
    /// Reads a catalogue. `file` may be the database or the folder that holds it.
    pub fn read(file: &Path) -> Result<Self> {
        let file = &if file.is_dir() { file.join(FILE) } else { file.into() };
        let bad_input = |problem: String| BadInput(format!("{}: {problem}", file.display()));
        let not_a_catalogue = || bad_input("it is not a catalogue that `viewcast rocks profile` wrote".into());
        let unreadable = |error: rusqlite::Error| match error.sqlite_error_code() {
            Some(ErrorCode::NotADatabase) => not_a_catalogue(),
            _ => bad_input(format!("the catalogue cannot be read: {error}")),
        };

        if !file.is_file() {
            bail!(bad_input("no such file".into()));
        }
        let connection = open(file, OpenFlags::empty()).map_err(unreadable)?;

        // Read everything in one transaction, since `rocks profile` may still be writing.
        let snapshot = connection.unchecked_transaction().map_err(unreadable)?;
        let number = |query: &str| snapshot.query_row(query, [], |row| row.get::<_, i32>(0)).map_err(unreadable);
        match [number("PRAGMA application_id")?, number("PRAGMA user_version")?] {
            [APPLICATION_ID, VERSION] => {}
            [APPLICATION_ID, version] => {
                bail!(bad_input(format!("its version is {version}, and this Viewcast reads version {VERSION}")))
            }
            _ => bail!(not_a_catalogue()),
        }

        // SQLite reads the rest of a page that is cut short as zeros.
        if !file.metadata()?.len().is_multiple_of(number("PRAGMA page_size")? as u64) {
            bail!(bad_input("the catalogue cannot be read: it is cut short; copy it again".into()));
        }
        // Require real tables: an SQL view with a table's name could run for ever.
        let names = "('profile', 'rocks', 'sightings', 'attempts', 'spectra')";
        if number(&format!("SELECT count(*) FROM sqlite_schema WHERE type = 'table' AND name IN {names}"))? != 5 {
            bail!(bad_input(format!("the catalogue lacks one of its tables {names}")));
        }
        Ok(Self::of(&snapshot).map_err(unreadable)?)
    }

    pub(super) fn of(connection: &Connection) -> rusqlite::Result<Self> {
        let query =
            "SELECT id, x_m, y_m, size_m, score, (SELECT count(*) FROM sightings WHERE rock = rocks.id) FROM rocks";
        let mut rocks = rows_by_id(connection, query, |row| {
            let (id, x_m, y_m, size_m, score, sightings) = row.try_into()?;
            Ok(RockRow { id, x_m, y_m, size_m, score, sightings, ..RockRow::default() })
        })?;

        let query = "SELECT id, rock, t_s, x_m, y_m, outcome, servo_steps, error_px, basalt FROM attempts";
        let mut attempts = rows_by_id(connection, query, |row| {
            let (id, rock, t_s, x_m, y_m, stored, servo_steps, error_px, basalt): (_, _, _, _, _, String, _, _, _) =
                row.try_into()?;
            let outcome = OUTCOMES.iter().find(|(_, name)| *name == stored).ok_or(FromSqlError::InvalidType)?.0;
            Ok(AttemptRow { id, rock, t_s, x_m, y_m, outcome, servo_steps, error_px, basalt, spectrum: Vec::new() })
        })?;

        let mut channels =
            connection.prepare("SELECT attempt, channel, wavelength_nm, reflectance FROM spectra ORDER BY 1, 2")?;
        for row in channels.query_map([], |row| row.try_into())? {
            let (attempt, number, wavelength_nm, reflectance): (i64, _, _, _) = row?;
            if let Some(attempt) = attempts.get_mut(&attempt) {
                attempt.spectrum.push(Channel { number, wavelength_nm, reflectance });
            }
        }

        // The best attempt has the most basalt or, failing that, an outcome other than `Lost`. Ties go to the later
        // one.
        for attempt in attempts.values() {
            let Some(rock) = attempt.rock.and_then(|id| rocks.get_mut(&id)) else { continue };
            rock.attempts += 1;
            if (attempt.basalt, Some(attempt.outcome != Outcome::Lost))
                >= (rock.basalt, rock.outcome.map(|best| best != Outcome::Lost))
            {
                rock.attempt = Some(attempt.id);
                rock.outcome = Some(attempt.outcome);
                rock.basalt = attempt.basalt;
            }
        }

        let reached = connection.query_row("SELECT reached FROM profile", [], |row| row.get(0))?;
        Ok(Self { reached, rocks: rocks.into_values().collect(), attempts: attempts.into_values().collect() })
    }
}

/// Runs a query, and returns its rows keyed by the first column, which must be the id.
fn rows_by_id<T>(
    connection: &Connection,
    query: &str,
    read: impl Fn(&Row<'_>) -> rusqlite::Result<T>,
) -> rusqlite::Result<BTreeMap<i64, T>> {
    connection.prepare(query)?.query_map([], |row| Ok((row.get(0)?, read(row)?)))?.collect()
}
