//! The raw output of `ping` on Linux, macOS and Windows, as a trace of round trips.

mod line;
mod log;

use line::Line;
use log::{Log, Probe};

use crate::clock::since;
use crate::series::interpolate;
use crate::trace::range_in_file;
use crate::{InputError, Quantity, Trace, TraceOptions, text, unit};

/// Seconds between probes, unless `ping` is told otherwise.
const USUAL_INTERVAL: f64 = 1.0;

pub(crate) fn recognizes(text: &str) -> bool {
    const SAMPLE_LINES: usize = 1000;
    let mut sample =
        text::lines(text).take(SAMPLE_LINES).filter(|(_, line)| text::comment(line).is_none());
    sample.any(|(_, line)| {
        let (_, rest) = line::split_stamp(line);
        matches!(Line::parse(rest), Line::Reply(_))
            || rest.contains("icmp_seq") && matches!(Line::parse(rest), Line::Unanswered(_))
    })
}

pub(crate) fn read(text: &str, options: &TraceOptions) -> Result<Trace, InputError> {
    reject_table_keys(options)?;
    let (probes, mut summary) = Log::read(text, options.table.time_format)?;
    let replies: Vec<(i64, f64)> =
        probes.iter().filter_map(|probe| Some((probe.index, probe.round_trip?))).collect();
    let (Some(&first_reply), Some(&last_reply), Some(first), Some(last)) =
        (replies.first(), replies.last(), probes.first(), probes.last())
    else {
        return Err(InputError::new("ping got no reply at all", "give a log with replies in it"));
    };
    let send_times = SendTimes::new(&probes, [first.index, last.index], options.table.interval);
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
    Ok(Trace { times, values, gaps, says_round_trip: true, summary })
}

fn reject_table_keys(options: &TraceOptions) -> Result<(), InputError> {
    if options.quantity != Quantity::Delay {
        let cause = "the output of ping holds only delays";
        return Err(InputError::needs_key("file", "to a table", cause));
    }
    let table = &options.table;
    let other_unit = options.unit.as_ref().is_some_and(|unit| !unit.eq_ignore_ascii_case("ms"));
    let keys = [
        ("time", table.time.is_some()),
        ("value", options.value.is_some()),
        ("unit", other_unit),
        ("filter", !table.filter.is_empty()),
    ];
    let Some((key, _)) = keys.into_iter().find(|&(_, is_set)| is_set) else { return Ok(()) };
    let cause = "the output of ping has no columns, and gives its own unit";
    Err(InputError::needs_key(key, "for tables only", cause))
}

/// When each probe was sent, in seconds from the first.
struct SendTimes {
    /// Indices and their times, from the first probe to the last.
    anchors: Vec<(f64, [f64; 1])>,
    source: String,
}

impl SendTimes {
    fn new(probes: &[Probe], ends: [i64; 2], interval: Option<f64>) -> Self {
        let [first, last] = ends.map(|index| index as f64);
        let mut stamped: Vec<(f64, f64)> =
            probes.iter().filter_map(|probe| Some((probe.index as f64, probe.sent?))).collect();
        // Stamps in whole seconds repeat, and a clock may be set back.
        stamped.dedup_by(|next, kept| next.1 < kept.1 + 1e-5 * (next.0 - kept.0));
        let (&[start, .., end], None) = (&stamped[..], interval) else {
            let source = match interval {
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

    fn time(&self, index: f64) -> f64 {
        // Whole nanoseconds, so that probe 3 of a regular log is at 3 s and not a hair before.
        (interpolate(&self.anchors, index)[0] * 1e9).round() / 1e9
    }
}
