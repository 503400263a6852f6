//! The rake's constants. Digests depend on every one, so none may change.
//!
//! Tc is the correlation time, Ti the integration time and σ a standard deviation. A name that ends
//! in `_TI`, `_TC` or `_SIGMAS` counts in that unit. A sample is the mean of some ticks. Nothing
//! derives a value that was found by trial.

/// The samples in a Tc. The band then reaches to sixteen times the signal's middle, which is about
/// as far as Rössler's spectrum stays above noise that is 40 dB below it.
pub(super) const SAMPLES_PER_TC: f64 = 5.0;

/// The order of the whitening filter. It spans a cycle and a half, and so resolves the lines that
/// another pair's signal shares with the node's own.
pub(super) const WHITENING_ORDER: usize = 48;

/// The order while paths are first sought. It spans two Tc, so it flattens the signal's spectrum
/// and does not yet undo the paths themselves.
pub(super) const SEARCH_ORDER: usize = 10;

/// Samples over which the residual's variance is taken as constant: a Tc, which is about a spike,
/// and one more at each end.
pub(super) const VARIANCE_SAMPLES: usize = 7;

/// The share of innovations that a search does not clip. A step makes [`SEARCH_ORDER`] large ones,
/// which is under a fiftieth of the shortest window.
pub(super) const UNCLIPPED_SHARE: f64 = 0.98;

/// The least noise that is assumed, as a share of the echo's power. Below −70 dB, the residual is
/// the error of interpolation, and no noise.
pub(super) const NOISE_FLOOR: f64 = 1e-7;

/// The significance at which a path is taken to exist. Noise gets there once in two million tries,
/// and a search makes some thousands.
pub(super) const DETECTION_SIGMAS: f64 = 5.0;

/// The significance at which anything else is taken to be real, which is wrong three times in a
/// thousand.
pub(super) const CONFIDENCE_SIGMAS: f64 = 3.0;

/// The standard errors that must fit in the tolerance for a lock, which is then wrong once in a
/// hundred.
pub(super) const LOCK_SIGMAS: f64 = 2.6;

/// The number of batches that a window is cut into, to see whether a path persists. Found by trial.
pub(super) const BATCHES: usize = 8;

/// The least significance that the mean of a path's batches needs. A path that shows in five
/// batches and not in the rest has 3.4.
pub(super) const MIN_PERSISTENCE_SIGMAS: f64 = 3.5;

/// The most that it needs: a path that wanders by less than the weakest first path needs no more.
/// Between the two, the batches must not scatter beyond [`CONFIDENCE_SIGMAS`] times what noise
/// explains.
pub(super) const MAX_PERSISTENCE_SIGMAS: f64 = DETECTION_SIGMAS / MIN_FIRST_PATH_SHARE;

/// The most paths. Eight one-way paths make 36 of the echo, and the cost grows with the square.
pub(super) const MAX_FINGERS: usize = 40;

/// The least share of the strongest path's gain that the first path has. It admits a reflection of
/// up to 2.6 times the first path, whose echo has the square of that.
pub(super) const MIN_FIRST_PATH_SHARE: f64 = 0.15;

/// The length of the shortest window. Found by trial.
pub(super) const SHORTEST_WINDOW_TI: f64 = 60.0;

/// The doublings from the shortest window to the longest. Found by trial.
pub(super) const WINDOW_DOUBLINGS: u32 = 4;

/// The most samples in a window: what the correlator sums exactly.
pub(super) const MAX_WINDOW_SAMPLES: usize = 16_000;

/// The most ticks in a window: half of what the node remembers.
pub(super) const MAX_WINDOW_TICKS: usize = 1 << 20;

/// The significance of the weakest first path from which a longer window gains nothing. Gains are
/// then known to a thousandth of the strongest.
pub(super) const CLEAR_MARGIN_SIGMAS: f64 = 1000.0 * MIN_FIRST_PATH_SHARE;

/// The most windows from one fit to the next while fits find nothing new, so that they take half
/// the time.
pub(super) const MAX_REST_WINDOWS: usize = 2;

/// The length of a block of the combiner: a cycle, so that gain, delay and offset separate.
pub(super) const BLOCK_TI: f64 = 3.0;

/// How far to either side of the strongest path others are sought: 512 Tc.
pub(super) const DELAY_SPREAD_SAMPLES: f64 = 2560.0;

/// How far one step of Gauss–Newton may move a path: a quarter of a cycle at the top of the band.
/// Hypotheses of Doppler are twice this apart at the ends of a window.
pub(super) const PULL_IN_SAMPLES: f64 = 0.5;

/// The share of a prior's σ at which it acts as a constraint. Its square leaves a double half its
/// digits.
pub(super) const CONSTRAINT_SHARE: f64 = 1e-4;

/// The hypotheses of Doppler on either side. In the shortest window they reach a rate of 2.5%.
pub(super) const DOPPLER_BINS: i32 = 8;

/// The degree of the shift in a search. It holds a sixth of a cycle of motion to a thousandth.
pub(super) const SHIFT_TREND_DEGREE: usize = 3;

/// The degree of the gain in a search. It holds a whole cycle of fading to a thousandth.
pub(super) const GAIN_TREND_DEGREE: usize = 8;

/// The most steps of Gauss–Newton in a row, which bounds the cost of a fit.
pub(super) const MAX_ITERATIONS: usize = 6;

/// The most rounds of adding paths, which also bounds that cost.
pub(super) const MAX_GROWTH_ROUNDS: usize = 12;

/// The share of blocks whose residual counts as usual. Found by trial.
pub(super) const USUAL_RESIDUAL_QUANTILE: f64 = 0.9;

/// The factor by which one residual must exceed another to be unlike it. Found by trial.
pub(super) const MISFIT_FACTOR: f64 = 2.0;

/// The blocks in a row that must misfit for the lock to end. It also bounds the bursts that a new
/// fit may explain as drift. Found by trial.
pub(super) const MISFITS_TO_LOSE_LOCK: usize = 2;

/// The blocks in a row that must misfit for the track to end. Found by trial.
pub(super) const MISFITS_TO_END_TRACK: usize = 4;

/// What a gain is multiplied by for its filter bank, whose models suit a delay. Fading moves a gain
/// by more than motion moves a delay. Found by trial.
pub(super) const GAIN_SCALE: f64 = 0.03;

/// The share by which two paths' product may differ from their part of the echo. Found by trial.
pub(super) const PRODUCT_ERROR_SHARE: f64 = 0.02;

/// The longest gap that a straight line bridges: a third of a radian.
pub(super) const MAX_BRIDGED_GAP_TC: f64 = 0.3;

/// The factor by which the relayed amplitude may differ from the oscillator's before the relay
/// changes its gain. Each change disturbs the peer, and ±12 dB covers most fades. Found by trial.
pub(super) const RELAY_DEAD_BAND: f64 = 4.0;

/// The least gain of an echo that is divided by: that of the weakest amplitude that a node assumes.
pub(super) const MIN_ECHO_GAIN: f64 = 1e-12;
