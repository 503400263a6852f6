//! Tracing lines on stderr, as text or JSON, each with the role that it speaks for.

mod queue;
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
    thread,
    time::Duration,
};

use console::style;
use indicatif::{MultiProgress, ProgressBar};
use serde_json::{Map, Value};
use tracing::{
    Event, Level, Subscriber,
    field::{Field, Visit},
};
use tracing_subscriber::{EnvFilter, Layer, layer::Context, prelude::*};

use self::queue::LogQueue;
pub(super) use self::{run::RunLog, traffic::TrafficLog};
use super::output::printable;

/// Lines are written around these bars, which draw only on a terminal.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Whether a client writes to the same terminal.
static IS_SHARED: AtomicBool = AtomicBool::new(false);

static LOGGER: OnceLock<Logger> = OnceLock::new();

static QUEUE: LogQueue = LogQueue::new();

/// Whether a thread serves the queue. A stage of a host may have none, and starts no log.
static HAS_WRITER: AtomicBool = AtomicBool::new(false);

/// The time between two drawings of a bar, at which its motion still looks smooth.
const BAR_INTERVAL: Duration = Duration::from_millis(100);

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
    let report = |count: u64| {
        let message = format!("{count} lines of the log were dropped, as nobody was reading it");
        let fields = [("message", message.into()), ("lines_dropped", count.into())];
        let fields = fields.map(|(name, value): (&str, Value)| (name.to_owned(), value));
        logger
            .format(Level::WARN, "", Map::from_iter(fields))
            .into_iter()
            .for_each(write_line);
    };
    let writer = thread::Builder::new().name("log".into()).spawn(move || {
        loop {
            QUEUE.serve_next(report);
        }
    });
    HAS_WRITER.store(writer.is_ok(), Ordering::Relaxed);
}

/// Waits until the log is written, unless nobody reads it.
pub(crate) fn flush() {
    QUEUE.flush();
}

/// Writes a command's last words after the log so far. They are never dropped for want of room.
pub(crate) fn conclude(write: impl FnOnce() + Send + 'static) {
    if HAS_WRITER.load(Ordering::Relaxed) {
        QUEUE.push(write);
    } else {
        write();
    }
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
        let bar = BARS.add(bar);
        // It is then drawn by a thread of its own, as a terminal too can stop reading.
        if !bar.is_hidden() {
            bar.enable_steady_tick(BAR_INTERVAL);
        }
        bar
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
    let json_logger = LOGGER
        .get()
        .filter(|logger| logger.format == LogFormat::Json);
    let lines = if let Some(logger) = json_logger {
        let fields = Map::from_iter([("message".into(), message.into())]);
        logger.format(Level::ERROR, "", fields)
    } else {
        let lines: Vec<_> = message.lines().map(printable).collect();
        vec![format!("error: {}", lines.join("\n"))]
    };
    conclude(|| lines.into_iter().for_each(write_line));
}

fn write_line(line: String) {
    // A log whose reader has gone is no reason to stop a run. The bars' `suspend` would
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
    fn write(&self, level: Level, name: &str, fields: Map<String, Value>) {
        for line in self.format(level, name, fields) {
            if HAS_WRITER.load(Ordering::Relaxed) {
                QUEUE.offer(line.len(), || write_line(line));
            } else {
                write_line(line);
            }
        }
    }

    /// The lines of one entry. A `role` among the fields stands in for the process's own.
    fn format(&self, level: Level, name: &str, mut fields: Map<String, Value>) -> Vec<String> {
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
            return vec![line.to_string()];
        }
        let entry = text::LogEntry::new(role.as_str().unwrap_or_default(), fields);
        let line =
            |level: Level, text: String| format!("{} {level:>5} {text}", now.strftime("%T%.3f"));
        let is_quiet = IS_SHARED.load(Ordering::Relaxed) && !self.is_filter_given;
        let is_of_node = role.as_str().is_some_and(|role| role.starts_with("node"));
        match entry.progress(name) {
            progress if is_quiet && (progress.is_some() || is_of_node) => Vec::new(),
            Some(progress) => {
                let mut lines = vec![line(level, progress)];
                lines.extend(entry.clock_progress().map(|clock| line(level, clock)));
                if self.has_detail {
                    lines.push(line(Level::DEBUG, entry.whole()));
                }
                lines
            }
            None if entry.is_event() => {
                let styled = style(line(level, entry.whole())).for_stderr().bold();
                vec![styled.to_string()]
            }
            None => vec![line(level, entry.whole())],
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
