//! The output of `fping`: a line for each probe, or with `-q -C` one line of all round trips.

use super::host::{self, Census};
use super::line::{Line, Reply};
use super::log::Log;
use super::stamp::split_stamp;
use super::totals::{PingFlags, Totals, in_command};
use crate::date::Timestamp;
use crate::error::Result;
use crate::evidence::Evidence;
use crate::unit::MILLISECOND;
use crate::{Trace, TraceOptions, text};

/// A line of the form "host : report".
struct HostLine<'a> {
    stamp: Option<Timestamp>,
    host: &'a str,
    address: &'a str,
    report: &'a str,
}

impl<'a> HostLine<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let (before, report) = text.split_once(" : ")?;
        // With both -n and -A, the address follows the name in brackets.
        let (before, address) = before
            .trim()
            .rsplit_once(" (")
            .unwrap_or((before.trim(), ""));
        let (stamp, host) = match before.rsplit_once(' ') {
            Some((prefix, host)) => {
                let (stamp, _) = split_stamp(prefix);
                (Some(stamp?), host)
            }
            None => (None, before),
        };
        Some(Self {
            stamp,
            host,
            address: address.trim_end_matches(')'),
            report: report.trim(),
        })
    }

    /// The sequence number and the outcome in "[3], 64 bytes, 24.1 ms (…)" or "[3], timed out (…)".
    fn probe(&self) -> Option<(u64, Line)> {
        let (before, rest) = self.report.split_once('[')?;
        let (number, rest) = rest.split_once("],")?;
        let number: u64 = number.parse().ok()?;
        let is_repeat = before.trim().eq_ignore_ascii_case("duplicate for");
        if !is_repeat && !before.is_empty() {
            return None;
        }
        let words: Vec<_> = rest
            .split([' ', ','])
            .filter(|word| !word.is_empty())
            .take(4)
            .collect();
        match words[..] {
            [timed, ..] if timed.eq_ignore_ascii_case("timed") => {
                Some((number, Line::Unanswered(number as u16)))
            }
            [_, _, time, unit] if unit.eq_ignore_ascii_case("ms") => {
                Some((number, reply(number, time, is_repeat)?))
            }
            _ => None,
        }
    }

    /// The outcomes in "24.1 31.0 - 22.4".
    fn list(&self) -> impl Iterator<Item = Option<Line>> {
        (0..)
            .zip(self.report.split_ascii_whitespace())
            .map(|(number, word)| match word {
                "-" => Some(Line::Unanswered(number as u16)),
                time => reply(number, time, false),
            })
    }

    /// A table's row such as "1 : 2 3" is no list: it has no host, and too few values.
    fn is_list(&self) -> bool {
        self.host.parse::<f64>().is_err()
            && self.stamp.is_none()
            && self.list().nth(1).is_some()
            && self.list().all(|outcome| outcome.is_some())
    }

    /// The closing "xmt/rcv/%loss = 12/5/58%", or list. Before version 5, nothing else tells of
    /// the losses at either end.
    fn totals(&self, line: usize) -> Option<Totals> {
        let (sent, received) = match self.report.strip_prefix("xmt/rcv/%loss = ") {
            Some(counts) => {
                let mut counts = counts.split('/').map(|count| count.parse().ok());
                (counts.next()??, counts.next()??)
            }
            None if self.is_list() => {
                let replies = self
                    .list()
                    .filter(|outcome| matches!(outcome, Some(Line::Reply(_))));
                (self.list().count() as u32, replies.count() as u32)
            }
            None => return None,
        };
        Some(Totals {
            line,
            sent,
            received: Some(received),
            seconds: None,
        })
    }

    /// Whom the reply came from: for a broadcast, the address in "[<- 192.0.2.7]".
    fn responder(&self) -> &'a str {
        let source = self
            .report
            .split_once("[<- ")
            .and_then(|(_, rest)| rest.split(']').next());
        source.unwrap_or(self.host)
    }
}

fn reply(number: u64, milliseconds: &str, is_marked_duplicate: bool) -> Option<Line> {
    let time = milliseconds
        .parse()
        .ok()
        .filter(|time: &f64| time.is_finite() && *time >= 0.0)?;
    let sequence = Some(number as u16);
    let round_trip = MILLISECOND.to_base(time);
    Some(Line::Reply(Reply {
        sequence,
        round_trip,
        is_bound: false,
        is_marked_duplicate,
    }))
}

fn host_lines(text: &str) -> impl Iterator<Item = Option<HostLine<'_>>> {
    let lines = text::lines(text::head(text));
    lines
        .filter(|(_, line)| text::comment(line).is_none())
        .map(|(_, line)| HostLine::parse(line))
}

fn has_probe_lines(text: &str) -> bool {
    host_lines(text)
        .flatten()
        .any(|line| line.probe().is_some())
}

pub(crate) fn recognizes(text: &str) -> bool {
    // Lists must make up half the file, since a table's title may look like one.
    let lists = || host_lines(text).flatten().filter(HostLine::is_list).count();
    has_probe_lines(text) || 2 * lists() >= host_lines(text).count().max(1)
}

pub(crate) fn read(text: &str, options: &TraceOptions) -> Result<(Trace, Evidence)> {
    super::refuse_table_keys("fping", options)?;
    let wanted = host::wanted(options)?;
    let is_wanted = |host: &str| wanted.is_none_or(|wanted| wanted.eq_ignore_ascii_case(host));
    // After the lines of single probes, the list only repeats them.
    let reads_lists = !has_probe_lines(text);
    let mut log = Log::default();
    let mut census = Census::new();
    let mut has_probes = false;
    for (number, text) in text::lines(text) {
        let Some(line) = HostLine::parse(text).filter(|_| text::comment(text).is_none()) else {
            log.announce(PingFlags {
                interval: in_command(text, "fping", 'p', MILLISECOND),
                wait: None,
            });
            continue;
        };
        if !reads_lists
            && (is_wanted(line.host) || is_wanted(line.address))
            && let Some(totals) = line.totals(number)
        {
            log.add_totals(totals);
        }
        let is_list = reads_lists && line.is_list();
        let listed = (0..).zip(line.list().flatten()).take_while(|_| is_list);
        for (sequence, outcome) in line.probe().into_iter().chain(listed) {
            let responder = line.responder();
            let is_admitted = is_wanted(responder) || is_wanted(line.address);
            census.count(responder, line.address, is_admitted);
            if !is_admitted {
                continue;
            }
            let is_repeat = matches!(outcome, Line::Reply(reply) if reply.is_marked_duplicate);
            // fping prints no heading, so a new run shows only by its numbers.
            if sequence == 0 && has_probes && !is_repeat {
                log.add_line(number, None, Line::Heading, false)?;
            }
            has_probes = true;
            log.add_line(number, line.stamp, outcome, false)?;
        }
    }
    super::trace("fping", log, census.finish(wanted)?, options)
}
