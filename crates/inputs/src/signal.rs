//! Sampled signals, from a WAV file, a NumPy array or a table.
//!
//! The first two stay on the disk and are read a stretch at a time, so their length costs no memory.

mod encoding;
mod npy;
mod table;
pub(crate) mod wav;

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use self::encoding::{Encoding, Kind};
use crate::error::{Result, ask_for, listed, quoted, refuse};
use crate::file::{load, load_stream, unreadable};
use crate::{InputError, TableOptions, gzip, text};

/// The most samples in a channel: over six hours at 48 kHz.
pub const MAX_SIGNAL_SAMPLES: u64 = 1 << 30;

/// The most bytes that are read at once, which bounds the memory for a file of many channels.
const MAX_READ_BYTES: usize = 1 << 20;

/// The key that picks a channel, a field or a column.
const CHANNEL_KEY: &str = "channel";

/// Bytes that can be read at any place.
trait Store: Read + Seek + Send {}

impl<T: Read + Seek + Send> Store for T {}

type SharedStore = Arc<Mutex<Box<dyn Store>>>;

/// Where a binary file keeps its channels.
pub(crate) struct Contents {
    /// The form of the file, for people.
    form: String,
    /// The samples in a second, if the file says.
    rate: Option<f64>,
    /// The samples in each channel.
    length: u64,
    channels: Vec<Channel>,
}

/// Where one channel's samples are.
#[derive(Clone)]
struct Channel {
    /// Empty, unless the channel is a field of an array.
    name: String,
    /// The place of its first sample, in bytes.
    offset: u64,
    /// The bytes from one sample to the next.
    stride: usize,
    encoding: Encoding,
}

impl Channel {
    /// So many channels whose samples take turns, from the byte `start`.
    fn interleaved(encoding: Encoding, count: usize, start: u64) -> Vec<Self> {
        let channel = |index: usize| Self {
            name: String::new(),
            offset: start + (index * encoding.width) as u64,
            stride: count * encoding.width,
            encoding,
        };
        (0..count).map(channel).collect()
    }
}

/// A file of one or more signals.
pub struct SignalFile(Body);

enum Body {
    Binary(SharedStore, Contents),
    Table(String),
}

/// Which of a file's channels to take.
#[derive(Clone, Copy, Debug)]
pub enum Choice<'a> {
    /// The one with this name, or this number from 1.
    Named(&'a str),
    /// The only one. Of a sound file's several, it is the first.
    Only,
    /// The first of exactly two.
    FirstOfTwo,
    /// The second of exactly two.
    SecondOfTwo,
}

impl Choice<'_> {
    /// The index among `count` channels, if the choice needs no name for that.
    fn among(self, count: usize) -> Option<usize> {
        match (self, count) {
            (Self::Only, 1) | (Self::FirstOfTwo, 2) => Some(0),
            (Self::SecondOfTwo, 2) => Some(1),
            _ => None,
        }
    }
}

impl SignalFile {
    /// Opens a file. Only a table, a pipe or a packed file is read whole.
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = File::open(path).map_err(unreadable)?;
        if !file.metadata().map_err(unreadable)?.is_file() {
            return Self::from_bytes(&load_stream(file)?);
        }
        match binary_contents(&mut file)? {
            Some(contents) => Ok(Self(Body::Binary(share(file), contents))),
            None => Self::from_bytes(&load(path)?),
        }
    }

    /// Takes a file's bytes, which may be packed with gzip.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let bytes = gzip::unpack(bytes)?;
        let body = match binary_contents(&mut Cursor::new(&bytes))? {
            Some(contents) => Body::Binary(share(Cursor::new(bytes.into_owned())), contents),
            None => Body::Table(text::narrow_numbers(&text::plain(&bytes)?).into_owned()),
        };
        Ok(Self(body))
    }

    /// One of its signals. The `interval` of `options` serves a file that has no rate of its own.
    pub fn signal(&self, choice: Choice<'_>, options: &TableOptions) -> Result<Signal> {
        options.validate()?;
        let (store, contents) = match &self.0 {
            Body::Binary(store, contents) => (store, contents),
            Body::Table(text) => return table::read(text, choice, options),
        };
        let index = contents.index_of(choice)?;
        let Some(rate) = contents.rate.or(options.interval.map(f64::recip)) else {
            let cause = "an array does not say how fast it was sampled";
            let how = "to the time between rows";
            return ask_for("interval", how, cause);
        };
        check_length(contents.length, MAX_SIGNAL_SAMPLES)?;
        let channels = contents.channels.len();
        let mut description = contents.form.clone();
        if channels > 1 {
            description += &format!(", channel {} of {channels}", index + 1);
        }
        let mut warnings = Vec::new();
        if matches!(choice, Choice::Only) && channels > 1 {
            warnings.push(format!(
                "it has {channels} channels, and the first is used; `channel` picks one"
            ));
        }
        let is_other = |interval: f64| (interval * rate - 1.0).abs() > 1e-9;
        if options.interval.is_some_and(is_other) {
            warnings.push(format!(
                "it has its own rate of {rate} Hz, so `interval` does not apply"
            ));
        }
        Ok(Signal {
            store: Arc::clone(store),
            channel: contents.channels[index].clone(),
            rate,
            length: contents.length,
            description,
            warnings,
        })
    }
}

