//! The size and pace of an oscillator's output, measured on a free run.

use crate::{
    Method,
    integrator::{Stage, Vector},
    oscillator::{Field, Oscillator, is_bounded},
};

/// The free run ends after this many turning points of the output, or this many steps.
const TURNS: u32 = 100;
const MAX_STEPS: u32 = 200_000;

/// The fewest steps in a beat. Fewer samples would say too little about their noise.
const MIN_BEAT_STEPS: f64 = 20.0;

/// The scales in which the estimators work, so that they suit any oscillator.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Character {
    /// The variance of y.
    pub(crate) power: f64,
    /// The mean of y².
    pub(crate) square: f64,
    /// The mean of ẏ².
    pub(crate) slope_power: f64,
    /// The least and the greatest y.
    pub(crate) range: [f64; 2],
    /// The shift in time that changes y by about its own size: a radian, for a sine.
    pub(crate) width: f64,
    /// How long it takes to hear enough of y to time it. For spikes, far more than their width.
    pub(crate) beat: f64,
    /// H·Γ: how much of the drive goes straight to the output. Usually 1.
    pub(crate) pull: f64,
    /// Whether the oscillator follows the clock.
    pub(crate) forced: bool,
}

impl Character {
    /// Runs `oscillator` uncoupled from `state`, a point on its attractor at `time`.
    pub(crate) fn measure<const N: usize>(
        oscillator: &Oscillator<impl Field<N>, N>,
        mut state: [f64; N],
        mut time: f64,
        step: f64,
    ) -> Self {
        let h = step.min(0.01);
        let mut range = [oscillator.output(state); 2];
        let (mut sums, mut steps, mut turns, mut rising) = ([0.0; 4], 0, 0, false);
        while turns < TURNS && steps < MAX_STEPS {
            let free = |stage: Stage, x| oscillator.rate(x, time + stage.fraction() * h, 0.0);
            let next = Method::Rk4.step(h, state, free);
            if !is_bounded(&next.state) {
                break;
            }
            let (y, slope) = (oscillator.output(state), oscillator.output(next.rate_at_start));
            let steep = slope * slope;
            sums = sums.plus(1.0, [y, y * y, steep, steep * steep]);
            range = [range[0].min(y), range[1].max(y)];
            turns += u32::from(rising != (slope > 0.0));
            (state, time, steps, rising) = (next.state, time + h, steps + 1, slope > 0.0);
        }
        // An oscillator at rest has no scales, and must still give numbers.
        let [mean, square, steep, steep_squared] = sums.map(|sum| sum / f64::from(steps.max(1)));
        let (power, slope_power) = ((square - mean * mean).max(1e-24), steep.max(1e-24));
        let width = (power / slope_power).sqrt().clamp(step, f64::from(MAX_STEPS) * step);
        let spikiness = (0.4 * steep_squared / (slope_power * slope_power)).clamp(2.0, 100.0);
        let beat = (width * spikiness).max(MIN_BEAT_STEPS * step);
        let [free, driven] =
            [0.0, 1.0].map(|it| oscillator.output(oscillator.rate(state, time, it)));
        let pull = driven - free;
        Self {
            power,
            square: square.max(power),
            slope_power,
            range,
            width,
            beat,
            pull,
            forced: oscillator.shape.forced,
        }
    }

    /// The range of y, widened at each end by `share` of its span.
    pub(crate) fn range_widened(&self, share: f64) -> [f64; 2] {
        let [low, high] = self.range;
        [low - share * (high - low), high + share * (high - low)]
    }
}
