//! Traces from the output of `ping`.
#![allow(clippy::unwrap_used)]

use chaoslink_inputs::{Trace, TraceOptions, read_trace};

fn read(bytes: impl AsRef<[u8]>) -> Trace {
    read_trace(bytes.as_ref(), &TraceOptions::default()).unwrap()
}

fn reply(sequence: u32, milliseconds: u32) -> String {
    format!("64 bytes from 192.0.2.1: icmp_seq={sequence} ttl=57 time={milliseconds} ms\n")
}

#[test]
fn every_system_and_language_gives_the_same_trace() {
    let logs: [&[u8]; 9] = [
        b"PING a (192.0.2.1) 56(84) bytes of data.\n64 bytes from a: icmp_seq=1 ttl=57 time=20.0 ms\n\
          From 192.0.2.9 icmp_seq=2 Destination Host Unreachable\n64 bytes from a: icmp_seq=3 ttl=57 time=30.0 ms\n\
          ^C\n--- a ping statistics ---\n3 packets transmitted, 2 received, 33% packet loss, time 2002ms\n\
          rtt min/avg/max/mdev = 20.0/25.0/30.0/5.0 ms\n",
        b"64 Bytes von a: icmp_seq=1 ttl=57 Zeit=20,0 ms\n64 Bytes von a: icmp_seq=3 ttl=57 Zeit=30,0 ms\n",
        b"64 bytes from a: seq=0 ttl=57 time=20.000 ms\n64 bytes from a: seq=2 ttl=57 time=30.000 ms\n",
        b"C:\\> ping a\r\n\r\nPinging a with 32 bytes of data:\r\nReply from a: bytes=32 time=20ms TTL=57\r\n\
          Request timed out.\r\nReply from a: bytes=32 time=30ms TTL=57\r\n\r\nPing statistics for a:\r\n\
          Packets: Sent = 3, Received = 2, Lost = 1 (33% loss),\r\nApproximate round trip times in milli-seconds:\r\n\
          Minimum = 20ms, Maximum = 30ms, Average = 25ms\r\nControl-C\r\n",
        b"Ping wird ausgef\x81hrt f\x81r a mit 32 Bytes Daten:\nAntwort von a: Bytes=32 Zeit=20ms TTL=57\n\n\
          Antwort von 192.0.2.9: Zielhost nicht erreichbar.\nAntwort von a: Bytes=32 Zeit=30ms TTL=57\n\
          Ping-Statistik f\x81r a:\n    Pakete: Gesendet = 3, Empfangen = 3, Verloren = 0\n    (0% Verlust),\n",
        "Réponse de 2001:db8::1 : temps=20 ms\nDélai d’attente de la demande dépassé.\nRéponse de 2001:db8::1 : temps=30 ms\n".as_bytes(),
        "Ответ от a: число байт=32 время=20мс TTL=57\nПревышен интервал ожидания для запроса.\nОтвет от a: число байт=32 время=30мс TTL=57\n".as_bytes(),
        b"\x8e\xe2\xa2\xa5\xe2 a: \xa1\xa0\xa9\xe2=32 \xa2\xe0\xa5\xac\xef=20\xac\xe1 TTL=57\n\x8f\xe0\xa5\xa2\xeb\xe8\xa5\xad.\n\
          \x8e\xe2\xa2\xa5\xe2 a: \xa1\xa0\xa9\xe2=32 \xa2\xe0\xa5\xac\xef=30\xac\xe1 TTL=57\n",
        "a からの応答: バイト数 =32 時間 =20ms TTL=57\n要求がタイムアウトしました。\na からの応答: バイト数 =32 時間 =30ms TTL=57\n".as_bytes(),
    ];
    for log in logs {
        let mut options = TraceOptions::default();
        options.table.interval = Some(1.0);
        let trace = read_trace(log, &options).unwrap();
        let expected = (vec![0.0, 2.0], vec![0.01, 0.015], vec![[0.5, 1.5]]);
        assert_eq!(
            (trace.times, trace.values, trace.gaps),
            expected,
            "{}",
            String::from_utf8_lossy(log)
        );
    }
}

