//! Rician fading against the closed forms of Clarke's model.

use std::{f64::consts::TAU, sync::Arc};

use chaoslink_channel::Rician;
use chaoslink_model::{Cursor, Envelope, NodeId, Profile, RandomStream, Sinusoid, StreamId};

const DOPPLER: f64 = 0.02;
const CYCLES: u32 = 4000;
const PER_CYCLE: u32 = 100;

fn envelope(rms: f64, k: f64, seed: u64) -> Envelope {
    let mut random = RandomStream::new(seed, StreamId::Fading, NodeId::One);
    Rician {
        rms,
        k,
        doppler: DOPPLER,
    }
    .envelope(&mut random)
}

fn time(sample: u32) -> f64 {
    f64::from(sample) / (f64::from(PER_CYCLE) * DOPPLER)
}

/// The envelope as a channel reads it.
fn levels(envelope: Envelope) -> Vec<f64> {
    let profile = Profile::Envelope(Arc::new(envelope));
    let mut cursor = Cursor::default();
    (0..CYCLES * PER_CYCLE)
        .map(|sample| profile.at(time(sample), &mut cursor))
        .collect()
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len();
    values.sum::<f64>() / count as f64
}

#[test]
fn the_power_has_its_mean_and_the_variance_that_k_gives() {
    for (seed, rms, k) in [(1, 1.0, 0.0), (2, 1.0, 10.0), (3, 0.25, 1.0)] {
        let powers: Vec<_> = levels(envelope(rms, k, seed))
            .iter()
            .map(|level| (level / rms) * (level / rms))
            .collect();
        let power = mean(powers.iter().copied());
        let square = mean(powers.iter().map(|power| power * power));
        assert!((power - 1.0).abs() < 0.02, "k = {k}: a power of {power}");
        let variance = (1.0 + 2.0 * k) / ((1.0 + k) * (1.0 + k));
        assert!(
            ((square - power * power) / variance - 1.0).abs() < 0.1,
            "k = {k}: {square}"
        );
    }
}

#[test]
fn each_component_has_the_autocorrelation_of_a_bessel_function() {
    for waves in envelope(1.0, 0.0, 1).components {
        let at = |time: f64| {
            let wave = |sinusoid: &Sinusoid| {
                sinusoid.amplitude * libm::cos(sinusoid.omega * time + sinusoid.phase)
            };
            waves.iter().map(wave).sum::<f64>()
        };
        let values: Vec<_> = (0..CYCLES * 10)
            .map(|tenth| at(time(tenth * PER_CYCLE / 10)))
            .collect();
        for tenths in [0, 1, 2, 4, 6, 11, 25, 50] {
            let measured = 2.0 * mean(values.iter().zip(&values[tenths..]).map(|(a, b)| a * b));
            let expected = libm::j0(TAU * tenths as f64 / 10.0);
            assert!(
                (measured - expected).abs() < 0.02,
                "{tenths}: {measured} is not {expected}"
            );
        }
    }
}

#[test]
fn rayleigh_fading_crosses_each_level_as_often_as_rice_found() {
    let levels = levels(envelope(1.0, 0.0, 4));
    for level in [0.2, 0.5, 1.0, 1.5] {
        let upward = levels
            .windows(2)
            .filter(|pair| pair[0] < level && pair[1] >= level)
            .count();
        let expected = f64::from(CYCLES) * TAU.sqrt() * level * libm::exp(-level * level);
        assert!(
            (upward as f64 / expected - 1.0).abs() < 0.07,
            "{level}: {upward} is not {expected}"
        );
    }
}
