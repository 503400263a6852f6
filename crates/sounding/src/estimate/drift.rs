//! The straight line through the locked windows.

use super::{layout::Layout, windows::Window};
use crate::dsp::median;

/// A step from one window to the next is a jump if it departs from the usual drift by this many
/// times what steps usually do, and by [`MIN_JUMP_SAMPLES`].
const JUMP_RATIO: f64 = 10.0;

/// Two cycles of the band's top.
const MIN_JUMP_SAMPLES: f64 = 8.0;

/// The delay at time 0 and its steady change, in working samples.
#[derive(Debug)]
pub(super) struct Drift {
    pub(super) delay_at_start: f64,
    /// One window alone has none.
    pub(super) rate: Option<f64>,
}

#[derive(Clone, Copy)]
struct Point {
    time: f64,
    delay: f64,
    variance: f64,
}

impl Drift {
    /// Fits the locked `windows`, if there are any. A jump, as where a sound card drops a buffer,
    /// is no drift, so the runs between jumps share only their slope.
    pub(super) fn fit(windows: &[Window], layout: &Layout) -> Option<Self> {
        let locked = || windows.iter().filter(|window| window.is_locked);
        let point = |window: &Window| Point {
            time: layout.middle_of(window.row),
            delay: window.delay,
            variance: window.standard_error * window.standard_error,
        };
        let first = locked().next()?;
        let points: Vec<Point> = locked().map(point).collect();
        let runs = runs_between_jumps(&points);
        // Where the delay truly leaves the line, a precise window must not outweigh the others.
        let scatter = Line::through(&runs, 0.0).median_square(runs[0]);
        let line = Line::through(&runs, scatter);

        let opening = (points[0].time - 0.5 * layout.window()).max(0.0);
        let departure = first.opening_delay - line.at(opening);
        let has_moved = departure.abs() > 1.0 && departure.abs() > 5.0 * first.standard_error;
        Some(Self {
            delay_at_start: line.at(0.0) + if has_moved { departure } else { 0.0 },
            rate: line.slope,
        })
    }
}

fn runs_between_jumps(points: &[Point]) -> Vec<&[Point]> {
    let pairs = || points.windows(2).map(|pair| (&pair[0], &pair[1]));
    let slope =
        median(pairs().map(|(a, b)| (b.delay - a.delay) / (b.time - a.time))).unwrap_or(0.0);
    let departure = |a: &Point, b: &Point| (b.delay - a.delay - slope * (b.time - a.time)).abs();
    let usual = median(pairs().map(|(a, b)| departure(a, b))).unwrap_or(0.0);
    let most = MIN_JUMP_SAMPLES.max(JUMP_RATIO * usual);
    points.chunk_by(|a, b| departure(a, b) <= most).collect()
}

/// A line through the first of some runs, with the slope that suits them all.
struct Line {
    centre: Point,
    slope: Option<f64>,
}

impl Line {
    /// By least squares, with `scatter` added to each point's variance.
    fn through(runs: &[&[Point]], scatter: f64) -> Self {
        let weight = |point: &Point| (point.variance + scatter).recip();
        let centre = |run: &[Point]| {
            let total: f64 = run.iter().map(weight).sum();
            let mean = |of: fn(&Point) -> f64| {
                run.iter()
                    .map(|point| weight(point) * of(point))
                    .sum::<f64>()
                    / total
            };
            Point {
                time: mean(|point| point.time),
                delay: mean(|point| point.delay),
                variance: total.recip(),
            }
        };
        let mut spread = 0.0;
        let mut rise = 0.0;
        for run in runs.iter().filter(|run| run.len() > 1) {
            let centre = centre(run);
            for point in *run {
                let later = point.time - centre.time;
                spread += weight(point) * later * later;
                rise += weight(point) * later * (point.delay - centre.delay);
            }
        }
        Self {
            centre: centre(runs[0]),
            slope: (spread > 0.0).then(|| rise / spread),
        }
    }

    fn at(&self, time: f64) -> f64 {
        self.centre.delay + self.slope.unwrap_or(0.0) * (time - self.centre.time)
    }

    fn median_square(&self, points: &[Point]) -> f64 {
        let departures = points.iter().map(|point| point.delay - self.at(point.time));
        median(departures.map(|departure| departure * departure)).unwrap_or(0.0)
    }
}
