//! Traces from fping, Test-Connection, irtt, JSON and gzip, and files of no known form.
#![allow(clippy::unwrap_used)]

use std::io::Read;

use chaoslink_inputs::{InputError, Trace, TraceOptions, TrackOptions, read_trace, read_track};
use flate2::{Compression, read::GzEncoder};
use proptest::{prelude::*, test_runner::RngSeed};

fn read(file: impl AsRef<[u8]>) -> Result<Trace, InputError> {
    read_trace(file.as_ref(), &TraceOptions::default())
}

fn substance(trace: Trace) -> (Vec<f64>, Vec<f64>, Vec<[f64; 2]>) {
    (trace.times, trace.values, trace.gaps)
}

#[test]
fn every_prober_gives_the_same_round_trips_and_loss() {
    for file in [
        "a : [0], 64 bytes, 20.0 ms (20.0 avg, 0% loss)\na : [1], timed out (20.0 avg, 50% loss)\n\
         a : [2], 64 bytes, 30.0 ms (25.0 avg, 33% loss)\n\na : 20.0 - 30.0\n",
        "[1600000000.02000] ::1 : [0], 84 bytes, 20.0 ms (20.0 avg, 0% loss)\n\
         ICMP Host Unreachable from 192.0.2.9 for ICMP Echo sent to ::1\n\
         [1600000002.03000] ::1 : [2], 84 bytes, 30.0 ms (25.0 avg, 33% loss)\n\
         ::1 : duplicate for [2], 84 bytes, 31.0 ms\n\n::1 : xmt/rcv/%loss = 3/2/33%\n",
        "a : [0], 64 bytes, 20 ms\na : [0], timed out\na : [0], 64 bytes, 30 ms\n",
        "192.0.2.1 : 20.0 - 30.0\n",
        "\n   Destination: a\n\nPing Source Address   Latency BufferSize Status\n\
         \x20                        (ms)        (B)\n---- ------ -------   ------- ---------- ------\n\
         \x20  1 pc     192.0.2.1      20         32 Success\n   2 pc     *               0          * TimedOut\n\
         \x20  3 pc     192.0.2.1      30         32 Success\n",
        "Source Destination IPV4Address IPV6Address Bytes Time(ms)\n------ ----------- -----------\n\
         PC     a           192.0.2.1               32    20\n\
         Test-Connection : Testing connection to computer 'a' failed: Error due to lack of resources\n\
         At line:1 char:1\n+ Test-Connection a\nPC     a           192.0.2.1               32    30\n",
        "\"Ping\";\"Destination\";\"Address\";\"Latency\";\"Status\"\n\"1\";\"a\";\"192.0.2.1\";\"20\";\"Success\"\n\
         \"2\";\"a\";;\"0\";\"TimedOut\"\n\"3\";\"a\";\"192.0.2.1\";\"30\";\"Success\"\n",
        "ProtocolAddress,ResponseTime,StatusCode,Timeout\na,20,0,4000\n,,11010,4000\na,30,0,4000\n",
        r#"[{"Ping":1,"Latency":20,"Status":0},{"Ping":2,"Latency":0,"Status":11010},{"Ping":3,"Latency":30,"Status":0}]"#,
    ] {
        let trace = read(file).unwrap_or_else(|error| panic!("{file}: {error}"));
        assert_eq!(trace.summary.warnings, [""; 0], "{file}");
        assert_eq!(
            substance(trace),
            (vec![0.0, 2.0], vec![0.01, 0.015], vec![[0.5, 1.5]]),
            "{file}"
        );
    }
}

