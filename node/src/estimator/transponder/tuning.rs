//! The transponder's constants. Digests depend on every one, so none may change.
//!
//! Ti is the integration time, Tc the correlation time and σ a standard deviation. "Trial" marks a
//! value that nothing derives: it was found by trial, on the cases of `benches/estimators`.

pub(super) mod delay_lock {
    /// The σ that the loop starts with: of D in Tc, of Ḋ in Tc a Ti, and of ln g. Trial.
    pub(crate) const INITIAL_ERROR: f64 = 0.02;
    /// Share of the power added to the noise, for interpolation's error on a noiseless link.
    pub(crate) const MIN_NOISE: f64 = 1e-6;
    /// Tc of jitter that the loop may have: a slip takes about twelve times as much.
    pub(crate) const MAX_JITTER: f64 = 0.08;
    /// (Tc/Ti)² that Ḋ's variance gains in a Ti: enough for the corners of a ping log. Trial.
    pub(crate) const RATE_NOISE: f64 = 0.08;
    /// The variance that ln g gains in a Ti: a fade of 0.3% a Ti. Trial.
    pub(crate) const GAIN_NOISE: f64 = 1e-5;
    /// The proportional and integral gains that smooth g, per Ti: a damping ratio of 1.4.
    pub(crate) const SMOOTHING: [f64; 2] = [0.4, 0.02];
    /// Share by which the smooth gain may lag: half of what would count as a misfit.
    pub(crate) const MAX_GAIN_LAG: f64 = 0.02;
    /// σ from which Ḋ counts as motion. Noise reaches it once in 370 samples.
    pub(crate) const MOVING: f64 = 3.0;
}

pub(super) mod acquisition {
    /// The values of 1 − Ḋ that can be followed. Lower, the echo is all but frozen; higher, a
    /// block holds most of a Tc more than its mean can show.
    pub(crate) const STRETCHES: std::ops::Range<f64> = 0.1..6.0;
    /// Levels of the search. The last reaches past the longest round trip of any useful step.
    pub(crate) const LEVELS: usize = 5;
    /// Ti in the first level's window: two cycles, and a little. Trial.
    pub(crate) const WINDOW: f64 = 7.0;
    /// Ti past the last estimate that the first level reaches. Trial.
    pub(crate) const REACH: f64 = 32.0;
    /// Windows between two searches of a level, at least and at most. Trial.
    pub(crate) const PAUSES: [f64; 2] = [0.125, 2.0];
    /// Ti of failure after which that pause is one window, to bound the cost of a dead link.
    pub(crate) const BACK_OFF: f64 = 200.0;
    /// Blocks in a window, at least and at most. With fewer, three parameters fit anything; with
    /// more, the FFT's sums could be inexact.
    pub(crate) const MIN_BLOCKS: usize = 16;
    pub(crate) const MAX_BLOCKS: usize = 1 << 14;
    /// Samples over which the noise is measured: to about a tenth.
    pub(crate) const NOISE_SAMPLES: f64 = 256.0;
    /// Ti in which an echo must show: a cycle.
    pub(crate) const AUDIBLE_WINDOW: f64 = 3.0;
    /// Times the energy of noise alone that it must have there: over 10 σ.
    pub(crate) const AUDIBLE: f64 = 4.0;
    /// Blocks between the lags that the FFT tries: half a Tc, well within the main lobe.
    pub(crate) const BLOCKS_PER_LAG: usize = 2;
    /// Lags that one peak spans: two Tc, which is less than a cycle.
    pub(crate) const PEAK_WIDTH: usize = 4;
    /// The integer that one σ of a signal becomes, which leaves room for peaks of 16 σ.
    pub(crate) const FULL_SCALE: f64 = 2048.0;
    /// Tc by which neighbouring stretches part over a window, so each end is within 0.4 Tc of one.
    pub(crate) const STRETCH_SPACING: f64 = 1.5;
    /// Stretches tried on each side of the echo's own pace. Trial.
    pub(crate) const STRETCH_STEPS: i32 = 3;
    /// Peaks that the first level refines, which bounds its cost. Each level has twice as many.
    pub(crate) const CANDIDATES: usize = 32;
    /// Gauss–Newton steps for each. From within the main lobe, three or four do.
    pub(crate) const ITERATIONS: usize = 6;
    /// Share of the residual that a step must explain to be worth taking.
    pub(crate) const CONVERGED: f64 = 0.01;
    /// Share of the energy that interpolation leaves over on a noiseless link.
    pub(crate) const MIN_RESIDUAL: f64 = 1e-8;
    /// Share of the energy that a match may leave over. Trial.
    pub(crate) const MAX_RESIDUAL: f64 = 0.3;
    /// A rival ties if its residual is within the first plus the second over the blocks. Trial.
    pub(crate) const MARGIN: [f64; 2] = [1.1, 25.0];
    /// Times the noise that an exact match may leave over.
    pub(crate) const EXACT: f64 = 2.0;
    /// The chance that a match is accidental, at most. Probation catches most of the rest.
    pub(crate) const MAX_CHANCE: f64 = 0.01;
    /// Ti that verifying a match may take: the last level's window. Without chaos, none would do.
    pub(crate) const MAX_DWELL: f64 = WINDOW * (1 << (LEVELS - 1)) as f64;
}

