//! Figures as plain data, which can be drawn as SVG or listed as CSV.

mod axis;
mod canvas;
mod heat_map;
mod lines;

use std::path::Path;

use plotters::{
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

pub(crate) use self::heat_map::{Colours, HeatCell, HeatMap};
pub use self::{
    axis::Axis,
    lines::{LineChart, LineStyle, Point, Series},
};
use crate::{LabError, files};
use canvas::{Area, DrawResult, FIGURE_WIDTH, FONT_SIZE, truncated};

/// The pixels above the panels, which hold the title.
const TITLE_HEIGHT: u32 = 70;

/// Panels in a grid, under one title.
pub(crate) struct Figure {
    pub(crate) title: String,
    pub(crate) columns: usize,
    pub(crate) panels: Vec<Panel>,
}

pub(crate) enum Panel {
    LineChart(LineChart),
    HeatMap(HeatMap),
}

impl LineChart {
    /// This chart alone under a `title`, as SVG.
    pub fn into_svg(self, title: &str) -> Result<String, LabError> {
        let figure = Figure {
            title: title.to_owned(),
            columns: 1,
            panels: vec![Panel::LineChart(self)],
        };
        figure.to_svg()
    }
}

impl Figure {
    pub(crate) fn write_svg(&self, path: &Path) -> Result<(), LabError> {
        Ok(chaoslink_record::replace_file(
            path,
            self.to_svg()?.as_bytes(),
        )?)
    }

    fn to_svg(&self) -> Result<String, LabError> {
        let rows = self.panels.len().div_ceil(self.columns);
        let row_height = if rows == 1 || self.columns > 1 {
            720
        } else {
            440
        };
        let height = TITLE_HEIGHT + rows as u32 * row_height;
        let mut svg = String::new();
        let page = SVGBackend::with_string(&mut svg, (FIGURE_WIDTH, height)).into_drawing_area();
        self.draw(page, rows)
            .map_err(|error| LabError::Failed(format!("cannot draw a figure: {error}")))?;
        // The figure shows at half the size at which it was drawn.
        let size = |scale| {
            format!(
                "width=\"{}\" height=\"{}\"",
                FIGURE_WIDTH / scale,
                height / scale
            )
        };
        let halved = svg.replacen(&size(1), &size(2), 1);
        Ok(halved.replace(" opacity=\"1\"", ""))
    }

    fn draw(&self, page: Area<'_>, rows: usize) -> DrawResult {
        page.fill(&WHITE)?;
        let (head, body) = page.split_vertically(TITLE_HEIGHT);
        let style = ("sans-serif", FONT_SIZE + 4, FontStyle::Bold).into_text_style(&head);
        let style = style.pos(Pos::new(HPos::Center, VPos::Center));
        head.draw_text(
            &truncated(&self.title, 90),
            &style,
            (FIGURE_WIDTH as i32 / 2, 38),
        )?;
        for (panel, area) in self
            .panels
            .iter()
            .zip(body.split_evenly((rows, self.columns)))
        {
            match panel {
                Panel::LineChart(lines) => lines.draw(&area)?,
                Panel::HeatMap(map) => map.draw(&area)?,
            }
        }
        page.present()
    }

    /// Lists every point of every line.
    pub(crate) fn write_csv(&self, path: &Path) -> Result<(), LabError> {
        let header = [
            "panel",
            "series",
            "x",
            "y",
            "y_least",
            "y_greatest",
            "diverged",
        ]
        .map(String::from);
        let mut rows = vec![header];
        for (number, panel) in (1..).zip(&self.panels) {
            let Panel::LineChart(lines) = panel else {
                continue;
            };
            for series in &lines.series {
                rows.extend(series.points.iter().map(|point| {
                    let [low, high] = point
                        .spread
                        .map(|spread| spread.ends().map(files::number))
                        .unwrap_or_default();
                    let [x, y] = [point.x, point.y].map(files::number);
                    let name = series.name.clone();
                    let diverged = point.diverged.to_string();
                    [u32::to_string(&number), name, x, y, low, high, diverged]
                }));
            }
        }
        files::write_table(path, rows)
    }
}
