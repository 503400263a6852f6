//! Finds the paths in a window by maximum likelihood: it adds them where the residual correlates
//! with the node's past, moves all of them together, and drops those that the others explain.

use super::{
    correlogram::Correlogram,
    fingers::Finger,
    gauss_newton,
    sampler::{Echo, Sampler},
    searcher::{Searcher, Whitened},
    tuning::*,
    whitening,
    window_fit::WindowFit,
};
use crate::dsp::DelayRange;

/// What finding paths needs: the node's past, and a correlator to search it with.
pub(super) struct Pursuit<'a> {
    pub(super) sampler: &'a Sampler,
    pub(super) searcher: &'a mut Searcher,
}

impl Pursuit<'_> {
    /// Looks for an echo among `delays`, whose rate is near `rate`.
    pub(super) fn acquire(
        &mut self,
        window: &[Echo],
        delays: DelayRange,
        rate: f64,
    ) -> Option<WindowFit> {
        let mut fit = WindowFit::new(window, &self.sampler.own);
        // Noise alone cannot be predicted, and is not worth a search.
        if !fit.flattening.predicts(window.len()) {
            return None;
        }
        // Try each hypothesis of Doppler, from `rate` outwards, and start from the best peak of
        // all.
        let spacing = 4.0 * PULL_IN_SAMPLES / window.len() as f64;
        let bins = [0]
            .into_iter()
            .chain((1..=DOPPLER_BINS).flat_map(|bin| [bin, -bin]));
        let rates: Vec<_> = bins.map(|bin| rate + spacing * f64::from(bin)).collect();
        let correlograms = self.flat_correlograms(&fit, &rates, delays);
        let best = correlograms
            .iter()
            .max_by(|a, b| a.best().total_cmp(&b.best()))?;
        fit.fingers.rate = best.rate;
        fit.fingers
            .list
            .push(*best.peaks(DETECTION_SIGMAS).first()?);
        fit.whiten(&self.sampler.own);
        self.converge(&mut fit, CONFIDENCE_SIGMAS);
        let peaks = self.peaks(&mut fit)?;
        let mut fit = self.grow(fit, peaks)?;
        fit.whitening.order = WHITENING_ORDER;
        fit.whiten(&self.sampler.own);
        self.update(fit)
    }

    /// Revises a fit that has moved to a later window.
    pub(super) fn update(&mut self, fit: WindowFit) -> Option<WindowFit> {
        let mut fit = self.pruned(fit);
        let peaks = self.peaks(&mut fit)?;
        let is_complete = peaks
            .first()
            .is_none_or(|peak| peak.significance() < DETECTION_SIGMAS);
        if is_complete && fit.inflation * fit.inflation < MISFIT_FACTOR {
            return Some(self.persistent(fit));
        }
        self.grow(fit, peaks)
    }

    /// Adds paths for as long as that pays. Each path that is missing hides the others, so doubtful
    /// ones are let in on the way, and only at the end must each be beyond doubt.
    fn grow(&mut self, mut fit: WindowFit, mut peaks: Vec<Finger>) -> Option<WindowFit> {
        for _ in 0..MAX_GROWTH_ROUNDS {
            let mut larger = fit.clone();
            let found = fit.fingers.list.len();
            let most_new = (2 + found).min(MAX_FINGERS - found);
            larger.fingers.list.extend(peaks.iter().take(most_new));
            if larger.fingers.list.len() == found {
                break;
            }
            larger.whiten(&self.sampler.own);
            self.converge(&mut larger, CONFIDENCE_SIGMAS);
            if larger.cost() >= fit.cost() - DETECTION_SIGMAS * DETECTION_SIGMAS {
                break;
            }
            fit = larger;
            peaks = self.peaks(&mut fit)?;
        }
        Some(self.persistent(self.pruned(fit)))
    }

    /// The fit without the paths that are in doubt. Those that are hardly resolved can each be in
    /// doubt and still be needed together, which the likelihood shows.
    fn pruned(&self, mut fit: WindowFit) -> WindowFit {
        let mut fewer = fit.clone();
        self.converge(&mut fewer, DETECTION_SIGMAS);
        let dropped = (fit.fingers.list.len() - fewer.fingers.list.len()) as f64;
        let by_chance =
            (1.0 + dropped) * DETECTION_SIGMAS * DETECTION_SIGMAS * fit.inflation * fit.inflation;
        if fewer.cost() < fit.cost() + by_chance {
            return fewer;
        }
        self.converge(&mut fit, 0.0);
        fit
    }

    /// The fit without the paths that show in only a part of the window.
    fn persistent(&self, mut fit: WindowFit) -> WindowFit {
        loop {
            let persists = |finger: &&Finger| {
                let needed = (finger.significance() / CONFIDENCE_SIGMAS)
                    .clamp(MIN_PERSISTENCE_SIGMAS, MAX_PERSISTENCE_SIGMAS);
                fit.persistence(finger, &self.sampler.own) >= needed
            };
            let kept: Vec<_> = fit.fingers.list.iter().filter(persists).copied().collect();
            if kept.len() == fit.fingers.list.len() {
                return fit;
            }
            fit.fingers.list = kept;
            fit.whiten(&self.sampler.own);
            self.converge(&mut fit, DETECTION_SIGMAS);
        }
    }

    /// Where the residual suggests further paths, the likeliest first. It also sets the inflation.
    ///
    /// The residual's own model hides two kinds of path: it weights the spikes of a missing one
    /// down, and a weak one beside a strong one is nearly a shift of it. Both show where the
    /// signal's spectrum is flattened and all samples count alike.
    fn peaks(&mut self, fit: &mut WindowFit) -> Option<Vec<Finger>> {
        let centre = fit.fingers.strongest()?.delay;
        let spread = DELAY_SPREAD_SAMPLES * self.sampler.period;
        let earliest = -fit.window.last()?.shift;
        let delays = DelayRange {
            shortest: (centre - spread).max(earliest),
            longest: centre.max(earliest) + spread,
        };
        let rates = [fit.fingers.rate];
        let matched = self
            .searcher
            .correlograms(self.sampler, &fit.whitened(), &rates, delays)
            .pop()?;
        let flat = self.flat_correlograms(fit, &rates, delays).pop()?;
        fit.inflation = matched.spread().max(1.0);

        let mut peaks = matched.relative().peaks(CONFIDENCE_SIGMAS);
        peaks.extend(flat.relative().peaks(CONFIDENCE_SIGMAS));
        // Three paths that are hardly resolved pass for two, and leave no peak.
        if let [first, second, ..] = fit.fingers.causal()
            && second.delay - first.delay < SAMPLES_PER_TC * self.sampler.period
        {
            let delay = second.delay + 0.5 * (second.delay - first.delay);
            peaks.push(Finger {
                delay,
                gain: second.gain_error,
                ..Finger::default()
            });
        }
        peaks.sort_by(|a, b| b.significance().total_cmp(&a.significance()));
        let mut distinct: Vec<Finger> = Vec::new();
        for peak in peaks {
            let is_apart = |other: &Finger| {
                (other.delay - peak.delay).abs() > PULL_IN_SAMPLES * self.sampler.period
            };
            if distinct.len() < MAX_FINGERS
                && fit.fingers.list.iter().chain(&distinct).all(is_apart)
            {
                distinct.push(peak);
            }
        }
        Some(distinct)
    }

    /// Correlograms of the residual, with the echo's spectrum flattened and all samples counting
    /// alike.
    fn flat_correlograms(
        &mut self,
        fit: &WindowFit,
        rates: &[f64],
        delays: DelayRange,
    ) -> Vec<Correlogram> {
        let whitening = &fit.flattening;
        let mut innovations = whitening.filter(&fit.residual);
        // A step, as when the echo first arrives, would outweigh all else.
        let magnitudes = innovations.iter().map(|value| value.abs()).collect();
        let limit = whitening::quantile(magnitudes, UNCLIPPED_SHARE);
        for value in &mut innovations {
            *value = value.clamp(-limit, limit);
        }

        let squares = whitening::heard_squares(&innovations, &fit.scales);
        let common_scale = (squares.clone().count() as f64 / squares.sum::<f64>()).sqrt();
        let flatten = |&scale: &f64| if scale > 0.0 { common_scale } else { 0.0 };
        let scales: Vec<_> = fit.scales.iter().map(flatten).collect();
        let flat = Whitened {
            window: &fit.window,
            whitening,
            innovations: &innovations,
            scales: &scales,
        };
        self.searcher
            .correlograms(self.sampler, &flat, rates, delays)
    }

    /// Takes steps of Gauss–Newton until the cost settles. Paths under `min_sigmas` are dropped.
    pub(super) fn converge(&self, fit: &mut WindowFit, min_sigmas: f64) {
        let mut cost = fit.cost();
        for _ in 0..MAX_ITERATIONS {
            gauss_newton::step(fit, self.sampler, min_sigmas);
            fit.whiten(&self.sampler.own);
            let before = cost;
            cost = fit.cost();
            if (before - cost).abs() < DETECTION_SIGMAS * DETECTION_SIGMAS {
                break;
            }
        }
    }
}
