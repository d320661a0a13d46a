//! Figures, drawn as SVG.

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Document;
use crate::error::{Error, Result};

/// Plotters rounds to whole pixels, which makes curves jagged. So it draws this much larger than the figure is shown.
const ZOOM: i32 = 4;
const LINE_HEIGHT: i32 = 20;

/// The palette of Okabe and Ito, which readers with any common colour blindness can tell apart, without its yellow.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(110, 110, 110),
];

/// Blues that get lighter in equal steps, for the levels of a map.
pub const SHADES: [RGBColor; 6] = [
    RGBColor(8, 48, 107),
    RGBColor(17, 92, 165),
    RGBColor(66, 146, 198),
    RGBColor(127, 185, 218),
    RGBColor(183, 212, 234),
    RGBColor(222, 235, 247),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// How a curve is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ink {
    /// Black.
    Reference,
    /// The colour and the marker of this number, so that neither has to be told apart alone.
    Marked(usize),
    /// The only curve of its panel.
    Plain,
    /// One of the [`SHADES`].
    Shade(usize),
}

/// How a panel shows its curves.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Look {
    /// Lines, on a vertical axis that holds 0.
    #[default]
    FromZero,
    /// Lines, on axes that just hold them.
    Tight,
    /// Markers with error bars, joined by lines.
    Points,
    /// Each point is the centre of a tile. So many tiles along each axis fill these ranges of x and y.
    Tiles(usize, [[f64; 2]; 2]),
}

#[derive(Clone, Debug)]
pub struct Curve {
    pub ink: Ink,
    pub points: Vec<[f64; 2]>,
    /// Half the height of a band around each point, or empty.
    pub band: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Panel {
    pub x_label: String,
    pub y_label: String,
    pub curves: Vec<Curve>,
    pub height: i32,
    pub look: Look,
    /// The x values are logarithms to base 10.
    pub logarithmic: bool,
    /// An x to mark with a vertical line.
    pub mark: Option<f64>,
}

/// Panels in columns, under a title and a legend.
#[derive(Clone, Debug)]
pub struct Figure {
    pub title: String,
    pub legend: Vec<(Ink, String)>,
    pub columns: Vec<Vec<Panel>>,
    pub width: i32,
}

impl Figure {
    /// Panels in rows of so many, without a legend.
    pub fn grid(title: String, panels: &[Panel], across: usize, width: i32) -> Self {
        let columns = (0..across).map(|column| panels.iter().skip(column).step_by(across).cloned().collect()).collect();
        Self { title, legend: Vec::new(), columns, width }
    }

    pub fn draw(&self, stem: &str) -> Result<Document> {
        let longest = self.legend.iter().map(|(_, label)| label.chars().count()).max().unwrap_or(0);
        let across = ((self.width - 70) / (50 + 7 * longest as i32)).clamp(1, if longest < 10 { 6 } else { 4 });
        let head = 36 + LINE_HEIGHT * self.legend.len().div_ceil(across as usize) as i32;
        let column_height = |column: &Vec<Panel>| column.iter().map(|panel| panel.height).sum::<i32>();
        let height = head + self.columns.iter().map(column_height).max().unwrap_or(0);
        let mut svg = String::new();
        let size = ((ZOOM * self.width) as u32, (ZOOM * height) as u32);
        self.draw_on(SVGBackend::with_string(&mut svg, size).into_drawing_area(), head, across)
            .map_err(|error| Error::Run(format!("cannot draw {stem}.svg: {error}")))?;
        let sized = |zoom: i32| format!("width=\"{}\" height=\"{}\"", zoom * self.width, zoom * height);
        // XML has no way to write control characters, which a file name may hold.
        svg.retain(|letter| letter == '\n' || !letter.is_control());
        Ok(Document { name: format!("{stem}.svg"), text: svg.replacen(&sized(ZOOM), &sized(1), 1) })
    }

