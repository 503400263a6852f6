//! The scenarios that ship inside the binary.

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
];

impl BuiltIn {
    /// The built-in called `name`, or a message that says which there are.
    pub fn named(name: &str) -> Result<&'static Self, String> {
        let names: Vec<_> = BUILT_INS.iter().map(|it| it.name).collect();
        let unknown = || {
            format!(
                "no built-in has this name; {}",
                crate::error::suggest(name, &names)
            )
        };
        BUILT_INS
            .iter()
            .find(|it| it.name.eq_ignore_ascii_case(name))
            .ok_or_else(unknown)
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
