//! Finds the paths in a window by maximum likelihood: it adds them where the residual correlates
//! with the node's past, moves all of them together, and drops those that the others explain.

use super::{
    fingers::Finger,
    fit::Fit,
    gauss_newton,
    sampler::{Echo, Sampler},
    searcher::{Profile, Searcher, Whitened},
    tuning::*,
    whitening,
};

pub(super) struct Pursuit<'a> {
    pub(super) sampler: &'a Sampler,
    pub(super) searcher: &'a mut Searcher,
}

impl Pursuit<'_> {
    /// Looks for an echo among `delays`, whose rate is near `rate`.
    pub(super) fn acquire(&mut self, window: &[Echo], delays: [f64; 2], rate: f64) -> Option<Fit> {
        let mut fit = Fit::new(window, &self.sampler.own);
        // Noise alone cannot be predicted, and is not worth a search.
        if !fit.flattening.predicts(window.len()) {
            return None;
        }
        let spacing = 4.0 * PULL_IN / window.len() as f64;
        let bins = [0]
            .into_iter()
            .chain((1..=DOPPLER_BINS).flat_map(|bin| [bin, -bin]));
        let rates: Vec<_> = bins.map(|bin| rate + spacing * f64::from(bin)).collect();
        let profiles = self.flat_profiles(&fit, &rates, delays);
        let best = profiles
            .iter()
            .max_by(|a, b| a.best().total_cmp(&b.best()))?;
        fit.fingers.rate = best.rate;
        fit.fingers.list.push(*best.peaks(DETECTION).first()?);
        fit.whiten(&self.sampler.own);
        self.converge(&mut fit, CONFIDENCE);
        let peaks = self.peaks(&mut fit)?;
        let mut fit = self.grow(fit, peaks)?;
        fit.whitening.order = ORDER;
        fit.whiten(&self.sampler.own);
        self.update(fit)
    }

    /// Revises a fit that has moved to a later window.
    pub(super) fn update(&mut self, fit: Fit) -> Option<Fit> {
        let mut fit = self.pruned(fit);
        let peaks = self.peaks(&mut fit)?;
        let is_complete = peaks.first().is_none_or(|it| it.significance() < DETECTION);
        if is_complete && fit.inflation * fit.inflation < MISFIT {
            return Some(self.persistent(fit));
        }
        self.grow(fit, peaks)
    }

    /// Adds paths for as long as that pays. Each path that is missing hides the others, so doubtful
    /// ones are let in on the way, and only at the end must each be beyond doubt.
    fn grow(&mut self, mut fit: Fit, mut peaks: Vec<Finger>) -> Option<Fit> {
        for _ in 0..ROUNDS {
            let (mut larger, found) = (fit.clone(), fit.fingers.list.len());
            larger
                .fingers
                .list
                .extend(peaks.iter().take((2 + found).min(FINGERS - found)));
            if larger.fingers.list.len() == found {
                break;
            }
            larger.whiten(&self.sampler.own);
            self.converge(&mut larger, CONFIDENCE);
            if larger.cost() >= fit.cost() - DETECTION * DETECTION {
                break;
            }
            fit = larger;
            peaks = self.peaks(&mut fit)?;
        }
        Some(self.persistent(self.pruned(fit)))
    }

    /// Without the paths that are in doubt. Those that are hardly resolved can each be in doubt and
    /// still be needed together, which the likelihood shows.
    fn pruned(&self, mut fit: Fit) -> Fit {
        let mut fewer = fit.clone();
        self.converge(&mut fewer, DETECTION);
        let dropped = (fit.fingers.list.len() - fewer.fingers.list.len()) as f64;
        let by_chance = (1.0 + dropped) * DETECTION * DETECTION * fit.inflation * fit.inflation;
        if fewer.cost() < fit.cost() + by_chance {
            return fewer;
        }
        self.converge(&mut fit, 0.0);
        fit
    }

    /// Without the paths that show in only a part of the window.
    fn persistent(&self, mut fit: Fit) -> Fit {
        loop {
            let persists = |it: &&Finger| {
                let least = (it.significance() / CONFIDENCE).clamp(PERSISTENCE[0], PERSISTENCE[1]);
                fit.persistence(it, &self.sampler.own) >= least
            };
            let kept: Vec<_> = fit.fingers.list.iter().filter(persists).copied().collect();
            if kept.len() == fit.fingers.list.len() {
                return fit;
            }
            fit.fingers.list = kept;
            fit.whiten(&self.sampler.own);
            self.converge(&mut fit, DETECTION);
        }
    }

    /// Where the residual suggests further paths, the likeliest first. It also sets the inflation.
    ///
    /// The residual's own model hides two kinds of path: it weights the spikes of a missing one
    /// down, and a weak one beside a strong one is nearly a shift of it. Both show where the
    /// signal's spectrum is flattened and all samples count alike.
    fn peaks(&mut self, fit: &mut Fit) -> Option<Vec<Finger>> {
        let (centre, spread) = (fit.fingers.strongest()?.delay, SPREAD * self.sampler.period);
        let earliest = -fit.window.last()?.shift;
        let delays = [
            (centre - spread).max(earliest),
            centre.max(earliest) + spread,
        ];
        let rates = [fit.fingers.rate];
        let matched = self
            .searcher
            .profiles(self.sampler, &fit.whitened(), &rates, delays)
            .pop()?;
        let flat = self.flat_profiles(fit, &rates, delays).pop()?;
        fit.inflation = matched.spread().max(1.0);

        let mut peaks = [matched, flat]
            .map(|it| it.relative().peaks(CONFIDENCE))
            .concat();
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
            let is_apart =
                |it: &Finger| (it.delay - peak.delay).abs() > PULL_IN * self.sampler.period;
            if distinct.len() < FINGERS && fit.fingers.list.iter().chain(&distinct).all(is_apart) {
                distinct.push(peak);
            }
        }
        Some(distinct)
    }

    /// Profiles of the residual, with the echo's spectrum flattened and all samples counting alike.
    fn flat_profiles(&mut self, fit: &Fit, rates: &[f64], delays: [f64; 2]) -> Vec<Profile> {
        let (whitening, innovations) = (&fit.flattening, &mut fit.flattening.filter(&fit.residual));
        // A step, as when the echo first arrives, would outweigh all else.
        let limit = whitening::quantile(innovations.iter().map(|it| it.abs()).collect(), UNCLIPPED);
        innovations
            .iter_mut()
            .for_each(|it| *it = it.clamp(-limit, limit));
        let heard = || {
            innovations
                .iter()
                .zip(&fit.scales)
                .filter(|it| *it.1 > 0.0)
                .map(|it| it.0 * it.0)
        };
        let scale = (heard().count() as f64 / heard().sum::<f64>()).sqrt();
        let scales = &fit
            .scales
            .iter()
            .map(|&it| if it > 0.0 { scale } else { 0.0 })
            .collect::<Vec<_>>();
        let flat = Whitened {
            window: &fit.window,
            whitening,
            innovations,
            scales,
        };
        self.searcher.profiles(self.sampler, &flat, rates, delays)
    }

    pub(super) fn converge(&self, fit: &mut Fit, least: f64) {
        let mut cost = fit.cost();
        for _ in 0..ITERATIONS {
            gauss_newton::step(fit, self.sampler, least);
            fit.whiten(&self.sampler.own);
            let before = std::mem::replace(&mut cost, fit.cost());
            if (before - cost).abs() < DETECTION * DETECTION {
                break;
            }
        }
    }
}
