//! `--udp` and `--tcp`, and the table that `status` and the summary give of their traffic.

use chaoslink_record::{Traffic, TrafficTotals};
use chaoslink_traffic::{Forward, Ports};

use super::{failure::Failure, output::brief};

#[derive(Debug, clap::Args)]
pub(super) struct Forwards {
    /// Carry a port's datagrams through the link; a bare port is on 127.0.0.1 (repeatable)
    #[arg(long, value_name = "LISTEN=TARGET")]
    udp: Vec<Forward>,

    /// Carry a port's TCP connections through the link (repeatable)
    #[arg(long, value_name = "LISTEN=TARGET")]
    tcp: Vec<Forward>,
}

impl Forwards {
    pub(super) fn is_empty(&self) -> bool {
        self.udp.is_empty() && self.tcp.is_empty()
    }

    /// The ports, if any were asked for.
    pub(super) fn open(&self) -> Result<Option<Ports>, Failure> {
        let ports = (!self.is_empty()).then(|| Ports::open(&self.udp, &self.tcp));
        ports.transpose().map_err(Failure::bad_input)
    }
}

fn line(label: &str, [requests, replies]: [String; 2]) -> String {
    format!("  {label:<24}{requests:>14}{replies:>14}")
}

/// One more line of the [`table`], if either direction has a bottleneck.
pub(super) fn rates([to_node1, to_node2]: [Option<f64>; 2]) -> Option<String> {
    let cell = |rate: Option<f64>| rate.map_or("unlimited".into(), |bits| brief(bits / 1e6));
    to_node1
        .or(to_node2)
        .map(|_| line("  rate (Mbit/s)", [to_node2, to_node1].map(cell)))
}

/// Both directions side by side, without what has not happened.
pub(super) fn table(traffic: &Traffic) -> Vec<String> {
    let both = [traffic.to_node2, traffic.to_node1];
    let mut lines = vec![line(
        "traffic",
        ["from clients".into(), "from targets".into()],
    )];

    let [requests, replies] = both.map(|totals| totals.counts.entries());
    for ((name, _, one), (.., two)) in requests.into_iter().zip(replies) {
        if one > 0 || two > 0 || name == "bytes_out" {
            let label = format!(
                "  {}",
                name.replace("dropped_", "dropped: ").replace('_', " ")
            );
            lines.push(line(&label, [one, two].map(|count| count.to_string())));
        }
    }
    let mut times = |label: &str, read: fn(TrafficTotals) -> Option<f64>| {
        if let cells @ ([Some(_), _] | [_, Some(_)]) = both.map(read) {
            lines.push(line(label, cells.map(|ms| ms.map_or("-".into(), brief))));
        }
    };
    times("  mean delay (ms)", |it| it.delay_ms);
    times("  lateness, median (ms)", |it| it.lateness_p50_ms);
    times("  lateness, 99% (ms)", |it| it.lateness_p99_ms);
    lines
}
