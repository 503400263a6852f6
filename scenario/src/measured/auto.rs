//! `time_unit = "auto"` and `step = "auto"`: a clock that fits a measured delay.

use chaoslink_channel::{MAX_DELAY_STEPS, MIN_DELAY_STEPS};
use chaoslink_inputs::rounded;
use chaoslink_node::correlation_time;
use toml::Value;

use super::statistics::{DelayStatistics, Rows};
use crate::{
    clock::step_for,
    error::Checked,
    fields::Fields,
    files::Files,
    findings::Note,
    format_time,
    keys::{DIRECTIONS, NODES, OSCILLATOR, RECORD_EVERY, STEP, TIME_UNIT, TOLERANCE},
    node, oscillator,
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

/// Replaces each `"auto"` by a value, and says what it picked.
pub(crate) fn pick_clock(top: &mut Fields, files: &mut Files) -> Checked<Vec<Note>> {
    let (picks_unit, picks_step) = (top.is_word(&TIME_UNIT), top.is_word(&STEP));
    if !picks_unit && !picks_step {
        return Ok(Vec::new());
    }
    top.unit_seconds = (!picks_unit).then(|| top.number(&TIME_UNIT)).transpose()?;
    let Some(delays) = DelayStatistics::measure(top, files)? else {
        let cause = "\"auto\" needs a delay from a trace or tracks, both ways; give a value";
        return Err(top.problem(if picks_unit { "time_unit" } else { "step" }, cause));
    };

    let ranging_scale = transponder_scale(top)?;

    let mut notes = Vec::new();
    if picks_unit {
        let seconds = match ranging_scale {
            Some(tc) => longest_correlation_time(&delays) / tc,
            None => (delays.median / MEDIAN).max(delays.longest_usual / LONGEST_USUAL),
        };
        let text = format_time(seconds, 2);
        top.table.insert("time_unit".into(), text.clone().into());
        let why = ranging_scale.map_or("", |_| ": the slowest oscillator that follows it");
        notes.push(Note::Fact(format!(
            "picked time_unit = \"{text}\", which puts the median delay of {} at {:.2} time units{why}",
            format_time(delays.median, 3),
            delays.median / top.number(&TIME_UNIT)?
        )));
    }
    let unit = top.number(&TIME_UNIT)?;
    if picks_step {
        let [finest, coarsest] = ranging_scale.map_or(STEPS, |tc| {
            transponder::STEPS.map(|steps| step_for(MIN_DELAY_STEPS as f64 * tc / steps))
        });
        // However the unit was chosen, the usual delays must never be clamped.
        let finest = finest.min(step_for(delays.median / unit / 10.0));
        let step = step_for(delays.shortest / unit).clamp(finest, coarsest);
        top.table.insert("step".into(), step.into());
        notes.push(Note::Fact(format!("picked step = {step}")));
        notes.extend(clamp_traces(top, &delays, step * unit)?);
    }
    if picks_unit && ranging_scale.is_some() {
        notes.extend(pick_scoring(top, &delays, unit));
    }
    Ok(notes)
}

/// The oscillator's correlation time, if the nodes are transponders.
fn transponder_scale(top: &mut Fields) -> Checked<Option<f64>> {
    let node = &mut top.section(NODES[0])?;
    if !node::estimator(node)?.info().relays {
        return Ok(None);
    }
    let fields = &mut node.section(OSCILLATOR.key)?;
    let (settings, _) = oscillator::read(fields)?;
    correlation_time(&settings).map(Some).map_err(|error| oscillator::locate(fields, error))
}

/// The seconds that a correlation time may last, for the transponder to follow these delays.
fn longest_correlation_time(delays: &DelayStatistics) -> f64 {
    use transponder::*;
    let follows = |rows: &Rows| {
        let needed = SEARCH_COST * rows.steep_share + rows.slope_change / SLOPE_DIFFUSION;
        rows.interval / needed.min(MAX_ROW)
    };
    delays.rows.iter().map(follows).fold(delays.median / MEDIAN, f64::min)
}

/// Picks a tolerance and a spacing of rows that suit the delays, where the user gave none.
fn pick_scoring(top: &mut Fields, delays: &DelayStatistics, unit: f64) -> Vec<Note> {
    let tolerance = format_time(transponder::TOLERANCE * delays.median, 2);
    let spacing = (delays.span / unit / transponder::ROWS).ceil().max(1.0);
    let picks = [
        (TOLERANCE.key, Value::from(tolerance), "a fiftieth of the median delay"),
        (RECORD_EVERY.key, spacing.into(), "for at most 100,000 rows"),
    ];
    let mut notes = Vec::new();
    for (key, value, why) in picks {
        if !top.has(key) {
            notes.push(Note::Fact(format!("picked {key} = {value}, {why}")));
            top.table.insert(key.into(), value);
        }
    }
    notes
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
