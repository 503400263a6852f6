use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

fn system(equations: &[&str]) -> Result<CompiledSystem, OscillatorError> {
    let equations: Vec<_> = equations.iter().map(|&text| text.to_owned()).collect();
    compile(&equations, &[("a".into(), 0.5), ("σ".into(), 10.0)])
}

/// The value of an expression at x = 3, t = 2.
fn value(expression: &str) -> f64 {
    let compiled = system(&[&format!("x' = {expression}")]).unwrap();
    let [rate] = compiled.rates([3.0], 2.0, &|term| 10.0 + term as f64);
    rate
}

#[test]
fn expressions_are_read_as_in_mathematics() {
    for (expression, expected) in [
        ("1 + 2*x", 7.0),
        ("10 - x - 2", 5.0),
        ("12/x/2", 2.0),
        ("-x^2", -9.0),
        ("2^x^2", 512.0),
        ("2^-t", 0.25),
        ("x**3", 27.0),
        ("x(t) + x(t - 1)^2 + x(t - 2*σ) + x(t - a - a)", 124.0),
        ("(1 + x)*-t", -8.0),
        ("1.5e1 + .5 + 25E-2", 15.75),
        ("σ·(x − a)", 25.0),
        ("max(x, 4) + min(x, t) + abs(-x) + sign(-x) + sign(0)", 8.0),
        ("cos(pi*t) + sqrt(x + 1) + ln(exp(0))", 3.0),
    ] {
        assert_eq!(value(expression), expected, "{expression}");
    }
}

#[test]
fn a_bad_equation_is_refused_with_its_position_and_cause() {
    let long = format!("y' = x{}", " + x".repeat(300));
    let many = format!(
        "y' = 0{}",
        (11..=27).map(|n| format!(" +x(t-{n})")).collect::<String>()
    );
    let deep = |opening: &str| format!("y' = {}x", opening.repeat(400));
    for (equation, expected) in [
        ("y' = x + q*y", "character 10: unknown name `q`"),
        ("y' = σ*sine(x)", "character 8: unknown function `sine`"),
        ("y' = a*(x + (y - 1)", "character 8: unbalanced bracket"),
        ("y' = x + y)", "character 11: unbalanced bracket"),
        ("y' = 2x", "character 7: expected an operator"),
        ("y' = x +", "character 9: expected a number"),
        (
            "y' = x $ y",
            "character 8: expected an operator such as `*`, found `$`",
        ),
        ("y' = sin x", "character 10: expected `(`"),
        (
            "y' = sin(x, y)",
            "character 11: expected an operator or `)`",
        ),
        ("y' = max(x)", "character 11: expected `,`"),
        ("y' = 1.2.3", "character 6: `1.2.3` is not a finite number"),
        ("y' = 1e999", "character 6: `1e999` is not a finite number"),
        ("y' = x(t - y)", "character 10: the delay is not constant"),
        (
            "y' = x(t - 1 - sin(t))",
            "character 10: the delay is not constant",
        ),
        (
            "y' = x(1 - y)",
            "character 8: expected `t`, as in x(t - 1), or `*`",
        ),
        ("y' = x(t/2)", "character 9: expected `-` and a delay"),
        ("y' = x(t - 1", "character 7: unbalanced bracket"),
        ("y' = a(t - 1)", "character 7: expected an operator"),
        (
            &many,
            "character 156: a system has at most 16 different delayed terms",
        ),
        ("y = x", "character 3: begin with a variable"),
        ("y'' = x", "character 3: begin with a variable"),
        ("", "character 1: begin with a variable"),
        (
            "x' = 1",
            "character 1: `x` is already the variable of equation 1",
        ),
        ("t' = 1", "character 1: `t` is already the time"),
        (&long, "character 1001: it is too long"),
        (&deep("("), "character 39: it is too deep"),
        (&deep("-"), "character 39: it is too deep"),
        (&deep("x^"), "character 72: it is too deep"),
    ] {
        let cause = system(&["x' = 1", equation]).err().unwrap().cause;
        assert!(
            cause.starts_with(&format!("equation 2, {expected}")),
            "{equation}: {cause}"
        );
    }
}

#[test]
fn a_parameter_cannot_hide_a_variable() {
    assert_eq!(system(&["a' = 1"]).err().unwrap().key, "parameters");
}

#[test]
fn a_system_is_forced_if_it_reads_the_time() {
    let forced = |equation| system(&[equation]).unwrap().is_forced();
    assert_eq!(
        ["x' = -x(t - 1)", "x' = t", "x' = cos(a*t) - x"].map(forced),
        [false, true, true]
    );
}

/// The text of an expression, and its value at x = 3, t = 2.
fn expression() -> impl Strategy<Value = (String, f64)> {
    let leaf = prop_oneof![
        Just(("x".to_owned(), 3.0)),
        Just(("t".to_owned(), 2.0)),
        (0.0..9.0_f64).prop_map(|number| (number.to_string(), number)),
    ];
    leaf.prop_recursive(4, 16, 2, |inner| {
        (inner.clone(), inner, 0..5).prop_map(|((a, u), (b, v), operator)| match operator {
            0 => (format!("({a} + {b})"), u + v),
            1 => (format!("({a}-{b})"), u - v),
            2 => (format!("({a} * {b})"), u * v),
            3 => (format!("-{a}"), -u),
            _ => (format!("sin({a})"), libm::sin(u)),
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_program_computes_what_rust_does_to_the_bit((text, expected) in expression()) {
        prop_assert_eq!(value(&text).to_bits(), expected.to_bits());
    }

    #[test]
    fn any_text_compiles_or_is_refused_at_a_character_within_it(
        words in prop::collection::vec(prop::sample::select(
            &["x", "σ", "(", ")", "-", "*", "^", ",", "1", ".", "e", " ", "max", "sin", "t", "'", "€"][..]
        ), 0..12),
    ) {
        let text = format!("x'={}", words.concat());
        if let Err(error) = system(&[&text]) {
            let at = error.cause.split([' ', ':']).nth(3).unwrap().parse().unwrap();
            prop_assert!((4..=text.chars().count() + 1).contains(&at), "{text}: {error}");
        }
    }
}
