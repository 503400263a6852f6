//! The raw output of `ping` on Linux, macOS and Windows, as a trace of round trips.

pub(crate) mod fping;
mod host;
mod line;
mod log;
mod times;
mod totals;

use host::Hosts;
use line::Line;
use log::Log;
use times::SendTimes;
use totals::{Command, Totals, in_command};

use crate::date::Timestamp;
use crate::evidence::{Claim, Evidence};
use crate::trace::{RoundTrips, range_in_file};
use crate::{InputError, Trace, TraceOptions, text, unit};

pub(crate) fn recognizes(head: &str) -> bool {
    text::lines(head)
        .filter(|(_, line)| text::comment(line).is_none())
        .any(|(_, line)| match Line::parse(line::split_stamp(line).1) {
            Line::Reply(_) => true,
            parsed => matches!(parsed, Line::Unanswered(_)) && line.contains("icmp_seq"),
        })
}

pub(crate) fn read(text: &str, options: &TraceOptions) -> Result<(Trace, Evidence), InputError> {
    refuse_table_keys("ping", options)?;
    let (mut log, mut hosts) = (Log::default(), Hosts::new(host::wanted(options)?));
    let has_elapsed = line::has_elapsed(text::head(text));
    let (mut before, mut stamps) = (["", ""], line::StampSplitter::default());
    for (number, text) in text::lines(text) {
        // A root shell's prompt looks like a comment.
        if log.is_between_runs() {
            let wait = in_command(text, "ping", 'w').map(|it| unit::MILLISECOND.to_base(it));
            log.announce(Command {
                interval: in_command(text, "ping", 'i'),
                wait,
            });
        }
        if text::comment(text).is_some() {
            continue;
        }
        let (stamp, text) = match has_elapsed.then(|| line::split_elapsed(text)).flatten() {
            Some((seconds, rest)) => (Some(Timestamp::from_unix(seconds)), rest),
            None => stamps.split(text),
        };
        let line = Line::parse(text);
        if hosts.admits(line, text) {
            if line == Line::Statistics {
                // Routers give each clause a line.
                let joined = || Totals::parse(number, &[before[0], before[1], text].join(", "));
                let totals =
                    Totals::parse(number, text).or_else(|| text.contains('%').then(joined)?);
                totals.into_iter().for_each(|totals| log.tell(totals));
            }
            if text.starts_with("^C") {
                log.interrupt();
            }
            log.take(number, stamp, line, text.starts_with("---"))?;
        }
        before = [before[1], text];
    }
    trace(
        "ping",
        log,
        Evidence {
            may_mix: true,
            ..hosts.finish()?
        },
        options,
    )
}

/// The round trips in a log that `program` wrote.
fn trace(
    program: &str,
    log: Log,
    mut evidence: Evidence,
    options: &TraceOptions,
) -> Result<(Trace, Evidence), InputError> {
    let log = log.finish(&options.table)?;
    let probes = &log.probes;
    let replies: Vec<(i64, f64)> = probes
        .iter()
        .filter_map(|probe| Some((probe.index, probe.round_trip?)))
        .collect();
    let (Some(&first_reply), Some(&last_reply)) = (replies.first(), replies.last()) else {
        let cause = format!("{program} got no reply at all");
        return Err(InputError::new(cause, "give a log with replies in it"));
    };
    let [first, last] = [0, probes.len() - 1].map(|end| probes[end].index);
    let send_times = SendTimes::new(&log, [first as f64, last as f64], options.table.interval);
    let mut summary = log.summary;
    summary.format = format!("{program} output");
    summary.columns = vec![
        format!("time: {}", send_times.source),
        "value: the replies' round trips".to_owned(),
    ];
    summary.rows_used = replies.len();

    // Losses at either end count towards the span, at the nearest reply's delay.
    let mut points = [
        &[(first, first_reply.1)],
        &replies[..],
        &[(last, last_reply.1)],
    ]
    .concat();
    points.dedup_by_key(|point| point.0);
    let (times, values): (Vec<f64>, Vec<f64>) = points
        .iter()
        .map(|&(index, value)| (send_times.time(index as f64), value))
        .unzip();
    summary
        .facts
        .push(range_in_file(&values, unit::MILLISECOND));

    let mut answered = vec![first - 1];
    answered.extend(replies.iter().map(|reply| reply.0).chain([last + 1]));
    let gaps = answered
        .windows(2)
        .filter(|pair| pair[1] - pair[0] > 1)
        .map(|pair| {
            [
                send_times.time(pair[0] as f64 + 0.5),
                send_times.time(pair[1] as f64 - 0.5),
            ]
        })
        .collect();

    evidence.claims = log.claims;
    for &([start, end], Totals { line, seconds, .. }) in &log.totals {
        let found = send_times.time(end) - send_times.time(start);
        let stated = seconds.filter(|&it| it > 0.0 && options.table.interval.is_none());
        // The total may or may not take in the wait for the last reply.
        let claim = |stated| Claim {
            line,
            what: "seconds",
            stated,
            found,
            slack: 2.0 + found / 20.0,
        };
        evidence.claims.extend(stated.map(claim));
    }
    evidence.doubts = send_times.doubts;
    let round_trips = RoundTrips::Certain;
    Ok((
        Trace {
            times,
            values,
            gaps,
            round_trips,
            reverse: None,
            summary,
        },
        evidence,
    ))
}

fn refuse_table_keys(program: &str, options: &TraceOptions) -> Result<(), InputError> {
    let table = &options.table;
    let other_unit = options
        .unit
        .as_ref()
        .is_some_and(|unit| !unit.eq_ignore_ascii_case("ms"));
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
