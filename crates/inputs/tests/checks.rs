//! Files that contradict a plain reading, or hold more than it takes.
#![allow(clippy::unwrap_used)]

use chaoslink_inputs::{InputError, Trace, TraceOptions, read_trace};

fn attempt(file: &str, set: impl FnOnce(&mut TraceOptions)) -> Result<Trace, InputError> {
    let mut options = TraceOptions {
        round_trip: Some(false),
        ..TraceOptions::default()
    };
    set(&mut options);
    read_trace(file.as_bytes(), &options)
}

#[track_caller]
fn read(file: &str) -> Trace {
    attempt(file, |_| {}).unwrap_or_else(|error| panic!("{file}: {error}"))
}

#[track_caller]
fn assert_warns(trace: &Trace, words: &str) {
    let warnings = &trace.summary.warnings;
    assert!(
        warnings.iter().any(|it| it.contains(words)),
        "{words}: {warnings:?}"
    );
}

fn lines(count: u32, line: impl Fn(u32) -> String) -> String {
    (0..count).map(|row| line(row) + "\n").collect()
}

fn stamped(stamp: f64, sequence: u32) -> String {
    format!("[{stamp:.3}] 64 bytes from a: icmp_seq={sequence} ttl=9 time=10 ms")
}

#[test]
fn the_statistics_give_the_losses_at_both_ends_in_any_language() {
    for (reply, totals) in [
        (
            "64 bytes from a: icmp_seq=# ttl=9 time=8.0 ms",
            "9 packets transmitted, 2 received, +3 errors, 77.7778% packet loss, time 4003ms",
        ),
        (
            "64 bajtů z a: pořadí=# TTL=9 čas=8.0 ms",
            "9 paketů odesláno, 2 přijato, 77,7% ztráta paketů, čas 4003 ms",
        ),
        (
            "64 バイト応答 a: 順序=# ttl=9 時間=8.0 ミリ秒",
            "送信パケット数 9, 受信パケット数 2, パケット損失 78%, 時間 4003ミリ秒",
        ),
        (
            "64 bayt, a: sıra=# ttl=9 zaman=8,0 msn",
            "9 paket iletildi, 2 alındı, %78 paket kaybı, süre 4003ms",
        ),
        (
            "64 字节，来自 a：序号=# ttl=9 时间=8.0 毫秒",
            "已发送 9 个包， 已接收 2 个包, 78% 包丢失, 耗时 4003 毫秒",
        ),
    ] {
        let [third, fifth] = ["3", "5"].map(|number| reply.replace('#', number));
        let trace = read(&format!("{third}\n{fifth}\n\n--- a ---\n{totals}\n"));
        assert_eq!(trace.times, [0.0, 1.0, 2.0, 4.0], "{totals}");
        assert_eq!(trace.gaps, [[0.0, 0.75], [1.25, 1.75], [2.25, 4.0]]);
        assert_eq!(trace.summary.warnings, [""; 0]);
    }
}

#[test]
fn statistics_that_count_other_replies_add_no_losses_and_are_pointed_out() {
    let replies = lines(3, |n| {
        format!("64 bytes from a: icmp_seq={} ttl=9 time=8 ms", 50 + n)
    });
    let trace = read(&format!(
        "{replies}--- a ---\n52 sent, 52 received, 0% loss, time 51000ms"
    ));
    assert_eq!((trace.summary.span, trace.gaps.len()), (2.0, 0));
    assert_warns(&trace, "counts 52 replies, but 3 were read");
}

#[test]
fn stamps_and_sequence_numbers_are_held_against_each_other() {
    let stepped = |by: f64| {
        read(&lines(20, |n| {
            stamped(
                1.7e9 + f64::from(n) + if n < 9 { 0.5 } else { by + 0.5 },
                n + 1,
            )
        }))
    };
    assert_eq!(stepped(-300.0).summary.span, 19.0);
    assert_warns(&stepped(-300.0), "goes back 300 s at line 10");
    assert_warns(&stepped(300.0), "run 300 s ahead");
    for gap in [40_000, 70_000, 140_000] {
        let probe = |n: u32| n + if n < 9 { 0 } else { gap };
        let log = lines(20, |n| {
            stamped(1.7e9 + 0.01 * f64::from(probe(n)), (probe(n) + 1) % 65_536)
        });
        let trace = read(&log);
        assert!(
            (trace.summary.span - 0.01 * f64::from(probe(19))).abs() < 1e-3,
            "{gap}"
        );
        assert_eq!((trace.gaps.len(), trace.summary.warnings.len()), (1, 0));
    }
}

