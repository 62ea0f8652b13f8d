//! `pleat solve`

use std::ops::ControlFlow;
use std::path::PathBuf;

use num_traits::{CheckedDiv, ToPrimitive};
use pleat::{BigRational, Checker, Circuit, ClosedForm, Notation, Points, Remedy, Solution};
use serde_json::json;

use super::extension::Converter;
use super::formula::Kind;
use super::input::{self, ModelArgs};
use super::plot::Plot;
use super::progress::LimitArgs;
use super::reduction::ReductionArgs;
use super::{Failure, Outcome, output, table};

/// The curve of one parameter has a point at each multiple of one over this.
const STEPS: i32 = 200;
/// Standard error shows at most so many constraints, and at most so many characters of one.
const SHOWN: (usize, usize) = (8, 80);

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// With + - * / and ^
    Text,
    /// One object, with the parameters and the constraints
    Json,
    /// A formula without the dollar signs
    Latex,
    /// An expression
    Python,
}

/// Gives the answer of a DTMC or a CTMC as a formula in its open probabilities and sizes
///
/// Standard output has the formula of each property, labelled if there are several. The constraints under which the
/// formulas hold go to standard error.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  pleat solve model.prism --prop 'P=? [F s=5]' --const N=4 --format latex\n  \
    pleat solve model.prism --prop 'P=? [F s=5]' -o formula.py")]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The notation
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Multiplies the function out, however long that takes. The sizes need values.
    #[arg(long)]
    expand: bool,
    /// Writes the value and its gradient as code or as a spreadsheet: .py, .c, .rs or .xlsx
    #[arg(short, long, value_name = "FILE", conflicts_with_all = ["format", "expand", "plot"])]
    output: Option<PathBuf>,
    /// Draws the function between 0 and 1 of its one or two parameters: as .svg, .png or .pdf
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    limit: LimitArgs,
    #[command(flatten)]
    reduction: ReductionArgs,
}

/// What is printed: the parameters, the constraints, and the formulas of each property.
type Spelt = (Vec<String>, Vec<String>, Vec<Vec<String>>);

impl Args {
    pub fn run(&self) -> Outcome {
        let converter = Converter::for_plot(self.plot.as_deref())?;
        let kind = self.output.as_deref().map(Kind::of).transpose()?;
        let original = self.model.load()?;
        input::require_properties(&original)?;
        let (titles, inputs) = (original.property_titles(), [self.model.files(), self.reduction.files()].concat());
        if kind.is_some() && titles.len() > 1 {
            let help = format!("choose one with --prop: {}", titles.join("; "));
            return Err(Failure::usage(format!("a file holds one property, not {}", titles.len()), &help));
        }
        output::protect(self.output.as_deref(), &inputs)?;
        let checker = Checker::for_closed_forms(&original, &self.reduction.options()?)?;
        let options = || self.reduction.for_answers(self.limit.solving(true));
        if let Some(kind) = kind {
            let circuits = checker.circuits(&options())?.concat();
            input::notes(&original).for_each(output::note);
            return self.write(&circuits, kind, &inputs);
        }
        let circuits = (!self.expand && self.plot.is_none()).then(|| checker.circuits(&options()));
        let (parameters, constraints, formulas) = match circuits {
            Some(Ok(circuits)) => self.spelt(&circuits)?,
            // Where values are compared, only their lowest terms may show that the parameters cancel.
            Some(Err(error)) if error.remedy() != Some(&Remedy::FixConstantsOrSweep) => return Err(error.into()),
            _ => {
                let solution = checker.solve(&options())?;
                if self.plot.is_some() {
                    let picture = Converter::apply(converter.as_ref(), self.draw(&checker, &solution)?)?;
                    output::deliver(self.plot.as_deref(), picture, &inputs)?;
                }
                let functions = solution.functions.iter().map(|all| all.iter().map(|own| self.expanded(own)).collect());
                (solution.parameters.clone(), solution.constraints.clone(), functions.collect())
            }
        };
        input::notes(&original).for_each(output::note);
        if !constraints.is_empty() {
            output::note(format!("holds where {}", brief(&constraints)));
        }
        let line = |(all, title): (&Vec<String>, &&str)| {
            let (text, title) = (all.join(", "), title.replace(char::is_control, " "));
            match self.format {
                _ if titles.len() == 1 => text + "\n",
                Format::Latex => format!("{text} % {title}\n"),
                Format::Python => format!("{text}  # {title}\n"),
                Format::Text | Format::Json => format!("{title}: {text}\n"),
            }
        };
        output::print(&match self.format {
            Format::Json => {
                let object = json!({"properties": titles, "parameters": parameters, "constraints": constraints, "values": formulas});
                format!("{object}\n")
            }
            _ => formulas.iter().zip(&titles).map(line).collect(),
        })
    }

