//! The visibility part of the self-test that `viewcast doctor` runs. It scores a small fixed problem on two engines,
//! and checks that the distances agree.

use viewcast_core::{Cloud, Pose3, SensorModel};

use super::{Sight, VisibilityScorer};
use crate::{Engine, KernelCheck, error::Result};

pub(crate) fn compare(tested: &Engine, reference: &Engine) -> Result<Vec<KernelCheck>> {
    let mut pairs = results(tested)?.into_iter().zip(results(reference)?);
    let passed = pairs.all(|(tested, expected)| (tested.distance - expected.distance).abs() <= 1e-4);
    Ok(vec![KernelCheck { kernels: "sight", passed }])
}

fn results(engine: &Engine) -> Result<Vec<Sight>> {
    let pseudo_random = |index: u32| [1, 2, 3].map(|axis| 5.0 * f64::from(axis * index * index + axis).sin());
    let states: Vec<_> = (0..70).map(|index| Pose3::facing(pseudo_random(index), pseudo_random(index + 70))).collect();
    let objectives = Cloud::new((140..160).map(pseudo_random).collect())?;
    VisibilityScorer::new(engine, &SensorModel::front_and_back(), [3, 2, 1])?.sights(&states, &objectives, &mut ())
}
