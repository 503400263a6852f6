//! A sine of amplitude 1 and one radian a time unit, for which every block has a closed form.

use chaoslink_model::{NodeId, RandomStream, Sample, StreamId};

use super::{Correlation, Correlator, Extent, SignalScales};
use crate::history::PastSignals;

pub(crate) const STEP: f64 = 0.01;

pub(crate) const SINE: SignalScales = SignalScales {
    power: 0.5,
    square: 0.5,
    slope_power: 0.5,
    range: Extent {
        low: -1.0,
        high: 1.0,
    },
    correlation_time: 1.0,
    integration_time: 2.0,
    drive_gain: 1.0,
    forced: false,
};

/// The correlator's outputs, each `duration` long, for `gain`·sin(t + `shift`) plus noise.
pub(crate) fn outputs(
    gain: f64,
    shift: f64,
    noise: f64,
    duration: f64,
) -> impl Iterator<Item = Correlation> {
    let mut correlator = Correlator::new(&SINE, STEP, duration);
    let mut random = RandomStream::new(1, StreamId::Noise, NodeId::One);
    (1..).filter_map(move |tick| {
        let t = f64::from(tick) * STEP;
        let [draw, _] = random.normal_pair();
        let heard = Sample {
            signal: gain * libm::sin(t + shift) + noise * draw,
            second: 0.0,
        };
        let own = PastSignals {
            output: libm::sin(t),
            slope: libm::cos(t),
            estimate: 0.0,
        };
        correlator.add(0.3, 1.0, heard, own)
    })
}

#[track_caller]
pub(crate) fn assert_near(actual: f64, expected: f64, within: f64) {
    assert!(
        (actual - expected).abs() <= within,
        "{actual} is not within {within} of {expected}"
    );
}
