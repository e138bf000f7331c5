//! The stored form of a classifier. `docs/formats.md` gives its layout.

use candle_core::{Device, Tensor};

use super::{Classifier, MAX_TYPES, Network};
use crate::rocks::{
    ModelFileError,
    file::{CLASSIFIER, seal, unseal},
};

impl Classifier {
    /// Its types and weights, without loss.
    pub fn to_bytes(&self) -> Vec<u8> {
        let names = self.types.iter().flat_map(|name| [name.len() as u8].into_iter().chain(name.bytes()));
        // These are f32 matrices on the CPU, so nothing can fail.
        let numbers = self.network.0.iter().flat_map(|tensor| tensor.to_vec2::<f32>().unwrap_or_default().concat());
        seal(
            [CLASSIFIER, self.types.len() as u32],
            &names.chain(numbers.flat_map(f32::to_le_bytes)).collect::<Vec<_>>(),
        )
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ModelFileError> {
        match unseal(bytes)? {
            ([CLASSIFIER, types], body) => Self::from_body(types as usize, body).ok_or(ModelFileError::Damaged),
            _ => Err(ModelFileError::Kind("a detector, not a classifier")),
        }
    }

    fn from_body(count: usize, mut body: &[u8]) -> Option<Self> {
        let name = |_| {
            let length = *body.split_off_first()?;
            String::from_utf8(body.split_off(..usize::from(length))?.into()).ok()
        };
        let types =
            (0..Some(count).filter(|count| (1..=MAX_TYPES).contains(count))?).map(name).collect::<Option<_>>()?;
        let tensor = |(rows, columns): (usize, usize)| {
            let words = body.split_off(..4 * rows * columns)?.as_chunks().0;
            let numbers = words.iter().map(|&word| Some(f32::from_le_bytes(word)).filter(|it| it.is_finite()));
            Tensor::from_vec(numbers.collect::<Option<_>>()?, (rows, columns), &Device::Cpu).ok()
        };
        let network = Network(Network::shapes(count).map(tensor).collect::<Option<_>>()?);
        body.is_empty().then_some(Self { types, network })
    }
}
