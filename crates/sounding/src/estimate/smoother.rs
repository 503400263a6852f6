//! Draws a track through the frames' delays.
//!
//! The model is that of a clock: the delay and its rate each take a random walk. The likeliest sizes
//! of the two walks are found from the measurements. A steady drift thus gives a straight line, and
//! a swing is followed as closely as its noise allows.

use rayon::prelude::*;

use crate::dsp::median;

/// The variance of a delay that is only roughly known, at the start and after a jump, in samples².
const ROUGH_DELAY_VARIANCE: f64 = 1e4;

/// The variance of the rate at the start, in samples² a frame². It allows for 1% of drift.
const ROUGH_RATE_VARIANCE: f64 = 25.0;

/// The variances of the delay's steps that are tried, as powers of ten of a usual measurement's.
const DELAY_WALK_DECADES: std::ops::RangeInclusive<i32> = -3..=3;

/// The same for the rate's steps. The least bends the track by one deviation over 1,000 frames.
const RATE_WALK_DECADES: std::ops::RangeInclusive<i32> = -9..=5;

/// What a walk must gain in twice the log-likelihood: three standard deviations, squared.
const WALK_PENALTY: f64 = 9.0;

/// What one frame says of the delay.
#[derive(Clone, Copy, Debug)]
pub(super) struct Measurement {
    pub(super) delay: f64,
    /// One over its variance, or 0 if the frame says nothing.
    pub(super) weight: f64,
    /// Roughly by how much the delay jumped just before, if it did.
    pub(super) jump: Option<f64>,
}

/// The delay at each frame, and what it was drawn from.
pub(super) struct Track {
    pub(super) measurements: Vec<Measurement>,
    pub(super) delays: Vec<f64>,
    /// The part of the delay that its rate explains, from 0 at the first frame.
    pub(super) motion: Vec<f64>,
    /// The variance that this motion leaves in the delay.
    pub(super) motion_variances: Vec<f64>,
    /// How many times their stated variance the measurements scatter by. It is at least 1.
    pub(super) excess_scatter: f64,
}

impl Track {
    /// The likeliest track, if any frame has a weight.
    pub(super) fn through(measurements: Vec<Measurement>) -> Option<Self> {
        let usual_variance = usual_variance(&measurements)?;
        let variances = |decades: std::ops::RangeInclusive<i32>| {
            let walks = decades.map(move |decade| usual_variance * libm::exp10(decade.into()));
            walks.chain([0.0])
        };
        let models: Vec<Walks> = variances(DELAY_WALK_DECADES)
            .flat_map(|delay| variances(RATE_WALK_DECADES).map(move |rate| Walks { delay, rate }))
            .collect();
        let (walks, _) = models
            .into_par_iter()
            .map(|walks| (walks, walks.fit(&measurements).cost))
            .min_by(|(_, a), (_, b)| a.total_cmp(b))?;
        Some(Self::with_walks(measurements, walks))
    }

    /// The straight track, if any frame has a weight.
    pub(super) fn straight(measurements: Vec<Measurement>) -> Option<Self> {
        usual_variance(&measurements).map(|_| Self::with_walks(measurements, Walks::default()))
    }

    fn with_walks(measurements: Vec<Measurement>, walks: Walks) -> Self {
        let states = walks.smooth(&measurements);
        let mut motion = vec![0.0];
        for pair in states.windows(2) {
            motion.push(motion[motion.len() - 1] + 0.5 * (pair[0].rate + pair[1].rate));
        }
        let moving = Walks {
            delay: 0.0,
            ..walks
        }
        .smooth(&measurements);
        Self {
            delays: states.iter().map(|state| state.delay).collect(),
            motion,
            motion_variances: moving.iter().map(|state| state.delay_variance).collect(),
            excess_scatter: walks.fit(&measurements).excess_scatter,
            measurements,
        }
    }
}

fn usual_variance(measurements: &[Measurement]) -> Option<f64> {
    let weights = measurements.iter().map(|measurement| measurement.weight);
    median(weights.filter(|&weight| weight > 0.0)).map(f64::recip)
}

/// The variances of the two random walks over one frame.
#[derive(Clone, Copy, Default)]
struct Walks {
    delay: f64,
    rate: f64,
}

struct Fit {
    /// Minus twice the log-likelihood, with a penalty for each walk.
    cost: f64,
    excess_scatter: f64,
}

/// The Kalman filter's belief at one frame.
#[derive(Clone, Copy)]
struct State {
    delay: f64,
    rate: f64,
    delay_variance: f64,
    covariance: f64,
    rate_variance: f64,
}

impl Walks {
    fn fit(self, measurements: &[Measurement]) -> Fit {
        let mut state = State::before(measurements);
        let mut count = 0.0;
        let mut squares = 0.0;
        let mut log_variances = 0.0;
        for measurement in measurements {
            state = self.predict(state, measurement);
            if measurement.weight > 0.0 {
                let innovation = measurement.delay - state.delay;
                let variance = state.delay_variance + measurement.weight.recip();
                count += 1.0;
                squares += innovation * innovation / variance;
                log_variances += libm::log(variance);
                state = state.update(measurement);
            }
        }
        let excess_scatter = f64::max(squares / count, 1.0);
        let walks = [self.delay, self.rate]
            .into_iter()
            .filter(|&walk| walk > 0.0);
        let misfit = squares / excess_scatter + count * libm::log(excess_scatter) + log_variances;
        Fit {
            // A cost that is no number must not pass for the least.
            cost: (misfit + WALK_PENALTY * walks.count() as f64).min(f64::MAX),
            excess_scatter,
        }
    }

