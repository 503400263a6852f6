//! What an event comes to.

use chaoslink_channel::{Impairment, MultipathChange};
use chaoslink_model::{Change, NodeId, Profile, Tick};
use chaoslink_node::NodeParameter;
use chaoslink_packets::{LinkEvent, LinkParameter, PacketImpairment, QueueSettings};
use toml::Table;

use crate::{Note, advice::hazards::Hazards};

/// The parameter that a change belongs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// A node's gain, or a setting of its clock.
    Node(NodeId, NodeParameter),
    /// An impairment of the direction towards a node.
    Direction(NodeId, Impairment),
    /// What the direction towards a node does to packets alone.
    Packets(NodeId, PacketImpairment),
    /// The pace.
    Speed,
}

/// An event that has been worked out.
#[derive(Clone, Debug)]
pub struct Applied {
    /// The first tick that it touches.
    pub tick: Tick,
    /// What to hand to the participants.
    pub changes: Vec<(Target, Change)>,
    /// The new paths of the direction towards a node.
    pub multipath: Vec<(NodeId, MultipathChange)>,
    /// The new queue of the direction towards a node.
    pub queues: Vec<(NodeId, Change<QueueSettings>)>,
    /// The values now in force, by full dotted key.
    pub values: Table,
    /// One line that says what changed.
    pub description: String,
    /// The event as a record spells it.
    pub toml: String,
    /// What it read from data files and what needs a look, like [`Scenario::notes`](crate::Scenario::notes).
    pub notes: Vec<Note>,
    /// The node that it leaves to hear nothing while its peer still hears it.
    pub(crate) deaf_node: Option<NodeId>,
}

impl Applied {
    /// Its part for the packets' link.
    pub fn link_event(&self) -> LinkEvent {
        let for_link = |(target, change): &(Target, Change)| {
            let parameter = match *target {
                Target::Direction(to, impairment) => LinkParameter::Channel(to, impairment),
                Target::Packets(to, impairment) => LinkParameter::Packets(to, impairment),
                Target::Node(..) | Target::Speed => return None,
            };
            Some((parameter, change.clone()))
        };
        LinkEvent {
            tick: self.tick,
            changes: self.changes.iter().filter_map(for_link).collect(),
            queues: self.queues.clone(),
        }
    }

    /// The new value of `target`, if the event sets it.
    pub fn profile_of(&self, target: Target) -> Option<&Profile> {
        let (_, change) = self
            .changes
            .iter()
            .find(|(changed, _)| *changed == target)?;
        Some(&change.profile)
    }

    /// What it brings to the medium that is hard to range through.
    pub(crate) fn hazards(&self) -> Hazards {
        let towards = |to| {
            let multipath = self.multipath.iter().map(|(_, change)| change);
            Hazards::of(multipath, |impairment| {
                self.profile_of(Target::Direction(to, impairment))
            })
        };
        towards(NodeId::One).union(towards(NodeId::Two))
    }
}
