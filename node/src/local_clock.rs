//! A node's own clock, which may be offset, run fast or slow, wander and be stepped.
//!
//! It is the node's hardware and no part of its estimator. The ledger runs a copy for the truth.

use chaoslink_model::{
    Change, Clock, Form, NodeId, PPM, Parameter, Parameters, Profile, Quantity, RandomStream,
    Setting, StreamId, Tick, TimeUnits, parameters,
};
use serde::{Deserialize, Serialize};

/// The largest skew: a tenth. A delay of an oscillator's own has room for that much.
const MAX_SKEW_PPM: f64 = 1e5;

/// The most that either noise moves the frequency, as a fraction, so that the clock always runs
/// forward and no tick passes for a step.
const MAX_FREQUENCY_NOISE: f64 = 0.1;

/// The standard deviations of a tick's noise that must fit in that, so that none is ever clipped.
const NOISE_HEADROOM_SIGMAS: f64 = 8.0;

parameters! {
    /// The settings of a node's clock.
    pub enum ClockParameter {
        /// How much faster the node's clock runs, in parts per million.
        SkewPpm = Setting::of("clock_skew_ppm", Quantity::Skew)
            .within(-MAX_SKEW_PPM, MAX_SKEW_PPM)
            .or("0.0"),
        /// What the node's clock reads at t = 0. A change steps the clock by the difference.
        Offset = Setting::of("clock_offset", Quantity::Time).within(-1e9, 1e9).or("0.0"),
        /// White frequency noise, as its Allan deviation at 1 s.
        WhiteNoise = Setting::new("clock_noise.white", Form::Number).not_negative(),
        /// Random-walk frequency noise, as its Allan deviation at 1 s.
        RandomWalk = Setting::new("clock_noise.random_walk", Form::Number).not_negative(),
    }
}

use ClockParameter::{Offset, RandomWalk, SkewPpm, WhiteNoise};

impl ClockParameter {
    /// Whether it is a level of noise.
    pub fn is_noise(self) -> bool {
        matches!(self, WhiteNoise | RandomWalk)
    }

    /// If it is a noise: the standard deviation that a setting of 1 gives each tick's draw.
    fn deviation_per_tick(self, clock: Clock) -> Option<f64> {
        let seconds = clock.tick_length().0;
        match self {
            SkewPpm | Offset => None,
            // The Allan variance of white noise falls as 1/τ.
            WhiteNoise => Some(seconds.sqrt().recip()),
            // That of a random walk is a third of the variance that it gains in τ.
            RandomWalk => Some((3.0 * seconds).sqrt()),
        }
    }

    /// If it is a noise: the most that ticks of this `clock` can carry.
    pub fn noise_limit(self, clock: Clock) -> Option<f64> {
        Some(MAX_FREQUENCY_NOISE / NOISE_HEADROOM_SIGMAS / self.deviation_per_tick(clock)?)
    }
}

/// One tick, as a node's clock times it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LocalTick {
    /// Its number in the run, which is the true time.
    pub(crate) number: Tick,
    /// What the clock read at its start, with any step that was made within it.
    pub(crate) start: f64,
    /// The time that passed by that clock, which a step is no part of.
    pub(crate) duration: f64,
    /// What the clock reads at its end.
    pub(crate) end: f64,
}

/// A clock at one tick. It only moves forward.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LocalClock {
    parameters: Parameters<ClockParameter>,
    tick: Tick,
    /// The length of a tick by this clock at the start. Times are worked out from it, so a clock
    /// that keeps its rate gathers no rounding errors.
    first_duration: f64,
    /// The length of the last tick by this clock.
    duration: f64,
    /// The time that it has gained on that first rate.
    gained: f64,
    /// The fractional frequency that the random walk has reached.
    wander: f64,
    /// What the offset moved by in each of the last two ticks.
    offset_moves: [f64; 2],
    /// Whether every tick is like the last, until a change is added.
    is_steady: bool,
    random: RandomStream,
    /// What each noise is multiplied by for a tick's draw.
    white_scale: f64,
    random_walk_scale: f64,
}

