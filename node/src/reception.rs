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

/// The weights that give the cubic through four samples, halfway between the newest two.
const MIDPOINT_WEIGHTS: [f64; 4] = [0.0625, -0.3125, 0.9375, 0.3125];

/// What one stage of a step hears.
#[derive(Clone, Copy)]
pub(crate) struct StageSample {
    /// The fraction of the step at which the signals were received.
    pub(crate) fraction: f64,
    pub(crate) heard: Sample,
}

/// What each stage of a step hears, in the order of [`Stage`].
#[derive(Clone, Copy)]
pub(crate) struct StageSamples([StageSample; 3]);

impl StageSamples {
    #[inline(always)]
    pub(crate) fn at(&self, stage: Stage) -> StageSample {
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
            return Some(StageSamples(
                [StageSample {
                    fraction: 1.0,
                    heard: end,
                }; 3],
            ));
        }
        let middle = Sample::blend(self.recent, MIDPOINT_WEIGHTS);
        Some(StageSamples([
            StageSample {
                fraction: 0.0,
                heard: start,
            },
            StageSample {
                fraction: 0.5,
                heard: middle,
            },
            StageSample {
                fraction: 1.0,
                heard: end,
            },
        ]))
    }
}
