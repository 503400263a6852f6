//! What reading a profile needs, and what it leaves behind.

use crate::{Clock, files::Files, findings::Findings};

pub(crate) struct Context<'a> {
    pub(crate) clock: Clock,
    pub(crate) seed: u64,
    /// The time from which the value holds. A measured trace begins to play then.
    pub(crate) start: f64,
    pub(crate) max_delay_steps: u64,
    pub(crate) files: &'a mut Files,
    pub(crate) findings: Findings,
}
