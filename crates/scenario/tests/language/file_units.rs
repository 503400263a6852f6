//! The units of rates, losses and responses in data files.

use chaoslink_channel::Impairment::{Amplitude, JitterDeviation, LossRate};
use chaoslink_inputs::{
    Measurand, ResponseOptions, Trace, TraceOptions, read_response, read_trace,
};
use chaoslink_packets::PacketImpairment;

use super::*;

fn read(quantity: Measurand, text: &str) -> Trace {
    let options = TraceOptions {
        quantity,
        ..TraceOptions::default()
    };
    read_trace(text.as_bytes(), &options).unwrap_or_else(|error| panic!("{text}: {error}"))
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], text: &str) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * b.abs();
    let agree = found.len() == expected.len() && found.iter().zip(expected).all(is_near);
    assert!(agree, "{text}: {found:?}");
}

/// A link at 1 s a time unit, whose `key` is the trace in `a.csv`.
fn traced(key: &str, more: &str) -> String {
    format!("time_unit = '1s'\nchannel.{key} = {{ kind = 'trace', file = 'a.csv'{more} }}\n")
}

fn rates(scenario: &Scenario, seconds: &[f64]) -> Vec<f64> {
    let rate = scenario.packets[0].impairments.base(PacketImpairment::Rate);
    seconds
        .iter()
        .map(|&at| rate.at(at, &mut Default::default()))
        .collect()
}

fn warnings(scenario: &Scenario) -> String {
    let warnings = scenario.notes.iter().filter(|note| note.is_warning());
    warnings.map(ToString::to_string).collect()
}

#[test]
fn every_form_of_a_rate_gives_the_same_bits() {
    for text in [
        "time (s),rate (Mbit/s)\n0,4\n2,0.8\n",
        "time [ms];Durchsatz [MBit/s]\n0;4\n2000;0,8\n",
        "t,gain,rate_mbps\n0,1,4\n2,1,0.8\n",
        "t,loss_rate,speed (km/h),throughput_kbps\n0,0,9,4000\n2,0,9,800\n",
        "T,THROUGHPUT_KBPS\n0,4000\n2,800\n",
        "t,dlKbps\n0,4000\n2,800\n",
        "t,mbps_down\n0,4\n2,0.8\n",
        "t,rate/Mbps\n0,4\n2,0.8\n",
        "t,bit rate in kilobits per second\n0,4000\n2,800\n",
        "t,rate (kB/s)\n0,500\n2,100\n",
        "t,rate_kBps\n0,500\n2,100\n",
        "t,rate (kb/s)\n0,4000\n2,800\n",
        "t,bytes_per_sec\n0,500000\n2,100000\n",
        "t,rate\n0,4 Mbit/s\n2,100kB/s\n",
        "t,rate,unit\n0,4,Mbits/sec\n2,800,Kbits/sec\n",
        "t,rate (Mbps),unit\n0,4,Mbps\n2,800,kbps\n",
        "t,rate_100Mbps_link\n0,4000000\n2,800000\n",
        "0 4 Mbits/sec\n2 800 Kbits/sec\n",
        "time rate\n0 4 Mbits/sec\n2 800 Kbits/sec\n",
        "time,rate\nms,Mbit/s\n0,4\n2000,0.8\n",
        "[s],[Mbit/s]\ntime,rate\n0,4\n2,0.8\n",
        "# time[s] rate[Mbit/s]\n0 4\n2 0.8\n",
        "t,gain,rate\n0,1,4000000\n2,1,800000\n",
        r#"[{"t":0,"bits_per_second":4e6,"bytes":1},{"t":2,"bits_per_second":8e5,"bytes":2}]"#,
        r#"[{"t":0,"rate":{"value":4,"unit":"Mbps"}},{"t":2,"rate":{"value":800,"unit":"kbps"}}]"#,
    ] {
        let trace = read(Measurand::Rate, text);
        assert_eq!(trace.times, [0.0, 2.0], "{text}");
        assert_near(&trace.values, &[4e6, 8e5], text);
        assert_eq!(trace.summary.warnings, [""; 0], "{text}");
    }
}

