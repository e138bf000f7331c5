//! Settles where an image lies, from what its files say and what the user does.

use std::path::Path;

use viewcast_core::{InvalidInput, limits};

use super::{MapOptions, world_file};
use crate::{
    error::{Fault, FormatError},
    geo::{Affine, Claim, Crs, Georeference, Units, could_be_degrees},
};

const NO_SCALE: &str = "does not say its scale, and has no world file beside it; give --resolution, the width of a \
                        pixel in metres, or for a ROS map its YAML";

/// What the files say.
pub(super) struct Statement {
    pub affine: Option<Affine>,
    pub crs: Option<Crs>,
    /// Whether the image itself said it, and not a file whose purpose that is.
    is_embedded: bool,
    /// Whether nothing gives the unit.
    is_bare: bool,
}

pub(super) struct Placing {
    /// From the image to the world's metres.
    pub affine: Affine,
    /// If the files gave it.
    pub georeference: Option<Georeference>,
}

/// What an image's tags and the files beside it say of its place, whatever the user does.
pub(crate) fn stated_place(image: &Path, claim: Result<Claim, Fault>) -> Result<Claim, FormatError> {
    Statement::gather(image, claim, &MapOptions::default()).map(|Statement { affine, crs, .. }| Claim { affine, crs })
}

impl Statement {
    pub fn in_metres(affine: Affine) -> Self {
        Self { affine: Some(affine), crs: None, is_embedded: false, is_bare: false }
    }

    /// A world file comes first, since it is how a user corrects an image's own tags.
    pub fn gather(image: &Path, claim: Result<Claim, Fault>, options: &MapOptions) -> Result<Self, FormatError> {
        let world = world_file::find(image).map(|file| world_file::affine(&file)).transpose()?;
        let is_needed = world.is_none() && options.resolution.is_none();
        let usable = |claim: Result<Claim, FormatError>| if is_needed { claim } else { Ok(claim.unwrap_or_default()) };
        let own = usable(claim.map_err(|fault| fault.in_file(image)))?;
        let beside = if own.affine.is_some() && own.crs.is_some() {
            Claim::default()
        } else {
            usable(world_file::auxiliary(image))?
        };
        let crs = match own.crs.or(beside.crs) {
            None if options.resolution.is_some() => {
                world_file::projection(image).unwrap_or(Some(Crs::degrees_on(None)))
            }
            None => world_file::projection(image)?,
            known => known,
        };
        let affine = world.or(own.affine).or(beside.affine);
        Ok(Self { affine, is_bare: crs.is_none(), crs, is_embedded: world.is_none() })
    }

    pub fn place(&self, size: [usize; 2], options: &MapOptions, notes: &mut Vec<String>) -> Result<Placing, Fault> {
        let whole = [[0.0; 2], size.map(|side| side as f64)];
        let Some(affine) = self.affine else {
            return Placing::plain(size, options.resolution.ok_or_else(|| Fault::new(NO_SCALE))?, options.origin);
        };
        let mut crs = self.crs.clone();
        if let Some(body) = options.body {
            body.iter()
                .try_for_each(|&radius| InvalidInput::check("the body's radius in metres", radius, 1.0..=1e9))?;
            if crs.as_ref().map_or(self.is_bare, |crs| crs.units == Units::Degrees(None)) {
                crs = Some(Crs::degrees_on(Some(body)));
            }
        }
        if let Some(resolution) = options.resolution {
            return self.rescaled(affine, size, resolution, notes);
        }
        // As metres it would be too small to drive on. No mast's camera gives such pixels either.
        let is_suspect = self.is_bare && crs.is_none() && is_tiny(affine.bounds(whole));
        if is_suspect && affine.pixel()[0] < if affine.is_square() { 3e-4 } else { 0.1 } {
            return Err(Fault::new(format!(
                "seems to be in degrees, with pixels of {:.6} at {:.4?}, and names no body; give --body, such as moon, \
                 or --resolution and --origin if it is in metres",
                affine.pixel()[0],
                affine.place
            )));
        } else if is_suspect {
            notes.push(
                "the map is taken to be in metres, so it is under 2 m wide; if it is in degrees, give --body".into(),
            );
        }
        let mut georeference = Georeference::new(crs, affine.bounds(whole))?;
        if let Some(origin) = options.origin {
            let corner = georeference.convert(affine).bounds(whole)[0];
            georeference = georeference.moving(corner, origin);
        }
        Placing::checked(georeference.convert(affine), Some(georeference), size)
    }

    /// The user's scale replaces the file's. Only a world file's corner is kept, and only from a grid of square metres.
    fn rescaled(
        &self,
        affine: Affine,
        size: [usize; 2],
        resolution: f64,
        notes: &mut Vec<String>,
    ) -> Result<Placing, Fault> {
        if !affine.is_north_up() {
            return Err(Fault::new(
                "is rotated or mirrored on the ground; leave out --resolution, or give --origin too",
            ));
        }
        let is_metres = self.crs.as_ref().is_none_or(|crs| crs.units == Units::Length(1.0));
        if self.is_embedded || !is_metres || !affine.is_square() {
            notes.push("--resolution sets the map's georeference aside, so its lower-left corner is at 0,0".into());
            return Placing::plain(size, resolution, None);
        }
        let placing = Placing::plain(size, resolution, Some(affine.apply([0.0, size[1] as f64])))?;
        let agrees = (resolution / affine.pixel()[0] - 1.0).abs() < 1e-9;
        Ok(Placing {
            georeference: Georeference::new(self.crs.clone(), [[0.0; 2]; 2]).ok().filter(|_| agrees),
            ..placing
        })
    }
}

impl Placing {
    pub fn plain(size: [usize; 2], resolution: f64, origin: Option<[f64; 2]>) -> Result<Self, Fault> {
        InvalidInput::check("the map's resolution", resolution, 1e-6..=1e4)?;
        Self::checked(Affine::north_up([0.0, size[1] as f64], origin.unwrap_or_default(), [resolution; 2]), None, size)
    }

    fn checked(affine: Affine, georeference: Option<Georeference>, size: [usize; 2]) -> Result<Self, Fault> {
        let [width, height] = affine.pixel();
        InvalidInput::check("the width of a pixel in metres", width, 1e-6..=1e4)?;
        InvalidInput::check("the height of a pixel in metres", height, 1e-6..=1e4)?;
        if !affine.has_area() {
            return Err(Fault::new("lays its rows and its columns along one line, so its pixels have no area"));
        }
        for value in affine.apply([0.0, size[1] as f64]) {
            InvalidInput::check("the map's origin", value, -limits::COORDINATE..=limits::COORDINATE)?;
        }
        Ok(Self { affine, georeference })
    }
}

fn is_tiny([low, high]: [[f64; 2]; 2]) -> bool {
    let is_far = low[0].hypot(low[1]) > 2.0;
    (0..2).all(|axis| high[axis] - low[axis] <= 2.0) && is_far && could_be_degrees(low) && could_be_degrees(high)
}
