//! Who takes part in a run.

use std::{fmt, str::FromStr};

use chaoslink_model::NodeId;
use serde::{Deserialize, Serialize};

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
    pub const ALL: [Self; 3] = [
        Self::Node(NodeId::One),
        Self::Node(NodeId::Two),
        Self::Channel,
    ];

    /// The position in a per-role array.
    pub fn index(self) -> usize {
        match self {
            Self::Node(node) => node.index(),
            Self::Channel => 2,
        }
    }

    /// The names of `roles`, for a message.
    pub fn list(roles: &[Self]) -> String {
        roles
            .iter()
            .map(Self::to_string)
            .collect::<Vec<_>>()
            .join(", ")
    }
}

/// A name that no role has.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("use any of: {}", Role::list(&Role::ALL))]
pub struct UnknownRole;

impl FromStr for Role {
    type Err = UnknownRole;

    fn from_str(name: &str) -> Result<Self, UnknownRole> {
        Self::ALL
            .into_iter()
            .find(|role| role.to_string() == name.trim())
            .ok_or(UnknownRole)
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
