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

#[derive(Clone, Debug)]
pub(super) struct Fit {
    pub(super) window: Vec<Echo>,
    pub(super) fingers: Fingers,
    /// What gives the samples their shift and gain, until the combiner does.
    pub(super) trend: Option<Trend>,
    pub(super) whitening: Whitening,
    /// The whitening of the echo itself.
    pub(super) flattening: Whitening,
    /// The factor by which standard errors are larger than the residual's model says.
    pub(super) inflation: f64,
    /// The residual, its innovations, and one over their standard deviations.
    pub(super) residual: Vec<f64>,
    pub(super) innovations: Vec<f64>,
    pub(super) scales: Vec<f64>,
}

impl Fit {
    /// With no paths yet, in a window whose motion is unknown.
    pub(super) fn new(samples: &[Echo], own: &Waveform) -> Self {
        let window: Vec<_> = samples
            .iter()
            .map(|&it| Echo {
                shift: 0.0,
                rate: 0.0,
                gain: 1.0,
                ..it
            })
            .collect();
        let epoch = window[window.len() - 1].time;
        let none = Whitening::none(floor(&window));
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
        (0..2).for_each(|_| fit.whiten(own));
        fit.flattening = fit.whitening.clone();
        fit
    }

    /// The same paths in later samples, which have been through the combiner.
    pub(super) fn move_to(&mut self, samples: &[Echo], own: &Waveform) {
        (self.window, self.trend) = (samples.to_vec(), None);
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
        let left_over = |echo: &Echo| echo.value - echo.gain * fingers.combined(own, echo).0;
        self.residual = window.iter().map(left_over).collect();
        // The filter passes next to nothing of a constant, so a regression could not tell this.
        let heard = || {
            self.residual
                .iter()
                .zip(&*window)
                .filter(|it| it.1.is_heard)
                .map(|it| it.0)
        };
        fingers.offset = heard().sum::<f64>() / heard().count().max(1) as f64;
        self.residual
            .iter_mut()
            .for_each(|it| *it -= fingers.offset);
        *whitening = whitening.refit(&self.residual, window, floor(window));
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

    /// −2·ln of the likelihood, and for each path what one of [`CONFIDENCE`] gains by chance.
    pub(super) fn cost(&self) -> f64 {
        let heard = self.scales.iter().filter(|&&scale| scale > 0.0);
        let log_likelihood: f64 = heard.map(|&scale| libm::log(scale)).sum();
        CONFIDENCE * CONFIDENCE * self.fingers.list.len() as f64 - 2.0 * log_likelihood
    }

    /// How many standard errors a first path would have, if it were as weak as one can be.
    pub(super) fn margin(&self) -> f64 {
        let error = self
            .fingers
            .list
            .iter()
            .map(|it| it.gain_error)
            .fold(f64::MAX, f64::min);
        self.fingers.least_first_gain() / error
    }

    /// The power of the first path's echo over that of the residual, given that of the node's output.
    ///
    /// It is the median of the batches, as one step of the relay's gain would outweigh all the rest.
    pub(super) fn signal_to_residual(&self, power: f64) -> f64 {
        let first = self.fingers.causal().first().map_or(0.0, |it| it.gain);
        let length = self.window.len().div_ceil(BATCHES);
        let ratio = |(echoes, residual): (&[Echo], &[f64])| {
            let energy = echoes.iter().map(|it| it.gain * it.gain).sum::<f64>();
            energy / residual.iter().map(|it| it * it).sum::<f64>()
        };
        let ratios = self
            .window
            .chunks(length)
            .zip(self.residual.chunks(length))
            .map(ratio);
        first * first * power * whitening::quantile(ratios.collect(), 0.5)
    }

    /// A finger's gain over its standard error, by the method of batch means.
    ///
    /// Chaos comes near each stretch of its past again, so interference or a missing path can pass
    /// for a path, with any significance. But it cannot do so all through the window.
    pub(super) fn persistence(&self, finger: &Finger, own: &Waveform) -> f64 {
        let replica = |echo: &Echo| echo.gain * self.fingers.replica(finger, own, echo).0;
        let column: Vec<_> = self.window.iter().map(replica).collect();
        let column = self.whitening.apply(&column, &self.scales);
        let length = column.len().div_ceil(BATCHES);
        let batch = |start: usize| {
            let rows = start..column.len().min(start + length);
            let centre = column[rows.clone()].iter().sum::<f64>() / rows.len() as f64;
            rows.fold([0.0; 2], |[score, energy], n| {
                let value = column[n] - centre;
                [
                    score + value * self.innovations[n] * self.scales[n],
                    energy + value * value,
                ]
            })
        };
        let batches: Vec<_> = (0..column.len()).step_by(length).map(batch).collect();
        // A batch says nothing where the path was faded, erased or had not yet arrived.
        let least =
            batches.iter().map(|[_, energy]| energy).sum::<f64>() / (BATCHES * BATCHES) as f64;
        let telling = batches.iter().filter(|[_, energy]| *energy > least);
        let gains: Vec<_> = telling
            .map(|[score, energy]| finger.gain + score / energy)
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
        mean * finger.gain.signum() / (scatter / (count * (count - 1.0))).sqrt()
    }
}

fn mean(window: &[Echo], of: impl Fn(f64) -> f64) -> f64 {
    window.iter().map(|it| of(it.value)).sum::<f64>() / window.len() as f64
}

/// The variance of the least noise that is assumed.
fn floor(window: &[Echo]) -> f64 {
    let centre = mean(window, |value| value);
    NOISE_FLOOR * mean(window, |value| (value - centre) * (value - centre))
        + f64::MIN_POSITIVE.sqrt()
}
