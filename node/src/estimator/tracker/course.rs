//! The filtered delay, in time units.

use super::{
    bank::{Bank, Manner},
    belief::Measurement,
};
use crate::estimator::Character;

/// How far the delay may be carried by prediction alone, in widths.
const COAST: f64 = 0.5;

/// The beats without a measurement after which a course says nothing worth keeping.
const STALE: f64 = 150.0;

/// Where the delay is and where it is going.
pub(super) struct Course {
    bank: Box<Bank>,
    width: f64,
    per_beat: f64,
    /// The beats since the last measurement.
    since: f64,
}

impl Course {
    pub(super) fn new(character: &Character, delay: f64, manner: &Manner) -> Self {
        let bank = Box::new(Bank::new(delay / character.width, manner));
        Self { bank, width: character.width, per_beat: 1.0 / character.beat, since: 0.0 }
    }

    #[inline(always)]
    pub(super) fn pass(&mut self, time: f64) {
        self.since += time * self.per_beat;
    }

    pub(super) fn is_stale(&self) -> bool {
        self.since > STALE
    }

    /// The delay to use now.
    #[inline(always)]
    pub(super) fn delay(&self) -> f64 {
        let (last, predicted) = (self.bank.value(0.0), self.bank.value(self.since));
        self.width * predicted.max(last - COAST).min(last + COAST)
    }

    /// How far `delay` is from what the course says of the time `age` ago.
    pub(super) fn surprise(&self, delay: f64, age: f64) -> f64 {
        delay - self.width * self.bank.value(self.since - age * self.per_beat)
    }

    /// The variance of the delay, `beats` from now.
    pub(super) fn variance(&self, beats: f64) -> f64 {
        self.width * self.width * self.bank.variance(self.since + beats)
    }

    /// Takes a measurement in time units.
    pub(super) fn correct(&mut self, Measurement { value, variance, age }: Measurement) {
        let scaled = Measurement {
            value: value / self.width,
            variance: variance / (self.width * self.width) + 1e-12,
            age: age * self.per_beat,
        };
        self.bank.update(std::mem::take(&mut self.since), scaled);
    }
}
