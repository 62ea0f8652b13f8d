//! Reads a table of values as a spreadsheet saves it.

use crate::algebra::Rational;
use crate::syntax::{Source, choices};
use crate::{Error, Result};

const DELIMITERS: [char; 4] = [';', '\t', '|', ','];

pub struct Table {
    /// The constants, as the model spells them.
    pub names: Vec<String>,
    pub rows: Vec<Vec<String>>,
    pub extras: Extras,
}

/// The columns that name no constant, with their cells as they were written.
#[derive(Clone, Debug, Default)]
pub struct Extras {
    pub names: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

/// The lines of a text. One whose last cell has an open quote goes on to the line that closes it.
pub fn records(text: &str) -> Vec<&str> {
    let (mut records, mut rest) = (Vec::new(), text);
    while !rest.is_empty() {
        let end_after = |at: usize| rest[at..].find('\n').map_or(rest.len(), |length| at + length);
        let mut end = end_after(0);
        let before_quote = rest[..end].rsplit_once('"').map_or("", |(before, _)| before);
        let is_open = rest[..end].matches('"').count() % 2 == 1
            && (!rest.starts_with(['#', '/']) || is_numbered(rest))
            && (before_quote.is_empty() || before_quote.ends_with(DELIMITERS) || before_quote.ends_with('"'));
        if is_open {
            let mut quotes = 1;
            let closed = rest[end..].char_indices().find(|(_, c)| {
                quotes += usize::from(*c == '"');
                *c == '\n' && quotes % 2 == 0
            });
            end = closed.map_or(if quotes % 2 == 0 { rest.len() } else { end }, |(at, _)| end + at);
        }
        records.push(&rest[..end]);
        rest = rest.get(end + 1..).unwrap_or_default();
    }
    records
}

/// The table in some `lines` of the source. Without a declared `delimiter`, the header shows it. Without the model's
/// `constants`, each column is taken to name one.
pub fn read(source: &Source, lines: &[&str], delimiter: Option<u8>, constants: Option<&[String]>) -> Result<Table> {
    let Some(header) = header(lines, constants.unwrap_or_default()) else {
        let help = "write the names of the constants in the first row, and one point in each further row";
        return Err(Error::new(format!("{} has no names with values below them", source.name())).help(help));
    };
    let whole = source.whole()?;
    let error = |line: &str, message: &str| whole.locate(line).unwrap_or(whole).error(message);
    let bare: String = lines[header].split('"').step_by(2).collect();
    let shown = || DELIMITERS.into_iter().find(|sign| bare.contains(*sign)).map(|sign| sign as u8);
    let delimiter = delimiter.or_else(shown).unwrap_or(b';');
    let names = cells(lines[header], delimiter);
    let is_row = |line: &&&str| !line.starts_with('#') || is_numbered(line);
    let mut rows: Vec<(&str, Vec<String>)> =
        lines[header + 1..].iter().filter(is_row).map(|line| (*line, cells(line, delimiter))).collect();
    rows.retain(|(_, cells)| *cells != names && !cells.iter().all(String::is_empty));
    let meant = |name: &String| constants.map_or(Some(name), |all| constant(name, &names, all)).cloned();
    let columns: Vec<(usize, String)> = names
        .iter()
        .enumerate()
        .filter(|(_, name)| !name.is_empty())
        .filter_map(|(at, n)| Some((at, meant(n)?)))
        .collect();
    let Some(&(first, _)) = columns.first() else {
        let all = constants.unwrap_or_default().iter().map(String::as_str);
        let help = choices(names.first().map_or("", String::as_str), "constants", all);
        return Err(error(lines[header], "no column names a constant").help(help));
    };
    // `#3` numbers a row in an extra column, and comments a row out where a value would stand.
    rows.retain(|(line, _)| first > 0 || !line.starts_with('#'));
    let is_filled = |at: usize, cells: &[String]| cells.get(at).is_some_and(|cell| !cell.is_empty());
    // pandas and R write the rows' numbers in a first column that has no name.
    let is_index = |at: usize| at == 0 && constants.is_some() && rows.iter().any(|(_, cells)| is_filled(0, cells));
    let is_extra = |at: &usize| columns.iter().all(|(own, _)| own != at) && (!names[*at].is_empty() || is_index(*at));
    let extra: Vec<usize> = (0..names.len()).filter(is_extra).collect();
    let is_named = |at: usize| extra.contains(&at) || columns.iter().any(|(own, _)| *own == at);
    let stray = rows.iter().find(|(_, cells)| (0..cells.len()).any(|at| is_filled(at, cells) && !is_named(at)));
    if let Some((line, _)) = stray {
        let help = "name each column; with decimal commas, separate the cells by semicolons";
        return Err(error(line, "this row has a value under no name").help(help));
    }
    let cell = |cells: &[String], at: usize| cells.get(at).cloned().unwrap_or_default();
    Ok(Table {
        rows: rows.iter().map(|(_, cells)| columns.iter().map(|(at, _)| plain(&cell(cells, *at))).collect()).collect(),
        extras: Extras {
            names: extra.iter().map(|at| names[*at].clone()).collect(),
            rows: rows.iter().map(|(_, cells)| extra.iter().map(|at| cell(cells, *at)).collect()).collect(),
        },
        names: columns.into_iter().map(|(_, name)| name).collect(),
    })
}

/// The constant that a heading names: exactly, or else in another case if that leaves no doubt.
pub fn constant<'a>(heading: &str, headings: &[String], constants: &'a [String]) -> Option<&'a String> {
    let mut alike = constants.iter().filter(|name| name.eq_ignore_ascii_case(heading) && !headings.contains(name));
    constants.iter().find(|name| *name == heading).or_else(|| alike.next().filter(|_| alike.next().is_none()))
}

