//! Profiles that come from users' files.

mod auto;
mod keys;
pub(crate) mod trace;
pub(crate) mod tracks;

use std::{collections::BTreeSet, path::Path};

pub(crate) use auto::pick_clock;
use chaoslink_inputs::{Account, rounded};
use chaoslink_node::NodeSettings;
use chaoslink_proto::Profile;

/// The longest delay, in time units, at which Rössler nodes are known to synchronize.
const LONGEST_SYNCHRONIZING_DELAY: f64 = 0.8;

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
    /// Warnings that hold if the nodes are Rössler oscillators.
    too_long: Vec<String>,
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

    /// Notes the range of a delay, and whether the nodes can follow it.
    fn delays(&mut self, source: &str, delay: &Profile) {
        let [low, high] = delay.range().map(rounded);
        self.note(source, [&*format!("one-way delay: {low} to {high} time units")]);
        let share = share_above(delay, LONGEST_SYNCHRONIZING_DELAY);
        if share > 0.0 {
            let percent = match 100.0 * share {
                ..0.1 => "under 0.1".to_owned(),
                percent => format!("{percent:.1}"),
            };
            self.too_long.push(format!(
                "warning: {source}: for {percent}% of the time the delay is beyond \
                 {LONGEST_SYNCHRONIZING_DELAY} time units, where Rössler nodes may lose lock; \
                 a longer `time_unit` brings it within range"
            ));
        }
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
        nodes: &[NodeSettings; 2],
    ) -> (Vec<String>, Option<Ranging>) {
        if nodes.iter().all(|node| node.oscillator.kind == "rossler") {
            self.notes.append(&mut self.too_long);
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

/// The share of its time that a profile spends above `limit`.
fn share_above(profile: &Profile, limit: f64) -> f64 {
    let points = match profile {
        Profile::Table(table) if table.points.len() > 1 => &table.points,
        _ => return f64::from(profile.range()[1] > limit),
    };
    let time_above = |leg: &[[f64; 2]]| {
        let (low, high) = (leg[0][1].min(leg[1][1]), leg[0][1].max(leg[1][1]));
        let share = if high <= limit { 0.0 } else { ((high - limit) / (high - low)).min(1.0) };
        share * (leg[1][0] - leg[0][0])
    };
    points.windows(2).map(time_above).sum::<f64>() / points[points.len() - 1][0]
}

/// A data file's name, which stands for it in notes.
fn file_name(path: &str) -> String {
    Path::new(path).file_name().unwrap_or_default().to_string_lossy().into_owned()
}
