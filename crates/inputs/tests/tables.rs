//! Traces from tables, however they were saved.
#![allow(clippy::unwrap_used)]

use chaoslink_inputs::{
    Decimal, InputError, Measurand, Shape, TableOptions, TimeFormat, Trace, TraceOptions,
    read_trace,
};

fn read(text: &str) -> Result<Trace, InputError> {
    read_trace(text.as_bytes(), &TraceOptions::default())
}

fn read_with(text: &str, set: impl FnOnce(&mut TraceOptions)) -> Trace {
    let mut options = TraceOptions::default();
    set(&mut options);
    read_trace(text.as_bytes(), &options).unwrap_or_else(|error| panic!("{text:?}: {error}"))
}

fn assert_usual(trace: &Trace, text: &str) {
    assert_eq!(trace.times, [0.0, 1.5, 4.0], "{text:?}");
    assert_eq!(trace.values, [0.0125, 1.30025, 0.011], "{text:?}");
}

#[test]
fn every_form_of_one_table_gives_the_same_trace() {
    for text in [
        "time,delay (ms)\n0,12.5\n1.5,1300.25\n4,11\n",
        "\u{feff}TIME,DELAY_MS\r\n0,12.5\r\n\r\n1.5,1300.25\r\n4,11",
        "Zeit;Verzögerung [ms]\r0;12,5\r1,5;1.300,25\r4;11\r;\r",
        "t\tlatencyMs\tnote\n0\t12.5\tup; at 5, or 6\n1.5\t1,300.25\n4\t11\t\n",
        "sep=,\nRun 7,,\nExported,2024-01-01\n\n\"time\",\"delay\",\n,ms\n\"0\", \"12.5\",\n1.5,\"1,300.25\",\n4,11,\nTotal,1323.75,",
        "# t delay(ms)\n# two words\n  0.0    12.50\n# pause\n  1.5  1300.25\n  4.0    11.00\n",
        "time [s] delay [ms]\n0 12,5\n1,5 1300,25\n4 11\n",
        "Time since start  One way delay (ms)\n0  12.5\n1.5  1300.25\n4  11\n",
        "| time | delay (ms) |\n|---|---|\n| 0 | 12.5 |\n| 1.5 | 1300.25 |\n| 4 | 11 |\n",
        "time delay\n0 12.5 ms\n1.5 1.30025 s\n4 11ms\n",
        "delay_ms,time\n11,4\n12.5,0\n1300.25,1.5\n12.5,0\n",
        "time,delay_ms\n-1,n/a\n0,12.5\n1,\n,7\n1.5,1300.25\n2,#DIV/0!\ntime,delay_ms\n3,NaN\n4,11\n",
        "time,note,delay_ms\n0,\"two\nlines, 3\",12.5\n1.5,5\" disk,1300.25\n4,\"a \"\"b\"\", c\",11\n",
        "timestamp,delay_ms\n1721289815174,12.5\n1721289816674,1300.25\n1721289819174,11\n",
        "timestamp,delay_ms\n1721289815.174,12.5\n1721289816.674,1300.25\n1721289819.174,11\n",
        "time_ms,delay_us\n100,12500\n1600,1300250\n4100,11000\n",
        "when delay_ms\n2024-03-04 23:59:58 12.5\n2024-03-04 23:59:59.5 1300.25\n2024-03-05 00:00:02 11\n",
        "clock,delay_ms\n23:59:58,12.5\n23:59:59.5,1300.25\n00:00:02,11\n",
        "date;time;delay_ms\n12/03/2024;23:59:58;12,5\n12/03/2024;23:59:59,5;1300,25\n13/03/2024;00:00:02;11\n",
        "time,delay_ms\n3/4/2024 10:00:00,12.5\n3/4/2024 10:00:01.5,1300.25\n3/4/2024 10:00:04,11\n",
        "receive_time,send_time,delay_ms\n9,0,12.5\n10,1.5,1300.25\n11,4,11\n",
        "Runtime notes\nseq time a delay_ms\n1 0 5 12.5\n2 1.5  1300.25\n3 4 5 11\n",
        "time    a  delay_ms\n   0    5      12.5\n 1.5        1300.25\n   4    5        11\n",
    ] {
        assert_usual(&read_with(text, |_| {}), text);
    }
}

#[test]
fn an_ambiguous_file_names_the_key_that_settles_it() {
    for (text, key) in [
        ("time,delay\n0,12\n1,13\n", "unit"),
        ("time,up_delay_ms,down_delay_ms\n0,1,2\n1,2,3\n", "value"),
        ("time,a_ms,b_ms\n0,1,2\n1,2,3\n", "value"),
        ("gps_time,host_time,delay_ms\n0,1,2\n1,2,3\n", "time"),
        ("seq,delay_ms\n1,12\n2,13\n", "time"),
        ("delay_ms\n12\n13\n", "interval"),
        (
            "time,delay_ms\n03/04/2024,12\n04/04/2024,13\n",
            "time_format",
        ),
        (
            "time,delay_ms\n13/04/2024,12\n04/14/2024,13\n",
            "time_format",
        ),
        ("time,delay_ms\n45355.5,12\n45355.50001,13\n", "time_format"),
        ("time\tdelay_ms\n0\t1,234\n1\t2,345\n", "decimal"),
        ("time;delay_ms\n0;1,5\n1;2.5\n", "decimal"),
        (
            "time,delay_ms\n0,1\n1,2\n2,3\n3,1,300\n4,5\n5,6\n",
            "separator",
        ),
        ("time,delay_ms\n0,12\n1,-1\n", "lost"),
    ] {
        let error = read(text).expect_err(text);
        assert_eq!(error.key, Some(key), "{text:?}: {error}");
        assert!(error.to_string().contains(&format!("`{key}`")), "{error}");
    }
}

