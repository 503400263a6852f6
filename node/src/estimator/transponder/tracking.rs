//! Follows an echo that has been found: a wide loop holds it, and a narrow track smooths its
//! timing.

use chaoslink_model::Sample;

use super::{
    delay_lock::DelayLock,
    echo_fit::EchoFit,
    tuning::{acquisition::STRETCHES, tracking::*},
};
use crate::{
    dsp::{Correlation, Correlator, DelayTrack, Measurement, Reference, SignalScales},
    history::PastSignals,
    two_way::{
        OneWayDelay, RoundTripEstimate,
        one_way::{self, Motion},
    },
};

/// What a tick did to the track.
pub(super) enum TrackingStatus {
    /// The track goes on, with nothing new to report.
    Held,
    /// The correlator gave an output, which the narrow track has taken.
    Updated(Correlation),
    /// The echo no longer fits.
    Lost,
    /// Nothing has been heard for too long.
    Expired,
}

/// The share of the power in a misfit that ends a track, where `usual` is to be expected.
pub(super) fn max_misfit(usual: f64) -> f64 {
    (MAX_MISFIT_RISE * usual).max(MIN_MISFIT_LIMIT)
}

/// Sums over the ticks that make one averaged sample for the correlator.
#[derive(Default)]
struct TickSums {
    count: f64,
    echo: f64,
    /// The node's own output, one round trip before each tick.
    output: f64,
    /// The slope of that output.
    slope: f64,
    round_trip: f64,
}

/// The two loops that follow one echo.
pub(super) struct Tracking {
    scales: SignalScales,
    step: f64,
    /// The loop that holds the echo at every tick.
    wide: DelayLock,
    /// The filter that smooths the wide loop's timing.
    narrow: DelayTrack,
    motion: Motion,
    correlator: Correlator,
    sums: TickSums,
    /// The variance of the noise in an averaged sample of q/g.
    noise: f64,
    /// The share of the power in a misfit that ends tracking.
    max_misfit: f64,
    /// The mean share of misfit and noise. A search across a corner leaves far more over.
    usual_misfit: f64,
    /// The mean variance of the wide loop.
    wide_variance: f64,
    /// The variance that the narrow track will have by its next output.
    narrow_variance: f64,
    /// Whether the narrow track was the better of the two at the last output.
    is_smooth: bool,
    /// The time for which the two have disagreed.
    apart_for: f64,
    /// The time for which nothing has been heard.
    silent_for: f64,
    /// The timing of the correlator's last output, before any smoothing.
    measured: Option<Measurement>,
}

impl Tracking {
    /// Starts from what a search found, in an echo whose samples have the variance `noise`.
    pub(super) fn new(scales: &SignalScales, step: f64, fit: &EchoFit, noise: f64) -> Self {
        let noise = noise / (fit.gain * fit.gain);
        Self {
            scales: *scales,
            step,
            wide: DelayLock::new(scales, step, fit, noise),
            narrow: DelayTrack::new(scales, fit.round_trip, &ROUND_TRIP_MODEL),
            motion: Motion::default(),
            correlator: Correlator::new(scales, step, CORRELATOR_INTERVAL_TI),
            sums: TickSums::default(),
            noise: noise / AVERAGED_TICKS,
            max_misfit: max_misfit(fit.residual),
            usual_misfit: fit.residual,
            wide_variance: 0.0,
            narrow_variance: 0.0,
            is_smooth: false,
            apart_for: 0.0,
            silent_for: 0.0,
            measured: None,
        }
    }

    /// Whether the narrow track gives the estimate.
    fn is_narrow(&self) -> bool {
        self.is_smooth && self.apart_for < DISAGREEMENT_TC * self.scales.correlation_time
    }

    pub(super) fn estimate(&self) -> RoundTripEstimate {
        if self.is_narrow() {
            let round_trip = self.narrow.delay();
            let rate = self.narrow.motion().rate;
            return RoundTripEstimate {
                round_trip,
                rate,
                variance: self.narrow.variance(0.0),
            };
        }
        let DelayLock {
            round_trip, rate, ..
        } = self.wide;
        let rate = if self.wide.is_moving() { rate } else { 0.0 };
        RoundTripEstimate {
            round_trip,
            rate,
            variance: self.wide.variance(),
        }
    }

    /// The variance of D that can be expected until the next output.
    pub(super) fn usual_variance(&self) -> f64 {
        self.narrow_variance.min(self.wide_variance)
    }

    /// The timing of the correlator's last output, whose error is independent of those before it.
    pub(super) fn measured(&self) -> Option<Measurement> {
        self.measured
    }

    /// The echo's gain, with less noise than the wide loop's own.
    pub(super) fn smooth_gain(&self) -> f64 {
        self.wide.smooth_gain
    }

    /// The one-way delay, if the round trip moves smoothly enough to be carried forward.
    pub(super) fn one_way(&self) -> Option<OneWayDelay> {
        if !self.is_narrow() {
            return None;
        }
        let RoundTripEstimate {
            round_trip,
            rate,
            variance,
        } = self.estimate();
        // d is half of what D will be in a quarter of a round trip. The less sure that forecast is,
        // the less of it is used.
        let forecast = self
            .narrow
            .variance(0.25 * round_trip / self.scales.integration_time);
        let doubt = (forecast - variance).max(0.0);
        let usual = 4.0 * self.motion.first_order_variance(round_trip);
        let kept = usual / (usual + doubt).max(f64::MIN_POSITIVE);
        let left_out = self.motion.third_order_variance(round_trip);
        let variance = 0.25 * (variance + kept * doubt) + left_out;
        Some(OneWayDelay {
            delay: one_way::delay(round_trip, kept * rate),
            standard_error: variance.sqrt(),
        })
    }

