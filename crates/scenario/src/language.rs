//! The key language: how keys are written, what each holds, and the readers that check them.

pub(crate) mod assignment;
pub(crate) mod bare_times;
pub(crate) mod channel;
pub(crate) mod context;
pub(crate) mod description;
pub(crate) mod document;
pub(crate) mod entry;
pub(crate) mod event;
pub(crate) mod fault;
pub(crate) mod fields;
pub(crate) mod keys;
pub(crate) mod local_clock;
pub(crate) mod node;
pub(crate) mod oscillator;
pub(crate) mod packets;
pub(crate) mod profile;
pub(crate) mod queue;
pub(crate) mod recorded;
pub(crate) mod reflections;
pub(crate) mod schema;
pub(crate) mod settings;
pub(crate) mod snr;
pub(crate) mod spelling;
pub(crate) mod time;
pub(crate) mod tree;
pub(crate) mod units;
