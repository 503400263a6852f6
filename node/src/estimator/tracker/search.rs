//! Looks for the received signal in the node's own past.

use std::collections::VecDeque;

use crate::{
    estimator::{Character, Estimates},
    history::History,
};

/// The most blocks kept, and the most delays tried at first. They bound the cost of a search.
const MAX_BLOCKS: usize = 512;
const MAX_TRIALS: f64 = 128.0;

/// How well one place in the node's past fits what it heard.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Match {
    /// The true delay, plus any lag between the oscillators.
    pub(super) delay: f64,
    pub(super) amplitude: f64,
    /// The share of the received energy that is left over, noise included.
    pub(super) residue: f64,
    /// The time since the samples were heard, averaged with weights ẏ².
    pub(super) age: f64,
    /// The number of samples, and their Σy² and Σẏ².
    pub(super) count: f64,
    pub(super) yy: f64,
    pub(super) ss: f64,
    blocks: f64,
}

impl Match {
    /// The part of the residue that is surely not noise, whose variance in r/a is `noise`.
    pub(super) fn misfit(&self, now: &Estimates, noise: f64) -> f64 {
        let scale = now.amplitude / self.amplitude;
        let at_most = self.blocks + 3.0 * self.blocks.sqrt();
        (self.residue - at_most * noise * scale * scale / self.yy).max(0.0)
    }

    /// Whether this explains nearly all that the present estimates do not. A change of the link
    /// leaves the waveform as it was, and a burst does not.
    pub(super) fn explains_a_change(&self, now: &Estimates, noise: f64) -> bool {
        let (gain, shift) = (self.amplitude / now.amplitude - 1.0, self.delay - now.delay);
        let explained = gain * gain + shift * shift * self.ss / self.yy;
        self.residue < 0.01 && self.misfit(now, noise) < 0.02 * explained
    }
}

/// The means over a few consecutive ticks, or their sums while the block is open.
#[derive(Clone, Copy, Debug, Default)]
struct Block {
    count: f64,
    tick: f64,
    signal: f64,
}

/// The signal that was heard lately, thinned to a few blocks a width.
pub(super) struct Search {
    /// Newest first.
    blocks: VecDeque<Block>,
    open: Block,
    tick: f64,
    open_until: f64,
    block_ticks: f64,
    step: f64,
    width: f64,
}

impl Search {
    pub(super) fn new(character: &Character, step: f64) -> Self {
        let (width, block_ticks) = (character.width, (character.width / step / 4.0).ceil());
        let (blocks, open) = (VecDeque::with_capacity(MAX_BLOCKS), Block::default());
        Self { blocks, open, tick: 0.0, open_until: block_ticks, block_ticks, step, width }
    }

    /// Takes one tick's signal, if any was heard.
    #[inline(always)]
    pub(super) fn listen(&mut self, signal: Option<f64>) {
        self.tick += 1.0;
        if let Some(signal) = signal {
            self.open.count += 1.0;
            self.open.tick += self.tick;
            self.open.signal += signal;
        }
        if self.tick >= self.open_until {
            self.open_until += self.block_ticks;
            let Block { count, tick, signal } = std::mem::take(&mut self.open);
            self.blocks.truncate(MAX_BLOCKS - 1);
            self.blocks.push_front(Block { count, tick: tick / count, signal: signal / count });
        }
    }

    /// The best match for the last `window` of time, among the delays from `first` to `last`.
    pub(super) fn best(
        &self,
        history: &History,
        window: f64,
        [first, last]: [f64; 2],
    ) -> Option<Match> {
        let (first, last) = (first.max(0.0), last.min(history.reach() - window));
        let trials = (2.0 * (last - first) / self.width).ceil().clamp(1.0, MAX_TRIALS);
        let mut spacing = (last - first).max(0.0) / trials;
        let rough = |delay| self.fit(window, delay, |back| (history.before(0.0, back).output, 0.0));
        let better = |a: Match, b: Match| if b.residue < a.residue { b } else { a };

        let grid = (0..=trials as u32).map(|n| first + f64::from(n) * spacing);
        let mut best = grid.filter_map(rough).reduce(better)?;
        while spacing > 2e-4 * self.width {
            spacing /= 2.0;
            let beside = [(best.delay - spacing).max(0.0), best.delay + spacing];
            best = beside.into_iter().filter_map(rough).fold(best, better);
        }

        // A block's mean rounds off the peaks. Two points as spread as its ticks do the same.
        let spread = self.step * ((self.block_ticks * self.block_ticks - 1.0) / 12.0).sqrt();
        self.fit(window, best.delay, |back| {
            let [early, late] = [spread, -spread].map(|by| history.before(0.0, back + by));
            (0.5 * (early.output + late.output), 0.5 * (early.slope + late.slope))
        })
    }

    /// The least-squares fit at `delay`, if its amplitude is positive. `own` looks back to y and ẏ.
    fn fit(&self, window: f64, delay: f64, own: impl Fn(f64) -> (f64, f64)) -> Option<Match> {
        let wanted = (window / (self.block_ticks * self.step)) as usize;
        let (mut rr, mut ry, mut sums) = (0.0, 0.0, Match { delay, ..Match::default() });
        for &Block { count, tick, signal } in self.blocks.iter().take(wanted) {
            if count > 0.0 {
                let age = (self.tick - tick) * self.step;
                let (y, slope) = own(age + delay);
                rr += count * signal * signal;
                ry += count * signal * y;
                sums.yy += count * y * y;
                sums.ss += count * slope * slope;
                sums.age += count * slope * slope * age;
                sums.count += count;
                sums.blocks += 1.0;
            }
        }
        let (amplitude, residue) = (ry / sums.yy, 1.0 - ry * ry / (rr * sums.yy));
        let ss = sums.ss.max(1e-100);
        // With a handful of blocks, anything fits.
        let telling = sums.blocks >= 6.0 && ry > 0.0 && residue.is_finite();
        telling.then_some(Match { amplitude, residue, ss, age: sums.age / ss, ..sums })
    }
}
