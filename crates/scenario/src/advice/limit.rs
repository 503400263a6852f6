//! Whether a link is beyond its estimator: by its medium, or by a delay that is too long for nodes
//! that are coupled through it.

use chaoslink_channel::Impairment;
use chaoslink_model::{Bounds, Clock, Cursor, NodeId, TimeUnits};
use chaoslink_node::{DelayLimit, Gain, NodeParameter, NodeSettings, OscillatorError, Stability};

use crate::{
    Applied, Scenario, Target, advice::hazards::Hazards, format_number, format_span,
    text::name_span,
};

/// The share of the limit that a suggested time unit aims for, as locking is slow close to it.
const SUGGESTED_SHARE: f64 = 0.6;

/// Whether the nodes can lock after a live change. The answer takes a moment.
pub struct LimitCheck {
    hazards: Hazards,
    nodes: [NodeSettings; 2],
    clock: Clock,
    delays: Option<DelayCheck>,
}

/// Whether two coupled nodes stay synchronized over some delays.
struct DelayCheck {
    node: NodeSettings,
    clock: Clock,
    /// The mean of the two couplings, which is all that the difference between the nodes feels.
    coupling: f64,
    /// The mean of the two delays, likewise.
    delays: Bounds,
}

impl Scenario {
    /// Node 1's oscillator, linearized.
    pub fn stability(&self) -> Result<Stability, OscillatorError> {
        linearize(&self.nodes[0], self.clock)
    }

    /// The mean of the couplings with which the nodes start.
    pub fn mean_coupling(&self) -> f64 {
        self.nodes[0].gains[Gain::Coupling].midpoint(self.nodes[1].gains[Gain::Coupling])
    }

    /// Why the nodes will lose each other at the coupling with which they start, if they will.
    ///
    /// It covers every medium and delay that the scenario reaches: by a profile, a trace, tracks or an event.
    pub fn limit_warning(&self) -> Option<String> {
        let extent = &self.timeline.extent;
        let warning = extent.hazards.warning(&self.nodes, self.clock);
        warning.or_else(|| self.offset_warning()).or_else(|| {
            let check = self.delay_check(self.mean_coupling(), extent.delays)?;
            check.explain(|limit| self.share_beyond(limit))
        })
    }

    /// Whether coupled nodes would lose each other at some delay that the scenario reaches.
    pub(crate) fn is_past_limit(&self) -> bool {
        let check = self.delay_check(self.mean_coupling(), self.timeline.extent.delays);
        check.is_some_and(|check| !check.passes())
    }

    /// The check for a live change of the medium, or of a delay or a coupling from those in force.
    pub fn limit_check_after(
        &self,
        change: &Applied,
        mut couplings: [f64; 2],
        delays: [TimeUnits; 2],
    ) -> Option<LimitCheck> {
        let mut delays = delays.map(|delay| Bounds::exactly(delay.0));
        let mut changes_either = false;
        for id in NodeId::BOTH {
            if let Some(delay) = change.profile_of(Target::Direction(id, Impairment::Delay)) {
                delays[id.index()] = delay.range();
                changes_either = true;
            }
            let coupling = Target::Node(id, NodeParameter::Gain(Gain::Coupling));
            if let Some(coupling) = change.profile_of(coupling) {
                couplings[id.index()] = coupling.range().high;
                changes_either = true;
            }
        }
        let hazards = change.hazards();
        let coupling = couplings[0].midpoint(couplings[1]);
        let delays = self
            .delay_check(coupling, delays)
            .filter(|_| changes_either);
        let is_needed = hazards.need_rake() || delays.is_some();
        is_needed.then(|| LimitCheck {
            hazards,
            nodes: self.nodes.clone(),
            clock: self.clock,
            delays,
        })
    }

