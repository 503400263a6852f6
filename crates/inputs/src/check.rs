//! The last step for every form: holds the result against the rest of the file, and against sense.

mod labels;
mod motion;

use crate::clock::GuessedUnit;
use crate::error::{Result, ask_for, refuse};
use crate::evidence::{Evidence, settled_by};
use crate::series::{median_step, steps};
use crate::{Measurand, ReadSummary, TableOptions, Trace, TraceOptions, Track};
use crate::{clock, date, rounded, text};

/// A mean year, in seconds.
const YEAR: f64 = 365.25 * date::DAY_SECONDS;

pub(crate) fn trace(
    trace: &mut Trace,
    evidence: Evidence,
    options: &TraceOptions,
    text: &str,
) -> Result<()> {
    let is_filtered = !options.table.filter.is_empty();
    if let Some(labels) = labels::several_series(&evidence, false) {
        let error = labels.several("series", is_filtered);
        if !evidence.may_mix {
            return Err(error);
        }
        let warning = format!(
            "{}, which are played as one link; {}",
            error.cause, error.remedy
        );
        trace.summary.warn(warning);
    }
    if options.quantity == Measurand::Delay {
        refuse_stamps(trace)?;
        let guess = &evidence.guessed_column;
        if let Some(doubt) = counts_upwards(trace, guess.is_some()) {
            trace.summary.warn(doubt);
        } else if let Some(column) = guess {
            let cause = format!("{column} was taken for the delay, though nothing says that it is");
            trace
                .summary
                .warn(settled_by("value", "to confirm it", cause));
        }
    }
    check_any_form(&trace.times, evidence, text, &mut trace.summary)
}

pub(crate) fn track(
    track: &mut Track,
    evidence: Evidence,
    options: &TableOptions,
    text: &str,
) -> Result<()> {
    if let Some(labels) = labels::several_series(&evidence, true) {
        return Err(labels.several("platforms", !options.filter.is_empty()));
    }
    let places = track.in_space(false);
    let doubt = motion::leaps(&places).or_else(|| motion::zigzags(&places));
    track.summary.warnings.extend(doubt);
    let times: Vec<f64> = places.iter().map(|&(time, _)| time).collect();
    check_any_form(&times, evidence, text, &mut track.summary)
}

/// Checks the times.
fn check_any_form(
    times: &[f64],
    evidence: Evidence,
    text: &str,
    summary: &mut ReadSummary,
) -> Result<()> {
    let doubts = &mut summary.warnings;
    if let Some(GuessedUnit { unit, earliest }) = evidence.guessed_unit {
        if let Some(stated) = clock::stated_unit(text::head(text))
            && stated != unit
            && earliest < clock::EARLIEST_UNIX_TIME
        {
            let cause = format!("the times were read in {unit}, but the file speaks of {stated}");
            let how = format!("to \"{stated}\" or \"{unit}\"");
            doubts.push(settled_by("time_format", how, cause));
        } else {
            doubts.extend(unlikely_unit(times, unit.name(), earliest)?);
        }
    }
    doubts.extend(stray_dates(times));
    Ok(())
}

/// Times without a unit are taken for seconds, or by their size for Unix times. A count since
/// start-up then shows by its date or its steps, and a time of day such as 105930 by its jumps.
fn unlikely_unit(times: &[f64], unit: &str, first: f64) -> Result<Option<String>> {
    /// Seconds since 1970 from 1995 to 2100.
    const LIKELY_DATES: std::ops::Range<f64> = 25.0 * YEAR..130.0 * YEAR;
    /// Rows that are this many seconds apart are mostly whole minutes apart.
    const SPARSE_STEP: f64 = 1000.0;
    const HOW: &str =
        "to their unit, such as \"s\", \"ms\", \"us\" or \"100ns\", or to their pattern";
    let step = median_step(times);
    let is_sparse = step >= SPARSE_STEP && (step / 60.0 - (step / 60.0).round()).abs() > 0.1;
    let apart = format!("the rows {} s apart", rounded(step));
    if first >= clock::EARLIEST_UNIX_TIME && !LIKELY_DATES.contains(&first) {
        let date = date::display(first);
        let cause = format!("as Unix {unit}, the times begin at {date} and put {apart}");
        if is_sparse {
            return ask_for("time_format", HOW, cause);
        }
        return Ok(Some(settled_by("time_format", HOW, cause)));
    }
    if is_sparse {
        let cause = format!("the times were taken to be in {unit}, which puts {apart}");
        return Ok(Some(settled_by("time_format", HOW, cause)));
    }
    let written = || times.iter().map(|time| first + time - times[0]);
    let fits_hhmmss = written().all(|time| time < 24e4 && time % 100.0 < 60.0 && time % 1e4 < 6e3);
    // Such a number gains 40 with each new minute, and 4000 more with each new hour.
    let skips_at_minute = |(from, to): (f64, f64)| {
        to % 100.0 < from % 100.0 && ((to - from) % 4000.0 - 40.0 - step).abs() < step
    };
    let is_clock =
        fits_hhmmss && step < 20.0 && written().zip(written().skip(1)).any(skips_at_minute);
    Ok(is_clock.then(|| {
        let cause = "the times skip from 59 to 100, as hours, minutes and seconds do";
        let how = "to \"%H%M%S\" if they are, or else to \"s\"";
        settled_by("time_format", how, cause)
    }))
}

/// A clock that was not yet set puts some rows years from the rest.
fn stray_dates(times: &[f64]) -> Option<String> {
    /// The gap is at least this many times all the rest.
    const MIN_GAP_RATIO: f64 = 100.0;
    let gap = steps(times).fold(0.0, f64::max);
    let rest = times.last()? - times[0] - gap;
    (rest > 0.0 && gap > YEAR / 2.0 && gap > MIN_GAP_RATIO * rest).then(|| {
        let years = gap / YEAR;
        format!("some rows lie {years:.1} years from the others; remove the wrong ones")
    })
}

/// Fails if the delays are Unix times that keep pace with the rows, such as those of the replies.
fn refuse_stamps(Trace { times, values, .. }: &Trace) -> Result<()> {
    let (Some(span), [first, .., last]) = (times.last(), &values[..]) else {
        return Ok(());
    };
    if *first >= clock::EARLIEST_UNIX_TIME
        && (0.5..2.0).contains(&((last - first) / span))
        && values.is_sorted()
    {
        let cause = "the delays are years long and count upwards, as the times of a clock do";
        return refuse(cause, "export the difference between the two times");
    }
    Ok(())
}

/// Doubts a delay that is a counter or a clock. A ramp that was made on purpose is named as a
/// delay, and grows more slowly than time itself.
fn counts_upwards(Trace { times, values, .. }: &Trace, is_guess: bool) -> Option<String> {
    /// Fewer values may be in order by chance.
    const MIN_VALUES: usize = 8;
    let rise = (values.last()? - values[0]) / times.last()?;
    let counts = values.len() >= MIN_VALUES && values.is_sorted_by(|a, b| a < b);
    (counts && (is_guess || rise >= 0.5)).then(|| {
        let cause = "the delay only counts upwards, as a clock or a counter does";
        format!("{cause}; see whether `value` and `unit` are the right ones")
    })
}
