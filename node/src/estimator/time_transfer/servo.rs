//! Node 2's estimate of its clock against node 1's, and whether it can vouch for it.
//!
//! The two-way offset is exact, but one and a half delays old. So the filter's prediction is
//! brought up to date by the latest timings of the peer's signal, less the smoothed delay. That
//! correction is made anew each time, as the smoothed delay's errors would add up in the filter.

use std::collections::VecDeque;

use chaoslink_model::{ClockEstimate, PPM, TimeUnits};

use super::{
    clock_filter::{ClockFilter, Estimate, Verdict},
    timebase::Timebase,
    timing::{Timing, WeightedMean},
    tuning::{
        BLOCK_INTERVALS, BLOCK_TI, CONFIRMATIONS, INTERVAL_TI, MIN_SPAN_DELAYS, RECENT_INTERVALS,
    },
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
    /// The lag less the smoothed delay, over the present interval.
    latest: WeightedMean,
    /// The same for the intervals before it, the oldest first.
    recent: VecDeque<Timing>,
    /// When the present interval ends.
    due: f64,
    /// The intervals that have ended in the two-way equation's present block.
    block_intervals: usize,
    /// Nothing, until an offset has been measured.
    filter: Option<ClockFilter>,
    correction: Correction,
    /// The offsets that have fitted since there was last a reason for doubt.
    confirmations: usize,
    /// The time until which offsets confirm nothing. For one delay after a step, they have half of it.
    doubtful_until: f64,
    /// Whether the peer's signal was lost since the last offset that fitted.
    was_interrupted: bool,
    quality: EstimateQuality,
}

/// What the recent intervals add to the filter's prediction.
#[derive(Default)]
struct Correction {
    shift: f64,
    /// The part of the prediction's variance that it takes away.
    explained: f64,
    /// The variance that it cannot take away: what the offset gains in one delay. The peer's signal
    /// shows its clock as it was that long ago, and the delay is scaled by a skew that is as unsure.
    floor: f64,
}

impl Servo {
    pub(super) fn new(scales: SignalScales, tolerance: f64) -> Self {
        Self {
            scales,
            tolerance,
            two_way: TwoWayOffset::new(BLOCK_TI * scales.integration_time),
            latest: WeightedMean::default(),
            recent: VecDeque::new(),
            due: 0.0,
            block_intervals: 0,
            filter: None,
            correction: Correction::default(),
            confirmations: 0,
            doubtful_until: 0.0,
            was_interrupted: false,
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
        self.recent.clear();
        self.was_interrupted = true;
        self.confirmations = 0;
        self.quality = EstimateQuality::Bad;
    }

    #[inline(always)]
    pub(super) fn is_due(&self, now: f64) -> bool {
        now >= self.due
    }

    /// Ends an interval on a link of this smoothed `delay`, and judges the estimate after it.
    #[cold]
    pub(super) fn revise(&mut self, now: f64, delay: Estimate) {
        self.due = now + INTERVAL_TI * self.scales.integration_time;
        self.block_intervals += 1;
        // Short blocks bring a lock back sooner.
        if self.block_intervals >= BLOCK_INTERVALS || self.confirmations < CONFIRMATIONS {
            self.block_intervals = 0;
            if let Some(measured) = self.two_way.end_block() {
                self.take(measured, now, delay.value);
            }
        }
        if let Some(mut latest) = self.latest.take() {
            // The delay's error lasts, so it must not seem to average out over the intervals.
            latest.variance += RECENT_INTERVALS as f64 * delay.variance;
            self.remember(latest);
        }
        self.correction = self.correct(delay.value);
        let span = self.filter.as_ref().map_or(0.0, ClockFilter::span);
        let knows_the_noise = span >= MIN_SPAN_DELAYS * delay.value;
        self.quality = match self.offset_with_variance(self.due) {
            Some(offset) if knows_the_noise && self.confirmations >= CONFIRMATIONS => {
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
            Verdict::Outlier(miss) => return self.doubt(miss),
            Verdict::Taken => self.confirmations += usize::from(now >= self.doubtful_until),
            // No lag from before the step is left, so the outliers have borne each other out.
            Verdict::Restarted if self.was_interrupted => self.confirmations = CONFIRMATIONS,
            Verdict::Restarted => {
                self.recent.clear();
                self.confirmations = 1;
                self.doubtful_until = now + delay;
            }
        }
        self.was_interrupted = false;
    }

    /// Keeps the `latest` interval's offset for the correction, unless it is an outlier.
    fn remember(&mut self, mut latest: Timing) {
        let Some(filter) = &self.filter else { return };
        latest.variance = filter.widened(latest.variance);
        let predicted = filter.offset(latest.time);
        if !predicted.admits(latest) {
            return self.doubt(latest.value - predicted.value);
        }
        if self.recent.len() == RECENT_INTERVALS {
            self.recent.pop_front();
        }
        self.recent.push_back(latest);
    }

    /// Takes the prediction's error for a random walk, and runs a Kalman filter on that over the
    /// intervals that the clock filter has yet to reach.
    fn correct(&self, delay: f64) -> Correction {
        let mut correction = Correction::default();
        let Some(filter) = &self.filter else {
            return correction;
        };
        let variance_after = |time: f64| filter.offset(filter.time() + time).variance;
        correction.floor = variance_after(delay) - variance_after(0.0);
        for measured in self.recent.iter().filter(|it| it.time > filter.time()) {
            let predicted = filter.offset(measured.time);
            let variance = (predicted.variance - correction.explained).max(0.0);
            let gain = variance / (variance + measured.variance);
            correction.shift += gain * (measured.value - predicted.value - correction.shift);
            correction.explained += gain * variance;
        }
        correction
    }

    /// Notes an outlier. One within the tolerance is no reason to give up the lock.
    fn doubt(&mut self, miss: f64) {
        if miss.abs() > self.tolerance {
            self.confirmations = 0;
        }
    }

    /// How good the estimate is until the next revision.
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
        let filter = self.filter.as_ref()?;
        let predicted = filter.offset(now).variance;
        let corrected =
            (predicted - self.correction.explained).max(self.correction.floor.min(predicted));
        // A two-way offset is the mean of the clock's at two times, so the filter may see only half
        // of the clock's wander. What it expects since its last offset therefore counts twice.
        let growth = corrected - filter.offset(filter.time()).variance;
        Some(Estimate {
            value: self.offset(now),
            variance: corrected.max(0.0) + growth.max(0.0),
        })
    }

    fn rate(&self, now: f64) -> Option<Estimate> {
        Some(self.filter.as_ref()?.rate(now))
    }

    /// The time on node 1's clock in a unit of this one's. The less sure the skew is, the less of
    /// it is used.
    pub(super) fn peer_rate(&self, now: f64) -> Option<Estimate> {
        let Estimate { value, variance } = self.rate(now)?;
        let square = value * value;
        let share = square / (square + variance).max(f64::MIN_POSITIVE);
        Some(Estimate {
            value: 1.0 - share * value,
            variance,
        })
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