#[test]
fn whole_second_stamps_leave_probes_evenly_spaced() {
    let trace = read(&lines(30, |n| {
        format!(
            "[2025-01-02 09:00:0{}] a : [{n}], 64 bytes, {} ms",
            (n + 1) / 4,
            20 + n % 3
        )
    }));
    assert_eq!(
        trace.times,
        (0..30).map(|n| 0.25 * f64::from(n)).collect::<Vec<_>>()
    );
}

#[test]
fn a_time_out_on_windows_lasts_its_wait_and_a_refusal_does_not() {
    let log = |command: &str, between: &str| {
        let reply = "Reply from a: bytes=32 time=8ms TTL=9";
        read(&format!(
            "C:\\>ping {command}\nPinging a:\n{reply}\n{between}\n{reply}"
        ))
    };
    assert_eq!(log("a", "Request timed out.").summary.span, 6.0);
    assert_warns(&log("a", "Request timed out."), "several seconds");
    assert_eq!(log("-w 2000 a", "Request timed out.").summary.span, 4.0);
    assert_eq!(
        log("a", "Reply from b: Destination net unreachable.")
            .summary
            .span,
        2.0
    );
}

#[test]
fn the_addresses_of_one_name_are_told_apart() {
    let log = lines(6, |n| {
        let address = ["198.51.100.4", "2001:db8::4"][n as usize % 2];
        format!(
            "a.test ({address}) : [{}], 64 bytes, {} ms",
            n / 2,
            10 + n % 2
        )
    });
    assert!(
        attempt(&log, |_| {})
            .unwrap_err()
            .cause
            .contains("2001:db8::4")
    );
    let picked = attempt(&log, |it| {
        it.table.filter.push(("host".into(), "2001:db8::4".into()))
    });
    assert_eq!(picked.unwrap().values, [0.011; 3]);
}

#[test]
fn any_status_of_test_connection_but_success_is_a_loss() {
    let head = "Ping Source Address Latency BufferSize Status\n";
    for status in ["DestinationP…", "BadRoute", "Ti..."] {
        let rows = format!("1 pc a 8 32 Succ…\n2 pc * 0 32 {status}\n3 pc a 8 32 Success\n");
        assert_eq!(
            read(&format!("{head}{rows}")).gaps,
            [[0.5, 1.5]],
            "{status}"
        );
    }
    let table = "time,delay_ms,status\n0,8,ok\n1,3,refused\n2,8,ok\n";
    assert_warns(&read(table), "\"refused\"");
}

#[test]
fn dates_are_read_as_programs_write_them_or_by_a_pattern() {
    for (stamp, pattern) in [
        ("202501020859#", None),
        ("202501020859#000", None),
        ("20250102T0859#Z", None),
        ("Thu Jan  2 08:59:# EST 2025", None),
        ("\"Jan  2, 2025 08:59:#.000000000 SAST\"", None),
        ("2025-01-02 08:59:# +0100 CET m=+0.5", None),
        ("Jan  2 08:59:#", None),
        ("2025 002 08h59m#", Some("%Y %j %Hh%Mm%S")),
        ("0859#", Some("%H%M%S")),
    ] {
        let rows = ["10", "15", "45"]
            .map(|it| stamp.replace('#', it) + ",20\n")
            .concat();
        let set =
            |it: &mut TraceOptions| it.table.time_format = pattern.map(|it| it.parse().unwrap());
        let trace = attempt(&format!("time,delay_ms\n{rows}"), set);
        assert_eq!(
            trace.map(|it| it.times),
            Ok(vec![0.0, 5.0, 35.0]),
            "{stamp}"
        );
    }
    let unknown = attempt("time,delay_ms\n08h59,3\n09h00,4\n", |_| {}).unwrap_err();
    assert_eq!(unknown.key, Some("time_format"));
}

#[test]
fn a_finer_time_is_used_if_it_keeps_pace_and_else_pointed_out() {
    let table = |name: &str, finer: fn(u32) -> u32| {
        let row = |n| format!("2025-01-02 09:00:0{},{},{}", n / 4, finer(n), 20 + n % 3);
        read(&format!("date,{name},delay_ms\n{}", lines(12, row)))
    };
    for trace in [
        table("time_since_boot", |n| 7000 + 250 * n),
        table("millis", |n| n % 4 * 250),
    ] {
        assert_eq!((trace.times.len(), trace.summary.span), (12, 2.75));
    }
    assert_warns(
        &table("other_time", |n| n * n * 7919 % 5000),
        "may be a finer one",
    );
}