pub(super) mod tracking {
    /// Ticks in each average that the correlator takes, which makes it four times as cheap.
    pub(crate) const AVERAGED: f64 = 4.0;
    /// Ti in an output of the correlator, as for the tracker.
    pub(crate) const INTERVAL: f64 = 0.5;
    /// The narrow track starts within a tenth of a Tc, and is kept narrower than the wide loop.
    pub(crate) const ROUND_TRIP: crate::dsp::ProcessModel = crate::dsp::ProcessModel {
        variances: [1e-2, 1e-2, 1e-10],
        bandwidth: [1.0, 0.6, 0.3],
    };
    /// σ of the wide loop from which the narrow track has fallen behind.
    pub(crate) const DISAGREEMENT: f64 = 4.0;
    /// Tc for which that must last, so that it is not noise. Trial.
    pub(crate) const DISAGREEMENT_TIME: f64 = 0.3;
    /// Times its mean variance from which the wide loop wanders. Trial.
    pub(crate) const WANDER: f64 = 8.0;
    /// Tc of silence that the wide loop coasts through by itself: half of what it can pull in.
    pub(crate) const WIDE_COAST: f64 = 0.5;
    /// Ti of silence, and Tc of σ, after which the echo must be searched for again. Trial.
    pub(crate) const MAX_COAST: f64 = 6.0;
    pub(crate) const MAX_COAST_ERROR: f64 = 0.2;
    /// Outputs over which the noise and the wide loop's variance are averaged: two cycles and more.
    pub(crate) const NOISE_OUTPUTS: f64 = 16.0;
    /// Factor by which one output's noise may pass that mean. Trial.
    pub(crate) const NOISE_RISE: f64 = 4.0;
    /// Share of the power that it may pass it by in any case, so that it can rise from zero.
    pub(crate) const MIN_NOISE: f64 = 1e-8;
    /// Times the search's residual, and the least share of the power, that end a track. Trial.
    pub(crate) const MISFIT_RISE: f64 = 10.0;
    pub(crate) const MIN_MISFIT: f64 = 2e-3;
}

pub(super) mod ranging {
    /// Ti for which a new track is not believed: most chance matches last less. Trial.
    pub(crate) const PROBATION: f64 = 6.0;
    /// Doubtful matches that are tracked at once, which bounds their cost. Most end within a Ti.
    pub(crate) const MAX_CANDIDATES: usize = 4;
    /// Tc within which a new track confirms the held estimate: some 5 σ of a first fit.
    pub(crate) const EXPECTED: f64 = 0.1;
    /// σ that lock vouches for: 99% of a normal distribution.
    pub(crate) const CONFIDENCE: f64 = 2.6;
    /// Tc² that the held estimate's variance gains in a Ti. Nothing is known, so this is a guess.
    pub(crate) const HOLD_GROWTH: f64 = 1e-4;
}
