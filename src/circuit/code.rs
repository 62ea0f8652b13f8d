//! A circuit as source code with no dependency, and as the cells of a spreadsheet.
//!
//! A name from the model reaches the code only as a quoted string, or after `c_` if it is a plain word.

use std::fmt::Write;

use super::Circuit;
use super::listing::{Dialect, Expression, Line, Listing, fresh_names};
use super::program::Program;
use crate::{Error, Remedy, Result, stack};

/// Compilers take minutes over more operations, and a spreadsheet has no more rows.
const MAX_OPERATIONS: usize = 1_000_000;

/// A programming language for [`Circuit::to_code`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// Python 3.9, with its standard library.
    Python,
    /// C99, with `math.h`.
    C,
    /// A Rust module.
    Rust,
}

/// The formulas of a spreadsheet, each without its `=`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cells {
    /// The value of the property.
    pub value: String,
    /// The derivative in each of [`Circuit::parameters`].
    pub derivatives: Vec<String>,
    /// The shared subterms.
    pub steps: Vec<String>,
}

impl Circuit {
    /// A source file that defines `value` and `gradient`.
    ///
    /// # Errors
    /// If it would have over a million operations.
    pub fn to_code(&self, language: Language) -> Result<String> {
        stack::with_room(|| {
            self.require_writable()?;
            // With open sizes, a weight that is tested may divide by 0, which Python's floats do not allow.
            let is_wide = self.shown.is_some() || self.cases.iter().any(|case| case.value.needs_range());
            let (template, arithmetic, dialect): (_, _, fn(bool) -> Dialect) = match language {
                Language::Python => {
                    (include_str!("templates/python"), include_str!("templates/python-wide"), Dialect::Python)
                }
                Language::C => (include_str!("templates/c"), include_str!("templates/c-wide"), Dialect::C),
                Language::Rust => (include_str!("templates/rust"), include_str!("templates/rust-wide"), Dialect::Rust),
            };
            let mut functions = self.function("case_of", &self.selector, dialect(false));
            for (at, case) in self.cases.iter().enumerate() {
                functions += &self.function(&format!("value_{at}"), &case.value, dialect(is_wide));
                functions += &self.function(&format!("gradient_{at}"), self.gradient_of(case), dialect(is_wide));
            }
            let quoted = |texts: Vec<&str>| texts.iter().map(|text| quote(text, language) + ", ").collect::<String>();
            let private = if language == Language::Python { "_" } else { "" };
            let table =
                |stem: &str| (0..self.cases.len()).map(|at| format!("{private}{stem}_{at}, ")).collect::<String>();
            let filled = |hole: &str| match hole {
                "property" => quote(&self.property, language),
                "constraints" => quote(&self.constraints.join(" & "), language),
                "constants" => quoted(self.constants()),
                "unused" => quoted(self.unused_constants()),
                "parameters" => quoted(self.parameters()),
                "constant_count" => self.constants.len().to_string(),
                "parameter_count" => self.parameters().len().to_string(),
                "values" => table("value"),
                "gradients" => table("gradient"),
                "arithmetic" => if is_wide { arithmetic } else { "" }.into(),
                _ => functions.clone(),
            };
            // Holes and text alternate.
            let pieces = template.split('@').enumerate();
            Ok(pieces
                .map(
                    |(at, piece)| {
                        if at % 2 == 1 { filled(piece).trim_end_matches(' ').into() } else { piece.to_string() }
                    },
                )
                .collect())
        })
    }

    /// The formulas of a spreadsheet. `constant` and `step` give the address of the cell that holds each of those.
    ///
    /// # Errors
    /// If the circuit has a loop or cases, needs more range than a cell has, or has over a million operations.
    pub fn to_cells(
        &self,
        constant: impl Fn(usize) -> String + Sync,
        step: impl Fn(usize) -> String + Sync,
    ) -> Result<Cells> {
        stack::with_room(|| {
            self.require_writable()?;
            let ([case], false) = (&self.cases[..], self.cases.iter().any(|case| case.value.has_loops())) else {
                let error = Error::new("a spreadsheet has no loops, so it cannot hold a formula with open sizes");
                return Err(error.help("write code instead").with_remedy(Remedy::FixSomeConstants));
            };
            if case.value.needs_range() {
                let error = Error::new("the formula divides by numbers that may be too small for a spreadsheet");
                return Err(error.help("write code instead, or choose smaller sizes"));
            }
            let (inputs, mut count) = (Vec::from_iter((0..self.constants.len()).map(&constant)), 0..);
            let mut name = || step(count.next().unwrap_or(0));
            let [check, all] =
                [&self.selector, self.gradient_of(case)].map(|own| Listing::new(own, &inputs, &mut name));
            let steps =
                [&check, &all].into_iter().flat_map(|own| own.definitions(Dialect::Sheet)).map(|[_, value]| value);
            let valid = check.results[0].spell(Dialect::Sheet);
            let mut results = all.results.iter().map(|own| format!("IF({valid}<0,NA(),{})", own.spell(Dialect::Sheet)));
            Ok(Cells {
                value: results.next().unwrap_or_default(),
                derivatives: results.collect(),
                steps: steps.collect(),
            })
        })
    }