#[test]
fn implausible_times_and_delays_are_refused_or_pointed_out() {
    let table = |time: fn(u64) -> u64| {
        let rows = lines(12, |n| format!("{},{}", time(n.into()), 20 + n % 3));
        attempt(&format!("timestamp,delay_ms\n{rows}"), |_| {})
    };
    assert_eq!(
        table(|n| 200_000_000 + 20_000 * n).unwrap_err().key,
        Some("time_format")
    );
    assert_warns(&table(|n| 200_000_000 + n).unwrap(), "1976");
    assert_warns(&table(|n| 5_000_000 + 20_000 * n).unwrap(), "20000 s apart");
    assert_warns(
        &table(|n| if n < 2 { n } else { 1_700_000_000 + n }).unwrap(),
        "years from",
    );
    assert_warns(
        &table(|n| 105_955 + n + if n > 4 { 4040 } else { 0 }).unwrap(),
        "%H%M%S",
    );
    assert_warns(
        &read(&format!(
            "t,delay_s\n{}",
            lines(9, |n| format!("{n},{}", n + 1))
        )),
        "upwards",
    );
}

#[test]
fn a_column_becomes_the_delay_only_as_far_as_its_name_allows() {
    let table = |name: &str| format!("time,{name}\n0,98\n1,99\n");
    let in_ms = |name| attempt(&table(name), |it| it.unit = Some("ms".into()));
    for name in ["Length", "packet size", "ping_count", "reach (m)"] {
        assert!(
            in_ms(name)
                .unwrap_err()
                .cause
                .contains("no column looks like a delay"),
            "{name}"
        );
    }
    assert_warns(&in_ms("reading").unwrap(), "set `value`");
    let asked = attempt(&table("Length"), |it| {
        (it.unit, it.value) = (Some("ms".into()), Some("2".into()))
    });
    assert_eq!(asked.unwrap().summary.warnings, [""; 0]);
    assert!(attempt(&table("jitter_ms"), |it| it.is_other_time = true).is_ok());
}

#[test]
fn numbers_are_labels_if_the_values_take_turns_with_them() {
    let table = |delay: fn(u32) -> u32| {
        read(&format!(
            "time,k,delay_ms\n{}",
            lines(24, |n| format!("{n},{},{}", n % 3, delay(n)))
        ))
    };
    assert_warns(&table(|n| 20 + 60 * (n % 3) + n % 2), "{ k = ");
    assert_eq!(table(|n| 20 + n * n % 7).summary.warnings, [""; 0]);
}

#[test]
fn any_value_in_json_has_a_path() {
    let nested = r#"{"start":{"to":[{"port":1}]},"spans":[{"flows":[{"at":0,"rtt":8},{"rtt":1}]},
        {"flows":[{"at":2,"rtt":9},{"rtt":1}]}]}"#;
    assert!(
        attempt(nested, |_| {})
            .unwrap_err()
            .to_string()
            .contains("spans.flows.0.rtt")
    );
    let series =
        r#"{"data":{"result":[{"values":[[0,"8"],[2,"9"]]},{"values":[[0,"1"],[2,"1"]]}]}}"#;
    for (file, time, value) in [
        (nested, Some("flows.at"), Some("spans.flows.0.rtt")),
        (nested, Some("at"), Some("spans[].flows[0].rtt")),
        (series, Some("1"), Some("data.result.0.values.1")),
        (
            r#"{"results":{"Ping (ms)":[8,9],"TCP":[5,5]},"x_values":[0,2]}"#,
            None,
            None,
        ),
        (
            r#"{"dish":{"history":{"t":[0,2],"dropRate":[0,0],"latencyMs":[8,9]}}}"#,
            None,
            None,
        ),
    ] {
        let trace = attempt(file, |it| {
            (it.table.time, it.value) = (time.map(str::to_owned), value.map(str::to_owned));
            it.unit = Some("ms".into());
        });
        let expected = (vec![0.0, 2.0], vec![0.008, 0.009]);
        assert_eq!(
            trace.map(|it| (it.times, it.values)),
            Ok(expected),
            "{file}"
        );
    }
    let wrapped = "{\"timeout\":{\"t\":0}}\n{\"resp\":{\"t\":1,\"rtt_ms\":8}}\n{\"resp\":{\"t\":2,\"rtt_ms\":8}}";
    assert_eq!(read(wrapped).gaps, [[0.0, 0.5]]);
}

