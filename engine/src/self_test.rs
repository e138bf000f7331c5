//! The self-test that `viewcast doctor` runs. It checks every compute kernel of an engine against the portable CPU
//! implementation.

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

/// Runs every kernel of `engine`, and compares the results with those of the portable CPU path.
pub fn self_test(engine: &Engine) -> Result<Vec<KernelCheck>> {
    let tested = Engine { may_fall_back: false, ..engine.clone() };
    let reference = Engine { simd: SimdLevel::available().pop().unwrap_or(engine.simd), ..engine.without_gpu() };
    let comparisons = [
        views::self_test::compare,
        gp::self_test::compare,
        ergodic::self_test::compare,
        visibility::self_test::compare,
    ];
    let mut checks = Vec::new();
    for compare in comparisons {
        checks.extend(compare(&tested, &reference)?);
    }
    Ok(checks)
}
