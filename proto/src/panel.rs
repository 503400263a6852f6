//! The settings that can change during a run, and how changes stack.

use std::{marker::PhantomData, ops::Index};

use serde::{Deserialize, Serialize};

use crate::{Profile, Tick};

/// Names one number on a [`Panel`].
pub trait Knob: Copy + 'static {
    /// Every knob of this kind, in the order of [`Knob::index`].
    const ALL: &'static [Self];

    /// The position in [`Knob::ALL`].
    fn index(self) -> usize;
}

/// A change to one knob. It covers whatever lay there before, for as long as it lasts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    /// The new value.
    pub profile: Profile,
    /// The first tick that it touches.
    pub start: Tick,
    /// The ticks over which it fades in, and out again if it ends.
    pub ramp: u64,
    /// The tick at which it begins to leave.
    pub end: Option<Tick>,
}

impl Layer {
    fn weight(&self, tick: Tick) -> f64 {
        let risen = |since: Tick| match tick.checked_sub(since) {
            None => 0.0,
            Some(ticks) if ticks >= self.ramp => 1.0,
            Some(ticks) => ticks as f64 / self.ramp as f64,
        };
        risen(self.start).min(1.0 - self.end.map_or(0.0, risen))
    }

    /// Whether the layer has finished arriving or, if it is temporary, leaving.
    pub fn is_settled(&self, tick: Tick) -> bool {
        tick >= self.end.unwrap_or(self.start).saturating_add(self.ramp)
    }
}

/// One knob's value over time: a base and the layers that are still in motion above it.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Stack {
    base: (Profile, usize),
    layers: Vec<(Layer, usize)>,
    value: f64,
}

impl Stack {
    #[inline]
    fn advance(&mut self, tick: Tick, time: f64) {
        if !self.layers.is_empty() {
            self.prune(tick);
        }
        self.value = self.base.0.at(time, &mut self.base.1);
        for (layer, hint) in &mut self.layers {
            // The ends are exact, so that pruning never changes a bit of the result.
            match layer.weight(tick) {
                0.0 => {}
                1.0 => self.value = layer.profile.at(time, hint),
                weight => self.value += weight * (layer.profile.at(time, hint) - self.value),
            }
        }
    }

    fn prune(&mut self, tick: Tick) {
        let covers = |(layer, _): &(Layer, usize)| layer.end.is_none() && layer.is_settled(tick);
        if let Some(top) = self.layers.iter().rposition(covers)
            && let Some((layer, hint)) = self.layers.drain(..=top).next_back()
        {
            self.base = (layer.profile, hint);
        }
        self.layers.retain(|(layer, _)| !layer.is_settled(tick));
    }

    #[inline]
    fn is_steady(&self) -> bool {
        self.layers.is_empty() && matches!(self.base.0, Profile::Constant(_))
    }
}

/// The current value of every knob of one kind. Only knobs in motion cost time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Panel<K> {
    step: f64,
    stacks: Vec<Stack>,
    moving: Vec<usize>,
    knobs: PhantomData<K>,
}

impl<K: Knob> Panel<K> {
    /// A panel at tick 0, for ticks of `step` time units.
    pub fn new(step: f64, mut initial: impl FnMut(K) -> Profile) -> Self {
        let stack = |&knob| Stack { base: (initial(knob), 0), layers: Vec::new(), value: 0.0 };
        let stacks: Vec<_> = K::ALL.iter().map(stack).collect();
        let moving = (0..stacks.len()).collect();
        let mut panel = Self { step, stacks, moving, knobs: PhantomData };
        panel.advance(0);
        panel
    }

    /// Puts a change on top of the earlier ones. It may start in the future.
    pub fn add(&mut self, knob: K, layer: Layer) {
        self.stacks[knob.index()].layers.push((layer, 0));
        if !self.moving.contains(&knob.index()) {
            self.moving.push(knob.index());
        }
    }

    /// Moves forward to `tick`. The values do not depend on which ticks were visited before.
    #[inline]
    pub fn advance(&mut self, tick: Tick) {
        let mut settled = false;
        for &index in &self.moving {
            self.stacks[index].advance(tick, tick as f64 * self.step);
            settled |= self.stacks[index].is_steady();
        }
        if settled {
            self.moving.retain(|&index| !self.stacks[index].is_steady());
        }
    }

    /// Whether the knob keeps its value until another change is added.
    pub fn is_steady(&self, knob: K) -> bool {
        !self.moving.contains(&knob.index())
    }

    /// The knob's profile beneath any change that is still in motion.
    pub fn base(&self, knob: K) -> &Profile {
        &self.stacks[knob.index()].base.0
    }

    /// The length of a tick, in time units.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// Whether a panel that came over the network has the shape that `K` demands.
    pub fn is_well_formed(&self) -> bool {
        self.stacks.len() == K::ALL.len() && self.moving.iter().all(|&index| index < K::ALL.len())
    }
}

impl<K: Knob> Index<K> for Panel<K> {
    type Output = f64;

    #[inline]
    fn index(&self, knob: K) -> &f64 {
        &self.stacks[knob.index()].value
    }
}

/// A panel of one knob.
impl Knob for () {
    const ALL: &'static [Self] = &[()];

    fn index(self) -> usize {
        0
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn panel(layers: &[(f64, Tick, u64, Option<Tick>)]) -> Panel<()> {
        let mut panel = Panel::new(1.0, |()| Profile::Constant(0.0));
        for &(value, start, ramp, end) in layers {
            panel.add((), Layer { profile: Profile::Constant(value), start, ramp, end });
        }
        panel
    }

    fn play(panel: &mut Panel<()>, ticks: u64) -> Vec<f64> {
        let value = |tick| {
            panel.advance(tick);
            panel[()]
        };
        (0..ticks).map(value).collect()
    }

    #[test]
    fn a_temporary_ramp_returns_the_way_it_came() {
        let mut panel = panel(&[(4.0, 1, 2, Some(4))]);
        assert_eq!(play(&mut panel, 8), [0.0, 0.0, 2.0, 4.0, 4.0, 2.0, 0.0, 0.0]);
        assert!(panel.is_steady(()));
    }

    #[test]
    fn a_temporary_change_uncovers_the_ramp_beneath_it() {
        let mut panel = panel(&[(4.0, 0, 4, None), (9.0, 1, 0, Some(3))]);
        assert_eq!(play(&mut panel, 6), [0.0, 9.0, 9.0, 3.0, 4.0, 4.0]);
    }

    #[test]
    fn a_lasting_change_outlives_the_temporary_one_that_it_covers() {
        let mut panel = panel(&[(9.0, 1, 0, Some(4)), (5.0, 2, 0, None)]);
        assert_eq!(play(&mut panel, 6), [0.0, 9.0, 5.0, 5.0, 5.0, 5.0]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn jumping_to_a_tick_equals_walking_there(
            layers in prop::collection::vec(
                (-9.0..9.0, 0..40_u64, 0..9_u64, prop::option::of(40..60_u64)), 0..6),
            tick in 0..70_u64,
        ) {
            let mut jumped = panel(&layers);
            jumped.advance(tick);
            prop_assert_eq!(jumped[()], play(&mut panel(&layers), tick + 1)[tick as usize]);
        }
    }
}
