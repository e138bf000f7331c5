//! Defines the file name, format version and outcome names of the catalogue, the SQLite database of rocks and spectra
//! that `viewcast rocks profile` writes, and opens that file. The tables are in `schema.sql`.

use std::{path::Path, time::Duration};

use rusqlite::{Connection, OpenFlags};
use viewcast_planners::rocks::Outcome;

pub const FILE: &str = "catalogue.sqlite";
/// "VCrk", in the file's header.
pub const APPLICATION_ID: i32 = 0x5643_726b;
pub const VERSION: i32 = 1;
pub const OUTCOMES: [(Outcome, &str); 3] =
    [(Outcome::Lost, "lost"), (Outcome::Missed, "missed"), (Outcome::Successful, "successful")];

pub fn outcome_name(outcome: Outcome) -> &'static str {
    OUTCOMES.iter().find(|(known, _)| *known == outcome).map_or("", |(_, name)| name)
}

/// Opens the database, for writing if permitted: the first read must roll back any transaction that a killed process
/// left unfinished.
pub fn open(file: &Path, flags: OpenFlags) -> rusqlite::Result<Connection> {
    // A relative name that starts with `file:` would be taken for a URI.
    let connection = Connection::open_with_flags(Path::new(".").join(file), OpenFlags::SQLITE_OPEN_READ_WRITE | flags)?;
    connection.busy_timeout(Duration::from_secs(60))?;
    Ok(connection)
}
