//! Real traffic, as the run sees it: its record, its status and what is worth a warning.

use std::{io, time::Instant};

use chaoslink_channel::Impairment::{self, LossBetween, LossRate};
use chaoslink_model::{NodeId, Profile};
use chaoslink_packets::{Traffic, TrafficCounts};
use chaoslink_record::{PacketWriter, Recorder};
use chaoslink_scenario::{Applied, Scenario, Target};
use chaoslink_traffic::{Endpoints, Interval, Protocol, Proxy};
use tracing::{info, warn};

use super::{Hosts, Observation, RunError, packets::PacketRecorder, unix_time};
use crate::TrafficStatus;

const LOSS_WARNING: &str = "`loss` drops datagrams only, and leaves TCP streams as they are";

/// The impairments that make the loss model drop anything.
const LOSSES: [Impairment; 2] = [LossRate, LossBetween];

/// The seconds after which a count that goes on rising is mentioned again.
const REPEAT_SECONDS: f64 = 10.0;

/// A count of something that the scenario did not ask for.
struct CountWarning {
    count: fn(&TrafficCounts) -> u64,
    /// What follows the number in the warning.
    text: &'static str,
}

const COUNT_WARNINGS: [CountWarning; 5] = [
    CountWarning {
        count: |counts| counts.refused,
        text: "datagrams or connections could not be delivered; is the target listening?",
    },
    CountWarning {
        count: |counts| counts.dropped_limit,
        text: "datagrams were dropped because the proxy had no room for them",
    },
    CountWarning {
        count: |counts| counts.dropped_foreign,
        text: "datagrams were dropped because they came from another host than the target, or from a second TFTP transfer",
    },
    CountWarning {
        count: |counts| counts.connections_over_limit,
        text: "connections were reset because too many were open",
    },
    CountWarning {
        count: |counts| counts.unrecorded,
        text: "packets are missing from packets.csv, as they came faster than it could be written",
    },
];

/// The last time that a count was warned of.
#[derive(Clone, Copy, Default)]
struct Mention {
    count: u64,
    /// The wall seconds before which it is not mentioned again.
    quiet_until: f64,
}

/// A run's proxy, with the hosts that it joins and the record of its packets.
pub struct CarriedTraffic {
    pub(super) proxy: Proxy,
    pub(super) hosts: Option<Hosts>,
    packet_recorder: Option<PacketRecorder>,
    latest: Option<Interval>,
    /// One for each of [`COUNT_WARNINGS`].
    mentions: [Mention; COUNT_WARNINGS.len()],
}

impl CarriedTraffic {
    /// Serves the `endpoints`, among which are the interfaces of any `hosts`, and says what is carried.
    pub fn start(
        endpoints: Endpoints,
        hosts: Option<Hosts>,
        scenario: &Scenario,
        recorder: &Recorder,
    ) -> io::Result<Self> {
        let link = scenario.link_settings();
        let (proxy, packet_recorder) = if scenario.traffic.record_packets {
            let (proxy, log) = Proxy::start_logging(endpoints, link)?;
            let writer = PacketWriter::create(
                recorder.folder(),
                hosts.is_some(),
                unix_time(proxy.opened()),
            );
            (
                proxy,
                Some(PacketRecorder::start(
                    log,
                    writer.map_err(io::Error::other)?,
                )?),
            )
        } else {
            (Proxy::start(endpoints, link)?, None)
        };
        for port in proxy.ports() {
            info!(
                "carrying {} from {} to {}",
                port.protocol, port.listen, port.target
            );
            if !port.listen.ip().is_loopback() {
                warn!(
                    "whoever can reach {} can reach {} through it",
                    port.listen, port.target
                );
            }
        }
        let traffic = Self {
            proxy,
            hosts,
            packet_recorder,
            latest: None,
            mentions: Default::default(),
        };
        if traffic.has_streams() && has_loss(scenario) {
            warn!("{LOSS_WARNING}");
        }
        Ok(traffic)
    }

