//! Any lines are refused, or are equations with one variable each.
#![no_main]

use chaoslink_node::OscillatorSettings;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let settings = OscillatorSettings {
        kind: OscillatorSettings::EQUATIONS.to_owned(),
        equations: text.lines().map(str::to_owned).collect(),
        parameters: vec![("a".to_owned(), 0.2)],
        ..Default::default()
    };
    if let Ok(shape) = settings.shape() {
        assert_eq!(shape.dimension, settings.equations.len());
    }
});
