//! Tracing lines on stderr, as text or JSON, each with the role that it speaks for.

mod run;
mod text;
mod traffic;

use std::{
    fmt,
    io::{self, Write as _},
    sync::{LazyLock, OnceLock},
};

use console::style;
use indicatif::{MultiProgress, ProgressBar};
use serde_json::{Map, Value};
use tracing::{
    Event, Level, Subscriber,
    field::{Field, Visit},
};
use tracing_subscriber::{EnvFilter, Layer, layer::Context, prelude::*};

pub(super) use self::{run::RunLog, traffic::TrafficLog};
use super::output::printable;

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
    let filter = EnvFilter::builder()
        .with_default_directive(level.into())
        .from_env_lossy();
    let has_detail = filter
        .max_level_hint()
        .is_some_and(|most| most >= Level::DEBUG);
    let lines = LINES.get_or_init(|| Lines {
        role,
        format,
        has_detail,
    });
    tracing_subscriber::registry()
        .with(filter)
        .with(lines)
        .init();
}

/// Shows `bar` beneath the log, if a person is reading it.
pub(crate) fn show(bar: ProgressBar) -> ProgressBar {
    let is_text = LINES
        .get()
        .is_some_and(|lines| lines.format == LogFormat::Text);
    if is_text {
        BARS.add(bar)
    } else {
        ProgressBar::hidden()
    }
}

/// Says why the process fails, whatever the log's filter.
pub(crate) fn fatal(message: &str) {
    match LINES.get().filter(|lines| lines.format == LogFormat::Json) {
        Some(lines) => lines.write(
            Level::ERROR,
            "",
            Map::from_iter([("message".into(), message.into())]),
        ),
        None => emit(format!(
            "error: {}",
            message
                .lines()
                .map(printable)
                .collect::<Vec<_>>()
                .join("\n")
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
    /// Whether a text line of progress is followed by one with all its fields.
    has_detail: bool,
}

impl Lines {
    /// A `role` among the fields stands in for the process's own.
    fn write(&self, level: Level, name: &str, mut fields: Map<String, Value>) {
        let now = jiff::Timestamp::now();
        let role = fields
            .shift_remove("role")
            .unwrap_or_else(|| self.role.as_str().into());
        if self.format == LogFormat::Json {
            let mut line = serde_json::json!({
                "timestamp": now.to_string(), "level": level.as_str(), "role": role,
            });
            fields
                .into_iter()
                .for_each(|(name, value)| line[name] = value);
            return emit(line.to_string());
        }
        let entry = text::Entry::new(role.as_str().unwrap_or_default(), fields);
        let line =
            |level: Level, text: String| format!("{} {level:>5} {text}", now.strftime("%T%.3f"));
        match entry.progress(name) {
            Some(progress) => {
                emit(line(level, progress));
                if self.has_detail {
                    emit(line(Level::DEBUG, entry.whole()));
                }
            }
            None if entry.is_event() => emit(
                style(line(level, entry.whole()))
                    .for_stderr()
                    .bold()
                    .to_string(),
            ),
            None => emit(line(level, entry.whole())),
        }
    }
}

impl<S: Subscriber> Layer<S> for &'static Lines {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        self.write(*event.metadata().level(), event.metadata().name(), fields.0);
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
