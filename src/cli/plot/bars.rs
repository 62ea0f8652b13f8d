//! Draws the parameters that matter most as bars, by elasticity and by derivative.

use pleat::{Influence, Sensitivity};
use plotters::prelude::*;

use super::{Area, Drawn, Outcome, panels, shade, short, shown};

const MAX_BARS: usize = 15;
const FONT: (&str, u32) = ("sans-serif", 14);

pub fn bars(all: &[(&str, Sensitivity)]) -> Outcome<String> {
    panels(all, |area, (title, found)| {
        let halves = area.titled(&shown(title), ("sans-serif", 20))?.split_evenly((1, 2));
        ranking(&halves[0], "elasticity", &found.influences, |row| row.elasticity)?;
        ranking(&halves[1], "derivative", &found.influences, |row| row.derivative)
    })
}

fn ranking(area: &Area, measure: &str, all: &[Influence], of: fn(&Influence) -> f64) -> Drawn {
    let mut rows: Vec<&Influence> = all.iter().filter(|row| of(row).is_finite()).collect();
    rows.sort_by(|a, b| of(b).abs().total_cmp(&of(a).abs()));
    rows.truncate(MAX_BARS);
    let (low, high) = rows.iter().fold((0.0, 0.0), |(low, high), row| (of(row).min(low), of(row).max(high)));
    let margin = if high > low { 0.05 * (high - low) } else { 1.0 };
    let mut chart = ChartBuilder::on(area)
        .margin(12)
        .margin_left(140)
        .x_label_area_size(42)
        .build_cartesian_2d(low - margin..high + margin, -(rows.len().max(4) as f64)..0.0)?;
    let label = |at: &f64| short(*at);
    let mut mesh = chart.configure_mesh();
    mesh.disable_y_mesh().max_light_lines(0).bold_line_style(BLACK.mix(0.1)).x_labels(3).x_label_formatter(&label);
    mesh.x_desc(measure).label_style(FONT).draw()?;
    for (row, top) in rows.iter().zip((0..).map(|at| -f64::from(at))) {
        let colour = shade(if of(row) < 0.0 { 0.2 } else { 0.65 });
        chart.draw_series([Rectangle::new([(0.0, top - 0.15), (of(row), top - 0.85)], colour.filled())])?;
        let y = chart.backend_coord(&(0.0, top - 0.5)).1 - area.get_base_pixel().1;
        area.draw(&Text::new(shown(&row.parameter).chars().take(20).collect::<String>(), (6, y - 6), FONT))?;
    }
    Ok(())
}
