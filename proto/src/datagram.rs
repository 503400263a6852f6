//! The one UDP message.

use chaoslink_model::{Slot, Tick};
use serde::{Deserialize, Serialize};

use crate::{
    MAX_LEAD_TICKS,
    codec::{self, DecodeError},
};

/// The most slots in a datagram between hosts. It then has under 1,200 bytes, so it is not
/// fragmented on any common path.
pub(crate) const MAX_REMOTE_SLOTS: usize = 64;

/// The most slots in one that stays on its host, where each datagram costs more than its bytes do.
pub(crate) const MAX_SLOTS: usize = 512;

/// No datagram is longer. macOS allows 9,216 bytes.
pub const MAX_DATAGRAM_BYTES: usize = 8900;

/// The most slots in flight: 35 kB, which a default socket buffer holds.
pub(crate) const WINDOW_SLOTS: u64 = 2048;

/// The most slots that either half of a stream holds. A node waits there, unless its link gives
/// up on late samples.
pub(crate) const MAX_BACKLOG_SLOTS: u64 = 2 * MAX_LEAD_TICKS;

/// Far past the end of any run, and low enough that adding to a tick cannot overflow.
const MAX_TICK: Tick = 1 << 62;

/// The random keys of one link between a node and the channel, as one end sees them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Keys {
    /// Goes into every datagram sent.
    pub send: [u8; 16],
    /// Must be in every datagram received.
    pub expect: [u8; 16],
    /// Whether both ends are known to be on one host.
    pub is_local: bool,
}

impl Keys {
    /// The same keys as the other end sees them.
    pub fn mirrored(self) -> Self {
        Self {
            send: self.expect,
            expect: self.send,
            ..self
        }
    }
}

/// A block of one direction's slots, and an acknowledgement of the other direction's.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Datagram {
    /// The sender's key for this link.
    pub(crate) key: [u8; 16],
    /// The sender needs nothing before this tick.
    pub(crate) ack: Tick,
    /// The sender can repeat nothing before this tick.
    pub(crate) floor: Tick,
    /// Asks for all that is unacknowledged, and for this number back.
    pub(crate) probe: Option<u64>,
    /// The number of the probe that this answers.
    pub(crate) answer: Option<u64>,
    /// The tick of the first slot.
    pub(crate) first: Tick,
    pub(crate) slots: Vec<Slot>,
}

impl Datagram {
    /// Reads a datagram and checks every bound. Its key is for an endpoint to check.
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        if bytes.len() > MAX_DATAGRAM_BYTES {
            return Err(DecodeError::Malformed);
        }
        let datagram: Self = codec::decode(bytes)?;
        let latest_tick = datagram.ack.max(datagram.floor).max(datagram.first);
        let mut samples = datagram.slots.iter().filter_map(|slot| slot.sample());
        let is_valid = datagram.slots.len() <= MAX_SLOTS
            && latest_tick <= MAX_TICK
            && samples.all(|sample| sample.is_finite());
        if is_valid {
            Ok(datagram)
        } else {
            Err(DecodeError::Malformed)
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use chaoslink_model::Sample;

    fn encoded(slots: Vec<Slot>) -> Vec<u8> {
        let probe = Some(u64::MAX);
        let answer = Some(u64::MAX);
        let ack = MAX_TICK;
        let floor = MAX_TICK;
        let first = MAX_TICK;
        let mut bytes = Vec::new();
        let datagram = Datagram {
            key: [255; 16],
            ack,
            floor,
            probe,
            answer,
            first,
            slots,
        };
        codec::encode(&datagram, &mut bytes);
        bytes
    }

    fn heard(signal: f64) -> Slot {
        Slot::Heard(Sample {
            signal,
            second: 0.3,
        })
    }

    #[test]
    fn the_fullest_datagram_fits() {
        let bytes = encoded(vec![heard(1.0); MAX_SLOTS]);
        assert!(bytes.len() <= MAX_DATAGRAM_BYTES);
        assert!(encoded(vec![heard(1.0); MAX_REMOTE_SLOTS]).len() <= 1200);
        assert_eq!(Datagram::decode(&bytes).unwrap().slots.len(), MAX_SLOTS);
    }

    #[test]
    fn each_kind_of_bad_datagram_is_told_apart() {
        let good = encoded(vec![heard(1.0)]);
        let mut newer = good.clone();
        newer[4] = 9;
        assert_eq!(
            Datagram::decode(b"GET / HTTP/1.1"),
            Err(DecodeError::Foreign)
        );
        assert_eq!(Datagram::decode(&newer), Err(DecodeError::Version(9)));
        for bad in [
            good[..good.len() - 1].to_vec(),
            [&good[..], &[0]].concat(),
            encoded(vec![heard(f64::NAN)]),
            encoded(vec![Slot::Erased; MAX_SLOTS + 1]),
        ] {
            assert_eq!(Datagram::decode(&bad), Err(DecodeError::Malformed));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn damage_is_refused_or_leaves_a_valid_datagram(
            damage in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..6),
        ) {
            let mut bytes = encoded(vec![heard(1.0), Slot::Erased, heard(-2.0)]);
            for (place, byte) in damage {
                *place.get_mut(&mut bytes) = byte;
            }
            if let Ok(datagram) = Datagram::decode(&bytes) {
                codec::encode(&datagram, &mut bytes);
                prop_assert_eq!(Datagram::decode(&bytes), Ok(datagram));
            }
        }
    }
}
