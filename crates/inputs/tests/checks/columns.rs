//! Which column is the delay, and what the other columns say of it.

use super::*;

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
    let in_ms = |name| attempt(&table(name), |options| options.unit = Some("ms".into()));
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
    let asked = attempt(&table("Length"), |options| {
        options.unit = Some("ms".into());
        options.value = Some("2".into());
    });
    assert_eq!(asked.unwrap().summary.warnings, [""; 0]);
    assert!(
        attempt(&table("jitter_ms"), |options| options.purpose =
            Some("jitter".into()))
        .is_ok()
    );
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
        let trace = attempt(file, |options| {
            options.table.time = time.map(str::to_owned);
            options.value = value.map(str::to_owned);
            options.unit = Some("ms".into());
        });
        let expected = (vec![0.0, 2.0], vec![0.008, 0.009]);
        assert_eq!(
            trace.map(|trace| (trace.times, trace.values)),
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
            attempt(&file, |options| options.unit = Some("ms".into()))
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
        let picked = attempt(&file, |options| {
            options.table.filter = vec![(name.into(), fine.into())]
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
fn the_lists_of_several_hosts_are_offered_before_the_list_of_hosts() {
    let host = r#"{"samples": [{"time": 0, "delay_ms": 20}, {"time": 1, "delay_ms": 21}]}"#;
    let file = format!(r#"{{"hosts": [{host}, {}]}}"#, host.replace("21", "50"));
    let path = "hosts.1.samples.delay_ms";
    assert!(attempt(&file, |_| {}).unwrap_err().remedy.contains(path));
    assert_eq!(
        attempt(&file, |options| options.value = Some(path.into()))
            .unwrap()
            .values,
        [0.02, 0.05]
    );
}

#[test]
fn a_second_measurement_in_whole_numbers_is_no_label() {
    let row = |n: u32| format!("{n},{},{}", 25 + n * n % 7, 20 + n * n % 7);
    let file = format!("stamp,elapsed,latency_ms\n{}", lines(60, row));
    let trace = attempt(&file, |options| options.table.time = Some("stamp".into())).unwrap();
    assert_eq!(trace.summary.warnings, [""; 0]);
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
