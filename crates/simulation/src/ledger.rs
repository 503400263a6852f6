//! Joins the two nodes' reports on each frame with what the channel really did.

use std::collections::VecDeque;

use chaoslink_channel::Impairment::{Delay, JitterDeviation, LossRate, Noise};
use chaoslink_model::{
    Clock, ClockEstimate, Exchange, Lock, NodeEvent, NodeId, Reading, Tick, TimeUnits,
};
use chaoslink_node::LocalClock;
use chaoslink_proto::{Counters, FaultKind, Progress};
use chaoslink_record::{ClockTruth, Conditions, FoundPaths, NodeRow, Row};
use chaoslink_scenario::{HostFault, Scenario};

use crate::{
    FrameResult, PathList, RunEvent, clocks::TrueClocks, schedule::Grant, truth::Truth,
    wrong_locks::WrongLocks,
};

/// The frames that are open. The pacer's lead bounds their number.
pub struct Ledger {
    clock: Clock,
    record_every: u64,
    record_samples: bool,
    truth: Truth,
    clocks: TrueClocks,
    /// Whether the record has columns for the clocks, without which their estimates cannot be scored.
    has_clocks: bool,
    wrong_locks: WrongLocks,
    open: VecDeque<Grant>,
    nodes: [NodeReports; 2],
    /// The tick of the next row of the record.
    next_row: Tick,
    latest: FrameResult,
}

#[derive(Default)]
struct NodeReports {
    /// The node's reports on the open frames.
    reports: VecDeque<Progress>,
    /// From which tick the node is absent, or back.
    absences: VecDeque<(Tick, bool)>,
    /// Whether it was absent in the last frame that was closed.
    absent: bool,
}

impl Ledger {
    /// A ledger at tick 0.
    pub fn new(scenario: &Scenario) -> Self {
        let mut ledger = Self {
            clock: scenario.clock,
            record_every: scenario.record_every,
            record_samples: scenario.nodes[0].record_samples,
            truth: Truth::new(&scenario.directions, scenario.has_round_trips()),
            clocks: TrueClocks::new(scenario),
            has_clocks: scenario.has_clocks(),
            wrong_locks: WrongLocks::new(scenario.tolerance),
            open: VecDeque::new(),
            nodes: Default::default(),
            next_row: 0,
            latest: FrameResult::default(),
        };
        let first_guesses = scenario.nodes.each_ref().map(|node| Reading {
            delay_estimate: node.initial_delay,
            amplitude_estimate: node.initial_amplitude,
            round_trip_estimate: scenario
                .has_round_trips()
                .then_some(node.initial_delay * 2.0),
            ..Reading::default()
        });
        ledger.end_at(0, first_guesses);
        ledger
    }

    /// The last frame that was closed.
    pub fn latest(&self) -> &FrameResult {
        &self.latest
    }

    /// The last tick that `node` has reported.
    pub fn reported_tick(&self, node: NodeId) -> Tick {
        self.nodes[node.index()]
            .reports
            .back()
            .map_or(self.latest.tick, |report| report.tick)
    }

    /// Its totals at that tick.
    pub fn reported_counters(&self, node: NodeId) -> Counters {
        let closed = self.latest.counters[node.index()];
        self.nodes[node.index()]
            .reports
            .back()
            .map_or(closed, |report| report.counters)
    }

    /// Its clock at that tick, for a process that takes over there.
    pub fn reported_clock(&self, node: NodeId) -> LocalClock {
        let mut clocks = self.clocks.clone();
        let reported = self.nodes[node.index()].reports.len();
        for grant in self.open.iter().take(reported) {
            clocks.change(grant);
        }
        clocks.advance(self.reported_tick(node));
        clocks.clocks[node.index()].clone()
    }

    /// Expects reports on one more frame.
    pub fn open(&mut self, grant: Grant) {
        grant.faults.iter().for_each(|&fault| self.note(fault));
        self.open.push_back(grant);
    }