#[test]
fn keys_settle_what_the_file_leaves_open() {
    let text = "5 0 12.5\n3 1500 1300.25\n4 4000 11\n";
    let trace = read_with(text, |o| {
        o.table = TableOptions {
            time: Some("2".into()),
            time_format: "ms".parse().ok(),
            ..TableOptions::default()
        };
        o.value = Some("3".into());
        o.unit = Some("MS".into());
    });
    assert_usual(&trace, text);

    let dates = "time,delay_ms\n03/04/2024,12\n04/04/2024,13\n";
    let days =
        |format| read_with(dates, |o| o.table.time_format = Some(format)).times[1] / 86_400.0;
    assert_eq!(
        [days(TimeFormat::DayFirst), days(TimeFormat::MonthFirst)],
        [1.0, 31.0]
    );

    let serial = read_with("time,delay_ms\n45355.5,12\n45355.500011574,13\n", |o| {
        o.table.time_format = "d".parse().ok();
    });
    assert_eq!(serial.times, [0.0, 1.0]);

    let commas = read_with("time\tdelay_s\n0\t1,234\n1\t2,345\n", |o| {
        o.table.decimal = Some(Decimal::Comma);
    });
    assert_eq!(commas.values, [1.234, 2.345]);

    let hosts = "time,host,RTT (ms)\n0,a,1\n0,B,2\n1,a,3\n1,B,4\n";
    let filtered = read_with(hosts, |o| {
        (o.table.filter, o.value) = (vec![("Host".into(), "b".into())], Some("rtt".into()));
    });
    assert_eq!(filtered.values, [0.002, 0.004]);
}

#[test]
fn a_bare_column_is_spaced_by_its_interval() {
    for text in [
        "12.5\nNaN\n\n14\n",
        "Run 3\n12,5\n#N/A\n14\n",
        "delay\n12,5\n-\n14,0\n",
    ] {
        let trace = read_with(text, |o| {
            (o.table.interval, o.unit) = (Some(0.25), Some("ms".into()))
        });
        assert_eq!(
            (trace.times, trace.values),
            (vec![0.0, 0.5], vec![0.0125, 0.014]),
            "{text:?}"
        );
    }
    let both = read("12\n13\n").unwrap_err().to_string();
    assert!(
        both.contains("`interval`") && both.contains("`unit`"),
        "{both}"
    );
}

#[test]
fn a_spoilt_cell_is_an_error_on_its_line() {
    let error = read("title\n\ntime,delay_ms\n0,about 12\n1,13\n2,14\n").unwrap_err();
    assert_eq!(error.line, Some(4));
    assert!(error.cause.contains("about 12"), "{error}");
}

#[test]
fn a_missing_column_lists_those_that_exist() {
    let options = TraceOptions {
        value: Some("lag".into()),
        ..TraceOptions::default()
    };
    let error = read_trace(b"time,delay_ms\n0,1\n1,2\n", &options).unwrap_err();
    assert!(error.remedy.contains("\"delay_ms\""), "{error}");
}

#[test]
fn the_account_counts_every_row_and_warns_of_assumptions() {
    let trace = read("time,rtt_ms\n0,10\n1,\n2,20\n2,40\n0,10\n").unwrap();
    assert_eq!(trace.values, [0.01, 0.03]);
    let summary = trace.summary;
    assert_eq!(
        (summary.rows_used, summary.rows_skipped(), summary.span),
        (3, 2, 2.0)
    );
    assert!(summary.to_string().contains("10 to 40 ms"), "{summary}");
    assert!(
        summary.warnings[0].contains("averaged") && summary.warnings[1].contains("`round_trip`")
    );
}

#[test]
fn values_are_halved_scaled_clamped_and_then_smoothed() {
    let trace = read_with("t,delay_s\n0,2\n1,4\n2,100\n3,-2\n", |o| {
        o.round_trip = Some(true);
        o.may_be_negative = true;
    });
    let shape = Shape {
        scale: Some(3.0),
        shift: None,
        clamp: Some([0.0, 9.0]),
        smooth: Some(2.0),
        is_signed: false,
    };
    let trace = shape.apply(&trace).unwrap();
    assert_eq!(trace.values, [4.5, 6.0, 5.0, 4.5]);
    assert_eq!(trace.period(), 4.0);
}

#[test]
fn a_gain_in_decibels_becomes_a_ratio_of_amplitudes() {
    let trace = read_with("t,delay_ms,gain (dB)\n0,5,0\n1,5,-20\n", |o| {
        o.quantity = Measurand::Amplitude
    });
    assert_eq!(trace.values, [1.0, 0.1]);
}
