//! Probes and estimates, on recordings that are made up here without the crate's own filters.
#![allow(clippy::unwrap_used)]

mod accuracy;
mod probes;
mod refusals;

use std::f64::consts::PI;

use chaoslink_inputs::Signal;
use chaoslink_model::{NodeId, RandomStream, StreamId};
use chaoslink_sounding::{Band, Estimate, Probe, Progress, Settings, estimate, probe_scenario};

const RATE: f64 = 16_000.0;
const MICROSECOND: f64 = 1e-6;

/// A path's lag in seconds, and its gain.
type Path = (f64, f64);

/// A loudspeaker that inverts and rings, and then three reflections.
const ROOM: [Path; 6] = [
    (0.0, -1.0),
    (3.1e-4, 0.5),
    (6.2e-4, -0.2),
    (4.3e-3, 0.5),
    (9.1e-3, -0.4),
    (21.7e-3, 0.3),
];

fn probe(seed: u64, seconds: f64) -> Vec<f64> {
    let scenario = probe_scenario(None, &[format!("seed={seed}")]).unwrap();
    let band = Band {
        low: 200.0,
        high: 4000.0,
    };
    let probe = Probe::new(&scenario, RATE, seconds, Some(band)).unwrap();
    probe.samples(Progress::UNWATCHED).unwrap().0
}

/// So many `seconds` of a function of time.
fn sampled(seconds: f64, rate: f64, value: impl FnMut(f64) -> f64) -> Vec<f64> {
    let times = (0..(seconds * rate) as usize).map(|n| n as f64 / rate);
    times.map(value).collect()
}

/// `samples` at any `time`, by Lanczos interpolation.
fn at(samples: &[f64], time: f64) -> f64 {
    const REACH: i64 = 6;
    let sinc = |x: f64| {
        if x == 0.0 {
            1.0
        } else {
            libm::sin(PI * x) / (PI * x)
        }
    };
    let place = time * RATE;
    let near = place as i64 - REACH + 1..=place as i64 + REACH;
    let term = |n: i64| {
        let sample = samples.get(usize::try_from(n).ok()?)?;
        Some(sample * sinc(place - n as f64) * sinc((place - n as f64) / REACH as f64))
    };
    near.filter_map(term).sum()
}

/// What is heard of `sent` at a `time`, through `paths`.
fn through(sent: &[f64], paths: &[Path], time: f64) -> f64 {
    paths
        .iter()
        .map(|(lag, gain)| gain * at(sent, time - lag))
        .sum()
}

/// `sent` through the room and a `delay`, with noise about 20 dB below it.
fn heard(sent: &[f64], delay: impl Fn(f64) -> f64) -> Vec<f64> {
    let seconds = sent.len() as f64 / RATE;
    noisy(
        sampled(seconds, RATE, |time| {
            through(sent, &ROOM, time - delay(time))
        }),
        |_| 0.04,
    )
}

/// `samples` with white noise, whose standard deviation is a function of time. Their number seeds it.
fn noisy(mut samples: Vec<f64>, deviation: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut random = RandomStream::new(samples.len() as u64, StreamId::Noise, NodeId::One);
    for (n, sample) in samples.iter_mut().enumerate() {
        *sample += deviation(n as f64 / RATE) * random.normal_pair()[0];
    }
    samples
}

fn signal(samples: &[f64]) -> Signal {
    Signal::from_samples(samples, RATE).unwrap()
}

fn estimated_with(sent: &[f64], heard: &[f64], settings: &Settings) -> Estimate {
    estimate(&signal(sent), &signal(heard), settings, Progress::UNWATCHED).unwrap()
}

fn estimated(sent: &[f64], heard: &[f64]) -> Estimate {
    estimated_with(sent, heard, &Settings::default())
}