#[test]
fn a_log_that_names_its_numbers_is_a_table() {
    for line in [
        "ptp4l[1#.5]: master offset -3 s2 freq +40 path delay 8000",
        "Jan  2 09:00:0# pc ptp4l[77]: [1#.5] rms 5 max 9 freq -20 +/- 3 delay 8000 +/- 1",
        "2025-01-02T09:00:0#Z INFO probe done size=64 latency=8us",
    ] {
        let trace = read(&lines(3, |n| line.replace('#', &n.to_string())));
        assert_eq!(
            (trace.times, trace.values),
            (vec![0.0, 1.0, 2.0], vec![8e-6; 3]),
            "{line}"
        );
    }
}

#[test]
fn a_repeated_banner_is_no_cause_for_a_warning() {
    let rows = |from: u32| {
        lines(6, |n| {
            format!("2025-01-02 09:0{from}:0{n} 192.0.2.1 N 2 0.02{}", n % 2)
        })
    };
    let banner = "=====\n Date (UTC) Time IP Address L St 123 Peer del. Peer disp.\n=====\n";
    let file = [banner, &rows(0), banner, &rows(1)].concat();
    let trace = attempt(&file, |it| {
        (it.value, it.unit) = (Some("5".into()), Some("s".into()))
    });
    assert_eq!(trace.unwrap().summary.warnings, [""; 0]);
}

#[test]
fn a_date_with_spaces_may_stand_beside_a_number_with_its_unit() {
    let rows = lines(3, |n| format!("Thu Jan  2 09:00:0{n} CET 2025,8 ms"));
    assert_eq!(read(&format!("date,delay\n{rows}")).values, [0.008; 3]);
}

#[test]
fn the_delays_of_a_response_are_never_its_gains_too() {
    let error = chaoslink_inputs::read_response(b"delay_ms\n0\n2\n", &Default::default());
    assert!(error.unwrap_err().cause.contains("no gains"));
}

#[test]
fn a_share_with_a_decimal_comma_is_not_the_total_time() {
    let replies = lines(2, |n| {
        format!("64 bayt, a: icmp_seq={} ttl=9 zaman=8,0 ms", n + 1)
    });
    let trace = read(&(replies + "3 paket iletildi, 2 alındı, %33,3333 paket kaybı, süre 401ms"));
    assert_eq!(trace.summary.span, 0.4);
}

#[test]
fn fping_s_totals_give_the_losses_at_both_ends() {
    let replies = lines(2, |n| {
        format!("a : [{}], 84 bytes, 8.0 ms (8.0 avg, 0% loss)", n + 2)
    });
    for totals in [
        "a : xmt/rcv/%loss = 6/2/66%, min/avg/max = 8/8/8",
        "a : - - 8.0 8.0 - -",
    ] {
        let trace = read(&format!("{replies}\n{totals}\n"));
        assert_eq!(trace.gaps, [[0.0, 1.5], [3.5, 5.0]], "{totals}");
    }
}

#[test]
fn a_reply_s_time_of_day_counts_wherever_it_stands_and_whatever_its_date() {
    for line in [
        "Sat  2 Mar @ GMT 2024: #",
        "pá 1. bře @ CET 2024: #",
        "03-02 @.000 #",
        "# (@)",
    ] {
        let trace = read(&lines(3, |n| {
            let reply = format!("64 bytes from a: icmp_seq={n} ttl=9 time=10 ms");
            line.replace('@', &format!("10:15:{}0", n + 1))
                .replace('#', &reply)
        }));
        assert_eq!(trace.times, [0.0, 10.0, 20.0], "{line}");
    }
    let from = |n| format!("64 bytes from 2001:db8::10:15:{n}0: icmp_seq={n} ttl=9 time=10 ms");
    assert_eq!(read(&lines(3, from)).times, [0.0, 1.0, 2.0]);
}

