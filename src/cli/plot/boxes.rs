//! Draws the boxes of a partition over the one or two constants that vary.

use plotters::prelude::*;

use super::{Outcome, PANEL, panels, short, shown};

const FONT: (&str, u32) = ("sans-serif", 15);
/// Colours that differ in grey too.
const VERDICTS: [(Option<bool>, &str, RGBColor); 3] = [
    (Some(true), "holds", RGBColor(33, 145, 140)),
    (Some(false), "fails", RGBColor(245, 166, 90)),
    (None, "unknown", RGBColor(235, 235, 235)),
];

pub fn boxes(found: &pleat::Outcome, titles: &[&str]) -> Outcome<String> {
    // An integer gets a cell around its value.
    let side = |area: &pleat::Area, axis: Option<usize>| {
        let pad = |axis: usize| if found.is_real[axis] { 0.0 } else { 0.5 };
        axis.map_or([0.0, 1.0], |axis| [area.bounds[axis][0] - pad(axis), area.bounds[axis][1] + pad(axis)])
    };
    let hull = |axis: Option<usize>| {
        let sides = found.boxes.iter().map(|area| side(area, axis));
        sides.fold(f64::INFINITY..f64::NEG_INFINITY, |all, [low, high]| all.start.min(low)..all.end.max(high))
    };
    let varies =
        |axis: &usize| found.boxes.iter().any(|area| area.bounds[*axis] != [found.boxes[0].bounds[*axis][0]; 2]);
    let mut axes = (0..found.names.len()).filter(varies);
    let [x, y] = [axes.next(), axes.next()];
    panels(&[titles.join(" & ")], |area, title| {
        let (area, legend) = area.titled(&shown(title), ("sans-serif", 20))?.split_horizontally(PANEL.0 - 160);
        let mut chart = ChartBuilder::on(&area);
        chart.margin(14).x_label_area_size(42).y_label_area_size(if y.is_some() { 76 } else { 0 });
        let mut chart = chart.build_cartesian_2d(hull(x), hull(y))?;
        let is_value = |axis: Option<usize>, at: f64| axis.is_some_and(|axis| found.is_real[axis]) || at.fract() == 0.0;
        let [bottom, left] =
            [x, y].map(|axis| move |at: &f64| if is_value(axis, *at) { short(*at) } else { String::new() });
        let name = |axis: Option<usize>| axis.map_or(String::new(), |axis| shown(&found.names[axis]));
        let mut mesh = chart.configure_mesh();
        mesh.disable_mesh().x_desc(name(x)).y_desc(name(y)).x_label_formatter(&bottom).y_label_formatter(&left);
        mesh.label_style(FONT).draw()?;
        for ((holds, verdict, colour), top) in VERDICTS.into_iter().zip((24..).step_by(24)) {
            let corners = found
                .boxes
                .iter()
                .filter(|area| area.holds == holds)
                .map(|area| [0, 1].map(|end| (side(area, x)[end], side(area, y)[end])));
            chart.draw_series(corners.clone().map(|corners| Rectangle::new(corners, colour.filled())))?;
            chart.draw_series(corners.map(|corners| Rectangle::new(corners, BLACK.mix(0.15))))?;
            legend.draw(&Rectangle::new([(0, top - 7), (14, top + 7)], colour.filled()))?;
            legend.draw(&Text::new(format!("{verdict} {}", percent(found, holds)), (20, top - 6), FONT))?;
        }
        Ok(())
    })
}

/// The share of a verdict. It is 0% or 100% only if that is exact.
pub fn percent(found: &pleat::Outcome, holds: Option<bool>) -> String {
    let has = |is_own: bool| found.boxes.iter().any(|area| (area.holds == holds) == is_own);
    match 100.0 * found.share(holds) {
        share if share < 0.01 && has(true) => "<0.01%".into(),
        share if share > 99.99 && has(false) => ">99.99%".into(),
        share => format!("{share:.2}%"),
    }
}
