//! How a file stores one sample.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Signed,
    /// Half of the range stands for zero.
    Unsigned,
    Float,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Encoding {
    pub(super) kind: Kind,
    /// The bytes in a sample.
    pub(super) width: usize,
    pub(super) is_big_endian: bool,
}

impl Encoding {
    pub(super) fn little_endian(kind: Kind, width: usize) -> Self {
        Self {
            kind,
            width,
            is_big_endian: false,
        }
    }

    pub(super) fn is_readable(self) -> bool {
        match self.kind {
            Kind::Signed | Kind::Unsigned => (1..=8).contains(&self.width),
            Kind::Float => matches!(self.width, 4 | 8),
        }
    }

    /// The sample that `bytes` begin with. An integer's range becomes −1 to 1.
    #[inline]
    pub(super) fn decode(self, bytes: &[u8]) -> f64 {
        const FULL_SCALE: f64 = (1_u64 << 63) as f64;
        let bytes = &bytes[..self.width];
        let unused_bits = 64 - 8 * self.width;
        let mut bits = little_endian(bytes);
        if self.is_big_endian {
            bits = bits.swap_bytes() >> unused_bits;
        }
        match (self.kind, self.width) {
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => f64::from_bits(bits),
            (Kind::Signed, _) => (bits << unused_bits) as i64 as f64 / FULL_SCALE,
            (Kind::Unsigned, _) => (bits << unused_bits) as f64 / FULL_SCALE - 1.0,
        }
    }

    /// For people, such as "16-bit integers".
    pub(super) fn describe(self) -> String {
        let kind = match self.kind {
            Kind::Float => "floats",
            Kind::Signed | Kind::Unsigned => "integers",
        };
        format!("{}-bit {kind}", 8 * self.width)
    }
}

#[inline]
pub(super) fn little_endian(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .rev()
        .fold(0, |number, &byte| number << 8 | u64::from(byte))
}
