//! The raw output of `ping` on Linux, macOS and Windows, as a trace of round trips.

pub(crate) mod fping;
mod host;
mod interval;
mod line;
mod log;

use host::Hosts;
use line::Line;
use log::{Log, Probe};

use crate::clock::since;
use crate::series::{extent, interpolate};
use crate::trace::{RoundTrips, range_in_file};
use crate::{InputError, Trace, TraceOptions, text, unit};

/// Seconds between probes, unless `ping` is told otherwise.
const USUAL_INTERVAL: f64 = 1.0;

pub(crate) fn recognizes(text: &str) -> bool {
    const SAMPLE_LINES: usize = 1000;
    let mut sample =
        text::lines(text).take(SAMPLE_LINES).filter(|(_, line)| text::comment(line).is_none());
    sample.any(|(_, line)| {
        let (_, rest) = line::split_stamp(line);
        matches!(Line::parse(rest, true), Line::Reply(_))
            || rest.contains("icmp_seq") && matches!(Line::parse(rest, true), Line::Unanswered(_))
    })
}

pub(crate) fn read(text: &str, options: &TraceOptions) -> Result<Trace, InputError> {
    refuse_table_keys("ping", options)?;
    let (mut log, mut hosts) = (Log::default(), Hosts::new(host::wanted(options)?));
    let is_current = !options.table.is_format_1;
    for (number, text) in text::lines(text) {
        // A root shell's prompt looks like a comment.
        if is_current && log.is_between_runs() {
            log.announce(interval::in_command(text, "ping", "-i"));
        }
        if text::comment(text).is_some() {
            continue;
        }
        let (stamp, text) = line::split_stamp(text);
        let line = Line::parse(text, options.table.is_format_1);
        if hosts.admits(line, text) {
            if is_current && line == Line::Statistics {
                log.tell_interval(interval::in_statistics(text));
            }
            log.take(number, stamp, line, text.starts_with("---"))?;
        }
    }
    let several = hosts.finish()?;
    let mut trace = trace("ping", log, options)?;
    trace.summary.warnings.extend(several.map(|it| it.warning()));
    Ok(trace)
}

/// The round trips in a log that `program` wrote.
fn trace(program: &str, mut log: Log, options: &TraceOptions) -> Result<Trace, InputError> {
    let told = log.take_intervals();
    let (probes, mut summary) = log.finish(&options.table)?;
    summary.format = format!("{program} output");
    let replies: Vec<(i64, f64)> =
        probes.iter().filter_map(|probe| Some((probe.index, probe.round_trip?))).collect();
    let (Some(&first_reply), Some(&last_reply), Some(first), Some(last)) =
        (replies.first(), replies.last(), probes.first(), probes.last())
    else {
        let cause = format!("{program} got no reply at all");
        return Err(InputError::new(cause, "give a log with replies in it"));
    };
    let send_times =
        SendTimes::new(&probes, [first.index, last.index], options.table.interval, &told);
    summary.columns =
        vec![format!("time: {}", send_times.source), "value: the replies' round trips".to_owned()];
    summary.rows_used = replies.len();

    // Losses at either end count towards the span, at the nearest reply's delay.
    let mut points =
        [&[(first.index, first_reply.1)], &replies[..], &[(last.index, last_reply.1)]].concat();
    points.dedup_by_key(|point| point.0);
    let (times, values): (Vec<f64>, Vec<f64>) =
        points.iter().map(|&(index, value)| (send_times.time(index as f64), value)).unzip();
    summary.facts.push(range_in_file(&values, unit::MILLISECOND));

    let mut answered = vec![first.index - 1];
    answered.extend(replies.iter().map(|reply| reply.0).chain([last.index + 1]));
    let gaps = answered
        .windows(2)
        .filter(|pair| pair[1] - pair[0] > 1)
        .map(|pair| [send_times.time(pair[0] as f64 + 0.5), send_times.time(pair[1] as f64 - 0.5)])
        .collect();
    Ok(Trace { times, values, gaps, round_trips: RoundTrips::Certain, reverse: None, summary })
}

fn refuse_table_keys(program: &str, options: &TraceOptions) -> Result<(), InputError> {
    let table = &options.table;
    let other_unit = options.unit.as_ref().is_some_and(|unit| !unit.eq_ignore_ascii_case("ms"));
    let keys = [
        ("time", table.time.is_some()),
        ("value", options.value.is_some()),
        ("unit", other_unit),
        ("lost", !options.lost.is_empty()),
    ];
    refuse_keys(program, &keys)
}

/// Fails on the first of `keys` that is set.
pub(crate) fn refuse_keys(program: &str, keys: &[(&'static str, bool)]) -> Result<(), InputError> {
    let Some((key, _)) = keys.iter().find(|(_, is_set)| *is_set) else { return Ok(()) };
    let cause =
        format!("the output of {program} has no columns, and gives its own unit and losses");
    Err(InputError::needs_key(key, "for tables only", cause))
}

/// When each probe was sent, in seconds from the first.
struct SendTimes {
    /// Indices and their times, from the first probe to the last.
    anchors: Vec<(f64, [f64; 1])>,
    source: String,
}

impl SendTimes {
    fn new(probes: &[Probe], ends: [i64; 2], interval: Option<f64>, told: &[(i64, f64)]) -> Self {
        let [first, last] = ends.map(|index| index as f64);
        let mut stamped: Vec<(f64, f64)> =
            probes.iter().filter_map(|probe| Some((probe.index as f64, probe.sent?))).collect();
        // Stamps in whole seconds repeat, and a clock may be set back.
        stamped.dedup_by(|next, kept| next.1 < kept.1 + 1e-5 * (next.0 - kept.0));
        let (&[start, .., end], None) = (&stamped[..], interval) else {
            let source = match interval {
                None if !told.is_empty() => return Self::as_told(ends, told),
                Some(interval) => format!("one probe every {interval} s"),
                None => format!("one probe every {USUAL_INTERVAL} s (assumed; `interval` sets it)"),
            };
            let span = (last - first) * interval.unwrap_or(USUAL_INTERVAL);
            return Self { anchors: vec![(first, [0.0]), (last, [span])], source };
        };
        let period = since(start.1, end.1) / (end.0 - start.0);
        let lead = (start.0 - first) * period;
        let mut anchors = vec![(first, [0.0])];
        anchors.extend(stamped.iter().map(|&(index, sent)| (index, [lead + since(start.1, sent)])));
        anchors.push((last, [(last - first) * period]));
        anchors.dedup_by_key(|anchor| anchor.0);
        Self { anchors, source: "the log's time stamps".to_owned() }
    }

    /// `told` has the last index of each run that tells its interval, and that interval.
    fn as_told([first, last]: [i64; 2], told: &[(i64, f64)]) -> Self {
        let mut anchors = vec![(first as f64, [0.0])];
        let final_interval = told[told.len() - 1].1;
        for &(until, interval) in told.iter().chain(&[(last, final_interval)]) {
            let (index, [time]) = anchors[anchors.len() - 1];
            let probes = until as f64 - index;
            anchors.extend((probes > 0.0).then_some((until as f64, [time + probes * interval])));
        }
        let source = match extent(told.iter().map(|(_, interval)| interval)) {
            [low, high] if low == high => format!("one probe every {low} s, as the log tells"),
            [low, high] => format!("one probe every {low} to {high} s, as the log tells"),
        };
        Self { anchors, source }
    }

    fn time(&self, index: f64) -> f64 {
        // Whole nanoseconds, so that probe 3 of a regular log is at 3 s and not a hair before.
        (interpolate(&self.anchors, index)[0] * 1e9).round() / 1e9
    }
}
