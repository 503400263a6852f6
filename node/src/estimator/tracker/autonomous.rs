//! Measures the delay between oscillators that have no clock to follow.
//!
//! They take up any lag that fits their estimates, so timing vouches only for the mean of the two.
//! The peer's estimate supplies the difference.

use chaoslink_model::Lock;

use super::{Instruments, bank::Manner, belief::Measurement, course::Course, gap::Gap};
use crate::{
    estimator::{Estimates, comparison::Glance},
    history::History,
};

const MANNER: Manner = Manner { doubt: [1e-2, 1e-6, 1e-12], bandwidth: [1.0, 0.6, 0.3] };

/// The shares of misfit below which tracking begins, goes on, and counts as a success.
const CAPTURE: f64 = 0.1;
const RELEASE: f64 = 0.25;
const SUCCESS: f64 = 0.01;

/// The beats without synchrony for which the last course is kept, in case it was only a burst.
const COAST: f64 = 15.0;

/// The beats of disturbance for which an amplitude that was locked is kept, for the same reason.
const TRUST: f64 = 60.0;

/// The beats without success after which the search starts over from another delay.
const PATIENCE: f64 = 80.0;

/// The beats at the start, or after a jump, in which the peer's estimate may be out of date.
const STALE: f64 = 1.5;

/// The largest γ·d of a search. Beyond about this, the pull towards its own past overshoots.
const OVERSHOOT: f64 = 0.8;

pub(super) struct Autonomous {
    /// The beats since the start or the last jump, since synchrony, and since success.
    age: f64,
    adrift: f64,
    failing: f64,
    since_search: f64,
    /// What is left of [`TRUST`].
    trust: f64,
    /// Where to start over, in turn: from no delay, and from the last one that was locked.
    fallbacks: [f64; 2],
    turn: usize,
    gap: Gap,
    /// How far the square of recent surprises exceeds what noise explains.
    unforeseen: f64,
}

impl Autonomous {
    pub(super) fn new(first_guess: f64) -> Self {
        Self {
            // The node has no past yet to compare with.
            age: -2.0,
            adrift: 0.0,
            failing: 0.0,
            since_search: -1.0,
            trust: 0.0,
            fallbacks: [0.0, first_guess],
            turn: 0,
            gap: Gap::default(),
            unforeseen: 0.0,
        }
    }

    pub(super) fn restart(&mut self) {
        *self = Self { age: 0.0, since_search: 0.0, ..Self::new(self.fallbacks[1]) };
    }

    /// Takes a glance. Returns whether the oscillators were close enough to measure by.
    pub(super) fn conclude(
        &mut self,
        instruments: &mut Instruments,
        now: &mut Estimates,
        glance: &Glance,
        history: &History,
        lock: Lock,
    ) -> bool {
        let (beats, recent) = (glance.beats.min(2.5), &glance.recent);
        let misfit = recent.misfit_share(&instruments.character);
        let disturbed = recent.unexplained() > 1e-3 * recent.yy;
        if lock == Lock::Locked {
            (self.trust, self.fallbacks[1]) = (TRUST, now.delay);
        } else if disturbed {
            self.trust -= beats;
        }
        self.age += beats;
        self.failing = if misfit < SUCCESS { 0.0 } else { self.failing + beats };

        let limit = if instruments.course.is_some() { RELEASE } else { CAPTURE };
        let close = misfit < limit && self.age > 0.0;
        if close {
            self.adrift = 0.0;
            self.measure(instruments, now, glance);
            if misfit < 3.0 * SUCCESS {
                instruments.level.synchronized();
            }
            if disturbed && self.trust > 0.0 {
                instruments.level.rest();
            } else {
                instruments.level.follow(now, glance, instruments.coupling);
            }
        } else {
            self.adrift += beats;
            let slack = if self.trust > 0.0 { 2.5 } else { 1.0 };
            if instruments.level.regulate(now, glance, slack) || self.adrift > COAST {
                instruments.course = None;
            }
            self.seek(instruments, now, glance, history);
        }

        self.keep_safe(instruments, now, glance);
        close
    }

    /// Keeps a search that goes wrong from driving the oscillator off its attractor.
    fn keep_safe(&mut self, instruments: &mut Instruments, now: &mut Estimates, glance: &Glance) {
        let [low, high] = instruments.character.range_widened(0.2);
        let strayed = glance.own_range[0] < low || glance.own_range[1] > high;
        if strayed || self.failing > PATIENCE {
            now.delay = if strayed { 0.0 } else { self.fallbacks[self.turn] };
            self.turn ^= usize::from(!strayed);
            (instruments.course, self.failing) = (None, 0.0);
        }
        if instruments.course.is_none() {
            let pull = instruments.coupling * instruments.character.pull;
            now.delay = now.delay.min(OVERSHOOT / pull.max(f64::MIN_POSITIVE));
        }
    }

    /// Moves towards where the node's past best matches the signal, and towards the peer.
    fn seek(
        &mut self,
        Instruments { character, search, course, .. }: &Instruments,
        now: &mut Estimates,
        glance: &Glance,
        history: &History,
    ) {
        self.since_search += glance.beats;
        if course.is_some() || self.since_search < 1.0 {
            return;
        }
        self.since_search = 0.0;
        // A long delay is the dangerous error, so look further down than up, and rise slowly.
        let (beat, width) = (character.beat, character.width);
        let delays = [now.delay - 2.0 * beat, now.delay + beat];
        if let Some(found) = search.best(history, 3.0 * beat, delays) {
            let gap = glance.latest.disagreement().clamp(-width, width);
            let step = 0.3 * (found.delay - now.delay + 0.5 * gap);
            now.delay += (1.0 - 2.0 * found.residue).max(0.0) * step.min(0.1 * width);
        }
    }

    /// Gives the course this glance's timing.
    fn measure(&mut self, instruments: &mut Instruments, now: &Estimates, glance: &Glance) {
        let Instruments { character, tolerance, gate, course, doubt, .. } = instruments;
        let course = course.get_or_insert_with(|| Course::new(character, now.delay, &MANNER));
        let (Glance { latest, recent, age, .. }, noise) = (glance, gate.noise());

        self.gap.follow(glance, noise);
        let weight = if self.age < STALE { 0.0 } else { self.gap.weight() };
        let value = glance.delay - latest.es / latest.ss + weight * latest.disagreement();

        // Anything in e but a shift disturbs the timing. The noise of q counts twice, since it
        // also comes back in the peer's estimate.
        let (gain, _) = recent.fit();
        let unexplained = recent.unexplained() / recent.count;
        let distortion = unexplained * latest.count + gain * gain * latest.yy;
        let variance =
            (noise + 0.3 * distortion) / latest.ss + 2.0 * weight * weight * noise / latest.count;
        let surprise = course.surprise(value, *age);
        course.correct(Measurement { value, variance, age: *age });

        // Capped, so that a jump is not held against the lock for long.
        let excess = (surprise * surprise - 3.0 * variance).min(2.0 * *tolerance * *tolerance);
        let share = (glance.beats / 8.0).min(1.0) * (4.0 * latest.ss / recent.ss).min(1.0);
        self.unforeseen += share * (excess - self.unforeseen);
        self.unforeseen = self.unforeseen.max(-2.0 * variance.min(*tolerance * *tolerance));
        let unlike = 0.1 * unexplained / character.slope_power;
        *doubt =
            self.gap.doubt() + 0.25 * recent.rounding() + unlike + 1.5 * self.unforeseen.max(0.0);
    }
}
