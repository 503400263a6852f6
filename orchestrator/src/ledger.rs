//! Joins the two nodes' accounts of each frame with what the channel really did.

use std::{collections::VecDeque, mem};

use chaoslink_channel::{
    Impairment::{Gap, LossRate, Noise, Outage},
    Path,
};
use chaoslink_proto::{FaultKind, Incident, Lock, NodeId, Progress, Reading, Tally, Tick};
use chaoslink_record::{NodeRow, Row};
use chaoslink_scenario::{Clock, Fault, Scenario, Target};

use crate::{Conditions, Happening, Stretch, script::Grant};

/// The frames that are open. The pacer's lead bounds their number.
pub(crate) struct Ledger {
    clock: Clock,
    record_every: u64,
    truth: [Path; 2],
    open: VecDeque<Grant>,
    accounts: [Account; 2],
    next_row: Tick,
    latest: Stretch,
}

#[derive(Default)]
struct Account {
    /// The node's reports on the open frames.
    reports: VecDeque<Progress>,
    /// From which tick the node is absent, or back.
    absences: VecDeque<(Tick, bool)>,
    absent: bool,
}

impl Ledger {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        let mut ledger = Self {
            clock: scenario.clock,
            record_every: scenario.record_every,
            truth: scenario.paths.each_ref().map(Path::new),
            open: VecDeque::new(),
            accounts: Default::default(),
            next_row: 0,
            latest: Stretch::default(),
        };
        let first_guesses = scenario.nodes.each_ref().map(|node| Reading {
            delay_estimate: node.initial_delay,
            amplitude_estimate: node.initial_amplitude,
            ..Reading::default()
        });
        ledger.end_at(0, first_guesses);
        ledger
    }

    /// The last frame that was closed.
    pub(crate) fn latest(&self) -> &Stretch {
        &self.latest
    }

    /// The last tick that `node` has reported, and its totals there.
    pub(crate) fn reported(&self, node: NodeId) -> (Tick, Tally) {
        let closed = (self.latest.tick, self.latest.tallies[node.index()]);
        self.accounts[node.index()].reports.back().map_or(closed, |it| (it.tick, it.tally))
    }

    pub(crate) fn open(&mut self, grant: Grant) {
        grant.faults.iter().for_each(|&fault| self.note(fault));
        self.open.push_back(grant);
    }

    /// Takes note of a node's leaving or return, which must be at the start of a frame.
    pub(crate) fn note(&mut self, Fault { tick, node, kind }: Fault) {
        if !matches!(kind, FaultKind::Late(_)) {
            self.accounts[node.index()].absences.push_back((tick, kind == FaultKind::Left));
        }
    }

    /// Takes a node's account of its next frame, and returns whether it fits that frame.
    #[must_use]
    pub(crate) fn enter(&mut self, node: NodeId, progress: Progress) -> bool {
        let (from, _) = self.reported(node);
        let reports = &mut self.accounts[node.index()].reports;
        let rows = progress.tick / self.record_every + u64::from(from == 0);
        let fits = self.open.get(reports.len()).is_some_and(|frame| frame.until == progress.tick)
            && progress.rows.len() as u64 == rows - from / self.record_every;
        if fits {
            reports.push_back(progress);
        }
        fits
    }

    /// Stands in for a node whose process is gone, through every open frame.
    pub(crate) fn excuse(&mut self, node: NodeId) {
        let (_, tally) = self.reported(node);
        let reports = &mut self.accounts[node.index()].reports;
        let blank = |frame: &Grant| Progress { tick: frame.until, tally, ..Progress::default() };
        reports.extend(self.open.iter().skip(reports.len()).map(blank));
    }

    /// Closes the oldest frame, if both nodes have reported it.
    pub(crate) fn close(&mut self) -> Option<&Stretch> {
        if self.accounts.iter().any(|account| account.reports.is_empty()) {
            return None;
        }
        let Grant { until, layers, changes, .. } = self.open.pop_front()?;
        for (target, layer) in layers {
            if let Target::Path(to, impairment) = target {
                self.truth[to.index()].change(impairment, layer);
            }
        }
        self.latest.happenings = changes;
        let reports = [self.next_report(NodeId::One)?, self.next_report(NodeId::Two)?];
        self.latest.happenings.sort_by_key(|(tick, _)| *tick);
        self.latest.tallies = reports.each_ref().map(|report| report.tally);

        let mut rows = mem::take(&mut self.latest.rows);
        rows.clear();
        while self.next_row <= until {
            let readings =
                reports.each_ref().map(|it| *it.rows.get(rows.len()).unwrap_or(&it.reading));
            rows.push(self.row(self.next_row, readings));
            self.next_row += self.record_every;
        }
        self.latest.rows = rows;
        self.end_at(until, reports.map(|report| report.reading));
        Some(&self.latest)
    }

    /// A node's next report or, while it is absent, its last reading and no rows.
    fn next_report(&mut self, node: NodeId) -> Option<Progress> {
        let (account, latest) = (&mut self.accounts[node.index()], &mut self.latest);
        let first = latest.tick + 1;
        while let Some((tick, absent)) = account.absences.pop_front_if(|(tick, _)| *tick <= first) {
            account.absent = absent;
            let lock = if absent { Lock::Absent } else { Lock::Acquiring };
            latest.happenings.push((tick, Happening::Incident(node, Incident::Lock(lock))));
        }
        let report = account.reports.pop_front()?;
        if account.absent {
            let last = latest.last.nodes[node.index()].reading;
            let reading = Reading { lock: Lock::Absent, delay_standard_error: None, ..last };
            let tally = latest.tallies[node.index()];
            return Some(Progress { reading, tally, ..Progress::default() });
        }
        let incidents = report.incidents.iter();
        latest
            .happenings
            .extend(incidents.map(|&(tick, it)| (tick, Happening::Incident(node, it))));
        Some(report)
    }

    fn end_at(&mut self, tick: Tick, readings: [Reading; 2]) {
        self.latest.tick = tick;
        self.latest.last = self.row(tick, readings);
        self.latest.conditions = self.truth.each_ref().map(|path| Conditions {
            noise: path[Noise],
            loss: path[LossRate],
            outage: path[Outage].max(path[Gap]) > 0.5,
        });
    }

    fn row(&mut self, tick: Tick, readings: [Reading; 2]) -> Row {
        let node = |index: usize| {
            let path = &mut self.truth[index];
            path.advance(tick);
            NodeRow { delay: path.delay(), amplitude: path.amplitude(), reading: readings[index] }
        };
        let nodes = [0, 1].map(node);
        Row { time: self.clock.time(tick), nodes }
    }
}
