//! The top-level keys, which tie the sections together.

use std::time::Duration;

use chaoslink_channel::{MAX_DELAY_STEPS, PathSettings};
use chaoslink_inputs::rounded;
use chaoslink_model::{NodeId, Parameters, Profile, Tick};
use chaoslink_node::{Method, NodeSettings};
use toml::Value;

use crate::{
    Clock, FORMAT, Network, UNPACED, channel,
    clock::{MAX_TICKS, parse_seconds},
    error::Checked,
    fields::{Fields, Quantity},
    files::Files,
    measured::{self, Findings},
    node::{self, Shared},
    profile::{self, Context},
    tree::{DIRECTIONS, NODES},
};

/// The top-level keys, in the order in which a record lists them, and then the sections.
pub(crate) const KEYS: [&str; 17] = [
    "format",
    "duration",
    "step",
    "seed",
    "method",
    "time_unit",
    "speed",
    "record_every",
    "tolerance",
    "max_delay",
    "on_late",
    "deadline",
    "timeout",
    "node",
    "node1",
    "node2",
    "channel",
];

/// The settings at tick 0.
pub(crate) struct Settings {
    pub(crate) clock: Clock,
    pub(crate) duration: Option<Tick>,
    pub(crate) speed: Profile,
    pub(crate) network: Network,
    pub(crate) max_delay_steps: Option<u64>,
    pub(crate) nodes: [NodeSettings; 2],
    pub(crate) paths: [PathSettings; 2],
    pub(crate) findings: Findings,
}

impl Settings {
    pub(crate) fn read(top: &mut Fields, files: &mut Files) -> Checked<Self> {
        check_format(top)?;
        top.allow_beside(&KEYS, &["event"])?;
        let picked = measured::pick_clock(top, files)?;
        let step = top.number("step", 0.01, &Quantity::within(1e-9, 1e3))?;
        let clock = Clock { step, unit_seconds: unit_seconds(top)? };
        let span = Quantity::POSITIVE.time(clock);
        let shared = Shared {
            seed: top.or("seed", 1).whole("seed")?,
            method: top
                .or("method", "rk4")
                .choice("method", &[("rk4", Method::Rk4), ("euler", Method::Euler)])?,
            record_every: clock.tick(top.number("record_every", 1.0, &span)?).max(1),
            tolerance: top.number("tolerance", 0.01, &span)?,
        };
        let delays = Quantity::within(rounded(3.0 * step), clock.time(MAX_DELAY_STEPS)).time(clock);
        let limit = top.optional("max_delay", &delays)?.map(|longest| clock.tick(longest));
        let max_delay_steps = limit.unwrap_or(MAX_DELAY_STEPS);
        let context = &mut Context {
            clock,
            start: 0.0,
            max_delay_steps,
            files,
            findings: Findings::new(picked),
        };

        let paths = both(|to| {
            let mut directions = top.section("channel")?;
            let fields = &mut directions.section(DIRECTIONS[to.index()])?;
            fields.allow_beside(&channel::KEYS, &DIRECTIONS)?;
            let mut parameters = Vec::new();
            for key in channel::KEYS {
                parameters.extend(channel::read(fields, key, context)?);
            }
            let profile = |wanted| {
                parameters.iter().find(|(parameter, _)| *parameter == wanted).map(|it| it.1.clone())
            };
            let impairments = Parameters::new(step, |parameter| {
                profile(parameter).unwrap_or(Profile::Constant(0.0))
            });
            Ok(PathSettings { to, seed: shared.seed, max_delay_steps, impairments })
        })?;
        let nodes =
            both(|id| node::read(&mut top.section(NODES[id.index()])?, id, shared, context))?;
        let speed = speed(top, context)?;
        let findings = std::mem::take(&mut context.findings);
        Ok(Self {
            clock,
            duration: duration(top, clock, findings.end.unwrap_or(20_000.0))?,
            speed,
            network: network(top)?,
            max_delay_steps: limit,
            nodes,
            paths,
            findings,
        })
    }
}

pub(crate) fn unit_seconds(top: &mut Fields) -> Checked<f64> {
    top.or("time_unit", "1s").read("time_unit", |value| match value {
        Value::String(text) => Quantity::POSITIVE.read(&parse_seconds(text)?.into()),
        seconds => Quantity::POSITIVE.read(seconds),
    })
}

fn both<T>(mut read: impl FnMut(NodeId) -> Checked<T>) -> Checked<[T; 2]> {
    Ok([read(NodeId::One)?, read(NodeId::Two)?])
}

fn check_format(top: &mut Fields) -> Checked<()> {
    match top.or("format", FORMAT).whole("format")? {
        0 => Err(top.problem("format", "there is no format 0; write format = 1")),
        known if known <= FORMAT.into() => Ok(()),
        newer => Err(top.problem(
            "format",
            format!(
                "format {newer} is newer than this release's format {FORMAT}; upgrade chaoslink"
            ),
        )),
    }
}

fn duration(top: &mut Fields, clock: Clock, default: f64) -> Checked<Option<Tick>> {
    if top.is("duration", "forever") {
        return Ok(None);
    }
    let time = top.number("duration", default, &Quantity::POSITIVE.time(clock))?;
    let (fault, remedy) = match clock.tick(time) {
        0 => ("is under one step", "make it longer, or the step smaller"),
        MAX_TICKS => ("has too many steps", "write \"forever\""),
        ticks => return Ok(Some(ticks)),
    };
    Err(top.problem("duration", format!("{time:?} {fault} of {}; {remedy}", clock.step)))
}

pub(crate) fn speed(top: &mut Fields, context: &mut Context) -> Checked<Profile> {
    if top.is("speed", "max") {
        return Ok(Profile::Constant(UNPACED));
    }
    profile::read(top, "speed", 1000.0, &Quantity::POSITIVE, context).map_err(|mut problem| {
        problem.cause += " (or write \"max\")";
        problem
    })
}

fn network(top: &mut Fields) -> Checked<Network> {
    let erases =
        top.or("on_late", "wait").choice("on_late", &[("wait", false), ("erase", true)])?;
    let (deadline, timeout) =
        (top.wall_time("deadline", "100ms")?, top.wall_time("timeout", "10s")?);
    if timeout < Duration::from_secs(1) {
        return Err(top.problem("timeout", "it must be at least 1s, to span several heartbeats"));
    }
    if erases && deadline * 2 > timeout {
        return Err(top.problem("deadline", "it must be at most half of `timeout`; raise that too"));
    }
    Ok(Network { deadline: erases.then_some(deadline), timeout })
}
