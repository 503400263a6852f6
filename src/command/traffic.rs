//! The flags that ask for real traffic, and the table that `status` and the summary give of it.

use chaoslink_packets::{Count, Traffic, TrafficTotals};
use chaoslink_scenario::Mode;
use chaoslink_traffic::{EndpointOptions, Endpoints, Forward};
use tracing::warn;

use super::{failure::Failure, hosts::HostOptions, output::brief};

#[derive(Debug, clap::Args)]
pub(super) struct TrafficOptions {
    #[command(flatten)]
    pub(super) hosts: HostOptions,

    /// Carry a port's datagrams through the link; a bare port is on 127.0.0.1 (repeatable)
    #[arg(long, value_name = "LISTEN=TARGET")]
    udp: Vec<Forward>,

    /// Carry a port's TCP connections through the link (repeatable)
    #[arg(long, value_name = "LISTEN=TARGET")]
    tcp: Vec<Forward>,
}

impl TrafficOptions {
    fn options(&self) -> EndpointOptions {
        EndpointOptions {
            udp: self.udp.clone(),
            tcp: self.tcp.clone(),
        }
    }

    /// What the link will carry.
    pub(super) fn mode(&self) -> Mode {
        if self.options().is_empty() && !self.hosts.are_wanted() {
            Mode::Signal
        } else {
            Mode::Traffic
        }
    }

    /// The endpoints of the ports, if there is any traffic. The hosts' are added to them.
    pub(super) fn open(&self) -> Result<Option<Endpoints>, Failure> {
        if self.mode() == Mode::Signal {
            return Ok(None);
        }
        let endpoints = Endpoints::open(&self.options()).map_err(Failure::bad_input)?;
        warn_of_bounds(&endpoints);
        Ok(Some(endpoints))
    }
}

/// Says so if the system lets the ports carry less than is usual.
pub(super) fn warn_of_bounds(endpoints: &Endpoints) {
    if endpoints.bounds.are_lowered() {
        warn!("{}", endpoints.bounds);
    }
}

fn line(label: &str, [requests, replies]: [String; 2]) -> String {
    format!("  {label:<24}{requests:>14}{replies:>14}")
}

/// One more line of the [`table`], if either direction has a bottleneck.
pub(super) fn rates([to_node1, to_node2]: [Option<f64>; 2]) -> Option<String> {
    let cell = |rate: Option<f64>| rate.map_or("unlimited".into(), |bits| brief(bits / 1e6));
    let has_bottleneck = to_node1.is_some() || to_node2.is_some();
    has_bottleneck.then(|| line("  rate (Mbit/s)", [to_node2, to_node1].map(cell)))
}

/// Both directions side by side, without what has not happened.
pub(super) fn table(traffic: &Traffic) -> Vec<String> {
    let both = [traffic.to_node2, traffic.to_node1];
    let mut lines = vec![line(
        "traffic",
        ["from clients".into(), "from servers".into()],
    )];

    for count in Count::ALL {
        let values = both.map(|totals| (count.get)(&totals.counts));
        if values != [0, 0] || count.name == "bytes_out" {
            let label = count
                .name
                .replace("dropped_", "dropped: ")
                .replace('_', " ");
            lines.push(line(
                &format!("  {label}"),
                values.map(|value| value.to_string()),
            ));
        }
    }
    let mut add_times = |label: &str, read: fn(TrafficTotals) -> Option<f64>| {
        let cells = both.map(read);
        if cells.iter().any(Option::is_some) {
            lines.push(line(label, cells.map(|ms| ms.map_or("-".into(), brief))));
        }
    };
    add_times("  mean delay (ms)", |totals| totals.delay_ms);
    add_times("  lateness, median (ms)", |totals| totals.lateness_p50_ms);
    add_times("  lateness, 99% (ms)", |totals| totals.lateness_p99_ms);
    lines
}