    fn draw_on(&self, area: Area<'_>, head: i32, across: i32) -> Drawn {
        area.fill(&WHITE)?;
        let left = Pos::new(HPos::Left, VPos::Center);
        area.draw_text(&self.title, &font(20).pos(left), (ZOOM * 70, ZOOM * 18))?;
        for ((ink, label), index) in self.legend.iter().zip(0..) {
            let x = ZOOM * (70 + index % across * ((self.width - 70) / across));
            let y = ZOOM * (44 + index / across * LINE_HEIGHT);
            area.draw(&PathElement::new([(x, y), (x + ZOOM * 28, y)], ink.line()))?;
            ink.draw_marker(&area, (x + ZOOM * 14, y))?;
            area.draw_text(label, &font(16).pos(left), (x + ZOOM * 34, y))?;
        }
        let body = area.split_vertically(ZOOM * head).1;
        for (column, mut rest) in self.columns.iter().zip(body.split_evenly((1, self.columns.len()))) {
            for panel in column {
                let (top, below) = rest.split_vertically(ZOOM * panel.height);
                panel.draw_on(&top, &area)?;
                rest = below;
            }
        }
        area.present()
    }
}

impl Panel {
    fn draw_on(&self, area: &Area<'_>, whole: &Area<'_>) -> Drawn {
        let outlines: Vec<_> = self.curves.iter().map(Curve::outline).collect();
        let points = || self.curves.iter().flat_map(|curve| &curve.points).chain(outlines.iter().flatten());
        let along = |axis: usize| points().map(move |point| point[axis]);
        let [x_range, y_range] = match self.look {
            Look::FromZero => [extent(along(0), 0.0), extent(along(1).chain([0.0]), 0.04)],
            Look::Tight => [extent(along(0), 0.0), extent(along(1), 0.04)],
            Look::Points => [extent(along(0), 0.05), extent(along(1), 0.08)],
            Look::Tiles(_, ranges) => ranges.map(|ends| extent(ends.into_iter(), 0.0)),
        };
        let mut chart = ChartBuilder::on(area)
            .margin_top(ZOOM * 8)
            .margin_right(ZOOM * 22)
            .margin_left(ZOOM * 4)
            .x_label_area_size(ZOOM * if self.x_label.is_empty() { 24 } else { 46 })
            .y_label_area_size(ZOOM * if self.look == Look::FromZero { 66 } else { 84 })
            .build_cartesian_2d(x_range.clone(), y_range.clone())?;
        self.draw_axes(&mut chart)?;
        let pairs = |points: &[[f64; 2]]| points.iter().map(|&[x, y]| (x, y)).collect::<Vec<_>>();
        if let Look::Tiles(count, _) = self.look {
            let [dx, dy] = [&x_range, &y_range].map(|range| 0.5 * (range.end - range.start) / count as f64);
            return self.curves.iter().try_for_each(|Curve { ink, points, .. }| {
                let tile =
                    |&[x, y]: &[f64; 2]| Rectangle::new([(x - dx, y - dy), (x + dx, y + dy)], ink.colour().filled());
                chart.draw_series(points.iter().map(tile)).map(drop)
            });
        } else if self.look == Look::Points {
            return self.curves.iter().try_for_each(|Curve { ink, points, band }| {
                chart
                    .draw_series([PathElement::new(pairs(points), ink.colour().mix(0.35).stroke_width(ZOOM as u32))])?;
                let bar =
                    |(&[x, y], half): (&[f64; 2], &f64)| PathElement::new([(x, y - half), (x, y + half)], ink.line());
                chart.draw_series(points.iter().zip(band).map(bar))?;
                points.iter().try_for_each(|&[x, y]| ink.draw_marker(whole, chart.backend_coord(&(x, y))))
            });
        }
        for (curve, outline) in self.curves.iter().zip(&outlines).filter(|(_, outline)| !outline.is_empty()) {
            chart.draw_series([Polygon::new(pairs(outline), curve.ink.colour().mix(0.13))])?;
        }
        if let Some(x) = self.mark.filter(|x| x_range.contains(x)) {
            let ends = [(x, y_range.start), (x, y_range.end)];
            let style = BLACK.mix(0.6).stroke_width(ZOOM as u32);
            chart.draw_series(DashedLineSeries::new(ends, 4 * ZOOM, 4 * ZOOM, style))?;
        }
        for (index, curve) in self.curves.iter().enumerate() {
            chart.draw_series([PathElement::new(pairs(&curve.points), curve.ink.line())])?;
            // Curves that agree hide each other, but their markers take turns.
            let spacing = (curve.points.len() / 6).max(self.curves.len());
            for &[x, y] in curve.points.iter().skip(index * spacing / self.curves.len()).step_by(spacing) {
                curve.ink.draw_marker(whole, chart.backend_coord(&(x, y)))?;
            }
        }
        Ok(())
    }

