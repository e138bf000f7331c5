//! Reads a GeoTIFF's georeferencing tags into a pixel-to-ground transform and a coordinate system, following GDAL's
//! interpretation of them.

use tiff::{decoder::IfdDecoder, tags::Tag};

use crate::{
    error::ReadError,
    geo::{Affine, GeoKeys, GeoMetadata},
};

fn numbers(tags: &mut IfdDecoder<'_>, tag: Tag) -> Result<Vec<f64>, ReadError> {
    Ok(tags.find_tag(tag)?.map(|value| value.into_f64_vec()).transpose()?.unwrap_or_default())
}

pub(super) fn keys(tags: &mut IfdDecoder<'_>) -> Result<GeoKeys, ReadError> {
    let directory = tags.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
    // Text that is not UTF-8 is dropped, which loses only names.
    let text = tags.get_tag_ascii_string(Tag::GeoAsciiParamsTag).unwrap_or_default();
    Ok(GeoKeys { directory, doubles: numbers(tags, Tag::GeoDoubleParamsTag)?, text })
}

pub(super) fn read(tags: &mut IfdDecoder<'_>) -> Result<GeoMetadata, ReadError> {
    let keys = keys(tags)?;
    let scale = numbers(tags, Tag::ModelPixelScaleTag)?;
    let ties = numbers(tags, Tag::ModelTiepointTag)?;
    let affine = match (&scale[..], &ties[..], &numbers(tags, Tag::ModelTransformationTag)?[..]) {
        // Some writers store a negative pixel height but still mean north-up, so its sign is ignored.
        (&[width, height, ..], &[column, row, _, x, y, ..], _) if width != 0.0 && height != 0.0 => {
            Some(Affine::north_up([column, row], [x, y], [width, height.abs()]))
        }
        (.., &[a, b, _, x, c, d, _, y, ..]) => Some(Affine::from_gdal([x, a, b, y, c, d])),
        (_, [_, ..], _) => {
            return Err(ReadError::new("is placed by control points, not by a grid; resample it with `gdalwarp`"));
        }
        _ => None,
    };

    let mut affine = affine.filter(|affine| !affine.is_unset());
    if let Some(Affine { anchor, .. }) = affine.as_mut().filter(|_| keys.is_pixel_point()) {
        *anchor = anchor.map(|pixels| pixels + 0.5);
    }
    Ok(GeoMetadata { affine, crs: keys.crs()? })
}
