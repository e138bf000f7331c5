//! Where an elevation model's cells lie in the world of a map.

use viewcast_core::{InvalidInput, Map};

use super::{Area, lattice};
use crate::{
    error::{Fault, excerpt},
    geo::{Affine, Claim, Crs, Units, bounds},
    raster::Window,
};

/// Two coordinate systems are one if they agree to this share of a cell.
const MAX_DISAGREEMENT: f64 = 1e-3;
/// Places along each side of an area by which its shape in another system is known.
const OUTLINE_POINTS: usize = 9;

/// How a map's whole file lies in the world, after any `--origin` and `--resolution`.
pub(crate) struct MapFrame {
    /// Columns and rows.
    pub size: [usize; 2],
    pub world_from_pixel: Affine,
    /// From the coordinates of the map's files, if they place it.
    pub world_from_file: Option<Affine>,
    pub crs: Option<Crs>,
}

impl MapFrame {
    /// For a map that has no file.
    pub(super) fn of(map: &Map) -> Self {
        let size = [map.image().width(), map.image().height()];
        let world_from_pixel = Affine::north_up([0.0, size[1] as f64], map.origin(), [map.resolution(); 2]);
        Self { size, world_from_pixel, world_from_file: None, crs: None }
    }
}

pub(super) struct Placement {
    /// The model's columns and rows.
    size: [usize; 2],
    route: Route,
    is_map_placed: bool,
}

enum Route {
    /// From the model's cells to the world.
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
    /// `claim` is what the model's files say, and `area` is the map's ground.
    pub fn new(claim: &Claim, size: [usize; 2], frame: &MapFrame, area: Area) -> Result<Self, Fault> {
        let route = match claim.affine {
            Some(affine) => Route::of_georeferenced(affine, claim.crs.as_ref(), size, frame, area)?,
            None => {
                let stretch = Affine::scaling([0, 1].map(|axis| frame.size[axis] as f64 / size[axis] as f64));
                Route::Direct(stretch.then(frame.world_from_pixel))
            }
        };
        Ok(Self { size, route, is_map_placed: frame.world_from_file.is_some() })
    }

    /// From the model's cells to the world, unless it is in another system than the map.
    pub fn world_from_cell(&self) -> Option<Affine> {
        if let Route::Direct(affine) = self.route { Some(affine) } else { None }
    }

    /// Turns places of the world into the model's columns and rows.
    pub fn to_cells(&self, places: &mut [[f64; 2]]) -> Result<(), Fault> {
        match &self.route {
            Route::Direct(world_from_cell) => apply(world_from_cell.inverse(), places),
            Route::Reprojected(reprojection) => {
                reprojection.to_model(places)?;
                apply(reprojection.model_from_cell.inverse(), places);
            }
        }
        Ok(())
    }

    /// The cells under an area, and those round it that its surface depends on.
    pub fn window(&self, area: Area) -> Result<Window, Fault> {
        let mut places = lattice(area, OUTLINE_POINTS);
        self.to_cells(&mut places)?;
        let [first, last] = bounds(places);
        if !(0..2).all(|axis| first[axis] < self.size[axis] as f64 && last[axis] > 0.0) {
            return Err(self.miss(area));
        }
        Ok([0, 1].map(|axis| (first[axis] - 2.0) as usize..((last[axis] + 3.0) as usize).min(self.size[axis])))
    }

    pub fn miss(&self, area: Area) -> Fault {
        let whole = [[0.0; 2], self.size.map(|side| side as f64)];
        let span = |[low, high]: Area| format!("{low:.1?} to {high:.1?} m");
        let own = match &self.route {
            Route::Direct(affine) => span(affine.bounds(whole)),
            Route::Reprojected(reprojection) => {
                let [low, high] = reprojection.model_from_cell.bounds(whole);
                format!("{low:.4?} to {high:.4?} in {}", excerpt(&reprojection.model_crs.name))
            }
        };
        let advice = match self.is_map_placed {
            true => "check that both are of one site, and that their coordinate systems are right",
            false => "give the map's lower-left corner in the model's coordinates with --origin",
        };
        Fault::new(format!("the elevation model misses the map: it spans {own}, and the map {}; {advice}", span(area)))
    }
}

