//! One step of Gauss–Newton for all of a fit's unknowns, with backward elimination of those that
//! the others explain.

use super::{
    fingers::{Finger, Fingers},
    fit::Fit,
    sampler::{Echo, Sampler},
    trend::{TERMS, Trend},
    tuning::*,
    whitening::scaled,
};
use crate::dsp::{LeastSquares, Waveform};

/// Where each unknown stands in the regression. The first is a constant, which is of no interest.
#[derive(Clone, Copy)]
struct Unknowns {
    /// Accelerations are sought only where paths move against each other, as they cost time.
    per_finger: usize,
    fingers: usize,
}

impl Unknowns {
    fn of(fingers: &Fingers) -> Self {
        Self {
            per_finger: 3 + usize::from(fingers.have_own_motion()),
            fingers: fingers.list.len(),
        }
    }

    fn gain(self, finger: usize) -> usize {
        1 + self.per_finger * finger
    }

    fn delay(self, finger: usize) -> usize {
        self.gain(finger) + 1
    }

    fn rate(self, finger: usize) -> usize {
        self.gain(finger) + 2
    }

    fn acceleration(self, finger: usize) -> usize {
        self.gain(finger) + 3
    }

    /// The fingers that have an acceleration.
    fn accelerating(self) -> Vec<usize> {
        (0..self.fingers).filter(|_| self.per_finger > 3).collect()
    }

    /// Only a search has this, and the trend's terms.
    fn common_rate(self) -> usize {
        self.gain(self.fingers)
    }

    fn term(self, index: usize) -> usize {
        self.common_rate() + 1 + index
    }
}

/// Drops any path under `least` standard errors.
pub(super) fn step(fit: &mut Fit, sampler: &Sampler, least: f64) {
    let (unknowns, pull_in) = (Unknowns::of(&fit.fingers), PULL_IN * sampler.period);
    let mut solution = linearize(fit, unknowns, &sampler.own);
    let rate_pull_in = add_priors(&mut solution, fit, unknowns, pull_in);
    solution.free_all();
    let Fit {
        window,
        fingers,
        trend,
        inflation,
        ..
    } = fit;

    // Motion that is lost in its errors goes first, as it blurs the gains.
    let mut significant = |mut candidates: Vec<usize>, of: &dyn Fn(usize) -> (usize, f64)| {
        while eliminate(&mut solution, &mut candidates, of, CONFIDENCE * *inflation).is_some() {}
        candidates
    };
    let mut kept: Vec<_> = (0..unknowns.fingers).collect();
    let accelerating = significant(unknowns.accelerating(), &|index| {
        (
            unknowns.acceleration(index),
            fingers.list[index].acceleration,
        )
    });
    let moving = significant(kept.clone(), &|index| {
        (unknowns.rate(index), fingers.list[index].rate)
    });
    let varying = trend.map_or(Vec::new(), |Trend(terms)| {
        significant((0..TERMS).collect(), &|index| {
            (unknowns.term(index), terms[index])
        })
    });

    let gain = |index: usize| (unknowns.gain(index), fingers.list[index].gain);
    while let Some(index) = eliminate(&mut solution, &mut kept, gain, least * *inflation) {
        solution.fix(unknowns.delay(index), 0.0);
        if moving.contains(&index) {
            solution.fix(unknowns.rate(index), 0.0);
        }
        if accelerating.contains(&index) {
            solution.fix(unknowns.acceleration(index), 0.0);
        }
        // Its neighbours must move to take over from a large one, before more can be judged.
        let Finger { delay, gain, .. } = fingers.list[index];
        let is_near = |it: &Finger| (it.delay - delay).abs() < SAMPLES_PER_TC * pull_in;
        if kept
            .iter()
            .map(|&it| &fingers.list[it])
            .any(|it| is_near(it) && gain.abs() > FIRST_PATH * it.gain.abs())
        {
            break;
        }
    }

    let revised = |&index: &usize| {
        let old = fingers.list[index];
        let if_among = |these: &[usize], old: f64, unknown: usize| {
            if these.contains(&index) {
                old + solution.value(unknown)
            } else {
                0.0
            }
        };
        Finger {
            delay: old.delay
                + solution
                    .value(unknowns.delay(index))
                    .clamp(-pull_in, pull_in),
            rate: if_among(&moving, old.rate, unknowns.rate(index)),
            acceleration: if_among(
                &accelerating,
                old.acceleration,
                unknowns.acceleration(index),
            ),
            gain: old.gain + solution.value(unknowns.gain(index)),
            delay_error: solution.deviation(unknowns.delay(index)) * *inflation,
            gain_error: solution.deviation(unknowns.gain(index)) * *inflation,
        }
    };
    let is_sound = |it: &Finger| (it.delay + it.rate + it.acceleration + it.gain).is_finite();
    fingers.list = kept.iter().map(revised).filter(is_sound).collect();
    fingers.list.sort_by(|a, b| a.delay.total_cmp(&b.delay));
    if let Some(trend) = trend {
        let by = solution.value(unknowns.common_rate());
        fingers.rate += by.clamp(-2.0 * rate_pull_in, 2.0 * rate_pull_in);
        let old = std::mem::take(&mut trend.0);
        for index in varying {
            trend.0[index] = old[index] + solution.value(unknowns.term(index));
        }
        trend.apply(window);
    }
}

