//! Lists of instantiations: ranges and lists in PRISM's spelling, and tables as spreadsheets save them.

mod layout;
mod numbers;
mod table;

use crate::algebra::Rational;
use crate::syntax::Source;
use crate::{Error, Result, Setting};
use table::Extras;

/// All combinations of some ranges, lists and tables of values for constants. The last one varies fastest.
///
/// The default is the one point that gives no constant a value.
#[derive(Clone, Debug, Default)]
pub struct Points {
    names: Vec<String>,
    axes: Vec<Axis>,
    remarks: Vec<String>,
    /// For each constant from a file, an error that points at its first value there.
    places: Vec<(String, Error)>,
}

#[derive(Clone, Debug)]
enum Axis {
    Range {
        from: Rational,
        step: Rational,
        count: usize,
    },
    /// One or more rows, all equally long, and the columns beside them that name no constant.
    Table(Vec<Vec<String>>, Extras),
}

impl Axis {
    fn len(&self) -> usize {
        match self {
            Self::Range { count, .. } => *count,
            Self::Table(rows, _) => rows.len(),
        }
    }

    fn get(&self, index: usize) -> Vec<String> {
        match self {
            Self::Range { from, step, .. } => {
                let value = from + &(step * &Rational::from(index as i64));
                vec![value.to_decimal().unwrap_or_else(|| value.to_string())]
            }
            Self::Table(rows, _) => rows[index].clone(),
        }
    }

    fn extras(&self) -> Option<&Extras> {
        if let Self::Table(_, extras) = self { Some(extras) } else { None }
    }

    fn list<'a>(values: impl IntoIterator<Item = &'a str>) -> Self {
        Self::Table(values.into_iter().map(|value| vec![value.trim().into()]).collect(), Extras::default())
    }
}

