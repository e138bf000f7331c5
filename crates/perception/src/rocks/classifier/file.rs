//! Serialises the rock classifier's type names and weights, and reads them back. `docs/formats.md` describes the file.

use super::{Classifier, MAX_TYPES, Network};
use crate::rocks::{
    ModelFileError,
    file::{CLASSIFIER, ModelFile},
};

impl Classifier {
    /// Encodes its types and weights, without loss.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut body = Vec::new();
        for name in &self.types {
            body.push(name.len() as u8);
            body.extend(name.bytes());
        }
        for layer in &self.network.layers {
            body.extend(layer.matrix().iter().chain(&layer.biases).flat_map(|value| value.to_le_bytes()));
        }
        ModelFile { kind: CLASSIFIER, parameter: self.types.len() as u32, body: &body }.encode()
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ModelFileError> {
        let file = ModelFile::decode(bytes)?;
        if file.kind != CLASSIFIER {
            return Err(ModelFileError::Kind("a detector, not a classifier"));
        }
        Self::from_body(file.parameter as usize, file.body).ok_or(ModelFileError::Damaged)
    }

    fn from_body(type_count: usize, mut body: &[u8]) -> Option<Self> {
        if !(1..=MAX_TYPES).contains(&type_count) {
            return None;
        }

        let mut types = Vec::new();
        for _ in 0..type_count {
            let length = usize::from(*body.split_off_first()?);
            types.push(String::from_utf8(body.split_off(..length)?.into()).ok()?);
        }

        let mut network = Network::zeros(type_count);
        for layer in &mut network.layers {
            layer.set_weights(&take_floats(&mut body, layer.fan_in() * layer.outputs())?);
            layer.biases = take_floats(&mut body, layer.outputs())?;
        }
        body.is_empty().then_some(Self { types, network })
    }
}

/// Takes `count` floats from the front of `bytes`. Returns `None` if there are too few, or if one is not finite.
fn take_floats(bytes: &mut &[u8], count: usize) -> Option<Vec<f32>> {
    let words = bytes.split_off(..4 * count)?.as_chunks().0;
    let values: Vec<f32> = words.iter().map(|&word| f32::from_le_bytes(word)).collect();
    values.iter().all(|value| value.is_finite()).then_some(values)
}
