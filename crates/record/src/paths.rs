//! `paths.csv`: the paths that each node has found, now and then.

use std::{io::Write, path::Path};

use chaoslink_model::{EchoPath, NodeId, TimeUnits};

use crate::{
    RecordError,
    csv::{CsvReader, finite},
};

pub(crate) const HEADER: &str = "t,node,round_trip,gain\n";

/// The most paths that are read of one list, which is far more than a node lists at once.
const MAX_PATHS: usize = 1024;

/// The paths that one node had found at one time.
#[derive(Clone, Debug, PartialEq)]
pub struct FoundPaths {
    /// When it listed them.
    pub time: TimeUnits,
    /// The node.
    pub node: NodeId,
    /// In order of delay.
    pub paths: Vec<EchoPath>,
}

impl FoundPaths {
    pub(crate) fn write(&self, buffer: &mut Vec<u8>) {
        let time = self.time;
        let node = self.node.number();
        for EchoPath { round_trip, gain } in &self.paths {
            writeln!(buffer, "{time},{node},{round_trip:.6},{gain:.5}").expect("a vector grows");
        }
    }
}

/// Hands each list in the file to `visit`. A run without a rake has no file, and so none.
pub(crate) fn read(path: &Path, mut visit: impl FnMut(FoundPaths)) -> Result<(), RecordError> {
    if !path.exists() {
        return Ok(());
    }
    let mut table = CsvReader::open(path)?;
    let mut list: Option<FoundPaths> = None;
    while let Some(row) = table.next_row(parse) {
        let row = row?;
        match &mut list {
            Some(list) if list.time == row.time && list.node == row.node => {
                list.paths.extend(row.paths);
                list.paths.truncate(MAX_PATHS);
            }
            _ => list.replace(row).into_iter().for_each(&mut visit),
        }
    }
    list.into_iter().for_each(visit);
    Ok(())
}

/// One row, as a list of one path.
fn parse(cells: &[&str]) -> Option<FoundPaths> {
    let [time, node, round_trip, gain] = <[&str; 4]>::try_from(cells)
        .ok()?
        .map(|cell| finite(cell.trim()));
    let path = EchoPath {
        round_trip: TimeUnits(round_trip?),
        gain: gain?,
    };
    let node = NodeId::BOTH
        .into_iter()
        .find(|id| Some(id.number() as f64) == node)?;
    Some(FoundPaths {
        time: TimeUnits(time?),
        node,
        paths: vec![path],
    })
}
