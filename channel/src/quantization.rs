//! The receiver's converter.

/// A step no larger than this is too fine to matter, and would overflow the division.
const NEGLIGIBLE_STEP: f64 = 1e-100;

/// `value`, rounded to a multiple of `step`.
#[inline]
pub(crate) fn quantize(value: f64, step: f64) -> f64 {
    if step > NEGLIGIBLE_STEP {
        (value / step).round() * step
    } else {
        value
    }
}