impl Contents {
    fn index_of(&self, choice: Choice<'_>) -> Result<usize> {
        let count = self.channels.len();
        let names = self.channels.iter().map(|channel| channel.name.as_str());
        let has_names = names.clone().any(|name| !name.is_empty());
        let found = match choice {
            Choice::Named(wanted) => {
                let number = wanted.parse().ok().filter(|n| (1..=count).contains(n));
                let by_name = names.clone().position(|name| has_names && name == wanted);
                by_name.or(number.map(|number: usize| number - 1))
            }
            Choice::Only if self.rate.is_some() => Some(0),
            _ => choice.among(count),
        };
        found.ok_or_else(|| {
            let cause = match choice {
                Choice::Named(wanted) => format!("there is no channel {}", quoted(wanted)),
                _ if count == 1 => return one_signal_only(),
                _ => format!("it has {count} channels"),
            };
            let how = if has_names {
                format!("to one of {}", listed(names.map(quoted)))
            } else {
                format!("to a number from 1 to {count}")
            };
            InputError::needs_key(CHANNEL_KEY, &how, cause)
        })
    }
}

/// The channels of a WAV file or an array, or `None` if the file is neither.
fn binary_contents(file: &mut (impl Read + Seek)) -> Result<Option<Contents>> {
    /// Enough for the signature of every form.
    const SIGNATURE_BYTES: u64 = 12;
    let head = read_part(file, 0, SIGNATURE_BYTES)?;
    if wav::recognizes(&head)? {
        wav::contents(file).map(Some)
    } else if npy::recognizes(&head) {
        npy::contents(file).map(Some)
    } else {
        Ok(None)
    }
}

/// Up to `length` bytes from `offset`. There are fewer where the file ends.
fn read_part(file: &mut (impl Read + Seek), offset: u64, length: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length as usize);
    file.seek(SeekFrom::Start(offset)).map_err(unreadable)?;
    file.take(length)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    Ok(bytes)
}

fn share(store: impl Store + 'static) -> SharedStore {
    Arc::new(Mutex::new(Box::new(store)))
}

fn one_signal_only() -> InputError {
    InputError::new(
        "it holds only one signal",
        "give the other as a second file",
    )
}

pub(crate) fn check_length(samples: u64, limit: u64) -> Result<()> {
    if samples == 0 {
        return refuse("it has no samples", "record it again");
    }
    if samples > limit {
        let cause = format!("it has {samples} samples, and the limit is {limit}");
        return refuse(cause, "cut it short, or lower its rate");
    }
    Ok(())
}

/// One channel of evenly spaced samples. A sound file's integers count in its full scale.
#[derive(Clone)]
pub struct Signal {
    store: SharedStore,
    channel: Channel,
    /// The samples in a second.
    pub rate: f64,
    /// The number of samples, which is at least 1.
    pub length: u64,
    /// What was read, for people.
    pub description: String,
    /// Assumptions that would change the result if they were wrong.
    pub warnings: Vec<String>,
}

impl Signal {
    /// A signal in memory.
    pub fn from_samples(samples: &[f64], rate: f64) -> Result<Self> {
        let bytes = samples.iter().flat_map(|sample| sample.to_le_bytes());
        Self::from_floats(bytes.collect(), rate)
    }

    /// The same from little-endian floats of 64 bits.
    pub fn from_floats(bytes: Vec<u8>, rate: f64) -> Result<Self> {
        let encoding = Encoding::little_endian(Kind::Float, size_of::<f64>());
        let length = (bytes.len() / encoding.width) as u64;
        check_length(length, MAX_SIGNAL_SAMPLES)?;
        if !(rate.is_finite() && rate > 0.0) {
            let cause = format!("its rate is {rate}");
            return refuse(cause, "give the samples in a second");
        }
        Ok(Self {
            store: share(Cursor::new(bytes)),
            channel: Channel::interleaved(encoding, 1, 0).remove(0),
            rate,
            length,
            description: "array".to_owned(),
            warnings: Vec::new(),
        })
    }

    /// Its length in seconds.
    pub fn duration(&self) -> f64 {
        self.length as f64 / self.rate
    }

    /// Up to `count` samples from number `start`. There are fewer where the signal ends.
    pub fn read(&self, start: u64, count: usize) -> Result<Vec<f64>> {
        let Channel {
            offset,
            stride,
            encoding,
            ..
        } = self.channel;
        let count = self.length.saturating_sub(start).min(count as u64) as usize;
        let mut samples = Vec::with_capacity(count);
        while samples.len() < count {
            let batch = (count - samples.len()).min(MAX_READ_BYTES.div_ceil(stride));
            let from = offset + (start + samples.len() as u64) * stride as u64;
            let length = (batch - 1) * stride + encoding.width;
            let bytes = {
                let mut store = self.store.lock().unwrap_or_else(PoisonError::into_inner);
                read_part(&mut *store, from, length as u64)?
            };
            if bytes.len() < length {
                return Err(unreadable(io::ErrorKind::UnexpectedEof.into()));
            }
            samples.extend(bytes.chunks(stride).map(|sample| encoding.decode(sample)));
        }
        Ok(samples)
    }
}
