//! Makes coarse times finer with the digits of another column.

use crate::series::{extent, steps};
use crate::unit::{self, Unit};

/// Adds `fractions` to `seconds`, if those are whole and these under one. Returns whether it did.
pub(crate) fn add_fractions(seconds: &mut [f64], fractions: &[f64], unit: Unit) -> bool {
    let fits = seconds.iter().all(|time| time.fract() == 0.0)
        && fractions
            .iter()
            .all(|&fraction| (0.0..1.0).contains(&unit.to_base(fraction)));
    if fits {
        for (time, &fraction) in seconds.iter_mut().zip(fractions) {
            *time += unit.to_base(fraction);
        }
    }
    fits
}

/// Gives `seconds`, whose clock is too coarse for its rows, the digits of a `finer` column: a count
/// that keeps pace with them, or their fraction. Returns its unit, if it is either.
pub(crate) fn refine(seconds: &mut [f64], finer: &[f64]) -> Option<Unit> {
    if !finer.iter().all(|number| number.is_finite()) {
        return None;
    }
    let resolution = steps(seconds)
        .map(f64::abs)
        .filter(|&step| step > 0.0)
        .reduce(f64::min)?;
    for unit in unit::DECIMAL_TIMES {
        if let Some(refined) = refined_in(unit, seconds, finer, resolution)
            && refined.is_sorted()
            && count_ties(&refined) < count_ties(seconds)
        {
            seconds.copy_from_slice(&refined);
            return Some(unit);
        }
    }
    None
}

/// The times that result if `finer` is in `unit`. The coarse clock steps by `resolution` seconds.
fn refined_in(unit: Unit, seconds: &[f64], finer: &[f64], resolution: f64) -> Option<Vec<f64>> {
    let rows = || {
        seconds
            .iter()
            .zip(finer)
            .map(|(&time, &number)| (time, unit.to_base(number)))
    };
    let [low, high] = extent(finer).map(|number| unit.to_base(number));
    let are_fractions = low >= 0.0 && (resolution / 10.0..resolution).contains(&high);
    if are_fractions {
        return Some(rows().map(|(time, fraction)| time + fraction).collect());
    }
    let leads: Vec<f64> = rows().map(|(time, count)| time - count).collect();
    let [least_lead, greatest_lead] = extent(&leads);
    let keeps_pace = greatest_lead - least_lead < 1.5 * resolution && high - low > resolution / 2.0;
    // A clock shows the second that has begun, so the greatest lead is the nearest.
    keeps_pace.then(|| rows().map(|(_, count)| greatest_lead + count).collect())
}

/// The number of times that equal the one before.
fn count_ties(times: &[f64]) -> usize {
    times.windows(2).filter(|pair| pair[0] == pair[1]).count()
}
