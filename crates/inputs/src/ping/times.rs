//! When each probe was sent: by the log's stamps where they agree with its sequence numbers, and
//! else by the interval that it tells.

use super::log::{Probe, Probes};
use crate::clock::since;
use crate::evidence::Doubt;
use crate::rounded;
use crate::series::{extent, interpolate, median};

/// Seconds between probes, unless `ping` is told otherwise.
const USUAL_INTERVAL: f64 = 1.0;

/// Indices of probes, and seconds from the first.
type Anchors = Vec<(f64, [f64; 1])>;

pub(super) struct SendTimes {
    /// From the first probe to the last.
    anchors: Anchors,
    pub(super) source: String,
    pub(super) doubts: Vec<Doubt>,
}

impl SendTimes {
    /// `ends` are the indices of the first and the last probe.
    pub(super) fn new(log: &Probes, ends: [f64; 2], interval: Option<f64>) -> Self {
        let ([first, last], mut doubts) = (ends, Vec::new());
        let evenly = |interval: f64| vec![(first, [0.0]), (last, [(last - first) * interval])];
        let (anchors, source) = if let Some(interval) = interval {
            (evenly(interval), format!("one probe every {interval} s"))
        } else if let Some(anchors) = by_stamps(&log.probes, ends, &mut doubts) {
            (anchors, "the log's time stamps".to_owned())
        } else if !log.intervals.is_empty() {
            as_told(ends, &log.intervals)
        } else {
            let source =
                format!("one probe every {USUAL_INTERVAL} s (assumed; `interval` sets it)");
            (
                with_waits(&log.probes, ends, &mut doubts).unwrap_or(evenly(USUAL_INTERVAL)),
                source,
            )
        };
        Self {
            anchors,
            source,
            doubts,
        }
    }

    pub(super) fn time(&self, index: f64) -> f64 {
        // Whole nanoseconds, so that probe 3 of a regular log is at 3 s and not a hair before.
        (interpolate(&self.anchors, index)[0] * 1e9).round() / 1e9
    }
}

/// `told` has the last index of each run that tells its interval, and that interval.
fn as_told([first, last]: [f64; 2], told: &[(f64, f64)]) -> (Anchors, String) {
    let mut anchors = vec![(first, [0.0])];
    for &(until, interval) in told.iter().chain(&[(last, told[told.len() - 1].1)]) {
        let (index, [time]) = anchors[anchors.len() - 1];
        anchors.extend((until > index).then_some((until, [time + (until - index) * interval])));
    }
    let source = match extent(told.iter().map(|(_, interval)| interval)) {
        [low, high] if low == high => format!("one probe every {low} s, as the log tells"),
        [low, high] => format!("one probe every {low} to {high} s, as the log tells"),
    };
    (anchors, source)
}

/// Windows sends no probe while it waits for a reply.
fn with_waits(probes: &[Probe], ends: [f64; 2], doubts: &mut Vec<Doubt>) -> Option<Anchors> {
    let mut waits = probes.iter().filter_map(|probe| probe.wait);
    let (lasts, count) = (waits.next()? + USUAL_INTERVAL, waits.count() + 1);
    let cause = format!(
        "a time-out of Windows' ping lasts several seconds, and each of the {count} was played as \
         {lasts} s"
    );
    doubts.push(Doubt::settled_by(
        "interval",
        "to space all probes evenly",
        cause,
    ));
    let anchor = |waited: &mut f64, probe: &Probe| {
        let time = (probe.index as f64 - ends[0]) * USUAL_INTERVAL + *waited;
        *waited += probe.wait.unwrap_or(0.0);
        Some((probe.index as f64, [time]))
    };
    Some(probes.iter().scan(0.0, anchor).collect())
}

#[derive(Clone, Copy)]
struct Stamped<'a> {
    probe: &'a Probe,
    index: f64,
    /// As the log has it, and less the time that the reply travelled.
    stamp: f64,
    sent: f64,
}

