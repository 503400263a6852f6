//! Assembles each page from the files in `page/` into one document that loads nothing.

use std::sync::LazyLock;

use serde::Serialize;

/// The files' contents, joined in the order given.
macro_rules! files {
    ($($name:literal),+) => {
        concat!($(include_str!(concat!("../page/", $name))),+)
    };
}

/// What both pages plot with. Each module comes after those that it imports.
const PLOTTING: &str = files!(
    "dom.js",
    "numbers.js",
    "plot.js",
    "curves.js",
    "panel.js",
    "zoom.js",
    "history.js",
    "scope.js"
);

pub(crate) fn dashboard() -> &'static str {
    static PAGE: LazyLock<String> = LazyLock::new(|| {
        let script = files!("link.js", "feed.js", "controls.js", "dashboard.js");
        assemble(files!("dashboard.css"), files!("dashboard.html"), script)
    });
    &PAGE
}

pub(crate) fn report(data: &impl Serialize) -> String {
    let json = serde_json::to_string(data).expect("a report is plain data");
    // Without a `<`, no text from a scenario can end the script element that holds it.
    let json = json.replace('<', "\\u003c");
    let page = assemble(files!("report.css"), files!("report.html"), files!("report.js"));
    format!("{page}<script id=\"data\" type=\"application/json\">{json}</script>\n")
}

fn assemble(style: &str, body: &str, script: &str) -> String {
    let (head, shared_style) = (files!("head.html"), files!("style.css"));
    let body = body.replace("<!-- history -->", files!("history.html"));
    // Joined into one module, the files see each other's names without importing them.
    let lines = PLOTTING.lines().chain(script.lines()).filter(|line| !line.starts_with("import "));
    let script = lines.collect::<Vec<_>>().join("\n");
    format!(
        "{head}<style>\n{shared_style}{style}</style>\n{body}\
         <script type=\"module\">\n{script}\n</script>\n"
    )
}
