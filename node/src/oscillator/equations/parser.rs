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
    MAX_DEPTH, place,
    program::{FUNCTIONS, Operation, Program, Register},
    token::{Fault, Token, tokens},
};
use crate::oscillator::{Lag, state::MAX_LAGS};

/// The tokens in `x' =`.
const HEAD: usize = 3;

const SIGNS: [(char, Operation); 2] = [('+', Operation::Add), ('-', Operation::Subtract)];

/// The variable that an equation defines, and its position.
pub(super) fn variable(text: &str) -> Result<(&str, usize), Fault> {
    let at = match tokens(text)?[..] {
        [
            (Token::Name(name), at),
            (Token::Symbol('\''), _),
            (Token::Symbol('='), _),
            ..,
        ] => {
            return Ok((name, at));
        }
        [(Token::Name(_), _), (Token::Symbol('\''), _), (_, at), ..]
        | [(Token::Name(_), _), (_, at), ..]
        | [(_, at), ..] => at,
        [] => 1,
    };
    Err(Fault {
        at,
        cause: "begin with a variable and its first derivative, as in x' = …".into(),
    })
}

pub(super) struct Parser<'a> {
    /// Which equation it is.
    index: usize,
    tokens: Vec<(Token<'a>, usize)>,
    next: usize,
    depth: usize,
    names: &'a BTreeMap<&'a str, Register>,
    program: &'a mut Program,
}

type Parsed = Result<Register, Fault>;

impl<'a> Parser<'a> {
    /// Adds the right side of an equation that [`variable`] accepted to `program`.
    pub(super) fn compile(
        index: usize,
        text: &'a str,
        names: &'a BTreeMap<&'a str, Register>,
        program: &'a mut Program,
    ) -> Parsed {
        let mut parser = Self {
            index,
            tokens: tokens(text)?,
            next: HEAD,
            depth: 0,
            names,
            program,
        };
        let rate = parser.sum()?;
        match parser.peek() {
            (Token::End, _) => Ok(rate),
            (Token::Symbol(')'), at) => Err(Fault {
                at,
                cause: "unbalanced bracket: this `)` closes nothing".into(),
            }),
            _ => Err(parser.expected("an operator such as `*`")),
        }
    }

    fn peek(&self) -> (Token<'a>, usize) {
        self.tokens[self.next.min(self.tokens.len() - 1)]
    }

    fn eat(&mut self, symbol: char) -> bool {
        let found = self.peek().0 == Token::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    fn expected(&self, what: &str) -> Fault {
        let (token, at) = self.peek();
        Fault {
            at,
            cause: format!("expected {what}, found {token}"),
        }
    }

    fn sum(&mut self) -> Parsed {
        let first = self.product()?;
        self.chain(first, SIGNS, Self::product)
    }

    fn product(&mut self) -> Parsed {
        let first = self.factor()?;
        self.chain(
            first,
            [('*', Operation::Multiply), ('/', Operation::Divide)],
            Self::factor,
        )
    }

    /// Operands joined from left to right.
    fn chain(
        &mut self,
        mut left: Register,
        joints: [(char, Operation); 2],
        operand: fn(&mut Self) -> Parsed,
    ) -> Parsed {
        while let Some(&(_, operation)) = joints.iter().find(|(symbol, _)| self.eat(*symbol)) {
            let right = operand(self)?;
            left = self.program.apply(operation, left, right);
        }
        Ok(left)
    }

    fn factor(&mut self) -> Parsed {
        if self.depth > MAX_DEPTH {
            let cause =
                format!("it is too deep: nest at most {MAX_DEPTH} brackets, signs and powers");
            return Err(Fault {
                at: self.peek().1,
                cause,
            });
        }
        self.depth += 1;
        let value = if self.eat('+') {
            self.factor()?
        } else if self.eat('-') {
            let value = self.factor()?;
            self.program.apply(Operation::Negate, value, value)
        } else {
            let base = self.atom()?;
            if self.eat('^') {
                let exponent = self.factor()?;
                self.program.power(base, exponent)
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(value)
    }

    fn atom(&mut self) -> Parsed {
        match self.peek() {
            (Token::Number(number), _) => {
                self.next += 1;
                Ok(self.program.constant(number))
            }
            (Token::Name(name), at) => {
                self.next += 1;
                self.named(name, at)
            }
            (Token::Symbol('('), at) => {
                self.next += 1;
                let inner = self.sum()?;
                self.close(at).map(|()| inner)
            }
            _ => Err(self.expected("a number, a name or `(`")),
        }
    }

    fn named(&mut self, name: &str, at: usize) -> Parsed {
        if let Some(&register) = self.names.get(name) {
            return match self.program.component(register) {
                Some(component) if self.peek().0 == Token::Symbol('(') => {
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
        Err(Fault { at, cause })
    }

    /// The rest of `x(t - T)`, from its bracket.
    fn delayed(&mut self, name: &str, component: usize) -> Parsed {
        let opened = self.peek().1;
        self.next += 1;
        if self.peek().0 != Token::Name("t") {
            return Err(self.expected(&format!(
                "`t`, as in {name}(t - 1), or `*` before the bracket"
            )));
        }
        self.next += 1;
        let (next, at) = self.peek();
        if self.eat(')') {
            return Ok(Program::variable(component));
        } else if !matches!(next, Token::Symbol('+' | '-')) {
            return Err(self.expected(&format!("`-` and a delay, as in {name}(t - 1)")));
        }
        let zero = self.program.constant(0.0);
        let shift = self.chain(zero, SIGNS, Self::product)?;
        self.close(opened)?;
        let refusal = |cause: String| Err(Fault { at, cause });
        let Some(shift) = self.program.value(shift) else {
            return refusal("the delay is not constant: make it of numbers and parameters".into());
        };
        let place = ("equations", place(self.index, at));
        let register = self.program.lagged(Lag {
            component,
            delay: 0.0 - shift,
            place,
        });
        if self.program.lags().len() > MAX_LAGS {
            return refusal(format!(
                "a system has at most {MAX_LAGS} different delayed terms"
            ));
        }
        Ok(register)
    }

    fn call(&mut self, name: &str, operation: Operation) -> Parsed {
        let opened = self.peek().1;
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
        Ok(self.program.apply(operation, first, second))
    }

    fn close(&mut self, opened: usize) -> Result<(), Fault> {
        match self.peek().0 {
            _ if self.eat(')') => Ok(()),
            Token::End => Err(Fault {
                at: opened,
                cause: "unbalanced bracket: this `(` is never closed".into(),
            }),
            _ => Err(self.expected("an operator or `)`")),
        }
    }
}
