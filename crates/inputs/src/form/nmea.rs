//! The fixes in a receiver's NMEA 0183 sentences: GGA, GNS, RMC and GLL, dated by RMC or ZDA.

use crate::date::{DAY_SECONDS, Timestamp};
use crate::error::Result;
use crate::file::check_rows;
use crate::number::unpack_degrees;
use crate::table::Converted;
use crate::track::datum::Datum;
use crate::{InputError, text};

const NO_FIX: &str = "marked as having no fix";

/// One line of NMEA.
struct Sentence<'a> {
    /// Its type without the talker, such as "GGA".
    kind: &'a str,
    /// Its fields. Its address comes first, so they count from 1.
    fields: Vec<&'a str>,
    /// It has the right checksum, or none.
    is_intact: bool,
}

/// What a sentence of a known type reports.
#[derive(Default)]
struct SentenceContent<'a> {
    /// The time of day, as in "105930.25".
    time: &'a str,
    /// The first of the four fields of its position, if it has one.
    position_field: Option<usize>,
    has_fix: bool,
    /// The height in metres, or else empty.
    height: &'a str,
    /// The sea's height above the ellipsoid in metres, or else empty.
    separation: &'a str,
    /// The date as day.month.year, or else empty.
    date: String,
}

/// A position, from all the sentences of one moment.
struct ReceiverFix<'a> {
    line: usize,
    time: f64,
    time_of_day: f64,
    latitude: f64,
    longitude: f64,
    height: &'a str,
}

impl<'a> Sentence<'a> {
    /// What follows a dollar sign. Without a checksum, only the last on a line can be whole.
    fn parse(line: &'a str, is_last: bool) -> Option<Self> {
        const MAX_FIELDS: usize = 16;
        let (body, checksum) = line.split_once('*').unwrap_or((line.trim_end(), ""));
        let fields: Vec<&str> = body.split(',').map(str::trim).take(MAX_FIELDS).collect();
        let kind = fields[0]
            .get(2..)
            .filter(|kind| kind.len() == 3 && fields.len() > 4)?;
        let sum = body.bytes().fold(0, |sum, byte| sum ^ byte);
        let is_intact = checksum
            .get(..2)
            .map_or(is_last, |hex| u8::from_str_radix(hex, 16) == Ok(sum));
        Some(Self {
            kind,
            fields,
            is_intact,
        })
    }

    fn field(&self, number: usize) -> &'a str {
        self.fields.get(number).copied().unwrap_or("")
    }

    fn content(&self) -> Option<SentenceContent<'a>> {
        let field = |number| self.field(number);
        let mut content = SentenceContent {
            time: field(1),
            has_fix: true,
            ..SentenceContent::default()
        };
        match self.kind {
            "GGA" => {
                content.position_field = Some(2);
                content.has_fix = field(6) != "0";
                content.height = field(9);
                content.separation = field(11);
            }
            "GNS" => {
                content.position_field = Some(2);
                content.has_fix = field(6).contains(|mode| mode != 'N');
                content.height = field(9);
                content.separation = field(10);
            }
            "GLL" => {
                content.time = field(5);
                content.position_field = Some(1);
                content.has_fix = field(6) != "V";
            }
            "RMC" => {
                content.position_field = Some(3);
                content.has_fix = field(2) != "V" && field(12) != "N";
                content.date = [0, 2, 4]
                    .map(|at| field(9).get(at..at + 2).unwrap_or(""))
                    .join(".");
            }
            "ZDA" => content.date = [2, 3, 4].map(field).join("."),
            _ => return None,
        }
        Some(content)
    }

    /// The degrees in the field of this `number` and the next, such as "4807.038" and "N".
    fn degrees(&self, number: usize) -> Option<f64> {
        let sign = match self.field(number + 1) {
            "N" | "E" => 1.0,
            "S" | "W" => -1.0,
            _ => return None,
        };
        Some(unpack_degrees(self.field(number).parse().ok()?)? * sign)
    }
}

