//! A measured impulse response. The sender's waveform is filtered by it, and then delayed.

mod convolver;
mod fft;

use chaoslink_model::{Sample, Tick};
use serde::{Deserialize, Serialize};

use self::convolver::Convolver;
use crate::{
    Direction, MIN_DELAY_STEPS,
    delay_line::{DelayLine, Unheard, lagrange},
};

/// The longest response, in steps.
pub const MAX_RESPONSE_STEPS: usize = 1 << 22;

/// What a step of a response takes, as measured: its tap, and its share of the convolver's spectra.
const BYTES_PER_TAP: u64 = 100;

/// The peaks that stand for a response in plots.
const MAX_PLOTTED_PEAKS: usize = 24;

/// The share of a short delay that the precursors take up once they have had to be cut, so that a
/// delay that goes on falling does not cut them again at every tick.
const PRECURSOR_SHARE: f64 = 0.875;

/// The ticks between two chances for precursors to return, which bounds what that can cost.
const REGROWTH_TICKS: Tick = 1 << 16;

/// A response at the rate of the ticks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ImpulseResponse {
    taps: Vec<f64>,
    /// The taps before the first path's.
    precursors: usize,
    /// The delay and the gain of its strongest peaks, relative to the first path's.
    peaks: Vec<[f64; 2]>,
}

impl ImpulseResponse {
    /// From pairs of delay and gain, relative to the first path's and in order of delay. Each is
    /// shared among the four nearest ticks, just as the delay line would read it.
    ///
    /// There is none if they span more than [`MAX_RESPONSE_STEPS`].
    pub fn new(paths: &[[f64; 2]], step: f64) -> Option<Self> {
        let nonzero_paths = || paths.iter().filter(|[_, gain]| *gain != 0.0);
        let [first_delay, _] = nonzero_paths().next()?;
        let [last_delay, _] = nonzero_paths().next_back()?;
        let first = first_delay / step;
        let last = last_delay / step;
        if last - first > MAX_RESPONSE_STEPS as f64 {
            return None;
        }
        let precursors = (-first).ceil() as usize + 1;
        let mut taps = vec![0.0; precursors + last as usize + 3];
        for [delay, gain] in nonzero_paths() {
            let place = delay / step;
            let whole = place.floor();
            let near = &mut taps[(precursors as f64 + whole) as usize - 1..];
            for (tap, weight) in near.iter_mut().zip(lagrange(place - whole)) {
                *tap += gain * weight;
            }
        }
        let is_peak = |&n: &usize| taps[n].abs() > taps[n - 1].abs().max(taps[n + 1].abs());
        let mut peaks: Vec<_> = (precursors + 2..taps.len() - 1).filter(is_peak).collect();
        peaks.sort_by(|&a, &b| taps[b].abs().total_cmp(&taps[a].abs()));
        let peak = |&n: &usize| [(n - precursors) as f64 * step, taps[n] / taps[precursors]];
        let peaks = peaks.iter().take(MAX_PLOTTED_PEAKS).map(peak).collect();
        Some(Self {
            taps,
            precursors,
            peaks,
        })
    }

    /// How many taps it has.
    pub fn length(&self) -> usize {
        self.taps.len()
    }

    /// About the bytes that so many `filters` take, if their responses have so many `taps` in all.
    pub fn memory(filters: u64, taps: u64, max_delay_steps: u64) -> u64 {
        let line_bytes = DelayLine::capacity(max_delay_steps) * size_of::<Sample>();
        taps * BYTES_PER_TAP + filters * line_bytes as u64
    }

    pub(crate) fn peaks(&self) -> &[[f64; 2]] {
        &self.peaks
    }
}

/// The sender's waveform, as a response has filtered it.
pub(crate) struct Reverberator {
    convolver: Convolver,
    filtered: DelayLine,
    /// The precursors in use, by which `filtered` lags.
    precursors: usize,
    /// The sum of the taps in use: the response to a constant.
    total: f64,
    /// The first tick that owes nothing to a gap in what was sent, not even in its rounding.
    intact_from: Tick,
}

impl Reverberator {
    /// Keeps one in `slot` that has as many precursors as the delay allows.
    pub(crate) fn fit(
        slot: &mut Option<Box<Self>>,
        response: &ImpulseResponse,
        line: &DelayLine,
        direction: &Direction,
        tick: Tick,
    ) {
        let room = (direction.delay().0 / direction.step() - MIN_DELAY_STEPS as f64).max(0.0);
        let with_margin = response.precursors.min((PRECURSOR_SHARE * room) as usize);
        let precursors = match slot.as_ref().map(|reverberator| reverberator.precursors) {
            None => response.precursors.min(room as usize),
            Some(kept) if kept > room as usize => with_margin,
            Some(kept) if kept < with_margin && tick.is_multiple_of(REGROWTH_TICKS) => with_margin,
            Some(_) => return,
        };
        let taps = response
            .taps
            .get(response.precursors - precursors..)
            .unwrap_or_default();
        let mut filtered = DelayLine::new(line.reach());
        filtered.skip_to(tick.saturating_sub(line.reach() + 2));
        let convolver = Convolver::new(taps);
        let total = taps.iter().sum();
        let fresh = Self {
            convolver,
            filtered,
            precursors,
            total,
            intact_from: 0,
        };
        slot.insert(Box::new(fresh)).follow(line);
    }

    /// Filters what is new in `line`. The waveform is taken to have been constant before.
    pub(crate) fn follow(&mut self, line: &DelayLine) {
        let constant = line.first();
        for tick in self.filtered.end()..line.end() {
            let sample = line.get(tick).unwrap_or_else(|| {
                self.intact_from = tick + 1 + self.convolver.memory() as u64;
                constant
            });
            let moving = self.convolver.push(sample.plus(-1.0, constant));
            self.filtered.push(moving.plus(self.total, constant));
            if tick < self.intact_from {
                self.filtered.forget();
            }
        }
    }

    #[inline]
    pub(crate) fn read(&self, direction: &Direction, tick: Tick) -> Result<Sample, Unheard> {
        let steps = direction.delay().0 / direction.step() - self.precursors as f64;
        self.filtered.read(tick, steps)
    }
}
