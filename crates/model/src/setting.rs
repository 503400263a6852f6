//! A key of the scenario language, declared once. The parser, the JSON Schema, the recorded
//! scenario and the checks on live changes all follow from the declaration.

/// How a value is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// `true` or `false`.
    Flag,
    /// A whole number from 0 up.
    Whole,
    /// A number without a unit.
    Number,
    /// A fraction of the whole, or a percentage such as `"5%"`.
    Share,
    /// A ratio of amplitudes, a percentage, or decibels such as `"-6dB"`.
    Level,
    /// A ratio of powers, or decibels such as `"10dB"`.
    PowerRatio,
    /// Cycles per time unit, or a physical frequency such as `"2Hz"`.
    Frequency,
    /// Bits a second, or a text such as `"10Mbit"`.
    BitRate,
    /// Simulated time: time units, or a physical time such as `"40ms"`.
    Time,
    /// Seconds, or a physical time.
    Seconds,
    /// One of these words.
    Word(&'static [&'static str]),
    /// The list or table that the schema defines under this name.
    Shape(&'static str),
    /// A table of this `kind`, which no other key takes, and what it is for.
    Kind(&'static str, &'static str),
}

/// The declaration of one key.
#[derive(Clone, Copy, Debug)]
pub struct Setting {
    /// The key within its section. `echo.gain` is `gain` in the table `echo`.
    pub key: &'static str,
    /// How its value is written.
    pub form: Form,
    /// Another way to write it.
    pub also: Option<Form>,
    /// The least and the greatest number that it takes.
    pub range: [f64; 2],
    /// As typed after `KEY=`. A key without a default is recorded only if the user set it.
    pub default: Option<&'static str>,
    /// Whether it can change during a run, and so also takes a profile.
    pub live: bool,
    /// What it means, for users.
    pub help: &'static str,
}

impl Setting {
    /// No setting is larger, which keeps every product of settings and signals finite.
    pub const LARGEST: f64 = 1e15;

    /// A key that is fixed for the run, with no default and any value.
    pub const fn new(key: &'static str, form: Form) -> Self {
        let range = [-Self::LARGEST, Self::LARGEST];
        Self {
            key,
            form,
            also: None,
            range,
            default: None,
            live: false,
            help: "",
        }
    }

    /// With a default.
    pub const fn or(self, default: &'static str) -> Self {
        Self {
            default: Some(default),
            ..self
        }
    }

    /// With a second form.
    pub const fn also(self, form: Form) -> Self {
        Self {
            also: Some(form),
            ..self
        }
    }

    /// From `low` to `high`, both included.
    pub const fn within(self, low: f64, high: f64) -> Self {
        Self {
            range: [low, high],
            ..self
        }
    }

    /// Above 0.
    pub const fn positive(self) -> Self {
        self.within(1.0 / Self::LARGEST, Self::LARGEST)
    }

    /// From 0 up.
    pub const fn not_negative(self) -> Self {
        self.within(0.0, Self::LARGEST)
    }
}
