//! Converts between the grid cells of an elevation model and world coordinates, the frame in metres that the map is
//! placed in. If the model and the map use different coordinate systems, positions are reprojected.

use viewcast_core::{InvalidInput, Map, argument};

use super::{Area, lattice};
use crate::{
    error::{ReadError, excerpt},
    geo::{Affine, Crs, GeoMetadata, Units, bounds},
    raster::Window,
};

/// Two coordinate systems count as the same if they agree to this fraction of a cell.
const MAX_DISAGREEMENT: f64 = 1e-3;
/// An area's shape in another coordinate system is found from this many points along each side.
const OUTLINE_POINTS: usize = 9;

/// How a map's whole file lies in the world, after any `--origin` and `--resolution`.
pub(crate) struct MapFrame {
    /// Columns and rows.
    pub size: [usize; 2],
    pub world_from_pixel: Affine,
    /// The transform from the coordinates of the map's files, if they are georeferenced.
    pub world_from_file: Option<Affine>,
    pub crs: Option<Crs>,
}

impl MapFrame {
    /// Describes a map that is in memory and has no file.
    pub(super) fn from_map(map: &Map) -> Self {
        let size = [map.image().width(), map.image().height()];
        let world_from_pixel = Affine::north_up([0.0, size[1] as f64], map.origin(), [map.resolution(); 2]);
        Self { size, world_from_pixel, world_from_file: None, crs: None }
    }
}

pub(super) struct Placement {
    /// The model's columns and rows.
    size: [usize; 2],
    mapping: Mapping,
    is_map_placed: bool,
}

enum Mapping {
    /// One affine transform takes the model's cells to the world.
    Direct(Affine),
    Reprojected(Box<Reprojection>),
}

struct Reprojection {
    map_from_world: Affine,
    map_crs: Crs,
    model_crs: Crs,
    model_from_cell: Affine,
}

impl Placement {
    /// `metadata` is the model's georeference, and `area` is the rectangle that the map covers.
    pub fn new(metadata: &GeoMetadata, size: [usize; 2], frame: &MapFrame, area: Area) -> Result<Self, ReadError> {
        let mapping = match metadata.affine {
            Some(affine) => Mapping::from_georeference(affine, metadata.crs.as_ref(), size, frame, area)?,
            None => {
                let stretch = Affine::scaling([0, 1].map(|axis| frame.size[axis] as f64 / size[axis] as f64));
                Mapping::Direct(stretch.then(frame.world_from_pixel))
            }
        };
        Ok(Self { size, mapping, is_map_placed: frame.world_from_file.is_some() })
    }

    /// Returns the transform from the model's cells to the world, unless the model and the map use different coordinate
    /// systems.
    pub fn world_from_cell(&self) -> Option<Affine> {
        if let Mapping::Direct(affine) = self.mapping { Some(affine) } else { None }
    }

    /// Converts positions in the world to the model's columns and rows.
    pub fn to_cells(&self, positions: &mut [[f64; 2]]) -> Result<(), ReadError> {
        match &self.mapping {
            Mapping::Direct(world_from_cell) => apply(world_from_cell.inverse(), positions),
            Mapping::Reprojected(reprojection) => {
                reprojection.to_model(positions)?;
                apply(reprojection.model_from_cell.inverse(), positions);
            }
        }
        Ok(())
    }

    /// Returns the cells under an area, with the margin that interpolation needs.
    pub fn window(&self, area: Area) -> Result<Window, ReadError> {
        let mut positions = lattice(area, OUTLINE_POINTS);
        self.to_cells(&mut positions)?;
        let [first, last] = bounds(positions);
        if !(0..2).all(|axis| first[axis] < self.size[axis] as f64 && last[axis] > 0.0) {
            return Err(self.no_overlap_error(area));
        }
        Ok([0, 1].map(|axis| (first[axis] - 2.0) as usize..((last[axis] + 3.0) as usize).min(self.size[axis])))
    }

    /// Returns the error for a model that does not overlap the map.
    pub fn no_overlap_error(&self, area: Area) -> ReadError {
        let whole = [[0.0; 2], self.size.map(|side| side as f64)];
        let span = |[low, high]: Area| format!("{low:.1?} to {high:.1?} m");
        let own = match &self.mapping {
            Mapping::Direct(affine) => span(affine.bounds(whole)),
            Mapping::Reprojected(reprojection) => {
                let [low, high] = reprojection.model_from_cell.bounds(whole);
                format!("{low:.4?} to {high:.4?} in {}", excerpt(&reprojection.model_crs.name))
            }
        };

        let advice = if self.is_map_placed {
            "check that both are of one site, and that their coordinate systems are right".into()
        } else {
            format!("give the map's lower-left corner in the model's coordinates with {}", argument("origin"))
        };
        ReadError::new(format!(
            "the elevation model misses the map: it spans {own}, and the map {}; {advice}",
            span(area)
        ))
    }
}

