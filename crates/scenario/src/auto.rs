//! `time_unit = "auto"` and `step = "auto"`: a clock that fits a measured delay.

use std::sync::Arc;

use chaoslink_channel::{MAX_DELAY_STEPS, MIN_DELAY_STEPS};
use chaoslink_inputs::{Response, rounded};
use chaoslink_node::correlation_time;
use toml::Value;

use crate::{
    clock::step_for,
    error::Checked,
    fields::Fields,
    files::Files,
    findings::Note,
    format_time,
    keys::{DIRECTIONS, NODES, OSCILLATOR, RECORD_EVERY, STEP, TIME_UNIT, TOLERANCE},
    measured::{
        response,
        statistics::{DelayStatistics, Rows},
    },
    node, oscillator, traffic,
};

/// Where the median delay is put, in time units.
const MEDIAN: f64 = 0.3;
/// Where the longest of the usual delays may be.
const LONGEST_USUAL: f64 = 0.7;
/// The steps to pick from. A smaller one costs more than the few shortest delays are worth.
const STEPS: [f64; 2] = [0.001, 0.01];

/// The transponder's picks. Tc is the oscillator's correlation time.
mod transponder {
    /// Tc in the median delay, at least, so that its timing is good to a hundredth of that.
    pub(super) const MEDIAN: f64 = 1.0;
    /// Tc that a search takes, over the share of the time that searches may take.
    pub(super) const SEARCH_COST: f64 = 25.0 / 0.03;
    /// The variance that the delay's slope may gain in a Tc: what the wide loop is made for.
    pub(super) const SLOPE_DIFFUSION: f64 = 0.01;
    /// Tc between rows, at most. A faster oscillator gains little more, and costs ticks.
    pub(super) const MAX_ROW: f64 = 80.0;
    /// Steps in a Tc, at most and at least. The least is a hundred to a cycle.
    pub(super) const STEPS: [f64; 2] = [80.0, 16.0];
    /// The tolerance, as a share of the median delay.
    pub(super) const TOLERANCE: f64 = 0.02;
    /// Rows in the record, at most.
    pub(super) const ROWS: f64 = 1e5;
}

/// The picks for a medium with several paths.
mod multipath {
    /// Tc from the first path to the next: three times what the rake resolves.
    pub(super) const GAP: f64 = 1.0;
    /// Steps in a Tc, at most and at least. The rake keeps ten samples of each.
    pub(super) const STEPS: [f64; 2] = [80.0, 16.0];
    /// The share of the channel's limit that the longest path may take up.
    pub(super) const REACH: f64 = 0.5;
    /// Time units below which no tolerance is picked: the default's.
    pub(super) const LEAST_TOLERANCE: f64 = 0.01;
}

