//! The shared secret that admits a participant or a client, and the keys of a run's datagrams.

use std::{
    fmt,
    fs::File,
    io::{ErrorKind, Read, Write},
    path::Path,
};

use chaoslink_proto::Keys;
use rand::{TryRng, rngs::SysRng};
use subtle::ConstantTimeEq;

/// The longest token. It must fit the first message of a connection, and an HTTP header.
const MAX_TOKEN_BYTES: usize = 256;

/// A secret of printable ASCII. It never prints itself.
#[derive(Clone)]
pub struct Token(String);

/// Why a token file cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("token file {0}")]
pub struct TokenError(String);

impl TokenError {
    fn new(path: &Path, cause: impl fmt::Display) -> Self {
        Self(format!("{}: {cause}", path.display()))
    }
}

impl Token {
    /// A fresh token of 128 random bits.
    pub fn random() -> Self {
        Self(format!("{:032x}", u128::from_le_bytes(random_bytes())))
    }

    /// The token in `text`, without the space and byte-order mark that editors put around it.
    pub fn parse(text: &str) -> Option<Self> {
        let token = text.trim_start_matches('\u{feff}').trim();
        let valid = (1..=MAX_TOKEN_BYTES).contains(&token.len())
            && token
                .bytes()
                .all(|byte| byte == b' ' || byte.is_ascii_graphic());
        valid.then(|| Self(token.to_owned()))
    }

    /// Reads a token file, in UTF-8 or in the UTF-16 that Windows PowerShell writes.
    pub fn read(path: &Path) -> Result<Self, TokenError> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| {
                file.take(4 * MAX_TOKEN_BYTES as u64)
                    .read_to_end(&mut bytes)
            })
            .map_err(|error| TokenError::new(path, error))?;
        // A token is ASCII, which UTF-16 writes with a mark first and a zero beside each letter.
        let marked = [b"\xff\xfe", b"\xfe\xff"]
            .iter()
            .find_map(|mark| bytes.strip_prefix(*mark));
        let text = String::from_utf8_lossy(marked.unwrap_or(&bytes)).replace('\0', "");
        Self::parse(&text).ok_or_else(|| {
            let form = format!("it must hold one line of 1 to {MAX_TOKEN_BYTES} ASCII characters");
            TokenError::new(path, form + "; `run` writes one if the file is missing")
        })
    }

    /// Reads a token file, after creating it for its owner alone if it is missing.
    pub fn read_or_create(path: &Path) -> Result<Self, TokenError> {
        if !path.exists() {
            // It appears whole, since a participant may be waiting to read it.
            let folder = path.parent().unwrap_or(Path::new("."));
            let created = tempfile::NamedTempFile::new_in(folder).and_then(|mut draft| {
                writeln!(draft, "{}", Self::random().as_str())?;
                draft
                    .persist_noclobber(path)
                    .map_err(|failure| failure.error)
            });
            match created {
                Ok(_) => tracing::info!("wrote a new token to {}", path.display()),
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                Err(error) => {
                    let cause = format!("cannot create it: {}", error.kind());
                    return Err(TokenError::new(path, cause));
                }
            }
        }
        Self::read(path)
    }

    /// Whether `offered` is this token. The time taken does not tell how near it was.
    pub fn matches(&self, offered: &str) -> bool {
        self.as_str().as_bytes().ct_eq(offered.as_bytes()).into()
    }

    /// The secret itself.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}

/// Fresh keys for one link.
pub fn random_keys(is_local: bool) -> Keys {
    Keys {
        send: random_bytes(),
        expect: random_bytes(),
        is_local,
    }
}

fn random_bytes() -> [u8; 16] {
    let mut bytes = [0; 16];
    SysRng
        .try_fill_bytes(&mut bytes)
        .expect("the operating system has a source of randomness");
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_file_is_created_once_and_differs_from_the_next() {
        let folder = tempfile::tempdir().unwrap();
        let open = |name| Token::read_or_create(&folder.path().join(name)).unwrap();
        let first = open("a");
        assert!(first.matches(open("a").as_str()));
        assert!(!first.matches(open("b").as_str()));
    }

    #[test]
    fn a_file_in_utf_16_holds_the_same_token() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let token = "x".repeat(MAX_TOKEN_BYTES);
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            for text in [format!("\u{feff}{token}\r\n"), token.clone()] {
                let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
                std::fs::write(&file, bytes).unwrap();
                assert!(Token::read(file.path()).unwrap().matches(&token));
            }
        }
    }

    #[test]
    fn an_editor_s_additions_are_ignored_and_an_empty_file_is_no_token() {
        assert!(
            Token::parse("\u{feff}secret\r\n")
                .unwrap()
                .matches("secret")
        );
        for text in ["", " \n", "two\nlines", &"x".repeat(MAX_TOKEN_BYTES + 1)] {
            assert!(Token::parse(text).is_none(), "{text:?}");
        }
    }
}
