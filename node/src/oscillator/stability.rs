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

use chaoslink_model::{NodeId, RandomStream, StreamId};

use super::{
    Oscillator, OscillatorError, OscillatorSettings, VectorField, Visitor,
    linearization::{Linearization, Linearized},
};
use crate::{Method, history::HISTORY_STEPS};

/// How long one exponent is averaged for, in cycles of the output.
const AVERAGING_CYCLES: f64 = 400.0;

/// The fewest steps that an exponent is averaged for.
const MIN_AVERAGING_STEPS: f64 = 5e4;

/// The most steps that an exponent is averaged for.
const MAX_AVERAGING_STEPS: f64 = 1e6;

/// The cycles of the short run that decides a clear case.
const SCREENING_CYCLES: f64 = 20.0;

/// The growth of ln δ in a cycle below which the short run decides. A difference that halves in two
/// cycles does not do so by chance for twenty.
const CLEARLY_STABLE_GROWTH: f64 = -0.35;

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
    linearization: Box<dyn Linearization>,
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
        struct Linearize {
            method: Method,
            step: f64,
            random: RandomStream,
        }
        impl Visitor for Linearize {
            type Output = Result<Box<dyn Linearization>, OscillatorError>;
            fn visit<const N: usize>(
                self,
                oscillator: Oscillator<impl VectorField<N>, N>,
            ) -> Self::Output {
                let Self {
                    method,
                    step,
                    mut random,
                } = self;
                let start = oscillator.point_on_attractor(&mut random, step, 0.0)?;
                let mut direction = [0.0; N];
                direction[..oscillator.shape.dimension].fill_with(|| random.uniform() - 0.5);
                Ok(Box::new(Linearized {
                    oscillator,
                    method,
                    step,
                    start,
                    direction,
                }))
            }
        }
        let random = RandomStream::new(seed, StreamId::Attractor, NodeId::One);
        let linearization = oscillator.visit(Linearize {
            method,
            step,
            random,
        })??;
        let cycle = linearization.cycle(MIN_AVERAGING_STEPS as u32);
        let stability = Self {
            linearization,
            step,
            cycle,
        };
        if stability
            .linearization
            .growth(0.0, 0.0, MIN_AVERAGING_STEPS as u32)
            .is_nan()
        {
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
        self.linearization.growth(0.0, 0.0, 10 * self.steps())
    }

    /// The largest transverse exponent, per time unit. It is negative if the nodes synchronize.
    pub fn transverse_exponent(&self, coupling: f64, delay: f64) -> f64 {
        self.linearization.growth(coupling, delay, self.steps())
    }

    /// Whether that exponent is negative. Far from the limit, a short run decides.
    pub fn synchronizes(&self, coupling: f64, delay: f64) -> bool {
        let is_clear = |cycle: f64| {
            let steps = (SCREENING_CYCLES * cycle / self.step).min(MIN_AVERAGING_STEPS) as u32;
            self.linearization.growth(coupling, delay, steps) * cycle < CLEARLY_STABLE_GROWTH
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
        let mut stable = 0.0;
        let mut unstable = furthest / 64.0;
        // Small strides, because stability can return at a longer delay.
        while synchronizes(unstable) {
            if unstable >= furthest {
                return DelayLimit::Beyond(furthest);
            }
            stable = unstable;
            unstable = furthest.min(1.4 * unstable);
        }
        while unstable - stable > 0.01 * unstable.max(self.step) {
            let middle = f64::midpoint(stable, unstable);
            if synchronizes(middle) {
                stable = middle;
            } else {
                unstable = middle;
            }
        }
        DelayLimit::At(stable)
    }

    /// The steps that one exponent is averaged for.
    fn steps(&self) -> u32 {
        (AVERAGING_CYCLES * self.cycle.unwrap_or(0.0) / self.step)
            .clamp(MIN_AVERAGING_STEPS, MAX_AVERAGING_STEPS) as u32
    }
}
