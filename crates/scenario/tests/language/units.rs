//! A sine's three rates, and the shortest times.

use std::{f64::consts::TAU, path::Path};

use chaoslink_channel::Impairment;
use chaoslink_model::Profile;
use chaoslink_scenario::Draft;

/// The ω of a delay with these keys, after `assignments`, at 2 ms a time unit.
fn omega(keys: &str, assignments: &[&str]) -> Result<f64, String> {
    let toml =
        format!("time_unit='2ms'\nchannel.delay={{kind='sine', mean=0.3, amplitude=0.1{keys}}}");
    let mut draft =
        Draft::parse(&toml, "sine.toml", Path::new(".")).map_err(|it| it.to_string())?;
    assignments
        .iter()
        .try_for_each(|it| draft.set("--set", it).map(drop))
        .map_err(|it| it.to_string())?;
    match draft.resolve().map_err(|it| it.to_string())?.directions[0]
        .impairments
        .base(Impairment::Delay)
    {
        Profile::Sine { omega, .. } => Ok(*omega),
        other => Err(format!("{other:?}")),
    }
}

#[test]
fn a_sine_takes_a_period_or_a_frequency_and_a_later_one_replaces_an_earlier() {
    for keys in [
        ", period=250",
        ", period='0.5s'",
        ", period='5e11ps'",
        ", frequency=0.004",
        ", frequency='2Hz'",
    ] {
        assert!(
            (omega(keys, &[]).unwrap() - TAU / 250.0).abs() < 1e-15,
            "{keys}"
        );
    }
    assert_eq!(
        omega(", omega=1", &["channel.delay.period=4"]),
        Ok(TAU / 4.0)
    );
    assert_eq!(
        omega(
            ", period=4",
            &["channel.delay.frequency=1", "channel.delay.omega=3"]
        ),
        Ok(3.0)
    );
}

#[test]
fn two_rates_at_once_and_a_period_of_nothing_are_refused() {
    assert!(
        omega(", period=4, omega=1", &[])
            .unwrap_err()
            .contains("sets the same thing")
    );
    assert!(omega(", period=0", &[]).unwrap_err().contains("period"));
    assert!(
        omega(", frequency='2'", &[])
            .unwrap_err()
            .contains("is not a frequency")
    );
}
