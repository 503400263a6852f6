//! The received signals across one step.

use chaoslink_model::Sample;

use crate::integrator::Stage;

/// The last four samples, which give the received signals between ticks.
#[derive(Default)]
pub(crate) struct Reception {
    recent: [Sample; 4],
    /// How many of the newest are consecutive.
    unbroken: usize,
}

/// What each stage of a step hears.
#[derive(Clone, Copy)]
pub(crate) struct StageSamples([(f64, Sample); 3]);

impl StageSamples {
    /// The signals, and the fraction of the step at which they were received.
    #[inline(always)]
    pub(crate) fn at(&self, stage: Stage) -> (f64, Sample) {
        self.0[stage as usize]
    }
}

impl Reception {
    /// Takes the sample at the end of a step. Without one, the step hears nothing.
    #[inline(always)]
    pub(crate) fn push(&mut self, sample: Option<Sample>) -> Option<StageSamples> {
        let Some(end) = sample else {
            self.unbroken = 0;
            return None;
        };
        let [_, older, old, start] = self.recent;
        self.recent = [older, old, start, end];
        self.unbroken = (self.unbroken + 1).min(4);
        if self.unbroken < 4 {
            // Too few for a cubic. Comparing at the sample's own time keeps the delay unbiased.
            return Some(StageSamples([(1.0, end); 3]));
        }
        let middle = Sample::blend(self.recent, [0.0625, -0.3125, 0.9375, 0.3125]);
        Some(StageSamples([(0.0, start), (0.5, middle), (1.0, end)]))
    }
}
