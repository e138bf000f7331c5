//! The numbers of a binary cloud.

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Scalar {
    pub class: Class,
    /// 4 or 8, or for a whole number also 1 or 2.
    pub bytes: usize,
}

impl Scalar {
    pub fn new(class: Class, bytes: usize) -> Option<Self> {
        (matches!(bytes, 4 | 8) || class != Class::Float && matches!(bytes, 1 | 2)).then_some(Self { class, bytes })
    }

    /// The number that `data` starts with, if it is long enough.
    pub fn decode(self, data: &[u8], is_big_endian: bool) -> Option<f64> {
        let (own, join) = (data.get(..self.bytes)?.iter(), |bits: u64, &byte: &u8| bits << 8 | u64::from(byte));
        let (bits, spare) = (if is_big_endian { own.fold(0, join) } else { own.rfold(0, join) }, 64 - 8 * self.bytes);
        Some(match self.class {
            Class::Signed => ((bits << spare).cast_signed() >> spare) as f64,
            Class::Unsigned => bits as f64,
            Class::Float if self.bytes == 4 => f32::from_bits(bits as u32).into(),
            Class::Float => f64::from_bits(bits),
        })
    }
}
