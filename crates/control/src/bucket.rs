//! Consecutive rows, thinned to what one column of a plot can show.

use std::array;

use chaoslink_model::{Lock, TimeUnits};
use chaoslink_record::{NodeRow, Row};
use serde::{Serialize, Serializer};

/// The bit of a node that is locked and wrong, after those of the lock states.
const WRONG_BIT: usize = Lock::ALL.len();

/// The extremes of each curve over some rows, so that no spike is lost.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Bucket {
    /// The times of the first row and the last. The page reads them as a pair.
    pub(crate) time: [f64; 2],
    /// The number of rows.
    pub(crate) rows: u64,
    sync_error: Errors,
    nodes: [NodeBucket; 2],
    #[serde(skip_serializing_if = "Option::is_none")]
    clock: Option<ClockBucket>,
}

/// Node 2's clock against node 1's. What node 2 does not estimate counts as 0.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
struct ClockBucket {
    offset: Followed,
    skew: Followed,
}

/// A truth, and how a node follows it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
struct Followed {
    truth: Extremes,
    estimate: Extremes,
    /// The largest standard error.
    standard_error: f32,
    error: Errors,
    /// Whether the node gave an estimate in any of the rows.
    is_estimated: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
struct NodeBucket {
    delay: Extremes,
    delay_estimate: Extremes,
    /// The largest standard error of the delay, or 0 from an estimator that knows none.
    standard_error: f32,
    amplitude: Extremes,
    amplitude_estimate: Extremes,
    delay_error: Errors,
    /// It is 0 from an estimator that does not time the round trip.
    round_trip_error: Errors,
    amplitude_error: Errors,
    /// One bit for each state that the node was in, in the order of `Lock::ALL`, and [`WRONG_BIT`].
    locks: u8,
}

/// The least and the greatest value of a curve.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Extremes {
    least: f32,
    greatest: f32,
}

/// The least of an error that keeps crossing zero says nothing, so this keeps the mean instead.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Errors {
    mean: f32,
    worst: f32,
}

/// `value` as precisely as a plot needs it, and finite, since JSON has no infinity.
pub(crate) fn narrow(value: f64) -> f32 {
    value.clamp(-1e30, 1e30) as f32
}

impl Bucket {
    pub(crate) fn of(row: &Row, tolerance: TimeUnits) -> Self {
        Self {
            time: [row.time.0; 2],
            rows: 1,
            sync_error: Errors::of(row.sync_error()),
            nodes: row
                .nodes
                .each_ref()
                .map(|node| NodeBucket::of(node, tolerance)),
            clock: ClockBucket::of(&row.nodes[1]),
        }
    }

    pub(crate) fn first_time(&self) -> f64 {
        self.time[0]
    }

    pub(crate) fn last_time(&self) -> f64 {
        self.time[1]
    }

    /// The bucket of these rows and the `later` ones that follow them.
    pub(crate) fn join(self, later: Self) -> Self {
        let rows = self.rows + later.rows;
        let share = later.rows as f32 / rows as f32;
        Self {
            time: [self.first_time(), later.last_time()],
            rows,
            sync_error: self.sync_error.join(later.sync_error, share),
            nodes: array::from_fn(|index| self.nodes[index].join(later.nodes[index], share)),
            clock: match (self.clock, later.clock) {
                (Some(clock), Some(later)) => Some(clock.join(later, share)),
                (clock, later) => clock.or(later),
            },
        }
    }
}

impl ClockBucket {
    fn of(node: &NodeRow) -> Option<Self> {
        let estimate = node.reading.clock;
        Some(Self {
            offset: Followed::of(
                node.clock.offset?.0,
                estimate.offset.map(|offset| offset.0),
                estimate.offset_standard_error.map(|error| error.0),
            ),
            skew: Followed::of(
                node.clock.skew_ppm?,
                estimate.skew_ppm,
                estimate.skew_standard_error_ppm,
            ),
        })
    }

    fn join(self, other: Self, share: f32) -> Self {
        Self {
            offset: self.offset.join(other.offset, share),
            skew: self.skew.join(other.skew, share),
        }
    }
}

impl Followed {
    fn of(truth: f64, estimate: Option<f64>, standard_error: Option<f64>) -> Self {
        let value = estimate.unwrap_or_default();
        Self {
            truth: Extremes::of(truth),
            estimate: Extremes::of(value),
            standard_error: standard_error.map_or(0.0, narrow),
            error: Errors::of((truth - value).abs()),
            is_estimated: estimate.is_some(),
        }
    }

    fn join(self, other: Self, share: f32) -> Self {
        Self {
            truth: self.truth.join(other.truth),
            estimate: self.estimate.join(other.estimate),
            standard_error: self.standard_error.max(other.standard_error),
            error: self.error.join(other.error, share),
            is_estimated: self.is_estimated || other.is_estimated,
        }
    }
}

impl NodeBucket {
    fn of(node: &NodeRow, tolerance: TimeUnits) -> Self {
        Self {
            delay: Extremes::of(node.delay.0),
            delay_estimate: Extremes::of(node.reading.delay_estimate.0),
            standard_error: node
                .reading
                .delay_standard_error
                .map_or(0.0, |error| narrow(error.0)),
            amplitude: Extremes::of(node.amplitude),
            amplitude_estimate: Extremes::of(node.reading.amplitude_estimate),
            delay_error: Errors::of(node.delay_error().0),
            round_trip_error: Errors::of(node.round_trip_error().unwrap_or_default().0),
            amplitude_error: Errors::of(node.amplitude_error()),
            locks: 1 << node.reading.lock as u8 | u8::from(node.is_wrong(tolerance)) << WRONG_BIT,
        }
    }

    fn join(self, other: Self, share: f32) -> Self {
        Self {
            delay: self.delay.join(other.delay),
            delay_estimate: self.delay_estimate.join(other.delay_estimate),
            standard_error: self.standard_error.max(other.standard_error),
            amplitude: self.amplitude.join(other.amplitude),
            amplitude_estimate: self.amplitude_estimate.join(other.amplitude_estimate),
            delay_error: self.delay_error.join(other.delay_error, share),
            round_trip_error: self.round_trip_error.join(other.round_trip_error, share),
            amplitude_error: self.amplitude_error.join(other.amplitude_error, share),
            locks: self.locks | other.locks,
        }
    }
}

impl Extremes {
    fn of(value: f64) -> Self {
        let value = narrow(value);
        Self {
            least: value,
            greatest: value,
        }
    }

    fn join(self, other: Self) -> Self {
        Self {
            least: self.least.min(other.least),
            greatest: self.greatest.max(other.greatest),
        }
    }
}

/// The page reads it as a pair.
impl Serialize for Extremes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.least, self.greatest).serialize(serializer)
    }
}

impl Errors {
    fn of(error: f64) -> Self {
        // `min` makes an error that is not a number the largest.
        let error = narrow(error.min(f64::MAX));
        Self {
            mean: error,
            worst: error,
        }
    }

    /// `share` is the part of all the rows that `other` stands for.
    fn join(self, other: Self, share: f32) -> Self {
        let mean = self.mean * (1.0 - share) + other.mean * share;
        Self {
            mean,
            worst: self.worst.max(other.worst),
        }
    }
}

/// A pair, like [`Extremes`], so that the page draws both alike.
impl Serialize for Errors {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.mean, self.worst).serialize(serializer)
    }
}
