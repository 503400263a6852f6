//! Follows which directions carry nothing, to warn of an outage in only one of them.

use chaoslink_channel::{
    DirectionSettings,
    Impairment::{self, Amplitude, LossRate, Outage},
};
use chaoslink_model::{NodeId, Profile};
use chaoslink_node::NodeSettings;

use crate::{Applied, Mode, Note, Target};

/// Each impairment that can silence a direction, and the value at which it does.
const SILENCERS: [(Impairment, f64); 3] = [(Outage, 1.0), (LossRate, 1.0), (Amplitude, 0.0)];

/// The directions' outages after the events so far.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outages {
    /// Towards each node: whether each of [`SILENCERS`] reaches its value.
    is_silenced: [[bool; SILENCERS.len()]; 2],
    /// What a one-way outage does to the node that still hears, if that is worth a warning.
    effect: Option<OneWayEffect>,
}

/// What a one-way outage does to the node that still hears.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OneWayEffect {
    /// It follows its peer's coasting estimate, and stays locked.
    StaysLocked,
    /// It gets no echo.
    LosesLock,
}

impl Outages {
    /// Those with which a run starts.
    pub(super) fn of(
        directions: &[DirectionSettings; 2],
        nodes: &[NodeSettings; 2],
        mode: Mode,
    ) -> Self {
        let built_in = nodes.iter().find(|node| !node.external);
        let effect = built_in.and_then(|node| {
            if node.estimator.info().relays {
                // With traffic the outage is meant for the packets, and the lock tells no lie.
                (mode == Mode::Signal).then_some(OneWayEffect::LosesLock)
            } else {
                // A forced oscillator times its own direction, whatever its peer does.
                (!node.is_forced()).then_some(OneWayEffect::StaysLocked)
            }
        });
        let none = Self {
            is_silenced: Default::default(),
            effect,
        };
        none.with(|to, impairment| Some(directions[to.index()].impairments.base(impairment)))
    }

    /// Those while one more event holds.
    pub(super) fn after(self, applied: &Applied) -> Self {
        self.with(|to, impairment| applied.profile_of(Target::Direction(to, impairment)))
    }

    /// The node that hears nothing while its peer still hears it.
    pub(super) fn deaf_node(self) -> Option<NodeId> {
        let is_deaf = |id: NodeId| self.is_silenced[id.index()].contains(&true);
        NodeId::BOTH
            .into_iter()
            .find(|&id| is_deaf(id) && !is_deaf(id.peer()))
    }

    /// The warning, if the outage is one-way.
    pub(super) fn note(self) -> Option<Note> {
        Some(Note::OneWayOutage {
            deaf: self.deaf_node()?,
            effect: self.effect?,
        })
    }

    fn with<'a>(mut self, profile_of: impl Fn(NodeId, Impairment) -> Option<&'a Profile>) -> Self {
        for (to, flags) in NodeId::BOTH.into_iter().zip(&mut self.is_silenced) {
            for ((impairment, value), flag) in SILENCERS.into_iter().zip(flags) {
                // A fade passes through 0, and is no outage.
                match profile_of(to, impairment) {
                    Some(Profile::Envelope(_) | Profile::Sine { .. })
                        if impairment == Amplitude =>
                    {
                        *flag = false;
                    }
                    Some(profile) => *flag = profile.range().contains(value),
                    None => {}
                }
            }
        }
        self
    }
}
