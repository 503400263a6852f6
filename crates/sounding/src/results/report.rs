//! `report.html`: the summary, and pictures of the delay, the response and the spectra.

use std::{fmt::Write, path::Path};

use chaoslink_lab::figure::{Axis, LineChart, LineStyle, Point, Series};
use chaoslink_model::{Bounds, Seconds};
use chaoslink_scenario::PhysicalUnit;

use super::{Estimate, Response};
use crate::{SoundingError, dsp::median};

/// The most points on a curve. A picture has fewer pixels than this.
const MAX_POINTS: usize = 1200;

/// The most rows that each get a marker and a band of their error.
const MAX_MARKED_ROWS: usize = 100;

/// The decibels below its peak that a picture shows.
const SHOWN_DECIBELS: f64 = 90.0;

/// A signal's power in a hertz, thinned for a picture.
#[derive(Clone, Debug)]
pub(crate) struct Spectrum(Vec<Point>);

impl Spectrum {
    /// From each bin's frequency and power.
    pub(crate) fn new(bins: impl Iterator<Item = (f64, f64)>) -> Self {
        /// The bins that are averaged lie within this ratio: a twenty-fourth of an octave.
        const RATIO: f64 = 1.03;
        let bins: Vec<_> = bins.skip(1).collect();
        let step = |frequency: f64| (libm::log(frequency) / libm::log(RATIO)).floor();
        let point = |near: &[(f64, f64)]| {
            let power = near.iter().map(|(_, power)| power).sum::<f64>() / near.len() as f64;
            Point::at(near[near.len() / 2].0, 10.0 * libm::log10(power))
        };
        Self(
            bins.chunk_by(|a, b| step(a.0) == step(b.0))
                .map(point)
                .collect(),
        )
    }
}

/// A chart, and the words around it.
struct Picture {
    title: &'static str,
    caption: &'static str,
    chart: LineChart,
}

impl Estimate {
    /// The page. With the `folder` that it is written to, it has the command that plays the result.
    pub fn report(&self, folder: Option<&Path>) -> Result<String, SoundingError> {
        let summary = &self.summary;
        let mut page = include_str!("report.html").to_owned();
        page += "<header>\n<h1>chaos<span>link</span><small>Estimate</small></h1>\n<dl>\n";
        for (name, value) in summary.figures() {
            _ = writeln!(
                page,
                "<div><dt>{name}</dt><dd>{}</dd></div>",
                escaped(&value)
            );
        }
        page += "</dl>\n";
        if let Some(cause) = &summary.cause {
            _ = writeln!(page, "<p class=\"cause\">No lock: {}.</p>", escaped(cause));
        }
        for warning in &summary.warnings {
            _ = writeln!(
                page,
                "<p class=\"warning\">Warning: {}.</p>",
                escaped(warning)
            );
        }
        if let Some(command) = folder.and_then(|folder| self.run_command(folder)) {
            _ = writeln!(page, "<code>{}</code>", escaped(&command));
        }
        page += "</header>\n";
        for picture in self.pictures() {
            let svg = picture.chart.into_svg(picture.title)?;
            _ = writeln!(
                page,
                "<figure>{svg}<figcaption>{}</figcaption></figure>",
                picture.caption
            );
        }
        Ok(page)
    }

    fn pictures(&self) -> Vec<Picture> {
        let mut pictures = Vec::new();
        if let (Some(response), Some(width)) = (&self.response, self.summary.arrival_width_s) {
            pictures.extend([
                Picture {
                    title: "Delay",
                    caption: "A row without a lock leaves a gap.",
                    chart: self.delays("delay", 0.0, |_, delay| delay),
                },
                self.departures(),
                arrival(response, width),
                decay(response),
                self.gains(),
            ]);
        }
        pictures.push(self.spectra());
        pictures
    }

    /// What `value` makes of each row's time and delay, with a band of so many standard `errors`.
    fn delays(&self, name: &str, errors: f64, value: impl Fn(f64, f64) -> f64) -> LineChart {
        let values = self
            .rows
            .iter()
            .map(|row| row.delay_s.map(|delay| value(row.time_s, delay)));
        let largest = values.clone().flatten().map(f64::abs).fold(0.0, f64::max);
        let unit = PhysicalUnit::suiting(Seconds(largest));
        let reach = |row: usize| errors * self.rows[row].standard_error_s.unwrap_or(0.0);
        let spreads = values.enumerate().map(|(row, value)| {
            let scaled = |value: f64| unit.per_second * value;
            value.map(|value| Bounds::new(scaled(value - reach(row)), scaled(value + reach(row))))
        });
        self.against_time(name, format!("{name} ({})", unit.name), spreads)
    }

    fn departures(&self) -> Picture {
        let rate = 1e-6 * self.summary.drift_ppm.unwrap_or(0.0);
        let levels = self
            .rows
            .iter()
            .filter_map(|row| Some(row.delay_s? - rate * row.time_s));
        let level = median(levels).unwrap_or(0.0);
        Picture {
            title: "Delay less its drift",
            caption: "Up to a hundred rows have a band of two standard errors.",
            chart: self.delays("departure", 2.0, |time, delay| delay - rate * time - level),
        }
    }

