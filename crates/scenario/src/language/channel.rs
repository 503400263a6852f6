//! The keys of one direction of the channel.

use std::sync::Arc;

use chaoslink_channel::{
    DelayProfile, DirectionSettings,
    Impairment::{self, *},
    MAX_DELAY_STEPS, MIN_DELAY_STEPS, MultipathKey,
};
use chaoslink_model::{
    Bounds, Change, Clock, NodeId, Parameter,
    Profile::{self, Constant},
    Quantity, Setting, TimeUnits,
};
use chaoslink_node::OscillatorSettings;

use super::{keys, packets, profile, reflections, settings::SHORTEST_TRAFFIC_TICK};
use crate::{
    Mode, Note,
    data::{SignalRoute, response, trace, tracks},
    error::{Checked, ProblemKind},
    format_span,
    language::{context::Context, fields::Fields, keys::DIRECTIONS, packets::PacketValues},
    text::MESSAGE_DIGITS,
};

/// What stands for `loss` itself in a table of bursts.
const BURST_RATE: Setting = Setting {
    live: true,
    help: "The share of the time spent in bursts.",
    ..Setting::of("loss.rate", Quantity::Share)
        .within(0.0, 1.0)
        .or("0.1")
};

/// The steps by which a delay may fall short of its least, so that rounding cannot refuse it.
const SHORTEST_DELAY_SLACK: f64 = 1e-9;

/// The same at the other end, where the numbers are larger.
pub(crate) const LONGEST_DELAY_SLACK: f64 = 1e-6;

/// What some keys of a direction set.
#[derive(Default)]
pub(crate) struct DirectionValues {
    pub(crate) impairments: Vec<(Impairment, Profile)>,
    pub(crate) packets: PacketValues,
    pub(crate) multipath: Vec<(MultipathKey, Arc<DelayProfile>)>,
}

impl DirectionValues {
    /// The direction towards `to` as it starts, if these are the values of all its keys.
    pub(crate) fn channel_settings(
        &self,
        to: NodeId,
        sender: &OscillatorSettings,
        context: &Context,
    ) -> DirectionSettings {
        let at_once = Change {
            profile: (),
            start: 0,
            ramp: 0,
            end: None,
        };
        let multipath = self.multipath.iter().filter(|(_, paths)| !paths.is_empty());
        DirectionSettings {
            to,
            seed: context.seed,
            max_delay_steps: context.max_delay_steps,
            impairments: profile::parameters(context.clock, &self.impairments),
            multipath: multipath
                .map(|(key, paths)| (*key, at_once.to(paths.clone())))
                .collect(),
            sender: sender.clone(),
        }
    }
}

/// The declaration of every key of a direction.
pub(crate) fn settings() -> impl Iterator<Item = Setting> {
    let of_waveform = Impairment::declared().map(|(_, setting)| setting);
    let others = [BURST_RATE, reflections::SETTING, response::SETTING];
    of_waveform.chain(packets::settings()).chain(others)
}

/// What all keys of a direction set, with their defaults.
pub(crate) fn read_all(fields: &mut Fields, context: &mut Context) -> Checked<DirectionValues> {
    let mut values = DirectionValues::default();
    for key in keys::outer(settings()) {
        read(fields, key, context, &mut values)?;
    }
    Ok(values)
}

/// Adds what one key of a direction sets to `values`.
pub(crate) fn read(
    fields: &mut Fields,
    key: &str,
    context: &mut Context,
    values: &mut DirectionValues,
) -> Checked<()> {
    let neighbours = [&DIRECTIONS[..], &[keys::SNR]].concat();
    fields.allow_beside(&keys::outer(settings()), &neighbours)?;
    match key {
        "delay" => {
            let SignalRoute {
                delay,
                gaps,
                spreading_loss,
                images,
            } = route(fields, context)?;
            values.impairments.extend([
                (Delay, delay),
                (Gap, gaps),
                (SpreadingLoss, spreading_loss),
            ]);
            values
                .multipath
                .push((MultipathKey::Planes, DelayProfile::Discrete(images).into()));
        }
        "reflections" => {
            let paths = reflections::read(fields, context)?;
            values
                .multipath
                .push((MultipathKey::Reflections, paths.into()));
        }
        "impulse_response" => {
            let paths = response::read(fields, context)?;
            values
                .multipath
                .push((MultipathKey::ImpulseResponse, paths.into()));
        }
        "loss" => values.impairments.extend(loss(fields, context)?),
        _ => {
            let profiles = impairments(fields, key, context)?;
            if context.mode == Mode::Traffic && holds_packets_up(&profiles) {
                context.findings.notes.push(Note::OrderedJitter);
            }
            values.impairments.extend(profiles);
            values.packets.read(fields, key, context)?;
        }
    }
    Ok(())
}