impl LocalClock {
    /// The clock of `node` at tick 0, in a run with this `clock` and `seed`.
    pub fn new(
        parameters: Parameters<ClockParameter>,
        clock: Clock,
        seed: u64,
        node: NodeId,
    ) -> Self {
        let duration = clock.step.0 * (1.0 + parameters[SkewPpm] * PPM);
        let scale = |noise: ClockParameter| noise.deviation_per_tick(clock).unwrap_or_default();
        Self {
            parameters,
            tick: 0,
            first_duration: duration,
            duration,
            gained: 0.0,
            wander: 0.0,
            offset_moves: [0.0; 2],
            is_steady: false,
            random: RandomStream::new(seed, StreamId::ClockNoise, node),
            white_scale: scale(WhiteNoise),
            random_walk_scale: scale(RandomWalk),
        }
    }

    /// The same clock with its present offset and skew for good, and without noise.
    pub fn held_steady(&self) -> Self {
        let held = |parameter| match parameter {
            SkewPpm | Offset => Profile::Constant(self.parameters[parameter]),
            WhiteNoise | RandomWalk => Profile::Constant(0.0),
        };
        Self {
            parameters: Parameters::new(self.parameters.step(), held),
            ..self.clone()
        }
    }

    /// Schedules a change, which must start after the present tick.
    pub fn change(&mut self, parameter: ClockParameter, change: Change) {
        self.parameters.add(parameter, change);
        self.is_steady = false;
    }

    /// The parameter's profile, without the changes that are still under way.
    pub fn profile(&self, parameter: ClockParameter) -> &Profile {
        self.parameters.base(parameter)
    }

    /// The length of a tick by this clock at the start of the run.
    pub fn first_duration(&self) -> TimeUnits {
        TimeUnits(self.first_duration)
    }

    /// What it reads.
    #[inline(always)]
    pub(crate) fn reading(&self) -> f64 {
        self.reading_at(self.tick)
    }

    /// How far it is ahead of the true time.
    pub fn error(&self) -> TimeUnits {
        let gained_each_tick = self.first_duration - self.parameters.step().0;
        TimeUnits(self.parameters[Offset] + self.tick as f64 * gained_each_tick + self.gained)
    }

    /// How much faster it runs than the true time, in parts per million. White noise has no value
    /// at a moment, and is left out.
    pub fn skew_ppm(&self) -> f64 {
        // An offset that moves in both ticks is being slewed, and one that moves once was stepped.
        let [before, last] = self.offset_moves;
        let slew = if before.abs() < last.abs() {
            before
        } else {
            last
        };
        self.parameters[SkewPpm] + (self.wander + slew / self.parameters.step().0) / PPM
    }

    /// Its rate, over that at the start of the run.
    pub(crate) fn rate_since_start(&self) -> f64 {
        self.duration_with(0.0) / self.first_duration
    }

    /// Moves forward to `tick`.
    pub fn advance_to(&mut self, tick: Tick) {
        while self.tick < tick {
            if self.is_steady && self.duration == self.first_duration {
                self.tick = tick;
            } else {
                self.advance();
            }
        }
    }

    /// Moves to the next tick. Every draw belongs to a tick, so every copy reads the same.
    #[inline(always)]
    pub(crate) fn advance(&mut self) -> LocalTick {
        self.tick += 1;
        if !self.is_steady {
            self.update();
        }
        let start = self.reading_at(self.tick - 1);
        self.gained += self.duration - self.first_duration;
        LocalTick {
            number: self.tick,
            start,
            duration: self.duration,
            end: self.reading(),
        }
    }

    /// Whether a clock that came over the network has the shape that this release gives it.
    pub(crate) fn is_well_formed(&self) -> bool {
        self.parameters.is_well_formed()
    }

    #[inline(always)]
    fn reading_at(&self, tick: Tick) -> f64 {
        self.parameters[Offset] + tick as f64 * self.first_duration + self.gained
    }

    /// The length of a tick whose frequency has this `white_noise`.
    fn duration_with(&self, white_noise: f64) -> f64 {
        let frequency = self.parameters[SkewPpm] * PPM + self.wander + white_noise;
        self.parameters.step().0 * (1.0 + frequency)
    }

