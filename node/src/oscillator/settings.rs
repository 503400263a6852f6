//! An oscillator as a scenario describes it, and what can be wrong with that.

use serde::{Deserialize, Serialize};

use super::{MODELS, Model, Oscillator, VectorField, Visitor, equations, visit_built_in};

/// Which oscillator a node runs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct OscillatorSettings {
    /// The name of a built-in, or [`Self::EQUATIONS`].
    pub kind: String,
    /// The user's own equations, one for each component, such as `x' = -y - z`.
    pub equations: Vec<String>,
    /// A value for each of its parameters.
    pub parameters: Vec<(String, f64)>,
    /// The weight of each component in the output, H in the model.
    pub output: Option<Vec<f64>>,
    /// The weight of the coupling on each component, Γ/γ in the model. By default it is the
    /// output's.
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
            fn visit<const N: usize>(
                self,
                oscillator: Oscillator<impl VectorField<N>, N>,
            ) -> OscillatorShape {
                oscillator.shape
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

    /// The value of each of a built-in's parameters: the one that was given, or else its default.
    pub(super) fn values_for<const P: usize>(
        &self,
        model: &Model,
    ) -> Result<[f64; P], OscillatorError> {
        let value = |&(name, default): &(&str, f64)| {
            let given = self.parameters.iter().find(|(given, _)| given == name);
            given.map_or(default, |&(_, value)| value)
        };
        let values: Vec<f64> = model.parameters.iter().map(value).collect();
        values
            .try_into()
            .map_err(|_| OscillatorError::new("parameters", "their number is wrong"))
    }
}
