//! Moves an output over to another waveform without a step.

use super::tuning::forecast::BLEND_TC;
use crate::dsp::SignalScales;

/// The gap between the output and its waveform, which decays.
pub(crate) struct Blend {
    gap: f64,
    /// The share of the gap that each tick keeps.
    decay: f64,
}

impl Blend {
    pub(crate) fn new(scales: &SignalScales, step: f64) -> Self {
        Self {
            gap: 0.0,
            decay: 1.0 - (step / (BLEND_TC * scales.correlation_time)).min(1.0),
        }
    }

    /// Goes on from the present `output`, with a waveform that is now at `target`.
    pub(crate) fn begin(&mut self, output: f64, target: f64) {
        self.gap = output - target;
    }

    /// Lets a tick pass.
    #[inline(always)]
    pub(crate) fn step(&mut self) {
        // Left to decay for good, the gap would become subnormal, which is slow.
        self.gap = if self.gap.abs() > 1e-12 {
            self.gap * self.decay
        } else {
            0.0
        };
    }

    /// The output while the waveform is at `target`.
    #[inline(always)]
    pub(crate) fn output(&self, target: f64) -> f64 {
        target + self.gap
    }
}
