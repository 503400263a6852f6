//! What reading users' files found out, beyond the profiles themselves.

use std::{collections::BTreeSet, fmt};

use chaoslink_inputs::{ReadSummary, rounded};
use chaoslink_model::Profile;

/// About the time units that an estimator needs to notice a change: one cycle of the Rössler system.
const REACTION_TIME: f64 = 6.0;

/// The time units that the transponder needs between two corners of a trace: a third of that.
const MIN_CORNER_SPACING: f64 = 2.0;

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
        self.notes.extend(facts.into_iter().map(|fact| Note::Fact(format!("{source}: {fact}"))));
    }

    pub(crate) fn warn(&mut self, source: &str, warnings: &[String]) {
        self.notes.extend(warnings.iter().map(|it| Note::Warning(format!("{source}: {it}"))));
    }

    pub(crate) fn summary(&mut self, source: &str, summary: &ReadSummary) {
        self.note(source, summary.to_string().lines());
        self.warn(source, &summary.warnings);
    }

    pub(crate) fn ends_at(&mut self, time: f64) {
        self.end = Some(self.end.map_or(time, |end| end.min(time)));
    }

    /// Notes the range of a delay, and its usual slope.
    pub(crate) fn delays(&mut self, source: &str, delay: &Profile) {
        let [low, high] = delay.range().map(rounded);
        self.note(source, [&*format!("one-way delay: {low} to {high} time units")]);
        self.paces.extend(Pace::of(delay).map(|pace| (source.to_owned(), pace)));
    }

    /// The notes, each once, though both directions usually read the same file.
    pub(crate) fn into_notes(mut self) -> Vec<Note> {
        let mut seen = BTreeSet::new();
        self.notes.retain(|note| seen.insert(note.clone()));
        self.notes
    }

    /// Warns of each measured delay that the estimator cannot follow. Returns whether there is one.
    pub(crate) fn warn_if_too_fast(&mut self, tolerance: f64, is_transponder: bool) -> bool {
        let before = self.notes.len();
        for (source, Pace { slope, interval }) in std::mem::take(&mut self.paces) {
            let remedy = match is_transponder {
                _ if slope * REACTION_TIME <= tolerance => continue,
                true if interval >= MIN_CORNER_SPACING => continue,
                true => "write time_unit = \"auto\" and step = \"auto\"",
                false => "use node.estimator = \"transponder\" with time_unit = \"auto\"",
            };
            let warning = format!(
                "the delay usually moves by {slope:.1e} per time unit, too fast to follow within \
                 the `tolerance` of {tolerance}; for lock, {remedy}, raise that, or `smooth` a trace"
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
    interval: f64,
}

impl Pace {
    fn of(profile: &Profile) -> Option<Self> {
        let Profile::Table(table) = profile else { return None };
        let median = |of: fn(&[[f64; 2]]) -> f64| {
            let mut values: Vec<_> = table.points.windows(2).map(of).collect();
            let middle = values.len().checked_sub(1)? / 2;
            Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
        };
        Some(Self {
            slope: median(|leg| ((leg[1][1] - leg[0][1]) / (leg[1][0] - leg[0][0])).abs())?,
            interval: median(|leg| leg[1][0] - leg[0][0])?,
        })
    }
}
