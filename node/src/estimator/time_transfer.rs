//! Time transfer: both nodes play one orbit, each by its own clock, and time what they hear against
//! it.
//!
//! A free chaotic orbit says nothing of its sender's clock. So both nodes compute the same orbit
//! from a shared key, as the Discussion of arXiv:1109.5126 suggests. It serves as a ranging code,
//! which two analogue circuits could not share.
//!
//! ```text
//!  clock ──▶ less the offset (node 2) ──▶ orbit ──▶ y ──▶ own past
//!    │                 ▲                                     │
//!    │                 └── clock filter ◀── two-way ◀── D ◀── receiver ◀── echo q
//!    │                                      equation
//!    └──▶ copy of the orbit ──▶ receiver ──▶ P ─┘
//!  signal r ──┬────────────────────▲
//!             └─▶ relayed as the second signal
//! ```
//!
//! - **Orbit.** This is the oscillator's free run. It restarts every 262,144 steps from the key and
//!   the period's number, so a node can compute any stretch of it. Its step is the run's, rounded
//!   down to a power of two. An oscillator without chaos gets a twentieth of its power in random
//!   dither, as its cycles would be alike.
//! - **Receivers.** They are two of the transponder's. One gives the round trip D. The other gives
//!   the lag P = τ + θ of the peer's signal behind the node's own copy of the orbit, and sweeps the
//!   orbit outwards to find it, for up to 64 periods.
//! - **Two-way equation.** θ = (P(t) + P(t − τ) − D(t)) / 2, which holds however a symmetric delay
//!   moves. Nodes that trust their clocks report P as the delay instead, and time no echo.
//! - **Clock filter.** There is a Kalman filter on the offset and the skew for each of 171 pairs of
//!   levels of white and random-walk noise, and they are blended by how well each has predicted. It
//!   leaves out an outlier, and takes three in a row for a step. The newest timings of P bring its
//!   prediction up to date.
//!
//! Node 2 is locked while both receivers are, and 2.6 standard errors of the offset fit in the
//! tolerance. It first follows the clock for three delays, to learn its noise. Node 1's lock is its
//! echo's.
//!
//! Only this file sees the node's settings and ticks. A [`Station`] is given its clock's readings,
//! and neither the true time nor the true length of a tick. Its receivers smooth over the count of
//! samples, and it sees a step of its own clock as a jump between two readings. The offsets and the
//! skew that it filters come from the readings alone.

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
