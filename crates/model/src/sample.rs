//! What crosses the link at each tick.

use serde::{Deserialize, Serialize};

/// The two signals of one tick: as sent, or r and q as received.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    /// The oscillator's output.
    pub signal: f64,
    /// The sender's delay estimate or, from a transponder, what it hears.
    pub second: f64,
}

impl Sample {
    /// Whether both signals are numbers.
    pub fn is_finite(self) -> bool {
        self.signal.is_finite() && self.second.is_finite()
    }

    /// `self + gain · other`.
    #[inline]
    pub fn plus(self, gain: f64, other: Self) -> Self {
        Self {
            signal: self.signal + gain * other.signal,
            second: self.second + gain * other.second,
        }
    }

    /// The weighted sum of four samples: one cubic interpolation of both signals.
    #[inline]
    pub fn blend([a, b, c, d]: [Self; 4], w: [f64; 4]) -> Self {
        Self {
            signal: (w[0] * a.signal + w[1] * b.signal) + (w[2] * c.signal + w[3] * d.signal),
            second: (w[0] * a.second + w[1] * b.second) + (w[2] * c.second + w[3] * d.second),
        }
    }
}

/// What a node sent and heard at one tick.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Exchange {
    /// Nothing, while the node is absent.
    pub sent: Option<Sample>,
    /// Nothing, if it was erased.
    pub heard: Option<Sample>,
}

impl Exchange {
    /// A tick of a node whose process is gone.
    pub const ABSENT: Self = Self {
        sent: None,
        heard: None,
    };

    /// A tick of a node that is there.
    pub fn new(sent: Sample, heard: Option<Sample>) -> Self {
        Self {
            sent: Some(sent),
            heard,
        }
    }
}

/// One tick of a stream.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Slot {
    /// The signals.
    Heard(Sample),
    /// Erased by the emulated channel. The scenario and its seed decide this.
    Erased,
    /// Given up on, because the host did not deliver it in time. A replay needs a record of this.
    Missed,
}

impl Slot {
    /// The signals, if there are any.
    #[inline]
    pub fn sample(self) -> Option<Sample> {
        match self {
            Self::Heard(sample) => Some(sample),
            Self::Erased | Self::Missed => None,
        }
    }
}
