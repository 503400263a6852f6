//! Follows an echo that has been found: a wide loop holds it, and a narrow track smooths its timing.

use chaoslink_model::Sample;

use super::{
    delay_lock::DelayLock,
    fit::Fit,
    tuning::{acquisition::STRETCHES, tracking::*},
};
use crate::{
    dsp::{Correlation, Correlator, DelayTrack, Measurement, SignalScales, Waveform},
    history::Past,
    integrator::Vector,
    two_way::{
        Estimate,
        one_way::{self, Motion},
    },
};

/// What a tick did to the track.
pub(super) enum Outcome {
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
    (MISFIT_RISE * usual).max(MIN_MISFIT)
}

pub(super) struct Tracking {
    scales: SignalScales,
    step: f64,
    wide: DelayLock,
    narrow: DelayTrack,
    motion: Motion,
    correlator: Correlator,
    /// The sums of the samples so far of the next average: of 1, q, y, ẏ and D.
    sums: [f64; 5],
    /// The variance of such an average of q/g.
    noise: f64,
    /// The share of the power in a misfit that ends tracking.
    max_misfit: f64,
    /// The mean share of misfit and noise. A search across a corner leaves far more over.
    usual_misfit: f64,
    /// The mean variance of the wide loop, and the narrow track's by its next output.
    wide_variance: f64,
    narrow_variance: f64,
    /// Whether the narrow track was the better of the two at the last output.
    is_smooth: bool,
    /// For how long the two have disagreed, and for how long nothing has been heard.
    apart: f64,
    silence: f64,
}

impl Tracking {
    /// Starts from what a search found, in an echo whose samples have the variance `noise`.
    pub(super) fn new(scales: &SignalScales, step: f64, fit: &Fit, noise: f64) -> Self {
        let noise = noise / (fit.gain * fit.gain);
        Self {
            scales: *scales,
            step,
            wide: DelayLock::new(scales, step, fit, noise),
            narrow: DelayTrack::new(scales, fit.round_trip, &ROUND_TRIP),
            motion: Motion::default(),
            correlator: Correlator::new(scales, step, INTERVAL),
            sums: [0.0; 5],
            noise: noise / AVERAGED,
            max_misfit: max_misfit(fit.residual),
            usual_misfit: fit.residual,
            wide_variance: 0.0,
            narrow_variance: 0.0,
            is_smooth: false,
            apart: 0.0,
            silence: 0.0,
        }
    }

    /// Whether the narrow track gives the estimate.
    fn is_narrow(&self) -> bool {
        self.is_smooth && self.apart < DISAGREEMENT_TIME * self.scales.correlation_time
    }

    pub(super) fn estimate(&self) -> Estimate {
        if self.is_narrow() {
            let (round_trip, [rate, _]) = (self.narrow.delay(), self.narrow.motion());
            return Estimate {
                round_trip,
                rate,
                variance: self.narrow.variance(0.0),
            };
        }
        let DelayLock {
            round_trip, rate, ..
        } = self.wide;
        let rate = if self.wide.is_moving() { rate } else { 0.0 };
        Estimate {
            round_trip,
            rate,
            variance: self.wide.variance(),
        }
    }

    /// The variance of D that can be expected until the next output.
    pub(super) fn usual_variance(&self) -> f64 {
        self.narrow_variance.min(self.wide_variance)
    }

    /// g.
    pub(super) fn smooth_gain(&self) -> f64 {
        self.wide.smooth_gain
    }

    /// d and its variance, if the delay moves smoothly enough to be carried forward.
    pub(super) fn one_way(&self) -> Option<(f64, f64)> {
        let Estimate {
            round_trip,
            rate,
            variance,
        } = self.is_narrow().then(|| self.estimate())?;
        // d is half of what D will be in a quarter of a round trip. The less sure that forecast is,
        // the less of it is used.
        let forecast = self
            .narrow
            .variance(0.25 * round_trip / self.scales.integration_time);
        let doubt = (forecast - variance).max(0.0);
        let usual = 4.0 * self.motion.first_order_variance(round_trip);
        let kept = usual / (usual + doubt).max(f64::MIN_POSITIVE);
        let left_out = self.motion.third_order_variance(round_trip);
        Some((
            one_way::delay(round_trip, kept * rate),
            0.25 * (variance + kept * doubt) + left_out,
        ))
    }

    /// Forgets the samples from before an outage.
    pub(super) fn interrupt(&mut self) {
        self.correlator.reset();
    }

