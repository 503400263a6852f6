//! Recursive descent over one equation, writing instructions as it goes.
//!
//! ```text
//! equation = name "'" "=" sum
//! sum      = product {("+" | "-") product}
//! product  = factor {("*" | "/") factor}
//! factor   = ("+" | "-") factor | atom ["^" factor]
//! atom     = number | name | name "(" sum ["," sum] ")" | "(" sum ")"
//!          | name "(" "t" {("+" | "-") product} ")"
//! ```
//!
//! There is no tree to walk or drop, and all recursion passes through `factor`, which bounds it.

use std::collections::BTreeMap;

use super::{
    MAX_DEPTH,
    compiled_system::{CompiledSystem, FUNCTIONS, Operation, Register},
    lexer::{Lexeme, PlacedLexeme, SyntaxError, lex},
    place,
};
use crate::oscillator::{Lag, LagSource, state::MAX_LAGS};

/// The number of lexemes in `x' =`.
const LEFT_SIDE_LEXEMES: usize = 3;

/// The operators of a sum.
const SUM_OPERATORS: [(char, Operation); 2] = [('+', Operation::Add), ('-', Operation::Subtract)];

/// The operators of a product.
const PRODUCT_OPERATORS: [(char, Operation); 2] =
    [('*', Operation::Multiply), ('/', Operation::Divide)];

/// The variable that an equation defines, and its position.
pub(super) fn variable(text: &str) -> Result<(&str, usize), SyntaxError> {
    let lexemes = lex(text)?;
    // Each lexeme that matches is followed by another, since the last is the end.
    let at = match lexemes[0].lexeme {
        Lexeme::Name(_) if lexemes[1].lexeme != Lexeme::Symbol('\'') => lexemes[1].at,
        Lexeme::Name(_) if lexemes[2].lexeme != Lexeme::Symbol('=') => lexemes[2].at,
        Lexeme::Name(name) => return Ok((name, lexemes[0].at)),
        _ => lexemes[0].at,
    };
    let cause = "begin with a variable and its first derivative, as in x' = …".into();
    Err(SyntaxError { at, cause })
}

/// Compiles the right side of one equation.
pub(super) struct Parser<'a> {
    /// Which equation it is.
    index: usize,
    lexemes: Vec<PlacedLexeme<'a>>,
    /// The index of the next lexeme to read.
    next: usize,
    /// How many factors enclose the one being read.
    depth: usize,
    /// The register of each variable, parameter and constant.
    names: &'a BTreeMap<&'a str, Register>,
    system: &'a mut CompiledSystem,
}

/// The register that holds the value of what was parsed.
type Parsed = Result<Register, SyntaxError>;

impl<'a> Parser<'a> {
    /// Adds the right side of an equation that [`variable`] accepted to `program`.
    pub(super) fn compile(
        index: usize,
        text: &'a str,
        names: &'a BTreeMap<&'a str, Register>,
        system: &'a mut CompiledSystem,
    ) -> Parsed {
        let mut parser = Self {
            index,
            lexemes: lex(text)?,
            next: LEFT_SIDE_LEXEMES,
            depth: 0,
            names,
            system,
        };
        let rate = parser.sum()?;
        let PlacedLexeme { lexeme, at } = parser.peek();
        match lexeme {
            Lexeme::End => Ok(rate),
            Lexeme::Symbol(')') => Err(SyntaxError {
                at,
                cause: "unbalanced bracket: this `)` closes nothing".into(),
            }),
            _ => Err(parser.expected("an operator such as `*`")),
        }
    }

