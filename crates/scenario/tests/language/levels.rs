//! Percentages, decibels and `snr`.

use super::{events::set, *};

/// x = 3·cos(t), whose mean square is 4.5.
const SINE: &str = "oscillator = { kind = 'equations', equations = [\
    \"x' = -y + x*(9 - x*x - y*y)\", \"y' = x + y*(9 - x*x - y*y)\"] }\nestimator = 'gradient'\n";

fn noise(scenario: &Scenario, times: &[f64]) -> Vec<f64> {
    values(scenario, Impairment::Noise, times)
}

#[test]
fn shares_and_levels_are_read_in_settings_profiles_and_events() {
    let scenario = scenario(
        "[channel]\nloss = '5%'\necho.gain = '-20 db'\n\
         amplitude = { kind = 'piecewise', points = [[0, '-40dB'], [1, '50%']] }\n\
         [[event]]\nat = 2\nchannel.loss = { kind = 'bursts', rate = '12.5 %' }",
    );
    assert_eq!(
        values(&scenario, Impairment::LossRate, &[0.0, 2.0]),
        [0.05, 0.125]
    );
    assert_eq!(
        values(&scenario, Impairment::Amplitude, &[0.0, 1.0]),
        [0.01, 0.5]
    );
    assert_eq!(values(&scenario, Impairment::EchoGain, &[0.0]), [0.1]);
    assert_replays(&scenario);
}

#[test]
fn snr_becomes_the_noise_that_suits_the_sender() {
    let scenario = scenario(&format!("channel.snr = '20dB'\n[node2]\n{SINE}"));
    assert!((noise(&scenario, &[0.0])[0] - 0.045_f64.sqrt()).abs() < 2e-4);
    // Towards node 2 goes the Rössler system's x, whose root mean square is about 6.
    assert!((0.55..0.7).contains(&scenario.directions[1].impairments[Impairment::Noise]));
    assert!(!scenario.to_toml().contains("snr"));
    assert_replays(&scenario);
}

#[test]
fn the_later_or_narrower_of_snr_and_noise_holds() {
    let text = format!(
        "channel.noise = 9\nchannel.to_node1.snr = '0dB'\n[node]\n{SINE}\
         [[event]]\nat = 1\nchannel.snr = '60dB'\nchannel.to_node1.noise = 7\n\
         [[event]]\nat = 2\nfor = 1\nchannel.noise = 5\nchannel.to_node1.snr = '40dB'\n"
    );
    let start = scenario(&text);
    let level = noise(&start, &[0.0])[0];
    assert_eq!(
        noise(&start, &[1.0, 2.0, 3.0]),
        [7.0, chaoslink_inputs::rounded(level / 100.0), 7.0]
    );
    assert_eq!(start.directions[1].impairments[Impairment::Noise], 9.0);
    let live = set(&mut start.clone(), 0, &["channel.snr=0dB"]).unwrap();
    assert_says(&live.toml, &[&format!("channel.to_node2.noise = {level}")]);

    let mut draft = Draft::parse(&text, "s.toml", Path::new(".")).unwrap();
    draft.set("--set", "channel.noise=0.25").unwrap();
    assert_eq!(noise(&draft.resolve().unwrap(), &[0.0]), [0.25]);
}

#[test]
fn a_value_in_the_wrong_unit_is_refused_with_the_right_one() {
    for (text, remedy) in [
        ("channel.loss = '-3dB'", "\"5%\""),
        ("channel.loss = '120%'", "at most 1"),
        ("channel.amplitude = '6 dBm'", "\"-6dB\""),
        ("channel.loss = 5", "\"5%\""),
        ("channel.amplitude = -6", "\"-6dB\""),
        ("channel.snr = 20", "\"20dB\""),
        ("channel.snr = '-9000dB'", "above"),
        ("channel.snr = '9dB'\nchannel.noise = 1", "keep one"),
        (
            "[[event]]\nat = 1\nchannel.snr.kind = 'sine'",
            "only `noise` takes a profile",
        ),
    ] {
        assert_says(&refusal(text), &[remedy]);
    }
}
