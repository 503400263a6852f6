//! The runs of the oscillator that the orbit is made of, one for each period.
//!
//! Everything here follows from the key and the oscillator alone, so both nodes get the same bits.

use std::f64::consts::TAU;

use chaoslink_model::{NodeId, RandomStream, StreamId};

use super::tuning::{EXPONENT_STARTS, MIN_EXPONENT_PER_TI, PACE_DITHER};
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

/// A pace that wanders about 1, and takes a new direction once a cycle. Without chaos, every cycle
/// of a run would be like the next, and no lag could be told from another.
struct Dither {
    random: RandomStream,
    cycle_steps: usize,
    pace: f64,
    /// What each step of the present cycle adds to the pace.
    slope: f64,
}

impl Dither {
    /// The pace of the next step, which has this `index`.
    fn pace(&mut self, index: usize) -> f64 {
        if index.is_multiple_of(self.cycle_steps) {
            let target = 1.0 + PACE_DITHER * (2.0 * self.random.uniform() - 1.0);
            self.slope = (target - self.pace) / self.cycle_steps as f64;
        }
        self.pace += self.slope;
        self.pace
    }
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
                cycle_steps: (cycle / step).ceil() as usize,
                pace: 1.0,
                slope: 0.0,
            });
            let next_output = |index| {
                let pace = dither.as_mut().map_or(1.0, |dither| dither.pace(index));
                let next = oscillator.advance(&mut state, method, 0.0, pace * step);
                if !is_bounded(&next.state) {
                    state.clone_from(start);
                }
                oscillator.output(state.now)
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
