//! The timed points of GPX and KML.

use std::collections::VecDeque;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use crate::error::{Result, refuse};
use crate::number::not_a_number;
use crate::table::Converted;
use crate::track::datum::Datum;
use crate::{InputError, MAX_ROWS, text};

/// The element of KML that lists many times and as many positions.
const KML_TRACK: &str = "track";
const KML_PLACEMARK: &str = "placemark";
/// The elements that hold positions, as they are sought: a recorded track before other points.
const POINT_ELEMENTS: [&str; 5] = ["trkpt", "rtept", "wpt", KML_TRACK, KML_PLACEMARK];

pub(super) fn recognizes(text: &str) -> bool {
    let head = text::head(text).trim_start();
    let has = |mark: &&str| head.to_ascii_lowercase().contains(mark);
    head.starts_with('<')
        && ["<gpx", ":gpx", "<trk", "<kml", "<placemark"]
            .iter()
            .any(has)
}

pub(super) fn rows(text: &str) -> Result<Converted> {
    let mut untimed = 0;
    for element in POINT_ELEMENTS {
        let mut rows = PointReader::new(element).read(text)?;
        rows.datum.get_or_insert(Datum::Sea(None));
        if !rows.is_empty() {
            return Ok(rows);
        }
        untimed += rows.summary.rows_skipped();
    }
    Err(match untimed {
        0 => InputError::new("the XML holds no points", "export the track as GPX or CSV"),
        _ => InputError::untimed(untimed),
    })
}

/// Gathers the points in one kind of element.
#[derive(Default)]
struct PointReader {
    rows: Converted,
    element: &'static str,
    is_gpx: bool,
    /// How many elements are open.
    depth: usize,
    /// The depth of the track that is open, if one is.
    track_depth: Option<usize>,
    /// The same for the element that holds the present point.
    point_depth: Option<usize>,
    /// The name of the track that is open.
    track_name: String,
    /// The number of tracks so far.
    track_count: usize,
    /// The latitude, longitude and height of each place in the open element. KML's tracks have many.
    places: VecDeque<[String; 3]>,
    /// The times of those places.
    times: VecDeque<String>,
    /// What a point of GPX says of its fix.
    fix: String,
    /// The corners of the longest line or shape, which have no times.
    corners: usize,
}

impl PointReader {
    fn new(element: &'static str) -> Self {
        let is_gpx = !matches!(element, KML_TRACK | KML_PLACEMARK);
        Self {
            rows: Converted::positions(if is_gpx { "GPX" } else { "KML" }),
            element,
            is_gpx,
            ..Self::default()
        }
    }

    fn read(mut self, text: &str) -> Result<Converted> {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let mut line = 1;
        let mut bytes_counted = 0;
        loop {
            let event = reader.read_event();
            let position = (reader.buffer_position() as usize).clamp(bytes_counted, text.len());
            let passed = &text.as_bytes()[bytes_counted..position];
            line += passed.iter().filter(|&&byte| byte == b'\n').count();
            bytes_counted = position;
            let broken = |error: quick_xml::Error| {
                InputError::new(format!("the XML is broken: {error}"), "export it again").at(line)
            };
            match event.map_err(broken)? {
                Event::Start(start) => {
                    let tag = String::from_utf8_lossy(start.local_name().as_ref()).to_lowercase();
                    if !self.takes_whole(&tag) {
                        self.open_element(&tag, &start);
                        continue;
                    }
                    match reader.read_text(start.name()) {
                        Ok(content) => self.note_content(&tag, &content),
                        Err(_) if reader.buffer_position() as usize >= text.len() => break,
                        Err(error) => return Err(broken(error)),
                    }
                }
                Event::End(_) => self.close_element(line).map_err(|error| error.at(line))?,
                Event::Eof => break,
                _ => {}
            }
        }
        if self.depth > 0 {
            self.rows
                .summary
                .warn("the file is cut short; its complete points were read");
        }
        // A line with a corner for each timed point, and one more to close it, merely joins those
        // points. Only a longer one holds positions that were not read.
        if self.corners > self.rows.len() + 1 {
            self.rows.summary.warn(format!(
                "a line of {} points has no times, and was passed over; export it as a track",
                self.corners
            ));
        }
        Ok(self.rows)
    }

    /// Whether the element of this `tag` is taken as one text, and not entered.
    fn takes_whole(&self, tag: &str) -> bool {
        match tag {
            // Only a point's own children count, as GPX's extensions may have a time of their own.
            "ele" | "time" | "fix" | "geoidheight" => self.point_depth == Some(self.depth),
            "when" | "coord" | "coordinates" => self.point_depth.is_some(),
            "begin" => self.point_depth.is_some() && self.element == KML_PLACEMARK,
            "name" => self.track_depth == Some(self.depth),
            "altitudemode" => self.track_depth.or(self.point_depth).is_some(),
            // The views of KML have times of their own, which are passed over.
            _ => matches!(tag, "lookat" | "camera"),
        }
    }

