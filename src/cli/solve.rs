//! `pleat solve`

use std::ops::ControlFlow;
use std::path::PathBuf;

use num_traits::{CheckedDiv, ToPrimitive};
use pleat::{BigRational, Checker, ClosedForm, Points, Solution};
use serde_json::json;

use super::extension::Converter;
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

/// Gives the answer of a DTMC or a CTMC as a rational function of its open probabilities
///
/// Standard output has a line for each property, labelled if there are several. The constraints under which the
/// functions hold go to standard error.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  pleat solve model.prism --prop 'P=? [F s=5]' --const N=4 --format latex")]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The notation
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Draws the function between 0 and 1 of its one or two parameters: as SVG, or through `rsvg-convert` as .png or .pdf
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    limit: LimitArgs,
    #[command(flatten)]
    reduction: ReductionArgs,
}

impl Args {
    pub fn run(&self) -> Outcome {
        let converter = Converter::for_plot(self.plot.as_deref())?;
        let original = self.model.load()?;
        input::require_properties(&original)?;
        let checker = Checker::for_closed_forms(&original, &self.reduction.options()?)?;
        let solution = checker.solve(&self.reduction.for_answers(self.limit.solving()))?;
        input::notes(&original).for_each(output::note);
        if self.plot.is_some() {
            let picture = Converter::apply(converter.as_ref(), self.draw(&checker, &solution)?)?;
            output::deliver(self.plot.as_deref(), picture, &[self.model.files(), self.reduction.files()].concat())?;
        }
        let Solution { parameters, functions, constraints, .. } = &solution;
        let spelt = |spell: fn(&ClosedForm) -> String| {
            functions.iter().map(move |all| all.iter().map(spell).collect::<Vec<_>>())
        };
        let lines = |spell, label: fn(&str, String) -> String| {
            let labelled = spelt(spell).zip(original.property_titles()).map(|(all, title)| match functions.len() {
                1 => all.join(", ") + "\n",
                _ => label(&title.replace(char::is_control, " "), all.join(", ")) + "\n",
            });
            labelled.collect::<String>()
        };
        if !constraints.is_empty() {
            output::note(format!("holds where {}", brief(constraints)));
        }
        output::print(&match self.format {
            Format::Text => lines(ClosedForm::to_string, |title, text| format!("{title}: {text}")),
            Format::Latex => lines(ClosedForm::to_latex, |title, text| format!("{text} % {title}")),
            Format::Python => lines(ClosedForm::to_python, |title, text| format!("{text}  # {title}")),
            Format::Json => {
                let (properties, values): (_, Vec<_>) =
                    (original.property_titles(), spelt(ClosedForm::to_string).collect());
                format!(
                    "{}\n",
                    json!({"properties": properties, "parameters": parameters, "constraints": constraints, "values": values})
                )
            }
        })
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
