//! Decides which windows are locked, and names the cause where none can be.

use chaoslink_inputs::InputError;

use super::{
    Settings, arrival::RINGING_WIDTHS, layout::Layout, repetition::is_mostly_tone,
    resampler::Resampler, survey::Survey, tracking::Tracked, windows::Window,
};
use crate::{
    NoLock,
    dsp::{Stretch, median, moving_power},
};

/// A signal that swings by less than this share of full scale, −60 dB, and by a hundredth of the
/// other, may be nothing but a recorder's own noise.
const SILENT_SWING: f64 = 2e-3;

/// Clipping is heavy from this share of the samples. Noise then has a distortion of −16 dB.
const HEAVY_CLIPPING: f64 = 0.1;

/// Clipping is worth a warning from this share.
const NOTABLE_CLIPPING: f64 = 0.002;

/// A window this many times less precise than the usual one would be an outlier in the trace.
const OUTLYING_ERROR_RATIO: f64 = 5.0;

/// It is kept all the same within this standard error, in radians: a hundredth of a cycle.
const NEGLIGIBLE_PHASE_ERROR: f64 = 0.06;

/// The share of a response's energy before its first arrival that no filter's ringing explains.
const MIN_PRECURSOR_SHARE: f64 = 1e-3;

/// Signals are swapped if the other order has this many times less there.
const PRECURSOR_RATIO: f64 = 4.0;

