//! Compares a device's answers with the CPU's.

use serde::Serialize;

/// How far an answer may be from the CPU's: `absolute`, plus `relative` times the largest value in the CPU's answer.
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub absolute: f64,
    pub relative: f64,
    /// The share of the answers that may be further. Rounding can tip RANSAC into another set of inliers.
    pub outliers: f64,
}

#[derive(Serialize)]
pub struct Parity {
    pub ok: bool,
    pub compared: usize,
    /// Answers that are not within the tolerance.
    pub differing: usize,
    /// The largest difference among the answers that both have, as a fraction of the CPU's.
    pub max_gap: f64,
}

impl Tolerance {
    pub const EXACT: Self = Self::new(0.0, 0.0);

    pub const fn new(absolute: f64, relative: f64) -> Self {
        Self { absolute, relative, outliers: 0.0 }
    }

    /// Takes each answer with the CPU's. An answer is one or more values, and NaN stands for a failure.
    pub fn compare<'a>(self, answers: impl Iterator<Item = [&'a [f64]; 2]>) -> Parity {
        let mut parity = Parity { ok: true, compared: 0, differing: 0, max_gap: 0.0 };
        for [found, expected] in answers {
            let values = || found.iter().zip(expected);
            let size = expected.iter().map(|value| value.abs()).fold(0.0, f64::max);
            let gap = values().map(|(found, expected)| (found - expected).abs()).fold(0.0, f64::max);
            let fails_alike = values().all(|(found, expected)| found.is_nan() == expected.is_nan());

            parity.compared += 1;
            parity.differing += usize::from(!fails_alike || gap > self.absolute + self.relative * size);
            if size > 0.0 {
                parity.max_gap = parity.max_gap.max(gap / size);
            }
        }
        Parity { ok: parity.differing as f64 <= self.outliers * parity.compared as f64, ..parity }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn compare(tolerance: Tolerance, found: &[f64], expected: &[f64]) -> Parity {
        tolerance.compare(found.chunks(1).zip(expected.chunks(1)).map(Into::into))
    }

    #[test]
    fn wrong_missing_and_infinite_answers_differ_and_shared_failures_do_not() {
        let expected = [100.0, 100.0, 100.0, 100.0, f64::NAN, f64::NAN];
        let found = [102.0, 104.0, f64::NAN, f64::INFINITY, 1.0, f64::NAN];
        let parity = compare(Tolerance::new(1.0, 0.02), &found, &expected);
        assert!(!parity.ok && parity.compared == 6 && parity.differing == 4);

        assert!(compare(Tolerance::EXACT, &expected, &expected).ok);
        assert_eq!(compare(Tolerance::EXACT, &found[..2], &expected[..2]).max_gap, 0.04);

        let lenient = Tolerance { outliers: 0.5, ..Tolerance::new(1.0, 0.02) };
        assert!(compare(lenient, &found[..2], &expected[..2]).ok && !compare(lenient, &found[..3], &expected[..3]).ok);
    }
}
