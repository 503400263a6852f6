//! Scales, shifts, clamps and smooths the values of a trace.

use super::Trace;
use crate::error::{Result, ask_for};
use crate::series::moving_average;

/// What is done to the values that were read, in this order. Digests depend on its arithmetic.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Shape {
    /// A factor on every value.
    pub scale: Option<f64>,
    /// What is added to every value.
    pub shift: Option<f64>,
    /// The least and the greatest value to let through.
    pub clamp: Option<[f64; 2]>,
    /// The width in seconds of a centred moving average.
    pub smooth: Option<f64>,
    /// Whether the values may be negative.
    pub is_signed: bool,
}

impl Shape {
    /// One direction of `trace`, with its values shaped.
    pub fn apply(&self, trace: &Trace) -> Result<Trace> {
        self.validate()?;
        let mut trace = Trace {
            reverse: None,
            ..trace.clone()
        };
        let values = &mut trace.values;
        let scale = self.scale.unwrap_or(1.0);
        for value in values.iter_mut() {
            *value *= scale;
        }
        if let Some(shift) = self.shift {
            for value in values.iter_mut() {
                *value += shift;
            }
        }
        if let Some([low, high]) = self.clamp {
            let outside = values
                .iter()
                .filter(|value| !(low..=high).contains(value))
                .count();
            trace.summary.note(format!("{outside} values clamped"));
            for value in values.iter_mut() {
                *value = value.clamp(low, high);
            }
        }
        if !self.is_signed && values.iter().any(|&value| value < 0.0) {
            let cause = "some values are negative";
            return ask_for("clamp", "to raise them", cause);
        }
        if !values.iter().sum::<f64>().is_finite() {
            let cause = "the values are too large to compute with";
            return ask_for("clamp", "to bound them", cause);
        }
        if let Some(window) = self.smooth {
            *values = moving_average(&trace.times, values, window);
        }
        Ok(trace)
    }

    fn validate(&self) -> Result<()> {
        for (key, value) in [("scale", self.scale), ("smooth", self.smooth)] {
            if let Some(value) = value
                && (!value.is_finite() || value <= 0.0)
            {
                let cause = format!("`{key}` is {value}");
                return ask_for(key, "to a positive number", cause);
            }
        }
        let Some([low, high]) = self.clamp else {
            return Ok(());
        };
        let least = if self.is_signed {
            f64::NEG_INFINITY
        } else {
            0.0
        };
        if !(least..=high).contains(&low) {
            let how = format!("to [least, greatest], from {least} up");
            return ask_for("clamp", &how, "the bounds are too low or out of order");
        }
        Ok(())
    }
}