fn by_stamps(
    probes: &[Probe],
    [first, last]: [f64; 2],
    doubts: &mut Vec<Doubt>,
) -> Option<Anchors> {
    let stamped = probes.iter().filter_map(|probe| {
        let (stamp, travelled) = probe.stamp?;
        Some(Stamped {
            probe,
            index: probe.index as f64,
            stamp,
            sent: stamp - travelled,
        })
    });
    let mut stamped: Vec<_> = stamped.collect();
    let is_coarse = stamped.iter().all(|it| it.stamp.fract() == 0.0);
    undo_steps(&mut stamped, is_coarse, doubts);
    if is_coarse
        && stamped
            .windows(2)
            .any(|pair| pair[0].stamp == pair[1].stamp)
    {
        stamped = at_ticks(&stamped);
    }
    // What is left out of order was stamped late.
    stamped.dedup_by(|next, kept| next.sent < kept.sent + 1e-5 * (next.index - kept.index));
    let &[start, .., end] = &stamped[..] else {
        return None;
    };
    let period = since(start.sent, end.sent) / (end.index - start.index);
    let lead = (start.index - first) * period;
    let mut anchors = vec![(first, [0.0])];
    anchors.extend(
        stamped
            .iter()
            .map(|it| (it.index, [lead + since(start.sent, it.sent)])),
    );
    anchors.push((last, [(last - first) * period]));
    anchors.dedup_by_key(|anchor| anchor.0);
    Some(anchors)
}

/// Holds the stamps against the sequence numbers. A clock that was set back is put right. One that
/// runs ahead may have slept, so that is only pointed out.
fn undo_steps(stamped: &mut [Stamped], is_coarse: bool, doubts: &mut Vec<Doubt>) {
    /// A pause is this many intervals, and seconds, at least.
    const PAUSE: f64 = 10.0;
    // Whole seconds blur a step by one at each end.
    let least_step = if is_coarse { 2.5 } else { 0.9 };
    let slope = |it: &[Stamped]| (it[1].sent - it[0].sent) / (it[1].index - it[0].index);
    let period = median(stamped.windows(2).map(slope).collect())
        .unwrap_or(0.0)
        .max(0.0);
    let (mut shift, mut back, mut ahead) = (0.0, None, None);
    for n in 1..stamped.len() {
        let (before, now) = (stamped[n - 1], stamped[n]);
        let (step, expected) = (
            now.sent + shift - before.sent,
            period * (now.index - before.index),
        );
        if step <= 0.0 && expected - step > least_step {
            let seconds = if is_coarse {
                (expected - step).round()
            } else {
                expected - step
            };
            back.get_or_insert((now.probe.line, rounded(seconds)));
            shift += seconds;
        } else if now.probe.run == before.probe.run && step > PAUSE * expected.max(1.0) {
            ahead.get_or_insert((now.probe.line, rounded(step - expected)));
        }
        stamped[n] = Stamped {
            stamp: now.stamp + shift,
            sent: now.sent + shift,
            ..now
        };
    }
    doubts.extend(back.map(|(line, seconds)| {
        Doubt::new(format!(
            "the clock goes back {seconds} s at line {line}, so the sequence numbers were followed"
        ))
    }));
    doubts.extend(ahead.map(|(line, seconds)| {
        let cause = format!("the stamps run {seconds} s ahead of the sequence at line {line}");
        Doubt::settled_by(
            "interval",
            "if the clock was set, and the host did not pause",
            cause,
        )
    }));
}

/// Whole seconds tell the time only of the first probe in each. Those are joined by one straight
/// line if it fits them all, since the probes were then evenly spaced.
fn at_ticks<'a>(stamped: &[Stamped<'a>]) -> Vec<Stamped<'a>> {
    let ticks = stamped.windows(2).filter(|it| it[1].stamp > it[0].stamp);
    let sharp = ticks.filter(|it| it[1].index == it[0].index + 1.0);
    let ticks: Vec<_> = sharp
        .map(|it| Stamped {
            sent: it[1].stamp,
            ..it[1]
        })
        .collect();
    let &[start, .., end] = &ticks[..] else {
        // The fullest second tells the interval best.
        let seconds = stamped.chunk_by(|a, b| a.stamp == b.stamp);
        let most = seconds
            .map(|it| it[it.len() - 1].index - it[0].index + 1.0)
            .fold(1.0, f64::max);
        return stamped
            .iter()
            .map(|it| Stamped {
                sent: it.index / most,
                ..*it
            })
            .collect();
    };
    let period = (end.sent - start.sent) / (end.index - start.index);
    let miss = |it: &Stamped| (it.sent - start.sent - period * (it.index - start.index)).abs();
    if ticks.iter().all(|it| miss(it) <= 2.0 * period) {
        vec![start, end]
    } else {
        ticks
    }
}
