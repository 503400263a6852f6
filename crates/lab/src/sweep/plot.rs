//! `sweep.svg`: lines with their spread for one key, a heat map for more.

use super::{
    Variation,
    journal::{Entries, JournalEntry},
    manifest::Manifest,
};
use crate::{
    figure::{
        Axis, Colours, Figure, HeatCell, HeatMap, LineChart, LineStyle, Panel, Point, Series,
    },
    values::{quantity, shown},
};
use chaoslink_record::Summary;
use chaoslink_scenario::format_number;

pub(super) fn figure(manifest: &Manifest, entries: &Entries) -> Figure {
    let Manifest { grid, scenario, .. } = manifest;
    let place = |entry: &JournalEntry, dimension| grid.place(entry.run / grid.seeds, dimension);
    let seeds = if grid.seeds == 1 {
        "one seed".into()
    } else {
        format!("{} seeds", grid.seeds)
    };
    let (panels, shown) = match &grid.vary[..] {
        [] => {
            let values = (0..grid.seeds).map(|run| manifest.seed(run)).collect();
            let dimension = Variation {
                keys: vec!["seed".into()],
                values,
            };
            let groups = grouped(entries, grid.seeds, |entry| entry.run);
            (
                panels(entries, |subject| lines(subject, &dimension, &groups)),
                seeds,
            )
        }
        [dimension] => {
            let groups = grouped(entries, dimension.values.len(), |entry| place(entry, 0));
            (
                panels(entries, |subject| lines(subject, dimension, &groups)),
                format!("mean and range over {seeds}"),
            )
        }
        [x, y, others @ ..] => {
            let height = y.values.len();
            let cell = |entry: &JournalEntry| place(entry, 0) * height + place(entry, 1);
            let others: String = others
                .iter()
                .map(|dimension| format!(", {}", label(dimension)))
                .collect();
            let groups = grouped(entries, x.values.len() * height, cell);
            (
                panels(entries, |subject| heat_map(subject, x, y, &groups)),
                format!("mean over both nodes{others} and {seeds}"),
            )
        }
    };
    let part = match entries.len() {
        all if all == grid.runs() => String::new(),
        some => format!(" ({some} of {} runs)", grid.runs()),
    };
    Figure {
        title: format!("{scenario}{part}: {shown}"),
        columns: 1,
        panels,
    }
}

fn grouped(
    entries: &Entries,
    count: usize,
    group: impl Fn(&JournalEntry) -> usize,
) -> Vec<Vec<&JournalEntry>> {
    let mut groups = vec![Vec::new(); count];
    for entry in entries.values() {
        groups[group(entry)].push(entry);
    }
    groups
}

/// An error that can be plotted: its name, and what gives it for each run.
#[derive(Clone, Copy)]
struct Curve {
    name: &'static str,
    line_style: LineStyle,
    error: fn(&Summary) -> Option<f64>,
}

/// One panel of the figure.
struct Subject {
    label: &'static str,
    /// A heat map has the mean of them all.
    curves: &'static [Curve],
}

/// Those that some run has are drawn, and the first always.
const SUBJECTS: [Subject; 3] = [
    Subject {
        label: "delay error (time units)",
        curves: &[
            Curve {
                name: "node 1",
                line_style: LineStyle::Orange,
                error: |summary| Some(summary.nodes[0].delay_error),
            },
            Curve::of_node2(|summary| Some(summary.nodes[1].delay_error)),
        ],
    },
    Subject {
        label: "clock offset error (time units)",
        curves: &[Curve::of_node2(|summary| {
            summary.nodes[1].clock_offset_error
        })],
    },
    Subject {
        label: "clock skew error (ppm)",
        curves: &[Curve::of_node2(|summary| {
            summary.nodes[1].clock_skew_error_ppm
        })],
    },
];

impl Curve {
    const fn of_node2(error: fn(&Summary) -> Option<f64>) -> Self {
        Self {
            name: "node 2",
            line_style: LineStyle::Blue,
            error,
        }
    }
}

