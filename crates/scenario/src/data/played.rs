//! What a record keeps of each reading of a data file, so that a replay needs no reader.

use std::{path::Path, sync::Arc};

use chaoslink_inputs::{Capacity, InputError, Response, Trace, Track};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// Enough for the most rows that a reader gives, each with all its digits.
const MAX_BYTES: u64 = 4 << 30;

/// The keys that decide how a file is read, with times in seconds. Stored records have them, so a
/// key that is not set must never appear here.
pub(crate) type ReadingKeys = Map<String, Value>;

/// The reading key that says what a trace was read for. Records of release 0.3.0 lack it.
pub(crate) const WANTED: &str = "wanted";

/// Whether two readings differ at most in what they were read for.
fn are_alike(one: &ReadingKeys, other: &ReadingKeys) -> bool {
    let is_compared = |(key, _): &(&String, &Value)| *key != WANTED;
    one.iter().filter(is_compared).count() == other.iter().filter(is_compared).count()
        && one
            .iter()
            .filter(is_compared)
            .all(|(key, value)| other.get(key) == Some(value))
}

/// One reading, as its file in a record spells it.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Played {
    pub(crate) keys: ReadingKeys,
    /// The length of the data file, by which a later change to that may show.
    pub(crate) file_bytes: usize,
    pub(crate) values: PlayedValues,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum PlayedValues {
    Trace(Arc<Trace>),
    Track(Arc<Track>),
    Response(Arc<Response>),
    Capacity(Arc<Capacity>),
}

/// What a reader gives, and so one variant of [`PlayedValues`].
pub(crate) trait Playable: Sized {
    fn wrap(self: Arc<Self>) -> PlayedValues;

    /// The `values`, if they are of this kind.
    fn within(values: &PlayedValues) -> Option<Arc<Self>>;
}

macro_rules! readings {
    ($($kind:ident),+) => {
        $(impl Playable for $kind {
            fn wrap(self: Arc<Self>) -> PlayedValues {
                PlayedValues::$kind(self)
            }

            fn within(values: &PlayedValues) -> Option<Arc<Self>> {
                if let PlayedValues::$kind(it) = values { Some(Arc::clone(it)) } else { None }
            }
        })+

        impl PlayedValues {
            fn are_sound(&self) -> bool {
                match self {
                    $(Self::$kind(it) => it.is_sound(),)+
                }
            }
        }
    };
}

readings!(Trace, Track, Response, Capacity);

/// The name, or the path, under which a record keeps a file's reading of this `number`, from 1.
pub(crate) fn name(file: &str, number: usize) -> String {
    match number {
        1 => format!("{file}.played.json"),
        _ => format!("{file}.played-{number}.json"),
    }
}

impl Played {
    pub(crate) fn load(path: &Path) -> Result<Self, InputError> {
        let damaged = |cause: String| InputError {
            line: None,
            cause: format!("{} is damaged: {cause}", path.display()),
            remedy: "restore it, or remove it to have the data file read anew".to_owned(),
            key: None,
        };
        let bytes = chaoslink_inputs::load_at_most(path, MAX_BYTES);
        let bytes = bytes.map_err(|error| damaged(error.cause))?;
        let played: Self =
            serde_json::from_slice(&bytes).map_err(|error| damaged(error.to_string()))?;
        if !played.values.are_sound() {
            return Err(damaged("its values are missing or out of order".to_owned()));
        }
        Ok(played)
    }

    /// Whether it is the reading that `keys` ask for.
    pub(crate) fn answers(&self, keys: &ReadingKeys) -> bool {
        self.keys == *keys || !self.keys.contains_key(WANTED) && are_alike(&self.keys, keys)
    }

    /// Whether it only gives the values of an `earlier` reading to another key.
    pub(crate) fn repeats(&self, earlier: &Self) -> bool {
        are_alike(&self.keys, &earlier.keys) && self.numbers() == earlier.numbers()
    }

    /// The bytes of its values alone.
    pub(crate) fn numbers(&self) -> Vec<u8> {
        let mut numbers = Vec::new();
        match &self.values {
            PlayedValues::Trace(trace) => {
                for direction in [Some(trace), trace.reverse.as_ref()].into_iter().flatten() {
                    numbers.extend(&direction.times);
                    numbers.extend(&direction.values);
                    numbers.extend(direction.gaps.as_flattened());
                }
            }
            PlayedValues::Track(track) => {
                for &(time, position) in track.fixes() {
                    numbers.push(time);
                    numbers.extend(position);
                }
            }
            PlayedValues::Response(response) => numbers.extend(response.paths.as_flattened()),
            PlayedValues::Capacity(capacity) => {
                numbers.extend(capacity.steps.iter().flat_map(|&(from, rate)| [from, rate]));
            }
        }
        numbers.into_iter().flat_map(f64::to_le_bytes).collect()
    }

    pub(crate) fn to_json(&self) -> Vec<u8> {
        let mut json = serde_json::to_vec(self).expect("its keys are texts");
        json.push(b'\n');
        json
    }
}
