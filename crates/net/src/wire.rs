//! Messages over TCP: a four-byte length, then the message.

use std::{io, marker::PhantomData};

use bytes::Bytes;
use chaoslink_proto::codec::{self, DecodeError, MAX_MESSAGE_BYTES};
use futures_util::{SinkExt, StreamExt};
use serde::{Serialize, de::DeserializeOwned};
use tokio::net::{
    TcpStream,
    tcp::{OwnedReadHalf, OwnedWriteHalf},
};
use tokio_util::codec::{FramedRead, FramedWrite, LengthDelimitedCodec, LengthDelimitedCodecError};

/// The longest first message, in either direction. An unknown peer cannot make us hold more.
const MAX_HELLO_BYTES: usize = 1024;

/// Why no message came.
#[derive(Debug, thiserror::Error)]
pub enum WireError {
    /// The other end closed the connection.
    #[error("its connection closed")]
    Closed,
    /// The connection broke.
    #[error("its connection broke: {0}")]
    Broken(io::Error),
    /// The length that it announced is over the limit.
    #[error("it sent an oversized frame, or does not speak the chaoslink protocol")]
    Oversized,
    /// The bytes are not a message.
    #[error(transparent)]
    Garbled(#[from] DecodeError),
}

impl WireError {
    fn from_reading(error: io::Error) -> Self {
        if error
            .get_ref()
            .is_some_and(|inner| inner.is::<LengthDelimitedCodecError>())
        {
            Self::Oversized
        } else if error.kind() == io::ErrorKind::ConnectionReset {
            Self::Closed
        } else {
            Self::Broken(error)
        }
    }
}

/// The two halves of a new connection.
pub fn split<T>(stream: TcpStream) -> (Reader<T>, Writer) {
    // Without this a run only gets slower, so a failure is no reason to stop.
    let _ = stream.set_nodelay(true);
    let codec = |limit| {
        LengthDelimitedCodec::builder()
            .max_frame_length(limit)
            .new_codec()
    };
    let (read, write) = stream.into_split();
    let reader = Reader {
        frames: FramedRead::new(read, codec(MAX_HELLO_BYTES)),
        message: PhantomData,
    };
    let writer = Writer {
        frames: FramedWrite::new(write, codec(MAX_MESSAGE_BYTES)),
    };
    (reader, writer)
}

/// Receives messages of one type.
pub struct Reader<T> {
    frames: FramedRead<OwnedReadHalf, LengthDelimitedCodec>,
    message: PhantomData<fn() -> T>,
}

impl<T: DeserializeOwned> Reader<T> {
    /// The next message. Dropping the future loses nothing.
    pub async fn receive(&mut self) -> Result<T, WireError> {
        let read = self.frames.next().await.ok_or(WireError::Closed)?;
        let frame = read.map_err(WireError::from_reading)?;
        Ok(codec::decode(&frame)?)
    }

    /// Goes on, after the hello, with messages of another type and up to `limit` bytes.
    pub fn admit<U>(mut self, limit: usize) -> Reader<U> {
        self.frames.decoder_mut().set_max_frame_length(limit);
        Reader {
            frames: self.frames,
            message: PhantomData,
        }
    }
}

/// Sends messages.
pub struct Writer {
    frames: FramedWrite<OwnedWriteHalf, LengthDelimitedCodec>,
}

impl Writer {
    /// A message, ready for [`Writer::send`].
    pub fn encode(message: &impl Serialize) -> Bytes {
        let mut bytes = Vec::new();
        codec::encode(message, &mut bytes);
        bytes.into()
    }

    /// Hands the messages to the system, in as few writes as it can.
    pub async fn send(&mut self, messages: impl IntoIterator<Item = Bytes>) -> io::Result<()> {
        for message in messages {
            self.frames.feed(message).await?;
        }
        SinkExt::<Bytes>::flush(&mut self.frames).await
    }
}
