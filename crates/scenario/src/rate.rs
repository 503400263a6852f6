//! `rate`: the bits a second of the bottleneck that real traffic meets.

use chaoslink_channel::UNLIMITED_RATE;
use chaoslink_model::{Profile, Setting};
use toml::Value;

use crate::{context::Context, error::Checked, fields::Fields, level, measured::mahimahi, profile};

pub(crate) const NO_RAMP: &str =
    "a rate cannot ramp from or to \"unlimited\", so it steps; give it a finite rate at both ends";

/// Whether `key` is a rate that is unlimited at just one of its `ends`. No line joins those.
pub(crate) fn cannot_ramp(key: &[String], ends: [Option<&Value>; 2]) -> bool {
    let is_unlimited = |it: &Value| it.as_str().map(level::parse_rate) == Some(Ok(UNLIMITED_RATE));
    let [before, after] = ends.map(|end| end.is_none_or(is_unlimited));
    matches!(key, [_, _, name] if name == "rate") && before != after
}

pub(crate) fn read(fields: &mut Fields, rate: &Setting, context: &mut Context) -> Checked<Profile> {
    match fields.kind_of(rate.key).as_deref() {
        _ if !fields.has(rate.key) => Ok(Profile::Constant(UNLIMITED_RATE)),
        Some("mahimahi") => mahimahi::profile(&fields.section(rate.key)?, context),
        // A profile may let nothing pass for a while. A plain 0 might be meant as no limit.
        Some(_) => profile::read(fields, &rate.not_negative(), context),
        None => profile::read(fields, rate, context)
            .map_err(|problem| problem.hint("or write \"unlimited\"")),
    }
}
