//! What the host did to a run under `on_late = "erase"`, kept so that a replay can do it again.

use std::fmt;

use chaoslink_model::{Form, MAX_TICKS, NodeId, Setting, Tick};
use chaoslink_proto::FaultKind;

use crate::{
    ScenarioError,
    error::Checked,
    language::{
        entry::{ArrayEntry, read_flat},
        fields::Fields,
        keys,
    },
};

/// One `[[fault]]`. It prints as its TOML.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HostFault {
    /// The first tick that it affects.
    pub tick: Tick,
    /// The node that it happened to.
    pub node: NodeId,
    /// What happened.
    pub kind: FaultKind,
}

impl HostFault {
    pub(crate) fn read_all(entries: &[ArrayEntry]) -> Result<Vec<Self>, ScenarioError> {
        let mut faults: Vec<_> = entries
            .iter()
            .map(|entry| read_flat(&entry.assignments(), &entry.location, Self::read))
            .collect::<Result<_, _>>()?;
        faults.sort_by_key(|fault| fault.tick);
        Ok(faults)
    }

    fn read(fields: &mut Fields) -> Checked<Self> {
        fields.allow(&keys::of("fault"))?;
        let whole = |fields: &mut Fields, key| fields.whole(&Setting::new(key, Form::Whole));
        let node = match whole(fields, "node")? {
            1 => NodeId::One,
            2 => NodeId::Two,
            _ => return Err(fields.problem("node", "write 1 or 2")),
        };
        let kinds = [
            ("late", None),
            ("left", Some(FaultKind::Left)),
            ("rejoined", Some(FaultKind::Rejoined)),
        ];
        let kind = match fields.choice("kind", &kinds)? {
            Some(kind) => kind,
            None => FaultKind::Late(whole(fields, "ticks")?.clamp(1, MAX_TICKS)),
        };
        Ok(Self {
            tick: whole(fields, "tick")?.clamp(1, MAX_TICKS),
            node,
            kind,
        })
    }
}

impl fmt::Display for HostFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "\n[[fault]]\nnode = {}\ntick = {}",
            self.node.number(),
            self.tick
        )?;
        match self.kind {
            FaultKind::Late(ticks) => writeln!(f, "kind = \"late\"\nticks = {ticks}"),
            FaultKind::Left => writeln!(f, "kind = \"left\""),
            FaultKind::Rejoined => writeln!(f, "kind = \"rejoined\""),
        }
    }
}
