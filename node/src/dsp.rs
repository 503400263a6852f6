//! The signal-processing blocks that estimators are built from, one to a file.
//!
//! They count time in the oscillator's own [`SignalScales`], so one tuning suits any oscillator.
//! A `duration` is in integration times.

mod change_detector;
mod correlation_sums;
mod correlator;
mod cross_correlation;
mod decimator;
mod delay_track;
mod filter_bank;
mod gain_control;
mod kalman;
mod least_squares;
mod lock_detector;
mod ranges;
mod scales;
mod search;
mod squelch;
#[cfg(test)]
pub(crate) mod tests;
mod tuning;
mod waveform;

pub(crate) use self::{
    change_detector::ChangeDetector,
    correlation_sums::CorrelationSums,
    correlator::{Correlation, Correlator},
    cross_correlation::CrossCorrelator,
    decimator::{Block, Decimator},
    delay_track::{DelayMotion, DelayTrack},
    filter_bank::{FilterBank, Kinematics, MotionModel, ProcessModel},
    gain_control::GainControl,
    kalman::Measurement,
    least_squares::LeastSquares,
    lock_detector::{EstimateQuality, LockDetector},
    ranges::{DelayRange, Extent},
    scales::SignalScales,
    search::{Search, SearchMatch},
    squelch::Squelch,
    waveform::{Reference, Waveform, WaveformPoint},
};
