//! Rows in JSON, and irtt's results. Other text is left to the `trace` target.
#![no_main]

use libfuzzer_sys::Corpus;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| -> Corpus {
    if !matches!(bytes.first(), Some(b'{' | b'[')) {
        return Corpus::Reject;
    }
    chaoslink_fuzz::check_trace(bytes);
    Corpus::Keep
});