    fn peek(&self) -> PlacedLexeme<'a> {
        self.lexemes[self.next.min(self.lexemes.len() - 1)]
    }

    /// Passes the next lexeme if it is `symbol`. Returns whether it was.
    fn eat(&mut self, symbol: char) -> bool {
        let found = self.peek().lexeme == Lexeme::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    fn expected(&self, what: &str) -> SyntaxError {
        let PlacedLexeme { lexeme, at } = self.peek();
        SyntaxError {
            at,
            cause: format!("expected {what}, found {lexeme}"),
        }
    }

    fn sum(&mut self) -> Parsed {
        let first = self.product()?;
        self.chain(first, SUM_OPERATORS, Self::product)
    }

    fn product(&mut self) -> Parsed {
        let first = self.factor()?;
        self.chain(first, PRODUCT_OPERATORS, Self::factor)
    }

    /// Operands joined from left to right.
    fn chain(
        &mut self,
        mut left: Register,
        operators: [(char, Operation); 2],
        operand: fn(&mut Self) -> Parsed,
    ) -> Parsed {
        while let Some(&(_, operation)) = operators.iter().find(|(symbol, _)| self.eat(*symbol)) {
            let right = operand(self)?;
            left = self.system.apply(operation, left, right);
        }
        Ok(left)
    }

    fn factor(&mut self) -> Parsed {
        if self.depth > MAX_DEPTH {
            let cause =
                format!("it is too deep: nest at most {MAX_DEPTH} brackets, signs and powers");
            return Err(SyntaxError {
                at: self.peek().at,
                cause,
            });
        }
        self.depth += 1;
        let value = if self.eat('+') {
            self.factor()?
        } else if self.eat('-') {
            let value = self.factor()?;
            self.system.apply(Operation::Negate, value, value)
        } else {
            let base = self.atom()?;
            if self.eat('^') {
                let exponent = self.factor()?;
                self.system.power(base, exponent)
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(value)
    }

    fn atom(&mut self) -> Parsed {
        let PlacedLexeme { lexeme, at } = self.peek();
        match lexeme {
            Lexeme::Number(number) => {
                self.next += 1;
                Ok(self.system.constant(number))
            }
            Lexeme::Name(name) => {
                self.next += 1;
                self.named(name, at)
            }
            Lexeme::Symbol('(') => {
                self.next += 1;
                let inner = self.sum()?;
                self.close(at)?;
                Ok(inner)
            }
            _ => Err(self.expected("a number, a name or `(`")),
        }
    }

    /// Parses what begins with a name: a value, a delayed term or a call.
    fn named(&mut self, name: &str, at: usize) -> Parsed {
        if let Some(&register) = self.names.get(name) {
            return match self.system.component(register) {
                Some(component) if self.peek().lexeme == Lexeme::Symbol('(') => {
                    self.delayed(name, component)
                }
                _ => Ok(register),
            };
        }
        if let Some(&(_, operation)) = FUNCTIONS.iter().find(|(function, _)| *function == name) {
            return self.call(name, operation);
        }
        let cause = if self.eat('(') {
            let known: Vec<_> = FUNCTIONS.iter().map(|&(function, _)| function).collect();
            format!("unknown function `{name}`: use one of {}", known.join(", "))
        } else {
            let known: Vec<_> = self.names.keys().copied().collect();
            format!(
                "unknown name `{name}`: add it to parameters, or use {}",
                known.join(", ")
            )
        };
        Err(SyntaxError { at, cause })
    }

    /// The rest of `x(t - T)`, from its bracket.
    fn delayed(&mut self, name: &str, component: usize) -> Parsed {
        let opened = self.peek().at;
        self.next += 1;
        if self.peek().lexeme != Lexeme::Name("t") {
            return Err(self.expected(&format!(
                "`t`, as in {name}(t - 1), or `*` before the bracket"
            )));
        }
        self.next += 1;
        let PlacedLexeme { lexeme: next, at } = self.peek();
        if self.eat(')') {
            return Ok(CompiledSystem::variable(component));
        } else if !matches!(next, Lexeme::Symbol('+' | '-')) {
            return Err(self.expected(&format!("`-` and a delay, as in {name}(t - 1)")));
        }
        let zero = self.system.constant(0.0);
        let shift = self.chain(zero, SUM_OPERATORS, Self::product)?;
        self.close(opened)?;
        let refusal = |cause: String| Err(SyntaxError { at, cause });
        let Some(shift) = self.system.value(shift) else {
            return refusal("the delay is not constant: make it of numbers and parameters".into());
        };
        let source = LagSource {
            key: "equations",
            place: place(self.index, at),
        };
        let register = self.system.lagged(Lag {
            component,
            delay: 0.0 - shift,
            source,
        });
        if self.system.lags().len() > MAX_LAGS {
            return refusal(format!(
                "a system has at most {MAX_LAGS} different delayed terms"
            ));
        }
        Ok(register)
    }

    /// Parses a function's arguments, from their bracket.
    fn call(&mut self, name: &str, operation: Operation) -> Parsed {
        let opened = self.peek().at;
        if !self.eat('(') {
            return Err(self.expected(&format!("`(` after `{name}`")));
        }
        let first = self.sum()?;
        let second = match operation {
            Operation::Binary(_) if self.eat(',') => self.sum()?,
            Operation::Binary(_) => {
                return Err(self.expected(&format!("`,` and a second value for `{name}`")));
            }
            _ => first,
        };
        self.close(opened)?;
        Ok(self.system.apply(operation, first, second))
    }

    /// Passes the `)` that closes the bracket at character `opened`.
    fn close(&mut self, opened: usize) -> Result<(), SyntaxError> {
        if self.eat(')') {
            return Ok(());
        }
        match self.peek().lexeme {
            Lexeme::End => Err(SyntaxError {
                at: opened,
                cause: "unbalanced bracket: this `(` is never closed".into(),
            }),
            _ => Err(self.expected("an operator or `)`")),
        }
    }
}
