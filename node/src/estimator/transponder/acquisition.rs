//! Searches the node's whole past for the echo.
//!
//! Chaos repeats itself closely for a few cycles, so a good match may be a chance one. The search
//! therefore has levels. A short window may match only nearby, where few cycles compete; a window
//! twice as long may match sixteen times as far away. Where the delay has too many corners for a
//! long window, a doubtful match is verified by tracking it for as long.

use std::f64::consts::TAU;

use super::{echo_fit::EchoFit, peak_search::PeakSearch, tracking, tuning::acquisition::*};
use crate::dsp::{Block, Decimator, Reference, SignalScales, Waveform};

/// Keeps the recent echo, and decides when to search for it and whether to believe a match.
pub(crate) struct Acquisition {
    scales: SignalScales,
    /// The largest Lyapunov exponent, λ in the model.
    exponent: f64,
    echo: Decimator,
    peak_search: PeakSearch,
    /// The last two samples, the older first.
    last_samples: [f64; 2],
    /// The running mean of the square of the samples' second difference.
    roughness: f64,
    /// For how long there has been an echo that is not being tracked, in integration times.
    elapsed: f64,
    /// When each level is due, on the same count.
    due: [f64; LEVELS],
}

/// What is expected of the echo, from when it was last tracked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prior {
    /// The last round trip, if the echo has ever been tracked.
    pub(crate) round_trip: Option<f64>,
    /// The last stretch, 1 − Ḋ.
    pub(crate) stretch: f64,
    /// Whether an earlier match is still on trial.
    pub(crate) is_verifying: bool,
}

/// The fit that explains a window of the echo best.
pub(crate) struct WindowFit {
    pub(crate) best: EchoFit,
    /// The window's length.
    window: f64,
    /// The share of the window's energy that is noise.
    noise_share: f64,
}

impl WindowFit {
    /// The fit to track. The loop follows corners, so it is held to the standard of an exact match.
    fn for_tracking(&self) -> EchoFit {
        EchoFit {
            residual: self.best.residual.min(self.noise_share),
            ..self.best
        }
    }
}

/// The best fit of a search.
pub(crate) struct EchoMatch {
    pub(crate) fit: EchoFit,
    /// The integration times for which it must be tracked to rule out chance. 0 if it is sure.
    pub(crate) dwell: f64,
}

impl Acquisition {
    pub(crate) fn new(scales: &SignalScales, step: f64, exponent: f64) -> Self {
        let echo = Decimator::new(scales, step, MAX_BLOCKS);
        Self {
            scales: *scales,
            exponent,
            peak_search: PeakSearch::new(scales, step, echo.block_ticks()),
            echo,
            last_samples: [0.0; 2],
            roughness: 0.0,
            elapsed: 0.0,
            due: [0.0; LEVELS],
        }
    }

    /// Takes one tick's sample, if any was heard.
    #[inline(always)]
    pub(crate) fn push(&mut self, heard: Option<f64>) {
        self.echo.push(heard);
        if let Some(new) = heard {
            let [older, old] = self.last_samples;
            let difference = (new - old) - (old - older);
            self.last_samples = [old, new];
            // The floor keeps it from becoming subnormal, which is slow.
            self.roughness += (difference * difference + 1e-200 - self.roughness) / NOISE_SAMPLES;
        }
    }

    /// The variance of a sample's noise. A second difference of white noise has six times as much.
    pub(crate) fn noise(&self) -> f64 {
        self.roughness / 6.0
    }

    /// Whether the last [`AUDIBLE_WINDOW_TI`] of the echo hold more than noise about a constant.
    pub(crate) fn is_audible(&self) -> bool {
        let echo: Vec<_> = self
            .echo
            .recent(AUDIBLE_WINDOW_TI * self.scales.integration_time)
            .collect();
        let EchoMoments { mean, energy } = EchoMoments::of(&echo);
        // The two small terms keep a constant without any noise from being audible.
        let threshold = AUDIBLE_ENERGY_RATIO * self.noise() + 1e-12 * mean * mean + 1e-100;
        energy > threshold * echo.len() as f64
    }

    /// Begins a new search.
    pub(crate) fn restart(&mut self) {
        self.elapsed = 0.0;
        self.due = [0.0; LEVELS];
    }

    /// Whether the search has lasted longer than one that finds the echo where it was left.
    pub(crate) fn is_overdue(&self) -> bool {
        self.elapsed > 2.0 * FIRST_WINDOW_TI
    }

