//! A run's status, for Prometheus.

use std::fmt;

use chaoslink_model::{Lock, NodeId};
use chaoslink_orchestrator::{State, Status, TrafficStatus};
use chaoslink_packets::{Count, TrafficTotals};
use chaoslink_record::{NodeOutput, NodeStatus, OutputValue};
use prometheus_client::{
    collector::Collector,
    encoding::{DescriptorEncoder, NoLabelSet, text},
    metrics::MetricType::{Counter, Gauge},
    registry::Registry,
};

pub(crate) const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// One metric of an `Of`. A value that the run does not have is left out.
struct Metric<Of, Value> {
    name: &'static str,
    help: &'static str,
    read: fn(&Of) -> Value,
}

const RUN_GAUGES: [Metric<Status, Option<f64>>; 7] = [
    Metric {
        name: "simulated_time",
        help: "How far both nodes have got, in time units",
        read: |run| Some(run.time.0),
    },
    Metric {
        name: "time_unit_seconds",
        help: "The length of a time unit",
        read: |run| Some(run.time_unit_seconds.0),
    },
    Metric {
        name: "speed",
        help: "The speed asked for, unless it is max",
        read: |run| run.speed,
    },
    Metric {
        name: "achieved_speed",
        help: "Simulated seconds per wall second",
        read: |run| Some(run.pacing.achieved_speed),
    },
    Metric {
        name: "lateness_p50_seconds",
        help: "Median lateness",
        read: |run| Some(run.pacing.lateness_p50_ms? / 1e3),
    },
    Metric {
        name: "lateness_p99_seconds",
        help: "99th percentile",
        read: |run| Some(run.pacing.lateness_p99_ms? / 1e3),
    },
    Metric {
        name: "sync_error",
        help: "The difference between the nodes' outputs",
        read: |run| Some(run.sync_error),
    },
];

const RUN_COUNTERS: [Metric<Status, u64>; 2] = [
    Metric {
        name: "datagrams_rejected",
        help: "Dropped as malformed or foreign",
        read: |run| run.datagrams.rejected,
    },
    Metric {
        name: "datagrams_repeated",
        help: "Sent again over the host's network",
        read: |run| run.datagrams.repeated,
    },
];

const TRAFFIC_GAUGES: [Metric<TrafficStatus, usize>; 2] = [
    Metric {
        name: "traffic_flows",
        help: "The UDP clients that have a flow",
        read: |traffic| traffic.flows,
    },
    Metric {
        name: "traffic_open_connections",
        help: "The TCP connections that are open",
        read: |traffic| traffic.open_connections,
    },
];

const DIRECTION_GAUGES: [Metric<TrafficTotals, Option<f64>>; 3] = [
    Metric {
        name: "traffic_delay_seconds",
        help: "The mean delay imposed so far",
        read: |traffic| Some(traffic.delay_ms? / 1e3),
    },
    Metric {
        name: "traffic_lateness_p50_seconds",
        help: "Median lateness",
        read: |traffic| Some(traffic.lateness_p50_ms? / 1e3),
    },
    Metric {
        name: "traffic_lateness_p99_seconds",
        help: "99th percentile",
        read: |traffic| Some(traffic.lateness_p99_ms? / 1e3),
    },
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
        for Metric { name, help, read } in RUN_GAUGES {
            let mut metric = encoder.encode_descriptor(name, help, None, Gauge)?;
            if let Some(value) = read(run) {
                metric.encode_gauge(&value)?;
            }
        }
        for Metric { name, help, read } in RUN_COUNTERS {
            let mut metric = encoder.encode_descriptor(name, help, None, Counter)?;
            metric.encode_counter::<NoLabelSet, _, u64>(&read(run), None)?;
        }

        for (output, values) in NodeStatus::side_by_side(&run.nodes) {
            encode_output(output, values, &mut encoder)?;
        }
        if let Some(traffic) = &run.traffic {
            encode_traffic(traffic, encoder)?;
        }
        Ok(())
    }
}

/// One output of both nodes, if it is declared with a metric.
fn encode_output(
    output: &NodeOutput,
    values: [OutputValue; 2],
    encoder: &mut DescriptorEncoder,
) -> fmt::Result {
    let Some(name) = output.metric else {
        return Ok(());
    };
    let kind = if matches!(values[0], OutputValue::Count(_)) {
        Counter
    } else {
        Gauge
    };
    let mut metric =
        encoder.encode_descriptor(name, output.help.trim_end_matches('.'), None, kind)?;
    for (id, value) in NodeId::BOTH.into_iter().zip(values) {
        let number = id.number().to_string();
        let node = ("node", number.as_str());
        match value {
            OutputValue::Number(None) => {}
            OutputValue::Number(Some(value)) => {
                metric.encode_family(&[node])?.encode_gauge(&value)?;
            }
            OutputValue::Flag(flag) => {
                metric
                    .encode_family(&[node])?
                    .encode_gauge(&f64::from(flag))?;
            }
            OutputValue::Count(count) => {
                metric
                    .encode_family(&[node])?
                    .encode_counter::<NoLabelSet, _, u64>(&count, None)?;
            }
            OutputValue::Lock(present) => {
                for lock in Lock::ALL {
                    let labels = [node, ("state", lock.name())];
                    metric
                        .encode_family(&labels)?
                        .encode_gauge(&i64::from(lock == present))?;
                }
            }
        }
    }
    Ok(())
}

/// The gauges and counters of real traffic, with a label for each direction.
fn encode_traffic(traffic: &TrafficStatus, mut encoder: DescriptorEncoder) -> fmt::Result {
    for Metric { name, help, read } in TRAFFIC_GAUGES {
        encoder
            .encode_descriptor(name, help, None, Gauge)?
            .encode_gauge(&(read(traffic) as i64))?;
    }
    let totals = [traffic.totals.to_node1, traffic.totals.to_node2];
    let labels = ["to_node1", "to_node2"].map(|direction| [("direction", direction)]);
    for Metric { name, help, read } in DIRECTION_GAUGES {
        let mut metric = encoder.encode_descriptor(name, help, None, Gauge)?;
        for (labels, value) in labels.iter().zip(totals.each_ref().map(read)) {
            if let Some(value) = value {
                metric.encode_family(labels)?.encode_gauge(&value)?;
            }
        }
    }
    for count in Count::ALL {
        let name = format!("traffic_{}", count.name);
        let mut metric = encoder.encode_descriptor(&name, count.help, None, Counter)?;
        for (labels, totals) in labels.iter().zip(&totals) {
            let value = (count.get)(&totals.counts);
            metric
                .encode_family(labels)?
                .encode_counter::<NoLabelSet, _, u64>(&value, None)?;
        }
    }
    Ok(())
}
