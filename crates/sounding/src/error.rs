//! Why there is no probe or estimate, and why an estimate has no lock.

use chaoslink_inputs::InputError;
use chaoslink_lab::LabError;
use chaoslink_record::RecordError;

/// Why the work could not be done. The message names the cause and, where there is one, the remedy.
#[derive(Debug, thiserror::Error)]
pub enum SoundingError {
    /// What was asked for is wrong.
    #[error("{0}")]
    Input(String),
    /// The host could not do it.
    #[error("{0}")]
    Failed(String),
    /// The caller asked for a stop.
    #[error("it was interrupted")]
    Interrupted,
}

impl From<InputError> for SoundingError {
    fn from(error: InputError) -> Self {
        Self::Failed(format!("a recording {}", error.cause))
    }
}

impl From<RecordError> for SoundingError {
    fn from(error: RecordError) -> Self {
        Self::Failed(error.to_string())
    }
}

impl From<LabError> for SoundingError {
    fn from(error: LabError) -> Self {
        Self::Failed(error.to_string())
    }
}

/// Why no row of an estimate is locked.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum NoLock {
    /// The sent signal never changes, or hardly.
    #[error("the sent signal is silent; give the file that was played")]
    SentSilent,
    /// The same for the heard one.
    #[error("the heard signal is silent; check the microphone, its level and the channel")]
    HeardSilent,
    /// The sent signal matches itself after a short time.
    #[error(
        "the sent signal is a tone, or repeats so soon that its delay is ambiguous; send one that \
         does not, such as that of `chaoslink probe`"
    )]
    Tone,
    /// The sent signal is over within a frame or two.
    #[error(
        "the sent signal is one short pulse, which is too little to learn a response from; send a \
         longer one, such as that of `chaoslink probe`"
    )]
    Pulse,
    /// No part of one signal was found in the other.
    #[error(
        "the two signals are unrelated, or what was sent is too faint in what was heard; check \
         that the files belong together, that each has its true rate, and that a moving microphone \
         rests for a moment"
    )]
    Unrelated,
    /// The signal was found, but no window shows it clearly.
    #[error(
        "what was sent is too faint in what was heard, or unrelated to it; play it louder, or give \
         a longer --every"
    )]
    Faint,
    /// This share of the heard samples lies at the end of the recorder's range.
    #[error(
        "the heard signal is heavily clipped, in {:.0}% of its samples; lower the recording level",
        100.0 * .0
    )]
    Clipped(f64),
    /// The heard signal is the cause of the sent one.
    #[error(
        "the two signals seem swapped, as the heard one comes before the sent one; give what was \
         sent first"
    )]
    Swapped,
    /// The signal is there, but this receiver of the emulator's does not hold it.
    #[error(
        "the {0} did not lock, though the signal is there; the default estimator copes with \
         ringing and reverberation"
    )]
    Receiver(&'static str),
}
