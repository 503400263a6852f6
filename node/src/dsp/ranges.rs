//! Closed ranges of a signal's values, and of delays.

/// The least and the greatest value of a signal.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Extent {
    /// The extent of a single value.
    #[inline(always)]
    pub(crate) fn at(value: f64) -> Self {
        Self {
            low: value,
            high: value,
        }
    }

    /// The smallest extent that holds both this one and `value`.
    #[inline(always)]
    pub(crate) fn including(self, value: f64) -> Self {
        Self {
            low: self.low.min(value),
            high: self.high.max(value),
        }
    }
}

/// The delays that a search covers, in time units.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DelayRange {
    pub(crate) shortest: f64,
    pub(crate) longest: f64,
}
