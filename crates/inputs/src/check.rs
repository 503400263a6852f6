//! The last step for every form: holds the result against the rest of the file, and against sense.

mod labels;

use crate::evidence::{Claim, Doubt, Evidence};
use crate::series::median;
use crate::track::geodesy::distance;
use crate::{InputError, Quantity, ReadSummary, TableOptions, Trace, TraceOptions, Track};
use crate::{clock, date, rounded, text};

const YEAR: f64 = 365.25 * date::DAY_SECONDS;

pub(crate) fn trace(
    trace: &mut Trace,
    mut evidence: Evidence,
    options: &TraceOptions,
    text: &str,
) -> Result<(), InputError> {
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
        trace.summary.warnings.push(warning);
    }
    if options.quantity == Quantity::Delay {
        refuse_stamps(trace)?;
        let guess = evidence.guessed_column.take();
        let upwards = counts_upwards(trace, guess.is_some());
        evidence.doubts.extend(upwards.or(guess.map(|column| {
            let cause = format!("{column} was taken for the delay, though nothing says that it is");
            Doubt::settled_by("value", "to confirm it", cause)
        })));
    }
    common(
        &trace.times,
        evidence,
        &options.table,
        text,
        &mut trace.summary,
    )
}

pub(crate) fn track(
    track: &mut Track,
    mut evidence: Evidence,
    options: &TableOptions,
    text: &str,
) -> Result<(), InputError> {
    if let Some(labels) = labels::several_series(&evidence, true) {
        return Err(labels.several("platforms", !options.filter.is_empty()));
    }
    let places = track.in_space(false);
    evidence
        .doubts
        .extend(leaps(&places).or_else(|| zigzags(&places)));
    let times: Vec<f64> = places.iter().map(|fix| fix.0).collect();
    common(&times, evidence, options, text, &mut track.summary)
}

fn common(
    times: &[f64],
    Evidence {
        claims,
        mut doubts,
        guessed_unit,
        ..
    }: Evidence,
    options: &TableOptions,
    text: &str,
    summary: &mut ReadSummary,
) -> Result<(), InputError> {
    let contradicted = claims
        .iter()
        .find(|it| (it.stated - it.found).abs() > it.slack);
    doubts.extend(contradicted.map(
        |&Claim {
             line,
             what,
             stated,
             found,
             ..
         }| {
            let found = rounded(found);
            Doubt::new(format!(
                "line {line} counts {stated} {what}, but {found} were read"
            ))
        },
    ));
    if let Some((unit, first)) = guessed_unit {
        let stated = clock::stated_unit(text::head(text)).filter(|&it| it != unit);
        doubts.extend(match stated.filter(|_| first < clock::EARLIEST_UNIX_TIME) {
            Some(stated) => {
                let cause =
                    format!("the times were read in {unit}, but the file speaks of {stated}");
                let how = format!("to \"{stated}\" or \"{unit}\"");
                Some(Doubt::settled_by("time_format", how, cause))
            }
            None => unlikely_unit(times, &unit.to_string(), first)?,
        });
    }
    doubts.extend(stray_dates(times));
    for Doubt { cause, remedy } in doubts {
        summary
            .warnings
            .push(match remedy.filter(|(key, _)| !options.has(key)) {
                Some((key, how)) => format!("{cause}; set `{key}` {how}"),
                None => cause,
            });
    }
    Ok(())
}

/// Times without a unit are taken for seconds, or by their size for Unix times. A count since
/// start-up then shows by its date or its steps, and a time of day such as 105930 by its jumps.
fn unlikely_unit(times: &[f64], unit: &str, first: f64) -> Result<Option<Doubt>, InputError> {
    /// Seconds since 1970 from 1995 to 2100.
    const DATES: std::ops::Range<f64> = 25.0 * YEAR..130.0 * YEAR;
    /// Rows that are this many seconds apart are mostly whole minutes apart.
    const SPARSE: f64 = 1000.0;
    const HOW: &str =
        "to their unit, such as \"s\", \"ms\", \"us\" or \"100ns\", or to their pattern";
    let step = median(times.windows(2).map(|pair| pair[1] - pair[0]).collect()).unwrap_or(0.0);
    let is_sparse = step >= SPARSE && (step / 60.0 - (step / 60.0).round()).abs() > 0.1;
    let apart = format!("the rows {} s apart", rounded(step));
    if first >= clock::EARLIEST_UNIX_TIME && !DATES.contains(&first) {
        let date = date::display(first);
        let cause = format!("as Unix {unit}, the times begin at {date} and put {apart}");
        return match is_sparse {
            true => Err(InputError::needs_key("time_format", HOW, cause)),
            false => Ok(Some(Doubt::settled_by("time_format", HOW, cause))),
        };
    }
    if is_sparse {
        let cause = format!("the times were taken to be in {unit}, which puts {apart}");
        return Ok(Some(Doubt::settled_by("time_format", HOW, cause)));
    }
    let shown = || times.iter().map(|time| first + time - times[0]);
    let is_clock = shown().all(|it| it < 24e4 && it % 100.0 < 60.0 && it % 1e4 < 6e3);
    let skips =
        |(a, b): (f64, f64)| b % 100.0 < a % 100.0 && ((b - a) % 4000.0 - 40.0 - step).abs() < step;
    Ok(
        (is_clock && step < 20.0 && shown().zip(shown().skip(1)).any(skips)).then(|| {
            let cause =
                "the times skip from 59 to 100, as hours, minutes and seconds do".to_owned();
            Doubt::settled_by(
                "time_format",
                "to \"%H%M%S\" if they are, or else to \"s\"",
                cause,
            )
        }),
    )
}

