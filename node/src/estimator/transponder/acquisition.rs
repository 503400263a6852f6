//! Searches the node's whole past for the echo.
//!
//! Chaos repeats itself closely for a few cycles, so a good match may be a chance one. The search
//! therefore has levels. A short window may match only nearby, where few cycles compete; a window
//! twice as long may match sixteen times as far away. Where the delay has too many corners for a
//! long window, a doubtful match is verified by tracking it for as long.

use std::f64::consts::TAU;

use super::{fit::Fit, tracking, tuning::acquisition::*};
use crate::dsp::{Block, CrossCorrelator, Decimator, SignalScales, Waveform};

pub(super) struct Acquisition {
    scales: SignalScales,
    /// λ.
    exponent: f64,
    step: f64,
    echo: Decimator,
    correlator: CrossCorrelator,
    /// The last two samples, and the running mean of the square of their second difference.
    previous: [f64; 2],
    roughness: f64,
    /// For how long there has been an echo that is not being tracked, in integration times.
    elapsed: f64,
    /// When each level is due, on the same count.
    due: [f64; LEVELS],
}

/// What is expected of the echo, from when it was last tracked.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prior {
    pub(super) round_trip: Option<f64>,
    pub(super) stretch: f64,
}

/// The best fit of a search.
pub(super) struct Match {
    pub(super) fit: Fit,
    /// The integration times for which it must be tracked to rule out chance. 0 if it is sure.
    pub(super) dwell: f64,
}

impl Acquisition {
    pub(super) fn new(scales: &SignalScales, step: f64, exponent: f64) -> Self {
        Self {
            scales: *scales,
            exponent,
            step,
            echo: Decimator::new(scales, step, MAX_BLOCKS),
            correlator: CrossCorrelator::default(),
            previous: [0.0; 2],
            roughness: 0.0,
            elapsed: 0.0,
            due: [0.0; LEVELS],
        }
    }

    /// Takes one tick's sample, if any was heard.
    #[inline(always)]
    pub(super) fn push(&mut self, heard: Option<f64>) {
        self.echo.push(heard);
        if let Some(new) = heard {
            let [older, old] = self.previous;
            let difference = (new - old) - (old - older);
            self.previous = [old, new];
            // The floor keeps it from becoming subnormal, which is slow.
            self.roughness += (difference * difference + 1e-200 - self.roughness) / NOISE_SAMPLES;
        }
    }

    /// The variance of a sample's noise. A second difference of white noise has six times as much.
    pub(super) fn noise(&self) -> f64 {
        self.roughness / 6.0
    }

    /// Whether the last shortest window holds more than noise about a constant.
    pub(super) fn is_audible(&self) -> bool {
        let echo: Vec<_> = self
            .echo
            .recent(AUDIBLE_WINDOW * self.scales.integration_time)
            .collect();
        let (mean, energy) = moments(&echo);
        energy > (AUDIBLE * self.noise() + 1e-12 * mean * mean + 1e-100) * echo.len() as f64
    }

    /// Begins a new search.
    pub(super) fn restart(&mut self) {
        (self.elapsed, self.due) = (0.0, [0.0; LEVELS]);
    }

    /// Whether the search has lasted longer than one that finds the echo where it was left.
    pub(super) fn is_overdue(&self) -> bool {
        self.elapsed > 2.0 * WINDOW
    }

    /// Lets an integration time pass, and searches at each level that is due.
    pub(super) fn search(&mut self, own: &Waveform, prior: Prior) -> Option<Match> {
        self.elapsed += 1.0;
        let mut doubtful = None;
        for level in 0..LEVELS {
            let window = WINDOW * f64::from(1 << level);
            if self.elapsed < self.due[level].max(window * 0.5) {
                continue;
            }
            let pause = (self.elapsed / BACK_OFF).clamp(PAUSES[0], PAUSES[1]);
            self.due[level] = self.elapsed + pause * window;
            match self.search_level(own, prior, level) {
                Some(sure) if sure.dwell == 0.0 => return Some(sure),
                found => doubtful = doubtful.or(found),
            }
        }
        doubtful
    }

