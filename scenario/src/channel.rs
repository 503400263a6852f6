//! The keys of one direction of the channel.

use chaoslink_channel::{
    Impairment::{self, *},
    MAX_DELAY_STEPS, MIN_DELAY_STEPS,
};
use chaoslink_inputs::rounded;
use chaoslink_model::{
    Form, Parameter,
    Profile::{self, Constant},
    Setting,
};

use crate::{
    clock::step_for,
    context::Context,
    error::Checked,
    fields::Fields,
    keys::{self, DIRECTIONS},
    measured::{Route, trace, tracks},
    profile, snr,
};

/// What stands for `loss` itself in a table of bursts.
const BURST_RATE: Setting = Setting {
    live: true,
    help: "The share of the time spent in bursts.",
    ..Setting::new("loss.rate", Form::Share).within(0.0, 1.0).or("0.1")
};

type Profiles = Vec<(Impairment, Profile)>;

pub(crate) fn settings() -> impl Iterator<Item = Setting> {
    Impairment::declared().map(|(_, setting)| setting).chain([BURST_RATE])
}

/// Every impairment of a direction.
pub(crate) fn read_all(fields: &mut Fields, context: &mut Context) -> Checked<Profiles> {
    let profiles = keys::within("", settings()).into_iter().map(|key| read(fields, key, context));
    Ok(profiles.collect::<Checked<Vec<_>>>()?.concat())
}

/// The impairments that one key of a direction sets: its own, or those in its table.
pub(crate) fn read(fields: &mut Fields, key: &str, context: &mut Context) -> Checked<Profiles> {
    fields.allow_beside(&keys::within("", settings()), &[&DIRECTIONS[..], &[snr::KEY]].concat())?;
    let (mut profiles, mut inner_keys) = (Vec::new(), keys::within(key, settings()));
    let is_bursts = key == "loss" && fields.kind_of(key).as_deref() == Some("bursts");
    inner_keys.extend(is_bursts.then_some("kind"));
    if is_bursts || (key != "loss" && !inner_keys.is_empty()) {
        fields.section(key)?.allow(&inner_keys)?;
    }
    for (impairment, setting) in Impairment::declared() {
        let setting = match impairment {
            _ if setting.key.split('.').next() != Some(key) => continue,
            Delay => return delay(fields, &setting, context),
            LossRate if is_bursts => BURST_RATE,
            LossRate => return Ok(independent_loss(profile::read(fields, &setting, context)?)),
            EchoDelay => setting.within(0.0, context.max_delay_steps as f64 * context.clock.step),
            _ => setting,
        };
        profiles.push((impairment, profile::read(fields, &setting, context)?));
    }
    Ok(profiles)
}

/// Loss without bursts, as a case of the Gilbert–Elliott model.
fn independent_loss(rate: Profile) -> Profiles {
    let fixed = [(LossInBurst, 1.0), (LossBetween, 0.0), (BurstLength, 0.0)];
    [(LossRate, rate)].into_iter().chain(fixed.map(|(it, value)| (it, Constant(value)))).collect()
}

fn delay(fields: &mut Fields, setting: &Setting, context: &mut Context) -> Checked<Profiles> {
    let step = context.clock.step;
    let Route { delay, gaps, spreading_loss } = match fields.kind_of("delay").as_deref() {
        Some("trace") => trace::route(&mut fields.section("delay")?, context)?,
        Some("tracks") => tracks::route(&mut fields.section("delay")?, context)?,
        _ => Route::plain(profile::read(fields, setting, context)?),
    };
    let [shortest, longest] = delay.range();
    let limit = context.max_delay_steps;
    // The slack lets a delay of exactly three steps through its rounding.
    let cause = if shortest <= 0.0 {
        format!("the delay comes to {}; it must stay above 0", rounded(shortest))
    } else if shortest / step < MIN_DELAY_STEPS as f64 - 1e-9 {
        format!(
            "a delay of {} is under three steps of {step}; use a longer one, or run with step = {}",
            rounded(shortest),
            step_for(shortest),
        )
    } else if longest / step > limit as f64 + 1e-6 {
        format!(
            "a delay of {} is beyond the history's limit of {} ({limit} steps); use a shorter one, \
             or run with a larger {}",
            rounded(longest),
            rounded(limit as f64 * step),
            if limit < MAX_DELAY_STEPS { "max_delay" } else { "step" },
        )
    } else {
        return Ok(vec![(Delay, delay), (Gap, gaps), (SpreadingLoss, spreading_loss)]);
    };
    let other_remedy = match fields.kind_of("delay").as_deref() {
        Some("trace") if shortest <= 0.0 => "; set `lost` if it marks a loss, or else `clamp`",
        Some("trace") => "; or bound the trace with `clamp`",
        Some("tracks") if shortest <= 0.0 => "; keep the platforms apart",
        _ => "",
    };
    Err(fields.problem("delay", cause + other_remedy))
}
