//! Measures the delay between oscillators that have no clock to follow.
//!
//! They take up any lag that fits their estimates, so timing shows only the mean of the two.
//! The peer's estimate supplies the difference.

use chaoslink_model::Lock;

use super::{
    Blocks,
    disagreement::Disagreement,
    tuning::{autonomous::*, common::MISFIT_AS_NOISE},
};
use crate::{
    coupled::Estimates,
    dsp::{Correlation, DelayRange, DelayTrack, Measurement},
    history::History,
};

/// The state of the measurement. Its times are in integration times.
pub(super) struct Autonomous {
    /// The time since the start or the last jump.
    age: f64,
    /// The time since the oscillators were last close enough to measure by.
    since_synchrony: f64,
    /// The time since they were last fully synchronized.
    since_success: f64,
    /// The time since the last search.
    since_search: f64,
    /// The time that is left of [`AMPLITUDE_HOLD_TI`].
    amplitude_hold: f64,
    /// The last delay that was locked, or the first guess before any lock.
    last_locked_delay: f64,
    /// Whether the next timeout starts over from that delay. Timeouts alternate between it and 0.
    retries_last_locked: bool,
    disagreement: Disagreement,
    /// How far the square of recent innovations exceeds what noise explains.
    excess_innovation: f64,
}

impl Autonomous {
    pub(super) fn new(first_guess: f64) -> Self {
        Self {
            age: -FIRST_MEASUREMENT_WAIT_TI,
            since_synchrony: 0.0,
            since_success: 0.0,
            since_search: -FIRST_SEARCH_WAIT_TI,
            amplitude_hold: 0.0,
            last_locked_delay: first_guess,
            retries_last_locked: false,
            disagreement: Disagreement::default(),
            excess_innovation: 0.0,
        }
    }

    pub(super) fn restart(&mut self) {
        *self = Self {
            age: 0.0,
            since_search: 0.0,
            ..Self::new(self.last_locked_delay)
        };
    }

    /// Takes a correlation. Returns whether the oscillators were close enough to measure by.
    pub(super) fn update(
        &mut self,
        blocks: &mut Blocks,
        now: &mut Estimates,
        correlation: &Correlation,
        history: &History,
        lock: Lock,
    ) -> bool {
        let duration = correlation.duration.min(MAX_DURATION_TI);
        let recent = &correlation.recent;
        let misfit = recent.misfit_share(&blocks.scales);
        let disturbed = recent.unexplained() > DISTURBED_MISFIT * recent.output_energy;
        if lock == Lock::Locked {
            self.amplitude_hold = AMPLITUDE_HOLD_TI;
            self.last_locked_delay = now.delay;
        } else if disturbed {
            self.amplitude_hold -= duration;
        }
        self.age += duration;
        self.since_success = if misfit < SYNCHRONIZED_MISFIT {
            0.0
        } else {
            self.since_success + duration
        };

        let limit = if blocks.track.is_some() {
            RELEASE_MISFIT
        } else {
            CAPTURE_MISFIT
        };
        let is_close = misfit < limit && self.age > 0.0;
        if is_close {
            self.since_synchrony = 0.0;
            self.measure(blocks, now, correlation);
            if misfit < 3.0 * SYNCHRONIZED_MISFIT {
                blocks.gain_control.synchronized();
            }
            if disturbed && self.amplitude_hold > 0.0 {
                blocks.gain_control.hold();
            } else {
                blocks
                    .gain_control
                    .follow(&mut now.amplitude, correlation, blocks.coupling);
            }
        } else {
            self.since_synchrony += duration;
            let dead_band = if self.amplitude_hold > 0.0 {
                HELD_DEAD_BAND
            } else {
                1.0
            };
            let was_corrected =
                blocks
                    .gain_control
                    .regulate(&mut now.amplitude, correlation, dead_band);
            if was_corrected || self.since_synchrony > MAX_COAST_TI {
                blocks.track = None;
            }
            self.acquire(blocks, now, correlation, history);
        }

        self.limit_search(blocks, now, correlation);
        is_close
    }

