//! The model as fitted to one window of the echo, and what it leaves over there.

use super::{
    fingers::{Finger, Fingers},
    sampler::Echo,
    searcher::Whitened,
    trend::Trend,
    tuning::*,
    whitening::{self, Whitening},
};
use crate::dsp::Waveform;

/// The fingers and the residual's model that best explain a window.
#[derive(Clone, Debug)]
pub(super) struct WindowFit {
    pub(super) window: Vec<Echo>,
    pub(super) fingers: Fingers,
    /// What gives the samples their shift and gain, until the combiner does.
    pub(super) trend: Option<Trend>,
    pub(super) whitening: Whitening,
    /// The whitening of the echo itself.
    pub(super) flattening: Whitening,
    /// The factor by which standard errors are larger than the residual's model says.
    pub(super) inflation: f64,
    /// What the fingers leave over of each sample.
    pub(super) residual: Vec<f64>,
    /// The residual after the whitening filter.
    pub(super) innovations: Vec<f64>,
    /// One over the standard deviation of each innovation, or 0 where it was not heard.
    pub(super) scales: Vec<f64>,
}

impl WindowFit {
    /// Starts with no paths, in a window whose motion is unknown.
    pub(super) fn new(samples: &[Echo], own: &Waveform) -> Self {
        let window: Vec<_> = samples
            .iter()
            .map(|&echo| Echo {
                shift: 0.0,
                rate: 0.0,
                gain: 1.0,
                ..echo
            })
            .collect();
        let epoch = window[window.len() - 1].time;
        let none = Whitening::none(noise_floor(&window));
        let mut fit = Self {
            window,
            fingers: Fingers {
                epoch,
                ..Fingers::default()
            },
            trend: Some(Trend::default()),
            whitening: none.clone(),
            flattening: none,
            inflation: 1.0,
            residual: Vec::new(),
            innovations: Vec::new(),
            scales: Vec::new(),
        };
        // The second filter has the first one's weights.
        fit.whiten(own);
        fit.whiten(own);
        fit.flattening = fit.whitening.clone();
        fit
    }

    /// Carries the same paths to later samples, which have been through the combiner.
    pub(super) fn move_to(&mut self, samples: &[Echo], own: &Waveform) {
        self.window = samples.to_vec();
        self.trend = None;
        self.fingers.move_epoch(samples[samples.len() - 1].time);
        self.whiten(own);
    }

    /// Fits the whitening to what the fingers leave over.
    pub(super) fn whiten(&mut self, own: &Waveform) {
        let Self {
            window,
            fingers,
            whitening,
            ..
        } = self;
        let left_over = |echo: &Echo| echo.value - echo.gain * fingers.combined(own, echo).output;
        self.residual = window.iter().map(left_over).collect();
        // The filter passes next to nothing of a constant, so a regression could not tell this.
        let heard = self
            .residual
            .iter()
            .zip(&*window)
            .filter(|(_, echo)| echo.is_heard);
        let count = heard.clone().count().max(1);
        fingers.offset = heard.map(|(value, _)| value).sum::<f64>() / count as f64;
        for value in &mut self.residual {
            *value -= fingers.offset;
        }
        *whitening = whitening.refit(&self.residual, window, noise_floor(window));
        self.innovations = whitening.filter(&self.residual);
        self.scales = whitening.scales(&self.innovations, window);
    }