/// Replaces each `"auto"` by a value, and says what it picked. The transponder's oscillator is
/// made `haste` times faster than the rows call for.
pub(crate) fn pick_clock(top: &mut Fields, files: &mut Files, haste: f64) -> Checked<Vec<Note>> {
    let (picks_unit, picks_step) = (top.is_word(&TIME_UNIT), top.is_word(&STEP));
    if !picks_unit && !picks_step {
        return Ok(Vec::new());
    }
    top.unit_seconds = (!picks_unit).then(|| top.number(&TIME_UNIT)).transpose()?;
    let delays = DelayStatistics::measure(top, files)?;
    let responses = responses(top, files)?;
    let gaps = responses
        .iter()
        .map(|it| it.first_gap)
        .chain(delays.iter().map(|it| it.first_gap));
    if let Some(gap) = gaps.flatten().reduce(f64::min) {
        let mut notes = resolve_paths(top, gap, delays.as_ref())?;
        let period = responses.iter().filter_map(|it| it.period).reduce(f64::max);
        // A waveform places its first path only to a sample, and reverberation blurs it as much.
        let least = multipath::LEAST_TOLERANCE * top.number(&TIME_UNIT)?;
        if let Some(period) = period.filter(|&period| picks_unit && period > least) {
            let (tolerance, why) = (format_time(period, 2), "a sample of the impulse response");
            notes.extend(pick(top, TOLERANCE.key, tolerance.into(), why));
        }
        return Ok(notes);
    }
    let Some(delays) = delays else {
        let cause = "\"auto\" needs a delay from a trace or tracks, both ways, or an impulse \
                     response with several paths; give a value";
        return Err(top.problem(if picks_unit { "time_unit" } else { "step" }, cause));
    };

    let ranging_scale = transponder_scale(top)?;

    let steps = ranging_scale.map_or(STEPS, |tc| {
        transponder::STEPS.map(|steps| step_for(MIN_DELAY_STEPS as f64 * tc / steps))
    });
    // In real time, the ticks must be few enough to compute and allow any delay that may be set.
    let is_real_time = files.carries_traffic && picks_unit && picks_step && ranging_scale.is_some();

    let mut notes = Vec::new();
    if picks_unit {
        let seconds = match ranging_scale {
            Some(tc) => longest_correlation_time(&delays) / tc / haste,
            None => (delays.median / MEDIAN).max(delays.longest_usual / LONGEST_USUAL),
        };
        let [least, most] = traffic::TICKS.map(|tick| tick / steps[1]);
        let bounded = if is_real_time {
            seconds.clamp(least, most)
        } else {
            seconds
        };
        let text = format_time(bounded, 2);
        top.table.insert("time_unit".into(), text.clone().into());
        let why = match ranging_scale {
            Some(_) if haste > 1.0 => ": a slower oscillator does not lock on it",
            Some(_) if bounded == seconds => ": the slowest oscillator that follows it",
            _ => "",
        };
        notes.push(Note::Fact(format!(
            "picked time_unit = \"{text}\", which puts the median delay of {} at {:.2} time units{why}",
            format_time(delays.median, 3),
            delays.median / top.number(&TIME_UNIT)?
        )));
    }
    let unit = top.number(&TIME_UNIT)?;
    if picks_step {
        let [finest, coarsest] = steps;
        // However the unit was chosen, the usual delays must never be clamped.
        let finest = finest.min(step_for(delays.median / unit / 10.0));
        let step = step_for(delays.shortest / unit);
        let finest = if delays.can_be_clamped || step == 0.0 {
            finest
        } else {
            finest.min(step)
        };
        let step = step.clamp(finest, coarsest);
        let step = if is_real_time { coarsest } else { step };
        top.table.insert("step".into(), step.into());
        notes.push(Note::Fact(format!("picked step = {step}")));
        notes.extend(clamp_traces(top, &delays, step * unit)?);
    }
    if picks_unit && ranging_scale.is_some() {
        notes.extend(pick_scoring(top, &delays, unit));
    }
    Ok(notes)
}

/// The impulse responses of both directions.
fn responses(top: &mut Fields, files: &mut Files) -> Checked<Vec<Arc<Response>>> {
    let mut found = Vec::new();
    for direction in DIRECTIONS {
        let response = response::load(&mut top.section("channel")?.section(direction)?, files)?;
        found.extend(response.map(|(_, response)| response));
    }
    Ok(found)
}

/// Picks a clock on which paths that are `gap` seconds apart can be told from each other.
fn resolve_paths(
    top: &mut Fields,
    gap: f64,
    delays: Option<&DelayStatistics>,
) -> Checked<Vec<Note>> {
    let (tc, mut notes) = (oscillator_scale(top)?, Vec::new());
    let [finest, coarsest] = multipath::STEPS.map(|it| step_for(MIN_DELAY_STEPS as f64 * tc / it));
    let least_tick = delays.map_or(0.0, |it| {
        it.reach / (multipath::REACH * MAX_DELAY_STEPS as f64)
    });
    if top.is_word(&TIME_UNIT) {
        let step = if top.is_word(&STEP) {
            coarsest
        } else {
            top.number(&STEP)?
        };
        let seconds = gap.min(delays.map_or(gap, |it| it.median)) / (multipath::GAP * tc);
        let text = format_time(seconds.max(least_tick / step), 2);
        top.table.insert(TIME_UNIT.key.into(), text.clone().into());
        notes.push(Note::Fact(format!(
            "picked time_unit = \"{text}\", which puts early paths that are {} apart at {:.2} time units",
            format_time(gap, 3),
            gap / top.number(&TIME_UNIT)?
        )));
    }
    if top.is_word(&STEP) {
        let unit = top.number(&TIME_UNIT)?;
        let wanted = if finest * unit >= least_tick {
            finest
        } else {
            coarsest
        };
        let step = delays.map_or(wanted, |it| wanted.min(step_for(it.shortest / unit)));
        top.table.insert(STEP.key.into(), step.into());
        notes.push(Note::Fact(format!("picked step = {step}")));
    }
    Ok(notes)
}

