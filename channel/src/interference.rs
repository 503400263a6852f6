//! Another pair of nodes on the same medium.

use chaoslink_model::{RandomStream, Sample, StreamId};
use chaoslink_node::{FreeRun, OscillatorSettings};

use crate::DirectionSettings;

/// Two free-running oscillators of the sender's kind, one for each signal.
pub(crate) struct Interference {
    oscillator: OscillatorSettings,
    step: f64,
    random: RandomStream,
    /// Started when they are first heard, as most runs have no interference.
    orbits: Option<[Option<FreeRun>; 2]>,
}

impl Interference {
    pub(crate) fn new(settings: &DirectionSettings) -> Self {
        Self {
            oscillator: settings.sender.clone(),
            step: settings.impairments.step().0,
            random: RandomStream::new(settings.seed, StreamId::Interference, settings.to),
            orbits: None,
        }
    }

    /// Their outputs at the next tick that has any interference.
    pub(crate) fn next(&mut self) -> Sample {
        // The scenario has started the sender's own oscillator, so it has an attractor.
        let mut start = || FreeRun::new(&self.oscillator, self.step, &mut self.random).ok();
        let orbits = self.orbits.get_or_insert_with(|| [start(), start()]);
        let [signal, second] = orbits
            .each_mut()
            .map(|orbit| orbit.as_mut().map_or(0.0, FreeRun::step));
        Sample { signal, second }
    }
}
