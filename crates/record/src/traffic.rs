//! What the link did to real traffic: `traffic.csv`, and its part of the summary.

use std::{
    fs::File,
    io::{BufRead, BufReader, Read},
    iter,
    ops::AddAssign,
    path::{Path, PathBuf},
};

use chaoslink_model::NodeId;
use serde::{Deserialize, Serialize};

use crate::RecordError;

/// Several times the longest row.
const MAX_LINE_BYTES: u64 = 2048;

/// Declares each count once, for the summary, the columns and the metrics.
macro_rules! counts {
    ($(#[doc = $help:literal] $name:ident,)+) => {
        /// What one direction did to traffic.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(default)]
        #[non_exhaustive]
        pub struct TrafficCounts {
            $(#[doc = $help] pub $name: u64,)+
        }

        impl TrafficCounts {
            /// Each count's name, meaning and value. Not part of the `chaoslink` crate's interface.
            #[doc(hidden)]
            pub fn entries(&self) -> Vec<(&'static str, &'static str, u64)> {
                vec![$((stringify!($name), $help.trim(), self.$name)),+]
            }

            fn read(mut next: impl FnMut() -> Option<u64>) -> Option<Self> {
                Some(Self { $($name: next()?),+ })
            }
        }

        impl AddAssign for TrafficCounts {
            fn add_assign(&mut self, more: Self) {
                $(self.$name = self.$name.saturating_add(more.$name);)+
            }
        }
    };
}

counts! {
    /// The datagrams that came.
    datagrams_in,
    /// The datagrams that left, with their duplicates.
    datagrams_out,
    /// The payload that entered the link, of datagrams and streams.
    bytes_in,
    /// The payload that left it.
    bytes_out,
    /// The datagrams that the loss model dropped.
    dropped_loss,
    /// The datagrams that an outage or a trace's lost probe dropped.
    dropped_outage,
    /// The datagrams that found the bottleneck's queue full.
    dropped_queue,
    /// The datagrams for which the proxy itself had no room.
    dropped_limit,
    /// The datagrams that were sent twice.
    duplicated,
    /// The datagrams that skipped the delay.
    reordered,
    /// The datagrams that had a bit flipped.
    corrupted,
    /// The TCP connections that were accepted.
    connections,
    /// The TCP connections that were reset because too many were open.
    connections_over_limit,
    /// The times that a stream had to wait because too many of its bytes were in flight.
    pushed_back,
    /// The datagrams and connections that crossed the link and could not be delivered.
    refused,
}

impl TrafficCounts {
    /// The datagrams that were dropped, whatever the cause.
    pub fn dropped(&self) -> u64 {
        let causes = [
            self.dropped_loss,
            self.dropped_outage,
            self.dropped_queue,
            self.dropped_limit,
        ];
        causes.into_iter().fold(0, u64::saturating_add)
    }
}

/// The traffic of a run with `--udp` or `--tcp`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Traffic {
    /// What the targets sent.
    pub to_node1: TrafficTotals,
    /// What the clients sent.
    pub to_node2: TrafficTotals,
}

impl Traffic {
    /// This is not part of the `chaoslink` crate's interface.
    #[doc(hidden)]
    pub fn new(to_node1: TrafficTotals, to_node2: TrafficTotals) -> Self {
        Self { to_node1, to_node2 }
    }
}

/// One direction's part of [`Traffic`]. The times are `None` until a packet has left.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TrafficTotals {
    /// What came, left and was dropped.
    #[serde(flatten)]
    pub counts: TrafficCounts,
    /// The mean delay that was imposed, with the wait at the bottleneck.
    pub delay_ms: Option<f64>,
    /// The median time from when a packet was due to when the proxy sent it.
    pub lateness_p50_ms: Option<f64>,
    /// The 99th percentile of the same.
    pub lateness_p99_ms: Option<f64>,
}

/// One direction over a tenth of a second. The times are `None` if no packet left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TrafficRow {
    /// The wall time at its end, since the ports were opened.
    pub seconds: f64,
    /// The time whose conditions held then, in time units.
    pub time: f64,
    /// The node on whose side the packets leave.
    pub to: NodeId,
    /// What came, left and was dropped.
    pub counts: TrafficCounts,
    /// The most datagrams that waited at the bottleneck.
    pub queue: u64,
    /// The mean delay that was imposed.
    pub delay_ms: Option<f64>,
    /// The mean time from when a packet was due to when the proxy sent it.
    pub lateness_ms: Option<f64>,
    /// The longest such time.
    pub lateness_max_ms: Option<f64>,
}

