//! Formulas as circuits: graphs of sums, products and quotients with shared nodes.
//!
//! A solver that computes in [`Gate`]s leaves a [`Program`] behind. Elimination never subtracts, so that program is
//! accurate in floats. It can be run, differentiated and written as code. This layer knows terms, and nothing of models.

mod builder;
mod code;
mod derivative;
mod listing;
mod program;
mod terms;

use std::sync::OnceLock;

use crate::algebra::Wide;
use crate::term::{Term, Type};
use crate::{Error, Result};
pub use builder::{Builder, Gate, Sign, on_functions};
pub use code::{Cells, Language};
pub use derivative::gradient;
pub use listing::{Dialect, Expression, Line, Listing, fresh_names, plain_name};
pub use program::{Floats, Literal, Machine, Node, Operation, Program, Round};
pub use terms::Translator;

/// The value of a property as a function of the open constants, in a form that is accurate in floats.
///
/// ```
/// use pleat::{CheckOptions, Checker, Model, ReadOptions, ReduceOptions, Source};
///
/// let text = "dtmc const int N; const double p;
///     module link s : [0..N]; lost : bool; [] s<N & !lost -> p : (s'=s+1) + 1-p : (lost'=true); endmodule";
/// let mut reading = ReadOptions::default();
/// reading.properties.push("P=? [F s=N]".into());
/// let model = Model::read(&Source::new("link.prism", text), &reading)?;
///
/// let circuits = Checker::new(&model, &ReduceOptions::default())?.circuits(&CheckOptions::default())?;
/// let circuit = &circuits[0][0];
/// assert_eq!(circuit.constants(), ["N", "p"]);
/// assert_eq!((circuit.value(&[3.0, 0.5])?, circuit.gradient(&[3.0, 0.5])?), (0.125, vec![0.75]));
/// assert_eq!(circuit.spell(pleat::Notation::Text)?, "p^N");
/// # Ok::<(), pleat::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Circuit {
    pub(crate) property: String,
    /// The inputs of each program.
    pub(crate) constants: Vec<Term>,
    pub(crate) constraints: Vec<String>,
    /// Gives the position of the case that holds, or -1.
    pub(crate) selector: Program,
    pub(crate) cases: Vec<Case>,
    /// With open sizes: what is printed, and the conditions under which that holds.
    pub(crate) shown: Option<(Listing, Vec<String>)>,
}

/// The formula for some of the sizes.
#[derive(Clone, Debug)]
pub struct Case {
    pub value: Program,
    gradient: OnceLock<Program>,
}

impl From<Program> for Case {
    fn from(value: Program) -> Self {
        Self { value, gradient: OnceLock::new() }
    }
}

impl Circuit {
    /// The property, as it was asked.
    pub fn property(&self) -> &str {
        &self.property
    }

    /// The names of the model's open constants, in the order in which a point has their values.
    pub fn constants(&self) -> Vec<&str> {
        self.constants.iter().filter_map(|constant| Some(&*constant.as_symbol()?.name)).collect()
    }

    /// Those of the constants that are reals, in the order of the gradient.
    pub fn parameters(&self) -> Vec<&str> {
        let names = self.constants();
        self.reals().into_iter().map(|at| names[at]).collect()
    }

    /// Those of the constants on which neither the value nor a constraint depends.
    pub fn unused_constants(&self) -> Vec<&str> {
        let mut names: Vec<Option<&str>> = self.constants().into_iter().map(Some).collect();
        let programs = self.cases.iter().map(|case| &case.value).chain([&self.selector]);
        programs.flat_map(Program::inputs).for_each(|at| names[at] = None);
        names.into_iter().flatten().collect()
    }

    /// The conditions under which the circuit holds, in PRISM's syntax.
    pub fn constraints(&self) -> &[String] {
        &self.constraints
    }

    /// The conditions under which the text of [`Circuit::spell`] holds. It may leave out small sizes.
    pub fn spelt_for(&self) -> &[String] {
        self.shown.as_ref().map_or(&self.constraints, |(_, conditions)| conditions)
    }

    /// The number of arithmetic operations. Those of a loop count once.
    pub fn operations(&self) -> usize {
        self.cases.iter().map(|case| case.value.operations()).sum()
    }

    /// The value at a point, which has a number for each of [`Circuit::constants`]. A truth value is 0 or 1.
    ///
    /// It is NaN where the point breaks a constraint, or the model is seen to be invalid. Where a probability is exactly 0, it is
    /// the limit from inside, or NaN.
    ///
    /// # Errors
    /// If the point has the wrong length.
    pub fn value(&self, point: &[f64]) -> Result<f64> {
        Ok(self.run(point, |case| &case.value)?.map_or(f64::NAN, |outputs| outputs[0].to_f64()))
    }

    /// The derivative in each of [`Circuit::parameters`] at a point. Each is NaN where the value is.
    ///
    /// # Errors
    /// If the point has the wrong length.
    pub fn gradient(&self, point: &[f64]) -> Result<Vec<f64>> {
        Ok(match self.run(point, |case| self.gradient_of(case))?.filter(|outputs| !outputs[0].to_f64().is_nan()) {
            Some(outputs) => outputs[1..].iter().map(|derivative| derivative.to_f64()).collect(),
            None => vec![f64::NAN; self.reals().len()],
        })
    }

    fn run<'a>(&'a self, point: &[f64], program: impl Fn(&'a Case) -> &'a Program) -> Result<Option<Vec<Wide>>> {
        if point.len() != self.constants.len() {
            let error = Error::new(format!("a point needs {} numbers, not {}", self.constants.len(), point.len()));
            return Err(error.help(format!("give one for each of {}", self.constants().join(", "))));
        }
        let inputs: Vec<Wide> = point.iter().map(|number| Wide::from(*number)).collect();
        let case = self.selector.run(&Floats, &inputs)[0].to_f64();
        let is_valid = case >= 0.0 && point.iter().all(|number| number.is_finite());
        Ok(is_valid.then(|| program(&self.cases[case as usize]).run(&Floats, &inputs)))
    }

    fn reals(&self) -> Vec<usize> {
        (0..self.constants.len()).filter(|at| self.constants[*at].ty() == Type::Real).collect()
    }

    fn gradient_of<'a>(&self, case: &'a Case) -> &'a Program {
        case.gradient.get_or_init(|| gradient(&case.value, self.constants.len(), &self.reals()))
    }
}
