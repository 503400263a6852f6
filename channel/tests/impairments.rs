//! Each impairment, measured at the receiver against its setting.

use chaoslink_channel::{
    Impairment::{self, *},
    Medium, Path, PathSettings,
};
use chaoslink_model::{NodeId, Parameters, Profile, Sample, Slot};
use proptest::{prelude::*, test_runner::RngSeed};

const STEP: f64 = 0.01;
const TICKS: usize = 200_000;

fn settings(to: NodeId, given: &[(Impairment, f64)]) -> PathSettings {
    let defaults = [(Delay, 0.3), (Amplitude, 1.0), (LossInBurst, 1.0)];
    let value =
        |parameter| given.iter().chain(&defaults).find(|(it, _)| *it == parameter).map(|it| it.1);
    let impairments =
        Parameters::new(STEP, |parameter| Profile::Constant(value(parameter).unwrap_or(0.0)));
    PathSettings { to, seed: 7, max_delay_steps: 1000, impairments }
}

/// What is heard at ticks 1 to `ticks`, when the sender runs `batch` ticks at a time.
fn hear(settings: &PathSettings, sent: fn(f64) -> f64, ticks: usize, batch: usize) -> Vec<Slot> {
    let mut medium = Medium::new(settings);
    let mut samples = (0..).map(|tick| sent(f64::from(tick) * STEP));
    let mut heard = Vec::new();
    while heard.len() < ticks {
        for signal in samples.by_ref().take(batch) {
            medium.send(Sample { signal, second: signal });
        }
        heard.extend(std::iter::from_fn(|| medium.hear()).take(ticks - heard.len()));
    }
    heard
}

fn received(to: NodeId, given: &[(Impairment, f64)], sent: fn(f64) -> f64) -> Vec<Slot> {
    hear(&settings(to, given), sent, TICKS, 1)
}

fn part(slots: &[Slot], of: fn(Sample) -> f64) -> Vec<f64> {
    slots.iter().filter_map(|slot| slot.sample()).map(of).collect()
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
    assert!((measured - expected).abs() < within, "{measured} is not {expected} ± {within}");
}

#[test]
fn a_delay_between_ticks_an_amplitude_and_an_echo_are_exact_for_a_cubic() {
    let given = [(Delay, 0.3137), (Amplitude, 0.5), (EchoDelay, 0.1234), (EchoGain, 0.25)];
    let cubic = |t: f64| t * t * t;
    let heard = part(&hear(&settings(NodeId::One, &given), cubic, 300, 1), |s| s.signal);
    assert_eq!(heard[10], 0.0, "the waveform is constant before it starts");
    assert_near(heard[199], 0.5 * (cubic(2.0 - 0.3137) + 0.25 * cubic(2.0 - 0.4371)), 1e-12);
}

#[test]
fn noise_is_gaussian_white_and_independent_between_signals_and_directions() {
    let [one, two] = NodeId::BOTH.map(|to| received(to, &[(Noise, 2.0)], |_| 0.0));
    let noise = part(&one, |s| s.signal / 2.0);
    let error = 4.0 / (TICKS as f64).sqrt();
    assert_near(mean(noise.iter().copied()), 0.0, error);
    assert_near(moment(&noise, &noise), 1.0, error * 2.0_f64.sqrt());
    assert_near(mean(noise.iter().map(|n| n * n * n * n)), 3.0, error * 96.0_f64.sqrt());
    for lag in 1..20 {
        assert_near(moment(&noise, &noise[lag..]), 0.0, error);
    }
    assert_near(moment(&noise, &part(&one, |s| s.second / 2.0)), 0.0, error);
    assert_near(moment(&noise, &part(&two, |s| s.signal / 2.0)), 0.0, error);
}

/// The share of ticks erased, and the mean length of a run of them in time units.
fn loss(given: &[(Impairment, f64)]) -> (f64, f64) {
    let heard = received(NodeId::One, given, |_| 0.0);
    let bursts: Vec<_> = heard.split(|slot| *slot != Slot::Erased).map(<[_]>::len).collect();
    let erased = bursts.iter().sum::<usize>() as f64;
    (erased / TICKS as f64, STEP * erased / bursts.iter().filter(|&&n| n > 0).count() as f64)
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
    let partial = [(LossRate, 0.2), (BurstLength, 0.1), (LossInBurst, 0.5), (LossBetween, 0.1)];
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
    let jitter: Vec<_> = (100..TICKS).map(|tick| (delay(tick) - 0.3) / 0.02).collect();
    assert_near(mean(jitter.iter().copied()), 0.0, 0.04);
    assert_near(moment(&jitter, &jitter), 1.0, 0.04);
    assert_near(moment(&jitter, &jitter[10..]), libm::exp(-1.0), 0.04);

    let mut truth = Path::new(&settings(NodeId::One, &given));
    truth.advance(5000);
    assert_near(truth.delay(), delay(5000), 1e-9);
}

#[test]
fn quantization_rounds_to_the_nearest_level() {
    let heard = received(NodeId::One, &[(Quantization, 0.25)], |_| 1.13);
    assert_eq!(heard[500], Slot::Heard(Sample { signal: 1.25, second: 1.25 }));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn batching_changes_nothing(batch in 2..500_usize, delay in 0.03..2.0, rate in 0.0..0.9) {
        let given = [
            (Delay, delay), (Noise, 0.1), (LossRate, rate), (BurstLength, 0.05),
            (JitterDeviation, 0.05), (JitterTime, 0.2), (EchoDelay, 0.1), (EchoGain, 0.3),
        ];
        let settings = settings(NodeId::Two, &given);
        prop_assert_eq!(hear(&settings, libm::sin, 2000, batch), hear(&settings, libm::sin, 2000, 1));
    }
}
