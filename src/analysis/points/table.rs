//! Reads a table of values as a spreadsheet saves it.

use super::layout::{Layout, commented, is_plain_comment};
use super::numbers::{Mark, Reading, is_value, marks_shown};
use crate::syntax::{Source, Span, choices};
use crate::{Error, Result};

/// A remark lists so many lines.
const SHOWN: usize = 6;

pub struct Table {
    /// An error that points at the first row.
    pub first_row: Error,
    /// The constants, as the model spells them.
    pub names: Vec<String>,
    pub rows: Vec<Vec<String>>,
    pub extras: Extras,
    /// What was passed over, or could have been read in another way.
    pub remarks: Vec<String>,
}

/// The columns that name no constant, with their cells as they were written.
#[derive(Clone, Debug, Default)]
pub struct Extras {
    pub names: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

/// A line of the source, with its cells.
type Row<'a> = (&'a str, Vec<String>);

/// The table in some `lines` of the source. Without the model's `constants`, each column is taken to name one.
pub fn read(source: &Source, lines: &[&str], separator: Option<char>, constants: Option<&[String]>) -> Result<Table> {
    let whole = source.whole()?;
    let layout = layout(source, lines, separator, constants)?;
    let mut reader = Reader { source, whole, layout: &layout, remarks: Vec::new() };
    let rows = reader.rows(lines);
    if rows.is_empty() {
        return Err(no_table(source));
    }
    let Layout { headings, columns, .. } = &layout;
    let is_filled = |at: usize, cells: &[String]| !cell(cells, at).is_empty();
    // pandas and R write the rows' numbers in a first column that has no name.
    let is_index = |at: usize| at == 0 && constants.is_some() && rows.iter().any(|(_, cells)| is_filled(0, cells));
    let is_own = |at: usize| columns.iter().any(|(own, _)| *own == at);
    let extra: Vec<usize> =
        (0..headings.len()).filter(|at| !is_own(*at) && (!headings[*at].is_empty() || is_index(*at))).collect();
    let is_stray = |at: usize, cells: &[String]| is_filled(at, cells) && !is_own(at) && !extra.contains(&at);
    if let Some((line, _)) = rows.iter().find(|(_, cells)| (0..cells.len()).any(|at| is_stray(at, cells))) {
        let help = "name each column; with decimal commas, separate the cells by semicolons";
        return Err(error(whole, line, "this row has a value under no name").help(help));
    }
    Ok(Table {
        first_row: error(whole, rows[0].0, ""),
        rows: reader.values(&rows, &extra)?,
        extras: Extras {
            names: extra.iter().map(|at| headings[*at].clone()).collect(),
            rows: rows.iter().map(|(_, cells)| extra.iter().map(|at| cell(cells, *at).into()).collect()).collect(),
        },
        names: columns.iter().map(|(_, name)| name.clone()).collect(),
        remarks: reader.remarks,
    })
}

fn layout(source: &Source, lines: &[&str], separator: Option<char>, constants: Option<&[String]>) -> Result<Layout> {
    let (whole, mut best) = (source.whole()?, Layout::best(lines, separator, constants).into_iter());
    match (best.next(), best.next()) {
        (Some(only), None) => Ok(only),
        (Some(one), Some(other)) => {
            let message = format!("the cells may be separated by {:?} or by {:?}", one.separator, other.separator);
            let help = format!("name the separator in a first line, as in `sep={}`", one.separator);
            Err(error(whole, lines[one.header], &message).help(help))
        }
        (None, _) => {
            let named = Layout::best(lines, separator, None).pop().ok_or_else(|| no_table(source))?;
            let help = choices(&named.columns[0].1, "constants", constants.into_iter().flatten().map(String::as_str));
            Err(error(whole, lines[named.header], "no column names a constant").help(help))
        }
    }
}

struct Reader<'a> {
    source: &'a Source,
    whole: Span<'a>,
    layout: &'a Layout,
    remarks: Vec<String>,
}

