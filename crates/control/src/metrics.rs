//! A run's status, for Prometheus.

use std::fmt;

use chaoslink_model::{Lock, NodeId};
use chaoslink_orchestrator::{NodeStatus, State, Status, TrafficStatus};
use chaoslink_record::TrafficTotals;
use prometheus_client::{
    collector::Collector,
    encoding::{DescriptorEncoder, NoLabelSet, text},
    metrics::MetricType::{Counter, Gauge},
    registry::Registry,
};

pub(crate) const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// A name, its help, and how to read it. A value that the run does not have is left out.
type Metric<Of, Value> = (&'static str, &'static str, fn(&Of) -> Value);

const RUN_GAUGES: [Metric<Status, Option<f64>>; 7] = [
    (
        "simulated_time",
        "How far both nodes have got, in time units",
        |run| Some(run.time),
    ),
    ("time_unit_seconds", "The length of a time unit", |run| {
        Some(run.time_unit_seconds)
    }),
    ("speed", "The speed asked for, unless it is max", |run| {
        run.speed
    }),
    (
        "achieved_speed",
        "Simulated seconds per wall second",
        |run| Some(run.pacing.achieved_speed),
    ),
    ("lateness_p50_seconds", "Median lateness", |run| {
        Some(run.pacing.lateness_p50_ms? / 1e3)
    }),
    ("lateness_p99_seconds", "99th percentile", |run| {
        Some(run.pacing.lateness_p99_ms? / 1e3)
    }),
    (
        "sync_error",
        "The difference between the nodes' outputs",
        |run| Some(run.sync_error),
    ),
];

const RUN_COUNTERS: [Metric<Status, u64>; 2] = [
    (
        "datagrams_rejected",
        "Dropped as malformed or foreign",
        |run| run.datagrams.rejected,
    ),
    (
        "datagrams_repeated",
        "Sent again over the host's network",
        |run| run.datagrams.repeated,
    ),
];

const NODE_GAUGES: [Metric<NodeStatus, Option<f64>>; 14] = [
    (
        "delay",
        "The true delay towards the node, in time units",
        |it| Some(it.delay),
    ),
    ("delay_estimate", "The node's estimate of the delay", |it| {
        Some(it.delay_estimate)
    }),
    ("delay_error", "The estimate's error", |it| {
        Some((it.delay - it.delay_estimate).abs())
    }),
    (
        "delay_standard_error",
        "The error that the node expects",
        |it| it.delay_standard_error,
    ),
    (
        "round_trip",
        "The true round trip of the node's echo",
        |it| it.round_trip,
    ),
    ("round_trip_estimate", "The node's estimate of it", |it| {
        it.round_trip_estimate
    }),
    (
        "round_trip_error",
        "That estimate's error",
        NodeStatus::round_trip_error,
    ),
    ("range_meters", "The true delay as a distance", |it| {
        it.range_m
    }),
    (
        "range_estimate_meters",
        "The node's estimate as a distance",
        |it| it.range_estimate_m,
    ),
    ("amplitude", "The true gain towards the node", |it| {
        Some(it.amplitude)
    }),
    (
        "amplitude_estimate",
        "The node's estimate of the gain",
        |it| Some(it.amplitude_estimate),
    ),
    (
        "noise",
        "The standard deviation of each sample's noise",
        |it| Some(it.conditions.noise),
    ),
    (
        "loss",
        "The share of ticks in the loss model's bad state",
        |it| Some(it.conditions.loss),
    ),
    (
        "outage",
        "1 while everything towards the node is erased",
        |it| Some(it.conditions.outage.into()),
    ),
];

const NODE_COUNTERS: [Metric<NodeStatus, u64>; 4] = [
    ("divergences", "Overflows of the node's state", |it| {
        it.divergences
    }),
    ("bursts", "Bursts out of synchronization", |it| it.bursts),
    (
        "erased_samples",
        "Samples that the node coasted over",
        |it| it.erased,
    ),
    (
        "late_samples",
        "Erased samples that the host delivered too late",
        |it| it.late,
    ),
];

const TRAFFIC_GAUGES: [Metric<TrafficStatus, usize>; 2] = [
    ("traffic_flows", "The UDP clients that have a flow", |it| {
        it.flows
    }),
    (
        "traffic_open_connections",
        "The TCP connections that are open",
        |it| it.open_connections,
    ),
];

