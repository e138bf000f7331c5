//! Saves and loads a belief, the map that a rover builds from its own frames. `docs/formats.md` describes the file.

use std::io::{self, Read, Write};

use flate2::{Compression, read::ZlibDecoder, write::ZlibEncoder};
use viewcast_core::{InvalidInput, limits};

use super::{Belief, BeliefSettings, Cell, MAX_TILES, Post, TILE, TILE_POSTS, Tile};

const MAGIC: [u8; 16] = *b"viewcast belief\n";
const VERSION: u32 = 2;
/// In square metres. No belief is this sure, and a smaller variance could overflow as a weight.
const MIN_HEIGHT_VARIANCE: f64 = 1e-12;

/// Why a stored belief cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BeliefFileError {
    /// The file is not a saved belief.
    #[error("it is not a map belief that Viewcast saved")]
    Foreign,
    /// A later release wrote the file.
    #[error("its version is {0}, and this Viewcast reads versions up to {VERSION}")]
    Version(u32),
    /// The file is truncated or corrupt, or reading it failed.
    #[error("it is damaged or cannot be read: {0}")]
    Damaged(String),
    /// The settings have another resolution than the saved map, or allow too few tiles.
    #[error(transparent)]
    Settings(#[from] InvalidInput),
}

impl Belief {
    /// Writes every cell and height, without loss.
    pub fn save(&self, mut out: impl Write) -> io::Result<()> {
        out.write_all(&MAGIC)?;
        out.write_all(&VERSION.to_le_bytes())?;

        let mut out = ZlibEncoder::new(out, Compression::fast());
        out.write_all(&self.settings.resolution.to_le_bytes())?;
        out.write_all(&(self.tiles.len() as u64).to_le_bytes())?;
        for (index, tile) in &self.tiles {
            out.write_all(index.map(i64::to_le_bytes).as_flattened())?;
            let numbers = tile.cells.iter().flat_map(|cell| [cell.mean, cell.variance]);
            out.write_all(&numbers.flat_map(f32::to_le_bytes).collect::<Vec<_>>())?;
            let numbers = tile.posts.iter().flat_map(|post| [post.height, post.variance]);
            out.write_all(&numbers.flat_map(f64::to_le_bytes).collect::<Vec<_>>())?;
        }
        out.finish().map(drop)
    }

    /// The width in metres of a saved belief's cells.
    pub fn resolution_of(input: impl Read) -> Result<f64, BeliefFileError> {
        let (_, mut input) = read_header(input)?;
        Ok(f64::from_le_bytes(read_array(&mut input)?))
    }

    /// Reads what [`save`](Self::save) wrote. The settings must have its resolution, and room for its tiles.
    pub fn load(input: impl Read, settings: &BeliefSettings) -> Result<Self, BeliefFileError> {
        let (version, mut input) = read_header(input)?;
        let mut belief = Self::new(settings)?;
        let resolution = f64::from_le_bytes(read_array(&mut input)?);
        let count = u64::from_le_bytes(read_array(&mut input)?);
        if count > MAX_TILES as u64 {
            return Err(damaged("it has too many tiles"));
        }
        // The settings are checked before any tile is read, so a small file cannot take more memory than they allow.
        if resolution != settings.resolution {
            let problem = format!("is {}, and the saved map's is {resolution}", settings.resolution);
            return Err(InvalidInput::new("map_resolution", problem).into());
        }
        InvalidInput::check("max_tiles", settings.max_tiles as f64, count as f64..=MAX_TILES as f64)?;

        for _ in 0..count {
            let column = i64::from_le_bytes(read_array(&mut input)?);
            let row = i64::from_le_bytes(read_array(&mut input)?);
            let cells = read_cells(&mut input)?;
            let posts =
                if version == 1 { vec![Post::UNKNOWN; TILE_POSTS * TILE_POSTS] } else { read_posts(&mut input)? };
            let index = [column, row];
            let is_in_bounds = index.iter().all(|&tile| (tile as f64 * belief.tile_side()).abs() < limits::COORDINATE);
            if !is_in_bounds || belief.tiles.contains_key(&index) {
                return Err(damaged("a tile is repeated or out of bounds"));
            }
            belief.tiles.insert(index, Tile { cells, posts, revision: 1 });
        }

        // Reading to the end makes zlib verify its checksum.
        if input.read(&mut [0]).map_err(damaged)? != 0 {
            return Err(damaged("it has data after its last tile"));
        }
        Ok(Self { revision: 1, has_foreign_datum: true, ..belief })
    }
}

fn read_cells(input: &mut impl Read) -> Result<Vec<Cell>, BeliefFileError> {
    let mut bytes = vec![0; 8 * TILE * TILE];
    input.read_exact(&mut bytes).map_err(damaged)?;

    let pairs = bytes.as_chunks().0.as_chunks().0.iter().map(|pair| pair.map(f32::from_le_bytes));
    let cells: Vec<Cell> = pairs.map(|[mean, variance]| Cell { mean, variance }).collect();
    if !cells.iter().all(|cell| cell.mean.is_finite() && cell.variance > 0.0) {
        return Err(damaged("a cell is not a number"));
    }
    Ok(cells)
}

fn read_posts(input: &mut impl Read) -> Result<Vec<Post>, BeliefFileError> {
    let read_post = |_| {
        let height = f64::from_le_bytes(read_array(input)?);
        let variance = f64::from_le_bytes(read_array(input)?);
        let is_valid = height.abs() <= limits::HEIGHT && variance >= MIN_HEIGHT_VARIANCE;
        is_valid.then_some(Post { height, variance }).ok_or_else(|| damaged("a height is out of bounds"))
    };
    (0..TILE_POSTS * TILE_POSTS).map(read_post).collect()
}

/// Checks the file's header. Returns its version, and a reader of the compressed data after it.
fn read_header<R: Read>(mut input: R) -> Result<(u32, ZlibDecoder<R>), BeliefFileError> {
    if read_array(&mut input).ok() != Some(MAGIC) {
        return Err(BeliefFileError::Foreign);
    }
    match u32::from_le_bytes(read_array(&mut input)?) {
        version @ 1..=VERSION => Ok((version, ZlibDecoder::new(input))),
        other => Err(BeliefFileError::Version(other)),
    }
}

fn read_array<const N: usize>(input: &mut impl Read) -> Result<[u8; N], BeliefFileError> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes).map_err(damaged)?;
    Ok(bytes)
}

fn damaged(cause: impl ToString) -> BeliefFileError {
    BeliefFileError::Damaged(cause.to_string())
}
