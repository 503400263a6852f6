//! Assembles each page from the files in `page/` into one document that loads nothing.

use std::sync::LazyLock;

use serde::Serialize;
use serde_json::{Value, json};

/// Each file's name and contents.
macro_rules! files {
    ($($name:literal),+) => {
        [$(($name, include_str!(concat!("../page/", $name)))),+]
    };
}

type File = (&'static str, &'static str);

pub(crate) fn dashboard() -> &'static str {
    static PAGE: LazyLock<String> = LazyLock::new(|| {
        let page = files!("dashboard.css", "dashboard.html", "dashboard.js");
        assemble(page, &files!("client.js", "controls.js", "feed.js"))
    });
    &PAGE
}

pub(crate) fn report(data: &impl Serialize) -> String {
    let page = assemble(files!("report.css", "report.html", "report.js"), &[]);
    format!(
        "{page}<script id=\"data\" type=\"application/json\">{}</script>\n",
        embed(data)
    )
}

/// An import map holds the shared modules and the page's `own`, so the browser links them.
fn assemble([(_, style), (_, body), (_, script)]: [File; 3], own: &[File]) -> String {
    let [(_, head), (_, shared_style)] = files!("head.html", "style.css");
    let include =
        |body: String, (name, part): File| body.replace(&format!("<!-- {name} -->"), part);
    let parts = files!(
        "history.html",
        "legend.html",
        "paths.html",
        "plan.html",
        "traffic.html"
    );
    let body = parts.into_iter().fold(body.to_owned(), include);
    let basics = files!("dom.js", "numbers.js", "plot.js");
    let plots = files!(
        "curves.js",
        "history.js",
        "panel.js",
        "paths.js",
        "scope.js",
        "traffic.js",
        "zoom.js"
    );
    let modules = basics.iter().chain(&plots).chain(own);
    let imports: Value = modules
        .map(|&(name, text)| (name, data_url(text)))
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
