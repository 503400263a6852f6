//! Measures the delay between oscillators that follow a shared clock.
//!
//! Once synchronized they have no lag, so each node's timing gives its own direction. But the lag
//! comes back in bursts, and changes from one search to the next while a delay hardly does. So a
//! match counts by how well it continues the ones before it.

use super::{
    Blocks,
    tuning::{common::MISFIT_AS_NOISE, forced::*},
};
use crate::{
    coupled::Estimates,
    dsp::{Correlation, DelayTrack, FilterBank, Match, Measurement},
    history::History,
};

#[derive(Default)]
pub(super) struct Forced {
    /// The integration times since consensus began, or [`CONSENSUS`] at the last steady match.
    age: f64,
    since_search: f64,
    since_measured: f64,
    /// Follows ln a. Matches give it whatever the lag, so it needs no caution.
    amplitude: Option<Box<FilterBank>>,
    /// How far the last match lay from the track, and how far it had moved from the one before.
    previous: Option<[f64; 2]>,
}

impl Forced {
    /// Takes an output of the correlator. Returns whether there is a track.
    pub(super) fn update(
        &mut self,
        blocks: &mut Blocks,
        now: &mut Estimates,
        correlation: &Correlation,
        history: &History,
    ) -> bool {
        self.age += correlation.duration.min(SEARCH_INTERVAL);
        self.since_search += correlation.duration;
        self.since_measured += correlation.duration.min(SEARCH_INTERVAL);
        if self.age > TIMEOUT {
            (*self, blocks.track) = Default::default();
        }
        if self.age < CONSENSUS {
            // The gap is only as true as the amplitude, by which q was divided.
            blocks
                .gain_control
                .regulate(&mut now.amplitude, correlation, CONSENSUS_DEAD_BAND);
            let reach = MAX_GAP * blocks.scales.integration_time;
            now.delay += (CONSENSUS_GAIN[0] * correlation.duration).min(CONSENSUS_GAIN[1])
                * correlation.latest.disagreement().clamp(-reach, reach);
        } else if self.since_search >= SEARCH_INTERVAL {
            let duration = std::mem::take(&mut self.since_search).min(MAX_WINDOW);
            if let Some(found) = find_match(blocks, now, history, duration) {
                self.measure(blocks, now, &found);
            }
        }
        blocks.track.is_some()
    }

    fn measure(&mut self, blocks: &mut Blocks, now: &mut Estimates, found: &Match) {
        let Blocks {
            scales,
            squelch,
            gain_control,
            track,
            bias_variance,
            ..
        } = blocks;
        let track = track.get_or_insert_with(|| DelayTrack::new(scales, now.delay, &DELAY));
        let (&Match { delay, age, .. }, correlation_time) = (found, scales.correlation_time);

        let [offset, moved_before] = self
            .previous
            .unwrap_or([0.0, FIRST_SCATTER * correlation_time]);
        let moved = track.innovation(delay, age) - offset;
        let scatter = 0.5 * (moved * moved + moved_before * moved_before)
            / (correlation_time * correlation_time);
        let misfit = found.misfit(now.amplitude, squelch.noise());
        let timing = (squelch.noise() + MISFIT_AS_NOISE * misfit * found.yy) / found.ss;
        let variance =
            (DELAY_VARIANCE[0] * scatter + DELAY_VARIANCE[1]) * correlation_time * correlation_time
                + timing;
        track.correct(Measurement {
            value: delay,
            variance,
            age,
        });
        self.previous = Some([track.innovation(delay, age), moved]);
        if scatter < STEADY && misfit < STEADY {
            self.age = CONSENSUS;
        }
        // A lag that holds steady passes for delay, but leaves the waveforms slightly unlike.
        *bias_variance +=
            BIAS_GAIN * (misfit * correlation_time * correlation_time - *bias_variance);

        let duration = std::mem::take(&mut self.since_measured);
        let fresh = || Box::new(FilterBank::new(libm::log(now.amplitude), &AMPLITUDE));
        let amplitude = self.amplitude.get_or_insert_with(fresh);
        let variance = squelch.noise() / found.yy
            + misfit
            + AMPLITUDE_VARIANCE[0] * scatter
            + AMPLITUDE_VARIANCE[1];
        amplitude.update(
            duration,
            Measurement {
                value: libm::log(found.amplitude),
                variance,
                age: 0.0,
            },
        );
        gain_control.set(&mut now.amplitude, libm::exp(amplitude.value(0.0)));
    }
}

/// Where the last `duration` of the signal are in the node's past, if it had enough power to tell.
fn find_match(
    Blocks { scales, search, .. }: &Blocks,
    now: &Estimates,
    history: &History,
    duration: f64,
) -> Option<Match> {
    let within = |reach: f64, residual: f64| {
        let found = search.best(
            history,
            duration * scales.integration_time,
            [now.delay - reach, now.delay + reach],
        );
        found.filter(|it| it.residual < residual && it.yy > MIN_POWER * it.count * scales.square)
    };
    within(scales.correlation_time, NEAR_RESIDUAL)
        .or_else(|| within(FAR[0] * scales.integration_time, FAR[1]))
}