impl TrafficRow {
    pub(crate) fn header() -> String {
        let names = TrafficCounts::default().entries().into_iter();
        let names: String = names.map(|(name, ..)| format!("{name},")).collect();
        format!("seconds,t,direction,{names}queue,delay_ms,lateness_ms,lateness_max_ms\n")
    }

    pub(crate) fn to_line(self) -> String {
        let Self {
            seconds,
            time,
            to,
            queue,
            ..
        } = self;
        let counts = self.counts.entries().into_iter();
        let counts: String = counts.map(|(.., count)| format!("{count},")).collect();
        let times = [self.delay_ms, self.lateness_ms, self.lateness_max_ms];
        let times = times
            .map(|ms| ms.map(|ms| ms.to_string()).unwrap_or_default())
            .join(",");
        format!("{seconds},{time},to_{to},{counts}{queue},{times}\n")
    }

    fn parse(line: &str) -> Option<Self> {
        let finite = |cell: &str| cell.parse().ok().filter(|it: &f64| it.is_finite());
        let mut cells = line.trim_end().split(',');
        let (seconds, time, to) = (
            finite(cells.next()?)?,
            finite(cells.next()?)?,
            cells.next()?,
        );
        let to = NodeId::BOTH
            .into_iter()
            .find(|node| to == format!("to_{node}"))?;
        let counts = TrafficCounts::read(|| cells.next()?.parse().ok())?;
        let queue = cells.next()?.parse().ok()?;
        let [delay_ms, lateness_ms, lateness_max_ms] = [(); 3].map(|()| finite(cells.next()?));
        Some(Self {
            seconds,
            time,
            to,
            counts,
            queue,
            delay_ms,
            lateness_ms,
            lateness_max_ms,
        })
    }
}

/// Whether the file begins as a `traffic.csv` does.
pub(crate) fn has_header(path: &Path) -> bool {
    let header = TrafficRow::header();
    let (wanted, mut found) = (header.trim_end().as_bytes(), vec![0; header.len() - 1]);
    File::open(path)
        .and_then(|mut file| file.read_exact(&mut found))
        .is_ok()
        && found == wanted
}

/// The rows of a `traffic.csv`. A last line that was cut off is left out.
pub(crate) fn read_rows(
    path: PathBuf,
) -> Result<impl Iterator<Item = Result<TrafficRow, RecordError>>, RecordError> {
    let mut file = BufReader::new(File::open(&path).map_err(|it| RecordError::reading(&path, it))?);
    let lines = iter::from_fn(move || {
        let mut line = String::new();
        match file.by_ref().take(MAX_LINE_BYTES).read_line(&mut line) {
            Ok(length) if !line.ends_with('\n') && (length as u64) < MAX_LINE_BYTES => None,
            read => Some(read.map(|_| line)),
        }
    });
    Ok(lines.zip(1..).skip(1).map(move |(line, number): (_, u64)| {
        let row = line.map_err(|error| error.to_string());
        row.and_then(|it| TrafficRow::parse(&it).ok_or_else(|| "the row is damaged".into()))
            .map_err(|cause| RecordError::reading(&path, format_args!("line {number}: {cause}")))
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_reads_back_and_has_a_cell_for_each_column() {
        let mut next = 0..;
        let row = TrafficRow {
            seconds: 0.1,
            time: 87.5,
            to: NodeId::Two,
            counts: TrafficCounts::read(|| next.next()).unwrap(),
            queue: 7,
            delay_ms: Some(20.003),
            lateness_ms: None,
            lateness_max_ms: Some(0.05),
        };
        assert_eq!(TrafficRow::parse(&row.to_line()), Some(row));
        assert_eq!(
            row.to_line().split(',').count(),
            TrafficRow::header().split(',').count()
        );
        assert_eq!(TrafficRow::parse("0.1,87.5,to_node2,1,2"), None);
    }
}
