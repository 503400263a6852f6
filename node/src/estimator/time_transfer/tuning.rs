//! The constants of time transfer. Digests depend on every one, so none may change.
//!
//! Ti is the integration time, Tc the correlation time and σ a standard deviation. A name that ends
//! in `_TI` or `_SIGMAS` counts in that unit. The receivers have the transponder's constants.

use crate::{
    dsp::{Kinematics, MotionModel, ProcessModel},
    estimator::transponder::tuning::acquisition::MAX_DWELL_TI,
};

/// The steps from one restart of the orbit to the next. Reaching the attractor then adds about a
/// quarter to the work, and a period takes 2 MB. It counts steps, as the two nodes measure their
/// time scales a little differently.
pub(super) const PERIOD_STEPS: usize = 1 << 18;

/// The steps over which one period fades into the next: about a cycle, at the usual steps.
pub(super) const FADE_STEPS: usize = 1 << 10;

/// The starts over which the Lyapunov exponent is averaged, since one may fall onto a cycle.
pub(super) const EXPONENT_STARTS: u32 = 4;

/// The least Lyapunov exponent that counts as chaos. With it, the longest verification rules out
/// e⁴ or some fifty rivals, which is about what the nearest search has.
pub(super) const MIN_EXPONENT_PER_TI: f64 = 4.0 / MAX_DWELL_TI;

/// The peak of the dither on an orbit without chaos. It adds a twentieth to the power, and two
/// unlike stretches then differ by fifty times the least misfit that ends a track.
pub(super) const DITHER_PEAK_SIGMAS: f64 = 0.45;

/// The periods that are kept: one to play, four for matches on trial, and three for a search.
pub(super) const KEPT_PERIODS: usize = 8;

/// The level of the search that sweeps the orbit. Its window is the shortest that the transponder
/// trusts over a period's length.
pub(super) const SWEEP_LEVEL: usize = 2;

/// The periods to either side that each pass of the sweep covers. A near offset so gets several
/// tries, and the last pass bounds the cost of a signal that is not the orbit at all.
pub(super) const SWEEP_REACHES: [i32; 4] = [1, 4, 16, 64];

/// The time from one revision of the offset to the next: about a cycle. Found by trial.
pub(super) const INTERVAL_TI: f64 = 4.0;

/// The intervals in a block of the two-way equation, while all is well. One cycle may be far steeper
/// than the next, and shorter blocks would waste that. Found by trial.
pub(super) const BLOCK_INTERVALS: usize = 2;

/// The length of such a block.
pub(super) const BLOCK_TI: f64 = BLOCK_INTERVALS as f64 * INTERVAL_TI;

/// The latest intervals that bring the filter's prediction up to date: two blocks. A clock for which
/// that matters has wandered off from any older ones.
pub(super) const RECENT_INTERVALS: usize = 2 * BLOCK_INTERVALS;

/// The time over which the clock's rate is averaged to scale a smoothed delay. It is about as long
/// as that smoothing, which would take the clock's white noise out too. Found by trial.
pub(super) const RATE_MEMORY_TI: f64 = 64.0;

/// The blocks over which the offsets' scatter is measured, which give its σ to about a sixth.
pub(super) const SCATTER_BLOCKS: usize = 32;

/// The innovation from which an offset is an outlier. Noise passes it once in two million.
pub(super) const OUTLIER_SIGMAS: f64 = 5.0;

/// The offsets in a row that show a step, or that bear a lock out. Two give a line, and the third
/// tests it.
pub(super) const CONFIRMATIONS: usize = 3;

/// The delays for which the clock is followed before the first lock. The filter predicts over one and
/// a half, and a clock's wander over some time shows only in a record twice as long.
pub(super) const MIN_SPAN_DELAYS: f64 = 3.0;

/// The Tc² added to each offset's variance, for interpolation's error on a noiseless link.
pub(super) const VARIANCE_FLOOR: f64 = 1e-12;

/// The offset starts at the first that is measured, and the skew anywhere in its range. No filter
/// is wider than its measurements allow.
pub(super) const CLOCK_PROCESS: ProcessModel = ProcessModel {
    initial_variances: Kinematics {
        value: 1.0,
        rate: 1.0,
        acceleration: 0.0,
    },
    max_bandwidths: Kinematics {
        value: 1.0,
        rate: 2.0 / BLOCK_TI,
        acceleration: 1.0 / BLOCK_TI,
    },
};

/// The ratio of one level of clock noise to the next, in variance. The nearest level then has the
/// clock's own deviation to within a factor of 1.7. Coarser ones give a worse standard error. Found
/// by trial.
const NOISE_LEVEL_RATIO: f64 = 8.0;

/// The least random-walk frequency noise, in Tc²/Ti³. It takes some 10,000 Ti to show in 40 dB.
const LEAST_RANDOM_WALK: f64 = 1e-22;

/// Its levels, which reach that of a clock that no receiver's timings could smooth.
const RANDOM_WALK_LEVELS: usize = 19;

/// The least white frequency noise, in Tc²/Ti. It takes some 3,000 Ti to show there.
const LEAST_WHITE: f64 = 1e-13;

/// Its levels, which reach as far.
const WHITE_LEVELS: usize = 9;

/// The number of filters in the clock's bank.
pub(super) const CLOCK_FILTERS: usize = RANDOM_WALK_LEVELS * WHITE_LEVELS;

/// A filter for each pair of levels, so that the bank need not be told the clock's noise.
pub(super) static CLOCK_MODELS: [MotionModel; CLOCK_FILTERS] = {
    const fn level(least: f64, index: usize) -> f64 {
        match index {
            0 => least,
            _ => NOISE_LEVEL_RATIO * level(least, index - 1),
        }
    }
    let mut models = [MotionModel {
        order: 1,
        process_noise: 0.0,
        value_noise: 0.0,
    }; CLOCK_FILTERS];
    let mut index = 0;
    while index < CLOCK_FILTERS {
        models[index].process_noise = level(LEAST_RANDOM_WALK, index / WHITE_LEVELS);
        models[index].value_noise = level(LEAST_WHITE, index % WHITE_LEVELS);
        index += 1;
    }
    models
};
