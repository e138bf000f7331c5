//! The stored form of a detector, and the envelope that a classifier shares. `docs/formats.md` gives their layout.

use flate2::Crc;
use half::f16;
use viewcast_core::InvalidInput;

use super::{Detector, cascade::Cascade, detector::Model, network::Network};

const MAGIC: &[u8; 16] = b"viewcast rocks\n\0";
const VERSION: u32 = 1;
const NETWORK: u32 = 1;
const CASCADES: u32 = 2;
pub(super) const CLASSIFIER: u32 = 3;

/// Why a stored detector or classifier cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ModelFileError {
    /// It is some other kind of file.
    #[error("it is not a rock detector or classifier that Viewcast trained")]
    Foreign,
    /// It is a model for another job.
    #[error("it is {0}")]
    Kind(&'static str),
    /// A later release wrote it.
    #[error("its version is {0}, and this Viewcast reads version {VERSION}")]
    Version(u32),
    /// It is cut short or has been changed.
    #[error("it is damaged or cut short; copy it or train it again")]
    Damaged,
    /// Its threshold or this machine's settings cannot be used.
    #[error(transparent)]
    Input(#[from] InvalidInput),
}

impl Detector {
    /// The model and its threshold, without loss.
    pub fn to_bytes(&self) -> Vec<u8> {
        let (kind, body) = match &self.model {
            Model::Network(network) => {
                (NETWORK, network.numbers().flat_map(|it| f16::from_f32(it).to_le_bytes()).collect())
            }
            Model::Cascades(cascade) => (CASCADES, cascade.to_bytes()),
        };
        seal([kind, self.threshold.to_bits()], &body)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ModelFileError> {
        let ([kind, threshold], body) = unseal(bytes)?;
        let model = match kind {
            CLASSIFIER => return Err(ModelFileError::Kind("a classifier, not a detector")),
            NETWORK => network(body).map(Model::Network),
            CASCADES => Cascade::from_bytes(body).map(Model::Cascades),
            _ => None,
        };
        Ok(Self::new(model.ok_or(ModelFileError::Damaged)?, f32::from_bits(threshold))?)
    }
}

/// `words` are the model's kind, and one whose meaning the kind gives.
pub(super) fn seal([kind, word]: [u32; 2], body: &[u8]) -> Vec<u8> {
    let mut bytes = [&MAGIC[..], [VERSION, kind, word].map(u32::to_le_bytes).as_flattened(), body].concat();
    bytes.extend(checksum(&bytes));
    bytes
}

pub(super) fn unseal(bytes: &[u8]) -> Result<([u32; 2], &[u8]), ModelFileError> {
    let rest = bytes.strip_prefix(MAGIC).ok_or(ModelFileError::Foreign)?;
    let (header, rest) = rest.split_first_chunk::<12>().ok_or(ModelFileError::Damaged)?;
    let [version, kind, word] = [0, 1, 2].map(|word| u32::from_le_bytes(header.as_chunks().0[word]));
    if version != VERSION {
        return Err(ModelFileError::Version(version));
    }
    let (body, sum) = rest.split_last_chunk::<4>().ok_or(ModelFileError::Damaged)?;
    if *sum == checksum(&bytes[..bytes.len() - 4]) { Ok(([kind, word], body)) } else { Err(ModelFileError::Damaged) }
}

fn network(body: &[u8]) -> Option<Network> {
    let mut network = Network::zeros();
    network
        .numbers_mut()
        .zip(body.as_chunks().0)
        .for_each(|(number, bytes)| *number = f16::from_le_bytes(*bytes).into());
    (body.len() == 2 * network.numbers().count() && network.numbers().all(f32::is_finite)).then_some(network)
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    let mut crc = Crc::new();
    crc.update(bytes);
    crc.sum().to_le_bytes()
}
