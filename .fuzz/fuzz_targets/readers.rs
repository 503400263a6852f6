//! Every reader of data files on the same bytes, since users mistake one kind of file for another.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    chaoslink_fuzz::check_trace(bytes);
    chaoslink_fuzz::check_track(bytes);
    chaoslink_fuzz::check_media(bytes);
    chaoslink_fuzz::check_signals(bytes);
});
