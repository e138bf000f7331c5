//! Chooses the SIMD instruction set (the "level") at run time, so that one binary runs on every CPU of its
//! architecture. The environment variable `VIEWCAST_SIMD` overrides the choice.

use fearless_simd::{Level, Simd};

use crate::InvalidInput;

const ENVIRONMENT_VARIABLE: &str = "VIEWCAST_SIMD";

/// An instruction set that this machine has.
#[derive(Clone, Copy, Debug)]
pub struct SimdLevel {
    /// The level's name, as `VIEWCAST_SIMD` spells it.
    pub name: &'static str,
    /// The token that `fearless_simd` needs to run a kernel at this level.
    pub token: Level,
}

impl SimdLevel {
    /// Every level of this machine, best first.
    pub fn available() -> Vec<Self> {
        let found = Level::new();
        let levels = [
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            ("avx512", found.as_avx512().map(Simd::level)),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            ("avx2", found.as_avx2().map(Simd::level)),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            ("sse4.2", found.as_sse4_2().map(Simd::level)),
            #[cfg(target_arch = "aarch64")]
            ("neon", found.as_neon().map(Simd::level)),
            ("portable", Some(Level::fallback())),
        ];
        levels.into_iter().filter_map(|(name, token)| Some(Self { name, token: token? })).collect()
    }

    /// The level that `VIEWCAST_SIMD` names, or else the best.
    pub fn from_environment() -> Result<Self, InvalidInput> {
        Self::named(&std::env::var_os(ENVIRONMENT_VARIABLE).unwrap_or_default().to_string_lossy())
    }

    fn named(wanted: &str) -> Result<Self, InvalidInput> {
        let levels = Self::available();
        let chosen = levels.iter().find(|level| wanted.is_empty() || level.name.eq_ignore_ascii_case(wanted));
        chosen.copied().ok_or_else(|| {
            let names: Vec<_> = levels.iter().map(|level| level.name).collect();
            InvalidInput::new(
                ENVIRONMENT_VARIABLE,
                format!("must be a level of this CPU ({}), not {wanted:?}", names.join(", ")),
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_can_be_lowered_but_not_invented() {
        assert_eq!(SimdLevel::named("").unwrap().name, SimdLevel::available()[0].name);
        assert!(SimdLevel::named("Portable").unwrap().token.is_fallback());
        let foreign = if cfg!(target_arch = "aarch64") { "avx2" } else { "neon" };
        assert!(SimdLevel::named(foreign).unwrap_err().to_string().contains("portable"));
    }
}
