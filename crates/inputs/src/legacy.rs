//! Scenarios of formats 1 and 2 keep the reading of their release, so that its records replay.
//!
//! The old rules are in `chaoslink-legacy`. What they refuse is in no record, and is read by today's.

use std::sync::Arc;

use chaoslink_legacy as old;

use crate::trace::RoundTrips;
use crate::{Coordinates, Decimal, InputError, Quantity, ReadSummary, Separator, Skipped};
use crate::{TableOptions, TimeFormat, Trace, TraceOptions, Track, TrackOptions, file, read};

/// The trace as a scenario of this `format` reads it, with a warning if today's rules differ.
pub fn read_trace(bytes: &[u8], options: &TraceOptions, format: u32) -> Result<Trace, InputError> {
    options.validate()?;
    let by_format = |format| {
        let options = old::TraceOptions {
            quantity: match options.quantity {
                Quantity::Delay => old::Quantity::Delay,
                Quantity::Amplitude => old::Quantity::Amplitude,
                Quantity::Noise => old::Quantity::Noise,
            },
            table: table_options(&options.table, format)?,
            value: options.value.clone(),
            unit: options.unit.clone(),
            round_trip: options.round_trip,
            lost: options.lost.clone(),
            is_clamped: options.is_clamped,
        };
        old::read_trace(&file::unpack(bytes).ok()?, &options)
    };
    let new = read::read_trace(bytes, options);
    let mut formats = (format..=2).map(by_format);
    let Some(mut old) = formats.find_map(|it| read::finish(trace(it?), options).ok()) else {
        return new;
    };
    match new {
        Ok(new) if new.plays_like(&old) => return Ok(new),
        _ => old.summary.warnings.push(misread(format)),
    }
    Ok(old)
}

/// The same for a track.
pub fn read_track(bytes: &[u8], options: &TrackOptions, format: u32) -> Result<Track, InputError> {
    options.table.validate()?;
    let by_format = |format| {
        let TrackOptions {
            table,
            columns,
            unit,
        } = options.clone();
        let options = old::TrackOptions {
            table: table_options(&table, format)?,
            columns,
            unit,
        };
        old::read_track(&file::unpack(bytes).ok()?, &options)
    };
    let new = read::read_track(bytes, options);
    let Some(old) = (format..=2).find_map(by_format) else {
        return new;
    };
    let frame = match old.frame {
        old::Coordinates::Geographic => Coordinates::Geographic,
        old::Coordinates::Local => Coordinates::Local,
    };
    let old::Track {
        fixes,
        has_height,
        unzoned,
        summary: read,
        ..
    } = old;
    let mut old = Track {
        frame,
        fixes,
        has_height,
        unzoned,
        summary: summary(read),
    };
    match new {
        Ok(new) if (new.frame, &new.fixes) == (frame, &old.fixes) => old.summary = new.summary,
        _ => {
            old.describe();
            old.summary.warnings.push(misread(format));
        }
    }
    Ok(old)
}

fn misread(format: u32) -> String {
    format!(
        "`format = {format}` keeps the reading of release 0.{format}.0, which misread this file; \
         leave that key out, unless this is a replay"
    )
}

/// Nothing, if the options have what the old releases lacked.
fn table_options(options: &TableOptions, format: u32) -> Option<old::TableOptions> {
    Some(old::TableOptions {
        time: options.time.clone(),
        time_format: match &options.time_format {
            None => None,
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
        is_format_1: format == 1,
    })
}

fn trace(old: old::Trace) -> Trace {
    let round_trips = match old.round_trips {
        old::RoundTrips::Certain => RoundTrips::Certain,
        old::RoundTrips::Likely => RoundTrips::Likely,
        old::RoundTrips::Unknown => RoundTrips::Unknown,
    };
    let reverse = old
        .reverse
        .map(|it| Arc::new(trace(Arc::unwrap_or_clone(it))));
    let old::Trace {
        times,
        values,
        gaps,
        summary: read,
        ..
    } = old;
    Trace {
        times,
        values,
        gaps,
        round_trips,
        reverse,
        summary: summary(read),
    }
}

fn summary(old: old::ReadSummary) -> ReadSummary {
    let old::ReadSummary {
        format,
        columns,
        rows_used,
        skipped,
        span,
        facts,
        warnings,
    } = old;
    let skipped = skipped.into_iter().map(
        |old::Skipped {
             reason,
             rows,
             first_line,
         }| Skipped {
            reason: reason.into(),
            rows,
            first_line,
        },
    );
    ReadSummary {
        format,
        columns,
        rows_used,
        skipped: skipped.collect(),
        span,
        facts,
        warnings,
    }
}
