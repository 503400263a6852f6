//! The top-level keys, which tie the sections together.

use std::time::Duration;

use chaoslink_channel::{DirectionSettings, Impairment, MAX_DELAY_STEPS, MIN_DELAY_STEPS};
use chaoslink_inputs::rounded;
use chaoslink_model::{Clock, MAX_TICKS, NodeId, Profile, Seconds, Tick, TimeUnits};
use chaoslink_node::{Method, NodeSettings};
use chaoslink_packets::PacketSettings;

use super::keys::{self, *};
use crate::{
    Mode, Note,
    data::{files::Files, findings::Findings},
    error::{Checked, ProblemKind},
    language::{
        channel, context::Context, fields::Fields, node, profile, snr::Senders, time::Time,
    },
    plan::Plan,
};

/// The speed that `"max"` stands for. No host reaches it.
pub const UNPACED: f64 = 1e15;

/// The length of the paper's runs.
const DEFAULT_DURATION: TimeUnits = TimeUnits(20_000.0);

/// The proxy follows the conditions tick by tick, and could not keep up with shorter ticks.
pub(crate) const SHORTEST_TRAFFIC_TICK: Seconds = Seconds(1e-6);

/// That of Ethernet. It is no declared default, since those are written into every record.
const DEFAULT_MTU: u16 = 1500;

/// A time-out must span several heartbeats.
const SHORTEST_TIMEOUT: Duration = Duration::from_secs(1);

/// How a run treats the host's network. All times are wall time.
#[derive(Clone, Copy, Debug)]
pub struct Network {
    /// With `on_late = "erase"`: how late a sample may be.
    pub deadline: Option<Duration>,
    /// How long a participant may be silent, or the run stalled, before the run fails.
    pub timeout: Duration,
}

impl Network {
    /// Whether nodes coast over late samples, as they do under `on_late = "erase"`.
    pub fn erases(self) -> bool {
        self.deadline.is_some()
    }
}

/// The top-level settings that only real traffic needs.
#[derive(Clone, Copy, Debug)]
pub struct TrafficSettings {
    /// The longest IP packet that a host sends.
    pub mtu: u16,
    /// Whether the record keeps every packet.
    pub record_packets: bool,
}

/// The settings at tick 0.
pub(crate) struct Settings {
    pub(crate) clock: Clock,
    pub(crate) run: RunSettings,
    pub(crate) duration: Option<Tick>,
    pub(crate) speed: Profile,
    pub(crate) network: Network,
    pub(crate) nodes: [NodeSettings; 2],
    pub(crate) directions: [DirectionSettings; 2],
    pub(crate) packets: [PacketSettings; 2],
    pub(crate) traffic: TrafficSettings,
    pub(crate) allows_short_delays: bool,
    pub(crate) findings: Findings,
}

/// The top-level settings that both nodes are given.
#[derive(Clone, Copy)]
pub(crate) struct RunSettings {
    pub(crate) seed: u64,
    pub(crate) method: Method,
    pub(crate) record_every: u64,
    pub(crate) record_samples: bool,
    pub(crate) tolerance: TimeUnits,
}

impl Settings {
    /// Checks every key, and writes the defaults and the picks that it used into the table.
    pub(crate) fn read(
        top: &mut Fields,
        mode: Mode,
        plan: &Plan,
        files: &mut Files,
    ) -> Checked<Self> {
        read_format(top, files)?;
        let clock = clock(top, mode, plan)?;
        let run = RunSettings {
            seed: top.whole(&SEED)?,
            method: top.word(&METHOD, &[Method::Rk4, Method::Euler])?,
            record_every: clock
                .tick(top.time_or(&RECORD_EVERY, plan.record_every)?)
                .max(1),
            record_samples: top.flag(&RECORD_SAMPLES)?,
            tolerance: top.time_or(&TOLERANCE, plan.tolerance)?,
        };
        let traffic = TrafficSettings {
            mtu: top
                .optional(&MTU)?
                .map_or(DEFAULT_MTU, |bytes| bytes as u16),
            record_packets: top.flag(&RECORD_PACKETS)?,
        };
        // The record keeps the key, so that it replays without traffic too.
        if mode == Mode::Traffic {
            top.or(SHORT_DELAYS.key, true);
        }
        let allows_short_delays = top.flag(&SHORT_DELAYS)?;
        let mut context = Context {
            mode,
            plan,
            clock,
            seed: run.seed,
            start: TimeUnits::ZERO,
            max_delay_steps: max_delay_steps(top, clock)?,
            allows_short_delays,
            files,
            findings: Findings::default(),
        };
        context.findings.notes.clone_from(&plan.notes);

        let nodes =
            for_both(|id| node::read(&mut top.section(NODES[id.index()])?, id, run, &mut context))?;
        Senders::new(&nodes).resolve(top)?;
        let values = for_both(|to| {
            let mut channel = top.section("channel")?;
            channel::read_all(&mut channel.section(DIRECTIONS[to.index()])?, &mut context)
        });
        let values = values.map_err(|problem| context.findings.explain(problem))?;
        let directions = NodeId::BOTH.map(|to| {
            let sender = &nodes[to.peer().index()].oscillator;
            values[to.index()].channel_settings(to, sender, &context)
        });
        let packets = values
            .each_ref()
            .map(|values| values.packets.settings(clock));
        node::check_pair(top, &nodes)?;
        let speed = speed(top, &mut context)?;

        let Context {
            mut findings,
            files,
            ..
        } = context;
        findings.notes.extend(files.changed());
        findings.notes.extend(
            directions
                .iter()
                .find_map(|direction| channel::clipped_jitter(direction, clock)),
        );
        let has_loss = |direction: &DirectionSettings| {
            direction
                .impairments
                .base(Impairment::LossRate)
                .range()
                .high
                > 0.0
        };
        if directions.iter().any(has_loss) {
            findings
                .notes
                .retain(|note| !matches!(note, Note::UnplayedLosses { .. }));
        }
        let duration = duration(top, mode, clock, findings.end);
        let duration = duration.map_err(|problem| findings.explain(problem))?;
        let network = network(top)?;
        Ok(Self {
            clock,
            run,
            duration,
            speed,
            network,
            nodes,
            directions,
            packets,
            traffic,
            allows_short_delays,
            findings,
        })
    }
}

