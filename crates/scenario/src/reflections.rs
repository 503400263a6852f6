//! `reflections`: a list of paths beyond the first.

use chaoslink_channel::{DelayProfile, MAX_LEVEL, MAX_REFLECTIONS, Reflection};
use chaoslink_model::{Form, Setting};

use crate::{context::Context, error::Checked, fields::Fields, keys, profile};

pub(crate) const SETTING: Setting = Setting {
    help: "More paths, each with a delay and a gain that are relative to the first path's.",
    ..Setting::new("reflections", Form::Shape("reflections"))
};

const DELAY: Setting = Setting::new("delay", Form::Time).not_negative();
const GAIN: Setting = Setting::new("gain", Form::Level).within(-MAX_LEVEL, MAX_LEVEL);

pub(crate) fn read(fields: &mut Fields, context: &mut Context) -> Checked<DelayProfile> {
    let example = "[{ delay = 2, gain = 0.3 }]";
    let reflections = fields.tables(SETTING.key, MAX_REFLECTIONS, example, |fields| {
        fields.allow(&keys::of("reflection"))?;
        let delay = profile::read(fields, &DELAY, context)?;
        Ok(Reflection {
            delay,
            gain: profile::read(fields, &GAIN, context)?,
        })
    });
    reflections.map(DelayProfile::Discrete)
}
