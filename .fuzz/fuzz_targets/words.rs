//! Any token, address, zone, live change or side of a grid is refused or read.
#![no_main]

use chaoslink_inputs::{Timezone, decode};
use chaoslink_lab::{Shard, Variation};
use chaoslink_net::{HostPort, Token};
use chaoslink_scenario::{Request, parse_wall_time};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = &*decode(bytes);
    if let Some(token) = Token::parse(text) {
        assert!(token.as_str().is_ascii());
    }
    if let Ok(address) = text.parse::<HostPort>() {
        assert_eq!(address.to_string().parse(), Ok(address));
    }
    let _ = (
        text.parse::<Timezone>(),
        text.parse::<Variation>(),
        text.parse::<Shard>(),
    );
    let _ = (Request::parse(text.lines()), parse_wall_time(text));
});