/// The declaration of an impairment that has a key.
pub(crate) fn setting_of(impairment: Impairment) -> Setting {
    impairment.setting().expect("it is declared with a key")
}

/// The impairments of one key: its own, or those in its table.
fn impairments(
    fields: &mut Fields,
    key: &str,
    context: &mut Context,
) -> Checked<Vec<(Impairment, Profile)>> {
    let own = || Impairment::declared().filter(|(_, setting)| keys::outer_key(setting) == key);
    let inner_keys = keys::within(key, own().map(|(_, setting)| setting));
    if !inner_keys.is_empty() {
        fields.section(key)?.allow(&inner_keys)?;
    }
    let clock = context.clock;
    let mut profiles = Vec::new();
    for (impairment, setting) in own() {
        let profile = if impairment == EchoDelay {
            let longest = clock.step * context.max_delay_steps as f64;
            profile::read(fields, &setting.within(0.0, longest.0), context)
                .map_err(|problem| problem.counted_in_steps(clock))?
        } else {
            profile::read(fields, &setting, context)?
        };
        profiles.push((impairment, profile));
    }
    Ok(profiles)
}

/// The numbers of the Gilbert–Elliott model. Loss without bursts is a case of it.
fn loss(fields: &mut Fields, context: &mut Context) -> Checked<Vec<(Impairment, Profile)>> {
    if fields.kind_of("loss").as_deref() != Some("bursts") {
        return Ok(vec![
            (
                LossRate,
                profile::read(fields, &setting_of(LossRate), context)?,
            ),
            (LossInBurst, Constant(1.0)),
            (LossBetween, Constant(0.0)),
            (BurstLength, Constant(0.0)),
        ]);
    }
    let allowed = [keys::within("loss", settings()), vec!["kind"]].concat();
    fields.section("loss")?.allow(&allowed)?;
    let mut profiles = vec![(LossRate, profile::read(fields, &BURST_RATE, context)?)];
    for impairment in [BurstLength, LossInBurst, LossBetween] {
        profiles.push((
            impairment,
            profile::read(fields, &setting_of(impairment), context)?,
        ));
    }
    Ok(profiles)
}

/// Whether these are the profiles of a jitter under which packets wait for those before them.
fn holds_packets_up(profiles: &[(Impairment, Profile)]) -> bool {
    /// Order adds up to σ²/T to the mean delay. At this σ/T, that is a tenth of the deviation σ.
    const NOTICEABLE_RATIO: f64 = 0.1;
    let [(JitterDeviation, deviation), (JitterTime, time)] = profiles else {
        return false;
    };
    deviation.range().high > NOTICEABLE_RATIO * time.range().low
}

/// The warning, if the jitter would often take the delay below its least.
pub(crate) fn clipped_jitter(direction: &DirectionSettings, clock: Clock) -> Option<Note> {
    /// With the delay two deviations above its least, clipping adds under 1% of one to the mean.
    const SAFE_DEVIATIONS: f64 = 2.0;
    let impairments = &direction.impairments;
    let delay = impairments.base(Delay).range().low;
    let jitter = impairments.base(JitterDeviation).range().high;
    let room = delay - MIN_DELAY_STEPS as f64 * impairments.step().0;
    let is_clipped = jitter > 0.0 && SAFE_DEVIATIONS * jitter > room;
    is_clipped.then_some(Note::ClippedJitter {
        jitter: TimeUnits(jitter),
        delay: TimeUnits(delay),
        clock,
    })
}

