//! Learns the response in the anchor's section, and then follows the delay through every section.

use std::ops::Range;

use super::{
    acquisition::acquire,
    impulse::ImpulseResponse,
    layout::Layout,
    learning::LearntResponse,
    model::Model,
    resampler::Resampler,
    search::Anchor,
    section::Section,
    segments::Segments,
    smoother::Track,
    straight_line::on_best_line,
    sweep::{SteadyDelay, is_sent_once},
    timing::{self, SubBands},
    windows::Window,
};
use crate::{Progress, SoundingError, dsp::Weighting};

/// How often the path is sought anew with a better response. The first path may change between
/// peaks of like height or lack the drift, and the response that it teaches is then a blend.
const LEARNING_ROUNDS: usize = 3;

/// The steps of Gauss and Newton from a path. It begins within a radian, so two are enough.
const TIMING_STEPS: usize = 2;

/// A straight line fits if its early response has this share of the energy that the path gives.
/// Motion of over a radian leaves less.
const STRAIGHT_SHARE: f64 = 0.5;

/// What was found in the recordings, in working samples.
pub(super) struct Tracked {
    /// In order of time.
    pub(super) windows: Vec<Window>,
    pub(super) response: ImpulseResponse,
    learnt: Learnt,
}

impl Tracked {
    /// Whether a steady drift had to be assumed.
    pub(super) fn is_held_straight(&self) -> bool {
        self.learnt.steady.is_some()
    }

    /// Learns the response that the sent signal would have, if it were what was heard.
    pub(super) fn reverse(&self) -> ImpulseResponse {
        let segments = self.learnt.segments.clone().swapped();
        ImpulseResponse::new(LearntResponse::new(&segments, self.learnt.polarity).unshrunk())
    }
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
    let Some(learnt) = Learnt::new(&section) else {
        return Ok(None);
    };
    let mut windows = learnt.measure(&section);
    drop(section);

    let mut done = 1;
    let [first_anchor, last_anchor] = ends(&windows, layout).unwrap_or([anchor; 2]);
    let mut follow = |rows: &Range<i64>, anchor: Anchor| {
        progress.report(f64::from(done) / sections.len() as f64)?;
        done += 1;
        let found = learnt.measure(&Section::read(signals, layout, rows.clone(), anchor)?);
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
    Ok(Some(Tracked {
        windows,
        response: ImpulseResponse::new(learnt.response.unshrunk()),
        learnt,
    }))
}

/// The first and the last of the locked `windows`, as anchors for the sections beside them.
fn ends(windows: &[Window], layout: &Layout) -> Option<[Anchor; 2]> {
    let anchor = |window: &Window| Anchor {
        time: layout.middle_of(window.row) as i64,
        delay: window.delay as i64,
    };
    let locked = || windows.iter().filter(|window| window.is_locked).map(anchor);
    Some([locked().next()?, locked().next_back()?])
}

/// The response, and how it was learnt.
struct Learnt {
    response: LearntResponse,
    segments: Segments,
    /// The sign of the tracked peak.
    polarity: f64,
    /// The delay that is assumed, if each frequency was sent only once.
    steady: Option<SteadyDelay>,
}

impl Learnt {
    fn along(section: &Section<'_>, track: &Track, polarity: f64) -> Self {
        let segments = Segments::new(section, track);
        Self {
            response: LearntResponse::new(&segments, polarity),
            segments,
            polarity,
            steady: None,
        }
    }

    /// Learns the response and the track by turns, beginning with the sent signal as it is.
    fn new(section: &Section<'_>) -> Option<Self> {
        let path = acquire(section, &section.sent, Weighting::Whitened);
        let along = |track: &Track| Self::along(section, track, path.polarity);
        let measurements = path.measurements(section);
        let on_line = on_best_line(&measurements);
        let free = along(&Track::through(measurements)?);
        if is_sent_once(&free.segments, &free.response) {
            return Self::of_one_sweep(section);
        }
        // Where the spectrum moves, the path wiggles with the room's phase. A response learnt along
        // it would keep that wiggle, so a straight line comes first wherever one fits.
        let straight = along(&Track::straight(on_line)?);
        let fits =
            straight.response.early_energy() >= STRAIGHT_SHARE * free.response.early_energy();
        let mut learnt = if fits { straight } else { free };
        for _ in 0..LEARNING_ROUNDS {
            let (track, _) = learnt.time(section)?;
            learnt = along(&track);
        }
        Some(learnt)
    }

    fn of_one_sweep(section: &Section<'_>) -> Option<Self> {
        let track = |steady: SteadyDelay| Track::straight(steady.measurements(section));
        let mut steady = SteadyDelay::of_anchor(section);
        let mut learnt = Self::along(section, &track(steady)?, 1.0);
        for _ in 0..LEARNING_ROUNDS {
            let polarity;
            (steady, polarity) = steady.sharpened(&learnt.segments, &learnt.response);
            learnt = Self::along(section, &track(steady)?, polarity);
        }
        learnt.steady = Some(steady);
        Some(learnt)
    }

    /// The track of the heard signal against the model, and the sums that it was drawn from.
    fn time(&self, section: &Section<'_>) -> Option<(Track, Vec<SubBands>)> {
        let model = Model::new(&section.sent, &self.response);
        if let Some(steady) = self.steady {
            let mut track = Track::straight(steady.measurements(section))?;
            let sums = timing::compare(section, &model, &track);
            track.measurements = timing::measurements(&sums, &track);
            track.motion_variances.fill(0.0);
            return Some((track, sums));
        }
        let path = acquire(section, &model.whole, Weighting::Matched);
        let mut track = Track::through(path.measurements(section))?;
        let mut sums = Vec::new();
        for _ in 0..TIMING_STEPS {
            sums = timing::compare(section, &model, &track);
            track = Track::through(timing::measurements(&sums, &track))?;
        }
        Some((track, sums))
    }

    fn measure(&self, section: &Section<'_>) -> Vec<Window> {
        let Some((track, sums)) = self.time(section) else {
            let empty = |row: i64| Window::empty(row, section.anchor.delay as f64);
            return section.rows.clone().map(empty).collect();
        };
        let window = |row: i64| {
            let window = Window::measure(section, row, &track, &sums);
            self.steady
                .map_or(window, |steady| window.moved_onto(section, &track, steady))
        };
        section.rows.clone().map(window).collect()
    }
}