    fn search_level(&mut self, own: &Waveform, prior: Prior, level: usize) -> Option<Match> {
        let ti = self.scales.integration_time;
        let echo: Vec<_> = self
            .echo
            .recent(WINDOW * f64::from(1 << level) * ti)
            .collect();
        let window = echo.last()?.age;
        let energy = moments(&echo).1;
        if echo.len() < MIN_BLOCKS || energy <= 0.0 {
            return None;
        }
        let whole = own.age().min(own.reach() - STRETCHES.end * window);
        // No longer window may fit, so in time the first level reaches as far as the second.
        let widening = (self.elapsed / (2.0 * WINDOW)).clamp(1.0, 16.0);
        let reach = prior.round_trip.unwrap_or(0.0)
            + REACH * ti * f64::from(1 << (4 * level)).max(widening);
        let mut peaks = self.peaks(&echo, own, reach.min(whole), self.stretches(&echo, prior));
        peaks.sort_by(|a, b| a.residual.total_cmp(&b.residual));
        peaks.truncate(CANDIDATES << level);
        let mut fits: Vec<_> = peaks
            .into_iter()
            .filter_map(|it| it.refine(&echo, own, energy))
            .collect();
        fits.sort_by(|a, b| a.residual.total_cmp(&b.residual));

        let (tc, blocks) = (self.scales.correlation_time, echo.len() as f64);
        let is_at = |fit: &Fit, round_trip: f64| (fit.round_trip - round_trip).abs() < tc;
        let is_expected = |fit: &Fit| prior.round_trip.is_some_and(|last| is_at(fit, last));
        let tie = (fits.first()?.residual + MIN_RESIDUAL) * (MARGIN[0] + MARGIN[1] / blocks);
        fits.retain(|fit| fit.residual < tie);
        let unique = Some(&fits[0]).filter(|best| fits.iter().all(|it| is_at(it, best.round_trip)));
        let best = *unique.or_else(|| fits.iter().find(|it| is_expected(it)))?;

        // Two orbits stay within ε of each other for a time W with a chance of about ε·exp(−λW).
        let distance = (best.round_trip - prior.round_trip.unwrap_or(0.0))
            .abs()
            .min(best.round_trip);
        let rivals = 1.0 + distance / (TAU * tc);
        let span = (best.stretch * window).min(own.age() - best.round_trip);
        let chance =
            rivals * (best.residual + MIN_RESIDUAL).sqrt() * libm::exp(-self.exponent * span);
        // The true match must be among them if no part of the past was left out and it fits fully.
        let noise_share = self.noise() * blocks / energy;
        let is_exact = best.residual < EXACT * noise_share + MIN_RESIDUAL;
        let is_certain = reach >= whole && is_exact && level > 0;
        if best.residual >= MAX_RESIDUAL {
            return None;
        }
        if chance < MAX_CHANCE || is_certain {
            return Some(Match {
                fit: best,
                dwell: 0.0,
            });
        }
        // The loop follows corners, so its track is held to the standard of an exact match.
        let fit = Fit {
            residual: best.residual.min(noise_share),
            ..best
        };
        let odds = rivals * tracking::max_misfit(fit.residual).sqrt() / MAX_CHANCE;
        let dwell = libm::log(odds) / (self.exponent * ti);
        (dwell < MAX_DWELL).then_some(Match { fit, dwell })
    }

    /// The stretches to try: none, the last, and those near what the echo's own pace suggests.
    fn stretches(&self, echo: &[Block], prior: Prior) -> Vec<f64> {
        let (tc, noise) = (self.scales.correlation_time, self.noise());
        let steep = |pair: &[Block]| {
            let (rise, run) = (pair[1].signal - pair[0].signal, pair[1].age - pair[0].age);
            pair[0].count * (rise * rise - noise / pair[0].count - noise / pair[1].count)
                / (run * run)
        };
        let slope_energy: f64 = echo.windows(2).map(steep).sum();
        let pace = tc * (slope_energy / (moments(echo).1 - noise * echo.len() as f64)).sqrt();
        let spacing = STRETCH_SPACING * tc / echo[echo.len() - 1].age;
        let grid = (-STRETCH_STEPS..=STRETCH_STEPS).map(|n| pace + f64::from(n) * spacing);
        let mut stretches: Vec<f64> = Vec::new();
        for stretch in [1.0, prior.stretch].into_iter().chain(grid) {
            if STRETCHES.contains(&stretch)
                && stretches
                    .iter()
                    .all(|it| (it - stretch).abs() > 0.3 * spacing)
            {
                stretches.push(stretch);
            }
        }
        stretches
    }

