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

    /// Appends `samples`, which for integers lie between −1 and 1.
    pub(crate) fn encode(self, samples: &[f64], bytes: &mut Vec<u8>) {
        for &sample in samples {
            match self {
                Self::Integer => bytes.extend(((sample * 32_768.0).round() as i16).to_le_bytes()),
                Self::Float => bytes.extend((sample as f32).to_le_bytes()),
            }
        }
    }
}
