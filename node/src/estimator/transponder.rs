//! The transponder: two-way ranging over one path, whose delay may move fast.
//! `docs/estimators.md` has its block diagram.

mod acquisition;
mod delay_lock;
mod fit;
mod ranging;
mod tracking;
mod tuning;
mod verification;

use self::ranging::Ranging;
use crate::{
    engine::{Engine, Start},
    oscillator::Field,
    two_way,
};

pub(super) fn build<const N: usize>(start: Start<impl Field<N>, N>) -> Box<dyn Engine> {
    let (scales, settings) = (start.scales, start.settings);
    two_way::build(start, |exponent, output| {
        Ranging::new(&scales, settings, exponent, output)
    })
}
