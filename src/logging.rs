//! Tracing lines on stderr, as text or JSON, each with the role that it speaks for.

use std::{
    fmt::{self, Write as _},
    io::{self, Write as _},
    sync::{LazyLock, OnceLock},
};

use indicatif::{MultiProgress, ProgressBar};
use serde_json::{Map, Value};
use tracing::{
    Event, Level, Subscriber,
    field::{Field, Visit},
};
use tracing_subscriber::{EnvFilter, Layer, layer::Context, prelude::*};

use crate::output::{FAR, brief, distance, physical, printable};

/// Lines are written around these bars, which draw only on a terminal.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

static LINES: OnceLock<Lines> = OnceLock::new();

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum LogFormat {
    /// Lines for a person, with a progress bar on a terminal
    #[default]
    Text,
    /// One JSON object a line
    Json,
}

/// Starts the log. `RUST_LOG` overrides `level`.
pub(crate) fn start(role: String, format: LogFormat, level: Level) {
    let filter = EnvFilter::builder().with_default_directive(level.into()).from_env_lossy();
    let lines = LINES.get_or_init(|| Lines { role, format });
    tracing_subscriber::registry().with(filter).with(lines).init();
}

/// Shows `bar` beneath the log, if a person is reading it.
pub(crate) fn show(bar: ProgressBar) -> ProgressBar {
    let is_text = LINES.get().is_some_and(|lines| lines.format == LogFormat::Text);
    if is_text { BARS.add(bar) } else { ProgressBar::hidden() }
}

/// Says why the process fails, whatever the log's filter.
pub(crate) fn fatal(message: &str) {
    match LINES.get().filter(|lines| lines.format == LogFormat::Json) {
        Some(lines) => {
            lines.write(Level::ERROR, Map::from_iter([("message".into(), message.into())]))
        }
        None => emit(format!(
            "error: {}",
            message.lines().map(printable).collect::<Vec<_>>().join("\n")
        )),
    }
}

fn emit(line: String) {
    // A log that nobody reads any more is no reason to stop a run. The bars' `suspend` would
    // panic once the terminal is closed.
    let _ = match BARS.is_hidden() {
        true => io::stderr().write_all((line + "\n").as_bytes()),
        false => BARS.println(line),
    };
}

struct Lines {
    role: String,
    format: LogFormat,
}

impl Lines {
    /// A `role` among the fields stands in for the process's own.
    fn write(&self, level: Level, mut fields: Map<String, Value>) {
        let now = jiff::Timestamp::now();
        let role = fields.shift_remove("role").unwrap_or_else(|| self.role.as_str().into());
        if self.format == LogFormat::Json {
            let mut line = serde_json::json!({
                "timestamp": now.to_string(), "level": level.as_str(), "role": role,
            });
            fields.into_iter().for_each(|(name, value)| line[name] = value);
            return emit(line.to_string());
        }
        let mut line = format!("{} {level:>5} {}:", now.strftime("%T%.3f"), plain(&role));
        let message = fields.shift_remove("message");
        if let Some(time) = fields.shift_remove("t") {
            let _ = write!(line, " t={}", time.as_f64().map_or(0.0, |it| (it * 1e3).round() / 1e3));
        }
        line.extend(message.map(|message| format!(" {}", plain(&message))));
        let unit = fields.shift_remove("time_unit_seconds").and_then(|it| it.as_f64());
        for (name, value) in &fields {
            let _ = write!(line, " {name}={}", plain(value));
            line.extend(in_other_units(name, value, unit).map(|it| format!(" ({it})")));
        }
        emit(line);
    }
}

/// A delay as a physical time, or a long range in kilometres.
fn in_other_units(name: &str, value: &Value, unit_seconds: Option<f64>) -> Option<String> {
    const DELAYS: [&str; 4] = ["delay", "estimate", "se", "round_trip"];
    let number = value.as_f64()?;
    if DELAYS.iter().any(|it| name.starts_with(it)) {
        return physical(number, unit_seconds?);
    }
    (name.starts_with("range") && number >= FAR).then(|| distance(number))
}

fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => printable(text),
        Value::Number(number) if number.is_f64() => number.as_f64().map(brief).unwrap_or_default(),
        other => other.to_string(),
    }
}

impl<S: Subscriber> Layer<S> for &'static Lines {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        self.write(*event.metadata().level(), fields.0);
    }
}

#[derive(Default)]
struct Fields(Map<String, Value>);

impl Visit for Fields {
    fn record_f64(&mut self, field: &Field, value: f64) {
        self.0.insert(field.name().into(), value.into());
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.0.insert(field.name().into(), value.into());
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.0.insert(field.name().into(), value.into());
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}
