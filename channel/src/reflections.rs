//! Paths that arrive after the first, each with a delay and a gain that may move.

use chaoslink_model::{Cursor, Profile, Sample, Tick};
use serde::{Deserialize, Serialize};

use crate::{
    Direction,
    delay_line::{DelayLine, Unheard},
};

/// The most reflections in a list. Each costs an interpolation at every tick.
pub const MAX_REFLECTIONS: usize = 64;

/// One more path.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reflection {
    /// How much later than the first path it arrives.
    pub delay: Profile,
    /// Its gain over the first path's.
    pub gain: Profile,
}

/// A reflection as it stands at the present tick.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ray {
    pub(crate) delay: f64,
    pub(crate) gain: f64,
    delay_cursor: Cursor,
    gain_cursor: Cursor,
}

impl Ray {
    #[inline]
    pub(crate) fn advance(&mut self, reflection: &Reflection, time: f64) {
        self.delay = reflection.delay.at(time, &mut self.delay_cursor);
        self.gain = reflection.gain.at(time, &mut self.gain_cursor);
    }
}

/// The sum of what the rays bring at `tick`.
#[inline]
pub(crate) fn sum(
    rays: &[Ray],
    line: &DelayLine,
    direction: &Direction,
    tick: Tick,
) -> Result<Sample, Unheard> {
    let first = direction.delay().0;
    let steps_per_unit = 1.0 / direction.step();
    let mut sum = Sample::default();
    for ray in rays {
        let steps = direction.bounded(first + ray.delay) * steps_per_unit;
        sum = sum.plus(ray.gain, line.read(tick, steps)?);
    }
    Ok(sum)
}
