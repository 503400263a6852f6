//! The length of the signal's path between moving platforms.

use super::geodesy::{distance, tangent_plane};
use super::{Coordinates, PositionFix, Track};
use crate::clock::since;
use crate::date;
use crate::error::{Result, ask_for, refuse};
use crate::file::check_rows;
use crate::series::{extent, interpolate};
use crate::summary::rounded;

/// The path is sampled until straight lines between samples miss it by less than this many metres.
const LENGTH_TOLERANCE: f64 = 1e-3;
/// On a long path, they may miss by this share of its length instead.
const RELATIVE_TOLERANCE: f64 = 1e-7;
/// The legs change by less than this share between samples, for the amplitude's sake.
const MAX_LEG_CHANGE: f64 = 0.02;
/// A leg between two fixes is halved at most this many times.
const MAX_HALVINGS: u32 = 14;
/// The most points for each track in a plan view.
const PLAN_POINTS: usize = 500;

/// The platforms of a link.
#[derive(Debug, Clone, Copy)]
pub struct Platforms<'a> {
    /// The tracks of nodes 1 and 2.
    pub nodes: [&'a Track; 2],
    /// What the signal bounces off, if it does not go straight from node to node.
    pub target: Option<&'a Track>,
    /// Whether heights are ignored.
    pub horizontal: bool,
}

/// The signal's path over the time that all tracks cover.
#[derive(Debug, Clone, PartialEq)]
pub struct LineOfSight {
    /// Seconds, strictly increasing from 0. There is only one if no platform moves.
    pub times: Vec<f64>,
    /// The path's length in metres at each time.
    pub lengths: Vec<f64>,
    /// Each platform's name, and its track from above as points of time, east and north (or x and
    /// y). Geographic tracks have their origin where node 1 starts.
    pub plan: Vec<(&'static str, Vec<[f64; 3]>)>,
    /// The common span and the range of distances, for people.
    pub facts: Vec<String>,
    /// Assumptions that would change the result if they were wrong.
    pub warnings: Vec<String>,
    /// The geometric mean of the path's legs at each time.
    legs: Vec<f64>,
}

impl LineOfSight {
    /// The least and the greatest length.
    pub fn range(&self) -> [f64; 2] {
        extent(&self.lengths)
    }

    /// The length at `time`, on the straight line between its samples.
    pub fn length_at(&self, time: f64) -> f64 {
        let next = self
            .times
            .partition_point(|&sampled| sampled < time)
            .min(self.times.len() - 1);
        let [from, to] = [next.saturating_sub(1), next].map(|n| (self.times[n], [self.lengths[n]]));
        interpolate(&[from, to], time)[0]
    }

    /// The amplitude at each time, if each leg of the path weakens it by (reference / leg)^exponent.
    ///
    /// The reference is by default the closest approach. Nearer than it, the amplitude stays 1.
    pub fn spreading(&self, exponent: f64, reference: Option<f64>) -> Vec<f64> {
        let [closest, _] = extent(&self.legs);
        let reference = reference.unwrap_or(closest);
        let has_target = self.plan.len() > 2;
        let exponent = if has_target { 2.0 * exponent } else { exponent };
        self.legs
            .iter()
            .map(|&leg| spread(leg, reference, exponent))
            .collect()
    }
}

/// The share of the amplitude that is left after `length`. Within `reference`, all of it is.
pub fn spread(length: f64, reference: f64, exponent: f64) -> f64 {
    if length <= reference {
        1.0
    } else {
        libm::pow(reference / length, exponent)
    }
}

impl Platforms<'_> {
    fn named(&self) -> impl Iterator<Item = (&'static str, &Track)> {
        ["node1", "node2", "target"]
            .into_iter()
            .zip(self.nodes.into_iter().chain(self.target))
    }

