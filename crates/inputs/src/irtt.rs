//! The JSON that `irtt client -o` writes, which has the delay and the losses of each direction.

use std::sync::Arc;

use serde::Deserialize;
use serde::de::IgnoredAny;

use crate::error::{Result, ask_for, damaged, quoted, refuse};
use crate::evidence::Evidence;
use crate::file::check_rows;
use crate::series::{interpolate, sort_and_merge};
use crate::trace::{RoundTrips, range_in_file};
use crate::{InputError, ReadSummary, Trace, TraceOptions, ping, rounded, unit};

#[derive(Deserialize)]
struct IrttOutput {
    round_trips: Option<Vec<RoundTrip>>,
}

#[derive(Deserialize)]
struct RoundTrip {
    lost: Lost,
    timestamps: Timestamps,
    #[serde(default)]
    delay: Delays,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
enum Lost {
    #[serde(rename = "false")]
    No,
    #[serde(rename = "true_up")]
    Up,
    #[serde(rename = "true_down")]
    Down,
    /// On one of the two ways.
    #[serde(rename = "true")]
    Somewhere,
}

#[derive(Deserialize)]
struct Timestamps {
    client: ClientTimes,
}

#[derive(Deserialize)]
struct ClientTimes {
    send: Nanoseconds,
}

#[derive(Deserialize)]
struct Nanoseconds {
    monotonic: Option<i64>,
    /// jq may have rewritten it with an exponent.
    wall: Option<serde_json::Number>,
}

/// In nanoseconds. The one-way delays are differences of the two hosts' wall clocks.
#[derive(Default, Deserialize)]
struct Delays {
    send: Option<f64>,
    receive: Option<f64>,
    rtt: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Send,
    Receive,
    Both,
}

impl Way {
    fn delay(self, probe: &RoundTrip) -> Option<f64> {
        let Delays { send, receive, rtt } = probe.delay;
        match self {
            Self::Send => send,
            Self::Receive => receive,
            Self::Both => rtt,
        }
        .map(|nanoseconds| unit::NANOSECOND.to_base(nanoseconds))
    }

    fn loses(self, probe: &RoundTrip) -> bool {
        !matches!(
            (self, probe.lost),
            (_, Lost::No) | (Self::Send, Lost::Down) | (Self::Receive, Lost::Up)
        )
    }

    fn name(self) -> &'static str {
        match self {
            Self::Send => "client to server",
            Self::Receive => "server to client",
            Self::Both => "there and back",
        }
    }
}

/// Whether JSON is irtt's, which has the key `json_format` near its start.
pub(crate) fn recognizes(text: &str) -> bool {
    #[derive(Deserialize)]
    struct Head {
        #[serde(rename = "round_trips")]
        _round_trips: IgnoredAny,
    }
    /// Enough for the object `version`, with which irtt begins and which holds that key.
    const HEAD_BYTES: usize = 200;
    let head = &text[..text.floor_char_boundary(HEAD_BYTES)];
    // A tool such as jq may have sorted the keys, and then the whole text must be looked at.
    head.contains("\"json_format\"")
        || (text.contains("\"json_format\"") && serde_json::from_str::<Head>(text).is_ok())
}

/// The trace from the client to the server with its reverse, or the one that `options.value` names.
pub(crate) fn read(text: &str, options: &TraceOptions) -> Result<(Trace, Evidence)> {
    ping::refuse_table_keys("irtt", options)?;
    let chosen = choose_way(options)?;
    let output: IrttOutput = serde_json::from_str(text).map_err(damaged)?;
    let probes = output.round_trips.unwrap_or_default();
    check_rows(probes.len())?;
    let times = send_times(&probes)?;
    let mut warnings = Vec::new();
    let offset = match chosen {
        Some(Way::Both) => None,
        _ => clock_offset(&probes, &mut warnings),
    };
    let trace = |way: Way| {
        let delay = |probe: &RoundTrip| match (way, offset) {
            (Way::Both, _) => way.delay(probe),
            (_, None) => Way::Both.delay(probe).map(|delay| delay / 2.0),
            (Way::Send, Some(offset)) => way.delay(probe).map(|delay| delay - offset),
            (Way::Receive, Some(offset)) => way.delay(probe).map(|delay| delay + offset),
        };
        let mut trace = one_way(way, &probes, &times, delay)?;
        trace.summary.warnings.extend_from_slice(&warnings);
        Ok(trace)
    };
    let mut first = trace(chosen.unwrap_or(Way::Send))?;
    let mut evidence = Evidence::default();
    match chosen {
        None => first.reverse = Some(Arc::new(trace(Way::Receive)?)),
        Some(Way::Both) => evidence.round_trips = RoundTrips::Certain,
        Some(_) => {}
    }
    Ok((first, evidence))
}