/// The oscillator's correlation time, if the nodes time their echoes.
fn transponder_scale(top: &mut Fields) -> Checked<Option<f64>> {
    let relays = node::estimator(&mut top.section(NODES[0])?)?.info().relays;
    relays.then(|| oscillator_scale(top)).transpose()
}

fn oscillator_scale(top: &mut Fields) -> Checked<f64> {
    let node = &mut top.section(NODES[0])?;
    let fields = &mut node.section(OSCILLATOR.key)?;
    let (settings, _) = oscillator::read(fields)?;
    correlation_time(&settings).map_err(|error| oscillator::locate(fields, error))
}

/// The seconds that a correlation time may last, for the transponder to follow these delays.
fn longest_correlation_time(delays: &DelayStatistics) -> f64 {
    use transponder::*;
    let follows = |rows: &Rows| {
        let needed = SEARCH_COST * rows.steep_share + rows.slope_change / SLOPE_DIFFUSION;
        rows.interval / needed.min(MAX_ROW)
    };
    delays
        .rows
        .iter()
        .map(follows)
        .fold(delays.median / MEDIAN, f64::min)
}

/// Picks a tolerance and a spacing of rows that suit the delays, where the user gave none.
fn pick_scoring(top: &mut Fields, delays: &DelayStatistics, unit: f64) -> Vec<Note> {
    let tolerance = format_time(transponder::TOLERANCE * delays.median, 2);
    let spacing = (delays.span / unit / transponder::ROWS).ceil().max(1.0);
    let picks = [
        (
            TOLERANCE.key,
            Value::from(tolerance),
            "a fiftieth of the median delay",
        ),
        (RECORD_EVERY.key, spacing.into(), "for at most 100,000 rows"),
    ];
    picks
        .into_iter()
        .filter_map(|(key, value, why)| pick(top, key, value, why))
        .collect()
}

/// Sets `key` and says `why`, unless the user has set it.
fn pick(top: &mut Fields, key: &str, value: Value, why: &str) -> Option<Note> {
    (!top.has(key)).then(|| {
        let note = Note::Fact(format!("picked {key} = {value}, {why}"));
        top.table.insert(key.into(), value);
        note
    })
}

/// Bounds traces whose extremes the channel cannot carry with ticks of `tick` seconds.
fn clamp_traces(top: &mut Fields, delays: &DelayStatistics, tick: f64) -> Checked<Option<Note>> {
    let limits = [MIN_DELAY_STEPS, MAX_DELAY_STEPS].map(|steps| rounded(steps as f64 * tick));
    if limits[0] <= delays.shortest && delays.longest <= limits[1] {
        return Ok(None);
    }
    let bounds = limits.map(|seconds| format_time(seconds, 6));
    let mut clamped = false;
    for direction in DIRECTIONS {
        let mut channel = top.section("channel")?;
        let mut direction = channel.section(direction)?;
        if direction.kind_of("delay").as_deref() == Some("trace") {
            let mut delay = direction.section("delay")?;
            clamped |= !delay.has("clamp");
            delay.or("clamp", bounds.to_vec());
        }
    }
    let bounds = Value::from(bounds.to_vec());
    let warning = format!("picked clamp = {bounds}, as the channel carries no delay beyond");
    Ok(clamped.then_some(Note::Warning(warning)))
}
