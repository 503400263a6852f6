//! Files whose meaning is more than their numbers: series, losses, clocks and intervals.
#![allow(clippy::unwrap_used)]

use chaoslink_inputs::{InputError, Trace, TraceOptions, TrackOptions, read_trace, read_track};
use encoding_rs::{BIG5, EUC_KR, GBK, IBM866, SHIFT_JIS, WINDOWS_1253};
use proptest::{prelude::*, test_runner::RngSeed};

fn attempt(
    file: impl AsRef<[u8]>,
    set: impl FnOnce(&mut TraceOptions),
) -> Result<Trace, InputError> {
    let mut options = TraceOptions {
        round_trip: Some(false),
        ..TraceOptions::default()
    };
    set(&mut options);
    read_trace(file.as_ref(), &options)
}

fn read(file: impl AsRef<[u8]>) -> Trace {
    attempt(file, |_| {}).unwrap()
}

fn of_host(file: &str, host: &str) -> Result<Trace, InputError> {
    attempt(file, |options| {
        options.table.filter = vec![("host".into(), host.into())]
    })
}

fn in_zone(file: &str, zone: &str) -> Result<Trace, InputError> {
    attempt(file, |options| {
        options.table.timezone = Some(zone.parse().unwrap())
    })
}

#[track_caller]
fn assert_warns(trace: &Trace, parts: &[&str]) {
    let says_all = |warning: &String| parts.iter().all(|part| warning.contains(part));
    assert!(
        trace.summary.warnings.iter().any(says_all),
        "{:?}",
        trace.summary.warnings
    );
}

fn reply(from: &str, sequence: u32, milliseconds: u32) -> String {
    format!("64 bytes from {from}: icmp_seq={sequence} ttl=60 time={milliseconds} ms\n")
}

#[test]
fn several_hosts_in_a_ping_log_are_named_and_a_filter_picks_one() {
    let near = "198.51.100.1";
    let far = "2001:db8::2";
    let heading = |host: &str| format!("PING {host} ({host}) 56(84) bytes of data.\n");
    let a1 = reply(near, 1, 10);
    let a3 = reply(near, 3, 12);
    let b1 = reply(far, 1, 80);
    let b2 = reply(far, 2, 81);
    let lost = |sequence| format!("no answer yet for icmp_seq={sequence}\n");
    for lines in [
        vec![&heading(near), &a1, &a3, &heading(far), &b1, &b2],
        vec![&heading(far), &b1, &b2, &heading(near), &a1, &lost(2), &a3],
        vec![&heading(near), &heading(far), &a1, &b1, &b2, &a3],
        vec![&heading("198.51.100.255"), &b1, &a1, &b2, &a3],
    ] {
        let log: String = lines.into_iter().cloned().collect();
        assert_warns(&read(&log), &[near, far, "`filter`", "{ host = "]);
        let a = of_host(&log, near).unwrap();
        let b = of_host(&log, far).unwrap();
        assert_eq!(
            (a.times, a.values, a.gaps),
            (vec![0.0, 2.0], vec![0.01, 0.012], vec![[0.5, 1.5]])
        );
        assert_eq!(
            (b.times, b.values, b.gaps),
            (vec![0.0, 1.0], vec![0.08, 0.081], vec![]),
            "{log}"
        );
        assert_eq!(b.summary.warnings, [""; 0]);
        assert!(of_host(&log, "elsewhere").unwrap_err().cause.contains(far));
    }
}

#[test]
fn a_name_with_changing_addresses_is_one_host_and_keeps_its_own_time_outs() {
    let run = |name: &str, address: &str, then: &str| {
        format!(
            "Pinging {name} [{address}] with 32 bytes of data:\n\
             Reply from {address}: bytes=32 time=9ms TTL=60\n{then}\n\
             Ping statistics for {address}:\n    Packets: Sent = 2\n"
        )
    };
    let one = run("a.test", "192.0.2.1", "") + &run("a.test", "192.0.2.2", "");
    assert_eq!(read(&one).summary.warnings, [""; 0]);
    let two = run("b.test", "192.0.2.3", "Request timed out.") + &one;
    assert_warns(&read(&two), &["2 series", "a.test", "b.test"]);
    let a = of_host(&two, "A.test").unwrap();
    let b = of_host(&two, "b.test").unwrap();
    assert_eq!((a.times.len(), a.gaps.len(), b.gaps.len()), (2, 0, 1));
}

