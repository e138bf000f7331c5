//! Serialises a rock detector, and defines the header and checksum that detector and classifier files share.
//! `docs/formats.md` describes the files.

use flate2::Crc;
use viewcast_core::InvalidInput;

use super::{Detector, cascade::Cascade, detector::Model, unet::UNet};

const MAGIC: &[u8; 16] = b"viewcast rocks\n\0";
const VERSION: u32 = 1;

// The kinds of model.
const NETWORK: u32 = 1;
const CASCADES: u32 = 2;
pub(super) const CLASSIFIER: u32 = 3;

/// Why a stored detector or classifier cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ModelFileError {
    /// The file is not a Viewcast rock model.
    #[error("it is not a rock detector or classifier that Viewcast trained")]
    Foreign,
    /// The file holds a classifier where a detector was expected, or the reverse.
    #[error("it is {0}")]
    Kind(&'static str),
    /// A later release wrote the file.
    #[error("its version is {0}, and this Viewcast reads version {VERSION}")]
    Version(u32),
    /// The file is truncated or corrupt.
    #[error("it is damaged or cut short; copy it or train it again")]
    Damaged,
    /// The model's threshold or this machine's SIMD setting is invalid.
    #[error(transparent)]
    Input(#[from] InvalidInput),
}

impl Detector {
    /// Encodes the model and its threshold, without loss.
    pub fn to_bytes(&self) -> Vec<u8> {
        let (kind, body) = match &self.model {
            Model::Network(network) => (NETWORK, network.to_bytes()),
            Model::Cascades(cascade) => (CASCADES, cascade.to_bytes()),
        };
        ModelFile { kind, parameter: self.threshold.to_bits(), body: &body }.encode()
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ModelFileError> {
        let file = ModelFile::decode(bytes)?;
        let model = match file.kind {
            CLASSIFIER => return Err(ModelFileError::Kind("a classifier, not a detector")),
            NETWORK => UNet::from_bytes(file.body).map(Model::Network),
            CASCADES => Cascade::from_bytes(file.body).map(Model::Cascades),
            _ => None,
        };
        let model = model.ok_or(ModelFileError::Damaged)?;
        Ok(Self::new(model, f32::from_bits(file.parameter))?)
    }
}

/// What a model's file holds between its version and its checksum.
pub(super) struct ModelFile<'a> {
    pub kind: u32,
    /// The bits of a detector's threshold, or a classifier's number of types.
    pub parameter: u32,
    pub body: &'a [u8],
}

impl<'a> ModelFile<'a> {
    pub fn encode(&self) -> Vec<u8> {
        let header = [VERSION, self.kind, self.parameter].map(u32::to_le_bytes);
        let mut bytes = [&MAGIC[..], header.as_flattened(), self.body].concat();
        bytes.extend(checksum(&bytes));
        bytes
    }

    pub fn decode(bytes: &'a [u8]) -> Result<Self, ModelFileError> {
        let rest = bytes.strip_prefix(MAGIC).ok_or(ModelFileError::Foreign)?;
        let (header, rest) = rest.split_first_chunk::<12>().ok_or(ModelFileError::Damaged)?;
        let word = |index: usize| u32::from_le_bytes(header.as_chunks().0[index]);
        let version = word(0);
        if version != VERSION {
            return Err(ModelFileError::Version(version));
        }

        let (body, stored_checksum) = rest.split_last_chunk::<4>().ok_or(ModelFileError::Damaged)?;
        if *stored_checksum != checksum(&bytes[..bytes.len() - 4]) {
            return Err(ModelFileError::Damaged);
        }
        Ok(Self { kind: word(1), parameter: word(2), body })
    }
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    let mut crc = Crc::new();
    crc.update(bytes);
    crc.sum().to_le_bytes()
}
