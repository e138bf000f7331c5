//! What the fuzz targets share.

use std::{
    path::{Path, PathBuf},
    sync::LazyLock,
};

use viewcast_formats::{Footprint, MapFile, MapOptions, PlacedMap, encode_map_geotiff};

/// A temporary folder that stays until the process ends. `fuzz/run` puts it in memory.
static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| tempfile::tempdir().expect("a temporary folder").keep());

/// Writes the file that a reader is to open.
pub fn file(name: impl AsRef<Path>, bytes: &[u8]) -> PathBuf {
    let file = FOLDER.join(name);
    std::fs::write(&file, bytes).expect("room for one small file");
    file
}

/// Splits the input at lines of `=====`, for a format that spans several files.
pub fn parts<const N: usize>(mut bytes: &[u8]) -> [&[u8]; N] {
    const MARK: &[u8] = b"\n=====\n";
    std::array::from_fn(|_| {
        let end = bytes.windows(MARK.len()).position(|it| it == MARK).unwrap_or(bytes.len());
        let part = &bytes[..end];
        bytes = bytes.get(end + MARK.len()..).unwrap_or_default();
        part
    })
}

/// Reads a file as both the map and its elevation model, so that a georeferenced model always overlaps its map.
fn read_as_heights(file: &Path) {
    let mut options = MapOptions::default();
    options.resolution = Some(1.0);
    options.origin = Some([0.0; 2]);
    options.dem = Some(file.into());
    if let Ok(opened) = MapFile::open(file, &options)
        && opened.size()[0].saturating_mul(opened.size()[1]) < 100_000
    {
        assert!(opened.read(None).iter().all(|placed| placed.map.heights().is_some()));
    }
}

/// Reads a map as `plan` does, and writes it as `drive` does. Large ones are left out, since they only take time.
pub fn read_as_map(file: &Path) {
    read_as_heights(file);
    let mut options = MapOptions::default();
    let Ok(mut opened) = MapFile::open(file, &options) else { return };
    if opened.footprint().is_err() {
        options.resolution = Some(1.0);
        options.origin = Some([0.0; 2]);
        opened = MapFile::open(file, &options).expect("options do not change whether a file opens");
    }
    let Ok(Footprint { bounds: [low, high], pixel, .. }) = opened.footprint() else { return };
    let side = pixel[0].min(pixel[1]);
    let is_small = (high[0] - low[0]) * (high[1] - low[1]) < 1e5 * side * side;
    if !is_small && !opened.is_large() {
        return;
    }
    if let Ok(PlacedMap { map, georeference: Some(place), .. }) =
        opened.read(Some([low, low.map(|at| at + 50.0 * side)]))
    {
        let written = self::file("written.tif", &encode_map_geotiff(&map, &place));
        assert!(MapFile::open(&written, &MapOptions::default()).is_ok());
    }
}