fn for_both<T>(mut read: impl FnMut(NodeId) -> Checked<T>) -> Checked<[T; 2]> {
    Ok([read(NodeId::One)?, read(NodeId::Two)?])
}

/// Reads `format`, by whose rules the `files` are then read, and refuses unknown top-level keys.
pub(crate) fn read_format(top: &mut Fields, files: &mut Files) -> Checked<()> {
    let format = top.whole(&FORMAT)?;
    if format == 0 {
        let cause = format!("there is no format 0; write format = {NEWEST_FORMAT}");
        return Err(top.problem(FORMAT.key, cause));
    }
    check_format(format).map_err(|error| top.problem(FORMAT.key, error))?;
    files.format = format as u32;
    top.allow_beside(&keys::top_level(), &["event"])
}

fn clock(top: &mut Fields, mode: Mode, plan: &Plan) -> Checked<Clock> {
    let step = top.time_or(&STEP, plan.step.map(Time::Bare))?;
    let unit = match plan.time_unit.filter(|_| top.is_open(&TIME_UNIT)) {
        Some(picked) => top.take_pick(&TIME_UNIT, picked.seconds().0, picked)?,
        None => top.number(&TIME_UNIT)?,
    };
    let clock = Clock {
        step,
        unit: Seconds(unit),
    };
    top.unit = Some(clock.unit);
    if mode == Mode::Traffic && clock.tick_length() < SHORTEST_TRAFFIC_TICK {
        let cause = "traffic needs ticks of at least 1us; make this or `time_unit` larger";
        let kind = ProblemKind::NeedsLongerTicks(SHORTEST_TRAFFIC_TICK);
        return Err(top.problem(STEP.key, cause).of_kind(kind));
    }
    Ok(clock)
}

/// What `max_delay` comes to, or the channel's own limit if it is not set.
fn max_delay_steps(top: &Fields, clock: Clock) -> Checked<u64> {
    let shortest = rounded(MIN_DELAY_STEPS as f64 * clock.step.0);
    let setting = MAX_DELAY.within(shortest, clock.time(MAX_DELAY_STEPS).0);
    let given = top
        .optional(&setting)
        .map_err(|problem| problem.counted_in_steps(clock))?;
    Ok(given.map_or(MAX_DELAY_STEPS, |delay| clock.tick(TimeUnits(delay))))
}

/// The run's last tick, if it has one. `data_end` is when the shortest data file ends.
fn duration(
    top: &mut Fields,
    mode: Mode,
    clock: Clock,
    data_end: Option<TimeUnits>,
) -> Checked<Option<Tick>> {
    if mode == Mode::Traffic && data_end.is_none() {
        top.or(DURATION.key, "forever");
    }
    if top.is_word(&DURATION) {
        return Ok(None);
    }
    let is_data_span = data_end.is_some() && !top.has(DURATION.key);
    let default = data_end.unwrap_or(DEFAULT_DURATION);
    let time = top.or(DURATION.key, default.0).time(&DURATION)?;

    let refusal = |fault: &str, remedy: &str| {
        top.problem(
            DURATION.key,
            format!("{:?} {fault} of {}; {remedy}", time.0, clock.step),
        )
    };
    match clock.tick(time) {
        0 if is_data_span => Err(refusal(
            "is the data file's span, and under one step",
            "see whether its times and values are right",
        )),
        0 => Err(
            refusal("is under one step", "make it longer, or the step smaller")
                .of_kind(ProblemKind::NeedsShorterTicks(clock.seconds(time))),
        ),
        MAX_TICKS => Err(refusal("has too many steps", "write \"forever\"")),
        ticks => Ok(Some(ticks)),
    }
}

pub(crate) fn speed(top: &mut Fields, context: &mut Context) -> Checked<Profile> {
    if context.plan.is_unpaced {
        top.or(SPEED.key, "max");
    }
    let speed = if top.is_word(&SPEED) {
        Profile::Constant(UNPACED)
    } else {
        profile::read(top, &SPEED, context).map_err(|problem| problem.hint("or write \"max\""))?
    };
    if context.mode == Mode::Traffic && speed != Profile::Constant(1.0) {
        let cause = "traffic keeps to the wall clock, so with hosts, --udp or --tcp the speed is 1";
        return Err(top.problem(SPEED.key, cause));
    }
    Ok(speed)
}

fn network(top: &mut Fields) -> Checked<Network> {
    let erases = top.word(&ON_LATE, &[false, true])?;
    let deadline = top.wall_time(&DEADLINE)?;
    let timeout = top.wall_time(&TIMEOUT)?;
    if timeout < SHORTEST_TIMEOUT {
        return Err(top.problem(
            TIMEOUT.key,
            "it must be at least 1s, to span several heartbeats",
        ));
    }
    if erases && deadline * 2 > timeout {
        let cause = "it must be at most half of `timeout`; raise that too";
        return Err(top.problem(DEADLINE.key, cause));
    }
    Ok(Network {
        deadline: erases.then_some(deadline),
        timeout,
    })
}
