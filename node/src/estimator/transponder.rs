//! The transponder: two-way ranging over one path, whose delay may move fast.
//! `docs/estimators.md` has its block diagram.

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
