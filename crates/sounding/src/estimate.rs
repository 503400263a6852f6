//! From what was sent and what was heard to the delay against time, and the response.
//!
//! The heard signal is taken to be the sent one through one response, then a delay that moves, plus
//! noise. Both signals are first brought to four times the top of the sent band.
//!
//! - `search` finds a place where they match. It seeks short pieces of one in the other by whitened
//!   cross-correlation.
//! - `tracking` learns the response and follows the delay. From the best match, each frame of 256
//!   cycles is correlated, and the Viterbi algorithm follows one peak through all frames. With that
//!   delay taken out, the cross-spectrum gives the response. Each frame is then timed against the
//!   response that the other frames teach, with each frequency weighted by what that model leaves
//!   over there. These steps are repeated three times.
//! - `verdict` decides what is locked. A row is locked if the signal stands seven standard
//!   deviations out of the noise. It loses that lock if it is heavily clipped, or if a pause or a
//!   noise leaves it far less precise than the others.
//!
//! A Kalman smoother gives the delay's shape within a row, but the row's level comes from its own
//! frames alone. The first arrival is the first within 14 dB of the largest. The drift is the slope
//! of a line through the rows, which counts each by its precision, and takes no jump or brief move
//! for a drift.
//!
//! The emulator's transponder or rake may time the rows instead. They seek a positive gain at a
//! short delay, so the steps above first give them the polarity, the level and roughly where the
//! heard file begins, and also supply the response. The transponder gets a little white noise too,
//! by which it judges its lock.

mod acquisition;
mod arrival;
mod calibration;
mod drift;
mod impulse;
mod layout;
mod learning;
mod model;
mod receiver;
mod repetition;
mod resampler;
mod rough_delay;
mod search;
mod section;
mod segments;
mod smoother;
mod straight_line;
mod survey;
mod sweep;
mod timing;
mod tracking;
mod verdict;
mod windows;

use chaoslink_inputs::Signal;
use chaoslink_model::{Lock, Seconds};
use chaoslink_scenario::format_time;

pub use self::{calibration::Calibration, receiver::Estimator};
use self::{
    drift::Drift,
    impulse::ImpulseResponse,
    layout::{Layout, MIN_SAMPLES},
    repetition::Repetition,
    resampler::Resampler,
    survey::Survey,
    tracking::Tracked,
    windows::Window,
};
use crate::{
    Estimate, NoLock, Progress, Response, Row, SoundingError, Summary, dsp::median,
    results::Spectrum,
};

/// The speed of sound in dry air at 20 °C, in metres a second.
const SOUND_IN_AIR: f64 = 343.2;

/// How to estimate. Nothing needs to be set.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// The seconds from one row to the next.
    pub every: Option<f64>,
    /// What times the rows.
    pub estimator: Estimator,
    /// The arrival from which delays count.
    pub calibration: Option<Calibration>,
    /// The metres a second that turn a delay into a range. With a calibration it is that of sound.
    pub wave_speed: Option<f64>,
    /// Whether both signals come from one file, so that the heard one cannot come first.
    pub have_common_start: bool,
}

/// Why the work ends before there are rows.
enum Halt {
    NoLock(NoLock),
    Error(SoundingError),
}

impl<E: Into<SoundingError>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Error(error.into())
    }
}

/// Estimates the delay and the response. Signals that cannot lock give an estimate that says why.
pub fn estimate(
    sent: &Signal,
    heard: &Signal,
    settings: &Settings,
    progress: Progress<'_>,
) -> Result<Estimate, SoundingError> {
    if settings
        .wave_speed
        .is_some_and(|speed| !(speed > 0.0 && speed.is_finite()))
    {
        let cause = "--wave-speed must be a positive number of metres a second";
        return Err(SoundingError::Input(cause.to_owned()));
    }
    progress.report(0.0)?;
    let sent = Survey::new(sent)?;
    let heard = Survey::new(heard)?;
    let surveys = [&sent, &heard];
    let mut estimate = Estimate {
        summary: Summary {
            estimator: settings.estimator.name().to_owned(),
            warnings: verdict::flaws(surveys),
            ..Summary::default()
        },
        rows: Vec::new(),
        response: None,
        spectra: surveys.map(|survey| Spectrum::new(survey.spectrum())),
    };
    match measure(surveys, settings, progress, &mut estimate) {
        Ok(()) => {}
        Err(Halt::NoLock(cause)) => estimate.summary.cause = Some(cause.to_string()),
        Err(Halt::Error(error)) => return Err(error),
    }
    Ok(estimate)
}

/// Whether a signal is a tone, or repeats in its opening.
pub(crate) fn repeats(signal: &Signal) -> Result<bool, SoundingError> {
    let survey = Survey::new(signal)?;
    let [signal, _] = Resampler::pair([&survey; 2])?;
    Ok(Repetition::of(&signal.opening()?) != Repetition::None)
}