impl Route {
    fn of_georeferenced(
        model_from_cell: Affine,
        crs: Option<&Crs>,
        size: [usize; 2],
        frame: &MapFrame,
        area: Area,
    ) -> Result<Self, Fault> {
        for side in model_from_cell.pixel() {
            InvalidInput::check("the elevation model's cell size", side, 1e-12..=1e10)?;
        }
        if !model_from_cell.has_area() {
            return Err(Fault::new("lays its rows and its columns along one line, so its cells have no area"));
        }

        let world_from_map = frame.world_from_file.unwrap_or(Affine::scaling([1.0; 2]));
        let direct = |map_from_cell: Affine| Self::Direct(map_from_cell.then(world_from_map));
        let Some(crs) = crs else { return Ok(direct(model_from_cell)) };

        // Where either system is a local one, only their units can be compared.
        let map_units = frame.crs.as_ref().map_or(Units::Length(1.0), |crs| crs.units);
        let is_local = crs.definition().is_none() || frame.crs.as_ref().and_then(Crs::definition).is_none();
        if let (Units::Length(own), Units::Length(other), true) = (crs.units, map_units, is_local) {
            return Ok(direct(model_from_cell.then(Affine::scaling([own / other; 2]))));
        }
        let Some(map_crs) = frame.crs.clone() else {
            return Err(Fault::new(
                "is in degrees, and the map has no coordinate system; project it to the map's metres with `gdalwarp`",
            ));
        };

        let mut reprojection =
            Reprojection { map_from_world: world_from_map.inverse(), map_crs, model_crs: crs.clone(), model_from_cell };
        reprojection.settle_degrees(size, area)?;
        match reprojection.changes_nothing(area)? {
            true => Ok(direct(reprojection.model_from_cell)),
            false => Ok(Self::Reprojected(Box::new(reprojection))),
        }
    }
}

impl Reprojection {
    /// From the world to the model's coordinates.
    fn to_model(&self, places: &mut [[f64; 2]]) -> Result<(), Fault> {
        apply(self.map_from_world, places);
        let is_same_projection = self.map_crs.proj.is_some() && self.map_crs.proj == self.model_crs.proj;
        let is_on_unnamed_body = [&self.map_crs, &self.model_crs].iter().all(|crs| crs.units == Units::Degrees(None));
        if is_same_projection || is_on_unnamed_body {
            return Ok(());
        }
        self.map_crs.transform(&self.model_crs, places).map_err(|_| {
            let [from, to] = [&self.model_crs, &self.map_crs].map(|crs| excerpt(&crs.name));
            Fault::new(format!("cannot be taken from {from} to the map's {to}; convert it with `gdalwarp -t_srs`"))
        })
    }

    /// Degrees on no named body are on the map's, and longitudes may run from -180 or from 0.
    fn settle_degrees(&mut self, size: [usize; 2], [corner, _]: Area) -> Result<(), Fault> {
        let Units::Degrees(body) = self.model_crs.units else { return Ok(()) };
        if body.is_none() {
            self.model_crs = Crs::degrees_on(self.map_crs.unproject(&mut []));
        }

        let mut places = [corner];
        self.to_model(&mut places)?;
        let middle = self.model_from_cell.apply(size.map(|side| side as f64 / 2.0));
        self.model_from_cell.place[0] += 360.0 * ((places[0][0] - middle[0]) / 360.0).round();
        Ok(())
    }

    /// One system has many spellings, so the two are compared by what they do.
    fn changes_nothing(&self, area: Area) -> Result<bool, Fault> {
        let places = lattice(area, OUTLINE_POINTS);
        let mut moved = places.clone();
        self.to_model(&mut moved)?;

        let [width, height] = self.model_from_cell.pixel();
        Ok(places.into_iter().zip(moved).all(|(place, [x, y])| {
            let unmoved = self.map_from_world.apply(place);
            (x - unmoved[0]).hypot(y - unmoved[1]) <= MAX_DISAGREEMENT * width.min(height)
        }))
    }
}

fn apply(affine: Affine, places: &mut [[f64; 2]]) {
    places.iter_mut().for_each(|place| *place = affine.apply(*place));
}
