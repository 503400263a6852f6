//! The memory of the impulse responses that the channel applies at once.
//!
//! Each change of a response has a filter of its own, until it has faded out or been replaced.

use chaoslink_channel::{
    DelayProfile, DirectionSettings, ImpulseResponse, MultipathChange, MultipathKey,
};
use chaoslink_model::{NodeId, Tick};

use crate::{Applied, Note};

/// A run that needs more may not fit into a container or a small machine. One response of the
/// greatest length stays below it.
const WARNING_BYTES: u64 = 1_000_000_000;

/// The filters that the channel has after the events so far.
#[derive(Clone, Debug, Default)]
pub(super) struct ResponseLoad {
    filters: Vec<Filter>,
    pub(super) peak: ResponsePeak,
}

#[derive(Clone, Copy, Debug)]
struct Filter {
    to: NodeId,
    taps: u64,
    /// The tick from which it is gone.
    end: Tick,
}

/// The most that the filters of both directions have had at one time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ResponsePeak {
    taps: u64,
    filters: u64,
}

impl ResponseLoad {
    pub(super) fn of(directions: &[DirectionSettings; 2]) -> Self {
        let mut load = Self::default();
        for direction in directions {
            for change in &direction.multipath {
                load.change(direction.to, change);
            }
        }
        load
    }

    pub(super) fn add(&mut self, applied: &Applied) {
        for (to, change) in &applied.multipath {
            self.change(*to, change);
        }
    }

    fn change(&mut self, to: NodeId, (key, change): &MultipathChange) {
        if *key != MultipathKey::ImpulseResponse {
            return;
        }
        if change.end.is_none() {
            for filter in self.filters.iter_mut().filter(|filter| filter.to == to) {
                filter.end = filter.end.min(change.start + change.ramp);
            }
        }
        self.filters.retain(|filter| filter.end > change.start);
        if let DelayProfile::Sampled(response) = &*change.profile {
            self.filters.push(Filter {
                to,
                taps: response.length() as u64,
                end: change.end.map_or(Tick::MAX, |end| end + change.ramp),
            });
        }
        let taps = self.filters.iter().map(|filter| filter.taps).sum();
        self.peak.taps = self.peak.taps.max(taps);
        self.peak.filters = self.peak.filters.max(self.filters.len() as u64);
    }
}

impl ResponsePeak {
    /// The warning, if it is due on a channel that carries delays of up to so many steps.
    pub(super) fn warning(self, max_delay_steps: u64) -> Option<Note> {
        let Self { taps, filters } = self;
        let bytes = ImpulseResponse::memory(filters, taps, max_delay_steps);
        (bytes > WARNING_BYTES).then_some(Note::OverlappingResponses { filters, bytes })
    }
}
