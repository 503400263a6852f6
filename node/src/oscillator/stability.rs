//! Whether two nodes that know the delay stay synchronized, from the linearized equations.
//!
//! With both nodes on one orbit x(t), a small difference δ = x₁ − x₂ obeys
//!
//! ```text
//! δ̇ = DF(x, t)·δ − 2γ·Γ·H(δ(t − τ))
//! ```
//!
//! where γ is the mean of their couplings. Its rate of growth is the largest transverse exponent,
//! which at γ = 0 is the oscillator's largest Lyapunov exponent. DF·δ includes the delayed terms
//! of an oscillator that has any.

use chaoslink_model::{NodeId, RandomStream, Sample, StreamId};

use super::{Field, Oscillator, OscillatorError, OscillatorSettings, State, Visitor, is_bounded};
use crate::{
    Method,
    history::{HISTORY_STEPS, History, Point},
    integrator::{Stage, Vector},
};

/// How long one exponent is averaged for, in cycles of the output.
const CYCLES: f64 = 400.0;

/// The bounds on that length, in steps.
const STEPS: [f64; 2] = [5e4, 1e6];

/// The cycles of a short run, and the growth in a cycle below which it decides: a difference that
/// halves in two cycles does not do so by chance for twenty.
const SCREENING_CYCLES: f64 = 20.0;
const CLEARLY_STABLE: f64 = -0.35;

/// The longest delay that synchronizes at one coupling.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DelayLimit {
    /// The nodes do not synchronize even without delay.
    None,
    /// They synchronize at every delay up to this one.
    At(f64),
    /// They still synchronize at this delay, where the search ends.
    Beyond(f64),
}

/// The linear stability of an oscillator, as one method and step integrate it.
pub struct Stability {
    flow: Box<dyn Flow>,
    step: f64,
    cycle: Option<f64>,
}

impl Stability {
    /// Finds the oscillator's attractor. `seed` chooses the orbit on it.
    pub fn new(
        oscillator: &OscillatorSettings,
        method: Method,
        step: f64,
        seed: u64,
    ) -> Result<Self, OscillatorError> {
        struct Linearize(Method, f64, RandomStream);
        impl Visitor for Linearize {
            type Output = Result<Box<dyn Flow>, OscillatorError>;
            fn visit<const N: usize>(self, it: Oscillator<impl Field<N>, N>) -> Self::Output {
                let Self(method, step, mut random) = self;
                let start = it.point_on_attractor(&mut random, step, 0.0)?;
                let mut direction = [0.0; N];
                direction[..it.shape.dimension].fill_with(|| random.uniform() - 0.5);
                Ok(Box::new(Linearized {
                    oscillator: it,
                    method,
                    step,
                    start,
                    direction,
                }))
            }
        }
        let random = RandomStream::new(seed, StreamId::Attractor, NodeId::One);
        let flow = oscillator.visit(Linearize(method, step, random))??;
        let stability = Self {
            cycle: flow.cycle(),
            flow,
            step,
        };
        if stability.flow.growth(0.0, 0.0, STEPS[0] as u32).is_nan() {
            let cause = "uncoupled, its state overflows with this method and step: \
                         try a smaller step";
            return Err(OscillatorError::new("", cause));
        }
        Ok(stability)
    }

    /// The mean time from one peak of the output to the next, if it oscillates.
    pub fn cycle(&self) -> Option<f64> {
        self.cycle
    }

    /// The largest Lyapunov exponent, per time unit. It is positive if the oscillator is chaotic.
    pub fn lyapunov_exponent(&self) -> f64 {
        self.flow.growth(0.0, 0.0, 10 * self.steps())
    }

    /// The largest transverse exponent, per time unit. It is negative if the nodes synchronize.
    pub fn transverse_exponent(&self, coupling: f64, delay: f64) -> f64 {
        self.flow.growth(coupling, delay, self.steps())
    }

    /// Whether that exponent is negative. Far from the limit, a short run decides.
    pub fn synchronizes(&self, coupling: f64, delay: f64) -> bool {
        let is_clear = |cycle: f64| {
            let steps = (SCREENING_CYCLES * cycle / self.step).min(STEPS[0]) as u32;
            self.flow.growth(coupling, delay, steps) * cycle < CLEARLY_STABLE
        };
        self.cycle.is_some_and(is_clear) || self.transverse_exponent(coupling, delay) < 0.0
    }

    /// The delay at which the transverse exponent first turns positive, to within 1%.
    pub fn longest_delay(&self, coupling: f64) -> DelayLimit {
        let synchronizes = |delay| self.transverse_exponent(coupling, delay) < 0.0;
        if !synchronizes(0.0) {
            return DelayLimit::None;
        }
        let reach = (HISTORY_STEPS - 2) as f64 * self.step;
        let furthest = self.cycle.map_or(reach, |cycle| reach.min(2.0 * cycle));
        let (mut stable, mut unstable) = (0.0, furthest / 64.0);
        // Small strides, because stability can return at a longer delay.
        while synchronizes(unstable) {
            if unstable >= furthest {
                return DelayLimit::Beyond(furthest);
            }
            (stable, unstable) = (unstable, furthest.min(1.4 * unstable));
        }
        while unstable - stable > 0.01 * unstable.max(self.step) {
            let middle = f64::midpoint(stable, unstable);
            *(if synchronizes(middle) {
                &mut stable
            } else {
                &mut unstable
            }) = middle;
        }
        DelayLimit::At(stable)
    }

