//! Follows a ping log line by line, and divides it into runs.

use super::line::{Line, Reply};
use super::probes::Probes;
use super::run::{PingRun, ProbeLine, StampRef};
use super::totals::{PingFlags, Totals};
use crate::TableOptions;
use crate::clock::{DateParser, Times};
use crate::date::Timestamp;
use crate::error::Result;
use crate::file::check_rows;

/// A log, as far as it has been read.
#[derive(Default)]
pub(super) struct Log {
    runs: Vec<PingRun>,
    /// Whether the next probe belongs to the last run.
    is_open: bool,
    /// The number of lines about probes so far.
    line_count: usize,
    dates: DateParser,
    /// The number of stamps in `dates`.
    stamp_count: usize,
    /// A stamp on a line of its own, which belongs to the next probe.
    pending_stamp: Option<usize>,
    /// The stamp on the line of the latest reply.
    reply_stamp: Option<Timestamp>,
    /// The log is between a run's heading and its statistics.
    probing: bool,
    /// The log has sequence numbers, so its losses need not be guessed from remarks.
    numbered: bool,
    /// The number of calls that ended in an error before any probe.
    failed_starts: i64,
    /// The flags on the command line that begins the next run.
    flags: PingFlags,
}

impl Log {
    pub(super) fn is_between_runs(&self) -> bool {
        !self.is_open || self.runs.last().is_none_or(|run| run.first_reply.is_none())
    }

    /// Notes what a line tells of the run that is about to begin.
    pub(super) fn announce(&mut self, PingFlags { interval, wait }: PingFlags) {
        self.flags.interval = interval.or(self.flags.interval);
        self.flags.wait = wait.or(self.flags.wait);
    }

    /// Notes that Ctrl-C has ended the run.
    pub(super) fn interrupt(&mut self) {
        if let Some(run) = self.runs.last_mut() {
            run.is_interrupted = true;
        }
    }

    /// Notes the statistics of the run that has just ended.
    pub(super) fn add_totals(&mut self, totals: Totals) {
        // Windows sets its statistics off by a line that looks like a heading.
        let may_own_totals =
            |run: &&mut PingRun| !run.lines.is_empty() || totals.received == Some(0);
        if let Some(run) = self.runs.iter_mut().rev().take(2).find(may_own_totals) {
            run.totals.get_or_insert(totals);
        }
    }

    /// Takes the next line. `is_rule` says that it has the dashes that set off the statistics.
    pub(super) fn add_line(
        &mut self,
        line: usize,
        stamp: Option<Timestamp>,
        parsed: Line,
        is_rule: bool,
    ) -> Result<()> {
        // A title's date is no probe's time, but a wrapper's stamp before each run is.
        let is_title = matches!(
            parsed,
            Line::Remark {
                is_sentence: false,
                ..
            }
        ) && !self.probing;
        let mut own_stamp = None;
        if let Some(stamp) = stamp
            && !is_title
        {
            self.dates.push(stamp, line)?;
            own_stamp = Some(self.stamp_count);
            self.stamp_count += 1;
        }
        let blank = ProbeLine {
            line,
            ..ProbeLine::default()
        };
        match parsed {
            Line::Reply(reply) => {
                let has_new_stamp = stamp != self.reply_stamp || self.pending_stamp.is_some();
                self.reply_stamp = stamp;
                if self.starts_again(reply, has_new_stamp) {
                    self.is_open = false;
                }
                self.probing = true;
                let stamp = own_stamp.map(|position| StampRef {
                    position,
                    travelled: reply.round_trip,
                });
                self.add(ProbeLine {
                    sequence: reply.sequence,
                    reply: Some(reply),
                    stamp,
                    ..blank
                });
            }
            // Such a line is written when the wait ends, so its stamp is not the probe's.
            Line::Unanswered(sequence) => self.add(ProbeLine {
                sequence: Some(sequence),
                ..blank
            }),
            Line::Remark {
                is_sentence,
                is_answer,
            } if self.probing && !self.numbered && (is_sentence || self.line_count > 0) => {
                self.add(ProbeLine {
                    is_time_out: !is_answer,
                    ..blank
                });
            }
            Line::Remark {
                is_sentence: true, ..
            } if own_stamp.is_some() && !self.probing => {
                self.failed_starts += 1;
                self.add(ProbeLine {
                    stamp: own_stamp.map(StampRef::at_sending),
                    ..blank
                });
            }
            Line::Heading => {
                self.runs
                    .pop_if(|run| run.lines.is_empty() && run.totals.is_none());
                self.runs.push(PingRun {
                    has_heading: true,
                    ..PingRun::default()
                });
                self.is_open = true;
                self.probing = true;
                self.pending_stamp = own_stamp.or(self.pending_stamp);
            }
            // An interim summary, which Linux prints on request, does not end a numbered run.
            Line::Statistics if is_rule || !self.numbered => {
                self.is_open = false;
                self.probing = false;
            }
            Line::Nothing => self.pending_stamp = own_stamp.or(self.pending_stamp),
            Line::Statistics | Line::Remark { .. } => {}
        }
        check_rows(self.line_count.max(self.stamp_count))
    }

    /// Whether `reply` opens a new run whose heading was filtered out of the log. One that is
    /// just like the first is a copy of that line, unless it `is_later` or calls of one probe recur.
    fn starts_again(&self, reply: Reply, is_later: bool) -> bool {
        let Some(PingRun {
            first_reply: Some(first),
            lines,
            ..
        }) = self.runs.last()
        else {
            return false;
        };
        let may_wrap = || lines.last().and_then(|line| line.sequence) > Some(i16::MAX as u16);
        let is_loop = matches!(&self.runs[..], [.., before, _] if before.lines.len() == 1);
        matches!(reply.sequence, Some(0 | 1))
            && reply.sequence == first.sequence
            && (reply != *first || is_later || is_loop)
            && !reply.is_marked_duplicate
            && !may_wrap()
            && lines.len() <= i16::MAX as usize
    }

    fn add(&mut self, mut line: ProbeLine) {
        if !self.is_open {
            self.is_open = true;
            self.runs.push(PingRun::default());
        }
        line.stamp = line
            .stamp
            .or(self.pending_stamp.take().map(StampRef::at_sending));
        self.numbered |= line.sequence.is_some();
        self.line_count += 1;
        let Some(run) = self.runs.last_mut() else {
            return;
        };
        if run.lines.is_empty() {
            run.flags = std::mem::take(&mut self.flags);
        }
        run.first_reply = run.first_reply.or(line.reply);
        run.lines.push(line);
    }

    pub(super) fn finish(self, options: &TableOptions) -> Result<Probes> {
        let Times {
            seconds: stamps,
            warnings,
            ..
        } = self.dates.finish(options, false)?;
        let mut probes = Probes::default();
        probes.summary.warnings = warnings;
        for (number, run) in self.runs.into_iter().enumerate() {
            probes.add_run(number, run, &stamps, self.numbered);
        }
        probes.describe(self.failed_starts);
        Ok(probes)
    }
}