/// A clock that was not yet set puts some rows years from the rest.
fn stray_dates(times: &[f64]) -> Option<Doubt> {
    /// The gap is at least this many times all the rest.
    const APART: f64 = 100.0;
    let gap = times
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .fold(0.0, f64::max);
    let rest = times.last()? - times[0] - gap;
    (rest > 0.0 && gap > YEAR / 2.0 && gap > APART * rest).then(|| {
        let years = gap / YEAR;
        Doubt::new(format!(
            "some rows lie {years:.1} years from the others; remove the wrong ones"
        ))
    })
}

/// Unix times that keep pace with the rows' own, such as those at which replies came.
fn refuse_stamps(Trace { times, values, .. }: &Trace) -> Result<(), InputError> {
    let (Some(span), [first, .., last]) = (times.last(), &values[..]) else {
        return Ok(());
    };
    if *first >= clock::EARLIEST_UNIX_TIME
        && (0.5..2.0).contains(&((last - first) / span))
        && values.is_sorted()
    {
        let cause = "the delays are years long and count upwards, as the times of a clock do";
        return Err(InputError::new(
            cause,
            "export the difference between the two times",
        ));
    }
    Ok(())
}

/// A counter or a clock in place of the delay. A ramp that was made on purpose is named as a
/// delay, and grows more slowly than time itself.
fn counts_upwards(Trace { times, values, .. }: &Trace, is_guess: bool) -> Option<Doubt> {
    /// Fewer values may be in order by chance.
    const FEWEST: usize = 8;
    let rise = (values.last()? - values[0]) / times.last()?;
    let counts = values.len() >= FEWEST && values.is_sorted_by(|a, b| a < b);
    (counts && (is_guess || rise >= 0.5)).then(|| {
        let cause = "the delay only counts upwards, as a clock or a counter does";
        Doubt::new(format!(
            "{cause}; see whether `value` and `unit` are the right ones"
        ))
    })
}

/// A leg far faster than those around it.
fn leaps(places: &[(f64, [f64; 3])]) -> Option<Doubt> {
    /// A receiver's noise stays below these metres, and metres a second.
    const NOISE: [f64; 2] = [50.0, 30.0];
    /// No vehicle is this many times faster for one leg than for most of the [`NEAR`] on each side.
    const FASTER: f64 = 10.0;
    const NEAR: usize = 5;
    let leg = |ends: &[(f64, [f64; 3])]| (distance(ends[0].1, ends[1].1), ends[1].0 - ends[0].0);
    let legs: Vec<_> = places.windows(2).map(leg).collect();
    let speed = |&(metres, seconds): &(f64, f64)| metres / seconds;
    let is_leap = |&n: &usize| {
        let near = &legs[n.saturating_sub(NEAR)..legs.len().min(n + NEAR + 1)];
        let usual = || median(near.iter().map(speed).collect()).unwrap_or(f64::INFINITY);
        legs[n].0 > NOISE[0] && speed(&legs[n]) > NOISE[1] && speed(&legs[n]) > FASTER * usual()
    };
    let mut found = (0..legs.len()).filter(is_leap);
    let first = found.next()?;
    let ((metres, seconds), at) = (legs[first], rounded(places[first].0 - places[0].0));
    Some(Doubt::new(format!(
        "the platform leaps {metres:.0} m in {} s, {at} s after its start, and {} more times; \
         remove the stray fixes",
        rounded(seconds),
        found.count()
    )))
}

/// Fixes that keep returning to the one before the last.
fn zigzags(places: &[(f64, [f64; 3])]) -> Option<Doubt> {
    const FEWEST: usize = 8;
    /// In metres: more than a receiver's noise.
    const WIDE: f64 = 20.0;
    let returns = |it: &&[(f64, [f64; 3])]| {
        distance(it[0].1, it[1].1) > WIDE.max(3.0 * distance(it[0].1, it[2].1))
    };
    (places.len() >= FEWEST && 2 * places.windows(3).filter(returns).count() > places.len())
        .then(|| Doubt::new("the fixes take turns between two places, like two platforms".into()))
}