    fn require_writable(&self) -> Result<()> {
        let mut operations = self.operations();
        if operations <= MAX_OPERATIONS {
            operations += self.cases.iter().map(|case| self.gradient_of(case).operations()).sum::<usize>();
        }
        if operations <= MAX_OPERATIONS {
            return Ok(());
        }
        let error = Error::new(format!(
            "the formula and its gradient have {operations} operations or more, and a file may have {MAX_OPERATIONS}"
        ));
        Err(error.help("choose smaller sizes, or leave them open").about_size())
    }

    /// A function from an array of the constants to one of the program's outputs.
    fn function(&self, name: &str, program: &Program, dialect: Dialect) -> String {
        let is_word = |name: &str| name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let names = self.constants().into_iter().enumerate();
        let names: Vec<String> =
            names.map(|(at, name)| if is_word(name) { format!("c_{name}") } else { format!("c{at}") }).collect();
        let Listing { lines, results } = Listing::new(program, &names, &mut fresh_names("t", &[]));
        let (head, end, read, result) = match dialect {
            Dialect::Python(false) => ("def _#(x: list[float]) -> list[float]:", "", "x[#]", "#"),
            Dialect::Python(true) => ("@_wide\ndef _#(x: list[Decimal]) -> list[Decimal]:", "", "x[#]", "#"),
            Dialect::C(false) => ("static void #(const double *x, double *y) {\n    (void)x;", "}\n", "x[#]", "#"),
            Dialect::C(true) => {
                ("static void #(const double *x, double *y) {\n    (void)x;", "}\n", "wide(x[#], 0)", "narrow(#)")
            }
            Dialect::Rust(true) => ("fn #(x: &[f64], y: &mut [f64]) {", "}\n", "wide(x[#], 0)", "narrow(#)"),
            _ => ("fn #(x: &[f64], y: &mut [f64]) {", "}\n", "x[#]", "#"),
        };
        let (define, start, stop) = match dialect {
            Dialect::Python(_) => ("", "", ""),
            Dialect::C(false) => ("const double ", "double ", ";"),
            Dialect::C(true) => ("const Wide ", "Wide ", ";"),
            _ => ("let ", "let mut ", ";"),
        };
        let input = |at: usize| [names[at].clone(), read.replace('#', &at.to_string())].map(Expression::Name);
        let inputs = program.inputs().map(input).map(|[name, value]| Line::Define(name, value));
        let (mut text, mut depth) =
            (format!("{}\n{}\n", if end.is_empty() { "\n" } else { "" }, head.replace('#', name)), 1);
        for line in inputs.chain(lines) {
            depth -= usize::from(matches!(line, Line::End));
            let spelt = match (&line, dialect) {
                (Line::Define(name, value), _) => {
                    format!("{define}{} = {}{stop}", name.spell(dialect), value.spell(dialect))
                }
                (Line::Start(name, value), _) => format!("{start}{name} = {}{stop}", value.spell(dialect)),
                (Line::Assign(name, value), _) => format!("{name} = {}{stop}", value.spell(dialect)),
                (Line::While(name), Dialect::Python(_)) => format!("while {name} > 0:"),
                (Line::While(name), Dialect::C(_)) => format!("while (narrow({name}) > 0) {{"),
                (Line::While(name), _) => format!("while narrow({name}) > 0.0 {{"),
                (Line::End, Dialect::Python(_)) => continue,
                (Line::End, _) => "}".into(),
            };
            _ = writeln!(text, "{}{spelt}", "    ".repeat(depth));
            depth += usize::from(matches!(line, Line::While(_)));
        }
        let results = results.iter().map(|own| result.replace('#', &own.spell(dialect)));
        match dialect {
            Dialect::Python(_) => {
                text + "    return [\n"
                    + &results.map(|own| format!("        {own},\n")).collect::<String>()
                    + "    ]\n"
            }
            _ => {
                text + &results.enumerate().map(|(at, own)| format!("    y[{at}] = {own};\n")).collect::<String>() + end
            }
        }
    }
}

/// A string literal that has only printable ASCII.
fn quote(text: &str, language: Language) -> String {
    let escaped = |c: char| match language {
        _ if (c.is_ascii_graphic() || c == ' ') && !matches!(c, '"' | '\\' | '?') => c.to_string(),
        _ if matches!(c, '"' | '\\') => format!("\\{c}"),
        // Two of them could start a trigraph.
        Language::C if c == '?' => "\\?".into(),
        _ if c == '?' => c.to_string(),
        Language::Python => format!("\\U{:08x}", u32::from(c)),
        Language::C => c.to_string().bytes().map(|byte| format!("\\{byte:03o}")).collect(),
        Language::Rust => c.escape_unicode().to_string(),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}
