//! The keys of a run and of a node. Impairments and gains are declared in their own crates, and
//! the keys of profiles, platforms and other nested tables in `schema.toml`.

use std::sync::LazyLock;

use chaoslink_model::{Form::*, Setting};
use serde_json::Value;

/// The version of the scenario and record formats that this release writes.
///
/// Formats 1 and 2 read data files, and pick a clock, as their releases did. From 3 on, a record
/// keeps what was read.
pub const NEWEST_FORMAT: u32 = 3;

/// Refuses a scenario, record or sweep that a later release wrote.
pub fn check_format(format: u64) -> Result<(), String> {
    if format <= NEWEST_FORMAT.into() {
        return Ok(());
    }
    let own = NEWEST_FORMAT;
    Err(format!(
        "format {format} is newer than this release's format {own}; upgrade chaoslink"
    ))
}

/// The sections of the two nodes, and of the directions towards them.
pub(crate) const NODES: [&str; 2] = ["node1", "node2"];
pub(crate) const DIRECTIONS: [&str; 2] = ["to_node1", "to_node2"];

/// The three ways to say how fast a sine is.
pub(crate) const SINE_RATES: [&str; 3] = ["omega", "period", "frequency"];
pub(crate) const SECTIONS: [&str; 4] = ["node", "node1", "node2", "channel"];

/// The keys whose text is the path of a data file.
pub(crate) const FILES: [&str; 2] = ["file", "impulse_response"];