    /// Lets an integration time pass. Returns how many have, since the search began.
    pub(crate) fn wait(&mut self) -> f64 {
        self.elapsed += 1.0;
        self.elapsed
    }

    /// Whether a level is due. If it is, it is next due after a pause that grows.
    pub(crate) fn take_due(&mut self, level: usize) -> bool {
        let window = window_ti(level);
        if self.elapsed < self.due[level].max(window * 0.5) {
            return false;
        }
        let pause = (self.elapsed / BACK_OFF_TI).clamp(MIN_PAUSE_WINDOWS, MAX_PAUSE_WINDOWS);
        self.due[level] = self.elapsed + pause * window;
        true
    }

    /// Lets an integration time pass, and searches at each level that is due.
    pub(crate) fn search(&mut self, own: &Waveform, prior: Prior) -> Option<EchoMatch> {
        self.wait();
        let mut doubtful = None;
        for level in 0..LEVELS {
            if !self.take_due(level) {
                continue;
            }
            match self.search_level(own, prior, level) {
                Some(sure) if sure.dwell == 0.0 => return Some(sure),
                found => doubtful = doubtful.or(found),
            }
        }
        doubtful
    }

    /// How far from where the echo is expected a level searches.
    pub(crate) fn reach(&self, level: usize) -> f64 {
        // No longer window may fit, so in time the first level reaches as far as the second.
        let widening = (self.elapsed / (2.0 * FIRST_WINDOW_TI)).clamp(1.0, 16.0);
        FIRST_REACH_TI * self.scales.integration_time * f64::from(1 << (4 * level)).max(widening)
    }

    /// Searches with one level's window and reach. Returns a match that is sure or worth verifying.
    fn search_level(&mut self, own: &Waveform, prior: Prior, level: usize) -> Option<EchoMatch> {
        let echo = self.window(level)?;
        let whole_past = own
            .age()
            .min(own.reach() - STRETCHES.end * echo.last()?.age);
        let last_round_trip = prior.round_trip.unwrap_or(0.0);
        let reach = last_round_trip + self.reach(level);
        let found = self.fit(&echo, own, reach.min(whole_past), prior, level)?;
        let best = found.best;

        // Two orbits stay within ε of each other for a time W with a chance of about ε·exp(−λW).
        let distance = (best.round_trip - last_round_trip)
            .abs()
            .min(best.round_trip);
        let rivals = self.rivals(distance);
        let span = (best.stretch * found.window).min(own.age() - best.round_trip);
        let chance =
            rivals * (best.residual + MIN_RESIDUAL).sqrt() * libm::exp(-self.exponent * span);
        // The true match must be among them if no part of the past was left out and it fits fully.
        let is_exact = best.residual < EXACT_MATCH_NOISE_RATIO * found.noise_share + MIN_RESIDUAL;
        let is_certain = reach >= whole_past && is_exact && level > 0;
        if chance < MAX_FALSE_MATCH_PROBABILITY || is_certain {
            return Some(EchoMatch {
                fit: best,
                dwell: 0.0,
            });
        }
        let fit = found.for_tracking();
        let dwell = self.dwell(&fit, rivals);
        (dwell < MAX_DWELL_TI).then_some(EchoMatch { fit, dwell })
    }

    /// A match that must be verified against so many `rivals`. A window that fitted as well as a
    /// track must counts towards the dwell.
    pub(crate) fn on_trial(&self, found: &WindowFit, rivals: f64) -> Option<EchoMatch> {
        let fit = found.for_tracking();
        let mut dwell = self.dwell(&fit, rivals);
        if found.best.residual < tracking::max_misfit(fit.residual) {
            dwell -= found.window / self.scales.integration_time;
        }
        (dwell < MAX_DWELL_TI).then(|| EchoMatch {
            fit,
            dwell: dwell.max(0.0),
        })
    }

    /// The cycles that lie no further from where a match was expected than this `distance`.
    pub(crate) fn rivals(&self, distance: f64) -> f64 {
        1.0 + distance / (TAU * self.scales.correlation_time)
    }

    /// The integration times for which `fit` must be tracked to rule out so many `rivals`.
    fn dwell(&self, fit: &EchoFit, rivals: f64) -> f64 {
        let odds = rivals * tracking::max_misfit(fit.residual).sqrt() / MAX_FALSE_MATCH_PROBABILITY;
        libm::log(odds) / (self.exponent * self.scales.integration_time)
    }

