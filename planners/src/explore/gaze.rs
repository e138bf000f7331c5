//! The camera's map, and its plans over it.

use viewcast_core::{Pointing, Points};
use viewcast_engine::{
    Engine,
    ergodic::{Density, ErgodicScorer},
};

use super::{
    ExploreSettings, Motion, OptimiserSettings, Start,
    information::{Near, shows},
};
use crate::PlanError;

/// Cells and modes of the map, in pan and in tilt.
const CELLS: [usize; 2] = [27, 6];
const MODES: [usize; 2] = [8, 3];
/// Radians, about a field of view. With the paper's weights, two tilts of one pan would count as two pans do.
const LENGTH_SCALE: f64 = 1.2;
/// Enough that the mast sweeps across once, and does not go to and fro.
const EFFORT: f64 = 0.1;

pub(super) struct Gaze {
    pub scorer: ErgodicScorer,
    settings: ExploreSettings,
}

impl Gaze {
    pub fn new(engine: &Engine, settings: &ExploreSettings) -> Result<Self, PlanError> {
        let scorer = ErgodicScorer::new(engine, project(&[], settings)?, &MODES)?.with_length_scale(LENGTH_SCALE)?;
        Ok(Self { scorer, settings: settings.clone() })
    }

    /// The rest of a stop's pointings, after those that are `taken`.
    pub fn plan(
        &mut self,
        near: &[Near],
        from: Pointing,
        taken: &[Pointing],
        seed: u64,
    ) -> Result<Vec<Pointing>, PlanError> {
        let ExploreSettings { pan, tilt, slew, images, .. } = self.settings;
        let inside = |it: &Pointing| [it.pan.clamp(pan[0], pan[1]), it.tilt.clamp(tilt[0], tilt[1])];
        self.scorer.set_density(project(near, &self.settings)?)?;
        self.scorer.forget();
        self.scorer.remember(&Points::new(2, taken.iter().flat_map(inside).collect())?)?;
        let settings = OptimiserSettings {
            motion: Motion::Integrator { step: [slew; 3] },
            steps: images - taken.len(),
            effort: [EFFORT, 0.0],
            starts: 256,
            refined: 4,
            iterations: 30,
            seed,
        };
        let plan = super::plan(&mut self.scorer, &Start::at(&inside(&from)), &settings, &mut ())?;
        Ok(plan.points.iter().map(|point| Pointing { pan: point[0], tilt: point[1] }).collect())
    }
}

/// Each pointing gets the information of the ground that its image would show.
fn project(near: &[Near], ExploreSettings { rig, pan, tilt, .. }: &ExploreSettings) -> Result<Density, PlanError> {
    let centre =
        |[low, high]: &[f64; 2], cell: usize, cells: usize| low + (cell as f64 + 0.5) / cells as f64 * (high - low);
    let seen = |cell: usize| {
        let pointing =
            Pointing { pan: centre(pan, cell / CELLS[1], CELLS[0]), tilt: centre(tilt, cell % CELLS[1], CELLS[1]) };
        let shows = shows(rig, pointing);
        // With nothing in sight, every pointing is as good.
        near.iter().filter(|near| shows(near.point)).map(|near| near.value).sum::<f64>() + 1e-12
    };
    Ok(Density::new(&[*pan, *tilt], &CELLS, (0..CELLS[0] * CELLS[1]).map(seen).collect())?)
}
