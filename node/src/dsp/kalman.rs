//! One Kalman filter over a value, its rate and its acceleration.

use super::tuning::filter_bank::DEGREES_OF_FREEDOM;

/// A noisy measurement of the value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measurement {
    /// The value that was measured.
    pub(crate) value: f64,
    /// The variance of its error.
    pub(crate) variance: f64,
    /// How long ago it had that value.
    pub(crate) age: f64,
}

/// The Gaussian estimate of the value, its rate and its acceleration.
#[derive(Clone, Copy, Debug)]
pub(crate) struct KalmanFilter {
    pub(super) mean: [f64; 3],
    covariance: [[f64; 3]; 3],
}

/// The weights that carry a value, a rate and an acceleration forward by `time`.
#[inline(always)]
fn ahead(time: f64) -> [f64; 3] {
    [1.0, time, 0.5 * time * time]
}

#[inline(always)]
fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

impl KalmanFilter {
    /// At rest at `value`, with the given variances.
    pub(crate) fn new(value: f64, variances: [f64; 3]) -> Self {
        let covariance = matrix(|i, j| if i == j { variances[i] } else { 0.0 });
        Self {
            mean: [value, 0.0, 0.0],
            covariance,
        }
    }

    /// The value expected after `time`.
    #[inline(always)]
    pub(crate) fn value(&self, time: f64) -> f64 {
        dot(self.mean, ahead(time))
    }

    /// The variance of that value, without process noise.
    pub(crate) fn variance(&self, time: f64) -> f64 {
        self.variance_along(ahead(time))
    }

    /// The variance of the rate after `time`, without process noise.
    pub(crate) fn rate_variance(&self, time: f64) -> f64 {
        self.variance_along([0.0, 1.0, time])
    }

    fn variance_along(&self, weights: [f64; 3]) -> f64 {
        dot(self.covariance.map(|row| dot(row, weights)), weights).max(0.0)
    }

    /// Makes the value less certain by `variance`.
    #[inline]
    pub(crate) fn diffuse(&mut self, variance: f64) {
        self.covariance[0][0] += variance;
    }

    /// Moves forward by `time`, while derivative `order` is a random walk and the higher ones are
    /// zero.
    #[inline]
    pub(crate) fn predict(&mut self, time: f64, order: usize, process_noise: f64) {
        let t = time;
        let t2 = time * time;
        // A derivative above the model's order is multiplied by 0, and the others by 1.
        let rate = f64::from(order >= 1);
        let acceleration = f64::from(order >= 2);
        let transition = [
            [1.0, rate * t, acceleration * 0.5 * t2],
            [0.0, rate, acceleration * t],
            [0.0, 0.0, acceleration],
        ];
        let diffusion = match order {
            0 => [[1.0, 0.0, 0.0], [0.0; 3], [0.0; 3]],
            1 => [[t2 / 3.0, t / 2.0, 0.0], [t / 2.0, 1.0, 0.0], [0.0; 3]],
            _ => [
                [t2 * t2 / 20.0, t2 * t / 8.0, t2 / 6.0],
                [t2 * t / 8.0, t2 / 3.0, t / 2.0],
                [t2 / 6.0, t / 2.0, 1.0],
            ],
        };
        self.mean = transition.map(|row| dot(row, self.mean));
        // x ← F·x and P ← F·P·Fᵀ + Q, where `half` is F·P.
        let half = transition.map(|row| self.covariance.map(|column| dot(row, column)));
        self.covariance =
            matrix(|i, j| dot(half[i], transition[j]) + process_noise * t * diffusion[i][j]);
    }

    /// Takes a measurement, and returns how likely it was.
    #[inline]
    pub(crate) fn correct(&mut self, measured: Measurement) -> f64 {
        let observation = ahead(-measured.age);
        let cross_covariance = self.covariance.map(|row| dot(row, observation));
        let precision = 1.0 / (dot(cross_covariance, observation).max(0.0) + measured.variance);
        let innovation = measured.value - dot(self.mean, observation);
        self.mean =
            std::array::from_fn(|i| self.mean[i] + cross_covariance[i] * precision * innovation);
        self.covariance = matrix(|i, j| {
            self.covariance[i][j] - cross_covariance[i] * cross_covariance[j] * precision
        });
        // Student's t density, whose exponent is −(15 + 1)/2.
        let tail = 1.0 / (1.0 + innovation * innovation * precision / DEGREES_OF_FREEDOM);
        let fourth = (tail * tail) * (tail * tail);
        precision.sqrt() * fourth * fourth
    }

    /// The Gaussian nearest to a mixture of this and a `share` of `other`.
    #[inline]
    pub(crate) fn mixed(&self, other: &Self, share: f64) -> Self {
        let gap: [f64; 3] = std::array::from_fn(|i| other.mean[i] - self.mean[i]);
        Self {
            mean: std::array::from_fn(|i| self.mean[i] + share * gap[i]),
            covariance: matrix(|i, j| {
                (1.0 - share) * (self.covariance[i][j] + share * gap[i] * gap[j])
                    + share * other.covariance[i][j]
            }),
        }
    }
}

/// A symmetric matrix from its upper triangle, so that rounding cannot make it asymmetric.
#[inline(always)]
fn matrix(entry: impl Fn(usize, usize) -> f64) -> [[f64; 3]; 3] {
    let xy = entry(0, 1);
    let xz = entry(0, 2);
    let yz = entry(1, 2);
    [
        [entry(0, 0), xy, xz],
        [xy, entry(1, 1), yz],
        [xz, yz, entry(2, 2)],
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::assert_near;

    #[test]
    fn without_process_noise_it_is_the_sample_mean() {
        let mut filter = KalmanFilter::new(0.0, [1e9, 0.0, 0.0]);
        for value in [1.0, 2.0, 6.0, 7.0] {
            filter.predict(1.0, 0, 0.0);
            filter.correct(Measurement {
                value,
                variance: 2.0,
                age: 0.0,
            });
        }
        assert_near(filter.value(0.0), 4.0, 1e-6);
        assert_near(filter.variance(0.0), 0.5, 1e-6);
    }

    #[test]
    fn a_random_walk_reaches_the_root_of_the_riccati_equation() {
        let mut filter = KalmanFilter::new(0.0, [1.0, 0.0, 0.0]);
        for _ in 0..50 {
            filter.predict(1.0, 0, 1.0);
            filter.correct(Measurement {
                value: 0.0,
                variance: 1.0,
                age: 0.0,
            });
        }
        assert_near(filter.variance(0.0), (5.0_f64.sqrt() - 1.0) / 2.0, 1e-12);
    }

    #[test]
    fn a_mixture_has_the_moments_of_its_parts() {
        let [low, high] = [0.0, 4.0].map(|value| KalmanFilter::new(value, [1.0; 3]));
        let mixed = low.mixed(&high, 0.25);
        assert_eq!(
            (mixed.value(0.0), mixed.variance(0.0)),
            (1.0, 1.0 + 0.25 * 0.75 * 16.0)
        );
    }
}