    /// Hands on a live change, and returns a warning if it will not do what one might think.
    pub(super) fn change(&self, applied: &Applied, scenario: &Scenario) -> Option<String> {
        self.proxy
            .change(applied.link_event(), scenario.timeline.link_events());
        (self.has_streams() && sets_loss(applied)).then(|| LOSS_WARNING.to_owned())
    }

    /// Records and shows the intervals that have ended.
    pub(super) fn collect(
        &mut self,
        recorder: &mut Recorder,
        observe: &mut impl FnMut(Observation),
    ) -> Result<(), RunError> {
        // A thread that has failed says why when it is stopped. Its last intervals still count.
        let stopped = if self.proxy.has_ended() {
            self.proxy.stop()
        } else {
            Ok(())
        };
        while let Some(interval) = self.proxy.next_interval() {
            self.latest = Some(interval);
            self.warn_of_counts(&interval);
            recorder.push_traffic(&interval.rows)?;
            observe(Observation::Traffic(&interval));
        }
        if let Some(failed) = self
            .packet_recorder
            .take_if(|recorder| recorder.has_ended())
        {
            failed.finish()?;
        }
        stopped.map_err(RunError::Traffic)
    }

    /// Closes the ports, and records the last interval.
    pub(super) fn stop(
        &mut self,
        recorder: &mut Recorder,
        observe: &mut impl FnMut(Observation),
    ) -> Result<(), RunError> {
        let stopped = self.proxy.stop();
        let recorded = self
            .packet_recorder
            .take()
            .map_or(Ok(()), PacketRecorder::finish);
        self.collect(recorder, observe)?;
        stopped.map_err(RunError::Traffic)?;
        Ok(recorded?)
    }

    /// When the link was last seen, if it was empty then.
    pub(super) fn idle_at(&self) -> Option<Instant> {
        self.latest?.idle_at
    }

    pub(super) fn totals(&self) -> Traffic {
        self.latest
            .map(|interval| interval.totals)
            .unwrap_or_default()
    }

    pub(super) fn status(&self) -> TrafficStatus {
        let open = self
            .latest
            .map(|interval| interval.open)
            .unwrap_or_default();
        TrafficStatus {
            ports: self.proxy.ports().to_vec(),
            hosts: self.hosts.as_ref().map(Hosts::status).unwrap_or_default(),
            rates: self.latest.map_or([None; 2], |interval| interval.rates),
            flows: open.datagrams,
            open_connections: open.streams,
            totals: self.totals(),
        }
    }

    fn has_streams(&self) -> bool {
        self.proxy
            .ports()
            .iter()
            .any(|port| port.protocol == Protocol::Tcp)
    }

    fn warn_of_counts(&mut self, interval: &Interval) {
        let Interval {
            rows: [row, _],
            totals,
            ..
        } = interval;
        for (warning, mention) in COUNT_WARNINGS.iter().zip(&mut self.mentions) {
            let count =
                (warning.count)(&totals.to_node1.counts) + (warning.count)(&totals.to_node2.counts);
            if count > mention.count && row.seconds >= mention.quiet_until {
                warn!(t = row.time.0, "{} {}", count - mention.count, warning.text);
                *mention = Mention {
                    count,
                    quiet_until: row.seconds + REPEAT_SECONDS,
                };
            }
        }
    }
}

/// Whether the scenario has loss at its start, or after any event.
fn has_loss(scenario: &Scenario) -> bool {
    let directions = scenario.directions.iter();
    let mut at_start =
        directions.flat_map(|direction| LOSSES.map(|loss| direction.impairments.base(loss)));
    at_start.any(is_lossy)
        || scenario
            .timeline
            .preview()
            .any(|applied| sets_loss(&applied))
}

fn sets_loss(applied: &Applied) -> bool {
    let targets = NodeId::BOTH
        .into_iter()
        .flat_map(|to| LOSSES.map(|loss| Target::Direction(to, loss)));
    targets
        .filter_map(|target| applied.profile_of(target))
        .any(is_lossy)
}

fn is_lossy(profile: &Profile) -> bool {
    profile.range().high > 0.0
}
