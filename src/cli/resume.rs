//! Tells whether the rows of an earlier sweep have the values that this one would give them.
//!
//! An interrupted sweep has left a record of its inputs. A table without one has some of its rows answered again.

use std::ops::ControlFlow;
use std::path::Path;

use pleat::{CheckOptions, Checker, ModelText, Points, Source};
use serde_json::{Value, json};

use super::{Outcome, output, table};

/// A sample has at most so many rows.
const SAMPLED: usize = 512;
/// So many rows are answered again in any case, and more of them until their state spaces have so many transitions.
const FEWEST: usize = 4;
const TRANSITIONS: usize = 5_000_000;
/// Two floats for one value are no further apart than this share, since each may be off by 1e-6.
const TOLERANCE: f64 = 3e-6;

/// All that decides the value at a point, each part under the words for it.
pub fn inputs(text: &ModelText, exact: bool, graph_preserving: bool) -> Value {
    json!({
        "the model": substance(&text.source),
        "the property file": text.options.property_file.as_ref().map(substance),
        "--prop": text.options.properties,
        "--assume": text.options.assumptions,
        "--exact": exact,
        "--graph-preserving": graph_preserving,
    })
}

/// The words of a text, without the comments that no reader heeds.
fn substance(source: &Source) -> String {
    let lines = source.text().lines().map(|line| match line.split_once("//") {
        Some((code, comment)) if !code.contains('"') && !comment.contains("Assumption:") && !comment.contains("*/") => {
            code
        }
        _ => line,
    });
    lines.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

/// Compares the record of the `earlier` rows with the [`inputs`] of this sweep.
pub fn require_same(earlier: &Path, record: &str, now: &Value) -> Outcome {
    let before: Value = serde_json::from_str(record).unwrap_or_default();
    let changed = now.as_object().into_iter().flatten().find(|(part, value)| before[part.as_str()] != **value);
    changed.map_or(Ok(()), |(part, _)| Err(table::foreign(earlier, &format!("{part} has changed"))))
}

/// Some rows from all over a table: for each the index of its point, and its values and error.
#[derive(Default)]
pub struct Sample {
    rows: Vec<(usize, Vec<String>)>,
    seen: usize,
}

impl Sample {
    pub fn add(&mut self, index: usize, cells: &[String]) {
        self.seen += 1;
        self.rows.push((index, cells.into()));
        if self.rows.len() == 2 * SAMPLED {
            self.thin_out();
        }
    }

    pub fn is_empty(&self) -> bool {
        self.seen == 0
    }

    /// Keeps the last row, and others in an order that follows no stride of a grid.
    fn thin_out(&mut self) {
        let last = self.rows.last().map(|(index, _)| *index);
        let scattered = |index: usize| (index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.rows.sort_by_key(|(index, _)| (Some(*index) != last, scattered(*index)));
        self.rows.truncate(SAMPLED);
    }

    /// Answers as many of the rows again as is cheap, and refuses the `earlier` file if one has other values.
    pub fn confirm(mut self, earlier: &Path, checker: &Checker, points: &Points, options: &CheckOptions) -> Outcome {
        self.thin_out();
        let (mut done, mut transitions, mut differing) = (0, 0, None);
        while done < self.rows.len() && transitions < TRANSITIONS && differing.is_none() {
            let batch = &self.rows[done..self.rows.len().min(FEWEST.max(2 * done))];
            checker.sweep(points, batch.iter().map(|(index, _)| *index), options, |row| {
                let (before, point) = (&self.rows[done].1, row.point.clone());
                transitions += row.answer.as_ref().map_or(0, |answer| answer.transitions);
                done += 1;
                if !agree(before, &table::cells(row, before.len() - 1)[point.len()..], options.exact) {
                    differing.get_or_insert(point);
                }
                ControlFlow::Continue(())
            })?;
        }
        if let Some(point) = differing {
            let pairs = points.names().iter().zip(point).map(|(name, value)| format!(" {name}={value}"));
            let reason = format!("the row{} now has other values", pairs.collect::<String>());
            return Err(table::foreign(earlier, &reason));
        }
        if done < self.seen {
            let (file, seen) = (earlier.display(), self.seen);
            output::note(format!("note: {file} has no record of its model. {done} of its {seen} rows were checked"));
        }
        Ok(())
    }
}

/// Compares the values of two rows. The wording of an error may have changed, and so may the limits on size.
fn agree(before: &[String], now: &[String], exact: bool) -> bool {
    let is_close = |(a, b): (&str, &str)| {
        let floats = a.parse::<f64>().ok().zip(b.parse::<f64>().ok()).filter(|_| !exact);
        a == b || floats.is_some_and(|(a, b)| (a - b).abs() <= TOLERANCE * a.abs().min(b.abs()))
    };
    let is_same = |(a, b): (&String, &String)| {
        let (a, b) = (a.trim_start_matches('\'').split(' '), b.split(' '));
        a.clone().count() == b.clone().count() && a.zip(b).all(is_close)
    };
    let is_too_large = |cells: &[String]| cells.last().is_some_and(|error| error.contains(" more than "));
    is_too_large(before) || is_too_large(now) || before.iter().zip(now).take(before.len() - 1).all(is_same)
}
