//! The keys of a direction that only packets feel.

use chaoslink_model::{Clock, Parameter, Profile, Setting};
use chaoslink_packets::{PacketImpairment, PacketSettings, QueueKind, UNLIMITED_RATE};
use toml::Value;

use super::{keys, profile};
use crate::{
    data::mahimahi,
    error::Checked,
    language::{context::Context, fields::Fields, units::parse_rate},
};

/// As in netem. It is no declared default, since those are written into every record.
const DEFAULT_QUEUE_LIMIT: f64 = 1000.0;

pub(crate) fn settings() -> impl Iterator<Item = Setting> {
    PacketImpairment::declared().map(|(_, setting)| setting)
}

/// What some keys of a direction set for packets.
#[derive(Default)]
pub(crate) struct PacketValues {
    pub(crate) impairments: Vec<(PacketImpairment, Profile)>,
    queue: QueueKind,
}

impl PacketValues {
    /// Adds what one key sets, which is nothing if it is not one of the packets' keys.
    pub(crate) fn read(
        &mut self,
        fields: &mut Fields,
        key: &str,
        context: &mut Context,
    ) -> Checked<()> {
        for (impairment, setting) in PacketImpairment::declared() {
            let profile = match impairment {
                _ if keys::outer_key(&setting) != key => continue,
                PacketImpairment::Rate => rate(fields, &setting, context)?,
                PacketImpairment::QueueLimit if !fields.has(key) => {
                    Profile::Constant(DEFAULT_QUEUE_LIMIT)
                }
                _ => profile::read(fields, &setting, context)?,
            };
            self.impairments.push((impairment, profile));
        }
        Ok(())
    }

    /// The direction as it starts, if these are the values of all its keys.
    pub(crate) fn settings(&self, clock: Clock) -> PacketSettings {
        PacketSettings {
            impairments: profile::parameters(clock, &self.impairments),
            queue: self.queue,
        }
    }
}

fn rate(fields: &mut Fields, rate: &Setting, context: &mut Context) -> Checked<Profile> {
    match fields.kind_of(rate.key).as_deref() {
        _ if !fields.has(rate.key) => Ok(Profile::Constant(UNLIMITED_RATE)),
        Some("mahimahi") => mahimahi::profile(&fields.section(rate.key)?, context),
        // A profile may let nothing pass for a while. A plain 0 might be meant as no limit.
        Some(_) => profile::read(fields, &rate.not_negative(), context),
        None => profile::read(fields, rate, context)
            .map_err(|problem| problem.hint("or write \"unlimited\"")),
    }
}

/// Whether the full `key` is a rate that is unlimited only `before` a change, or only `after` it.
/// No ramp can join those.
pub(crate) fn cannot_ramp(key: &[String], before: Option<&Value>, after: Option<&Value>) -> bool {
    let is_unlimited = |value: Option<&Value>| {
        value.is_none_or(|value| value.as_str().map(parse_rate) == Some(Ok(UNLIMITED_RATE)))
    };
    matches!(key, [_, _, name] if name == "rate") && is_unlimited(before) != is_unlimited(after)
}
