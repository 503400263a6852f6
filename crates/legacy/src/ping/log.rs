//! Follows a ping log line by line, and gives each probe its index in one sequence.

use super::line::{Line, Reply};
use crate::clock::{DateParser, Times};
use crate::date::Timestamp;
use crate::file::check_rows;
use crate::{InputError, ReadSummary, TableOptions};

/// One echo request.
pub(super) struct Probe {
    /// Counts requests through wraps of the sequence number and from one run to the next.
    pub(super) index: i64,
    pub(super) round_trip: Option<f64>,
    pub(super) sent: Option<f64>,
}

/// A line about a probe.
struct ProbeLine {
    line: usize,
    index: i64,
    reply: Option<Reply>,
    /// Which of the log's stamps tells when it was sent, and the seconds to take off that.
    stamp: Option<(usize, f64)>,
}

#[derive(Default)]
pub(super) struct Log {
    probe_lines: Vec<ProbeLine>,
    dates: DateParser,
    stamps: usize,
    /// A stamp on a line of its own, which belongs to the next probe.
    pending_stamp: Option<usize>,
    /// The highest index so far.
    furthest: i64,
    /// The sequence number at the highest index, within a run.
    sequence: Option<u16>,
    first_reply_of_run: Option<(Reply, i64)>,
    /// Between a run's heading and its statistics.
    probing: bool,
    /// The log has sequence numbers, so its losses need not be guessed from remarks.
    numbered: bool,
    failed_starts: usize,
    /// The interval on the command line that began the latest run.
    announced: Option<f64>,
    /// The last index of each run that tells its interval, and that interval.
    intervals: Vec<(i64, f64)>,
}

impl Log {
    pub(super) fn is_between_runs(&self) -> bool {
        self.first_reply_of_run.is_none()
    }

    /// Notes the interval of the run that is about to begin.
    pub(super) fn announce(&mut self, interval: Option<f64>) {
        self.announced = interval.or(self.announced);
    }

    /// Notes the interval of the run that has just ended.
    pub(super) fn tell_interval(&mut self, interval: Option<f64>) {
        if let Some(interval) = interval {
            // What was measured replaces what was asked for.
            self.intervals.pop_if(|(until, _)| *until == self.furthest);
            self.intervals.push((self.furthest, interval));
        }
    }

    pub(super) fn take_intervals(&mut self) -> Vec<(i64, f64)> {
        self.end_run();
        std::mem::take(&mut self.intervals)
    }

    /// Takes the next line. A `rule` of dashes sets off the closing statistics.
    pub(super) fn take(
        &mut self,
        line: usize,
        stamp: Option<Timestamp>,
        parsed: Line,
        rule: bool,
    ) -> Result<(), InputError> {
        // A title's date is no probe's time, but a wrapper's stamp before each run is.
        let is_title = parsed == Line::Remark { is_sentence: false } && !self.probing;
        let mut own_stamp = None;
        if let Some(stamp) = stamp.filter(|_| !is_title) {
            self.dates.push(stamp, line)?;
            own_stamp = Some(self.stamps);
            self.stamps += 1;
        }
        match parsed {
            Line::Reply(reply) => {
                if self.starts_again(reply) {
                    self.end_run();
                }
                self.probing = true;
                self.add_probe_line(line, reply.sequence, Some(reply), own_stamp);
                self.first_reply_of_run.get_or_insert((reply, self.furthest));
            }
            // Such a line is written when the wait ends, so its stamp is not the probe's.
            Line::Unanswered(sequence) => self.add_probe_line(line, Some(sequence), None, None),
            Line::Remark { is_sentence }
                if self.probing
                    && !self.numbered
                    && (is_sentence || !self.probe_lines.is_empty()) =>
            {
                self.add_probe_line(line, None, None, None)
            }
            Line::Remark { is_sentence: true } if own_stamp.is_some() && !self.probing => {
                self.failed_starts += 1;
                self.add_probe_line(line, None, None, own_stamp);
            }
            Line::Heading => {
                self.end_run();
                self.probing = true;
                self.pending_stamp = own_stamp.or(self.pending_stamp);
            }
            // An interim summary, which Linux prints on request, does not end a numbered run.
            Line::Statistics if rule || !self.numbered => {
                self.end_run();
                self.probing = false;
            }
            Line::Nothing => self.pending_stamp = own_stamp.or(self.pending_stamp),
            Line::Statistics | Line::Remark { .. } => {}
        }
        check_rows(self.probe_lines.len().max(self.stamps))
    }

