//! Tracing lines on stderr, as text or JSON, each with the role that it speaks for.

mod run;
mod text;
mod traffic;

use std::{
    fmt,
    io::{self, Write as _},
    sync::{
        LazyLock, OnceLock,
        atomic::{AtomicBool, Ordering},
    },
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

/// Whether a client writes to the same terminal.
static IS_SHARED: AtomicBool = AtomicBool::new(false);

static LOGGER: OnceLock<Logger> = OnceLock::new();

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
    let logger = LOGGER.get_or_init(|| Logger {
        role,
        format,
        has_detail,
        is_filter_given: std::env::var_os(EnvFilter::DEFAULT_ENV).is_some(),
    });
    tracing_subscriber::registry()
        .with(filter)
        .with(logger)
        .init();
}

/// Leaves the terminal to a client. A text log then has no bar, and says nothing of progress or of
/// the nodes' lock unless `RUST_LOG` asks for it.
pub(crate) fn share_terminal() {
    IS_SHARED.store(true, Ordering::Relaxed);
}

/// Shows `bar` beneath the log, if a person is reading it.
pub(crate) fn show(bar: ProgressBar) -> ProgressBar {
    let is_text = LOGGER
        .get()
        .is_some_and(|logger| logger.format == LogFormat::Text);
    if is_text && !IS_SHARED.load(Ordering::Relaxed) {
        BARS.add(bar)
    } else {
        ProgressBar::hidden()
    }
}

/// Writes a line whose fields are known only now. The caller must have asked the log's filter.
fn write_info(name: &str, fields: Map<String, Value>) {
    if let Some(logger) = LOGGER.get() {
        logger.write(Level::INFO, name, fields);
    }
}

/// Says why the process fails, whatever the log's filter.
pub(crate) fn fatal(message: &str) {
    match LOGGER
        .get()
        .filter(|logger| logger.format == LogFormat::Json)
    {
        Some(logger) => {
            let fields = Map::from_iter([("message".into(), message.into())]);
            logger.write(Level::ERROR, "", fields);
        }
        None => {
            let lines: Vec<_> = message.lines().map(printable).collect();
            emit(format!("error: {}", lines.join("\n")));
        }
    }
}

fn emit(line: String) {
    // A log that nobody reads any more is no reason to stop a run. The bars' `suspend` would
    // panic once the terminal is closed.
    let _ = if BARS.is_hidden() || IS_SHARED.load(Ordering::Relaxed) {
        io::stderr().write_all((line + "\n").as_bytes())
    } else {
        BARS.println(line)
    };
}

/// Formats and writes the log's lines.
struct Logger {
    /// The role that this process speaks for.
    role: String,
    format: LogFormat,
    /// Whether a text line of progress is followed by one with all its fields.
    has_detail: bool,
    /// Whether the user has said which lines they want.
    is_filter_given: bool,
}

impl Logger {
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
            for (name, value) in fields {
                line[name] = value;
            }
            emit(line.to_string());
            return;
        }
        let entry = text::LogEntry::new(role.as_str().unwrap_or_default(), fields);
        let line =
            |level: Level, text: String| format!("{} {level:>5} {text}", now.strftime("%T%.3f"));
        let is_quiet = IS_SHARED.load(Ordering::Relaxed) && !self.is_filter_given;
        let is_of_node = role.as_str().is_some_and(|role| role.starts_with("node"));
        match entry.progress(name) {
            progress if is_quiet && (progress.is_some() || is_of_node) => {}
            Some(progress) => {
                emit(line(level, progress));
                if let Some(clock) = entry.clock_progress() {
                    emit(line(level, clock));
                }
                if self.has_detail {
                    emit(line(Level::DEBUG, entry.whole()));
                }
            }
            None if entry.is_event() => {
                emit(
                    style(line(level, entry.whole()))
                        .for_stderr()
                        .bold()
                        .to_string(),
                );
            }
            None => emit(line(level, entry.whole())),
        }
    }
}

impl<S: Subscriber> Layer<S> for &'static Logger {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut collector = FieldCollector::default();
        event.record(&mut collector);
        let metadata = event.metadata();
        self.write(*metadata.level(), metadata.name(), collector.fields);
    }
}

/// Gathers a tracing event's fields as JSON values.
#[derive(Default)]
struct FieldCollector {
    fields: Map<String, Value>,
}

impl Visit for FieldCollector {
    fn record_f64(&mut self, field: &Field, value: f64) {
        self.fields.insert(field.name().into(), value.into());
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.fields.insert(field.name().into(), value.into());
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.fields.insert(field.name().into(), value.into());
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}
