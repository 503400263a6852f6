//! The keys of a run and of a node. Impairments, gains and the keys of a clock are declared in their
//! own crates, and those of profiles, platforms and other nested tables in `schema.toml`.

use std::sync::LazyLock;

use chaoslink_model::{
    Form::{Flag, Number, Shape, Whole, Word},
    Quantity::{PhysicalTime, Time},
    Setting,
};
use serde_json::Value;

/// The version of the scenario and record formats that this release writes.
///
/// Formats 1 and 2 read data files, and pick a clock, as their releases did. From 3 on, a record
/// keeps what was read.
pub const NEWEST_FORMAT: u32 = 3;

/// A later release wrote the scenario, record or sweep.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("format {0} is newer than this release's format {NEWEST_FORMAT}; upgrade chaoslink")]
pub struct NewerFormat(u64);

/// Refuses a format that this release does not know.
pub fn check_format(format: u64) -> Result<(), NewerFormat> {
    if format > NEWEST_FORMAT.into() {
        return Err(NewerFormat(format));
    }
    Ok(())
}

/// The sections of the two nodes.
pub(crate) const NODES: [&str; 2] = ["node1", "node2"];

/// The sections within `channel` of the directions towards them.
pub(crate) const DIRECTIONS: [&str; 2] = ["to_node1", "to_node2"];

/// The three ways to say how fast a sine is.
pub(crate) const SINE_RATES: [&str; 3] = ["omega", "period", "frequency"];

/// The tables at the top level.
const SECTIONS: [&str; 4] = ["node", "node1", "node2", "channel"];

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
    DURATION = Setting::of("duration", Time).positive().also(Word(&["forever"]));
    /// The length of a tick, in time units.
    STEP = Setting::new("step", Number).within(1e-9, 1e3).or("0.01").also(Word(&["auto"]));
    /// Seeds the initial states, noise, loss, jitter, fading, interference and the clocks' noise.
    SEED = Setting::new("seed", Whole).not_negative().or("1");
    /// The integrator.
    METHOD = Setting::new("method", Word(&["rk4", "euler"])).or("rk4");
    /// The physical length of one time unit.
    TIME_UNIT = Setting::of("time_unit", PhysicalTime).positive().or("1s").also(Word(&["auto"]));
    /// Simulated seconds per wall second; 1 is real time.
    SPEED = Setting { live: true, ..Setting::new("speed", Number) }
        .positive().or("1000.0").also(Word(&["max"]));
    /// The time between rows of series.csv.
    RECORD_EVERY = Setting::of("record_every", Time).positive().or("1.0");
    /// Whether samples.npy keeps every sample that is sent and heard.
    RECORD_SAMPLES = Setting::new("record_samples", Flag);
    /// With real traffic: whether packets.csv and packets.pcapng keep every packet.
    RECORD_PACKETS = Setting::new("record_packets", Flag);
    /// The longest IP packet that a host sends, 1500 unless it is set. IPv6 needs 1280.
    MTU = Setting::new("mtu", Whole).within(128.0, 65_535.0);
    /// The delay error within which a node counts as settled.
    TOLERANCE = Setting::of("tolerance", Time).positive().or("0.01");
    /// The longest delay that the run is set up for.
    MAX_DELAY = Setting::of("max_delay", Time);
    /// Whether a delay may be under three steps, which the signal then takes. Real traffic sets it.
    SHORT_DELAYS = Setting::new("short_delays", Flag);
    /// What a node does when the host delivers a sample late.
    ON_LATE = Setting::new("on_late", Word(&["wait", "erase"])).or("wait");
    /// With on_late = "erase": how late a sample may be.
    DEADLINE = Setting::of("deadline", PhysicalTime).or("100ms");
    /// How long a participant may be silent.
    TIMEOUT = Setting::of("timeout", PhysicalTime).or("10s");
}

// States and amplitudes stay a tenth of the size at which a node counts as diverged.
settings! { NODE:
    /// The oscillator's name, or a table.
    OSCILLATOR = Setting::new("oscillator", Shape("oscillator")).also(Shape("oscillator_kind"));
    /// The estimator's name, or a table.
    ESTIMATOR = Setting::new("estimator", Shape("estimator")).also(Shape("estimator_kind"));
    /// With time transfer: whether to take the two delays to be equal, or the clocks to agree.
    TRUST = Setting::new("estimator.trust", Word(&["symmetry", "clocks"])).or("symmetry");
    /// Whether a user's node has this seat. A run that has one records it here.
    EXTERNAL = Setting::new("external", Flag);
    /// The first guess of the delay.
    INITIAL_DELAY = Setting::of("initial_delay", Time).not_negative().or("0.5");
    /// The first guess of the amplitude.
    INITIAL_AMPLITUDE = Setting::new("initial_amplitude", Number).within(1e-6, 1e5).or("1.0");
    /// The state at t = 0, instead of a seeded point on the attractor.
    INITIAL_STATE = Setting::new("initial_state", Shape("numbers")).within(-1e5, 1e5);
}

/// The flags of a table of points or a trace.
pub(crate) const HOLD: Setting = Setting::new("hold", Flag).or("false");
pub(crate) const LOOP: Setting = Setting::new("loop", Flag).or("false");

/// The declarations of the lists and nested tables, from `schema.toml`.
pub(crate) static SHAPES: LazyLock<Value> = LazyLock::new(|| {
    let mut shapes: Value = toml::from_str(include_str!("schema.toml")).expect("it is TOML");
    inherit(&mut shapes["definitions"], "trace", "table");
    inherit(&mut shapes["definitions"], "track_file", "table");
    inherit(&mut shapes["definitions"], "response", "table");
    shapes
});

/// Gives the table `shape` the keys of `parent` too.
pub(crate) fn inherit(definitions: &mut Value, shape: &str, parent: &str) {
    let inherited = definitions[parent]["properties"]
        .as_object()
        .cloned()
        .unwrap_or_default();
    for (key, property) in inherited {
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

/// The keys that `settings` have in their section. That of `echo.gain` is `echo`.
pub(crate) fn outer(settings: impl Iterator<Item = Setting>) -> Vec<&'static str> {
    let mut keys = Vec::new();
    for setting in settings {
        let key = outer_key(&setting);
        if !keys.contains(&key) {
            keys.push(key);
        }
    }
    keys
}

/// The first part of a setting's key.
pub(crate) fn outer_key(setting: &Setting) -> &'static str {
    setting
        .key
        .split_once('.')
        .map_or(setting.key, |(table, _)| table)
}

/// The keys that `settings` have within `table`. That of `echo.gain` is `gain`, within `echo`.
pub(crate) fn within(table: &str, settings: impl Iterator<Item = Setting>) -> Vec<&'static str> {
    settings
        .filter_map(|setting| setting.key.strip_prefix(table)?.strip_prefix('.'))
        .collect()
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

/// The key that sets the same noise as `key` does, if that is a direction's `noise` or `snr`.
pub(crate) fn other_noise_key(key: &[String]) -> Option<Vec<String>> {
    let (section, name) = match key {
        [channel, ..] if channel != "channel" => return None,
        [_, direction, name, ..] if DIRECTIONS.contains(&direction.as_str()) => (&key[..2], name),
        [_, name, ..] => (&key[..1], name),
        _ => return None,
    };
    let other = match name.as_str() {
        SNR => NOISE,
        NOISE => SNR,
        _ => return None,
    };
    Some([section, &[other.to_owned()]].concat())
}
