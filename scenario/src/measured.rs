//! Profiles that come from users' files.

pub(crate) mod auto;
mod options;
mod statistics;
pub(crate) mod trace;
pub(crate) mod tracks;

use chaoslink_model::Profile;

/// All that the `delay` key says about the signal's way.
pub(crate) struct Route {
    pub(crate) delay: Profile,
    /// 1 where no signal gets through, else 0.
    pub(crate) gaps: Profile,
    pub(crate) spreading_loss: Profile,
}

impl Route {
    pub(crate) fn plain(delay: Profile) -> Self {
        Self { delay, gaps: Profile::Constant(0.0), spreading_loss: Profile::Constant(0.0) }
    }
}
