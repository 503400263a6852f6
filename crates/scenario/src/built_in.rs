//! The scenarios that ship inside the binary.

use crate::error::suggest;

/// A built-in scenario.
#[derive(Clone, Copy, Debug)]
pub struct BuiltIn {
    /// The name that stands for it on the command line.
    pub name: &'static str,
    /// Its TOML.
    pub text: &'static str,
}

macro_rules! built_ins {
    ($($name:literal),* $(,)?) => {
        &[$(BuiltIn { name: $name, text: include_str!(concat!("../built-in/", $name, ".toml")) }),*]
    };
}

/// Every built-in scenario.
pub const BUILT_INS: &[BuiltIn] = built_ins![
    "demo",
    "chua",
    "clocks",
    "ikeda",
    "long-link",
    "lorenz",
    "lorenz-stenflo",
    "mackey-glass",
    "paper-agreement",
    "paper-amplitude",
    "paper-forced",
    "paper-noise",
    "ranging",
    "shallow-water",
    "3g",
    "lte",
    "wifi",
    "dsl",
    "geo",
    "leo",
];

/// A name that no built-in has.
#[derive(Debug, thiserror::Error)]
#[error("no built-in has this name; {remedy}")]
pub struct UnknownBuiltIn {
    remedy: String,
}

impl BuiltIn {
    /// The built-in called `name`, in any letter case.
    pub fn named(name: &str) -> Result<&'static Self, UnknownBuiltIn> {
        let found = BUILT_INS
            .iter()
            .find(|built_in| built_in.name.eq_ignore_ascii_case(name));
        found.ok_or_else(|| {
            let names: Vec<_> = BUILT_INS.iter().map(|built_in| built_in.name).collect();
            UnknownBuiltIn {
                remedy: suggest(name, &names),
            }
        })
    }

    /// What it shows, from its first line.
    pub fn summary(&self) -> &'static str {
        self.text
            .lines()
            .next()
            .unwrap_or_default()
            .trim_start_matches("# ")
    }
}
