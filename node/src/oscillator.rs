//! The oscillators. A new one is a file in `oscillator/` and a line in the list below.

use chaoslink_proto::Dice;
use serde::{Deserialize, Serialize};

use crate::{
    Method,
    integrator::{Stage, Vector},
};

/// Declares the built-in oscillators: each module has a `MODEL` and a `field` function.
macro_rules! built_in {
    ($($module:ident),* $(,)?) => {
        /// The built-in oscillators.
        pub const MODELS: &[Model] = &[$($module::MODEL),*];

        fn visit_built_in<V: Visitor>(
            settings: &OscillatorSettings,
            visitor: V,
        ) -> Result<V::Output, OscillatorError> {
            $(if settings.kind == $module::MODEL.kind {
                let field = $module::field(settings.values_for(&$module::MODEL)?);
                return Ok(visitor.visit(Oscillator::new(field, &$module::MODEL, settings)?));
            })*
            Err(OscillatorError::new("kind", format!("no oscillator is called {:?}", settings.kind)))
        }
    };
}

mod rossler;
mod van_der_pol;

built_in![rossler, van_der_pol];

/// A state beyond this has left any attractor for good.
pub(crate) const OVERFLOW: f64 = 1e6;

/// The description of a built-in oscillator.
#[derive(Clone, Copy, Debug)]
pub struct Model {
    /// Its name in a scenario.
    pub kind: &'static str,
    /// Its parameters and their defaults.
    pub parameters: &'static [(&'static str, f64)],
    /// The component that is sent and coupled, unless weights are given.
    output: usize,
    /// Whether it depends on time.
    forced: bool,
    /// A point in the basin of its attractor.
    basin: &'static [f64],
}

/// Which oscillator a node runs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct OscillatorSettings {
    /// The name of a built-in.
    pub kind: String,
    /// A value for each of its parameters.
    pub parameters: Vec<(String, f64)>,
    /// H: the weight of each component in the output.
    pub output: Option<Vec<f64>>,
    /// Γ/γ: the weight of the coupling on each component. By default, the output's.
    pub coupling: Option<Vec<f64>>,
}

/// What a scenario needs to know of an oscillator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OscillatorShape {
    /// The number of components in its state.
    pub dimension: usize,
    /// Whether it depends on time, which lets the nodes tell the two directions' delays apart.
    pub forced: bool,
}

/// Why an oscillator cannot run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct OscillatorError {
    /// The key at fault, within the oscillator's table. Empty for the table as a whole.
    pub key: &'static str,
    /// What is wrong, and what to do.
    pub cause: String,
}

impl OscillatorError {
    pub(crate) fn new(key: &'static str, cause: impl Into<String>) -> Self {
        Self { key, cause: cause.into() }
    }
}

impl OscillatorSettings {
    /// Checks the settings and describes the oscillator.
    pub fn shape(&self) -> Result<OscillatorShape, OscillatorError> {
        struct Describe;
        impl Visitor for Describe {
            type Output = OscillatorShape;
            fn visit<const N: usize>(self, it: Oscillator<impl Field<N>, N>) -> OscillatorShape {
                it.shape
            }
        }
        self.visit(Describe)
    }

    /// Builds the oscillator and hands it over with its type known, so that it can be inlined.
    pub(crate) fn visit<V: Visitor>(&self, visitor: V) -> Result<V::Output, OscillatorError> {
        visit_built_in(self, visitor)
    }

    fn values_for<const P: usize>(&self, model: &Model) -> Result<[f64; P], OscillatorError> {
        let value = |&(name, default): &(&str, f64)| {
            self.parameters.iter().find(|(given, _)| given == name).map_or(default, |&(_, v)| v)
        };
        let values: Vec<f64> = model.parameters.iter().map(value).collect();
        values.try_into().map_err(|_| OscillatorError::new("parameters", "their number is wrong"))
    }
}

/// Receives an oscillator of any type.
pub(crate) trait Visitor {
    type Output;
    fn visit<const N: usize>(self, oscillator: Oscillator<impl Field<N>, N>) -> Self::Output;
}

/// F(x, t): the rate of an uncoupled oscillator.
pub(crate) trait Field<const N: usize>:
    Fn([f64; N], f64) -> [f64; N] + Send + 'static
{
}

impl<const N: usize, F: Fn([f64; N], f64) -> [f64; N] + Send + 'static> Field<N> for F {}

/// A field with its output and coupling.
pub(crate) struct Oscillator<F, const N: usize> {
    field: F,
    output: [f64; N],
    coupling: [f64; N],
    basin: [f64; N],
    pub(crate) shape: OscillatorShape,
}

impl<F: Field<N>, const N: usize> Oscillator<F, N> {
    fn new(
        field: F,
        model: &Model,
        settings: &OscillatorSettings,
    ) -> Result<Self, OscillatorError> {
        let weights = |key, given: &Option<Vec<f64>>, default: [f64; N]| match given {
            None => Ok(default),
            Some(given) => given.as_slice().try_into().map_err(|_| {
                OscillatorError::new(key, format!("give {N} weights, one for each component"))
            }),
        };
        let unit = std::array::from_fn(|i| f64::from(i == model.output));
        let output = weights("output", &settings.output, unit)?;
        let coupling = weights("coupling", &settings.coupling, output)?;
        let basin = std::array::from_fn(|i| model.basin[i]);
        let shape = OscillatorShape { dimension: N, forced: model.forced };
        Ok(Self { field, output, coupling, basin, shape })
    }

    /// ẋ = F(x, t) + Γ·drive.
    #[inline(always)]
    pub(crate) fn rate(&self, state: [f64; N], time: f64, drive: f64) -> [f64; N] {
        (self.field)(state, time).plus(drive, self.coupling)
    }

    /// y = H(x). It is linear, so it also turns ẋ into ẏ.
    #[inline(always)]
    pub(crate) fn output(&self, state: [f64; N]) -> f64 {
        state.iter().zip(&self.output).map(|(x, weight)| x * weight).sum()
    }

    /// Runs uncoupled for `steps` of `h`, ending at time `end`.
    pub(crate) fn coast(&self, state: [f64; N], h: f64, steps: u32, end: f64) -> [f64; N] {
        (0..steps).fold(state, |state, n| {
            let start = end - f64::from(steps - n) * h;
            let rate = |stage: Stage, x| (self.field)(x, start + stage.fraction() * h);
            Method::Rk4.step(h, state, rate).state
        })
    }

    /// A random point on the attractor at `time`, reached in steps no longer than `step`.
    pub(crate) fn point_on_attractor(
        &self,
        dice: &mut Dice,
        step: f64,
        time: f64,
    ) -> Result<[f64; N], OscillatorError> {
        const MAX_STEPS: u32 = 200_000;
        let start = self.basin.map(|x| x + 0.1 * (dice.uniform() - 0.5));
        let h = step.min(0.01);
        let steps = ((100.0 / h) as u32).min(MAX_STEPS / 2);
        let steps = steps + (f64::from(steps) * dice.uniform()) as u32;
        let state = self.coast(start, h, steps, time);
        if is_bounded(&state) {
            return Ok(state);
        }
        let cause = "it has no bounded attractor: uncoupled, its state overflows. \
                     Check its parameters, or try a smaller step";
        Err(OscillatorError::new("", cause))
    }
}

/// Whether every value is a number below the overflow limit.
#[inline(always)]
pub(crate) fn is_bounded(values: &[f64]) -> bool {
    values.iter().all(|value| value.abs() < OVERFLOW)
}
