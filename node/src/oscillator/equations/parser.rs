//! Recursive descent over one equation, writing instructions as it goes.
//!
//! ```text
//! equation = name "'" "=" sum
//! sum      = product {("+" | "-") product}
//! product  = factor {("*" | "/") factor}
//! factor   = ("+" | "-") factor | atom ["^" factor]
//! atom     = number | name | name "(" sum ["," sum] ")" | "(" sum ")"
//! ```
//!
//! There is no tree to walk or drop, and all recursion passes through `factor`, which bounds it.

use std::collections::BTreeMap;

use super::{
    MAX_DEPTH,
    program::{FUNCTIONS, Operation, Program, Register},
    token::{Fault, Token, tokens},
};

/// The tokens in `x' =`.
const HEAD: usize = 3;

/// The variable that an equation defines, and its position.
pub(super) fn variable(text: &str) -> Result<(&str, usize), Fault> {
    let at = match tokens(text)?[..] {
        [(Token::Name(name), at), (Token::Symbol('\''), _), (Token::Symbol('='), _), ..] => {
            return Ok((name, at));
        }
        [(Token::Name(_), _), (Token::Symbol('\''), _), (_, at), ..]
        | [(Token::Name(_), _), (_, at), ..]
        | [(_, at), ..] => at,
        [] => 1,
    };
    Err(Fault {
        at, cause: "begin with a variable and its first derivative, as in x' = …".into()
    })
}

pub(super) struct Parser<'a> {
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
        text: &'a str,
        names: &'a BTreeMap<&'a str, Register>,
        program: &'a mut Program,
    ) -> Parsed {
        let mut parser = Self { tokens: tokens(text)?, next: HEAD, depth: 0, names, program };
        let rate = parser.sum()?;
        match parser.peek() {
            (Token::End, _) => Ok(rate),
            (Token::Symbol(')'), at) => {
                Err(Fault { at, cause: "unbalanced bracket: this `)` closes nothing".into() })
            }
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
        Fault { at, cause: format!("expected {what}, found {token}") }
    }

    fn sum(&mut self) -> Parsed {
        self.chain([('+', Operation::Add), ('-', Operation::Subtract)], Self::product)
    }

    fn product(&mut self) -> Parsed {
        self.chain([('*', Operation::Multiply), ('/', Operation::Divide)], Self::factor)
    }

    /// Operands joined from left to right.
    fn chain(
        &mut self,
        joints: [(char, Operation); 2],
        operand: fn(&mut Self) -> Parsed,
    ) -> Parsed {
        let mut left = operand(self)?;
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
            return Err(Fault { at: self.peek().1, cause });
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
            return Ok(register);
        }
        if let Some(&(_, operation)) = FUNCTIONS.iter().find(|(function, _)| *function == name) {
            return self.call(name, operation);
        }
        let cause = if self.eat('(') {
            let known: Vec<_> = FUNCTIONS.iter().map(|&(function, _)| function).collect();
            format!("unknown function `{name}`: use one of {}", known.join(", "))
        } else {
            let known: Vec<_> = self.names.keys().copied().collect();
            format!("unknown name `{name}`: add it to parameters, or use {}", known.join(", "))
        };
        Err(Fault { at, cause })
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
