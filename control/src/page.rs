//! Assembles each page from the files in `page/` into one document that loads nothing.

use serde::Serialize;

pub(crate) fn dashboard() -> &'static str {
    "<!doctype html><title>chaoslink</title>"
}

pub(crate) fn report(data: &impl Serialize) -> String {
    let json = serde_json::to_string(data).expect("a report is plain data");
    // Without a `<`, no text from a scenario can end the script element that holds it.
    let json = json.replace('<', "\\u003c");
    format!("<!doctype html><script id=\"data\" type=\"application/json\">{json}</script>\n")
}
