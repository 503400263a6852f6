//! How long the measured delays are, and how they move.

use chaoslink_inputs::{Quantity, Trace};

use super::{trace, tracks};
use crate::{error::Checked, fields::Fields, files::Files, findings::Findings, keys::DIRECTIONS};

/// In a trace, a delay above so many times the median is a spike.
const SPIKE: f64 = 5.0;
/// The usual delays are this share of the others.
const USUAL_SHARE: f64 = 0.99;
/// A slope that, taken twice, slows the echo to a quarter of its pace. Steeper ones lose it.
const STEEP: f64 = 0.5;

/// The delays of both directions, in seconds.
pub(super) struct DelayStatistics {
    pub(super) shortest: f64,
    pub(super) median: f64,
    pub(super) longest_usual: f64,
    pub(super) longest: f64,
    /// For how long they go on.
    pub(super) span: f64,
    /// One for each trace.
    pub(super) rows: Vec<Rows>,
}

/// How a trace moves from row to row.
pub(super) struct Rows {
    /// The median time between two.
    pub(super) interval: f64,
    /// The share of them that are [`STEEP`].
    pub(super) steep_share: f64,
    /// The mean square of the change of slope, with steep slopes cut down.
    pub(super) slope_change: f64,
}

impl DelayStatistics {
    /// Nothing, unless both directions have a trace or tracks.
    pub(super) fn measure(top: &mut Fields, files: &mut Files) -> Checked<Option<Self>> {
        let (mut delays, mut rows, mut span) = (Vec::new(), Vec::new(), f64::INFINITY);
        for direction in DIRECTIONS {
            let mut channel = top.section("channel")?;
            let mut direction = channel.section(direction)?;
            match direction.kind_of("delay").as_deref() {
                Some("trace") => {
                    let trace = trace::load(&direction.section("delay")?, Quantity::Delay, files)?;
                    delays.extend(&trace.values);
                    rows.push(Rows::of(&trace));
                    span = span.min(trace.summary.span);
                }
                Some("tracks") => {
                    let fields = &mut direction.section("delay")?;
                    let (link, speed) = tracks::load(fields, files, &mut Findings::default())?;
                    delays.extend(link.lengths.iter().map(|metres| metres / speed));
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
        Ok(Some(Self { shortest, median, longest_usual, longest, span, rows }))
    }
}

impl Rows {
    fn of(Trace { times, values, .. }: &Trace) -> Self {
        let legs = times.windows(2).zip(values.windows(2)).filter(|(t, _)| t[1] > t[0]);
        let (mut intervals, slopes): (Vec<_>, Vec<_>) = legs
            .map(|(t, v)| (t[1] - t[0], ((v[1] - v[0]) / (t[1] - t[0])).clamp(-STEEP, STEEP)))
            .unzip();
        let count = slopes.len().max(1) as f64;
        let changes = slopes.windows(2).map(|pair| (pair[1] - pair[0]) * (pair[1] - pair[0]));
        Self {
            interval: if slopes.is_empty() { f64::INFINITY } else { quantile(&mut intervals, 0.5) },
            steep_share: slopes.iter().filter(|it| it.abs() == STEEP).count() as f64 / count,
            slope_change: changes.fold(0.0, |sum, it| sum + it) / count,
        }
    }
}

fn quantile(values: &mut [f64], share: f64) -> f64 {
    let rank = (share * (values.len() - 1) as f64).ceil() as usize;
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}