    /// Whether `reply` opens a new run whose heading was filtered out of the log.
    fn starts_again(&self, reply: Reply) -> bool {
        let Some((first, index)) = self.first_reply_of_run else { return false };
        let could_have_wrapped = self.furthest - index > i64::from(i16::MAX);
        matches!(reply.sequence, Some(0 | 1))
            && reply.sequence == first.sequence
            && reply != first
            && !reply.is_marked_duplicate
            && !could_have_wrapped
    }

    fn end_run(&mut self) {
        // On Windows, which numbers nothing, the same flag sets the time to live.
        if self.first_reply_of_run.is_some_and(|(reply, _)| reply.sequence.is_some()) {
            let announced = self.announced.take();
            self.tell_interval(announced);
        }
        self.sequence = None;
        self.first_reply_of_run = None;
    }

    fn add_probe_line(
        &mut self,
        line: usize,
        sequence: Option<u16>,
        reply: Option<Reply>,
        stamp: Option<usize>,
    ) {
        let ahead = match (sequence, self.sequence) {
            (Some(new), Some(furthest)) => i64::from(new.wrapping_sub(furthest).cast_signed()),
            _ => 1,
        };
        let index = self.furthest + ahead;
        if ahead > 0 {
            (self.furthest, self.sequence) = (index, sequence);
        }
        self.numbered |= sequence.is_some();
        let travelled = reply.map_or(0.0, |reply| reply.round_trip);
        let pending = self.pending_stamp.take().map(|index| (index, 0.0));
        let stamp = stamp.map(|index| (index, travelled)).or(pending);
        self.probe_lines.push(ProbeLine { line, index, reply, stamp });
    }

    /// The probes that the log mentions, in order, and a summary of what became of them.
    pub(super) fn finish(
        mut self,
        options: &TableOptions,
    ) -> Result<(Vec<Probe>, ReadSummary), InputError> {
        let Times { seconds: stamps, warnings, .. } = self.dates.finish(options, false)?;
        let mut summary = ReadSummary { warnings, ..ReadSummary::default() };
        let (mut late, mut reported, mut bounds) = (0, 0, 0);
        self.probe_lines.sort_by_key(|probe_line| probe_line.index);
        let mut probes = Vec::new();
        for probe_lines in self.probe_lines.chunk_by(|a, b| a.index == b.index) {
            let mut replies = probe_lines.iter().filter(|probe_line| probe_line.reply.is_some());
            let used = replies.next().unwrap_or(&probe_lines[0]);
            replies.for_each(|repeat| summary.skip("repeating a reply", Some(repeat.line)));
            late += usize::from(used.reply.is_some() && probe_lines[0].reply.is_none());
            reported += usize::from(used.reply.is_none());
            bounds += usize::from(used.reply.is_some_and(|reply| reply.is_bound));
            probes.push(Probe {
                index: used.index,
                round_trip: used.reply.map(|reply| reply.round_trip),
                sent: used.stamp.map(|(index, travelled)| stamps[index] - travelled),
            });
        }
        let missing: i64 = probes.windows(2).map(|pair| pair[1].index - pair[0].index - 1).sum();
        let counts = [
            (probes.len() - reported, "replies"),
            (late, "of them after their time-out"),
            (reported - self.failed_starts.min(reported), "unanswered"),
            (missing as usize, "sequence numbers missing"),
            (self.failed_starts, "failed to start"),
        ];
        let counts = counts.iter().filter(|count| count.0 > 0);
        let counts: Vec<_> = counts.map(|(count, outcome)| format!("{count} {outcome}")).collect();
        summary.facts.push(counts.join(", "));
        if bounds > 0 {
            summary.warnings.push(format!(
                "{bounds} replies give only a bound, such as \"<1ms\", and were read as half of it"
            ));
        }
        Ok((probes, summary))
    }
}
