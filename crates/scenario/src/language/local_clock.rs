//! The keys of a node's own clock.

use chaoslink_inputs::rounded;
use chaoslink_model::{Parameter, Profile};
use chaoslink_node::ClockParameter;

use crate::{
    error::Checked,
    language::{context::Context, fields::Fields, keys, profile},
};

/// The profile of each of the clock's settings under `key`, or under any key if there is none.
pub(crate) fn read(
    fields: &mut Fields,
    key: Option<&str>,
    context: &mut Context,
) -> Checked<Vec<(ClockParameter, Profile)>> {
    let declared = || ClockParameter::declared().map(|(_, setting)| setting);
    let mut profiles = Vec::new();
    for (parameter, mut setting) in ClockParameter::declared() {
        let outer_key = keys::outer_key(&setting);
        if key.is_some_and(|key| key != outer_key) {
            continue;
        }
        if let Some(limit) = parameter.noise_limit(context.clock) {
            // Reading would make the table, which must stay out of a record that has no noise.
            if !fields.has(outer_key) {
                continue;
            }
            let example = "write it like { white = 1e-6, random_walk = 1e-8 }";
            fields
                .section(outer_key)
                .map_err(|problem| problem.hint(example))?
                .allow(&keys::within(outer_key, declared()))?;
            setting = setting.within(0.0, rounded(limit));
        }
        profiles.push((parameter, profile::read(fields, &setting, context)?));
    }
    Ok(profiles)
}
