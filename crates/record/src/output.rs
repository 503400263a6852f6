//! What the declaration of an output says. The declarations themselves are in `outputs.rs`.

use chaoslink_model::{Lock, TimeUnits};
use chaoslink_proto::Counters;
use serde::Serialize;

use crate::{Conditions, NodeRow, outputs::ColumnGroup};

/// One thing that a run shows of each node.
#[derive(Clone, Copy, Debug)]
pub struct NodeOutput {
    /// Its name in `status --json` and, with the node's number, in `series.csv`.
    pub name: &'static str,
    /// What it means.
    pub help: &'static str,
    /// How a person is shown it.
    pub unit: DisplayUnit,
    /// The name of its metric, if it has one.
    pub metric: Option<&'static str>,
    /// Its fields in the log's line on the state of the link.
    pub log: LogFields,
    pub(crate) label: Label,
    pub(crate) source: OutputSource,
    pub(crate) column: Option<ColumnGroup>,
    /// Whether JSON has `null` for it, and not nothing, when a node lacks it.
    pub(crate) is_null_if_absent: bool,
}

/// What a value is, as far as showing it goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DisplayUnit {
    /// A number, a count or a word.
    Plain,
    /// A span in time units.
    Time,
    /// A moment in time units, which may never have come.
    Moment,
    /// Metres.
    Distance,
    /// A fraction of the whole.
    Share,
}

/// How the log names an output.
#[derive(Clone, Copy, Debug)]
pub enum LogFields {
    /// Each node's by the output's name and the node's number.
    Numbered,
    /// Node 1's and node 2's by these names.
    Both(&'static str, &'static str),
    /// The same, but node 2's only if it differs.
    SecondIfDifferent(&'static str, &'static str),
    /// Only node 1's.
    First(&'static str),
    /// Only node 2's, by the output's own name.
    Second,
    /// It is not logged.
    None,
}

/// The value of an output or of a score.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum OutputValue {
    /// A number, unless the node has none.
    Number(Option<f64>),
    /// A total since the start.
    Count(u64),
    /// Whether something holds.
    Flag(bool),
    /// A lock state.
    Lock(Lock),
}

/// What stands before an output in the table of `status`.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Label {
    Name,
    Text(&'static str),
    NoLine,
}

/// Where an output's value comes from.
#[derive(Clone, Copy, Debug)]
pub(crate) enum OutputSource {
    Field(RowField),
    Lock,
    /// The metres that the wave travels in this other output's time.
    Distance(&'static NodeOutput),
    /// How far two other outputs are apart. JSON leaves it to its reader to work that out.
    Error {
        truth: &'static NodeOutput,
        estimate: &'static NodeOutput,
    },
    Condition(fn(&Conditions) -> f64),
    Flag(fn(&Conditions) -> bool),
    Count(fn(&Counters) -> u64),
}

/// A number in a [`NodeRow`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct RowField {
    pub(crate) get: fn(&NodeRow) -> Option<f64>,
    /// Fails if the field needs a number, and is given none.
    pub(crate) set: fn(&mut NodeRow, Option<f64>) -> Option<()>,
}

impl NodeOutput {
    const fn new(name: &'static str, unit: DisplayUnit, source: OutputSource) -> Self {
        Self {
            name,
            help: "",
            unit,
            metric: Some(name),
            log: LogFields::Numbered,
            label: Label::Name,
            source,
            column: None,
            is_null_if_absent: false,
        }
    }

    pub(crate) const fn field(name: &'static str, unit: DisplayUnit, field: RowField) -> Self {
        Self::new(name, unit, OutputSource::Field(field))
    }

    pub(crate) const fn lock(name: &'static str) -> Self {
        Self::new(name, DisplayUnit::Plain, OutputSource::Lock)
    }

    pub(crate) const fn distance(name: &'static str, time: &'static Self) -> Self {
        Self::new(name, DisplayUnit::Distance, OutputSource::Distance(time))
    }

    pub(crate) const fn error(
        name: &'static str,
        truth: &'static Self,
        estimate: &'static Self,
    ) -> Self {
        Self::new(name, truth.unit, OutputSource::Error { truth, estimate })
    }

    pub(crate) const fn condition(name: &'static str, get: fn(&Conditions) -> f64) -> Self {
        Self::new(name, DisplayUnit::Plain, OutputSource::Condition(get))
    }