/// All that `delay` says of the signal's way.
fn route(fields: &mut Fields, context: &mut Context) -> Checked<SignalRoute> {
    let setting = setting_of(Delay);
    let kind = fields.kind_of("delay");
    let route = match kind.as_deref() {
        Some("trace") => trace::route(&mut fields.section("delay")?, context)?,
        Some("tracks") => tracks::route(&mut fields.section("delay")?, context)?,
        _ if !fields.has("delay") => {
            SignalRoute::plain(Constant(fields.time_or(&setting, context.plan.delay)?.0))
        }
        _ => SignalRoute::plain(profile::read(fields, &setting, context)?),
    };

    let delays = route.delay.range();
    let Err(mut problem) = check_delays(fields, delays, context) else {
        return Ok(route);
    };
    problem.cause += match kind.as_deref() {
        Some("trace") if delays.low <= 0.0 => "; set `lost` if it marks a loss, or else `clamp`",
        Some("trace") => "; or bound the trace with `clamp`",
        Some("tracks") if delays.low <= 0.0 => "; keep the platforms apart",
        _ => "",
    };
    Err(problem)
}

/// Refuses delays that the channel cannot carry with these ticks.
fn check_delays(fields: &Fields, delays: Bounds, context: &mut Context) -> Checked<()> {
    check_shortest_delay(fields, TimeUnits(delays.low), context)?;
    let Context {
        clock,
        max_delay_steps,
        ..
    } = *context;
    let longest = TimeUnits(delays.high);
    if longest / clock.step > max_delay_steps as f64 + LONGEST_DELAY_SLACK {
        let cause = format!(
            "a delay of {} is beyond the history's limit of {} ({max_delay_steps} steps); use a \
             shorter one, or run with a larger {}",
            shown(longest, context),
            shown(clock.step * max_delay_steps as f64, context),
            key_that_limits(max_delay_steps),
        );
        let tick = clock.seconds(longest) / MAX_DELAY_STEPS as f64;
        return Err(fields
            .problem("delay", cause)
            .of_kind(ProblemKind::NeedsLongerTicks(tick)));
    }
    Ok(())
}

fn check_shortest_delay(
    fields: &Fields,
    shortest: TimeUnits,
    context: &mut Context,
) -> Checked<()> {
    let clock = context.clock;
    if shortest / clock.step >= MIN_DELAY_STEPS as f64 - SHORTEST_DELAY_SLACK {
        return Ok(());
    }
    let tick = clock.seconds(shortest) / MIN_DELAY_STEPS as f64;
    // Where shorter ticks can be picked, they let the nodes measure the delay too.
    let can_fit_clock = context.plan.is_clock_open && tick >= SHORTEST_TRAFFIC_TICK;
    if context.allows_short_delays && shortest >= TimeUnits::ZERO && !can_fit_clock {
        let least = clock.tick_length() * MIN_DELAY_STEPS as f64;
        context.findings.notes.push(Note::ShortDelay(least));
        return Ok(());
    }
    if shortest <= TimeUnits::ZERO {
        let rule = if context.allows_short_delays {
            "not fall below"
        } else {
            "stay above"
        };
        let cause = format!(
            "the delay comes to {}; it must {rule} 0",
            shown(shortest, context)
        );
        return Err(fields.problem("delay", cause));
    }
    let cause = format!(
        "a delay of {} is under three steps of {}; use a longer one, or run with step = {}",
        shown(shortest, context),
        shown(clock.step, context),
        step_for(shortest),
    );
    Err(fields
        .problem("delay", cause)
        .of_kind(ProblemKind::NeedsShorterTicks(tick)))
}

/// A time for a message.
fn shown(time: TimeUnits, context: &Context) -> String {
    format_span(time, context.clock, MESSAGE_DIGITS)
}

/// The key to raise for a longer delay than `max_delay_steps`.
pub(crate) fn key_that_limits(max_delay_steps: u64) -> &'static str {
    if max_delay_steps < MAX_DELAY_STEPS {
        "max_delay"
    } else {
        "step"
    }
}

/// The largest round step that `delay` allows.
pub(crate) fn step_for(delay: TimeUnits) -> TimeUnits {
    let fits = |step: &TimeUnits| *step * MIN_DELAY_STEPS as f64 <= delay * (1.0 + 1e-10);
    round_steps().rfind(fits).unwrap_or(delay / 4.0)
}

/// Every step of 1, 2 or 5 times a power of ten, from far too small to the largest allowed.
pub(crate) fn round_steps() -> impl DoubleEndedIterator<Item = TimeUnits> {
    // Parsing gives the float that is nearest to each, and so one that prints as it is meant.
    let texts = (-20..=3).flat_map(|power| [1, 2, 5].map(|digit| format!("{digit}e{power}")));
    texts.filter_map(|text| text.parse().ok()).map(TimeUnits)
}
