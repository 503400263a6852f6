//! When each probe was sent: by the log's stamps where they agree with its sequence numbers, and
//! else by the interval that it tells.

use super::probes::{Probe, ProbeStamp, Probes, RunInterval};
use crate::clock::since;
use crate::evidence::settled_by;
use crate::rounded;
use crate::series::{Timed, extent, interpolate, median};

/// Seconds between probes, unless `ping` is told otherwise.
const DEFAULT_INTERVAL: f64 = 1.0;

/// A probe's index, and its seconds from the first. Probes between two anchors are evenly spaced.
type SendAnchor = Timed<1>;

/// When each probe was sent.
pub(super) struct SendTimes {
    /// The anchors from the first probe to the last.
    anchors: Vec<SendAnchor>,
    /// Where the times come from, in the summary's words.
    pub(super) source: String,
    pub(super) doubts: Vec<String>,
}

impl SendTimes {
    /// `first` and `last` are the indices of the first and the last probe.
    pub(super) fn new(log: &Probes, first: f64, last: f64, interval: Option<f64>) -> Self {
        let mut doubts = Vec::new();
        let evenly = |interval: f64| vec![(first, [0.0]), (last, [(last - first) * interval])];
        let (anchors, source) = if let Some(interval) = interval {
            (evenly(interval), format!("one probe every {interval} s"))
        } else if let Some(anchors) = by_stamps(&log.probes, first, last, &mut doubts) {
            (anchors, "the log's time stamps".to_owned())
        } else if !log.intervals.is_empty() {
            (
                by_intervals(&log.intervals, first, last),
                describe_intervals(&log.intervals),
            )
        } else {
            let anchors = with_waits(&log.probes, first, &mut doubts);
            let source =
                format!("one probe every {DEFAULT_INTERVAL} s (assumed; `interval` sets it)");
            (anchors.unwrap_or_else(|| evenly(DEFAULT_INTERVAL)), source)
        };
        Self {
            anchors,
            source,
            doubts,
        }
    }

    /// The seconds from the first probe to the one at `index`, which may lie between two.
    pub(super) fn time(&self, index: f64) -> f64 {
        // Whole nanoseconds, so that probe 3 of a regular log is at 3 s and not a hair before.
        (interpolate(&self.anchors, index)[0] * 1e9).round() / 1e9
    }
}

/// Spaces each run by the interval that it tells. The last interval holds to the end.
fn by_intervals(intervals: &[RunInterval], first: f64, last: f64) -> Vec<SendAnchor> {
    let remainder = RunInterval {
        last_index: last,
        ..intervals[intervals.len() - 1]
    };
    let mut anchors = vec![(first, [0.0])];
    for run in intervals.iter().chain([&remainder]) {
        let (index, [time]) = anchors[anchors.len() - 1];
        if run.last_index > index {
            anchors.push((
                run.last_index,
                [time + (run.last_index - index) * run.seconds],
            ));
        }
    }
    anchors
}

fn describe_intervals(intervals: &[RunInterval]) -> String {
    match extent(intervals.iter().map(|run| &run.seconds)) {
        [low, high] if low == high => format!("one probe every {low} s, as the log tells"),
        [low, high] => format!("one probe every {low} to {high} s, as the log tells"),
    }
}

/// Adds the time-outs, if there are any: Windows sends no probe while it waits for a reply.
fn with_waits(probes: &[Probe], first: f64, doubts: &mut Vec<String>) -> Option<Vec<SendAnchor>> {
    let mut waits = probes.iter().filter_map(|probe| probe.wait);
    let duration = waits.next()? + DEFAULT_INTERVAL;
    let count = waits.count() + 1;
    let cause = format!(
        "a time-out of Windows' ping lasts several seconds, and each of the {count} was played as \
         {duration} s"
    );
    doubts.push(settled_by("interval", "to space all probes evenly", cause));
    let mut anchors = Vec::with_capacity(probes.len());
    let mut waited = 0.0;
    for probe in probes {
        let index = probe.index as f64;
        anchors.push((index, [(index - first) * DEFAULT_INTERVAL + waited]));
        waited += probe.wait.unwrap_or(0.0);
    }
    Some(anchors)
}

/// A probe with its [`ProbeStamp`], which may yet be corrected.
#[derive(Clone, Copy)]
struct Stamped<'a> {
    probe: &'a Probe,
    index: f64,
    logged: f64,
    sent: f64,
}

