//! Users' data files: the keys that name them, and the profiles that come from them.

pub(crate) mod files;
pub(crate) mod findings;
pub(crate) mod mahimahi;
mod options;
mod planes;
mod played;
pub(crate) mod response;
pub(crate) mod trace;
pub(crate) mod tracks;

use chaoslink_channel::Reflection;
use chaoslink_model::Profile;

/// All that the `delay` key says about the signal's way.
pub(crate) struct SignalRoute {
    pub(crate) delay: Profile,
    /// 1 where no signal gets through, else 0.
    pub(crate) gaps: Profile,
    pub(crate) spreading_loss: Profile,
    /// The paths by way of planes.
    pub(crate) images: Vec<Reflection>,
}

impl SignalRoute {
    pub(crate) fn plain(delay: Profile) -> Self {
        let none = Profile::Constant(0.0);
        Self {
            delay,
            gaps: none.clone(),
            spreading_loss: none,
            images: Vec::new(),
        }
    }
}
