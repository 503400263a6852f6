//! The real binary, end to end, on loopback.

#![allow(clippy::unwrap_used)]

#[path = "../harness/mod.rs"]
mod harness;

mod bad_input;
mod digest;
#[cfg(unix)]
mod endings;
mod generated;
mod golden;
mod logs;
mod records;
mod reference;
mod remote;