#[test]
fn late_and_repeated_replies_find_their_place() {
    let log = [
        &reply(0, 10),
        "Request timeout for icmp_seq 1\n",
        &reply(2, 30),
        &reply(1, 2500),
        &reply(2, 90),
    ]
    .concat();
    let trace = read(log);
    assert_eq!(
        (trace.values, trace.gaps),
        (vec![0.005, 1.25, 0.015], vec![])
    );
    assert_eq!(
        (trace.summary.rows_used, trace.summary.rows_skipped()),
        (3, 1)
    );
}

#[test]
fn sequence_numbers_wrap() {
    let trace = read([reply(65534, 2), reply(0, 6), reply(65535, 4), reply(2, 8)].concat());
    assert_eq!(
        (trace.times, trace.gaps),
        (vec![0.0, 1.0, 2.0, 4.0], vec![[2.5, 3.5]])
    );
    assert_eq!(trace.values, [0.001, 0.002, 0.003, 0.004]);
}

#[test]
fn runs_in_one_file_follow_each_other() {
    for between in ["PING a (192.0.2.1): 56 data bytes\n", ""] {
        let trace = read(
            [
                &reply(0, 2),
                &reply(1, 4),
                between,
                &reply(0, 6),
                &reply(1, 8),
            ]
            .concat(),
        );
        assert_eq!(trace.values, [0.001, 0.002, 0.003, 0.004]);
    }
}

#[test]
fn losses_at_the_ends_belong_to_the_trace() {
    let log = [
        "no answer yet for icmp_seq=1\n",
        &reply(2, 2),
        &reply(3, 4),
        "没有应答 icmp_seq=4 超时\n",
    ]
    .concat();
    let mut options = TraceOptions {
        round_trip: Some(false),
        ..TraceOptions::default()
    };
    options.table.interval = Some(0.5);
    let trace = read_trace(log.as_bytes(), &options).unwrap();
    assert_eq!(
        (trace.times, trace.values),
        (vec![0.0, 0.5, 1.0, 1.5], vec![0.002, 0.002, 0.004, 0.004])
    );
    assert_eq!(trace.gaps, [[0.0, 0.25], [1.25, 1.5]]);
}

#[test]
fn time_stamps_give_the_moment_of_sending() {
    let trace = read(format!(
        "[1700000000.010] {}[1700000000.500] {}",
        reply(1, 10),
        reply(3, 100)
    ));
    assert_eq!(
        (trace.times, trace.gaps),
        (vec![0.0, 0.4], vec![[0.1, 0.3]])
    );
}

#[test]
fn a_wrappers_stamps_and_failed_look_ups_are_followed() {
    let run = |second: u32, outcome: &str| {
        format!(
            "AT: Mon Jan  1 10:00:{second:02} 2024\nPinging a:\n{outcome}\nStatistics:\n Sent = 1\n"
        )
    };
    let log = run(0, "Reply from a: time=8ms TTL=9")
        + "AT: Mon Jan  1 10:00:04 2024Host a was not found.\n"
        + &run(6, "Reply from a: time<1ms TTL=9");
    let trace = read(log);
    assert_eq!(
        (trace.times, trace.values, trace.gaps),
        (vec![0.0, 6.0], vec![0.004, 0.00025], vec![[2.0, 5.0]])
    );
    assert!(trace.summary.warnings[0].contains("<1ms"));
}

#[test]
fn a_log_without_replies_says_so() {
    let error = read_trace(
        b"Request timeout for icmp_seq 0\n",
        &TraceOptions::default(),
    )
    .unwrap_err();
    assert!(error.cause.contains("no reply"), "{error}");
}

#[test]
fn a_vertical_tab_before_the_unit_spoils_only_its_own_line() {
    let trace = read([&reply(1, 2), "a: icmp_seq=2 time=28\x0bs\n", &reply(3, 4)].concat());
    assert_eq!(trace.gaps, [[0.5, 1.5]]);
}
