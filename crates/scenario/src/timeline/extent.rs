//! The extremes that the channel reaches at any time of a run.

use chaoslink_channel::{
    DirectionSettings,
    Impairment::{Delay, EchoDelay},
    MAX_DELAY_STEPS, MultipathChange,
};
use chaoslink_model::{Bounds, Clock, NodeId, Profile, TimeUnits};

use crate::{
    Applied, Target,
    advice::hazards::Hazards,
    error::{Checked, Problem, ProblemKind},
    format_span,
    language::channel::{LONGEST_DELAY_SLACK, key_that_limits},
    text::{MESSAGE_DIGITS, name_span},
};

/// The extremes of the channel's settings, from the start and through every event.
///
/// Its times are in time units, and its arrays are in the order of the node that receives.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ChannelExtent {
    /// The shortest and the longest delay.
    pub(crate) delays: [Bounds; 2],
    /// How much later than the first path the last reflection arrives.
    spreads: [f64; 2],
    /// How much later than the first path the echo arrives at most, in either direction.
    longest_echo: f64,
    /// Whatever makes the medium hard to range through at some time.
    pub(crate) hazards: Hazards,
    /// Whether the two directions' delays are ever set to differ.
    pub(crate) has_unequal_delays: bool,
    /// The node that was last left to hear nothing while its peer still heard it.
    pub(crate) deaf_node: Option<NodeId>,
}

impl ChannelExtent {
    /// The extent of the settings with which a run starts.
    pub(super) fn of(directions: &[DirectionSettings; 2], deaf_node: Option<NodeId>) -> Self {
        let both = directions.each_ref();
        let delays = both.map(|direction| direction.impairments.base(Delay));
        let echoes = both.map(|direction| direction.impairments.base(EchoDelay).range().high);
        let hazards = both.map(|direction| {
            Hazards::of(&direction.multipath, |impairment| {
                Some(direction.impairments.base(impairment))
            })
        });
        Self {
            delays: delays.map(Profile::range),
            spreads: both
                .map(|direction| direction.multipath.iter().map(spread).fold(0.0, f64::max)),
            longest_echo: echoes[0].max(echoes[1]),
            hazards: hazards[0].union(hazards[1]),
            has_unequal_delays: delays[0] != delays[1],
            deaf_node,
        }
    }

    /// Widens the extent to cover one more event.
    pub(super) fn widened_by(mut self, applied: &Applied) -> Self {
        self.hazards = self.hazards.union(applied.hazards());
        self.deaf_node = applied.deaf_node.or(self.deaf_node);
        for (to, change) in &applied.multipath {
            self.spreads[to.index()] = self.spreads[to.index()].max(spread(change));
        }
        let new_delays = NodeId::BOTH.map(|to| applied.profile_of(Target::Direction(to, Delay)));
        self.has_unequal_delays |= new_delays[0] != new_delays[1];
        for to in NodeId::BOTH {
            if let Some(delay) = new_delays[to.index()] {
                self.delays[to.index()] = self.delays[to.index()].union(delay.range());
            }
            if let Some(echo) = applied.profile_of(Target::Direction(to, EchoDelay)) {
                self.longest_echo = self.longest_echo.max(echo.range().high);
            }
        }
        self
    }

    /// No path of either direction takes longer.
    pub(super) fn longest_path(&self) -> TimeUnits {
        let first = self.delays[0].high.max(self.delays[1].high);
        TimeUnits(first + self.longest_echo.max(self.spreads[0]).max(self.spreads[1]))
    }

    /// Refuses reflections that could arrive later than the channel remembers. The echo needs no
    /// check, since the medium clips its delay to that limit.
    pub(super) fn check(&self, clock: Clock, max_delay_steps: u64) -> Checked<()> {
        for (delay, spread) in self.delays.into_iter().zip(self.spreads) {
            let last = TimeUnits(delay.high + spread);
            if spread > 0.0 && last / clock.step > max_delay_steps as f64 + LONGEST_DELAY_SLACK {
                let cause = format!(
                    "a reflection may take {} in all, which is beyond the history's \
                     limit of {}; use an earlier one, or run with a larger {}",
                    name_span(last, clock, MESSAGE_DIGITS),
                    format_span(clock.time(max_delay_steps), clock, MESSAGE_DIGITS),
                    key_that_limits(max_delay_steps),
                );
                let kind =
                    ProblemKind::NeedsLongerTicks(clock.seconds(last) / MAX_DELAY_STEPS as f64);
                return Err(Problem::new("channel".into(), cause).of_kind(kind));
            }
        }
        Ok(())
    }
}

/// The longest delay of a reflection after the first path.
fn spread((_, change): &MultipathChange) -> f64 {
    let reflections = change.profile.reflections().iter();
    reflections
        .map(|reflection| reflection.delay.range().high)
        .fold(0.0, f64::max)
}
