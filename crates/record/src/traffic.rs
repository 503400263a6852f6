//! The format of `traffic.csv`.

use std::{iter, path::Path};

use chaoslink_model::{NodeId, TimeUnits};
use chaoslink_packets::{Count, TrafficCounts, TrafficRow};

use crate::{
    RecordError,
    csv::{CsvReader, finite},
};

/// How every `traffic.csv` begins. In a run without traffic, a file of that name is the user's own.
const HEADER_START: &str = "seconds,t,direction,datagrams_in,";

/// The counts that stand before the other columns. Any that were added later follow those, so
/// that no column ever moves. A count that is added after 0.4.0 must follow `capacity_bps`.
const LEADING_COUNTS: usize = 15;

pub(crate) fn header() -> String {
    let [leading, trailing] = count_cells(|count| count.name.to_owned());
    format!(
        "seconds,t,direction,{leading},queue,delay_ms,lateness_ms,lateness_max_ms,{trailing},capacity_bps\n"
    )
}

pub(crate) fn line(row: &TrafficRow) -> String {
    let TrafficRow {
        seconds,
        time,
        to,
        queue,
        ..
    } = row;
    let [leading, trailing] = count_cells(|count| (count.get)(&row.counts).to_string());
    let cell = |number: Option<f64>| number.map(|number| number.to_string()).unwrap_or_default();
    let times = [row.delay_ms, row.lateness_ms, row.lateness_max_ms];
    let times = times.map(cell).join(",");
    let capacity = cell(row.capacity);
    format!("{seconds},{time},to_{to},{leading},{queue},{times},{trailing},{capacity}\n")
}

/// The cells of the leading counts, and those of the others.
fn count_cells(cell: impl Fn(&Count) -> String) -> [String; 2] {
    let cells: Vec<_> = Count::ALL.iter().map(cell).collect();
    let (leading, trailing) = cells.split_at(LEADING_COUNTS);
    [leading.join(","), trailing.join(",")]
}

fn parse(header: &[String], cells: &[&str]) -> Option<TrafficRow> {
    let position = |name: &str| header.iter().position(|found| found == name);
    let cell = |name: &str| cells.get(position(name)?).copied();
    let mut counts = TrafficCounts::default();
    // A count that is newer than the record stays 0.
    for count in Count::ALL
        .iter()
        .filter(|count| position(count.name).is_some())
    {
        (count.set)(&mut counts, cell(count.name)?.parse().ok()?);
    }
    let direction = cell("direction")?;
    Some(TrafficRow {
        seconds: finite(cell("seconds")?)?,
        time: TimeUnits(finite(cell("t")?)?),
        to: NodeId::BOTH
            .into_iter()
            .find(|node| direction == format!("to_{node}"))?,
        counts,
        queue: cell("queue")?.parse().ok()?,
        delay_ms: cell("delay_ms").and_then(finite),
        lateness_ms: cell("lateness_ms").and_then(finite),
        lateness_max_ms: cell("lateness_max_ms").and_then(finite),
        capacity: cell("capacity_bps").and_then(finite),
    })
}

/// The rows of the file at `path`, or none if that is no run's `traffic.csv`.
pub(crate) fn read_rows(
    path: &Path,
) -> impl Iterator<Item = Result<TrafficRow, RecordError>> + use<> {
    let table = CsvReader::open(path).ok();
    let mut table = table.filter(|table| table.header.join(",").starts_with(HEADER_START));
    let header = table
        .as_ref()
        .map(|table| table.header.clone())
        .unwrap_or_default();
    iter::from_fn(move || table.as_mut()?.next_row(|cells| parse(&header, cells)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(header: &str, line: &str) -> Option<TrafficRow> {
        let header: Vec<_> = header.trim_end().split(',').map(str::to_owned).collect();
        parse(&header, &line.trim_end().split(',').collect::<Vec<_>>())
    }

    #[test]
    fn a_row_reads_back_and_has_a_cell_for_each_column() {
        let mut counts = TrafficCounts::default();
        for (count, value) in Count::ALL.iter().zip(0..) {
            (count.set)(&mut counts, value);
        }
        let row = TrafficRow {
            seconds: 0.1,
            time: TimeUnits(87.5),
            to: NodeId::Two,
            counts,
            queue: 7,
            delay_ms: Some(20.003),
            lateness_ms: None,
            lateness_max_ms: Some(0.05),
            capacity: Some(1.5e6),
        };
        assert_eq!(read(&header(), &line(&row)), Some(row));
        assert_eq!(line(&row).split(',').count(), header().split(',').count());
        assert_eq!(read(&header(), "0.1,87.5,to_node2,1,2"), None);
    }

    #[test]
    fn a_record_with_other_counts_than_today_s_is_read_by_their_names() {
        let row = read(
            "seconds,t,direction,unknown,bytes_out,queue",
            "0.1,87.5,to_node1,3,900,7",
        )
        .unwrap();
        assert_eq!(
            (row.counts.bytes_out, row.counts.datagrams_in, row.queue),
            (900, 0, 7)
        );
    }
}