/// A panel for each of the subjects that the `entries` have.
fn panels(entries: &Entries, panel: impl Fn(&Subject) -> Panel) -> Vec<Panel> {
    let has_values = |subject: &&Subject| {
        let mut summaries = entries.values().flat_map(|run| &run.result);
        summaries.any(|summary| (subject.curves[0].error)(summary).is_some())
    };
    let (first, others) = SUBJECTS.split_at(1);
    let subjects = first.iter().chain(others.iter().filter(has_values));
    subjects.map(panel).collect()
}

/// The errors of some `curves` over a group of runs.
fn point(x: f64, runs: &[&JournalEntry], curves: &[Curve]) -> Point {
    let summaries = runs.iter().flat_map(|run| &run.result);
    let errors = summaries.flat_map(|summary| curves.iter().filter_map(|it| (it.error)(summary)));
    let diverged = runs.iter().any(|run| run.diverged());
    Point::over(x, errors, diverged)
}

fn lines(subject: &Subject, dimension: &Variation, groups: &[Vec<&JournalEntry>]) -> Panel {
    let (x, places) = scale(dimension);
    let series = subject.curves.iter().map(|&curve| {
        let points = places
            .iter()
            .zip(groups)
            .map(|(&x, runs)| point(x, runs, &[curve]));
        let mut points: Vec<_> = points.collect();
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        Series {
            name: curve.name.into(),
            line_style: curve.line_style,
            points,
        }
    });
    let series: Vec<_> = series.collect();
    let points = series.iter().flat_map(|series| &series.points);
    let y = Axis::auto_scaled(subject.label, points.map(|point| point.y));
    Panel::LineChart(LineChart { x, y, series })
}

fn heat_map(
    subject: &Subject,
    x: &Variation,
    y: &Variation,
    groups: &[Vec<&JournalEntry>],
) -> Panel {
    let points = groups.iter().map(|runs| point(0.0, runs, subject.curves));
    let cells: Vec<_> = points
        .map(|point| HeatCell {
            value: point.y,
            diverged: point.diverged,
        })
        .collect();
    let notes = [
        cells
            .iter()
            .any(|cell| cell.diverged)
            .then_some("A cross marks where a run diverged."),
        cells
            .iter()
            .any(|cell| cell.value.is_nan())
            .then_some("Grey cells have no result."),
    ];
    Panel::HeatMap(HeatMap {
        x: named_axis(x),
        y: named_axis(y),
        value: Axis::auto_scaled(subject.label, cells.iter().map(|cell| cell.value)),
        colours: Colours::Rising,
        cells: cells.chunks(y.values.len()).map(Vec::from).collect(),
        note: notes.into_iter().flatten().collect::<Vec<_>>().join(" "),
    })
}

fn label(dimension: &Variation) -> String {
    dimension.keys.join(" = ")
}

fn named_axis(dimension: &Variation) -> Axis {
    let name = |value: &String| {
        let value = &shown(value);
        quantity(value).map_or(value.clone(), |(number, unit)| {
            format_number(number, 3) + unit
        })
    };
    Axis::names(
        label(dimension),
        dimension.values.iter().map(name).collect(),
    )
}

/// An axis for a dimension, and where each value lies on it. Only numbers in one unit have a scale.
fn scale(dimension: &Variation) -> (Axis, Vec<f64>) {
    let values: Vec<_> = dimension.values.iter().map(|value| shown(value)).collect();
    let unit = quantity(&values[0]).map_or("", |(_, unit)| unit);
    let number = |value: &String| {
        let (number, own_unit) = quantity(value)?;
        (own_unit == unit).then_some(number)
    };
    let Some(numbers) = values.iter().map(number).collect::<Option<Vec<_>>>() else {
        let places = (0..dimension.values.len())
            .map(|index| index as f64)
            .collect();
        return (named_axis(dimension), places);
    };
    let label = if unit.is_empty() {
        label(dimension)
    } else {
        format!("{} ({unit})", label(dimension))
    };
    let evenly_spaced = numbers
        .windows(3)
        .all(|x| (x[0] + x[2] - 2.0 * x[1]).abs() < 1e-6 * x[1].abs());
    let axis = if evenly_spaced {
        Axis::linear(label)
    } else {
        Axis::auto_scaled(label, numbers.iter().copied())
    };
    (axis, numbers)
}
