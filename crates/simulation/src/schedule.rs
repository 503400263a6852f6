//! Cuts a scenario into frames.

use std::{collections::VecDeque, mem, time::Duration};

use chaoslink_channel::{DirectionChange, MultipathChange};
use chaoslink_model::{Change, NodeId, Parameters, Tick};
use chaoslink_node::{ClockParameter, Gain, NodeOrder, NodeParameter, NodeSettings};
use chaoslink_proto::{FaultKind, Frame, MAX_FRAME_TICKS};
use chaoslink_scenario::{Applied, HostFault, Request, Scenario, ScenarioError, Target};

use crate::RunEvent;

/// Permission for everyone to compute up to a tick, with all that begins on the way.
#[derive(Clone, Debug, Default)]
pub struct Grant {
    /// The last tick granted.
    pub until: Tick,
    changes: Vec<(Target, Change)>,
    multipath: Vec<(NodeId, MultipathChange)>,
    pub(crate) events: Vec<(Tick, RunEvent)>,
    pub(crate) faults: Vec<HostFault>,
}

impl Grant {
    /// A node's part. `max_wait` is how long it waits for late samples.
    pub fn for_node(&self, node: NodeId, max_wait: Option<Duration>) -> NodeOrder {
        let changes = self
            .changes
            .iter()
            .filter_map(|(target, change)| match *target {
                Target::Node(id, parameter) if id == node => Some((parameter, change.clone())),
                _ => None,
            });
        let faults = self.faults.iter().filter(|fault| fault.node == node);
        NodeOrder {
            frame: Frame {
                until: self.until,
                changes: changes.collect(),
                max_wait,
            },
            faults: faults.map(|fault| (fault.tick, fault.kind)).collect(),
        }
    }

    /// The changes of a node's clock.
    pub(crate) fn for_clock(&self, node: NodeId) -> impl Iterator<Item = (ClockParameter, Change)> {
        self.changes
            .iter()
            .filter_map(move |(target, change)| match *target {
                Target::Node(id, NodeParameter::Clock(parameter)) if id == node => {
                    Some((parameter, change.clone()))
                }
                _ => None,
            })
    }

    /// The channel's part.
    pub fn for_channel(&self, max_wait: Option<Duration>) -> Frame<(NodeId, DirectionChange)> {
        let changes = self
            .changes
            .iter()
            .filter_map(|(target, change)| match *target {
                Target::Direction(to, impairment) => {
                    Some((to, DirectionChange::Impairment(impairment, change.clone())))
                }
                _ => None,
            });
        let paths = self
            .multipath
            .iter()
            .map(|(to, it)| (*to, DirectionChange::Multipath(it.clone())));
        Frame {
            until: self.until,
            changes: changes.chain(paths).collect(),
            max_wait,
        }
    }
}

/// A scenario as it is played. An event always begins a frame.
pub struct EventSchedule {
    /// The scenario. Its timeline holds only the events to come.
    pub scenario: Scenario,
    horizon: Tick,
    faults: VecDeque<HostFault>,
    speed: Parameters<()>,
    speed_changed: bool,
    /// Kept for a node that rejoins.
    gains: [Parameters<Gain>; 2],
    /// What has been gathered for the next frame.
    next: Grant,
}

impl EventSchedule {
    /// A schedule of which nothing has been granted.
    pub fn new(scenario: Scenario) -> Self {
        let mut schedule = Self {
            horizon: 0,
            faults: scenario.faults.iter().copied().collect(),
            speed: Parameters::new(scenario.clock.step, |()| scenario.speed.clone()),
            speed_changed: false,
            gains: scenario.nodes.each_ref().map(|node| node.gains.clone()),
            next: Grant::default(),
            scenario,
        };
        schedule.queue_due_events();
        schedule
    }

    /// The last tick granted.
    pub fn horizon(&self) -> Tick {
        self.horizon
    }

    /// The furthest that the next frame may reach, or `None` once the last has been granted.
    pub fn limit(&self) -> Option<Tick> {
        let first = self.horizon + 1;
        let reach = self.horizon + MAX_FRAME_TICKS;
        let faults = self.faults.iter().take_while(|fault| fault.tick <= reach);
        // A node's leaving or return must begin a frame, as an event must.
        let handover = faults
            .filter(|fault| fault.tick > first && !matches!(fault.kind, FaultKind::Late(_)))
            .map(|fault| fault.tick);
        let cuts = handover
            .chain(self.scenario.timeline.next_tick())
            .map(|tick| tick - 1);
        let limit = cuts.chain(self.scenario.duration).fold(reach, Tick::min);
        (limit >= first).then_some(limit)
    }

    /// The speed at the start of the next frame.
    pub fn speed(&self) -> f64 {
        self.speed[()]
    }

    /// Whether an event has set the speed since this was last asked.
    pub fn take_speed_change(&mut self) -> bool {
        mem::take(&mut self.speed_changed)
    }

    /// Closes the next frame at `until`, which is within the [limit](Self::limit).
    pub fn grant(&mut self, until: Tick) -> Grant {
        let faults = std::iter::from_fn(|| self.faults.pop_front_if(|fault| fault.tick <= until));
        let grant = Grant {
            until,
            faults: faults.collect(),
            ..mem::take(&mut self.next)
        };
        for (target, change) in &grant.changes {
            if let Target::Node(node, NodeParameter::Gain(gain)) = *target {
                self.gains[node.index()].add(gain, change.clone());
            }
        }
        self.gains.iter_mut().for_each(|gains| gains.advance(until));
        self.horizon = until;
        self.queue_due_events();
        grant
    }

    /// Makes a live change at the first tick that nobody may compute yet.
    pub fn change(&mut self, request: Request) -> Result<Applied, ScenarioError> {
        let applied = self
            .scenario
            .timeline
            .apply_live(self.horizon + 1, request)?;
        self.queue(applied.clone(), true);
        Ok(applied)
    }

    /// A node's settings, with its gains as they stand at the horizon. Its clock is at tick 0.
    pub fn settings(&self, node: NodeId) -> NodeSettings {
        let gains = self.gains[node.index()].clone();
        NodeSettings {
            gains,
            ..self.scenario.nodes[node.index()].clone()
        }
    }

    fn queue_due_events(&mut self) {
        while let Some(applied) = self.scenario.timeline.take_through(self.horizon + 1) {
            self.queue(applied, false);
        }
        self.speed.advance(self.horizon + 1);
    }

    fn queue(&mut self, applied: Applied, live: bool) {
        let Applied {
            tick,
            changes,
            multipath,
            description,
            ..
        } = applied;
        self.next.multipath.extend(multipath);
        self.next
            .events
            .push((tick, RunEvent::Change { description, live }));
        for (target, change) in changes {
            if target == Target::Speed {
                self.speed.add((), change);
                self.speed.advance(self.horizon + 1);
                self.speed_changed = true;
            } else {
                self.next.changes.push((target, change));
            }
        }
    }
}
