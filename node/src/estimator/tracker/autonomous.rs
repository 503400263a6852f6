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
    dsp::{Correlation, DelayTrack, Measurement},
    history::History,
};

pub(super) struct Autonomous {
    /// The integration times since the start or the last jump, and since each of these.
    age: f64,
    since_synchrony: f64,
    since_success: f64,
    since_search: f64,
    /// What is left of [`AMPLITUDE_HOLD`].
    amplitude_hold: f64,
    /// Where to start over, in turn: from no delay, and from the last one that was locked.
    fallbacks: [f64; 2],
    turn: usize,
    disagreement: Disagreement,
    /// How far the square of recent innovations exceeds what noise explains.
    excess_innovation: f64,
}

impl Autonomous {
    pub(super) fn new(first_guess: f64) -> Self {
        Self {
            age: -START_UP[0],
            since_synchrony: 0.0,
            since_success: 0.0,
            since_search: -START_UP[1],
            amplitude_hold: 0.0,
            fallbacks: [0.0, first_guess],
            turn: 0,
            disagreement: Disagreement::default(),
            excess_innovation: 0.0,
        }
    }

    pub(super) fn restart(&mut self) {
        *self = Self {
            age: 0.0,
            since_search: 0.0,
            ..Self::new(self.fallbacks[1])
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
        let (duration, recent) = (correlation.duration.min(MAX_DURATION), &correlation.recent);
        let misfit = recent.misfit_share(&blocks.scales);
        let disturbed = recent.unexplained() > DISTURBED * recent.yy;
        if lock == Lock::Locked {
            (self.amplitude_hold, self.fallbacks[1]) = (AMPLITUDE_HOLD, now.delay);
        } else if disturbed {
            self.amplitude_hold -= duration;
        }
        self.age += duration;
        self.since_success = if misfit < SUCCESS {
            0.0
        } else {
            self.since_success + duration
        };

        let limit = if blocks.track.is_some() {
            RELEASE
        } else {
            CAPTURE
        };
        let close = misfit < limit && self.age > 0.0;
        if close {
            self.since_synchrony = 0.0;
            self.measure(blocks, now, correlation);
            if misfit < 3.0 * SUCCESS {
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
            if blocks
                .gain_control
                .regulate(&mut now.amplitude, correlation, dead_band)
                || self.since_synchrony > COAST
            {
                blocks.track = None;
            }
            self.acquire(blocks, now, correlation, history);
        }

        self.limit_search(blocks, now, correlation);
        close
    }

    /// Keeps a search that goes wrong from driving the oscillator off its attractor.
    fn limit_search(
        &mut self,
        blocks: &mut Blocks,
        now: &mut Estimates,
        correlation: &Correlation,
    ) {
        let [low, high] = blocks.scales.range_widened(OFF_ATTRACTOR);
        let off_attractor = correlation.own_range[0] < low || correlation.own_range[1] > high;
        if off_attractor || self.since_success > TIMEOUT {
            now.delay = if off_attractor {
                0.0
            } else {
                self.fallbacks[self.turn]
            };
            self.turn ^= usize::from(!off_attractor);
            (blocks.track, self.since_success) = (None, 0.0);
        }
        if blocks.track.is_none() {
            let drive_gain = blocks.coupling * blocks.scales.drive_gain;
            now.delay = now.delay.min(OVERSHOOT / drive_gain.max(f64::MIN_POSITIVE));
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
        let (integration_time, correlation_time) =
            (scales.integration_time, scales.correlation_time);
        let delays = [
            now.delay - SEARCH_RANGE[0] * integration_time,
            now.delay + SEARCH_RANGE[1] * integration_time,
        ];
        if let Some(found) = search.best(history, SEARCH_WINDOW * integration_time, delays) {
            let gap = correlation
                .latest
                .disagreement()
                .clamp(-correlation_time, correlation_time);
            let step = SEARCH_GAIN * (found.delay - now.delay + 0.5 * gap);
            // A match that explains under half of the energy moves nothing.
            now.delay +=
                (1.0 - 2.0 * found.residual).max(0.0) * step.min(MAX_RISE * correlation_time);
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
        let track = track.get_or_insert_with(|| DelayTrack::new(scales, now.delay, &DELAY));
        let (
            Correlation {
                latest,
                recent,
                age,
                ..
            },
            noise,
        ) = (correlation, squelch.noise());

        self.disagreement.update(correlation, noise);
        let weight = if self.age < STALE {
            0.0
        } else {
            self.disagreement.weight()
        };
        let value = correlation.delay - latest.es / latest.ss + weight * latest.disagreement();

        // Anything in e but a shift disturbs the timing. The noise of q counts twice, since it
        // also comes back in the peer's estimate.
        let (gain, _) = recent.fit();
        let unexplained = recent.unexplained() / recent.count;
        let distortion = unexplained * latest.count + gain * gain * latest.yy;
        let variance = (noise + MISFIT_AS_NOISE * distortion) / latest.ss
            + 2.0 * weight * weight * noise / latest.count;
        let innovation = track.innovation(value, *age);
        track.correct(Measurement {
            value,
            variance,
            age: *age,
        });

        let excess = (innovation * innovation - EXPECTED_INNOVATION * variance)
            .min(MAX_EXCESS * *tolerance * *tolerance);
        // An interval with under a quarter of the recent Σẏ², a usual share, counts for less.
        let share = (correlation.duration / EXCESS_MEMORY).min(1.0)
            * (4.0 * latest.ss / recent.ss).min(1.0);
        self.excess_innovation += share * (excess - self.excess_innovation);
        self.excess_innovation = self
            .excess_innovation
            .max(-MAX_EXCESS * variance.min(*tolerance * *tolerance));
        let mismatch = MISMATCH_WEIGHT * unexplained / scales.slope_power;
        *bias_variance = self.disagreement.added_variance()
            + 0.25 * recent.rounding()
            + mismatch
            + EXCESS_WEIGHT * self.excess_innovation.max(0.0);
    }
}
