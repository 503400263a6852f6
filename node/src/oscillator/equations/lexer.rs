//! Splits an equation into lexemes: numbers, names and symbols.

use std::fmt;

use super::MAX_LENGTH;

/// What is wrong with an equation.
#[derive(Debug)]
pub(super) struct SyntaxError {
    /// The character at fault, counted from 1.
    pub(super) at: usize,
    pub(super) cause: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Lexeme<'a> {
    Number(f64),
    Name(&'a str),
    Symbol(char),
    End,
}

/// A lexeme, and where it stands in its equation.
#[derive(Clone, Copy, Debug)]
pub(super) struct PlacedLexeme<'a> {
    pub(super) lexeme: Lexeme<'a>,
    /// Its first character, counted from 1.
    pub(super) at: usize,
}

impl fmt::Display for Lexeme<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(_) => write!(f, "a number"),
            Self::Name(name) => write!(f, "`{name}`"),
            Self::Symbol(symbol) => write!(f, "`{}`", symbol.escape_debug()),
            Self::End => write!(f, "the end"),
        }
    }
}

/// The lexemes of `text`. The last is [`Lexeme::End`].
pub(super) fn lex(text: &str) -> Result<Vec<PlacedLexeme<'_>>, SyntaxError> {
    if text.chars().count() > MAX_LENGTH {
        let cause = format!("it is too long: an equation has at most {MAX_LENGTH} characters");
        return Err(SyntaxError {
            at: MAX_LENGTH + 1,
            cause,
        });
    }
    let mut lexemes = Vec::new();
    let mut rest = text;
    let mut at = 1;
    while let Some(first) = rest.chars().next() {
        let (lexeme, length) = if first.is_ascii_digit() || first == '.' {
            let digits = &rest[..number_length(rest)];
            let Some(number) = digits
                .parse()
                .ok()
                .filter(|number: &f64| number.is_finite())
            else {
                return Err(SyntaxError {
                    at,
                    cause: format!("`{digits}` is not a finite number"),
                });
            };
            (Lexeme::Number(number), digits.len())
        } else if first.is_alphabetic() || first == '_' {
            let length = span(rest, |c| c.is_alphanumeric() || c == '_');
            (Lexeme::Name(&rest[..length]), length)
        } else if rest.starts_with("**") {
            (Lexeme::Symbol('^'), 2)
        } else {
            (Lexeme::Symbol(as_typed(first)), first.len_utf8())
        };
        if !first.is_whitespace() {
            lexemes.push(PlacedLexeme { lexeme, at });
        }
        at += rest[..length].chars().count();
        rest = &rest[length..];
    }
    lexemes.push(PlacedLexeme {
        lexeme: Lexeme::End,
        at,
    });
    Ok(lexemes)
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

/// The bytes at the start of `text` whose characters all belong.
fn span(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}

/// The bytes in the number at the start of `text`, with its exponent if it has one.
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
