//! What is written is what is read back.

use std::{fs, sync::LazyLock};

use chaoslink_model::{Lock, TimeUnits};
use chaoslink_record::Recorded;
use proptest::{num::f64::*, prelude::*, test_runner::RngSeed};

use super::*;

static PLAIN: LazyLock<Scenario> = LazyLock::new(|| scenario(""));

fn node_row() -> impl Strategy<Value = NodeRow> {
    let finite = || POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO;
    let lock = prop::sample::select(&Lock::ALL[..]);
    (
        prop::array::uniform5(finite()),
        prop::option::of(finite()),
        lock,
    )
        .prop_map(
            |([delay, amplitude, output, delay_estimate, amplitude_estimate], error, lock)| {
                let reading = Reading {
                    output,
                    delay_estimate: TimeUnits(delay_estimate),
                    amplitude_estimate,
                    delay_standard_error: error.map(TimeUnits),
                    lock,
                    ..Reading::default()
                };
                NodeRow {
                    delay: TimeUnits(delay),
                    amplitude,
                    reading,
                    ..NodeRow::default()
                }
            },
        )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_finite_rows_and_their_summary_read_back_unchanged(
        rows in prop::collection::vec((0.0..1e15, node_row(), node_row()), 0..40),
    ) {
        let rows: Vec<_> =
            rows.into_iter().map(|(time, one, two)| Row { time: TimeUnits(time), nodes: [one, two] }).collect();
        let (folder, summary) = record(&PLAIN, &rows, Ending::Completed);
        let recorded = Recorded::open(folder.path()).unwrap();
        prop_assert_eq!(recorded.rows().unwrap().map(Result::unwrap).collect::<Vec<_>>(), rows);
        prop_assert_eq!(recorded.summary, summary);
    }
}

#[test]
fn the_second_half_is_found_at_any_length() {
    // Around the first checkpoint, and around the length at which checkpoints are first thinned.
    for count in [1, 2, 31, 32, 33, 16_384, 16_385, 40_001] {
        let (_, summary) = record(&PLAIN, &ramp(count), Ending::Completed);
        assert_eq!(
            summary.nodes[0].delay_error,
            ramp_mean(count),
            "{count} rows"
        );
    }
}

#[test]
fn a_run_that_was_stopped_or_whose_client_ended_replays_only_as_far_as_it_got() {
    for status in [Ending::Stopped, Ending::Completed] {
        let (folder, _) = record(&PLAIN, &ramp(8), status);
        assert_eq!(
            Recorded::open(folder.path()).unwrap().scenario.duration,
            Some(700)
        );
    }
}

#[test]
fn a_folder_that_holds_a_run_is_refused_and_left_alone() {
    let (folder, summary) = record(&PLAIN, &ramp(8), Ending::Completed);
    let error = Recorder::create(Some(folder.path()), &PLAIN).unwrap_err();
    assert!(error.to_string().contains("already holds a run"), "{error}");
    assert_eq!(Recorded::open(folder.path()).unwrap().summary, summary);
}

#[test]
fn a_summary_that_cannot_be_written_fails_the_run_and_the_control_address_is_removed() {
    let folder = TempDir::new().unwrap();
    let recorder = Recorder::create(Some(folder.path()), &PLAIN).unwrap();
    recorder.write_control_address("127.0.0.1:1").unwrap();
    fs::create_dir(folder.path().join("summary.json")).unwrap();
    let summary = recorder.finish(|scores| summarize(&PLAIN, Ending::Completed, scores));
    assert_eq!(summary.status, Ending::Failed);
    assert!(summary.cause.unwrap().contains("summary.json"));
    assert!(!folder.path().join("control").exists());
}