    fn steps(&self) -> u32 {
        (CYCLES * self.cycle.unwrap_or(0.0) / self.step).clamp(STEPS[0], STEPS[1]) as u32
    }
}

/// A linearized oscillator, with its type erased.
trait Flow: Send {
    fn cycle(&self) -> Option<f64>;

    /// The mean rate at which δ grows over `steps`. Not a number if the orbit overflows.
    fn growth(&self, coupling: f64, delay: f64, steps: u32) -> f64;
}

struct Linearized<F, const N: usize> {
    oscillator: Oscillator<F, N>,
    method: Method,
    step: f64,
    /// x(0).
    start: State<N>,
    /// δ(0).
    direction: [f64; N],
}

impl<F: Field<N>, const N: usize> Linearized<F, N> {
    /// ẋ and δ̇. DF·δ is a finite difference, so no oscillator needs to state its Jacobian.
    #[inline(never)]
    fn rates(
        &self,
        (x, delta): ([f64; N], [f64; N]),
        pasts: [&State<N>; 2],
        [t, ahead]: [f64; 2],
        drive: f64,
    ) -> ([f64; N], [f64; N]) {
        let nudge = 1e-8 * (1.0 + size(x)) / size(delta).max(pasts[1].largest_lagged()).max(1e-280);
        let lagged = |term| pasts[0].lagged(term, ahead);
        let nudged = |term| lagged(term) + nudge * pasts[1].lagged(term, ahead);
        let here = self.oscillator.rate(x, t, &lagged, 0.0);
        let beside = self.oscillator.rate(x.plus(nudge, delta), t, &nudged, 0.0);
        let stretch = [0.0; N].plus(1.0 / nudge, beside.plus(-1.0, here));
        (here, stretch.plus(drive, self.oscillator.coupling))
    }

    fn signal(&self, delta: [f64; N]) -> Sample {
        Sample {
            signal: self.oscillator.output(delta),
            second: 0.0,
        }
    }
}

impl<F: Field<N>, const N: usize> Flow for Linearized<F, N> {
    fn cycle(&self) -> Option<f64> {
        let (h, steps) = (self.oscillator.fine_step(self.step), STEPS[0] as u32);
        let mut state = self.start.clone();
        let length = f64::from(steps) * h;
        let orbit = self.oscillator.orbit(&mut state, h, steps, length);
        let outputs: Vec<_> = orbit.map(|x| self.oscillator.output(x)).collect();
        let peaks = outputs
            .windows(3)
            .filter(|y| y[0] < y[1] && y[1] >= y[2])
            .count();
        (peaks > 1).then(|| length / peaks as f64)
    }

    fn growth(&self, coupling: f64, delay: f64, steps: u32) -> f64 {
        // δ cannot be rescaled, because its past is in the history. Instead it runs through the
        // range of a float, and starts afresh when it nears either end.
        const RANGE: std::ops::Range<f64> = 1e-250..1e250;
        let mut history = History::new(self.step, self.signal(self.direction));
        let (mut orbit, mut delta) = (self.start.clone(), self.oscillator.at_rest(self.direction));
        let grown = |delta| libm::log(size(delta).clamp(1e-300, 1e300) / size(self.direction));
        let (h, mut growth) = (self.step, 0.0);
        for n in 0..steps {
            let step = self
                .method
                .step(h, (orbit.now, delta.now), |stage: Stage, points| {
                    let heard = history.before(stage.fraction(), delay).output;
                    let times = [(f64::from(n) + stage.fraction()) * h, stage.fraction() * h];
                    self.rates(points, [&orbit, &delta], times, -2.0 * coupling * heard)
                });
            orbit.advance(h, step.rate_at_start.0, step.state.0);
            delta.advance(h, step.rate_at_start.1, step.state.1);
            let end = Point {
                value: self.signal(delta.now),
                rate: self.signal(step.rate_at_end.1),
            };
            history.push(self.signal(step.rate_at_start.1), end);
            if !RANGE.contains(&size(delta.now)) {
                growth += grown(delta.now);
                delta = self.oscillator.at_rest(self.direction);
                history.restart(self.signal(self.direction));
            }
        }
        if !is_bounded(&orbit.now) {
            return f64::NAN;
        }
        (growth + grown(delta.now)) / (f64::from(steps) * self.step)
    }
}

impl<F: Field<N>, const N: usize> Oscillator<F, N> {
    /// A rough largest Lyapunov exponent, from `steps` along the orbit of `start`.
    pub(crate) fn with_exponent(
        self,
        method: Method,
        step: f64,
        start: State<N>,
        steps: u32,
    ) -> (Self, f64) {
        let direction = std::array::from_fn(|i| f64::from(i < self.shape.dimension));
        let flow = Linearized {
            oscillator: self,
            method,
            step,
            start,
            direction,
        };
        let exponent = flow.growth(0.0, 0.0, steps);
        (flow.oscillator, exponent)
    }
}

/// The largest magnitude. Unlike the Euclidean norm, it cannot overflow.
#[inline(always)]
fn size<const N: usize>(vector: [f64; N]) -> f64 {
    vector.iter().fold(
        0.0,
        |largest, x| if x.abs() > largest { x.abs() } else { largest },
    )
}
