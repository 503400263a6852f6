//! What is done to the nodes' clocks at any time of a run.

use chaoslink_model::{Bounds, NodeId, Parameter, Profile};
use chaoslink_node::{ClockParameter, NodeParameter, NodeSettings};

use crate::{Applied, Target};

/// The extremes of the clocks' settings, from the start and through every event.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ClockExtent {
    /// Whether either clock ever departs from the true time.
    pub(crate) is_imperfect: bool,
    /// Whether the two are ever set unlike, or have noise, which is each one's own.
    pub(crate) may_differ: bool,
    /// The least and the greatest `clock_offset` of each node.
    offsets: [Bounds; 2],
}

impl ClockExtent {
    /// The extent of the settings with which a run starts.
    pub(super) fn of(nodes: &[NodeSettings; 2]) -> Self {
        let offset = |node: &NodeSettings| node.clock.profile(ClockParameter::Offset).range();
        let extent = Self {
            is_imperfect: false,
            may_differ: false,
            offsets: nodes.each_ref().map(offset),
        };
        extent.covering(|id, parameter| Some(nodes[id.index()].clock.profile(parameter)))
    }

    /// Widens the extent to cover one more event.
    pub(super) fn widened_by(self, applied: &Applied) -> Self {
        self.covering(|id, parameter| {
            applied.profile_of(Target::Node(id, NodeParameter::Clock(parameter)))
        })
    }

    /// How far apart the offsets may set the clocks.
    pub(crate) fn widest_offset(&self) -> f64 {
        let [one, two] = self.offsets;
        (two.high - one.low).max(one.high - two.low)
    }

    fn covering<'a>(
        mut self,
        profile_of: impl Fn(NodeId, ClockParameter) -> Option<&'a Profile>,
    ) -> Self {
        for &parameter in ClockParameter::ALL {
            let profiles = NodeId::BOTH.map(|id| profile_of(id, parameter));
            let ranges = profiles.map(|profile| profile.map(Profile::range));
            let is_set = ranges
                .iter()
                .flatten()
                .any(|it| *it != Bounds::exactly(0.0));
            self.is_imperfect |= is_set;
            self.may_differ |= profiles[0] != profiles[1] || is_set && parameter.is_noise();
            if parameter == ClockParameter::Offset {
                for (offsets, range) in self.offsets.iter_mut().zip(ranges) {
                    *offsets = offsets.union(range.unwrap_or(*offsets));
                }
            }
        }
        self
    }
}
