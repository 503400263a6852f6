//! Follows a ping log line by line, and gives each probe its index in one sequence.

use super::line::{Line, Reply};
use super::totals::{Command, Totals};
use crate::clock::{DateParser, Times};
use crate::date::Timestamp;
use crate::evidence::Claim;
use crate::file::check_rows;
use crate::{InputError, ReadSummary, TableOptions};

/// Sequence numbers wrap after so many probes.
const CYCLE: i64 = 1 << 16;

/// The seconds for which Windows waits for a reply, unless it is told otherwise.
const USUAL_WAIT: f64 = 4.0;

/// One echo request.
#[derive(Default)]
pub(super) struct Probe {
    /// Counts requests through wraps of the sequence number and from one run to the next.
    pub(super) index: i64,
    pub(super) line: usize,
    pub(super) run: usize,
    pub(super) round_trip: Option<f64>,
    /// A stamp that tells when it was sent, and the seconds to take off that.
    pub(super) stamp: Option<(f64, f64)>,
    /// The seconds by which its time-out held up the next.
    pub(super) wait: Option<f64>,
}

/// All that a log tells.
#[derive(Default)]
pub(super) struct Probes {
    /// Those that it mentions, in order.
    pub(super) probes: Vec<Probe>,
    /// The last index of each run that tells its interval, and that interval.
    pub(super) intervals: Vec<(f64, f64)>,
    /// The first and last index of each run that has closing statistics, and those.
    pub(super) totals: Vec<([f64; 2], Totals)>,
    pub(super) claims: Vec<Claim>,
    pub(super) summary: ReadSummary,
}

/// A line about a probe.
struct ProbeLine {
    line: usize,
    sequence: Option<u16>,
    /// Within its run, once that has been numbered.
    index: i64,
    reply: Option<Reply>,
    /// Which of the log's stamps tells when it was sent, and the seconds to take off that.
    stamp: Option<(usize, f64)>,
    is_time_out: bool,
}

/// One call of `ping`.
#[derive(Default)]
struct Run {
    lines: Vec<ProbeLine>,
    has_heading: bool,
    is_interrupted: bool,
    first_reply: Option<Reply>,
    command: Command,
    totals: Option<Totals>,
}

#[derive(Default)]
pub(super) struct Log {
    runs: Vec<Run>,
    /// Whether the next probe belongs to the last run.
    is_open: bool,
    lines: usize,
    dates: DateParser,
    stamps: usize,
    /// A stamp on a line of its own, which belongs to the next probe.
    pending_stamp: Option<usize>,
    /// The stamp on the line of the latest reply.
    reply_stamp: Option<Timestamp>,
    /// Between a run's heading and its statistics.
    probing: bool,
    /// The log has sequence numbers, so its losses need not be guessed from remarks.
    numbered: bool,
    failed_starts: usize,
    /// The command line that begins the next run.
    command: Command,
}

impl Log {
    pub(super) fn is_between_runs(&self) -> bool {
        !self.is_open || self.runs.last().is_none_or(|run| run.first_reply.is_none())
    }

    /// Notes what a line tells of the run that is about to begin.
    pub(super) fn announce(&mut self, Command { interval, wait }: Command) {
        self.command.interval = interval.or(self.command.interval);
        self.command.wait = wait.or(self.command.wait);
    }

    /// Notes that Ctrl-C has ended the run.
    pub(super) fn interrupt(&mut self) {
        self.runs
            .last_mut()
            .into_iter()
            .for_each(|run| run.is_interrupted = true);
    }

    /// Notes the statistics of the run that has just ended.
    pub(super) fn tell(&mut self, totals: Totals) {
        // Windows sets its statistics off by a line that looks like a heading.
        let is_its = |run: &&mut Run| !run.lines.is_empty() || totals.received == Some(0);
        if let Some(run) = self.runs.iter_mut().rev().take(2).find(is_its) {
            run.totals.get_or_insert(totals);
        }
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
        let is_title = matches!(
            parsed,
            Line::Remark {
                is_sentence: false,
                ..
            }
        ) && !self.probing;
        let mut own_stamp = None;
        if let Some(stamp) = stamp.filter(|_| !is_title) {
            self.dates.push(stamp, line)?;
            own_stamp = Some(self.stamps);
            self.stamps += 1;
        }
        let lost = |sequence, is_time_out| ProbeLine {
            line,
            sequence,
            index: 0,
            reply: None,
            stamp: None,
            is_time_out,
        };
        match parsed {
            Line::Reply(reply) => {
                let is_later = std::mem::replace(&mut self.reply_stamp, stamp) != stamp;
                self.is_open &= !self.starts_again(reply, is_later || self.pending_stamp.is_some());
                self.probing = true;
                let stamp = own_stamp.map(|it| (it, reply.round_trip));
                self.add(ProbeLine {
                    reply: Some(reply),
                    stamp,
                    ..lost(reply.sequence, false)
                });
            }
            // Such a line is written when the wait ends, so its stamp is not the probe's.
            Line::Unanswered(sequence) => self.add(lost(Some(sequence), false)),
            Line::Remark {
                is_sentence,
                is_answer,
            } if self.probing && !self.numbered && (is_sentence || self.lines > 0) => {
                self.add(lost(None, !is_answer))
            }
            Line::Remark {
                is_sentence: true, ..
            } if own_stamp.is_some() && !self.probing => {
                self.failed_starts += 1;
                self.add(ProbeLine {
                    stamp: own_stamp.map(|it| (it, 0.0)),
                    ..lost(None, false)
                });
            }
            Line::Heading => {
                self.runs
                    .pop_if(|run| run.lines.is_empty() && run.totals.is_none());
                self.runs.push(Run {
                    has_heading: true,
                    ..Run::default()
                });
                (self.is_open, self.probing) = (true, true);
                self.pending_stamp = own_stamp.or(self.pending_stamp);
            }
            // An interim summary, which Linux prints on request, does not end a numbered run.
            Line::Statistics if rule || !self.numbered => {
                (self.is_open, self.probing) = (false, false);
            }
            Line::Nothing => self.pending_stamp = own_stamp.or(self.pending_stamp),
            Line::Statistics | Line::Remark { .. } => {}
        }
        check_rows(self.lines.max(self.stamps))
    }

