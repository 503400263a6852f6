//! The orbit that both nodes play: a function of the time and of a key that they share.
//!
//! A free chaotic orbit can only be reached from its start. This one restarts each period, from the
//! key and the period's number, so a node can compute any stretch of it.

use std::{cell::RefCell, collections::VecDeque};

use super::{
    free_runs::{FreeRuns, fade},
    tuning::{FADE_STEPS, KEPT_PERIODS, PERIOD_STEPS},
};
use crate::dsp::WaveformPoint;

/// The outputs of a period past its end, which a cubic needs there.
const OVERLAP_STEPS: usize = 3;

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
    pub(super) fn new(free_runs: FreeRuns) -> Self {
        Self {
            steps_per_unit: free_runs.step.recip(),
            free_runs,
            kept: RefCell::default(),
        }
    }

    /// The rate at which two stretches of it that are alike cease to be so.
    pub(super) fn exponent(&self) -> f64 {
        self.free_runs.exponent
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
        let mut outputs = self.free_runs.outputs(number, FADE_STEPS + PERIOD_STEPS);
        outputs.drain(..FADE_STEPS);
        let next = self
            .free_runs
            .outputs(number + 1, FADE_STEPS + OVERLAP_STEPS);
        for (index, output) in outputs[PERIOD_STEPS - FADE_STEPS..].iter_mut().enumerate() {
            *output = fade([*output, next[index]], index as f64 / FADE_STEPS as f64);
        }
        outputs.extend(&next[FADE_STEPS..]);
        Period { number, outputs }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        Method, OscillatorSettings,
        oscillator::{Oscillator, VectorField, Visitor},
    };

    const STEP: f64 = 1.0 / 128.0;

    fn orbit(key: u64) -> Orbit {
        struct Build(u64);
        impl Visitor for Build {
            type Output = Orbit;
            fn visit<const N: usize>(self, it: Oscillator<impl VectorField<N>, N>) -> Orbit {
                Orbit::new(FreeRuns::new(it, Method::Rk4, STEP, self.0).unwrap())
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
