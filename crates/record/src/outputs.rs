//! All that a run shows of a node, each declared once.
//!
//! `series.csv`, Python's series, `status`, the metrics and the JSON log follow from these
//! declarations. Scores, which are worked out over a whole run, are declared in `scores.rs`.

use chaoslink_model::{Lock, NodeId, Reading, TimeUnits};
use chaoslink_scenario::Scenario;

use crate::output::{DisplayUnit, LogFields, NodeOutput, RowField, StoredNumber};

/// One row of `series.csv`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Row {
    /// The simulated time, t.
    pub time: TimeUnits,
    /// Each node, with the direction that it receives.
    pub nodes: [NodeRow; 2],
}

/// What a direction did, and what its receiver made of it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NodeRow {
    /// The true delay, τ in the model.
    pub delay: TimeUnits,
    /// The true amplitude, A in the model.
    pub amplitude: f64,
    /// The true round trip of the echo that the node hears now, τ(t) + τ_peer(t − τ(t)), if the
    /// nodes time their echoes.
    pub round_trip: Option<TimeUnits>,
    /// The node's clock against its peer's. Only node 2 has it.
    pub clock: ClockTruth,
    /// The node's output and estimates.
    pub reading: Reading,
}

/// How node 2's clock really stands against node 1's, in a run that is about clocks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ClockTruth {
    /// Node 2's clock less node 1's, θ in the model.
    pub offset: Option<TimeUnits>,
    /// How much faster node 2's clock runs, in parts per million.
    pub skew_ppm: Option<f64>,
}

/// The impairments of a direction that a [`Row`] does not hold.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Conditions {
    /// The delay as it is set, without its jitter.
    pub delay: TimeUnits,
    /// The standard deviation of each sample's noise.
    pub noise: f64,
    /// The standard deviation of the delay's jitter.
    pub jitter: TimeUnits,
    /// The share of ticks in the loss model's bad state.
    pub loss: f64,
    /// Whether everything is being erased.
    pub outage: bool,
}

impl Row {
    /// How far apart the two nodes' outputs are.
    pub fn sync_error(&self) -> f64 {
        (self.nodes[0].reading.output - self.nodes[1].reading.output).abs()
    }

    /// The mean of the two directions' delays.
    pub fn mean_delay(&self) -> TimeUnits {
        TimeUnits(self.nodes[0].delay.0.midpoint(self.nodes[1].delay.0))
    }
}

impl NodeRow {
    /// How far the delay estimate is from the truth.
    pub fn delay_error(&self) -> TimeUnits {
        (self.delay - self.reading.delay_estimate).abs()
    }

    /// The same for the round trip, if the node times it.
    pub fn round_trip_error(&self) -> Option<TimeUnits> {
        Some((self.round_trip? - self.reading.round_trip_estimate?).abs())
    }

    /// The same for the clock's offset. A node that has given no estimate yet counts as giving 0.
    pub fn clock_offset_error(&self) -> Option<TimeUnits> {
        Some((self.clock.offset? - self.reading.clock.offset.unwrap_or_default()).abs())
    }

    /// The same for its skew, in parts per million.
    pub fn clock_skew_error_ppm(&self) -> Option<f64> {
        Some((self.clock.skew_ppm? - self.reading.clock.skew_ppm.unwrap_or_default()).abs())
    }

    /// What a lock vouches to be within the tolerance: half the error of the round trip or, if the
    /// node times none, that of its delay, and that of any offset. It is never NaN.
    pub fn vouched_error(&self) -> TimeUnits {
        let of_link = match self.round_trip_error() {
            Some(error) => error / 2.0,
            None => self.delay_error(),
        };
        let of_offset = self.reading.clock.offset.and(self.clock_offset_error());
        // `min` makes an error that is not a number the largest.
        let of_link = of_link.min(TimeUnits(f64::MAX));
        of_link.max(of_offset.unwrap_or_default())
    }

    /// Whether the node is locked, with an error beyond what its lock vouches for.
    pub fn is_wrong(&self, tolerance: TimeUnits) -> bool {
        self.reading.lock == Lock::Locked && self.vouched_error() > tolerance
    }

    /// How far the amplitude estimate is from the truth.
    pub fn amplitude_error(&self) -> f64 {
        (self.amplitude - self.reading.amplitude_estimate).abs()
    }
}

/// Columns of `series.csv` that stand together, first for node 1 and then for node 2.
///
/// The groups stand in this order. Users read columns by position, so a new group goes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ColumnGroup {
    Estimates,
    Confidence,
    Ranges,
    RoundTrips,
    Clocks,
    RoundTripConfidence,
}