#[test]
fn every_form_of_a_loss_gives_the_same_share() {
    for text in [
        "t,loss\n0,0.002\n2,0.008\n",
        "t,Loss%\n0,0.2\n2,0.8\n",
        "t,%loss,gain\n0,0.2,1\n2,0.8,1\n",
        "t;Verlust [%]\n0;0,2\n2;0,8\n",
        "t,rtt_ms,loss_pct\n0,9,0.2\n2,9,0.8\n",
        "t,lost,lost_percent\n0,2,0.2\n2,8,0.8\n",
        "t,path loss (dB),packetLossPercentage\n0,70,0.2\n2,80,0.8\n",
        "t,loss ratio (‰)\n0,2\n2,8\n",
        "t,loss_ppm\n0,2000\n2,8000\n",
        "t,loss\n0,0.2%\n2,0.8 %\n",
        "t,loss,unit\n0,0.2,pct\n2,8,permille\n",
        "time,loss\nhh:mm:ss,%\n10:00:00,0.2\n10:00:02,0.8\n",
    ] {
        let trace = read(Measurand::Loss, text);
        assert_near(&trace.values, &[0.002, 0.008], text);
        assert_eq!(trace.summary.warnings, [""; 0], "{text}");
    }
}

#[test]
fn every_form_of_a_response_gives_the_same_paths() {
    for text in [
        "time (ms),gain\n0,2\n2,0.2\n",
        "time (ms),gain_db\n0,0\n2,-20\n",
        "tap,delay (ns),power (dB)\n1,0,-3\n2,2000000,-23\n",
        "delay_us;power_dBm\n0;-60,5\n2000;-80,5\n",
        "delay_ps,power\n0,1\n2e9,0.01\n",
        "time (ms),power (linear)\n0,1\n2,0.01\n",
        "time (ms),power_lin\n0,1\n2,0.01\n",
        "time (ms),power,unit\n0,1,linear\n2,0.01,linear\n",
        "time (ms),gain/loss (dB)\n0,5\n2,-15\n",
        "time (ms),level (mW)\n0,5\n2,0.05\n",
        "time (ms),attenuation (dB)\n0,60\n2,80\n",
        "time,level\n0 ms,-60 dBm\n2 ms,-80 dBm\n",
        "time,level\nms,dBm\n0,-60\n2,-80\n",
        "time (ms),gain,unit\n0,0,dB\n2,-20,dB\n",
        "time (ms),gain\n0,0.5\n2,0.1\n0,0.5\n",
        r#"[{"delay_ms":0,"gain_db":0},{"delay_ms":2,"gain_db":-20}]"#,
    ] {
        let response = read_response(text.as_bytes(), &ResponseOptions::default());
        let response = response.unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_near(response.paths.as_flattened(), &[0.0, 1.0, 0.002, 0.1], text);
        assert_eq!(response.warnings, [""; 0], "{text}");
    }
}

#[test]
fn a_unit_that_is_unknown_or_unlikely_gets_a_warning_until_it_is_set() {
    for (key, text, said) in [
        ("rate", "0 4.1\n2 0.9\n", "name no unit"),
        ("rate", "t,rate (pkt/s)\n0,4e6\n2,5e6\n", "\"pkt/s\" may be"),
        (
            "rate",
            "t,rate (Mbit/min)\n0,4e6\n2,5e6\n",
            "\"Mbit/min\" may be",
        ),
        ("rate", "t,rate_pps\n0,4e6\n2,5e6\n", "\"pps\" may be"),
        (
            "rate",
            "time,rate\ns,baud\n0,4e6\n2,5e6\n",
            "\"baud\" may be",
        ),
        (
            "rate",
            "t,rate,unit\n0,4e6,baud\n2,5e6,baud\n",
            "\"baud\" may be",
        ),
        (
            "rate",
            "t,rate (100 kbit/s)\n0,4\n2,5\n",
            "the number in its brackets",
        ),
        (
            "rate",
            "# in kB/s\nt,rate\n0,4e6\n2,5e6\n",
            "line 1 speaks of kB/s",
        ),
        (
            "loss",
            r#"{"unit":"%","t":[0,2],"loss":[0.2,0.8]}"#,
            "speaks of %",
        ),
        ("loss", "t,loss (packets)\n0,0\n2,1\n", "\"packets\" may be"),
        (
            "rate",
            "t,bytes_rate\n0,4e6\n2,5e6\n",
            "\"bytes_rate\" may be",
        ),
        (
            "loss",
            "t,loss (0.1%)\n0,2\n2,8\n",
            "the number in its brackets",
        ),
        (
            "loss",
            "t,loss_prct\n0,0.01\n2,0.02\n",
            "\"loss_prct\" may be",
        ),
        ("loss", "t,loss_pc1\n0,0.01\n2,0.02\n", "was read in linear"),
        ("loss", "t,packetLoss\n0,0.2\n2,0.4\n", "name no unit"),
        ("loss", "t,sent,lost\n0,100,0\n2,100,1\n", "name no unit"),
        (
            "loss",
            "t,field,value\n0,loss_pct,0.02\n2,loss_pct,0.08\n",
            "speaks of %",
        ),
        ("amplitude", "t,gain_dBi\n0,1\n2,2\n", "\"dBi\" may be"),
    ] {
        let folder = Folder::with(&[("a.csv", text)]);
        let warned = warnings(&folder.scenario(traced(key, "")));
        assert!(
            warned.contains(said) && warned.contains("`unit`"),
            "{text}: {warned}"
        );
        let unit = if key == "rate" { "kbps" } else { "%" };
        let settled = folder.scenario(traced(key, &format!(", unit = '{unit}'")));
        assert_eq!(warnings(&settled), "", "{text}");
    }
}

