//! The keys of one direction of the channel.

use std::sync::Arc;

use chaoslink_channel::{
    DelayProfile,
    Impairment::{self, *},
    MAX_DELAY_STEPS, MIN_DELAY_STEPS, MultipathChange, MultipathKey, PathChange, PathSettings,
};
use chaoslink_inputs::rounded;
use chaoslink_model::{
    Change, Form, Parameter,
    Profile::{self, Constant},
    Setting,
};

use crate::{
    clock::step_for,
    context::Context,
    error::Checked,
    fields::Fields,
    format_time,
    keys::{self, DIRECTIONS},
    measured::{Route, response, trace, tracks},
    profile, rate, reflections,
};

/// As in netem. It is no declared default, since those are written into every record.
const DEFAULT_QUEUE: f64 = 1000.0;

/// What stands for `loss` itself in a table of bursts.
const BURST_RATE: Setting = Setting {
    live: true,
    help: "The share of the time spent in bursts.",
    ..Setting::new("loss.rate", Form::Share)
        .within(0.0, 1.0)
        .or("0.1")
};

type Profiles = Vec<(Impairment, Profile)>;

/// What keys of a direction set.
#[derive(Default)]
pub(crate) struct Direction {
    pub(crate) impairments: Profiles,
    paths: Vec<(MultipathKey, DelayProfile)>,
}

impl Direction {
    /// All of it, as changes with the timing of `when`.
    pub(crate) fn changes(self, when: &Change<()>) -> impl Iterator<Item = PathChange> {
        let impairments = self.impairments.into_iter();
        let impairments =
            impairments.map(|(it, profile)| PathChange::Impairment(it, when.to(profile)));
        let paths = self
            .paths
            .into_iter()
            .map(|(key, paths)| (key, when.to(Arc::new(paths))));
        impairments.chain(paths.map(PathChange::Multipath))
    }

    /// The paths that it has from the start.
    pub(crate) fn multipath(self) -> Vec<MultipathChange> {
        let at_once = Change {
            profile: (),
            start: 0,
            ramp: 0,
            end: None,
        };
        let paths = self
            .paths
            .into_iter()
            .filter(|(_, paths)| !paths.is_empty());
        paths
            .map(|(key, paths)| (key, at_once.to(Arc::new(paths))))
            .collect()
    }
}

pub(crate) fn settings() -> impl Iterator<Item = Setting> {
    let undeclared = [BURST_RATE, reflections::SETTING, response::SETTING];
    Impairment::declared()
        .map(|(_, setting)| setting)
        .chain(undeclared)
}

/// Every key of a direction.
pub(crate) fn read_all(fields: &mut Fields, context: &mut Context) -> Checked<Direction> {
    let mut all = Direction::default();
    for key in keys::within("", settings()) {
        let Direction { impairments, paths } = read(fields, key, context)?;
        all.impairments.extend(impairments);
        all.paths.extend(paths);
    }
    Ok(all)
}

/// What one key of a direction sets.
pub(crate) fn read(fields: &mut Fields, key: &str, context: &mut Context) -> Checked<Direction> {
    fields.allow_beside(
        &keys::within("", settings()),
        &[&DIRECTIONS[..], &[keys::SNR]].concat(),
    )?;
    let paths = |key, paths| Direction {
        paths: vec![(key, paths)],
        ..Direction::default()
    };
    Ok(match key {
        "delay" => delay(fields, context)?,
        "reflections" => paths(
            MultipathKey::Reflections,
            reflections::read(fields, context)?,
        ),
        "impulse_response" => paths(
            MultipathKey::ImpulseResponse,
            response::read(fields, context)?,
        ),
        _ => Direction {
            impairments: impairments(fields, key, context)?,
            ..Direction::default()
        },
    })
}