    /// Whether `reply` opens a new run whose heading was filtered out of the log. One that is
    /// just like the first is a copy of that line, unless it `is_later` or calls of one probe recur.
    fn starts_again(&self, reply: Reply, is_later: bool) -> bool {
        let Some(Run {
            first_reply: Some(first),
            lines,
            ..
        }) = self.runs.last()
        else {
            return false;
        };
        let may_wrap = || lines.last().and_then(|it| it.sequence) > Some(i16::MAX as u16);
        let is_loop = matches!(&self.runs[..], [.., before, _] if before.lines.len() == 1);
        matches!(reply.sequence, Some(0 | 1))
            && reply.sequence == first.sequence
            && (reply != *first || is_later || is_loop)
            && !reply.is_marked_duplicate
            && !may_wrap()
            && lines.len() <= i16::MAX as usize
    }

    fn add(&mut self, mut line: ProbeLine) {
        if !std::mem::replace(&mut self.is_open, true) {
            self.runs.push(Run::default());
        }
        line.stamp = line.stamp.or(self.pending_stamp.take().map(|it| (it, 0.0)));
        self.numbered |= line.sequence.is_some();
        self.lines += 1;
        let Some(run) = self.runs.last_mut() else {
            return;
        };
        if run.lines.is_empty() {
            run.command = std::mem::take(&mut self.command);
        }
        run.first_reply = run.first_reply.or(line.reply);
        run.lines.push(line);
    }

    pub(super) fn finish(self, options: &TableOptions) -> Result<Probes, InputError> {
        let Times {
            seconds: stamps,
            warnings,
            ..
        } = self.dates.finish(options, false)?;
        let mut all = Probes::default();
        all.summary.warnings = warnings;
        let (mut late, mut unanswered, mut missing, mut bounds) = (0, 0, 0, 0);
        for (number, mut run) in self.runs.into_iter().enumerate() {
            run.number(&stamps);
            let [before, after] = run.unmentioned(&mut all.claims);
            let start = all.probes.last().map_or(0, |probe| probe.index + 1);
            let shift = start + before - run.lines.first().map_or(0, |line| line.index);
            let mentioned = all.probes.len() + usize::from(before > 0);
            all.probes.extend((before > 0).then(|| Probe {
                index: start,
                ..Probe::default()
            }));
            for lines in run.lines.chunk_by(|a, b| a.index == b.index) {
                let mut replies = lines.iter().filter(|line| line.reply.is_some());
                let used = replies.next().unwrap_or(&lines[0]);
                replies.for_each(|repeat| all.summary.skip("repeating a reply", Some(repeat.line)));
                late += i64::from(used.reply.is_some() && lines[0].reply.is_none());
                unanswered += i64::from(used.reply.is_none());
                bounds += usize::from(used.reply.is_some_and(|reply| reply.is_bound));
                all.probes.push(Probe {
                    index: used.index + shift,
                    line: used.line,
                    run: number,
                    round_trip: used.reply.map(|reply| reply.round_trip),
                    stamp: used
                        .stamp
                        .map(|(stamp, travelled)| (stamps[stamp], travelled)),
                    wait: used
                        .is_time_out
                        .then(|| run.command.wait.unwrap_or(USUAL_WAIT)),
                });
            }
            missing += run.span() - (all.probes.len() - mentioned) as i64;
            unanswered += before + after;
            let end = start + before + run.span() + after - 1;
            all.probes.extend((after > 0).then(|| Probe {
                index: end,
                ..Probe::default()
            }));
            // What was measured replaces what was asked for. On Windows, which numbers nothing,
            // the flag of the interval sets the time to live.
            let asked = run.command.interval.filter(|_| self.numbered);
            let interval = run
                .totals
                .and_then(Totals::interval)
                .or(asked)
                .filter(|_| end >= start);
            all.intervals
                .extend(interval.map(|interval| (end as f64, interval)));
            all.totals.extend(
                run.totals
                    .map(|totals| ([start as f64, end as f64], totals)),
            );
        }
        let failed_starts = self.failed_starts as i64;
        let counts = [
            (
                all.probes
                    .iter()
                    .filter(|it| it.round_trip.is_some())
                    .count() as i64,
                "replies",
            ),
            (late, "of them after their time-out"),
            (unanswered - failed_starts, "unanswered"),
            (missing, "sequence numbers missing"),
            (failed_starts, "failed to start"),
        ];
        let counts = counts.iter().filter(|count| count.0 > 0);
        let counts: Vec<_> = counts
            .map(|(count, outcome)| format!("{count} {outcome}"))
            .collect();
        all.summary.facts.push(counts.join(", "));
        all.summary.warnings.extend((bounds > 0).then(|| {
            format!(
                "{bounds} replies give only a bound, such as \"<1ms\", and were read as half of it"
            )
        }));
        Ok(all)
    }
}

