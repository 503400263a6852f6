//! Profiles that come from users' files.

use chaoslink_proto::Profile;

use crate::{
    error::Checked,
    fields::{Fields, Quantity},
    profile::Context,
};

/// What reading files found out, beyond the profiles themselves.
#[derive(Default)]
pub(crate) struct Findings {
    /// What was read, for `check` and the start of the log.
    pub(crate) notes: Vec<String>,
    /// The time at which the shortest trace ends: the default `duration`.
    pub(crate) end: Option<f64>,
    /// Where the delay just read has no signal: 1 there, else 0.
    pub(crate) gaps: Option<Profile>,
    pub(crate) ranging: Option<Ranging>,
}

/// How a delay becomes a range, where the delay comes from platforms.
#[derive(Clone, Debug, PartialEq)]
pub struct Ranging {
    /// The metres that the wave travels in one time unit.
    pub metres_per_unit: f64,
    /// Each platform's name, and its track thinned to points of time (in time units), east and
    /// north (in metres).
    pub plan: Vec<(String, Vec<[f64; 3]>)>,
}

pub(crate) fn trace(fields: &mut Fields, _: &Quantity, context: &mut Context) -> Checked<Profile> {
    let _ = (&context.files, context.start);
    Err(fields.problem("kind", "this build cannot read traces"))
}