impl Points {
    /// Adds assignments such as `K=2,N=8:8:64,p={0.1,1/3}`. A range is `from:to` or `from:step:to`. As in
    /// PRISM, a step that is no integer may pass the end by a thousandth of itself, since it may have been rounded.
    ///
    /// # Errors
    /// If one is malformed or names a constant twice. If a range is likely to be a slip: `0.1:0.9` lacks its step, and
    /// `1:10:2` has it in the wrong place.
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
                Some(list) => Axis::list(list.split(',')),
                None if values.contains(':') => {
                    let parts: Option<Vec<_>> = values.split(':').map(|part| Rational::parse(part.trim())).collect();
                    let empty = || Error::new(format!("the range `{item}` has no values, or too many")).help(help);
                    let parts = parts.ok_or_else(malformed)?;
                    require_plain(name, values, &parts)?;
                    range(&parts).ok_or_else(empty)?
                }
                None => Axis::list([values]),
            };
            self.push(vec![name.into()], axis)?;
        }
        Ok(())
    }

    /// Adds the points of a file: a CSV table with the names above the values, or assignments as for [`Points::add`].
    ///
    /// The whole table decides its separator and its decimal mark. Blank rows and columns, a title and comment lines
    /// are passed over, and [`Points::remarks`] tells of each line below the header that is.
    ///
    /// # Errors
    /// If the file is malformed or ambiguous, holds no value or names a constant twice.
    pub fn add_file(&mut self, source: &Source) -> Result<()> {
        self.read(source, None)
    }

    /// As [`Points::add_file`], for a model with these [constants](crate::Model::declared_constants). A column's name
    /// may then be in another case, and the columns that name no constant are kept as [extras](Points::extras).
    ///
    /// # Errors
    /// As [`Points::add_file`], or if no column names a constant.
    pub fn add_file_for(&mut self, source: &Source, constants: &[String]) -> Result<()> {
        self.read(source, Some(constants))
    }

    /// The one of the `constants` that a table's heading names: exactly, or in another case if the other `headings` and
    /// constants leave no doubt.
    pub fn constant_named<'a>(heading: &str, headings: &[String], constants: &'a [String]) -> Option<&'a String> {
        layout::constant(heading, headings, constants)
    }

    fn read(&mut self, source: &Source, constants: Option<&[String]>) -> Result<()> {
        let lines: Vec<&str> = layout::records(source.text()).into_iter().filter(|l| !l.trim().is_empty()).collect();
        let plain: Vec<&str> = lines.iter().copied().filter(|line| layout::commented(line).is_none()).collect();
        let declared = lines.first().and_then(|line| line.trim_matches('"').strip_prefix("sep=")?.chars().next());
        let is_assignment = |line: &&str| line.split_once('=').is_some_and(|(name, _)| !name.contains([',', ';']));
        if declared.is_none() && !plain.is_empty() && plain.iter().all(is_assignment) {
            for line in plain {
                let (known, place) = (self.names.len(), place_of(source, line)?);
                self.add(line).map_err(|error| error.placed_as(&place))?;
                self.places.extend(self.names[known..].iter().map(|name| (name.clone(), place.clone())));
            }
            return Ok(());
        }
        let table = table::read(source, &lines[usize::from(declared.is_some())..], declared, constants)?;
        self.remarks.extend(table.remarks);
        self.places.extend(table.names.iter().map(|name| (name.clone(), table.first_row.clone())));
        self.push(table.names, Axis::Table(table.rows, table.extras))
    }

    /// An error of [`Model::read`](crate::Model::read) with its place in the file, if it is about a constant from one.
    pub fn locate(&self, error: &Error) -> Option<Error> {
        let is_about = |name: &str| match error.position() {
            Some(at) if at.file == Setting::Constant.source_name() => error.line().starts_with(&format!("{name}=")),
            _ => error.message().ends_with(&format!("no constant `{name}`")),
        };
        self.places.iter().find(|(name, _)| is_about(name)).map(|(_, place)| error.clone().placed_as(place))
    }

    /// Adds a point for each row, which has a value for each name.
    ///
    /// # Errors
    /// If there is no row, if a row has another length than the names, or if a constant is named twice.
    pub fn add_table(&mut self, names: Vec<String>, rows: Vec<Vec<String>>) -> Result<()> {
        if let Some(row) = rows.iter().find(|row| row.len() != names.len()) {
            return Err(Error::new(format!("a row has {} values for {} constants", row.len(), names.len())));
        }
        self.push(names, Axis::Table(rows, Extras::default()))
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

    /// What there is to say about the files, such as which of their lines were passed over.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// The number of points, at least 1.
    pub fn count(&self) -> usize {
        self.axes.iter().map(Axis::len).product()
    }

    /// The values of one point, in the order of [`Points::names`]. The index wraps round at [`Points::count`].
    pub fn get(&self, index: usize) -> Vec<String> {
        self.places(index).flat_map(|(axis, at)| axis.get(at)).collect()
    }

    /// The headings of a file's columns that name no constant.
    pub fn extra_names(&self) -> Vec<String> {
        self.axes.iter().filter_map(Axis::extras).flat_map(|extras| extras.names.clone()).collect()
    }

    /// What those columns hold for one point, as it was written.
    pub fn extras(&self, index: usize) -> Vec<String> {
        self.places(index).filter_map(|(axis, at)| axis.extras()?.rows.get(at).cloned()).flatten().collect()
    }

    /// Each axis, with a point's place on it.
    fn places(&self, mut index: usize) -> impl Iterator<Item = (&Axis, usize)> {
        let mut places = Vec::new();
        for axis in self.axes.iter().rev() {
            places.push((axis, index % axis.len()));
            index /= axis.len();
        }
        places.into_iter().rev()
    }

    /// For each constant, whether it has different values in two points.
    pub fn varies(&self) -> Vec<bool> {
        let columns = |axis: &Axis| match axis {
            Axis::Range { count, .. } => vec![*count > 1],
            Axis::Table(rows, _) => {
                (0..rows[0].len()).map(|at| rows.iter().any(|row| row[at] != rows[0][at])).collect()
            }
        };
        self.axes.iter().flat_map(columns).collect()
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

fn place_of(source: &Source, line: &str) -> Result<Error> {
    source.whole().map(|whole| whole.locate(line.trim()).unwrap_or(whole).error(""))
}

/// Refuses a range that would silently have other values than its author is likely to mean.
fn require_plain(name: &str, written: &str, parts: &[Rational]) -> Result<()> {
    let words: Vec<&str> = written.split(':').map(str::trim).collect();
    let count = |parts: &[Rational]| range(parts).map_or(0, |axis| axis.len());
    match parts {
        [from, to] if from < to && !(to - from).is_integer() => {
            let step = (to - from).checked_div(&Rational::from(8)).unwrap_or(Rational::ONE);
            let step = step.to_decimal().unwrap_or_else(|| step.to_string());
            let message = format!("the range `{name}={written}` has steps of 1, and so misses its end");
            Err(Error::new(message).help(format!("give the step, as in `{name}={}:{step}:{}`", words[0], words[1])))
        }
        [from, step, to] if count(parts) < 2 && count(&[from.clone(), to.clone(), step.clone()]) > 1 && step > to => {
            let message = format!("the range `{name}={written}` has a step beyond its end");
            let help = format!("the step stands in the middle, as in `{name}={}:{}:{}`", words[0], words[2], words[1]);
            Err(Error::new(message).help(help))
        }
        _ => Ok(()),
    }
}

fn range(parts: &[Rational]) -> Option<Axis> {
    let (from, step, to) = match parts {
        [from, to] => (from, &Rational::ONE, to),
        [from, step, to] => (from, step, to),
        _ => return None,
    };
    let slack = if step.is_integer() { Rational::ZERO } else { Rational::from(1000).recip()? };
    let count = usize::try_from((&(to - from).checked_div(step)? + &slack).floor().to_i64()?).ok()? + 1;
    Some(Axis::Range { from: from.clone(), step: step.clone(), count })
}
