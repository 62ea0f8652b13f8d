//! Reads the numbers of a table by one decimal mark, which all of its cells decide together.

use crate::algebra::Rational;

/// What may stand between thousands, whatever the decimal mark is.
const GAPS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Point,
    Comma,
}

/// What a cell may stand for. Each number is spelt with a decimal point, and nothing between its thousands.
pub enum Reading {
    /// It is no number.
    Text,
    /// It has no mark, as `12` or `1/3`.
    Plain(String),
    /// It is a number by one decimal mark only, as `0,25` or `1,000.5`.
    Shows(Mark, String),
    /// The mark decides, as for `1,000`.
    Either { point: String, comma: String },
}

impl Reading {
    pub fn of(cell: &str) -> Self {
        match (number(cell, ['.', ',']), number(cell, [',', '.'])) {
            (Some(point), Some(comma)) if point == comma => Self::Plain(point),
            (Some(point), Some(comma)) => Self::Either { point, comma },
            (Some(point), None) => Self::Shows(Mark::Point, point),
            (None, Some(comma)) => Self::Shows(Mark::Comma, comma),
            (None, None) => Self::Text,
        }
    }
}

/// Whether a cell is a number by some decimal mark, or a truth value.
pub fn is_value(cell: &str) -> bool {
    !matches!(Reading::of(cell), Reading::Text) || ["true", "false"].iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// The marks that some of the cells show, each once.
pub fn marks_shown<'a>(cells: impl Iterator<Item = &'a str>) -> Vec<Mark> {
    let mut marks = Vec::new();
    for cell in cells.filter(|cell| cell.contains(['.', ','])) {
        if let Reading::Shows(mark, _) = Reading::of(cell)
            && !marks.contains(&mark)
        {
            marks.push(mark);
        }
    }
    marks
}

/// A decimal, a fraction or a percentage, given the signs before the decimals and between the thousands.
fn number(cell: &str, signs: [char; 2]) -> Option<String> {
    let cell = cell.replace('−', "-");
    if let Some(percent) = cell.strip_suffix('%') {
        return Rational::parse(&format!("{}/100", decimal(percent, signs)?))?.to_decimal();
    }
    let text = match cell.split_once('/') {
        Some((above, below)) => format!("{}/{}", decimal(above, signs)?, decimal(below, signs)?),
        None => decimal(&cell, signs)?,
    };
    Rational::parse(&text).map(|_| text)
}

fn decimal(text: &str, [mark, between]: [char; 2]) -> Option<String> {
    let text = text.trim();
    let (whole, rest) = text.split_at(text.find([mark, 'e', 'E']).unwrap_or(text.len()));
    let groups: Vec<&str> = whole.split(|sign| sign == between || GAPS.contains(&sign)).collect();
    let first = groups[0].trim_start_matches(['-', '+']);
    let are_thousands = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
        && !rest.contains(['e', 'E']);
    ((groups.len() == 1 || are_thousands) && !rest.contains(between))
        .then(|| groups.concat() + &rest.replace(mark, "."))
}
