//! Scenario files as people save them.

use super::*;

const CLEAN: &str = "# Rössler, 5 µs
time_unit = \"5µs\"
method = \"euler\"
[channel]
outage = false
echo = { gain = -0.1 }
delay = { kind = \"sine\", mean = 0.3, amplitude = 0.1 }
[[event]]
at = 5
channel.outage = true
";

#[test]
fn encodings_line_ends_and_letter_case_change_nothing() {
    let marked = format!("\u{feff}{CLEAN}");
    let folder = Folder::with(&[]);
    let clean = all_that_matters(&folder.scenario(CLEAN));
    for bytes in [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        CLEAN.chars().map(|latin| latin as u8).collect(),
        marked.into_bytes(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace('\n', " \t\n\n").into(),
        CLEAN.replace(' ', "\u{a0}").into(),
        CLEAN
            .replace("= \"", "= “")
            .replace('"', "”")
            .replace('-', "−")
            .into(),
        CLEAN.replace('µ', "μ").into(),
        CLEAN.to_ascii_uppercase().into(),
    ] {
        let text = String::from_utf8_lossy(&bytes);
        assert_eq!(all_that_matters(&folder.scenario(&bytes)), clean, "{text}");
    }
}

#[test]
fn a_key_in_two_letter_cases_is_given_twice() {
    assert_says(
        &refusal("seed = 1\nSeed = 2"),
        &["s.toml:2: seed:", "given twice"],
    );
    assert_says(
        &refusal("[[event]]\nat = 1\nspeed = 1\nSPEED = 2"),
        &["s.toml:4: speed:"],
    );
}

#[test]
fn the_names_in_equations_keep_their_case() {
    let typed = scenario(
        r#"[Node.Oscillator]
        Equations = ["x' = y", "y' = M * (1 - x * x) * y - m * x"]
        M = 2
        Parameters.m = 1"#,
    );
    let mut parameters: Vec<_> = typed.nodes[0]
        .oscillator
        .parameters
        .clone()
        .into_iter()
        .collect();
    parameters.sort_by(|a, b| a.0.cmp(&b.0));
    assert_eq!(parameters, [("M".to_owned(), 2.0), ("m".to_owned(), 1.0)]);
    assert_replays(&typed);
}
