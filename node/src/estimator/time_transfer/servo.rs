//! Node 2's estimate of its clock against node 1's, and whether it can vouch for it.
//!
//! The two-way offset is exact, but one and a half delays old. So the filter's prediction is
//! brought up to date by the latest timing of the peer's signal, less the smoothed delay. That
//! correction is made anew for each block, as the smoothed delay's errors would add up in the filter.

use chaoslink_model::{ClockEstimate, PPM, TimeUnits};

use super::{
    clock_filter::{ClockFilter, Estimate, Verdict},
    timebase::Timebase,
    timing::{Timing, WeightedMean},
    tuning::{BLOCK_TI, CONFIRMATIONS},
    two_way_offset::TwoWayOffset,
};
use crate::{
    dsp::{EstimateQuality, Measurement, SignalScales},
    estimator::transponder::tuning::ranging::LOCK_SIGMAS,
};

pub(super) struct Servo {
    scales: SignalScales,
    tolerance: f64,
    two_way: TwoWayOffset,
    /// The lag less the smoothed delay, over the present block.
    latest: WeightedMean,
    /// When that block ends.
    block_end: f64,
    /// Nothing, until an offset has been measured.
    filter: Option<ClockFilter>,
    correction: Correction,
    /// The offsets that have fitted since there was last a reason for doubt.
    confirmations: usize,
    /// The time until which offsets confirm nothing. For one delay after a step, they have half of it.
    doubtful_until: f64,
    quality: EstimateQuality,
}

/// What the last block adds to the filter's prediction.
#[derive(Default)]
struct Correction {
    shift: f64,
    /// The part of the prediction's variance that it takes away.
    explained: f64,
}

impl Servo {
    pub(super) fn new(scales: SignalScales, tolerance: f64) -> Self {
        Self {
            scales,
            tolerance,
            two_way: TwoWayOffset::new(BLOCK_TI * scales.integration_time),
            latest: WeightedMean::default(),
            block_end: 0.0,
            filter: None,
            correction: Correction::default(),
            confirmations: 0,
            doubtful_until: 0.0,
            quality: EstimateQuality::Bad,
        }
    }

    /// Takes a timing of the peer's signal against the orbit, and the smoothed `delay` of that
    /// moment if the echo gives one.
    pub(super) fn add_lag(
        &mut self,
        measured: Measurement,
        delay: Option<f64>,
        timebase: &Timebase,
    ) {
        let lag = Timing {
            time: timebase.now() - timebase.since(measured.age),
            value: measured.value,
            variance: measured.variance,
        };
        self.two_way.add_lag(lag);
        if let Some(delay) = delay {
            self.latest.add(Timing {
                value: lag.value - delay,
                ..lag
            });
        }
    }

    /// Takes a timing of the echo, which its receiver counts in samples.
    pub(super) fn add_round_trip(&mut self, measured: Measurement, timebase: &Timebase) {
        let since_heard = timebase.since(measured.age);
        let since_sent = timebase.since(measured.age + measured.value);
        self.two_way.add_round_trip(Timing {
            time: timebase.now() - since_heard,
            value: since_sent - since_heard,
            variance: measured.variance,
        });
    }

    /// Notes that the peer's signal is not being followed, which is what a step of a clock does.
    #[inline(always)]
    pub(super) fn interrupt(&mut self) {
        self.two_way.forget_lags();
        self.latest = WeightedMean::default();
        self.confirmations = 0;
        self.quality = EstimateQuality::Bad;
    }

    #[inline(always)]
    pub(super) fn is_due(&self, now: f64) -> bool {
        now >= self.block_end
    }

