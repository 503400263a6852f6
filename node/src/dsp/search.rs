//! Looks for the received signal in the node's own past.

use super::{Block, Decimator, DelayRange, SignalScales, WaveformPoint, tuning::search::*};
use crate::history::History;

/// How well one place in the node's past fits what it heard.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SearchMatch {
    /// The true delay, plus any lag between the oscillators.
    pub(crate) delay: f64,
    /// The gain that best scales the node's past to the received signal.
    pub(crate) amplitude: f64,
    /// The share of the received energy that is left over, noise included.
    pub(crate) residual: f64,
    /// The time since the samples were heard, averaged with weights ẏ².
    pub(crate) age: f64,
    /// The number of samples.
    pub(crate) count: f64,
    /// The energy of the node's past over those samples, Σy².
    pub(crate) output_energy: f64,
    /// The energy of its slope, Σẏ².
    pub(crate) slope_energy: f64,
    /// The number of blocks that the samples were averaged in.
    blocks: f64,
}

impl SearchMatch {
    /// The part of the residual that is surely not noise, whose variance in r/`amplitude` is
    /// `noise`.
    pub(crate) fn misfit(&self, amplitude: f64, noise: f64) -> f64 {
        let scale = amplitude / self.amplitude;
        let at_most = self.blocks + NOISE_MARGIN_FACTOR * self.blocks.sqrt();
        (self.residual - at_most * noise * scale * scale / self.output_energy).max(0.0)
    }

    /// Whether this explains nearly all that the present estimates do not. A change of the link
    /// leaves the waveform as it was, and a burst does not.
    pub(crate) fn explains_a_change(&self, delay: f64, amplitude: f64, noise: f64) -> bool {
        let gain = self.amplitude / amplitude - 1.0;
        let shift = self.delay - delay;
        let explained = gain * gain + shift * shift * self.slope_energy / self.output_energy;
        self.residual < MAX_RESIDUAL_OF_CHANGE
            && self.misfit(amplitude, noise) < MAX_MISFIT_OF_CHANGE * explained
    }
}

/// Keeps the signal that was heard lately.
pub(crate) struct Search {
    heard: Decimator,
    step: f64,
    correlation_time: f64,
}

impl Search {
    pub(crate) fn new(scales: &SignalScales, step: f64) -> Self {
        let heard = Decimator::new(scales, step, MAX_BLOCKS);
        Self {
            heard,
            step,
            correlation_time: scales.correlation_time,
        }
    }

    /// Takes one tick's signal, if any was heard.
    #[inline(always)]
    pub(crate) fn push(&mut self, signal: Option<f64>) {
        self.heard.push(signal);
    }

    /// The best match for the last `window` of time, among the `delays`.
    pub(crate) fn best(
        &self,
        history: &History,
        window: f64,
        delays: DelayRange,
    ) -> Option<SearchMatch> {
        let first = delays.shortest.max(0.0);
        let last = delays.longest.min(history.reach() - window);
        let trials = (TRIALS_PER_TC * (last - first) / self.correlation_time).ceil();
        let trials = trials.clamp(1.0, MAX_TRIALS);
        let mut spacing = (last - first).max(0.0) / trials;

        // Ranking the delays needs no slope.
        let output_only = |back| WaveformPoint {
            output: history.before(0.0, back).output,
            slope: 0.0,
        };
        let rough_fit = |delay| self.fit(window, delay, output_only);
        let better = |a: SearchMatch, b: SearchMatch| if b.residual < a.residual { b } else { a };

        // Try a coarse grid, and then bisect around its best delay.
        let grid = (0..=trials as u32).map(|n| first + f64::from(n) * spacing);
        let mut best = grid.filter_map(rough_fit).reduce(better)?;
        while spacing > RESOLUTION_TC * self.correlation_time {
            spacing /= 2.0;
            let beside = [(best.delay - spacing).max(0.0), best.delay + spacing];
            best = beside.into_iter().filter_map(rough_fit).fold(best, better);
        }

        // A block's mean rounds off the peaks. Two points as spread as its ticks do the same.
        let ticks = self.heard.block_ticks();
        let spread = self.step * ((ticks * ticks - 1.0) / 12.0).sqrt();
        self.fit(window, best.delay, |back| {
            let early = history.before(0.0, back + spread);
            let late = history.before(0.0, back - spread);
            WaveformPoint {
                output: 0.5 * (early.output + late.output),
                slope: 0.5 * (early.slope + late.slope),
            }
        })
    }

    /// The least-squares fit at `delay`, if its amplitude is positive. `own` looks back to y and ẏ.
    fn fit(
        &self,
        window: f64,
        delay: f64,
        own: impl Fn(f64) -> WaveformPoint,
    ) -> Option<SearchMatch> {
        let mut received_energy = 0.0;
        let mut correlation = 0.0;
        let mut sums = SearchMatch {
            delay,
            ..SearchMatch::default()
        };
        for Block {
            count, age, signal, ..
        } in self.heard.recent(window)
        {
            let WaveformPoint { output, slope } = own(age + delay);
            received_energy += count * signal * signal;
            correlation += count * signal * output;
            sums.output_energy += count * output * output;
            sums.slope_energy += count * slope * slope;
            sums.age += count * slope * slope * age;
            sums.count += count;
            sums.blocks += 1.0;
        }
        let amplitude = correlation / sums.output_energy;
        let residual = 1.0 - correlation * correlation / (received_energy * sums.output_energy);
        let slope_energy = sums.slope_energy.max(1e-100);
        let valid = sums.blocks >= MIN_BLOCKS && correlation > 0.0 && residual.is_finite();
        valid.then_some(SearchMatch {
            amplitude,
            residual,
            slope_energy,
            age: sums.age / slope_energy,
            ..sums
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::{SINE, STEP, assert_near};
    use crate::history::HistoryPoint;
    use chaoslink_model::Sample;

    /// The best match after 20 time units of hearing `gain`·sin(t − `delay`), every fifth tick
    /// lost.
    fn best(gain: f64, delay: f64, shortest: f64, longest: f64) -> Option<SearchMatch> {
        let sample = |signal| Sample {
            signal,
            second: 0.0,
        };
        let mut history = History::new(STEP, sample(0.0));
        let mut search = Search::new(&SINE, STEP);
        for tick in 1..=2000 {
            let t = f64::from(tick) * STEP;
            let end = HistoryPoint {
                value: sample(libm::sin(t)),
                rate: sample(libm::cos(t)),
            };
            history.push(sample(libm::cos(t - STEP)), end);
            search.push((tick % 5 != 0).then(|| gain * libm::sin(t - delay)));
        }
        search.best(&history, 6.0, DelayRange { shortest, longest })
    }

    #[test]
    fn it_finds_the_delay_and_gain_of_a_sine() {
        let found = best(0.4, 1.234, 0.0, 5.0).unwrap();
        assert_near(found.delay, 1.234, 2e-4);
        assert_near(found.amplitude, 0.4, 1e-4);
        assert!(found.explains_a_change(0.3, 1.0, 0.0));
    }

    #[test]
    fn an_inverted_signal_is_no_match() {
        assert!(best(-1.0, 1.0, 0.5, 1.5).is_none());
    }
}