    /// A level's window of the echo, if enough of it was heard.
    pub(crate) fn window(&self, level: usize) -> Option<Vec<Block>> {
        let length = window_ti(level) * self.scales.integration_time;
        let echo: Vec<_> = self.echo.recent(length).collect();
        (echo.len() >= MIN_BLOCKS).then_some(echo)
    }

    /// Looks for a level's window of the `echo` in `own`, at every lag up to `reach`.
    pub(crate) fn fit(
        &mut self,
        echo: &[Block],
        own: &impl Reference,
        reach: f64,
        prior: Prior,
        level: usize,
    ) -> Option<WindowFit> {
        let energy = EchoMoments::of(echo).energy;
        if energy <= 0.0 {
            return None;
        }
        let stretches = self.stretches(echo, prior);
        let mut peaks = self.peak_search.peaks(echo, own, reach, stretches);
        peaks.sort_by(|a, b| a.residual.total_cmp(&b.residual));
        peaks.truncate(FIRST_LEVEL_PEAKS << level);
        let fits = peaks
            .into_iter()
            .filter_map(|peak| peak.refine(echo, own, energy))
            .collect();
        let blocks = echo.len() as f64;
        let best = self.choose(fits, blocks, prior)?;
        (best.residual < MAX_RESIDUAL).then_some(WindowFit {
            best,
            window: echo.last()?.age,
            noise_share: self.noise() * blocks / energy,
        })
    }

    /// The best of the `fits` to so many `blocks`. If fits at other round trips tie with it, only
    /// one that lies where the echo is expected will do.
    fn choose(&self, mut fits: Vec<EchoFit>, blocks: f64, prior: Prior) -> Option<EchoFit> {
        fits.sort_by(|a, b| a.residual.total_cmp(&b.residual));
        let tie =
            (fits.first()?.residual + MIN_RESIDUAL) * (TIE_FACTOR + TIE_WIDENING_BLOCKS / blocks);
        fits.retain(|fit| fit.residual < tie);

        let is_at = |fit: &EchoFit, round_trip: f64| {
            (fit.round_trip - round_trip).abs() < self.scales.correlation_time
        };
        let best = fits[0];
        if fits.iter().all(|fit| is_at(fit, best.round_trip)) {
            return Some(best);
        }
        let expected = prior.round_trip?;
        fits.into_iter().find(|fit| is_at(fit, expected))
    }

    /// The stretches to try: none, the last, and those near what the echo's own pace suggests.
    fn stretches(&self, echo: &[Block], prior: Prior) -> Vec<f64> {
        let correlation_time = self.scales.correlation_time;
        let noise = self.noise();
        let slope_energy_of = |pair: &[Block]| {
            let newer = pair[0];
            let older = pair[1];
            let rise = older.signal - newer.signal;
            let run = older.age - newer.age;
            let square_less_noise = rise * rise - noise / newer.count - noise / older.count;
            newer.count * square_less_noise / (run * run)
        };
        let slope_energy: f64 = echo.windows(2).map(slope_energy_of).sum();
        let signal_energy = EchoMoments::of(echo).energy - noise * echo.len() as f64;
        // The oscillator's correlation time over the echo's.
        let pace = correlation_time * (slope_energy / signal_energy).sqrt();
        let spacing = STRETCH_SPACING_TC * correlation_time / echo[echo.len() - 1].age;
        let grid = (-STRETCH_STEPS..=STRETCH_STEPS).map(|n| pace + f64::from(n) * spacing);
        let mut stretches: Vec<f64> = Vec::new();
        for stretch in [1.0, prior.stretch].into_iter().chain(grid) {
            let is_new = stretches
                .iter()
                .all(|other| (other - stretch).abs() > 0.3 * spacing);
            if STRETCHES.contains(&stretch) && is_new {
                stretches.push(stretch);
            }
        }
        stretches
    }
}

/// The length of a level's window, in integration times.
pub(crate) fn window_ti(level: usize) -> f64 {
    FIRST_WINDOW_TI * f64::from(1 << level)
}

/// The first two moments of a window of the echo.
struct EchoMoments {
    mean: f64,
    /// The energy about the mean.
    energy: f64,
}

impl EchoMoments {
    fn of(echo: &[Block]) -> Self {
        let count: f64 = echo.iter().map(|block| block.count).sum();
        let sum: f64 = echo.iter().map(|block| block.count * block.signal).sum();
        let mean = sum / count;
        let energy_of = |block: &Block| {
            let deviation = block.signal - mean;
            block.count * (deviation * deviation)
        };
        Self {
            mean,
            energy: echo.iter().map(energy_of).sum(),
        }
    }
}
