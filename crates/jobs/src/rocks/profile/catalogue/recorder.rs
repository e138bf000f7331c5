//! Writes each step of `viewcast rocks profile` to the catalogue, an SQLite database of the rocks found, their
//! detections in images, and the spectra taken.

use std::path::PathBuf;

use anyhow::{Context, Result};
use rusqlite::{Connection, OpenFlags, Transaction, params};
use viewcast_core::Spectrum;
use viewcast_perception::rocks::Detection;
use viewcast_planners::rocks::{Attempt, Event, Look, Rock, Sighting, Step};

use super::{
    contents::Contents,
    format::{APPLICATION_ID, FILE, VERSION, open, outcome_name},
};
use crate::common::{
    Listener,
    output::{Folder, degrees},
};

pub struct Recorder {
    connection: Connection,
    file: PathBuf,
    /// The rows of the rocks as they are stored.
    written: Vec<[f64; 4]>,
}

impl Recorder {
    /// Creates the catalogue, in memory if there is no folder. An earlier catalogue is renamed, since its spectra
    /// cannot be taken again.
    pub fn create(
        folder: Option<&Folder>,
        settings: &str,
        model: Option<&str>,
        [basalt, ground]: &[Spectrum; 2],
        listener: &dyn Listener,
    ) -> Result<Self> {
        let file = folder.map_or(FILE.into(), |folder| folder.file(FILE));
        if let Some(folder) = folder
            && let Some(note) = folder.make_room()?
        {
            listener.note(&note);
        }

        let start = || -> rusqlite::Result<_> {
            let mut connection = match folder {
                Some(_) => open(&file, OpenFlags::SQLITE_OPEN_CREATE)?,
                None => Connection::open_in_memory()?,
            };
            // A rollback journal keeps all that is committed in the one file, which a write-ahead log would not.
            connection.execute_batch("PRAGMA synchronous = EXTRA; PRAGMA foreign_keys = ON")?;

            let transaction = connection.transaction()?;
            transaction
                .execute_batch(&format!("PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION}"))?;
            transaction.execute_batch(include_str!("schema.sql"))?;
            transaction.execute("INSERT INTO profile VALUES (?, ?, 0)", params![settings, model])?;
            for (channel, (basalt_value, ground_value)) in basalt.values().iter().zip(ground.values()).enumerate() {
                let row = params![channel, basalt.nanometres().map(|all| all[channel]), basalt_value, ground_value];
                transaction.execute("INSERT INTO endmembers VALUES (?, ?, ?, ?)", row)?;
            }
            transaction.commit()?;
            Ok(connection)
        };
        let connection = start().with_context(|| format!("{} cannot be written", file.display()))?;
        Ok(Self { connection, file, written: Vec::new() })
    }

    /// The step is on the disk when this returns.
    pub fn record(&mut self, step: &Step, rocks: &[Rock]) -> Result<()> {
        let rows: Vec<_> =
            rocks.iter().map(|rock| [rock.position[0], rock.position[1], rock.size, rock.score]).collect();
        let mut write = || {
            let transaction = self.connection.transaction()?;
            for (index, [x, y, size, score]) in
                rows.iter().enumerate().filter(|&(index, row)| self.written.get(index) != Some(row))
            {
                transaction.execute(
                    "INSERT INTO rocks VALUES (?1, ?2, ?3, ?4, ?5) \
                     ON CONFLICT DO UPDATE SET x_m = ?2, y_m = ?3, size_m = ?4, score = ?5",
                    params![index + 1, x, y, size, score],
                )?;
            }
            match &step.event {
                Event::Looked(look) => insert_look(&transaction, step, look)?,
                Event::Attempted(attempt) => insert_attempt(&transaction, step.time, attempt)?,
                _ => {}
            }
            transaction.commit()
        };
        write().with_context(|| format!("{} cannot be written; it keeps all that came before", self.file.display()))?;
        self.written = rows;
        Ok(())
    }

    pub fn finish(&mut self, reached: bool) -> Result<Contents> {
        let finish = || {
            self.connection.execute("UPDATE profile SET reached = ?", [reached])?;
            Contents::of(&self.connection)
        };
        finish().with_context(|| format!("{} cannot be written", self.file.display()))
    }
}

fn insert_look(transaction: &Transaction<'_>, Step { time, pose, .. }: &Step, look: &Look) -> rusqlite::Result<()> {
    let [heading, pan, tilt] = [pose.heading, look.pointing.pan, look.pointing.tilt].map(degrees);
    transaction.execute(
        "INSERT INTO images VALUES (NULL, ?, ?, ?, ?, ?, ?)",
        params![time, pose.x, pose.y, heading, pan, tilt],
    )?;

    let image = transaction.last_insert_rowid();
    let mut insert = transaction.prepare("INSERT INTO sightings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)")?;
    for Sighting { rock, detection, descriptor, is_stereo, .. } in &look.sightings {
        let Detection { corner: [x, y], size: [width, height], score, .. } = detection;
        let bytes: Vec<u8> = descriptor.values().iter().flat_map(|value| value.to_le_bytes()).collect();
        insert.execute(params![rock + 1, image, x, y, width, height, score, is_stereo, bytes])?;
    }
    Ok(())
}

fn insert_attempt(transaction: &Transaction<'_>, time: f64, attempt: &Attempt) -> rusqlite::Result<()> {
    let Attempt { rock, position: [x, y], outcome, servo_steps, error, spectrum, basalt, .. } = attempt;
    transaction.execute(
        "INSERT INTO attempts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
        params![rock.map(|index| index + 1), time, x, y, outcome_name(*outcome), servo_steps, error, basalt],
    )?;

    let Some(spectrum) = spectrum else { return Ok(()) };
    let id = transaction.last_insert_rowid();
    let mut insert = transaction.prepare("INSERT INTO spectra VALUES (?, ?, ?, ?)")?;
    // SQLite stores NaN as NULL.
    for (channel, value) in spectrum.values().iter().enumerate() {
        insert.execute(params![id, channel, spectrum.nanometres().map(|all| all[channel]), value])?;
    }
    Ok(())
}
