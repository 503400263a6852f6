//! What nodes cannot know of their clocks, and what time transfer needs.

use chaoslink_model::TimeUnits;
use chaoslink_node::{Trust, offset_reach};

use crate::{Scenario, format_span, text::name_span};

const SHARED: &str = "Unlike other estimators, these nodes share a key, which follows from `seed`, \
                      and compute the same orbit from it, to the bit.";

impl Scenario {
    /// What time transfer takes for granted, if the nodes use it, as whole sentences.
    pub fn assumptions(&self) -> Vec<&'static str> {
        match self.trust() {
            Some(Trust::Symmetry) => vec![
                "Time transfer takes the two delays to be equal. Half of any difference passes for \
                 an offset, and nothing that the nodes hear can reveal it.",
                SHARED,
            ],
            Some(Trust::Clocks) => vec![
                "Time transfer takes the clocks to agree. Any offset lengthens one delay and \
                 shortens the other, and nothing that the nodes hear can reveal it.",
                SHARED,
            ],
            None => Vec::new(),
        }
    }

    /// Why their estimates are wrong, if the scenario breaks what time transfer takes for granted.
    pub fn broken_assumption(&self) -> Option<&'static str> {
        let has_unequal_delays = self.has_unequal_delays();
        match (self.trust()?, has_unequal_delays, self.has_unlike_clocks()) {
            (Trust::Symmetry, false, _) | (Trust::Clocks, _, false) => None,
            (Trust::Symmetry, true, false) => Some(
                "The offset is wrong by half of the difference between the two delays. No node can \
                 tell; as the clocks agree, trust = \"clocks\" gives each delay.",
            ),
            (Trust::Symmetry, true, true) => Some(
                "The offset is wrong by half of the difference between the two delays. No node can \
                 tell, and as the clocks differ too, only equal delays would help.",
            ),
            (Trust::Clocks, false, true) => Some(
                "The clocks differ, so each delay is wrong by their offset. No node can tell; as \
                 the delays are equal, trust = \"symmetry\" gives the offset.",
            ),
            (Trust::Clocks, true, true) => Some(
                "The clocks differ, so each delay is wrong by their offset. No node can tell, and \
                 as the delays differ too, only clocks that agree would help.",
            ),
        }
    }

    /// Why time transfer will not find the peer's signal, if the clocks are too far apart.
    pub(crate) fn offset_warning(&self) -> Option<String> {
        self.trust()?;
        let offset = self.timeline.clocks.widest_offset();
        let reach = offset_reach(self.clock.step).0;
        (offset > reach).then(|| {
            format!(
                "the clocks may be {} apart, and time transfer searches only {} to \
                 either side; give a smaller offset, or a longer `time_unit`",
                name_span(TimeUnits(offset), self.clock, 6),
                format_span(TimeUnits(reach), self.clock, 6)
            )
        })
    }
}
