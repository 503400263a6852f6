//! A key of the scenario language, declared once. The parser, the JSON Schema, the recorded
//! scenario and the checks on live changes all follow from the declaration.

use crate::Bounds;

/// What a number measures, which decides the units that it may be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// Simulated time: time units, or a physical time such as `"40ms"`.
    Time,
    /// A time whose bare number is seconds, whatever the time unit.
    PhysicalTime,
    /// Cycles per time unit, or a physical frequency such as `"2Hz"`.
    Frequency,
    /// Bits a second, or a text such as `"10Mbit"`.
    Rate,
    /// Bytes, or a text such as `"64kB"`.
    Size,
    /// A fraction of the whole, or a percentage such as `"5%"`.
    Share,
    /// A ratio of amplitudes, a percentage, or decibels such as `"-6dB"`.
    Gain,
    /// A ratio of powers, or decibels such as `"10dB"`.
    PowerRatio,
    /// The standard deviation of noise, on the signal's own scale. It takes no unit.
    Noise,
    /// A clock's skew in parts per million, of either sign. It takes no unit.
    Skew,
}

/// How a value is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// `true` or `false`.
    Flag,
    /// A whole number from 0 up.
    Whole,
    /// A number that measures nothing with a unit.
    Number,
    /// A number that measures this, perhaps with a unit.
    Quantity(Quantity),
    /// One of these words.
    Word(&'static [&'static str]),
    /// The list or table that the schema defines under this name.
    Shape(&'static str),
    /// A table of a kind that no other key takes.
    Kind {
        /// The word after `kind =`, which is also the table's name in the schema.
        name: &'static str,
        /// What the table is for, as a message would say it.
        purpose: &'static str,
    },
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
    pub range: Bounds,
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
        let range = Bounds::new(-Self::LARGEST, Self::LARGEST);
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

    /// The same, for a key that holds a `quantity`.
    pub const fn of(key: &'static str, quantity: Quantity) -> Self {
        Self::new(key, Form::Quantity(quantity))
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

    /// With a table of this kind as its second form.
    pub const fn also_kind(self, name: &'static str, purpose: &'static str) -> Self {
        self.also(Form::Kind { name, purpose })
    }

    /// From `low` to `high`, both included.
    pub const fn within(self, low: f64, high: f64) -> Self {
        Self {
            range: Bounds::new(low, high),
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
