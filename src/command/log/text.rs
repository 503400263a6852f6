//! The log's lines for a person. Those of progress fit in 100 columns, and line up.

use std::sync::OnceLock;

use chaoslink_model::Seconds;
use chaoslink_scenario::PhysicalUnit;
use serde_json::{Map, Value};

use crate::command::output::{brief, printable};

/// The seconds in a time unit of the run that is being logged.
pub(super) static UNIT_SECONDS: OnceLock<f64> = OnceLock::new();

/// The time units that a run typically spans. It picks the unit in which times are shown, so that
/// every line of every participant has the same.
const TYPICAL_TIME: f64 = 1e4;

/// The time units that a delay typically spans. It picks the unit of delays in the same way.
const TYPICAL_DELAY: f64 = 10.0;

/// One event of the log, ready to be written as text.
pub(super) struct LogEntry<'a> {
    role: &'a str,
    fields: Map<String, Value>,
    /// The seconds in a time unit.
    unit_seconds: f64,
}

/// The unit in which a line shows a time.
struct ShownUnit {
    /// What follows the number. It is empty for plain time units.
    suffix: String,
    /// What time units are multiplied by.
    scale: f64,
}

impl<'a> LogEntry<'a> {
    pub(super) fn new(role: &'a str, mut fields: Map<String, Value>) -> Self {
        let given = fields
            .shift_remove("time_unit_seconds")
            .and_then(|value| value.as_f64());
        let unit_seconds = given.or(UNIT_SECONDS.get().copied()).unwrap_or(1.0);
        Self {
            role,
            fields,
            unit_seconds,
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
        if self.is_event() {
            words.push(">>".to_owned());
        }
        if self.role != "orchestrator" {
            words.push(format!("{}:", printable(self.role)));
        }
        words.extend(self.fields.get("message").map(plain));
        for (name, value) in &self.fields {
            if name != "t" && name != "message" {
                words.push(format!("{name}={}", plain(value)));
            }
        }
        words.join(" ")
    }

    /// The short form, if `name` is that of a line of progress.
    pub(super) fn progress(&self, name: &str) -> Option<String> {
        let line = match name {
            "link" => self.link_progress()?,
            "node" => self.node_progress()?,
            "traffic" => self.traffic_progress()?,
            _ => return None,
        };
        Some(format!("{} {}", self.time()?, line.trim_end()))
    }

    /// The line that follows one of progress, if it has an estimate of the clock.
    pub(super) fn clock_progress(&self) -> Option<String> {
        let ShownUnit { suffix, scale } = self.unit(TYPICAL_DELAY);
        // A node's own log has no truth.
        let beside_truth = |name: &str, scale: f64, suffix: &str| {
            let estimate = self.number(&format!("{name}_estimate"))? * scale;
            Some(match self.number(name).map(|truth| truth * scale) {
                Some(truth) => format!(
                    "{}{suffix}  error {:>+8.1e}",
                    fit(truth, 7, 5),
                    estimate - truth
                ),
                None => format!("estimate {}{suffix}", fit(estimate, 7, 5)),
            })
        };
        let offset = beside_truth("clock_offset", scale, &suffix)?;
        let skew = beside_truth("clock_skew_ppm", 1.0, " ppm").map(|skew| format!("  skew {skew}"));
        let skew = skew.unwrap_or_default();
        Some(format!("{} clock {offset}{skew}", self.time()?))
    }

    /// The true delay, and each node's error and lock.
    fn link_progress(&self) -> Option<String> {
        let scale = self.unit(TYPICAL_DELAY).scale;
        let node = |id: u8, truth: f64| {
            let estimate = self.number(&format!("estimate_{id}"))?;
            let error = (estimate - truth) * scale;
            let lock = self.text(&format!("lock_{id}"))?;
            Some(format!("{id}:{error:>+8.1e} {lock:<9}"))
        };
        let delay_1 = self.number("delay")?;
        let delay_2 = self.number("delay_2").unwrap_or(delay_1);
        let label = if delay_1 == delay_2 { "delay" } else { "mean " };
        let delay = self.format_delay(delay_1.midpoint(delay_2));
        Some(format!(
            "{label} {delay}  error {} {}",
            node(1, delay_1)?,
            node(2, delay_2)?
        ))
    }

    /// A node's own estimate, with its standard error and its lock.
    fn node_progress(&self) -> Option<String> {
        let scale = self.unit(TYPICAL_DELAY).scale;
        let estimate = self.format_delay(self.number("delay_estimate")?);
        let spread = match self.number("standard_error") {
            Some(error) => format!("± {:.1e}", error * scale),
            None => String::new(),
        };
        let lock = self.text("lock")?;
        Some(format!(
            "{}: estimate {estimate} {spread:<9} {lock}",
            self.role
        ))
    }

    /// One direction's rate, delay, queue and drops.
    fn traffic_progress(&self) -> Option<String> {
        let direction = self.fields.get("direction")?.as_str()?.replace('_', " ");
        let rate = fit(self.number("mbit_per_second")?, 6, 4);
        let delay = match self.number("delay_ms") {
            Some(delay_ms) => fit(delay_ms, 6, 3),
            None => format!("{:>6}", "-"),
        };
        let queue = self.number("queue").unwrap_or(0.0);
        let dropped = self.number("dropped").unwrap_or(0.0);
        Some(format!(
            "{direction} {rate} Mbit/s  delay {delay} ms  queue {queue:<4} dropped {dropped}"
        ))
    }

    fn format_delay(&self, time_units: f64) -> String {
        let ShownUnit { suffix, scale } = self.unit(TYPICAL_DELAY);
        format!("{}{suffix}", fit(time_units * scale, 7, 5))
    }

    fn text(&self, name: &str) -> Option<String> {
        self.fields.get(name).map(plain)
    }

    fn number(&self, name: &str) -> Option<f64> {
        self.fields.get(name)?.as_f64()
    }

    fn time(&self) -> Option<String> {
        let ShownUnit { suffix, scale } = self.unit(TYPICAL_TIME);
        let decimals = if suffix.is_empty() { 2 } else { 3 };
        let time = fit(self.number("t")? * scale, 9, decimals);
        Some(format!("t={time}{suffix} "))
    }

    /// The unit that suits numbers of about `typical` time units.
    fn unit(&self, typical: f64) -> ShownUnit {
        if self.unit_seconds == 1.0 {
            return ShownUnit {
                suffix: String::new(),
                scale: 1.0,
            };
        }
        let PhysicalUnit { name, per_second } =
            PhysicalUnit::suiting(Seconds(typical * self.unit_seconds));
        ShownUnit {
            suffix: format!(" {name}"),
            scale: self.unit_seconds * per_second,
        }
    }
}

/// `value` in just `width` columns, with as many of `decimals` as fit.
fn fit(value: f64, width: usize, decimals: usize) -> String {
    for decimals in (0..=decimals).rev() {
        let text = format!("{value:>width$.decimals$}");
        if text.len() == width {
            return text;
        }
    }
    format!("{value:>width$.1e}")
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

    fn entry(role: &str, fields: Value) -> LogEntry<'_> {
        LogEntry::new(role, fields.as_object().unwrap().clone())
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
    fn an_estimate_of_the_clock_has_a_line_of_its_own_beside_the_truth() {
        let line = |fields| entry("orchestrator", fields).clock_progress();
        let link = json!({
            "t": 5000, "clock_offset": -12.0, "clock_offset_estimate": -12.004,
            "clock_skew_ppm": 20.0, "clock_skew_ppm_estimate": 20.5, "time_unit_seconds": 0.25e-3,
        });
        assert_eq!(
            line(link).unwrap(),
            "t=    1.250 s  clock -3.0000 ms  error  -1.0e-3  skew 20.0000 ppm  error  +5.0e-1"
        );
        assert_eq!(line(json!({ "t": 1, "clock_offset": 3.0 })), None);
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
