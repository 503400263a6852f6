//! A measured time, and the mean of several.

/// A time that was measured.
#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    /// When it had this value.
    pub(super) time: f64,
    pub(super) value: f64,
    /// The variance of its error.
    pub(super) variance: f64,
}

/// The mean of some timings, each weighted by its precision.
#[derive(Clone, Copy, Default)]
pub(super) struct WeightedMean {
    precision: f64,
    time: f64,
    value: f64,
}

impl WeightedMean {
    pub(super) fn add(&mut self, timing: Timing) {
        let precision = timing.variance.max(f64::EPSILON * f64::EPSILON).recip();
        self.precision += precision;
        let share = precision / self.precision;
        self.time += share * (timing.time - self.time);
        self.value += share * (timing.value - self.value);
    }

    /// The mean so far, if there is one. The next begins.
    pub(super) fn take(&mut self) -> Option<Timing> {
        let mean = std::mem::take(self);
        (mean.precision > 0.0).then(|| Timing {
            time: mean.time,
            value: mean.value,
            variance: mean.precision.recip(),
        })
    }
}
