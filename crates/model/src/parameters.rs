//! The settings that can change during a run, and how their changes combine.

use std::{marker::PhantomData, ops::Index};

use serde::{Deserialize, Serialize};

use crate::{Cursor, Profile, Setting, Tick, TimeUnits};

/// Names one number among [`Parameters`].
pub trait Parameter: Copy + 'static {
    /// Every parameter of this kind, in the order of [`Parameter::index`].
    const ALL: &'static [Self];

    /// The position in [`Parameter::ALL`].
    fn index(self) -> usize;

    /// The key that sets it, if one does.
    fn setting(self) -> Option<Setting> {
        None
    }

    /// Every parameter that a key sets, with that key.
    fn declared() -> impl Iterator<Item = (Self, Setting)> {
        Self::ALL
            .iter()
            .filter_map(|&parameter| Some((parameter, parameter.setting()?)))
    }
}

/// A change to one parameter. It overrides the earlier ones, for as long as it lasts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Change<P = Profile> {
    /// The new value.
    pub profile: P,
    /// The first tick that it touches.
    pub start: Tick,
    /// The ticks over which it fades in, and out again if it ends.
    pub ramp: u64,
    /// The tick at which it begins to leave.
    pub end: Option<Tick>,
}

impl<P> Change<P> {
    /// A change with the same timing, to another value.
    pub fn to<Q>(&self, profile: Q) -> Change<Q> {
        Change {
            profile,
            start: self.start,
            ramp: self.ramp,
            end: self.end,
        }
    }

    /// Its share of the value at `tick`, from 0 to 1.
    pub fn weight(&self, tick: Tick) -> f64 {
        let risen = |since: Tick| match tick.checked_sub(since) {
            None => 0.0,
            Some(ticks) if ticks >= self.ramp => 1.0,
            Some(ticks) => ticks as f64 / self.ramp as f64,
        };
        risen(self.start).min(1.0 - self.end.map_or(0.0, risen))
    }

    /// Whether the change has finished arriving or, if it is temporary, leaving.
    pub fn is_settled(&self, tick: Tick) -> bool {
        tick >= self.end.unwrap_or(self.start).saturating_add(self.ramp)
    }
}

/// One parameter's value over time: a base and the changes that are still under way.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Schedule {
    base: Profile,
    base_cursor: Cursor,
    /// In the order in which they were made, so that each lies on top of those before it.
    layers: Vec<ChangeLayer>,
    /// The value at the present tick.
    value: f64,
}

/// A change that is under way, and the place in its profile.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct ChangeLayer {
    change: Change,
    cursor: Cursor,
}

impl Schedule {
    #[inline(always)]
    fn advance(&mut self, tick: Tick, time: f64) {
        if !self.layers.is_empty() {
            self.prune(tick);
        }
        self.value = self.value_at(tick, time);
    }

    /// The base under each of the changes in turn.
    #[inline(always)]
    fn value_at(&mut self, tick: Tick, time: f64) -> f64 {
        let mut value = self.base.at(time, &mut self.base_cursor);
        for ChangeLayer { change, cursor } in &mut self.layers {
            // The ends are exact, so that pruning never changes a bit of the result.
            match change.weight(tick) {
                0.0 => {}
                1.0 => value = change.profile.at(time, cursor),
                weight => value += weight * (change.profile.at(time, cursor) - value),
            }
        }
        value
    }

    /// Drops the changes that no longer show. A lasting one that has arrived becomes the base.
    fn prune(&mut self, tick: Tick) {
        let hides_all_beneath =
            |layer: &ChangeLayer| layer.change.end.is_none() && layer.change.is_settled(tick);
        if let Some(top) = self.layers.iter().rposition(hides_all_beneath)
            && let Some(layer) = self.layers.drain(..=top).next_back()
        {
            self.base = layer.change.profile;
            self.base_cursor = layer.cursor;
        }
        self.layers.retain(|layer| !layer.change.is_settled(tick));
    }

    #[inline]
    fn is_steady(&self) -> bool {
        self.layers.is_empty() && matches!(self.base, Profile::Constant(_))
    }
}

/// The current value of every parameter of one kind. Only those that vary cost time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Parameters<K> {
    step: TimeUnits,
    /// One for each parameter, in the order of [`Parameter::index`].
    schedules: Vec<Schedule>,
    /// The indices of the schedules that are not steady.
    moving: Vec<usize>,
    parameters: PhantomData<K>,
}

impl<K: Parameter> Parameters<K> {
    /// The values at tick 0, for ticks of length `step`.
    pub fn new(step: TimeUnits, mut initial: impl FnMut(K) -> Profile) -> Self {
        let schedule = |&parameter| Schedule {
            base: initial(parameter),
            base_cursor: Cursor::default(),
            layers: Vec::new(),
            value: 0.0,
        };
        let schedules: Vec<_> = K::ALL.iter().map(schedule).collect();
        let moving = (0..schedules.len()).collect();
        let mut parameters = Self {
            step,
            schedules,
            moving,
            parameters: PhantomData,
        };
        parameters.advance(0);
        parameters
    }

