//! Headless Chromium, driven over WebDriver by a `chromedriver` of the test's own.

use std::{
    io::{BufRead, BufReader, Lines},
    process::{Child, ChildStdout, Command, Stdio},
};

use serde_json::{Value, json};

use crate::{harness::eventually, http};

/// Keys, as WebDriver spells them.
pub(crate) const ENTER: &str = "\u{e007}";
pub(crate) const LEFT: &str = "\u{e012}";
pub(crate) const RIGHT: &str = "\u{e014}";
pub(crate) const SELECT_ALL: &str = "\u{e009}a\u{e000}";

pub(crate) struct Browser {
    driver: Child,
    /// The driver would die of a closed pipe.
    _output: Lines<BufReader<ChildStdout>>,
    address: String,
    path: String,
}

impl Browser {
    pub(crate) fn open(url: &str) -> Self {
        let driver = Command::new("chromedriver")
            .arg("--port=0")
            .stdout(Stdio::piped())
            .spawn();
        let mut driver = driver.expect("this test needs the packages chromium and chromium-driver");
        let mut output = BufReader::new(driver.stdout.take().unwrap()).lines();
        let port = output.find_map(|line| {
            Some(
                line.ok()?
                    .split_once("successfully on port ")?
                    .1
                    .trim_matches('.')
                    .to_owned(),
            )
        });
        let address = format!("127.0.0.1:{}", port.unwrap());
        let mut browser = Self {
            driver,
            _output: output,
            address,
            path: "/session".into(),
        };

        let args = [
            "--headless",
            // The sandbox cannot start in a container, and only the project's pages are opened.
            "--no-sandbox",
            "--disable-dev-shm-usage",
            "--window-size=1440,1000",
            // The pages must work offline.
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ];
        let wanted = json!({
            "goog:chromeOptions": { "args": args },
            "goog:loggingPrefs": { "browser": "SEVERE" },
        });
        let opened = browser.post("", json!({ "capabilities": { "alwaysMatch": wanted } }));
        browser.path += &format!("/{}", opened["sessionId"].as_str().unwrap());
        browser.visit(url);
        browser
    }

    pub(crate) fn visit(&self, url: &str) {
        self.post("/url", json!({ "url": url }));
    }

    /// What `script` returns.
    #[track_caller]
    pub(crate) fn evaluate(&self, script: &str, arguments: Value) -> Value {
        self.post(
            "/execute/sync",
            json!({ "script": script, "args": arguments }),
        )
    }

    pub(crate) fn text(&self, selector: &str) -> String {
        let script = "return document.querySelector(arguments[0])?.textContent ?? ''";
        self.evaluate(script, json!([selector]))
            .as_str()
            .unwrap()
            .to_owned()
    }

    /// Waits until an element's text holds `words`.
    #[track_caller]
    pub(crate) fn shows(&self, selector: &str, words: &str) {
        let what = format!("{selector} shows {words:?}");
        eventually(&what, || self.text(selector).contains(words).then_some(()));
    }

    /// Gives an element the focus and types.
    #[track_caller]
    pub(crate) fn press(&self, selector: &str, keys: &str) {
        let found = self.post(
            "/element",
            json!({ "using": "css selector", "value": selector }),
        );
        let id = found
            .as_object()
            .unwrap()
            .values()
            .next()
            .unwrap()
            .as_str()
            .unwrap();
        self.post(&format!("/element/{id}/value"), json!({ "text": keys }));
    }

    /// The errors that pages have logged: uncaught exceptions, and anything that failed to load.
    pub(crate) fn errors(&self) -> Value {
        self.post("/se/log", json!({ "type": "browser" }))
    }

    #[track_caller]
    fn post(&self, path: &str, body: Value) -> Value {
        let request = format!("POST {}{path}", self.path);
        let answer = http::call(&self.address, &request, &[], &body.to_string());
        assert_eq!(answer.code, 200, "{request}: {}", answer.body);
        answer.json()["value"].take()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        http::call(&self.address, &format!("DELETE {}", self.path), &[], "");
        let _ = self.driver.kill();
        let _ = self.driver.wait();
    }
}