impl<'a> Reader<'a> {
    /// The rows below the header that are not blank. Each other line that may have been meant as one gets a remark.
    fn rows(&mut self, lines: &[&'a str]) -> Vec<Row<'a>> {
        let layout = self.layout;
        let (mut rows, mut comments, mut headers) = (Vec::new(), Vec::new(), Vec::new());
        for line in &lines[layout.header + 1..] {
            match layout.cells(line) {
                cells if cells.iter().all(String::is_empty) => {}
                cells if cells == layout.headings => headers.push(*line),
                cells if self.is_comment(line, &cells) => comments.push(*line),
                cells => rows.push((*line, cells)),
            }
        }
        let is_point = |line: &&str| commented(line).is_none() && layout.is_point(&layout.cells(line));
        self.remark(comments, "passed over as a comment");
        self.remark(headers, "passed over as a copy of the header");
        self.remark(lines[..layout.header].iter().copied().filter(is_point).collect(), "passed over above the header");
        let quoted = rows.iter().flat_map(|(line, _)| line.split('\n').skip(1));
        self.remark(quoted.filter(is_point).collect(), "read as part of a cell, whose quote opens further up");
        rows
    }

    /// A row may begin like a comment: with a name such as `#3` in an extra column, or with a spreadsheet's `#N/A`.
    fn is_comment(&self, line: &str, cells: &[String]) -> bool {
        let is_failure = |cell: &str| {
            cell.strip_prefix('#').is_some_and(|rest| !rest.is_empty() && !rest.contains(char::is_lowercase))
                && !cell.contains(' ')
                && !is_value(&cell[1..])
        };
        let is_entry = |(at, _): &(usize, String)| is_value(cell(cells, *at)) || is_failure(cell(cells, *at));
        let is_row = || match &self.layout.columns[..] {
            [(0, _), ..] => is_failure(&cells[0]) && cells.len() >= self.layout.headings.len(),
            columns => columns.iter().any(is_entry),
        };
        commented(line).is_some() && (is_plain_comment(line) || !is_row())
    }

    /// The cells of the constants, with each number in its plain spelling.
    fn values(&mut self, rows: &[Row], extra: &[usize]) -> Result<Vec<Vec<String>>> {
        let own: Vec<usize> = self.layout.columns.iter().map(|(at, _)| *at).collect();
        let shown = |places: &[usize]| {
            marks_shown(rows.iter().flat_map(|(_, cells)| places.iter().map(move |at| cell(cells, *at))))
        };
        let marks = Some(shown(&own)).filter(|marks| !marks.is_empty()).unwrap_or_else(|| shown(extra));
        // Where no cell shows the mark, the one that goes with the separator is taken, but never the other for thousands.
        let separator = (self.layout.headings.len() > 1).then_some(self.layout.separator);
        let (usual, mut grouped) = (if separator == Some(';') { Mark::Comma } else { Mark::Point }, None);
        // A spreadsheet that shows `500` without decimals does not show 1 as `1.000`.
        let has_whole =
            |at: &usize| rows.iter().any(|(_, cells)| matches!(Reading::of(cell(cells, *at)), Reading::Plain(_)));
        let unpadded: Vec<usize> = own.iter().copied().filter(|at| separator != Some(',') && has_whole(at)).collect();
        let mut value = |line: &str, text: &str, at: &usize| match Reading::of(text) {
            Reading::Text => Ok(text.to_string()),
            Reading::Plain(number) | Reading::Shows(_, number) => Ok(number),
            Reading::Either { point, comma } => {
                let written = if text.contains(',') { Mark::Comma } else { Mark::Point };
                let mark = match marks[..] {
                    [mark] => mark,
                    [] if written == usual && !(text.ends_with('0') && unpadded.contains(at)) => usual,
                    _ => {
                        let place = line.find(text).map_or(line, |at| &line[at..at + text.len()]);
                        let help = "write nothing between thousands, and decimals with more or fewer than three digits";
                        return Err(error(self.whole, place, &format!("`{text}` may be {point} or {comma}")).help(help));
                    }
                };
                let (number, name) = if mark == Mark::Point { (point, "points") } else { (comma, "commas") };
                if mark != written && grouped.is_none() {
                    let file = self.source.name();
                    grouped = Some(format!("{file} has decimal {name}, so `{text}` is read as {number}"));
                }
                Ok(number)
            }
        };
        let values = rows.iter().map(|(line, cells)| own.iter().map(|at| value(line, cell(cells, *at), at)).collect());
        let values = values.collect();
        self.remarks.extend(grouped);
        values
    }

    fn remark(&mut self, lines: Vec<&str>, fate: &str) {
        let spans = lines.iter().take(SHOWN).filter_map(|line| self.whole.locate(line));
        let number = |span: Span| (self.source.text()[..span.range().start].matches('\n').count() + 1).to_string();
        let numbers = spans.map(number).collect::<Vec<_>>().join(", ");
        let places = match lines.len() {
            0 => return,
            1 => format!("line {numbers}"),
            2..=SHOWN => format!("lines {numbers}"),
            count => format!("lines {numbers} and {} more", count - SHOWN),
        };
        self.remarks.push(format!("{}, {places}: {fate}", self.source.name()));
    }
}

fn cell(cells: &[String], at: usize) -> &str {
    cells.get(at).map_or("", String::as_str)
}

fn error(whole: Span, part: &str, message: &str) -> Error {
    whole.locate(part).unwrap_or(whole).error(message)
}

fn no_table(source: &Source) -> Error {
    let help = "write the names of the constants in the first row, and one point in each further row";
    Error::new(format!("{} has no names with values below them", source.name())).help(help)
}
