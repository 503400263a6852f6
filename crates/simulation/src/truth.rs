//! What the channel really did in each direction.

use std::collections::VecDeque;

use chaoslink_channel::{Impairment, Multipath, Path, PathChange, PathSettings};
use chaoslink_model::{EchoPath, NodeId, Parameters, Tick};

use crate::echoes::echoes;

/// The direction towards each node, which only moves forward.
pub(crate) struct Truth {
    pub(crate) paths: [Path; 2],
    pub(crate) multipath: [Multipath; 2],
    step: f64,
    tick: Tick,
    /// Kept only where round trips are wanted.
    past: Option<Past>,
}

/// What gives either delay as far back as a delay can reach.
struct Past {
    reach: u64,
    /// These trail the present by that reach.
    impairments: [Parameters<Impairment>; 2],
    /// Both directions' jitter, at each tick that had any.
    jitter: VecDeque<(Tick, [f64; 2])>,
}

impl Truth {
    pub(crate) fn new(settings: &[PathSettings; 2], has_round_trips: bool) -> Self {
        let paths = settings.each_ref().map(Path::new);
        let past = has_round_trips.then(|| Past {
            reach: settings[0].max_delay_steps + 2,
            impairments: settings.each_ref().map(|path| path.impairments.clone()),
            jitter: [(0, paths.each_ref().map(Path::jitter))].into(),
        });
        let multipath = settings
            .each_ref()
            .map(|path| Multipath::new(&path.multipath));
        Self {
            paths,
            multipath,
            step: settings[0].impairments.step(),
            tick: 0,
            past,
        }
    }

    pub(crate) fn change(&mut self, to: NodeId, change: PathChange) {
        let (impairment, change) = match change {
            PathChange::Impairment(impairment, change) => (impairment, change),
            PathChange::Multipath(change) => return self.multipath[to.index()].change(change),
        };
        if let Some(past) = self
            .past
            .as_mut()
            .filter(|_| impairment == Impairment::Delay)
        {
            past.impairments[to.index()].add(impairment, change.clone());
        }
        self.paths[to.index()].change(impairment, change);
    }

    pub(crate) fn advance(&mut self, tick: Tick) {
        if let Some(past) = &mut self.past {
            while self.tick < tick && self.paths.iter().any(Path::has_jitter) {
                self.tick += 1;
                self.paths
                    .iter_mut()
                    .for_each(|path| path.advance(self.tick));
                past.jitter
                    .push_back((self.tick, self.paths.each_ref().map(Path::jitter)));
            }
            let oldest = tick.saturating_sub(past.reach);
            past.impairments
                .iter_mut()
                .for_each(|it| it.advance(oldest));
            while past
                .jitter
                .pop_front_if(|(tick, _)| *tick < oldest)
                .is_some()
            {}
        }
        self.paths.iter_mut().for_each(|path| path.advance(tick));
        self.multipath
            .iter_mut()
            .for_each(|it| it.advance(tick, self.step));
        self.tick = tick;
    }

    /// The paths of a node's echo, with both directions' reflections as they are now.
    pub(crate) fn echoes(&mut self, node: NodeId) -> Vec<EchoPath> {
        let round_trip = self.round_trip(node).unwrap_or_default();
        echoes(
            round_trip,
            [0, 1].map(|to| (&self.paths[to], &self.multipath[to])),
            self.step,
        )
    }

    /// τ(t) + τ_peer(t − τ(t)), if round trips are wanted. Before tick 0, a delay is constant.
    pub(crate) fn round_trip(&mut self, node: NodeId) -> Option<f64> {
        let (past, peer) = (self.past.as_mut()?, node.peer().index());
        let delay = self.paths[node.index()].delay();
        let back = delay / past.impairments[peer].step();
        let [later, earlier] = [0, 1].map(|more| {
            let tick = self.tick.saturating_sub(back as u64 + more);
            let found = past.jitter.binary_search_by_key(&tick, |&(tick, _)| tick);
            let jitter = found.map_or(0.0, |index| past.jitter[index].1[peer]);
            self.paths[peer].bounded(past.impairments[peer].ahead(Impairment::Delay, tick) + jitter)
        });
        Some(delay + later + back.fract() * (earlier - later))
    }
}
