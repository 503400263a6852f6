//! What the plots need of a run, gathered row by row in bounded memory.

use std::{collections::VecDeque, iter, mem};

use chaoslink_model::{Clock, EchoPath, TimeUnits};
use chaoslink_record::Row;
use chaoslink_simulation::{FrameResult, PathList, RunEvent};
use serde::{Deserialize, Serialize};

use crate::{
    bucket::Bucket,
    pyramid::{KnownBuckets, Position, Pyramid, Slice},
    traffic::TrafficChart,
    waveforms::{Outputs, Waveforms},
};

/// The latest events that are kept for marking.
const MAX_EVENTS: usize = 500;

/// An event's description is cut after this many characters.
const MAX_DESCRIPTION_CHARS: usize = 200;

#[derive(Default)]
pub(crate) struct Chart {
    /// The error beyond which a lock is shown as wrong.
    tolerance: TimeUnits,
    pyramid: Pyramid,
    pub(crate) waveforms: Waveforms,
    /// Each node's latest list of paths.
    paths: [Option<Paths>; 2],
    /// The delay and the gain of each reflection, by direction.
    reflections: [Vec<[f64; 2]>; 2],
    /// Each direction's delay as it is set, and the standard deviation of its jitter.
    delays: [[TimeUnits; 2]; 2],
    events: VecDeque<EventMarker>,
    pub(crate) traffic: TrafficChart,
}

/// The paths that a node had found at one time, and those that there were.
#[derive(Clone, Debug, Serialize)]
struct Paths {
    time: f64,
    found: Vec<EchoPath>,
    truth: Vec<EchoPath>,
}

#[derive(Clone, Debug, Serialize)]
struct EventMarker {
    /// Counted from 1.
    number: u64,
    time: f64,
    description: String,
}

/// What a page wants to see, and what it has already.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(crate) struct ViewQuery {
    /// The first time to show.
    since: f64,
    /// The time units to show up to the present, in place of `since`.
    span: Option<f64>,
    /// The level of the pyramid from which the page has buckets.
    level: Option<usize>,
    /// The index of the first bucket that it has.
    from: u64,
    /// The index after the last complete bucket that it has.
    to: u64,
    /// The number of the last event that it has.
    event: u64,
}

/// A copy of part of a [`Chart`], for the page.
#[derive(Debug, Serialize)]
pub(crate) struct View {
    #[serde(flatten)]
    slice: Slice,
    waveform: VecDeque<Outputs>,
    paths: [Option<Paths>; 2],
    reflections: [Vec<[f64; 2]>; 2],
    delays: [[TimeUnits; 2]; 2],
    events: Vec<EventMarker>,
}

impl View {
    /// JSON lines: the view without its buckets, then each bucket.
    ///
    /// They are written as the client takes them, since the text is five times the size.
    pub(crate) fn into_lines(mut self) -> impl Iterator<Item = serde_json::Result<String>> {
        let buckets = mem::take(&mut self.slice.buckets).into_iter();
        let buckets = buckets.map(|bucket| serde_json::to_string(&bucket));
        iter::once(serde_json::to_string(&self))
            .chain(buckets)
            .map(|line| Ok(line? + "\n"))
    }
}

impl Chart {
    pub(crate) fn new(tolerance: TimeUnits) -> Self {
        Self {
            tolerance,
            ..Self::default()
        }
    }

    pub(crate) fn observe(&mut self, frame: &FrameResult, clock: Clock) {
        for list in &frame.paths {
            self.add_paths(list);
        }
        self.reflections.clone_from(&frame.reflections);
        self.delays = frame
            .conditions
            .map(|towards| [towards.delay, towards.jitter]);
        self.add_series(frame, clock);
    }

    /// Takes a frame's rows, waveforms and events.
    pub(crate) fn add_series(&mut self, frame: &FrameResult, clock: Clock) {
        for row in &frame.rows {
            self.add_row(row);
        }
        self.waveforms.extend(&frame.waveform);
        for (tick, event) in &frame.events {
            if let RunEvent::Change { description, .. } = event {
                self.add_event(clock.time(*tick).0, description);
            }
        }
    }

    pub(crate) fn add_row(&mut self, row: &Row) {
        self.pyramid.push(Bucket::of(row, self.tolerance));
    }

    pub(crate) fn add_paths(&mut self, PathList { found, truth }: &PathList) {
        let paths = Paths {
            time: found.time.0,
            found: found.paths.clone(),
            truth: truth.clone(),
        };
        self.paths[found.node.index()] = Some(paths);
    }

    pub(crate) fn add_event(&mut self, time: f64, description: &str) {
        let number = self.events.back().map_or(1, |last| last.number + 1);
        let description = match description.char_indices().nth(MAX_DESCRIPTION_CHARS) {
            Some((end, _)) => format!("{}…", &description[..end]),
            None => description.to_owned(),
        };
        if self.events.len() == MAX_EVENTS {
            self.events.pop_front();
        }
        self.events.push_back(EventMarker {
            number,
            time,
            description,
        });
    }

    pub(crate) fn view(&self, wanted: &ViewQuery) -> View {
        let known = wanted.level.map(|level| KnownBuckets {
            start: Position {
                level,
                index: wanted.from,
            },
            end: wanted.to,
        });
        let since = wanted
            .span
            .map_or(wanted.since, |span| self.pyramid.end() - span);
        let new_events = self
            .events
            .iter()
            .filter(|event| event.number > wanted.event);
        View {
            slice: self.pyramid.slice(since, known),
            waveform: self.waveforms.latest.clone(),
            paths: self.paths.clone(),
            reflections: self.reflections.clone(),
            delays: self.delays,
            events: new_events.cloned().collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_latest_events_are_kept_and_each_is_cut_between_characters() {
        let mut chart = Chart::default();
        (0..600).for_each(|time| chart.add_event(time.into(), &"é".repeat(999)));
        let events = |event| {
            chart
                .view(&ViewQuery {
                    event,
                    ..ViewQuery::default()
                })
                .events
        };
        assert_eq!((events(0).len(), events(0)[0].number), (MAX_EVENTS, 101));
        assert_eq!(events(598).len(), 2);
        assert_eq!(
            events(0)[0].description.chars().count(),
            MAX_DESCRIPTION_CHARS + 1
        );
    }
}
