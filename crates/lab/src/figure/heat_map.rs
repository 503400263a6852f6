//! A panel of coloured cells, with its scale beside it.

use plotters::prelude::*;

use super::{
    axis::{self, Axis, AxisLayout, LEFT_MARGIN, TOP_MARGIN},
    canvas::{Area, DrawResult, Pixel, font, truncated},
    lines::cross,
};

/// A value for each pair of names on two axes.
pub(crate) struct HeatMap {
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) value: Axis,
    pub(crate) colours: Colours,
    /// A column of cells for each x.
    pub(crate) cells: Vec<Vec<HeatCell>>,
    /// A line of text above the map.
    pub(crate) note: String,
}

#[derive(Clone, Copy)]
pub(crate) struct HeatCell {
    /// It is not a number where there is no result.
    pub(crate) value: f64,
    /// Whether a run in the cell diverged.
    pub(crate) diverged: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Colours {
    /// From light for the least to dark for the greatest.
    Rising,
    /// Blue below zero and red above, with a line along the border.
    Signed,
}

impl HeatMap {
    pub(super) fn draw(&self, area: &Area<'_>) -> DrawResult {
        let (width, _) = area.dim_in_pixel();
        let (map, bar) = area.split_horizontally(width - 250);
        let scale = self
            .value
            .around(self.cells.iter().flatten().map(|cell| cell.value), 8);
        let none = std::iter::empty;
        let chart = axis::frame(&map, self.x.around(none(), 11), self.y.around(none(), 13))?;
        let page = &map;
        let (left, top) = map.get_base_pixel();
        let at = |i: usize, j: usize, dx: f64, dy: f64| {
            let (x, y) = chart.backend_coord(&(i as f64 + dx, j as f64 + dy));
            (x - left, y - top)
        };
        let mut border: Vec<[Pixel; 2]> = Vec::new();
        for (i, column) in self.cells.iter().enumerate() {
            for (j, &HeatCell { value, diverged }) in column.iter().enumerate() {
                let top_left = at(i, j, -0.5, 0.5);
                let bottom_right = at(i, j, 0.5, -0.5);
                let colour = self.colours.of(value, &scale);
                page.draw(&Rectangle::new([top_left, bottom_right], colour.filled()))?;
                if diverged {
                    let (cell_left, cell_top) = top_left;
                    let (cell_right, cell_bottom) = bottom_right;
                    let room = (cell_right - cell_left).min(cell_bottom - cell_top);
                    let centre = at(i, j, 0.0, 0.0);
                    let size = (room / 4).clamp(2, 11);
                    page.draw(&Circle::new(centre, size * 3 / 2, WHITE.filled()))?;
                    cross(page, centre, size)?;
                }
                let right = self.cells.get(i + 1).and_then(|column| column.get(j));
                for (neighbour, corner) in [(right, bottom_right), (column.get(j + 1), top_left)] {
                    if neighbour.is_some_and(|other| (other.value < 0.0) != (value < 0.0)) {
                        border.push([corner, at(i, j, 0.5, 0.5)]);
                    }
                }
            }
        }
        if let Colours::Signed = self.colours {
            for edge in border {
                page.draw(&PathElement::new(edge, BLACK.stroke_width(5)))?;
            }
        }
        map.draw_text(
            &truncated(&self.note, 90),
            &font(),
            (LEFT_MARGIN as i32, TOP_MARGIN as i32 / 4),
        )?;
        self.draw_scale(&bar, scale)
    }

    fn draw_scale(&self, area: &Area<'_>, scale: AxisLayout) -> DrawResult {
        const SHADES: u32 = 48;
        let across = Axis::names("", vec![String::new()]).around(std::iter::empty(), 1);
        let chart = axis::frame(area, across, scale.clone())?;
        for shade in 0..SHADES {
            let value = |offset| scale.value_at((f64::from(shade) + offset) / f64::from(SHADES));
            let colour = self.colours.of(value(0.5), &scale).filled();
            // Each shade reaches the top, under the next, so that no seam shows.
            let corners = [(-0.5, scale.value_at(1.0)), (0.5, value(0.0))];
            chart
                .plotting_area()
                .draw(&Rectangle::new(corners, colour))?;
        }
        Ok(())
    }
}

impl Colours {
    fn of(self, value: f64, scale: &AxisLayout) -> RGBColor {
        const PALE: [u8; 3] = [247, 247, 247];
        match self {
            _ if value.is_nan() => RGBColor(200, 200, 200),
            Self::Rising => {
                let stops = [
                    [253, 231, 37],
                    [94, 201, 98],
                    [33, 145, 140],
                    [59, 82, 139],
                    [68, 1, 84],
                ];
                blend(&stops, scale.fraction(value))
            }
            Self::Signed if value < 0.0 => {
                blend(&[PALE, [33, 102, 172]], value / scale.value_at(0.0))
            }
            Self::Signed => blend(&[PALE, [178, 24, 43]], value / scale.value_at(1.0)),
        }
    }
}

/// The colour a fraction of the way through evenly spaced stops.
fn blend(stops: &[[u8; 3]], fraction: f64) -> RGBColor {
    let place = fraction.clamp(0.0, 1.0) * (stops.len() - 1) as f64;
    let index = (place as usize).min(stops.len() - 2);
    let [r, g, b] = [0, 1, 2].map(|channel| {
        let [from, to] = [index, index + 1].map(|stop| f64::from(stops[stop][channel]));
        (from + (place - index as f64) * (to - from)).round() as u8
    });
    RGBColor(r, g, b)
}