#[test]
fn stamps_without_a_year_or_an_hour_run_on() {
    for (first, second, pattern) in [
        ("Dec 31 23:59:58", "Jan  1 00:00:03", None),
        ("Feb 28 23:59:58", "Mar  1 00:00:03", None),
        ("Feb 29 23:59:58", "Mar  1 00:00:03", None),
        ("12-31 23:59:58", "01-01 00:00:03", Some("%m-%d %H:%M:%S")),
        ("59:58.5", "00:03.5", Some("%M:%S%.f")),
    ] {
        let file = format!("time,delay_ms\n{first},1\n{second},2\n");
        let trace = attempt(&file, |it| {
            it.table.time_format = pattern.map(|p| p.parse().unwrap())
        });
        assert_eq!(trace.unwrap().times, [0.0, 5.0], "{first}");
    }
}

#[test]
fn a_rate_or_a_spread_is_not_the_delay() {
    for name in [
        "Down (Mbit/s)",
        "signal (dBm)",
        "delay_variation_ms",
        "ping_timeout_ms",
        "ping_id",
    ] {
        let error = attempt(&format!("t,{name}\n0,3\n1,2\n"), |_| {}).unwrap_err();
        assert!(
            error.cause.starts_with("no column looks like a delay"),
            "{name}: {error}"
        );
    }
    assert_eq!(
        read("t,rtt_ms,rtt_var_ms\n0,30,1\n1,20,2\n").values,
        [0.03, 0.02]
    );
    let error = attempt("seq,ttl,time_ms\n1,9,30\n2,9,20\n3,9,25\n", |_| {}).unwrap_err();
    assert_eq!(error.key, Some("interval"));
}

#[test]
fn probes_that_take_turns_by_any_quantity_are_several_series() {
    for (name, labels) in [("port", ["80", "443"]), ("freq", ["2.4", "5.8"])] {
        let row = |n: u32| format!("{n},{},{}", labels[n as usize % 2], 10 + n % 2 * 40 + n % 3);
        assert_warns(
            &read(&format!("t,{name},delay_ms\n{}", lines(20, row))),
            "2 series",
        );
    }
}

#[test]
fn a_log_in_logfmt_has_times_and_its_failures_are_pointed_out() {
    let log = "ts=2025-01-02T09:00:00Z rtt=20ms\nts=2025-01-02T09:00:01Z err=timeout\n\
               ts=2025-01-02T09:00:03Z rtt=30ms\n";
    assert_eq!(read(log).times, [0.0, 3.0]);
    assert_warns(&read(log), "such as line 2");
    assert_eq!(
        read("[ 1.5]t=on rtt=20ms\n[ 3.5]t=on rtt=30ms\n").times,
        [0.0, 2.0]
    );
}

#[test]
fn a_factor_in_a_unit_is_pointed_out() {
    for unit in ["(0.1 ms)", "(10^-3 s)", "(x10 ms)", "[100 us]"] {
        let file = format!("t,delay {unit}\n0,3\n1,2\n");
        assert_warns(&read(&file), "without the number in its brackets");
        assert!(
            attempt(&file, |it| it.unit = Some("ms".into()))
                .unwrap()
                .summary
                .warnings
                .is_empty()
        );
    }
    assert_warns(
        &read("t (10 ms),delay_ms\n0,3\n1,2\n"),
        "without the number",
    );
}

#[test]
fn losses_that_a_table_only_counts_are_pointed_out() {
    let numbered = |numbers: [u32; 6]| {
        let row = |n: u32| format!("{n},{},2{}", numbers[n as usize], n % 2);
        read(&format!("t,seq,delay_ms\n{}", lines(6, row)))
    };
    assert_warns(&numbered([1, 2, 3, 9, 10, 11]), "\"seq\" skips 5 numbers");
    for whole in [[1, 2, 4, 3, 5, 6], [0, 10, 20, 30, 40, 50]] {
        assert_eq!(numbered(whole).summary.warnings, [""; 0]);
    }
    assert_warns(
        &read("t,delay_ms,loss_pct\n0,3,0\n1,2,40\n"),
        "`channel.loss`",
    );
    assert_eq!(
        read("t,delay_ms,loss_pct\n0,3,0\n1,2,0\n").summary.warnings,
        [""; 0]
    );
}