#[test]
fn a_column_that_tells_series_apart_is_named_and_one_that_numbers_rows_is_not() {
    for (column, names, example) in [
        ("host", ["a", "b"], "{ host = \"a\" }"),
        ("prb_id", ["17", "23"], "{ prb_id = \"17\" }"),
        ("Target name", ["a", "b"], "{ \"Target name\" = \"a\" }"),
        (
            "Ziel",
            ["192.0.2.1", "192.0.2.2"],
            "{ Ziel = \"192.0.2.1\" }",
        ),
    ] {
        let rows = (0..4).map(|row| format!("{row},{},{}\n", names[row % 2], 10 + 90 * (row % 2)));
        let table = format!("time,{column},delay_ms\n{}", rows.collect::<String>());
        assert_warns(&read(&table), &[names[1], example]);
        let one = attempt(&table, |options| {
            options.table.filter = vec![(column.into(), names[1].into())];
        });
        let one = one.unwrap();
        assert_eq!((one.values, one.summary.warnings), (vec![0.1, 0.1], vec![]));
    }
    let numbered = read("time,probe,host,delay_ms\n0,1,a,5\n1,2,A,6\n2,3,a,7\n");
    assert_eq!(numbered.summary.warnings, [""; 0]);
}

#[test]
fn labels_of_any_column_are_series_if_they_take_turns() {
    let table = |label: fn(usize) -> usize| {
        let rows =
            (0..60).map(|row| format!("{row},{},20\n", ["red", "blue", "green"][label(row)]));
        read(format!(
            "time,carrier,delay_ms\n{}",
            rows.collect::<String>()
        ))
    };
    assert_warns(&table(|row| row % 3), &["3 series", "{ carrier = "]);
    assert_eq!(table(|row| row / 20).summary.warnings, [""; 0]);
    assert_eq!(table(|row| row * row / 7 % 3).summary.warnings, [""; 0]);
}

#[test]
fn a_repeated_time_out_is_suspected_and_spikes_and_steps_are_not() {
    let table = |delays: [u32; 5]| {
        let rows = delays
            .iter()
            .enumerate()
            .map(|(row, delay)| format!("{row},{delay}\n"));
        read(format!("time,delay_ms\n{}", rows.collect::<String>()))
    };
    assert_warns(
        &table([27, 9999, 28, 9999, 26]),
        &["line 3", "`lost = 9999`"],
    );
    for plausible in [
        [27, 9999, 28, 27, 26],
        [27, 900, 28, 950, 26],
        [1, 1, 50, 50, 1],
    ] {
        assert_eq!(table(plausible).summary.warnings, [""; 0]);
    }
}

#[test]
fn a_null_is_pointed_out_and_is_a_loss_when_named() {
    let rows = r#"[{"t":0,"delay_ms":5},{"t":1,"delay_ms":null},{"t":2,"delay_ms":6}]"#;
    assert!(read(rows).summary.to_string().contains("`lost = \"\"`"));
    for mark in ["", "null"] {
        assert_eq!(
            attempt(rows, |options| options.lost = vec![mark.into()])
                .unwrap()
                .gaps,
            [[0.5, 1.5]]
        );
    }
}

#[test]
fn every_mark_of_a_loss_gives_the_same_erasure() {
    for (column, [good, bad], value, mark) in [
        ("note", ["", ""], "0", Some("0")),
        ("note", ["", ""], "\"-1,0 ms\"", Some("-1")),
        ("note", ["", ""], "Timeout", Some("timeout")),
        ("note", ["", ""], "", Some("")),
        ("Status", ["Success", "TimedOut"], "0", None),
        ("result", ["ok", "Host unreachable"], "", None),
        ("status", ["no error", "timeout"], "5000", None),
        ("StatusCode", ["0", "11010"], "", None),
        ("lost", ["0", "1"], "-1", None),
        ("success", ["True", "False"], "0", None),
    ] {
        let table = format!(
            "time,delay_ms,{column}\n0,8,{good}\n2,{value},{bad}\n3,{value},{bad}\n7,9,{good}\n"
        );
        let trace = attempt(&table, |options| {
            options.lost.extend(mark.map(str::to_owned))
        })
        .unwrap();
        let expected = (vec![0.0, 7.0], vec![0.008, 0.009], vec![[1.0, 5.0]], vec![]);
        assert_eq!(
            (
                trace.times,
                trace.values,
                trace.gaps,
                trace.summary.warnings
            ),
            expected,
            "{table}"
        );
    }
}

