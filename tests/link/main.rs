//! The real binary, end to end, on loopback.

#![allow(clippy::unwrap_used)]

#[path = "../harness/mod.rs"]
mod harness;

mod backlog;
mod bad_input;
mod digest;
#[cfg(unix)]
mod endings;
mod generated;
mod golden;
#[allow(dead_code, reason = "these tests only fetch a body")]
#[path = "../harness/http.rs"]
mod http;
mod logs;
mod records;
mod reference;
mod remote;
mod wire;
