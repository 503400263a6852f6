//! Real traffic, as the run sees it: its record, its status and what is worth a warning.

use std::time::Instant;

use chaoslink_channel::Impairment::{LossBetween, LossRate};
use chaoslink_model::Profile;
use chaoslink_record::{Traffic, TrafficCounts};
use chaoslink_scenario::{Applied, Scenario, Target};
use chaoslink_traffic::{Interval, Protocol, Proxy};
use tracing::{info, warn};

use super::{Observation, Run};
use crate::TrafficStatus;

const LOSS_WARNING: &str = "`loss` drops datagrams only, and leaves TCP streams as they are";

/// A lasting fault is mentioned this often.
const WARNING_SECONDS: f64 = 10.0;

/// How to count a fault, and what follows its count in a warning.
type Fault = (fn(&TrafficCounts) -> u64, &'static str);

const FAULTS: [Fault; 3] = [
    (
        |it| it.refused,
        "datagrams or connections could not be delivered; is the target listening?",
    ),
    (
        |it| it.dropped_limit,
        "datagrams were dropped because the proxy had no room for them",
    ),
    (
        |it| it.connections_over_limit,
        "connections were reset because too many were open",
    ),
];

pub(super) struct Carrier {
    pub(super) proxy: Proxy,
    latest: Option<Interval>,
    /// Each fault's count when it was last mentioned, and the seconds from which it may be again.
    warned: [(u64, f64); FAULTS.len()],
}

impl Carrier {
    /// Says what is carried.
    pub(super) fn new(proxy: Proxy, scenario: &Scenario) -> Self {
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
        let carrier = Self {
            proxy,
            latest: None,
            warned: Default::default(),
        };
        let mut timeline = scenario.timeline.clone();
        let mut losses = scenario.paths.iter().flat_map(|path| {
            [LossRate, LossBetween].map(|impairment| path.impairments.base(impairment))
        });
        let mut events = std::iter::from_fn(|| timeline.take_through(u64::MAX));
        if carrier.has_streams() && (losses.any(is_lossy) || events.any(|it| sets_loss(&it))) {
            warn!("{LOSS_WARNING}");
        }
        carrier
    }

    /// Hands on a live change, and returns a warning if it will not do what one might think.
    pub(super) fn change(&self, applied: &Applied, scenario: &Scenario) -> Option<String> {
        self.proxy.change(applied, &scenario.timeline);
        (self.has_streams() && sets_loss(applied)).then(|| LOSS_WARNING.to_owned())
    }

    pub(super) fn totals(&self) -> Traffic {
        self.latest
            .map(|interval| interval.totals)
            .unwrap_or_default()
    }

    pub(super) fn status(&self) -> TrafficStatus {
        TrafficStatus {
            ports: self.proxy.ports().to_vec(),
            rates: self.latest.map_or([None; 2], |interval| interval.rates),
            flows: self.latest.map_or(0, |interval| interval.flows),
            open_connections: self.latest.map_or(0, |interval| interval.connections),
            totals: self.totals(),
        }
    }

    fn has_streams(&self) -> bool {
        self.proxy
            .ports()
            .iter()
            .any(|port| port.protocol == Protocol::Tcp)
    }

    fn warn_of_faults(
        &mut self,
        Interval {
            rows: [row, _],
            totals,
            ..
        }: &Interval,
    ) {
        for ((count, what), (mentioned, quiet_until)) in FAULTS.iter().zip(&mut self.warned) {
            let count = count(&totals.to_node1.counts) + count(&totals.to_node2.counts);
            if count > *mentioned && row.seconds >= *quiet_until {
                warn!(t = row.time, "{} {what}", count - *mentioned);
                (*mentioned, *quiet_until) = (count, row.seconds + WARNING_SECONDS);
            }
        }
    }
}

fn is_lossy(profile: &Profile) -> bool {
    profile.range()[1] > 0.0
}

fn sets_loss(applied: &Applied) -> bool {
    applied.changes.iter().any(|(target, change)| {
        matches!(target, Target::Path(_, LossRate | LossBetween)) && is_lossy(&change.profile)
    })
}

impl Run {
    /// Records and shows the intervals that have ended.
    pub(super) fn collect_traffic(
        &mut self,
        observe: &mut impl FnMut(Observation),
    ) -> Result<(), String> {
        let Some(carrier) = &mut self.traffic else {
            return Ok(());
        };
        let stopped = if carrier.proxy.has_ended() {
            carrier.proxy.stop()
        } else {
            Ok(())
        };
        while let Some(interval) = carrier.proxy.next_interval() {
            carrier.latest = Some(interval);
            carrier.warn_of_faults(&interval);
            self.recorder
                .push_traffic(&interval.rows)
                .map_err(|error| error.to_string())?;
            observe(Observation::Traffic(&interval.rows));
        }
        stopped.map_err(proxy_failure)
    }

    /// Closes the ports, and records the last interval.
    pub(super) fn stop_traffic(
        &mut self,
        observe: &mut impl FnMut(Observation),
    ) -> Result<(), String> {
        let stopped = self
            .traffic
            .as_mut()
            .map_or(Ok(()), |carrier| carrier.proxy.stop());
        self.collect_traffic(observe)
            .and(stopped.map_err(proxy_failure))
    }

    /// Lets the traffic's conditions follow the wall clock, or holds them, as the nodes' do.
    pub(super) fn pace_traffic(&self, since: Instant) {
        match &self.traffic {
            Some(carrier) if self.scheduler.pacer.is_paused() => carrier.proxy.pause(),
            Some(carrier) if self.epoch.is_some() => carrier.proxy.resume(since),
            _ => {}
        }
    }

    /// Grants the ticks that are due, though their frame is not. What happens at the next tick
    /// then happens to the nodes and to the traffic at one moment.
    pub(super) fn catch_up_with_traffic(&mut self) {
        if self.traffic.is_some() && matches!(self.phase, super::Phase::Running) {
            self.scheduler.grant_to_present(self.now());
        }
    }
}

fn proxy_failure(error: std::io::Error) -> String {
    format!("traffic can no longer be carried: {error}")
}
