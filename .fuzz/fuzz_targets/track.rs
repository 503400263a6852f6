//! GPX, KML, GeoJSON, NMEA and tables of positions.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| chaoslink_fuzz::check_track(bytes));