const DIRECTION_GAUGES: [Metric<TrafficTotals, Option<f64>>; 3] = [
    (
        "traffic_delay_seconds",
        "The mean delay imposed so far",
        |it| Some(it.delay_ms? / 1e3),
    ),
    ("traffic_lateness_p50_seconds", "Median lateness", |it| {
        Some(it.lateness_p50_ms? / 1e3)
    }),
    ("traffic_lateness_p99_seconds", "99th percentile", |it| {
        Some(it.lateness_p99_ms? / 1e3)
    }),
];

pub(crate) fn encode(status: Status) -> String {
    let mut registry = Registry::with_prefix("chaoslink");
    registry.register_collector(Box::new(Scrape(status)));
    let mut body = String::new();
    text::encode(&mut body, &registry).expect("a string takes any text");
    body
}

#[derive(Debug)]
struct Scrape(Status);

impl Collector for Scrape {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        let Self(run) = self;
        let mut metric =
            encoder.encode_descriptor("state", "1 for the run's state", None, Gauge)?;
        for state in State::ALL {
            metric
                .encode_family(&[("state", state.name())])?
                .encode_gauge(&i64::from(run.state == state))?;
        }
        for (name, help, read) in RUN_GAUGES {
            let mut metric = encoder.encode_descriptor(name, help, None, Gauge)?;
            read(run).map_or(Ok(()), |value| metric.encode_gauge(&value))?;
        }
        for (name, help, read) in RUN_COUNTERS {
            let mut metric = encoder.encode_descriptor(name, help, None, Counter)?;
            metric.encode_counter::<NoLabelSet, _, u64>(&read(run), None)?;
        }

        let nodes = NodeId::BOTH.map(|id| (id.number().to_string(), &run.nodes[id.index()]));
        let mut metric = encoder.encode_descriptor("lock", "1 for the lock state", None, Gauge)?;
        for (number, node) in &nodes {
            for lock in Lock::ALL {
                let labels = [("node", number.as_str()), ("state", lock.name())];
                metric
                    .encode_family(&labels)?
                    .encode_gauge(&i64::from(node.lock == lock))?;
            }
        }
        for (name, help, read) in NODE_GAUGES {
            let mut metric = encoder.encode_descriptor(name, help, None, Gauge)?;
            for (number, node) in &nodes {
                if let Some(value) = read(node) {
                    metric
                        .encode_family(&[("node", number.as_str())])?
                        .encode_gauge(&value)?;
                }
            }
        }
        for (name, help, read) in NODE_COUNTERS {
            let mut metric = encoder.encode_descriptor(name, help, None, Counter)?;
            for (number, node) in &nodes {
                metric
                    .encode_family(&[("node", number.as_str())])?
                    .encode_counter::<NoLabelSet, _, u64>(&read(node), None)?;
            }
        }
        run.traffic
            .as_ref()
            .map_or(Ok(()), |traffic| encode_traffic(traffic, encoder))
    }
}

fn encode_traffic(traffic: &TrafficStatus, mut encoder: DescriptorEncoder) -> fmt::Result {
    for (name, help, read) in TRAFFIC_GAUGES {
        encoder
            .encode_descriptor(name, help, None, Gauge)?
            .encode_gauge(&(read(traffic) as i64))?;
    }
    let totals = [traffic.totals.to_node1, traffic.totals.to_node2];
    let labels = ["to_node1", "to_node2"].map(|direction| [("direction", direction)]);
    for (name, help, read) in DIRECTION_GAUGES {
        let mut metric = encoder.encode_descriptor(name, help, None, Gauge)?;
        for (labels, value) in labels.iter().zip(totals.each_ref().map(read)) {
            value.map_or(Ok(()), |value| {
                metric.encode_family(labels)?.encode_gauge(&value)
            })?;
        }
    }
    let [replies, requests] = totals.map(|totals| totals.counts.entries());
    for ((name, help, one), (.., two)) in replies.into_iter().zip(requests) {
        let name = format!("traffic_{name}");
        let mut metric = encoder.encode_descriptor(&name, help, None, Counter)?;
        for (labels, count) in labels.iter().zip([one, two]) {
            metric
                .encode_family(labels)?
                .encode_counter::<NoLabelSet, _, u64>(&count, None)?;
        }
    }
    Ok(())
}
