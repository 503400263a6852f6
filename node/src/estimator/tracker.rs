//! The tracker: an estimator with nothing to tune. `docs/estimators.md` explains the method.
//!
//! Between beats the estimates only follow their predicted course. Times are counted in beats and
//! sizes in the oscillator's own [`Character`], so the same constants suit any oscillator.

mod autonomous;
mod bank;
mod belief;
mod course;
mod forced;
mod gap;
mod gate;
mod level;
mod search;
mod tripwire;

use autonomous::Autonomous;
use chaoslink_model::{Lock, Parameters, Sample};
use course::Course;
use forced::Forced;
use gate::Gate;
use level::Level;
use search::Search;
use tripwire::Tripwire;

use super::{
    Character, Estimates, Estimator, Response,
    comparison::{Comparison, Glance},
    watch::{Verdict, Watch},
};
use crate::{
    Gain::{self, Coupling},
    NodeSettings,
    history::{History, Past},
};

pub(super) const INFO: super::EstimatorInfo =
    super::EstimatorInfo { name: "tracker", title: "the tracker", gains: &[] };

/// The length of a glance, in beats.
const GLANCE: f64 = 0.5;

/// Lock needs this many standard errors to fit in the tolerance: 99% of a normal distribution.
const CONFIDENCE: f64 = 2.6;

/// What a strategy measures with, and what it steers.
struct Instruments {
    character: Character,
    tolerance: f64,
    /// γ.
    coupling: f64,
    gate: Gate,
    search: Search,
    level: Level,
    /// The filtered delay, once there is something to filter.
    course: Option<Course>,
    /// The variance of the delay from causes that the course does not know.
    doubt: f64,
}

/// How the delay is measured, which depends on what fixes the oscillators' phase.
enum Strategy {
    Autonomous(Autonomous),
    Forced(Forced),
}

pub(crate) struct Tracker {
    instruments: Instruments,
    strategy: Strategy,
    comparison: Comparison,
    tripwire: Tripwire,
    watch: Watch,
    step: f64,
}

impl Tracker {
    pub(crate) fn new(character: Character, settings: &NodeSettings) -> Self {
        let &NodeSettings { step, tolerance, initial_delay, .. } = settings;
        Self {
            instruments: Instruments {
                character,
                tolerance,
                coupling: 0.0,
                gate: Gate::new(&character),
                search: Search::new(&character, step),
                level: Level::new(&character, step),
                course: None,
                doubt: 0.0,
            },
            strategy: if character.forced {
                Strategy::Forced(Forced::default())
            } else {
                Strategy::Autonomous(Autonomous::new(initial_delay))
            },
            comparison: Comparison::new(&character, step, GLANCE),
            tripwire: Tripwire::default(),
            watch: Watch::new(&character, step),
            step,
        }
    }

    /// Takes one tick's sample, and returns the glance if that completes one.
    #[inline(always)]
    fn hear(&mut self, now: &mut Estimates, heard: Sample, history: &History) -> Option<Glance> {
        let own = history.before(0.0, now.delay);
        let signal = heard.signal / now.amplitude;
        if self.tripwire.is_tripped_by(signal - own.output) {
            self.watch.lose();
        } else if let Some(excess) = self.instruments.gate.overload(signal)
            && !self.tripwire.is_waiting()
        {
            self.jump(now, now.delay, now.amplitude * excess);
        }
        self.comparison.add(now, heard, own)
    }

