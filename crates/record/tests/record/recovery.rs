//! Opening a run that did not close its record.

use std::fs;

use chaoslink_record::{RecordError, Recorded};

use super::*;

/// Opens a record of ten rows that has no summary, after `damage` to its series.
fn reopen(damage: impl Fn(&str) -> String) -> Result<Summary, RecordError> {
    let (folder, _) = record(&scenario(""), &ramp(10), Ending::Completed);
    let series = folder.path().join("series.csv");
    fs::write(&series, damage(&fs::read_to_string(&series).unwrap())).unwrap();
    fs::remove_file(folder.path().join("summary.json")).unwrap();
    Recorded::open(folder.path()).map(|recorded| recorded.summary)
}

#[test]
fn a_missing_summary_is_worked_out_from_the_rows_and_claims_no_digest() {
    let summary = reopen(str::to_owned).unwrap();
    assert_eq!(
        (summary.simulated_time, summary.nodes[0].delay_error),
        (9.0, ramp_mean(10))
    );
    assert_eq!((summary.status, &*summary.digest), (Ending::Failed, ""));
}

#[test]
fn a_last_row_that_was_cut_off_is_left_out() {
    let summary = reopen(|series| series[..series.len() - 1].to_owned()).unwrap();
    assert_eq!(
        (summary.simulated_time, summary.nodes[0].delay_error),
        (8.0, ramp_mean(9))
    );
}

#[test]
fn damage_is_reported_with_its_line() {
    for (right, wrong, cause) in [
        ("\n3.0,", "\nNaN,", "line 5: the row is damaged"),
        (
            "\n3.0,",
            &format!("\n{},", "3".repeat(5000)),
            "line 5: the line is too long",
        ),
        ("t,", "time,", "line 1: these are not the columns"),
    ] {
        let error = reopen(|series| series.replacen(right, wrong, 1)).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
