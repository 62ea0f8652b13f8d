//! Lists of instantiations: ranges and lists in PRISM's spelling, and tables as spreadsheets save them.

mod table;

use crate::algebra::Rational;
use crate::syntax::Source;
use crate::{Error, Result};

/// All combinations of some ranges, lists and tables of values for constants. The last one varies fastest.
///
/// The default is the one point that gives no constant a value.
#[derive(Clone, Debug, Default)]
pub struct Points {
    names: Vec<String>,
    axes: Vec<Axis>,
}

#[derive(Clone, Debug)]
enum Axis {
    Range {
        from: Rational,
        step: Rational,
        count: usize,
    },
    /// One or more rows, all equally long.
    Table(Vec<Vec<String>>),
}

impl Axis {
    fn len(&self) -> usize {
        match self {
            Self::Range { count, .. } => *count,
            Self::Table(rows) => rows.len(),
        }
    }

    fn get(&self, index: usize) -> Vec<String> {
        match self {
            Self::Range { from, step, .. } => {
                let value = from + &(step * &Rational::from(index as i64));
                vec![value.to_decimal().unwrap_or_else(|| value.to_string())]
            }
            Self::Table(rows) => rows[index].clone(),
        }
    }
}

impl Points {
    /// Adds assignments such as `K=2,N=8:8:64,p={0.1,1/3}`. A range is `from:to` or `from:step:to`.
    ///
    /// # Errors
    /// If one is malformed or names a constant twice.
    pub fn add(&mut self, assignments: &str) -> Result<()> {
        let mut depth = 0i32;
        let is_separator = |c: char| {
            depth += i32::from(matches!(c, '(' | '{')) - i32::from(matches!(c, ')' | '}'));
            c == '\n' || (matches!(c, ',' | ';') && depth == 0)
        };
        for item in assignments.split(is_separator).map(str::trim).filter(|item| !item.is_empty()) {
            let help = "write NAME=VALUE, NAME=FROM:TO, NAME=FROM:STEP:TO or NAME={A,B,C}, with a point in decimals";
            let malformed = || Error::new(format!("cannot read `{item}` as values for a constant")).help(help);
            let (name, values) = item.split_once('=').map(|(a, b)| (a.trim(), b.trim())).ok_or_else(malformed)?;
            let axis = match values.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) {
                Some(list) => Axis::Table(list.split(',').map(|value| vec![value.trim().into()]).collect()),
                None if values.contains(':') => {
                    let parts: Option<Vec<_>> = values.split(':').map(|part| Rational::parse(part.trim())).collect();
                    let empty = || Error::new(format!("the range `{item}` has no values, or too many")).help(help);
                    range(&parts.ok_or_else(malformed)?).ok_or_else(empty)?
                }
                None => Axis::Table(vec![vec![values.into()]]),
            };
            self.push(vec![name.into()], axis)?;
        }
        Ok(())
    }

    /// Adds the points of a file: a CSV table with the names above the values, or assignments as for [`Points::add`].
    ///
    /// A table may have commas, tabs, or semicolons with decimal commas. Blank rows and columns, a title and comment
    /// lines are passed over.
    ///
    /// # Errors
    /// If the file is malformed, holds no value or names a constant twice.
    pub fn add_file(&mut self, source: &Source) -> Result<()> {
        let is_content = |line: &&str| !line.trim().is_empty() && !line.starts_with('#') && !line.starts_with("//");
        let lines: Vec<&str> = source.text().lines().filter(is_content).collect();
        let declared = lines
            .first()
            .and_then(|line| line.trim_matches('"').strip_prefix("sep="))
            .and_then(|sign| sign.bytes().next());
        if declared.is_none() && !lines.is_empty() && lines.iter().all(|line| line.contains('=')) {
            return self.add(&lines.join("\n"));
        }
        let (names, rows) = table::read(source, &lines[usize::from(declared.is_some())..], declared)?;
        self.push(names, Axis::Table(rows))
    }

    fn push(&mut self, names: Vec<String>, axis: Axis) -> Result<()> {
        for name in names {
            if self.names.contains(&name) {
                return Err(Error::new(format!("`{name}` is given values twice")).help("keep one of them"));
            }
            self.names.push(name);
        }
        if self.count().checked_mul(axis.len()).is_none_or(|count| count == 0) {
            return Err(Error::new("there are no points, or too many to count").help("change the values"));
        }
        self.axes.push(axis);
        Ok(())
    }

    /// The constants that get values.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The number of points, at least 1.
    pub fn count(&self) -> usize {
        self.axes.iter().map(Axis::len).product()
    }

    /// The values of one point, in the order of [`Points::names`]. The index wraps round at [`Points::count`].
    pub fn get(&self, mut index: usize) -> Vec<String> {
        let mut parts = Vec::new();
        for axis in self.axes.iter().rev() {
            parts.push(axis.get(index % axis.len()));
            index /= axis.len();
        }
        parts.into_iter().rev().flatten().collect()
    }

    /// Forgets the constants that [`Points::fixed`] lists.
    pub fn drop_fixed(&mut self) {
        let fixed: rustc_hash::FxHashSet<String> = self.fixed().into_iter().map(|(name, _)| name).collect();
        self.names.retain(|name| !fixed.contains(name));
        self.axes.retain(|axis| axis.len() > 1);
    }

    /// The constants that have one value in all points, with that value.
    pub fn fixed(&self) -> Vec<(String, String)> {
        let is_fixed = self.axes.iter().flat_map(|axis| std::iter::repeat_n(axis.len() == 1, axis.get(0).len()));
        self.names
            .iter()
            .cloned()
            .zip(self.get(0))
            .zip(is_fixed)
            .filter(|(_, fixed)| *fixed)
            .map(|(pair, _)| pair)
            .collect()
    }
}

fn range(parts: &[Rational]) -> Option<Axis> {
    let (from, step, to) = match parts {
        [from, to] => (from, &Rational::ONE, to),
        [from, step, to] => (from, step, to),
        _ => return None,
    };
    let count = usize::try_from((to - from).checked_div(step)?.floor().to_i64()?).ok()? + 1;
    Some(Axis::Range { from: from.clone(), step: step.clone(), count })
}
