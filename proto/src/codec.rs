//! The envelope of every message, on UDP and TCP: magic bytes, a version, then bincode.

use bincode::config;
use serde::{Serialize, de::DeserializeOwned};

/// The first bytes of every message.
const MAGIC: [u8; 4] = *b"CHLK";

/// The version of the wire protocol. Both ends must have the same.
pub const VERSION: u8 = 5;

/// The largest message of any kind. Settings that carry measured traces are the large ones.
pub const MAX_MESSAGE_BYTES: usize = 1 << 30;

/// Why bytes are not a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    /// They come from another program, or from another run.
    #[error("it does not speak the chaoslink protocol")]
    Foreign,
    /// They come from another release.
    #[error("it speaks protocol version {0} and this program speaks version {VERSION}")]
    Version(u8),
    /// They are cut short, too long or out of range.
    #[error("its message is malformed")]
    Malformed,
}

/// Replaces the contents of `bytes` with `message`.
pub fn encode<T: Serialize>(message: &T, bytes: &mut Vec<u8>) {
    bytes.clear();
    bytes.extend(MAGIC);
    bytes.push(VERSION);
    bincode::serde::encode_into_std_write(message, bytes, config::standard())
        .expect("wire types are plain data, and writing to a vector cannot fail");
}

/// Reads one message that fills `bytes` exactly.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, DecodeError> {
    let body = match bytes.strip_prefix(&MAGIC).ok_or(DecodeError::Foreign)? {
        [VERSION, body @ ..] => body,
        [other, ..] => return Err(DecodeError::Version(*other)),
        [] => return Err(DecodeError::Malformed),
    };
    // Without a limit, a corrupt length would be allocated before it is found out.
    let config = config::standard().with_limit::<MAX_MESSAGE_BYTES>();
    match bincode::serde::decode_from_slice(body, config) {
        Ok((message, used)) if used == body.len() => Ok(message),
        _ => Err(DecodeError::Malformed),
    }
}
