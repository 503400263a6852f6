//! Tables and logs.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| chaoslink_fuzz::check_trace(bytes));