#[test]
fn a_new_form_with_several_hosts_is_refused_until_one_is_picked() {
    let row =
        |time, host, delay| format!(r#"{{"time":{time},"host":"{host}","delay_ms":{delay}}}"#);
    for file in [
        "a : [0], 64 bytes, 2 ms\nb : [0], 64 bytes, 8 ms\na : [1], 64 bytes, 2 ms\nb : [1], 64 bytes, 6 ms\n",
        "a : 2 2\nb : 8 6\n",
        "Destination: a\nPing Source Address Latency BufferSize Status\n1 pc x 2 32 Success\n2 pc x 2 32 Success\n\
         Destination: b\n1 pc y 8 32 Success\n2 pc y 6 32 Success\n",
        &[
            row(0, "a", 1),
            row(0, "b", 4),
            row(1, "a", 1),
            row(1, "b", 3),
        ]
        .join("\n"),
    ] {
        let error = read(file).unwrap_err();
        assert!(
            error.key == Some("filter") && error.cause.contains(r#""a", "b""#),
            "{error}"
        );
        let mut options = TraceOptions::default();
        options.table.filter.push(("host".into(), "b".into()));
        let picked = substance(read_trace(file.as_bytes(), &options).unwrap());
        assert_eq!(
            picked,
            (vec![0.0, 1.0], vec![0.004, 0.003], vec![]),
            "{file}"
        );
    }
}

#[test]
fn test_connection_s_zero_is_a_reply_under_a_millisecond() {
    let trace = read("Ping,Latency,Status\n1,0,Success\n2,4,Success\n").unwrap();
    assert_eq!((trace.values, trace.gaps), (vec![0.00025, 0.002], vec![]));
}

/// A probe each second: its `lost`, and its delays there and back in milliseconds.
fn irtt(probes: &[(&str, Option<[i64; 2]>)]) -> String {
    let probe = |(number, (lost, delays)): (usize, &(&str, Option<[i64; 2]>))| {
        let delay = delays
            .map(|pair| pair.map(|ms| ms * 1_000_000))
            .map_or(String::new(), |[up, down]| {
                format!(r#""send":{up},"receive":{down},"rtt":{}"#, up + down)
            });
        let stamps = format!(
            r#"{{"client":{{"send":{{"monotonic":{}}}}}}}"#,
            7 + number * 1_000_000_000
        );
        format!(r#"{{"lost":"{lost}","timestamps":{stamps},"delay":{{{delay}}}}}"#)
    };
    let probes: Vec<_> = probes.iter().enumerate().map(probe).collect();
    format!(
        r#"{{"version":{{"json_format":1}},"round_trips":[{}]}}"#,
        probes.join(",")
    )
}

#[test]
fn irtt_gives_each_direction_its_delays_and_its_losses() {
    let reply = ("false", Some([30, 10]));
    let file = irtt(&[
        reply,
        ("true_up", None),
        ("true_down", None),
        reply,
        ("true", None),
    ]);
    let up = read(&file).unwrap();
    let down = up.reverse.as_deref().unwrap();
    assert_eq!(
        (&up.values[..], &up.gaps[..]),
        (&[0.03; 4][..], &[[0.5, 1.5], [3.5, 4.0]][..])
    );
    assert_eq!(
        (&down.values[..], &down.gaps[..]),
        (&[0.01; 4][..], &[[1.5, 2.5], [3.5, 4.0]][..])
    );

    let options = TraceOptions {
        value: Some("rtt".into()),
        ..TraceOptions::default()
    };
    let both = read_trace(file.as_bytes(), &options).unwrap();
    assert_eq!(
        (both.values[0], both.gaps[0], both.reverse),
        (0.02, [0.5, 2.5], None)
    );
}

#[test]
fn irtt_s_clocks_are_put_right_with_a_warning_when_a_delay_is_negative() {
    for (second, expected) in [([524, -480], [0.024, 0.02]), ([-90, 134], [0.022, 0.022])] {
        let up = read(irtt(&[
            ("false", Some([520, -480])),
            ("false", Some(second)),
        ]))
        .unwrap();
        let found = [up.values[1], up.reverse.unwrap().values[1]];
        assert_eq!(found.map(chaoslink_inputs::rounded), expected);
        assert!(up.summary.warnings[0].contains("make a delay negative (-480 ms)"));
    }
}

#[test]
fn every_shape_of_json_gives_the_trace_of_its_csv() {
    let expected = substance(read("time,delay_ms\n0,12.5\n1,\n2,11\n").unwrap());
    for file in [
        "{\"time\":0,\"delay_ms\":12.5}\r\n\r\n{\"time\":1}\n{\"delay_ms\":11,\"time\":2}\n{\"time\":3,\"del",
        "[\n {\"time\": 0, \"delay_ms\": \"12.5\", \"note\": \"#\\\"\\t[\\n\"},\n {\"time\": 2, \"delay_ms\": 11}\n]",
        r#"{"tags":["x"],"rows":[{"t":0,"ping":{"ms":12.5}},{"t":1,"ping":null},{"t":2,"ping":{"ms":11}}]}"#,
        "# from Python\n{\"time\":0,\"delay_ms\":12.5,\"low\":-Infinity}\n{\"time\":1,\"delay_ms\":NaN}\n{\"time\":2,\"delay_ms\":11}",
        r#"[["time","delay (ms)"],[0,12.5],[1,null],[2,11]]"#,
        r#"{"title":"x","time":[0,1,2],"delay_ms":[12.5,null,11]}"#,
    ] {
        assert_eq!(
            substance(read(file).unwrap_or_else(|error| panic!("{file}: {error}"))),
            expected
        );
    }
    let mut bare = TraceOptions {
        unit: Some("ms".into()),
        ..TraceOptions::default()
    };
    bare.table.interval = Some(1.0);
    assert_eq!(
        substance(read_trace(b"[12.5, null, 11]", &bare).unwrap()),
        expected
    );

    let track = br#"[{"t":0,"x":1,"y":2},{"t":5,"x":3,"y":4}]"#;
    assert_eq!(
        read_track(track, &TrackOptions::default())
            .unwrap()
            .summary
            .span,
        5.0
    );
}

#[test]
fn a_fault_in_json_is_placed_on_its_line_and_limits_are_named() {
    let spoilt = "[\n{\"t\": 0,\n\"delay_ms\": 1},\n{\"t\": 1, \"delay_ms\": -5}]";
    assert_eq!(read(spoilt).unwrap_err().line, Some(4));
    let keys: String = (0..2000).map(|key| format!("{{\"k{key}\":1}}\n")).collect();
    for (file, cause) in [
        ("[".repeat(1_000_000), "limit of 32 levels"),
        (keys, "limit of 1024"),
        (
            format!("[{{\"t\":\"{}\"}}]", "x".repeat(1 << 20)),
            "limit of 1 MiB",
        ),
        ("[{\"t\":0,}]".into(), "line 1 column"),
    ] {
        assert!(read(file).unwrap_err().cause.contains(cause), "{cause}");
    }
}

#[test]
fn a_file_of_an_unknown_form_says_so_and_asks_for_no_key() {
    for file in [
        "Dear all,\nthe link was slow on 3 days\nand we lost about 12 of the 40 probes that were sent.\nBye\n",
        "Mar  3 10:00:01 pc cron[12]: job 7 started by root\nMar  3 10:00:09 pc kernel: link is up at 1000 Mbps full duplex\n",
        "traceroute to a (192.0.2.1), 30 hops max\n 1  gw (192.0.2.9)  0.3 ms  0.2 ms  0.2 ms\n 2  a (192.0.2.1)  8 ms  9 ms  8 ms\n",
        "a : xmt/rcv/%loss = 5/5/0%, min/avg/max = 1/2/3\n",
        "{\"name\": \"x\", \"size\": 3}",
        "<html><body>1 2</body></html>",
        "\x7fELF\x02\x01\x01 1 2\n3 4",
        "only words\n",
    ] {
        let error = read(file).unwrap_err();
        assert!(
            error.key.is_none() && error.cause.contains("unknown form"),
            "{file}: {error}"
        );
    }
    assert!(
        read(b"\xd4\xc3\xb2\xa1\x02\x00")
            .unwrap_err()
            .cause
            .contains("packet capture")
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn rows_read_the_same_from_csv_json_lines_and_gzip(
        rows in prop::collection::btree_map(0..10_000_u32, (1e-6..1e6_f64, any::<String>()), 2..12),
    ) {
        let mut csv = "time,delay_ms\n".to_owned();
        let mut lines = String::new();
        for (time, (delay, note)) in rows {
            csv += &format!("{time},{delay}\n");
            lines += &format!("{}\n", serde_json::json!({ "note": note + "＂x", "time": time, "delay_ms": delay }));
        }
        let mut packed = Vec::new();
        GzEncoder::new(lines.as_bytes(), Compression::fast()).read_to_end(&mut packed).unwrap();
        let expected = substance(read(csv).unwrap());
        prop_assert_eq!(&substance(read(lines).unwrap()), &expected);
        prop_assert_eq!(&substance(read(packed).unwrap()), &expected);
    }
}
