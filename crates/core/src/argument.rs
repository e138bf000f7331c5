//! Formats the name of a command's argument for an error message, as the user would type it: `--half-width` on the
//! command line, or `half_width` in Python.

use std::sync::atomic::{AtomicBool, Ordering};

/// Whether to use Python's spelling. A process is either the command-line program or Python, so this can be global.
static IS_KEYWORD: AtomicBool = AtomicBool::new(false);

/// Makes [`argument`] return Python keywords for the rest of the process.
pub fn name_arguments_as_keywords() {
    IS_KEYWORD.store(true, Ordering::Relaxed);
}

/// `half-width` becomes `--half-width`, or `half_width`. With a value, `up z` becomes `--up z`, or `up='z'`.
pub fn argument(flag: &str) -> String {
    if IS_KEYWORD.load(Ordering::Relaxed) { as_keyword(flag) } else { format!("--{flag}") }
}

fn as_keyword(flag: &str) -> String {
    match flag.split_once(' ') {
        None => flag.replace('-', "_"),
        Some((name, value)) if value.parse::<f64>().is_ok() => format!("{}={value}", as_keyword(name)),
        Some((name, value)) if value.contains(',') => format!("{}=({})", as_keyword(name), value.replace(',', ", ")),
        Some((name, value)) => format!("{}='{value}'", as_keyword(name)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_keyword_is_valid_python() {
        let keywords = ["half-width", "up -y", "images 0", "origin 0,0"].map(as_keyword);
        assert_eq!(keywords, ["half_width", "up='-y'", "images=0", "origin=(0, 0)"]);
        assert_eq!(argument("up -y"), "--up -y");
    }
}
