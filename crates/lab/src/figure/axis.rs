//! Axes: their scales, ranges and ticks.

use std::ops::Range;

use chaoslink_model::Bounds;
use chaoslink_scenario::format_number;
use plotters::{
    coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter},
    prelude::*,
};

use super::canvas::{Area, font, truncated};

/// What an axis shows.
#[derive(Clone, Debug)]
pub struct Axis {
    label: String,
    scale: Scale,
}

#[derive(Clone, Debug)]
enum Scale {
    Linear,
    /// Linear, and always showing zero, so that small differences look small.
    FromZero,
    Log,
    /// Each name stands at its index.
    Names(Vec<String>),
}

impl Axis {
    /// Evenly spaced, around the values.
    pub fn linear(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            scale: Scale::Linear,
        }
    }

    /// The same, and always showing zero.
    pub fn from_zero(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            scale: Scale::FromZero,
        }
    }

    /// Logarithmic.
    pub fn log(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            scale: Scale::Log,
        }
    }

    /// Logarithmic if `values` are positive and span more than a factor of twenty.
    pub(crate) fn auto_scaled(label: impl Into<String>, values: impl Iterator<Item = f64>) -> Self {
        let Bounds { low, high } = extremes(values);
        if low > 0.0 && high > 20.0 * low {
            Self::log(label)
        } else {
            Self::linear(label)
        }
    }

    pub(crate) fn names(label: impl Into<String>, names: Vec<String>) -> Self {
        Self {
            label: label.into(),
            scale: Scale::Names(names),
        }
    }

    /// Lays the axis out around `values`, with room for about `ticks` labels.
    pub(super) fn around(&self, values: impl Iterator<Item = f64>, ticks: usize) -> AxisLayout {
        let log = matches!(self.scale, Scale::Log);
        let place = |value| if log { libm::log10(value) } else { value };
        let zero = matches!(self.scale, Scale::FromZero).then_some(0.0);
        let Bounds { low, high } = extremes(values.chain(zero).map(place));
        let Bounds { low, high } = if low <= high {
            Bounds::new(low.max(-1e100), high.min(1e100))
        } else {
            Bounds::new(0.0, 1.0)
        };
        let least_margin = if log { 0.1 } else { 1e-5 * high.abs() };
        let margin = (0.04 * (high - low)).max(least_margin);
        let margin = if margin > 1e-100 { margin } else { 1.0 };
        let span = match &self.scale {
            Scale::Names(names) => -0.5..names.len() as f64 - 0.5,
            _ => low - margin..high + margin,
        };
        let labelled = |value| (value, format_number(value, 8));
        let ticks = match &self.scale {
            Scale::Linear | Scale::FromZero => round_numbers(span.clone(), ticks)
                .into_iter()
                .map(labelled)
                .collect(),
            Scale::Log => log_ticks(&span, ticks).into_iter().map(labelled).collect(),
            Scale::Names(names) => {
                let shown = names
                    .iter()
                    .enumerate()
                    .step_by(names.len().div_ceil(ticks).max(1));
                shown
                    .map(|(index, name)| (index as f64, truncated(name, 12)))
                    .collect()
            }
        };
        AxisLayout {
            label: truncated(&self.label, 48),
            log,
            span,
            ticks,
        }
    }
}

/// The least and the greatest of the finite values.
pub(super) fn extremes(values: impl Iterator<Item = f64>) -> Bounds {
    let mut bounds = Bounds::new(f64::MAX, f64::MIN);
    for value in values.filter(|value| value.is_finite()) {
        bounds.low = bounds.low.min(value);
        bounds.high = bounds.high.max(value);
    }
    bounds
}

/// The multiples of the least round step that leaves at most so many in `span`. Those of plotters
/// are sums, which miss 0 by a rounding error, and may lack the last.
fn round_numbers(span: Range<f64>, most: usize) -> Vec<f64> {
    let decade = libm::exp10(libm::log10((span.end - span.start) / most.max(1) as f64).floor());
    let counts = |step: f64| (span.start / step).ceil() as i64..=(span.end / step).floor() as i64;
    let step = [1.0, 2.0, 5.0, 10.0]
        .map(|multiple| multiple * decade)
        .into_iter()
        .find(|&step| counts(step).nth(most).is_none())
        .unwrap_or(20.0 * decade);
    counts(step)
        .take(most)
        .map(|count| count as f64 * step)
        .collect()
}

