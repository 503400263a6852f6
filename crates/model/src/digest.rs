//! A fingerprint of everything that a node sent.

use serde::{Deserialize, Serialize};

use crate::Sample;

/// A running hash of samples. It detects accidents, not forgery.
///
/// Its whole state is one word, so that a restarted node can carry on its predecessor's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest(u64);

impl Digest {
    /// Adds a sample.
    #[inline]
    pub fn absorb(&mut self, sample: Sample) {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        // Each round is a bijection of the state, so a single changed word always shows.
        for word in [sample.signal.to_bits(), sample.second.to_bits()] {
            let mixed = (self.0 ^ word).wrapping_add(ODD).wrapping_mul(ODD);
            self.0 = mixed ^ (mixed >> 32);
        }
    }

    /// The digest of a run: 32 hexadecimal digits, node 1's half first.
    pub fn of_run([one, two]: [Self; 2]) -> String {
        format!("{:016x}{:016x}", one.0, two.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn digest(signals: &[f64]) -> Digest {
        let mut digest = Digest::default();
        for &signal in signals {
            digest.absorb(Sample {
                signal,
                second: 0.0,
            });
        }
        digest
    }

    #[test]
    fn order_length_and_the_last_bit_all_matter() {
        assert_ne!(digest(&[1.0, 2.0]), digest(&[2.0, 1.0]));
        assert_ne!(digest(&[0.0]), digest(&[0.0, 0.0]));
        assert_ne!(digest(&[1.0, 5.0]), digest(&[1.0_f64.next_up(), 5.0]));
    }
}