    /// Puts a change on top of the earlier ones. It may start in the future.
    pub fn add(&mut self, parameter: K, change: Change) {
        let layer = ChangeLayer {
            change,
            cursor: Cursor::default(),
        };
        self.schedules[parameter.index()].layers.push(layer);
        if !self.moving.contains(&parameter.index()) {
            self.moving.push(parameter.index());
        }
    }

    /// Moves forward to `tick`. The values do not depend on which ticks were visited before.
    #[inline]
    pub fn advance(&mut self, tick: Tick) {
        let mut settled = false;
        for &index in &self.moving {
            self.schedules[index].advance(tick, tick as f64 * self.step.0);
            settled |= self.schedules[index].is_steady();
        }
        if settled {
            self.moving
                .retain(|&index| !self.schedules[index].is_steady());
        }
    }

    /// The value at `tick`, which is not before the present one, without moving there.
    pub fn ahead(&mut self, parameter: K, tick: Tick) -> f64 {
        self.schedules[parameter.index()].value_at(tick, tick as f64 * self.step.0)
    }

    /// Whether the parameter keeps its value until another change is added.
    pub fn is_steady(&self, parameter: K) -> bool {
        !self.moving.contains(&parameter.index())
    }

    /// The parameter's profile without the changes that are still under way.
    pub fn base(&self, parameter: K) -> &Profile {
        &self.schedules[parameter.index()].base
    }

    /// The length of a tick.
    pub fn step(&self) -> TimeUnits {
        self.step
    }

    /// Whether parameters that came over the network have the shape that `K` demands.
    pub fn is_well_formed(&self) -> bool {
        self.schedules.len() == K::ALL.len()
            && self.moving.iter().all(|&index| index < K::ALL.len())
    }
}

impl<K: Parameter> Index<K> for Parameters<K> {
    type Output = f64;

    #[inline]
    fn index(&self, parameter: K) -> &f64 {
        &self.schedules[parameter.index()].value
    }
}

/// For a single parameter.
impl Parameter for () {
    const ALL: &'static [Self] = &[()];

    fn index(self) -> usize {
        0
    }
}

/// Declares an enum of [`Parameter`]s. A variant with `= Setting` is a live key,
/// whose help is the variant's doc comment. One without is worked out from other keys.
#[macro_export]
macro_rules! parameters {
    (
        $(#[$attribute:meta])*
        pub enum $name:ident { $($(#[doc = $help:literal])+ $variant:ident $(= $setting:expr)?,)+ }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        pub enum $name { $($(#[doc = $help])+ $variant,)+ }

        impl $crate::Parameter for $name {
            const ALL: &'static [Self] = &[$(Self::$variant),+];

            fn index(self) -> usize {
                self as usize
            }

            fn setting(self) -> Option<$crate::Setting> {
                let (help, setting) = match self {
                    $(Self::$variant => (concat!($($help),+), None$(.or(Some($setting)))?),)+
                };
                Some($crate::Setting { help, live: true, ..setting? })
            }
        }
    };
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn parameters(changes: &[(f64, Tick, u64, Option<Tick>)]) -> Parameters<()> {
        let mut parameters = Parameters::new(TimeUnits(1.0), |()| Profile::Constant(0.0));
        for &(value, start, ramp, end) in changes {
            parameters.add(
                (),
                Change {
                    profile: Profile::Constant(value),
                    start,
                    ramp,
                    end,
                },
            );
        }
        parameters
    }

    fn play(parameters: &mut Parameters<()>, ticks: u64) -> Vec<f64> {
        let value = |tick| {
            parameters.advance(tick);
            parameters[()]
        };
        (0..ticks).map(value).collect()
    }

    #[test]
    fn a_temporary_ramp_returns_the_way_it_came() {
        let mut parameters = parameters(&[(4.0, 1, 2, Some(4))]);
        assert_eq!(
            play(&mut parameters, 8),
            [0.0, 0.0, 2.0, 4.0, 4.0, 2.0, 0.0, 0.0]
        );
        assert!(parameters.is_steady(()));
    }

    #[test]
    fn a_temporary_change_uncovers_the_ramp_beneath_it() {
        let mut parameters = parameters(&[(4.0, 0, 4, None), (9.0, 1, 0, Some(3))]);
        assert_eq!(play(&mut parameters, 6), [0.0, 9.0, 9.0, 3.0, 4.0, 4.0]);
    }

    #[test]
    fn a_lasting_change_outlives_the_temporary_one_that_it_covers() {
        let mut parameters = parameters(&[(9.0, 1, 0, Some(4)), (5.0, 2, 0, None)]);
        assert_eq!(play(&mut parameters, 6), [0.0, 9.0, 5.0, 5.0, 5.0, 5.0]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn jumping_to_a_tick_equals_walking_there(
            changes in prop::collection::vec(
                (-9.0..9.0, 0..40_u64, 0..9_u64, prop::option::of(40..60_u64)), 0..6),
            tick in 0..70_u64,
        ) {
            let mut jumped = parameters(&changes);
            jumped.advance(tick);
            prop_assert_eq!(jumped[()], play(&mut parameters(&changes), tick + 1)[tick as usize]);
        }
    }
}
