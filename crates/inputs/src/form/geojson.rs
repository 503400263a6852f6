//! GeoJSON's points and lines, with the times that converters put in their properties.

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Map, Value as JsonValue, json};

use super::json::{self, Builder};
use super::json_text;
use crate::InputError;
use crate::error::{Result, damaged};
use crate::file::too_large;
use crate::table::Converted;
use crate::track::datum::Datum;

/// A feature is parsed whole, into many times its size.
const MAX_FEATURE_BYTES: u64 = 32 << 20;

/// Where a line's properties list a time for each of its points.
const TIME_LISTS: [&str; 6] = [
    "/coordTimes",
    "/coordinateProperties/times",
    "/times",
    "/timestamps",
    "/time",
    "/timestamp",
];

pub(super) fn recognizes(text: &str) -> bool {
    // A line's times may fill any number of lines before its geometry.
    ["\"Feature\"", "\"geometry\"", "\"coordinates\""]
        .iter()
        .all(|key| text.contains(key))
}

pub(super) fn rows(text: &str) -> Result<Converted> {
    #[derive(Deserialize)]
    struct Collection<'a> {
        #[serde(borrow)]
        features: &'a RawValue,
    }
    let text = &*json_text::strict(text)?;
    let mut builder = Builder::new("GeoJSON", text, "features");
    builder.rows.datum = Some(Datum::Ellipsoid);
    let mut untimed = 0;
    let mut features = json::documents(text, &mut builder.rows)?;
    if let [only] = features[..] {
        let list = serde_json::from_str(only.get())
            .map_or(only, |collection: Collection| collection.features);
        if json_text::is_list(list) {
            features = json_text::items(list)?;
        }
    }
    for (raw, number) in features.into_iter().zip(1_u32..) {
        if raw.get().len() as u64 > MAX_FEATURE_BYTES {
            return Err(too_large("a feature", MAX_FEATURE_BYTES));
        }
        let line = builder.line_of(raw);
        let feature: JsonValue = serde_json::from_str(raw.get()).map_err(damaged)?;
        let properties = &feature["properties"];
        let points = &feature["geometry"]["coordinates"];
        let kind = feature["geometry"]["type"].as_str().unwrap_or("Point");
        if kind.ends_with("Polygon") {
            continue;
        }
        if kind == "Point" {
            let own = [("properties", properties.clone())];
            builder.add(line, row(points, own))?;
            continue;
        }
        let time_list = TIME_LISTS
            .iter()
            .filter_map(|path| properties.pointer(path))
            .find(|value| value.is_array());
        let points = flatten_to(points, 1);
        let times = time_list.map_or_else(Vec::new, |list| flatten_to(list, 0));
        if !times.is_empty() && times.len() != points.len() {
            let cause = format!(
                "the line has {} times for {} points",
                times.len(),
                points.len()
            );
            return Err(InputError::new(cause, "export it again").at(line));
        }
        let name = properties["name"]
            .as_str()
            .map_or(number.to_string(), |name| {
                name.chars().take(Converted::LONGEST_LABEL).collect()
            });
        for (index, point) in points.into_iter().enumerate() {
            let Some(time) = times.get(index).copied().or(point.get(3)) else {
                untimed += 1;
                builder.rows.summary.skip("without a time", Some(line));
                continue;
            };
            let others = [
                ("time", time.clone()),
                ("track", json!(name)),
                ("part", json!(number)),
            ];
            builder.add(line, row(point, others))?;
        }
    }
    builder.rows.unless_empty(InputError::untimed(untimed))
}

/// The items of a list, or of a list of lists, that are themselves `depth` lists deep.
fn flatten_to(list: &JsonValue, depth: usize) -> Vec<&JsonValue> {
    let items = |list| JsonValue::as_array(list).into_iter().flatten();
    let is_nested = (0..=depth).fold(list, |inner, _| &inner[0]).is_array();
    if is_nested {
        items(list).flat_map(items).collect()
    } else {
        items(list).collect()
    }
}

/// A row with the coordinates of `point`, and some `others`.
fn row<const N: usize>(point: &JsonValue, others: [(&str, JsonValue); N]) -> JsonValue {
    let place = ["lon", "lat", "height"]
        .into_iter()
        .zip((0..3).map(|axis| point[axis].clone()));
    Map::from_iter(
        place
            .chain(others)
            .map(|(key, value)| (key.to_owned(), value)),
    )
    .into()
}
