//! The keys of one direction of the channel.

use chaoslink_channel::{
    Impairment::{self, *},
    MAX_DELAY_STEPS, MIN_DELAY_STEPS,
};
use chaoslink_proto::Profile::{self, Constant};
use toml::Value;

use crate::{
    error::Checked,
    fields::{Fields, Quantity},
    profile::{self, Context},
};

pub(crate) const KEYS: [&str; 8] =
    ["delay", "amplitude", "noise", "loss", "outage", "jitter", "echo", "quantization"];

/// Signals stay far below the overflow limit of a node.
const LEVEL: Quantity = Quantity::within(0.0, 1e6);

type Knobs = Vec<(Impairment, Profile)>;

/// The knobs that one of the [`KEYS`] sets.
pub(crate) fn read(fields: &mut Fields, key: &str, context: &mut Context) -> Checked<Knobs> {
    let mut level = |knob, default| {
        profile::read(fields, key, default, &LEVEL, context).map(|profile| vec![(knob, profile)])
    };
    match key {
        "amplitude" => level(Amplitude, 1.0),
        "noise" => level(Noise, 0.0),
        "quantization" => level(Quantization, 0.0),
        "delay" => delay(fields, context),
        "loss" => loss(fields, context),
        "outage" => outage(fields, context),
        "jitter" => jitter(&mut fields.section(key)?, context),
        "echo" => echo(&mut fields.section(key)?, context),
        _ => fields.allow(&KEYS).map(|()| Vec::new()),
    }
}

fn delay(fields: &mut Fields, context: &mut Context) -> Checked<Knobs> {
    let step = context.clock.step;
    let delay = profile::read(fields, "delay", 0.3, &Quantity::ANY.time(context.clock), context)?;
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
        return Ok(vec![
            (Delay, delay),
            (Gap, context.findings.gaps.take().unwrap_or(Constant(0.0))),
        ]);
    };
    Err(fields.problem("delay", cause))
}

/// `value` to six digits, for a message.
pub(crate) fn rounded(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

/// The largest step of 1, 2 or 5 times a power of ten that `delay` allows.
pub(crate) fn step_for(delay: f64) -> f64 {
    let round = (-20..=3).rev().flat_map(|power| [5, 2, 1].map(|digit| format!("{digit}e{power}")));
    let fits = |step: &f64| step * MIN_DELAY_STEPS as f64 <= delay * (1.0 + 1e-10);
    round.filter_map(|text| text.parse().ok()).find(fits).unwrap_or(delay / 4.0)
}

fn loss(fields: &mut Fields, context: &mut Context) -> Checked<Knobs> {
    let mut share = |fields: &mut Fields, key, default| {
        profile::read(fields, key, default, &Quantity::SHARE, context)
    };
    let kind = fields.table.get("loss").and_then(|loss| loss.get("kind")?.as_str());
    let knobs = [LossRate, LossInBurst, LossBetween, BurstLength];
    if !kind.is_some_and(|kind| kind.eq_ignore_ascii_case("bursts")) {
        let rate = share(fields, "loss", 0.0).map_err(|mut problem| {
            if problem.key.ends_with(".kind") {
                problem.cause += " (or `bursts`, for the Gilbert–Elliott model)";
            }
            problem
        })?;
        return Ok(knobs
            .into_iter()
            .zip([rate, Constant(1.0), Constant(0.0), Constant(0.0)])
            .collect());
    }
    let bursts = &mut fields.section("loss")?;
    bursts.allow(&["kind", "rate", "length", "in_burst", "between"])?;
    let profiles = [
        share(bursts, "rate", 0.1)?,
        share(bursts, "in_burst", 1.0)?,
        share(bursts, "between", 0.0)?,
        profile::read(bursts, "length", 1.0, &Quantity::POSITIVE.time(context.clock), context)?,
    ];
    Ok(knobs.into_iter().zip(profiles).collect())
}

fn outage(fields: &mut Fields, context: &mut Context) -> Checked<Knobs> {
    let outage = match fields.table.get("outage") {
        Some(Value::Table(_) | Value::Integer(_) | Value::Float(_)) => {
            profile::read(fields, "outage", 0.0, &Quantity::SHARE, context)?
        }
        _ => Constant(fields.flag("outage", false)?.into()),
    };
    Ok(vec![(Outage, outage)])
}

fn jitter(fields: &mut Fields, context: &mut Context) -> Checked<Knobs> {
    fields.allow(&["deviation", "time"])?;
    let [deviation, time] =
        [Quantity::NOT_NEGATIVE, Quantity::POSITIVE].map(|it| it.time(context.clock));
    Ok(vec![
        (JitterDeviation, profile::read(fields, "deviation", 0.0, &deviation, context)?),
        (JitterTime, profile::read(fields, "time", 10.0, &time, context)?),
    ])
}

fn echo(fields: &mut Fields, context: &mut Context) -> Checked<Knobs> {
    fields.allow(&["delay", "gain"])?;
    let longest = context.max_delay_steps as f64 * context.clock.step;
    let delay = Quantity::within(0.0, longest).time(context.clock);
    Ok(vec![
        (EchoDelay, profile::read(fields, "delay", longest.min(0.1), &delay, context)?),
        (EchoGain, profile::read(fields, "gain", 0.0, &Quantity::within(-1.0, 1.0), context)?),
    ])
}
