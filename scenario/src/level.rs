//! Percentages and decibels, as people type them.

/// The finite number in `text` before `unit`, which may have any letter case.
fn number_before(unit: &str, text: &str) -> Option<f64> {
    let text = text.trim().to_ascii_lowercase().replace('−', "-");
    text.strip_suffix(unit)?.trim_end().parse().ok().filter(|number: &f64| number.is_finite())
}

/// The fraction in a text such as `"5%"`.
pub(crate) fn parse_share(text: &str) -> Result<f64, String> {
    let share = number_before("%", text).map(|percent| percent / 100.0);
    share.ok_or_else(|| format!("write a number or a percentage like \"5%\", not {text:?}"))
}

/// The ratio of amplitudes in a text such as `"-6dB"`. 20 dB is a factor of 10.
pub(crate) fn parse_decibels(text: &str) -> Option<f64> {
    number_before("db", text).map(|decibels| libm::exp10(decibels / 20.0))
}

/// The ratio of amplitudes in decibels or in a percentage.
pub(crate) fn parse_level(text: &str) -> Result<f64, String> {
    parse_decibels(text).or_else(|| parse_share(text).ok()).ok_or_else(|| {
        format!("write a number, decibels like \"-6dB\" or a percentage like \"50%\", not {text:?}")
    })
}
