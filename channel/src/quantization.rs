//! The receiver's converter.

/// `value`, rounded to a multiple of `step`.
#[inline]
pub(crate) fn quantize(value: f64, step: f64) -> f64 {
    // A step too fine to matter would overflow the division.
    if step > 1e-100 {
        (value / step).round() * step
    } else {
        value
    }
}
