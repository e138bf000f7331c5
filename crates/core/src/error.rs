//! Defines the error that every validated type returns for an invalid value.

/// A value that cannot be used. The message names it and says what would be right.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{name} {problem}")]
pub struct InvalidInput {
    name: String,
    problem: String,
    index: Option<usize>,
}

impl InvalidInput {
    /// `problem` continues the sentence that `name` starts: `new("resolution", "must be positive, not -1")`.
    pub fn new(name: impl Into<String>, problem: impl Into<String>) -> Self {
        Self { name: name.into(), problem: problem.into(), index: None }
    }

    /// Records the index of the list item at fault, so that a file reader can report its line.
    #[must_use]
    pub fn at(self, index: usize) -> Self {
        Self { index: Some(index), ..self }
    }

    /// The setting or value at fault.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What is wrong with it.
    pub fn problem(&self) -> &str {
        &self.problem
    }

    /// The zero-based index of the list item at fault.
    pub fn index(&self) -> Option<usize> {
        self.index
    }

    /// Accepts `value` if it lies in `range`, which NaN never does.
    #[doc(hidden)]
    pub fn check(name: &str, value: f64, range: std::ops::RangeInclusive<f64>) -> Result<(), Self> {
        if range.contains(&value) {
            return Ok(());
        }
        // Converting degrees to radians and back leaves digits like 29.999..., so round unless that puts the value in
        // range.
        let value = format!("{value:.11e}").parse().ok().filter(|short| !range.contains(short)).unwrap_or(value);
        let [low, high, value] = [*range.start(), *range.end(), value].map(readable);
        Err(Self::new(name, format!("must be from {low} to {high}, not {value}")))
    }
}

/// Formats a number, in scientific notation if it is very large or very small.
fn readable(value: f64) -> String {
    if value == 0.0 || (1e-4..1e8).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_check_refuses_nan_and_keeps_huge_numbers_short() {
        assert!(InvalidInput::check("x", f64::NAN, 0.0..=1.0).is_err());
        let message = InvalidInput::check("x", 1e300, -1e9..=1e9).unwrap_err().to_string();
        assert_eq!(message, "x must be from -1e9 to 1e9, not 1e300");
        let refusal = |value: f64| InvalidInput::check("x", value, 1.0..=90.0).unwrap_err().to_string();
        assert!(refusal((-30f64).to_radians().to_degrees()).ends_with("not -30"));
        assert!(refusal(90.00000000000003).ends_with("not 90.00000000000003"));
    }
}