    /// Forgets the samples from before an outage.
    pub(super) fn interrupt(&mut self) {
        self.correlator.reset();
    }

    /// Takes one tick's echo. On a `calm` link the narrow track may steady the wide loop.
    #[inline(always)]
    pub(super) fn step(
        &mut self,
        own: &impl Reference,
        echo: Option<f64>,
        calm: bool,
    ) -> TrackingStatus {
        self.wide.predict();
        self.narrow.advance(self.step);
        let Some(echo) = echo else {
            return self.coast();
        };
        self.silent_for = 0.0;

        let round_trip = self.wide.round_trip;
        let sent = own.before(round_trip);
        self.wide.correct(echo / self.wide.gain - sent.output, sent);
        let DelayLock { rate, gain, .. } = self.wide;
        if !(STRETCHES.contains(&(1.0 - rate)) && gain > 0.0 && own.allows(round_trip)) {
            return TrackingStatus::Lost;
        }
        self.sums.count += 1.0;
        self.sums.echo += echo;
        self.sums.output += sent.output;
        self.sums.slope += sent.slope;
        self.sums.round_trip += round_trip;
        if self.sums.count < AVERAGED_TICKS {
            self.correlator.skip();
            return TrackingStatus::Held;
        }

        // While y is flat the wide loop wanders, and would slip.
        if calm
            && self.is_smooth
            && self.wide.variance() > WANDERING_VARIANCE_RATIO * self.wide_variance
        {
            self.restart_wide();
        }
        let gap = self.wide.round_trip - self.narrow.delay();
        let disagrees =
            gap * gap > DISAGREEMENT_SIGMAS * DISAGREEMENT_SIGMAS * self.wide.variance();
        self.apart_for = if disagrees {
            self.apart_for + AVERAGED_TICKS * self.step
        } else {
            0.0
        };
        let sums = std::mem::take(&mut self.sums);
        let mean = |sum: f64| (1.0 / AVERAGED_TICKS) * sum;
        let heard = Sample {
            signal: mean(sums.echo) / self.wide.smooth_gain,
            second: 0.0,
        };
        let sent = PastSignals {
            output: mean(sums.output),
            slope: mean(sums.slope),
            estimate: 0.0,
        };
        match self.correlator.add(mean(sums.round_trip), 1.0, heard, sent) {
            Some(correlation) => self.update(correlation),
            None => TrackingStatus::Held,
        }
    }

    /// Passes an erased tick. The wide loop is soon lost without samples; the narrow track lasts.
    fn coast(&mut self) -> TrackingStatus {
        self.correlator.skip();
        self.silent_for += self.step;
        let SignalScales {
            correlation_time,
            integration_time,
            ..
        } = self.scales;
        if self.silent_for < WIDE_COAST_TC * correlation_time {
            return TrackingStatus::Held;
        }
        if self.is_smooth {
            self.restart_wide();
        }
        let is_vague = self.estimate().variance.sqrt() > MAX_COAST_ERROR_TC * correlation_time;
        if is_vague || self.silent_for > MAX_COAST_TI * integration_time {
            TrackingStatus::Expired
        } else {
            TrackingStatus::Held
        }
    }

    fn restart_wide(&mut self) {
        self.wide
            .restart(&self.scales, self.narrow.delay(), self.narrow.motion().rate);
    }

    /// Gives the wide loop's timing over an interval to the narrow track.
    #[cold]
    fn update(&mut self, correlation: Correlation) -> TrackingStatus {
        let Correlation {
            latest, duration, ..
        } = correlation;
        let scales = &self.scales;
        let misfit = latest.misfit() / (latest.count * scales.power);
        if misfit > self.max_misfit {
            return TrackingStatus::Lost;
        }
        self.usual_misfit +=
            (misfit + self.noise / scales.power - self.usual_misfit) / MEMORY_OUTPUTS;
        self.max_misfit = self.max_misfit.min(max_misfit(self.usual_misfit));
        // A corner in the delay looks like noise for a moment, and must not narrow the loop.
        let measured = latest.noise / latest.count;
        let credible = measured.min(MAX_NOISE_RISE * self.noise + NOISE_RISE_FLOOR * scales.power);
        self.noise += (credible - self.noise) / MEMORY_OUTPUTS;
        self.wide.set_noise(scales, AVERAGED_TICKS * self.noise);
        self.wide.smooth(scales, duration);

        let noise = self.noise.max(measured / MAX_NOISE_RISE) + latest.misfit();
        let measured = Measurement {
            value: correlation.delay - latest.error_by_slope / latest.slope_energy,
            variance: noise / latest.slope_energy,
            age: correlation.age + 0.5 * (AVERAGED_TICKS - 1.0) * self.step,
        };
        self.measured = Some(measured);
        self.narrow.correct(measured);
        self.wide_variance += (self.wide.variance() - self.wide_variance) / MEMORY_OUTPUTS;
        self.narrow_variance = self.narrow.variance(duration);
        self.is_smooth = self.narrow_variance < self.wide_variance && self.apart_for == 0.0;
        let elapsed = duration * scales.integration_time;
        self.motion
            .update(self.wide.round_trip, self.narrow.motion(), elapsed);
        TrackingStatus::Updated(correlation)
    }
}