    /// Takes note of a node's leaving or return, which must be at the start of a frame.
    pub fn note(&mut self, HostFault { tick, node, kind }: HostFault) {
        if !matches!(kind, FaultKind::Late(_)) {
            self.nodes[node.index()]
                .absences
                .push_back((tick, kind == FaultKind::Left));
        }
    }

    /// Takes a node's report on its next frame, and returns whether it fits that frame.
    #[must_use]
    pub fn enter(&mut self, node: NodeId, progress: Progress) -> bool {
        let from = self.reported_tick(node);
        let reports = &mut self.nodes[node.index()].reports;
        if self
            .open
            .get(reports.len())
            .is_none_or(|frame| frame.until != progress.tick)
        {
            return false;
        }
        // The first frame has tick 0 too.
        let first = u64::from(from == 0);
        let rows = first + progress.tick / self.record_every - from / self.record_every;
        let samples = if self.record_samples {
            first + progress.tick - from
        } else {
            0
        };
        let fits = progress.rows.len() as u64 == rows && progress.samples.len() as u64 == samples;
        if fits {
            reports.push_back(progress);
        }
        fits
    }

    /// Enters blank reports on every open frame, for a node whose process is gone.
    pub fn fill_in(&mut self, node: NodeId) {
        let counters = self.reported_counters(node);
        let reports = &mut self.nodes[node.index()].reports;
        let blank = |frame: &Grant| Progress {
            tick: frame.until,
            counters,
            ..Progress::default()
        };
        reports.extend(self.open.iter().skip(reports.len()).map(blank));
    }

    /// Closes the oldest frame, if both nodes have reported it.
    pub fn close(&mut self) -> Option<&FrameResult> {
        if self.nodes.iter().any(|node| node.reports.is_empty()) {
            return None;
        }
        let grant = self.open.pop_front()?;
        for (to, change) in grant.for_channel(None).changes {
            self.truth.change(to, change);
        }
        self.clocks.change(&grant);
        let Grant { until, events, .. } = grant;
        self.latest.events = events;
        let reports = [
            self.next_report(NodeId::One)?,
            self.next_report(NodeId::Two)?,
        ];
        self.latest.counters = reports.each_ref().map(|report| report.counters);

        self.pair_samples(until, &reports);
        self.pair_waveforms(&reports);
        self.pair_rows(until, &reports);
        self.latest.events.sort_by_key(|(tick, _)| *tick);
        self.end_at(until, reports.map(|report| report.reading));
        Some(&self.latest)
    }

    /// Sets both nodes' samples through `until` side by side, if the record keeps them.
    fn pair_samples(&mut self, until: Tick, reports: &[Progress; 2]) {
        self.latest.samples.clear();
        if !self.record_samples {
            return;
        }
        let ticks = (until - self.latest.tick) as usize + usize::from(self.latest.tick == 0);
        for index in 0..ticks {
            let exchange =
                |report: &Progress| *report.samples.get(index).unwrap_or(&Exchange::ABSENT);
            self.latest.samples.push(reports.each_ref().map(exchange));
        }
    }

    /// Sets the truth beside both nodes' readings, at each row through `until`.
    fn pair_rows(&mut self, until: Tick, reports: &[Progress; 2]) {
        self.latest.rows.clear();
        self.latest.paths.clear();
        while self.next_row <= until {
            // An absent node has no rows, and keeps its last reading.
            let index = self.latest.rows.len();
            let reading = |report: &Progress| *report.rows.get(index).unwrap_or(&report.reading);
            let row = self.row(self.next_row, reports.each_ref().map(reading));
            for node in NodeId::BOTH {
                let event = self.wrong_locks.add(self.next_row, &row, node);
                self.latest
                    .events
                    .extend(event.map(|event| (self.next_row, event)));
            }
            self.latest.rows.push(row);
            self.list_paths(self.next_row, reports);
            self.next_row += self.record_every;
        }
    }

