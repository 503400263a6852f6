//! One step of Gauss–Newton for all of a fit's unknowns, with backward elimination of those that
//! the others explain.

use super::{
    fingers::{Finger, Fingers},
    sampler::{Echo, Sampler},
    trend::{TERMS, Trend},
    tuning::*,
    whitening::scaled,
    window_fit::WindowFit,
};
use crate::dsp::{LeastSquares, Waveform, WaveformPoint};

/// Where each unknown stands in the regression. The first is a constant, which is of no interest.
#[derive(Clone, Copy)]
struct Unknowns {
    /// The unknowns of each finger: 3, or 4 with an acceleration. That costs time, so it is sought
    /// only where paths move against each other.
    per_finger: usize,
    /// The number of fingers.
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
        if self.per_finger > 3 {
            (0..self.fingers).collect()
        } else {
            Vec::new()
        }
    }

    /// The rate that all paths share. Only a search has this unknown, and the trend's terms after
    /// it.
    fn common_rate(self) -> usize {
        self.gain(self.fingers)
    }

    fn term(self, index: usize) -> usize {
        self.common_rate() + 1 + index
    }
}

/// An unknown that is dropped unless it is significant.
struct Droppable {
    /// Its place in the regression.
    unknown: usize,
    /// Its value before this step, to which the regression gives a correction.
    value: f64,
}

