//! `snr`: another way to write `noise`, which is what a record keeps.

use std::{
    cmp::Reverse,
    sync::{Arc, OnceLock},
};

use chaoslink_channel::MAX_LEVEL;
use chaoslink_model::{Bounds, NodeId, Slot};
use chaoslink_node::{EstimatorKind, Method, Node, NodeSettings};
use toml::Value;

use crate::{
    ScenarioError, ValueError,
    error::{Checked, describe},
    language::{
        assignment::Assignment,
        event::Event,
        fields::Fields,
        keys::{DIRECTIONS, NOISE, SNR, other_noise_key},
        units::parse_decibels,
    },
    text::round_to,
};

/// The time over which an output's level is measured: over 300 cycles of the Rössler system.
const LEVEL_SPAN: f64 = 2000.0;

/// The ticks that this takes. The upper bound keeps a tiny step from holding up a live change.
const LEVEL_TICKS: Bounds = Bounds::new(2e5, 2e6);

/// The digits of a noise that is worked out. The mean over an attractor is not known more closely.
const NOISE_DIGITS: usize = 4;

/// The two nodes, whose outputs are the signal of a signal-to-noise ratio.
#[derive(Clone, Debug)]
pub(crate) struct Senders(Arc<[Sender; 2]>);

#[derive(Debug)]
struct Sender {
    node: NodeSettings,
    /// The root mean square of its output, once that has been needed.
    level: OnceLock<f64>,
}

impl Senders {
    pub(crate) fn new(nodes: &[NodeSettings; 2]) -> Self {
        Self(Arc::new(nodes.clone().map(|node| Sender {
            node,
            level: OnceLock::new(),
        })))
    }

    /// The noise that gives this `snr` in the direction towards a node.
    fn noise(&self, to: NodeId, snr: &Value) -> Result<Value, ValueError> {
        let ratio = snr.as_str().and_then(parse_decibels).ok_or_else(|| {
            let hint = if snr.is_table() {
                "; only `noise` takes a profile"
            } else {
                ""
            };
            format!("write decibels, like \"20dB\", not {}{hint}", describe(snr))
        })?;
        let sender = &self.0[to.peer().index()];
        let level = *sender.level.get_or_init(|| root_mean_square(&sender.node));
        if level.is_nan() || level == 0.0 {
            return Err("the oscillator's own output has no power; set `noise`".into());
        }
        let noise = round_to(level / ratio, NOISE_DIGITS);
        if noise > MAX_LEVEL {
            return Err(format!("the noise would be above {MAX_LEVEL}").into());
        }
        Ok(noise.into())
    }

    /// Replaces the settings' `snr` by `noise`.
    pub(crate) fn resolve(&self, top: &mut Fields) -> Checked<()> {
        for to in NodeId::BOTH {
            let mut channel = top.section("channel")?;
            let direction = channel.section(DIRECTIONS[to.index()])?;
            if let Some(noise) = direction.maybe(SNR, |snr| self.noise(to, snr))? {
                direction.table.remove(SNR);
                direction.table.insert(NOISE.into(), noise);
            }
        }
        Ok(())
    }

    /// Replaces an event's `snr` by the `noise` of each direction that it is for.
    pub(crate) fn resolve_event(&self, mut event: Event) -> Result<Event, ScenarioError> {
        let is_snr = |assignment: &mut Assignment| {
            other_noise_key(&assignment.key).is_some_and(|other| other.ends_with(&[NOISE.into()]))
        };
        let mut ratios: Vec<_> = event.assignments.extract_if(.., is_snr).collect();
        // A direction's own key goes first, and the shared one then leaves it alone.
        ratios.sort_by_key(|snr| Reverse(snr.key.len()));
        for snr in ratios {
            // A longer key is one of a table's, and is refused as any table is.
            let is_whole_value = snr.key.last().is_some_and(|last| last == SNR);
            let ratio = if is_whole_value {
                snr.value.clone()
            } else {
                toml::Table::new().into()
            };
            for to in NodeId::BOTH {
                let direction = DIRECTIONS[to.index()];
                let key = ["channel", direction, NOISE].map(str::to_owned).to_vec();
                let applies = snr.key[1] == SNR || snr.key[1] == direction;
                let is_taken = event
                    .assignments
                    .iter()
                    .any(|other| other.key.starts_with(&key));
                if applies && !is_taken {
                    let value = self.noise(to, &ratio).map_err(|cause| snr.error(cause))?;
                    let location = snr.location.clone();
                    event.assignments.push(Assignment {
                        key,
                        value,
                        location,
                    });
                }
            }
        }
        Ok(event)
    }
}

/// The level of a node's output while it hears nothing. No seed, estimator or wander has a say in it.
fn root_mean_square(node: &NodeSettings) -> f64 {
    let alone = NodeSettings {
        id: NodeId::One,
        seed: 0,
        method: Method::Rk4,
        estimator: EstimatorKind::Gradient,
        initial_state: None,
        clock: node.clock.held_steady(),
        // No row is ever due.
        record_every: u64::MAX / 2,
        ..node.clone()
    };
    let Ok((mut alone, _)) = Node::new(&alone, None) else {
        return f64::NAN;
    };
    let ticks = LEVEL_TICKS.clamp(LEVEL_SPAN / node.step.0).round();
    let outputs = (0..ticks as u32).map(|_| alone.step(Slot::Erased).signal);
    let energy: f64 = outputs.map(|output| output * output).sum();
    (energy / ticks).sqrt()
}