#[test]
fn a_response_that_may_be_in_decibels_asks_for_its_unit() {
    let response = |more| format!("channel.impulse_response = {{ file = 'a.csv'{more} }}");
    let folder = Folder::with(&[("a.csv", "time (ms),power\n0,0\n2,-20\n")]);
    assert!(
        folder
            .refusal(&response(""))
            .contains("set `unit` to \"dB\"")
    );
    assert_eq!(warnings(&folder.scenario(response(", unit = 'dB'"))), "");
    folder.write("a.csv", "time (ms),gain\n0,-3\n2,-4\n");
    assert!(warnings(&folder.scenario(response(""))).contains("no positive value"));
}

#[test]
fn scale_keeps_a_unit_unapplied_only_if_it_once_stood_in_for_it() {
    for (text, more, is_warned) in [
        ("t,rate (Mbit/s)\n0,4\n2,8\n", ", scale = 1e6", true),
        ("t,rate,unit\n0,4,Mbps\n2,8,Mbps\n", ", scale = 1e6", true),
        (
            "t,rate (Mbit/s)\n0,2\n2,4\n",
            ", scale = 2, unit = 'Mbit/s'",
            false,
        ),
        ("t,rate\n0,2Mbit\n2,4Mbit\n", ", scale = 2", false),
        ("t,rate\n0,4\n2,8\n", ", scale = 1e6", false),
        ("t,rate (%)\n0,40\n2,80\n", ", scale = 1e7", false),
        ("t,load,unit\n0,40,%\n2,80,%\n", ", scale = 1e7", false),
        (
            "t,rate (Mbit/s)\n0,1\n2,9\n",
            ", clamp = ['4Mbit', '8Mbit']",
            false,
        ),
    ] {
        let scenario = Folder::with(&[("a.csv", text)]).scenario(traced("rate", more));
        assert_near(&rates(&scenario, &[0.0, 2.0]), &[4e6, 8e6], text);
        assert_eq!(
            warnings(&scenario).contains("not applied"),
            is_warned,
            "{text}"
        );
    }
    for (header, share) in [("Loss%", 0.4), ("loss_pct", 0.4), ("loss (%)", 0.004)] {
        let folder = Folder::with(&[("a.csv", &format!("t,{header}\n0,40\n2,0\n"))]);
        let scenario = folder.scenario(traced("loss", ", scale = 0.01"));
        assert_near(&values(&scenario, LossRate, &[0.0]), &[share], header);
    }
    for (header, gain) in [("power (%)", 0.2), ("loss (dB)", 10.0)] {
        let folder = Folder::with(&[("a.csv", &format!("t,{header}\n0,20\n2,0\n"))]);
        let scenario = folder.scenario(traced("amplitude", ", scale = 1"));
        assert_near(&values(&scenario, Amplitude, &[0.0]), &[gain], header);
        assert!(warnings(&scenario).contains("not applied"), "{header}");
    }
}

