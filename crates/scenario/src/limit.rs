//! Whether a link is beyond its estimator: by its medium, or by a delay that is too long for nodes
//! that are coupled through it.

use chaoslink_channel::Impairment;
use chaoslink_model::{Cursor, NodeId};
use chaoslink_node::{DelayLimit, Gain, NodeSettings, OscillatorError, Stability};

use crate::{Applied, Clock, Scenario, Target, coping::Hazards, format_number};

/// The share of the limit that a suggested time unit aims for, as locking is slow close to it.
const MARGIN: f64 = 0.6;

/// Whether the nodes can lock after a live change. The answer takes a moment.
pub struct LimitCheck {
    hazards: Hazards,
    nodes: [NodeSettings; 2],
    delays: Option<DelayCheck>,
}

/// Whether two coupled nodes stay synchronized over some delays.
pub(crate) struct DelayCheck {
    node: NodeSettings,
    clock: Clock,
    /// The difference between the nodes feels only the mean of their couplings and delays.
    coupling: f64,
    delays: [f64; 2],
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
        let delays = NodeId::BOTH.map(|to| self.delay_range(to));
        self.timeline.hazards.warning(&self.nodes).or_else(|| {
            self.limit_check(self.mean_coupling(), delays)?
                .explain(|limit| self.share_beyond(limit))
        })
    }

    /// The check for a live change of the medium, or of a delay or a coupling from those in force.
    pub fn limit_check_after(
        &self,
        change: &Applied,
        mut couplings: [f64; 2],
        delays: [f64; 2],
    ) -> Option<LimitCheck> {
        let (mut delays, mut matters) = (delays.map(|delay| [delay; 2]), false);
        for (target, change) in &change.changes {
            match *target {
                Target::Path(to, Impairment::Delay) => delays[to.index()] = change.profile.range(),
                Target::Gain(id, Gain::Coupling) => {
                    couplings[id.index()] = change.profile.range()[1]
                }
                _ => continue,
            }
            matters = true;
        }
        let hazards = change.hazards();
        let delays = self
            .limit_check(couplings[0].midpoint(couplings[1]), delays)
            .filter(|_| matters);
        (hazards.need_rake() || delays.is_some()).then(|| LimitCheck {
            hazards,
            nodes: self.nodes.clone(),
            delays,
        })
    }

    pub(crate) fn limit_check(
        &self,
        coupling: f64,
        [one, two]: [[f64; 2]; 2],
    ) -> Option<DelayCheck> {
        let delays = [0, 1].map(|end| one[end].midpoint(two[end]));
        let (node, clock) = (self.nodes[0].clone(), self.clock);
        (!self.has_round_trips() && !self.has_external_node()).then_some(DelayCheck {
            node,
            clock,
            coupling,
            delays,
        })
    }

    /// How much of the run lies past the limit, which tells a trace's rare spikes from its level.
    fn share_beyond(&self, limit: f64) -> Option<String> {
        const SAMPLES: u32 = 10_000;
        let duration = self
            .duration
            .filter(|_| self.timeline.next_tick().is_none())?;
        let spacing = self.clock.time(duration) / f64::from(SAMPLES);
        let [one, two] = self
            .paths
            .each_ref()
            .map(|path| path.impairments.base(Impairment::Delay));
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
            .warning(&self.nodes)
            .or_else(|| self.delays.as_ref()?.explain(|_| None))
    }
}

impl DelayCheck {
    /// The search for the limit takes some twenty exponents, and most scenarios need only these.
    pub(crate) fn passes(&self) -> bool {
        let [shortest, longest] = self.delays;
        let mut probes = vec![longest, shortest.midpoint(longest), shortest];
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
        let Self {
            coupling,
            delays: [_, longest],
            ..
        } = *self;
        let stability = match linearize(&self.node, self.clock) {
            Ok(stability) => stability,
            Err(error) => return Some(format!("node1.oscillator: {error}")),
        };
        let at = format!("at coupling {}", format_number(coupling, 4));
        let reached = format_number(longest, 3);
        let remedy = "Start with node.estimator = \"transponder\", which locks at any delay";
        let map = "`chaoslink stability` shows what other couplings allow";
        Some(match stability.longest_delay(coupling) {
            DelayLimit::None => {
                format!("{at} the nodes do not synchronize, even without delay. {remedy}; {map}")
            }
            DelayLimit::At(limit) if limit > 0.0 && limit < longest => {
                let share = share_beyond(limit).unwrap_or_default();
                let unit = format_number(self.clock.unit_seconds * longest / (MARGIN * limit), 2);
                format!(
                    "{at} the nodes synchronize only up to a delay of {} time units, and the delay \
                     reaches {reached}{share}. {remedy}, or, if the delay is in physical units, \
                     slow the oscillator with time_unit = \"{unit}s\"; {map}",
                    format_number(limit, 2)
                )
            }
            _ => format!(
                "{at} the nodes do not synchronize at every delay up to {reached}. {remedy}; {map}"
            ),
        })
    }
}

fn linearize(node: &NodeSettings, clock: Clock) -> Result<Stability, OscillatorError> {
    Stability::new(&node.oscillator, node.method, clock.step, node.seed)
}
