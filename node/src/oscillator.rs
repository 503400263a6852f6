//! The oscillators. A new one is a file in `oscillator/` and a line in the list below.

use crate::integrator::{Method, Stage, Step, Vector};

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
                let values = settings.values_for(&$module::MODEL)?;
                let field = $module::field(values);
                let outline = $module::MODEL.outline(&values);
                return Ok(visitor.visit(Oscillator::new(field, outline, settings)?));
            })*
            Err(OscillatorError::new("kind", format!("no oscillator is called {:?}", settings.kind)))
        }
    };
}

mod attractor;
mod chua;
mod equations;
mod ikeda;
mod linearization;
mod lorenz;
mod lorenz_stenflo;
mod mackey_glass;
mod rossler;
mod settings;
mod stability;
mod state;
mod van_der_pol;

pub use settings::{OscillatorError, OscillatorSettings, OscillatorShape};
pub use stability::{DelayLimit, Stability};
use state::{Lag, LagSource};
pub(crate) use state::{MAX_LAG_STEPS, OscillatorState};

built_in![
    rossler,
    van_der_pol,
    lorenz,
    chua,
    lorenz_stenflo,
    mackey_glass,
    ikeda
];

/// A state beyond this has left any attractor for good.
pub(crate) const OVERFLOW_LIMIT: f64 = 1e6;

/// The description of a built-in oscillator.
#[derive(Clone, Copy, Debug)]
pub struct Model {
    /// Its name in a scenario.
    pub kind: &'static str,
    /// Its parameters and their defaults.
    pub parameters: &'static [(&'static str, f64)],
    /// The names of its components.
    variables: &'static [&'static str],
    /// Its delayed terms: a component, and the parameter that is its delay.
    lags: &'static [(usize, &'static str)],
    /// The component that is sent and coupled, unless weights are given.
    output: usize,
    /// Whether it depends on time.
    forced: bool,
    /// A point in the basin of its attractor.
    basin: &'static [f64],
}

impl Model {
    /// Describes the oscillator whose parameters have these `values`.
    fn outline(&self, values: &[f64]) -> Outline {
        let shape = OscillatorShape {
            dimension: self.variables.len(),
            forced: self.forced,
        };
        let lag = |&(component, name): &(usize, &str)| {
            let index = self
                .parameters
                .iter()
                .position(|&(parameter, _)| parameter == name)?;
            Some(Lag {
                component,
                delay: values[index],
                source: LagSource {
                    key: "parameters",
                    place: format!("`{name}`"),
                },
            })
        };
        let lags = self.lags.iter().filter_map(lag).collect();
        Outline {
            shape,
            lags,
            output: self.output,
            starts: vec![self.basin.to_vec()],
        }
    }
}

/// What is known of an oscillator besides its field.
struct Outline {
    shape: OscillatorShape,
    lags: Vec<Lag>,
    /// The component that is sent and coupled, unless weights are given.
    output: usize,
    /// Points from which to look for the attractor, the most promising first.
    starts: Vec<Vec<f64>>,
}

/// Receives an oscillator of any type.
pub(crate) trait Visitor {
    type Output;
    fn visit<const N: usize>(self, oscillator: Oscillator<impl VectorField<N>, N>) -> Self::Output;
}

/// The value of each delayed term, by its place in the list.
pub(crate) type Lagged<'a> = &'a dyn Fn(usize) -> f64;

/// The rate of an uncoupled oscillator, F(x, t) in the model.
pub(crate) trait VectorField<const N: usize>:
    Fn([f64; N], f64, Lagged) -> [f64; N] + Send + 'static
{
}

impl<const N: usize, F: Fn([f64; N], f64, Lagged) -> [f64; N] + Send + 'static> VectorField<N>
    for F
{
}

/// A field with its output and coupling. Components past its shape's dimension stay at zero.
pub(crate) struct Oscillator<F, const N: usize> {
    field: F,
    lags: Vec<Lag>,
    /// The weight of each component in the output.
    output: [f64; N],
    /// The weight of the drive on each component.
    coupling: [f64; N],
    /// Points from which to look for the attractor, the most promising first.
    starts: Vec<[f64; N]>,
    pub(crate) shape: OscillatorShape,
}

