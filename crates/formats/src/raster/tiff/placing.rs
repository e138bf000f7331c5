//! GeoTIFF's tags, read as GDAL reads them.

use tiff::{decoder::IfdDecoder, tags::Tag};

use crate::{
    error::Fault,
    geo::{Affine, Claim, GeoKeys},
};

fn numbers(tags: &mut IfdDecoder<'_>, tag: Tag) -> Result<Vec<f64>, Fault> {
    Ok(tags.find_tag(tag)?.map(|it| it.into_f64_vec()).transpose()?.unwrap_or_default())
}

pub(super) fn keys(tags: &mut IfdDecoder<'_>) -> Result<GeoKeys, Fault> {
    let directory = tags.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
    // Only names are lost with text that is not UTF-8.
    let text = tags.get_tag_ascii_string(Tag::GeoAsciiParamsTag).unwrap_or_default();
    Ok(GeoKeys { directory, doubles: numbers(tags, Tag::GeoDoubleParamsTag)?, text })
}

pub(super) fn read(tags: &mut IfdDecoder<'_>) -> Result<Claim, Fault> {
    let keys = keys(tags)?;
    let scale = numbers(tags, Tag::ModelPixelScaleTag)?;
    let ties = numbers(tags, Tag::ModelTiepointTag)?;
    let affine = match (&scale[..], &ties[..], &numbers(tags, Tag::ModelTransformationTag)?[..]) {
        // Writers that give a negative height mean north to be up all the same.
        (&[width, height, ..], &[column, row, _, x, y, ..], _) if width != 0.0 && height != 0.0 => {
            Some(Affine::north_up([column, row], [x, y], [width, height.abs()]))
        }
        (.., &[a, b, _, x, c, d, _, y, ..]) => Some(Affine::from_gdal([x, a, b, y, c, d])),
        (_, [_, ..], _) => {
            return Err(Fault::new("is placed by control points, not by a grid; resample it with `gdalwarp`"));
        }
        _ => None,
    };
    let mut affine = affine.filter(|affine| !affine.is_unset());
    if let Some(Affine { anchor, .. }) = affine.as_mut().filter(|_| keys.are_of_points()) {
        *anchor = anchor.map(|pixels| pixels + 0.5);
    }
    Ok(Claim { affine, crs: keys.crs()? })
}