    /// The peaks of the normalized cross-correlation up to `reach`, each at its best stretch.
    fn peaks(
        &mut self,
        echo: &[Block],
        own: &Waveform,
        reach: f64,
        stretches: Vec<f64>,
    ) -> Vec<Fit> {
        let stride = BLOCKS_PER_LAG * self.echo.block_ticks() as usize;
        let (spacing, window) = (stride as f64 * self.step, echo[echo.len() - 1].age);
        let longest = stretches.iter().fold(0.0, |a: f64, &b| a.max(b)) * window;
        let own_scale = FULL_SCALE / self.scales.square.sqrt();
        let past: Vec<_> = (0..((reach + longest) / spacing) as usize + 3)
            .map(|n| (own.at(n * stride) * own_scale) as i16)
            .collect();
        let mut totals = vec![[0.0; 2]];
        totals.extend(past.iter().scan([0.0; 2], |[sum, square], &y| {
            (*sum, *square) = (*sum + f64::from(y), *square + f64::from(y) * f64::from(y));
            Some([*sum, *square])
        }));

        // By the place of the window's middle, which does not depend on the stretch.
        let mut best: Vec<Option<Fit>> = vec![None; past.len() / PEAK_WIDTH + 1];
        for stretch in stretches {
            let (template, echo_scale) = resample(echo, spacing / stretch);
            let count = template.len();
            let energy: f64 = template.iter().map(|&q| f64::from(q) * f64::from(q)).sum();
            let sums = self.correlator.correlate(&past, &template);
            let at = |lag: usize| sums.get(lag).copied().unwrap_or(f64::MIN);
            for (lag, &sum) in sums.iter().enumerate().take((reach / spacing) as usize + 2) {
                let (before, after) = (at(lag.wrapping_sub(1)), at(lag + 1));
                if sum <= 0.0 || sum <= before || sum < after {
                    continue;
                }
                // The vertex of the parabola through the three, where there are three.
                let shift = if lag == 0 || after == f64::MIN {
                    0.0
                } else {
                    0.5 * (after - before) / (2.0 * sum - before - after)
                };
                let peak = if shift == 0.0 {
                    sum
                } else {
                    sum + 0.25 * shift * (after - before)
                };
                let (from, to) = (totals[lag], totals[lag + count]);
                let (first, second) = (to[0] - from[0], to[1] - from[1]);
                let own_energy = (second - first * first / count as f64).max(1.0);
                let fit = Fit {
                    round_trip: (lag as f64 + shift) * spacing,
                    stretch,
                    gain: peak / own_energy * own_scale / echo_scale,
                    residual: 1.0 - peak * peak / (own_energy * energy),
                };
                let slot = &mut best[(lag + count / 2) / PEAK_WIDTH];
                if slot.is_none_or(|it| fit.residual < it.residual) {
                    *slot = Some(fit);
                }
            }
        }
        best.into_iter()
            .flatten()
            .filter(|it| it.residual < 2.0 * MAX_RESIDUAL)
            .collect()
    }
}

/// The mean of the echo, and its energy about that.
fn moments(echo: &[Block]) -> (f64, f64) {
    let total =
        |of: &dyn Fn(f64) -> f64| echo.iter().map(|it| it.count * of(it.signal)).sum::<f64>();
    let mean = total(&|q| q) / total(&|_| 1.0);
    (mean, total(&|q| (q - mean) * (q - mean)))
}

/// The echo at ages that are `spacing` apart, as integers about its mean, and their scale.
fn resample(echo: &[Block], spacing: f64) -> (Vec<i16>, f64) {
    let count = ((echo[echo.len() - 1].age / spacing) as usize + 1).min(MAX_BLOCKS);
    let at = |n: usize| {
        let age = n as f64 * spacing;
        let next = echo
            .partition_point(|it| it.age < age)
            .clamp(1, echo.len() - 1);
        let (a, b) = (echo[next - 1], echo[next]);
        a.signal + (b.signal - a.signal) * ((age - a.age) / (b.age - a.age)).max(-1.0)
    };
    let values: Vec<_> = (0..count).map(at).collect();
    let mean = values.iter().sum::<f64>() / count as f64;
    let power = values.iter().map(|q| (q - mean) * (q - mean)).sum::<f64>() / count as f64;
    let scale = FULL_SCALE / power.sqrt();
    (
        values.iter().map(|q| ((q - mean) * scale) as i16).collect(),
        scale,
    )
}