/// The last line of names before the values, so that a title may stand above it. The first line that names one of the
/// `constants` in a cell of its own shows where to start looking, since a title may hold numbers.
fn header(lines: &[&str], constants: &[String]) -> Option<usize> {
    fn words(line: &str) -> impl Iterator<Item = &str> {
        line.split(DELIMITERS).map(|cell| cell.trim().trim_matches('"')).filter(|cell| !cell.is_empty())
    }
    let is_value = |cell: &str| Rational::parse(&plain(cell)).is_some() || cell.to_lowercase().parse::<bool>().is_ok();
    let is_name = |cell: &str| cell.starts_with(|c: char| c.is_alphabetic() || c == '_') && !is_value(cell);
    let is_comment = |line: &str| line.starts_with('#') && !line[1..].starts_with(DELIMITERS) && !is_numbered(line);
    let is_known = |cell: &str| constants.iter().any(|name| name.eq_ignore_ascii_case(cell));
    let is_header = |line: &&str| !is_comment(line) && words(line).any(is_known);
    let start = lines.iter().position(is_header).map_or(0, |at| at + 1);
    let first = start + lines[start..].iter().position(|line| !is_comment(line) && words(line).any(is_value))?;
    let is_names = |line: &&str| !is_comment(line) && words(line).next().is_some_and(is_name);
    lines[..first].iter().rposition(is_header).or_else(|| lines[..first].iter().rposition(is_names))
}

fn is_numbered(line: &str) -> bool {
    line.strip_prefix('#').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
}

fn cells(line: &str, delimiter: u8) -> Vec<String> {
    let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).from_reader(line.as_bytes());
    let record = reader.records().flatten().next().unwrap_or_default();
    record.iter().map(|cell| unquoted(cell.trim()).to_string()).collect()
}

/// A space before a cell's opening quote hides the quote from the CSV reader.
fn unquoted(cell: &str) -> &str {
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
}

/// A cell without its decimal comma, spaces between thousands, typographic minus or percent sign.
fn plain(cell: &str) -> String {
    let text = cell.replace(',', ".").replace('−', "-").replace(['\u{a0}', '\u{202f}'], "");
    let percent =
        text.strip_suffix('%').and_then(|number| Rational::parse(&format!("{}/100", number.trim()))?.to_decimal());
    percent.unwrap_or(text)
}
