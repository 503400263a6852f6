//! What the channel really did in each direction.

use std::collections::VecDeque;

use chaoslink_channel::{Path, PathSettings};
use chaoslink_model::{NodeId, Tick};

/// The direction towards each node, which only moves forward.
pub(crate) struct Truth {
    pub(crate) paths: [Path; 2],
    tick: Tick,
    step: f64,
    /// Where round trips are wanted: both delays at every tick, newest first, as far back as a
    /// delay can reach.
    past: Option<VecDeque<[f64; 2]>>,
    capacity: usize,
}

impl Truth {
    pub(crate) fn new(settings: &[PathSettings; 2], has_round_trips: bool) -> Self {
        let paths = settings.each_ref().map(Path::new);
        let past = has_round_trips.then(|| [paths.each_ref().map(Path::delay)].into());
        let (step, capacity) =
            (settings[0].impairments.step(), settings[0].max_delay_steps as usize + 2);
        Self { paths, tick: 0, step, past, capacity }
    }

    pub(crate) fn advance(&mut self, tick: Tick) {
        if let Some(past) = &mut self.past {
            for between in self.tick + 1..=tick {
                self.paths.iter_mut().for_each(|path| path.advance(between));
                past.truncate(self.capacity - 1);
                past.push_front(self.paths.each_ref().map(Path::delay));
            }
        }
        self.paths.iter_mut().for_each(|path| path.advance(tick));
        self.tick = tick;
    }

    /// τ(t) + τ_peer(t − τ(t)), if round trips are wanted. Before tick 0, a delay is constant.
    pub(crate) fn round_trip(&self, node: NodeId) -> Option<f64> {
        let (past, delay) = (self.past.as_ref()?, self.paths[node.index()].delay());
        let back = delay / self.step;
        let [later, earlier] = [0, 1]
            .map(|more| past[(back as usize + more).min(past.len() - 1)][node.peer().index()]);
        Some(delay + later + back.fract() * (earlier - later))
    }
}