    /// Nothing, unless the nodes are coupled through the delay.
    fn delay_check(&self, coupling: f64, [one, two]: [Bounds; 2]) -> Option<DelayCheck> {
        let is_coupled = |node: &NodeSettings| !node.estimator.info().relays && !node.external;
        if !self.nodes.iter().all(is_coupled) {
            return None;
        }
        Some(DelayCheck {
            node: self.nodes[0].clone(),
            clock: self.clock,
            coupling,
            delays: Bounds::new(one.low.midpoint(two.low), one.high.midpoint(two.high)),
        })
    }

    /// How much of the run lies past the limit, which tells a trace's rare spikes from its level.
    fn share_beyond(&self, limit: f64) -> Option<String> {
        /// Enough to show a tenth of a percent.
        const SAMPLES: u32 = 10_000;
        let duration = self
            .duration
            .filter(|_| self.timeline.next_tick().is_none())?;
        let spacing = self.clock.time(duration).0 / f64::from(SAMPLES);
        let [one, two] = self
            .directions
            .each_ref()
            .map(|direction| direction.impairments.base(Impairment::Delay));
        let beyond = |&n: &u32| {
            let time = (f64::from(n) + 0.5) * spacing;
            let [one, two] = [one, two].map(|delay| delay.at(time, &mut Cursor::default()));
            one.midpoint(two) > limit
        };
        let percent = 100.0 * (0..SAMPLES).filter(beyond).count() as f64 / f64::from(SAMPLES);
        let shown = if percent < 0.1 {
            "under 0.1".into()
        } else {
            format_number(percent, 2)
        };
        (percent < 100.0).then(|| format!(" (past the limit for {shown}% of the run)"))
    }
}

impl LimitCheck {
    /// Why the nodes will lose each other, and the remedy, if they will.
    pub fn warning(&self) -> Option<String> {
        self.hazards
            .warning(&self.nodes, self.clock)
            .or_else(|| self.delays.as_ref()?.explain(|_| None))
    }
}

impl DelayCheck {
    /// Probes three delays. The search for the limit takes some twenty, and is seldom needed.
    fn passes(&self) -> bool {
        let mut probes = vec![self.delays.high, self.delays.middle(), self.delays.low];
        probes.dedup();
        linearize(&self.node, self.clock).is_ok_and(|stability| {
            probes
                .into_iter()
                .all(|delay| stability.synchronizes(self.coupling, delay))
        })
    }

    fn explain(&self, share_beyond: impl Fn(f64) -> Option<String>) -> Option<String> {
        if self.passes() {
            return None;
        }
        let coupling = self.coupling;
        let longest = self.delays.high;
        let stability = match linearize(&self.node, self.clock) {
            Ok(stability) => stability,
            Err(error) => return Some(format!("node1.oscillator: {error}")),
        };
        let at = format!("at coupling {}", format_number(coupling, 4));
        let reached = format_span(TimeUnits(longest), self.clock, 3);
        let remedy = "Start with node.estimator = \"transponder\", which locks at any delay";
        let map = "`chaoslink stability` shows what other couplings allow";
        Some(match stability.longest_delay(coupling) {
            DelayLimit::None => {
                format!("{at} the nodes do not synchronize, even without delay. {remedy}; {map}")
            }
            DelayLimit::At(limit) if limit > 0.0 && limit < longest => {
                let share = share_beyond(limit).unwrap_or_default();
                let unit =
                    format_number(self.clock.unit.0 * longest / (SUGGESTED_SHARE * limit), 2);
                format!(
                    "{at} the nodes synchronize only up to a delay of {}, and the delay \
                     reaches {reached}{share}. {remedy}, or, if the delay is in physical units, \
                     slow the oscillator with time_unit = \"{unit}s\"; {map}",
                    name_span(TimeUnits(limit), self.clock, 2)
                )
            }
            _ => format!(
                "{at} the nodes do not synchronize at every delay up to {reached}. {remedy}; {map}"
            ),
        })
    }
}

fn linearize(node: &NodeSettings, clock: Clock) -> Result<Stability, OscillatorError> {
    Stability::new(&node.oscillator, node.method, clock.step.0, node.seed)
}
