//! The two ends of the link.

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
