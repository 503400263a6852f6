//! Profiles that come from users' files.

mod auto;
mod keys;
pub(crate) mod trace;
pub(crate) mod tracks;

use std::{collections::BTreeSet, path::Path};

pub(crate) use auto::pick_clock;
use chaoslink_inputs::{Account, rounded};
use chaoslink_model::Profile;

/// About the time units that an estimator needs to notice a change: one cycle of the Rössler system.
const REACTION_TIME: f64 = 6.0;

/// How a delay becomes a range, where the delay comes from platforms.
#[derive(Clone, Debug, PartialEq)]
pub struct Ranging {
    /// The metres that the wave travels in one time unit.
    pub metres_per_unit: f64,
    /// Each platform's name (`node1`, `node2` and perhaps `target`), and its track thinned to
    /// points of time (in time units), east and north (in metres).
    pub plan: Vec<(String, Vec<[f64; 3]>)>,
}

/// All that the `delay` key says about the signal's way.
pub(crate) struct Route {
    pub(crate) delay: Profile,
    /// 1 where no signal gets through, else 0.
    pub(crate) gaps: Profile,
    pub(crate) spreading_loss: Profile,
}

impl Route {
    pub(crate) fn plain(delay: Profile) -> Self {
        Self { delay, gaps: Profile::Constant(0.0), spreading_loss: Profile::Constant(0.0) }
    }
}

/// What reading files found out, beyond the profiles themselves.
#[derive(Default)]
pub(crate) struct Findings {
    notes: Vec<String>,
    /// Each measured delay's source, and how far it usually moves in a time unit.
    paces: Vec<(String, f64)>,
    /// The time at which the shortest trace ends: the default `duration`.
    pub(crate) end: Option<f64>,
    /// One for each direction whose delay comes from platforms.
    rangings: Vec<Ranging>,
}

impl Findings {
    pub(crate) fn new(notes: Vec<String>) -> Self {
        Self { notes, ..Self::default() }
    }

    fn note<'a>(&mut self, source: &str, facts: impl IntoIterator<Item = &'a str>) {
        self.notes.extend(facts.into_iter().map(|fact| format!("{source}: {fact}")));
    }

    fn warn(&mut self, source: &str, warnings: &[String]) {
        self.notes.extend(warnings.iter().map(|warning| format!("warning: {source}: {warning}")));
    }

    fn account(&mut self, source: &str, account: &Account) {
        self.note(source, account.to_string().lines());
        self.warn(source, &account.warnings);
    }

    fn ends_at(&mut self, time: f64) {
        self.end = Some(self.end.map_or(time, |end| end.min(time)));
    }

    /// Notes the range of a delay, and its pace.
    fn delays(&mut self, source: &str, delay: &Profile) {
        let [low, high] = delay.range().map(rounded);
        self.note(source, [&*format!("one-way delay: {low} to {high} time units")]);
        self.paces.extend(median_slope(delay).map(|slope| (source.to_owned(), slope)));
    }

    /// The notes, each once, though both directions usually read the same file.
    pub(crate) fn into_notes(mut self) -> Vec<String> {
        let mut seen = BTreeSet::new();
        self.notes.retain(|note| seen.insert(note.clone()));
        self.notes
    }

    /// The notes of the settings and the `later` ones of events, and the ranging if there is any.
    pub(crate) fn conclude(
        mut self,
        later: Vec<String>,
        tolerance: f64,
    ) -> (Vec<String>, Option<Ranging>) {
        for (source, slope) in std::mem::take(&mut self.paces) {
            if slope * REACTION_TIME > tolerance {
                let warning = format!(
                    "the delay usually moves by {slope:.1e} per time unit, too fast to follow within \
                     the `tolerance` of {tolerance}; for lock, raise that or `smooth` a trace"
                );
                self.warn(&source, &[warning]);
            }
        }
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

fn median_slope(profile: &Profile) -> Option<f64> {
    let Profile::Table(table) = profile else { return None };
    let slope = |leg: &[[f64; 2]]| ((leg[1][1] - leg[0][1]) / (leg[1][0] - leg[0][0])).abs();
    let mut slopes: Vec<_> = table.points.windows(2).map(slope).collect();
    let middle = slopes.len().checked_sub(1)? / 2;
    Some(*slopes.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// A data file's name, which stands for it in notes.
fn file_name(path: &str) -> String {
    Path::new(path).file_name().unwrap_or_default().to_string_lossy().into_owned()
}
