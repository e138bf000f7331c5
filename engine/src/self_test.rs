//! Checks an engine's compute kernels against the CPU. `viewcast doctor` runs every check, and a GPU must pass each
//! suite before its kernels are first used.

use crate::{Engine, ergodic, error::Result, gp, simd::SimdLevel, views, visibility};

/// The outcome of one part of [`self_test`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct KernelCheck {
    /// The kernels that it ran.
    pub kernels: &'static str,
    /// Whether they gave the reference's answers.
    pub passed: bool,
}

/// Kernels that are checked together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Suite {
    FlatViews,
    Relief,
    GaussianProcess,
    Ergodic,
    Visibility,
}

impl Suite {
    const ALL: [Self; 5] = [Self::FlatViews, Self::Relief, Self::GaussianProcess, Self::Ergodic, Self::Visibility];

    fn run(self, tested: &Engine, reference: &Engine) -> Result<Vec<KernelCheck>> {
        match self {
            Self::FlatViews => views::self_test::compare(tested, reference),
            Self::Relief => Ok(vec![views::self_test::on_relief([tested, reference])?]),
            Self::GaussianProcess => gp::self_test::compare(tested, reference),
            Self::Ergodic => ergodic::self_test::compare(tested, reference),
            Self::Visibility => visibility::self_test::compare(tested, reference),
        }
    }
}

/// Runs every kernel of `engine`, and compares the results with those of the portable CPU path. If the engine can open
/// a GPU, the kernels are that GPU's.
pub fn self_test(engine: &Engine) -> Result<Vec<KernelCheck>> {
    engine.adapter();
    let tested = engine.for_testing();
    let mut reference = engine.without_gpu();
    reference.simd = SimdLevel::available().pop().unwrap_or(engine.simd);

    let mut checks = Vec::new();
    for suite in Suite::ALL {
        checks.extend(suite.run(&tested, &reference)?);
    }
    Ok(checks)
}

/// The kernels of a suite that are wrong on the engine's open GPU.
pub(crate) fn wrong_kernels(engine: &Engine, suite: Suite) -> Result<Vec<&'static str>> {
    let tested = engine.for_checking()?;
    let checks = suite.run(&tested, &tested.without_gpu())?;
    Ok(checks.into_iter().filter(|check| !check.passed).map(|check| check.kernels).collect())
}
