//! Learns the response in the anchor's section, and then follows the delay through every section.

use std::ops::Range;

use super::{
    acquisition::acquire,
    impulse::ImpulseResponse,
    layout::Layout,
    learning::{LearntResponse, Segments},
    resampler::Resampler,
    search::Anchor,
    section::Section,
    smoother::Track,
    timing::{self, Sums},
    windows::Window,
};
use crate::{
    Progress, SoundingError,
    dsp::{Stretch, Weighting},
};

/// How often the path is sought anew with a better response. The first path may change between
/// peaks of like height, and the response that it teaches is then a blend.
const LEARNING_ROUNDS: usize = 3;

/// The steps of Gauss and Newton from a path. It begins within a radian, so two are enough.
const TIMING_STEPS: usize = 2;

/// What was found in the recordings, in working samples.
pub(super) struct Tracked {
    /// In order of time.
    pub(super) windows: Vec<Window>,
    pub(super) response: ImpulseResponse,
    /// The response that the sent signal would have, if it were what was heard.
    pub(super) reverse: ImpulseResponse,
}

/// Tracks the delay from `anchor` outwards, unless no path stands out of the noise there.
pub(super) fn track(
    signals: &[Resampler<'_>; 2],
    layout: &Layout,
    anchor: Anchor,
    progress: Progress<'_>,
) -> Result<Option<Tracked>, SoundingError> {
    let sections = layout.sections();
    let is_before_anchor =
        |rows: &Range<i64>| rows.end as f64 * layout.every * layout.rate <= anchor.time as f64;
    let anchored = sections
        .partition_point(is_before_anchor)
        .min(sections.len() - 1);
    let section = Section::read(signals, layout, sections[anchored].clone(), anchor)?;
    let Some(Learnt {
        response,
        segments,
        polarity,
    }) = learn(&section)
    else {
        return Ok(None);
    };
    let mut windows = measure(&section, &response);
    drop(section);

    let mut done = 1;
    let [first_anchor, last_anchor] = ends(&windows, layout).unwrap_or([anchor; 2]);
    let mut follow = |rows: &Range<i64>, anchor: Anchor| {
        progress.report(f64::from(done) / sections.len() as f64)?;
        done += 1;
        let found = measure(
            &Section::read(signals, layout, rows.clone(), anchor)?,
            &response,
        );
        let ends = ends(&found, layout).unwrap_or([anchor; 2]);
        windows.extend(found);
        Ok::<_, SoundingError>(ends)
    };
    let mut anchor = first_anchor;
    for rows in sections[..anchored].iter().rev() {
        [anchor, _] = follow(rows, anchor)?;
    }
    anchor = last_anchor;
    for rows in &sections[anchored + 1..] {
        [_, anchor] = follow(rows, anchor)?;
    }
    windows.sort_by_key(|window| window.row);
    let reverse = LearntResponse::new(&segments.swapped(), polarity);
    Ok(Some(Tracked {
        windows,
        response: ImpulseResponse::new(response.unshrunk()),
        reverse: ImpulseResponse::new(reverse.unshrunk()),
    }))
}

/// The first and the last of the locked `windows`, as anchors for the sections beside them.
fn ends(windows: &[Window], layout: &Layout) -> Option<[Anchor; 2]> {
    let anchor = |window: &Window| Anchor {
        time: (layout.seconds_of(window.row) * layout.rate) as i64,
        delay: window.delay as i64,
    };
    let locked = || windows.iter().filter(|window| window.is_locked).map(anchor);
    Some([locked().next()?, locked().next_back()?])
}

struct Learnt {
    response: LearntResponse,
    /// What it was learnt from.
    segments: Segments,
    /// The sign of the tracked peak.
    polarity: f64,
}

/// Learns the response and the track by turns, beginning with the sent signal as it is.
fn learn(section: &Section<'_>) -> Option<Learnt> {
    let path = acquire(section, &section.sent, Weighting::Whitened);
    let along = |track: &Track| {
        let segments = Segments::new(section, track);
        Learnt {
            response: LearntResponse::new(&segments, path.polarity),
            segments,
            polarity: path.polarity,
        }
    };
    let mut learnt = along(&Track::through(path.measurements(section))?);
    for _ in 0..LEARNING_ROUNDS {
        let (track, _) = time(section, &learnt.response.model(&section.sent))?;
        learnt = along(&track);
    }
    Some(learnt)
}

/// The track of the heard signal against `model`, and the sums that it was drawn from.
fn time(section: &Section<'_>, model: &Stretch) -> Option<(Track, Vec<Sums>)> {
    let path = acquire(section, model, Weighting::Matched);
    let mut track = Track::through(path.measurements(section))?;
    let mut sums = Vec::new();
    for _ in 0..TIMING_STEPS {
        sums = timing::compare(section, model, &track);
        track = Track::through(timing::measurements(&sums, &track))?;
    }
    Some((track, sums))
}

fn measure(section: &Section<'_>, response: &LearntResponse) -> Vec<Window> {
    let timed = time(section, &response.model(&section.sent));
    let window = |row: i64| match &timed {
        Some((track, sums)) => Window::measure(section, row, track, sums),
        None => Window::empty(row, section.anchor.delay as f64),
    };
    section.rows.clone().map(window).collect()
}
