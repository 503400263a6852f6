//! How long the measured delays are, and how they move.

use chaoslink_inputs::{Quantity, Trace};

use super::{
    trace,
    tracks::{self, Geometry},
};
use crate::{error::Checked, fields::Fields, files::Files, findings::Findings, keys::DIRECTIONS};

/// In a trace, a delay above so many times the median is a spike.
const SPIKE: f64 = 5.0;
/// The usual delays are this share of the others.
const USUAL_SHARE: f64 = 0.99;
/// The share of the way along which an image is to be told from the direct path.
const RESOLVED_SHARE: f64 = 0.9;
/// A slope that, taken twice, slows the echo to a quarter of its pace. Steeper ones lose it.
const STEEP: f64 = 0.5;

/// The delays of both directions, in seconds.
pub(crate) struct DelayStatistics {
    pub(crate) shortest: f64,
    pub(crate) median: f64,
    pub(crate) longest_usual: f64,
    pub(crate) longest: f64,
    /// With planes: how much later than the direct path the next one arrives.
    pub(crate) first_gap: Option<f64>,
    /// The longest delay by any path.
    pub(crate) reach: f64,
    /// For how long they go on.
    pub(crate) span: f64,
    /// One for each trace.
    pub(crate) rows: Vec<Rows>,
    /// Whether all are traces that the user has not bounded. Tracks are played as they are.
    pub(crate) can_be_clamped: bool,
}

/// How a trace moves from row to row.
pub(crate) struct Rows {
    /// The median time between two.
    pub(crate) interval: f64,
    /// The share of them that are [`STEEP`].
    pub(crate) steep_share: f64,
    /// The mean square of the change of slope, with steep slopes cut down.
    pub(crate) slope_change: f64,
}

impl DelayStatistics {
    /// Nothing, unless both directions have a trace or tracks.
    pub(crate) fn measure(top: &mut Fields, files: &mut Files) -> Checked<Option<Self>> {
        let (mut delays, mut rows, mut span) = (Vec::new(), Vec::new(), f64::INFINITY);
        let (mut gaps, mut reach) = (Vec::new(), 0.0_f64);
        let mut unbounded = 0;
        for direction in DIRECTIONS {
            let mut channel = top.section("channel")?;
            let mut direction = channel.section(direction)?;
            match direction.kind_of("delay").as_deref() {
                Some("trace") => {
                    let trace = trace::load(&direction.section("delay")?, Quantity::Delay, files)?;
                    unbounded += usize::from(!direction.section("delay")?.has("clamp"));
                    delays.extend(&trace.values);
                    rows.push(Rows::of(&trace));
                    span = span.min(trace.summary.span);
                }
                Some("tracks") => {
                    let fields = &mut direction.section("delay")?;
                    let Geometry {
                        link,
                        images,
                        wave_speed: speed,
                    } = tracks::load(fields, files, &mut Findings::default())?;
                    delays.extend(link.lengths.iter().map(|metres| metres / speed));
                    for image in images.iter().filter(|image| image.gain != 0.0) {
                        let excess = image.excess(&link).into_iter().map(|it| it.1 / speed);
                        let mut excess: Vec<_> = excess.collect();
                        reach = reach.max(image.link.range()[1] / speed);
                        // A platform that lies in a plane cannot be told from its image.
                        gaps.extend(
                            Some(quantile(&mut excess, 1.0 - RESOLVED_SHARE))
                                .filter(|&it| it > 0.0),
                        );
                    }
                    span = span.min(link.times.last().copied().unwrap_or_default());
                }
                _ => return Ok(None),
            }
        }
        let [shortest, median, longest] = [0.0, 0.5, 1.0].map(|share| quantile(&mut delays, share));
        if median < 1e-12 {
            let cause = "half of the delays are 0; check the column, or raise them with `clamp`";
            return Err(top.problem("channel.delay", cause));
        }
        let longest_usual = if rows.is_empty() {
            longest
        } else {
            delays.retain(|&delay| delay <= SPIKE * median);
            quantile(&mut delays, USUAL_SHARE)
        };
        let (first_gap, reach) = (gaps.into_iter().reduce(f64::min), reach.max(longest));
        let can_be_clamped = unbounded == DIRECTIONS.len();
        Ok(Some(Self {
            can_be_clamped,
            shortest,
            median,
            longest_usual,
            longest,
            first_gap,
            reach,
            span,
            rows,
        }))
    }
}

impl Rows {
    fn of(Trace { times, values, .. }: &Trace) -> Self {
        let legs = times
            .windows(2)
            .zip(values.windows(2))
            .filter(|(t, _)| t[1] > t[0]);
        let (mut intervals, slopes): (Vec<_>, Vec<_>) = legs
            .map(|(t, v)| {
                (
                    t[1] - t[0],
                    ((v[1] - v[0]) / (t[1] - t[0])).clamp(-STEEP, STEEP),
                )
            })
            .unzip();
        let count = slopes.len().max(1) as f64;
        let changes = slopes
            .windows(2)
            .map(|pair| (pair[1] - pair[0]) * (pair[1] - pair[0]));
        Self {
            interval: if slopes.is_empty() {
                f64::INFINITY
            } else {
                quantile(&mut intervals, 0.5)
            },
            steep_share: slopes.iter().filter(|it| it.abs() == STEEP).count() as f64 / count,
            slope_change: changes.fold(0.0, |sum, it| sum + it) / count,
        }
    }
}

fn quantile(values: &mut [f64], share: f64) -> f64 {
    let rank = (share * (values.len() - 1) as f64).ceil() as usize;
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}