/// Each sentence and its line. Binary messages between them may hold dollar signs too.
fn sentences(text: &str) -> impl Iterator<Item = (usize, Sentence<'_>)> {
    text::lines(text).flat_map(|(number, line)| {
        let parse = move |part| Sentence::parse(part, text::after(line, part).is_empty());
        line.split('$')
            .skip(1)
            .filter_map(move |part| Some((number, parse(part)?)))
    })
}

pub(super) fn recognizes(head: &str) -> bool {
    sentences(head).any(|(_, sentence)| matches!(sentence.kind, "GGA" | "GNS" | "RMC" | "GLL"))
}

/// Seconds from "105930.25".
fn time_of_day(text: &str) -> Option<f64> {
    let hours = text.get(..2)?;
    let minutes = text.get(2..4)?;
    let seconds = text.get(4..)?;
    Timestamp::parse(&format!("{hours}:{minutes}:{seconds}"))?.time_of_day
}

pub(super) fn rows(text: &str) -> Result<Converted> {
    let mut rows = Converted::positions("NMEA");
    let mut fixes: Vec<ReceiverFix> = Vec::new();
    let mut latest = None;
    let mut is_dated = false;
    let mut void_time = None;
    let mut main_rmc = None;
    for (line, sentence) in sentences(text) {
        let Some(content) = sentence.content() else {
            continue;
        };
        let time = time_of_day(content.time).filter(|_| sentence.is_intact);
        // RMC's verdict holds for the other sentences of its moment, before it and after it.
        // Of several constellations, it is that of all together.
        let address = sentence.field(0);
        if sentence.kind == "RMC" && main_rmc.is_none() || address == "GNRMC" {
            main_rmc = Some(address);
        }
        if main_rmc == Some(address) && sentence.is_intact {
            void_time = time.filter(|_| !content.has_fix);
            let is_void = |fix: &mut ReceiverFix| Some(fix.time_of_day) == void_time;
            if let Some(fix) = fixes.pop_if(is_void) {
                rows.summary.skip(NO_FIX, Some(fix.line));
            }
        }
        let has_fix = content.has_fix && (time.is_none() || time != void_time);
        let Some(time) = time.filter(|_| has_fix) else {
            rows.summary
                .skip(if has_fix { "damaged" } else { NO_FIX }, Some(line));
            continue;
        };
        let height = content.height;
        if !height.is_empty() {
            rows.datum = Some(Datum::sea(content.separation));
        }
        // A time of day falls on the day that puts it nearest to the one before.
        let mut day = latest.map_or(0.0, |latest: f64| {
            ((latest - time) / DAY_SECONDS).round() * DAY_SECONDS
        });
        if let Some(midnight) =
            Timestamp::parse(&content.date).and_then(|stamp| Some(stamp.midnight?.day_first))
        {
            // The date also holds for the fixes before the first date, and for this moment's own.
            let takes_date = |fix: &&mut ReceiverFix| !is_dated || fix.time == day + time;
            for fix in fixes.iter_mut().rev().take_while(takes_date) {
                fix.time += midnight - day;
            }
            day = midnight;
            is_dated = true;
        }
        latest = Some(day + time);
        let Some(at) = content.position_field else {
            continue;
        };
        let (Some(latitude), Some(longitude)) = (sentence.degrees(at), sentence.degrees(at + 2))
        else {
            rows.summary.skip("without a position", Some(line));
            continue;
        };
        match fixes.last_mut().filter(|fix| fix.time == day + time) {
            Some(fix) if fix.height.is_empty() => fix.height = height,
            Some(_) => {}
            None => fixes.push(ReceiverFix {
                line,
                time: day + time,
                time_of_day: time,
                latitude,
                longitude,
                height,
            }),
        }
        check_rows(fixes.len())?;
    }
    rows.names[0].push_str(" (s)");
    for fix in fixes {
        let [time, latitude, longitude] =
            [fix.time, fix.latitude, fix.longitude].map(|number| number.to_string());
        rows.push(fix.line, &[&*time, &latitude, &longitude, fix.height])?;
    }
    rows.unless_empty(InputError::new(
        "the receiver had no fix",
        "give a log with fixes in it",
    ))
}
