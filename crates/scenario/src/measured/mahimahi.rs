//! `kind = "mahimahi"`: a rate from the moments at which a packet may cross.

use chaoslink_inputs::read_mahimahi;
use chaoslink_model::Profile;

use super::options::{self, Playback};
use crate::{
    context::Context, error::Checked, fields::Fields, files::file_name, format_number, keys,
    played::Keys,
};

/// The bits a second, which repeat at the file's end.
pub(crate) fn profile(fields: &Fields, context: &mut Context) -> Checked<Profile> {
    fields.allow(&keys::of("mahimahi"))?;
    let Context { start, clock, .. } = *context;
    let path = fields.read("file", options::text)?;
    let grain = clock.tick_seconds();
    let keys = Keys::from_iter([("tick".into(), grain.into())]);
    let capacity = context
        .files
        .read(&path, keys, |bytes| read_mahimahi(bytes, grain));
    let capacity = capacity.map_err(|error| options::in_file(fields, &path, &error))?;

    let (mean, period) = (format_number(capacity.mean / 1e6, 3), capacity.period);
    let fact = format!("a mean rate of {mean} Mbit/s, which repeats after {period} s");
    context.findings.note(&file_name(&path), [&*fact]);
    let (unit_seconds, period) = (clock.unit_seconds, Some(period));
    Ok(Playback {
        start,
        unit_seconds,
        hold: true,
        period,
    }
    .profile(capacity.steps.iter().copied()))
}