#[test]
fn losses_at_the_ends_of_a_table_count_towards_its_span() {
    let table = "time,delay_ms\n10,-1\n11,8\n12,9\n13,-1\n";
    let trace = attempt(table, |options| options.lost = vec!["-1".into()]).unwrap();
    assert_eq!(
        (trace.times, trace.gaps),
        (vec![0.0, 1.0, 2.0, 3.0], vec![[0.0, 0.5], [2.5, 3.0]])
    );
    assert_eq!(trace.values, [0.008, 0.008, 0.009, 0.009]);
}

#[test]
fn a_likely_mark_of_loss_is_pointed_out() {
    let table = |mark| format!("time,delay_ms\n0,8\n1,{mark}\n2,9\n");
    assert_warns(&read(table("0")), &["line 3", "`lost = 0`"]);
    assert_warns(&read(table("timeout")), &["`lost = \"timeout\"`"]);
    let clamped = attempt(table("-1"), |options| options.may_be_negative = true).unwrap();
    assert_warns(&clamped, &["`lost = -1`"]);
    assert_eq!(attempt(table("-1"), |_| {}).unwrap_err().key, Some("lost"));
}

#[test]
fn a_time_out_is_seen_in_every_code_page_also_as_the_first_probe() {
    for (code_page, heading, reply, lost) in [
        (
            SHIFT_JIS,
            "a に ping を送信しています 32 バイトのデータ:",
            "a からの応答: バイト数 =32 時間 =8ms TTL=9",
            "要求がタイムアウトしました。",
        ),
        (
            GBK,
            "正在 Ping a 具有 32 字节的数据:",
            "来自 a 的回复: 字节=32 时间=8ms TTL=9",
            "请求超时。",
        ),
        (
            BIG5,
            "Ping a (使用 32 位元組的資料):",
            "回覆自 a: 位元組=32 時間=8ms TTL=9",
            "要求等候逾時。",
        ),
        (
            EUC_KR,
            "Ping a 32바이트 데이터 사용:",
            "a의 응답: 바이트=32 시간=8ms TTL=9",
            "요청 시간이 만료되었습니다.",
        ),
        (
            IBM866,
            "Обмен пакетами с a:",
            "Ответ от a: число байт=32 время=8мс TTL=9",
            "Превышен интервал ожидания.",
        ),
        (
            WINDOWS_1253,
            "Ping a:",
            "Απάντηση από a: χρόνος=8ms TTL=9",
            "Εξαντλήθηκε το χρονικό όριο.",
        ),
    ] {
        let log = [heading, lost, reply, lost, reply].join("\r\n");
        let trace = attempt(code_page.encode(&log).0, |options| {
            options.table.interval = Some(1.0)
        })
        .unwrap();
        assert_eq!(trace.gaps, [[0.0, 0.5], [1.5, 2.5]], "{}", code_page.name());
        assert_eq!(trace.summary.warnings, [""; 0], "{}", code_page.name());
    }
}

fn dated(date: &str, times: &[&str]) -> String {
    let rows = times
        .iter()
        .zip(1..)
        .map(|(time, value)| format!("{date} {time},{value}\n"));
    "time,delay_s\n".to_owned() + &rows.collect::<String>()
}

#[test]
fn a_clock_that_goes_back_keeps_the_order_of_the_file() {
    let table = dated("2024-10-27", &["02:40", "02:50", "02:00", "02:10"]);
    assert_warns(
        &read(&table),
        &["goes back an hour at line 4", "`timezone`"],
    );
    let zoned = in_zone(&table, "europe/berlin").unwrap();
    assert_eq!(zoned.summary.warnings, [""; 0]);
    for trace in [
        read(&table),
        zoned,
        read(dated("", &["01:40", "01:50", "01:00", "01:10"])),
    ] {
        assert_eq!(trace.times, [0.0, 600.0, 1200.0, 1800.0]);
        assert_eq!(trace.values, [1.0, 2.0, 3.0, 4.0]);
    }
    for zone in ["UTC", "+02:00"] {
        assert_eq!(in_zone(&table, zone).unwrap().values, [3.0, 4.0, 1.0, 2.0]);
    }
    let by_day = read(dated("2024-10-27", &["14:40", "14:50", "14:00", "14:10"]));
    assert_eq!(by_day.values, [3.0, 4.0, 1.0, 2.0]);
}

