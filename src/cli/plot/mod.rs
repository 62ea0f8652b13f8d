//! Draws the rows of a sweep as SVG: a panel for each property, with lines or a heat map.

mod bars;
mod boxes;
mod scale;

use std::collections::BTreeMap;

use pleat::Points;
use plotters::coord::Shift;
use plotters::prelude::*;

use super::{Failure, Outcome};
pub use bars::bars;
pub use boxes::{boxes, percent};
use scale::Scale;

const PANEL: (u32, u32) = (760, 460);
/// With more values of the second constant than this, lines give way to a heat map.
const MAX_LINES: usize = 10;
const THRESHOLD: RGBColor = RGBColor(214, 39, 40);

type Drawn = Result<(), Box<dyn std::error::Error>>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub struct Plot {
    /// The position and the name of each constant that varies.
    axes: Vec<(usize, String)>,
    /// The same for each property.
    panels: Vec<(usize, String)>,
    /// The rows, with NaN for what is no number.
    rows: Vec<Vec<f64>>,
    /// The columns that have the value of a property in place of its truth, each with the threshold.
    thresholds: Vec<(usize, f64)>,
}

impl Plot {
    pub fn new(points: &Points, titles: &[String]) -> Outcome<Self> {
        let varies = points.varies();
        let names = points.names().iter().cloned().enumerate();
        let axes: Vec<_> = names.filter(|(at, _)| varies[*at]).collect();
        require_axes(axes.len(), "--const")?;
        let panels = titles.iter().enumerate().map(|(at, title)| (points.names().len() + at, title.clone())).collect();
        Ok(Self { axes, panels, rows: Vec::new(), thresholds: Vec::new() })
    }

    pub fn add(&mut self, cells: &[String]) {
        self.rows.push(cells.iter().map(|cell| number(cell.trim_start_matches('\''))).collect());
    }

    /// Shows a property by its value in each row, against a threshold.
    pub fn compare(&mut self, property: usize, values: impl Iterator<Item = f64>, threshold: f64) {
        let column = self.panels[property].0;
        self.rows.iter_mut().zip(values).for_each(|(row, value)| row[column] = value);
        self.thresholds.push((column, threshold));
    }

    fn threshold(&self, column: usize) -> Option<f64> {
        self.thresholds.iter().find(|(at, _)| *at == column).map(|(_, threshold)| *threshold)
    }

    pub fn draw(&self) -> Outcome<String> {
        panels(&self.panels, |area, (column, title)| self.panel(area, *column, &shown(title)))
    }

    fn distinct(&self, column: usize) -> Vec<f64> {
        let mut values: Vec<f64> = self
            .rows
            .iter()
            .map(|row| row[column])
            .chain(self.threshold(column))
            .filter(|value| value.is_finite())
            .collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    }

    fn panel(&self, area: &Area, column: usize, title: &str) -> Drawn {
        let area = area.titled(title, ("sans-serif", 20))?;
        let mut axes: Vec<_> = self.axes.iter().map(|(at, name)| (*at, shown(name), self.distinct(*at))).collect();
        axes.sort_by_key(|(.., values)| std::cmp::Reverse(values.len()));
        let scale = Scale::of(&self.distinct(column));
        match &axes[..] {
            [x, y] if y.2.len() > MAX_LINES => self.heat_map(&area, [x, y], column, scale),
            _ => self.lines(&area, &axes, column, scale),
        }
    }