    fn predict(self, state: State, next: &Measurement) -> State {
        let jump_variance = next.jump.map_or(0.0, |_| ROUGH_DELAY_VARIANCE);
        let carried = state.delay_variance + 2.0 * state.covariance + state.rate_variance;
        State {
            delay: state.delay + state.rate + next.jump.unwrap_or(0.0),
            rate: state.rate,
            delay_variance: carried + self.delay + self.rate / 3.0 + jump_variance,
            covariance: state.covariance + state.rate_variance + self.rate / 2.0,
            rate_variance: state.rate_variance + self.rate,
        }
    }

    /// The belief at each frame, given all of them: the smoother of Rauch, Tung and Striebel.
    fn smooth(self, measurements: &[Measurement]) -> Vec<State> {
        let filter = |state: &mut State, measurement: &Measurement| {
            *state = self.predict(*state, measurement).update(measurement);
            Some(*state)
        };
        let mut states: Vec<_> = measurements
            .iter()
            .scan(State::before(measurements), filter)
            .collect();
        for n in (1..states.len()).rev() {
            let predicted = self.predict(states[n - 1], &measurements[n]);
            states[n - 1] = states[n - 1].revise(predicted, states[n]);
        }
        states
    }
}

impl State {
    /// The belief before the first frame.
    fn before(measurements: &[Measurement]) -> Self {
        let first = measurements
            .iter()
            .find(|measurement| measurement.weight > 0.0);
        Self {
            delay: first.map_or(0.0, |measurement| measurement.delay),
            rate: 0.0,
            delay_variance: ROUGH_DELAY_VARIANCE,
            covariance: 0.0,
            rate_variance: ROUGH_RATE_VARIANCE,
        }
    }

    fn update(self, measurement: &Measurement) -> Self {
        let kept = (1.0 + measurement.weight * self.delay_variance).recip();
        let precision = measurement.weight * kept;
        let correction = precision * (measurement.delay - self.delay);
        Self {
            delay: self.delay + self.delay_variance * correction,
            rate: self.rate + self.covariance * correction,
            delay_variance: self.delay_variance * kept,
            covariance: self.covariance * kept,
            rate_variance: self.rate_variance - precision * self.covariance * self.covariance,
        }
    }

    /// This belief, once the next frame that it `predicted` has been `smoothed`.
    fn revise(self, predicted: Self, smoothed: Self) -> Self {
        let determinant = predicted.delay_variance * predicted.rate_variance
            - predicted.covariance * predicted.covariance;
        // Each gain takes one variable's covariances with the next delay and the next rate.
        let gain = |with_delay: f64, with_rate: f64| {
            [
                (with_delay * predicted.rate_variance - with_rate * predicted.covariance)
                    / determinant,
                (with_rate * predicted.delay_variance - with_delay * predicted.covariance)
                    / determinant,
            ]
        };
        let delay_gain = gain(self.delay_variance + self.covariance, self.covariance);
        let rate_gain = gain(self.covariance + self.rate_variance, self.rate_variance);
        let change = |gain: [f64; 2]| {
            gain[0] * (smoothed.delay - predicted.delay)
                + gain[1] * (smoothed.rate - predicted.rate)
        };
        let variance_change = |left: [f64; 2], right: [f64; 2]| {
            left[0] * right[0] * (smoothed.delay_variance - predicted.delay_variance)
                + (left[0] * right[1] + left[1] * right[0])
                    * (smoothed.covariance - predicted.covariance)
                + left[1] * right[1] * (smoothed.rate_variance - predicted.rate_variance)
        };
        Self {
            delay: self.delay + change(delay_gain),
            rate: self.rate + change(rate_gain),
            delay_variance: self.delay_variance + variance_change(delay_gain, delay_gain),
            covariance: self.covariance + variance_change(delay_gain, rate_gain),
            rate_variance: self.rate_variance + variance_change(rate_gain, rate_gain),
        }
    }
}

#[cfg(test)]
mod tests {
    use chaoslink_model::{NodeId, RandomStream, StreamId};

    use super::*;

    const NOISE: f64 = 0.01;

    /// The track through 600 noisy values of `truth`, with none from 200 to 210, and its worst error.
    fn smoothed(truth: impl Fn(f64) -> f64) -> (Track, f64) {
        let mut random = RandomStream::new(1, StreamId::Noise, NodeId::One);
        let measure = |n: i32| Measurement {
            delay: truth(n.into()) + NOISE * random.normal_pair()[0],
            weight: if (200..210).contains(&n) {
                0.0
            } else {
                1.0 / (NOISE * NOISE)
            },
            jump: None,
        };
        let track = Track::through((0..600).map(measure).collect()).unwrap();
        let errors = (0..)
            .zip(&track.delays)
            .map(|(n, delay)| (delay - truth(f64::from(n))).abs());
        let worst = errors.fold(0.0, f64::max);
        (track, worst)
    }

    #[test]
    fn a_steady_drift_gives_the_line_of_least_squares() {
        let (track, worst) = smoothed(|n| 1000.0 + 0.05 * n);
        assert!(worst < 0.3 * NOISE, "{worst}");
        let expected = NOISE * NOISE / 590.0;
        assert!((track.motion_variances[300] / expected - 1.0).abs() < 0.05);
    }

    #[test]
    fn a_swing_is_followed_and_counts_as_motion() {
        let swing = |n: f64| 10.0 * libm::sin(0.02 * n);
        let (track, worst) = smoothed(swing);
        assert!(worst < 4.0 * NOISE, "{worst}");
        assert!((track.motion[500] - swing(500.0)).abs() < 0.1);
    }
}
