//! The format of `series.csv`, whose columns follow from the declared outputs.

use std::{iter, path::Path};

use chaoslink_model::{Lock, NodeId, TimeUnits};
use chaoslink_scenario::Scenario;

use crate::{
    NodeOutput, OUTPUTS, OutputValue, RecordError, Row,
    csv::{CsvReader, finite},
    output::OutputSource,
    outputs::ColumnGroup,
};

/// The name of the first column.
const TIME: &str = "t";

/// One node's column for one output.
#[derive(Clone, Copy, Debug)]
struct SeriesColumn {
    group: ColumnGroup,
    node: NodeId,
    output: &'static NodeOutput,
}

impl SeriesColumn {
    /// Every column that a series may have after its time, in order.
    fn all() -> Vec<Self> {
        let mut columns = Vec::new();
        for output in OUTPUTS {
            let Some(group) = output.column else { continue };
            let has_it = |node: &NodeId| group.only_node().is_none_or(|only| only == *node);
            let nodes = NodeId::BOTH.into_iter().filter(has_it);
            columns.extend(nodes.map(|node| Self {
                group,
                node,
                output,
            }));
        }
        columns.sort_by_key(|column| (column.group, column.node));
        columns
    }

    fn name(&self) -> String {
        match self.group.only_node() {
            Some(_) => self.output.name.to_owned(),
            None => format!("{}_{}", self.output.name, self.node.number()),
        }
    }

    /// Puts what `cell` says into `row`. It fails if the cell is damaged.
    fn restore(&self, row: &mut Row, cell: &str) -> Option<()> {
        let node = &mut row.nodes[self.node.index()];
        match self.output.source {
            OutputSource::Field(field) if cell.is_empty() => (field.set)(node, None)?,
            OutputSource::Field(field) => (field.set)(node, Some(finite(cell)?))?,
            OutputSource::Lock => {
                node.reading.lock = Lock::ALL.into_iter().find(|lock| lock.name() == cell)?;
            }
            // The others are worked out from these.
            _ => {}
        }
        Some(())
    }
}

/// The columns that a scenario's series has.
#[derive(Clone, Debug)]
pub struct Columns {
    columns: Vec<SeriesColumn>,
    metres_per_unit: Option<f64>,
}

impl Columns {
    /// Those of `scenario`.
    pub fn of(scenario: &Scenario) -> Self {
        let mut columns = SeriesColumn::all();
        columns.retain(|column| column.group.is_in(scenario));
        Self {
            columns,
            metres_per_unit: scenario.metres_per_unit(),
        }
    }

    /// Their names, parted by commas.
    pub fn header(&self) -> String {
        let names = self.columns.iter().map(SeriesColumn::name);
        iter::once(TIME.to_owned())
            .chain(names)
            .collect::<Vec<_>>()
            .join(",")
    }

    /// Each value of `row`, in order.
    pub fn values(&self, row: &Row) -> impl Iterator<Item = OutputValue> {
        let value = |column: &SeriesColumn| {
            column
                .output
                .in_row(&row.nodes[column.node.index()], self.metres_per_unit)
        };
        iter::once(OutputValue::Number(Some(row.time.0))).chain(self.columns.iter().map(value))
    }

    /// Appends one line. Every number reads back as the same float.
    pub(crate) fn write(&self, row: &Row, line: &mut Vec<u8>) {
        let mut digits = ryu::Buffer::new();
        self.values(row).for_each(|value| {
            let text = match value {
                OutputValue::Lock(lock) => lock.name(),
                other => other.number().map_or("", |number| digits.format(number)),
            };
            line.extend(text.as_bytes());
            line.push(b',');
        });
        line.pop();
        line.push(b'\n');
    }
}

/// The rows of a series, one at a time. Its columns are found by their names.
pub(crate) struct SeriesReader {
    table: CsvReader,
    time_position: usize,
    /// Each known column that the file has, and where it stands.
    positions: Vec<(SeriesColumn, usize)>,
}

impl SeriesReader {
    pub(crate) fn open(path: &Path) -> Result<Self, RecordError> {
        let table = CsvReader::open(path)?;
        let time_position = table.position(TIME);
        let mut is_whole = time_position.is_some();
        let mut positions = Vec::new();
        for column in SeriesColumn::all() {
            match table.position(&column.name()) {
                Some(position) => positions.push((column, position)),
                None => is_whole &= !column.group.is_required(),
            }
        }
        if !is_whole && !table.header.is_empty() {
            return Err(table.error("these are not the columns that a run writes"));
        }
        Ok(Self {
            table,
            time_position: time_position.unwrap_or_default(),
            positions,
        })
    }

    /// Goes on from the row of this number, from 0, which begins at `offset`.
    pub(crate) fn seek(&mut self, row: u64, offset: u64) -> Result<(), RecordError> {
        self.table.seek(row, offset)
    }
}

impl Iterator for SeriesReader {
    type Item = Result<Row, RecordError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.table.next_row(|cells| {
            let time = TimeUnits(finite(cells.get(self.time_position)?)?);
            let mut row = Row {
                time,
                ..Row::default()
            };
            for (column, position) in &self.positions {
                column.restore(&mut row, cells.get(*position)?)?;
            }
            Some(row)
        })
    }
}