    /// Keeps a search that goes wrong from driving the oscillator off its attractor.
    fn limit_search(
        &mut self,
        blocks: &mut Blocks,
        now: &mut Estimates,
        correlation: &Correlation,
    ) {
        let allowed = blocks.scales.range_widened(OFF_ATTRACTOR_MARGIN);
        let seen = correlation.own_range;
        let off_attractor = seen.low < allowed.low || seen.high > allowed.high;
        if off_attractor || self.since_success > SEARCH_TIMEOUT_TI {
            if off_attractor {
                now.delay = 0.0;
            } else {
                now.delay = if self.retries_last_locked {
                    self.last_locked_delay
                } else {
                    0.0
                };
                self.retries_last_locked = !self.retries_last_locked;
            }
            blocks.track = None;
            self.since_success = 0.0;
        }
        if blocks.track.is_none() {
            let drive_gain = blocks.coupling * blocks.scales.drive_gain;
            now.delay = now
                .delay
                .min(MAX_COUPLING_TIMES_DELAY / drive_gain.max(f64::MIN_POSITIVE));
        }
    }

    /// Moves towards where the node's past best matches the signal, and towards the peer.
    fn acquire(
        &mut self,
        Blocks {
            scales,
            search,
            track,
            ..
        }: &Blocks,
        now: &mut Estimates,
        correlation: &Correlation,
        history: &History,
    ) {
        self.since_search += correlation.duration;
        if track.is_some() || self.since_search < 1.0 {
            return;
        }
        self.since_search = 0.0;
        let integration_time = scales.integration_time;
        let correlation_time = scales.correlation_time;
        let delays = DelayRange {
            shortest: now.delay - SEARCH_BELOW_TI * integration_time,
            longest: now.delay + SEARCH_ABOVE_TI * integration_time,
        };
        if let Some(found) = search.best(history, SEARCH_WINDOW_TI * integration_time, delays) {
            let gap = correlation
                .latest
                .disagreement()
                .clamp(-correlation_time, correlation_time);
            let step = SEARCH_GAIN * (found.delay - now.delay + 0.5 * gap);
            // A match that explains under half of the energy moves nothing.
            let trust = (1.0 - 2.0 * found.residual).max(0.0);
            now.delay += trust * step.min(MAX_SEARCH_RISE_TC * correlation_time);
        }
    }

    /// Gives the track this output's timing.
    fn measure(&mut self, blocks: &mut Blocks, now: &Estimates, correlation: &Correlation) {
        let Blocks {
            scales,
            tolerance,
            squelch,
            track,
            bias_variance,
            ..
        } = blocks;
        let track = track.get_or_insert_with(|| DelayTrack::new(scales, now.delay, &DELAY_MODEL));
        let Correlation {
            latest,
            recent,
            age,
            ..
        } = correlation;
        let noise = squelch.noise();

        self.disagreement.update(correlation, noise);
        let weight = if self.age < STALE_PEER_ESTIMATE_TI {
            0.0
        } else {
            self.disagreement.weight()
        };
        let value = correlation.delay - latest.error_by_slope / latest.slope_energy
            + weight * latest.disagreement();

        // Anything in e but a shift disturbs the timing. The noise of q counts twice, since it
        // also comes back in the peer's estimate.
        let gain = recent.fit().gain;
        let unexplained = recent.unexplained() / recent.count;
        let distortion = unexplained * latest.count + gain * gain * latest.output_energy;
        let timing_variance = (noise + MISFIT_AS_NOISE * distortion) / latest.slope_energy;
        let disagreement_variance = 2.0 * weight * weight * noise / latest.count;
        let variance = timing_variance + disagreement_variance;
        let innovation = track.innovation(value, *age);
        track.correct(Measurement {
            value,
            variance,
            age: *age,
        });

        // Innovations beyond what noise explains show an error that the track does not know of.
        let excess = (innovation * innovation - EXPECTED_INNOVATION_VARIANCES * variance)
            .min(MAX_EXCESS * *tolerance * *tolerance);
        // An interval with under a quarter of the recent Σẏ², a usual share, counts for less.
        let weight_by_slope = (4.0 * latest.slope_energy / recent.slope_energy).min(1.0);
        let share = (correlation.duration / EXCESS_MEMORY_TI).min(1.0) * weight_by_slope;
        let least_excess = -MAX_EXCESS * variance.min(*tolerance * *tolerance);
        self.excess_innovation += share * (excess - self.excess_innovation);
        self.excess_innovation = self.excess_innovation.max(least_excess);

        let mismatch = MISMATCH_WEIGHT * unexplained / scales.slope_power;
        *bias_variance = self.disagreement.added_variance()
            + 0.25 * recent.rounding()
            + mismatch
            + EXCESS_WEIGHT * self.excess_innovation.max(0.0);
    }
}
