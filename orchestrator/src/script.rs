//! Cuts a scenario into frames.

use std::{collections::VecDeque, mem, time::Duration};

use chaoslink_channel::Impairment;
use chaoslink_node::{Gain, NodeOrder, NodeSettings};
use chaoslink_proto::{FaultKind, Frame, Layer, MAX_FRAME_TICKS, NodeId, Panel, Tick};
use chaoslink_scenario::{Applied, Fault, Request, Scenario, ScenarioError, Target};

use crate::Happening;

/// Leave for everyone to compute up to a tick, with all that begins on the way.
#[derive(Clone, Debug, Default)]
pub(crate) struct Grant {
    pub(crate) until: Tick,
    pub(crate) layers: Vec<(Target, Layer)>,
    pub(crate) changes: Vec<(Tick, Happening)>,
    pub(crate) faults: Vec<Fault>,
}

impl Grant {
    pub(crate) fn for_node(&self, node: NodeId, patience: Option<Duration>) -> NodeOrder {
        let changes = self.layers.iter().filter_map(|(target, layer)| match *target {
            Target::Gain(id, gain) if id == node => Some((gain, layer.clone())),
            _ => None,
        });
        let faults = self.faults.iter().filter(|fault| fault.node == node);
        NodeOrder {
            frame: Frame { until: self.until, changes: changes.collect(), patience },
            faults: faults.map(|fault| (fault.tick, fault.kind)).collect(),
        }
    }

    pub(crate) fn for_channel(&self, patience: Option<Duration>) -> Frame<(NodeId, Impairment)> {
        let changes = self.layers.iter().filter_map(|(target, layer)| match *target {
            Target::Path(to, impairment) => Some(((to, impairment), layer.clone())),
            _ => None,
        });
        Frame { until: self.until, changes: changes.collect(), patience }
    }
}

/// A scenario as it is played. An event always begins a frame.
pub(crate) struct Script {
    pub(crate) scenario: Scenario,
    /// The last tick granted.
    horizon: Tick,
    faults: VecDeque<Fault>,
    speed: Panel<()>,
    speed_changed: bool,
    /// Kept for a node that rejoins.
    gains: [Panel<Gain>; 2],
    /// What has been gathered for the next frame.
    next: Grant,
}

impl Script {
    pub(crate) fn new(scenario: Scenario) -> Self {
        let mut script = Self {
            horizon: 0,
            faults: scenario.faults.iter().copied().collect(),
            speed: Panel::new(scenario.clock.step, |()| scenario.speed.clone()),
            speed_changed: false,
            gains: scenario.nodes.each_ref().map(|node| node.gains.clone()),
            next: Grant::default(),
            scenario,
        };
        script.gather();
        script
    }

    pub(crate) fn horizon(&self) -> Tick {
        self.horizon
    }

    /// The furthest that the next frame may reach, or `None` once the last has been granted.
    pub(crate) fn limit(&self) -> Option<Tick> {
        let first = self.horizon + 1;
        let reach = self.horizon + MAX_FRAME_TICKS;
        let faults = self.faults.iter().take_while(|fault| fault.tick <= reach);
        let handover = faults
            .filter(|fault| fault.tick > first && !matches!(fault.kind, FaultKind::Late(_)))
            .map(|fault| fault.tick);
        let cuts = handover.chain(self.scenario.timeline.next_tick()).map(|tick| tick - 1);
        Some(cuts.chain(self.scenario.duration).fold(reach, Tick::min)).filter(|&it| it >= first)
    }

    /// The speed at the start of the next frame.
    pub(crate) fn speed(&self) -> f64 {
        self.speed[()]
    }

    /// Whether an event has set the speed since this was last asked.
    pub(crate) fn take_speed_change(&mut self) -> bool {
        mem::take(&mut self.speed_changed)
    }

    /// Closes the next frame at `until`, which is within the [limit](Self::limit).
    pub(crate) fn grant(&mut self, until: Tick) -> Grant {
        let faults = std::iter::from_fn(|| self.faults.pop_front_if(|fault| fault.tick <= until));
        let grant = Grant { until, faults: faults.collect(), ..mem::take(&mut self.next) };
        for (target, layer) in &grant.layers {
            if let Target::Gain(node, gain) = *target {
                self.gains[node.index()].add(gain, layer.clone());
            }
        }
        self.gains.iter_mut().for_each(|gains| gains.advance(until));
        self.horizon = until;
        self.gather();
        grant
    }

    /// Makes a live change at the first tick that nobody may compute yet.
    pub(crate) fn change(&mut self, request: Request) -> Result<Applied, ScenarioError> {
        let applied = self.scenario.timeline.apply_live(self.horizon + 1, request)?;
        self.queue(applied.clone(), true);
        Ok(applied)
    }

    /// A node's settings as they stand at the horizon.
    pub(crate) fn settings(&self, node: NodeId) -> NodeSettings {
        let gains = self.gains[node.index()].clone();
        NodeSettings { gains, ..self.scenario.nodes[node.index()].clone() }
    }

    fn gather(&mut self) {
        while let Some(applied) = self.scenario.timeline.take_through(self.horizon + 1) {
            self.queue(applied, false);
        }
        self.speed.advance(self.horizon + 1);
    }

    fn queue(&mut self, Applied { tick, layers, description, .. }: Applied, live: bool) {
        self.next.changes.push((tick, Happening::Change { description, live }));
        for (target, layer) in layers {
            if target == Target::Speed {
                self.speed.add((), layer);
                self.speed.advance(self.horizon + 1);
                self.speed_changed = true;
            } else {
                self.next.layers.push((target, layer));
            }
        }
    }
}
