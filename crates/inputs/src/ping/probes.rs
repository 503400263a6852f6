//! The probes of all of a log's runs, in one sequence.

use super::run::{PingRun, UnmentionedLosses};
use super::totals::Totals;
use crate::ReadSummary;

/// The seconds for which Windows waits for a reply, unless it is told otherwise.
const DEFAULT_WAIT: f64 = 4.0;

/// One echo request.
#[derive(Default)]
pub(super) struct Probe {
    /// Counts requests through wraps of the sequence number and from one run to the next.
    pub(super) index: i64,
    pub(super) line: usize,
    /// The number of its run, from 0.
    pub(super) run: usize,
    /// Its round trip in seconds, unless it was lost.
    pub(super) round_trip: Option<f64>,
    pub(super) stamp: Option<ProbeStamp>,
    /// The seconds by which its time-out held up the next.
    pub(super) wait: Option<f64>,
}

/// What a log's stamp tells of a probe, in seconds.
#[derive(Clone, Copy)]
pub(super) struct ProbeStamp {
    /// The time as the log has it.
    pub(super) logged: f64,
    /// That time, less the time that the reply travelled.
    pub(super) sent: f64,
}

/// The time between the probes of a run.
#[derive(Clone, Copy)]
pub(super) struct RunInterval {
    pub(super) last_index: f64,
    pub(super) seconds: f64,
}

/// A run's closing statistics, and the probes that they cover.
pub(super) struct RunTotals {
    pub(super) first_index: f64,
    pub(super) last_index: f64,
    pub(super) totals: Totals,
}

/// All that a log tells.
#[derive(Default)]
pub(super) struct Probes {
    /// The probes that it mentions, and those at the ends of each run, in order.
    pub(super) probes: Vec<Probe>,
    /// The interval of each run that tells it.
    pub(super) intervals: Vec<RunInterval>,
    /// The statistics of each run that has them.
    pub(super) totals: Vec<RunTotals>,
    /// The first statistics that do not fit their run, as a warning.
    pub(super) contradiction: Option<String>,
    pub(super) summary: ReadSummary,
    /// The number of replies that came after their time-out.
    late: i64,
    /// The number of probes that the log or its statistics report as lost.
    unanswered: i64,
    /// The number of sequence numbers that no line mentions.
    missing: i64,
    /// The number of replies such as "<1ms".
    bounds: usize,
}

impl Probes {
    /// Appends the run of this `number`. `is_numbered` says that the log has sequence numbers.
    pub(super) fn add_run(
        &mut self,
        number: usize,
        mut run: PingRun,
        stamps: &[f64],
        is_numbered: bool,
    ) {
        run.assign_indices(stamps);
        let UnmentionedLosses { before, after } = run.unmentioned_losses(&mut self.contradiction);
        let start = self.probes.last().map_or(0, |probe| probe.index + 1);
        let end = start + before + run.span() + after - 1;
        let shift = start + before - run.lines.first().map_or(0, |line| line.index);
        self.unanswered += before + after;
        if before > 0 {
            self.probes.push(Probe {
                index: start,
                ..Probe::default()
            });
        }
        let mut mentioned = 0;
        for lines in run.lines_by_probe() {
            let mut replies = lines.iter().filter(|line| line.reply.is_some());
            let used = replies.next().unwrap_or(&lines[0]);
            for repeat in replies {
                self.summary.skip("repeating a reply", Some(repeat.line));
            }
            mentioned += 1;
            self.late += i64::from(used.reply.is_some() && lines[0].reply.is_none());
            self.unanswered += i64::from(used.reply.is_none());
            self.bounds += usize::from(used.reply.is_some_and(|reply| reply.is_bound));
            self.probes.push(Probe {
                index: used.index + shift,
                line: used.line,
                run: number,
                round_trip: used.reply.map(|reply| reply.round_trip),
                stamp: used.stamp.map(|stamp| {
                    let logged = stamps[stamp.position];
                    ProbeStamp {
                        logged,
                        sent: logged - stamp.travelled,
                    }
                }),
                wait: used
                    .is_time_out
                    .then(|| run.flags.wait.unwrap_or(DEFAULT_WAIT)),
            });
        }
        self.missing += run.span() - mentioned;
        if after > 0 {
            self.probes.push(Probe {
                index: end,
                ..Probe::default()
            });
        }

        // What was measured replaces what was asked for. On Windows, which numbers nothing,
        // the flag of the interval sets the time to live.
        let asked = run.flags.interval.filter(|_| is_numbered);
        if let Some(seconds) = run.totals.and_then(Totals::interval).or(asked)
            && end >= start
        {
            self.intervals.push(RunInterval {
                last_index: end as f64,
                seconds,
            });
        }
        if let Some(totals) = run.totals {
            self.totals.push(RunTotals {
                first_index: start as f64,
                last_index: end as f64,
                totals,
            });
        }
    }

    /// Writes into the summary what became of the probes.
    pub(super) fn describe(&mut self, failed_starts: i64) {
        let round_trips = self.probes.iter().filter_map(|probe| probe.round_trip);
        let counts = [
            (round_trips.count() as i64, "replies"),
            (self.late, "of them after their time-out"),
            (self.unanswered - failed_starts, "unanswered"),
            (self.missing, "sequence numbers missing"),
            (failed_starts, "failed to start"),
        ];
        let counts = counts.into_iter().filter(|&(count, _)| count > 0);
        let clauses: Vec<_> = counts
            .map(|(count, outcome)| format!("{count} {outcome}"))
            .collect();
        self.summary.note(clauses.join(", "));
        if self.bounds > 0 {
            self.summary.warn(format!(
                "{} replies give only a bound, such as \"<1ms\", and were read as half of it",
                self.bounds
            ));
        }
    }
}
