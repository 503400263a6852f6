//! Paths that arrive after the first, each with a delay and a gain that may move.

use chaoslink_model::{Cursor, Profile, Sample, Tick};
use serde::{Deserialize, Serialize};

use crate::{
    Path,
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
    cursors: [Cursor; 2],
}

impl Ray {
    #[inline]
    pub(crate) fn advance(&mut self, reflection: &Reflection, time: f64) {
        self.delay = reflection.delay.at(time, &mut self.cursors[0]);
        self.gain = reflection.gain.at(time, &mut self.cursors[1]);
    }
}

/// The sum of what the rays bring at `tick`.
#[inline]
pub(crate) fn sum(
    rays: &[Ray],
    line: &DelayLine,
    path: &Path,
    tick: Tick,
) -> Result<Sample, Unheard> {
    let (first, per_step) = (path.delay(), 1.0 / path.step());
    rays.iter().try_fold(Sample::default(), |sum, ray| {
        Ok(sum.plus(
            ray.gain,
            line.read(tick, path.bounded(first + ray.delay) * per_step)?,
        ))
    })
}
