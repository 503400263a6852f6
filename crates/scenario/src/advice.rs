//! Advice on estimators: the choices that a user leaves open, and warnings of what will not lock.

pub(crate) mod clock;
pub(crate) mod estimator;
pub(crate) mod fit;
pub(crate) mod hazards;
pub(crate) mod limit;
pub(crate) mod medium;
pub(crate) mod movement;
pub(crate) mod rehearsal;
pub(crate) mod statistics;
pub(crate) mod time_transfer;
pub(crate) mod traffic;
