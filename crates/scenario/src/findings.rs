//! What reading users' files found out, beyond the profiles themselves.

use std::{collections::BTreeSet, fmt};

use chaoslink_inputs::{ReadSummary, rounded};
use chaoslink_model::Profile;

use crate::error::Problem;

/// About the time units that an estimator needs to notice a change: one cycle of the Rössler system.
const REACTION_TIME: f64 = 6.0;

/// The time units that the transponder needs between two corners of a trace: a third of that.
const MIN_CORNER_SPACING: f64 = 2.0;

/// The words by which the warning of a fast delay is known.
pub(crate) const TOO_FAST: &str = "too fast to follow";

/// How a delay becomes a range, where the delay comes from platforms.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Ranging {
    /// The metres that the wave travels in one time unit.
    pub metres_per_unit: f64,
    /// Each platform's name (`node1`, `node2` and perhaps `target`), and its track thinned to
    /// points of time (in time units), east and north (in metres).
    pub plan: Vec<(String, Vec<[f64; 3]>)>,
}

/// A line on what was read from a data file.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Note {
    /// What was found.
    Fact(String),
    /// Something that needs a look.
    Warning(String),
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fact(fact) => f.write_str(fact),
            Self::Warning(warning) => write!(f, "warning: {warning}"),
        }
    }
}

#[derive(Default)]
pub(crate) struct Findings {
    pub(crate) notes: Vec<Note>,
    /// Each measured delay's source, and how it usually moves.
    paces: Vec<(String, Pace)>,
    /// The time at which the shortest trace ends: the default `duration`.
    pub(crate) end: Option<f64>,
    /// One for each direction whose delay comes from platforms.
    pub(crate) rangings: Vec<Ranging>,
}

impl Findings {
    pub(crate) fn note<'a>(&mut self, source: &str, facts: impl IntoIterator<Item = &'a str>) {
        self.notes.extend(
            facts
                .into_iter()
                .map(|fact| Note::Fact(format!("{source}: {fact}"))),
        );
    }

    pub(crate) fn warn(&mut self, source: &str, warnings: &[String]) {
        self.notes.extend(
            warnings
                .iter()
                .map(|it| Note::Warning(format!("{source}: {it}"))),
        );
    }

    pub(crate) fn summary(&mut self, source: &str, summary: &ReadSummary) {
        self.note(source, summary.to_string().lines());
        self.warn(source, &summary.warnings);
    }

    /// Adds the first warning to a problem, which a misread file may have caused.
    pub(crate) fn explain(&self, problem: Problem) -> Problem {
        match self
            .notes
            .iter()
            .find(|note| matches!(note, Note::Warning(_)))
        {
            Some(warning) => problem.hint(&warning.to_string()),
            None => problem,
        }
    }

    /// Drops the warnings that advise `key`, once that is set.
    pub(crate) fn drop_advice(&mut self, key: &str) {
        let key = format!("`{key}`");
        self.notes
            .retain(|note| !matches!(note, Note::Warning(it) if it.contains(&key)));
    }

    pub(crate) fn ends_at(&mut self, time: f64) {
        self.end = Some(self.end.map_or(time, |end| end.min(time)));
    }

    /// Notes the range of a delay, and its usual slope.
    pub(crate) fn delays(&mut self, source: &str, delay: &Profile) {
        let [low, high] = delay.range().map(rounded);
        self.note(
            source,
            [&*format!("one-way delay: {low} to {high} time units")],
        );
        self.paces
            .extend(Pace::of(delay, source != "tracks").map(|pace| (source.to_owned(), pace)));
    }

    /// The notes, each once, though both directions usually read the same file.
    pub(crate) fn into_notes(mut self) -> Vec<Note> {
        let mut seen = BTreeSet::new();
        self.notes.retain(|note| seen.insert(note.clone()));
        self.notes
    }

    /// Warns of each measured delay that the estimator cannot follow. Returns whether there is one.
    pub(crate) fn warn_if_too_fast(
        &mut self,
        tolerance: f64,
        is_transponder: bool,
        is_auto: bool,
    ) -> bool {
        let before = self.notes.len();
        for (
            source,
            Pace {
                slope,
                bend,
                interval,
                is_trace,
            },
        ) in std::mem::take(&mut self.paces)
        {
            let remedy = match is_transponder {
                _ if slope * REACTION_TIME <= tolerance => continue,
                // It follows any steady slope, however finely that is sampled.
                true if interval >= MIN_CORNER_SPACING || bend * REACTION_TIME <= tolerance => {
                    continue;
                }
                true if is_auto => "",
                true => "write time_unit = \"auto\" and step = \"auto\", or ",
                false if is_auto => "use node.estimator = \"transponder\", or ",
                false => "use node.estimator = \"transponder\" with time_unit = \"auto\", or ",
            };
            let smooth = if is_trace {
                ", or `smooth` the trace"
            } else {
                ""
            };
            let warning = format!(
                "the delay usually moves by {slope:.1e} per time unit, {TOO_FAST} within \
                 the `tolerance` of {tolerance}; for lock, {remedy}raise that{smooth}"
            );
            self.warn(&source, &[warning]);
        }
        self.notes.len() > before
    }

    /// The notes of the settings and the `later` ones of events, and the ranging if there is any.
    pub(crate) fn finish(mut self, later: Vec<Note>) -> (Vec<Note>, Option<Ranging>) {
        let ranging = match &self.rangings[..] {
            [] => None,
            [one, two] if one.metres_per_unit == two.metres_per_unit => Some(one.clone()),
            _ => {
                let why = "no ranges are given, as they need tracks and one `wave_speed` both ways";
                self.warn("tracks", &[why.to_owned()]);
                None
            }
        };
        self.notes.extend(later);
        (self.into_notes(), ranging)
    }
}

/// The medians over the legs of a table.
struct Pace {
    slope: f64,
    /// The change of slope from one leg to the next.
    bend: f64,
    is_trace: bool,
    interval: f64,
}

impl Pace {
    fn of(profile: &Profile, is_trace: bool) -> Option<Self> {
        let Profile::Table(table) = profile else {
            return None;
        };
        /// The bend is judged from about this many places.
        const BENDS: usize = 1000;
        let median = |mut values: Vec<f64>| {
            let middle = values.len().checked_sub(1)? / 2;
            Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
        };
        let slope = |leg: &[[f64; 2]]| (leg[1][1] - leg[0][1]) / (leg[1][0] - leg[0][0]);
        let legs = || table.points.windows(2);
        let corners = table
            .points
            .windows(3)
            .step_by(table.points.len() / BENDS + 1);
        let bends = corners.map(|legs| (slope(&legs[1..]) - slope(legs)).abs());
        Some(Self {
            slope: median(legs().map(|leg| slope(leg).abs()).collect())?,
            bend: median(bends.collect()).unwrap_or(0.0),
            interval: median(legs().map(|leg| leg[1][0] - leg[0][0]).collect())?,
            is_trace,
        })
    }
}
