//! `kind = "mahimahi"`: a rate from the moments at which a packet may cross.

use chaoslink_inputs::read_mahimahi;
use chaoslink_model::{Profile, Seconds};

use super::options::{self, TimeLayout};
use crate::{
    data::{files::file_name, played::ReadingKeys},
    error::Checked,
    format_number,
    language::{context::Context, fields::Fields, keys},
};

/// The bits a second, which repeat at the file's end.
pub(crate) fn profile(fields: &Fields, context: &mut Context) -> Checked<Profile> {
    fields.allow(&keys::of("mahimahi"))?;
    let Context { start, clock, .. } = *context;
    let path = fields.read("file", options::text)?;
    let tick = clock.tick_length().0;
    let keys = ReadingKeys::from_iter([("tick".into(), tick.into())]);
    let capacity = context
        .files
        .read(&path, keys, |bytes| read_mahimahi(bytes, tick));
    let capacity = capacity.map_err(|error| options::in_file(fields, &path, &error))?;

    let mean = format_number(capacity.mean / 1e6, 3);
    let period = capacity.period;
    let fact = format!("a mean rate of {mean} Mbit/s, which repeats after {period} s");
    context.findings.note(&file_name(&path), &fact);
    let layout = TimeLayout {
        start,
        clock,
        hold: true,
        period: Some(Seconds(period)),
    };
    Ok(layout.profile(capacity.steps.iter().copied()))
}