/// Expects no unknown to move a path by more than `pull_in` within the window. Returns the rate that
/// does so.
fn add_priors(solution: &mut LeastSquares, fit: &Fit, unknowns: Unknowns, pull_in: f64) -> f64 {
    let span = fit.fingers.epoch - fit.window[0].time;
    let rate = pull_in / span;
    for (index, finger) in fit.fingers.list.iter().enumerate() {
        solution.expect(unknowns.delay(index), 0.0, pull_in);
        solution.expect(unknowns.rate(index), -finger.rate, rate);
    }
    // A parabola leaves its chord by an eighth of its acceleration times the span's square.
    let acceleration = 8.0 * rate / span;
    let power: f64 = fit.fingers.list.iter().map(|it| it.gain * it.gain).sum();
    let (mut shares, mut mean) = (Vec::new(), 0.0);
    for index in unknowns.accelerating() {
        let Finger {
            gain,
            acceleration: now,
            ..
        } = fit.fingers.list[index];
        solution.expect(unknowns.acceleration(index), -now, acceleration);
        shares.push((unknowns.acceleration(index), gain * gain / power));
        mean += now * gain * gain / power;
    }
    // An acceleration that all share is the shift's. Here, the two would run away from each other.
    solution.expect_sum(&shares, -mean, CONSTRAINT * acceleration);
    if let Some(Trend(terms)) = fit.trend {
        solution.expect(unknowns.common_rate(), 0.0, rate);
        for (index, value) in terms.into_iter().enumerate() {
            let deviation = if Trend::is_shift(index) { pull_in } else { 1.0 };
            solution.expect(unknowns.term(index), -value, deviation);
        }
    }
    rate
}

/// The regression of the residual on the model's derivatives, all of them whitened.
fn linearize(fit: &Fit, unknowns: Unknowns, own: &Waveform) -> LeastSquares {
    let Fit {
        window,
        fingers,
        trend,
        whitening,
        innovations,
        scales,
        ..
    } = fit;
    // Time hardly changes within the filter, so it can be applied afterwards.
    let by_rate = |by_delay: &[f64]| {
        scaled(
            window[ORDER..].iter().map(|it| it.time - fingers.epoch),
            by_delay,
        )
    };
    let whitened = |derivatives: &dyn Fn(&Echo) -> (f64, f64)| {
        let (by_gain, by_delay): (Vec<_>, Vec<_>) = window.iter().map(derivatives).unzip();
        [by_gain, by_delay].map(|column| whitening.apply(&column, scales))
    };

    let mut columns = vec![whitening.apply(&vec![1.0; window.len()], scales)];
    for finger in &fingers.list {
        let [by_gain, by_delay] = whitened(&|echo| {
            let (output, slope) = fingers.replica(finger, own, echo);
            (echo.gain * output, -echo.gain * finger.gain * slope)
        });
        let by_own_rate = by_rate(&by_delay);
        let by_acceleration = by_rate(&by_own_rate).iter().map(|it| 0.5 * it).collect();
        let all = [by_gain, by_delay, by_own_rate, by_acceleration];
        columns.extend(all.into_iter().take(unknowns.per_finger));
    }
    if trend.is_some() {
        let combined = window.iter().map(|echo| fingers.combined(own, echo));
        let by_both = |(echo, (output, slope)): (&Echo, (f64, f64))| [output, -echo.gain * slope];
        let common: Vec<_> = window.iter().zip(combined).map(by_both).collect();
        columns.push(by_rate(
            &whitening.apply(&common.iter().map(|it| it[1]).collect::<Vec<_>>(), scales),
        ));
        let bases: Vec<_> = (0..window.len())
            .map(|n| Trend::basis(n, window.len()))
            .collect();
        for term in 0..TERMS {
            let of = usize::from(Trend::is_shift(term));
            let column: Vec<_> = bases
                .iter()
                .zip(&common)
                .map(|(basis, it)| basis[term] * it[of])
                .collect();
            columns.push(whitening.apply(&column, scales));
        }
    }
    LeastSquares::new(&columns, &scaled(innovations.iter().copied(), scales))
}

/// Zeroes the least significant of the `candidates`, if it is under `least` standard errors, and
/// returns it. `of` gives a candidate's unknown, and the value that the unknown is added to.
fn eliminate(
    solution: &mut LeastSquares,
    candidates: &mut Vec<usize>,
    of: impl Fn(usize) -> (usize, f64),
    least: f64,
) -> Option<usize> {
    let significance = |candidate: usize| {
        let (unknown, value) = of(candidate);
        (value + solution.value(unknown)).abs() / solution.deviation(unknown)
    };
    let scored = candidates.iter().map(|&it| significance(it)).enumerate();
    let (weakest, _) = scored
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .filter(|it| it.1 < least)?;
    let candidate = candidates.remove(weakest);
    let (unknown, value) = of(candidate);
    solution.fix(unknown, -value);
    Some(candidate)
}
