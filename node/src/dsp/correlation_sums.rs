//! The sums that the correlator gathers, and the statistics that follow from them.

use super::{SignalScales, tuning::correlator::*};

/// The least-squares solution of e ≈ `gain`·y + `shift`·ẏ.
pub(crate) struct GainAndShift {
    /// The relative error of the amplitude estimate.
    pub(crate) gain: f64,
    /// The time by which the received signal leads the node's past.
    pub(crate) shift: f64,
}

/// Sums over some samples.
///
/// The node's output y and delay estimate d come from its past. The received signal is r = a·y + e,
/// where e is the error. The second signal is q = a·d + g, where g is the disagreement with the
/// peer's estimate.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CorrelationSums {
    /// The number of samples.
    pub(crate) count: f64,
    /// The energy of the error, Σe².
    pub(crate) error_energy: f64,
    /// The error's correlation with the output, Σe·y.
    pub(crate) error_by_output: f64,
    /// The error's correlation with the output's slope, Σe·ẏ.
    pub(crate) error_by_slope: f64,
    /// The energy of the output, Σy².
    pub(crate) output_energy: f64,
    /// The output's correlation with its slope, Σy·ẏ.
    pub(crate) output_by_slope: f64,
    /// The energy of the slope, Σẏ².
    pub(crate) slope_energy: f64,
    /// The sum of the disagreement, Σg.
    pub(crate) disagreement_sum: f64,
    /// The part of the error's energy that is white noise.
    pub(crate) noise: f64,
    /// The energy of the white noise in g. It is less if the samples are rounded, since q hardly
    /// moves.
    pub(crate) estimate_noise: f64,
}

impl CorrelationSums {
    /// The same sums for a signal `scale` times as large.
    pub(super) fn rescaled(self, scale: f64) -> Self {
        let square = scale * scale;
        Self {
            error_energy: self.error_energy * square,
            error_by_output: self.error_by_output * scale,
            error_by_slope: self.error_by_slope * scale,
            disagreement_sum: self.disagreement_sum * scale,
            noise: self.noise * square,
            estimate_noise: self.estimate_noise * square,
            ..self
        }
    }

    /// These sums, plus the share `keep` of `older` ones.
    pub(super) fn plus_faded(self, older: Self, keep: f64) -> Self {
        Self {
            count: self.count + keep * older.count,
            error_energy: self.error_energy + keep * older.error_energy,
            error_by_output: self.error_by_output + keep * older.error_by_output,
            error_by_slope: self.error_by_slope + keep * older.error_by_slope,
            output_energy: self.output_energy + keep * older.output_energy,
            output_by_slope: self.output_by_slope + keep * older.output_by_slope,
            slope_energy: self.slope_energy + keep * older.slope_energy,
            disagreement_sum: self.disagreement_sum + keep * older.disagreement_sum,
            noise: self.noise + keep * older.noise,
            estimate_noise: self.estimate_noise + keep * older.estimate_noise,
        }
    }

    /// How far white noise alone can move a sum of squares from its expected value.
    pub(crate) fn noise_margin(&self) -> f64 {
        NOISE_MARGIN_FACTOR * self.noise / self.count.sqrt()
    }

    /// The energy of the received signal, less its noise.
    pub(crate) fn received(&self) -> f64 {
        self.error_energy + 2.0 * self.error_by_output + self.output_energy - self.noise
    }

    /// The energy of e that is surely not noise.
    pub(crate) fn misfit(&self) -> f64 {
        (self.error_energy - self.noise - self.noise_margin()).max(0.0)
    }

    /// The misfit as a share of the signal's energy, or of its usual energy while the signal is
    /// small.
    pub(crate) fn misfit_share(&self, scales: &SignalScales) -> f64 {
        self.misfit()
            / self
                .output_energy
                .max(MIN_POWER_SHARE * self.count * scales.power)
    }

    /// The variance of an error in q that averaging cannot remove. Rounding shows as noise in r,
    /// but in q, which hardly moves, it is a bias.
    pub(crate) fn rounding(&self) -> f64 {
        (self.noise - ROUNDING_NOISE_RATIO * self.estimate_noise).max(0.0) / self.count
    }

    /// The gain and the shift in time that best explain e, as e ≈ gain·y + shift·ẏ.
    pub(crate) fn fit(&self) -> GainAndShift {
        // Cramer's rule, on the normal equations [yy ys; ys ss]·[gain; shift] = [ey; es].
        let yy = self.output_energy;
        let ys = self.output_by_slope;
        let ss = self.slope_energy;
        let ey = self.error_by_output;
        let es = self.error_by_slope;
        let determinant = (yy * ss - RIDGE_FACTOR * ys * ys).max(f64::MIN_POSITIVE);
        let gain = (ey * ss - es * ys) / determinant;
        let shift = (es * yy - ey * ys) / determinant;
        GainAndShift { gain, shift }
    }

    /// The misfit that no gain or shift explains.
    pub(crate) fn unexplained(&self) -> f64 {
        let GainAndShift { gain, shift } = self.fit();
        (self.misfit() - gain * self.error_by_output - shift * self.error_by_slope).max(0.0)
    }

    /// The mean disagreement with the peer's estimate, g in the model.
    pub(crate) fn disagreement(&self) -> f64 {
        self.disagreement_sum / self.count
    }
}
