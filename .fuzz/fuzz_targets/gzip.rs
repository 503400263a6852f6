//! Any gzip stream is refused or read, and packing a file changes nothing in its reading.
#![no_main]

use std::io::Read;

use chaoslink_inputs::{TraceOptions, read_trace};
use flate2::{Compression, read::GzEncoder};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    const HEADER: &[u8] = b"\x1f\x8b\x08";
    let read = |bytes: &[u8]| read_trace(bytes, &TraceOptions::default());
    let _ = read(&[HEADER, bytes].concat());
    if !bytes.starts_with(&HEADER[..2]) {
        let mut packed = Vec::new();
        GzEncoder::new(bytes, Compression::fast())
            .read_to_end(&mut packed)
            .expect("it packs");
        assert_eq!(read(&packed), read(bytes));
    }
});
