//! An earlier estimate through the same devices, from whose arrival delays count.

use std::path::Path;

use super::{
    arrival::RINGING_WIDTHS,
    impulse::{ImpulseResponse, best_place},
};
use crate::{
    Response, ResultFolder, SoundingError, Summary,
    dsp::{Kernel, hann},
};

/// Two arrivals through the same devices correlate by more than this.
const MIN_LIKENESS: f64 = 0.8;

/// A match explains the first arrival if the shape has this share of its height there.
const MIN_EXPLAINED_SHARE: f64 = 0.5;

/// An arrival's shape and its delay.
#[derive(Clone, Debug)]
pub struct Calibration {
    /// The samples in a second.
    rate: f64,
    /// As many samples before the peak as after it.
    shape: Vec<f64>,
    /// The delay of the peak, in seconds.
    delay: f64,
}

impl Calibration {
    /// The estimate that was written to `folder`.
    pub fn open(folder: &Path) -> Result<Self, SoundingError> {
        let (summary, response) = ResultFolder::read(folder)?;
        Self::new(&summary, response.as_ref())
    }

    /// That of an estimate, which must have locked.
    pub fn new(summary: &Summary, response: Option<&Response>) -> Result<Self, SoundingError> {
        let (Some(delay), Some(width), Some(response)) =
            (summary.delay_s, summary.arrival_width_s, response)
        else {
            let cause = "--calibration names an estimate that did not lock";
            return Err(SoundingError::Input(cause.to_owned()));
        };
        let Response { samples, onset, .. } = response;
        let rate = f64::from(response.rate);
        let after = samples.len() - 1 - onset;
        let reach = ((RINGING_WIDTHS * width * rate).ceil() as usize)
            .min(*onset)
            .min(after);
        Ok(Self {
            rate,
            shape: samples[onset - reach..=onset + reach].to_vec(),
            delay: delay + summary.calibration_s.unwrap_or(0.0),
        })
    }

    /// The seconds to take off the delay of the peak of `response`, which has `rate` samples a second.
    ///
    /// The whole arrivals are matched, as another of the device's peaks may now be the strongest.
    pub(super) fn latency(
        &self,
        response: &ImpulseResponse,
        rate: f64,
        warnings: &mut Vec<String>,
    ) -> f64 {
        let kernel = Kernel::for_working_rate();
        let reach = (self.shape.len() / 2) as f64;
        let likeness = |place: f64| {
            let mut product = 0.0;
            let mut own_energy = f64::MIN_POSITIVE;
            let mut other_energy = f64::MIN_POSITIVE;
            for (n, own) in self.shape.iter().enumerate() {
                let lag = n as f64 - reach;
                let weight = hann(lag / (reach + 1.0));
                let other = response.taps.at(&kernel, place + lag * rate / self.rate);
                product += weight * own * other;
                own_energy += weight * own * own;
                other_energy += weight * other * other;
            }
            product / (own_energy.sqrt() * other_energy.sqrt())
        };
        let peak = response.arrival.place;
        let mut matched = best_place(peak, RINGING_WIDTHS * response.width, likeness);
        // A stronger reflection is just as like the shape, but leaves the first arrival unexplained.
        let seconds = |samples: f64| samples / rate;
        let explained = response.taps.at(&kernel, matched).abs()
            * self.share_near(seconds(peak - matched), seconds(0.5 * response.width));
        if explained < MIN_EXPLAINED_SHARE * response.arrival.height.abs() {
            matched = best_place(peak, response.width, likeness);
        }
        if likeness(matched) < MIN_LIKENESS {
            warnings.push(
                "the arrival is unlike that of the calibration, so the delay may be off by its \
                 width; use the same devices and probe for both, away from surfaces that reflect"
                    .to_owned(),
            );
        }
        self.delay + seconds(peak - matched)
    }

    /// The shape's largest value within `reach` seconds of a `lag` from its peak, over that peak.
    fn share_near(&self, lag: f64, reach: f64) -> f64 {
        let peak = self.shape.len() / 2;
        let is_near = |&n: &usize| ((n as f64 - peak as f64) / self.rate - lag).abs() <= reach;
        let near = (0..self.shape.len()).filter(is_near);
        let shares = near.map(|n| (self.shape[n] / self.shape[peak]).abs());
        shares.fold(0.0, f64::max)
    }
}
