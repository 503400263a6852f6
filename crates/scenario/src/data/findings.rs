//! What reading users' files found out, beyond the profiles themselves.

use chaoslink_inputs::{ReadSummary, rounded};
use chaoslink_model::{Profile, TimeUnits};

use crate::{Note, Ranging, error::Problem};

/// Records keep a reader's warnings as text, so this is how the one about losses is known.
const LOSS_ADVICE: &str = "`channel.loss`";

#[derive(Default)]
pub(crate) struct Findings {
    pub(crate) notes: Vec<Note>,
    /// Each delay that came from a file or from platforms.
    pub(crate) measured_delays: Vec<MeasuredDelay>,
    /// The time at which the shortest trace ends, which is the default `duration`.
    pub(crate) end: Option<TimeUnits>,
    /// One for each direction whose delay comes from platforms.
    pub(crate) rangings: Vec<Ranging>,
}

/// A direction's delay, and where it came from.
#[derive(Clone, Debug)]
pub(crate) struct MeasuredDelay {
    /// The file's name, or `tracks`.
    pub(crate) source: String,
    pub(crate) profile: Profile,
    /// Whether it is a trace, which can be smoothed.
    pub(crate) is_trace: bool,
}

impl Findings {
    pub(crate) fn note(&mut self, source: &str, fact: &str) {
        self.notes.push(Note::Read {
            source: source.to_owned(),
            fact: fact.to_owned(),
        });
    }

    pub(crate) fn warn(&mut self, source: &str, warning: &str) {
        let source = source.to_owned();
        let warning = warning.to_owned();
        self.notes.push(if warning.contains(LOSS_ADVICE) {
            Note::UnplayedLosses { source, warning }
        } else {
            Note::Doubtful { source, warning }
        });
    }

    /// Takes all that a reader has to say of one file.
    pub(crate) fn report(&mut self, source: &str, facts: &[impl AsRef<str>], warnings: &[String]) {
        for fact in facts {
            self.note(source, fact.as_ref());
        }
        for warning in warnings {
            self.warn(source, warning);
        }
    }

    pub(crate) fn summary(&mut self, source: &str, summary: &ReadSummary) {
        let text = summary.to_string();
        self.report(source, &text.lines().collect::<Vec<_>>(), &summary.warnings);
    }

    /// Adds the first warning to a problem, which a misread file may have caused.
    pub(crate) fn explain(&self, problem: Problem) -> Problem {
        match self.notes.iter().find(|note| note.is_warning()) {
            Some(warning) => problem.hint(&warning.to_string()),
            None => problem,
        }
    }

    pub(crate) fn ends_at(&mut self, time: TimeUnits) {
        self.end = Some(self.end.map_or(time, |end| end.min(time)));
    }

    pub(crate) fn add_delay(&mut self, delay: MeasuredDelay) {
        let [low, high] = delay.profile.range().ends().map(rounded);
        self.note(
            &delay.source,
            &format!("one-way delay: {low} to {high} time units"),
        );
        self.measured_delays.push(delay);
    }

    /// How delays become ranges, if both directions agree on that. Otherwise it warns.
    pub(crate) fn ranging(&mut self) -> Option<Ranging> {
        match &self.rangings[..] {
            [] => None,
            [one, two] if one.metres_per_unit == two.metres_per_unit => Some(one.clone()),
            _ => {
                let why = "no ranges are given, as they need tracks and one `wave_speed` both ways";
                self.warn("tracks", why);
                None
            }
        }
    }
}