#[test]
fn a_second_header_must_agree_with_the_first() {
    let joined = |header| {
        attempt(
            &format!("t_s,delay_ms\n0,3\n1,2\n{header}\n2,3\n3,4\n"),
            |_| {},
        )
    };
    assert_eq!(joined("t_s,delay_ms").unwrap().times, [0.0, 1.0, 2.0, 3.0]);
    for header in ["t_s,delay_us", "t_ms,delay_ms", "delay_ms,t_s"] {
        assert!(
            joined(header)
                .unwrap_err()
                .cause
                .starts_with("a second header"),
            "{header}"
        );
    }
}

#[test]
fn times_that_may_be_minutes_or_that_wrap_are_pointed_out() {
    let file = "t,delay_ms\n0:58,3\n0:59,2\n1:00,3\n";
    assert_warns(&read(file), "\"%M:%S\"");
    let trace = attempt(file, |it| it.table.time_format = "%M:%S".parse().ok()).unwrap();
    assert_eq!(
        (trace.times, trace.summary.warnings),
        (vec![0.0, 1.0, 2.0], vec![])
    );
    assert_warns(
        &read("t_ms,delay_ms\n65400,3\n65500,2\n64,3\n164,2\n"),
        "from 65500 to 64",
    );
}

#[test]
fn the_times_of_replies_are_not_the_delay() {
    let file = "t,delay_s\n0,1700000000.02\n1,1700000001.03\n2,1700000002.02\n";
    assert!(
        attempt(file, |_| {})
            .unwrap_err()
            .cause
            .contains("years long")
    );
}

#[test]
fn each_call_of_a_loop_is_a_probe_though_its_reply_is_like_the_last() {
    let looped = read(&lines(4, |n| stamped(1.7e9 + f64::from(10 * n), 1)));
    assert_eq!(looped.times, [0.0, 10.0, 20.0, 30.0]);
    let reply = |ms: u32| format!("64 bytes from a: icmp_seq=1 ttl=9 time={ms} ms");
    assert_eq!(read(&lines(5, |n| reply(7 + n.min(1)))).times.len(), 5);
    let doubled = read(&lines(6, |n| stamped(1.7e9 + f64::from(n / 2), 1 + n / 2)));
    assert_eq!(doubled.times, [0.0, 1.0, 2.0]);
}

#[test]
fn seconds_before_a_reply_are_its_time_if_they_count_up() {
    let log = |seconds: [&str; 3]| {
        let reply = "64 bytes from a: icmp_seq=# ttl=9 time=10 ms";
        let line = |n: u32| seconds[n as usize].to_owned() + &reply.replace('#', &n.to_string());
        read(&lines(3, line).replace('\n', "\r")).times
    };
    assert_eq!(log(["0.02 ", "5.02 ", "10.02 "]), [0.0, 5.0, 10.0]);
    assert_eq!(
        log(["[  99.5] ", "[ 100.0] ", "[ 100.5] "]),
        [0.0, 0.5, 1.0]
    );
    assert_eq!(log(["0.020 ", "1.001 ", "1.002 "]), [0.0, 1.0, 2.0]);
}

#[test]
fn statistics_count_also_with_a_line_for_each_clause() {
    let replies = lines(2, |n| {
        format!("Reply from a: bytes=56 Sequence={n} ttl=9 time=8 ms")
    });
    let totals = "--- a ---\n5 packet(s) transmitted\n2 packet(s) received\n60.00% packet loss\n";
    assert_eq!(read(&(replies + totals)).gaps, [[1.5, 4.0]]);
}

#[test]
fn rows_with_different_outcomes_are_pointed_out_until_a_filter_picks_one() {
    let table = |name: &str, [fine, other]: [&str; 2]| {
        let row = |n: u32| format!("{n},2{n},{}", if n == 2 { other } else { fine });
        format!("t,delay_ms,{name}\n{}", lines(5, row))
    };
    for (name, [fine, other]) in [
        ("up", ["1", "0"]),
        ("status", ["0", "2"]),
        ("HTTP code", ["200", "504"]),
        ("last_error", ["", "deadline exceeded"]),
        ("state", ["CONNECTED", "OBSTRUCTED"]),
    ] {
        let file = table(name, [fine, other]);
        assert_warns(
            &read(&file),
            &format!("{{ {name:?} = {fine:?} }} in `filter`"),
        );
        let picked = attempt(&file, |it| {
            it.table.filter = vec![(name.into(), fine.into())]
        })
        .unwrap();
        assert_eq!(
            (picked.times, picked.summary.warnings),
            (vec![0.0, 1.0, 3.0, 4.0], vec![])
        );
    }
    assert_eq!(read(&table("probe_success", ["1", "0"])).gaps, [[1.5, 2.5]]);
    assert_warns(&read(&table("pingDropRate", ["0", "1"])), "`channel.loss`");
    for (name, cells) in [
        ("error_ms", ["1", "2"]),
        ("error", ["0.1", "0.2"]),
        ("status", ["OK", ""]),
    ] {
        assert_eq!(
            read(&table(name, cells)).summary.warnings,
            [""; 0],
            "{name}"
        );
    }
}

