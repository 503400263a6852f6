//! What the words in a header mean.

use crate::text;
use crate::unit::{Dimension, SOUTH_OR_WEST, Unit};

/// What a column can hold, as the words that mark it in a header: in lower case, between spaces.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ColumnRole(&'static str);

impl ColumnRole {
    pub(crate) const TIME: Self = Self(
        "t ts time timestamp date datetime epoch utc unix elapsed xvalues zeit datum temps tiempo fecha",
    );
    pub(super) const DURATION: Self = Self("duration dur dt dauer durée");
    pub(super) const ZONE: Self = Self("zone timezone tz offset");
    pub(crate) const SENDING: Self = Self("transmit send sent tx pub");
    pub(crate) const COUNTER: Self =
        Self("i n no nr id seq sequence index sample count packet row");
    pub(crate) const DELAY: Self = Self(
        "delay latency rtt twtt owtt owd tof ping lag tau roundtrip twoway oneway traveltime \
                responsetime latenz laufzeit verzögerung latence délai retard latencia retardo",
    );
    pub(crate) const ROUND_TRIP: Self = Self("rtt twtt ping roundtrip twoway");
    pub(crate) const AMPLITUDE: Self = Self("amplitude amp gain");
    pub(crate) const POWER: Self = Self("power pwr pdp energy intensity variance leistung");
    pub(crate) const RATE: Self = Self(
        "rate bitrate datarate throughput goodput tput bandwidth bw capacity speed bps kbps mbps \
                gbps bitspersecond durchsatz bandbreite datenrate débit",
    );
    pub(crate) const LOSS: Self = Self(
        "loss lost packetloss pktloss lossrate losspercent plr drop dropped droprate verlust perte",
    );
    pub(crate) const DELIVERY: Self = Self("delivery pdr success availability");
    pub(crate) const ATTENUATION: Self = Self("attenuation atten loss pathloss tl dämpfung");
    pub(crate) const NOISE: Self = Self("noise sigma");
    pub(crate) const CLOCK_OFFSET: Self = Self("offset phase error");
    pub(crate) const SKEW: Self = Self("skew drift freq frequency ppm ppb");
    pub(crate) const LATITUDE: Self = Self("lat latitude latitud breite breitengrad");
    pub(crate) const LONGITUDE: Self = Self("lon lng long longitude longitud länge längengrad");
    pub(crate) const HEIGHT: Self = Self("height alt altitude ele elev elevation höhe");
    pub(crate) const DEPTH: Self = Self("depth tiefe");
    pub(crate) const X: Self = Self("x utmx posx east easting");
    pub(crate) const Y: Self = Self("y utmy posy north northing");
    pub(crate) const Z: Self = Self("z posz up height alt altitude elevation");
    /// The translation of a pose, as robots' logs name it.
    pub(crate) const TRANSLATION: [Self; 3] = [
        Self("tx px xpos positionx"),
        Self("ty py ypos positiony"),
        Self("tz pz zpos positionz"),
    ];
    pub(crate) const POSITION: Self = Self("lat latitude x east easting");
    /// What is named after a coordinate, but is none.
    pub(crate) const NO_PLACE: Self = Self(
        "vel velocity speed rate acc accel accuracy err error std stddev sigma var cov \
                uncertainty gyro mag wave",
    );
    /// Quantities that are no delay, and no label either.
    pub(super) const OTHER: Self = Self(
        "length len size bytes bits ttl hops port count loss lost sent received \
                throughput bandwidth rate speed bitrate mbps kbps bps temperature temp voltage \
                power rssi rsrp snr sinr jitter offset distance range height altitude lat lon \
                latitude longitude heading frequency freq cpu percent std stddev mdev \
                var rttvar variance variation deviation spread timeout dbm mbit kbit download upload \
                länge größe",
    );
    /// What may tell whether a probe was answered.
    pub(crate) const OUTCOME: Self = Self(
        "status state result outcome error err errno code responsecode exitcode rc rcode \
                success ok up online valid",
    );
    pub(crate) const VEHICLE: Self = Self(
        "id mmsi icao callsign vehicle vessel ship boat platform drone uav robot device node name",
    );
    pub(crate) const SERIES: Self = Self(
        "host hostname target destination dest dst address addr ip server peer probe prb \
                source src client site link path node device sensor interface direction series \
                url endpoint instance region location name",
    );
    pub(super) const ID: Self = Self("id index idx key label");
    /// The roles whose names show that a line is a header.
    pub(super) const MEASURED: [Self; 8] = [
        Self::TIME,
        Self::DELAY,
        Self::AMPLITUDE,
        Self::NOISE,
        Self::LATITUDE,
        Self::LONGITUDE,
        Self::X,
        Self::Y,
    ];