    /// Takes the present tick's settings and draws.
    fn update(&mut self) {
        let offset = self.parameters[Offset];
        self.parameters.advance(self.tick);
        self.offset_moves = [self.offset_moves[1], self.parameters[Offset] - offset];
        let white = self.parameters[WhiteNoise] * self.white_scale;
        let random_walk = self.parameters[RandomWalk] * self.random_walk_scale;
        if white == 0.0 && random_walk == 0.0 {
            let is_steady = |&parameter| self.parameters.is_steady(parameter);
            self.is_steady =
                ClockParameter::ALL.iter().all(is_steady) && self.offset_moves == [0.0; 2];
            self.duration = self.duration_with(0.0);
            return;
        }
        let bounded = |noise: f64| noise.clamp(-MAX_FREQUENCY_NOISE, MAX_FREQUENCY_NOISE);
        let [first, second] = self.random.normal_pair();
        self.wander = bounded(self.wander + random_walk * second);
        self.duration = self.duration_with(bounded(white * first));
    }
}

#[cfg(test)]
mod tests {
    use chaoslink_model::Seconds;
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::dsp::tests::assert_near;

    const CLOCK: Clock = Clock {
        step: TimeUnits(0.01),
        unit: Seconds(1.0),
    };

    fn clock(values: [f64; 4]) -> LocalClock {
        let profile = |parameter: ClockParameter| Profile::Constant(values[parameter.index()]);
        LocalClock::new(Parameters::new(CLOCK.step, profile), CLOCK, 1, NodeId::Two)
    }

    fn change(value: f64, start: Tick) -> Change {
        Change {
            profile: Profile::Constant(value),
            start,
            ramp: 0,
            end: None,
        }
    }

    #[test]
    fn a_step_moves_the_reading_and_takes_no_time() {
        let mut clock = clock([0.0, 3.0, 0.0, 0.0]);
        clock.advance_to(100);
        clock.change(Offset, change(-2.0, 101));
        let tick = clock.advance();
        assert_eq!([tick.start, tick.duration], [-1.0, 0.01]);
        assert_eq!(clock.error(), TimeUnits(-2.0));
        assert_eq!(clock.skew_ppm(), 0.0);
    }

    #[test]
    fn an_offset_that_ramps_shows_as_skew_for_as_long() {
        let mut clock = clock([5.0, 0.0, 0.0, 0.0]);
        let ramp = Change {
            ramp: 1000,
            ..change(0.02, 1)
        };
        clock.change(Offset, ramp);
        clock.advance_to(500);
        assert_near(clock.skew_ppm(), 2005.0, 1e-6);
        clock.advance_to(1500);
        assert_eq!(clock.skew_ppm(), 5.0);
    }

    #[test]
    fn a_change_of_skew_keeps_the_time_that_was_gained_before_it() {
        let mut clock = clock([1000.0, 0.0, 0.0, 0.0]);
        clock.change(SkewPpm, change(-500.0, 1001));
        clock.advance_to(2000);
        assert_near(clock.error().0, 10.0 * 1e-3 - 10.0 * 5e-4, 1e-12);
        assert_near(clock.reading(), 20.005, 1e-12);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_copy_that_jumps_ahead_reads_what_the_clock_reads_tick_by_tick(
            skew in -1e5..1e5, noise in prop_oneof![Just(0.0), 0.0..1e-3], copied_at in 0..50_u64,
            changes in prop::collection::vec((0..4_usize, 0.0..1e-3, 1..99_u64), 0..4),
        ) {
            let mut clock = clock([skew, 5.0, noise, noise]);
            for (index, value, start) in changes {
                clock.change(ClockParameter::ALL[index], change(value, start));
            }
            clock.advance_to(copied_at);
            let mut copy = clock.clone();
            copy.advance_to(100);
            for _ in copied_at..100 {
                prop_assert!((0.007..0.013).contains(&clock.advance().duration));
            }
            prop_assert_eq!(copy.reading(), clock.reading());
            prop_assert!((clock.reading() - 1.0 - clock.error().0).abs() < 1e-12);
        }
    }
}