impl Run {
    /// Gives each line its index, through wraps of the sequence number, and sorts them by it.
    fn number(&mut self, stamps: &[f64]) {
        /// No reply that took under ten seconds is overtaken by more probes than this.
        const MOST_OVERTAKING: i64 = 10_000;
        let (mut furthest, mut sequence) = (0, None::<u16>);
        // The index and the time of the first and the latest stamp.
        let mut stamped: Option<[(i64, f64); 2]> = None;
        for line in &mut self.lines {
            let pair = line.sequence.zip(sequence);
            let mut ahead = pair.map_or(1, |(new, old)| new.wrapping_sub(old).cast_signed().into());
            let time = line
                .stamp
                .map(|(stamp, travelled)| stamps[stamp] - travelled);
            // After a long gap, only the time tells how often the number has wrapped.
            let wraps =
                time.zip(stamped)
                    .filter(|_| ahead != 1)
                    .and_then(|(time, [first, last])| {
                        let probes =
                            (time - last.1) * (last.0 - first.0) as f64 / (last.1 - first.1);
                        let wraps = (probes - (furthest + ahead - last.0) as f64) / CYCLE as f64;
                        ((0.5..1e6).contains(&wraps) && (wraps - wraps.round()).abs() < 0.1 * wraps)
                            .then(|| wraps.round() as i64)
                    });
            let is_prompt = line.reply.is_some_and(|reply| reply.round_trip < 10.0);
            ahead += CYCLE * wraps.unwrap_or((is_prompt && ahead < -MOST_OVERTAKING).into());
            line.index = furthest + ahead;
            if ahead > 0 {
                (furthest, sequence) = (line.index, line.sequence);
                if let Some(now) = time.map(|time| (furthest, time)) {
                    stamped = Some([stamped.map_or(now, |[first, _]| first), now]);
                }
            }
        }
        self.lines.sort_by_key(|line| line.index);
    }

    /// The probes from the first that it mentions to the last.
    fn span(&self) -> i64 {
        self.lines
            .first()
            .zip(self.lines.last())
            .map_or(0, |(a, b)| b.index - a.index + 1)
    }

    /// The probes that were lost before and after those, as Linux says nothing of a loss.
    fn unmentioned(&self, claims: &mut Vec<Claim>) -> [i64; 2] {
        let lowest = self
            .lines
            .first()
            .and_then(|line| line.sequence)
            .map(i64::from);
        let Some(Totals {
            line,
            sent,
            received,
            seconds,
        }) = self.totals
        else {
            return [
                lowest
                    .filter(|_| self.has_heading)
                    .map_or(0, |it| (it - 1).max(0)),
                0,
            ];
        };
        let (sent, span) = (i64::from(sent), self.span());
        let probes = self.lines.chunk_by(|a, b| a.index == b.index);
        let replies = probes
            .filter(|it| it.iter().any(|line| line.reply.is_some()))
            .count();
        // Linux, which gives the total time, counts from 1, and the others from 0.
        let base =
            |lowest: i64| i64::from(lowest > 0 && (seconds.is_some() || lowest + span > sent));
        let before = lowest.map_or(0, |lowest| lowest - base(lowest));
        let claim = |what, stated, found| Claim {
            line,
            what,
            stated,
            found,
            slack: 0.0,
        };
        match received {
            Some(received) if received as usize != replies => {
                claims.push(claim("replies", received.into(), replies as f64));
            }
            // The last probe was still under way.
            Some(_) if before + span + 1 == sent && self.is_interrupted => return [before, 0],
            Some(_) if before + span <= sent => return [before, sent - before - span],
            _ => claims.push(claim("probes", sent as f64, (before + span) as f64)),
        }
        [0, 0]
    }
}
