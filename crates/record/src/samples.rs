//! The format of `samples.npy`: NumPy's format 1.0, with a row of eight named floats a tick.

use std::{
    fs::File,
    io::{self, BufReader, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use chaoslink_model::{Exchange, NodeId, Sample};

use crate::RecordError;

/// The bytes of one tick.
pub const SAMPLE_ROW_BYTES: usize = 64;

/// The header has one length, whatever the count of rows, so that it can be rewritten in place.
const HEADER_BYTES: usize = 320;

/// The start of a file with so many rows.
pub fn samples_header(rows: u64) -> Vec<u8> {
    const NAMES: [&str; 4] = ["sent_signal", "sent_second", "heard_signal", "heard_second"];
    let fields =
        NodeId::BOTH.map(|id| NAMES.map(|name| format!("('{name}_{}','<f8')", id.number())));
    let fields = fields.as_flattened().join(",");
    let text = format!("{{'descr':[{fields}],'fortran_order':False,'shape':({rows},)}}");
    // The magic string, the version and this length itself come before the text.
    let length = HEADER_BYTES - 10;
    let padded = format!("{text:0$}\n", length - 1);
    [
        b"\x93NUMPY\x01\x00",
        &(length as u16).to_le_bytes()[..],
        padded.as_bytes(),
    ]
    .concat()
}

/// Appends the rows. What was not heard is NaN.
pub fn encode_samples(rows: &[[Exchange; 2]], bytes: &mut Vec<u8>) {
    for sample in rows
        .as_flattened()
        .iter()
        .flat_map(|exchange| [exchange.sent, exchange.heard])
    {
        let values = sample.map_or([f64::NAN; 2], |sample| [sample.signal, sample.second]);
        values
            .iter()
            .for_each(|value| bytes.extend(value.to_le_bytes()));
    }
}

/// A file that NumPy can open at any moment: its header never counts more rows than it holds.
#[derive(Debug)]
pub(crate) struct SampleWriter {
    path: PathBuf,
    file: File,
    /// The rows that the header counts.
    rows: u64,
    /// The rows that wait to be written.
    pub(crate) buffer: Vec<u8>,
}

impl SampleWriter {
    pub(crate) fn create(path: PathBuf) -> Result<Self, RecordError> {
        let file = File::create_new(&path).map_err(|error| RecordError::writing(&path, error))?;
        let mut writer = Self {
            path,
            file,
            rows: 0,
            buffer: Vec::new(),
        };
        writer.flush().map(|()| writer)
    }

    pub(crate) fn flush(&mut self) -> Result<(), RecordError> {
        let Self {
            path,
            file,
            rows,
            buffer,
        } = self;
        let total = *rows + (buffer.len() / SAMPLE_ROW_BYTES) as u64;
        let end = HEADER_BYTES as u64 + *rows * SAMPLE_ROW_BYTES as u64;
        let mut write_at = |offset, bytes: &[u8]| {
            file.seek(SeekFrom::Start(offset))
                .and_then(|_| file.write_all(bytes))
        };
        let written = write_at(end, buffer).and_then(|()| write_at(0, &samples_header(total)));
        written.map_err(|error| RecordError::writing(path, error))?;
        *rows = total;
        buffer.clear();
        Ok(())
    }
}

/// The rows of such a file, one at a time.
pub(crate) struct SampleReader(BufReader<File>);

impl SampleReader {
    pub(crate) fn open(path: &Path) -> Result<Self, RecordError> {
        let fail = |error: io::Error| RecordError::reading(path, error);
        let mut reader = BufReader::with_capacity(1 << 16, File::open(path).map_err(fail)?);
        let mut header = [0; HEADER_BYTES];
        let expected = samples_header(0);
        // The count of rows follows the last bracket, and all before it is always the same.
        let before_count = expected
            .iter()
            .rposition(|&byte| byte == b'(')
            .unwrap_or_default();
        if reader.read_exact(&mut header).is_err()
            || header[..before_count] != expected[..before_count]
        {
            return Err(RecordError::reading(path, "it is not as a run writes it"));
        }
        Ok(Self(reader))
    }

    pub(crate) fn read(&mut self) -> io::Result<[Exchange; 2]> {
        let mut bytes = [[0; 8]; SAMPLE_ROW_BYTES / 8];
        self.0.read_exact(bytes.as_flattened_mut())?;
        let sample = |index: usize| {
            let [signal, second] = [0, 1].map(|part| f64::from_le_bytes(bytes[2 * index + part]));
            Some(Sample { signal, second }).filter(|sample| sample.is_finite())
        };
        Ok([0, 2].map(|first| Exchange {
            sent: sample(first),
            heard: sample(first + 1),
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_header_keeps_its_length_and_rows_read_back_across_flushes() {
        assert_eq!(
            [0, u64::MAX].map(|rows| samples_header(rows).len()),
            [HEADER_BYTES; 2]
        );
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("samples.npy");
        let sample = |signal| Sample {
            signal,
            second: -signal,
        };
        let rows = [1.0, 2.0].map(|value| {
            [
                Exchange::new(sample(value), Some(sample(0.5))),
                Exchange::ABSENT,
            ]
        });
        let mut writer = SampleWriter::create(path.clone()).unwrap();
        for row in rows {
            encode_samples(&[row], &mut writer.buffer);
            writer.flush().unwrap();
        }
        assert!(
            std::fs::read(&path)
                .unwrap()
                .starts_with(&samples_header(2))
        );
        let mut reader = SampleReader::open(&path).unwrap();
        assert_eq!([reader.read().unwrap(), reader.read().unwrap()], rows);
        assert!(reader.read().is_err());
    }
}
