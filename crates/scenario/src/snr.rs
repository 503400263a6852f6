//! `snr`: another way to write `noise`, which is what a record keeps.

use std::sync::{Arc, OnceLock};

use chaoslink_model::{NodeId, Slot};
use chaoslink_node::{EstimatorKind, Method, Node, NodeSettings};
use toml::Value;

use crate::{
    ScenarioError,
    assignment::Assignment,
    error::Checked,
    event::Event,
    fields::{Fields, describe},
    keys::{DIRECTIONS, NOISE, SNR, rival},
    level::parse_decibels,
};

/// The nodes, and the root mean square of each one's output once that has been needed.
#[derive(Clone, Debug)]
pub(crate) struct Senders(Arc<[(NodeSettings, OnceLock<f64>); 2]>);

impl Senders {
    pub(crate) fn new(nodes: &[NodeSettings; 2]) -> Self {
        Self(Arc::new(nodes.clone().map(|node| (node, OnceLock::new()))))
    }

    /// The noise that gives this `snr` in the direction towards a node.
    fn noise(&self, to: NodeId, snr: &Value) -> Result<Value, String> {
        let ratio = snr.as_str().and_then(parse_decibels).ok_or_else(|| {
            let hint = if snr.is_table() {
                "; only `noise` takes a profile"
            } else {
                ""
            };
            format!("write decibels, like \"20dB\", not {}{hint}", describe(snr))
        })?;
        let (sender, level) = &self.0[1 - to.index()];
        let level = *level.get_or_init(|| root_mean_square(sender));
        if level.is_nan() || level == 0.0 {
            return Err("the oscillator's own output has no power; set `noise`".into());
        }
        // The mean over an attractor is not known more closely, and the record stays readable.
        let noise = format!("{:.3e}", level / ratio)
            .parse()
            .unwrap_or(f64::INFINITY);
        let most = chaoslink_channel::MAX_LEVEL;
        (noise <= most)
            .then(|| noise.into())
            .ok_or(format!("the noise would be above {most}"))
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
        let is_snr = |it: &mut Assignment| rival(&it.key).is_some_and(|(_, other)| other == NOISE);
        let mut ratios: Vec<_> = event.assignments.extract_if(.., is_snr).collect();
        // A direction's own key goes first, and the shared one then leaves it alone.
        ratios.sort_by_key(|it| std::cmp::Reverse(it.key.len()));
        for snr in ratios {
            let table = Value::Table(toml::Table::new());
            let value = if snr.key.last().is_some_and(|it| it == SNR) {
                &snr.value
            } else {
                &table
            };
            for to in NodeId::BOTH {
                let key = ["channel", DIRECTIONS[to.index()], NOISE]
                    .map(str::to_owned)
                    .to_vec();
                let is_taken = event.assignments.iter().any(|it| it.key.starts_with(&key));
                if !is_taken && (snr.key[1] == SNR || snr.key[1] == key[1]) {
                    let value = self.noise(to, value).map_err(|cause| snr.error(cause))?;
                    event.assignments.push(Assignment {
                        key,
                        value,
                        location: snr.location.clone(),
                    });
                }
            }
        }
        Ok(event)
    }
}

/// Of the node's output while it hears nothing. No seed or estimator has a say in it.
fn root_mean_square(node: &NodeSettings) -> f64 {
    /// In time units: over 300 cycles of the Rössler system.
    const SPAN: f64 = 2000.0;
    /// The most keeps a tiny step from holding up a live change.
    const TICKS: [f64; 2] = [2e5, 2e6];
    let (seed, method, estimator) = (0, Method::Rk4, EstimatorKind::Gradient);
    let alone = NodeSettings {
        id: NodeId::One,
        seed,
        method,
        estimator,
        ..node.clone()
    };
    let alone = NodeSettings {
        initial_state: None,
        record_every: u64::MAX / 2,
        ..alone
    };
    let Ok((mut alone, _)) = Node::new(&alone, None) else {
        return f64::NAN;
    };
    let ticks = (SPAN / node.step).clamp(TICKS[0], TICKS[1]).round();
    let squares = (0..ticks as u32)
        .map(|_| alone.step(Slot::Erased).signal)
        .map(|y| y * y);
    (squares.sum::<f64>() / ticks).sqrt()
}