#[test]
fn each_key_finds_its_own_column_in_one_file() {
    let table = "t,delay_ms,jitter_ms,gain,rate_mbps,loss_pct\n0,400,2,0.5,4,1\n2,400,2,0.5,4,1\n";
    let mut text = "time_unit = '1s'\n".to_owned();
    for key in ["delay", "jitter.deviation", "amplitude", "rate", "loss"] {
        text += &format!("channel.{key} = {{ kind = 'trace', file = 'a.csv' }}\n");
    }
    let scenario = Folder::with(&[("a.csv", table)]).scenario(text);
    assert_eq!(rates(&scenario, &[0.0]), [4e6]);
    let found = [JitterDeviation, Amplitude, LossRate].map(|it| values(&scenario, it, &[0.0])[0]);
    assert_eq!(found, [0.002, 0.5, 0.01]);
    assert_replays(&scenario);
}

#[test]
fn a_record_of_release_0_3_0_plays_the_values_that_it_kept() {
    let folder = Folder::with(&[("a.csv", "t,rate (Mbit/s)\n0,4\n2,8\n")]);
    let scenario = folder.scenario(traced("rate", ""));
    let summary = r#"{"format":"table","columns":[],"rows_used":2,"skipped":[],"span":2.0,"facts":[],"warnings":[]}"#;
    let trace = format!(
        r#"{{"times":[0.0,2.0],"values":[4.0,8.0],"gaps":[],"reverse":null,"summary":{summary}}}"#
    );
    let played = format!(
        r#"{{"keys":{{"quantity":"amplitude"}},"file_bytes":24,"values":{{"trace":{trace}}}}}"#
    );
    folder.write("a.csv.played.json", played);
    folder.write("scenario.toml", scenario.to_toml());
    let replay = Draft::open(folder.0.path())
        .and_then(|draft| draft.resolve())
        .unwrap();
    assert_eq!(rates(&replay, &[0.0, 2.0]), [4.0, 8.0]);
}

#[test]
fn one_reading_for_two_keys_counts_once_in_the_name_of_a_sweep() {
    let folder = Folder::with(&[("a.csv", "t,x\n0,0.1\n2,0.2\n")]);
    let second = "channel.loss = { kind = 'trace', file = 'a.csv', scale = 0.5 }";
    let scenario = folder.scenario(traced("amplitude", "") + second);
    let repeats: Vec<_> = scenario
        .timeline
        .files()
        .map(|file| file.is_repeat())
        .collect();
    assert_eq!(repeats, [false, false, true]);
}

#[test]
fn durations_are_steps_in_the_order_of_the_file() {
    let steps = "duration_ms,bandwidth_kbps\n800,1500\n0,7\n1500,2400\n500,\n1200,900\n";
    let folder = Folder::with(&[("a.csv", steps)]);
    for more in [", loop = true", ", loop = true, time = 'duration_ms'"] {
        let scenario = folder.scenario(traced("rate", more));
        let found = rates(&scenario, &[0.7, 0.9, 2.7, 3.9, 4.1]);
        assert_eq!(found, [15e5, 24e5, 24e5, 9e5, 15e5]);
        assert_replays(&scenario);
    }
    let elapsed = read(Measurand::Rate, "duration (s),rate_mbps\n0,1\n1,2\n3,1\n");
    assert_eq!(elapsed.times, [0.0, 1.0, 3.0]);

    folder.write("a.csv", "started,rate_mbps,duration_s\n0,5,10\n3600,8,12\n");
    assert!(folder.refusal(&traced("rate", "")).contains("set `time`"));
}

#[test]
fn a_long_table_gives_the_unit_of_the_rows_that_are_picked() {
    let table = "t,metric,value,unit\n0,ping,20,ms\n0,down,5,Mbps\n2,ping,30,ms\n2,down,800,kbps\n";
    let picked = traced("rate", ", filter = { metric = 'down' }");
    let scenario = Folder::with(&[("a.csv", table)]).scenario(picked);
    assert_eq!(rates(&scenario, &[0.0, 2.0]), [5e6, 8e5]);
}

#[test]
fn a_share_of_what_arrives_is_not_played_as_a_loss_in_silence() {
    let trace = read(Measurand::Loss, "t,PDR (%)\n0,98\n2,99\n");
    assert!(trace.summary.warnings.concat().contains("what arrives"));
}

#[test]
fn the_stamps_of_mahimahi_are_not_taken_for_rates_in_silence() {
    let folder = Folder::with(&[("a.csv", "3\n3\n8\n15\n")]);
    let advice = "kind = \"mahimahi\"";
    assert!(folder.refusal(&traced("rate", "")).contains(advice));
    assert!(warnings(&folder.scenario(traced("rate", ", interval = '1s'"))).contains(advice));
}
