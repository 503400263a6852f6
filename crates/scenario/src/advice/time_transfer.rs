//! What nodes cannot know of their clocks, and what time transfer needs.

use chaoslink_model::TimeUnits;
use chaoslink_node::{Trust, offset_reach};

use crate::{Scenario, format_span, text::name_span};

/// Why an estimate of the offset is wrong on a link whose delays differ.
const UNEQUAL_DELAYS: &str = "The offset is wrong by half of the difference between the two \
                              delays. No node can tell; with clocks that agree, trust = \
                              \"clocks\" gives each delay.";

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
        match self.trust()? {
            Trust::Symmetry => self.has_unequal_delays().then_some(UNEQUAL_DELAYS),
            Trust::Clocks => self.timeline.clocks.may_differ.then_some(
                "The clocks differ, so each delay is wrong by their offset. No node can tell; with \
                 equal delays, trust = \"symmetry\" gives the offset.",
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
