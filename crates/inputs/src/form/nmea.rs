//! The fixes in a receiver's NMEA 0183 sentences: GGA, GNS, RMC and GLL, dated by RMC or ZDA.

use crate::date::{DAY_SECONDS, Timestamp};
use crate::file::check_rows;
use crate::number::unpack_degrees;
use crate::table::Converted;
use crate::{InputError, text};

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
struct SentenceContent<'a> {
    /// The time of day, as in "105930.25".
    time: &'a str,
    /// The first of the four fields of its position, if it has one.
    position_field: Option<usize>,
    has_fix: bool,
    /// The height in metres, or else empty.
    height: &'a str,
    /// The date as day.month.year, or else empty.
    date: String,
}

/// A position, from all the sentences of one moment.
struct ReceiverFix<'a> {
    line: usize,
    time: f64,
    latitude: f64,
    longitude: f64,
    height: &'a str,
}

impl<'a> Sentence<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        const MAX_FIELDS: usize = 16;
        let (_, line) = line.split_once('$')?;
        let (body, checksum) = line
            .trim_end()
            .split_once('*')
            .unwrap_or((line.trim_end(), ""));
        let fields: Vec<&str> = body.split(',').map(str::trim).take(MAX_FIELDS).collect();
        let kind = fields[0]
            .get(2..)
            .filter(|kind| kind.len() == 3 && fields.len() > 4)?;
        let sum = body.bytes().fold(0, |sum, byte| sum ^ byte);
        let is_intact = checksum
            .get(..2)
            .is_none_or(|hex| u8::from_str_radix(hex, 16) == Ok(sum));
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
            position_field: None,
            has_fix: true,
            height: "",
            date: String::new(),
        };
        match self.kind {
            "GGA" => {
                content.position_field = Some(2);
                content.has_fix = field(6) != "0";
                content.height = field(9);
            }
            "GNS" => {
                content.position_field = Some(2);
                content.has_fix = field(6).contains(|mode| mode != 'N');
                content.height = field(9);
            }
            "GLL" => {
                content.time = field(5);
                content.position_field = Some(1);
                content.has_fix = field(6) != "V";
            }
            "RMC" => {
                content.position_field = Some(3);
                content.has_fix = field(2) != "V";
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

pub(super) fn recognizes(head: &str) -> bool {
    let mut sentences = text::lines(head).filter_map(|(_, line)| Sentence::parse(line));
    sentences.any(|sentence| matches!(sentence.kind, "GGA" | "GNS" | "RMC" | "GLL"))
}

/// Seconds from "105930.25".
fn time_of_day(text: &str) -> Option<f64> {
    let hours = text.get(..2)?;
    let minutes = text.get(2..4)?;
    let seconds = text.get(4..)?;
    Timestamp::parse(&format!("{hours}:{minutes}:{seconds}"))?.time_of_day
}

pub(super) fn rows(text: &str) -> Result<Converted, InputError> {
    let mut rows = Converted::positions("NMEA");
    let mut fixes: Vec<ReceiverFix> = Vec::new();
    let mut latest = None;
    let mut is_dated = false;
    for (line, text) in text::lines(text) {
        let Some(sentence) = Sentence::parse(text) else {
            continue;
        };
        let Some(content) = sentence.content() else {
            continue;
        };
        let SentenceContent {
            time,
            position_field,
            has_fix,
            height,
            date,
        } = content;
        let Some(time) = time_of_day(time).filter(|_| sentence.is_intact && has_fix) else {
            let reason = if has_fix {
                "damaged"
            } else {
                "marked as having no fix"
            };
            rows.summary.skip(reason, Some(line));
            continue;
        };
        // A time of day falls on the day that puts it nearest to the one before.
        let mut day = latest.map_or(0.0, |latest: f64| {
            ((latest - time) / DAY_SECONDS).round() * DAY_SECONDS
        });
        if let Some(midnight) =
            Timestamp::parse(&date).and_then(|stamp| Some(stamp.midnight?.day_first))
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
        let Some(at) = position_field else { continue };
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
                latitude,
                longitude,
                height,
            }),
        }
        check_rows(fixes.len())?;
    }
    rows.names[0].push_str(" (s)");
    for ReceiverFix {
        line,
        time,
        latitude,
        longitude,
        height,
    } in fixes
    {
        let cells = [
            time.to_string(),
            latitude.to_string(),
            longitude.to_string(),
            height.to_owned(),
        ];
        rows.push(line, &cells)?;
    }
    let none = || InputError::new("the receiver had no fix", "give a log with fixes in it");
    if rows.is_empty() {
        Err(none())
    } else {
        Ok(rows)
    }
}
