//! The fixes in a receiver's NMEA 0183 sentences: GGA, GNS, RMC and GLL, dated by RMC or ZDA.

use crate::date::{DAY_SECONDS, Timestamp};
use crate::file::check_rows;
use crate::number::unpack_degrees;
use crate::table::Converted;
use crate::{InputError, text};

/// A sentence's type, its fields from 1, and whether it has no checksum or the right one.
fn sentence(line: &str) -> Option<(&str, Vec<&str>, bool)> {
    let (_, line) = line.split_once('$')?;
    let (body, stated) = line
        .trim_end()
        .split_once('*')
        .unwrap_or((line.trim_end(), ""));
    let fields: Vec<&str> = body.split(',').map(str::trim).take(16).collect();
    let kind = fields[0]
        .get(2..)
        .filter(|it| it.len() == 3 && fields.len() > 4)?;
    let sum = body.bytes().fold(0, |sum, byte| sum ^ byte);
    let is_intact = stated
        .get(..2)
        .is_none_or(|it| u8::from_str_radix(it, 16) == Ok(sum));
    Some((kind, fields, is_intact))
}

pub(super) fn recognizes(head: &str) -> bool {
    let mut kinds = text::lines(head).filter_map(|(_, line)| Some(sentence(line)?.0));
    kinds.any(|kind| matches!(kind, "GGA" | "GNS" | "RMC" | "GLL"))
}

/// Degrees from "4807.038" and "N".
fn degrees(text: &str, hemisphere: &str) -> Option<f64> {
    let sign = ["N", "E", "S", "W"]
        .iter()
        .position(|it| *it == hemisphere)?;
    Some(unpack_degrees(text.parse().ok()?)? * if sign < 2 { 1.0 } else { -1.0 })
}

/// Seconds from "105930.25".
fn time_of_day(text: &str) -> Option<f64> {
    let (hours, minutes, seconds) = (text.get(..2)?, text.get(2..4)?, text.get(4..)?);
    Timestamp::parse(&format!("{hours}:{minutes}:{seconds}"))?.time_of_day
}

pub(super) fn rows(text: &str) -> Result<Converted, InputError> {
    let mut rows = Converted::positions("NMEA");
    let mut fixes: Vec<(usize, f64, [f64; 2], &str)> = Vec::new();
    let (mut latest, mut is_dated) = (None, false);
    for (line, text) in text::lines(text) {
        let Some((kind, fields, is_intact)) = sentence(text) else {
            continue;
        };
        let field = |n: usize| fields.get(n).copied().unwrap_or("");
        let (time, place, has_fix, height, date) = match kind {
            "GGA" => (1, Some(2), field(6) != "0", field(9), String::new()),
            "GNS" => (
                1,
                Some(2),
                field(6).contains(|c| c != 'N'),
                field(9),
                String::new(),
            ),
            "GLL" => (5, Some(1), field(6) != "V", "", String::new()),
            "RMC" => {
                let parts = [0, 2, 4].map(|at| field(9).get(at..at + 2).unwrap_or(""));
                (1, Some(3), field(2) != "V", "", parts.join("."))
            }
            "ZDA" => (1, None, true, "", [2, 3, 4].map(field).join(".")),
            _ => continue,
        };
        let Some(time) = time_of_day(field(time)).filter(|_| is_intact && has_fix) else {
            let reason = if has_fix {
                "damaged"
            } else {
                "marked as having no fix"
            };
            rows.summary.skip(reason, Some(line));
            continue;
        };
        // A time of day falls on the day that puts it nearest to the one before.
        let mut day = latest.map_or(0.0, |it: f64| {
            ((it - time) / DAY_SECONDS).round() * DAY_SECONDS
        });
        if let Some([midnight, _]) = Timestamp::parse(&date).and_then(|it| it.midnight) {
            // The date also holds for the fixes before the first date, and for this moment's own.
            let is_its = |fix: &&mut (_, f64, _, _)| !is_dated || fix.1 == day + time;
            fixes
                .iter_mut()
                .rev()
                .take_while(is_its)
                .for_each(|fix| fix.1 += midnight - day);
            (day, is_dated) = (midnight, true);
        }
        latest = Some(day + time);
        let Some(at) = place else { continue };
        let place = degrees(field(at), field(at + 1)).zip(degrees(field(at + 2), field(at + 3)));
        match (place, fixes.last_mut().filter(|fix| fix.1 == day + time)) {
            (None, _) => rows.summary.skip("without a position", Some(line)),
            (_, Some(fix)) if fix.3.is_empty() => fix.3 = height,
            (_, Some(_)) => {}
            (Some(place), None) => fixes.push((line, day + time, place.into(), height)),
        }
        check_rows(fixes.len())?;
    }
    rows.names[0].push_str(" (s)");
    for (line, time, [lat, lon], height) in fixes {
        rows.push(
            line,
            &[
                time.to_string(),
                lat.to_string(),
                lon.to_string(),
                height.to_owned(),
            ],
        )?;
    }
    let none = || InputError::new("the receiver had no fix", "give a log with fixes in it");
    if rows.is_empty() {
        Err(none())
    } else {
        Ok(rows)
    }
}
