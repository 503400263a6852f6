//! The transponder's constants. Digests depend on every one, so none may change.
//!
//! Ti is the integration time, Tc the correlation time and σ a standard deviation. A name that ends
//! in `_TI`, `_TC` or `_SIGMAS` counts in that unit. Nothing derives a value that was found by
//! trial: the trials ran on the cases of `benches/estimators`.

pub(super) mod delay_lock {
    /// The σ that the loop starts with, alike for D in Tc, for Ḋ in Tc per Ti, and for ln g.
    /// Found by trial.
    pub(crate) const INITIAL_ERROR: f64 = 0.02;

    /// The share of the power that is added to the noise, for interpolation's error on a noiseless
    /// link.
    pub(crate) const NOISE_FLOOR_SHARE: f64 = 1e-6;

    /// The most jitter that the loop may have. A slip takes about twelve times as much.
    pub(crate) const MAX_JITTER_TC: f64 = 0.08;

    /// The variance that Ḋ gains in a Ti, in (Tc/Ti)². It is enough for the corners of a ping log.
    /// Found by trial.
    pub(crate) const RATE_PROCESS_NOISE: f64 = 0.08;

    /// The variance that ln g gains in a Ti: a fade of 0.3% in that time. Found by trial.
    pub(crate) const GAIN_PROCESS_NOISE: f64 = 1e-5;

    /// The proportional gain, per Ti, of the loop that smooths the echo's gain.
    pub(crate) const SMOOTHING_PROPORTIONAL_GAIN: f64 = 0.4;

    /// That loop's integral gain, which gives it a damping ratio of 1.4.
    pub(crate) const SMOOTHING_INTEGRAL_GAIN: f64 = 0.02;

    /// The share by which the smooth gain may lag: half of what would count as a misfit.
    pub(crate) const MAX_GAIN_LAG: f64 = 0.02;

    /// The size from which Ḋ counts as motion. Noise reaches it once in 370 samples.
    pub(crate) const MOTION_SIGMAS: f64 = 3.0;
}

pub(crate) mod acquisition {
    /// The values of 1 − Ḋ that can be followed. Lower, the echo is all but frozen; higher, a
    /// block holds most of a Tc more than its mean can show.
    pub(crate) const STRETCHES: std::ops::Range<f64> = 0.1..6.0;

    /// The number of levels in the search. The last reaches past the longest round trip of any
    /// useful step.
    pub(crate) const LEVELS: usize = 5;

    /// The first level's window: a little over two cycles. Found by trial.
    pub(crate) const FIRST_WINDOW_TI: f64 = 7.0;

    /// How far past the last estimate the first level reaches. Found by trial.
    pub(crate) const FIRST_REACH_TI: f64 = 32.0;

    /// The shortest pause between two searches of a level, in its windows. Found by trial.
    pub(crate) const MIN_PAUSE_WINDOWS: f64 = 0.125;

    /// The longest such pause. Found by trial.
    pub(crate) const MAX_PAUSE_WINDOWS: f64 = 2.0;

    /// The time without success after which the pause is one window. Its growth bounds the cost of
    /// a dead link.
    pub(crate) const BACK_OFF_TI: f64 = 200.0;

    /// The fewest blocks in a window. With fewer, three parameters fit anything.
    pub(crate) const MIN_BLOCKS: usize = 16;

    /// The most blocks in a window. With more, the FFT's sums could be inexact.
    pub(crate) const MAX_BLOCKS: usize = 1 << 14;

    /// The samples over which the noise is measured, which give it to about a tenth.
    pub(crate) const NOISE_SAMPLES: f64 = 256.0;

    /// The time in which an echo must show: a cycle.
    pub(crate) const AUDIBLE_WINDOW_TI: f64 = 3.0;

    /// The energy that an echo must have there, over that of noise alone: more than 10 σ.
    pub(crate) const AUDIBLE_ENERGY_RATIO: f64 = 4.0;

    /// The blocks between the lags that the FFT tries: half a Tc, well within the main lobe.
    pub(crate) const BLOCKS_PER_LAG: usize = 2;

    /// The lags that one peak spans: two Tc, which is less than a cycle.
    pub(crate) const PEAK_WIDTH_LAGS: usize = 4;

    /// The integer that one σ of a signal becomes, which leaves room for peaks of 16 σ.
    pub(crate) const INTEGERS_PER_SIGMA: f64 = 2048.0;

    /// How far neighbouring stretches part over a window, so that each end is within 0.4 Tc of one.
    pub(crate) const STRETCH_SPACING_TC: f64 = 1.5;

    /// The number of stretches tried on each side of the echo's own pace. Found by trial.
    pub(crate) const STRETCH_STEPS: i32 = 3;

    /// The peaks that the first level refines, which bounds its cost. Each level has twice as many.
    pub(crate) const FIRST_LEVEL_PEAKS: usize = 32;