/// Warnings of what is wrong with the samples themselves.
pub(super) fn flaws(surveys: [&Survey<'_>; 2]) -> Vec<String> {
    let flaw = |(name, survey): (&str, &Survey<'_>)| {
        let count = survey.missing();
        (count > 0).then(|| format!("{count} {name} samples are no numbers, and count as silence"))
    };
    ["sent", "heard"]
        .into_iter()
        .zip(surveys)
        .filter_map(flaw)
        .collect()
}

/// Which signal never changes, if one does not.
pub(super) fn silence([sent, heard]: [&Survey<'_>; 2]) -> Option<NoLock> {
    match [sent, heard].map(|survey| survey.swing().is_normal()) {
        [false, _] => Some(NoLock::SentSilent),
        [_, false] => Some(NoLock::HeardSilent),
        _ => None,
    }
}

/// What in the signals themselves explains that they do not lock, if anything does.
pub(super) fn hindrance(signals: &[Resampler<'_>; 2]) -> Result<Option<NoLock>, InputError> {
    let [sent, heard] = signals.each_ref().map(|signal| signal.survey);
    let is_silent =
        |one: &Survey<'_>, other: &Survey<'_>| one.swing() < SILENT_SWING.min(0.01 * other.swing());
    let clipped = heard.clipped_share(0.0, f64::INFINITY)?;
    Ok(if is_silent(sent, heard) {
        Some(NoLock::SentSilent)
    } else if is_silent(heard, sent) {
        Some(NoLock::HeardSilent)
    } else if is_mostly_tone(&signals[0])? {
        Some(NoLock::Tone)
    } else if clipped - sent.clipped_share(0.0, f64::INFINITY)? >= HEAVY_CLIPPING {
        Some(NoLock::Clipped(clipped))
    } else {
        None
    })
}

/// Whether most of the energy of the sent signal's opening lies within 64 cycles of the band's top.
pub(super) fn is_one_pulse(opening: &Stretch) -> bool {
    const REACH: usize = 128;
    let loudest = moving_power(&opening.samples, REACH)
        .into_iter()
        .fold(0.0, f64::max);
    loudest * (2 * REACH + 1) as f64 > 0.7 * opening.energy()
}

/// Keeps the windows in which the sent signal lasts, and takes the lock from those that do not
/// deserve it. Returns the cause, if the result must not be used at all.
pub(super) fn judge(
    signals: &[Resampler<'_>; 2],
    layout: &Layout,
    tracked: &mut Tracked,
    settings: &Settings,
    warnings: &mut Vec<String>,
) -> Result<Option<NoLock>, InputError> {
    let windows = &mut tracked.windows;
    let delays = || {
        windows
            .iter()
            .filter(|window| window.is_locked)
            .map(|window| window.delay)
    };
    let first_delay = delays().next().unwrap_or(0.0);
    let last_delay = delays().next_back().unwrap_or(0.0);
    let end = last_delay + signals[0].length() as f64;
    let middle = |window: &Window| layout.middle_of(window.row);
    let sounding = signals[0].survey.sounding();
    let is_sounding = |window: &Window| {
        (first_delay + sounding.start * layout.rate..last_delay + sounding.end * layout.rate)
            .contains(&middle(window))
    };
    windows.retain(|window| {
        (first_delay..end).contains(&middle(window)) && (window.is_locked || is_sounding(window))
    });
    if !windows.iter().any(|window| window.is_locked) {
        return Ok(Some(hindrance(signals)?.unwrap_or(NoLock::Faint)));
    }

    if let Some(share) = unlock_clipped(signals, layout, windows, warnings)? {
        return Ok(Some(NoLock::Clipped(share)));
    }
    unlock_outliers(windows);
    if tracked.is_held_straight() {
        warnings.push(
            "each frequency was sent only once, so a change of the delay cannot be told from the \
             response; the rows assume a steady drift"
                .to_owned(),
        );
    }

    let response = &tracked.response;
    let arrival_delay = first_delay + response.arrival.place;
    let ringing = RINGING_WIDTHS * response.width;
    if settings.have_common_start && arrival_delay.abs() < ringing && first_delay > 2.0 * ringing {
        warnings.push(
            "the first arrival has no delay, and a stronger one follows; it may be crosstalk between \
             the recorder's inputs, so turn the sent one down"
                .to_owned(),
        );
    }
    if arrival_delay < -response.width {
        let is_acausal = response.precursor_share()
            > MIN_PRECURSOR_SHARE.max(PRECURSOR_RATIO * tracked.reverse().precursor_share());
        if is_acausal || settings.have_common_start {
            return Ok(Some(NoLock::Swapped));
        }
        warnings.push(
            "the delay is negative: the recording began after the playing, or else the files are \
             swapped"
                .to_owned(),
        );
    }
    Ok(None)
}

/// Takes the lock from heavily clipped windows. Returns their clipped share, if they are most.
fn unlock_clipped(
    [sent, heard]: &[Resampler<'_>; 2],
    layout: &Layout,
    windows: &mut [Window],
    warnings: &mut Vec<String>,
) -> Result<Option<f64>, InputError> {
    let reach = 0.5 * layout.window() / layout.rate;
    let mut shares = Vec::new();
    for window in windows.iter_mut().filter(|window| window.is_locked) {
        let share_around = |signal: &Resampler<'_>, middle: f64| {
            signal.survey.clipped_share(middle - reach, middle + reach)
        };
        let middle = layout.seconds_of(window.row);
        let mut share = share_around(heard, middle)?;
        // A code of two levels lies at the ends of its range by nature.
        if share >= NOTABLE_CLIPPING {
            share -= share_around(sent, middle - window.delay / layout.rate)?;
        }
        window.is_locked = share < HEAVY_CLIPPING;
        shares.push(share);
    }
    let heavy = || {
        shares
            .iter()
            .copied()
            .filter(|&share| share >= HEAVY_CLIPPING)
    };
    if 2 * heavy().count() >= shares.len() {
        return Ok(median(heavy()));
    }
    let worst = shares.iter().copied().fold(0.0, f64::max);
    if worst >= NOTABLE_CLIPPING {
        warnings.push(format!(
            "the heard signal is clipped, in up to {:.1}% of a row's samples; lower the recording \
             level",
            100.0 * worst
        ));
    }
    Ok(None)
}

/// Takes the lock from windows that noise or a pause has made far less precise than the rest.
fn unlock_outliers(windows: &mut [Window]) {
    let locked = windows.iter().filter(|window| window.is_locked);
    let usual = median(locked.map(|window| window.phase_error)).unwrap_or(0.0);
    let most = NEGLIGIBLE_PHASE_ERROR.max(OUTLYING_ERROR_RATIO * usual);
    for window in windows {
        window.is_locked &= window.phase_error <= most;
    }
}
