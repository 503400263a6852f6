//! Each impairment, measured at the receiver against its setting.

use std::sync::Arc;

use chaoslink_channel::{
    DelayProfile, Direction, DirectionSettings,
    Impairment::{self, *},
    Medium, MultipathChange, MultipathKey, Reflection,
};
use chaoslink_model::{Change, NodeId, Parameters, Profile, Sample, Slot, TimeUnits};
use chaoslink_node::OscillatorSettings;
use proptest::{prelude::*, test_runner::RngSeed};

const STEP: f64 = 0.01;
const TICKS: usize = 200_000;

fn settings(to: NodeId, given: &[(Impairment, f64)]) -> DirectionSettings {
    let defaults = [(Delay, 0.3), (Amplitude, 1.0), (LossInBurst, 1.0)];
    let value = |parameter| {
        given
            .iter()
            .chain(&defaults)
            .find(|(key, _)| *key == parameter)
            .map(|&(_, value)| value)
    };
    let impairments = Parameters::new(TimeUnits(STEP), |parameter| {
        Profile::Constant(value(parameter).unwrap_or(0.0))
    });
    let sender = OscillatorSettings {
        kind: "rossler".into(),
        ..Default::default()
    };
    DirectionSettings {
        to,
        seed: 7,
        max_delay_steps: 1000,
        impairments,
        multipath: Vec::new(),
        sender,
    }
}

/// What is heard at ticks 1 to `ticks`, when the sender runs `batch` ticks at a time.
fn hear(
    settings: &DirectionSettings,
    sent: fn(f64) -> f64,
    ticks: usize,
    batch: usize,
) -> Vec<Slot> {
    let mut medium = Medium::new(settings);
    let mut samples = (0..).map(|tick| sent(f64::from(tick) * STEP));
    let mut heard = Vec::new();
    while heard.len() < ticks {
        for signal in samples.by_ref().take(batch) {
            medium.send(Sample {
                signal,
                second: signal,
            });
        }
        heard.extend(std::iter::from_fn(|| medium.hear()).take(ticks - heard.len()));
    }
    heard
}

fn received(to: NodeId, given: &[(Impairment, f64)], sent: fn(f64) -> f64) -> Vec<Slot> {
    hear(&settings(to, given), sent, TICKS, 1)
}

fn part(slots: &[Slot], of: fn(Sample) -> f64) -> Vec<f64> {
    slots
        .iter()
        .filter_map(|slot| slot.sample())
        .map(of)
        .collect()
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len();
    values.sum::<f64>() / count as f64
}

fn moment(a: &[f64], b: &[f64]) -> f64 {
    mean(a.iter().zip(b).map(|(a, b)| a * b))
}

#[track_caller]
fn assert_near(measured: f64, expected: f64, within: f64) {
    assert!(
        (measured - expected).abs() < within,
        "{measured} is not {expected} ± {within}"
    );
}

#[test]
fn a_delay_between_ticks_an_amplitude_and_an_echo_are_exact_for_a_cubic() {
    let given = [
        (Delay, 0.3137),
        (Amplitude, 0.5),
        (EchoDelay, 0.1234),
        (EchoGain, 0.25),
    ];
    let cubic = |t: f64| t * t * t;
    let heard = part(&hear(&settings(NodeId::One, &given), cubic, 300, 1), |s| {
        s.signal
    });
    assert_eq!(heard[10], 0.0, "the waveform is constant before it starts");
    assert_near(
        heard[199],
        0.5 * (cubic(2.0 - 0.3137) + 0.25 * cubic(2.0 - 0.4371)),
        1e-12,
    );
}

/// Reflections from pairs of delay and gain, which arrive from `start` over a `ramp`.
fn reflections(paths: &[[f64; 2]], start: u64, ramp: u64, end: Option<u64>) -> MultipathChange {
    let direction = |pair: &[f64; 2]| {
        let [delay, gain] = pair.map(Profile::Constant);
        Reflection { delay, gain }
    };
    let profile = Arc::new(DelayProfile::Discrete(
        paths.iter().map(direction).collect(),
    ));
    (
        MultipathKey::Reflections,
        Change {
            profile,
            start,
            ramp,
            end,
        },
    )
}

#[test]
fn reflections_add_to_the_echo_and_a_change_fades_from_one_list_to_the_next_and_back() {
    let given = [(Amplitude, 0.5), (EchoDelay, 0.1), (EchoGain, 0.25)];
    let multipath = vec![
        reflections(&[[0.217, -1.5], [0.5, 0.1]], 0, 0, None),
        reflections(&[[0.333, 2.0]], 300, 100, Some(600)),
    ];
    let settings = DirectionSettings {
        multipath,
        ..settings(NodeId::One, &given)
    };
    let heard = part(&hear(&settings, |t| t * t * t, 900, 1), |s| s.second);
    for (tick, share) in [(200, 0.0), (350, 0.5), (500, 1.0), (800, 0.0)] {
        let direction = |later: f64| libm::pow(tick as f64 * STEP - 0.3 - later, 3.0);
        let old = -1.5 * direction(0.217) + 0.1 * direction(0.5);
        let new = 2.0 * direction(0.333);
        let expected = 0.5 * (direction(0.0) + 0.25 * direction(0.1) + old + share * (new - old));
        assert_near(heard[tick - 1], expected, 1e-9);
    }
}

