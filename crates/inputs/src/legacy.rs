//! Scenarios of formats 1 and 2 keep the reading of their release, so that its records replay.
//!
//! Every rule that decides what is played is in `chaoslink-legacy`. This module converts types, and
//! warns where today's reading differs. A file that the old rules refuse is in no record, so
//! today's rules read it.

use std::sync::Arc;

use chaoslink_legacy as old;

use crate::error::Result;
use crate::{Coordinates, Decimal, InputError, Measurand, ReadSummary, Separator, Skipped};
use crate::{TableOptions, TimeFormat, Trace, TraceOptions, Track, TrackOptions, read};

/// The trace as a scenario of this `format` reads it, with a warning if today's rules differ.
pub fn read_trace(bytes: &[u8], options: &TraceOptions, format: u32) -> Result<Trace> {
    let current = read::read_trace(bytes, options);
    let frozen =
        old_trace_options(options).and_then(|options| old::read_trace(bytes, &options, format));
    let Some(frozen) = frozen else { return current };
    let mut trace = trace_from(frozen);
    match current {
        Ok(current) if play_alike(&trace, &current) => adopt_summaries(&mut trace, &current),
        current => {
            let warning = misread_warning(format, current.err());
            trace.summary.warn(warning);
        }
    }
    Ok(trace)
}

/// The track as a scenario of this `format` reads it, with a warning if today's rules differ.
pub fn read_track(bytes: &[u8], options: &TrackOptions, format: u32) -> Result<Track> {
    let current = read::read_track(bytes, options);
    let frozen =
        old_track_options(options).and_then(|options| old::read_track(bytes, &options, format));
    let Some(frozen) = frozen else { return current };
    let mut track = track_from(frozen);
    match current {
        Ok(current) if current.frame == track.frame && current.fixes == track.fixes => {
            track.summary = current.summary;
        }
        current => {
            // Unlike a frozen trace, a frozen track comes without the facts of its summary.
            track.describe();
            let warning = misread_warning(format, current.err());
            track.summary.warn(warning);
        }
    }
    Ok(track)
}

fn play_alike(frozen: &Trace, current: &Trace) -> bool {
    let same_reverse = match (&frozen.reverse, &current.reverse) {
        (Some(frozen), Some(current)) => play_alike(frozen, current),
        (None, None) => true,
        _ => false,
    };
    same_reverse
        && frozen.times == current.times
        && frozen.values == current.values
        && frozen.gaps == current.gaps
}

/// Gives both directions today's description. The span stays, as it sets the period of a loop.
fn adopt_summaries(frozen: &mut Trace, current: &Trace) {
    frozen.summary = ReadSummary {
        span: frozen.summary.span,
        ..current.summary.clone()
    };
    if let (Some(frozen), Some(current)) = (&mut frozen.reverse, &current.reverse) {
        adopt_summaries(Arc::make_mut(frozen), current);
    }
}

/// The `refusal` is why today's rules do not read the file at all, if they do not.
fn misread_warning(format: u32, refusal: Option<InputError>) -> String {
    let warning = format!(
        "`format = {format}` keeps the reading of release 0.{format}.0, which misread this file; \
         leave that key out, unless this is a replay"
    );
    match refusal {
        Some(refusal) => format!("{warning}, and then mend this: {refusal}"),
        None => warning,
    }
}

fn old_trace_options(options: &TraceOptions) -> Option<old::TraceOptions> {
    Some(old::TraceOptions {
        quantity: match options.quantity {
            Measurand::Delay => old::Quantity::Delay,
            Measurand::Amplitude | Measurand::Rate | Measurand::Loss => old::Quantity::Amplitude,
            Measurand::Noise => old::Quantity::Noise,
            Measurand::Offset | Measurand::Skew => return None,
        },
        table: old_table_options(&options.table)?,
        value: options.value.clone(),
        unit: options.unit.clone(),
        round_trip: options.round_trip,
        lost: options.lost.clone(),
        is_clamped: options.may_be_negative,
    })
}

