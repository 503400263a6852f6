//! The logs of ping and its kin are held against their own statistics and stamps.

use super::*;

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
    let picked = attempt(&log, |options| {
        options
            .table
            .filter
            .push(("host".into(), "2001:db8::4".into()))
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
fn a_repeated_banner_is_no_cause_for_a_warning() {
    let rows = |from: u32| {
        lines(6, |n| {
            format!("2025-01-02 09:0{from}:0{n} 192.0.2.1 N 2 0.02{}", n % 2)
        })
    };
    let banner = "=====\n Date (UTC) Time IP Address L St 123 Peer del. Peer disp.\n=====\n";
    let file = [banner, &rows(0), banner, &rows(1)].concat();
    let trace = attempt(&file, |options| {
        options.value = Some("5".into());
        options.unit = Some("s".into());
    });
    assert_eq!(trace.unwrap().summary.warnings, [""; 0]);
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
