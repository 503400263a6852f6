//! What a probe sounds like.

use std::f64::consts::TAU;

use super::*;

const SINE: &str = r#"node.oscillator={kind="equations",equations=["x' = v","v' = -x"]}"#;

fn attempt(
    assignment: &str,
    rate: f64,
    band: Option<Band>,
) -> Result<(Vec<f64>, Option<&'static str>), String> {
    let scenario =
        probe_scenario(None, &[assignment.to_owned()]).map_err(|error| error.to_string())?;
    let probe = Probe::new(&scenario, rate, 1.0, band).map_err(|error| error.to_string())?;
    Ok(probe.samples(Progress::UNWATCHED).unwrap())
}

/// The mean power near a frequency in decibels, for samples at 48 kHz.
fn level(samples: &[f64], hertz: f64) -> f64 {
    const BLOCK: usize = 2400;
    let power = |block: &[f64]| {
        let mut sum = [0.0; 2];
        for (n, sample) in block.iter().enumerate() {
            let weighted = sample * (1.0 - libm::cos(TAU * n as f64 / BLOCK as f64));
            sum[0] += weighted * libm::cos(TAU * hertz * n as f64 / 48_000.0);
            sum[1] += weighted * libm::sin(TAU * hertz * n as f64 / 48_000.0);
        }
        sum[0] * sum[0] + sum[1] * sum[1]
    };
    10.0 * libm::log10(samples.chunks(BLOCK).map(power).sum())
}

#[test]
fn the_default_fills_a_loudspeakers_band_and_nothing_else() {
    let (samples, warning) = attempt("seed=1", 48_000.0, None).unwrap();
    assert_eq!((samples.len(), warning), (48_000, None));
    let middle = level(&samples, 3000.0);
    for hertz in [400.0, 1000.0, 5000.0, 7500.0] {
        assert!((level(&samples, hertz) - middle).abs() < 6.0, "{hertz}");
    }
    for hertz in [40.0, 8500.0, 12_000.0, 23_000.0] {
        assert!(level(&samples, hertz) < middle - 60.0, "{hertz}");
    }
}

#[test]
fn it_fades_in_and_out_and_peaks_below_full_scale() {
    let (samples, _) = attempt("node.oscillator=lorenz", 48_000.0, None).unwrap();
    let peak = |samples: &[f64]| {
        samples
            .iter()
            .map(|sample| sample.abs())
            .fold(0.0, f64::max)
    };
    assert!((peak(&samples) - 0.7).abs() < 1e-12);
    assert!(peak(&samples[..24]) < 2e-3 && peak(&samples[47_976..]) < 2e-3);
}

#[test]
fn a_seed_gives_one_probe_and_another_seed_another() {
    assert_eq!(probe(1, 0.1), probe(1, 0.1));
    assert_ne!(probe(1, 0.1), probe(2, 0.1));
}

#[test]
fn an_oscillator_without_chaos_gets_a_warning_or_an_error() {
    let (_, warning) = attempt(SINE, 48_000.0, None).unwrap();
    assert!(warning.unwrap().contains("cycle"));
    let damped = SINE.replace("-x", "-x - v");
    assert!(
        attempt(&damped, 48_000.0, None)
            .unwrap_err()
            .contains("rest")
    );
}

#[test]
fn a_band_that_the_rate_cannot_carry_is_refused() {
    for (low, high) in [
        (300.0, 30_000.0),
        (8000.0, 300.0),
        (0.0, 100.0),
        (f64::NAN, 100.0),
    ] {
        let refusal = attempt("seed=1", 48_000.0, Some(Band { low, high })).unwrap_err();
        assert!(refusal.contains("--band within 4.8..21600"), "{refusal}");
    }
    assert!(attempt("seed=1", 8000.0, None).is_ok());
}
