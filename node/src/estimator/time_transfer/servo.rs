//! Node 2's estimate of its clock against node 1's, and whether it can vouch for it.

use chaoslink_model::{ClockEstimate, PPM, TimeUnits};

use super::{
    clock_filter::{ClockFilter, Estimate, Verdict},
    timebase::Timebase,
    tuning::{BLOCK_TI, CONFIRMATIONS},
    two_way_offset::{Timing, TwoWayOffset},
};
use crate::{
    dsp::{EstimateQuality, Measurement, SignalScales},
    estimator::transponder::tuning::ranging::LOCK_SIGMAS,
};

pub(super) struct Servo {
    scales: SignalScales,
    tolerance: f64,
    two_way: TwoWayOffset,
    /// When the present block ends.
    block_end: f64,
    /// Nothing, until an offset has been measured.
    filter: Option<ClockFilter>,
    /// The offsets that have fitted since there was last a reason for doubt.
    confirmations: usize,
    /// The time until which offsets confirm nothing. For one delay after a step, they have half of it.
    doubtful_until: f64,
    quality: EstimateQuality,
}

impl Servo {
    pub(super) fn new(scales: SignalScales, tolerance: f64) -> Self {
        Self {
            scales,
            tolerance,
            two_way: TwoWayOffset::new(BLOCK_TI * scales.integration_time),
            block_end: 0.0,
            filter: None,
            confirmations: 0,
            doubtful_until: 0.0,
            quality: EstimateQuality::Bad,
        }
    }

    /// Takes a timing of the peer's signal against the orbit.
    pub(super) fn add_lag(&mut self, measured: Measurement, timebase: &Timebase) {
        self.two_way.add_lag(Timing {
            time: timebase.now() - timebase.since(measured.age),
            value: measured.value,
            variance: measured.variance.max(f64::EPSILON),
        });
    }

    /// Takes a timing of the echo, which its receiver counts in samples.
    pub(super) fn add_round_trip(&mut self, measured: Measurement, timebase: &Timebase) {
        let since_heard = timebase.since(measured.age);
        let since_sent = timebase.since(measured.age + measured.value);
        self.two_way.add_round_trip(Timing {
            time: timebase.now() - since_heard,
            value: since_sent - since_heard,
            variance: measured.variance.max(f64::EPSILON),
        });
    }

    /// Notes that the peer's signal is not being followed, which is what a step of a clock does.
    #[inline(always)]
    pub(super) fn interrupt(&mut self) {
        self.two_way.forget_lags();
        self.confirmations = 0;
        self.quality = EstimateQuality::Bad;
    }

    #[inline(always)]
    pub(super) fn is_due(&self, now: f64) -> bool {
        now >= self.block_end
    }

    /// Ends a block on a link of about this `delay`, and judges the estimate after it.
    #[cold]
    pub(super) fn end_block(&mut self, now: f64, delay: f64) {
        self.block_end = now + BLOCK_TI * self.scales.integration_time;
        if let Some(measured) = self.two_way.end_block() {
            self.take(measured, now, delay);
        }
        self.quality = match &self.filter {
            Some(filter) if self.confirmations >= CONFIRMATIONS => {
                let error = LOCK_SIGMAS * filter.offset(self.block_end).variance.sqrt();
                EstimateQuality::of(error, self.tolerance)
            }
            _ => EstimateQuality::Bad,
        };
    }

    fn take(&mut self, measured: Timing, now: f64, delay: f64) {
        let Some(filter) = &mut self.filter else {
            self.filter = Some(ClockFilter::new(&self.scales, measured));
            self.confirmations = 1;
            return;
        };
        match filter.update(measured) {
            Verdict::Taken if now >= self.doubtful_until => self.confirmations += 1,
            Verdict::Taken => {}
            Verdict::Outlier(miss) if miss.abs() <= self.tolerance => {}
            Verdict::Outlier(_) => self.confirmations = 0,
            Verdict::Restarted => {
                self.confirmations = 1;
                self.doubtful_until = now + delay;
            }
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
        self.filter
            .as_ref()
            .map_or(0.0, |filter| filter.predict(now))
    }

    /// The time on node 1's clock in a unit of this one's. The less sure the skew is, the less of
    /// it is used.
    pub(super) fn peer_rate(&self, now: f64) -> f64 {
        let Some(Estimate { value, variance }) = self.filter.as_ref().map(|it| it.rate(now)) else {
            return 1.0;
        };
        let square = value * value;
        1.0 - value * square / (square + variance).max(f64::MIN_POSITIVE)
    }

    /// The offset and the skew at `now`.
    pub(super) fn estimate(&self, now: f64) -> ClockEstimate {
        let Some(filter) = &self.filter else {
            return ClockEstimate {
                offset: Some(TimeUnits::ZERO),
                skew_ppm: Some(0.0),
                ..ClockEstimate::default()
            };
        };
        let offset = filter.offset(now);
        // The filter counts by this clock, and the skew is against node 1's.
        let rate = filter.rate(now);
        let peer_rate = (1.0 - rate.value).max(f64::EPSILON);
        ClockEstimate {
            offset: Some(TimeUnits(offset.value)),
            offset_standard_error: Some(TimeUnits(offset.variance.sqrt())),
            skew_ppm: Some(rate.value / peer_rate / PPM),
            skew_standard_error_ppm: Some(rate.variance.sqrt() / (peer_rate * peer_rate) / PPM),
        }
    }
}