    fn write(&self, circuits: &[Circuit], kind: Kind, inputs: &[PathBuf]) -> Outcome {
        let [circuit] = circuits else {
            let cause = format!("the initial states have {} different formulas, and a file holds one", circuits.len());
            return Err(Failure::new(cause, "give the model one initial state"));
        };
        output::deliver(self.output.as_deref(), kind.bytes(circuit)?, inputs)?;
        let path = self.output.as_deref().unwrap_or("".as_ref()).display();
        output::note(format!("{path}: {}", output::counted(circuit.operations(), "operation")));
        Ok(())
    }

    fn spelt(&self, circuits: &[Vec<Circuit>]) -> Outcome<Spelt> {
        let all = || circuits.iter().flatten();
        let mut constraints: Vec<String> = Vec::new();
        for fact in all().flat_map(Circuit::spelt_for) {
            constraints.extend((!constraints.contains(fact)).then(|| fact.clone()));
        }
        if all().any(|own| own.spelt_for() != own.constraints()) && matches!(self.format, Format::Text) {
            output::note("note: this leaves out some sizes. The code of `-o FILE.py` is right at all of them.");
        }
        let is_used = |name: &&str| all().any(|own| !own.unused_constants().contains(name));
        let parameters = all().take(1).flat_map(Circuit::constants).filter(is_used).map(String::from).collect();
        // A program reads a long function as well as a short one.
        let expanded = |circuit: &Circuit| if matches!(self.format, Format::Text) { None } else { circuit.expanded() };
        let spell = |circuit: &Circuit| match (expanded(circuit), self.format) {
            (Some(function), _) => Ok(self.expanded(&function)),
            (None, Format::Text | Format::Json) => circuit.spell(Notation::Text),
            (None, Format::Latex) => circuit.spell(Notation::Latex),
            (None, Format::Python) => circuit.spell(Notation::Python),
        };
        let formulas = circuits.iter().map(|own| own.iter().map(spell).collect()).collect::<pleat::Result<_>>()?;
        Ok((parameters, constraints, formulas))
    }

    fn expanded(&self, function: &ClosedForm) -> String {
        match self.format {
            Format::Text | Format::Json => function.to_string(),
            Format::Latex => function.to_latex(),
            Format::Python => function.to_python(),
        }
    }

    /// In floats the terms of an expanded polynomial would cancel. So a function of one parameter is evaluated in
    /// fractions, and the values for two come from a sweep.
    fn draw(&self, checker: &Checker, solution: &Solution) -> Outcome<String> {
        let (names, mut points) = (checker.model().used_constants(), Points::default());
        if !(1..=2).contains(&names.len()) {
            let cause = format!("a plot needs one or two parameters, not {}", names.len());
            return Err(Failure::usage(cause, "change --const, or leave --plot out"));
        }
        for name in &names {
            points.add(&format!("{name}=0.02:0.02:0.98"))?;
        }
        let titles: Vec<String> = checker.model().property_titles().into_iter().map(String::from).collect();
        let mut plot = Plot::new(&points, &titles)?;
        if let [name] = names[..] {
            let pairs: Vec<_> =
                solution.functions.iter().map(|all| all.first().filter(|_| all.len() == 1)?.to_polynomials()).collect();
            for step in 1..STEPS {
                let at = BigRational::new(step.into(), STEPS.into());
                let holds = solution.holds_at(&[(name, at.clone())]);
                let values = pairs.iter().map(|pair| {
                    let (above, below) = pair.as_ref().filter(|_| holds)?;
                    above.eval(at.clone()).checked_div(&below.eval(at.clone()))?.to_f64()
                });
                let cells = [at.to_f64()].into_iter().chain(values).map(|value| value.unwrap_or(f64::NAN).to_string());
                plot.add(&cells.collect::<Vec<_>>());
            }
            return plot.draw();
        }
        checker.sweep(&points, 0..points.count(), &self.limit.quiet(false), |row| {
            plot.add(&table::cells(row, titles.len()));
            ControlFlow::Continue(())
        })?;
        plot.draw()
    }
}

/// The constraints in one short line.
fn brief(constraints: &[String]) -> String {
    let shown: Vec<&str> =
        constraints.iter().map(String::as_str).filter(|text| text.len() <= SHOWN.1).take(SHOWN.0).collect();
    match constraints.len() - shown.len() {
        0 => shown.join(" & "),
        hidden if shown.is_empty() => format!("{hidden} constraints do, which `--format json` lists"),
        hidden => format!("{} and {hidden} more, which `--format json` lists", shown.join(" & ")),
    }
}