    /// Keeps the points of the waveforms that both nodes have.
    fn pair_waveforms(&mut self, [one, two]: &[Progress; 2]) {
        let step = self.clock.step.0;
        let mut others = two.waveform.iter().peekable();
        self.latest.waveform.clear();
        for &(tick, output) in &one.waveform {
            while others.next_if(|&&(at, _)| at < tick).is_some() {}
            if let Some(&(_, other)) = others.next_if(|&&(at, _)| at == tick) {
                self.latest
                    .waveform
                    .push((tick as f64 * step, [output, other]));
            }
        }
    }

    /// Sets the truth beside any paths that the nodes listed at `tick`, where the truth now stands.
    fn list_paths(&mut self, tick: Tick, reports: &[Progress; 2]) {
        for (node, report) in NodeId::BOTH.into_iter().zip(reports) {
            if let Some((_, paths)) = report.paths.iter().find(|(at, _)| *at == tick) {
                let found = FoundPaths {
                    time: self.clock.time(tick),
                    node,
                    paths: paths.clone(),
                };
                self.latest.paths.push(PathList {
                    found,
                    truth: self.truth.echoes(node),
                });
            }
        }
    }

    /// A node's next report or, while it is absent, its last reading and no rows.
    fn next_report(&mut self, node: NodeId) -> Option<Progress> {
        let pending = &mut self.nodes[node.index()];
        let latest = &mut self.latest;
        let first = latest.tick + 1;
        while let Some((tick, absent)) = pending.absences.pop_front_if(|(tick, _)| *tick <= first) {
            pending.absent = absent;
            let lock = if absent {
                Lock::Absent
            } else {
                Lock::Acquiring
            };
            latest
                .events
                .push((tick, RunEvent::NodeEvent(node, NodeEvent::Lock(lock))));
        }
        let report = pending.reports.pop_front()?;
        if pending.absent {
            let last = latest.last.nodes[node.index()].reading;
            let reading = Reading {
                lock: Lock::Absent,
                delay_standard_error: None,
                round_trip_standard_error: None,
                clock: ClockEstimate {
                    offset_standard_error: None,
                    skew_standard_error_ppm: None,
                    ..last.clock
                },
                ..last
            };
            let counters = latest.counters[node.index()];
            return Some(Progress {
                reading,
                counters,
                ..Progress::default()
            });
        }
        let events = report.events.iter();
        latest
            .events
            .extend(events.map(|&(tick, it)| (tick, RunEvent::NodeEvent(node, it))));
        Some(report)
    }

    fn end_at(&mut self, tick: Tick, readings: [Reading; 2]) {
        self.latest.tick = tick;
        self.latest.last = self.row(tick, readings);
        self.latest.reflections = self
            .truth
            .multipath
            .each_ref()
            .map(|multipath| multipath.reflections());
        self.latest.conditions = self
            .truth
            .directions
            .each_ref()
            .map(|direction| Conditions {
                delay: TimeUnits(direction[Delay]),
                noise: direction[Noise],
                jitter: TimeUnits(direction[JitterDeviation]),
                loss: direction[LossRate],
                outage: direction.is_out(),
            });
    }

    fn row(&mut self, tick: Tick, readings: [Reading; 2]) -> Row {
        self.truth.advance(tick);
        let clock = self.clocks.advance(tick);
        let mut nodes = NodeId::BOTH.map(|id| {
            let round_trip = self.truth.round_trip(id);
            let direction = &self.truth.directions[id.index()];
            let reading = readings[id.index()];
            NodeRow {
                delay: direction.delay(),
                amplitude: direction.amplitude(),
                round_trip,
                clock: ClockTruth::default(),
                reading,
            }
        });
        // The offset is node 2's, and so is its estimate.
        let [one, two] = &mut nodes;
        two.clock = clock;
        one.reading.clock = ClockEstimate::default();
        if !self.has_clocks {
            two.reading.clock = ClockEstimate::default();
        }
        Row {
            time: self.clock.time(tick),
            nodes,
        }
    }
}
