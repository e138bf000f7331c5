//! The stored form of a belief. `docs/formats.md` gives its layout.

use std::io::{self, Read, Write};

use flate2::{Compression, read::ZlibDecoder, write::ZlibEncoder};
use viewcast_core::{InvalidInput, limits};

use super::{Belief, BeliefSettings, Cell, MAX_TILES, TILE, Tile};

const MAGIC: [u8; 16] = *b"viewcast belief\n";
const VERSION: u32 = 1;

/// Why a stored belief cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BeliefFileError {
    /// It is some other kind of file.
    #[error("it is not a map belief that Viewcast saved")]
    Foreign,
    /// A later release wrote it.
    #[error("its version is {0}, and this Viewcast reads version {VERSION}")]
    Version(u32),
    /// It is cut short or has been changed, or reading it failed.
    #[error("it is damaged or cannot be read: {0}")]
    Damaged(String),
    /// The settings cannot hold it.
    #[error(transparent)]
    Settings(#[from] InvalidInput),
}

impl Belief {
    /// Writes every cell, without loss.
    pub fn save(&self, mut out: impl Write) -> io::Result<()> {
        out.write_all(&MAGIC)?;
        out.write_all(&VERSION.to_le_bytes())?;
        let mut out = ZlibEncoder::new(out, Compression::fast());
        out.write_all(&self.settings.resolution.to_le_bytes())?;
        out.write_all(&(self.tiles.len() as u64).to_le_bytes())?;
        for (place, tile) in &self.tiles {
            out.write_all(place.map(i64::to_le_bytes).as_flattened())?;
            let numbers = tile.cells.iter().flat_map(|cell| [cell.mean, cell.variance]);
            out.write_all(&numbers.flat_map(f32::to_le_bytes).collect::<Vec<_>>())?;
        }
        out.finish().map(drop)
    }

    /// The width in metres of a saved one's cells.
    pub fn resolution_of(input: impl Read) -> Result<f64, BeliefFileError> {
        Ok(f64::from_le_bytes(bytes(&mut contents(input)?)?))
    }

    /// Reads what [`save`](Self::save) wrote. The settings must have its resolution, and room for its tiles.
    pub fn load(input: impl Read, settings: &BeliefSettings) -> Result<Self, BeliefFileError> {
        let mut input = contents(input)?;
        let mut belief = Self::new(settings)?;
        let resolution = f64::from_le_bytes(bytes(&mut input)?);
        let count = u64::from_le_bytes(bytes(&mut input)?);
        let check =
            |holds: bool, problem: &str| if holds { Ok(()) } else { Err(BeliefFileError::Damaged(problem.into())) };
        check(count <= MAX_TILES as u64, "it has too many tiles")?;
        // Before the tiles, so that a small file cannot take more memory than the settings allow.
        if resolution != settings.resolution {
            let problem = format!("is {}, and the saved map's is {resolution}", settings.resolution);
            return Err(InvalidInput::new("map_resolution", problem).into());
        }
        InvalidInput::check("max_tiles", settings.max_tiles as f64, count as f64..=MAX_TILES as f64)?;
        let mut numbers = vec![0; 8 * TILE * TILE];
        for _ in 0..count {
            let place = [i64::from_le_bytes(bytes(&mut input)?), i64::from_le_bytes(bytes(&mut input)?)];
            input.read_exact(&mut numbers).map_err(damaged)?;
            let pairs = numbers.as_chunks().0.as_chunks().0.iter().map(|pair| pair.map(f32::from_le_bytes));
            let cells: Vec<Cell> = pairs.map(|[mean, variance]| Cell { mean, variance }).collect();
            check(cells.iter().all(|cell| cell.mean.is_finite() && cell.variance > 0.0), "a cell is not a number")?;
            let is_near = place.iter().all(|&tile| (tile as f64 * belief.tile_side()).abs() < limits::COORDINATE);
            check(
                is_near && belief.tiles.insert(place, Tile { cells, revision: 1 }).is_none(),
                "a tile is out of place",
            )?;
        }
        // Reading to the end checks the sum.
        check(input.read(&mut [0]).map_err(damaged)? == 0, "it runs on past its last tile")?;
        Ok(Self { revision: 1, ..belief })
    }
}

/// All that follows the file's header.
fn contents<R: Read>(mut input: R) -> Result<ZlibDecoder<R>, BeliefFileError> {
    if bytes(&mut input).ok() != Some(MAGIC) {
        return Err(BeliefFileError::Foreign);
    }
    match u32::from_le_bytes(bytes(&mut input)?) {
        VERSION => Ok(ZlibDecoder::new(input)),
        other => Err(BeliefFileError::Version(other)),
    }
}

fn bytes<const N: usize>(input: &mut impl Read) -> Result<[u8; N], BeliefFileError> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map_err(damaged)?;
    Ok(bytes)
}

fn damaged(cause: io::Error) -> BeliefFileError {
    BeliefFileError::Damaged(cause.to_string())
}