    pub(super) fn whitened(&self) -> Whitened<'_> {
        let Self {
            window,
            whitening,
            innovations,
            scales,
            ..
        } = self;
        Whitened {
            window,
            whitening,
            innovations,
            scales,
        }
    }

    /// The cost by which fits are compared: −2·ln of the likelihood, plus a penalty for each path.
    /// The penalty is what a path of [`CONFIDENCE_SIGMAS`] standard errors gains by chance.
    pub(super) fn cost(&self) -> f64 {
        let heard = self.scales.iter().filter(|&&scale| scale > 0.0);
        let log_likelihood: f64 = heard.map(|&scale| libm::log(scale)).sum();
        CONFIDENCE_SIGMAS * CONFIDENCE_SIGMAS * self.fingers.list.len() as f64
            - 2.0 * log_likelihood
    }

    /// How many standard errors a first path would have, if it were as weak as one can be.
    pub(super) fn margin(&self) -> f64 {
        let error = self
            .fingers
            .list
            .iter()
            .map(|finger| finger.gain_error)
            .fold(f64::MAX, f64::min);
        self.fingers.min_first_gain() / error
    }

    /// The power of the first path's echo over that of the residual, given that of the node's
    /// output.
    ///
    /// It is the median of the batches, as one step of the relay's gain would outweigh all the
    /// rest.
    pub(super) fn signal_to_residual(&self, power: f64) -> f64 {
        let first = self
            .fingers
            .causal()
            .first()
            .map_or(0.0, |finger| finger.gain);
        let length = self.window.len().div_ceil(BATCHES);
        let ratio = |(echoes, residual): (&[Echo], &[f64])| {
            let energy = echoes.iter().map(|echo| echo.gain * echo.gain).sum::<f64>();
            energy / residual.iter().map(|value| value * value).sum::<f64>()
        };
        let batches = self.window.chunks(length).zip(self.residual.chunks(length));
        let median = whitening::quantile(batches.map(ratio).collect(), 0.5);
        first * first * power * median
    }

    /// A finger's gain over its standard error, by the method of batch means.
    ///
    /// Chaos comes near each stretch of its past again, so interference or a missing path can pass
    /// for a path, with any significance. But it cannot do so all through the window.
    pub(super) fn persistence(&self, finger: &Finger, own: &Waveform) -> f64 {
        let replica = |echo: &Echo| echo.gain * self.fingers.replica(finger, own, echo).output;
        let column: Vec<_> = self.window.iter().map(replica).collect();
        let column = self.whitening.apply(&column, &self.scales);
        let length = column.len().div_ceil(BATCHES);
        let batch = |start: usize| {
            let rows = start..column.len().min(start + length);
            let centre = column[rows.clone()].iter().sum::<f64>() / rows.len() as f64;
            let mut sums = BatchSums {
                score: 0.0,
                energy: 0.0,
            };
            for n in rows {
                let value = column[n] - centre;
                sums.score += value * self.innovations[n] * self.scales[n];
                sums.energy += value * value;
            }
            sums
        };
        let batches: Vec<_> = (0..column.len()).step_by(length).map(batch).collect();
        // A batch says nothing where the path was faded, erased or had not yet arrived.
        let total_energy: f64 = batches.iter().map(|batch| batch.energy).sum();
        let min_energy = total_energy / (BATCHES * BATCHES) as f64;
        let telling = batches.iter().filter(|batch| batch.energy > min_energy);
        let gains: Vec<_> = telling
            .map(|batch| finger.gain + batch.score / batch.energy)
            .collect();
        if 2 * gains.len() < BATCHES {
            return 0.0;
        }
        let count = gains.len() as f64;
        let mean = gains.iter().sum::<f64>() / count;
        let scatter = gains
            .iter()
            .map(|gain| (gain - mean) * (gain - mean))
            .sum::<f64>();
        let standard_error = (scatter / (count * (count - 1.0))).sqrt();
        mean * finger.gain.signum() / standard_error
    }
}

/// Sums over one batch of a window, for one finger's whitened replica.
struct BatchSums {
    /// The replica's correlation with the whitened residual.
    score: f64,
    /// The replica's energy.
    energy: f64,
}

/// The variance of the least noise that is assumed.
fn noise_floor(window: &[Echo]) -> f64 {
    let count = window.len() as f64;
    let mean = window.iter().map(|echo| echo.value).sum::<f64>() / count;
    let energy: f64 = window
        .iter()
        .map(|echo| (echo.value - mean) * (echo.value - mean))
        .sum();
    NOISE_FLOOR * (energy / count) + f64::MIN_POSITIVE.sqrt()
}
