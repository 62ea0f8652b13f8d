//! Places values on an axis, linear or logarithmic, and labels them.

use super::short;

/// Values that span more than this factor get a logarithmic scale.
const LINEAR_SPAN: f64 = 1_000.0;

#[derive(Clone, Copy)]
pub struct Scale {
    is_log: bool,
    has_zero: bool,
    low: f64,
    high: f64,
}

impl Scale {
    /// The scale for ascending values. It is logarithmic if a linear one would flatten most of them.
    pub fn of(values: &[f64]) -> Self {
        let positive = &values[values.partition_point(|value| *value <= 0.0)..];
        let high = values.last().copied().unwrap_or(1.0);
        let is_log =
            positive.len() > 2 && high > LINEAR_SPAN * positive[0] && high > 20.0 * positive[positive.len() / 3];
        let low = if is_log { positive[0] } else { values.first().copied().unwrap_or(0.0) };
        Self { is_log, has_zero: positive.len() < values.len(), low, high }
    }

    /// A logarithmic scale cannot show 0, which is a gap among values but would be a loss on an axis.
    pub fn of_axis(values: &[f64]) -> Self {
        let low = values.first().copied().unwrap_or(0.0);
        if low > 0.0 { Self::of(values) } else { Self { is_log: false, low, ..Self::of(values) } }
    }

    pub fn place(self, value: f64) -> f64 {
        if self.is_log { value.log10() } else { value }
    }

    pub fn range(self, margin: f64) -> std::ops::Range<f64> {
        let (low, high) = (self.place(self.low), self.place(self.high));
        let pad = if high - low > 1e-9 * high.abs() { margin * (high - low) } else { 0.05 * high.abs().max(1e-3) };
        low - pad..high + pad
    }

    pub fn label(self, place: f64) -> String {
        match self.is_log {
            true if place.fract() == 0.0 => format!("1e{place}"),
            true => format!("{:.0e}", 10f64.powf(place)),
            false => short(place),
        }
    }

    pub fn titled(self, name: &str) -> String {
        let gap = if self.has_zero { ", 0 not drawn" } else { "" };
        if self.is_log { format!("{name} (log scale{gap})") } else { name.into() }
    }
}