    fn lines(&self, area: &Area, axes: &[Axis], column: usize, scale: Scale) -> Drawn {
        let ((x, name, xs), series) = (&axes[0], axes.get(1));
        let across = Scale::of_axis(xs);
        let (area, legend) = area.split_horizontally(PANEL.0 - if series.is_some() { 120 } else { 10 });
        let mut chart = ChartBuilder::on(&area)
            .margin(14)
            .x_label_area_size(42)
            .y_label_area_size(76)
            .build_cartesian_2d(across.range(0.0), scale.range(0.04))?;
        let (bottom, side) = (|at: &f64| across.label(*at), |at: &f64| scale.label(*at));
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(across.titled(name))
            .y_desc(scale.titled("value"))
            .x_label_formatter(&bottom)
            .y_label_formatter(&side);
        mesh.max_light_lines(0).bold_line_style(BLACK.mix(0.1)).label_style(("sans-serif", 15)).draw()?;
        if let Some(level) = self.threshold(column).map(|own| scale.place(own)).filter(|level| level.is_finite()) {
            let range = across.range(0.0);
            chart.draw_series([PathElement::new(
                [(range.start, level), (range.end, level)],
                THRESHOLD.stroke_width(2),
            )])?;
        }
        let keys = series.map_or(vec![0.0], |(.., values)| values.clone());
        for (index, key) in keys.iter().enumerate() {
            let rows = self.rows.iter().filter(|row| series.is_none_or(|(at, ..)| row[*at] == *key));
            let mut points: Vec<_> = rows
                .map(|row| (across.place(row[*x]), scale.place(row[column])))
                .filter(|point| point.0.is_finite())
                .collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            let colour = shade(0.9 * index as f64 / (keys.len() - 1).max(1) as f64);
            for stretch in points.split(|point| !point.1.is_finite()) {
                chart.draw_series(LineSeries::new(stretch.iter().copied(), colour.stroke_width(2)))?;
                let marked = stretch.iter().filter(|_| points.len() <= 40 || stretch.len() == 1);
                chart.draw_series(marked.map(|point| Circle::new(*point, 3, colour.filled())))?;
            }
            if let Some((_, name, _)) = series {
                let y = 24 + 22 * index as i32;
                legend.draw(&PathElement::new([(0, y), (20, y)], colour.stroke_width(3)))?;
                legend.draw(&Text::new(format!("{name}={}", short(*key)), (26, y - 6), ("sans-serif", 15)))?;
            }
        }
        Ok(())
    }

    /// Each distinct value of a constant gets one row or column, however the values are spaced.
    fn heat_map(&self, area: &Area, [x, y]: [&Axis; 2], column: usize, scale: Scale) -> Drawn {
        let (area, legend) = area.split_horizontally(PANEL.0 - 130);
        let span = |axis: &Axis| -0.5..axis.2.len() as f64 - 0.5;
        let mut chart = ChartBuilder::on(&area)
            .margin(14)
            .x_label_area_size(42)
            .y_label_area_size(66)
            .build_cartesian_2d(span(x), span(y))?;
        let tick = |axis: &Axis, at: f64| axis.2.get(at.round() as usize).map_or(String::new(), |value| short(*value));
        let (bottom, side) = (|at: &f64| tick(x, *at), |at: &f64| tick(y, *at));
        let mut mesh = chart.configure_mesh();
        mesh.disable_mesh()
            .x_desc(&x.1)
            .y_desc(&y.1)
            .x_label_formatter(&bottom)
            .y_label_formatter(&side)
            .label_style(("sans-serif", 15))
            .draw()?;
        let range = scale.range(0.0);
        let colour = |place: f64| {
            if place.is_finite() {
                shade((place - range.start) / (range.end - range.start))
            } else {
                RGBColor(220, 220, 220)
            }
        };
        let cell = |row: &Vec<f64>| {
            let [i, j] = [x, y].map(|axis| axis.2.binary_search_by(|value| value.total_cmp(&row[axis.0])).ok());
            Some(((i?, j?), row[column]))
        };
        let corner = |i: usize, j: usize| (i as f64 - 0.5, j as f64 - 0.5);
        chart.draw_series(self.rows.iter().filter_map(cell).map(|((i, j), value)| {
            Rectangle::new([corner(i, j), corner(i + 1, j + 1)], colour(scale.place(value)).filled())
        }))?;
        if let Some(threshold) = self.threshold(column) {
            let cells = self.rows.iter().filter_map(cell).filter(|(_, value)| !value.is_nan());
            let is_above: BTreeMap<_, _> = cells.map(|(at, value)| (at, value > threshold)).collect();
            let borders = is_above.iter().flat_map(|(&(i, j), own)| {
                let across = [(i + 1, j), (i, j + 1)].into_iter().filter(|next| is_above.get(next) == Some(&!own));
                across.map(move |next| [corner(next.0, next.1), corner(i + 1, j + 1)]).collect::<Vec<_>>()
            });
            chart.draw_series(borders.map(|ends| PathElement::new(ends, THRESHOLD.stroke_width(2))))?;
        }
        let mut bar = ChartBuilder::on(&legend)
            .margin(14)
            .x_label_area_size(42)
            .right_y_label_area_size(80)
            .build_cartesian_2d(0.0..1.0, range.clone())?;
        let side = |at: &f64| scale.label(*at);
        bar.configure_mesh()
            .disable_mesh()
            .disable_x_axis()
            .y_desc(scale.titled("value"))
            .y_label_formatter(&side)
            .label_style(("sans-serif", 15))
            .draw()?;
        let level = |step: u32| range.start + (range.end - range.start) * f64::from(step) / 64.0;
        bar.draw_series(
            (0..64)
                .map(|step| Rectangle::new([(0.0, level(step)), (1.0, level(step + 1))], colour(level(step)).filled())),
        )?;
        let levels = self.threshold(column).map(|own| scale.place(own)).filter(|level| level.is_finite());
        bar.draw_series(levels.map(|level| PathElement::new([(0.0, level), (1.0, level)], THRESHOLD.stroke_width(2))))?;
        Ok(())
    }
}