/// Follows the log's stamps, if at least two can be used.
fn by_stamps(
    probes: &[Probe],
    first: f64,
    last: f64,
    doubts: &mut Vec<String>,
) -> Option<Vec<SendAnchor>> {
    /// Probes that seem to be fewer seconds apart than this are out of order.
    const MIN_INTERVAL: f64 = 1e-5;
    let mut stamped = Vec::new();
    for probe in probes {
        if let Some(ProbeStamp { logged, sent }) = probe.stamp {
            stamped.push(Stamped {
                probe,
                index: probe.index as f64,
                logged,
                sent,
            });
        }
    }
    let is_coarse = stamped.iter().all(|probe| probe.logged.fract() == 0.0);
    undo_clock_steps(&mut stamped, is_coarse, doubts);
    if is_coarse
        && stamped
            .windows(2)
            .any(|pair| pair[0].logged == pair[1].logged)
    {
        stamped = first_of_each_second(&stamped);
    }
    // What is left out of order was stamped late.
    stamped.dedup_by(|next, kept| next.sent < kept.sent + MIN_INTERVAL * (next.index - kept.index));
    let &[start, .., end] = &stamped[..] else {
        return None;
    };
    let period = since(start.sent, end.sent) / (end.index - start.index);
    let lead = (start.index - first) * period;
    let mut anchors = vec![(first, [0.0])];
    for probe in &stamped {
        anchors.push((probe.index, [lead + since(start.sent, probe.sent)]));
    }
    anchors.push((last, [(last - first) * period]));
    anchors.dedup_by_key(|&mut (index, _)| index);
    Some(anchors)
}

/// The mean seconds between the probes from `start` to `end`.
fn period_between(start: &Stamped, end: &Stamped) -> f64 {
    (end.sent - start.sent) / (end.index - start.index)
}

/// Holds the stamps against the sequence numbers. A clock that was set back is put right. One that
/// runs ahead may have slept, so that is only pointed out.
fn undo_clock_steps(stamped: &mut [Stamped], is_coarse: bool, doubts: &mut Vec<String>) {
    /// A pause is at least this many times the expected step, and this many seconds.
    const PAUSE_FACTOR: f64 = 10.0;
    // Whole seconds blur a step by one at each end.
    let least_step = if is_coarse { 2.5 } else { 0.9 };
    let periods = stamped
        .windows(2)
        .map(|pair| period_between(&pair[0], &pair[1]));
    let period = median(periods.collect()).unwrap_or(0.0).max(0.0);
    let mut shift = 0.0;
    let mut first_step_back = None;
    let mut first_pause = None;
    for n in 1..stamped.len() {
        let before = stamped[n - 1];
        let now = &mut stamped[n];
        let step = now.sent + shift - before.sent;
        let expected = period * (now.index - before.index);
        if step <= 0.0 && expected - step > least_step {
            let seconds = if is_coarse {
                (expected - step).round()
            } else {
                expected - step
            };
            first_step_back.get_or_insert((now.probe.line, rounded(seconds)));
            shift += seconds;
        } else if now.probe.run == before.probe.run && step > PAUSE_FACTOR * expected.max(1.0) {
            first_pause.get_or_insert((now.probe.line, rounded(step - expected)));
        }
        now.logged += shift;
        now.sent += shift;
    }
    if let Some((line, seconds)) = first_step_back {
        doubts.push(format!(
            "the clock goes back {seconds} s at line {line}, so the sequence numbers were followed"
        ));
    }
    if let Some((line, seconds)) = first_pause {
        let cause = format!("the stamps run {seconds} s ahead of the sequence at line {line}");
        let how = "if the clock was set, and the host did not pause";
        doubts.push(settled_by("interval", how, cause));
    }
}

/// Whole seconds tell the time only of the first probe in each. Those are joined by one straight
/// line if it fits them all, since the probes were then evenly spaced.
fn first_of_each_second<'a>(stamped: &[Stamped<'a>]) -> Vec<Stamped<'a>> {
    let mut firsts = Vec::new();
    for (before, probe) in stamped.iter().zip(stamped.iter().skip(1)) {
        if probe.logged > before.logged && probe.index == before.index + 1.0 {
            firsts.push(Stamped {
                sent: probe.logged,
                ..*probe
            });
        }
    }
    let &[start, .., end] = &firsts[..] else {
        // The fullest second tells the interval best.
        let probes_per_second = stamped
            .chunk_by(|a, b| a.logged == b.logged)
            .map(|second| second[second.len() - 1].index - second[0].index + 1.0)
            .fold(1.0, f64::max);
        let evenly = |probe: &Stamped<'a>| Stamped {
            sent: probe.index / probes_per_second,
            ..*probe
        };
        return stamped.iter().map(evenly).collect();
    };
    let period = period_between(&start, &end);
    let is_on_line = |probe: &Stamped| {
        let miss = probe.sent - start.sent - period * (probe.index - start.index);
        miss.abs() <= 2.0 * period
    };
    if firsts.iter().all(is_on_line) {
        vec![start, end]
    } else {
        firsts
    }
}
