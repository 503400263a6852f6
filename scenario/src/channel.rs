//! The keys of one direction of the channel.

use chaoslink_channel::{
    Impairment::{self, *},
    MAX_DELAY_STEPS, MIN_DELAY_STEPS,
};
use chaoslink_inputs::rounded;
use chaoslink_model::Profile::{self, Constant};
use toml::Value;

use crate::{
    error::{Checked, Problem},
    fields::{Fields, Quantity},
    measured::{Route, trace, tracks},
    profile::{self, Context},
    tree::DIRECTIONS,
};

pub(crate) const KEYS: [&str; 8] =
    ["delay", "amplitude", "noise", "loss", "outage", "jitter", "echo", "quantization"];

/// Signals stay far below the overflow limit of a node.
const LEVEL: Quantity = Quantity::within(0.0, 1e6);

type Profiles = Vec<(Impairment, Profile)>;

/// The parameters that one of the [`KEYS`] sets.
pub(crate) fn read(fields: &mut Fields, key: &str, context: &mut Context) -> Checked<Profiles> {
    let mut level = |parameter, default| {
        profile::read(fields, key, default, &LEVEL, context)
            .map(|profile| vec![(parameter, profile)])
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
        _ => fields.allow_beside(&KEYS, &DIRECTIONS).map(|()| Vec::new()),
    }
}

fn delay(fields: &mut Fields, context: &mut Context) -> Checked<Profiles> {
    let step = context.clock.step;
    let Route { delay, gaps, spreading_loss } = match fields.kind_of("delay").as_deref() {
        Some("trace") => trace::route(&mut fields.section("delay")?, context)?,
        Some("tracks") => tracks::route(&mut fields.section("delay")?, context)?,
        _ => profile::read(fields, "delay", 0.3, &Quantity::ANY.time(context.clock), context)
            .map(Route::plain)
            .map_err(|problem| other_kind(problem, "`tracks`, for moving platforms"))?,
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
        Some("trace") => "; or bound the trace with `clamp`",
        Some("tracks") if shortest <= 0.0 => "; keep the platforms apart",
        _ => "",
    };
    Err(fields.problem("delay", cause + other_remedy))
}

/// Adds a kind that only this key has to the remedy for an unknown one.
fn other_kind(mut problem: Problem, kind: &str) -> Problem {
    if problem.key.ends_with(".kind") {
        problem.cause += &format!(" (or {kind})");
    }
    problem
}

/// The largest step of 1, 2 or 5 times a power of ten that `delay` allows.
pub(crate) fn step_for(delay: f64) -> f64 {
    let round = (-20..=3).rev().flat_map(|power| [5, 2, 1].map(|digit| format!("{digit}e{power}")));
    let fits = |step: &f64| step * MIN_DELAY_STEPS as f64 <= delay * (1.0 + 1e-10);
    round.filter_map(|text| text.parse().ok()).find(fits).unwrap_or(delay / 4.0)
}

fn loss(fields: &mut Fields, context: &mut Context) -> Checked<Profiles> {
    let mut share = |fields: &mut Fields, key, default| {
        profile::read(fields, key, default, &Quantity::SHARE, context)
    };
    let parameters = [LossRate, LossInBurst, LossBetween, BurstLength];
    if fields.kind_of("loss").as_deref() != Some("bursts") {
        let rate = share(fields, "loss", 0.0)
            .map_err(|problem| other_kind(problem, "`bursts`, for the Gilbert–Elliott model"))?;
        return Ok(parameters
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
    Ok(parameters.into_iter().zip(profiles).collect())
}

fn outage(fields: &mut Fields, context: &mut Context) -> Checked<Profiles> {
    let outage = match fields.table.get("outage") {
        Some(Value::Table(_) | Value::Integer(_) | Value::Float(_)) => {
            profile::read(fields, "outage", 0.0, &Quantity::SHARE, context)?
        }
        _ => Constant(fields.flag("outage", false)?.into()),
    };
    Ok(vec![(Outage, outage)])
}

fn jitter(fields: &mut Fields, context: &mut Context) -> Checked<Profiles> {
    fields.allow(&["deviation", "time"])?;
    let [deviation, time] =
        [Quantity::NOT_NEGATIVE, Quantity::POSITIVE].map(|it| it.time(context.clock));
    Ok(vec![
        (JitterDeviation, profile::read(fields, "deviation", 0.0, &deviation, context)?),
        (JitterTime, profile::read(fields, "time", 10.0, &time, context)?),
    ])
}

fn echo(fields: &mut Fields, context: &mut Context) -> Checked<Profiles> {
    fields.allow(&["delay", "gain"])?;
    let longest = context.max_delay_steps as f64 * context.clock.step;
    let delay = Quantity::within(0.0, longest).time(context.clock);
    Ok(vec![
        (EchoDelay, profile::read(fields, "delay", longest.min(0.1), &delay, context)?),
        (EchoGain, profile::read(fields, "gain", 0.0, &Quantity::within(-1.0, 1.0), context)?),
    ])
}
