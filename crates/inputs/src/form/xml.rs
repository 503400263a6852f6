//! The timed points of GPX and KML.

use std::collections::VecDeque;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use crate::error::quoted;
use crate::table::Converted;
use crate::{InputError, MAX_ROWS, text};

/// The elements that hold positions. A recorded track is preferred to a file's other points.
const POINTS: [(&str, &str); 5] = [
    ("GPX", "trkpt"),
    ("GPX", "rtept"),
    ("GPX", "wpt"),
    ("KML", "track"),
    ("KML", "placemark"),
];

pub(super) fn recognizes(text: &str) -> bool {
    let head = text::head(text).trim_start();
    let has = |mark: &&str| head.to_ascii_lowercase().contains(mark);
    head.starts_with('<')
        && ["<gpx", ":gpx", "<trk", "<kml", "<placemark"]
            .iter()
            .any(has)
}

pub(super) fn rows(text: &str) -> Result<Converted, InputError> {
    let mut untimed = 0;
    for (format, element) in POINTS {
        let rows = Points::new(format, element).read(text)?;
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

struct Points {
    rows: Converted,
    element: &'static str,
    /// The name of the track that is open, and the number of tracks so far.
    track: (String, usize),
    /// The open element's latitude, longitude and height, and its times. KML's tracks have many.
    places: VecDeque<[String; 3]>,
    times: VecDeque<String>,
    /// What a point of GPX says of its fix.
    fix: String,
    /// The corners of the longest line or shape, which have no times.
    corners: usize,
}

impl Points {
    fn new(format: &'static str, element: &'static str) -> Self {
        let (track, places, times, fix, corners) = Default::default();
        Self {
            rows: Converted::positions(format),
            element,
            track,
            places,
            times,
            fix,
            corners,
        }
    }

    fn read(mut self, text: &str) -> Result<Converted, InputError> {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        // The depths of the open track and the open point.
        let (mut depth, mut track, mut point) = (0_usize, None, None);
        let (mut line, mut counted) = (1, 0);
        loop {
            let event = reader.read_event();
            let position = (reader.buffer_position() as usize).clamp(counted, text.len());
            line += text.as_bytes()[counted..position]
                .iter()
                .filter(|&&it| it == b'\n')
                .count();
            counted = position;
            let broken = |error: quick_xml::Error| {
                InputError::new(format!("the XML is broken: {error}"), "export it again").at(line)
            };
            match event.map_err(broken)? {
                Event::Start(tag) => {
                    let is = |name| is_named(&tag, name);
                    // GPX's extensions may have a time of their own.
                    let is_own = point == Some(depth) && (is("ele") || is("time") || is("fix"))
                        || point.is_some() && self.element == "placemark" && is("begin")
                        // A view has times of its own, which are passed over.
                        || is("lookat") || is("camera")
                        || point.is_some() && (is("when") || is("coord") || is("coordinates"))
                        || track == Some(depth) && is("name");
                    if is_own {
                        match reader.read_text(tag.name()) {
                            Ok(content) => self.take(&tag, &content),
                            Err(_) if reader.buffer_position() as usize >= text.len() => break,
                            Err(error) => return Err(broken(error)),
                        }
                        continue;
                    }
                    depth += 1;
                    if is("trk")
                        || is("rte")
                        || is(if self.element == "track" {
                            "placemark"
                        } else {
                            "folder"
                        })
                    {
                        self.track = ((self.track.1 + 1).to_string(), self.track.1 + 1);
                        track = Some(depth);
                    }
                    if point.is_none() && is(self.element) {
                        point = Some(depth);
                        let place = || [attribute(&tag, "lat"), attribute(&tag, "lon"), "".into()];
                        self.places.extend(self.element.ends_with("pt").then(place));
                    }
                }
                Event::End(_) => {
                    if point.take_if(|it| *it == depth).is_some() {
                        self.close(line).map_err(|error| error.at(line))?;
                    }
                    track.take_if(|it| *it == depth);
                    depth = depth.saturating_sub(1);
                }
                Event::Eof => break,
                _ => {}
            }
        }
        if depth > 0 {
            let warning = "the file is cut short; its complete points were read";
            self.rows.summary.warnings.push(warning.to_owned());
        }
        // A line beside as many points only draws them.
        if self.corners > self.rows.len() + 1 {
            let cause = "points has no times, and was passed over; export it as a track";
            self.rows
                .summary
                .warnings
                .push(format!("a line of {} {cause}", self.corners));
        }
        Ok(self.rows)
    }

    fn take(&mut self, tag: &BytesStart<'_>, content: &str) {
        let content = content
            .trim()
            .trim_start_matches("<![CDATA[")
            .trim_end_matches("]]>");
        if is_named(tag, "name") {
            let name = quick_xml::escape::unescape(content).unwrap_or(content.into());
            if !name.is_empty() {
                self.track.0 = name.chars().take(Converted::LONGEST_LABEL).collect();
            }
        } else if is_named(tag, "ele") {
            self.places
                .iter_mut()
                .take(1)
                .for_each(|place| content.clone_into(&mut place[2]));
        } else if is_named(tag, "fix") {
            content.clone_into(&mut self.fix);
        } else if ["time", "when", "begin"]
            .iter()
            .any(|name| is_named(tag, name))
        {
            self.times
                .extend((self.times.len() <= MAX_ROWS).then(|| content.to_owned()));
        } else if !is_named(tag, "lookat")
            && !is_named(tag, "camera")
            && self.places.len() <= MAX_ROWS
        {
            let mut parts = content
                .split([',', ' ', '\t', '\n', '\r'])
                .filter(|it| !it.is_empty());
            let [lon, lat, height] = [(); 3].map(|()| parts.next().unwrap_or("").to_owned());
            match parts.next() {
                None => self.places.push_back([lat, lon, height]),
                Some(_) => self.corners = self.corners.max(content.split_whitespace().count()),
            }
        }
    }

    fn close(&mut self, line: usize) -> Result<(), InputError> {
        let (times, places) = (self.times.len(), self.places.len());
        if self.element == "track" && times != places {
            let cause = format!("the track has {times} times for {places} positions");
            return Err(InputError::new(cause, "export it again"));
        }
        if places == 0 {
            self.rows.summary.skip("without a position", Some(line));
        }
        let (part, fix) = (self.track.1.to_string(), std::mem::take(&mut self.fix));
        for place in self.places.drain(..) {
            // XML never groups thousands, so a comma is a decimal one.
            let place = place.map(|it| {
                if it.contains(',') {
                    it.replace(',', ".")
                } else {
                    it
                }
            });
            let is_spoilt =
                |it: &&String| !it.is_empty() && text::narrow(it).parse::<f64>().is_err();
            if let Some(cell) = place.iter().find(is_spoilt) {
                return Err(InputError::new(
                    format!("{} is not a number", quoted(cell)),
                    "mend it",
                ));
            }
            let [lat, lon, height] = &place;
            match self.times.pop_front().filter(|time| !time.is_empty()) {
                Some(time) => self
                    .rows
                    .push(line, &[&time, lat, lon, height, &self.track.0, &part, &fix])?,
                None => self.rows.summary.skip("without a time", Some(line)),
            }
        }
        self.times.clear();
        Ok(())
    }
}

fn is_named(tag: &BytesStart<'_>, name: &str) -> bool {
    tag.local_name()
        .as_ref()
        .eq_ignore_ascii_case(name.as_bytes())
}

fn attribute(tag: &BytesStart<'_>, name: &str) -> String {
    let mut attributes = tag.attributes();
    let mut all = attributes.with_checks(false).map_while(Result::ok);
    let found = all.find(|it| it.key.as_ref().eq_ignore_ascii_case(name.as_bytes()));
    found.map_or_else(String::new, |it| {
        String::from_utf8_lossy(&it.value).trim().to_owned()
    })
}
