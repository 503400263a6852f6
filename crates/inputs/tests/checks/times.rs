//! A table's times are held against the rest of its file.

use super::*;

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
            .map(|second| stamp.replace('#', second) + ",20\n")
            .concat();
        let set = |options: &mut TraceOptions| {
            options.table.time_format = pattern.map(|pattern| pattern.parse().unwrap());
        };
        let trace = attempt(&format!("time,delay_ms\n{rows}"), set);
        assert_eq!(
            trace.map(|trace| trace.times),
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
fn a_date_with_spaces_may_stand_beside_a_number_with_its_unit() {
    let rows = lines(3, |n| format!("Thu Jan  2 09:00:0{n} CET 2025,8 ms"));
    assert_eq!(read(&format!("date,delay\n{rows}")).values, [0.008; 3]);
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
        let trace = attempt(&file, |options| {
            options.table.time_format = pattern.map(|p| p.parse().unwrap());
        });
        assert_eq!(trace.unwrap().times, [0.0, 5.0], "{first}");
    }
}

#[test]
fn times_that_may_be_minutes_or_that_wrap_are_pointed_out() {
    let file = "t,delay_ms\n0:58,3\n0:59,2\n1:00,3\n";
    assert_warns(&read(file), "\"%M:%S\"");
    let trace = attempt(file, |options| {
        options.table.time_format = "%M:%S".parse().ok()
    })
    .unwrap();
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
        let trace = attempt(&file, |options| {
            options.table.time_format = format.parse().ok()
        })
        .unwrap();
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
