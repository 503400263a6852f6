//! The raw output of `ping` on Linux, macOS and Windows, as a trace of round trips.

pub(crate) mod fping;
mod host;
mod line;
mod log;
mod probes;
mod run;
mod stamp;
mod times;
mod totals;

use host::HostFilter;
use line::Line;
use log::Log;
use probes::RunTotals;
use stamp::{StampSplitter, has_elapsed, split_elapsed, split_stamp};
use times::SendTimes;
use totals::{PingFlags, Totals, in_command};

use crate::date::Timestamp;
use crate::error::{Result, refuse};
use crate::evidence::Evidence;
use crate::trace::{RoundTrips, range_in_file};
use crate::{InputError, Trace, TraceOptions, text, unit};

pub(crate) fn recognizes(head: &str) -> bool {
    text::lines(head)
        .filter(|(_, line)| text::comment(line).is_none())
        .any(|(_, line)| {
            let (_, unstamped) = split_stamp(line);
            match Line::parse(unstamped) {
                Line::Reply(_) => true,
                parsed => matches!(parsed, Line::Unanswered(_)) && line.contains("icmp_seq"),
            }
        })
}

pub(crate) fn read(text: &str, options: &TraceOptions) -> Result<(Trace, Evidence)> {
    refuse_table_keys("ping", options)?;
    let mut log = Log::default();
    let mut hosts = HostFilter::new(host::wanted(options)?);
    let has_elapsed = has_elapsed(text::head(text));
    let mut previous_lines = ["", ""];
    let mut stamps = StampSplitter::default();
    for (number, text) in text::lines(text) {
        // A root shell's prompt looks like a comment.
        if log.is_between_runs() {
            log.announce(PingFlags {
                interval: in_command(text, "ping", 'i', unit::SECOND),
                wait: in_command(text, "ping", 'w', unit::MILLISECOND),
            });
        }
        if text::comment(text).is_some() {
            continue;
        }
        let (stamp, text) = match has_elapsed.then_some(text).and_then(split_elapsed) {
            Some((seconds, rest)) => (Some(Timestamp::from_unix(seconds)), rest),
            None => stamps.split(text),
        };
        let line = Line::parse(text);
        if hosts.admits(line, text) {
            if line == Line::Statistics
                && let Some(totals) = totals_in(number, previous_lines, text)
            {
                log.add_totals(totals);
            }
            if text.starts_with("^C") {
                log.interrupt();
            }
            log.add_line(number, stamp, line, text.starts_with("---"))?;
        }
        previous_lines = [previous_lines[1], text];
    }
    let mut evidence = hosts.finish()?;
    evidence.may_mix = true;
    trace("ping", log, evidence, options)
}

/// The statistics that end with `text`. Routers give each of the three clauses a line.
fn totals_in(line: usize, [first, second]: [&str; 2], text: &str) -> Option<Totals> {
    let totals = Totals::parse(line, text);
    if totals.is_none() && text.contains('%') {
        return Totals::parse(line, &[first, second, text].join(", "));
    }
    totals
}

/// The round trips in a log that `program` wrote.
fn trace(
    program: &str,
    log: Log,
    mut evidence: Evidence,
    options: &TraceOptions,
) -> Result<(Trace, Evidence)> {
    let log = log.finish(&options.table)?;
    let probes = &log.probes;
    let replies: Vec<(i64, f64)> = probes
        .iter()
        .filter_map(|probe| Some((probe.index, probe.round_trip?)))
        .collect();
    let (Some(&(_, first_round_trip)), Some(&(_, last_round_trip))) =
        (replies.first(), replies.last())
    else {
        let cause = format!("{program} got no reply at all");
        return refuse(cause, "give a log with replies in it");
    };
    let first = probes[0].index;
    let last = probes[probes.len() - 1].index;
    let send_times = SendTimes::new(&log, first as f64, last as f64, options.table.interval);
    let mut summary = log.summary;
    summary.format = format!("{program} output");
    summary.columns = vec![
        format!("time: {}", send_times.source),
        "value: the replies' round trips".to_owned(),
    ];
    summary.rows_used = replies.len();

    // Losses at either end count towards the span, at the nearest reply's delay.
    let mut points = [
        &[(first, first_round_trip)],
        &replies[..],
        &[(last, last_round_trip)],
    ]
    .concat();
    points.dedup_by_key(|&mut (index, _)| index);
    let (times, values): (Vec<f64>, Vec<f64>) = points
        .iter()
        .map(|&(index, value)| (send_times.time(index as f64), value))
        .unzip();
    summary.note(range_in_file(&values, unit::MILLISECOND));

    // A gap reaches halfway to the replies on either side of it.
    let mut gaps = Vec::new();
    let mut previous = first - 1;
    for next in replies.iter().map(|&(index, _)| index).chain([last + 1]) {
        if next - previous > 1 {
            gaps.push([
                send_times.time(previous as f64 + 0.5),
                send_times.time(next as f64 - 0.5),
            ]);
        }
        previous = next;
    }

    let other_length = |run: &RunTotals| {
        let stated = run
            .totals
            .seconds
            .filter(|_| options.table.interval.is_none())?;
        let found = send_times.time(run.last_index) - send_times.time(run.first_index);
        // The total may or may not take in the wait for the last reply.
        let differs = stated > 0.0 && (stated - found).abs() > 2.0 + found / 20.0;
        differs.then(|| run.totals.contradiction("seconds", stated, found))
    };
    let contradiction = log
        .contradiction
        .or_else(|| log.totals.iter().find_map(other_length));
    summary.warnings.extend(send_times.doubts);
    summary.warnings.extend(contradiction);
    evidence.round_trips = RoundTrips::Certain;
    let trace = Trace {
        times,
        values,
        gaps,
        summary,
        ..Trace::default()
    };
    Ok((trace, evidence))
}

/// Refuses the keys that say how to read a table, where the output of `program` settles them.
pub(crate) fn refuse_table_keys(program: &str, options: &TraceOptions) -> Result<()> {
    let table = &options.table;
    let is_irtt = program == "irtt";
    let is_other_unit = |unit: &String| is_irtt || !unit.eq_ignore_ascii_case("ms");
    let keys = [
        ("time", table.time.is_some()),
        ("interval", is_irtt && table.interval.is_some()),
        ("value", !is_irtt && options.value.is_some()),
        ("unit", options.unit.iter().any(is_other_unit)),
        ("filter", is_irtt && !table.filter.is_empty()),
        ("lost", !options.lost.is_empty()),
    ];
    let Some((key, _)) = keys.iter().find(|(_, is_set)| *is_set) else {
        return Ok(());
    };
    let cause =
        format!("the output of {program} has no columns, and gives its own unit and losses");
    Err(InputError {
        key: Some(key),
        ..InputError::new(cause, format!("leave out `{key}`"))
    })
}
