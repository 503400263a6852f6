//! Decides the lock state, and detects bursts out of synchronization.

use chaoslink_model::Lock;

use super::{Correlation, CorrelationSums, SignalScales, tuning::lock_detector::*};

/// How good an estimator judges its own estimate to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EstimateQuality {
    /// Good enough to gain lock.
    Good,
    /// Good enough to keep a lock, but not to gain one.
    Fair,
    /// Too poor for a lock.
    Bad,
}

impl EstimateQuality {
    /// The quality of an estimate that may be off by `error`, when `limit` is acceptable.
    pub(crate) fn of(error: f64, limit: f64) -> Self {
        match error / limit {
            ..GOOD_ERROR_SHARE => Self::Good,
            ..1.0 => Self::Fair,
            _ => Self::Bad,
        }
    }
}

/// Judges the link from each output of the correlator.
#[derive(Clone, Debug)]
pub(crate) struct LockDetector {
    lock: Lock,
    /// The variance of the oscillator's output.
    power: f64,
    /// The silent ticks in a row that make an outage.
    outage_ticks: u64,
    /// The ticks since anything was heard.
    silent_ticks: u64,
    /// The integration times for which the node has been synchronized with a good estimate.
    good_for: f64,
    /// The integration times for which it has been synchronized since the last burst began.
    calm_for: f64,
}

impl LockDetector {
    pub(crate) fn new(scales: &SignalScales, step: f64) -> Self {
        Self {
            lock: Lock::Acquiring,
            power: scales.power,
            outage_ticks: (OUTAGE_TI * scales.integration_time / step) as u64,
            silent_ticks: 0,
            good_for: 0.0,
            calm_for: 0.0,
        }
    }

    pub(crate) fn lock(&self) -> Lock {
        self.lock
    }

    /// Notes whether a tick was heard. Returns whether an outage begins with it.
    #[inline(always)]
    pub(crate) fn note_tick(&mut self, heard: bool) -> bool {
        self.silent_ticks = if heard { 0 } else { self.silent_ticks + 1 };
        let begins = self.silent_ticks == self.outage_ticks;
        if begins {
            // Drifting apart while there is no coupling is not a burst.
            self.calm_for = 0.0;
            if self.lock == Lock::Locked {
                self.lock = Lock::Holding;
            }
        }
        begins
    }

    /// Takes an output and the quality of the estimate after it. Returns whether a burst began.
    pub(crate) fn update(&mut self, correlation: &Correlation, quality: EstimateQuality) -> bool {
        let misfit_share = |sums: &CorrelationSums| sums.misfit() / (sums.count * self.power);
        let latest_misfit = misfit_share(&correlation.latest);
        let recent_misfit = misfit_share(&correlation.recent);
        let calm = recent_misfit < SYNCHRONIZED_MISFIT
            && latest_misfit < BURST_MISFIT
            && is_decisive(correlation);
        let duration = correlation.duration.min(1.0);
        let good = calm && quality == EstimateQuality::Good;
        self.good_for = if good { self.good_for + duration } else { 0.0 };
        if !calm || quality == EstimateQuality::Bad {
            self.lose();
        } else if self.good_for >= CONFIRMATION_TI || self.lock == Lock::Holding {
            self.lock = Lock::Locked;
        }
        let burst = latest_misfit >= BURST_MISFIT && self.calm_for >= CONFIRMATION_TI;
        if latest_misfit >= BURST_MISFIT {
            self.calm_for = 0.0;
        } else if calm {
            self.calm_for += duration;
        }
        burst
    }

    /// Gives up the lock, if there was one.
    pub(crate) fn lose(&mut self) {
        self.good_for = 0.0;
        if self.lock != Lock::Acquiring {
            self.lock = Lock::Lost;
        }
    }
}

/// Whether the noise is low enough that a missing signal would show as misfit.
fn is_decisive(correlation: &Correlation) -> bool {
    correlation.recent.noise_margin() < MAX_NOISE_MARGIN_SHARE * correlation.recent.output_energy
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::{SINE, STEP, outputs};

    fn states(
        detector: &mut LockDetector,
        gain: f64,
        quality: EstimateQuality,
    ) -> Vec<(Lock, bool)> {
        let update = |output| {
            let burst = detector.update(&output, quality);
            (detector.lock(), burst)
        };
        outputs(gain, 0.0, 0.0, 1.0).take(8).map(update).collect()
    }

    #[test]
    fn lock_takes_five_integration_times_of_a_good_estimate_within_a_tenth_of_the_signal() {
        let locked_at = |gain, quality| {
            let states = states(&mut LockDetector::new(&SINE, STEP), gain, quality);
            states.iter().position(|&(lock, _)| lock == Lock::Locked)
        };
        assert_eq!(locked_at(1.05, EstimateQuality::Good), Some(4));
        assert_eq!(locked_at(1.15, EstimateQuality::Good), None);
        assert_eq!(locked_at(1.0, EstimateQuality::Fair), None);
    }

    #[test]
    fn silence_holds_a_lock_and_a_large_error_is_one_burst() {
        let detector = &mut LockDetector::new(&SINE, STEP);
        states(detector, 1.0, EstimateQuality::Good);
        assert_eq!((1..=1000).find(|_| detector.note_tick(false)), Some(400));
        assert_eq!(detector.lock(), Lock::Holding);
        assert_eq!(
            states(detector, 1.0, EstimateQuality::Fair)[0],
            (Lock::Locked, false)
        );
        assert_eq!(
            states(detector, 1.5, EstimateQuality::Good)[..2],
            [(Lock::Lost, true), (Lock::Lost, false)]
        );
    }
}
