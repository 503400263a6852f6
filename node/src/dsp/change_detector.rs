//! Detects a sudden change of the link at its first sample.
//!
//! Driven by the wrong signal, the oscillators would part at once. Left alone, they stay in step
//! for many cycles, so a search can read the new delay and amplitude straight off.

use super::{Correlation, SignalScales, tuning::change_detector::*};

/// Watches the error of a calm link for a sample that noise cannot explain.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ChangeDetector {
    /// The link has been calm for `calm_for` integration times, too few to arm the detector.
    Disarmed { calm_for: f64 },
    /// An error beyond `threshold` triggers the detector.
    Armed { threshold: f64 },
    /// The detector was triggered `waited` time units ago.
    Waiting { waited: f64 },
}

impl Default for ChangeDetector {
    fn default() -> Self {
        Self::Disarmed { calm_for: 0.0 }
    }
}

impl ChangeDetector {
    /// Sets the threshold just beyond the errors of late, if they have been small.
    pub(crate) fn update(&mut self, scales: &SignalScales, correlation: &Correlation) {
        let Correlation {
            recent, duration, ..
        } = correlation;
        let rms_error = (recent.error_energy / recent.count).sqrt();
        let wanted = TRIGGER_SIGMAS * rms_error + TRIGGER_FLOOR * scales.power.sqrt();
        *self = match *self {
            Self::Waiting { .. } => return,
            _ if recent.misfit_share(scales) > CALM_MISFIT => Self::default(),
            Self::Disarmed { calm_for } if calm_for < ARMING_TI => Self::Disarmed {
                calm_for: calm_for + duration,
            },
            Self::Disarmed { .. } => Self::Armed { threshold: wanted },
            Self::Armed { threshold } => {
                let highest = threshold * (1.0 + MAX_THRESHOLD_RISE * duration);
                Self::Armed {
                    threshold: wanted.min(highest),
                }
            }
        };
    }

    /// Takes one sample's error. Returns whether it triggered the detector, which begins a wait.
    #[inline(always)]
    pub(crate) fn is_triggered_by(&mut self, error: f64) -> bool {
        let triggered = matches!(*self, Self::Armed { threshold } if error.abs() > threshold);
        if triggered {
            *self = Self::Waiting { waited: 0.0 };
        }
        triggered
    }

    #[inline(always)]
    pub(crate) fn is_waiting(&self) -> bool {
        matches!(self, Self::Waiting { .. })
    }

    /// Lets `time` pass. When a wait ends, returns how much of the past surely follows the change.
    #[inline(always)]
    pub(crate) fn advance(&mut self, time: f64, scales: &SignalScales) -> Option<f64> {
        let Self::Waiting { waited } = self else {
            return None;
        };
        *waited += time;
        let window = *waited - GUARD_TC * scales.correlation_time;
        (*waited >= WAIT_TI * scales.integration_time).then(|| {
            *self = Self::default();
            window
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::{SINE, assert_near, outputs};

    fn after(gain: f64) -> ChangeDetector {
        let mut detector = ChangeDetector::default();
        outputs(gain, 0.0, 0.1, 2.0)
            .take(20)
            .for_each(|output| detector.update(&SINE, &output));
        detector
    }

    #[test]
    fn a_calm_link_arms_it_at_six_deviations_and_a_margin() {
        let ChangeDetector::Armed { threshold } = after(1.0) else {
            panic!("it is not armed")
        };
        assert_near(threshold, 6.0 * 0.1 + 0.05 * 0.5_f64.sqrt(), 0.04);
        assert!(!after(1.0).is_triggered_by(0.5) && !after(1.3).is_triggered_by(9.0));
    }

    #[test]
    fn a_change_is_followed_by_a_wait_of_two_integration_times() {
        let mut detector = after(1.0);
        assert!(detector.is_triggered_by(-0.8));
        assert_eq!(
            [3.0, 1.0].map(|time| detector.advance(time, &SINE)),
            [None, Some(3.7)]
        );
        assert!(!detector.is_waiting());
    }
}