fn old_track_options(options: &TrackOptions) -> Option<old::TrackOptions> {
    Some(old::TrackOptions {
        table: old_table_options(&options.table)?,
        columns: options.columns.clone(),
        unit: options.unit.clone(),
    })
}

/// Returns `None` if the options hold something that the old releases lacked.
fn old_table_options(options: &TableOptions) -> Option<old::TableOptions> {
    Some(old::TableOptions {
        time: options.time.clone(),
        time_format: match &options.time_format {
            None => None,
            // A unit crosses by its name, and a test below holds each name to its frozen meaning.
            Some(TimeFormat::Count(unit)) => Some(unit.to_string().parse().ok()?),
            Some(TimeFormat::DayFirst) => Some(old::TimeFormat::DayFirst),
            Some(TimeFormat::MonthFirst) => Some(old::TimeFormat::MonthFirst),
            Some(TimeFormat::Pattern(_)) => return None,
        },
        timezone: options.timezone.clone().map(|zone| old::Timezone(zone.0)),
        interval: options.interval,
        separator: options.separator.map(|separator| match separator {
            Separator::Tab => old::Separator::Tab,
            Separator::Semicolon => old::Separator::Semicolon,
            Separator::Bar => old::Separator::Bar,
            Separator::Comma => old::Separator::Comma,
            Separator::Spaces => old::Separator::Spaces,
        }),
        decimal: options.decimal.map(|mark| match mark {
            Decimal::Point => old::Decimal::Point,
            Decimal::Comma => old::Decimal::Comma,
        }),
        filter: options.filter.clone(),
        // The frozen readers set this themselves, from the format.
        is_format_1: false,
    })
}

fn trace_from(old: old::Trace) -> Trace {
    let reverse = old
        .reverse
        .map(|reverse| Arc::new(trace_from(Arc::unwrap_or_clone(reverse))));
    Trace {
        times: old.times,
        values: old.values,
        gaps: old.gaps,
        is_stepped: false,
        reverse,
        summary: summary_from(old.summary),
    }
}

fn track_from(old: old::Track) -> Track {
    Track {
        frame: match old.frame {
            old::Coordinates::Geographic => Coordinates::Geographic,
            old::Coordinates::Local => Coordinates::Local,
        },
        fixes: old.fixes,
        has_height: old.has_height,
        datum: None,
        unzoned: old.unzoned,
        summary: summary_from(old.summary),
    }
}

fn summary_from(old: old::ReadSummary) -> ReadSummary {
    let skipped = old.skipped.into_iter().map(|old| Skipped {
        reason: old.reason.into(),
        rows: old.rows,
        first_line: old.first_line,
    });
    ReadSummary {
        format: old.format,
        columns: old.columns,
        rows_used: old.rows_used,
        skipped: skipped.collect(),
        span: old.span,
        facts: old.facts,
        warnings: old.warnings,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_time_format_of_the_old_releases_reaches_their_readers_unchanged() {
        let names = "s sec secs second seconds ms msec msecs millis millisecond milliseconds \
                     us µs μs usec micros microsecond microseconds ns nsec nanos nanosecond \
                     nanoseconds min mins minute minutes h hr hour hours d day days \
                     day-first month-first";
        for name in names.split(' ') {
            let options = TableOptions {
                time_format: Some(name.parse().unwrap()),
                ..TableOptions::default()
            };
            let converted = old_table_options(&options).and_then(|old| old.time_format);
            assert_eq!(converted, Some(name.parse().unwrap()), "{name}");
        }
    }

    #[test]
    fn the_warning_says_why_today_s_reader_refuses_the_file() {
        let stamps = b"time_s,delay_s\n0,1700000000\n1,1700000001\n2,1700000002\n";
        let options = TraceOptions::default();
        let refusal = read::read_trace(stamps, &options).unwrap_err().to_string();
        let warnings = read_trace(stamps, &options, 2).unwrap().summary.warnings;
        assert!(
            warnings.iter().any(|warning| warning.ends_with(&refusal)),
            "{warnings:?}"
        );
    }
}
