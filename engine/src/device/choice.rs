//! Decides which of a machine's GPUs to use: the one that the user names, or the one for this process's rank.

use std::{convert::Infallible, fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use viewcast_core::{InvalidInput, settings};

use super::Adapter;
use crate::{EngineError, error::Result};

/// Larger numbers are parts of names, such as 4090.
const MAX_INDEX: usize = 63;
const RANK_VARIABLE: &str = "VIEWCAST_GPU_RANK";

/// One of the GPUs of [`Adapter::distinct`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a GPU's number, or part of its name")]
#[non_exhaustive]
pub enum GpuChoice {
    /// Its place in the list, from 0.
    Index(usize),
    /// Part of its name, in any case. The first that matches is taken.
    Name(String),
}

impl settings::SerdeValue for GpuChoice {}

impl FromStr for GpuChoice {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(Self::Name(text.into()))
    }
}

impl fmt::Display for GpuChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Index(index) => index.fmt(f),
            Self::Name(name) => name.fmt(f),
        }
    }
}

/// Everything that decides which GPU a process takes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Request {
    pub choice: Option<GpuChoice>,
    /// With no choice, processes of consecutive ranks take the GPUs in turn.
    pub rank: usize,
}

impl Request {
    pub fn new(choice: Option<&GpuChoice>) -> Result<Self, InvalidInput> {
        let text = std::env::var(RANK_VARIABLE).ok().filter(|text| !text.is_empty()).unwrap_or_else(|| "0".into());
        let error = |_| InvalidInput::new(RANK_VARIABLE, format!("must be a whole number, not {text:?}"));
        Ok(Self { choice: choice.cloned(), rank: text.parse().map_err(error)? })
    }

    pub fn pick<'a>(&self, gpus: &'a [Adapter]) -> Result<&'a Adapter> {
        let names: Vec<_> = gpus.iter().map(Adapter::name).collect();
        let discrete = gpus.iter().filter(|gpu| gpu.is_discrete()).count();
        Ok(&gpus[self.index_among(&names, discrete)?])
    }

    /// The first `discrete` GPUs are cards. If there are any, no rank is given a slower, integrated one.
    fn index_among(&self, names: &[&str], discrete: usize) -> Result<usize> {
        if names.is_empty() {
            return Err(EngineError::NoAdapter);
        }
        let Some(choice) = &self.choice else {
            return Ok(self.rank % if discrete > 0 { discrete } else { names.len() });
        };

        let text = choice.to_string().to_lowercase();
        let found = match text.parse::<usize>() {
            Ok(index) if index <= MAX_INDEX => Some(index).filter(|&index| index < names.len()),
            _ => names.iter().position(|name| name.to_lowercase().contains(&text)),
        };
        found.ok_or_else(|| {
            let listed: Vec<_> = names.iter().enumerate().map(|(index, name)| format!("{index} is {name}")).collect();
            let problem = format!("\"{choice}\" is not one of this machine's: {}", listed.join("; "));
            InvalidInput::new("the GPU", problem).into()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NAMES: [&str; 3] = ["NVIDIA H100", "NVIDIA GeForce RTX 4090", "Intel UHD Graphics 630"];

    #[test]
    fn a_gpu_is_named_by_its_number_or_by_part_of_its_name() {
        let named = |choice| Request { choice: Some(choice), rank: 1 }.index_among(&NAMES, 2);
        let found = ["0", "2", "rtx", "nvidia", "4090"].map(|text| named(text.parse().unwrap()).unwrap());
        assert_eq!(found, [0, 2, 1, 0, 1]);
        assert_eq!([named(GpuChoice::Index(2)), named(GpuChoice::Index(630))], [Ok(2), Ok(2)]);

        // 4 is part of a name, but is taken as a number.
        for missing in ["4", "radeon"] {
            let message = named(missing.parse().unwrap()).unwrap_err().to_string();
            assert!(message.contains(missing) && message.contains("0 is NVIDIA H100; 1 is NVIDIA"), "{message}");
        }
    }

    #[test]
    fn ranks_take_the_cards_in_turn() {
        let taken = |discrete| [0, 1, 2, 3].map(|rank| Request { choice: None, rank }.index_among(&NAMES, discrete));
        assert_eq!(taken(2), [0, 1, 0, 1].map(Ok));
        assert_eq!(taken(0), [0, 1, 2, 0].map(Ok));
    }
}
