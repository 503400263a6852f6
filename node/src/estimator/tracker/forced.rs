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
    dsp::{Correlation, DelayRange, DelayTrack, FilterBank, Measurement, SearchMatch},
    history::History,
};

/// The state of the measurement. Its times are in integration times.
#[derive(Default)]
pub(super) struct Forced {
    /// The time since the nodes began to average their estimates. A steady match sets it back to
    /// [`CONSENSUS_TI`].
    age: f64,
    /// The time since the last search.
    since_search: f64,
    /// The time since the last match.
    since_measured: f64,
    /// The filter on the amplitude's logarithm. Matches give that whatever the lag, so it needs no
    /// caution.
    amplitude: Option<Box<FilterBank>>,
    previous: Option<PreviousMatch>,
}

/// Where the last match lay, in time units.
#[derive(Clone, Copy)]
struct PreviousMatch {
    /// How far it lay from the track.
    offset: f64,
    /// How far it had moved from the match before it.
    moved: f64,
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
        self.age += correlation.duration.min(SEARCH_INTERVAL_TI);
        self.since_search += correlation.duration;
        self.since_measured += correlation.duration.min(SEARCH_INTERVAL_TI);
        if self.age > STEADY_MATCH_TIMEOUT_TI {
            *self = Self::default();
            blocks.track = None;
        }
        if self.age < CONSENSUS_TI {
            // The gap is only as true as the amplitude, by which q was divided.
            blocks
                .gain_control
                .regulate(&mut now.amplitude, correlation, CONSENSUS_DEAD_BAND);
            let reach = MAX_GAP_TI * blocks.scales.integration_time;
            let gap = correlation.latest.disagreement().clamp(-reach, reach);
            let share = (CONSENSUS_GAIN_PER_TI * correlation.duration).min(MAX_CONSENSUS_STEP);
            now.delay += share * gap;
        } else if self.since_search >= SEARCH_INTERVAL_TI {
            let duration = std::mem::take(&mut self.since_search).min(MAX_WINDOW_TI);
            if let Some(found) = find_match(blocks, now, history, duration) {
                self.measure(blocks, now, &found);
            }
        }
        blocks.track.is_some()
    }

    /// Corrects the delay and the amplitude by a match.
    fn measure(&mut self, blocks: &mut Blocks, now: &mut Estimates, found: &SearchMatch) {
        let Blocks {
            scales,
            squelch,
            gain_control,
            track,
            bias_variance,
            ..
        } = blocks;
        let track = track.get_or_insert_with(|| DelayTrack::new(scales, now.delay, &DELAY_MODEL));
        let &SearchMatch { delay, age, .. } = found;
        let correlation_time = scales.correlation_time;

        let first = PreviousMatch {
            offset: 0.0,
            moved: FIRST_MOVE_TC * correlation_time,
        };
        let previous = self.previous.unwrap_or(first);
        let moved = track.innovation(delay, age) - previous.offset;
        let mean_square_move = 0.5 * (moved * moved + previous.moved * previous.moved);
        let scatter = mean_square_move / (correlation_time * correlation_time);
        let misfit = found.misfit(now.amplitude, squelch.noise());
        let timing =
            (squelch.noise() + MISFIT_AS_NOISE * misfit * found.output_energy) / found.slope_energy;
        let lag_variance = DELAY_VARIANCE_PER_SCATTER * scatter + DELAY_VARIANCE_FLOOR;
        let variance = lag_variance * correlation_time * correlation_time + timing;
        track.correct(Measurement {
            value: delay,
            variance,
            age,
        });
        self.previous = Some(PreviousMatch {
            offset: track.innovation(delay, age),
            moved,
        });
        if scatter < STEADY_MATCH_LIMIT && misfit < STEADY_MATCH_LIMIT {
            self.age = CONSENSUS_TI;
        }
        // A lag that holds steady passes for delay, but leaves the waveforms slightly unlike.
        *bias_variance +=
            BIAS_SMOOTHING * (misfit * correlation_time * correlation_time - *bias_variance);

        let duration = std::mem::take(&mut self.since_measured);
        let fresh = || {
            Box::new(FilterBank::new(
                libm::log(now.amplitude),
                &LOG_AMPLITUDE_MODEL,
            ))
        };
        let amplitude = self.amplitude.get_or_insert_with(fresh);
        let variance = squelch.noise() / found.output_energy
            + misfit
            + AMPLITUDE_VARIANCE_PER_SCATTER * scatter
            + AMPLITUDE_VARIANCE_FLOOR;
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
) -> Option<SearchMatch> {
    let within = |reach: f64, max_residual: f64| {
        let delays = DelayRange {
            shortest: now.delay - reach,
            longest: now.delay + reach,
        };
        let found = search.best(history, duration * scales.integration_time, delays)?;
        let has_power = found.output_energy > MIN_POWER_SHARE * found.count * scales.square;
        (found.residual < max_residual && has_power).then_some(found)
    };
    within(scales.correlation_time, MAX_NEAR_RESIDUAL)
        .or_else(|| within(FAR_REACH_TI * scales.integration_time, MAX_FAR_RESIDUAL))
}
