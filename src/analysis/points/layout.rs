//! Finds the separator of a table and its header, from all of its lines.

use std::cmp::Reverse;

use super::numbers::is_value;

/// Runs of blanks separate cells too, but only where none of these will do.
const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

/// A way to read some lines as a table.
pub struct Layout {
    pub separator: char,
    /// The number of the line with the headings.
    pub header: usize,
    pub headings: Vec<String>,
    /// The position of each column that names a constant, with that name as the model spells it.
    pub columns: Vec<(usize, String)>,
}

/// The lines of a text. One whose last cell has an open quote goes on to the line that closes it.
pub fn records(text: &str) -> Vec<&str> {
    let (mut records, mut rest) = (Vec::new(), text);
    while !rest.is_empty() {
        let mut end = rest.find('\n').unwrap_or(rest.len());
        let before_quote = rest[..end].rsplit_once('"').map_or("", |(before, _)| before);
        let is_open = rest[..end].matches('"').count() % 2 == 1
            && !is_plain_comment(rest)
            && (before_quote.is_empty() || before_quote.ends_with(SEPARATORS) || before_quote.ends_with('"'));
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

/// What follows the sign of a comment or Markdown's fence, if the line starts with one.
pub fn commented(line: &str) -> Option<&str> {
    let line = line.trim_start_matches(' ');
    ["#", "//", "```"].into_iter().find_map(|sign| line.strip_prefix(sign))
}

/// Whether a space follows the sign of a comment, as it does in no cell that a spreadsheet makes.
pub fn is_plain_comment(line: &str) -> bool {
    commented(line).is_some_and(|rest| rest.starts_with(' '))
}

/// The constant that a heading names: exactly, or else in another case if that leaves no doubt.
pub fn constant<'a>(heading: &str, headings: &[String], constants: &'a [String]) -> Option<&'a String> {
    let mut alike = constants.iter().filter(|name| name.eq_ignore_ascii_case(heading) && !headings.contains(name));
    constants.iter().find(|name| *name == heading).or_else(|| alike.next().filter(|_| alike.next().is_none()))
}

impl Layout {
    /// The layouts that suit the lines best. If there are several, they have different headings. Without the model's
    /// `constants`, each heading is taken to name one.
    pub fn best(lines: &[&str], declared: Option<char>, constants: Option<&[String]>) -> Vec<Self> {
        let separators = declared.map_or(SEPARATORS.into(), |separator| vec![separator]);
        let found = separators.into_iter().filter_map(|separator| Self::with(separator, lines, constants));
        let mut rated: Vec<_> = found.map(|layout| (layout.merit(lines), layout)).collect();
        let best = rated.iter().map(|(merit, _)| *merit).max();
        if declared.is_none()
            && best.is_none_or(|(has_values, ..)| !has_values)
            && let Some(spaced) = Self::with(' ', lines, constants)
            && matches!(spaced.merit(lines), (true, _, Reverse(0)))
        {
            return vec![spaced];
        }
        rated.retain(|(merit, _)| Some(*merit) == best);
        rated.dedup_by(|(_, a), (_, b)| a.headings == b.headings);
        rated.into_iter().map(|(_, layout)| layout).collect()
    }

    /// The header is the line above the values that names the most constants, so a title may name some too. It may be
    /// a comment, as NumPy writes it.
    fn with(separator: char, lines: &[&str], constants: Option<&[String]>) -> Option<Self> {
        let mut best: Option<(_, Self)> = None;
        for (header, line) in lines.iter().enumerate() {
            let bare = commented(line).filter(|rest| separator == ' ' || !rest.starts_with(separator));
            let headings = cells(bare.unwrap_or(line), separator);
            let meant = |heading: &String| match constants {
                Some(all) => constant(heading, &headings, all).cloned(),
                None => is_name(heading).then(|| heading.clone()),
            };
            let columns: Vec<_> =
                headings.iter().enumerate().filter_map(|(at, text)| Some((at, meant(text)?))).collect();
            let has_values = || bare.is_none() && headings.iter().any(|cell| is_value(cell));
            if columns.is_empty() {
                if best.is_some() && has_values() {
                    break;
                }
                continue;
            }
            let merit = (bare.is_none() && !has_values(), columns.len(), headings.len());
            if best.as_ref().is_none_or(|(other, _)| merit > *other) {
                best = Some((merit, Self { separator, header, headings, columns }));
            }
        }
        best.map(|(_, layout)| layout)
    }

    /// Whether some row is a point, how many constants are named, and how few rows have another length than the header.
    fn merit(&self, lines: &[&str]) -> (bool, usize, Reverse<usize>) {
        let (mut has_values, mut misfits) = (false, 0);
        for cells in lines[self.header + 1..].iter().filter(|line| commented(line).is_none()).map(|l| self.cells(l)) {
            has_values = has_values || self.is_point(&cells);
            misfits += usize::from(cells.len() != self.headings.len());
        }
        (has_values, self.columns.len(), Reverse(misfits))
    }

    pub fn cells(&self, line: &str) -> Vec<String> {
        cells(line, self.separator)
    }

    /// Whether the cells have a value for each constant.
    pub fn is_point(&self, cells: &[String]) -> bool {
        self.columns.iter().all(|(at, _)| cells.get(*at).is_some_and(|cell| is_value(cell)))
    }
}

fn is_name(cell: &str) -> bool {
    cell.starts_with(|c: char| c.is_alphabetic() || c == '_') && !cell.contains(SEPARATORS) && !is_value(cell)
}

fn cells(line: &str, separator: char) -> Vec<String> {
    // A space before a cell's opening quote hides the quote from the CSV reader.
    let unquoted = |cell: &str| {
        let cell = cell.trim();
        cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell).to_string()
    };
    match u8::try_from(separator) {
        Ok(b' ') => line.split_whitespace().map(unquoted).collect(),
        Ok(byte) if line.contains('"') => {
            let mut reader = csv::ReaderBuilder::new().delimiter(byte).has_headers(false).from_reader(line.as_bytes());
            reader.records().flatten().next().unwrap_or_default().iter().map(unquoted).collect()
        }
        _ => line.split(separator).map(unquoted).collect(),
    }
}