#[test]
fn the_time_format_that_a_warning_offers_gives_the_right_times() {
    let table = |a: &str, b: &str| format!("time;delay_ms\n{a};20\n{b};21\n");
    let rows = r#""rows": [{"time": 0, "delay_ms": 20}, {"time": 250, "delay_ms": 21}]"#;
    for (file, format, span) in [
        (table("20240229", "20240301"), "%Y%m%d", 86_400.0),
        (table("2024022923", "2024030100"), "%Y%m%d%H", 3600.0),
        (
            table("20240315.105959", "20240315.110001"),
            "%Y%m%d.%H%M%S",
            2.0,
        ),
        (
            table("133549739900000000", "133549739920000000"),
            "100ns",
            2.0,
        ),
        (format!("# Times in ms\n{}", table("0", "250")), "ms", 0.25),
        (format!(r#"{{"timeUnit": "ms", {rows}}}"#), "ms", 0.25),
    ] {
        assert_warns(&read(&file), &format!("{format:?}"));
        let trace = attempt(&file, |it| it.table.time_format = format.parse().ok()).unwrap();
        assert_eq!(
            (trace.times, trace.summary.warnings),
            (vec![0.0, span], vec![]),
            "{file}"
        );
    }
    let file = format!("# Response time in ms\n{}", table("0", "250"));
    assert_eq!(read(&file).summary.warnings, [""; 0]);
}

#[test]
fn dates_in_parts_durations_and_the_columns_of_pandas_give_the_plain_trace() {
    for file in [
        "year,month,day,hour,min,sec,delay_ms\n2023,12,31,23,59,59.5,250\n2024.0,1.0,1,0,0,1.5,1500\n",
        "t,latency\n0,0:00:00.250000\n2,0:00:01.500000\n",
        r#"{"time": {"0": 0, "1": 2}, "delay_ms": {"0": 250, "1": 1500}}"#,
        r#"{"time": {"10": 2, "7": 0}, "delay_ms": {"7": 250, "10": 1500}}"#,
    ] {
        let trace = read(file);
        assert_eq!(
            (trace.times, trace.values),
            (vec![0.0, 2.0], vec![0.25, 1.5]),
            "{file}"
        );
    }
    let stray = attempt("t,delay_ms\n0,20\n1,21\n2,10:59:50\n", |_| {}).unwrap_err();
    assert!(stray.cause.contains("is not a number"), "{stray}");
}

#[test]
fn the_lists_of_several_hosts_are_offered_before_the_list_of_hosts() {
    let host = r#"{"samples": [{"time": 0, "delay_ms": 20}, {"time": 1, "delay_ms": 21}]}"#;
    let file = format!(r#"{{"hosts": [{host}, {}]}}"#, host.replace("21", "50"));
    let path = "hosts.1.samples.delay_ms";
    assert!(attempt(&file, |_| {}).unwrap_err().remedy.contains(path));
    assert_eq!(
        attempt(&file, |it| it.value = Some(path.into()))
            .unwrap()
            .values,
        [0.02, 0.05]
    );
}

#[test]
fn a_second_measurement_in_whole_numbers_is_no_label() {
    let row = |n: u32| format!("{n},{},{}", 25 + n * n % 7, 20 + n * n % 7);
    let file = format!("stamp,elapsed,latency_ms\n{}", lines(60, row));
    let trace = attempt(&file, |it| it.table.time = Some("stamp".into())).unwrap();
    assert_eq!(trace.summary.warnings, [""; 0]);
}

#[test]
fn a_column_that_completes_the_times_or_the_values_is_applied() {
    for (file, span) in [
        (
            "Date,Time,AM/PM,delay_ms\n2025-03-15,12:50:00,PM,20\n2025-03-15,01:10:00,ＰＭ,30",
            1200.0,
        ),
        (
            "time,tz,delay_ms\n2025-03-15 12:50:00,+01:00,20\n2025-03-15 14:10:00,+02:00,30",
            1200.0,
        ),
        ("time,time_unit,delay_ms\n0,ms,20\n500,ms,30", 0.5),
        ("time,latency,unit\n0,20,ms\n2,30000,us", 2.0),
        (
            "sec,nanosec,delay_ms\n1742000000,0,20\n1742000001,500000000,30",
            1.5,
        ),
        ("time,ms,delay_ms\n12:59:50,250,20\n12:59:53,0,30", 2.75),
        ("time(毫秒),delay(ms)\n0,20\n500,30", 0.5),
        (
            "time,delay_ms\n/Date(1742000000000)/,20\n/Date(1742000001500)/,30",
            1.5,
        ),
        (
            "time,delay_ms\n2.024031510593E+13,20\n2.024031511E+13,30",
            30.0,
        ),
        // Neither is a time of its own.
        ("time,ms,delay_ms\n0,1500,20\n2,1700,30", 2.0),
        ("time,wind,delay_ms\n12:00:00,WEST,20\n12:00:02,EST,30", 2.0),
    ] {
        let trace = read(file);
        assert_eq!(
            (trace.times, trace.values),
            (vec![0.0, span], vec![0.02, 0.03]),
            "{file}"
        );
        assert_eq!(trace.summary.warnings, [""; 0], "{file}");
    }
    let error = attempt("time,latency,unit\n0,20,ms\n1,3,%\n2,30,ms", |_| {}).unwrap_err();
    assert_eq!((error.line, error.key), (Some(3), Some("filter")));
}

#[test]
fn a_unit_of_the_times_that_was_not_applied_is_pointed_out() {
    for header in ["Zeit [Std]", "time (samples)"] {
        assert_warns(
            &read(&format!("{header},delay_ms\n0,20\n1,30")),
            "`time_format`",
        );
    }
    let rows = r#""data": [{"time": 0, "delay_ms": 20}, {"time": 20, "delay_ms": 30}]"#;
    assert_warns(
        &read(&format!(r#"{{"units": {{"time": "ms"}}, {rows}}}"#)),
        "speaks of ms",
    );
    assert_eq!(
        read("time (relative),delay_ms\n0,20\n1,30")
            .summary
            .warnings,
        [""; 0]
    );
}

#[test]
fn numbered_links_are_found_in_bursts_and_at_random_but_a_link_s_state_is_none() {
    let table = |label: fn(u32) -> u32| {
        let row = |n| format!("{n},{},{}", label(n), 20 * label(n) + n * 7 % 4);
        read(&format!("time,anchor,delay_ms\n{}", lines(120, row)))
    };
    assert_warns(&table(|n| 1 + n / 3 % 2), "told apart by \"anchor\"");
    assert_warns(&table(|n| 1 + n * n / 7 % 3), "told apart by \"anchor\"");
    assert_eq!(table(|n| 1 + n / 15 % 2).summary.warnings, [""; 0]);
}

#[test]
fn a_ping_log_s_stamps_and_command_are_read_in_other_forms_too() {
    let reply = |n| format!("64 bytes from a: icmp_seq={} ttl=9 time=10 ms", n + 1);
    for log in [
        lines(4, |n| {
            format!("[{:02}:{:02}.000] {}", n / 2, n % 2 * 30, reply(n))
        }),
        lines(4, |n| {
            format!("{} {}", 1_742_000_000_000 + 30_000 * u64::from(n), reply(n))
        }),
        lines(4, |n| format!("{} {}", reply(n), 1_742_000_000 + 30 * n)),
        "$ ping6 -Oi 30 a\n".to_owned() + &lines(4, reply),
    ] {
        assert_eq!(read(&log).times, [0.0, 30.0, 60.0, 90.0], "{log}");
    }
}

#[test]
fn a_probe_that_ctrl_c_cut_short_is_not_lost() {
    let gaps = |mark: &str, sent: u32| {
        let replies = lines(3, |n| stamped(1e9 + f64::from(n), n + 1));
        let totals =
            format!("{sent} packets transmitted, 3 received, 25% packet loss, time 3003ms");
        read(&format!(
            "{replies}{mark}\n--- a ping statistics ---\n{totals}\n"
        ))
        .gaps
        .len()
    };
    assert_eq!([gaps("^C", 4), gaps("", 4), gaps("^C", 5)], [0, 1, 1]);
}
