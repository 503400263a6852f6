//! The true state of one direction at each tick.

use std::ops::Index;

use chaoslink_model::{Change, Parameters, RandomStream, Tick};

use crate::{
    Impairment::{self, Amplitude, Delay, Gap, JitterDeviation, JitterTime, Outage, SpreadingLoss},
    MIN_DELAY_STEPS,
};

/// A direction's impairments as time passes, jitter included.
///
/// The channel applies one to the signal. The orchestrator keeps another as the truth.
#[derive(Debug)]
pub struct Path {
    impairments: Parameters<Impairment>,
    tick: Tick,
    limits: [f64; 2],
    random: RandomStream,
    /// A first-order Gauss–Markov process of unit variance.
    jitter: f64,
}

impl Path {
    pub(crate) fn start(
        impairments: Parameters<Impairment>,
        max_delay_steps: u64,
        mut random: RandomStream,
    ) -> Self {
        let [jitter, _] = random.normal_pair();
        let limits =
            [MIN_DELAY_STEPS, max_delay_steps].map(|steps| steps as f64 * impairments.step());
        Self {
            impairments,
            tick: 0,
            limits,
            random,
            jitter,
        }
    }

    /// Schedules a change.
    pub fn change(&mut self, impairment: Impairment, change: Change) {
        self.impairments.add(impairment, change);
    }

    /// Moves forward to `tick`.
    #[inline]
    pub fn advance(&mut self, tick: Tick) {
        // Jitter draws at every tick that has any, so only a path without it can jump.
        if tick > self.tick + 1 && self.has_jitter() {
            (self.tick + 1..tick).for_each(|between| self.visit(between));
        }
        self.visit(tick);
    }

    /// Whether there is jitter now, or will be before another change is added.
    #[inline]
    pub fn has_jitter(&self) -> bool {
        self[JitterDeviation] != 0.0 || !self.impairments.is_steady(JitterDeviation)
    }

    /// What jitter adds to the delay at the present tick.
    #[inline]
    pub fn jitter(&self) -> f64 {
        self[JitterDeviation] * self.jitter
    }

    #[inline(always)]
    fn visit(&mut self, tick: Tick) {
        self.impairments.advance(tick);
        if tick > self.tick && self[JitterDeviation] > 0.0 {
            let kept = libm::exp(-self.step() / self[JitterTime]);
            let [fresh, _] = self.random.normal_pair();
            self.jitter = kept * self.jitter + (1.0 - kept * kept).sqrt() * fresh;
        }
        self.tick = tick;
    }

    /// τ at the present tick, in time units.
    #[inline]
    pub fn delay(&self) -> f64 {
        self.bounded(self[Delay] + self.jitter())
    }

    /// A at the present tick.
    #[inline]
    pub fn amplitude(&self) -> f64 {
        self[Amplitude] * (1.0 - self[SpreadingLoss])
    }

    /// Whether the present tick is in an outage, or in a gap of a measured delay.
    #[inline]
    pub fn is_out(&self) -> bool {
        self[Outage].max(self[Gap]) > 0.5
    }

    /// `delay`, within what the channel can carry.
    #[inline]
    pub fn bounded(&self, delay: f64) -> f64 {
        delay.max(self.limits[0]).min(self.limits[1])
    }

    #[inline]
    pub(crate) fn step(&self) -> f64 {
        self.impairments.step()
    }
}

impl Index<Impairment> for Path {
    type Output = f64;

    #[inline]
    fn index(&self, impairment: Impairment) -> &f64 {
        &self.impairments[impairment]
    }
}
