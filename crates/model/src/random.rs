//! Seeded randomness that is the same on every host and in every release.

use rand::{Rng, SeedableRng, rngs::ChaCha8Rng};
use serde::{Deserialize, Serialize};

use crate::NodeId;

/// What a stream of draws is for. Each has its own, so adding one impairment changes no other.
///
/// The numbers are part of the record format.
#[derive(Clone, Copy, Debug)]
pub enum StreamId {
    /// A node's starting point.
    Attractor = 0,
    /// Additive noise.
    Noise = 1,
    /// Erasures.
    Loss = 2,
    /// Delay jitter.
    Jitter = 3,
    /// What happens to each datagram of real traffic.
    Traffic = 4,
    /// The starting points of another pair.
    Interference = 16,
    /// The phases of a fading profile.
    Fading = 17,
    /// The frequency noise of a node's clock.
    ClockNoise = 18,
    /// The key that two nodes share for time transfer.
    SharedKey = 19,
}

/// One independent stream of draws.
#[derive(Debug, Serialize, Deserialize)]
#[serde(from = "StreamPosition", into = "StreamPosition")]
pub struct RandomStream(ChaCha8Rng);

/// All that is needed to go on with a stream elsewhere.
#[derive(Serialize, Deserialize)]
struct StreamPosition {
    seed: [u8; 32],
    stream: u64,
    word: u128,
}

impl StreamPosition {
    fn of(RandomStream(rng): &RandomStream) -> Self {
        Self {
            seed: rng.get_seed(),
            stream: rng.get_stream(),
            word: rng.get_word_pos(),
        }
    }
}

impl From<RandomStream> for StreamPosition {
    fn from(stream: RandomStream) -> Self {
        Self::of(&stream)
    }
}

impl From<StreamPosition> for RandomStream {
    fn from(position: StreamPosition) -> Self {
        let mut rng = ChaCha8Rng::from_seed(position.seed);
        rng.set_stream(position.stream);
        rng.set_word_pos(position.word);
        Self(rng)
    }
}

/// The copy makes the same draws from here on.
impl Clone for RandomStream {
    fn clone(&self) -> Self {
        StreamPosition::of(self).into()
    }
}

impl RandomStream {
    /// The stream of `seed` with this `id` at one node, or in the direction towards it.
    pub fn new(seed: u64, id: StreamId, node: NodeId) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(2 * id as u64 + node.index() as u64);
        Self(rng)
    }

    /// A draw of 64 bits.
    pub fn word(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A uniform draw from [0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Two independent standard normal draws, by Marsaglia's polar method.
    ///
    /// `rand_distr` would call the platform's `exp` and `ln`.
    pub fn normal_pair(&mut self) -> [f64; 2] {
        loop {
            let u = 2.0 * self.uniform() - 1.0;
            let v = 2.0 * self.uniform() - 1.0;
            let square = u * u + v * v;
            if square > 0.0 && square < 1.0 {
                let scale = (-2.0 * libm::log(square) / square).sqrt();
                return [u * scale, v * scale];
            }
        }
    }
}
