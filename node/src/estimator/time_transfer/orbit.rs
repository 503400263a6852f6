//! The orbit that both nodes play: a function of the time and of a key that they share.
//!
//! A free chaotic orbit can only be reached from its start. This one restarts each period, from the
//! key and the period's number, so a node can compute any stretch of it.

use std::{cell::RefCell, collections::VecDeque};

use chaoslink_model::{NodeId, RandomStream, StreamId};

use super::tuning::{FADE_STEPS, KEPT_PERIODS, PERIOD_STEPS};
use crate::{
    Method, OscillatorError,
    dsp::WaveformPoint,
    oscillator::{Oscillator, VectorField, is_bounded},
};

/// The outputs of a period past its end, which a cubic needs there.
const OVERLAP_STEPS: usize = 3;

/// Gives so many outputs of the run that begins the period of this number.
type FreeRuns = Box<dyn Fn(i64, usize) -> Result<Vec<f64>, OscillatorError> + Send>;

pub(super) struct Orbit {
    free_runs: FreeRuns,
    steps_per_unit: f64,
    /// The periods that were computed last, the newest first.
    kept: RefCell<VecDeque<Period>>,
}

struct Period {
    number: i64,
    outputs: Vec<f64>,
}

impl Orbit {
    /// The orbit of `oscillator` for this `key`, integrated in steps of `step`.
    pub(super) fn new<const N: usize>(
        oscillator: Oscillator<impl VectorField<N>, N>,
        method: Method,
        step: f64,
        key: u64,
    ) -> Result<Self, OscillatorError> {
        let free_runs = move |period: i64, count: usize| {
            let seed = key.wrapping_add_signed(period);
            let mut random = RandomStream::new(seed, StreamId::Attractor, NodeId::One);
            let start = oscillator.point_on_attractor(&mut random, step, 0.0)?;
            let mut state = start.clone();
            let next_output = |_| {
                if !is_bounded(&oscillator.advance(&mut state, method, 0.0, step).state) {
                    state.clone_from(&start);
                }
                oscillator.output(state.now)
            };
            Ok((0..count).map(next_output).collect())
        };
        free_runs(0, 0)?;
        Ok(Self {
            free_runs: Box::new(free_runs),
            steps_per_unit: step.recip(),
            kept: RefCell::default(),
        })
    }

    /// The length of a period.
    pub(super) fn period(&self) -> f64 {
        PERIOD_STEPS as f64 / self.steps_per_unit
    }

    /// The output and its slope at `time`.
    #[inline(always)]
    pub(super) fn at(&self, time: f64) -> WaveformPoint {
        let place = time * self.steps_per_unit;
        let whole = place.floor();
        let number = (whole as i64).div_euclid(PERIOD_STEPS as i64);
        let index = (whole as i64).rem_euclid(PERIOD_STEPS as i64) as usize;

        let mut kept = self.kept.borrow_mut();
        let period = match kept.iter().find(|period| period.number == number) {
            Some(period) => period,
            None => {
                kept.truncate(KEPT_PERIODS - 1);
                kept.push_front(self.compute(number));
                &kept[0]
            }
        };
        let nearest = std::array::from_fn(|offset| period.outputs[index + offset]);
        WaveformPoint::between(nearest, place - whole, self.steps_per_unit)
    }

    /// A period's outputs. Its end fades into the first steps of the next period's run.
    #[cold]
    fn compute(&self, number: i64) -> Period {
        // A start that misses the attractor leaves its period silent, at both nodes alike.
        let run = |number: i64, count: usize| {
            (self.free_runs)(number, count).unwrap_or_else(|_| vec![0.0; count])
        };
        let mut outputs = run(number, FADE_STEPS + PERIOD_STEPS);
        outputs.drain(..FADE_STEPS);
        let next = run(number + 1, FADE_STEPS + OVERLAP_STEPS);
        for (index, output) in outputs[PERIOD_STEPS - FADE_STEPS..].iter_mut().enumerate() {
            let share = index as f64 / FADE_STEPS as f64;
            // This cubic rises from 0 to 1 and is flat at both ends, so the slope has no step.
            let weight = share * share * (3.0 - 2.0 * share);
            *output += weight * (next[index] - *output);
        }
        outputs.extend(&next[FADE_STEPS..]);
        Period { number, outputs }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{OscillatorSettings, oscillator::Visitor};

    const STEP: f64 = 1.0 / 128.0;

    fn orbit(key: u64) -> Orbit {
        struct Build(u64);
        impl Visitor for Build {
            type Output = Orbit;
            fn visit<const N: usize>(self, it: Oscillator<impl VectorField<N>, N>) -> Orbit {
                Orbit::new(it, Method::Rk4, STEP, self.0).unwrap()
            }
        }
        let rossler = OscillatorSettings {
            kind: "rossler".into(),
            ..Default::default()
        };
        rossler.visit(Build(key)).unwrap()
    }

    #[test]
    fn it_follows_from_the_key_and_the_time_whatever_was_read_before() {
        let travelled = orbit(7);
        for period in -5..5 {
            travelled.at(f64::from(period) * travelled.period());
        }
        let time = -9000.25;
        assert_eq!(travelled.at(time), orbit(7).at(time));
        assert_ne!(travelled.at(time), orbit(8).at(time));
    }

    #[test]
    fn it_is_smooth_across_a_restart() {
        let orbit = orbit(7);
        let spacing = 0.3 * STEP;
        for index in -4000..400 {
            let time = f64::from(index) * spacing;
            let before = orbit.at(time);
            let after = orbit.at(time + spacing);
            let slope = (after.output - before.output) / spacing;
            assert!((slope - before.slope.midpoint(after.slope)).abs() < 0.01);
        }
    }
}
