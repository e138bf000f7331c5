//! Plans where the camera points while the rover stands still during a search for rocks. The pointings form an ergodic
//! trajectory in pan and tilt, which spends images in proportion to the expected information.

use viewcast_core::{Pointing, Points};
use viewcast_engine::{
    Engine,
    ergodic::{Density, ErgodicScorer},
};

use super::{
    ExploreSettings, Motion, OptimiserSettings, Start,
    information::{NearbyCell, in_image_test},
};
use crate::PlanError;

/// The map's numbers of cells and of Fourier modes, in pan and in tilt.
const CELLS: [usize; 2] = [27, 6];
const MODES: [usize; 2] = [8, 3];
/// About one field of view, in radians. With the weights of Wittemyer and Abraham (2023), two tilts at one pan would
/// count as much as two pans.
const LENGTH_SCALE: f64 = 1.2;
/// This weight on effort is enough that the mast sweeps across once, and does not go to and fro.
const EFFORT: f64 = 0.1;

pub(super) struct CameraPlanner {
    pub scorer: ErgodicScorer,
    settings: ExploreSettings,
}

impl CameraPlanner {
    pub fn new(engine: &Engine, settings: &ExploreSettings) -> Result<Self, PlanError> {
        let scorer =
            ErgodicScorer::new(engine, pointing_density(&[], settings)?, &MODES)?.with_length_scale(LENGTH_SCALE)?;
        Ok(Self { scorer, settings: settings.clone() })
    }

    /// Plans the rest of a stop's pointings, after those that have been `taken`.
    pub fn plan(
        &mut self,
        cells: &[NearbyCell],
        from: Pointing,
        taken: &[Pointing],
        seed: u64,
    ) -> Result<Vec<Pointing>, PlanError> {
        let ExploreSettings { pan, tilt, slew, images, .. } = self.settings;
        let clamp = |pointing: &Pointing| [pointing.pan.clamp(pan[0], pan[1]), pointing.tilt.clamp(tilt[0], tilt[1])];
        self.scorer.set_density(pointing_density(cells, &self.settings)?)?;
        self.scorer.forget();
        self.scorer.remember(&Points::new(2, taken.iter().flat_map(clamp).collect())?)?;

        let settings = OptimiserSettings {
            motion: Motion::Integrator { step: [slew; 3] },
            steps: images - taken.len(),
            effort: [EFFORT, 0.0],
            starts: 256,
            refined: 4,
            iterations: 30,
            seed,
        };
        let plan = super::plan(&mut self.scorer, &Start::at(&clamp(&from)), &settings, &mut ())?;
        Ok(plan.points.iter().map(|point| Pointing { pan: point[0], tilt: point[1] }).collect())
    }
}

/// Builds a density over pan and tilt. Each pointing's weight is the information of the ground that it would show.
fn pointing_density(cells: &[NearbyCell], settings: &ExploreSettings) -> Result<Density, PlanError> {
    let ExploreSettings { rig, pan, tilt, .. } = settings;
    let centre =
        |[min, max]: &[f64; 2], index: usize, count: usize| min + (index as f64 + 0.5) / count as f64 * (max - min);
    let information = |cell: usize| {
        let pointing =
            Pointing { pan: centre(pan, cell / CELLS[1], CELLS[0]), tilt: centre(tilt, cell % CELLS[1], CELLS[1]) };
        let is_in_image = in_image_test(rig, pointing);
        // The small constant makes every pointing as good as any other when nothing is in sight.
        cells.iter().filter(|cell| is_in_image(cell.point)).map(|cell| cell.value).sum::<f64>() + 1e-12
    };
    Ok(Density::new(&[*pan, *tilt], &CELLS, (0..CELLS[0] * CELLS[1]).map(information).collect())?)
}