/// Ticks for a span of exponents: the finest of a few patterns that fits.
fn log_ticks(span: &Range<f64>, most: usize) -> Vec<f64> {
    if span.end - span.start < 0.8 {
        return round_numbers(libm::exp10(span.start)..libm::exp10(span.end), most);
    }
    let decades = || span.start.floor() as i32..=span.end as i32;
    let ticks = |multiples: &[f64]| -> Vec<f64> {
        let all = decades().flat_map(|n| multiples.iter().map(move |m| m * libm::exp10(n.into())));
        all.filter(|&tick| span.contains(&libm::log10(tick)))
            .collect()
    };
    let mut patterns = [&[1.0, 2.0, 5.0][..], &[1.0, 3.0]].into_iter().map(ticks);
    patterns
        .find(|ticks| ticks.len() <= most)
        .unwrap_or_else(|| {
            let ticks = ticks(&[1.0]);
            ticks
                .iter()
                .copied()
                .step_by(ticks.len().div_ceil(most).max(1))
                .collect()
        })
}

/// An axis that has been laid out.
#[derive(Clone)]
pub(super) struct AxisLayout {
    label: String,
    log: bool,
    /// The ends, as exponents on a logarithmic scale.
    span: Range<f64>,
    /// Each tick's value and label.
    ticks: Vec<(f64, String)>,
}

impl AxisLayout {
    /// How far along the axis a value lies, from 0 to 1.
    pub(super) fn fraction(&self, value: f64) -> f64 {
        let place = if self.log {
            libm::log10(value.max(0.0))
        } else {
            value
        };
        ((place - self.span.start) / (self.span.end - self.span.start)).clamp(0.0, 1.0)
    }

    /// The value that lies a fraction along the axis.
    pub(super) fn value_at(&self, fraction: f64) -> f64 {
        let place = self.span.start + fraction * (self.span.end - self.span.start);
        if self.log { libm::exp10(place) } else { place }
    }
}

impl Ranged for AxisLayout {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.fraction(*value) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let minor = hint.weight().allow_light_points();
        self.ticks
            .iter()
            .filter(|_| !minor)
            .map(|&(value, _)| value)
            .collect()
    }

    fn range(&self) -> Range<f64> {
        self.value_at(0.0)..self.value_at(1.0)
    }
}

impl ValueFormatter<f64> for AxisLayout {
    fn format_ext(&self, value: &f64) -> String {
        let tick = self.ticks.iter().find(|(tick, _)| tick == value);
        tick.map(|(_, label)| label.clone()).unwrap_or_default()
    }
}

pub(super) type PlotArea<'a, 'b> =
    ChartContext<'a, SVGBackend<'b>, Cartesian2d<AxisLayout, AxisLayout>>;

/// The pixels to the left of a chart, for its labels.
pub(super) const LEFT_MARGIN: u32 = 170;

/// The pixels above a chart, for a legend.
pub(super) const TOP_MARGIN: u32 = 56;

/// Draws two labelled axes, and returns the chart between them.
pub(super) fn frame<'a, 'b>(
    area: &'a Area<'b>,
    x: AxisLayout,
    y: AxisLayout,
) -> Result<PlotArea<'a, 'b>, DrawingAreaErrorKind<std::io::Error>> {
    let x_label = x.label.clone();
    let y_label = y.label.clone();
    let mut chart = ChartBuilder::on(area)
        .margin(16)
        .margin_top(TOP_MARGIN)
        .margin_right(40)
        .x_label_area_size(88)
        .y_label_area_size(LEFT_MARGIN - 16)
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .bold_line_style(RGBColor(225, 225, 225).stroke_width(2))
        .axis_style(BLACK.stroke_width(2))
        .set_all_tick_mark_size(8)
        .label_style(font())
        .x_desc(x_label)
        .y_desc(y_label)
        .draw()?;
    Ok(chart)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_hit_zero_exactly_and_reach_both_ends() {
        let labels = |span| {
            round_numbers(span, 10)
                .into_iter()
                .map(|tick| format_number(tick, 8))
        };
        assert!(labels(-0.71..0.56).eq(["-0.6", "-0.4", "-0.2", "0", "0.2", "0.4"]));
        assert_eq!(labels(34.13..35.56).next_back().unwrap(), "35.4");
    }
}
