//! `paths.csv`: the paths that each node has found, now and then.

use std::{
    fs::File,
    io::{BufRead, BufReader, ErrorKind, Read, Write},
    path::Path,
};

use chaoslink_model::{EchoPath, NodeId};

use crate::RecordError;

pub(crate) const HEADER: &str = "t,node,round_trip,gain\n";

/// Far longer than a row, and far more than a node lists at once.
const MAX_LINE_BYTES: u64 = 256;
const MAX_PATHS: usize = 1024;

/// The paths that one node had found at one time.
#[derive(Clone, Debug, PartialEq)]
pub struct FoundPaths {
    /// t, in time units.
    pub time: f64,
    /// The node.
    pub node: NodeId,
    /// In order of delay.
    pub paths: Vec<EchoPath>,
}

impl FoundPaths {
    pub(crate) fn write(&self, buffer: &mut Vec<u8>) {
        let (time, node) = (self.time, self.node.number());
        for EchoPath { round_trip, gain } in &self.paths {
            writeln!(buffer, "{time},{node},{round_trip:.6},{gain:.5}").expect("a vector grows");
        }
    }
}

/// Hands each list in the file to `visit`. A run without a rake has no file, and so none.
pub(crate) fn read(path: &Path, mut visit: impl FnMut(FoundPaths)) -> Result<(), RecordError> {
    let mut file = match File::open(path) {
        Ok(file) => BufReader::new(file),
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        Err(error) => return Err(RecordError::reading(path, error)),
    };
    let (mut line, mut open) = (String::new(), None::<FoundPaths>);
    for number in 1.. {
        line.clear();
        let read = (&mut file).take(MAX_LINE_BYTES).read_line(&mut line);
        let length = read.map_err(|error| RecordError::reading(path, error))? as u64;
        // A run that was killed may have left half a row.
        if length < MAX_LINE_BYTES && !line.ends_with('\n') {
            break;
        } else if number == 1 {
            continue;
        }
        let malformed = || RecordError::reading(path, format!("line {number} is not a path"));
        let (time, node, found) = parse(&line).ok_or_else(malformed)?;
        if let Some(whole) = open.take_if(|it| (it.time, it.node) != (time, node)) {
            visit(whole);
        }
        let paths = &mut open
            .get_or_insert(FoundPaths {
                time,
                node,
                paths: Vec::new(),
            })
            .paths;
        paths.extend((paths.len() < MAX_PATHS).then_some(found));
    }
    open.into_iter().for_each(visit);
    Ok(())
}

fn parse(line: &str) -> Option<(f64, NodeId, EchoPath)> {
    let number = |cell: &str| cell.trim().parse().ok().filter(|it: &f64| it.is_finite());
    let cells: Vec<_> = line.split(',').map(number).collect::<Option<_>>()?;
    let [time, node, round_trip, gain] = cells.try_into().ok()?;
    let node = NodeId::BOTH
        .into_iter()
        .find(|it| it.number() as f64 == node)?;
    Some((time, node, EchoPath { round_trip, gain }))
}
