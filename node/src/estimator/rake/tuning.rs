//! The rake's constants. Digests depend on every one, so none may change.
//!
//! Tc is the correlation time, Ti the integration time and σ a standard deviation. A sample is the
//! mean of some ticks. "Trial" marks the ten values that nothing derives.

/// Samples in a Tc. The band then reaches to sixteen times the signal's middle, which is about as
/// far as Rössler's spectrum stays above noise that is 40 dB below it.
pub(super) const SAMPLES_PER_TC: f64 = 5.0;

/// The order of the whitening filter. It spans a cycle and a half, and so resolves the lines that
/// another pair's signal shares with the node's own.
pub(super) const ORDER: usize = 48;

/// The order while paths are first sought. It spans two Tc, so it flattens the signal's spectrum
/// and does not yet undo the paths themselves.
pub(super) const SEARCH_ORDER: usize = 10;

/// Samples over which the residual's variance is taken as constant: a Tc, which is about a spike,
/// and one more at each end.
pub(super) const VARIANCE_SAMPLES: usize = 7;

/// The share of innovations that a search does not clip. A step makes [`SEARCH_ORDER`] large ones,
/// which is under a fiftieth of the shortest window.
pub(super) const UNCLIPPED: f64 = 0.98;

/// The least noise that is assumed, as a share of the echo's power. Below −70 dB, the residual is
/// the error of interpolation, and no noise.
pub(super) const NOISE_FLOOR: f64 = 1e-7;

/// σ at which a path is taken to exist. Noise gets there once in two million tries, and a search
/// makes some thousands.
pub(super) const DETECTION: f64 = 5.0;

/// σ at which anything else is taken to be real, which is wrong three times in a thousand.
pub(super) const CONFIDENCE: f64 = 3.0;

/// σ within which the tolerance must lie for a lock, which is then wrong once in a hundred.
pub(super) const LOCK: f64 = 2.6;

/// The batches of a window. Trial.
pub(super) const BATCHES: usize = 8;

/// σ of the batches' mean that a path needs at least, and at most. One that shows in five batches
/// and not in the rest has 3.4. One that wanders by less than the weakest first path needs no more.
/// Between the two, the batches must not scatter beyond [`CONFIDENCE`] times what noise explains.
pub(super) const PERSISTENCE: [f64; 2] = [3.5, DETECTION / FIRST_PATH];

/// The most paths. Eight one-way paths make 36 of the echo, and the cost grows with the square.
pub(super) const FINGERS: usize = 40;

/// The share of the strongest path's gain that the first path has at least. It admits a reflection
/// of up to 2.6 times the first path, whose echo has the square of that.
pub(super) const FIRST_PATH: f64 = 0.15;

/// Ti in the shortest window, and its doublings up to the longest. Trial, both.
pub(super) const WINDOW: f64 = 60.0;
pub(super) const DOUBLINGS: u32 = 4;

/// Samples and ticks in a window, at most: what the correlator sums exactly, and half of what the
/// node remembers.
pub(super) const MAX_WINDOW: [usize; 2] = [16_000, 1 << 20];

/// σ of the weakest first path from which a longer window gains nothing: gains are then known to a
/// thousandth of the strongest.
pub(super) const CLEAR: f64 = 1000.0 * FIRST_PATH;

/// Windows from one fit to the next while fits find nothing new, so that they take half the time.
pub(super) const REST: usize = 2;

/// Ti in a block of the combiner: a cycle, so that gain, delay and offset separate.
pub(super) const BLOCK: f64 = 3.0;

/// Samples on either side of the strongest path among which others are sought: 512 Tc.
pub(super) const SPREAD: f64 = 2560.0;

/// Samples by which one step of Gauss–Newton may move a path: a quarter of a cycle at the top of
/// the band. Hypotheses of Doppler are twice this apart at the ends of a window.
pub(super) const PULL_IN: f64 = 0.5;

/// The share of a prior's σ at which it acts as a constraint. Its square leaves a double half its
/// digits.
pub(super) const CONSTRAINT: f64 = 1e-4;

/// Hypotheses of Doppler on either side. In the shortest window they reach a rate of 2.5%.
pub(super) const DOPPLER_BINS: i32 = 8;

/// The degrees of the shift and of the gain in a search. They hold a sixth of a cycle of motion,
/// and a whole one of fading, to a thousandth.
pub(super) const TREND_DEGREES: [usize; 2] = [3, 8];

/// Steps of Gauss–Newton in a row, and rounds of adding paths. They bound the cost of a fit.
pub(super) const ITERATIONS: usize = 6;
pub(super) const ROUNDS: usize = 12;

/// The share of blocks whose residual counts as usual, and the factor by which one residual must
/// pass another to be unlike it. Trial, both.
pub(super) const USUAL: f64 = 0.9;
pub(super) const MISFIT: f64 = 2.0;

/// Blocks in a row that misfit, after which the lock ends, and the track. The first also bounds
/// the bursts that a new fit may explain as drift. Trial, both.
pub(super) const MISFITS: [usize; 2] = [2, 4];

/// What a gain is multiplied by for its filter bank, whose models suit a delay. Fading moves a gain
/// by more than motion moves a delay. Trial.
pub(super) const GAIN_SCALE: f64 = 0.03;

/// The share by which two paths' product may differ from their part of the echo. Trial.
pub(super) const PRODUCT_ERROR: f64 = 0.02;

/// Tc without a sample that a straight line bridges: a third of a radian.
pub(super) const BRIDGE: f64 = 0.3;

/// The factor by which the relayed amplitude may differ from the oscillator's before the relay
/// changes its gain. Each change disturbs the peer, and ±12 dB covers most fades. Trial.
pub(super) const RELAY_RANGE: f64 = 4.0;

/// The least gain of an echo that is divided by: that of the weakest amplitude that a node assumes.
pub(super) const LEAST_GAIN: f64 = 1e-12;
