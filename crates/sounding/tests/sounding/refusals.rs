//! What must not lock, and what is said of it.

use std::{f64::consts::TAU, ops::ControlFlow};

use chaoslink_sounding::SoundingError;
use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

use super::*;

#[test]
fn each_hopeless_pair_names_its_cause_and_has_no_lock() {
    let sent = probe(1, 3.0);
    let room = heard(&sent, |_| 0.02);
    let silence = vec![0.0; sent.len()];
    let dither = noisy(silence.clone(), |_| 3e-5);
    let tone = sampled(3.0, RATE, |time| libm::sin(TAU * 440.3 * time));
    let square: Vec<f64> = tone.iter().map(|sample| sample.signum()).collect();
    let clipped: Vec<f64> = room.iter().map(|sample| sample.clamp(-0.2, 0.2)).collect();
    let mut click = silence.clone();
    click[1000] = 1.0;
    for (sent, heard, cause) in [
        (&click, &heard(&click, |_| 0.02), "one short pulse"),
        (&silence, &room, "the sent signal is silent"),
        (&sent, &silence, "the heard signal is silent"),
        (&sent, &dither, "the heard signal is silent"),
        (&tone, &heard(&tone, |_| 0.02), "is a tone"),
        (&square, &heard(&square, |_| 0.02), "is a tone"),
        (&probe(2, 3.0), &room, "unrelated"),
        (&sent, &clipped, "heavily clipped"),
        (&room, &sent, "swapped"),
    ] {
        let found = estimated(sent, heard);
        let summary = &found.summary;
        assert!(
            summary
                .cause
                .as_ref()
                .is_some_and(|said| said.contains(cause)),
            "{cause}: {summary:?}"
        );
        assert_eq!((summary.locked_share, summary.delay_s), (0.0, None));
        assert!(found.rows.is_empty() && found.response.is_none());
        assert!(found.report(None).unwrap().contains(cause));
    }
}

#[test]
fn a_code_of_two_levels_is_not_taken_for_clipping() {
    let code: Vec<f64> = noisy(vec![0.0; 32_000], |_| 1.0)
        .iter()
        .map(|draw| draw.signum())
        .collect();
    let summary = estimated(&code[100..], &code).summary;
    assert!(
        (summary.delay_s.unwrap() - 100.0 / RATE).abs() < 0.1 * MICROSECOND,
        "{summary:?}"
    );
}

#[test]
fn one_loud_click_is_no_clipping_and_silence_around_the_probe_is_no_lost_lock() {
    let sent = [vec![0.0; 16_000], probe(1, 2.0), vec![0.0; 32_000]].concat();
    let mut room = heard(&sent, |_| 0.02);
    room[70_000] = 1000.0;
    let summary = estimated(&sent, &room).summary;
    assert!(
        summary.locked_share >= 0.8 && summary.warnings.is_empty(),
        "{summary:?}"
    );
}

#[test]
fn crosstalk_between_two_channels_gets_a_warning() {
    let sent = probe(1, 2.0);
    let leaking = sampled(2.0, RATE, |time| {
        through(&sent, &[(0.0, 0.3), (0.01, 1.0)], time)
    });
    let settings = Settings {
        have_common_start: true,
        ..Settings::default()
    };
    let summary = estimated_with(&sent, &noisy(leaking, |_| 0.04), &settings).summary;
    assert!(summary.warnings[0].contains("crosstalk"), "{summary:?}");
}

#[test]
fn samples_that_are_no_numbers_count_as_silence_with_a_warning() {
    let sent = probe(1, 2.0);
    let mut room = heard(&sent, |_| 0.02);
    room[500..520].fill(f64::NAN);
    room[9000] = f64::INFINITY;
    let summary = estimated(&sent, &room).summary;
    assert_eq!(summary.locked_share, 1.0);
    assert_eq!(
        summary.warnings,
        ["21 heard samples are no numbers, and count as silence"]
    );
}

#[test]
fn rows_too_short_or_too_long_are_refused_with_the_range_that_works() {
    let sent = signal(&probe(1, 2.0));
    let attempt = |every: f64| {
        let settings = Settings {
            every: Some(every),
            ..Settings::default()
        };
        estimate(&sent, &sent, &settings, Progress::UNWATCHED)
    };
    for every in [-1.0, 0.0, 1e-3, 3.0, f64::NAN] {
        let message = attempt(every).unwrap_err().to_string();
        assert!(
            message.contains("--every must be from 15") && message.contains("to 1.98s"),
            "{message}"
        );
    }
    for every in [0.016, 1.98] {
        assert!(attempt(every).unwrap().summary.locked_share > 0.9);
    }
}

#[test]
fn the_caller_can_stop_the_work() {
    let sent = signal(&probe(1, 1.0));
    let stopped = estimate(
        &sent,
        &sent,
        &Settings::default(),
        Progress(&|_| ControlFlow::Break(())),
    );
    assert!(matches!(stopped, Err(SoundingError::Interrupted)));
}

/// Runs of equal samples, which make clicks, steps, silences and noise.
fn any_samples() -> impl Strategy<Value = Vec<f64>> {
    let value = prop_oneof![8 => -1.0..1.0, 2 => Just(0.0), 1 => Just(f64::NAN)];
    let length = prop_oneof![40 => 1..4_usize, 1 => 1..600_usize];
    (vec((value, length), 1..900), -40.0..40.0).prop_map(|(runs, decades)| {
        let run = |(value, length): (f64, usize)| vec![value * libm::exp10(decades); length];
        runs.into_iter().flat_map(run).collect()
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 120, max_shrink_iters: 0, ..Default::default() })]

    #[test]
    fn any_pair_is_refused_or_has_finite_results(
        sent in any_samples(),
        before in any_samples(),
        is_related: bool,
    ) {
        let heard = if is_related { [&before[..before.len() / 8], &sent].concat() } else { before };
        let Ok(found) = estimate(&signal(&sent), &signal(&heard), &Settings::default(), Progress::UNWATCHED) else {
            return Ok(());
        };
        prop_assert_eq!(found.summary.cause.is_some(), found.summary.locked_share == 0.0);
        let rows = found.rows.iter().flat_map(|row| [row.delay_s, row.standard_error_s, row.gain]);
        prop_assert!(rows.chain([found.summary.delay_s]).flatten().all(f64::is_finite));
        prop_assert!(found.response.iter().flat_map(|response| &response.samples).all(|tap| tap.is_finite()));
        prop_assert!(found.report(Some("folder".as_ref())).is_ok());
    }
}