    pub(crate) const fn flag(name: &'static str, get: fn(&Conditions) -> bool) -> Self {
        Self::new(name, DisplayUnit::Plain, OutputSource::Flag(get))
    }

    pub(crate) const fn count(name: &'static str, get: fn(&Counters) -> u64) -> Self {
        Self::new(name, DisplayUnit::Plain, OutputSource::Count(get))
    }

    /// With a column in `series.csv`. Only what comes from a row can have one.
    pub(crate) const fn column(self, group: ColumnGroup) -> Self {
        assert!(!matches!(
            self.source,
            OutputSource::Condition(_) | OutputSource::Flag(_) | OutputSource::Count(_)
        ));
        Self {
            column: Some(group),
            ..self
        }
    }

    pub(crate) const fn labelled(self, label: &'static str) -> Self {
        Self {
            label: Label::Text(label),
            ..self
        }
    }

    /// Without a line in the table of `status`.
    pub(crate) const fn without_line(self) -> Self {
        Self {
            label: Label::NoLine,
            ..self
        }
    }

    pub(crate) const fn metric(self, metric: Option<&'static str>) -> Self {
        Self { metric, ..self }
    }

    pub(crate) const fn logged(self, log: LogFields) -> Self {
        Self { log, ..self }
    }

    pub(crate) const fn null_if_absent(self) -> Self {
        Self {
            is_null_if_absent: true,
            ..self
        }
    }

    /// What stands before it in the table of `status`, if it has a line there.
    pub fn label(&self) -> Option<String> {
        match self.label {
            Label::Name => Some(self.name.replace('_', " ")),
            Label::Text(text) => Some(text.to_owned()),
            Label::NoLine => None,
        }
    }

    /// Its value in a row. What a row does not hold has none.
    #[inline]
    pub(crate) fn in_row(&self, row: &NodeRow, metres_per_unit: Option<f64>) -> OutputValue {
        match self.source {
            OutputSource::Lock => OutputValue::Lock(row.reading.lock),
            OutputSource::Field(field) => OutputValue::Number((field.get)(row)),
            _ => OutputValue::Number(self.derived(row, metres_per_unit)),
        }
    }

    /// Its number, if it is worked out from other outputs of the row.
    fn derived(&self, row: &NodeRow, metres_per_unit: Option<f64>) -> Option<f64> {
        let number_of = |other: &Self| other.in_row(row, metres_per_unit).number();
        match self.source {
            OutputSource::Distance(time) => Some(number_of(time)? * metres_per_unit?),
            OutputSource::Error { truth, estimate } => {
                difference(number_of(truth), number_of(estimate))
            }
            _ => None,
        }
    }
}

/// How far a truth and its estimate are apart, if there are both.
pub(crate) fn difference(truth: Option<f64>, estimate: Option<f64>) -> Option<f64> {
    Some((truth? - estimate?).abs())
}

impl OutputValue {
    /// The number, if it is one.
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Number(number) => number,
            Self::Count(_) | Self::Flag(_) | Self::Lock(_) => None,
        }
    }
}

impl From<f64> for OutputValue {
    fn from(number: f64) -> Self {
        Self::Number(Some(number))
    }
}

impl From<Option<f64>> for OutputValue {
    fn from(number: Option<f64>) -> Self {
        Self::Number(number)
    }
}

impl From<u64> for OutputValue {
    fn from(count: u64) -> Self {
        Self::Count(count)
    }
}

/// The type of a field that a column holds as a number, or as an empty cell.
pub(crate) trait StoredNumber: Sized {
    fn to_number(self) -> Option<f64>;

    /// Nothing, if this type needs a number and there is none.
    fn from_number(number: Option<f64>) -> Option<Self>;
}

impl StoredNumber for f64 {
    fn to_number(self) -> Option<f64> {
        Some(self)
    }

    fn from_number(number: Option<f64>) -> Option<Self> {
        number
    }
}

impl StoredNumber for TimeUnits {
    fn to_number(self) -> Option<f64> {
        Some(self.0)
    }

    fn from_number(number: Option<f64>) -> Option<Self> {
        number.map(Self)
    }
}

impl<T: StoredNumber> StoredNumber for Option<T> {
    fn to_number(self) -> Option<f64> {
        self?.to_number()
    }

    fn from_number(number: Option<f64>) -> Option<Self> {
        Some(T::from_number(number))
    }
}
