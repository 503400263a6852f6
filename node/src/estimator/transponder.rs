//! The transponder: two-way ranging over one path, whose delay may move fast.
//! `docs/estimators.md` has its block diagram.

mod acquisition;
mod delay_lock;
mod echo_fit;
mod echo_ranging;
mod peak_search;
mod tracking;
mod tuning;
mod verification;

use self::echo_ranging::EchoRanging;
use crate::{
    engine::{Engine, Start},
    oscillator::VectorField,
    two_way,
};

pub(super) fn build<const N: usize>(start: Start<impl VectorField<N>, N>) -> Box<dyn Engine> {
    let scales = start.scales;
    let settings = start.settings;
    two_way::build(start, |exponent, output| {
        EchoRanging::new(&scales, settings, exponent, output)
    })
}