impl ColumnGroup {
    /// Whether every series of every release has it.
    pub(crate) fn is_required(self) -> bool {
        matches!(self, Self::Estimates | Self::Confidence)
    }

    pub(crate) fn is_in(self, scenario: &Scenario) -> bool {
        match self {
            Self::Estimates | Self::Confidence => true,
            Self::Ranges => scenario.ranging.is_some(),
            Self::RoundTrips | Self::RoundTripConfidence => scenario.has_round_trips(),
            Self::Clocks => scenario.has_clocks(),
        }
    }

    /// The one node that has it, if both do not. Its columns then have no number.
    pub(crate) fn only_node(self) -> Option<NodeId> {
        (self == Self::Clocks).then_some(NodeId::Two)
    }
}

/// The way to read a field of [`NodeRow`], and to restore it from its column.
macro_rules! field {
    ($($name:ident).+) => {
        RowField {
            get: |row| row.$($name).+.to_number(),
            set: |row, number| {
                row.$($name).+ = StoredNumber::from_number(number)?;
                Some(())
            },
        }
    };
}

/// Declares a constant for each output, whose help is its doc comment, and lists them all.
macro_rules! outputs {
    ($(#[doc = $help:literal] $name:ident = $output:expr;)+) => {
        $(const $name: NodeOutput = NodeOutput { help: $help.trim_ascii(), ..$output };)+

        /// Every output, in the order in which `status` shows them.
        pub const OUTPUTS: &[NodeOutput] = &[$($name),+];
    };
}

// An output appears everywhere under its own name. The exceptions here are what releases have promised.
outputs! {
    /// 1 for the lock state.
    LOCK = NodeOutput::lock("lock").column(ColumnGroup::Confidence);
    /// The true delay towards the node, in time units.
    DELAY = NodeOutput::field("delay", DisplayUnit::Time, field!(delay))
        .column(ColumnGroup::Estimates)
        .logged(LogFields::SecondIfDifferent("delay", "delay_2"));
    /// The node's estimate of the delay.
    DELAY_ESTIMATE = NodeOutput::field("delay_estimate", DisplayUnit::Time, field!(reading.delay_estimate))
        .column(ColumnGroup::Estimates)
        .labelled("  estimate")
        .logged(LogFields::Both("estimate_1", "estimate_2"));
    /// The estimate's error.
    DELAY_ERROR = NodeOutput::error("delay_error", &DELAY, &DELAY_ESTIMATE)
        .labelled("  error")
        .logged(LogFields::None);
    /// The error that the node expects.
    DELAY_STANDARD_ERROR =
        NodeOutput::field("delay_standard_error", DisplayUnit::Time, field!(reading.delay_standard_error))
            .column(ColumnGroup::Confidence)
            .labelled("  standard error")
            .null_if_absent()
            .logged(LogFields::Both("se_1", "se_2"));
    /// The true round trip of the node's echo.
    ROUND_TRIP = NodeOutput::field("round_trip", DisplayUnit::Time, field!(round_trip))
        .column(ColumnGroup::RoundTrips)
        .logged(LogFields::First("round_trip"));
    /// The node's estimate of it.
    ROUND_TRIP_ESTIMATE =
        NodeOutput::field("round_trip_estimate", DisplayUnit::Time, field!(reading.round_trip_estimate))
            .column(ColumnGroup::RoundTrips)
            .labelled("  estimate")
            .logged(LogFields::None);
    /// That estimate's error.
    ROUND_TRIP_ERROR = NodeOutput::error("round_trip_error", &ROUND_TRIP, &ROUND_TRIP_ESTIMATE)
        .labelled("  error");
    /// The error of the round trip that the node expects, and judges its lock by.
    ROUND_TRIP_STANDARD_ERROR = NodeOutput::field(
        "round_trip_standard_error",
        DisplayUnit::Time,
        field!(reading.round_trip_standard_error),
    )
    .column(ColumnGroup::RoundTripConfidence)
    .labelled("  standard error")
    .logged(LogFields::None);
    /// The true delay as a distance.
    RANGE = NodeOutput::distance("range_m", &DELAY)
        .column(ColumnGroup::Ranges)
        .labelled("range")
        .metric(Some("range_meters"))
        .logged(LogFields::First("range_m"));
    /// The node's estimate as a distance.
    RANGE_ESTIMATE = NodeOutput::distance("range_estimate_m", &DELAY_ESTIMATE)
        .column(ColumnGroup::Ranges)
        .labelled("  estimate")
        .metric(Some("range_estimate_meters"))
        .logged(LogFields::Both("range_1_m", "range_2_m"));
    /// Node 2's clock less node 1's, in time units.
    CLOCK_OFFSET = NodeOutput::field("clock_offset", DisplayUnit::Time, field!(clock.offset))
        .column(ColumnGroup::Clocks)
        .logged(LogFields::Second);
    /// Node 2's estimate of that offset.
    CLOCK_OFFSET_ESTIMATE =
        NodeOutput::field("clock_offset_estimate", DisplayUnit::Time, field!(reading.clock.offset))
            .column(ColumnGroup::Clocks)
            .labelled("  estimate")
            .logged(LogFields::Second);
    /// That estimate's error.
    CLOCK_OFFSET_ERROR = NodeOutput::error("clock_offset_error", &CLOCK_OFFSET, &CLOCK_OFFSET_ESTIMATE)
        .labelled("  error")
        .logged(LogFields::None);
    /// The error that node 2 expects of it.
    CLOCK_OFFSET_STANDARD_ERROR = NodeOutput::field(
        "clock_offset_standard_error",
        DisplayUnit::Time,
        field!(reading.clock.offset_standard_error),
    )
    .column(ColumnGroup::Clocks)
    .labelled("  standard error")
    .logged(LogFields::Second);
    /// How much faster node 2's clock runs than node 1's, in parts per million.
    CLOCK_SKEW = NodeOutput::field("clock_skew_ppm", DisplayUnit::Plain, field!(clock.skew_ppm))
        .column(ColumnGroup::Clocks)
        .labelled("clock skew (ppm)")
        .logged(LogFields::Second);
    /// Node 2's estimate of that skew.
    CLOCK_SKEW_ESTIMATE =
        NodeOutput::field("clock_skew_ppm_estimate", DisplayUnit::Plain, field!(reading.clock.skew_ppm))
            .column(ColumnGroup::Clocks)
            .labelled("  estimate")
            .logged(LogFields::Second);
    /// That estimate's error.
    CLOCK_SKEW_ERROR = NodeOutput::error("clock_skew_error_ppm", &CLOCK_SKEW, &CLOCK_SKEW_ESTIMATE)
        .labelled("  error")
        .logged(LogFields::None);
    /// The error that node 2 expects of it.
    CLOCK_SKEW_STANDARD_ERROR = NodeOutput::field(
        "clock_skew_ppm_standard_error",
        DisplayUnit::Plain,
        field!(reading.clock.skew_standard_error_ppm),
    )
    .column(ColumnGroup::Clocks)
    .labelled("  standard error")
    .logged(LogFields::Second);
    /// The true gain towards the node.
    AMPLITUDE = NodeOutput::field("amplitude", DisplayUnit::Plain, field!(amplitude))
        .column(ColumnGroup::Estimates)
        .logged(LogFields::None);
    /// The node's estimate of the gain.
    AMPLITUDE_ESTIMATE =
        NodeOutput::field("amplitude_estimate", DisplayUnit::Plain, field!(reading.amplitude_estimate))
            .column(ColumnGroup::Estimates)
            .labelled("  estimate")
            .logged(LogFields::None);
    /// The oscillator's output.
    OSCILLATOR_OUTPUT = NodeOutput::field("output", DisplayUnit::Plain, field!(reading.output))
        .column(ColumnGroup::Estimates)
        .without_line()
        .metric(None)
        .logged(LogFields::None);
    /// The standard deviation of each sample's noise.
    NOISE = NodeOutput::condition("noise", |conditions| conditions.noise).logged(LogFields::None);
    /// The share of ticks in the loss model's bad state.
    LOSS = NodeOutput::condition("loss", |conditions| conditions.loss).logged(LogFields::None);
    /// 1 while everything towards the node is erased.
    OUTAGE = NodeOutput::flag("outage", |conditions| conditions.outage).logged(LogFields::None);
    /// Overflows of the node's state.
    DIVERGENCES = NodeOutput::count("divergences", |counters| counters.divergences)
        .logged(LogFields::None);
    /// Bursts out of synchronization.
    BURSTS = NodeOutput::count("bursts", |counters| counters.bursts).logged(LogFields::None);
    /// Samples that the node coasted over.
    ERASED = NodeOutput::count("erased", |counters| counters.erased)
        .labelled("erased samples")
        .metric(Some("erased_samples"))
        .logged(LogFields::None);
    /// Erased samples that the host delivered too late.
    LATE = NodeOutput::count("late", |counters| counters.late)
        .labelled("  of which late")
        .metric(Some("late_samples"))
        .logged(LogFields::None);
}
