//! Times the rows with one of the emulator's own receivers.
//!
//! Those seek a positive gain at a positive delay of their own scale. So the default estimator goes
//! first, and lends them the polarity, the level and roughly where the heard file begins.

use std::str::FromStr;

use chaoslink_model::Lock;
use chaoslink_node::{ReceiverKind, StandaloneReceiver};

use super::{
    layout::{Layout, SECTION_SAMPLES},
    resampler::Resampler,
    tracking::Tracked,
    windows::Window,
};
use crate::{
    Progress, SoundingError,
    dsp::{Kernel, Stretch},
};

/// The ticks in a correlation time, as the emulator gives the transponder.
const TICKS_PER_CORRELATION_TIME: f64 = 16.0;

/// The least delay that a receiver is shown, in correlation times, so that it lies well above 0.
const LEAST_DELAY_TC: f64 = 64.0;

/// The samples that are read at a time.
const CHUNK_SAMPLES: i64 = 1 << 16;

/// What times the rows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Estimator {
    /// The match against the response that was learnt.
    #[default]
    Response,
    /// A receiver of the emulator's.
    Receiver(ReceiverKind),
}

impl Estimator {
    const ALL: [Self; 3] = [
        Self::Response,
        Self::Receiver(ReceiverKind::Transponder),
        Self::Receiver(ReceiverKind::Rake),
    ];

    /// The word by which users pick it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Response => "response",
            Self::Receiver(ReceiverKind::Transponder) => "transponder",
            Self::Receiver(ReceiverKind::Rake) => "rake",
        }
    }
}

impl FromStr for Estimator {
    type Err = SoundingError;

    fn from_str(name: &str) -> Result<Self, SoundingError> {
        let found = Self::ALL
            .into_iter()
            .find(|estimator| estimator.name() == name);
        found.ok_or_else(|| {
            let names = Self::ALL.map(Self::name).join(", ");
            SoundingError::Input(format!("there is no such estimator; pick one of {names}"))
        })
    }
}

/// Replaces each window by what the receiver believes at its middle.
pub(super) fn retime(
    kind: ReceiverKind,
    [sent, heard]: &[Resampler<'_>; 2],
    layout: &Layout,
    tracked: &mut Tracked,
    progress: Progress<'_>,
) -> Result<(), SoundingError> {
    let opening = sent.read(sent.onset()..sent.onset() + SECTION_SAMPLES / 16)?;
    let correlation_time = correlation_time(&opening);
    let ticks_per_sample = (TICKS_PER_CORRELATION_TIME / correlation_time).ceil();
    let kernel = Kernel::for_working_rate();
    let ticks = |stretch: &Stretch, start: i64, end: i64| -> Vec<f64> {
        let count = (end - start) * ticks_per_sample as i64;
        let at = |tick: i64| stretch.at(&kernel, start as f64 + tick as f64 / ticks_per_sample);
        (0..count).map(at).collect()
    };
    let mut receiver =
        StandaloneReceiver::new(kind, &ticks(&opening, opening.start, opening.end()));

    let arrival = tracked.response.arrival;
    let locked = tracked.windows.iter().filter(|window| window.is_locked);
    let least = locked
        .map(|window| window.delay)
        .fold(f64::INFINITY, f64::min)
        + arrival.place;
    let lead = (least - LEAST_DELAY_TC * correlation_time) as i64;
    // A path of gain 1 that fills the band has a peak of one half.
    let scale = 0.5 / arrival.height;

    let margin = kernel.reach() as i64 + 1;
    let mut now = lead.max(0);
    let count = tracked.windows.len();
    for (done, window) in tracked.windows.iter_mut().enumerate() {
        progress.report(done as f64 / count as f64)?;
        let middle = layout.middle_of(window.row) as i64;
        while now < middle {
            let end = middle.min(now + CHUNK_SAMPLES);
            let own = sent.read(now - lead - margin..end - lead + margin)?;
            let echo = heard.read(now - margin..end + margin)?;
            for (own, echo) in ticks(&own, now - lead, end - lead)
                .into_iter()
                .zip(ticks(&echo, now, end))
            {
                receiver.step(own, scale * echo);
            }
            now = end;
        }
        let reading = receiver.estimate();
        let delay = reading.lag / ticks_per_sample + lead as f64 - arrival.place;
        *window = Window {
            standard_error: reading.standard_error / ticks_per_sample,
            gain: reading.gain,
            is_locked: reading.lock == Lock::Locked,
            ..Window::empty(window.row, delay)
        };
    }
    Ok(())
}

/// The shift that changes a signal by about its own size, in samples.
fn correlation_time(signal: &Stretch) -> f64 {
    let steps = signal.samples.windows(2).map(|pair| pair[1] - pair[0]);
    let step_energy: f64 = steps.map(|step| step * step).sum();
    (signal.energy() / step_energy).sqrt().max(0.5)
}
