//! Channel sounding: a probe to play, and a real channel's delay and response from its recording.
//!
//! Nothing here has a digest, so it may use any FFT and improve in any release. This crate is
//! internal; use the `chaoslink` command or the Python package.

mod dsp;
mod error;
mod estimate;
mod probe;
mod progress;
mod results;
mod wav;

pub use error::{NoLock, SoundingError};
pub use estimate::{Calibration, Estimator, Settings, estimate};
pub use probe::{Band, Probe, probe_scenario};
pub use progress::Progress;
pub use results::{Estimate, Response, ResultFolder, Row, Summary};
