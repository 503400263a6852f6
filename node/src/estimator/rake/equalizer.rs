//! A decision-feedback equalizer: it takes the later paths out of the peer's signal, by sending the
//! replica's own past through them.

use chaoslink_model::TimeUnits;

use super::{
    fingers::ResolvedPath,
    tuning::{DETECTION_SIGMAS, PRODUCT_ERROR_SHARE},
};
use crate::dsp::{Reference, Waveform};

/// The ticks of the replica that are kept. A path that is later still is not taken out.
const MEMORY_TICKS: usize = 1 << 17;

/// The most paths that are taken out, as each costs time at every tick.
const MAX_TAPS: usize = 12;

/// A path of one direction, relative to its first.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Tap {
    delay: f64,
    gain: f64,
}

pub(super) struct Equalizer {
    replica: Waveform<MEMORY_TICKS>,
    taps: Vec<Tap>,
    step: f64,
}

impl Equalizer {
    pub(super) fn new(step: f64, output: f64) -> Self {
        Self {
            replica: Waveform::new(step, output),
            taps: Vec::new(),
            step,
        }
    }

    /// Takes the replica's output of the last tick, and returns the later paths' part of this one.
    #[inline(always)]
    pub(super) fn step(&mut self, replica: f64) -> f64 {
        self.replica.push(replica);
        let through = |tap: &Tap| tap.gain * self.replica.before(tap.delay - self.step).output;
        self.taps.iter().map(through).sum()
    }

    /// Works out one direction's paths from the echo's.
    ///
    /// On a reciprocal link the echo has crossed them twice. So the earliest part of it that pairs
    /// of known paths do not explain is twice a new one. Paths within `resolution` are one.
    pub(super) fn set_paths(&mut self, echoes: &[ResolvedPath], resolution: f64) {
        self.taps.clear();
        let [first, later @ ..] = echoes else { return };
        for echo in later {
            let delay = echo.path.round_trip - first.path.round_trip;
            let explained = self.gain_of_pairs(delay.0, resolution);
            let unexplained = echo.path.gain - explained;
            let doubt = DETECTION_SIGMAS * echo.gain_error + PRODUCT_ERROR_SHARE * explained.abs();
            let has_room = self.taps.len() < MAX_TAPS && delay < TimeUnits(self.replica.reach());
            if unexplained.abs() > doubt && has_room {
                self.taps.push(Tap {
                    delay: delay.0,
                    gain: 0.5 * unexplained,
                });
            }
        }
    }

    /// The gain that the echo has at `delay` from going out by one known tap and back by another.
    fn gain_of_pairs(&self, delay: f64, resolution: f64) -> f64 {
        let mut gain = 0.0;
        for out in &self.taps {
            for back in &self.taps {
                if (out.delay + back.delay - delay).abs() < resolution {
                    gain += out.gain * back.gain;
                }
            }
        }
        gain
    }
}

#[cfg(test)]
mod tests {
    use chaoslink_model::EchoPath;

    use super::*;

    #[test]
    fn the_paths_of_one_direction_are_the_square_root_of_the_echo_s() {
        // (1 + 0.5·z² − 0.25·z⁴)², in which the second path's square falls on the third.
        let terms = [
            (0.0, 1.0),
            (2.0, 1.0),
            (4.0, -0.25),
            (6.0, -0.25),
            (8.0, 0.0625),
        ];
        let echoes = terms.map(|(later, gain)| ResolvedPath {
            path: EchoPath {
                round_trip: TimeUnits(18.0 + later),
                gain,
            },
            gain_error: 1e-3,
        });
        let mut equalizer = Equalizer::new(0.01, 0.0);
        equalizer.set_paths(&echoes, 0.1);
        assert_eq!(
            equalizer.taps,
            [
                Tap {
                    delay: 2.0,
                    gain: 0.5
                },
                Tap {
                    delay: 4.0,
                    gain: -0.25
                }
            ]
        );
    }
}
