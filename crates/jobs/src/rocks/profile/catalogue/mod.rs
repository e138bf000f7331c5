//! The catalogue as it is stored: one SQLite file, with one transaction for each step of a profile.

mod contents;
mod recorder;
mod tables;

use std::{path::Path, time::Duration};

use rusqlite::{Connection, OpenFlags};
use viewcast_planners::rocks::Outcome;

pub use self::{
    contents::{AttemptRow, Contents, RockRow},
    recorder::Recorder,
    tables::{EXPORTS, Placement},
};

pub const FILE: &str = "catalogue.sqlite";
/// "VCrk", in the file's header.
const APPLICATION: i32 = 0x5643_726b;
const VERSION: i32 = 1;
const OUTCOMES: [(Outcome, &str); 3] =
    [(Outcome::Lost, "lost"), (Outcome::Missed, "missed"), (Outcome::Successful, "successful")];

pub fn word(outcome: Outcome) -> &'static str {
    OUTCOMES.iter().find(|known| known.0 == outcome).map_or("", |known| known.1)
}

/// For writing if that is allowed, since a step that a kill cut short is undone on the first read.
fn open(file: &Path, flags: OpenFlags) -> rusqlite::Result<Connection> {
    // A relative name that starts with `file:` would be taken for a URI.
    let connection = Connection::open_with_flags(Path::new(".").join(file), OpenFlags::SQLITE_OPEN_READ_WRITE | flags)?;
    connection.busy_timeout(Duration::from_secs(60)).and(Ok(connection))
}