/// The impairments of one key: its own, or those in its table.
fn impairments(fields: &mut Fields, key: &str, context: &mut Context) -> Checked<Profiles> {
    let (mut profiles, mut inner_keys) = (Vec::new(), keys::within(key, settings()));
    let is_bursts = key == "loss" && fields.kind_of(key).as_deref() == Some("bursts");
    inner_keys.extend(is_bursts.then_some("kind"));
    if is_bursts || (key != "loss" && !inner_keys.is_empty()) {
        fields.section(key)?.allow(&inner_keys)?;
    }
    for (impairment, setting) in Impairment::declared() {
        let setting = match impairment {
            _ if setting.key.split('.').next() != Some(key) => continue,
            Rate => return Ok(vec![(Rate, rate::read(fields, &setting, context)?)]),
            Queue if !fields.has(key) => return Ok(vec![(Queue, Constant(DEFAULT_QUEUE))]),
            LossRate if is_bursts => BURST_RATE,
            LossRate => return Ok(independent_loss(profile::read(fields, &setting, context)?)),
            EchoDelay => setting.within(0.0, context.max_delay_steps as f64 * context.clock.step),
            _ => setting,
        };
        profiles.push((impairment, profile::read(fields, &setting, context)?));
    }
    Ok(profiles)
}

/// The warning, if the jitter would often take the delay below its least.
pub(crate) fn clipped_jitter(path: &PathSettings) -> Option<String> {
    /// With the delay two deviations above its least, clipping adds under 1% of one to the mean.
    const DEVIATIONS: f64 = 2.0;
    let range = |impairment| path.impairments.base(impairment).range();
    let ([shortest, _], [_, jitter]) = (range(Delay), range(JitterDeviation));
    let room = shortest - MIN_DELAY_STEPS as f64 * path.impairments.step();
    (jitter > 0.0 && DEVIATIONS * jitter > room).then(|| {
        format!(
            "a jitter of {} is large beside a delay of {}, which never falls below three steps: \
             the jitter is clipped there, and that raises the mean delay",
            rounded(jitter),
            rounded(shortest)
        )
    })
}

/// Loss without bursts, as a case of the Gilbert–Elliott model.
fn independent_loss(rate: Profile) -> Profiles {
    let fixed = [(LossInBurst, 1.0), (LossBetween, 0.0), (BurstLength, 0.0)];
    [(LossRate, rate)]
        .into_iter()
        .chain(fixed.map(|(it, value)| (it, Constant(value))))
        .collect()
}

fn delay(fields: &mut Fields, context: &mut Context) -> Checked<Direction> {
    let (step, setting) = (
        context.clock.step,
        &Delay.setting().expect("it is declared"),
    );
    let Route {
        delay,
        gaps,
        spreading_loss,
        images,
    } = match fields.kind_of("delay").as_deref() {
        Some("trace") => trace::route(&mut fields.section("delay")?, context)?,
        Some("tracks") => tracks::route(&mut fields.section("delay")?, context)?,
        _ => Route::plain(profile::read(fields, setting, context)?),
    };
    let [shortest, longest] = delay.range();
    let limit = context.max_delay_steps;
    // With traffic, the user did not choose the time unit.
    let shown = |time: f64| match context.files.carries_traffic {
        true => format_time(time * context.clock.unit_seconds, 4),
        false => rounded(time).to_string(),
    };
    // The slack lets a delay of exactly three steps through its rounding.
    let cause = if shortest <= 0.0 {
        format!(
            "the delay comes to {}; it must stay above 0",
            rounded(shortest)
        )
    } else if shortest / step < MIN_DELAY_STEPS as f64 - 1e-9 {
        format!(
            "a delay of {} is under three steps of {}; use a longer one, or run with step = {}",
            shown(shortest),
            shown(step),
            step_for(shortest),
        )
    } else if longest / step > limit as f64 + 1e-6 {
        format!(
            "a delay of {} is beyond the history's limit of {} ({limit} steps); use a shorter one, \
             or run with a larger {}",
            shown(longest),
            shown(limit as f64 * step),
            if limit < MAX_DELAY_STEPS {
                "max_delay"
            } else {
                "step"
            },
        )
    } else {
        return Ok(Direction {
            impairments: vec![(Delay, delay), (Gap, gaps), (SpreadingLoss, spreading_loss)],
            paths: vec![(MultipathKey::Planes, DelayProfile::Discrete(images))],
        });
    };
    let other_remedy = match fields.kind_of("delay").as_deref() {
        Some("trace") if shortest <= 0.0 => "; set `lost` if it marks a loss, or else `clamp`",
        Some("trace") => "; or bound the trace with `clamp`",
        Some("tracks") if shortest <= 0.0 => "; keep the platforms apart",
        _ => "",
    };
    Err(fields.problem("delay", cause + other_remedy))
}