impl Mapping {
    fn from_georeference(
        model_from_cell: Affine,
        crs: Option<&Crs>,
        size: [usize; 2],
        frame: &MapFrame,
        area: Area,
    ) -> Result<Self, ReadError> {
        for side in model_from_cell.pixel() {
            InvalidInput::check("the elevation model's cell size", side, 1e-12..=1e10)?;
        }
        if !model_from_cell.has_area() {
            return Err(ReadError::new("lays its rows and its columns along one line, so its cells have no area"));
        }

        let world_from_map = frame.world_from_file.unwrap_or(Affine::scaling([1.0; 2]));
        let direct = |map_from_cell: Affine| Self::Direct(map_from_cell.then(world_from_map));
        let Some(crs) = crs else { return Ok(direct(model_from_cell)) };

        // If either coordinate system is local (not tied to a planet), only their units can be compared.
        let map_units = frame.crs.as_ref().map_or(Units::Length(1.0), |crs| crs.units);
        let is_local = crs.definition().is_none() || frame.crs.as_ref().and_then(Crs::definition).is_none();
        if is_local && let (Units::Length(own), Units::Length(other)) = (crs.units, map_units) {
            return Ok(direct(model_from_cell.then(Affine::scaling([own / other; 2]))));
        }
        let Some(map_crs) = frame.crs.clone() else {
            return Err(ReadError::new(
                "is in degrees, and the map has no coordinate system; project it to the map's metres with `gdalwarp`",
            ));
        };

        let mut reprojection =
            Reprojection { map_from_world: world_from_map.inverse(), map_crs, model_crs: crs.clone(), model_from_cell };
        reprojection.resolve_degrees(size, area)?;
        if reprojection.is_identity(area)? {
            Ok(direct(reprojection.model_from_cell))
        } else {
            Ok(Self::Reprojected(Box::new(reprojection)))
        }
    }
}

impl Reprojection {
    /// Converts positions from the world to the model's coordinates.
    fn to_model(&self, positions: &mut [[f64; 2]]) -> Result<(), ReadError> {
        apply(self.map_from_world, positions);
        let is_same_projection = self.map_crs.proj.is_some() && self.map_crs.proj == self.model_crs.proj;
        let is_on_unnamed_planet = [&self.map_crs, &self.model_crs].iter().all(|crs| crs.units == Units::Degrees(None));
        if is_same_projection || is_on_unnamed_planet {
            return Ok(());
        }
        self.map_crs.transform(&self.model_crs, positions).map_err(|_| {
            let [from, to] = [&self.model_crs, &self.map_crs].map(|crs| excerpt(&crs.name));
            ReadError::new(format!("cannot be taken from {from} to the map's {to}; convert it with `gdalwarp -t_srs`"))
        })
    }

    /// For a model in degrees, assumes the map's planet if the model names none, and wraps its longitudes to match the
    /// map's, since they may start at -180 or at 0.
    fn resolve_degrees(&mut self, size: [usize; 2], [corner, _]: Area) -> Result<(), ReadError> {
        let Units::Degrees(ellipsoid) = self.model_crs.units else { return Ok(()) };
        if ellipsoid.is_none() {
            self.model_crs = Crs::degrees_on(self.map_crs.unproject(&mut []));
        }

        let mut positions = [corner];
        self.to_model(&mut positions)?;
        let middle = self.model_from_cell.apply(size.map(|side| side as f64 / 2.0));
        self.model_from_cell.position[0] += 360.0 * ((positions[0][0] - middle[0]) / 360.0).round();
        Ok(())
    }

    /// Whether the two coordinate systems are the same. One system can be written in many ways, so the test transforms
    /// sample points and checks that they do not move.
    fn is_identity(&self, area: Area) -> Result<bool, ReadError> {
        let positions = lattice(area, OUTLINE_POINTS);
        let mut moved = positions.clone();
        self.to_model(&mut moved)?;

        let [width, height] = self.model_from_cell.pixel();
        Ok(positions.into_iter().zip(moved).all(|(position, [x, y])| {
            let unmoved = self.map_from_world.apply(position);
            (x - unmoved[0]).hypot(y - unmoved[1]) <= MAX_DISAGREEMENT * width.min(height)
        }))
    }
}

fn apply(affine: Affine, positions: &mut [[f64; 2]]) {
    for position in positions.iter_mut() {
        *position = affine.apply(*position);
    }
}