#[test]
fn logs_and_tracks_follow_their_clock_too() {
    let times =
        ["01:59:58", "01:59:59", "01:00:00", "01:00:01"].map(|time| format!("2024-11-03 {time}"));
    let log: String = times
        .iter()
        .zip(1..)
        .map(|(at, n)| format!("{at} {}", reply("a", n, 0)))
        .collect();
    assert_eq!(
        in_zone(&log, "America/New_York").unwrap().times,
        [0.0, 1.0, 2.0, 3.0]
    );

    let table = format!("time,x,y\n{}", times.map(|time| time + ",1,2\n").concat());
    let options = TrackOptions::default();
    assert_eq!(
        read_track(table.as_bytes(), &options).unwrap().summary.span,
        3.0
    );
    let old = chaoslink_inputs::legacy::read_track(table.as_bytes(), &options, 1);
    assert_eq!(old.unwrap().summary.span, 3599.0);
}

#[test]
fn a_clock_that_skips_an_hour_is_pointed_out_and_settled_by_its_zone() {
    let table = dated("2024-03-31", &["01:58", "01:59", "03:00", "03:01"]);
    assert_warns(&read(&table), &["skips an hour at line 4"]);
    assert_eq!(
        in_zone(&table, "Europe/Berlin").unwrap().times,
        [0.0, 60.0, 120.0, 180.0]
    );
    assert_eq!(in_zone(&table, "Europe/London").unwrap_err().line, Some(2));
    assert!(
        "Mars/Olympus"
            .parse::<chaoslink_inputs::Timezone>()
            .is_err()
    );
}

#[test]
fn a_log_that_tells_its_interval_is_played_at_it() {
    let replies = [reply("a", 1, 8), reply("a", 2, 8), reply("a", 3, 8)].concat();
    let footer = |words: &str| format!("{replies}\n--- a ping statistics ---\n{words}\n");
    let english = |time| {
        footer(&format!(
            "3 packets transmitted, 3 received, 0% packet loss, time {time}ms"
        ))
    };
    for (log, span) in [
        (english(403), 0.4),
        (english(250), 0.25),
        (english(2046), 2.0),
        (
            footer("3 Pakete übertragen, 3 empfangen, 0% Paketverlust, Zeit 10004ms"),
            10.0,
        ),
        (
            footer("3 packets transmitted, 3 packets received, 0.0% packet loss"),
            2.0,
        ),
        (format!("me@pc:~$ ping -c 3 -i 0.5 a\n{replies}"), 1.0),
        (format!("# /bin/ping -i0.25 a\n{replies}"), 0.5),
        (english(1001) + &english(4002), 7.0),
        (
            "C:\\>ping -i 9 a\nReply from a: time=8ms TTL=9\nReply from a: time=8ms TTL=9".into(),
            1.0,
        ),
    ] {
        assert_eq!(read(&log).summary.span, span, "{log}");
    }
    assert_eq!(
        attempt(english(403), |options| options.table.interval = Some(3.0))
            .unwrap()
            .summary
            .span,
        6.0
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn regular_rows_across_the_end_of_summer_time_stay_regular_in_either_order(
        first in 0..240_u32, step in 1..=60_u32, rows in 6..40_u32, newest_first: bool,
    ) {
        // Minutes from midnight, summer time. At 03:00 the clock goes back to 02:00.
        let shown = |minute: u32| if minute < 180 { minute } else { minute - 60 };
        let minutes = (0..rows).map(|row| first + row * step).take_while(|&minute| minute < 1440);
        let mut times: Vec<_> = minutes.map(shown).map(|minute| format!("{}:{:02}", minute / 60, minute % 60)).collect();
        let expected: Vec<_> = (0..times.len()).map(|row| 60.0 * f64::from(step) * row as f64).collect();
        if newest_first {
            times.reverse();
        }
        let table = dated("2024-10-27", &times.iter().map(String::as_str).collect::<Vec<_>>());
        prop_assert_eq!(&in_zone(&table, "Europe/Berlin").unwrap().times, &expected);
        prop_assert_eq!(&read(&table).times, &expected);
    }
}
