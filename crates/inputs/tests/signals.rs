//! Sampled signals in arrays, in long sound files and in oscilloscopes' tables.
#![allow(clippy::unwrap_used)]

use chaoslink_inputs::{Choice, InputError, MAX_SIGNAL_SAMPLES, Signal, SignalFile, TableOptions};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

const FIELDS: &str = "[('a','<f4'),('b','<f4')]";

fn npy(descr: &str, is_fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if is_fortran { "True" } else { "False" };
    let header = format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': {shape}, }}\n");
    let length = (header.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\x00", &length[..], header.as_bytes(), data].concat()
}

fn floats(values: &[f32]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|value| value.to_le_bytes())
        .collect()
}

fn open(
    bytes: impl AsRef<[u8]>,
    choice: Choice<'_>,
    interval: Option<f64>,
) -> Result<Signal, InputError> {
    let options = TableOptions {
        interval,
        ..TableOptions::default()
    };
    SignalFile::from_bytes(bytes.as_ref())?.signal(choice, &options)
}

fn samples(signal: &Signal) -> Vec<f64> {
    signal.read(0, usize::MAX).unwrap()
}

#[test]
fn an_array_gives_its_second_channel_in_every_layout() {
    let by_turns = floats(&[1.0, 0.5, 2.0, -0.25, 3.0, 0.0]);
    let in_order = floats(&[1.0, 2.0, 3.0, 0.5, -0.25, 0.0]);
    for file in [
        npy("'<f4'", false, "(3, 2)", &by_turns),
        npy("'<f4'", true, "(2, 3)", &by_turns),
        npy("'<f4'", false, "(2, 3)", &in_order),
        npy("'<f4'", true, "(3, 2)", &in_order),
        npy(FIELDS, false, "(3,)", &by_turns),
        npy(
            "'>i2'",
            false,
            "(3, 2)",
            &[0, 0, 0x40, 0, 0, 0, 0xe0, 0, 0, 0, 0, 0],
        ),
        npy("'|u1'", false, "(3, 2)", &[0, 192, 0, 96, 0, 128]),
    ] {
        for choice in [Choice::SecondOfTwo, Choice::Named("2")] {
            let signal = open(&file, choice, Some(0.25)).unwrap();
            assert_eq!(
                (samples(&signal), signal.rate),
                (vec![0.5, -0.25, 0.0], 4.0)
            );
            assert_eq!(signal.read(1, 1).unwrap(), [-0.25]);
        }
    }
}

#[test]
fn an_array_that_leaves_something_open_names_the_key() {
    let file = npy(FIELDS, false, "(1,)", &floats(&[1.0, 2.0]));
    assert_eq!(
        samples(&open(&file, Choice::Named("b"), Some(1.0)).unwrap()),
        [2.0]
    );
    assert_eq!(
        open(&file, Choice::Named("b"), None).err().unwrap().key,
        Some("interval")
    );
    let error = open(&file, Choice::Only, Some(1.0)).err().unwrap();
    assert_eq!(error.remedy, "set `channel` to one of \"a\", \"b\"");
}

#[test]
fn an_array_that_is_no_signal_is_refused_by_name() {
    let nested = format!("{}{}", "[".repeat(2000), "]".repeat(2000));
    for (descr, shape, cause) in [
        ("'<c8'", "(1,)", "not plain real numbers"),
        ("'|O'", "(1,)", "not plain real numbers"),
        ("'<f4'", "(1, 1, 2)", "shape"),
        ("'<f4'", "(3,)", "cut short"),
        ("'<f4'", "(0,)", "no samples"),
        ("'<f4'", "(9223372036854775807, 4)", "damaged"),
        (&nested, "(1,)", "damaged"),
    ] {
        let file = npy(descr, false, shape, &[0; 8]);
        let error = open(file, Choice::Only, Some(1.0)).err().unwrap();
        assert!(error.cause.contains(cause), "{descr} {shape}: {error}");
    }
}

/// The length of the signal in a file of a `header` and then so many zeros, which take no disk.
fn sparse_length(header: &[u8], zeros: u64) -> Result<u64, InputError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, header).unwrap();
    file.as_file().set_len(header.len() as u64 + zeros).unwrap();
    let options = TableOptions {
        interval: Some(1.0),
        ..TableOptions::default()
    };
    let signal = SignalFile::open(file.path())?.signal(Choice::Only, &options)?;
    Ok(signal.length)
}

#[test]
fn a_file_past_the_limit_is_refused_unread() {
    let length = MAX_SIGNAL_SAMPLES + 1;
    let header = npy("'|u1'", false, &format!("({length},)"), &[]);
    let error = sparse_length(&header, length).unwrap_err();
    assert!(error.cause.contains("the limit is 1073741824"), "{error}");
}

/// The header of a WAV file with frames of 8 bytes. It claims `data` bytes, and `others` after them.
fn wav_header(data: u32, others: u32) -> Vec<u8> {
    let whole = data.saturating_add(36 + others);
    let format = [16, 0x0002_0003, 48_000, 384_000, 0x0020_0008].map(u32::to_le_bytes);
    [
        b"RIFF".as_slice(),
        &whole.to_le_bytes(),
        b"WAVEfmt ",
        format.as_flattened(),
        b"data",
        &data.to_le_bytes(),
    ]
    .concat()
}