    /// Aligns the tracks on their common span and measures the path along it.
    ///
    /// Beside tracks with dates, one without them counts its seconds from their common start.
    pub fn link(&self) -> Result<LineOfSight> {
        let frame = self.nodes[0].frame;
        if let Some((name, _)) = self.named().find(|(_, track)| track.frame != frame) {
            let cause = format!(
                "of node1 and {name}, one has latitude and longitude and the other x and y"
            );
            return refuse(cause, "give every platform the same kind of position");
        }
        let (start, span) = self.common_span()?;
        let tracks = self.align(start, self.horizontal);
        let samples = tracks.sample(span)?;
        let mut link = LineOfSight {
            times: samples.iter().map(|sample| sample.time).collect(),
            lengths: samples.iter().map(|sample| sample.length).collect(),
            legs: samples.iter().map(|sample| sample.leg).collect(),
            plan: self
                .named()
                .map(|(name, _)| name)
                .zip(tracks.plan(frame, span))
                .collect(),
            facts: Vec::new(),
            warnings: self.warnings(),
        };
        if span > 0.0 {
            let mut fact = format!("common span: {} s", rounded(span));
            if self.any(Track::is_dated) {
                fact += &format!(" from {}", date::display(start));
            }
            link.facts.push(fact);
        }
        link.facts.push(format!("path: {}", describe(&samples)));
        if !self.horizontal && self.any(|track| track.has_height) {
            let level = self.align(start, true).sample(span)?;
            link.facts
                .push(format!("path without heights: {}", describe(&level)));
        }
        Ok(link)
    }

    fn any(&self, holds: impl Fn(&Track) -> bool) -> bool {
        self.named().any(|(_, track)| holds(track))
    }

    /// The time on `track`'s own clock that stands for the common `start`.
    fn origin(&self, track: &Track, start: f64) -> f64 {
        if self.any(Track::is_dated) && !track.is_dated() {
            0.0
        } else {
            start
        }
    }

    /// When the time that all tracks cover begins, and how many seconds it lasts.
    fn common_span(&self) -> Result<(f64, f64)> {
        let moving = || self.named().filter(|(_, track)| track.moves());
        let leading = moving().filter(|(_, track)| track.is_dated() == self.any(Track::is_dated));
        let Some(start) = leading.map(|(_, track)| track.start()).reduce(f64::max) else {
            return Ok((0.0, 0.0));
        };
        let span = moving()
            .map(|(_, track)| since(self.origin(track, start), track.end()))
            .fold(f64::INFINITY, f64::min);
        if span > 0.0
            && span.is_finite()
            && moving().all(|(_, track)| track.start() <= self.origin(track, start))
        {
            return Ok((start, span));
        }
        let covers = |(name, track): (&str, &Track)| {
            let [from, to] = [track.start(), track.end()].map(|time| {
                if track.is_dated() {
                    date::display(time)
                } else {
                    format!("{time} s")
                }
            });
            format!("{name} runs from {from} to {to}")
        };
        let cause = format!(
            "the tracks share no time: {}",
            moving().map(covers).collect::<Vec<_>>().join(", ")
        );
        ask_for("offset", "on a track to shift its clock", cause)
    }

    /// The tracks with their times counted from `start`. If `level`, they are at height 0.
    fn align(&self, start: f64, level: bool) -> AlignedTracks {
        let aligned = |track: &Track| {
            let origin = self.origin(track, start);
            let align = |(time, place)| (since(origin, time), place);
            track.in_space(level).into_iter().map(align).collect()
        };
        AlignedTracks {
            nodes: self.nodes.map(aligned),
            target: self.target.map(aligned),
        }
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let is_raised = |track: &Track| track.fixes.iter().any(|&(_, [.., height])| height != 0.0);
        let others_have_height = !self.horizontal && self.any(is_raised);
        let others_have_zone = self.any(|track| track.is_dated() && !track.unzoned);
        for (name, track) in self.named() {
            if others_have_height && !track.has_height && track.frame == Coordinates::Geographic {
                warnings.push(format!("{name} has no heights and was put at 0 m; `horizontal = true` ignores all heights"));
            }
            if others_have_zone && track.is_dated() && track.unzoned {
                warnings.push(format!(
                    "the times of {name} name no zone and were taken as UTC; `offset` shifts them"
                ));
            }
        }
        warnings
    }
}

