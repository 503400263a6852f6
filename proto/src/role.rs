//! Who takes part in a run.

use std::fmt;

use serde::{Deserialize, Serialize};

/// One of the two nodes. A direction of the channel is named by the node that receives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum NodeId {
    /// Node 1.
    One,
    /// Node 2.
    Two,
}

impl NodeId {
    /// Both nodes, in the order of every per-node array.
    pub const BOTH: [Self; 2] = [Self::One, Self::Two];

    /// The position in a per-node array.
    pub fn index(self) -> usize {
        self as usize
    }

    /// The number that users see: 1 or 2.
    pub fn number(self) -> usize {
        self.index() + 1
    }

    /// The other node.
    pub fn peer(self) -> Self {
        Self::BOTH[1 - self.index()]
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "node{}", self.number())
    }
}

/// One of the three processes that join the orchestrator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Role {
    /// A node.
    Node(NodeId),
    /// The channel between them.
    Channel,
}

impl Role {
    /// All roles, in the order of every per-role array.
    pub const ALL: [Self; 3] = [Self::Node(NodeId::One), Self::Node(NodeId::Two), Self::Channel];

    /// The position in a per-role array.
    pub fn index(self) -> usize {
        match self {
            Self::Node(node) => node.index(),
            Self::Channel => 2,
        }
    }

    /// The names of `roles`, for a message.
    pub fn list(roles: &[Self]) -> String {
        roles.iter().map(Self::to_string).collect::<Vec<_>>().join(", ")
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Node(node) => node.fmt(f),
            Self::Channel => f.write_str("channel"),
        }
    }
}