/// Improves `fit` by one step, and drops any path whose gain is under `min_sigmas` standard errors.
pub(super) fn step(fit: &mut WindowFit, sampler: &Sampler, min_sigmas: f64) {
    let unknowns = Unknowns::of(&fit.fingers);
    let pull_in = PULL_IN_SAMPLES * sampler.period;
    let mut solution = linearize(fit, unknowns, &sampler.own);
    let rate_pull_in = add_priors(&mut solution, fit, unknowns, pull_in);
    solution.free_all();
    let WindowFit {
        window,
        fingers,
        trend,
        inflation,
        ..
    } = fit;

    // Motion that is lost in its errors goes first, as it blurs the gains.
    let motion_sigmas = CONFIDENCE_SIGMAS * *inflation;
    let mut significant = |mut candidates: Vec<usize>, describe: &dyn Fn(usize) -> Droppable| {
        while eliminate(&mut solution, &mut candidates, describe, motion_sigmas).is_some() {}
        candidates
    };
    let mut kept: Vec<_> = (0..unknowns.fingers).collect();
    let accelerating = significant(unknowns.accelerating(), &|index| Droppable {
        unknown: unknowns.acceleration(index),
        value: fingers.list[index].acceleration,
    });
    let moving = significant(kept.clone(), &|index| Droppable {
        unknown: unknowns.rate(index),
        value: fingers.list[index].rate,
    });
    let varying = match *trend {
        Some(Trend(terms)) => significant((0..TERMS).collect(), &|index| Droppable {
            unknown: unknowns.term(index),
            value: terms[index],
        }),
        None => Vec::new(),
    };

    // Then the paths whose gains are lost in their errors go, the weakest first.
    let gain = |index: usize| Droppable {
        unknown: unknowns.gain(index),
        value: fingers.list[index].gain,
    };
    while let Some(index) = eliminate(&mut solution, &mut kept, gain, min_sigmas * *inflation) {
        solution.fix(unknowns.delay(index), 0.0);
        if moving.contains(&index) {
            solution.fix(unknowns.rate(index), 0.0);
        }
        if accelerating.contains(&index) {
            solution.fix(unknowns.acceleration(index), 0.0);
        }
        // Its neighbours must move to take over from a large one, before more can be judged.
        let dropped = fingers.list[index];
        let must_take_over = |&other: &usize| {
            let neighbour = &fingers.list[other];
            let is_near = (neighbour.delay - dropped.delay).abs() < SAMPLES_PER_TC * pull_in;
            is_near && dropped.gain.abs() > MIN_FIRST_PATH_SHARE * neighbour.gain.abs()
        };
        if kept.iter().any(must_take_over) {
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
    let is_sound = |finger: &Finger| {
        (finger.delay + finger.rate + finger.acceleration + finger.gain).is_finite()
    };
    fingers.list = kept.iter().map(revised).filter(is_sound).collect();
    fingers.list.sort_by(|a, b| a.delay.total_cmp(&b.delay));
    if let Some(trend) = trend {
        let rate_change = solution.value(unknowns.common_rate());
        fingers.rate += rate_change.clamp(-2.0 * rate_pull_in, 2.0 * rate_pull_in);
        let old = std::mem::take(&mut trend.0);
        for index in varying {
            trend.0[index] = old[index] + solution.value(unknowns.term(index));
        }
        trend.apply(window);
    }
}

/// Expects no unknown to move a path by more than `pull_in` within the window. Returns the rate
/// that does so.
fn add_priors(
    solution: &mut LeastSquares,
    fit: &WindowFit,
    unknowns: Unknowns,
    pull_in: f64,
) -> f64 {
    let span = fit.fingers.epoch - fit.window[0].time;
    let rate = pull_in / span;
    for (index, finger) in fit.fingers.list.iter().enumerate() {
        solution.add_prior(unknowns.delay(index), 0.0, pull_in);
        solution.add_prior(unknowns.rate(index), -finger.rate, rate);
    }
    // A parabola leaves its chord by an eighth of its acceleration times the span's square.
    let acceleration = 8.0 * rate / span;
    let power: f64 = fit
        .fingers
        .list
        .iter()
        .map(|finger| finger.gain * finger.gain)
        .sum();
    let mut shares = Vec::new();
    let mut mean = 0.0;
    for index in unknowns.accelerating() {
        let finger = fit.fingers.list[index];
        solution.add_prior(
            unknowns.acceleration(index),
            -finger.acceleration,
            acceleration,
        );
        shares.push((
            unknowns.acceleration(index),
            finger.gain * finger.gain / power,
        ));
        mean += finger.acceleration * finger.gain * finger.gain / power;
    }
    // An acceleration that all share is the shift's. Here, the two would run away from each other.
    solution.add_sum_prior(&shares, -mean, CONSTRAINT_SHARE * acceleration);
    if let Some(Trend(terms)) = fit.trend {
        solution.add_prior(unknowns.common_rate(), 0.0, rate);
        for (index, value) in terms.into_iter().enumerate() {
            let deviation = if Trend::is_shift(index) { pull_in } else { 1.0 };
            solution.add_prior(unknowns.term(index), -value, deviation);
        }
    }
    rate
}

/// The regression of the residual on the model's derivatives, all of them whitened.
fn linearize(fit: &WindowFit, unknowns: Unknowns, own: &Waveform) -> LeastSquares {
    let WindowFit {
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
            window[WHITENING_ORDER..]
                .iter()
                .map(|echo| echo.time - fingers.epoch),
            by_delay,
        )
    };

    let mut columns = vec![whitening.apply(&vec![1.0; window.len()], scales)];
    for finger in &fingers.list {
        let derivatives = |echo: &Echo| {
            let WaveformPoint { output, slope } = fingers.replica(finger, own, echo);
            (echo.gain * output, -echo.gain * finger.gain * slope)
        };
        let (by_gain, by_delay): (Vec<_>, Vec<_>) = window.iter().map(derivatives).unzip();
        let by_gain = whitening.apply(&by_gain, scales);
        let by_delay = whitening.apply(&by_delay, scales);
        let by_own_rate = by_rate(&by_delay);
        let by_acceleration = by_rate(&by_own_rate)
            .iter()
            .map(|value| 0.5 * value)
            .collect();
        let all = [by_gain, by_delay, by_own_rate, by_acceleration];
        columns.extend(all.into_iter().take(unknowns.per_finger));
    }
    if trend.is_some() {
        let mut by_gain = Vec::with_capacity(window.len());
        let mut by_shift = Vec::with_capacity(window.len());
        for echo in window {
            let WaveformPoint { output, slope } = fingers.combined(own, echo);
            by_gain.push(output);
            by_shift.push(-echo.gain * slope);
        }
        columns.push(by_rate(&whitening.apply(&by_shift, scales)));
        let bases: Vec<_> = (0..window.len())
            .map(|n| Trend::basis(n, window.len()))
            .collect();
        for term in 0..TERMS {
            let derivatives = if Trend::is_shift(term) {
                &by_shift
            } else {
                &by_gain
            };
            let column: Vec<_> = bases
                .iter()
                .zip(derivatives)
                .map(|(basis, derivative)| basis[term] * derivative)
                .collect();
            columns.push(whitening.apply(&column, scales));
        }
    }
    LeastSquares::new(&columns, &scaled(innovations.iter().copied(), scales))
}

/// Zeroes the least significant of the `candidates`, if it is under `min_sigmas` standard errors.
/// Removes it from them, and returns it.
fn eliminate(
    solution: &mut LeastSquares,
    candidates: &mut Vec<usize>,
    describe: impl Fn(usize) -> Droppable,
    min_sigmas: f64,
) -> Option<usize> {
    let significance = |&candidate: &usize| {
        let Droppable { unknown, value } = describe(candidate);
        (value + solution.value(unknown)).abs() / solution.deviation(unknown)
    };
    let scored = candidates.iter().map(significance).enumerate();
    let weakest = scored.min_by(|(_, a), (_, b)| a.total_cmp(b));
    let (position, _) = weakest.filter(|&(_, sigmas)| sigmas < min_sigmas)?;
    let candidate = candidates.remove(position);
    let Droppable { unknown, value } = describe(candidate);
    solution.fix(unknown, -value);
    Some(candidate)
}
