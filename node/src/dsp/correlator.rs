//! Correlates the received signal with the node's own past, by integrate and dump.

use chaoslink_model::Sample;

use super::{SignalScales, tuning::correlator::*};
use crate::history::Past;

/// Sums over some samples, with r = a·y + e and q = a·d + g, and y and d from the node's past.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sums {
    pub(crate) count: f64,
    pub(crate) ee: f64,
    pub(crate) ey: f64,
    /// Σe·ẏ.
    pub(crate) es: f64,
    pub(crate) yy: f64,
    pub(crate) ys: f64,
    pub(crate) ss: f64,
    pub(crate) g: f64,
    /// The part of `ee` that is white noise.
    pub(crate) noise: f64,
    /// The same for g. It is less if the samples are rounded, since q then hardly moves.
    pub(crate) estimate_noise: f64,
}

impl Sums {
    /// The same sums for a signal `scale` times as large.
    fn rescaled(self, scale: f64) -> Self {
        let square = scale * scale;
        Self {
            ee: self.ee * square,
            ey: self.ey * scale,
            es: self.es * scale,
            g: self.g * scale,
            noise: self.noise * square,
            estimate_noise: self.estimate_noise * square,
            ..self
        }
    }

    fn after(self, older: Self, keep: f64) -> Self {
        Self {
            count: self.count + keep * older.count,
            ee: self.ee + keep * older.ee,
            ey: self.ey + keep * older.ey,
            es: self.es + keep * older.es,
            yy: self.yy + keep * older.yy,
            ys: self.ys + keep * older.ys,
            ss: self.ss + keep * older.ss,
            g: self.g + keep * older.g,
            noise: self.noise + keep * older.noise,
            estimate_noise: self.estimate_noise + keep * older.estimate_noise,
        }
    }

    /// How far white noise alone can move a sum of squares from its expected value.
    pub(crate) fn noise_margin(&self) -> f64 {
        NOISE_MARGIN * self.noise / self.count.sqrt()
    }

    /// The energy of the received signal, less its noise.
    pub(crate) fn received(&self) -> f64 {
        self.ee + 2.0 * self.ey + self.yy - self.noise
    }

    /// The energy of e that is surely not noise.
    pub(crate) fn misfit(&self) -> f64 {
        (self.ee - self.noise - self.noise_margin()).max(0.0)
    }

    /// That energy as a share of the signal's, or of its usual size while the signal is small.
    pub(crate) fn misfit_share(&self, scales: &SignalScales) -> f64 {
        self.misfit() / self.yy.max(MIN_POWER * self.count * scales.power)
    }

    /// The variance of an error in q that averaging cannot remove. Rounding shows as noise in r,
    /// but in q, which hardly moves, it is a bias.
    pub(crate) fn rounding(&self) -> f64 {
        (self.noise - ROUNDING_RATIO * self.estimate_noise).max(0.0) / self.count
    }

    /// The gain and the shift in time that best explain e, as e ≈ gain·y + shift·ẏ.
    pub(crate) fn fit(&self) -> (f64, f64) {
        let determinant = (self.yy * self.ss - RIDGE * self.ys * self.ys).max(f64::MIN_POSITIVE);
        let gain = (self.ey * self.ss - self.es * self.ys) / determinant;
        (gain, (self.es * self.yy - self.ey * self.ys) / determinant)
    }

    /// The misfit that no gain or shift explains.
    pub(crate) fn unexplained(&self) -> f64 {
        let (gain, shift) = self.fit();
        (self.misfit() - gain * self.ey - shift * self.es).max(0.0)
    }

    /// The mean of g.
    pub(crate) fn disagreement(&self) -> f64 {
        self.g / self.count
    }
}

/// One output of the correlator, with the received signals divided by the amplitude estimate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Correlation {
    /// The sums over this interval.
    pub(crate) latest: Sums,
    /// The sums over the last few intervals, fading.
    pub(crate) recent: Sums,
    /// The delay estimate in force, averaged with weights ẏ².
    pub(crate) delay: f64,
    /// The time since the interval's centre, by the same weights.
    pub(crate) age: f64,
    /// The integration times since the previous output.
    pub(crate) duration: f64,
    /// The least and the greatest y.
    pub(crate) own_range: [f64; 2],
}

/// Sums samples over intervals.
#[derive(Clone, Debug)]
pub(crate) struct Correlator {
    step: f64,
    tick_duration: f64,
    min_ticks: f64,
    /// The Σẏ² that an interval waits for.
    min_slope_energy: f64,
    /// The share of the recent sums that each interval passes on to the next.
    keep: f64,
    accumulator: Accumulator,
    recent: Sums,
}

/// The interval in progress.
#[derive(Clone, Copy, Debug, Default)]
struct Accumulator {
    sums: Sums,
    ticks: f64,
    weighted_ticks: f64,
    weighted_delay: f64,
    /// The last two values of e and of g. Their second differences are all but pure noise.
    previous: [[f64; 2]; 2],
    own_range: [f64; 2],
}

