//! The files beside a map or an elevation model. `tests/peers/maps.py` holds every mix of them against GDAL.

use std::{io::Cursor, path::Path};

use tiff::{
    encoder::{TiffEncoder, colortype},
    tags::Tag,
};
use viewcast_core::GreyImage;
use viewcast_formats::{FormatError, MapFile, MapOptions, encode_png, read_map, summarise_heights};

use crate::support::{assert_refused, with_file};

const WORLD_FILE: &str = "1 0 0 -1 2000.5 500.5";
const MOVED: &str = "<PAMDataset><GeoTransform>3000, 1, 0, 501, 0, -1</GeoTransform></PAMDataset>";
const NO_DATA: &str = r#"<PAMDataset>
    <PAMRasterBand band="2"><NoDataValue>4</NoDataValue></PAMRasterBand>
    <PAMRasterBand band="1"><NoDataValue>2.00000000000000E+00</NoDataValue></PAMRasterBand>
</PAMDataset>"#;

/// A row of 1 to 4 whose west edge is at 1000, and whose tags say that 1 is no data.
fn geotiff() -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut file = TiffEncoder::new(&mut bytes).unwrap();
    let mut image = file.new_image::<colortype::Gray32Float>(4, 1).unwrap();
    image.encoder().write_tag(Tag::ModelPixelScaleTag, &[1.0, 1.0, 0.0][..]).unwrap();
    image.encoder().write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, 1000.0, 501.0, 0.0][..]).unwrap();
    image.encoder().write_tag(Tag::GdalNodata, "1").unwrap();
    image.write_data(&[1.0, 2.0, 3.0, 4.0]).unwrap();
    bytes.into_inner()
}

fn png() -> Vec<u8> {
    encode_png(&GreyImage::new(4, 1, vec![1, 2, 3, 4]).unwrap())
}

fn mask_file(known: &[u8]) -> Vec<u8> {
    let flags = r#"<GDALMetadata><Item name="INTERNAL_MASK_FLAGS_1">2</Item></GDALMetadata>"#;
    let mut bytes = Cursor::new(Vec::new());
    let mut file = TiffEncoder::new(&mut bytes).unwrap();
    let mut image = file.new_image::<colortype::Gray8>(known.len() as u32, 1).unwrap();
    image.encoder().write_tag(Tag::from_u16_exhaustive(42112), flags).unwrap();
    image.write_data(known).unwrap();
    bytes.into_inner()
}

fn beside<T>(image: &[u8], files: &[(&str, &[u8])], read: impl FnOnce(&Path) -> T) -> T {
    with_file(image, |file| {
        files.iter().for_each(|(extension, bytes)| std::fs::write(file.with_extension(extension), bytes).unwrap());
        read(file)
    })
}

fn west_edge(file: &Path) -> Result<f64, FormatError> {
    Ok(MapFile::open(file, &MapOptions::default())?.footprint()?.origin[0])
}

#[test]
fn the_order_of_tags_world_file_and_aux_xml_is_that_of_the_format() {
    let world = ("wld", WORLD_FILE.as_bytes());
    let moved = ("aux.xml", MOVED.as_bytes());
    assert_eq!(beside(&geotiff(), &[world], west_edge).unwrap(), 1000.0);
    assert_eq!(beside(&geotiff(), &[("wld", b"nonsense"), ("aux.xml", b"")], west_edge).unwrap(), 1000.0);
    assert_eq!(beside(&geotiff(), &[world, moved], west_edge).unwrap(), 3000.0);
    assert_eq!(beside(&png(), &[world, moved], west_edge).unwrap(), 2000.0);
    assert_eq!(beside(&png(), &[moved], west_edge).unwrap(), 3000.0);
    assert_refused(beside(&geotiff(), &[("aux.xml", &MOVED.as_bytes()[..40])], west_edge), "input.aux.xml");
}

#[test]
fn a_mask_file_goes_before_a_sidecars_no_data_and_that_before_the_tags() {
    let mask = mask_file(&[255, 255, 0, 255]);
    let files = [("wld", WORLD_FILE.as_bytes()), ("aux.xml", NO_DATA.as_bytes()), ("msk", &mask)];
    let unknown = |file: &Path| {
        let map = read_map(file, &MapOptions::default()).unwrap();
        (0..4).filter(|&at| map.mask().is_some_and(|mask| mask.pixels()[at] == 0)).collect::<Vec<_>>()
    };
    let holes = |file: &Path| {
        let mut options = MapOptions::default();
        options.dem = Some(file.into());
        let map = read_map(file, &options).unwrap();
        let heights: Vec<f64> = map.heights().unwrap().values().collect();
        (0..4).filter(|&at| heights[at].is_nan()).collect::<Vec<_>>()
    };

    for (count, expected) in [(1, 0), (2, 1), (3, 2)] {
        assert_eq!(beside(&geotiff(), &files[..count], unknown), [expected]);
        assert_eq!(beside(&geotiff(), &files[..count], holes), [expected]);
    }
    assert_eq!(beside(&png(), &files[..2], unknown), [1]);
    assert_eq!(beside(&png(), &files, unknown), [2]);
}

#[test]
fn a_mask_file_of_another_size_is_refused() {
    let mask = mask_file(&[255; 3]);
    assert_refused(beside(&geotiff(), &[("msk", &mask)], west_edge), "input.msk");
    assert_refused(beside(&geotiff(), &[("msk", &mask)], summarise_heights), "input.msk");
}