    /// Takes one tick's echo. On a `calm` link the narrow track may steady the wide loop.
    #[inline(always)]
    pub(super) fn step(&mut self, own: &Waveform, echo: Option<f64>, calm: bool) -> Outcome {
        self.wide.predict();
        self.narrow.advance(self.step);
        let Some(echo) = echo else {
            return self.coast();
        };
        self.silence = 0.0;

        let round_trip = self.wide.round_trip;
        let (output, slope) = own.before(round_trip);
        self.wide
            .correct(echo / self.wide.gain - output, (output, slope));
        let DelayLock { rate, gain, .. } = self.wide;
        if !(STRETCHES.contains(&(1.0 - rate)) && gain > 0.0 && round_trip > 0.0) {
            return Outcome::Lost;
        }
        self.sums = self.sums.plus(1.0, [1.0, echo, output, slope, round_trip]);
        if self.sums[0] < AVERAGED {
            self.correlator.skip();
            return Outcome::Held;
        }

        // While y is flat the wide loop wanders, and would slip.
        if calm && self.is_smooth && self.wide.variance() > WANDER * self.wide_variance {
            self.restart_wide();
        }
        let gap = self.wide.round_trip - self.narrow.delay();
        let disagrees = gap * gap > DISAGREEMENT * DISAGREEMENT * self.wide.variance();
        self.apart = if disagrees {
            self.apart + AVERAGED * self.step
        } else {
            0.0
        };
        let [_, echo, output, slope, round_trip] =
            [0.0; 5].plus(1.0 / AVERAGED, std::mem::take(&mut self.sums));
        let heard = Sample {
            signal: echo / self.wide.smooth_gain,
            second: 0.0,
        };
        match self.correlator.add(
            round_trip,
            1.0,
            heard,
            Past {
                output,
                slope,
                estimate: 0.0,
            },
        ) {
            Some(correlation) => self.update(correlation),
            None => Outcome::Held,
        }
    }

    /// Passes an erased tick. The wide loop is soon lost without samples; the narrow track lasts.
    fn coast(&mut self) -> Outcome {
        self.correlator.skip();
        self.silence += self.step;
        let SignalScales {
            correlation_time: tc,
            integration_time: ti,
            ..
        } = self.scales;
        if self.silence < WIDE_COAST * tc {
            return Outcome::Held;
        }
        if self.is_smooth {
            self.restart_wide();
        }
        let is_vague = self.estimate().variance.sqrt() > MAX_COAST_ERROR * tc;
        if is_vague || self.silence > MAX_COAST * ti {
            Outcome::Expired
        } else {
            Outcome::Held
        }
    }

    fn restart_wide(&mut self) {
        self.wide
            .restart(&self.scales, self.narrow.delay(), self.narrow.motion()[0]);
    }

    /// Gives the wide loop's timing over an interval to the narrow track.
    #[cold]
    fn update(&mut self, correlation: Correlation) -> Outcome {
        let (
            Correlation {
                latest, duration, ..
            },
            scales,
        ) = (correlation, &self.scales);
        let misfit = latest.misfit() / (latest.count * scales.power);
        if misfit > self.max_misfit {
            return Outcome::Lost;
        }
        self.usual_misfit +=
            (misfit + self.noise / scales.power - self.usual_misfit) / NOISE_OUTPUTS;
        self.max_misfit = self.max_misfit.min(max_misfit(self.usual_misfit));
        // A corner in the delay looks like noise for a moment, and must not narrow the loop.
        let measured = latest.noise / latest.count;
        let credible = measured.min(NOISE_RISE * self.noise + MIN_NOISE * scales.power);
        self.noise += (credible - self.noise) / NOISE_OUTPUTS;
        self.wide.set_noise(scales, AVERAGED * self.noise);
        self.wide.smooth(scales, duration);

        let noise = self.noise.max(measured / NOISE_RISE) + latest.misfit();
        self.narrow.correct(Measurement {
            value: correlation.delay - latest.es / latest.ss,
            variance: noise / latest.ss,
            age: correlation.age + 0.5 * (AVERAGED - 1.0) * self.step,
        });
        self.wide_variance += (self.wide.variance() - self.wide_variance) / NOISE_OUTPUTS;
        self.narrow_variance = self.narrow.variance(duration);
        self.is_smooth = self.narrow_variance < self.wide_variance && self.apart == 0.0;
        let elapsed = duration * scales.integration_time;
        self.motion
            .update(self.wide.round_trip, self.narrow.motion(), elapsed);
        Outcome::Updated(correlation)
    }
}