    /// Ends a block on a link of this smoothed `delay`, and judges the estimate after it.
    #[cold]
    pub(super) fn end_block(&mut self, now: f64, delay: Estimate) {
        self.block_end = now + BLOCK_TI * self.scales.integration_time;
        if let Some(measured) = self.two_way.end_block() {
            self.take(measured, now, delay.value);
        }
        self.correction = Correction::default();
        if let Some(mut latest) = self.latest.take() {
            latest.variance += delay.variance;
            self.correct(latest);
        }
        self.quality = match self.offset_with_variance(self.block_end) {
            Some(offset) if self.confirmations >= CONFIRMATIONS => {
                EstimateQuality::of(LOCK_SIGMAS * offset.variance.sqrt(), self.tolerance)
            }
            _ => EstimateQuality::Bad,
        };
    }

    /// Gives a two-way offset to the filter.
    fn take(&mut self, measured: Timing, now: f64, delay: f64) {
        let Some(filter) = &mut self.filter else {
            self.filter = Some(ClockFilter::new(&self.scales, measured));
            self.confirmations = 1;
            return;
        };
        match filter.update(measured) {
            Verdict::Taken if now >= self.doubtful_until => self.confirmations += 1,
            Verdict::Taken => {}
            Verdict::Outlier(miss) => self.doubt(miss),
            Verdict::Restarted => {
                self.confirmations = 1;
                self.doubtful_until = now + delay;
            }
        }
    }

    /// Weighs the `latest` offset against the filter's prediction, by one Kalman step.
    fn correct(&mut self, mut latest: Timing) {
        let Some(filter) = &self.filter else { return };
        latest.variance = filter.widened(latest.variance);
        let predicted = filter.offset(latest.time);
        let miss = latest.value - predicted.value;
        if !predicted.admits(latest) {
            return self.doubt(miss);
        }
        let gain = predicted.variance / (predicted.variance + latest.variance);
        self.correction = Correction {
            shift: gain * miss,
            explained: gain * predicted.variance,
        };
    }

    /// Notes an outlier. One within the tolerance is no reason to give up the lock.
    fn doubt(&mut self, miss: f64) {
        if miss.abs() > self.tolerance {
            self.confirmations = 0;
        }
    }

    /// How good the estimate is until the block's end.
    #[inline(always)]
    pub(super) fn quality(&self) -> EstimateQuality {
        self.quality
    }

    /// The offset at `now`. It is 0 until one has been measured.
    #[inline(always)]
    pub(super) fn offset(&self, now: f64) -> f64 {
        let predict = |filter: &ClockFilter| filter.predict(now) + self.correction.shift;
        self.filter.as_ref().map_or(0.0, predict)
    }

    fn offset_with_variance(&self, now: f64) -> Option<Estimate> {
        let predicted = self.filter.as_ref()?.offset(now);
        Some(Estimate {
            value: self.offset(now),
            variance: (predicted.variance - self.correction.explained).max(0.0),
        })
    }

    fn rate(&self, now: f64) -> Option<Estimate> {
        Some(self.filter.as_ref()?.rate(now))
    }

    /// The time on node 1's clock in a unit of this one's. The less sure the skew is, the less of
    /// it is used.
    pub(super) fn peer_rate(&self, now: f64) -> f64 {
        let Some(Estimate { value, variance }) = self.rate(now) else {
            return 1.0;
        };
        let square = value * value;
        1.0 - value * square / (square + variance).max(f64::MIN_POSITIVE)
    }

    /// The offset and the skew at `now`.
    pub(super) fn estimate(&self, now: f64) -> ClockEstimate {
        let Some((offset, rate)) = self.offset_with_variance(now).zip(self.rate(now)) else {
            return ClockEstimate {
                offset: Some(TimeUnits::ZERO),
                skew_ppm: Some(0.0),
                ..ClockEstimate::default()
            };
        };
        // The filter counts by this clock, and the skew is against node 1's.
        let peer_rate = (1.0 - rate.value).max(f64::EPSILON);
        ClockEstimate {
            offset: Some(TimeUnits(offset.value)),
            offset_standard_error: Some(TimeUnits(offset.variance.sqrt())),
            skew_ppm: Some(rate.value / peer_rate / PPM),
            skew_standard_error_ppm: Some(rate.variance.sqrt() / (peer_rate * peer_rate) / PPM),
        }
    }
}
