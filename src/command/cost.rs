//! Warns of a run that needs much disk or much time, before it begins.

use std::path::Path;

use chaoslink_record::SAMPLE_ROW_BYTES;
use chaoslink_scenario::Scenario;

/// A record of more bytes than this gets a warning.
const WARNING_BYTES: f64 = 1e9;

/// A run of more wall seconds than this gets a warning.
const WARNING_SECONDS: f64 = 600.0;

/// A row of `series.csv` has about this many bytes.
const ROW_BYTES: f64 = 220.0;

/// One core simulates about this many ticks in a second.
const TICKS_PER_SECOND: f64 = 1e6;

/// One core writes about this many rows in a second.
const ROWS_PER_SECOND: f64 = 1e6;

/// The rows that the advice on `record_every` aims at: a record of about 200 MB.
const ADVISED_ROWS: f64 = 1e6;

/// Whether the run keeps to its `speed`, or goes as fast as it can.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pace {
    Paced,
    Unpaced,
}

/// The warning for a run that will be recorded in `folder`, if it needs one.
pub(super) fn warning(scenario: &Scenario, pace: Pace, folder: &Path) -> Option<String> {
    describe(scenario, pace, || fs4::available_space(folder).ok())
}

/// How large `samples.npy` will be, if the scenario keeps it.
pub(super) fn samples(scenario: &Scenario) -> Option<String> {
    if !scenario.nodes[0].record_samples {
        return None;
    }
    let amount = match sample_bytes(scenario) {
        Some(bytes) => format!("take {}", size(bytes)),
        None => {
            let bytes_per_unit = SAMPLE_ROW_BYTES as f64 / scenario.clock.step.0;
            format!("grow by {} a time unit", size(bytes_per_unit))
        }
    };
    Some(format!("Its samples.npy will {amount}."))
}

fn sample_bytes(scenario: &Scenario) -> Option<f64> {
    let ticks = scenario
        .duration
        .filter(|_| scenario.nodes[0].record_samples)?;
    Some((ticks + 1) as f64 * SAMPLE_ROW_BYTES as f64)
}

fn describe(scenario: &Scenario, pace: Pace, free: impl FnOnce() -> Option<u64>) -> Option<String> {
    let Scenario {
        clock,
        record_every,
        speed,
        ..
    } = scenario;
    let ticks = scenario.duration? as f64;
    let rows = (ticks / *record_every as f64).floor() + 1.0;
    let bytes = rows * ROW_BYTES + sample_bytes(scenario).unwrap_or_default();
    let computing = ticks / TICKS_PER_SECOND + rows / ROWS_PER_SECOND;
    let span = ticks * clock.tick_length().0;
    let waiting = if pace == Pace::Paced {
        span / speed.range().high
    } else {
        0.0
    };
    let seconds = computing.max(waiting);
    if bytes <= WARNING_BYTES && seconds <= WARNING_SECONDS {
        return None;
    }

    let disk = match free().map(|free| free as f64) {
        Some(free) if free < bytes => format!("the disk has only {} free", size(free)),
        Some(free) => format!("the disk has room, with {} free", size(free)),
        None => "the disk's free space is not known".to_owned(),
    };
    // A share that takes at most a tenth of either limit.
    let share = (WARNING_BYTES / bytes).min(WARNING_SECONDS / seconds) / 10.0;
    let mut remedies = vec![format!(
        "--set duration={}s runs its beginning",
        round(span * share)
    )];
    if sample_bytes(scenario).is_some() {
        remedies.push("--set record_samples=false leaves out the waveforms".to_owned());
    }
    if rows * ROW_BYTES > WARNING_BYTES {
        let every = round(ticks * clock.step.0 / ADVISED_ROWS);
        remedies.push(format!("--set record_every={every} writes fewer rows"));
    }
    if waiting > computing.max(WARNING_SECONDS) && !scenario.carries_traffic() {
        remedies.push("--set speed=max does not wait for the clock".to_owned());
    }
    Some(format!(
        "this run needs about {} for {rows} rows, and about {}; {disk}. To shorten it: {}",
        size(bytes),
        time(seconds),
        remedies.join(", ")
    ))
}

/// Rounds to two digits, which is all that these estimates have.
fn round(number: f64) -> f64 {
    format!("{number:.1e}").parse().unwrap_or(number)
}

/// Writes `number` in the largest unit that it reaches. `units` are factors and names, ascending.
fn in_largest_unit(number: f64, units: &[(f64, &str)]) -> String {
    let (factor, name) = units
        .iter()
        .rfind(|(factor, _)| number >= *factor)
        .unwrap_or(&units[0]);
    format!("{} {name}", round(number / factor))
}

fn size(bytes: f64) -> String {
    in_largest_unit(
        bytes,
        &[(1e3, "kB"), (1e6, "MB"), (1e9, "GB"), (1e12, "TB")],
    )
}

fn time(seconds: f64) -> String {
    in_largest_unit(
        seconds,
        &[(1.0, "s"), (60.0, "min"), (3600.0, "h"), (86_400.0, "days")],
    )
}

#[cfg(test)]
mod tests {
    use chaoslink_scenario::Draft;

    use super::*;

    fn said(text: &str, pace: Pace, free: u64) -> Option<String> {
        let scenario = Draft::parse(text, "s", Path::new("."))
            .and_then(Draft::resolve)
            .unwrap();
        describe(&scenario, pace, || Some(free))
    }

    #[test]
    fn a_large_record_is_held_against_the_disk() {
        let large = "duration = 1e5\nrecord_every = 0.01";
        let full = said(large, Pace::Unpaced, 5_000_000).unwrap();
        for words in [
            "2.2 GB for 10000001 rows",
            "has only 5 MB free",
            "record_every=0.1 ",
        ] {
            assert!(full.contains(words), "{full}");
        }
        assert!(
            said(large, Pace::Unpaced, 3_000_000_000)
                .unwrap()
                .contains("has room")
        );
    }

    #[test]
    fn waiting_counts_only_in_a_paced_run_that_ends() {
        let slow = "duration = '2h'\nspeed = 1";
        let paced = said(slow, Pace::Paced, 0).unwrap();
        for words in ["about 2 h", "duration=60s", "speed=max"] {
            assert!(paced.contains(words), "{paced}");
        }
        assert_eq!(said(slow, Pace::Unpaced, 0), None);
        assert_eq!(said("duration = 'forever'", Pace::Paced, 0), None);
    }
}
