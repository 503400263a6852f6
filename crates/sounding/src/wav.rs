//! Writes WAV files of one channel.

/// How a file stores its samples.
#[derive(Clone, Copy)]
pub(crate) enum Encoding {
    /// Integers of 16 bits, which every player takes.
    Integer,
    /// Floats of 32 bits, which hold any scale.
    Float,
}

impl Encoding {
    /// What precedes so many `samples`, which must fit in 4 GiB.
    pub(crate) fn header(self, rate: u32, samples: usize) -> Vec<u8> {
        /// The bytes of the header that count in the file's length.
        const HEADER_REST: u32 = 36;
        let (code, width): (u16, u16) = match self {
            Self::Integer => (1, 2),
            Self::Float => (3, 4),
        };
        let data_bytes = samples as u32 * u32::from(width);
        let format = [
            &code.to_le_bytes()[..],
            &1_u16.to_le_bytes(),
            &rate.to_le_bytes(),
            &rate.saturating_mul(width.into()).to_le_bytes(),
            &width.to_le_bytes(),
            &(8 * width).to_le_bytes(),
        ]
        .concat();
        [
            b"RIFF",
            &(HEADER_REST + data_bytes).to_le_bytes()[..],
            b"WAVEfmt ",
            &(format.len() as u32).to_le_bytes(),
            &format,
            b"data",
            &data_bytes.to_le_bytes(),
        ]
        .concat()
    }
}

/// A `sample` from −1 to 1 as an integer.
pub(crate) fn integer(sample: f64) -> [u8; 2] {
    ((sample * 32_768.0).round() as i16).to_le_bytes()
}

/// `samples` as floats.
pub(crate) fn floats(samples: &[f64]) -> Vec<u8> {
    samples
        .iter()
        .flat_map(|&sample| (sample as f32).to_le_bytes())
        .collect()
}
