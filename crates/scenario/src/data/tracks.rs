//! `kind = "tracks"`: the delay between platforms, from where they are.

use std::collections::BTreeMap;

use chaoslink_channel::Reflection;
use chaoslink_inputs::{
    Coordinates, LineOfSight, Platforms, Track, TrackOptions, legacy, read_track, share_datum,
    spread,
};
use chaoslink_model::{Form, Profile, Seconds, Setting};
use toml::Value;

use super::{
    SignalRoute,
    options::{self, TimeLayout},
    planes::{self, Image},
};
use crate::{
    ValueError,
    data::{
        files::{Files, file_name},
        findings::{Findings, MeasuredDelay},
    },
    error::Checked,
    language::{
        context::Context,
        fields::{Fields, number_key},
        keys,
    },
};

/// With a file these name columns. Without one they are a fixed point's coordinates.
const GEOGRAPHIC: [&str; 3] = ["lat", "lon", "height"];
const LOCAL: [&str; 3] = ["x", "y", "z"];

/// In metres a second.
const SPEED_OF_LIGHT: f64 = 299_792_458.0;

/// How a delay becomes a range, where the delay comes from platforms.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Ranging {
    /// The metres that the wave travels in one time unit.
    pub metres_per_unit: f64,
    /// Each platform's name (`node1`, `node2` and perhaps `target`), and its track thinned to
    /// points of time (in time units), east and north (in metres).
    pub plan: Vec<(String, Vec<[f64; 3]>)>,
}

/// How the amplitude falls with distance.
struct Spreading {
    exponent: f64,
    /// The metres within which nothing is lost, if not the least distance.
    reference: Option<f64>,
}

/// The signal's paths, in seconds and metres.
pub(crate) struct Geometry {
    pub(crate) link: LineOfSight,
    pub(crate) images: Vec<Image>,
    pub(crate) wave_speed: f64,
}

pub(crate) fn route(fields: &mut Fields, context: &mut Context) -> Checked<SignalRoute> {
    let Context {
        start,
        clock,
        ref mut files,
        ref mut findings,
        ..
    } = *context;
    let Geometry {
        link,
        images,
        wave_speed,
    } = load(fields, files, findings)?;
    let metres_per_unit = wave_speed * clock.unit.0;

    let layout = TimeLayout {
        start,
        clock,
        hold: false,
        period: None,
    };
    let times = || link.times.iter().copied();
    let delays = link.lengths.iter().map(|metres| metres / metres_per_unit);
    let delay = layout.profile(times().zip(delays));
    let source = "tracks".to_owned();
    findings.add_delay(MeasuredDelay {
        source,
        profile: delay.clone(),
        is_trace: false,
    });
    if let [_, .., span] = link.times[..] {
        findings.ends_at(start + clock.units(Seconds(span)));
    }

    let Spreading {
        exponent,
        reference,
    } = spreading(fields)?;
    let spreading_loss = if exponent > 0.0 {
        let kept = link.spreading(exponent, reference);
        layout.profile(times().zip(kept.iter().map(|kept| 1.0 - kept)))
    } else {
        Profile::Constant(0.0)
    };
    let reference = reference.unwrap_or(link.range()[0]);
    let reflection = |image: &Image| {
        let excess = image.excess(&link);
        let kept = |length| spread(length, reference, exponent);
        let gain = |&(time, metres): &(f64, f64)| {
            let direct = link.length_at(time);
            (time, image.gain * kept(direct + metres) / kept(direct))
        };
        let delays = excess
            .iter()
            .map(|&(time, metres)| (time, metres / metres_per_unit));
        Reflection {
            delay: layout.profile(delays),
            gain: layout.profile(excess.iter().map(gain)),
        }
    };
    let images = images.iter().map(reflection).collect();
    let point = |&[at, east, north]: &[f64; 3]| [(start + clock.units(Seconds(at))).0, east, north];
    let outline =
        |(name, points): &(&str, Vec<_>)| (name.to_string(), points.iter().map(point).collect());
    let plan = link.plan.iter().map(outline).collect();
    findings.rangings.push(Ranging {
        metres_per_unit,
        plan,
    });
    Ok(SignalRoute {
        spreading_loss,
        images,
        ..SignalRoute::plain(delay)
    })
}

pub(crate) fn load(
    fields: &mut Fields,
    files: &mut Files,
    findings: &mut Findings,
) -> Checked<Geometry> {
    fields.allow(&keys::of("tracks"))?;
    let wave_speed = if fields.is("wave_speed", "light") {
        SPEED_OF_LIGHT
    } else {
        fields
            .number(&number_key("wave_speed").positive())
            .map_err(|problem| {
                problem.hint("metres a second: 1500 in water, 343 in air, or \"light\"")
            })?
    };
    let horizontal = fields.flag(&Setting::new("horizontal", Form::Flag).or("false"))?;
    let is_bistatic = fields.has("target");
    let mut read = |name| platform(&mut fields.section(name)?, files, findings);
    let mut one = read("node1")?;
    let mut two = read("node2")?;
    let mut target = is_bistatic.then(|| read("target")).transpose()?;
    let mut tracks: Vec<_> = [&mut one, &mut two]
        .into_iter()
        .chain(&mut target)
        .collect();
    if !horizontal && let Some(warning) = share_datum(&mut tracks) {
        findings.warn("tracks", &warning);
    }

    let platforms = Platforms {
        nodes: [&one, &two],
        target: target.as_ref(),
        horizontal,
    };
    let link = platforms
        .link()
        .map_err(|error| fields.problem("", error.to_string()))?;
    findings.report("tracks", &link.facts, &link.warnings);
    Ok(Geometry {
        link,
        images: planes::images(fields, platforms)?,
        wave_speed,
    })
}