    /// The most Gauss–Newton steps for each peak. From within the main lobe, three or four do.
    pub(crate) const MAX_ITERATIONS: usize = 6;

    /// The share of the residual that a step must explain to be worth taking.
    pub(crate) const MIN_STEP_IMPROVEMENT: f64 = 0.01;

    /// The share of the energy that interpolation leaves over on a noiseless link.
    pub(crate) const MIN_RESIDUAL: f64 = 1e-8;

    /// The largest share of the energy that a match may leave over. Found by trial.
    pub(crate) const MAX_RESIDUAL: f64 = 0.3;

    /// A rival ties with the best fit if its residual is within this factor. Found by trial.
    pub(crate) const TIE_FACTOR: f64 = 1.1;

    /// This over the number of blocks is added to that factor. Found by trial.
    pub(crate) const TIE_WIDENING_BLOCKS: f64 = 25.0;

    /// The multiple of the noise that an exact match may leave over.
    pub(crate) const EXACT_MATCH_NOISE_RATIO: f64 = 2.0;

    /// The largest chance that a sure match is accidental. Probation catches most of the rest.
    pub(crate) const MAX_FALSE_MATCH_PROBABILITY: f64 = 0.01;

    /// The longest that verifying a match may take: the last level's window. Without chaos, no time
    /// would be enough.
    pub(crate) const MAX_DWELL_TI: f64 = FIRST_WINDOW_TI * (1 << (LEVELS - 1)) as f64;
}

pub(super) mod tracking {
    use crate::dsp::{Kinematics, ProcessModel};

    /// The ticks in each average that the correlator takes, which makes it four times as cheap.
    pub(crate) const AVERAGED_TICKS: f64 = 4.0;

    /// The time from one output of the correlator to the next, as for the tracker.
    pub(crate) const CORRELATOR_INTERVAL_TI: f64 = 0.5;

    /// The narrow track starts within a tenth of a Tc, and is kept narrower than the wide loop.
    pub(crate) const ROUND_TRIP_MODEL: ProcessModel = ProcessModel {
        initial_variances: Kinematics {
            value: 1e-2,
            rate: 1e-2,
            acceleration: 1e-10,
        },
        max_bandwidths: Kinematics {
            value: 1.0,
            rate: 0.6,
            acceleration: 0.3,
        },
    };

    /// The gap to the wide loop, in that loop's σ, from which the narrow track has fallen behind.
    pub(crate) const DISAGREEMENT_SIGMAS: f64 = 4.0;

    /// How long such a gap must last, so that it is not noise. Found by trial.
    pub(crate) const DISAGREEMENT_TC: f64 = 0.3;

    /// The multiple of its mean variance from which the wide loop wanders. Found by trial.
    pub(crate) const WANDERING_VARIANCE_RATIO: f64 = 8.0;

    /// The silence that the wide loop coasts through by itself: half of what it can pull in.
    pub(crate) const WIDE_COAST_TC: f64 = 0.5;

    /// The silence after which the echo must be searched for again. Found by trial.
    pub(crate) const MAX_COAST_TI: f64 = 6.0;

    /// The standard error at which coasting ends sooner. Found by trial.
    pub(crate) const MAX_COAST_ERROR_TC: f64 = 0.2;

    /// The outputs over which the noise and the wide loop's variance are averaged: over two cycles.
    pub(crate) const MEMORY_OUTPUTS: f64 = 16.0;

    /// The factor by which one output's noise may exceed that mean. Found by trial.
    pub(crate) const MAX_NOISE_RISE: f64 = 4.0;

    /// The share of the power by which it may do so in any case, so that the mean can rise from
    /// zero.
    pub(crate) const NOISE_RISE_FLOOR: f64 = 1e-8;

    /// The multiple of the usual misfit that ends a track. Found by trial.
    pub(crate) const MAX_MISFIT_RISE: f64 = 10.0;

    /// The least misfit, as a share of the power, that ends a track. Found by trial.
    pub(crate) const MIN_MISFIT_LIMIT: f64 = 2e-3;
}

pub(crate) mod ranging {
    /// How long a new track is not believed. Most chance matches last less. Found by trial.
    pub(crate) const PROBATION_TI: f64 = 6.0;

    /// The most doubtful matches that are tracked at once, which bounds their cost. Most end within
    /// a Ti.
    pub(crate) const MAX_DOUBTFUL_MATCHES: usize = 4;

    /// How near a new track must be to confirm the held estimate: some 5 σ of a first fit.
    pub(crate) const EXPECTED_WITHIN_TC: f64 = 0.1;

    /// The standard errors that a lock vouches for: 99% of a normal distribution.
    pub(crate) const LOCK_SIGMAS: f64 = 2.6;

    /// The Tc² that the held estimate's variance gains in a Ti. Nothing is known then, so this is a
    /// guess.
    pub(crate) const HELD_VARIANCE_GROWTH: f64 = 1e-4;
}
