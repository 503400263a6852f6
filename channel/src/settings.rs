//! The settings of one direction.

use chaoslink_model::{Change, NodeId, Parameters, RandomStream, StreamId};
use chaoslink_node::OscillatorSettings;
use serde::{Deserialize, Serialize};

use crate::{Direction, Impairment, MultipathChange};

/// One direction of the channel.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DirectionSettings {
    /// The node that receives this direction.
    pub to: NodeId,
    /// Seeds the noise, the loss, the jitter and the interference.
    pub seed: u64,
    /// The longest delay in this run, in steps. Jitter and echoes stop there.
    pub max_delay_steps: u64,
    /// What the direction does to a signal.
    pub impairments: Parameters<Impairment>,
    /// Its paths beyond the first, as changes at tick 0.
    pub multipath: Vec<MultipathChange>,
    /// The sender's oscillator, which an interfering pair has too.
    pub sender: OscillatorSettings,
}

/// A change to one direction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum DirectionChange {
    /// A change of one number.
    Impairment(Impairment, Change),
    /// A change of its paths.
    Multipath(MultipathChange),
}

impl DirectionSettings {
    /// The longest delay before any change, and before jitter.
    pub fn longest_delay(&self) -> f64 {
        self.impairments.base(Impairment::Delay).range().high
    }
}

impl Direction {
    /// The direction at tick 0.
    pub fn new(settings: &DirectionSettings) -> Self {
        let random = RandomStream::new(settings.seed, StreamId::Jitter, settings.to);
        Self::start(
            settings.impairments.clone(),
            settings.max_delay_steps,
            random,
        )
    }
}