fn spreading(fields: &mut Fields) -> Checked<Spreading> {
    let exponent = match fields.table.get("spreading") {
        Some(Value::String(_)) => fields.choice(
            "spreading",
            &[("spherical", 1.0), ("cylindrical", 0.5), ("none", 0.0)],
        )?,
        Some(_) => fields.number(&number_key("spreading").within(0.0, 4.0))?,
        None if fields.has("reference") => {
            return Err(fields.problem("reference", "it belongs to a law; add `spreading`"));
        }
        None => 0.0,
    };
    let reference = fields.optional(&number_key("reference").positive())?;
    Ok(Spreading {
        exponent,
        reference,
    })
}

fn platform(fields: &mut Fields, files: &mut Files, findings: &mut Findings) -> Checked<Track> {
    let (source, track) = match (
        fields.maybe("file", options::text)?,
        fields.has("waypoints"),
    ) {
        (Some(_), true) => return Err(fields.problem("", "give `file` or `waypoints`, not both")),
        (Some(path), false) => {
            let source = format!("{} ({})", fields.name(), file_name(&path));
            (source, from_file(fields, &path, files)?)
        }
        (None, true) => (fields.name().to_owned(), waypoints(fields)?),
        (None, false) => return fixed_point(fields),
    };
    findings.summary(&source, &track.summary);
    Ok(
        match fields.maybe("offset", |value| fields.seconds(value).map(|time| time.0))? {
            Some(seconds) => track.shifted(seconds),
            None => track,
        },
    )
}

fn from_file(fields: &Fields, path: &str, files: &mut Files) -> Checked<Track> {
    fields.allow(&keys::of("track_file"))?;
    let mut columns = BTreeMap::new();
    for key in GEOGRAPHIC.into_iter().chain(["depth"]).chain(LOCAL) {
        columns.extend(fields.maybe(key, options::column)?.map(|name| (key, name)));
    }
    let options = TrackOptions {
        table: options::table_options(fields)?,
        columns,
        unit: fields.maybe("unit", options::text)?,
    };
    let format = files.is_legacy().then_some(files.format);
    let track = files.read(path, options::reading_keys(fields), |bytes| match format {
        Some(format) => legacy::read_track(bytes, &options, format),
        None => read_track(bytes, &options),
    });
    let track = track.map_err(|error| options::in_file(fields, path, &error))?;
    Ok(Track::clone(&track))
}

fn waypoints(fields: &Fields) -> Checked<Track> {
    const SHAPE: &str = "write a time and two or three coordinates for each, \
                         like [[\"0s\", 0, 0], [\"60s\", 100, 50]]";
    fields.allow(&keys::of("waypoints"))?;
    let frames = [
        ("local", Coordinates::Local),
        ("geographic", Coordinates::Geographic),
    ];
    let frame = if fields.has("frame") {
        fields.choice("frame", &frames)?
    } else {
        Coordinates::Local
    };
    let point = |point: &Value| match point.as_array().map(Vec::as_slice) {
        Some([at, first, second, third @ ..]) if third.len() < 2 => {
            let number = |value| fields.parse(&number_key("waypoints"), value);
            let third = third.first().map_or(Ok(f64::NAN), number)?;
            Ok((
                fields.seconds(at)?.0,
                [number(first)?, number(second)?, third],
            ))
        }
        _ => Err(SHAPE.into()),
    };
    fields.read("waypoints", |points| {
        let points = points
            .as_array()
            .ok_or(SHAPE)?
            .iter()
            .map(point)
            .collect::<Result<_, ValueError>>()?;
        Track::waypoints(frame, points).map_err(|error| error.to_string().into())
    })
}

fn fixed_point(fields: &mut Fields) -> Checked<Track> {
    let has = |axes: [&str; 3]| axes.iter().any(|axis| fields.has(axis));
    let (frame, [first, second, third]) = match (has(GEOGRAPHIC), has(LOCAL)) {
        (true, false) => (Coordinates::Geographic, GEOGRAPHIC),
        (false, true) => (Coordinates::Local, LOCAL),
        _ => {
            fields.allow(&[&["file", "waypoints"][..], &GEOGRAPHIC, &LOCAL].concat())?;
            let cause = "say where it is, with `file`, with `waypoints`, or with either \
                         `x` and `y` or `lat` and `lon`";
            return Err(fields.problem("", cause));
        }
    };
    fields.allow(&[first, second, third])?;
    let position = [
        fields.number(&number_key(first))?,
        fields.number(&number_key(second))?,
        fields.optional(&number_key(third))?.unwrap_or(f64::NAN),
    ];
    Track::waypoints(frame, vec![(0.0, position)]).map_err(|error| fields.problem("", error))
}
