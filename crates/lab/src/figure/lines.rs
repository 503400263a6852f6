//! A panel of lines, each with its spread.

use chaoslink_model::Bounds;
use plotters::{
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use super::{
    axis::{self, Axis, LEFT_MARGIN, TOP_MARGIN},
    canvas::{Area, DrawResult, FIGURE_WIDTH, Pixel, font, truncated},
};

/// Lines on one pair of axes.
pub struct LineChart {
    /// The horizontal axis.
    pub x: Axis,
    /// The vertical axis.
    pub y: Axis,
    /// The lines, each drawn over those before it.
    pub series: Vec<Series>,
}

/// One line.
pub struct Series {
    /// What the legend calls it.
    pub name: String,
    /// How it looks.
    pub line_style: LineStyle,
    /// In the order in which they are joined.
    pub points: Vec<Point>,
}

/// A place on a line.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// Its place along the horizontal axis.
    pub x: f64,
    /// Not a number where there is no value, which breaks the line.
    pub y: f64,
    /// The least and the greatest of the runs behind it. A point that has runs gets a marker.
    pub spread: Option<Bounds>,
    /// Whether any of those runs diverged, which crosses the point out.
    pub diverged: bool,
}

impl Point {
    /// A point on a curve.
    pub fn at(x: f64, y: f64) -> Self {
        Self {
            x,
            y,
            spread: None,
            diverged: false,
        }
    }

    /// The mean and the spread of what some runs measured.
    pub(crate) fn over(x: f64, values: impl Iterator<Item = f64> + Clone, diverged: bool) -> Self {
        let y = values.clone().sum::<f64>() / values.clone().count() as f64;
        Self {
            x,
            y,
            spread: y.is_finite().then(|| axis::extremes(values)),
            diverged,
        }
    }
}

/// How a line looks. The colours are Okabe and Ito's, which suit colour-blind readers, and the
/// widths and markers tell them apart in grey.
#[derive(Clone, Copy, Debug)]
pub enum LineStyle {
    /// The widest, with circles.
    Orange,
    /// With squares.
    Blue,
    /// With triangles.
    Green,
    /// The thinnest, with diamonds.
    Black,
}

impl LineStyle {
    fn colour(self) -> RGBColor {
        match self {
            Self::Orange => RGBColor(230, 159, 0),
            Self::Blue => RGBColor(0, 114, 178),
            Self::Green => RGBColor(0, 158, 115),
            Self::Black => BLACK,
        }
    }

    fn stroke(self) -> ShapeStyle {
        self.colour().stroke_width(match self {
            Self::Orange => 6,
            Self::Green => 4,
            Self::Blue => 3,
            Self::Black => 2,
        })
    }

    fn mark(self, area: &Area<'_>, (x, y): Pixel) -> DrawResult {
        let corners: &[Pixel] = match self {
            Self::Orange => return area.draw(&Circle::new((x, y), 11, self.colour().filled())),
            Self::Blue => &[(-7, -7), (7, -7), (7, 7), (-7, 7)],
            Self::Green => &[(0, -11), (10, 7), (-10, 7)],
            Self::Black => &[(0, -8), (8, 0), (0, 8), (-8, 0)],
        };
        let corners: Vec<_> = corners.iter().map(|(dx, dy)| (x + dx, y + dy)).collect();
        area.draw(&Polygon::new(corners, self.colour().filled()))
    }
}

/// Marks a place where a run diverged.
pub(super) fn cross(area: &Area<'_>, at: Pixel, size: i32) -> DrawResult {
    area.draw(&Cross::new(at, size, RGBColor(200, 0, 0).stroke_width(3)))
}

impl LineChart {
    fn points(&self) -> impl Iterator<Item = &Point> {
        self.series.iter().flat_map(|series| &series.points)
    }

    pub(super) fn draw(&self, area: &Area<'_>) -> DrawResult {
        let (width, height) = area.dim_in_pixel();
        let spread = |point: &Point| point.spread.unwrap_or(Bounds::exactly(point.y));
        let heights = self.points().flat_map(|point| spread(point).ends());
        let x = self
            .x
            .around(self.points().map(|point| point.x), width as usize / 130);
        let y = self.y.around(heights, height as usize / 72);
        let top = y.value_at(1.0);
        let chart = axis::frame(area, x, y)?;
        let (left, upper) = area.get_base_pixel();
        let pixel = |x, y| {
            let (x, y) = chart.backend_coord(&(x, y));
            (x - left, y - upper)
        };
        for Series {
            line_style, points, ..
        } in &self.series
        {
            for segment in points.split(|point| point.y.is_nan()) {
                let spreads = segment
                    .iter()
                    .filter_map(|point| Some((point.x, point.spread?)));
                let lower_edge = spreads.clone().map(|(x, spread)| pixel(x, spread.low));
                let upper_edge = spreads.map(|(x, spread)| pixel(x, spread.high));
                let band: Vec<_> = lower_edge.chain(upper_edge.rev()).collect();
                area.draw(&Polygon::new(band, line_style.colour().mix(0.18)))?;
                let line: Vec<_> = segment
                    .iter()
                    .map(|point| pixel(point.x, point.y))
                    .collect();
                area.draw(&PathElement::new(line, line_style.stroke()))?;
            }
            for point in points {
                if point.diverged {
                    let y = if point.y.is_nan() { top } else { point.y };
                    cross(area, pixel(point.x, y), 13)?;
                } else if point.spread.is_some() {
                    line_style.mark(area, pixel(point.x, point.y))?;
                }
            }
        }
        self.draw_legend(area)
    }

    /// One row above the chart, where it can hide no data.
    fn draw_legend(&self, area: &Area<'_>) -> DrawResult {
        let style = font().pos(Pos::new(HPos::Left, VPos::Center));
        let (width, _) = area.dim_in_pixel();
        let narrow = width < FIGURE_WIDTH;
        let mut x = if narrow { 40 } else { LEFT_MARGIN as i32 };
        let y = TOP_MARGIN as i32 / 2;
        for Series {
            name,
            line_style,
            points,
        } in &self.series
        {
            area.draw(&PathElement::new(
                [(x, y), (x + 44, y)],
                line_style.stroke(),
            ))?;
            if points.iter().any(|point| point.spread.is_some()) {
                line_style.mark(area, (x + 22, y))?;
            }
            let name = truncated(name, 40);
            area.draw_text(&name, &style, (x + 54, y))?;
            x += 84 + 14 * name.chars().count() as i32;
        }
        if self.points().any(|point| point.diverged) {
            cross(area, (x + 12, y), 11)?;
            area.draw_text("diverged", &style, (x + 36, y))?;
        }
        Ok(())
    }
}
