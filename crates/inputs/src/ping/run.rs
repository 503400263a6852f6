//! One call of `ping`: which probe each of its lines is about, and which probes have no line.

use super::line::Reply;
use super::totals::{PingFlags, Totals};

/// Sequence numbers wrap after so many probes.
const SEQUENCE_CYCLE: i64 = 1 << 16;

/// A reply that took less than this many seconds is prompt.
const PROMPT_REPLY_SECONDS: f64 = 10.0;

/// No prompt reply is overtaken by more probes than this.
const MAX_OVERTAKING_PROBES: i64 = 10_000;

/// A line about a probe.
#[derive(Default)]
pub(super) struct ProbeLine {
    pub(super) line: usize,
    pub(super) sequence: Option<u16>,
    /// The probe's index within its run, once [`PingRun::assign_indices`] has set it.
    pub(super) index: i64,
    pub(super) reply: Option<Reply>,
    /// The stamp that tells when the probe was sent.
    pub(super) stamp: Option<StampRef>,
    /// The line reports that Windows waited in vain.
    pub(super) is_time_out: bool,
}

/// Refers to a stamp, whose time is known only once the whole log has been read.
#[derive(Clone, Copy)]
pub(super) struct StampRef {
    /// Its position among the log's stamps.
    pub(super) position: usize,
    /// The seconds from the sending of the probe to the stamp.
    pub(super) travelled: f64,
}

impl StampRef {
    /// A stamp that was written as the probe was sent.
    pub(super) fn at_sending(position: usize) -> Self {
        Self {
            position,
            travelled: 0.0,
        }
    }
}

/// The numbers of probes that were lost before a run's first line and after its last.
#[derive(Default)]
pub(super) struct UnmentionedLosses {
    pub(super) before: i64,
    pub(super) after: i64,
}

/// One call of `ping`.
#[derive(Default)]
pub(super) struct PingRun {
    pub(super) lines: Vec<ProbeLine>,
    pub(super) has_heading: bool,
    /// Ctrl-C ended it.
    pub(super) is_interrupted: bool,
    pub(super) first_reply: Option<Reply>,
    pub(super) flags: PingFlags,
    pub(super) totals: Option<Totals>,
}

/// A probe's index, and the time in seconds at which it was sent.
#[derive(Clone, Copy)]
struct SentProbe {
    index: i64,
    time: f64,
}

impl PingRun {
    /// Gives each line its index, through wraps of the sequence number, and sorts them by it.
    pub(super) fn assign_indices(&mut self, stamps: &[f64]) {
        let mut furthest_index = 0;
        let mut furthest_sequence = None::<u16>;
        let mut first_stamped = None;
        let mut latest_stamped = None;
        for line in &mut self.lines {
            let step: i64 = match (line.sequence, furthest_sequence) {
                (Some(new), Some(old)) => new.wrapping_sub(old).cast_signed().into(),
                _ => 1,
            };
            let time = line
                .stamp
                .map(|stamp| stamps[stamp.position] - stamp.travelled);
            let is_prompt = line
                .reply
                .is_some_and(|reply| reply.round_trip < PROMPT_REPLY_SECONDS);
            let mut wraps = i64::from(is_prompt && step < -MAX_OVERTAKING_PROBES);
            // After a long gap, only the time tells how often the number has wrapped.
            if step != 1
                && let (Some(time), Some(first), Some(latest)) =
                    (time, first_stamped, latest_stamped)
            {
                let probe = SentProbe {
                    index: furthest_index + step,
                    time,
                };
                wraps = wraps_by_time(first, latest, probe).unwrap_or(wraps);
            }
            line.index = furthest_index + step + SEQUENCE_CYCLE * wraps;
            if line.index > furthest_index {
                furthest_index = line.index;
                furthest_sequence = line.sequence;
                if let Some(time) = time {
                    latest_stamped = Some(SentProbe {
                        index: line.index,
                        time,
                    });
                    first_stamped = first_stamped.or(latest_stamped);
                }
            }
        }
        self.lines.sort_by_key(|line| line.index);
    }

    /// The lines of each probe that the run mentions, once they are sorted.
    pub(super) fn lines_by_probe(&self) -> impl Iterator<Item = &[ProbeLine]> {
        self.lines.chunk_by(|a, b| a.index == b.index)
    }

    /// The number of probes from the first that it mentions to the last.
    pub(super) fn span(&self) -> i64 {
        match (self.lines.first(), self.lines.last()) {
            (Some(first), Some(last)) => last.index - first.index + 1,
            _ => 0,
        }
    }

    /// The losses at both ends, of which Linux says nothing. Totals that do not fit the lines are
    /// noted in `contradiction`, unless it holds an earlier one.
    pub(super) fn unmentioned_losses(
        &self,
        contradiction: &mut Option<String>,
    ) -> UnmentionedLosses {
        let lowest = self
            .lines
            .first()
            .and_then(|line| line.sequence)
            .map(i64::from);
        let Some(totals) = self.totals else {
            let before = match lowest {
                Some(lowest) if self.has_heading => (lowest - 1).max(0),
                _ => 0,
            };
            return UnmentionedLosses { before, after: 0 };
        };
        let sent = i64::from(totals.sent);
        let span = self.span();
        let is_answered = |lines: &&[ProbeLine]| lines.iter().any(|line| line.reply.is_some());
        let replies = self.lines_by_probe().filter(is_answered).count();
        let before = lowest.map_or(0, |lowest| {
            // Linux, which gives the total time, counts from 1, and the others from 0.
            let counts_from_one = lowest > 0 && (totals.seconds.is_some() || lowest + span > sent);
            lowest - i64::from(counts_from_one)
        });
        let after = sent - before - span;
        let (what, stated, found) = match totals.received {
            Some(received) if received as usize != replies => {
                ("replies", received.into(), replies as i64)
            }
            // The last probe was still under way.
            Some(_) if after == 1 && self.is_interrupted => {
                return UnmentionedLosses { before, after: 0 };
            }
            Some(_) if after >= 0 => return UnmentionedLosses { before, after },
            _ => ("probes", sent, before + span),
        };
        if stated != found {
            contradiction.get_or_insert(totals.contradiction(what, stated as f64, found as f64));
        }
        UnmentionedLosses::default()
    }
}

/// The whole number of wraps that `probe` lacks to keep the pace from `first` to `latest`, if any.
fn wraps_by_time(first: SentProbe, latest: SentProbe, probe: SentProbe) -> Option<i64> {
    let expected_probes = (probe.time - latest.time) * (latest.index - first.index) as f64
        / (latest.time - first.time);
    let wraps = (expected_probes - (probe.index - latest.index) as f64) / SEQUENCE_CYCLE as f64;
    let is_whole = (0.5..1e6).contains(&wraps) && (wraps - wraps.round()).abs() < 0.1 * wraps;
    is_whole.then(|| wraps.round() as i64)
}
