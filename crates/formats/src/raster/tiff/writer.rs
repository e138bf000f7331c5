//! Writes maps and gridded results as GeoTIFFs in the coordinate system of the input map, so that they line up with it
//! in a GIS.

use std::io::Cursor;

use tiff::{
    TiffResult,
    encoder::{
        Compression, DeflateLevel, TiffEncoder, TiffValue,
        colortype::{ColorType, Gray8, Gray32Float},
    },
    tags::Tag,
};
use viewcast_core::{Map, Raster};

use crate::geo::{Affine, GeoKeys, Georeference};

/// Encodes a raster as 32-bit floats, with NaN as no data.
pub fn encode_geotiff(raster: &Raster, georeference: &Georeference) -> Vec<u8> {
    let grid = raster.grid();
    let values: Vec<f32> = raster.values().iter().map(|&value| value as f32).collect();
    encode::<Gray32Float>(grid.size(), [grid.origin(), grid.extent()], &values, "nan", georeference)
}

/// Encodes a map as 8-bit grey. Unknown ground is 0, so black becomes 1.
pub fn encode_map_geotiff(map: &Map, georeference: &Georeference) -> Vec<u8> {
    let image = map.image();
    let is_known = |index: usize| map.mask().is_none_or(|mask| mask.pixels()[index] != 0);
    let levels = image.pixels().iter().enumerate().map(|(index, &grey)| if is_known(index) { grey.max(1) } else { 0 });
    encode::<Gray8>(
        [image.width(), image.height()],
        [map.origin(), map.extent()],
        &levels.collect::<Vec<_>>(),
        "0",
        georeference,
    )
}

fn encode<C: ColorType>(
    [columns, rows]: [usize; 2],
    [[west, south], [width, height]]: [[f64; 2]; 2],
    samples: &[C::Inner],
    no_data: &str,
    georeference: &Georeference,
) -> Vec<u8>
where
    [C::Inner]: TiffValue,
{
    let steps = [[width / columns as f64, 0.0], [0.0, -height / rows as f64]];
    let world_from_cell = Affine { anchor: [0.0; 2], position: [west, south + height], steps };
    let [left, a, b, top, c, d] = world_from_cell.then(georeference.file_from_world()).to_gdal();
    let mut bytes = Cursor::new(Vec::new());
    let mut write = || -> TiffResult<()> {
        let mut file = TiffEncoder::new(&mut bytes)?.with_compression(Compression::Deflate(DeflateLevel::Fast));
        let mut image = file.new_image::<C>(columns as u32, rows as u32)?;
        let tags = image.encoder();
        if b == 0.0 && c == 0.0 {
            tags.write_tag(Tag::ModelPixelScaleTag, &[a, -d, 0.0][..])?;
            tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, left, top, 0.0][..])?;
        } else {
            let matrix = [[a, b, 0.0, left], [c, d, 0.0, top], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
            tags.write_tag(Tag::ModelTransformationTag, matrix.as_flattened())?;
        }
        tags.write_tag(Tag::GdalNodata, no_data)?;
        if let Some(GeoKeys { directory, doubles, text }) = georeference.crs().map(GeoKeys::from_crs) {
            tags.write_tag(Tag::GeoKeyDirectoryTag, &directory[..])?;
            if !doubles.is_empty() {
                tags.write_tag(Tag::GeoDoubleParamsTag, &doubles[..])?;
            }
            // Each byte is replaced by one byte, since the keys hold offsets into the text.
            let text: String =
                text.bytes().map(|byte| if (1..128).contains(&byte) { byte.into() } else { '_' }).collect();
            if !text.is_empty() {
                tags.write_tag(Tag::GeoAsciiParamsTag, &*text)?;
            }
        }
        image.write_data(samples)
    };
    write().expect("results within Viewcast's limits fit in a TIFF");
    bytes.into_inner()
}
