//! Generates the simulated world of a spectral survey, with its true spectra and its orbital image. Like the area that
//! Thompson et al. (2011) surveyed at Amboy Crater, it has basalt platforms in clay.

use rand::SeedableRng;
use viewcast_core::{Cube, Grid, InvalidInput, Raster, Spectrum};

use crate::{
    field::Field,
    materials::Materials,
    random::{Random, normal},
};

/// The site's size east and north, in cells of one metre.
const SIZE: [usize; 2] = [300, 100];
const BASALT_FRACTION: f64 = 0.43;
/// The correlation between the orbital image's darkness and the basalt cover, at 1 m per pixel.
const IMAGE_CORRELATION: f64 = 0.6;
/// Where platforms are likelier or less likely, as centre, radii and weight: the large one in the middle, the patch
/// in the north-east, and clay in the north-west and the south-east.
const FEATURES: [([f64; 2], [f64; 2], f64); 4] = [
    ([150.0, 50.0], [45.0, 45.0], 1.8),
    ([272.0, 82.0], [22.0, 18.0], 2.2),
    ([20.0, 90.0], [45.0, 35.0], -1.5),
    ([275.0, 10.0], [45.0, 30.0], -1.5),
];
/// The noise amplitudes of the platforms' outline, for detail from 32 m down to 1 m. A straight drive then crosses
/// about six boundaries, as in Thompson et al.
const OUTLINE_OCTAVES: [f32; 6] = [1.0, 0.55, 0.25, 0.1, 0.05, 0.02];
/// The noise amplitudes of dust, varnish, bushes and shadows, which are equal at every scale from 64 m down.
const ALBEDO_OCTAVES: [f32; 7] = [1.0; 7];

/// The ground of a survey, 300 m by 100 m, generated from a seed.
#[derive(Clone, Debug)]
pub struct LavaField {
    platforms: Raster,
    /// The fraction of each cell that basalt covers.
    cover: Vec<f64>,
    brightness: Raster,
}

impl LavaField {
    /// Lays out the site.
    pub fn new(seed: u64) -> Result<Self, InvalidInput> {
        let grid = Grid::new(SIZE, [0.0; 2], SIZE.map(|cells| cells as f64))?;

        let mut random = Random::seed_from_u64(seed);
        let mut fractal = |weights: &[f32]| {
            let field = Field::fractal(&mut random, 512, weights);
            move |[x, y]: [f64; 2]| f64::from(field.interpolate(x as f32, y as f32))
        };
        let outline = fractal(&OUTLINE_OCTAVES);
        let patches = fractal(&[1.0; 5]);
        let albedo = fractal(&ALBEDO_OCTAVES);

        let height = Raster::from_fn(grid, |position| {
            outline(position) + FEATURES.iter().map(|feature| bump(feature, position)).sum::<f64>()
        });
        let mut sorted = height.values().to_vec();
        sorted.sort_by(f64::total_cmp);
        let threshold = sorted[((1.0 - BASALT_FRACTION) * sorted.len() as f64) as usize];

        // Rubble softens the edges, sand lies on the platforms, and stones lie on the clay.
        let cover_of = |(cell, height): (usize, &f64)| {
            let platform = 0.5 + 0.5 * (8.0 * (height - threshold)).tanh();
            let scatter = 0.05 * (patches(grid.centre(cell)) + f64::from(normal(&mut random)));
            (0.1 + 0.8 * platform + scatter).clamp(0.0, 1.0)
        };
        let cover: Vec<f64> = height.values().iter().enumerate().map(cover_of).collect();

        let albedo = standardised(Raster::from_fn(grid, albedo).values());
        let grey = |(cover, albedo): (&f64, f64)| {
            128.0 + 30.0 * (albedo * (1.0 - IMAGE_CORRELATION.powi(2)).sqrt() - IMAGE_CORRELATION * cover)
        };
        Ok(Self {
            platforms: Raster::new(
                grid,
                height.values().iter().map(|&height| f64::from(height >= threshold)).collect(),
            )?,
            brightness: Raster::new(grid, standardised(&cover).iter().zip(albedo).map(grey).collect())?,
            cover,
        })
    }

    /// A raster that is 1 on basalt platforms, and 0 on clay.
    pub fn platforms(&self) -> &Raster {
        &self.platforms
    }

    /// The site from above, averaged into pixels of about `resolution` metres.
    pub fn orbital_image(&self, resolution: f64) -> Result<Raster, InvalidInput> {
        InvalidInput::check("orbital_resolution", resolution, 1.0..=100.0)?;
        let fine = self.brightness.grid();
        let grid =
            Grid::new(fine.extent().map(|metres| (metres / resolution).round() as usize), [0.0; 2], fine.extent())?;

        let mut sums = vec![[0.0; 2]; grid.cells()];
        for (cell, brightness) in self.brightness.values().iter().enumerate() {
            let [sum, count] = &mut sums[grid.cell_at(fine.centre(cell))];
            *sum += brightness;
            *count += 1.0;
        }
        Raster::new(grid, sums.iter().map(|[sum, count]| sum / count).collect())
    }

    /// Each cell's linear mix of the two materials, from 350 to 1000 nm. `None` takes the site's own material.
    pub fn cube(&self, basalt: Option<&Spectrum>, clay: Option<&Spectrum>) -> Result<Cube, InvalidInput> {
        let Materials { nanometres, basalt, clay } = Materials::new(basalt, clay)?;
        let mix =
            |&cover: &f64| basalt.iter().zip(&clay).map(move |(basalt, clay)| (clay + cover * (basalt - clay)) as f32);
        Cube::new(*self.platforms.grid(), Some(nanometres.into()), self.cover.iter().flat_map(mix).collect())
    }
}

/// The value of one of `FEATURES`, which is a Gaussian bump, at a position.
fn bump(&(centre, radii, weight): &([f64; 2], [f64; 2], f64), position: [f64; 2]) -> f64 {
    weight
        * (-0.5 * [0, 1].map(|axis| ((position[axis] - centre[axis]) / radii[axis]).powi(2)).iter().sum::<f64>()).exp()
}

/// Shifts and scales values to a mean of 0 and a standard deviation of 1.
fn standardised(values: &[f64]) -> Vec<f64> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let sigma = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt();
    values.iter().map(|value| (value - mean) / sigma).collect()
}
