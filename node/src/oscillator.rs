//! The oscillators. A new one is a file in `oscillator/` and a line in the list below.

use serde::{Deserialize, Serialize};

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
                let (field, outline) = ($module::field(values), $module::MODEL.outline(&values));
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
mod lorenz;
mod lorenz_stenflo;
mod mackey_glass;
mod rossler;
mod stability;
mod state;
mod van_der_pol;

pub use stability::{DelayLimit, Stability};
use state::Lag;
pub(crate) use state::{MAX_LAG_STEPS, State};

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
pub(crate) const OVERFLOW: f64 = 1e6;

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
    fn outline(&self, values: &[f64]) -> Outline {
        let shape = OscillatorShape {
            dimension: self.variables.len(),
            forced: self.forced,
        };
        let lag = |&(component, name): &(usize, &str)| {
            let index = self.parameters.iter().position(|&(it, _)| it == name)?;
            Some(Lag {
                component,
                delay: values[index],
                place: ("parameters", format!("`{name}`")),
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

/// Which oscillator a node runs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct OscillatorSettings {
    /// The name of a built-in, or [`Self::EQUATIONS`].
    pub kind: String,
    /// The user's own equations, one for each component, such as `x' = -y - z`.
    pub equations: Vec<String>,
    /// A value for each of its parameters.
    pub parameters: Vec<(String, f64)>,
    /// H: the weight of each component in the output.
    pub output: Option<Vec<f64>>,
    /// Γ/γ: the weight of the coupling on each component. By default, the output's.
    pub coupling: Option<Vec<f64>>,
    /// A point in the basin of the attractor, from which the search for it begins.
    pub basin: Option<Vec<f64>>,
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
    /// Whether the settings are well formed, but every orbit escapes.
    pub unbounded: bool,
}

impl OscillatorError {
    pub(crate) fn new(key: &'static str, cause: impl Into<String>) -> Self {
        Self {
            key,
            cause: cause.into(),
            unbounded: false,
        }
    }
}

impl OscillatorSettings {
    /// The kind of an oscillator that is given by its equations.
    pub const EQUATIONS: &str = "equations";

    /// The names of the components, in the order of the state and of the weights.
    pub fn variables(&self) -> Result<Vec<String>, OscillatorError> {
        match MODELS.iter().find(|model| model.kind == self.kind) {
            Some(model) => Ok(model
                .variables
                .iter()
                .map(|&name| name.to_owned())
                .collect()),
            None => equations::variables(&self.equations),
        }
    }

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
        match self.kind.as_str() {
            Self::EQUATIONS => equations::visit(self, visitor),
            _ => visit_built_in(self, visitor),
        }
    }

    fn values_for<const P: usize>(&self, model: &Model) -> Result<[f64; P], OscillatorError> {
        let value = |&(name, default): &(&str, f64)| {
            self.parameters
                .iter()
                .find(|(given, _)| given == name)
                .map_or(default, |&(_, v)| v)
        };
        let values: Vec<f64> = model.parameters.iter().map(value).collect();
        values
            .try_into()
            .map_err(|_| OscillatorError::new("parameters", "their number is wrong"))
    }
}

/// Receives an oscillator of any type.
pub(crate) trait Visitor {
    type Output;
    fn visit<const N: usize>(self, oscillator: Oscillator<impl Field<N>, N>) -> Self::Output;
}

/// The value of each delayed term, by its place in the list.
pub(crate) type Lagged<'a> = &'a dyn Fn(usize) -> f64;

/// F(x, t): the rate of an uncoupled oscillator.
pub(crate) trait Field<const N: usize>:
    Fn([f64; N], f64, Lagged) -> [f64; N] + Send + 'static
{
}

impl<const N: usize, F: Fn([f64; N], f64, Lagged) -> [f64; N] + Send + 'static> Field<N> for F {}

/// A field with its output and coupling. Components past its shape's dimension stay at zero.
pub(crate) struct Oscillator<F, const N: usize> {
    field: F,
    lags: Vec<Lag>,
    output: [f64; N],
    coupling: [f64; N],
    starts: Vec<[f64; N]>,
    pub(crate) shape: OscillatorShape,
}

impl<F: Field<N>, const N: usize> Oscillator<F, N> {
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
        if let Some(Lag { delay, place, .. }) =
            lags.iter().find(|it| it.delay <= 0.0 || it.delay.is_nan())
        {
            let cause = format!("{}: the delay is {delay}, and must be above 0", place.1);
            return Err(OscillatorError::new(place.0, cause));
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
    pub(crate) fn at_rest(&self, point: [f64; N]) -> State<N> {
        State::constant(point, &self.lags)
    }

    /// Its longest delay of its own, or 0.
    pub(crate) fn longest_lag(&self) -> f64 {
        self.lags.iter().map(|lag| lag.delay).fold(0.0, f64::max)
    }

    /// ẋ = F(x, t) + Γ·drive.
    #[inline(always)]
    pub(crate) fn rate(&self, point: [f64; N], time: f64, lagged: Lagged, drive: f64) -> [f64; N] {
        (self.field)(point, time, lagged).plus(drive, self.coupling)
    }

    /// One step of ẋ = F(x, t), of `h` from `time`.
    #[inline(always)]
    pub(crate) fn advance(
        &self,
        state: &mut State<N>,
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
    pub(crate) fn correct(&self, state: &mut State<N>, impulse: f64) {
        state.kick(impulse, self.coupling);
    }

    /// y = H(x). It is linear, so it also turns ẋ into ẏ.
    #[inline(always)]
    pub(crate) fn output(&self, state: [f64; N]) -> f64 {
        state
            .iter()
            .zip(&self.output)
            .map(|(x, weight)| x * weight)
            .sum()
    }
}

pub(crate) fn padded<const N: usize>(values: &[f64]) -> [f64; N] {
    std::array::from_fn(|i| values.get(i).copied().unwrap_or_default())
}

/// Whether every value is a number below the overflow limit.
#[inline(always)]
pub(crate) fn is_bounded(values: &[f64]) -> bool {
    values.iter().all(|value| value.abs() < OVERFLOW)
}
