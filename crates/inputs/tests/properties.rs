//! What holds for any input.
#![allow(clippy::unwrap_used)]

use chaoslink_inputs::{Platforms, TraceOptions, TrackOptions, read_trace, read_track};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

const SEEDS: [&str; 11] = [
    "[1700000000.1] a : [0], 64 bytes, 2 ms (2 avg)\na : [1], timed out\na : [2], 64 bytes, 4 ms\n",
    "Ping Source Address Latency BufferSize Status\n1 a b 2 32 Success\n2 a * 0 * TimedOut\n",
    "{\"t\":0,\"a\":{\"rtt_ms\":2}}\n{\"t\":1,\"lost\":true}\n{\"t\":2,\"a\":{\"rtt_ms\":3}}",
    "t,rtt_ms,status\n2024-10-27 02:50,1,ok\n2024-10-27 02:00,,lost\n2024-10-27 02:10,2,ok\n",
    "Title\ntime;delay (ms);note\n0;1,5;\"a\"\n1;2,5;b\n2;3;c\n",
    "# t x y delay_s\n0 1 2 3\n1  2 3\n2 3 4 5 \n",
    "date,time,lat,lon,rtt_ms\n13/01/2024,10:00:00,1,2,3\n13/01/2024,10:00:01 PM,2,3,4\n",
    "[1700000000.1] a: icmp_seq=1 ttl=5 time=2 ms\nno answer yet for icmp_seq=2\n[1700000002.1] a: icmp_seq=3 ttl=5 time=4 ms\n",
    "AT: Mon Jan 1 10:00:00 2024\nPinging a:\nReply time=2ms TTL=5\nLost.\nReply time<1ms TTL=5\n",
    "<gpx><trkpt lat='1' lon='2'><ele>3</ele><time>2024-01-01T00:00:00Z</time></trkpt>\
     <trkpt lat='1' lon='2'><time>2024-01-01T00:00:09Z</time></trkpt></gpx>",
    "1 ms\n2 ms\n3 ms\n",
];

const SPLINTERS: [&[u8]; 22] = [
    b"",
    b"\n",
    b"\r",
    b",",
    b";",
    b"\t",
    b" ",
    b"\"",
    b"#",
    b"-",
    b".",
    b":",
    b"=",
    b"<",
    b"9",
    b"65535",
    b"e308",
    b"e-320",
    b"\xff",
    b"\xc2\xb5",
    b"\x1b[",
    b"\0",
];

/// A valid file with a few stretches replaced.
fn damaged() -> impl Strategy<Value = Vec<u8>> {
    let edits = prop::collection::vec((any::<Index>(), 0..4_usize, select(&SPLINTERS[..])), 0..6);
    (select(&SEEDS[..]), edits).prop_map(|(seed, edits)| {
        let mut bytes = seed.as_bytes().to_vec();
        for (at, length, splinter) in edits {
            let at = at.index(bytes.len() + 1);
            bytes.splice(at..bytes.len().min(at + length), splinter.iter().copied());
        }
        bytes
    })
}

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(config(2000))]

    #[test]
    fn a_damaged_file_gives_a_sound_result_or_an_error(bytes in damaged(), spaced: bool) {
        let mut options = TraceOptions::default();
        options.table.interval = spaced.then_some(0.1);
        if let Ok(trace) = read_trace(&bytes, &options) {
            prop_assert!(trace.times[0] == 0.0 && trace.times.is_sorted_by(|a, b| a < b));
            prop_assert_eq!(trace.times.len(), trace.values.len());
            prop_assert!(trace.values.iter().all(|value| value.is_finite() && *value >= 0.0));
            prop_assert!(trace.gaps.as_flattened().is_sorted());
        }
        if let Ok(track) = read_track(&bytes, &TrackOptions::default())
            && let Ok(link) = (Platforms { nodes: [&track; 2], target: None, horizontal: false }).link()
        {
            prop_assert!(link.times[0] == 0.0 && link.times.is_sorted_by(|a, b| a < b));
            prop_assert_eq!(link.range(), [0.0; 2]);
        }
    }
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn separators_marks_and_the_order_of_rows_change_nothing(
        rows in prop::collection::btree_map(0..10_000_u32, 0..1_000_000_u32, 2..12)
            .prop_map(Vec::from_iter)
            .prop_shuffle(),
        (separator, mark) in select(&[(",", "."), (";", ","), (";", "."), ("\t", ","), ("   ", ","), (" ", "."), (" | ", ".")][..]),
        title in select(&["", "Survey 12\n", "# 3 boats, 2 days\n\n"][..]),
    ) {
        let mut text = format!("{title}time{separator}delay_s\n");
        for (time, value) in &rows {
            text += &format!("{time}{separator}{}{mark}{:02}\n", value / 100, value % 100);
        }
        let trace = read_trace(text.as_bytes(), &TraceOptions::default()).unwrap();
        let mut rows = rows;
        rows.sort_unstable();
        let expected = rows.iter().map(|&(time, value)| (f64::from(time - rows[0].0), f64::from(value) / 100.0));
        prop_assert_eq!((trace.times, trace.values), expected.unzip());
    }

    #[test]
    fn replies_in_any_order_give_the_same_trace(
        first in 2..=u16::MAX,
        offsets in prop::collection::btree_set(0..500_u16, 2..20).prop_map(Vec::from_iter).prop_shuffle(),
    ) {
        let line = |&offset: &u16| format!("a: icmp_seq={} ttl=5 time={offset} ms\n", first.wrapping_add(offset));
        let options = TraceOptions { round_trip: Some(false), ..TraceOptions::default() };
        let trace = read_trace(offsets.iter().map(line).collect::<String>().as_bytes(), &options).unwrap();
        let mut offsets = offsets;
        offsets.sort_unstable();
        let expected = offsets.iter().map(|&offset| (f64::from(offset - offsets[0]), f64::from(offset) / 1e3));
        prop_assert_eq!((trace.times, trace.values), expected.unzip());
        prop_assert_eq!(trace.gaps.len(), offsets.windows(2).filter(|pair| pair[1] - pair[0] > 1).count());
    }
}
