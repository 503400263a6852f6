//! One Kalman filter over a value, its rate and its acceleration.

/// A noisy look at the quantity.
#[derive(Clone, Copy, Debug)]
pub(super) struct Measurement {
    pub(super) value: f64,
    pub(super) variance: f64,
    /// How long ago the quantity had that value.
    pub(super) age: f64,
}

/// A Gaussian belief about the value, its rate and its acceleration.
#[derive(Clone, Copy, Debug)]
pub(super) struct Belief {
    mean: [f64; 3],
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

impl Belief {
    /// At rest at `value`, with the given variances.
    pub(super) fn new(value: f64, doubt: [f64; 3]) -> Self {
        let covariance = matrix(|i, j| if i == j { doubt[i] } else { 0.0 });
        Self { mean: [value, 0.0, 0.0], covariance }
    }

    /// The value expected after `time`.
    #[inline(always)]
    pub(super) fn value(&self, time: f64) -> f64 {
        dot(self.mean, ahead(time))
    }

    /// The variance of that value, if the motion stays as it is.
    pub(super) fn variance(&self, time: f64) -> f64 {
        dot(self.covariance.map(|row| dot(row, ahead(time))), ahead(time)).max(0.0)
    }

    /// Moves forward by `time`, while derivative `order` walks and the higher ones are zero.
    pub(super) fn predict(&mut self, time: f64, order: usize, walk: f64) {
        let (t, t2) = (time, time * time);
        let [rate, acceleration] = [1, 2].map(|i| f64::from(i <= order));
        let motion = [
            [1.0, rate * t, acceleration * 0.5 * t2],
            [0.0, rate, acceleration * t],
            [0.0, 0.0, acceleration],
        ];
        let spread = match order {
            0 => [[1.0, 0.0, 0.0], [0.0; 3], [0.0; 3]],
            1 => [[t2 / 3.0, t / 2.0, 0.0], [t / 2.0, 1.0, 0.0], [0.0; 3]],
            _ => [
                [t2 * t2 / 20.0, t2 * t / 8.0, t2 / 6.0],
                [t2 * t / 8.0, t2 / 3.0, t / 2.0],
                [t2 / 6.0, t / 2.0, 1.0],
            ],
        };
        self.mean = motion.map(|row| dot(row, self.mean));
        let half = motion.map(|row| self.covariance.map(|column| dot(row, column)));
        self.covariance = matrix(|i, j| dot(half[i], motion[j]) + walk * t * spread[i][j]);
    }

    /// Takes a measurement, and returns how likely it was.
    pub(super) fn correct(&mut self, measured: Measurement) -> f64 {
        let then = ahead(-measured.age);
        let shared = self.covariance.map(|row| dot(row, then));
        let precision = 1.0 / (dot(shared, then).max(0.0) + measured.variance);
        let surprise = measured.value - dot(self.mean, then);
        self.mean = std::array::from_fn(|i| self.mean[i] + shared[i] * precision * surprise);
        self.covariance = matrix(|i, j| self.covariance[i][j] - shared[i] * shared[j] * precision);
        // Student's t with 15 degrees of freedom, since the variance is itself a measurement.
        let tail = 1.0 / (1.0 + surprise * surprise * precision / 15.0);
        let fourth = (tail * tail) * (tail * tail);
        precision.sqrt() * fourth * fourth
    }

    /// The Gaussian nearest to a mixture of this and a `share` of `other`.
    pub(super) fn mixed(&self, other: &Self, share: f64) -> Self {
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

/// A symmetric matrix from its upper triangle, so that rounding cannot make it lopsided.
#[inline(always)]
fn matrix(entry: impl Fn(usize, usize) -> f64) -> [[f64; 3]; 3] {
    let [xy, xz, yz] = [entry(0, 1), entry(0, 2), entry(1, 2)];
    [[entry(0, 0), xy, xz], [xy, entry(1, 1), yz], [xz, yz, entry(2, 2)]]
}
