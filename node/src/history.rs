//! A node's memory of what it sent, readable between ticks.

use chaoslink_model::Sample;

use crate::integrator::{CubicPoint, hermite};

/// How many ticks a node remembers. No estimate can reach further back.
pub const HISTORY_STEPS: usize = 1 << 15;

/// What a node sent at one moment, and how fast that was changing.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct HistoryPoint {
    pub(crate) value: Sample,
    pub(crate) rate: Sample,
}

/// What a node sent some time ago.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PastSignals {
    /// The output, y(t − d) in the model.
    pub(crate) output: f64,
    /// The output's slope, ẏ(t − d).
    pub(crate) slope: f64,
    /// The delay estimate, d(t − d).
    pub(crate) estimate: f64,
}

/// The last [`HISTORY_STEPS`] points, with cubic Hermite interpolation. Before the first point,
/// the signals are constant.
pub(crate) struct History {
    points: Box<[HistoryPoint; HISTORY_STEPS]>,
    /// The steps taken since the first point.
    newest: usize,
    step: f64,
    per_step: f64,
}

impl History {
    pub(crate) fn new(step: f64, initial: Sample) -> Self {
        let points = vec![HistoryPoint::default(); HISTORY_STEPS].try_into();
        let points = points.expect("the vector has the array's length");
        let mut history = Self {
            points,
            newest: 0,
            step,
            per_step: 1.0 / step,
        };
        history.restart(initial);
        history
    }

    /// Forgets everything, as if `initial` had always been sent.
    pub(crate) fn restart(&mut self, initial: Sample) {
        self.newest = 0;
        self.points[0] = HistoryPoint {
            value: initial,
            rate: Sample::default(),
        };
    }

    /// The longest delay that can be looked up.
    pub(crate) fn reach(&self) -> f64 {
        (HISTORY_STEPS - 2) as f64 * self.step
    }

    /// Records a step: the true rate at its start, and the point at its end.
    #[inline]
    pub(crate) fn push(&mut self, rate_at_start: Sample, end: HistoryPoint) {
        self.points[self.newest % HISTORY_STEPS].rate = rate_at_start;
        self.newest += 1;
        self.points[self.newest % HISTORY_STEPS] = end;
    }

    /// Replaces the newest estimate with the one that is sent in its place.
    #[inline]
    pub(crate) fn revise_estimate(&mut self, estimate: f64) {
        self.points[self.newest % HISTORY_STEPS].value.second = estimate;
    }

    /// Looks back by `delay` from `fraction` of a step past the newest point.
    ///
    /// A delay shorter than that lands inside the step being taken, and extends the last cubic.
    #[inline(always)]
    pub(crate) fn before(&self, fraction: f64, delay: f64) -> PastSignals {
        let back = (delay * self.per_step).clamp(0.0, (HISTORY_STEPS - 2) as f64) - fraction;
        self.read(back, back as u32)
    }

    /// The same as [`before`](Self::before), but faster if `delay` is close to `guess`.
    ///
    /// The processor can then fetch the right cubic while it is still computing `delay`.
    #[inline(always)]
    pub(crate) fn before_near(&self, fraction: f64, delay: f64, guess: f64) -> PastSignals {
        let whole = ((guess * self.per_step - fraction) as u32).min(HISTORY_STEPS as u32 - 4);
        let back = delay * self.per_step - fraction;
        if (f64::from(whole)..f64::from(whole) + 1.0).contains(&back) {
            return self.read(back, whole);
        }
        cold_path();
        self.before(fraction, delay)
    }

    /// The signals `back` steps before the newest point, `whole` being its integer part.
    #[inline(always)]
    fn read(&self, back: f64, whole: u32) -> PastSignals {
        let Some(left) = self.newest.checked_sub(whole as usize + 1) else {
            let Sample {
                signal,
                second: estimate,
            } = self.points[0].value;
            return PastSignals {
                output: signal,
                slope: 0.0,
                estimate,
            };
        };
        let older = self.points[left % HISTORY_STEPS];
        let newer = self.points[(left + 1) % HISTORY_STEPS];
        let fraction = (f64::from(whole) + 1.0) - back;
        let cubic = |of: fn(Sample) -> f64| {
            let start = CubicPoint {
                value: of(older.value),
                slope: self.step * of(older.rate),
            };
            let end = CubicPoint {
                value: of(newer.value),
                slope: self.step * of(newer.rate),
            };
            hermite(fraction, start, end)
        };
        let signal = cubic(|sample| sample.signal);
        let estimate = cubic(|sample| sample.second);
        PastSignals {
            output: signal.value,
            slope: signal.slope * self.per_step,
            estimate: estimate.value,
        }
    }
}