    fn open_element(&mut self, tag: &str, start: &BytesStart<'_>) {
        self.depth += 1;
        // These gather points into one named track.
        let in_kml = if self.element == KML_TRACK {
            KML_PLACEMARK
        } else {
            "folder"
        };
        if ["trk", "rte", in_kml].contains(&tag) {
            self.track_count += 1;
            self.track_name = self.track_count.to_string();
            self.track_depth = Some(self.depth);
        }
        if self.point_depth.is_none() && tag == self.element {
            self.point_depth = Some(self.depth);
            if self.is_gpx {
                // Its height is an element of its own, which follows.
                let [lat, lon] = ["lat", "lon"].map(|name| attribute(start, name));
                self.places.push_back([lat, lon, String::new()]);
            }
        }
    }

    fn close_element(&mut self, line: usize) -> Result<()> {
        if self.point_depth == Some(self.depth) {
            self.point_depth = None;
            self.close_point(line)?;
        }
        if self.track_depth == Some(self.depth) {
            self.track_depth = None;
        }
        self.depth = self.depth.saturating_sub(1);
        Ok(())
    }

    /// Keeps the text of an element that describes a point or a track.
    fn note_content(&mut self, tag: &str, content: &str) {
        let content = content
            .trim()
            .trim_start_matches("<![CDATA[")
            .trim_end_matches("]]>");
        match tag {
            "name" if !content.is_empty() => {
                let name = quick_xml::escape::unescape(content).unwrap_or(content.into());
                self.track_name = name.chars().take(Converted::LONGEST_LABEL).collect();
            }
            "ele" if !self.places.is_empty() => content.clone_into(&mut self.places[0][2]),
            "geoidheight" => self.rows.datum = Some(Datum::sea(content)),
            "altitudemode" if content.starts_with("relative") => {
                self.rows.datum = Some(Datum::Ground)
            }
            "fix" => content.clone_into(&mut self.fix),
            "time" | "when" | "begin" if self.times.len() <= MAX_ROWS => {
                self.times.push_back(content.to_owned())
            }
            "coord" | "coordinates" if self.places.len() <= MAX_ROWS => {
                self.note_coordinates(content)
            }
            _ => {}
        }
    }

    /// Keeps one position of KML. More than three numbers are a line, of which only the length counts.
    fn note_coordinates(&mut self, content: &str) {
        let mut numbers = content
            .split([',', ' ', '\t', '\n', '\r'])
            .filter(|number| !number.is_empty());
        let [lon, lat, height] = [(); 3].map(|()| numbers.next().unwrap_or("").to_owned());
        match numbers.next() {
            None => self.places.push_back([lat, lon, height]),
            Some(_) => self.corners = self.corners.max(content.split_whitespace().count()),
        }
    }

    /// Turns the element that ends on `line` into rows.
    fn close_point(&mut self, line: usize) -> Result<()> {
        let times = self.times.len();
        let places = self.places.len();
        if self.element == KML_TRACK && times != places {
            let cause = format!("the track has {times} times for {places} positions");
            return refuse(cause, "export it again");
        }
        if places == 0 {
            self.rows.summary.skip("without a position", Some(line));
        }
        // Two tracks may have one name, so a row has its track's number too.
        let track_number = self.track_count.to_string();
        let fix = std::mem::take(&mut self.fix);
        for place in self.places.drain(..) {
            // XML never groups thousands, so a comma is a decimal one.
            let place = place.map(|cell| cell.replace(',', "."));
            let is_not_number =
                |cell: &&String| !cell.is_empty() && text::narrow(cell).parse::<f64>().is_err();
            if let Some(cell) = place.iter().find(is_not_number) {
                return Err(not_a_number(cell));
            }
            let [lat, lon, height] = &place;
            let Some(time) = self.times.pop_front().filter(|time| !time.is_empty()) else {
                self.rows.summary.skip("without a time", Some(line));
                continue;
            };
            // These are the columns that `Converted::positions` names, in its order.
            let cells = [
                &*time,
                lat,
                lon,
                height,
                &self.track_name,
                &track_number,
                &fix,
            ];
            self.rows.push(line, &cells)?;
        }
        self.times.clear();
        Ok(())
    }
}

fn attribute(tag: &BytesStart<'_>, name: &str) -> String {
    let mut attributes = tag.attributes();
    let mut all = attributes.with_checks(false).map_while(Result::ok);
    let found = all.find(|attribute| attribute.key.as_ref().eq_ignore_ascii_case(name.as_bytes()));
    found.map_or_else(String::new, |found| {
        String::from_utf8_lossy(&found.value).trim().to_owned()
    })
}
