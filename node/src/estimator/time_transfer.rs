//! Time transfer: both nodes play one orbit, each by its own clock, and time what they hear against
//! it. `docs/clocks.md` has its block diagram.
//!
//! Only this file sees the node's settings and ticks. A [`Station`] is given its clock's readings,
//! and neither the true time nor the true length of a tick.

mod clock_filter;
mod free_runs;
mod orbit;
mod orbit_copy;
mod scatter;
mod servo;
mod station;
mod timebase;
mod timing;
mod tuning;
mod two_way_offset;

use chaoslink_model::{
    NodeEvent, NodeId, Parameters, RandomStream, Reading, Sample, StreamId, TimeUnits,
};

use self::{
    free_runs::FreeRuns,
    orbit::Orbit,
    station::{Duty, Station},
    tuning::{PERIOD_STEPS, SWEEP_REACHES},
};
use super::transponder::echo_ranging::RangingSettings;
use crate::{
    Gain, OscillatorError, Trust,
    engine::{Engine, Start},
    local_clock::LocalTick,
    oscillator::VectorField,
};

pub(super) fn build<const N: usize>(
    start: Start<impl VectorField<N>, N>,
    trust: Trust,
) -> Result<Box<dyn Engine>, OscillatorError> {
    let settings = start.settings;
    let key = RandomStream::new(settings.seed, StreamId::SharedKey, NodeId::One).word();
    let step = orbit_step(settings.gains.step());
    let orbit = Orbit::new(FreeRuns::new(start.oscillator, settings.method, step, key)?);
    let duty = match (trust, settings.id) {
        (Trust::Symmetry, NodeId::One) => Duty::Lead,
        (Trust::Symmetry, NodeId::Two) => Duty::Follow,
        (Trust::Clocks, _) => Duty::TimeOneWay,
    };
    let ranging = RangingSettings::new(start.scales, settings, orbit.exponent());
    Ok(Box::new(Station::new(
        duty,
        orbit,
        ranging,
        settings.initial_amplitude,
        settings.clock.reading(),
    )))
}

/// How far from where it is expected a node can find its peer's signal, in a run with this `step`.
pub fn offset_reach(step: TimeUnits) -> TimeUnits {
    let periods = SWEEP_REACHES[SWEEP_REACHES.len() - 1];
    TimeUnits(f64::from(periods) * PERIOD_STEPS as f64 * orbit_step(step))
}

/// The step of the orbit: the run's, rounded down to a power of two. Both nodes need the same one,
/// and the run's own would give each its skew away.
fn orbit_step(step: TimeUnits) -> f64 {
    libm::scalbn(1.0, libm::ilogb(step.0))
}

impl Engine for Station {
    fn step(
        &mut self,
        tick: &LocalTick,
        _: &Parameters<Gain>,
        heard: Option<Sample>,
        note: &mut dyn FnMut(NodeEvent),
    ) -> Sample {
        self.exchange(tick.end, heard, note)
    }

    fn first_sample(&self) -> Sample {
        Sample {
            signal: self.output(),
            second: 0.0,
        }
    }

    fn reading(&self) -> Reading {
        self.estimates()
    }

    fn counts_ticks(&self) -> bool {
        false
    }
}
