//! A quantity as a function of simulated time.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{
    Bounds,
    envelope::{CubicPiece, Envelope},
};

/// A function of simulated time, in time units.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Profile {
    /// One value.
    Constant(f64),
    /// `mean + amplitude · sin(omega · t + phase)`.
    Sine {
        /// The centre line.
        mean: f64,
        /// The swing to either side.
        amplitude: f64,
        /// Radians per time unit.
        omega: f64,
        /// Radians at t = 0.
        phase: f64,
    },
    /// Points: written in a scenario, measured, or worked out from tracks.
    Table(Arc<PointTable>),
    /// Fading.
    Envelope(Arc<Envelope>),
}

/// Remembers the place in one profile, which saves time and changes no value.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Cursor {
    point: usize,
    #[serde(skip)]
    piece: Option<Box<CubicPiece>>,
}

/// Points in time. Before the first and after the last, their values hold.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PointTable {
    /// The simulated time at which the table's own time is zero.
    pub start: f64,
    /// Pairs of time and value, with times that never decrease.
    pub points: Vec<[f64; 2]>,
    /// Whether each value holds until the next point, instead of moving linearly towards it.
    pub hold: bool,
    /// The time after which the table begins again, if it does.
    pub period: Option<f64>,
}

impl Profile {
    /// The value at `time`.
    #[inline]
    pub fn at(&self, time: f64, cursor: &mut Cursor) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Sine {
                mean,
                amplitude,
                omega,
                phase,
            } => mean + amplitude * libm::sin(omega * time + phase),
            Self::Table(table) => table.at(time, &mut cursor.point),
            Self::Envelope(envelope) => envelope.at(time, &mut cursor.piece),
        }
    }

    /// The least and the greatest value that the profile can take.
    pub fn range(&self) -> Bounds {
        match self {
            Self::Constant(value) => Bounds::exactly(*value),
            Self::Sine {
                mean, amplitude, ..
            } => Bounds::new(mean - amplitude.abs(), mean + amplitude.abs()),
            Self::Table(table) => {
                let empty = Bounds::new(f64::INFINITY, f64::NEG_INFINITY);
                let values = table
                    .points
                    .iter()
                    .map(|&[_, value]| Bounds::exactly(value));
                values.fold(empty, Bounds::union)
            }
            Self::Envelope(envelope) => Bounds::new(0.0, envelope.bound()),
        }
    }
}

impl PointTable {
    /// `next` is the index of the point after the last time asked for, which saves a search.
    fn at(&self, time: f64, next: &mut usize) -> f64 {
        let time = (time - self.start).max(0.0);
        let time = self.period.map_or(time, |period| time % period);
        let before = |next: usize| self.points.get(next.wrapping_sub(1));
        let is_between = match (before(*next), self.points.get(*next)) {
            (Some(&[from, _]), Some(&[to, _])) => from <= time && time < to,
            _ => false,
        };
        if !is_between {
            *next = self.points.partition_point(|&[at, _]| at <= time);
        }
        match (before(*next), self.points.get(*next)) {
            (Some(&[t0, v0]), Some(&[t1, v1])) if !self.hold => {
                v0 + (v1 - v0) * ((time - t0) / (t1 - t0))
            }
            (Some(&[_, value]), _) | (None, Some(&[_, value])) => value,
            (None, None) => 0.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(hold: bool, period: Option<f64>, times: &[f64]) -> Vec<f64> {
        let points = vec![[1.0, 10.0], [3.0, 20.0], [3.0, 40.0], [4.0, 0.0]];
        let profile = Profile::Table(Arc::new(PointTable {
            start: 100.0,
            points,
            hold,
            period,
        }));
        let mut cursor = Cursor::default();
        times
            .iter()
            .map(|time| profile.at(100.0 + time, &mut cursor))
            .collect()
    }

    #[test]
    fn a_table_interpolates_jumps_at_a_repeated_time_and_holds_its_ends() {
        let times = [-5.0, 2.0, 3.0, 3.5, 9.0, 1.5];
        assert_eq!(
            values(false, None, &times),
            [10.0, 15.0, 40.0, 20.0, 0.0, 12.5]
        );
    }

    #[test]
    fn a_table_can_hold_and_loop() {
        assert_eq!(values(true, None, &[2.0, 3.5]), [10.0, 40.0]);
        assert_eq!(
            values(false, Some(5.0), &[2.0, 7.0, 13.5]),
            [15.0, 15.0, 20.0]
        );
    }
}
