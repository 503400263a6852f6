//! `sweep.csv`: a row for each run.

use serde_json::{Map, Value, json};

use super::{
    journal::{Entries, JournalEntry},
    manifest::Manifest,
};
use crate::values::shown;

/// The results that come first. The rest of the summary follows, in its own order.
const FIRST_COLUMNS: [&str; 4] = ["delay_error_1", "delay_error_2", "diverged", "status"];
/// The results that come last. Users read columns by position, so those of 0.4.0 follow the digest.
const LAST_COLUMNS: [&str; 4] = ["digest", "wrong_share_1", "wrong_share_2", "verdict"];

/// These are the same in every row, or differ each time that the same run is made.
const OMITTED_FIELDS: [&str; 3] = ["format", "scenario", "wall_seconds"];

/// The header, then the rows.
pub(super) fn rows(manifest: &Manifest, entries: &Entries) -> impl Iterator<Item = Vec<String>> {
    let mut columns: Vec<_> = FIRST_COLUMNS.map(String::from).into();
    for (name, _) in entries.values().flat_map(results) {
        if !columns.contains(&name)
            && !LAST_COLUMNS.contains(&name.as_str())
            && !OMITTED_FIELDS.contains(&name.as_str())
        {
            columns.push(name);
        }
    }
    columns.extend(LAST_COLUMNS.map(String::from));

    let settings = |run| {
        manifest
            .grid
            .settings(run / manifest.grid.seeds)
            .filter(|&(key, _)| key != "seed")
    };
    let keys = settings(0)
        .map(|(key, _)| key)
        .chain(["seed"])
        .map(String::from);
    let header = keys.chain(columns.clone()).collect();
    let row = move |entry: &JournalEntry| {
        let values = settings(entry.run).map(|(_, value)| shown(value));
        let results = results(entry);
        let cells = columns.iter().map(|column| match results.get(column) {
            None | Some(Value::Null) => String::new(),
            Some(Value::String(text)) => text.clone(),
            Some(other) => other.to_string(),
        });
        values
            .chain([manifest.seed(entry.run)])
            .chain(cells)
            .collect()
    };
    std::iter::once(header).chain(entries.values().map(row))
}

/// The fields of `summary.json`, with each node's named by its number.
fn results(entry: &JournalEntry) -> Map<String, Value> {
    let summary = match &entry.result {
        Ok(summary) => json!(summary),
        Err(cause) => json!({ "status": "failed", "cause": cause }),
    };
    let mut results = summary.as_object().cloned().unwrap_or_default();
    if let Some(Value::Array(nodes)) = results.shift_remove("nodes") {
        for name in nodes[0].as_object().into_iter().flat_map(Map::keys) {
            for (number, node) in (1..).zip(&nodes) {
                results.insert(format!("{name}_{number}"), node[name].clone());
            }
        }
        // Some scores, such as those of the clock, are node 2's alone.
        for (name, score) in nodes[1].as_object().into_iter().flatten() {
            results.insert(format!("{name}_2"), score.clone());
        }
    }
    if let Ok(summary) = &entry.result {
        results.insert("verdict".into(), summary.verdict.join(" ").into());
    }
    results.insert("diverged".into(), entry.diverged().into());
    results
}
