//! The top-level keys, which tie the sections together.

use std::time::Duration;

use chaoslink_channel::{Impairment::LossRate, MAX_DELAY_STEPS, PathSettings};
use chaoslink_inputs::rounded;
use chaoslink_model::{NodeId, Profile, Tick};
use chaoslink_node::{Method, NodeSettings};

use crate::{
    Clock, auto, channel,
    clock::MAX_TICKS,
    context::Context,
    error::Checked,
    fields::Fields,
    files::Files,
    findings::{Findings, Note},
    keys::{self, *},
    node::{self, Shared},
    profile,
    snr::Senders,
    traffic,
};

/// The speed that `"max"` stands for. No host reaches it.
pub const UNPACED: f64 = 1e15;

/// In time units: the length of the paper's runs.
const DEFAULT_DURATION: f64 = 20_000.0;

/// How a run treats the host's network. All times are wall time.
#[derive(Clone, Copy, Debug)]
pub struct Network {
    /// With `on_late = "erase"`: how late a sample may be.
    pub deadline: Option<Duration>,
    /// How long a participant may be silent, or the run stalled, before the run fails.
    pub timeout: Duration,
}

/// The settings at tick 0.
pub(crate) struct Settings {
    pub(crate) clock: Clock,
    pub(crate) duration: Option<Tick>,
    pub(crate) speed: Profile,
    pub(crate) network: Network,

    pub(crate) nodes: [NodeSettings; 2],
    pub(crate) paths: [PathSettings; 2],
}

impl Settings {
    pub(crate) fn read(
        top: &mut Fields,
        files: &mut Files,
        haste: f64,
    ) -> Checked<(Self, Findings)> {
        files.format = check_format(top)? as u32;
        top.allow_beside(&keys::top_level(), &["event"])?;
        let mut findings = Findings::default();
        findings.notes = auto::pick_clock(top, files, haste)?;
        let clock = Clock {
            step: top.number(&STEP)?,
            unit_seconds: top.number(&TIME_UNIT)?,
        };
        top.unit_seconds = Some(clock.unit_seconds);
        if files.carries_traffic && clock.tick_seconds() < traffic::SHORTEST_TICK {
            let cause = "traffic needs ticks of at least 1us; make this or `time_unit` larger";
            return Err(top.problem(STEP.key, cause));
        }
        let shared = Shared {
            seed: top.whole(&SEED)?,
            method: top.word(&METHOD, &[Method::Rk4, Method::Euler])?,
            record_every: clock.tick(top.number(&RECORD_EVERY)?).max(1),
            record_samples: top.flag(&RECORD_SAMPLES)?,
            tolerance: top.number(&TOLERANCE)?,
        };
        let max_delay = MAX_DELAY.within(rounded(3.0 * clock.step), clock.time(MAX_DELAY_STEPS));
        let max_delay_steps = top
            .optional(&max_delay)?
            .map_or(MAX_DELAY_STEPS, |it| clock.tick(it));
        let context = &mut Context {
            clock,
            seed: shared.seed,
            start: 0.0,
            max_delay_steps,
            files,
            findings,
        };

        let nodes =
            both(|id| node::read(&mut top.section(NODES[id.index()])?, id, shared, context))?;
        Senders::new(&nodes).resolve(top)?;
        let paths = both(|to| {
            let mut directions = top.section("channel")?;
            let fields = &mut directions.section(DIRECTIONS[to.index()])?;
            let direction = channel::read_all(fields, context)?;
            let impairments = profile::parameters(clock.step, &direction.impairments);
            let (multipath, sender) = (
                direction.multipath(),
                nodes[to.peer().index()].oscillator.clone(),
            );
            Ok(PathSettings {
                to,
                seed: shared.seed,
                max_delay_steps,
                impairments,
                multipath,
                sender,
            })
        });
        let paths = paths.map_err(|problem| context.findings.explain(problem))?;
        node::check_pair(top, &nodes)?;
        let speed = speed(top, context)?;
        let mut findings = std::mem::take(&mut context.findings);
        findings
            .notes
            .extend(context.files.changed().map(Note::Warning));
        findings.notes.extend(
            paths
                .iter()
                .find_map(channel::clipped_jitter)
                .map(Note::Warning),
        );
        if context.files.carries_traffic && findings.end.is_none() {
            top.or(DURATION.key, "forever");
        }
        if paths
            .iter()
            .any(|path| path.impairments.base(LossRate).range()[1] > 0.0)
        {
            findings.drop_advice("channel.loss");
        }
        let duration = duration(top, clock, findings.end).map_err(|it| findings.explain(it))?;
        Ok((
            Self {
                clock,
                duration,
                speed,
                network: network(top)?,
                nodes,
                paths,
            },
            findings,
        ))
    }
}

fn both<T>(mut read: impl FnMut(NodeId) -> Checked<T>) -> Checked<[T; 2]> {
    Ok([read(NodeId::One)?, read(NodeId::Two)?])
}

fn check_format(top: &mut Fields) -> Checked<u64> {
    match top.whole(&FORMAT)? {
        0 => Err(format!(
            "there is no format 0; write format = {}",
            keys::NEWEST_FORMAT
        )),
        format => keys::check_format(format).map(|()| format),
    }
    .map_err(|cause| top.problem(FORMAT.key, cause))
}

/// `measured` is the time at which the shortest data file ends.
fn duration(top: &mut Fields, clock: Clock, measured: Option<f64>) -> Checked<Option<Tick>> {
    if top.is_word(&DURATION) {
        return Ok(None);
    }
    let is_measured = measured.is_some() && !top.has(DURATION.key);
    let time = top
        .or(DURATION.key, measured.unwrap_or(DEFAULT_DURATION))
        .number(&DURATION)?;
    let (fault, remedy) = match clock.tick(time) {
        0 if is_measured => (
            "is the data file's span, and under one step",
            "see whether its times and values are right",
        ),
        0 => ("is under one step", "make it longer, or the step smaller"),
        MAX_TICKS => ("has too many steps", "write \"forever\""),
        ticks => return Ok(Some(ticks)),
    };
    Err(top.problem(
        DURATION.key,
        format!("{time:?} {fault} of {}; {remedy}", clock.step),
    ))
}

pub(crate) fn speed(top: &mut Fields, context: &mut Context) -> Checked<Profile> {
    let speed = match top.is_word(&SPEED) {
        true => Profile::Constant(UNPACED),
        false => profile::read(top, &SPEED, context).map_err(|it| it.hint("or write \"max\""))?,
    };
    if context.files.carries_traffic && speed != Profile::Constant(1.0) {
        let cause = "traffic keeps to the wall clock, so with --udp or --tcp the speed is 1";
        return Err(top.problem(SPEED.key, cause));
    }
    Ok(speed)
}

fn network(top: &mut Fields) -> Checked<Network> {
    let erases = top.word(&ON_LATE, &[false, true])?;
    let (deadline, timeout) = (top.wall_time(&DEADLINE)?, top.wall_time(&TIMEOUT)?);
    if timeout < Duration::from_secs(1) {
        return Err(top.problem(
            TIMEOUT.key,
            "it must be at least 1s, to span several heartbeats",
        ));
    }
    if erases && deadline * 2 > timeout {
        return Err(top.problem(
            DEADLINE.key,
            "it must be at most half of `timeout`; raise that too",
        ));
    }
    Ok(Network {
        deadline: erases.then_some(deadline),
        timeout,
    })
}
