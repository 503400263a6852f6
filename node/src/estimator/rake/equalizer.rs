//! A decision-feedback equalizer: it takes the later paths out of the peer's signal, by sending the
//! replica's own past through them.

use chaoslink_model::EchoPath;

use super::tuning::{DETECTION, PRODUCT_ERROR};
use crate::dsp::Waveform;

/// The ticks of the replica that are kept. A later path is left in.
const MEMORY: usize = 1 << 17;

/// The most paths that are taken out, as each costs time at every tick.
const MOST: usize = 12;

/// A path of one direction, relative to its first.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Tap {
    delay: f64,
    gain: f64,
}

pub(super) struct Equalizer {
    replica: Waveform<MEMORY>,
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
        self.taps
            .iter()
            .map(|tap| tap.gain * self.replica.before(tap.delay - self.step).0)
            .sum()
    }

    /// Works out one direction's paths from the echo's, each with the standard error of its gain.
    ///
    /// On a reciprocal link the echo has crossed them twice. So the earliest part of it that pairs
    /// of known paths do not explain is twice a new one. Paths within `resolution` are one.
    pub(super) fn set_paths(&mut self, echoes: &[(EchoPath, f64)], resolution: f64) {
        self.taps.clear();
        let [(first, _), later @ ..] = echoes else {
            return;
        };
        for (echo, error) in later {
            let delay = echo.round_trip - first.round_trip;
            let pairs = self
                .taps
                .iter()
                .flat_map(|a| self.taps.iter().map(move |b| (a, b)));
            let explained: f64 = pairs
                .filter(|(a, b)| (a.delay + b.delay - delay).abs() < resolution)
                .map(|(a, b)| a.gain * b.gain)
                .sum();
            let doubt = DETECTION * error + PRODUCT_ERROR * explained.abs();
            if (echo.gain - explained).abs() > doubt
                && self.taps.len() < MOST
                && delay < self.replica.reach()
            {
                self.taps.push(Tap {
                    delay,
                    gain: 0.5 * (echo.gain - explained),
                });
            }
        }
    }
}

#[cfg(test)]
mod tests {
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
        let echoes = terms.map(|(later, gain)| {
            (
                EchoPath {
                    round_trip: 18.0 + later,
                    gain,
                },
                1e-3,
            )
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
