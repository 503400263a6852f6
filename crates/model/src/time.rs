//! The three ways to measure simulated time, and the clock that converts between them.

use std::{
    fmt,
    ops::{Add, Div, Mul, Sub},
};

use serde::{Deserialize, Serialize};

/// Simulated time, counted in integration steps from the start of the run.
pub type Tick = u64;

/// The last tick of any run. Tick counts stay exact in a float up to here.
pub const MAX_TICKS: Tick = 1_000_000_000_000_000;

/// One part per million, the unit of a clock's skew.
pub const PPM: f64 = 1e-6;

/// Declares a span of time that can be added to its own kind and scaled, but mixes with no other.
macro_rules! time_type {
    ($(#[$attribute:meta])* $name:ident) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(pub f64);

        impl $name {
            /// No time at all.
            pub const ZERO: Self = Self(0.0);

            /// The shorter of the two.
            #[inline]
            pub fn min(self, other: Self) -> Self {
                Self(self.0.min(other.0))
            }

            /// The longer of the two.
            #[inline]
            pub fn max(self, other: Self) -> Self {
                Self(self.0.max(other.0))
            }

            /// Its length, whatever its sign.
            #[inline]
            pub fn abs(self) -> Self {
                Self(self.0.abs())
            }
        }

        impl Add for $name {
            type Output = Self;

            #[inline]
            fn add(self, other: Self) -> Self {
                Self(self.0 + other.0)
            }
        }

        impl Sub for $name {
            type Output = Self;

            #[inline]
            fn sub(self, other: Self) -> Self {
                Self(self.0 - other.0)
            }
        }

        impl Mul<f64> for $name {
            type Output = Self;

            #[inline]
            fn mul(self, factor: f64) -> Self {
                Self(self.0 * factor)
            }
        }

        impl Div<f64> for $name {
            type Output = Self;

            #[inline]
            fn div(self, divisor: f64) -> Self {
                Self(self.0 / divisor)
            }
        }

        impl Div for $name {
            type Output = f64;

            #[inline]
            fn div(self, other: Self) -> f64 {
                self.0 / other.0
            }
        }

        /// The bare number.
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

time_type! {
    /// Simulated time on the oscillator's own scale, in which its equations are written.
    TimeUnits
}

time_type! {
    /// Simulated physical time. Wall time is a [`Duration`](std::time::Duration).
    Seconds
}

/// Converts between ticks, time units and seconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Clock {
    /// The length of a tick.
    pub step: TimeUnits,
    /// The length of a time unit.
    pub unit: Seconds,
}

impl Clock {
    /// The tick that is nearest to `time`.
    pub fn tick(self, time: TimeUnits) -> Tick {
        ((time / self.step).round() as Tick).min(MAX_TICKS)
    }

    /// The time of `tick`, free of the float noise that would clutter a record.
    pub fn time(self, tick: Tick) -> TimeUnits {
        let ticks_per_unit = (1.0 / self.step.0).round();
        if 1.0 / ticks_per_unit == self.step.0 {
            TimeUnits(tick as f64 / ticks_per_unit)
        } else {
            self.step * tick as f64
        }
    }

    /// The physical length of `time`.
    pub fn seconds(self, time: TimeUnits) -> Seconds {
        self.unit * time.0
    }

    /// A physical time in time units.
    pub fn units(self, time: Seconds) -> TimeUnits {
        TimeUnits(time / self.unit)
    }

    /// The physical length of a tick.
    pub fn tick_length(self) -> Seconds {
        self.seconds(self.step)
    }

    /// The length of a time unit, unless that is the default of one second.
    pub fn physical_unit(self) -> Option<Seconds> {
        (self.unit != Seconds(1.0)).then_some(self.unit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLOCK: Clock = Clock {
        step: TimeUnits(0.01),
        unit: Seconds(0.25),
    };

    #[test]
    fn a_tick_s_time_has_no_float_noise_and_leads_back_to_the_tick() {
        assert_eq!(CLOCK.time(57), TimeUnits(0.57));
        assert_eq!(CLOCK.tick(TimeUnits(0.57)), 57);
    }

    #[test]
    fn seconds_and_time_units_convert_both_ways() {
        assert_eq!(CLOCK.seconds(TimeUnits(6.0)), Seconds(1.5));
        assert_eq!(CLOCK.units(Seconds(1.5)), TimeUnits(6.0));
        assert_eq!(CLOCK.tick_length(), Seconds(0.0025));
    }
}
