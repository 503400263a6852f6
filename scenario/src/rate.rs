//! `rate`: the bits a second of the bottleneck that real traffic meets.

use chaoslink_channel::UNLIMITED_RATE;
use chaoslink_model::{Profile, Setting};

use crate::{context::Context, error::Checked, fields::Fields, measured::mahimahi, profile};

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
