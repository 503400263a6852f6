//! The log's lines for a person. Those of progress fit in 100 columns, and line up.

use std::sync::OnceLock;

use chaoslink_scenario::unit_for;
use serde_json::{Map, Value};

use crate::command::output::{brief, printable};

/// The seconds in a time unit of the run that is being logged.
pub(super) static UNIT_SECONDS: OnceLock<f64> = OnceLock::new();

/// The time units that a run, and a delay, typically span. They pick the units of a line, so that
/// every line of every participant has the same.
const TYPICAL_TIME: f64 = 1e4;
const TYPICAL_DELAY: f64 = 10.0;

pub(super) struct Entry<'a> {
    role: &'a str,
    fields: Map<String, Value>,
    unit_seconds: f64,
}

impl<'a> Entry<'a> {
    pub(super) fn new(role: &'a str, mut fields: Map<String, Value>) -> Self {
        let given = fields
            .shift_remove("time_unit_seconds")
            .and_then(|it| it.as_f64());
        Self {
            role,
            fields,
            unit_seconds: given.or(UNIT_SECONDS.get().copied()).unwrap_or(1.0),
        }
    }

    /// Whether it says that something happened at a moment of the run.
    pub(super) fn is_event(&self) -> bool {
        ["t", "message"]
            .iter()
            .all(|name| self.fields.contains_key(*name))
    }

    /// The message and every field.
    pub(super) fn whole(&self) -> String {
        let mut words = Vec::from_iter(self.time());
        words.extend(self.is_event().then(|| ">>".to_owned()));
        words.extend((self.role != "orchestrator").then(|| format!("{}:", printable(self.role))));
        words.extend(self.fields.get("message").map(plain));
        let others = self
            .fields
            .iter()
            .filter(|(name, _)| !["t", "message"].contains(&name.as_str()));
        words.extend(others.map(|(name, value)| format!("{name}={}", plain(value))));
        words.join(" ")
    }

    /// The short form, if `name` is that of a line of progress.
    pub(super) fn progress(&self, name: &str) -> Option<String> {
        let (unit, scale) = self.unit(TYPICAL_DELAY);
        let delay = |units: f64| format!("{}{unit}", fit(units * scale, 7, 5));
        let lock = |name: &str| self.fields.get(name).map(plain);
        let line = match name {
            "link" => {
                let one = self.number("delay")?;
                let two = self.number("delay_2").unwrap_or(one);
                let node = |id: u8, truth: f64| {
                    let error = (self.number(&format!("estimate_{id}"))? - truth) * scale;
                    Some(format!(
                        "{id}:{error:>+8.1e} {:<9}",
                        lock(&format!("lock_{id}"))?
                    ))
                };
                let label = if one == two { "delay" } else { "mean " };
                format!(
                    "{label} {}  error {} {}",
                    delay(one.midpoint(two)),
                    node(1, one)?,
                    node(2, two)?
                )
            }
            "node" => {
                let spread = self
                    .number("standard_error")
                    .map(|it| format!("± {:.1e}", it * scale));
                let (estimate, spread) = (
                    delay(self.number("delay_estimate")?),
                    spread.unwrap_or_default(),
                );
                format!(
                    "{}: estimate {estimate} {spread:<9} {}",
                    self.role,
                    lock("lock")?
                )
            }
            "traffic" => {
                let count = |name| self.number(name).unwrap_or(0.0);
                format!(
                    "{} {} Mbit/s  delay {} ms  queue {:<4} dropped {}",
                    self.fields.get("direction")?.as_str()?.replace('_', " "),
                    fit(self.number("mbit_per_second")?, 6, 4),
                    self.number("delay_ms")
                        .map_or(format!("{:>6}", "-"), |it| fit(it, 6, 3)),
                    count("queue"),
                    count("dropped")
                )
            }
            _ => return None,
        };
        Some(format!("{} {}", self.time()?, line.trim_end()))
    }

    fn number(&self, name: &str) -> Option<f64> {
        self.fields.get(name)?.as_f64()
    }

    fn time(&self) -> Option<String> {
        let (unit, scale) = self.unit(TYPICAL_TIME);
        Some(format!(
            "t={}{unit} ",
            fit(
                self.number("t")? * scale,
                9,
                if unit.is_empty() { 2 } else { 3 }
            )
        ))
    }

    /// What follows a number of about so many time units, and what they are multiplied by.
    fn unit(&self, typical: f64) -> (String, f64) {
        if self.unit_seconds == 1.0 {
            return (String::new(), 1.0);
        }
        let (name, per_second) = unit_for(typical * self.unit_seconds);
        (format!(" {name}"), self.unit_seconds * per_second)
    }
}

/// `value` in just `width` columns, with as many of `decimals` as fit.
fn fit(value: f64, width: usize, decimals: usize) -> String {
    let fixed = (0..=decimals)
        .rev()
        .map(|decimals| format!("{value:>width$.decimals$}"));
    fixed
        .into_iter()
        .find(|text| text.len() == width)
        .unwrap_or_else(|| format!("{value:>width$.1e}"))
}

fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => printable(text),
        Value::Number(number) if number.is_f64() => number.as_f64().map(brief).unwrap_or_default(),
        other => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn entry(role: &str, fields: Value) -> Entry<'_> {
        Entry::new(role, fields.as_object().unwrap().clone())
    }

    #[test]
    fn the_run_a_node_and_an_event_give_the_same_time_in_physical_units() {
        let link = json!({
            "t": 5000, "delay": 533.0, "estimate_1": 533.004, "estimate_2": 2.0,
            "lock_1": "locked", "lock_2": "acquiring", "time_unit_seconds": 0.25e-3,
        });
        assert_eq!(
            entry("orchestrator", link).progress("link").unwrap(),
            "t=    1.250 s  delay 133.250 ms  error 1: +1.0e-3 locked    2:  -1.3e2 acquiring"
        );
        let node = json!({
            "tick": 500_000, "t": 5000, "delay_estimate": 533.0, "standard_error": 4e-4,
            "lock": "locked", "time_unit_seconds": 0.25e-3,
        });
        assert_eq!(
            entry("node2", node).progress("node").unwrap(),
            "t=    1.250 s  node2: estimate 133.250 ms ± 1.0e-4  locked"
        );
        let event = json!({ "t": 5000, "message": "locked", "time_unit_seconds": 0.25e-3 });
        assert_eq!(
            entry("node1", event).whole(),
            "t=    1.250 s  >> node1: locked"
        );
    }

    #[test]
    fn lines_of_traffic_line_up_whatever_fields_they_have() {
        let line = |fields| entry("traffic", fields).progress("traffic").unwrap();
        let busy = json!({
            "t": 1, "direction": "to_node2", "mbit_per_second": 941.27, "dropped": 12, "queue": 1000,
            "delay_ms": 71.42,
        });
        assert_eq!(
            [
                busy,
                json!({ "t": 2, "direction": "to_node1", "mbit_per_second": 8e-4 })
            ]
            .map(line),
            [
                "t=     1.00  to node2 941.27 Mbit/s  delay 71.420 ms  queue 1000 dropped 12",
                "t=     2.00  to node1 0.0008 Mbit/s  delay      - ms  queue 0    dropped 0"
            ]
        );
    }

    #[test]
    fn a_number_keeps_its_width_at_any_size() {
        let shown = [0.3, 1234.5678, 9_999_999.0, 1e12].map(|value| fit(value, 7, 5));
        assert_eq!(shown, ["0.30000", "1234.57", "9999999", " 1.0e12"]);
    }
}
