//! Scores against closed forms.

use chaoslink_model::{Lock, TimeUnits};
use chaoslink_record::Scorer;

use super::*;

/// Sound in water between fixed points, so that errors are also given in metres.
const RANGING: &str = "duration = 10
    [channel.delay]
    kind = 'tracks'
    wave_speed = 1500
    node1 = { x = 0, y = 0 }
    node2 = { x = 450, y = 0 }";

fn score(text: &str, rows: &[Row]) -> Summary {
    let scenario = scenario(text);
    let (first, second) = rows.split_at(rows.len() / 2);
    let mut scorer = Scorer::new(scenario.tolerance);
    first.iter().for_each(|row| scorer.add(row));
    let halfway = scorer;
    second.iter().for_each(|row| scorer.add(row));
    summarize(&scenario, Ending::Completed, scorer.since(&halfway))
}

fn with_errors(errors: &[f64]) -> Vec<Row> {
    (0..)
        .zip(errors)
        .map(|(index, &error)| row(index, error))
        .collect()
}

#[test]
fn each_error_is_the_mean_of_its_size_over_the_second_half() {
    let mut rows = ramp(8);
    for Row {
        time,
        nodes: [one, two],
    } in &mut rows
    {
        one.reading.output = -time.0;
        two.reading.output = time.0;
        two.delay = TimeUnits(1.0);
        two.reading.amplitude_estimate = -3.0 * time.0;
        two.reading.lock = if *time == TimeUnits(7.0) {
            Lock::Locked
        } else {
            Lock::Holding
        };
    }
    let Summary {
        sync_error,
        nodes: [one, two],
        ..
    } = score("channel.to_node1.delay = 0.2", &rows);
    assert_eq!(
        (one.delay_error, two.amplitude_error, sync_error),
        (5.5, 16.5, 11.0)
    );
    assert_eq!(
        (one.mean_delay_error, two.mean_delay_error),
        (Some(5.0), Some(0.5))
    );
    assert_eq!((one.locked_share, two.locked_share), (0.0, 0.25));
    assert_eq!(
        score(RANGING, &rows).nodes[0].range_error_m,
        Some(5.5 * 1500.0)
    );
}

#[test]
fn a_node_settles_when_its_error_last_comes_within_the_tolerance() {
    let settle_time = |errors| score("tolerance = 0.5", &with_errors(errors)).nodes[0].settle_time;
    assert_eq!(settle_time(&[1.0, 0.0, 1.0, 0.5, 0.0]), Some(3.0));
    assert_eq!(settle_time(&[0.0, 0.0, 1.0]), None);
}

#[test]
fn no_error_in_the_first_half_blurs_the_second() {
    for early in [1e15, 1e300, f64::INFINITY, f64::NAN] {
        let summary = score("", &with_errors(&[early, early, 0.125, 0.375]));
        assert_eq!(summary.nodes[0].delay_error, 0.25, "{early}");
    }
}

#[test]
fn an_error_that_is_not_finite_scores_worst_and_the_summary_still_reads_back() {
    for bad in [f64::NAN, f64::INFINITY, 1e300] {
        let summary = score(RANGING, &with_errors(&[bad, 0.0, 0.0, bad]));
        let [one, two] = summary.nodes;
        assert_eq!(
            (one.delay_error, one.range_error_m),
            (f64::MAX, Some(f64::MAX)),
            "{bad}"
        );
        assert_eq!((one.settle_time, two.delay_error), (None, 0.0));
        assert_eq!(
            serde_json::from_str::<Summary>(&summary.to_json()).unwrap(),
            summary
        );
    }
}

#[test]
fn an_estimate_that_merely_ends_near_the_truth_has_settled_only_with_lock() {
    let mut rows = with_errors(&[[1.0; 99].as_slice(), &[0.0]].concat());
    for (lock, settled) in [(Lock::Lost, None), (Lock::Locked, Some(99.0))] {
        rows[99].nodes[0].reading.lock = lock;
        assert_eq!(score("", &rows).nodes[0].settle_time, settled);
    }
}

#[test]
fn a_node_that_times_its_echo_stays_settled_through_a_lapse_of_under_a_twentieth() {
    let settle_time = |lapse: std::ops::Range<usize>| {
        let mut rows = with_errors(&[9.0; 300]);
        for (index, row) in rows.iter_mut().enumerate() {
            let error = if index < 10 || lapse.contains(&index) {
                1.0
            } else {
                0.015
            };
            row.nodes[0].round_trip = Some(TimeUnits(1.0));
            row.nodes[0].reading.round_trip_estimate = Some(TimeUnits(1.0 + error));
        }
        score("", &rows).nodes[0].settle_time
    };
    assert_eq!(
        [200..210, 200..211, 280..300].map(settle_time),
        [Some(10.0), Some(211.0), None]
    );
}
