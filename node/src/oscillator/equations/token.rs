//! The words of an equation.

use std::fmt;

use super::MAX_LENGTH;

/// What is wrong with an equation, and at which character, counted from 1.
#[derive(Debug)]
pub(super) struct Fault {
    pub(super) at: usize,
    pub(super) cause: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Symbol(char),
    End,
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(_) => write!(f, "a number"),
            Self::Name(name) => write!(f, "`{name}`"),
            Self::Symbol(symbol) => write!(f, "`{}`", symbol.escape_debug()),
            Self::End => write!(f, "the end"),
        }
    }
}

/// The tokens of `text`, each with its position. The last is [`Token::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, usize)>, Fault> {
    if text.chars().count() > MAX_LENGTH {
        let cause = format!("it is too long: an equation has at most {MAX_LENGTH} characters");
        return Err(Fault {
            at: MAX_LENGTH + 1,
            cause,
        });
    }
    let (mut tokens, mut rest, mut at) = (Vec::new(), text, 1);
    while let Some(first) = rest.chars().next() {
        let (token, length) = if first.is_ascii_digit() || first == '.' {
            let digits = &rest[..number_length(rest)];
            let Some(number) = digits
                .parse()
                .ok()
                .filter(|number: &f64| number.is_finite())
            else {
                return Err(Fault {
                    at,
                    cause: format!("`{digits}` is not a finite number"),
                });
            };
            (Token::Number(number), digits.len())
        } else if first.is_alphabetic() || first == '_' {
            let length = span(rest, |c| c.is_alphanumeric() || c == '_');
            (Token::Name(&rest[..length]), length)
        } else if rest.starts_with("**") {
            (Token::Symbol('^'), 2)
        } else {
            (Token::Symbol(as_typed(first)), first.len_utf8())
        };
        if !first.is_whitespace() {
            tokens.push((token, at));
        }
        at += rest[..length].chars().count();
        rest = &rest[length..];
    }
    tokens.push((Token::End, at));
    Ok(tokens)
}

/// The keyboard's form of a symbol that was pasted from a paper.
fn as_typed(symbol: char) -> char {
    match symbol {
        '−' => '-',
        '·' | '×' => '*',
        '′' | '’' => '\'',
        other => other,
    }
}

fn span(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}

fn number_length(text: &str) -> usize {
    let mantissa = span(text, |c| c.is_ascii_digit() || c == '.');
    let Some(signed) = text[mantissa..].strip_prefix(['e', 'E']) else {
        return mantissa;
    };
    let exponent = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    match span(exponent, |c| c.is_ascii_digit()) {
        0 => mantissa,
        digits => text.len() - exponent.len() + digits,
    }
}
