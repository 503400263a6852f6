//! `reflections`: a list of paths beyond the first.

use chaoslink_channel::{DelayProfile, MAX_LEVEL, MAX_REFLECTIONS, Reflection};
use chaoslink_model::{Form, Quantity, Setting};

use crate::{
    error::Checked,
    language::{context::Context, fields::Fields, keys, profile},
};

pub(crate) const SETTING: Setting = Setting {
    help: "More paths, each with a delay and a gain that are relative to the first path's.",
    ..Setting::new("reflections", Form::Shape("reflections"))
};

pub(crate) const DELAY: Setting = Setting::of("delay", Quantity::Time).not_negative();
const GAIN: Setting = Setting::of("gain", Quantity::Gain).within(-MAX_LEVEL, MAX_LEVEL);

pub(crate) fn read(fields: &mut Fields, context: &mut Context) -> Checked<DelayProfile> {
    let reflections = each(fields, |reflection| {
        let delay = profile::read(reflection, &DELAY, context)?;
        let gain = profile::read(reflection, &GAIN, context)?;
        Ok(Reflection { delay, gain })
    });
    reflections.map(DelayProfile::Discrete)
}

/// What `read` makes of each of a direction's reflections.
pub(crate) fn each<T>(
    direction: &mut Fields,
    mut read: impl FnMut(&mut Fields) -> Checked<T>,
) -> Checked<Vec<T>> {
    let example = "[{ delay = 2, gain = 0.3 }]";
    direction.tables(SETTING.key, MAX_REFLECTIONS, example, |reflection| {
        reflection.allow(&keys::of("reflection"))?;
        read(reflection)
    })
}