impl Correlator {
    /// Intervals last `duration`, and longer where y is too flat to time.
    pub(crate) fn new(scales: &SignalScales, step: f64, duration: f64) -> Self {
        let min_ticks = duration * scales.integration_time / step;
        Self {
            step,
            tick_duration: step / scales.integration_time,
            min_ticks,
            min_slope_energy: MIN_SLOPE_ENERGY * min_ticks * scales.slope_power,
            keep: MEMORY / (MEMORY + duration),
            accumulator: Accumulator::default(),
            recent: Sums::default(),
        }
    }

    /// Passes a tick at which nothing was heard. That never ends an interval.
    #[inline]
    pub(crate) fn skip(&mut self) -> Option<Correlation> {
        self.accumulator.ticks += 1.0;
        None
    }

    /// Forgets the samples so far, but not the time that they took.
    pub(crate) fn reset(&mut self) {
        self.accumulator = Accumulator {
            ticks: self.accumulator.ticks,
            ..Accumulator::default()
        };
        self.recent = Sums::default();
    }

    /// Takes one tick's sample and what the node sent `delay` ago. Some ticks end an interval.
    #[inline(always)]
    pub(crate) fn add(
        &mut self,
        delay: f64,
        amplitude: f64,
        heard: Sample,
        own: Past,
    ) -> Option<Correlation> {
        let Accumulator {
            sums,
            ticks,
            weighted_ticks,
            weighted_delay,
            previous,
            own_range,
        } = &mut self.accumulator;
        let (y, s) = (own.output, own.slope);
        let e = heard.signal - amplitude * y;
        let g = heard.second - amplitude * own.estimate;
        if sums.count >= 2.0 {
            let second_difference = |[older, old]: [f64; 2], new: f64| (new - old) - (old - older);
            let (of_e, of_g) = (
                second_difference(previous[0], e),
                second_difference(previous[1], g),
            );
            sums.noise += of_e * of_e;
            sums.estimate_noise += of_g * of_g;
        }
        *previous = [[previous[0][1], e], [previous[1][1], g]];
        let [low, high] = if sums.count == 0.0 {
            [y; 2]
        } else {
            *own_range
        };
        *own_range = [low.min(y), high.max(y)];
        *ticks += 1.0;
        *weighted_ticks += s * s * *ticks;
        *weighted_delay += s * s * delay;
        sums.count += 1.0;
        sums.ee += e * e;
        sums.ey += e * y;
        sums.es += e * s;
        sums.yy += y * y;
        sums.ys += y * s;
        sums.ss += s * s;
        sums.g += g;
        let enough =
            sums.ss >= self.min_slope_energy || sums.count >= MAX_EXTENSION * self.min_ticks;
        (*ticks >= self.min_ticks && sums.count >= MIN_SAMPLES && enough)
            .then(|| self.dump(amplitude))
    }

    #[cold]
    fn dump(&mut self, amplitude: f64) -> Correlation {
        let Accumulator {
            mut sums,
            ticks,
            weighted_ticks,
            weighted_delay,
            own_range,
            ..
        } = std::mem::take(&mut self.accumulator);
        // A second difference of white noise has six times its variance.
        let per_sample = sums.count / (6.0 * (sums.count - 2.0));
        sums.noise *= per_sample;
        sums.estimate_noise *= per_sample;
        sums.ss = sums.ss.max(1e-9 * self.min_slope_energy);
        sums.yy = sums.yy.max(1e-100);
        let latest = sums.rescaled(1.0 / amplitude.abs().max(1e-12).copysign(amplitude));
        self.recent = latest.after(self.recent, self.keep);
        Correlation {
            latest,
            recent: self.recent,
            delay: weighted_delay / sums.ss,
            age: (ticks - weighted_ticks / sums.ss) * self.step,
            duration: ticks * self.tick_duration,
            own_range,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::tests::{assert_near, outputs};

    /// Five cycles.
    const LONG: f64 = 5.0 * std::f64::consts::PI;

    #[test]
    fn a_scaled_and_shifted_sine_splits_into_its_two_quadratures() {
        let Correlation {
            latest, age, delay, ..
        } = outputs(1.2, 0.1, 0.0, LONG).next().unwrap();
        let (gain, shift) = latest.fit();
        assert_near(gain, 1.2 * libm::cos(0.1) - 1.0, 1e-6);
        assert_near(shift, 1.2 * libm::sin(0.1), 1e-6);
        assert_near(latest.unexplained(), 0.0, 1e-6);
        assert_near(age, LONG, 0.01);
        assert_near(delay, 0.3, 1e-12);
    }

    #[test]
    fn white_noise_is_measured_and_is_no_misfit() {
        let Correlation { latest, .. } = outputs(1.0, 0.0, 0.3, 10.0 * LONG).next().unwrap();
        assert_near(latest.noise / latest.count, 0.09, 0.003);
        assert_near(latest.received() / latest.count, 0.5, 0.01);
        assert_eq!(latest.misfit(), 0.0);
    }
}