    fn draw_axes(&self, chart: &mut ChartContext<SVGBackend, Cartesian2d<RangedCoordf64, RangedCoordf64>>) -> Drawn {
        let (x_range, y_range) = (chart.x_range(), chart.y_range());
        let length = x_range.end - x_range.start;
        let x_tick = |&x: &f64| match self.logarithmic {
            true if (x - x.round()).abs() > 1e-6 => String::new(),
            true => tick(10.0_f64.powf(x), 10.0_f64.powf(x)),
            false => tick(x, length),
        };
        // Long labels need more room between them.
        let digits = (x_range.start.abs().max(1.0) / length.min(1.0)).log10().clamp(2.0, 12.0);
        let room = chart.plotting_area().dim_in_pixel().0 as f64 / (f64::from(ZOOM) * (20.0 + 8.0 * digits));
        chart
            .configure_mesh()
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .x_labels(if self.logarithmic { length as usize + 2 } else { (room as usize).clamp(2, 9) })
            .y_labels(7)
            .x_label_formatter(&x_tick)
            .y_label_formatter(&|&y| tick(y, y_range.end - y_range.start))
            .label_style(font(15))
            .axis_desc_style(font(17))
            .max_light_lines(0)
            .bold_line_style(RGBColor(228, 228, 228).stroke_width(ZOOM as u32))
            .axis_style(BLACK.stroke_width(ZOOM as u32))
            .set_all_tick_mark_size(3 * ZOOM)
            .draw()
    }
}

impl Curve {
    /// The upper edge of the band, and back along its lower edge.
    fn outline(&self) -> Vec<[f64; 2]> {
        let edge = |side: f64| self.points.iter().zip(&self.band).map(move |(&[x, y], half)| [x, y + side * half]);
        edge(1.0).chain(edge(-1.0).rev()).collect()
    }
}

impl Ink {
    fn colour(self) -> RGBColor {
        match self {
            Self::Reference => BLACK,
            Self::Marked(index) => COLOURS[index % COLOURS.len()],
            Self::Plain => COLOURS[0],
            Self::Shade(level) => SHADES[level],
        }
    }

    fn line(self) -> ShapeStyle {
        let width = match self {
            Self::Reference => 2 * ZOOM,
            Self::Shade(_) => 12 * ZOOM,
            Self::Marked(_) | Self::Plain => 3 * ZOOM / 2,
        };
        self.colour().stroke_width(width as u32)
    }

    fn draw_marker(self, area: &Area<'_>, (x, y): (i32, i32)) -> Drawn {
        let Self::Marked(index) = self else { return Ok(()) };
        // Regular polygons, by corners and by turn: a circle, a square, a diamond and four triangles.
        let (corners, turn) = [(12, 0.0), (4, 0.125), (3, 0.75), (4, 0.0), (3, 0.25), (3, 0.0), (3, 0.5)][index % 7];
        let radius = f64::from(ZOOM) * (3.0 + 8.0 / f64::from(corners));
        let corner = |corner: i32| {
            let (sine, cosine) = (std::f64::consts::TAU * (turn + f64::from(corner) / f64::from(corners))).sin_cos();
            (x + (radius * cosine).round() as i32, y + (radius * sine).round() as i32)
        };
        area.draw(&Polygon::new((0..corners).map(corner).collect::<Vec<_>>(), self.colour()))
    }
}

fn font(size: i32) -> TextStyle<'static> {
    ("sans-serif", ZOOM * size).into_font().color(&BLACK)
}

/// The range of some values, with a margin to either side. It is never too narrow to hold ticks.
fn extent(values: impl Iterator<Item = f64>, margin: f64) -> std::ops::Range<f64> {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    if low >= high {
        let middle = if low == high { low } else { 0.0 };
        return middle - middle.abs().max(1.0)..middle + middle.abs().max(1.0);
    }
    let margin = (margin * (high - low)).max(1e-12 * low.abs().max(high.abs()));
    low - margin..high + margin
}

/// A tick's label, without the rounding errors of its position on an axis of this length.
fn tick(value: f64, length: f64) -> String {
    if value.abs() < 1e-6 * length {
        return "0".to_owned();
    }
    let digits = ((value.abs() / length).log10().max(0.0) as usize + 3).min(16);
    let rounded: f64 = format!("{value:.digits$e}").parse().unwrap_or(value);
    if (1e-3..1e6).contains(&length) || (1e-2..1e6).contains(&value.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}
