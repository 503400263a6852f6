//! Time units, physical time and ticks.

use std::time::Duration;

use chaoslink_channel::MIN_DELAY_STEPS;
use chaoslink_model::Tick;

/// Tick counts stay exact in a float up to here.
pub(crate) const MAX_TICKS: Tick = 1_000_000_000_000_000;

/// Converts between the three ways to measure simulated time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clock {
    /// The time units in a tick.
    pub step: f64,
    /// The physical seconds in a time unit.
    pub unit_seconds: f64,
}

impl Clock {
    /// The tick nearest to `time`, which is in time units.
    pub fn tick(self, time: f64) -> Tick {
        ((time / self.step).round() as Tick).min(MAX_TICKS)
    }

    /// The time of `tick` in time units, free of the float noise that would clutter a record.
    pub fn time(self, tick: Tick) -> f64 {
        let per_unit = (1.0 / self.step).round();
        if 1.0 / per_unit == self.step {
            tick as f64 / per_unit
        } else {
            tick as f64 * self.step
        }
    }

    /// The physical seconds in a tick.
    pub fn tick_seconds(self) -> f64 {
        self.step * self.unit_seconds
    }
}

/// The seconds in a text such as `"40ms"` or `"1.5 h"`.
pub(crate) fn parse_seconds(text: &str) -> Result<f64, String> {
    // Dividing by a power of ten gives the float nearest to what was written; multiplying may not.
    const UNITS: [(&str, f64, f64); 7] = [
        ("ps", 1.0, 1e12),
        ("ns", 1.0, 1e9),
        ("us", 1.0, 1e6),
        ("ms", 1.0, 1e3),
        ("min", 60.0, 1.0),
        ("s", 1.0, 1.0),
        ("h", 3600.0, 1.0),
    ];
    let lower = text.trim().to_lowercase().replace(['µ', 'μ'], "u");
    let read = |&(unit, times, over): &(&str, f64, f64)| {
        Some(lower.strip_suffix(unit)?.trim().parse::<f64>().ok()? * times / over)
    };
    UNITS.iter().find_map(read).filter(|seconds| seconds.is_finite()).ok_or_else(|| {
        format!(
            "{text:?} is not a time; write a number without quotes, or one with ps, ns, us, ms, s, \
             min or h, like \"40ms\""
        )
    })
}

/// The cycles a second in a text such as `"2Hz"` or `"1.5 kHz"`. Only "mHz" and "MHz" mind case.
pub(crate) fn parse_hertz(text: &str) -> Result<f64, String> {
    const PREFIXES: [(&str, f64); 7] = [
        ("", 1.0),
        ("m", 1e-3),
        ("k", 1e3),
        ("K", 1e3),
        ("M", 1e6),
        ("G", 1e9),
        ("g", 1e9),
    ];
    let quantity = ["Hz", "hz", "HZ"]
        .iter()
        .find_map(|unit| text.trim().strip_suffix(unit));
    let read = |&(prefix, scale): &(&str, f64)| {
        Some(quantity?.strip_suffix(prefix)?.trim().parse::<f64>().ok()? * scale)
    };
    PREFIXES.iter().find_map(read).ok_or_else(|| {
        format!(
            "{text:?} is not a frequency; write cycles per time unit without quotes, or a number \
             with mHz, Hz, kHz, MHz or GHz, like \"2Hz\""
        )
    })
}

/// A span of wall time from 1 ms to 1000 h: seconds, or a text such as `"500ms"`.
pub fn parse_wall_time(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().or_else(|_| parse_seconds(text))?;
    if (1e-3..=3.6e6).contains(&seconds) {
        return Ok(Duration::from_secs_f64(seconds));
    }
    Err(format!(
        "{text} is out of range; give a time from 1ms to 1000h"
    ))
}

/// The largest step of 1, 2 or 5 times a power of ten that `delay` allows.
pub(crate) fn step_for(delay: f64) -> f64 {
    let round = (-20..=3)
        .rev()
        .flat_map(|power| [5, 2, 1].map(|digit| format!("{digit}e{power}")));
    let fits = |step: &f64| step * MIN_DELAY_STEPS as f64 <= delay * (1.0 + 1e-10);
    round
        .filter_map(|text| text.parse().ok())
        .find(fits)
        .unwrap_or(delay / 4.0)
}
