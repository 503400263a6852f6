//! The format of `series.csv`.

use std::{
    fs::File,
    io::{BufRead, BufReader, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
};

use chaoslink_model::{Lock, NodeId, Reading};
use chaoslink_scenario::Scenario;

use crate::{NodeRow, RecordError, Row};

/// After `t`, each group stands once for each node.
type Group = &'static [&'static str];
const ALWAYS: [Group; 2] = [
    &[
        "delay",
        "delay_estimate",
        "amplitude",
        "amplitude_estimate",
        "output",
    ],
    &["lock", "delay_standard_error"],
];
const RANGES: Group = &["range_m", "range_estimate_m"];
const ROUND_TRIPS: Group = &["round_trip", "round_trip_estimate"];

/// Several times the longest line that is ever written.
const MAX_LINE_BYTES: u64 = 4096;

fn columns(groups: impl IntoIterator<Item = Group>) -> String {
    let of_group = |group: Group| {
        NodeId::BOTH.map(|node| {
            group
                .iter()
                .map(move |name| format!(",{name}_{}", node.number()))
        })
    };
    groups.into_iter().flat_map(of_group).flatten().collect()
}

/// One value of a row.
#[derive(Clone, Copy, Debug)]
pub enum Cell {
    /// A number, if the node has one.
    Number(Option<f64>),
    /// A lock state.
    Lock(Lock),
}

/// The columns that a scenario's series has.
#[derive(Clone, Copy, Debug)]
pub struct Columns {
    metres_per_unit: Option<f64>,
    has_round_trips: bool,
}

impl Columns {
    /// Those of `scenario`.
    pub fn of(scenario: &Scenario) -> Self {
        let metres_per_unit = scenario
            .ranging
            .as_ref()
            .map(|ranging| ranging.metres_per_unit);
        Self {
            metres_per_unit,
            has_round_trips: scenario.has_round_trips(),
        }
    }

    /// Their names, parted by commas.
    pub fn header(self) -> String {
        let optional = [
            self.metres_per_unit.map(|_| RANGES),
            self.has_round_trips.then_some(ROUND_TRIPS),
        ];
        format!(
            "t{}",
            columns(ALWAYS.into_iter().chain(optional.into_iter().flatten()))
        )
    }

    /// Shows each value of `row` to `visit`, in order.
    pub fn cells(self, row: &Row, mut visit: impl FnMut(Cell)) {
        let number = |value| Cell::Number(Some(value));
        visit(number(row.time));
        for NodeRow {
            delay,
            amplitude,
            reading: it,
            ..
        } in row.nodes
        {
            let values = [
                delay,
                it.delay_estimate,
                amplitude,
                it.amplitude_estimate,
                it.output,
            ];
            values.into_iter().map(number).for_each(&mut visit);
        }
        for NodeRow { reading, .. } in row.nodes {
            visit(Cell::Lock(reading.lock));
            visit(Cell::Number(reading.delay_standard_error));
        }
        if let Some(metres) = self.metres_per_unit {
            for NodeRow { delay, reading, .. } in row.nodes {
                visit(number(delay * metres));
                visit(number(reading.delay_estimate * metres));
            }
        }
        if self.has_round_trips {
            for NodeRow {
                round_trip,
                reading,
                ..
            } in row.nodes
            {
                visit(Cell::Number(round_trip));
                visit(Cell::Number(reading.round_trip_estimate));
            }
        }
    }

    /// Appends one line. Every number reads back as the same float.
    pub(crate) fn write(self, row: &Row, line: &mut Vec<u8>) {
        let mut digits = ryu::Buffer::new();
        self.cells(row, |cell| {
            let text = match cell {
                Cell::Number(value) => value.map_or("", |value| digits.format(value)),
                Cell::Lock(lock) => lock.name(),
            };
            line.extend(text.as_bytes());
            line.push(b',');
        });
        line.pop();
        line.push(b'\n');
    }
}

