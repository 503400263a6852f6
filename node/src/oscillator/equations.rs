//! An oscillator typed as equations, such as `x' = -y - z`.
//!
//! The parser is our own because exmex, the crate that comes closest, reports an error as a bare
//! sentence with no position, and evaluates one expression at a time from a fresh copy of its
//! operands. Here the whole system is one flat program, and its functions are `libm`'s.

mod compiled_system;
mod lexer;
mod parser;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use self::{
    compiled_system::{CompiledSystem, FUNCTIONS},
    lexer::{Lexeme, SyntaxError, lex},
    parser::Parser,
};
use super::{
    Lagged, Oscillator, OscillatorError, OscillatorSettings, OscillatorShape, Outline, Visitor,
};

/// The most equations in a system.
const MAX_DIMENSION: usize = 32;

/// The most characters in an equation.
const MAX_LENGTH: usize = 1000;

/// The most brackets, signs and powers that can enclose one another.
const MAX_DEPTH: usize = 32;

/// The values that every component takes in turn, in the search for an attractor.
const STARTING_GUESSES: [f64; 4] = [1.0, 0.1, 0.0, -1.0];

/// Compiles the equations and hands over their oscillator.
pub(super) fn visit<V: Visitor>(
    settings: &OscillatorSettings,
    visitor: V,
) -> Result<V::Output, OscillatorError> {
    fn padded_to<const N: usize, V: Visitor>(
        system: CompiledSystem,
        outline: Outline,
        settings: &OscillatorSettings,
        visitor: V,
    ) -> Result<V::Output, OscillatorError> {
        let field = move |state: [f64; N], time, lagged: Lagged| system.rates(state, time, lagged);
        Ok(visitor.visit(Oscillator::new(field, outline, settings)?))
    }

    let system = compile(&settings.equations, &settings.parameters)?;
    refuse_unused(settings)?;
    let shape = OscillatorShape {
        dimension: settings.equations.len(),
        forced: system.is_forced(),
    };
    let starts = STARTING_GUESSES
        .map(|guess| vec![guess; shape.dimension])
        .to_vec();
    let outline = Outline {
        shape,
        lags: system.lags().cloned().collect(),
        output: 0,
        starts,
    };
    // Each size is another copy of the engine to build, so there are only two.
    match shape.dimension {
        ..=4 => padded_to::<4, V>(system, outline, settings, visitor),
        _ => padded_to::<MAX_DIMENSION, V>(system, outline, settings, visitor),
    }
}

/// The variable that each equation defines.
pub(super) fn variables(equations: &[String]) -> Result<Vec<String>, OscillatorError> {
    if !(1..=MAX_DIMENSION).contains(&equations.len()) {
        let cause = format!(
            "give from 1 to {MAX_DIMENSION} equations such as \"x' = -y - z\", not {}",
            equations.len()
        );
        return Err(OscillatorError::new("equations", cause));
    }
    let mut variables: Vec<String> = Vec::new();
    for (index, text) in equations.iter().enumerate() {
        let (name, at) = parser::variable(text).map_err(|error| error.in_equation(index))?;
        let taken = match variables.iter().position(|earlier| earlier == name) {
            Some(earlier) => Some(format!("the variable of equation {}", earlier + 1)),
            None => reserved_as(name).map(str::to_owned),
        };
        if let Some(meaning) = taken {
            let cause = format!("`{name}` is already {meaning}: choose another name");
            return Err(SyntaxError { at, cause }.in_equation(index));
        }
        variables.push(name.to_owned());
    }
    Ok(variables)
}

/// Compiles the equations, with the values of the parameters built in.
fn compile(
    equations: &[String],
    parameters: &[(String, f64)],
) -> Result<CompiledSystem, OscillatorError> {
    let variables = variables(equations)?;
    let mut system = CompiledSystem::new(variables.len());
    let mut names = BTreeMap::from([("t", system.time())]);
    names.insert("pi", system.constant(std::f64::consts::PI));
    for (index, name) in variables.iter().enumerate() {
        names.insert(name, CompiledSystem::variable(index));
    }
    for (name, value) in parameters {
        let variable = variables.contains(name).then_some("a variable");
        if let Some(meaning) = variable.or(reserved_as(name)) {
            let cause = format!("`{name}` is already {meaning}: choose another name");
            return Err(OscillatorError::new("parameters", cause));
        }
        names.insert(name, system.constant(*value));
    }
    for (index, text) in equations.iter().enumerate() {
        let rate = Parser::compile(index, text, &names, &mut system);
        system.add_rate(rate.map_err(|error| error.in_equation(index))?);
    }
    Ok(system)
}

/// A parameter that nothing reads is most likely misspelt, and varying it would do nothing.
fn refuse_unused(settings: &OscillatorSettings) -> Result<(), OscillatorError> {
    let words: Vec<_> = settings
        .equations
        .iter()
        .flat_map(|text| lex(text))
        .flatten()
        .collect();
    let used = |name| words.iter().any(|word| word.lexeme == Lexeme::Name(name));
    match settings.parameters.iter().find(|(name, _)| !used(name)) {
        Some((name, _)) => {
            let cause = format!("no equation uses `{name}`: check its spelling, or remove it");
            Err(OscillatorError::new("parameters", cause))
        }
        None => Ok(()),
    }
}

/// What a name means in every system, if anything.
fn reserved_as(name: &str) -> Option<&'static str> {
    match name {
        "t" => Some("the time"),
        "pi" => Some("a constant"),
        _ => FUNCTIONS
            .iter()
            .any(|(function, _)| *function == name)
            .then_some("a function"),
    }
}

impl SyntaxError {
    /// The error that the user sees, for the equation at `index`.
    fn in_equation(self, index: usize) -> OscillatorError {
        let Self { at, cause } = self;
        OscillatorError::new("equations", format!("{}: {cause}", place(index, at)))
    }
}

/// Names a character of the equation at index `equation`, for a message.
fn place(equation: usize, at: usize) -> String {
    format!("equation {}, character {at}", equation + 1)
}