impl<F: VectorField<N>, const N: usize> Oscillator<F, N> {
    fn new(
        field: F,
        Outline {
            shape,
            lags,
            output,
            starts,
        }: Outline,
        settings: &OscillatorSettings,
    ) -> Result<Self, OscillatorError> {
        let is_invalid = |lag: &&Lag| lag.delay <= 0.0 || lag.delay.is_nan();
        if let Some(Lag { delay, source, .. }) = lags.iter().find(is_invalid) {
            return Err(source.error(&format!("the delay is {delay}, and must be above 0")));
        }
        let dimension = shape.dimension;
        let weights = |key, given: &Option<Vec<f64>>, default: [f64; N]| match given {
            None => Ok(default),
            Some(given) if given.len() == dimension => Ok(padded(given)),
            Some(_) => Err(OscillatorError::new(
                key,
                format!("give {dimension} weights, one for each component"),
            )),
        };
        let unit = std::array::from_fn(|i| f64::from(i == output));
        let output = weights("output", &settings.output, unit)?;
        if output == [0.0; N] {
            return Err(OscillatorError::new(
                "output",
                "give a weight that is not zero",
            ));
        }
        let coupling = weights("coupling", &settings.coupling, output)?;
        let given = settings
            .basin
            .iter()
            .filter(|point| point.len() == dimension);
        let starts = given.chain(&starts).map(|point| padded(point)).collect();
        Ok(Self {
            field,
            lags,
            output,
            coupling,
            starts,
            shape,
        })
    }

    /// The state of an oscillator that has always been at `point`.
    pub(crate) fn at_rest(&self, point: [f64; N]) -> OscillatorState<N> {
        OscillatorState::constant(point, &self.lags)
    }

    /// Its longest delay of its own, or 0.
    pub(crate) fn longest_lag(&self) -> f64 {
        self.lags.iter().map(|lag| lag.delay).fold(0.0, f64::max)
    }

    /// The rate under a `drive`: ẋ = F(x, t) + Γ·drive.
    #[inline(always)]
    pub(crate) fn rate(&self, point: [f64; N], time: f64, lagged: Lagged, drive: f64) -> [f64; N] {
        (self.field)(point, time, lagged).plus(drive, self.coupling)
    }

    /// Takes one uncoupled step of length `h` from `time`.
    #[inline(always)]
    pub(crate) fn advance(
        &self,
        state: &mut OscillatorState<N>,
        method: Method,
        time: f64,
        h: f64,
    ) -> Step<[f64; N]> {
        let step = method.step(
            h,
            state.now,
            #[inline(always)]
            |stage: Stage, point| {
                let ahead = stage.fraction() * h;
                (self.field)(point, time + ahead, &|term| state.lagged(term, ahead))
            },
        );
        state.advance(h, step.rate_at_start, step.state);
        step
    }

    /// Applies an impulse of the drive.
    #[inline(always)]
    pub(crate) fn correct(&self, state: &mut OscillatorState<N>, impulse: f64) {
        state.kick(impulse, self.coupling);
    }

    /// The output, y = H(x). It is linear, so this also turns ẋ into ẏ.
    #[inline(always)]
    pub(crate) fn output(&self, state: [f64; N]) -> f64 {
        state
            .iter()
            .zip(&self.output)
            .map(|(x, weight)| x * weight)
            .sum()
    }
}

/// The `values`, followed by zeros.
pub(crate) fn padded<const N: usize>(values: &[f64]) -> [f64; N] {
    std::array::from_fn(|i| values.get(i).copied().unwrap_or_default())
}

/// Whether every value is a number below the overflow limit.
#[inline(always)]
pub(crate) fn is_bounded(values: &[f64]) -> bool {
    values.iter().all(|value| value.abs() < OVERFLOW_LIMIT)
}
