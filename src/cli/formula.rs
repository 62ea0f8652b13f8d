//! The files that hold a circuit: code, and a spreadsheet.

use std::path::Path;

use pleat::{Cells, Circuit, Language};
use rust_xlsxwriter::{Format, Workbook, XlsxError};

use super::{Failure, Outcome, extension};

/// The row of the first constant, from 0.
const FIRST_ROW: u32 = 5;
/// A cell holds no longer text.
const MAX_TEXT: usize = 30_000;

#[derive(Clone, Copy)]
pub enum Kind {
    Code(Language),
    Sheet,
}

impl Kind {
    pub fn of(path: &Path) -> Outcome<Self> {
        match extension::of(path).as_str() {
            "py" => Ok(Self::Code(Language::Python)),
            "c" => Ok(Self::Code(Language::C)),
            "rs" => Ok(Self::Code(Language::Rust)),
            "xlsx" => Ok(Self::Sheet),
            _ => {
                let cause = format!("the name {} does not tell how to write the formula", path.display());
                Err(Failure::new(cause, "end the name in .py, .c, .rs or .xlsx"))
            }
        }
    }

    pub fn bytes(self, circuit: &Circuit) -> Outcome<Vec<u8>> {
        match self {
            Self::Code(language) => Ok(circuit.to_code(language)?.into()),
            Self::Sheet => {
                let constant = |at: usize| format!("Formula!$B${}", FIRST_ROW as usize + 1 + at);
                let cells = circuit.to_cells(constant, |at| format!("Steps!$A${}", 1 + at))?;
                workbook(circuit, &cells)
                    .map_err(|cause| Failure::new(format!("cannot make the sheet: {cause}"), "write code instead"))
            }
        }
    }
}

/// The model's names are written as strings, which a spreadsheet never evaluates.
fn workbook(circuit: &Circuit, cells: &Cells) -> Result<Vec<u8>, XlsxError> {
    let (mut book, bold) = (Workbook::new(), Format::new().set_bold());
    let cut = |text: &str| text.chars().take(MAX_TEXT).collect::<String>();
    // Without a stored result, LibreOffice computes the cells when it opens the file.
    let sheet = book.add_worksheet().set_name("Formula")?.set_formula_result_default("");
    sheet.set_column_range_width(0, 2, 24)?.write_column_with_format(
        0,
        0,
        ["Property", "Value", "Holds where"],
        &bold,
    )?;
    sheet.write_string(0, 1, cut(circuit.property()))?.write_formula(1, 1, cells.value.as_str())?;
    sheet.write_string(2, 1, cut(&circuit.constraints().join(" & ")))?;
    sheet.write_row_with_format(FIRST_ROW - 1, 0, ["Constant", "Value", "Derivative"], &bold)?;
    let parameters = circuit.parameters();
    for (name, row) in circuit.constants().into_iter().zip(FIRST_ROW..) {
        let derivative = parameters.iter().position(|own| *own == name).map(|at| &cells.derivatives[at]);
        sheet.write_string(row, 0, cut(name))?.write_number(row, 1, if derivative.is_some() { 0.5 } else { 1.0 })?;
        derivative.map(|formula| sheet.write_formula(row, 2, formula.as_str())).transpose()?;
    }
    let steps = book.add_worksheet().set_name("Steps")?.set_formula_result_default("");
    cells
        .steps
        .iter()
        .zip(0..)
        .try_for_each(|(formula, row)| steps.write_formula(row, 0, formula.as_str()).map(drop))?;
    book.save_to_buffer()
}
