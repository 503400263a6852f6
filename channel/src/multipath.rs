//! A direction's paths beyond the first, as their keys change during a run.

use std::sync::Arc;

use chaoslink_model::{Change, Sample, Tick};
use serde::{Deserialize, Serialize};

use crate::{
    Direction, ImpulseResponse, Reflection,
    delay_line::{DelayLine, Unheard},
    impulse_response::Reverberator,
    reflections::{self, Ray},
};

/// What sets a [`DelayProfile`]. The paths of the three add up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum MultipathKey {
    /// `reflections`.
    Reflections,
    /// The `planes` of a delay that comes from tracks.
    Planes,
    /// `impulse_response`.
    ImpulseResponse,
}

/// Paths, with delays and gains that are relative to the first path's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum DelayProfile {
    /// A few paths beside the first. An empty list clears any key.
    Discrete(Vec<Reflection>),
    /// A dense response, of which the first path is a part.
    Sampled(ImpulseResponse),
}

/// A key's new paths. Over a ramp, they fade in as the old ones fade out.
pub type MultipathChange = (MultipathKey, Change<Arc<DelayProfile>>);

impl DelayProfile {
    /// Whether it adds no path.
    pub fn is_empty(&self) -> bool {
        self.reflections().is_empty() && matches!(self, Self::Discrete(_))
    }

    /// The paths that are read from the delay line.
    pub fn reflections(&self) -> &[Reflection] {
        match self {
            Self::Discrete(reflections) => reflections,
            Self::Sampled(_) => &[],
        }
    }
}

/// The delay profiles that are in force, or arriving or leaving.
#[derive(Default)]
pub struct Multipath {
    /// In the order of their changes. The scenario's limit on overlapping changes bounds them.
    layers: Vec<Layer>,
    /// Whether the weights hold until the next change.
    is_settled: bool,
}

/// The paths that one change of a key has brought.
struct Layer {
    key: MultipathKey,
    change: Change<Arc<DelayProfile>>,
    /// Its share of its key at the present tick.
    weight: f64,
    rays: Vec<Ray>,
    reverberator: Option<Box<Reverberator>>,
}

impl Multipath {
    /// The paths after `changes`.
    pub fn new(changes: &[MultipathChange]) -> Self {
        let mut multipath = Self::default();
        for change in changes {
            multipath.change(change.clone());
        }
        multipath
    }

    /// Schedules a change.
    pub fn change(&mut self, (key, change): MultipathChange) {
        let rays = vec![Ray::default(); change.profile.reflections().len()];
        self.layers.push(Layer {
            key,
            change,
            weight: 0.0,
            rays,
            reverberator: None,
        });
        self.is_settled = false;
    }

    /// Moves forward to `tick`, whose length is `step`.
    pub fn advance(&mut self, tick: Tick, step: f64) {
        if !self.is_settled {
            self.reweigh(tick);
        }
        for Layer { change, rays, .. } in &mut self.layers {
            for (ray, reflection) in rays.iter_mut().zip(change.profile.reflections()) {
                ray.advance(reflection, tick as f64 * step);
            }
        }
    }

    /// The delay and the gain of the paths beside the first. A response gives its strongest peaks.
    pub fn paths(&self) -> impl Iterator<Item = [f64; 2]> {
        self.layers
            .iter()
            .filter(|layer| layer.weight > 0.0)
            .flat_map(|layer| {
                let peaks = match &*layer.change.profile {
                    DelayProfile::Sampled(response) => response.peaks(),
                    DelayProfile::Discrete(_) => &[],
                };
                let rays = layer.rays.iter().map(|ray| [ray.delay, ray.gain]);
                rays.chain(peaks.iter().copied())
                    .map(|[delay, gain]| [delay, layer.weight * gain])
            })
    }

    /// The delay and the gain of each path in the latest list of `reflections` that has begun.
    pub fn reflections(&self) -> Vec<[f64; 2]> {
        let is_heard =
            |layer: &&Layer| layer.key == MultipathKey::Reflections && layer.weight > 0.0;
        let rays = self
            .layers
            .iter()
            .rfind(is_heard)
            .map_or(&[][..], |layer| &layer.rays);
        rays.iter().map(|ray| [ray.delay, ray.gain]).collect()
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.layers.is_empty()
    }

    /// A change overrides the earlier ones of its key, for as long as it lasts.
    fn reweigh(&mut self, tick: Tick) {
        // For each key: the weight that later changes have left, and whether one is there for good.
        let mut uncovered = [1.0; 3];
        let mut is_replaced = [false; 3];
        for index in (0..self.layers.len()).rev() {
            let Layer {
                key,
                change,
                weight,
                ..
            } = &mut self.layers[index];
            let key = *key as usize;
            let is_settled = change.is_settled(tick);
            let leaves_nothing = change.end.is_some() || change.profile.is_empty();
            let is_over = is_replaced[key] || (is_settled && leaves_nothing);
            is_replaced[key] |= is_settled && change.end.is_none();
            *weight = uncovered[key] * change.weight(tick);
            uncovered[key] -= *weight;
            if is_over {
                self.layers.remove(index);
            }
        }
        self.is_settled = self
            .layers
            .iter()
            .all(|layer| layer.change.is_settled(tick));
    }

    /// Fits each impulse response to the delay at `tick`. Call it once for every tick.
    pub(crate) fn prepare(&mut self, line: &DelayLine, direction: &Direction, tick: Tick) {
        for Layer {
            change,
            reverberator,
            ..
        } in &mut self.layers
        {
            if let DelayProfile::Sampled(response) = &*change.profile
                && tick >= change.start
            {
                Reverberator::fit(reverberator, response, line, direction, tick);
            }
        }
    }

    /// Takes what is new in `line`.
    pub(crate) fn follow(&mut self, line: &DelayLine) {
        for layer in &mut self.layers {
            if let Some(reverberator) = &mut layer.reverberator {
                reverberator.follow(line);
            }
        }
    }

    /// What the paths add at `tick` to the `direct` one.
    pub(crate) fn added(
        &self,
        direct: Sample,
        line: &DelayLine,
        direction: &Direction,
        tick: Tick,
    ) -> Result<Sample, Unheard> {
        let mut sum = Sample::default();
        for layer in self.layers.iter().filter(|layer| layer.weight > 0.0) {
            let added = match &layer.reverberator {
                Some(reverberator) => reverberator.read(direction, tick)?.plus(-1.0, direct),
                None => reflections::sum(&layer.rays, line, direction, tick)?,
            };
            sum = sum.plus(layer.weight, added);
        }
        Ok(sum)
    }
}