/// Marks a branch as rare, as `std::hint::cold_path` does from Rust 1.95.
#[cold]
fn cold_path() {}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::Method;

    fn sample(signal: f64) -> Sample {
        Sample {
            signal,
            second: -signal,
        }
    }

    /// The history of a function whose value and slope are known, from `start` for `steps`.
    fn history_of(f: impl Fn(f64) -> (f64, f64), start: f64, h: f64, steps: usize) -> History {
        let mut history = History::new(h, sample(f(start).0));
        for n in 0..steps {
            let (value, rate) = f(start + (n + 1) as f64 * h);
            let end = HistoryPoint {
                value: sample(value),
                rate: sample(rate),
            };
            history.push(sample(f(start + n as f64 * h).1), end);
        }
        history
    }

    /// The error at t = 6 on u′(t) = 1 − u(exp(1 − 1/t)), whose solution is ln t.
    fn error_on_the_logarithm(method: Method, per_unit: usize) -> f64 {
        let h = 1.0 / per_unit as f64;
        let mut history = history_of(|t| (libm::log(t), 1.0 / t), 1.0, h, per_unit);
        let mut u = [libm::log(2.0)];
        for n in 0..4 * per_unit {
            let step = method.step(h, u, |stage, _| {
                let t = 2.0 + (n as f64 + stage.fraction()) * h;
                [1.0 - history
                    .before(stage.fraction(), t - libm::exp(1.0 - 1.0 / t))
                    .output]
            });
            u = step.state;
            let end = HistoryPoint {
                value: sample(u[0]),
                rate: sample(step.rate_at_end[0]),
            };
            history.push(sample(step.rate_at_start[0]), end);
        }
        (u[0] - libm::log(6.0)).abs()
    }

    #[test]
    fn a_delay_equation_converges_at_the_order_of_its_method() {
        for (method, order) in [(Method::Euler, 1.0), (Method::Rk4, 4.0)] {
            let [coarse, fine] = [10, 80].map(|steps| error_on_the_logarithm(method, steps));
            let measured = libm::log2(coarse / fine) / 3.0;
            assert!(
                (measured - order).abs() < 0.25,
                "{method:?} has order {measured}"
            );
        }
    }

    #[test]
    fn before_the_first_point_the_signals_are_constant() {
        let past = history_of(|t| (7.0 + t, 1.0), 0.0, 0.1, 5).before(0.5, 0.56);
        assert_eq!((past.output, past.slope, past.estimate), (7.0, 0.0, -7.0));
    }

    #[test]
    fn a_delay_beyond_reach_reads_the_oldest_point_kept() {
        let steps = 2 * HISTORY_STEPS + 5;
        let history = history_of(|t| (t, 1.0), 0.0, 1.0, steps);
        assert_eq!(
            history.before(0.0, 1e9).output,
            steps as f64 - history.reach()
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_guess_never_changes_what_is_read(
            fraction in 0.0..=1.0, delay in -0.2..2.5, error in prop_oneof![-0.01..0.01, -9.0..9.0],
        ) {
            let history = history_of(|t| (libm::sin(t), libm::cos(t)), 0.0, 0.1, 20);
            let pasts = [history.before(fraction, delay), history.before_near(fraction, delay, delay + error)];
            let [plain, guessed] = pasts.map(|past| (past.output, past.slope, past.estimate));
            prop_assert_eq!(plain, guessed);
        }

        #[test]
        fn a_cubic_is_read_exactly_even_inside_the_current_step(
            fraction in 0.0..=1.0, delay in prop_oneof![0.0..0.1, 0.0..1.9],
        ) {
            let cubic = |t: f64| (t * t * t - 2.0 * t, 3.0 * t * t - 2.0);
            let past = history_of(cubic, 0.0, 0.1, 20).before(fraction, delay);
            let (value, slope) = cubic(2.0 + 0.1 * fraction - delay);
            prop_assert!((past.output - value).abs() < 1e-12 && (past.slope - slope).abs() < 1e-10);
            prop_assert_eq!(past.estimate, -past.output);
        }
    }
}