#[test]
fn interference_has_its_level_and_an_orbit_for_each_signal_and_direction() {
    let given = [(Interference, 0.1), (Amplitude, 0.0)];
    let [one, two] = NodeId::BOTH.map(|to| received(to, &given, |_| 0.0));
    let orbits = [
        part(&one, |s| s.signal),
        part(&one, |s| s.second),
        part(&two, |s| s.signal),
    ];
    for (index, orbit) in orbits.iter().enumerate() {
        // The Rössler system's output has a root mean square of 5.5.
        assert_near(moment(orbit, orbit).sqrt(), 0.55, 0.02);
        let apart = mean(
            orbit
                .iter()
                .zip(&orbits[(index + 1) % 3])
                .map(|(a, b)| (a - b).abs()),
        );
        assert!(apart > 0.05, "{apart}");
    }
}

#[test]
fn noise_is_gaussian_white_and_independent_between_signals_and_directions() {
    let [one, two] = NodeId::BOTH.map(|to| received(to, &[(Noise, 2.0)], |_| 0.0));
    let noise = part(&one, |s| s.signal / 2.0);
    let error = 4.0 / (TICKS as f64).sqrt();
    assert_near(mean(noise.iter().copied()), 0.0, error);
    assert_near(moment(&noise, &noise), 1.0, error * 2.0_f64.sqrt());
    assert_near(
        mean(noise.iter().map(|n| n * n * n * n)),
        3.0,
        error * 96.0_f64.sqrt(),
    );
    for lag in 1..20 {
        assert_near(moment(&noise, &noise[lag..]), 0.0, error);
    }
    assert_near(moment(&noise, &part(&one, |s| s.second / 2.0)), 0.0, error);
    assert_near(moment(&noise, &part(&two, |s| s.signal / 2.0)), 0.0, error);
}

/// The share of ticks erased, and the mean length of a run of them in time units.
fn loss(given: &[(Impairment, f64)]) -> (f64, f64) {
    let heard = received(NodeId::One, given, |_| 0.0);
    let bursts: Vec<_> = heard
        .split(|slot| *slot != Slot::Erased)
        .map(<[_]>::len)
        .collect();
    let erased = bursts.iter().sum::<usize>() as f64;
    (
        erased / TICKS as f64,
        STEP * erased / bursts.iter().filter(|&&n| n > 0).count() as f64,
    )
}

#[test]
fn independent_loss_has_its_rate() {
    let (rate, length) = loss(&[(LossRate, 0.2)]);
    assert_near(rate, 0.2, 0.004);
    assert_near(length, STEP / 0.8, 0.0002);
}

#[test]
fn bursts_have_their_rate_and_length() {
    let (rate, length) = loss(&[(LossRate, 0.2), (BurstLength, 0.1)]);
    assert_near(rate, 0.2, 0.012);
    assert_near(length, 0.1, 0.006);
    let partial = [
        (LossRate, 0.2),
        (BurstLength, 0.1),
        (LossInBurst, 0.5),
        (LossBetween, 0.1),
    ];
    assert_near(loss(&partial).0, 0.2 * 0.5 + 0.8 * 0.1, 0.008);
}

#[test]
fn an_outage_erases_everything() {
    assert_eq!(loss(&[(Outage, 1.0)]).0, 1.0);
}

#[test]
fn jitter_has_its_deviation_and_correlation_time_and_is_in_the_truth() {
    let given = [(JitterDeviation, 0.02), (JitterTime, 0.1)];
    // The sender sends its clock, so the receiver reads off the delay.
    let heard = part(&received(NodeId::One, &given, |t| t), |s| s.signal);
    let delay = |tick: usize| tick as f64 * STEP - heard[tick - 1];
    let jitter: Vec<_> = (100..TICKS)
        .map(|tick| (delay(tick) - 0.3) / 0.02)
        .collect();
    assert_near(mean(jitter.iter().copied()), 0.0, 0.04);
    assert_near(moment(&jitter, &jitter), 1.0, 0.04);
    assert_near(moment(&jitter, &jitter[10..]), libm::exp(-1.0), 0.04);

    let mut truth = Direction::new(&settings(NodeId::One, &given));
    truth.advance(5000);
    assert_near(truth.delay().0, delay(5000), 1e-9);
}

#[test]
fn quantization_rounds_to_the_nearest_level() {
    let heard = received(NodeId::One, &[(Quantization, 0.25)], |_| 1.13);
    assert_eq!(
        heard[500],
        Slot::Heard(Sample {
            signal: 1.25,
            second: 1.25
        })
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn batching_changes_nothing(batch in 2..500_usize, delay in 0.03..2.0, rate in 0.0..0.9) {
        let given = [
            (Delay, delay), (Noise, 0.1), (LossRate, rate), (BurstLength, 0.05),
            (JitterDeviation, 0.05), (JitterTime, 0.2), (EchoDelay, 0.1), (EchoGain, 0.3),
            (Interference, 0.2),
        ];
        let multipath = vec![reflections(&[[0.0, 0.2], [0.7, -0.5]], 500, 300, None)];
        let settings = DirectionSettings { multipath, ..settings(NodeId::Two, &given) };
        prop_assert_eq!(hear(&settings, libm::sin, 2000, batch), hear(&settings, libm::sin, 2000, 1));
    }
}
