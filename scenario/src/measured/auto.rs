//! `time_unit = "auto"` and `step = "auto"`: a clock that fits a measured delay.

use chaoslink_channel::{MAX_DELAY_STEPS, MIN_DELAY_STEPS};
use chaoslink_inputs::{Quantity, rounded};
use toml::Value;

use super::{trace, tracks};
use crate::{
    clock::step_for,
    error::Checked,
    fields::Fields,
    files::Files,
    findings::{Findings, Note},
    keys::{DIRECTIONS, STEP, TIME_UNIT},
};

/// Where the median delay is put, in time units.
const MEDIAN: f64 = 0.3;
/// Where the longest of the usual delays may be.
const LONGEST_USUAL: f64 = 0.7;
/// In a trace, a delay above so many times the median is a spike.
const SPIKE: f64 = 5.0;
/// The usual delays are this share of the others.
const USUAL_SHARE: f64 = 0.99;
/// The steps to pick from. A smaller one costs more than the few shortest delays are worth.
const STEPS: [f64; 2] = [0.001, 0.01];

/// The delays of both directions, in seconds.
struct DelayStatistics {
    shortest: f64,
    median: f64,
    longest_usual: f64,
    longest: f64,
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

    let mut notes = Vec::new();
    if picks_unit {
        let text = physical((delays.median / MEDIAN).max(delays.longest_usual / LONGEST_USUAL), 2);
        top.table.insert("time_unit".into(), text.clone().into());
        notes.push(Note::Fact(format!(
            "picked time_unit = \"{text}\", which puts the median delay of {} at {:.2} time units",
            physical(delays.median, 3),
            delays.median / top.number(&TIME_UNIT)?
        )));
    }
    if picks_step {
        let unit = top.number(&TIME_UNIT)?;
        let [finest, coarsest] = STEPS;
        // However the unit was chosen, the usual delays must never be clamped.
        let finest = finest.min(step_for(delays.median / unit / 10.0));
        let step = step_for(delays.shortest / unit).clamp(finest, coarsest);
        top.table.insert("step".into(), step.into());
        notes.push(Note::Fact(format!("picked step = {step}")));
        notes.extend(clamp_traces(top, &delays, step * unit)?);
    }
    Ok(notes)
}

/// Bounds traces whose extremes the channel cannot carry with ticks of `tick` seconds.
fn clamp_traces(top: &mut Fields, delays: &DelayStatistics, tick: f64) -> Checked<Option<Note>> {
    let limits = [MIN_DELAY_STEPS, MAX_DELAY_STEPS].map(|steps| rounded(steps as f64 * tick));
    if limits[0] <= delays.shortest && delays.longest <= limits[1] {
        return Ok(None);
    }
    let bounds = limits.map(|seconds| physical(seconds, 6));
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

impl DelayStatistics {
    fn measure(top: &mut Fields, files: &mut Files) -> Checked<Option<Self>> {
        let (mut delays, mut has_spikes) = (Vec::new(), false);
        for direction in DIRECTIONS {
            let mut channel = top.section("channel")?;
            let mut direction = channel.section(direction)?;
            match direction.kind_of("delay").as_deref() {
                Some("trace") => {
                    let fields = direction.section("delay")?;
                    delays.extend(&trace::load(&fields, Quantity::Delay, files)?.values);
                    has_spikes = true;
                }
                Some("tracks") => {
                    let fields = &mut direction.section("delay")?;
                    let (link, speed) = tracks::load(fields, files, &mut Findings::default())?;
                    delays.extend(link.lengths.iter().map(|metres| metres / speed));
                }
                _ => return Ok(None),
            }
        }
        let [shortest, median, longest] = [0.0, 0.5, 1.0].map(|share| quantile(&mut delays, share));
        if median < 1e-12 {
            let cause = "half of the delays are 0; check the column, or raise them with `clamp`";
            return Err(top.problem("channel.delay", cause));
        }
        let longest_usual = if has_spikes {
            delays.retain(|&delay| delay <= SPIKE * median);
            quantile(&mut delays, USUAL_SHARE)
        } else {
            longest
        };
        Ok(Some(Self { shortest, median, longest_usual, longest }))
    }
}

fn quantile(values: &mut [f64], share: f64) -> f64 {
    let rank = (share * (values.len() - 1) as f64).ceil() as usize;
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}

/// `seconds` to so many significant digits, with the unit that suits it.
fn physical(seconds: f64, digits: usize) -> String {
    let (name, per_second) = match seconds {
        1.0.. => ("s", 1.0),
        1e-3.. => ("ms", 1e3),
        1e-6.. => ("us", 1e6),
        _ => ("ns", 1e9),
    };
    let count = seconds * per_second;
    format!("{}{name}", format!("{count:.*e}", digits - 1).parse().unwrap_or(count))
}
