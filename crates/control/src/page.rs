//! Assembles each page from the files in `page/` into one document that loads nothing.

use std::sync::LazyLock;

use serde::Serialize;
use serde_json::{Value, json};

/// Embeds the files of these names, as an array of [`PageFile`].
macro_rules! files {
    ($($name:literal),+) => {
        [$(PageFile { name: $name, text: include_str!(concat!("../page/", $name)) }),+]
    };
}

/// A file of `page/`.
#[derive(Clone, Copy)]
struct PageFile {
    name: &'static str,
    text: &'static str,
}

pub(crate) fn dashboard() -> &'static str {
    static PAGE: LazyLock<String> = LazyLock::new(|| {
        let page = files!("dashboard.css", "dashboard.html", "dashboard.js");
        assemble(
            page,
            &files!("client.js", "controls.js", "feed.js", "value_control.js"),
        )
    });
    &PAGE
}

pub(crate) fn report(data: &impl Serialize) -> String {
    let page = assemble(
        files!("report.css", "report.html", "report.js"),
        &files!("stability.js"),
    );
    format!(
        "{page}<script id=\"data\" type=\"application/json\">{}</script>\n",
        embed(data)
    )
}

/// An import map holds the shared modules and the page's `own`, so the browser links them.
fn assemble([style, body, script]: [PageFile; 3], own: &[PageFile]) -> String {
    let [head, shared_style] = files!("head.html", "style.css").map(|file| file.text);
    let style = style.text;
    let script = script.text;
    let parts = files!(
        "history.html",
        "legend.html",
        "paths.html",
        "plan.html",
        "traffic.html"
    );
    let mut body = body.text.to_owned();
    for part in parts {
        body = body.replace(&format!("<!-- {} -->", part.name), part.text);
    }
    let basics = files!("dom.js", "numbers.js", "plot.js", "units.js");
    let plots = files!(
        "curves.js",
        "history.js",
        "locks.js",
        "panel.js",
        "paths.js",
        "scope.js",
        "traffic.js",
        "traffic_plots.js",
        "zoom.js"
    );
    let modules = basics.iter().chain(&plots).chain(own);
    let imports: Value = modules
        .map(|file| (file.name, data_url(file.text)))
        .collect();
    let map = embed(&json!({ "imports": imports }));
    format!(
        "{head}<style>\n{shared_style}{style}</style>\n<script type=\"importmap\">{map}</script>\n\
         {body}<script type=\"module\">\n{script}</script>\n"
    )
}

/// Only these characters would be dropped or misread in a URL.
fn data_url(script: &str) -> String {
    let escaped = script
        .replace('%', "%25")
        .replace('#', "%23")
        .replace('\n', "%0A");
    format!("data:text/javascript;charset=utf-8,{escaped}")
}

/// JSON without a `<`, so that no text from a scenario can end the script element that holds it.
fn embed(data: &impl Serialize) -> String {
    serde_json::to_string(data)
        .expect("a page holds plain data")
        .replace('<', "\\u003c")
}