/// `round_trips` is the column at which they begin, if the series has any.
fn parse(line: &str, round_trips: Option<usize>) -> Option<Row> {
    let number = |cell: &str| cell.parse().ok().filter(|it: &f64| it.is_finite());
    let optional = |cell: &str| {
        if cell.is_empty() {
            Some(None)
        } else {
            number(cell).map(Some)
        }
    };
    let mut cells = line.trim_end().split(',');
    let mut next = || number(cells.next()?);
    let time = next()?;
    let mut node = || {
        let [delay, delay_estimate, amplitude, amplitude_estimate, output] =
            [next()?, next()?, next()?, next()?, next()?];
        let reading = Reading {
            delay_estimate,
            amplitude_estimate,
            output,
            ..Reading::default()
        };
        Some(NodeRow {
            delay,
            amplitude,
            reading,
            round_trip: None,
        })
    };
    let mut nodes = [node()?, node()?];
    for NodeRow { reading, .. } in &mut nodes {
        let (lock, error) = (cells.next()?, cells.next()?);
        reading.lock = Lock::ALL.into_iter().find(|it| it.name() == lock)?;
        reading.delay_standard_error = optional(error)?;
    }
    if let Some(first) = round_trips {
        let mut cells = line.trim_end().split(',').skip(first);
        for NodeRow {
            round_trip,
            reading,
            ..
        } in &mut nodes
        {
            *round_trip = Some(number(cells.next()?)?);
            reading.round_trip_estimate = optional(cells.next()?)?;
        }
    }
    Some(Row { time, nodes })
}

/// The rows of a series, one at a time. A last line that was cut off is left out.
pub(crate) struct Rows {
    path: PathBuf,
    reader: BufReader<File>,
    line: String,
    number: u64,
    round_trips: Option<usize>,
}

impl Rows {
    pub(crate) fn open(path: &Path) -> Result<Self, RecordError> {
        let file = File::open(path).map_err(|error| RecordError::reading(path, error))?;
        let reader = BufReader::with_capacity(1 << 16, file);
        let mut rows = Self {
            path: path.to_owned(),
            reader,
            line: String::new(),
            number: 0,
            round_trips: None,
        };
        if rows.read_line()?
            && !rows
                .line
                .trim_start_matches('\u{feff}')
                .starts_with(&format!("t{}", columns(ALWAYS)))
        {
            return Err(rows.error("these are not the columns that a run writes"));
        }
        rows.round_trips = rows.line.split(',').position(|name| name == "round_trip_1");
        Ok(rows)
    }

    /// Goes on from row number `row`, which begins at `offset`.
    pub(crate) fn seek(&mut self, row: u64, offset: u64) -> Result<(), RecordError> {
        self.number = row + 1;
        self.reader
            .seek(SeekFrom::Start(offset))
            .map(drop)
            .map_err(|error| self.error(error))
    }

    fn read_line(&mut self) -> Result<bool, RecordError> {
        self.line.clear();
        self.number += 1;
        match self
            .reader
            .by_ref()
            .take(MAX_LINE_BYTES)
            .read_line(&mut self.line)
        {
            Ok(_) if self.line.ends_with('\n') => Ok(true),
            Ok(length) if (length as u64) < MAX_LINE_BYTES => Ok(false),
            Ok(_) => Err(self.error("the line is too long to be a row")),
            Err(error) => Err(self.error(error)),
        }
    }

    fn error(&self, cause: impl std::fmt::Display) -> RecordError {
        RecordError::reading(&self.path, format_args!("line {}: {cause}", self.number))
    }
}

impl Iterator for Rows {
    type Item = Result<Row, RecordError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            return match self.read_line() {
                Ok(true) if self.line.trim().is_empty() => continue,
                Ok(true) => Some(
                    parse(&self.line, self.round_trips)
                        .ok_or_else(|| self.error("the row is damaged")),
                ),
                Ok(false) => None,
                Err(error) => Some(Err(error)),
            };
        }
    }
}