    fn gains(&self) -> Picture {
        let gains = self.rows.iter().map(|row| row.gain.map(Bounds::exactly));
        let chart = self.against_time("gain", String::new(), gains);
        Picture {
            title: "Gain",
            caption: "It counts from that of the median row.",
            chart: LineChart {
                y: Axis::from_zero("gain"),
                ..chart
            },
        }
    }

    /// A chart of the middles of `spreads`, of which each row has one or none.
    fn against_time(
        &self,
        name: &str,
        label: String,
        spreads: impl Iterator<Item = Option<Bounds>>,
    ) -> LineChart {
        let end = self.rows.last().map_or(0.0, |row| row.time_s);
        let unit = PhysicalUnit::suiting(Seconds(end));
        let is_marked = self.rows.len() <= MAX_MARKED_ROWS;
        let points = self.rows.iter().zip(spreads).map(|(row, spread)| {
            let middle = spread.map_or(f64::NAN, |spread| spread.low.midpoint(spread.high));
            Point {
                spread: spread.filter(|_| is_marked),
                ..Point::at(unit.per_second * row.time_s, middle)
            }
        });
        LineChart {
            x: Axis::linear(format!("time ({})", unit.name)),
            y: Axis::linear(label),
            series: vec![series(name, LineStyle::Blue, thinned(points.collect()))],
        }
    }

    fn spectra(&self) -> Picture {
        let [Spectrum(sent), Spectrum(heard)] = &self.spectra;
        let peak = sent
            .iter()
            .chain(heard)
            .map(|point| point.y)
            .fold(-300.0, f64::max);
        let floored = |points: &[Point]| {
            let raise = |point: &Point| Point::at(point.x, point.y.max(peak - SHOWN_DECIBELS));
            points.iter().map(raise).collect()
        };
        Picture {
            title: "Spectra",
            caption: "The power in a hertz. For a sound file, 0 dB is its full scale.",
            chart: LineChart {
                x: Axis::log("frequency (Hz)"),
                y: Axis::linear("power (dB)"),
                series: vec![
                    series("sent", LineStyle::Orange, floored(sent)),
                    series("heard", LineStyle::Blue, floored(heard)),
                ],
            },
        }
    }
}

fn arrival(response: &Response, width: f64) -> Picture {
    /// The widths of the arrival that are shown after its peak. A quarter as many come before.
    const SHOWN_WIDTHS: f64 = 24.0;
    let after = (SHOWN_WIDTHS * width * f64::from(response.rate)) as usize;
    let shown = response.onset.saturating_sub(after / 4)..response.onset + after;
    Picture {
        title: "First arrival",
        caption: "The delay is that of the peak at 0.",
        chart: against_lag(response, "response", shown, 1, |taps| taps[0]),
    }
}

fn decay(response: &Response) -> Picture {
    let largest = |taps: &[f64]| taps.iter().map(|tap| tap.abs()).fold(0.0, f64::max);
    let peak = response.samples[response.onset].abs();
    let decibels = |taps: &[f64]| (20.0 * libm::log10(largest(taps) / peak)).max(-SHOWN_DECIBELS);
    let step = response.samples.len().div_ceil(MAX_POINTS / 2);
    Picture {
        title: "Whole response",
        caption: "Its peaks, over the first arrival's. What the noise hides is left out.",
        chart: against_lag(response, "level (dB)", 0..usize::MAX, step, decibels),
    }
}

/// A chart of what `value` makes of each `step` samples among those `shown`.
fn against_lag(
    response: &Response,
    label: &str,
    shown: std::ops::Range<usize>,
    step: usize,
    value: impl Fn(&[f64]) -> f64,
) -> LineChart {
    let end = shown.end.min(response.samples.len());
    let lag = |n: usize| (n as f64 - response.onset as f64) / f64::from(response.rate);
    let unit = PhysicalUnit::suiting(Seconds(lag(end)));
    let steps = (shown.start..)
        .step_by(step)
        .zip(response.samples[shown.start..end].chunks(step));
    let points = steps.map(|(n, taps)| Point::at(unit.per_second * lag(n), value(taps)));
    LineChart {
        x: Axis::linear(format!("time after the arrival ({})", unit.name)),
        y: Axis::linear(label),
        series: vec![series(
            "response",
            LineStyle::Blue,
            thinned(points.collect()),
        )],
    }
}

fn series(name: &str, line_style: LineStyle, points: Vec<Point>) -> Series {
    Series {
        name: name.to_owned(),
        line_style,
        points,
    }
}

/// At most [`MAX_POINTS`] of `points`, with the highest and the lowest of each stretch among them.
fn thinned(points: Vec<Point>) -> Vec<Point> {
    if points.len() <= MAX_POINTS {
        return points;
    }
    let extremes = |stretch: &[Point]| {
        let present = || stretch.iter().copied().filter(|point| !point.y.is_nan());
        let by_height = |a: &Point, b: &Point| a.y.total_cmp(&b.y);
        let ends = [present().min_by(by_height), present().max_by(by_height)];
        let mut ends = ends.map(|end| end.unwrap_or(stretch[0]));
        ends.sort_by(|a, b| a.x.total_cmp(&b.x));
        ends
    };
    points
        .chunks(points.len().div_ceil(MAX_POINTS / 2))
        .flat_map(extremes)
        .collect()
}

/// `text` as the content of an element.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
