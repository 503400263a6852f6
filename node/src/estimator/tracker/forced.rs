//! Measures the delay between oscillators that follow a shared clock.
//!
//! Once synchronized they have no lag, so each node's timing gives its own direction. But the lag
//! comes back in bursts, and changes from one sighting to the next while a delay hardly does. So a
//! sighting counts by how well it continues the ones before it.

use super::{
    Instruments,
    bank::{Bank, Manner},
    belief::Measurement,
    course::Course,
    search::Match,
};
use crate::{
    estimator::{Estimates, comparison::Glance},
    history::History,
};

/// Slow, since an estimate that follows the lag cancels the coupling that would remove it.
const DELAY: Manner = Manner { doubt: [100.0, 1e-4, 1e-10], bandwidth: [0.1, 0.02, 0.005] };

const AMPLITUDE: Manner = Manner { doubt: [1e-3, 1e-8, 0.0], bandwidth: [0.1, 0.05, 0.0] };

/// The beats from one sighting to the next.
const INTERVAL: f64 = 4.0;

/// The beats that the nodes first spend meeting halfway. Far apart, their estimates can hold the
/// oscillators at a lag for good.
const MEETING: f64 = 30.0;

/// The beats without a steady sighting after which they meet again.
const PATIENCE: f64 = 200.0;

#[derive(Default)]
pub(super) struct Forced {
    /// The beats since the nodes began to meet, or [`MEETING`] at the last steady sighting.
    trying: f64,
    since_sighting: f64,
    since_measured: f64,
    /// Follows ln a. Sightings give it whatever the lag, so it needs no caution.
    amplitude: Option<Box<Bank>>,
    /// How far the last sighting lay from the course, and how far it had moved from the one before.
    previous: Option<[f64; 2]>,
}

impl Forced {
    /// Takes a glance. Returns whether there is a course.
    pub(super) fn conclude(
        &mut self,
        instruments: &mut Instruments,
        now: &mut Estimates,
        glance: &Glance,
        history: &History,
    ) -> bool {
        self.trying += glance.beats.min(INTERVAL);
        self.since_sighting += glance.beats;
        self.since_measured += glance.beats.min(INTERVAL);
        if self.trying > PATIENCE {
            (*self, instruments.course) = Default::default();
        }
        if self.trying < MEETING {
            // The gap is only as true as the amplitude, by which q was divided.
            instruments.level.regulate(now, glance, 1.5);
            let reach = 0.5 * instruments.character.beat;
            now.delay +=
                (0.2 * glance.beats).min(0.3) * glance.latest.disagreement().clamp(-reach, reach);
        } else if self.since_sighting >= INTERVAL {
            let beats = std::mem::take(&mut self.since_sighting).min(3.0 * INTERVAL);
            if let Some(found) = sight(instruments, now, history, beats) {
                self.measure(instruments, now, &found);
            }
        }
        instruments.course.is_some()
    }

    fn measure(&mut self, instruments: &mut Instruments, now: &mut Estimates, found: &Match) {
        let Instruments { character, gate, level, course, doubt, .. } = instruments;
        let course = course.get_or_insert_with(|| Course::new(character, now.delay, &DELAY));
        let (&Match { delay, age, .. }, width) = (found, character.width);

        let [offset, moved_before] = self.previous.unwrap_or([0.0, 3.0 * width]);
        let moved = course.surprise(delay, age) - offset;
        let scatter = 0.5 * (moved * moved + moved_before * moved_before) / (width * width);
        let misfit = found.misfit(now, gate.noise());
        let timing = (gate.noise() + 0.3 * misfit * found.yy) / found.ss;
        let variance = (8.0 * scatter + 1e-7) * width * width + timing;
        course.correct(Measurement { value: delay, variance, age });
        self.previous = Some([course.surprise(delay, age), moved]);
        if scatter < 0.02 && misfit < 0.02 {
            self.trying = MEETING;
        }
        // A lag that holds steady passes for delay, but leaves the waveforms slightly unlike.
        *doubt += 0.3 * (1.0 * misfit * width * width - *doubt);

        let beats = std::mem::take(&mut self.since_measured);
        let fresh = || Box::new(Bank::new(libm::log(now.amplitude), &AMPLITUDE));
        let amplitude = self.amplitude.get_or_insert_with(fresh);
        let variance = gate.noise() / found.yy + misfit + 1e-4 * scatter + 1e-9;
        amplitude
            .update(beats, Measurement { value: libm::log(found.amplitude), variance, age: 0.0 });
        level.set(now, libm::exp(amplitude.value(0.0)));
    }
}

/// Where the last `beats` of the signal are in the node's past, if they were lively enough to tell.
fn sight(
    Instruments { character, search, .. }: &Instruments,
    now: &Estimates,
    history: &History,
    beats: f64,
) -> Option<Match> {
    let within = |reach: f64, residue: f64| {
        let found =
            search.best(history, beats * character.beat, [now.delay - reach, now.delay + reach]);
        found.filter(|it| it.residue < residue && it.yy > 0.5 * it.count * character.square)
    };
    within(character.width, 0.02).or_else(|| within(2.0 * character.beat, 0.2))
}