/// The direction that `options.value` names, if it is set.
fn choose_way(options: &TraceOptions) -> Result<Option<Way>> {
    let name = options.value.as_deref().map(str::to_ascii_lowercase);
    let way = match name.as_deref() {
        None => None,
        Some("send") => Some(Way::Send),
        Some("receive") => Some(Way::Receive),
        Some("rtt") => Some(Way::Both),
        Some(other) => {
            let cause = format!("irtt measures no {}", quoted(other));
            return ask_for("value", "to \"send\", \"receive\" or \"rtt\"", cause);
        }
    };
    if options.round_trip == Some(true) && way != Some(Way::Both) {
        let cause = "irtt's delays are one way already";
        return ask_for("value", "to \"rtt\", or leave out `round_trip`", cause);
    }
    Ok(way)
}

/// When each probe was sent, in seconds from the first.
fn send_times(probes: &[RoundTrip]) -> Result<Vec<f64>> {
    let by_clock = |clock: fn(&Nanoseconds) -> Option<i64>| -> Option<Vec<f64>> {
        let stamps = probes.iter().map(|probe| &probe.timestamps.client.send);
        let first = stamps.clone().map(clock).min().flatten().unwrap_or(0);
        stamps
            .map(clock)
            .map(|time| Some(unit::NANOSECOND.to_base(time?.abs_diff(first) as f64)))
            .collect()
    };
    let wall = |time: &Nanoseconds| {
        time.wall
            .as_ref()
            .and_then(|wall| wall.as_i64().or(wall.as_f64().map(|float| float as i64)))
    };
    let times = by_clock(|time| time.monotonic).or_else(|| by_clock(wall));
    let cause = "a probe has no time of sending";
    times.ok_or_else(|| InputError::new(cause, "give the file as irtt wrote it"))
}

/// The seconds by which the server is taken to be ahead, if the one-way delays can be used at all.
fn clock_offset(probes: &[RoundTrip], warnings: &mut Vec<String>) -> Option<f64> {
    const HALVED: &str = "so each direction has half of the round trip";
    let [send, receive] = [Way::Send, Way::Receive].map(|way| {
        probes
            .iter()
            .filter_map(|probe| way.delay(probe))
            .reduce(f64::min)
    });
    let Some((send, receive)) = send.zip(receive) else {
        warnings.push(format!("the server gave no wall-clock times, {HALVED}"));
        return None;
    };
    if send.min(receive) >= 0.0 {
        return Some(0.0);
    }
    let fault = format!(
        "the two hosts' clocks disagree, and make a delay negative ({} ms)",
        rounded(1e3 * send.min(receive))
    );
    if send + receive <= 0.0 {
        warnings.push(format!("{fault}; they also drift apart, {HALVED}"));
        return None;
    }
    // As NTP does, take the quickest probe of each direction to have had the same delay.
    let offset = (send - receive) / 2.0;
    warnings.push(format!(
        "{fault}; the server's was moved by {} ms, which makes the shortest delays of both \
         directions equal. Synchronize the clocks to measure their true difference",
        rounded(-1e3 * offset)
    ));
    Some(offset)
}

/// The trace of one `way`, from the probes that were sent at `times`.
fn one_way(
    way: Way,
    probes: &[RoundTrip],
    times: &[f64],
    delay: impl Fn(&RoundTrip) -> Option<f64>,
) -> Result<Trace> {
    let mut rows = Vec::new();
    let mut lost = Vec::new();
    for (probe, &time) in probes.iter().zip(times) {
        match delay(probe) {
            _ if way.loses(probe) => lost.push(time),
            // irtt subtracts the server's processing time, so a coarse clock can make this negative.
            Some(delay) => rows.push((time, [delay.max(0.0)])),
            None => {}
        }
    }
    if rows.is_empty() {
        return refuse("irtt got no reply at all", "give a file with replies in it");
    }
    let mut summary = ReadSummary::of(format!("irtt, {}", way.name()));
    summary.rows_used = rows.len();
    sort_and_merge(&mut rows, &mut summary);
    let lost_count = lost.len();
    // A probe that was lost in the other direction has no delay in this one. It gets one from its
    // neighbours, so that the outage of a loss in this direction does not extend across it.
    let is_silent = |probe: &RoundTrip| !way.loses(probe) && delay(probe).is_none();
    let silent = probes
        .iter()
        .zip(times)
        .filter(|(probe, _)| is_silent(probe));
    let filled: Vec<_> = silent
        .map(|(_, &at)| (at, interpolate(&rows, at)))
        .collect();
    rows.extend(filled);
    rows.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    rows.dedup_by_key(|&mut (time, _)| time);
    let mut trace = Trace::with_losses(rows, lost, summary);
    let range = range_in_file(&trace.values, unit::MILLISECOND);
    trace.summary.note(format!(
        "{}: {lost_count} lost and erased; {range}",
        way.name()
    ));
    Ok(trace)
}
