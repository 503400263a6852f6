//! The transponder: two-way ranging over one path, whose delay may move fast.
//!
//! Each node's second signal carries back what it hears, at a fixed power, so each hears its own
//! output y one round trip D later.
//!
//! ```text
//!  echo q ──┬─▶ search (FFT) ──▶ wide loop ──▶ correlator ──▶ Kalman bank ──▶ D ──▶ d
//!           └───────────────────────▲               └──▶ lock detector              │
//!  own past y ──────────────────────┘                                               ▼
//!  signal r ──▶ gain control ──┬─▶ replica of the peer ──▶ forecast by d (node 2) ──▶ y
//!                              └─▶ relayed as the second signal
//! ```
//!
//! - **Search.** It correlates the echo with the node's whole past, at several stretches, and
//!   refines the best peaks by least squares. Chaos repeats itself closely for a few cycles, so a
//!   short window may match only nearby, and a longer one further away. A match is believed after
//!   it has fitted for two more cycles.
//! - **Verification.** On a restless link no long window fits. So a match that may be chance is
//!   tracked on trial, until chaos would have parted a wrong one from the echo.
//! - **Wide loop.** This is an extended Kalman filter on D, its rate and the echo's gain, at every
//!   tick. It is as wide as the noise allows, to hold through the corners of a trace.
//! - **Kalman bank.** It is the tracker's. It smooths the wide loop's timing, and gives the
//!   estimate whenever it is the better of the two.
//! - **One-way delay.** d = D / (1 + √(1 − Ḋ)), which is exact for a symmetric delay that moves
//!   steadily. Where the rate does not last, d = D/2 with a wider standard error.
//! - **Replica.** This is a copy of the oscillator that r drives, at twice `coupling`. It gives the
//!   peer's state one delay ago, and node 2's amplitude estimate. Node 1 takes its own from the
//!   echo's gain.
//! - **Forecast.** Node 2 integrates the replica's state forward by d, three times a delay, and
//!   blends its output over to it. The error grows as exp(λτ). Where it would pass a sixth of the
//!   signal, node 2 runs free and ranging goes on. Node 1 always runs free.

pub(super) mod acquisition;
mod delay_lock;
mod echo_fit;
pub(super) mod echo_ranging;
mod peak_search;
mod tracking;
pub(super) mod tuning;
mod verification;

use self::echo_ranging::{EchoRanging, RangingSettings};
use crate::{
    dsp::Waveform,
    engine::{Engine, Start},
    oscillator::VectorField,
    two_way,
};

pub(super) fn build<const N: usize>(start: Start<impl VectorField<N>, N>) -> Box<dyn Engine> {
    let scales = start.scales;
    let settings = start.settings;
    two_way::build(start, |exponent, output| {
        let one_way = RangingSettings::new(scales, settings, exponent);
        EchoRanging::new(
            one_way.for_round_trip(),
            Waveform::new(one_way.step, output),
        )
    })
}
