//! What the channel really did in each direction.

use std::collections::VecDeque;

use chaoslink_channel::{Direction, DirectionChange, DirectionSettings, Impairment, Multipath};
use chaoslink_model::{EchoPath, NodeId, Parameters, Tick, TimeUnits};

use crate::echoes::echoes;

/// The direction towards each node, which only moves forward.
pub(crate) struct Truth {
    pub(crate) directions: [Direction; 2],
    pub(crate) multipath: [Multipath; 2],
    step: f64,
    tick: Tick,
    /// Kept only where round trips are wanted.
    past: Option<PastDelays>,
}

/// What gives either delay as far back as a delay can reach.
struct PastDelays {
    /// The most ticks that a delay reaches back, with two for interpolating.
    reach: u64,
    /// Both directions' impairments, which trail the present by that reach.
    impairments: [Parameters<Impairment>; 2],
    /// One for each tick that had any jitter, in order.
    jitter: VecDeque<PastJitter>,
}

/// What jitter added to the delay towards each node at one tick.
struct PastJitter {
    tick: Tick,
    added: [f64; 2],
}

impl PastJitter {
    fn of(tick: Tick, directions: &[Direction; 2]) -> Self {
        Self {
            tick,
            added: directions.each_ref().map(Direction::jitter),
        }
    }
}

impl Truth {
    pub(crate) fn new(settings: &[DirectionSettings; 2], has_round_trips: bool) -> Self {
        let directions = settings.each_ref().map(Direction::new);
        let past = has_round_trips.then(|| PastDelays {
            reach: settings[0].max_delay_steps + 2,
            impairments: settings
                .each_ref()
                .map(|direction| direction.impairments.clone()),
            jitter: [PastJitter::of(0, &directions)].into(),
        });
        let multipath = settings
            .each_ref()
            .map(|direction| Multipath::new(&direction.multipath));
        Self {
            directions,
            multipath,
            step: settings[0].impairments.step().0,
            tick: 0,
            past,
        }
    }

    pub(crate) fn change(&mut self, to: NodeId, change: DirectionChange) {
        let (impairment, change) = match change {
            DirectionChange::Impairment(impairment, change) => (impairment, change),
            DirectionChange::Multipath(change) => return self.multipath[to.index()].change(change),
        };
        if let Some(past) = self
            .past
            .as_mut()
            .filter(|_| impairment == Impairment::Delay)
        {
            past.impairments[to.index()].add(impairment, change.clone());
        }
        self.directions[to.index()].change(impairment, change);
    }

    pub(crate) fn advance(&mut self, tick: Tick) {
        if let Some(past) = &mut self.past {
            // Jitter cannot be worked out again later, so it is kept for every tick on the way.
            while self.tick < tick && self.directions.iter().any(Direction::has_jitter) {
                self.tick += 1;
                self.directions
                    .iter_mut()
                    .for_each(|direction| direction.advance(self.tick));
                past.jitter
                    .push_back(PastJitter::of(self.tick, &self.directions));
            }
            let oldest = tick.saturating_sub(past.reach);
            past.impairments
                .iter_mut()
                .for_each(|impairments| impairments.advance(oldest));
            while past
                .jitter
                .pop_front_if(|jitter| jitter.tick < oldest)
                .is_some()
            {}
        }
        self.directions
            .iter_mut()
            .for_each(|direction| direction.advance(tick));
        self.multipath
            .iter_mut()
            .for_each(|multipath| multipath.advance(tick, self.step));
        self.tick = tick;
    }

    /// The paths of a node's echo, with both directions' reflections as they are now.
    pub(crate) fn echoes(&mut self, node: NodeId) -> Vec<EchoPath> {
        let round_trip = self.round_trip(node).unwrap_or_default();
        echoes(
            round_trip,
            [0, 1].map(|to| (&self.directions[to], &self.multipath[to])),
            self.step,
        )
    }

    /// τ(t) + τ_peer(t − τ(t)), if round trips are wanted. Before tick 0, a delay is constant.
    pub(crate) fn round_trip(&mut self, node: NodeId) -> Option<TimeUnits> {
        let past = self.past.as_mut()?;
        let peer = node.peer().index();
        let delay = self.directions[node.index()].delay().0;
        // The peer sent what is heard now so many ticks ago, which lies between two ticks.
        let back = delay / past.impairments[peer].step().0;
        let [later, earlier] = [0, 1].map(|more| {
            let tick = self.tick.saturating_sub(back as u64 + more);
            let found = past
                .jitter
                .binary_search_by_key(&tick, |jitter| jitter.tick);
            let jitter = found.map_or(0.0, |index| past.jitter[index].added[peer]);
            self.directions[peer]
                .bounded(past.impairments[peer].ahead(Impairment::Delay, tick) + jitter)
        });
        Some(TimeUnits(delay + later + back.fract() * (earlier - later)))
    }
}
