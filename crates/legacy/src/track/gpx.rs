//! The timed points of a GPX file.

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::{Coordinates, Fix, Track, TrackOptions};
use crate::clock::DateParser;
use crate::date::Timestamp;
use crate::error::quoted;
use crate::file::check_rows;
use crate::{Decimal, InputError, ReadSummary, TableOptions};

/// The elements that hold a position. A file's recorded track is preferred to its other points.
const POINTS: [&str; 3] = ["trkpt", "rtept", "wpt"];

/// A point whose element is still open.
struct Point {
    position: [f64; 3],
    stamp: Option<Timestamp>,
    /// How far inside the point's element the reader is.
    depth: usize,
}

pub(crate) fn read(text: &str, options: &TrackOptions) -> Result<Track, InputError> {
    let TableOptions { timezone, is_format_1, .. } = options.table.clone();
    let table = TableOptions { timezone, is_format_1, ..TableOptions::default() };
    if *options != (TrackOptions { table, ..TrackOptions::default() }) {
        let cause = "a GPX file has no columns";
        return Err(InputError::new(cause, "remove the keys that name or filter columns"));
    }
    let mut untimed = 0;
    for element in POINTS {
        let mut summary = ReadSummary { format: "GPX".to_owned(), ..ReadSummary::default() };
        let (positions, dates) = read_points(text, element, &mut summary)?;
        untimed += summary.rows_skipped();
        if !positions.is_empty() {
            let times = dates.finish(&options.table, true)?;
            summary.warnings.extend(times.warnings);
            let heights = positions.iter().any(|position| !position[2].is_nan());
            let with = if heights { "with" } else { "without" };
            summary.columns.push(format!("position: <{element}> {with} heights"));
            let fixes: Vec<Fix> = times.seconds.into_iter().zip(positions).collect();
            // GPX times are in UTC by definition.
            return Track::new(Coordinates::Geographic, fixes, false, summary);
        }
    }
    Err(match untimed {
        0 => InputError::new("the XML holds no GPX points", "export the track as GPX or CSV"),
        _ => InputError::new(
            format!("none of the {untimed} points has a <time>"),
            "export the recorded track, not a planned route",
        ),
    })
}

fn read_points(
    text: &str,
    element: &str,
    summary: &mut ReadSummary,
) -> Result<(Vec<[f64; 3]>, DateParser), InputError> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let (mut positions, mut dates) = (Vec::new(), DateParser::default());
    let (mut open, mut unclosed): (Option<Point>, usize) = (None, 0);
    let (mut line, mut counted) = (1, 0);
    loop {
        let event = reader.read_event();
        let position = (reader.buffer_position() as usize).clamp(counted, text.len());
        line += text.as_bytes()[counted..position].iter().filter(|&&byte| byte == b'\n').count();
        counted = position;
        let broken = |cause: &dyn std::fmt::Display| {
            InputError::new(format!("the XML is broken: {cause}"), "export the file again").at(line)
        };
        match (event.map_err(|error| broken(&error))?, &mut open) {
            (Event::Start(tag), None) if is_named(&tag, element) => {
                let position = coordinates(&tag).map_err(|error| error.at(line))?;
                open = Some(Point { position, stamp: None, depth: 0 });
            }
            (Event::Start(tag), Some(point))
                if point.depth == 0 && (is_named(&tag, "ele") || is_named(&tag, "time")) =>
            {
                let content = reader.read_text(tag.name()).map_err(|error| broken(&error))?;
                point.take(&tag, &content).map_err(|error| error.at(line))?;
            }
            (Event::Start(_), Some(point)) => point.depth += 1,
            (Event::End(_), Some(point)) if point.depth > 0 => point.depth -= 1,
            (Event::End(_), Some(point)) => {
                match point.stamp {
                    Some(stamp) => {
                        dates.push(stamp, line)?;
                        positions.push(point.position);
                    }
                    None => summary.skip("without a time", Some(line)),
                }
                check_rows(positions.len())?;
                open = None;
            }
            (Event::Start(_), None) => unclosed += 1,
            (Event::End(_), None) => unclosed = unclosed.saturating_sub(1),
            (Event::Eof, _) => break,
            _ => {}
        }
    }
    if unclosed > 0 {
        summary.warnings.push("the file is cut short; its complete points were read".to_owned());
    }
    Ok((positions, dates))
}

impl Point {
    /// Takes the content of the point's `<ele>` or `<time>`.
    fn take(&mut self, tag: &BytesStart<'_>, content: &str) -> Result<(), InputError> {
        let content = content.trim().trim_start_matches("<![CDATA[").trim_end_matches("]]>");
        if content.is_empty() {
            return Ok(());
        }
        if is_named(tag, "ele") {
            self.position[2] = number(content)?;
            return Coordinates::Geographic.check(self.position);
        }
        let not_a_time = || {
            let cause = format!("{} is not a time", quoted(content));
            InputError::new(cause, "write it like 2024-03-14T15:09:26Z")
        };
        self.stamp = Some(Timestamp::parse(content).ok_or_else(not_a_time)?);
        Ok(())
    }
}

fn is_named(tag: &BytesStart<'_>, name: &str) -> bool {
    tag.local_name().as_ref().eq_ignore_ascii_case(name.as_bytes())
}

/// GPX never groups thousands, so a comma is a decimal one.
fn number(text: &str) -> Result<f64, InputError> {
    let value = Decimal::Point.parse(&text.trim().replace(',', "."));
    value.ok_or_else(|| {
        InputError::new(format!("{} is not a number", quoted(text)), "mend the point")
    })
}

fn coordinates(tag: &BytesStart<'_>) -> Result<[f64; 3], InputError> {
    let attribute = |name: &str| {
        let mut attributes = tag.attributes();
        let found = attributes
            .with_checks(false)
            .map_while(Result::ok)
            .find(|a| a.key.as_ref().eq_ignore_ascii_case(name.as_bytes()));
        let found = found.ok_or_else(|| {
            InputError::new(format!("the point has no `{name}`"), "mend the point")
        })?;
        number(&String::from_utf8_lossy(&found.value))
    };
    let position = [attribute("lat")?, attribute("lon")?, f64::NAN];
    Coordinates::Geographic.check(position).map(|()| position)
}
