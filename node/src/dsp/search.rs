//! Looks for the received signal in the node's own past.

use super::{Block, Decimator, SignalScales, tuning::search::*};
use crate::history::History;

/// How well one place in the node's past fits what it heard.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Match {
    /// The true delay, plus any lag between the oscillators.
    pub(crate) delay: f64,
    pub(crate) amplitude: f64,
    /// The share of the received energy that is left over, noise included.
    pub(crate) residual: f64,
    /// The time since the samples were heard, averaged with weights ẏ².
    pub(crate) age: f64,
    /// The number of samples, and their Σy² and Σẏ².
    pub(crate) count: f64,
    pub(crate) yy: f64,
    pub(crate) ss: f64,
    blocks: f64,
}

impl Match {
    /// The part of the residual that is surely not noise, whose variance in r/`amplitude` is `noise`.
    pub(crate) fn misfit(&self, amplitude: f64, noise: f64) -> f64 {
        let scale = amplitude / self.amplitude;
        let at_most = self.blocks + NOISE_MARGIN * self.blocks.sqrt();
        (self.residual - at_most * noise * scale * scale / self.yy).max(0.0)
    }

    /// Whether this explains nearly all that the present estimates do not. A change of the link
    /// leaves the waveform as it was, and a burst does not.
    pub(crate) fn explains_a_change(&self, delay: f64, amplitude: f64, noise: f64) -> bool {
        let (gain, shift) = (self.amplitude / amplitude - 1.0, self.delay - delay);
        let explained = gain * gain + shift * shift * self.ss / self.yy;
        self.residual < CHANGE_RESIDUAL && self.misfit(amplitude, noise) < CHANGE_MISFIT * explained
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

    /// The best match for the last `window` of time, among the delays from `first` to `last`.
    pub(crate) fn best(
        &self,
        history: &History,
        window: f64,
        [first, last]: [f64; 2],
    ) -> Option<Match> {
        let (first, last) = (first.max(0.0), last.min(history.reach() - window));
        let trials = (TRIALS_PER_TC * (last - first) / self.correlation_time)
            .ceil()
            .clamp(1.0, MAX_TRIALS);
        let mut spacing = (last - first).max(0.0) / trials;
        let rough = |delay| {
            self.fit(window, delay, |back| {
                (history.before(0.0, back).output, 0.0)
            })
        };
        let better = |a: Match, b: Match| if b.residual < a.residual { b } else { a };

        let grid = (0..=trials as u32).map(|n| first + f64::from(n) * spacing);
        let mut best = grid.filter_map(rough).reduce(better)?;
        while spacing > RESOLUTION * self.correlation_time {
            spacing /= 2.0;
            let beside = [(best.delay - spacing).max(0.0), best.delay + spacing];
            best = beside.into_iter().filter_map(rough).fold(best, better);
        }

        // A block's mean rounds off the peaks. Two points as spread as its ticks do the same.
        let ticks = self.heard.block_ticks();
        let spread = self.step * ((ticks * ticks - 1.0) / 12.0).sqrt();
        self.fit(window, best.delay, |back| {
            let [early, late] = [spread, -spread].map(|by| history.before(0.0, back + by));
            (
                0.5 * (early.output + late.output),
                0.5 * (early.slope + late.slope),
            )
        })
    }

    /// The least-squares fit at `delay`, if its amplitude is positive. `own` looks back to y and ẏ.
    fn fit(&self, window: f64, delay: f64, own: impl Fn(f64) -> (f64, f64)) -> Option<Match> {
        let (mut rr, mut ry, mut sums) = (
            0.0,
            0.0,
            Match {
                delay,
                ..Match::default()
            },
        );
        for Block {
            count, age, signal, ..
        } in self.heard.recent(window)
        {
            let (y, slope) = own(age + delay);
            rr += count * signal * signal;
            ry += count * signal * y;
            sums.yy += count * y * y;
            sums.ss += count * slope * slope;
            sums.age += count * slope * slope * age;
            sums.count += count;
            sums.blocks += 1.0;
        }
        let (amplitude, residual) = (ry / sums.yy, 1.0 - ry * ry / (rr * sums.yy));
        let ss = sums.ss.max(1e-100);
        let valid = sums.blocks >= MIN_BLOCKS && ry > 0.0 && residual.is_finite();
        valid.then_some(Match {
            amplitude,
            residual,
            ss,
            age: sums.age / ss,
            ..sums
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::{SINE, STEP, assert_near};
    use crate::history::Point;
    use chaoslink_model::Sample;

    /// The best match after 20 time units of hearing `gain`·sin(t − `delay`), every fifth tick lost.
    fn best(gain: f64, delay: f64, delays: [f64; 2]) -> Option<Match> {
        let sample = |signal| Sample {
            signal,
            second: 0.0,
        };
        let (mut history, mut search) = (History::new(STEP, sample(0.0)), Search::new(&SINE, STEP));
        for tick in 1..=2000 {
            let t = f64::from(tick) * STEP;
            let end = Point {
                value: sample(libm::sin(t)),
                rate: sample(libm::cos(t)),
            };
            history.push(sample(libm::cos(t - STEP)), end);
            search.push((tick % 5 != 0).then(|| gain * libm::sin(t - delay)));
        }
        search.best(&history, 6.0, delays)
    }

    #[test]
    fn it_finds_the_delay_and_gain_of_a_sine() {
        let found = best(0.4, 1.234, [0.0, 5.0]).unwrap();
        assert_near(found.delay, 1.234, 2e-4);
        assert_near(found.amplitude, 0.4, 1e-4);
        assert!(found.explains_a_change(0.3, 1.0, 0.0));
    }

    #[test]
    fn an_inverted_signal_is_no_match() {
        assert!(best(-1.0, 1.0, [0.5, 1.5]).is_none());
    }
}
