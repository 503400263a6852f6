//! The runs of the oscillator that the orbit is made of, one for each period.
//!
//! Everything here follows from the key and the oscillator alone, so both nodes get the same bits.

use std::f64::consts::TAU;

use chaoslink_model::{NodeId, RandomStream, StreamId};

use super::tuning::{DITHER_PEAK_SIGMAS, EXPONENT_STARTS, MIN_EXPONENT_PER_TI};
use crate::{
    Method, OscillatorError,
    dsp::SignalScales,
    oscillator::{Oscillator, VectorField, is_bounded},
    two_way,
};

pub(super) struct FreeRuns {
    /// Gives so many outputs of the run of this number.
    integrate: Box<dyn Fn(i64, usize) -> Vec<f64> + Send>,
    /// The time from one output to the next.
    pub(super) step: f64,
    /// The rate at which two stretches of a run that are alike cease to be so.
    pub(super) exponent: f64,
}

/// A random waveform that is added to a run without chaos, in which every cycle would be like the
/// next. Varying the pace would not do, as a receiver takes that for a delay that moves.
struct Dither {
    random: RandomStream,
    /// The most that it reaches to either side.
    peak: f64,
    /// The steps from one of its random values to the next.
    spacing: usize,
    /// The last such value, and the next.
    knots: [f64; 2],
}

impl Dither {
    /// Its value at the next step, which has this `index`.
    fn at(&mut self, index: usize) -> f64 {
        let steps = index % self.spacing;
        if steps == 0 {
            self.knots = [
                self.knots[1],
                self.peak * (2.0 * self.random.uniform() - 1.0),
            ];
        }
        fade(self.knots, steps as f64 / self.spacing as f64)
    }
}

/// A `share` of the way from one value to another, along a cubic that is flat at both ends.
pub(super) fn fade([from, to]: [f64; 2], share: f64) -> f64 {
    from + (to - from) * share * share * (3.0 - 2.0 * share)
}

impl FreeRuns {
    /// The runs of `oscillator` for this `key`, integrated in steps of `step`.
    pub(super) fn new<const N: usize>(
        mut oscillator: Oscillator<impl VectorField<N>, N>,
        method: Method,
        step: f64,
        key: u64,
    ) -> Result<Self, OscillatorError> {
        let mut random = RandomStream::new(key, StreamId::SharedKey, NodeId::One);
        let fallback = oscillator.point_on_attractor(&mut random, step, 0.0)?;
        let scales = SignalScales::measure(&oscillator, fallback.clone(), 0.0, step);
        let mut exponent = 0.0;
        for _ in 0..EXPONENT_STARTS {
            let start = oscillator.point_on_attractor(&mut random, step, 0.0)?;
            let measured;
            (oscillator, measured) =
                two_way::with_exponent(oscillator, &scales, method, step, start);
            exponent += measured / f64::from(EXPONENT_STARTS);
        }
        let is_chaotic = exponent * scales.integration_time >= MIN_EXPONENT_PER_TI;
        let cycle = TAU * scales.correlation_time;

        let integrate = move |number: i64, count: usize| {
            let seed = key.wrapping_add_signed(number);
            let mut random = RandomStream::new(seed, StreamId::Attractor, NodeId::One);
            let start = oscillator.point_on_attractor(&mut random, step, 0.0);
            let start = start.as_ref().unwrap_or(&fallback);
            let mut state = start.clone();
            let mut dither = (!is_chaotic).then(|| Dither {
                random,
                peak: DITHER_PEAK_SIGMAS * scales.power.sqrt(),
                spacing: (scales.correlation_time / step).ceil() as usize,
                knots: [0.0; 2],
            });
            let next_output = |index| {
                let next = oscillator.advance(&mut state, method, 0.0, step);
                if !is_bounded(&next.state) {
                    state.clone_from(start);
                }
                oscillator.output(state.now) + dither.as_mut().map_or(0.0, |it| it.at(index))
            };
            (0..count).map(next_output).collect()
        };
        Ok(Self {
            integrate: Box::new(integrate),
            step,
            // A dithered cycle is like another with a chance well under 1/e.
            exponent: if is_chaotic { exponent } else { cycle.recip() },
        })
    }

    /// The first `count` outputs of the run of this `number`.
    pub(super) fn outputs(&self, number: i64, count: usize) -> Vec<f64> {
        (self.integrate)(number, count)
    }
}