/// Aligned tracks in Cartesian metres.
struct AlignedTracks {
    nodes: [Vec<PositionFix>; 2],
    target: Option<Vec<PositionFix>>,
}

/// The signal's path at one time.
#[derive(Clone, Copy)]
struct LengthSample {
    time: f64,
    /// The whole path's length, in metres.
    length: f64,
    /// The geometric mean of its legs, in metres.
    leg: f64,
}

impl AlignedTracks {
    fn at(&self, time: f64) -> LengthSample {
        let [first, second] = [0, 1].map(|node| interpolate(&self.nodes[node], time));
        let (length, leg) = match &self.target {
            None => (distance(first, second), distance(first, second)),
            Some(target) => {
                let target = interpolate(target, time);
                let out = distance(first, target);
                let back = distance(target, second);
                (out + back, (out * back).sqrt())
            }
        };
        LengthSample { time, length, leg }
    }

    /// Samples the path at every fix, and between them as often as the tolerances need.
    fn sample(&self, span: f64) -> Result<Vec<LengthSample>> {
        let fixes = self.nodes.iter().chain(&self.target).flatten();
        let times = fixes.map(|&(time, _)| time).chain([span]);
        let mut turns: Vec<f64> = times.filter(|&time| 0.0 < time && time <= span).collect();
        turns.sort_by(f64::total_cmp);
        turns.dedup();
        let mut samples = vec![self.at(0.0)];
        for time in turns {
            let from = samples[samples.len() - 1];
            self.refine(from, self.at(time), MAX_HALVINGS, &mut samples);
            check_rows(samples.len())?;
        }
        Ok(samples)
    }

    /// Appends the samples after `from` up to `to`. Between two fixes the length is convex, so
    /// the miss at the middle bounds the miss everywhere.
    fn refine(
        &self,
        from: LengthSample,
        to: LengthSample,
        halvings: u32,
        samples: &mut Vec<LengthSample>,
    ) {
        let middle = self.at(from.time.midpoint(to.time));
        let miss = from.length.midpoint(to.length) - middle.length;
        let is_straight = 2.0 * miss <= LENGTH_TOLERANCE.max(RELATIVE_TOLERANCE * middle.length)
            && (to.leg - from.leg).abs() <= LENGTH_TOLERANCE.max(MAX_LEG_CHANGE * middle.leg);
        if is_straight || halvings == 0 || middle.time <= from.time || middle.time >= to.time {
            samples.push(to);
        } else {
            self.refine(from, middle, halvings - 1, samples);
            self.refine(middle, to, halvings - 1, samples);
        }
    }

    /// Each track from above, as points of time, east and north.
    fn plan(&self, frame: Coordinates, span: f64) -> Vec<Vec<[f64; 3]>> {
        let project = tangent_plane(interpolate(&self.nodes[0], 0.0));
        let outline = |fixes: &Vec<PositionFix>| {
            let mut inside: Vec<f64> = fixes.iter().map(|&(time, _)| time).collect();
            inside.retain(|&time| 0.0 < time && time < span);
            let stride = inside.len().div_ceil(PLAN_POINTS - 2).max(1);
            let thinned = inside.into_iter().step_by(stride);
            let point = |time: f64| {
                let place = interpolate(fixes, time);
                let [east, north] = if frame == Coordinates::Geographic {
                    project(place)
                } else {
                    [place[0], place[1]]
                };
                [time, east, north]
            };
            let end = (span > 0.0).then_some(span);
            let times = [0.0].into_iter().chain(thinned).chain(end);
            times.map(point).collect()
        };
        self.nodes.iter().chain(&self.target).map(outline).collect()
    }
}

/// The range of the path's length, and its mean over time.
fn describe(samples: &[LengthSample]) -> String {
    let [low, high] = extent(samples.iter().map(|sample| &sample.length));
    let area: f64 = samples
        .windows(2)
        .map(|pair| (pair[1].time - pair[0].time) * pair[0].length.midpoint(pair[1].length))
        .sum();
    match samples {
        [_, .., last] => format!("{low:.1} to {high:.1} m, mean {:.1} m", area / last.time),
        _ => format!("{low:.1} m"),
    }
}
