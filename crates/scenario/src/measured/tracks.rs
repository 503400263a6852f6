//! `kind = "tracks"`: the delay between platforms, from where they are.

use std::collections::BTreeMap;

use chaoslink_channel::Reflection;
use chaoslink_inputs::{
    Coordinates, Link, Platforms, Track, TrackOptions, legacy, read_track, spread,
};
use chaoslink_model::{Form, Profile, Setting};
use toml::Value;

use super::{
    Route,
    options::{self, Playback},
    planes::{self, Image},
};
use crate::{
    context::Context,
    error::Checked,
    fields::{Fields, any},
    files::{Files, file_name},
    findings::{Findings, Ranging},
    keys,
};

/// With a file these name columns. Without one they are a fixed point's coordinates.
const GEOGRAPHIC: [&str; 3] = ["lat", "lon", "height"];
const LOCAL: [&str; 3] = ["x", "y", "z"];

/// In metres a second.
const SPEED_OF_LIGHT: f64 = 299_792_458.0;

/// The signal's paths, in seconds and metres.
pub(super) struct Geometry {
    pub(super) link: Link,
    pub(super) images: Vec<Image>,
    pub(super) wave_speed: f64,
}

pub(crate) fn route(fields: &mut Fields, context: &mut Context) -> Checked<Route> {
    let Context {
        start,
        clock,
        ref mut files,
        ref mut findings,
        ..
    } = *context;
    let unit_seconds = clock.unit_seconds;
    let Geometry {
        link,
        images,
        wave_speed,
    } = load(fields, files, findings)?;
    let metres_per_unit = wave_speed * unit_seconds;

    let playback = Playback {
        start,
        unit_seconds,
        hold: false,
        period: None,
    };
    let times = || link.times.iter().copied();
    let delay = playback.profile(times().zip(link.lengths.iter().map(|it| it / metres_per_unit)));
    findings.delays("tracks", &delay);
    if let [_, .., span] = link.times[..] {
        findings.ends_at(start + span / unit_seconds);
    }

    let (exponent, reference) = spreading(fields)?;
    let spreading_loss = if exponent > 0.0 {
        let kept = link.spreading(exponent, reference);
        playback.profile(times().zip(kept.iter().map(|kept| 1.0 - kept)))
    } else {
        Profile::Constant(0.0)
    };
    let reference = reference.unwrap_or(link.range()[0]);
    let reflection = |image: &Image| {
        let (excess, kept) = (image.excess(&link), |length| {
            spread(length, reference, exponent)
        });
        let gain = |&(time, metres): &(f64, f64)| {
            let direct = link.length_at(time);
            (time, image.gain * kept(direct + metres) / kept(direct))
        };
        let delays = excess
            .iter()
            .map(|&(time, metres)| (time, metres / metres_per_unit));
        Reflection {
            delay: playback.profile(delays),
            gain: playback.profile(excess.iter().map(gain)),
        }
    };
    let images = images.iter().map(reflection).collect();
    let point = |&[at, east, north]: &[f64; 3]| [start + at / unit_seconds, east, north];
    let outline =
        |(name, points): &(&str, Vec<_>)| (name.to_string(), points.iter().map(point).collect());
    let plan = link.plan.iter().map(outline).collect();
    findings.rangings.push(Ranging {
        metres_per_unit,
        plan,
    });
    Ok(Route {
        spreading_loss,
        images,
        ..Route::plain(delay)
    })
}

pub(super) fn load(
    fields: &mut Fields,
    files: &mut Files,
    findings: &mut Findings,
) -> Checked<Geometry> {
    fields.allow(&keys::of("tracks"))?;
    let wave_speed = match fields.is("wave_speed", "light") {
        true => SPEED_OF_LIGHT,
        false => fields
            .number(&any("wave_speed").positive())
            .map_err(|problem| {
                problem.hint("metres a second: 1500 in water, 343 in air, or \"light\"")
            })?,
    };
    let horizontal = fields.flag(&Setting::new("horizontal", Form::Flag).or("false"))?;
    let is_bistatic = fields.has("target");
    let mut read = |name| platform(&mut fields.section(name)?, files, findings);
    let (one, two) = (read("node1")?, read("node2")?);
    let target = is_bistatic.then(|| read("target")).transpose()?;

    let platforms = Platforms {
        nodes: [&one, &two],
        target: target.as_ref(),
        horizontal,
    };
    let link = platforms
        .link()
        .map_err(|error| fields.problem("", error.to_string()))?;
    findings.note("tracks", link.facts.iter().map(String::as_str));
    findings.warn("tracks", &link.warnings);
    Ok(Geometry {
        link,
        images: planes::images(fields, platforms)?,
        wave_speed,
    })
}

/// The exponent by which the amplitude falls with distance, and where it begins to.
fn spreading(fields: &mut Fields) -> Checked<(f64, Option<f64>)> {
    let exponent = match fields.table.get("spreading") {
        Some(Value::String(_)) => fields.choice(
            "spreading",
            &[("spherical", 1.0), ("cylindrical", 0.5), ("none", 0.0)],
        )?,
        Some(_) => fields.number(&any("spreading").within(0.0, 4.0))?,
        None if fields.has("reference") => {
            return Err(fields.problem("reference", "it belongs to a law; add `spreading`"));
        }
        None => 0.0,
    };
    Ok((exponent, fields.optional(&any("reference").positive())?))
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
        match fields.maybe("offset", |value| fields.seconds(value))? {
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
            let number = |value| fields.parse(&any("waypoints"), value);
            let third = third.first().map_or(Ok(f64::NAN), number)?;
            Ok((
                fields.seconds(at)?,
                [number(first)?, number(second)?, third],
            ))
        }
        _ => Err(SHAPE.to_owned()),
    };
    fields.read("waypoints", |points| {
        let points = points
            .as_array()
            .ok_or(SHAPE)?
            .iter()
            .map(point)
            .collect::<Result<_, _>>()?;
        Track::waypoints(frame, points).map_err(|error| error.to_string())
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
        fields.number(&any(first))?,
        fields.number(&any(second))?,
        fields.optional(&any(third))?.unwrap_or(f64::NAN),
    ];
    Track::waypoints(frame, vec![(0.0, position)]).map_err(|it| fields.problem("", it.to_string()))
}