#[test]
fn a_sound_file_that_outgrew_its_header_is_read_to_its_end() {
    const GIB: u64 = 1 << 30;
    // These are what sox, arecord and ffmpeg leave in a pipe, and a count that wrapped around.
    for (claimed, bytes) in [
        (0x7fff_f000, 3 * GIB),
        (0x8000_0000, 3 * GIB),
        (u32::MAX, 5 * GIB),
        (GIB as u32, 5 * GIB),
    ] {
        let length = sparse_length(&wav_header(claimed, 0), bytes).unwrap();
        assert_eq!(length, bytes / 8, "{claimed:#x}");
    }
}

#[test]
fn the_chunks_after_a_long_sound_are_no_samples() {
    let data = 0x8000_0000;
    let length = sparse_length(&wav_header(data, 800), u64::from(data) + 800).unwrap();
    assert_eq!(length, u64::from(data) / 8);
}

/// A table's `head`, and then 40 rows that `row` makes of a time in microseconds and two values.
fn table(head: &str, row: impl Fn(f64, f64, f64) -> String) -> String {
    let line = |n: i32| {
        row(
            f64::from(2 * n - 20),
            f64::from(n % 3),
            -0.5 * f64::from(n % 5),
        ) + "\r\n"
    };
    head.to_owned() + &(0..40).map(line).collect::<String>()
}

#[test]
fn oscilloscopes_tables_give_their_second_channel_at_their_rate() {
    let in_seconds = |time: f64, one: f64, two: f64| format!("{:e},{one:e},{two:e}", time * 1e-6);
    let expected: Vec<f64> = (0..40).map(|n| -0.5 * f64::from(n % 5)).collect();
    for (text, choice, interval) in [
        (
            table(
                "Model,MSO54\nSample Interval,2e-06\nRecord Length,40\n\nTIME,CH1,CH2\n",
                in_seconds,
            ),
            Choice::SecondOfTwo,
            None,
        ),
        (
            table("x-axis,1,2\nsecond,Volt,Volt\n", in_seconds),
            Choice::SecondOfTwo,
            None,
        ),
        (
            table("Source,CH1,CH2\nSecond,Volt,Volt\n", in_seconds),
            Choice::SecondOfTwo,
            None,
        ),
        (
            table(
                "#Sample rate: 500kHz\nTime (s),Channel 1 (V),Channel 2 (V)\n",
                in_seconds,
            ),
            Choice::SecondOfTwo,
            None,
        ),
        (table("", in_seconds), Choice::Named("3"), None),
        (
            table(
                "Time;Channel A;Channel B\n(us);(V);(V)\n\n",
                |time, one, two| format!("{time:.3};{one:.3};{two:.3}").replace('.', ","),
            ),
            Choice::Named("Channel B"),
            None,
        ),
        (
            table(
                "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-2e-05,2e-06\n",
                |time, one, two| format!("{},{one:e},{two:e},", time / 2.0 + 10.0),
            ),
            Choice::Named("CH2"),
            Some(2e-6),
        ),
    ] {
        let signal =
            open(&text, choice, interval).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(samples(&signal), expected, "{text}");
        assert!((signal.rate - 5e5).abs() < 1e-3, "{text}: {}", signal.rate);
    }
}

#[test]
fn a_table_with_a_missing_row_or_three_signals_is_refused() {
    let whole = table("time (us),a,b\n", |time, one, two| {
        format!("{time},{one},{two}")
    });
    let error = open(whole.replace("\n20,2,-0\r", ""), Choice::FirstOfTwo, None)
        .err()
        .unwrap();
    assert!(
        error.cause.contains("a row is missing") && error.line.is_some(),
        "{error}"
    );
    let three = table("time (us),a,b,c\n", |time, one, two| {
        format!("{time},{one},{two},0")
    });
    assert_eq!(
        open(three, Choice::FirstOfTwo, None).err().unwrap().key,
        Some("channel")
    );
}

#[test]
fn an_empty_cell_keeps_its_place_so_that_no_column_slips() {
    for interval in [None, Some(1.0)] {
        let signal = open(
            "t,a,b\n0,1,\n1,2,5\n2,3,NaN\n3,4,7\n4,5,8\n",
            Choice::SecondOfTwo,
            interval,
        );
        assert_eq!(
            format!("{:?}", samples(&signal.unwrap())),
            "[NaN, 5.0, NaN, 7.0, 8.0]"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 2000, ..Default::default() })]

    #[test]
    fn a_damaged_array_is_refused_or_can_be_read_to_its_end(
        has_fields: bool,
        edits in proptest::collection::vec((any::<Index>(), proptest::sample::select(&b"0129(),[]'<>|fiuVO \xff"[..])), 1..4),
    ) {
        let (descr, shape) = if has_fields { (FIELDS, "(3,)") } else { ("'<f4'", "(3, 2)") };
        let mut file = npy(descr, false, shape, &[0; 24]);
        for (place, byte) in edits {
            *place.get_mut(&mut file) = byte;
        }
        if let Ok(signal) = open(&file, Choice::Named("2"), Some(1.0)) {
            prop_assert_eq!(samples(&signal).len() as u64, signal.length);
        }
    }
}
