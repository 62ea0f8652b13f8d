//! Reads a table of values as a spreadsheet saves it.

use crate::algebra::Rational;
use crate::syntax::Source;
use crate::{Error, Result};

/// The names and the rows in some `lines` of the source. Without a declared `delimiter`, the header shows it.
pub fn read(source: &Source, lines: &[&str], delimiter: Option<u8>) -> Result<(Vec<String>, Vec<Vec<String>>)> {
    let Some(header) = header(lines) else {
        let help = "write the names of the constants in the first row, and one point in each further row";
        return Err(Error::new(format!("{} has no names with values below them", source.name())).help(help));
    };
    let shown = || b";\t|,".iter().copied().find(|sign| lines[header].as_bytes().contains(sign));
    let delimiter = delimiter.or_else(shown).unwrap_or(b';');
    let names = cells(lines[header], delimiter);
    let columns: Vec<usize> = (0..names.len()).filter(|at| !names[*at].is_empty()).collect();
    let mut rows = Vec::new();
    for line in &lines[header + 1..] {
        let cells = cells(line, delimiter);
        if cells == names || cells.iter().all(String::is_empty) {
            continue;
        }
        if (0..cells.len()).any(|at| !cells[at].is_empty() && !columns.contains(&at)) {
            let whole = source.whole()?;
            let help = "name each column; with decimal commas, separate the cells by semicolons";
            return Err(whole.locate(line).unwrap_or(whole).error("this row has a value under no name").help(help));
        }
        rows.push(columns.iter().map(|at| cells.get(*at).map_or(String::new(), |cell| plain(cell))).collect());
    }
    Ok((columns.iter().map(|at| names[*at].clone()).collect(), rows))
}

/// The last line of names before the values, so that a title may stand above it.
fn header(lines: &[&str]) -> Option<usize> {
    fn words(line: &str) -> impl Iterator<Item = &str> {
        line.split([',', ';', '\t', '|']).map(|cell| cell.trim().trim_matches('"')).filter(|cell| !cell.is_empty())
    }
    let is_value = |cell: &str| Rational::parse(cell).is_some() || cell.to_ascii_lowercase().parse::<bool>().is_ok();
    let is_name = |cell: &str| cell.starts_with(|c: char| c.is_alphabetic() || c == '_') && !is_value(cell);
    let first = lines.iter().position(|line| words(line).any(is_value))?;
    lines[..first].iter().rposition(|line| words(line).next().is_some_and(is_name))
}

fn cells(line: &str, delimiter: u8) -> Vec<String> {
    let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).from_reader(line.as_bytes());
    let record = reader.records().flatten().next().unwrap_or_default();
    record.iter().map(|cell| cell.trim().trim_matches('"').to_string()).collect()
}

/// A cell without its decimal comma, spaces between thousands, typographic minus or percent sign.
fn plain(cell: &str) -> String {
    let text = cell.replace(',', ".").replace('−', "-").replace(['\u{a0}', '\u{202f}'], "");
    let percent =
        text.strip_suffix('%').and_then(|number| Rational::parse(&format!("{}/100", number.trim()))?.to_decimal());
    percent.unwrap_or(text)
}