    /// Corrects the estimates and judges them. Returns whether a burst began.
    #[cold]
    fn conclude(&mut self, now: &mut Estimates, glance: &Glance, history: &History) -> bool {
        let (instruments, lock) = (&mut self.instruments, self.watch.lock());
        instruments.gate.adjust(glance);
        instruments.course.take_if(|course| course.is_stale());
        let measured = instruments.gate.is_open()
            && !self.tripwire.is_waiting()
            && match &mut self.strategy {
                Strategy::Forced(forced) => forced.conclude(instruments, now, glance, history),
                Strategy::Autonomous(autonomous) => {
                    self.tripwire.set(&instruments.character, glance);
                    autonomous.conclude(instruments, now, glance, history, lock)
                }
            };
        if !measured {
            instruments.level.rest();
        }
        let error = if measured { self.error_after(GLANCE) } else { f64::INFINITY };
        self.watch.judge(glance, Verdict::on(CONFIDENCE * error, self.instruments.tolerance))
    }

    /// Looks for what the link has become, now that `window` has passed since it changed.
    #[cold]
    fn recover(&mut self, now: &mut Estimates, history: &History, window: f64) {
        let Instruments { character, search, gate, .. } = &self.instruments;
        let delays = [now.delay - 2.0 * character.beat, now.delay + 1.5 * character.beat];
        let found = search.best(history, window, delays);
        if let Some(found) = found.filter(|it| it.explains_a_change(now, gate.noise())) {
            self.jump(now, found.delay, found.amplitude);
        }
    }

    /// Sets the estimates outright, and forgets what led to the old ones.
    #[cold]
    fn jump(&mut self, now: &mut Estimates, delay: f64, amplitude: f64) {
        let instruments = &mut self.instruments;
        instruments.gate.rescale(now.amplitude / amplitude);
        instruments.level.set(now, amplitude);
        now.delay = delay;
        self.restart();
    }

    /// The standard error of the delay, `beats` from now.
    fn error_after(&self, beats: f64) -> f64 {
        let Instruments { character, course, doubt, .. } = &self.instruments;
        let unknown = character.width * character.width;
        (course.as_ref().map_or(unknown, |course| course.variance(beats)) + doubt).sqrt()
    }
}

impl Estimator for Tracker {
    #[inline(always)]
    fn respond(
        &self,
        gains: &Parameters<Gain>,
        now: Estimates,
        heard: Sample,
        own: Past,
    ) -> Response {
        let gate = &self.instruments.gate;
        if !gate.admits() || self.tripwire.is_waiting() {
            return Response::default();
        }
        // Dividing by a keeps the coupling as strong as it is set, however weak the signal.
        let error = gate.limit(heard.signal / now.amplitude) - own.output;
        Response { drive: gains[Coupling] * error, ..Response::default() }
    }

    #[inline(always)]
    fn review(
        &mut self,
        gains: &Parameters<Gain>,
        now: &mut Estimates,
        heard: Option<Sample>,
        history: &History,
    ) -> bool {
        self.instruments.search.listen(heard.map(|it| it.signal));
        if self.watch.listen(heard.is_some()) {
            self.comparison.forget();
            self.tripwire = Tripwire::default();
            self.instruments.level.rest();
        }
        let glance = match heard {
            Some(heard) => self.hear(now, heard, history),
            None => self.comparison.skip(),
        };
        if let Some(course) = &mut self.instruments.course {
            course.pass(self.step);
        }
        let burst = glance.is_some_and(|glance| {
            self.instruments.coupling = gains[Coupling];
            self.conclude(now, &glance, history)
        });
        if let Some(window) = self.tripwire.pass(self.step, &self.instruments.character) {
            self.recover(now, history, window);
        }
        self.instruments.level.pass(now);
        if let Some(course) = &self.instruments.course {
            now.delay = course.delay();
        }
        burst
    }

    fn restart(&mut self) {
        self.comparison.forget();
        self.tripwire = Tripwire::default();
        self.instruments.course = None;
        self.instruments.level.rest();
        self.watch.lose();
        match &mut self.strategy {
            Strategy::Autonomous(autonomous) => autonomous.restart(),
            Strategy::Forced(forced) => *forced = Forced::default(),
        }
    }

    fn lock(&self) -> Lock {
        self.watch.lock()
    }

    fn standard_error(&self) -> Option<f64> {
        Some(self.error_after(0.0))
    }
}