/// `flag` gives the constants that vary.
pub fn require_axes(varying: usize, flag: &str) -> Outcome {
    if (1..=2).contains(&varying) {
        return Ok(());
    }
    let cause = format!("a plot needs one or two constants that vary, not {varying}");
    Err(Failure::usage(cause, &format!("change {flag}, or leave --plot out")))
}

/// A picture with a panel for each item.
fn panels<T>(items: &[T], draw: impl Fn(&Area, &T) -> Drawn) -> Outcome<String> {
    let mut svg = String::new();
    let root = SVGBackend::with_string(&mut svg, (PANEL.0, PANEL.1 * items.len() as u32)).into_drawing_area();
    let drawn: Drawn = root.fill(&WHITE).map_err(Into::into).and_then(|()| {
        root.split_evenly((items.len(), 1)).iter().zip(items).try_for_each(|(area, item)| draw(area, item))
    });
    drop(root);
    drawn.map(|()| svg).map_err(|cause| Failure::new(format!("cannot draw the plot: {cause}"), "leave --plot out"))
}

/// A constant's column, its name and its distinct values.
type Axis = (usize, String, Vec<f64>);

/// A colour from dark violet through teal to yellow, which also reads in grey.
fn shade(share: f64) -> RGBColor {
    const STOPS: [[f64; 3]; 5] =
        [[68., 1., 84.], [59., 82., 139.], [33., 145., 140.], [94., 201., 98.], [253., 231., 37.]];
    let at = share.clamp(0.0, 0.9999) * 4.0;
    let [r, g, b] = std::array::from_fn(|i| {
        (STOPS[at as usize][i] * (1.0 - at.fract()) + STOPS[at as usize + 1][i] * at.fract()) as u8
    });
    RGBColor(r, g, b)
}

pub fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// A float, a fraction of any length, or a truth value.
fn number(text: &str) -> f64 {
    let parse = |text: &str| text.parse().unwrap_or(f64::NAN);
    match text.split_once('/') {
        Some((above, below)) => {
            parse(&format!("{above}e-{}", below.len())) / parse(&format!("{below}e-{}", below.len()))
        }
        None => text.to_ascii_lowercase().parse::<bool>().map_or_else(|_| parse(text), f64::from),
    }
}

/// The backend escapes markup, but XML takes no control character at all.
fn shown(text: &str) -> String {
    text.chars().filter(|c| !c.is_control() && !matches!(c, '\u{fffe}' | '\u{ffff}')).take(80).collect()
}