/// Gives `estimate` its rows, its response and the figures of its summary.
fn measure(
    surveys: [&Survey<'_>; 2],
    settings: &Settings,
    progress: Progress<'_>,
    estimate: &mut Estimate,
) -> Result<(), Halt> {
    if let Some(cause) = verdict::silence(surveys) {
        return Err(Halt::NoLock(cause));
    }
    let signals = Resampler::pair(surveys)?;
    let warnings = &mut estimate.summary.warnings;
    let (layout, mut tracked) = follow(&signals, settings, progress, warnings)?;
    if let Some(cause) = verdict::judge(&signals, &layout, &mut tracked, settings, warnings)? {
        return Err(Halt::NoLock(cause));
    }
    if let Estimator::Receiver(kind) = settings.estimator {
        receiver::retime(kind, &signals, &layout, &mut tracked, progress)?;
    }

    let Tracked {
        windows, response, ..
    } = &tracked;
    let calibration_s = settings
        .calibration
        .as_ref()
        .map(|calibration| calibration.latency(response, layout.rate, warnings));
    let seconds =
        |delay: f64| (delay + response.arrival.place) / layout.rate - calibration_s.unwrap_or(0.0);
    estimate.rows = rows(windows, &layout, seconds);
    let Some(drift) = Drift::fit(windows, &layout) else {
        return Err(Halt::NoLock(NoLock::Receiver(settings.estimator.name())));
    };
    let kept = kept_response(response, &signals);
    let locked = || estimate.rows.iter().filter(|row| row.lock == Lock::Locked);
    let delay_s = seconds(drift.delay_at_start);
    let wave_speed = settings.wave_speed.or(calibration_s.map(|_| SOUND_IN_AIR));
    estimate.summary = Summary {
        delay_s: Some(delay_s),
        arrival_width_s: Some(response.width / layout.rate),
        drift_ppm: drift.rate.map(|rate| 1e6 * rate),
        inverted: Some(response.arrival.height < 0.0),
        locked_share: locked().count() as f64 / estimate.rows.len() as f64,
        standard_error_s: median(locked().filter_map(|row| row.standard_error_s)),
        range_m: wave_speed.map(|speed| speed * delay_s),
        calibration_s,
        onset: Some(kept.onset),
        ..std::mem::take(&mut estimate.summary)
    };
    estimate.response = Some(kept);
    Ok(())
}

/// Finds the sent signal in the heard one, and tracks it from there.
fn follow(
    signals: &[Resampler<'_>; 2],
    settings: &Settings,
    progress: Progress<'_>,
    warnings: &mut Vec<String>,
) -> Result<(Layout, Tracked), Halt> {
    let [sent, heard] = signals;
    for (name, signal) in [("sent", sent), ("heard", heard)] {
        if signal.length() < MIN_SAMPLES {
            let least = format_time(Seconds(MIN_SAMPLES as f64 / signal.rate()), 2);
            let cause =
                format!("the {name} signal is too short; in this band it must last {least}");
            return Err(SoundingError::Input(cause).into());
        }
    }
    let opening = sent.opening()?;
    if verdict::is_one_pulse(&opening) {
        return Err(Halt::NoLock(NoLock::Pulse));
    }
    let repetition = Repetition::of(&opening);
    drop(opening);
    let (anchor, period) = match repetition {
        Repetition::Tone => return Err(Halt::NoLock(NoLock::Tone)),
        Repetition::None => (search::find_anchor(sent, heard, progress)?, None),
        Repetition::Periodic(period) => {
            let length = format_time(Seconds(period.length as f64 / sent.rate()), 3);
            warnings.push(format!(
                "the sent signal repeats every {length}, so the delay is right only if its first \
                 period was recorded"
            ));
            (period.find_anchor(sent, heard)?, Some(period.length))
        }
    };
    let unfound = |otherwise: NoLock| -> Result<_, Halt> {
        Err(Halt::NoLock(
            verdict::hindrance(signals)?.unwrap_or(otherwise),
        ))
    };
    let Some(anchor) = anchor else {
        return unfound(NoLock::Unrelated);
    };
    let layout = Layout::new(signals, anchor, period, settings.every)?;
    match tracking::track(signals, &layout, anchor, progress)? {
        Some(tracked) => Ok((layout, tracked)),
        None => unfound(NoLock::Faint),
    }
}

/// The rows of `windows`, whose delays `seconds` converts.
fn rows(windows: &[Window], layout: &Layout, seconds: impl Fn(f64) -> f64) -> Vec<Row> {
    let locked = windows.iter().filter(|window| window.is_locked);
    let usual_gain = median(locked.map(|window| window.gain)).unwrap_or(1.0);
    let mut lock = Lock::Acquiring;
    let row = |window: &Window| {
        lock = match lock {
            _ if window.is_locked => Lock::Locked,
            Lock::Acquiring => Lock::Acquiring,
            _ => Lock::Lost,
        };
        let if_locked = |value: f64| window.is_locked.then_some(value);
        Row {
            time_s: layout.seconds_of(window.row),
            delay_s: if_locked(seconds(window.delay)),
            standard_error_s: if_locked(window.standard_error / layout.rate),
            gain: if_locked(window.gain / usual_gain),
            lock,
        }
    };
    windows.iter().map(row).collect()
}

/// The response at the lower of the signals' own rates, and in their own scales.
fn kept_response(response: &ImpulseResponse, [sent, heard]: &[Resampler<'_>; 2]) -> Response {
    let own_rate = sent.survey.signal.rate.min(heard.survey.signal.rate);
    // A rate far above the band's would only make the file long.
    let rate = own_rate.min(16.0 * heard.rate()).round().max(1.0) as u32;
    let taps = response.resampled(f64::from(rate) / heard.rate());
    let scale = heard.survey.swing() / sent.survey.swing();
    Response {
        rate,
        onset: taps.start.unsigned_abs() as usize,
        samples: taps.samples.iter().map(|tap| scale * tap).collect(),
    }
}
