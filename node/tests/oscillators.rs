//! Built-in and typed oscillators, and their stability.

use chaoslink_node::{DelayLimit, MODELS, Method, OscillatorError, OscillatorSettings, Stability};

fn built_in(kind: &str) -> OscillatorSettings {
    OscillatorSettings {
        kind: kind.into(),
        ..Default::default()
    }
}

fn typed(equations: &[impl ToString]) -> OscillatorSettings {
    let equations = equations.iter().map(ToString::to_string).collect();
    OscillatorSettings {
        equations,
        ..built_in(OscillatorSettings::EQUATIONS)
    }
}

fn stability(oscillator: &OscillatorSettings) -> Result<Stability, OscillatorError> {
    Stability::new(oscillator, Method::Rk4, 0.01, 1)
}

#[test]
fn lorenz_has_its_known_lyapunov_exponent() {
    let exponent = stability(&built_in("lorenz")).unwrap().lyapunov_exponent();
    assert!((exponent / 0.906 - 1.0).abs() < 0.03, "{exponent}");
}

#[test]
fn every_autonomous_built_in_is_chaotic() {
    for model in MODELS {
        let oscillator = built_in(model.kind);
        if !oscillator.shape().unwrap().forced {
            let exponent = stability(&oscillator)
                .unwrap()
                .transverse_exponent(0.0, 0.0);
            assert!(exponent > 0.003, "{}: {exponent}", model.kind);
        }
    }
}

#[test]
fn rossler_synchronizes_up_to_a_delay_just_short_of_one() {
    let rossler = stability(&built_in("rossler")).unwrap();
    let limit = rossler.longest_delay(0.5);
    assert!(matches!(limit, DelayLimit::At(0.8..1.0)), "{limit:?}");
    assert_eq!(rossler.longest_delay(0.01), DelayLimit::None);
}

/// δ̇ = −δ − 2γ·δ(t − τ) is stable below τ = acos(−1/2γ) / √(4γ² − 1), and always if 2γ < 1.
#[test]
fn a_linear_system_has_the_delay_limit_that_theory_gives() {
    let linear = stability(&typed(&["x' = cos(5*t) - x"])).unwrap();
    let DelayLimit::At(limit) = linear.longest_delay(1.0) else {
        panic!("there is a limit")
    };
    assert!(
        (limit / (libm::acos(-0.5) / 3_f64.sqrt()) - 1.0).abs() < 0.015,
        "{limit}"
    );
    assert!(matches!(linear.longest_delay(0.4), DelayLimit::Beyond(_)));
    assert!((linear.transverse_exponent(1.0, 0.0) + 3.0).abs() < 0.01);
}

#[test]
fn a_system_that_grows_without_limit_says_so() {
    for equation in [
        "x' = 1 + x^2",
        "x' = 1",
        "x' = 0.01*x",
        "x' = sqrt(-1 - x^2)",
    ] {
        let error = stability(&typed(&[equation])).err().expect(equation);
        assert!(
            error.cause.contains("no bounded attractor"),
            "{equation}: {error}"
        );
    }
}

#[test]
fn a_given_point_finds_a_basin_that_the_guesses_miss() {
    let mut far = typed(&["x' = (x - 50)^3 - (x - 50)"]);
    assert!(stability(&far).is_err());
    far.basin = Some(vec![50.5]);
    assert!((stability(&far).unwrap().transverse_exponent(0.0, 0.0) + 1.0).abs() < 0.01);
}

#[test]
fn a_system_can_have_thirty_two_dimensions_and_no_more() {
    let chain = |n: usize| {
        let link = |i: usize| format!("x{i}' = 0.5*x{} - x{i}", (i + 1) % n);
        typed(&(0..n).map(link).collect::<Vec<_>>())
    };
    let exponent = stability(&chain(32)).unwrap().transverse_exponent(0.0, 0.0);
    assert!((exponent + 0.5).abs() < 0.02, "{exponent}");
    assert!(
        chain(33)
            .shape()
            .unwrap_err()
            .cause
            .contains("from 1 to 32 equations")
    );
}
