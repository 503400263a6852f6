//! Follows a ping log line by line, and gives each probe its place in one sequence.

use super::line::{Line, Reply, split_stamp};
use crate::clock::Calendar;
use crate::file::check_rows;
use crate::{Account, InputError, TimeFormat, text};

/// One echo request.
pub(super) struct Probe {
    /// Counts requests through wraps of the sequence number and from one run to the next.
    pub(super) place: i64,
    pub(super) round_trip: Option<f64>,
    pub(super) sent: Option<f64>,
}

/// A line that speaks of a probe.
struct Mention {
    line: usize,
    place: i64,
    reply: Option<Reply>,
    /// Which of the log's stamps tells when it was sent, and the seconds to take off that.
    stamp: Option<(usize, f64)>,
}

#[derive(Default)]
pub(super) struct Log {
    mentions: Vec<Mention>,
    calendar: Calendar,
    stamps: usize,
    /// A stamp on a line of its own, which belongs to the next probe.
    pending_stamp: Option<usize>,
    /// The furthest place so far.
    furthest: i64,
    /// The sequence number at the furthest place, within a run.
    sequence: Option<u16>,
    first_reply_of_run: Option<(Reply, i64)>,
    /// Between a run's heading and its statistics.
    probing: bool,
    /// The log has sequence numbers, so its losses need not be guessed from remarks.
    numbered: bool,
    failed_starts: usize,
}

impl Log {
    /// The probes that the log mentions, in order, and an account of their fates.
    pub(super) fn read(
        text: &str,
        format: Option<TimeFormat>,
    ) -> Result<(Vec<Probe>, Account), InputError> {
        let mut log = Self::default();
        for (number, line) in text::lines(text).filter(|(_, line)| text::comment(line).is_none()) {
            log.take(number, line)?;
            check_rows(log.mentions.len().max(log.stamps))?;
        }
        log.finish(format)
    }

    fn take(&mut self, line: usize, text: &str) -> Result<(), InputError> {
        let (stamp, text) = split_stamp(text);
        let said = Line::parse(text);
        // A title's date is no probe's time, but a wrapper's stamp before each run is.
        let is_title = said == Line::Remark { is_sentence: false } && !self.probing;
        let mut own_stamp = None;
        if let Some(stamp) = stamp.filter(|_| !is_title) {
            self.calendar.push(stamp, line)?;
            own_stamp = Some(self.stamps);
            self.stamps += 1;
        }
        match said {
            Line::Reply(reply) => {
                if self.starts_again(reply) {
                    self.end_run();
                }
                self.probing = true;
                self.mention(line, reply.sequence, Some(reply), own_stamp);
                self.first_reply_of_run.get_or_insert((reply, self.furthest));
            }
            // Such a line is written when the wait ends, so its stamp is not the probe's.
            Line::Unanswered(sequence) => self.mention(line, Some(sequence), None, None),
            Line::Remark { is_sentence }
                if self.probing && !self.numbered && (is_sentence || !self.mentions.is_empty()) =>
            {
                self.mention(line, None, None, None)
            }
            Line::Remark { is_sentence: true } if own_stamp.is_some() && !self.probing => {
                self.failed_starts += 1;
                self.mention(line, None, None, own_stamp);
            }
            Line::Heading => {
                self.end_run();
                self.probing = true;
                self.pending_stamp = own_stamp.or(self.pending_stamp);
            }
            // An interim summary, which Linux prints on request, does not end a numbered run.
            Line::Statistics if text.starts_with("---") || !self.numbered => {
                self.end_run();
                self.probing = false;
            }
            Line::Nothing => self.pending_stamp = own_stamp.or(self.pending_stamp),
            Line::Statistics | Line::Remark { .. } => {}
        }
        Ok(())
    }

    /// Whether `reply` opens a new run whose heading was filtered out of the log.
    fn starts_again(&self, reply: Reply) -> bool {
        let Some((first, place)) = self.first_reply_of_run else { return false };
        let could_have_wrapped = self.furthest - place > i64::from(i16::MAX);
        matches!(reply.sequence, Some(0 | 1))
            && reply.sequence == first.sequence
            && reply != first
            && !reply.is_marked_duplicate
            && !could_have_wrapped
    }

    fn end_run(&mut self) {
        self.sequence = None;
        self.first_reply_of_run = None;
    }

    fn mention(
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
        let place = self.furthest + ahead;
        if ahead > 0 {
            (self.furthest, self.sequence) = (place, sequence);
        }
        self.numbered |= sequence.is_some();
        let travelled = reply.map_or(0.0, |reply| reply.round_trip);
        let pending = self.pending_stamp.take().map(|index| (index, 0.0));
        let stamp = stamp.map(|index| (index, travelled)).or(pending);
        self.mentions.push(Mention { line, place, reply, stamp });
    }

    fn finish(mut self, format: Option<TimeFormat>) -> Result<(Vec<Probe>, Account), InputError> {
        let stamps = self.calendar.finish(format, false)?.seconds;
        let mut account = Account { format: "ping output".to_owned(), ..Account::default() };
        let (mut late, mut reported, mut bounds) = (0, 0, 0);
        self.mentions.sort_by_key(|mention| mention.place);
        let mut probes = Vec::new();
        for mentions in self.mentions.chunk_by(|a, b| a.place == b.place) {
            let mut replies = mentions.iter().filter(|mention| mention.reply.is_some());
            let used = replies.next().unwrap_or(&mentions[0]);
            replies.for_each(|repeat| account.skip("repeating a reply", Some(repeat.line)));
            late += usize::from(used.reply.is_some() && mentions[0].reply.is_none());
            reported += usize::from(used.reply.is_none());
            bounds += usize::from(used.reply.is_some_and(|reply| reply.is_bound));
            probes.push(Probe {
                place: used.place,
                round_trip: used.reply.map(|reply| reply.round_trip),
                sent: used.stamp.map(|(index, travelled)| stamps[index] - travelled),
            });
        }
        let missing: i64 = probes.windows(2).map(|pair| pair[1].place - pair[0].place - 1).sum();
        let counts = [
            (probes.len() - reported, "replies"),
            (late, "of them after their time-out"),
            (reported - self.failed_starts.min(reported), "unanswered"),
            (missing as usize, "sequence numbers missing"),
            (self.failed_starts, "failed to start"),
        ];
        let counts = counts.iter().filter(|count| count.0 > 0);
        let counts: Vec<_> = counts.map(|(count, fate)| format!("{count} {fate}")).collect();
        account.facts.push(counts.join(", "));
        if bounds > 0 {
            account.warnings.push(format!(
                "{bounds} replies give only a bound, such as \"<1ms\", and were read as half of it"
            ));
        }
        Ok((probes, account))
    }
}
