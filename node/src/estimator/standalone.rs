//! The transponder's and the rake's receivers without a node, for a waveform that was recorded.

use chaoslink_model::{Lock, NodeId, RandomStream, StreamId};

use super::{
    rake::first_path_ranging::FirstPathRanging,
    transponder::echo_ranging::{EchoRanging, RangingSettings},
};
use crate::{
    dsp::{SignalScales, Waveform},
    two_way::Receiver,
};

/// The error of the lag that a lock vouches for, in correlation times: a thirtieth of a cycle.
const TOLERANCE_TC: f64 = 0.2;

/// How fast two stretches of a waveform that look alike are taken to part, in a correlation time.
/// It is about that of Rössler's system, which is slow to do so.
const EXPONENT_PER_TC: f64 = 0.1;

/// The white noise that the transponder is given, over the waveform's root mean square. It judges a
/// misfit against the white noise that it hears, and an oversampled recording has none. Only a
/// twentieth of this falls in the band. Found by trial.
const DITHER_SHARE: f64 = 0.3;

/// The estimators whose receiver can time any waveform.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReceiverKind {
    /// For one path.
    Transponder,
    /// For the first of many.
    Rake,
}

/// Times a heard waveform against a sent one, a sample of each at a time.
pub struct StandaloneReceiver {
    ranging: Ranging,
    /// The length of a sample in correlation times, which are the receiver's time unit.
    step: f64,
    /// The standard deviation of the transponder's dither.
    dither: f64,
    random: RandomStream,
}

enum Ranging {
    Transponder(Box<EchoRanging>),
    Rake(Box<FirstPathRanging>),
}

/// What a receiver believes. Times are in samples.
#[derive(Clone, Copy, Debug)]
pub struct LagEstimate {
    /// By how much the heard waveform lags the sent one.
    pub lag: f64,
    /// The standard error of that.
    pub standard_error: f64,
    /// The heard waveform over the sent one, or 0 without a track.
    pub gain: f64,
    /// Whether the lag can be used.
    pub lock: Lock,
}

impl StandaloneReceiver {
    /// A receiver for a waveform of which `excerpt` is a typical part.
    pub fn new(kind: ReceiverKind, excerpt: &[f64]) -> Self {
        let step = SignalScales::of_samples(excerpt, 1.0)
            .correlation_time
            .recip();
        let settings = RangingSettings {
            scales: SignalScales::of_samples(excerpt, step),
            step,
            exponent: EXPONENT_PER_TC,
            tolerance: TOLERANCE_TC,
            first_guess: 0.0,
        };
        let ranging = match kind {
            ReceiverKind::Transponder => Ranging::Transponder(Box::new(EchoRanging::new(
                settings,
                Waveform::new(step, 0.0),
            ))),
            ReceiverKind::Rake => Ranging::Rake(Box::new(FirstPathRanging::new(settings, 0.0))),
        };
        Self {
            ranging,
            step,
            dither: DITHER_SHARE * settings.scales.power.sqrt(),
            random: RandomStream::new(0, StreamId::Noise, NodeId::One),
        }
    }

    /// Takes the next sample of each waveform.
    pub fn step(&mut self, sent: f64, heard: f64) {
        match &mut self.ranging {
            Ranging::Transponder(ranging) => {
                let [draw, _] = self.random.normal_pair();
                ranging.step(sent, Some(heard + self.dither * draw))
            }
            Ranging::Rake(ranging) => ranging.step(sent, Some(heard)),
        };
    }

    /// What it believes after the last sample.
    pub fn estimate(&self) -> LagEstimate {
        let (estimate, gain, lock) = match &self.ranging {
            Ranging::Transponder(ranging) => (ranging.estimate(), ranging.gain(), ranging.lock()),
            Ranging::Rake(ranging) => (ranging.estimate(0.0), ranging.gain(0.0), ranging.lock()),
        };
        LagEstimate {
            lag: estimate.round_trip / self.step,
            standard_error: estimate.variance.sqrt() / self.step,
            gain: gain.unwrap_or(0.0),
            lock,
        }
    }
}