    /// Whether `name`, in lower case, has one of the role's words, perhaps with a unit joined on.
    pub(crate) fn marks(&self, name: &str) -> bool {
        /// Shorter words turn up by chance inside others.
        const MIN_EMBEDDED_LENGTH: usize = 5;
        let joined: String = words(name).collect();
        self.0.split(' ').any(|marker| {
            let is_marker = |word: &str| {
                word.strip_prefix(marker).is_some_and(|rest| {
                    rest.is_empty()
                        || rest == "%"
                        || marker.len() > 2 && rest.len() > 1 && Unit::is_common(rest)
                })
            };
            words(name)
                .map(|word| word.trim_start_matches('%'))
                .any(is_marker)
                || marker.len() >= MIN_EMBEDDED_LENGTH && joined.contains(marker)
        })
    }
}

pub(super) fn words(name: &str) -> impl DoubleEndedIterator<Item = &str> {
    name.split(|c: char| !c.is_alphabetic() && c != '%')
        .filter(|word| !word.is_empty())
}

/// A name as it is compared: narrowed, trimmed and in lower case.
pub(super) fn folded(name: &str) -> String {
    text::narrow(name).trim().to_lowercase()
}

/// How closely the user's word names a column, from the loosest match to the closest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum NameMatch {
    /// It is the end of the column's path, but for indices of lists or a unit.
    LoosePathEnd,
    /// It is the end of the column's path.
    PathEnd,
    /// It is the name without its unit.
    WithoutUnit,
    /// It is the name in another letter case or spacing.
    SameLetters,
    Exact,
}

/// How closely `wanted` names the column at `path`, if at all.
pub(crate) fn path_match(path: &str, wanted: &str) -> Option<NameMatch> {
    let parts = |path: &str| -> Vec<String> {
        let path = folded(path);
        let parts = path
            .split(['.', '[', ']', '/'])
            .filter(|part| !matches!(*part, "" | "*" | "$"));
        parts
            .map(|part| part.replace(|c: char| !c.is_alphanumeric(), ""))
            .collect()
    };
    let mut path = parts(path);
    let wanted = parts(wanted);
    let is_list_index = |part: &String| part.parse::<usize>().is_ok();
    if wanted.iter().all(is_list_index) {
        return None;
    }
    if path.ends_with(&wanted) {
        return Some(NameMatch::PathEnd);
    }
    path.retain(|part| !is_list_index(part));
    let less_unit = |last: &String| last.strip_prefix(&wanted[0]).is_some_and(Unit::is_common);
    (path.ends_with(&wanted) || wanted.len() == 1 && path.last().is_some_and(less_unit))
        .then_some(NameMatch::LoosePathEnd)
}

/// Whether a word reports that a probe failed.
pub(crate) fn names_failure(cell: &str) -> bool {
    const FAILURE_STEMS: [&str; 7] = [
        "timeout",
        "timedout",
        "unreachable",
        "expired",
        "noreply",
        "noresponse",
        "noanswer",
    ];
    const FAILURE_WORDS: [&str; 7] = [
        "lost", "loss", "dropped", "fail", "failed", "failure", "error",
    ];
    let letters = letters(cell);
    FAILURE_STEMS.iter().any(|part| letters.contains(part)) || FAILURE_WORDS.contains(&&*letters)
}

/// The ASCII letters of `text`, in lower case.
pub(crate) fn letters(text: &str) -> String {
    text.chars()
        .filter(char::is_ascii_alphabetic)
        .map(|c| c.to_ascii_lowercase())
        .collect()
}

/// Whether `text` is a unit of anything that a table may hold.
pub(crate) fn is_unit(text: &str) -> bool {
    let is_of = |dimension| Unit::named(text, dimension).is_some();
    Unit::is_common(text) || is_of(Dimension::Rate) || is_of(Dimension::Level)
}

pub(super) fn unbracketed(cell: &str) -> &str {
    cell.trim_matches(['(', ')', '[', ']'])
}

/// The unit that `cell` is, bare or in brackets, or that it begins with, as "ft msl" does.
pub(super) fn unit_label(cell: &str) -> Option<&str> {
    let mut words = unbracketed(cell).split([' ', '_']);
    let first = words.next().filter(|word| Unit::is_common(word))?;
    // In "degrees_west", the side says more.
    words
        .find(|word| Unit::named(word, Dimension::Angle) == Some(SOUTH_OR_WEST))
        .or(Some(first))
}
