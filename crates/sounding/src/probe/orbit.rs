//! An oscillator's output at a sample rate, without aliases.

use chaoslink_model::{RandomStream, StreamId};
use chaoslink_node::{FreeRun, NodeSettings, OscillatorError};

use super::{Band, pace::Pace};
use crate::{SoundingError, dsp::Kernel};

/// The most steps for each sample, which bounds the filter that thins them.
const MAX_STEPS_PER_SAMPLE: f64 = 1000.0;

/// The fewest steps in a cycle of the band's top, so that the steps themselves hardly alias.
const MIN_STEPS_PER_CYCLE: f64 = 16.0;

/// The samples that are computed at a time.
const BLOCK_SAMPLES: usize = 1024;

/// The orbit of `node`'s oscillator from the start that its seed picks, in steps of `step`.
pub(super) fn free_run(node: &NodeSettings, step: f64) -> Result<FreeRun, SoundingError> {
    let mut random = RandomStream::new(node.seed, StreamId::Attractor, node.id);
    FreeRun::new(&node.oscillator, step, &mut random).map_err(cannot_run)
}

pub(super) fn cannot_run(error: OscillatorError) -> SoundingError {
    SoundingError::Input(format!("the oscillator cannot run: {error}"))
}

/// How an oscillator is sampled.
pub(super) struct Orbit {
    node: NodeSettings,
    /// The length of a step, in time units.
    step: f64,
    steps_per_sample: usize,
    kernel: Kernel,
}

impl Orbit {
    pub(super) fn new(
        node: &NodeSettings,
        rate: f64,
        pace: Pace,
        band: Band,
    ) -> Result<Self, SoundingError> {
        let steps_per_second =
            (pace.units_per_second / pace.step).max(MIN_STEPS_PER_CYCLE * band.high);
        let steps_per_sample = (steps_per_second / rate).ceil();
        if steps_per_sample > MAX_STEPS_PER_SAMPLE {
            return Err(SoundingError::Input(format!(
                "a sample would take {steps_per_sample} of the scenario's steps, and the limit is \
                 {MAX_STEPS_PER_SAMPLE}; set a longer `step`"
            )));
        }
        // Only what would fold into the band or onto its edge has to be stopped.
        let pass = band.high / rate;
        let stop = 1.0 - (band.high + band.transition()) / rate;
        Ok(Self {
            node: node.clone(),
            step: pace.units_per_second / (rate * steps_per_sample),
            steps_per_sample: steps_per_sample as usize,
            kernel: Kernel::new(
                pass / steps_per_sample,
                stop.min(0.5 * steps_per_sample) / steps_per_sample,
            ),
        })
    }

    /// The samples, without end.
    pub(super) fn samples(&self) -> Result<impl Iterator<Item = f64>, SoundingError> {
        let mut run = free_run(&self.node, self.step)?;
        // An offset would leak through the filters, and may be far larger than the swing.
        let offset = run.step();
        let reach = self.kernel.reach();
        let fresh = BLOCK_SAMPLES * self.steps_per_sample;
        let mut steps = Vec::new();
        let block = move || {
            steps.resize_with(fresh + 2 * reach, || run.step() - offset);
            let place = |sample: usize| (reach + sample * self.steps_per_sample) as f64;
            let samples = (0..BLOCK_SAMPLES).map(|sample| self.kernel.at(&steps, place(sample)));
            let samples: Vec<f64> = samples.collect();
            steps.drain(..fresh);
            samples
        };
        Ok(std::iter::repeat_with(block).flatten())
    }
}