/// Declares a constant for each setting, whose help is its doc comment, and a list of them all.
macro_rules! settings {
    ($all:ident: $($(#[doc = $help:literal])+ $name:ident = $setting:expr;)+) => {
        $(pub(crate) const $name: Setting = Setting { help: concat!($($help),+), ..$setting };)+
        pub(crate) const $all: &[Setting] = &[$($name),+];
    };
}

// In the order in which a record lists them.
settings! { RUN:
    /// The version of the scenario language. 1 and 2 read data files as releases 0.1.0 and 0.2.0 did.
    FORMAT = Setting::new("format", Whole).within(1.0, NEWEST_FORMAT as f64).or("3");
    /// The length of the run: by default that of the shortest trace or tracks, or else 20000.
    DURATION = Setting::new("duration", Time).positive().also(Word(&["forever"]));
    /// The length of a tick, in time units.
    STEP = Setting::new("step", Number).within(1e-9, 1e3).or("0.01").also(Word(&["auto"]));
    /// Seeds the initial states, noise, loss, jitter, fading and interference.
    SEED = Setting::new("seed", Whole).not_negative().or("1");
    /// The integrator.
    METHOD = Setting::new("method", Word(&["rk4", "euler"])).or("rk4");
    /// The physical length of one time unit.
    TIME_UNIT = Setting::new("time_unit", Seconds).positive().or("1s").also(Word(&["auto"]));
    /// Simulated seconds per wall second; 1 is real time.
    SPEED = Setting { live: true, ..Setting::new("speed", Number) }
        .positive().or("1000.0").also(Word(&["max"]));
    /// The time between rows of series.csv.
    RECORD_EVERY = Setting::new("record_every", Time).positive().or("1.0");
    /// Whether samples.npy keeps every sample that is sent and heard.
    RECORD_SAMPLES = Setting::new("record_samples", Flag);
    /// The delay error within which a node counts as settled.
    TOLERANCE = Setting::new("tolerance", Time).positive().or("0.01");
    /// The longest delay that the run is set up for.
    MAX_DELAY = Setting::new("max_delay", Time);
    /// What a node does when the host delivers a sample late.
    ON_LATE = Setting::new("on_late", Word(&["wait", "erase"])).or("wait");
    /// With on_late = "erase": how late a sample may be.
    DEADLINE = Setting::new("deadline", Seconds).or("100ms");
    /// How long a participant may be silent.
    TIMEOUT = Setting::new("timeout", Seconds).or("10s");
}

// States and amplitudes stay a tenth of the size at which a node counts as diverged.
settings! { NODE:
    /// The oscillator's name, or a table.
    OSCILLATOR = Setting::new("oscillator", Shape("oscillator")).also(Shape("oscillator_kind"));
    /// The estimator's name, or a table.
    ESTIMATOR = Setting::new("estimator", Shape("estimator")).also(Shape("estimator_kind"));
    /// Whether a user's node has this seat. A run that has one records it here.
    EXTERNAL = Setting::new("external", Flag);
    /// The first guess of the delay.
    INITIAL_DELAY = Setting::new("initial_delay", Time).not_negative().or("0.5");
    /// The first guess of the amplitude.
    INITIAL_AMPLITUDE = Setting::new("initial_amplitude", Number).within(1e-6, 1e5).or("1.0");
    /// The state at t = 0, instead of a seeded point on the attractor.
    INITIAL_STATE = Setting::new("initial_state", Shape("numbers")).within(-1e5, 1e5);
    /// How much faster the node's clock runs, in parts per million.
    CLOCK_SKEW_PPM = Setting::new("clock_skew_ppm", Number).within(-1e5, 1e5).or("0.0");
    /// What the node's clock reads at t = 0.
    CLOCK_OFFSET = Setting::new("clock_offset", Time).within(-1e9, 1e9).or("0.0");
}

/// The flags of a table of points or a trace.
pub(crate) const HOLD: Setting = Setting::new("hold", Flag).or("false");
pub(crate) const LOOP: Setting = Setting::new("loop", Flag).or("false");

/// `schema.toml`.
pub(crate) static SHAPES: LazyLock<Value> = LazyLock::new(|| {
    let mut shapes: Value = toml::from_str(include_str!("schema.toml")).expect("it is TOML");
    inherit(&mut shapes["definitions"], "trace", "table");
    inherit(&mut shapes["definitions"], "track_file", "table");
    inherit(&mut shapes["definitions"], "response", "table");
    shapes
});

/// Gives the table `shape` the keys of `parent` too.
pub(crate) fn inherit(definitions: &mut Value, shape: &str, parent: &str) {
    for (key, property) in definitions[parent]["properties"]
        .as_object()
        .cloned()
        .unwrap_or_default()
    {
        definitions[shape]["properties"][key] = property;
    }
}

/// The keys of the table that `schema.toml` defines as `shape`.
pub(crate) fn of(shape: &str) -> Vec<&'static str> {
    let properties = SHAPES["definitions"][shape]["properties"].as_object();
    properties
        .expect("the schema defines the table")
        .keys()
        .map(String::as_str)
        .collect()
}

/// The keys that `settings` have in the table `name` or, if that is empty, in their section.
pub(crate) fn within(name: &str, settings: impl IntoIterator<Item = Setting>) -> Vec<&'static str> {
    let mut keys = Vec::new();
    for Setting { key, .. } in settings {
        let (table, inner) = key.split_once('.').unzip();
        let found = if name.is_empty() {
            table.or(Some(key))
        } else {
            inner.filter(|_| table == Some(name))
        };
        keys.extend(found.filter(|key| !keys.contains(key)));
    }
    keys
}

/// The top-level keys and sections.
pub(crate) fn top_level() -> Vec<&'static str> {
    RUN.iter()
        .map(|setting| setting.key)
        .chain(SECTIONS)
        .collect()
}

/// The two ways to write a direction's noise.
pub(crate) const SNR: &str = "snr";
pub(crate) const NOISE: &str = "noise";

/// The other of the two keys that set a direction's noise, if `key` is one of them.
pub(crate) fn rival(key: &[String]) -> Option<(&[String], &'static str)> {
    let depth = 1 + usize::from(
        key.get(1)
            .is_some_and(|it| DIRECTIONS.contains(&it.as_str())),
    );
    let (section, rest) = key
        .split_at_checked(depth)
        .filter(|_| key[0] == "channel")?;
    match rest.first()?.as_str() {
        SNR => Some((section, NOISE)),
        NOISE => Some((section, SNR)),
        _ => None,
    }
}
