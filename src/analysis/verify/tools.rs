//! Judges whether a tool that gets the original right at one instantiation also gets the reduced text right.
//!
//! The reduced text is explored twice, exactly and in the tool's arithmetic. As a rule each step agrees, and that
//! settles it. Otherwise the values decide, or the size of the error if there are too many states to find the values.
//! Only then is the original explored in both ways, since an error counts only where the tool makes none on it.

use super::diagrams;
use super::pair::{DIFFERENT, are_all_close};
use super::steps::{Run, Tolerance, first_difference};
use crate::analysis::built::{Built, survey_for_answers};
use crate::analysis::check::evaluable;
use crate::analysis::process::Process;
use crate::analysis::valuation::Valuation;
use crate::analysis::value::{Repr, Value};
use crate::space::{Budget, Extent, Slack};
use crate::term::Term;
use crate::{Model, Result, Tool};

/// Steps that agree this well differ only by harmless rounding.
const HARMLESS: Tolerance = Tolerance { relative: 1e-9, absolute: 0.0 };
/// A step that is off by more than this is wrong, whatever becomes of the values.
const GROSS: Tolerance = Tolerance { relative: DIFFERENT, absolute: 1e-9 };
/// A tool gets the original right if its values are off by no more than this share, twice the solver's own error.
const RIGHT: f64 = 2e-6;
/// The original has more states than its reduction, so it gets this many times the work.
const ORIGINAL_SHARE: u64 = 8;

/// For each property, its distinct values in ascending order.
type Values = Vec<Vec<Value>>;

/// A text as it is meant, and as each of the tools reads it.
pub struct Readings<'a> {
    pub exact: &'a Model,
    /// The open constants, in the order of an instantiation.
    pub constants: &'a [&'a Term],
    pub by_tool: Vec<Model>,
    /// Whether the text may take a remainder, on which the tools disagree.
    pub has_modulo: bool,
}

pub enum Outcome {
    /// The reduced text is not meant for the instantiation, or every tool gets the original wrong there too.
    Skipped,
    Right,
    /// No tool goes wrong in the states that there was work for.
    RightSoFar,
    /// PRISM's default engine changes a small weight, and there are too many states to tell what that does to the values.
    Doubtful(String),
    Wrong(Vec<(Tool, String)>),
}

pub struct Judge<'a> {
    /// The strictest tool comes first. Where it is right, so are the others, unless the reduced text has a `mod`.
    pub tools: &'a [Tool],
    pub original: Readings<'a>,
    pub reduced: Readings<'a>,
    pub max_states: usize,
}

/// One instantiation, and the work that each exploration of it may take.
#[derive(Clone, Copy)]
struct Trial<'a> {
    values: &'a [String],
    work: Budget<'a>,
    units: u64,
}

impl Judge<'_> {
    /// Each exploration of the reduced text gets so many `units` of work. A cancelled judgement means nothing.
    pub fn judge(&self, values: &[String], work: Budget, units: u64) -> Outcome {
        let trial = Trial { values, work, units };
        let exact = match self.run(&self.reduced, None, trial) {
            Ok(run) if run.survey.stop.is_none() && run.survey.space.states > 0 => run,
            _ => return Outcome::Skipped,
        };
        let (mut causes, mut outcome) = (Vec::new(), Outcome::Skipped);
        for (index, tool) in self.tools.iter().enumerate() {
            match self.error_in_reduced(&exact, index, trial) {
                Ok(Outcome::Doubtful(_)) if !self.gets_original_right(index, trial) => {}
                Ok(passed) => {
                    outcome = passed;
                    if !self.reduced.has_modulo {
                        break;
                    }
                }
                Err(cause) if self.gets_original_right(index, trial) => causes.push((*tool, cause)),
                Err(_) => {}
            }
        }
        if causes.is_empty() { outcome } else { Outcome::Wrong(causes) }
    }

    /// What the tool gets wrong in the reduced text, or else how sure it is that the tool is right.
    fn error_in_reduced(&self, exact: &Run, tool: usize, trial: Trial) -> std::result::Result<Outcome, String> {
        let machine = match self.run(&self.reduced, Some(tool), trial) {
            Ok(machine) => machine,
            Err(error) if error.is_about_size() => return Ok(Outcome::RightSoFar),
            Err(error) => return Err(error.message().into()),
        };
        // A fault beyond the states of the exact run may be one of the model, and not of the tool.
        if let Some(stop) = &machine.survey.stop
            && (!exact.survey.space.is_partial || machine.survey.space.states < exact.survey.space.states)
        {
            return Err(stop.error.message().into());
        }
        let is_complete = !exact.survey.space.is_partial && !machine.survey.space.is_partial;
        let Some(slight) = first_difference(exact, &machine, HARMLESS) else {
            return Ok(if is_complete { Outcome::Right } else { Outcome::RightSoFar });
        };
        let gross = first_difference(exact, &machine, GROSS);
        match self.values([exact, &machine], tool, trial) {
            Some((right, found)) if are_all_close(&right, &found, DIFFERENT) => Ok(Outcome::Right),
            Some((right, found)) => {
                Err(format!("the value is {}, and not {}: {}", spell(&found), spell(&right), gross.unwrap_or(slight)))
            }
            None if gross.is_none() && self.tools[tool] == Tool::PrismDiagrams => {
                let change = first_difference(exact, &machine, Tolerance { absolute: 0.0, ..GROSS });
                Ok(change.map_or(Outcome::RightSoFar, Outcome::Doubtful))
            }
            None => gross.map_or(Ok(Outcome::RightSoFar), Err),
        }
    }

    fn gets_original_right(&self, tool: usize, trial: Trial) -> bool {
        let trial = Trial { units: trial.units.saturating_mul(ORIGINAL_SHARE), ..trial };
        let run = |tool| self.run(&self.original, tool, trial).ok().filter(|run| run.survey.stop.is_none());
        let Some((machine, exact)) = run(Some(tool)).and_then(|machine| Some((machine, run(None)?))) else {
            return false;
        };
        match self.values([&exact, &machine], tool, trial) {
            Some((right, found)) => are_all_close(&right, &found, RIGHT),
            // An operation on constants alone may overflow in a command that was not reached.
            None => {
                first_difference(&exact, &machine, HARMLESS).is_none()
                    && machine.model.terms().all(|term| term.machine_fault().is_none())
            }
        }
    }

    /// Explores a text as the tool with this index does, or else exactly.
    fn run(&self, text: &Readings, tool: Option<usize>, trial: Trial) -> Result<Run> {
        let model = tool.map_or(text.exact, |index| &text.by_tool[index]);
        let mut instance = Valuation::read(text.constants, trial.values)?.instantiate(model)?;
        let has_diagrams = tool.is_some_and(|index| self.tools[index] == Tool::PrismDiagrams);
        if has_diagrams {
            diagrams::store_branches(&mut instance);
        }
        let extent = Extent::probe(self.max_states, trial.work.renewed(trial.units));
        let (instance, extent) = match tool {
            Some(index) => (instance, Extent { slack: slack(self.tools[index]), ..extent }),
            None => {
                let (instance, extent) = evaluable(&instance, false, extent);
                (instance.into_owned(), extent)
            }
        };
        let mut survey = survey_for_answers(&instance, extent)?;
        if has_diagrams {
            diagrams::store_space(&mut survey.space);
        }
        Ok(Run::new(instance, survey))
    }

    /// The values of an exact run, and of one as the tool with this index makes it.
    fn values(&self, [exact, machine]: [&Run; 2], tool: usize, trial: Trial) -> Option<(Values, Values)> {
        if self.tools[tool] != Tool::PrismDiagrams || exact.model.reachabilities().is_ok() {
            return reached(exact, trial).zip(reached(machine, trial));
        }
        // No step is far off where a small weight is lost, so any kind of property must be answered to judge that.
        let answer = |run: &Run, is_stored: bool| {
            let extent = Extent::probe(self.max_states, trial.work.renewed(trial.units));
            let extent = Extent { is_probe: false, slack: slack(self.tools[tool]), ..extent };
            let mut built = Built::new(&run.model, extent).ok()?;
            if is_stored {
                diagrams::store_space(&mut built.space);
            }
            Some(built.answer(&Valuation::default(), false, extent.work).ok()?.values)
        };
        answer(exact, false).zip(answer(machine, true))
    }
}

/// PRISM refuses any negative probability. Storm goes on, which does no harm if the probability is all but 0.
fn slack(tool: Tool) -> Slack {
    match tool {
        Tool::Prism => Slack { sum: 1e-5, below_zero: 0.0 },
        Tool::PrismDiagrams => Slack { sum: 1e-12, below_zero: 0.0 },
        Tool::Storm => Slack { sum: 1e-5, below_zero: 1e-12 },
    }
}

/// For each property, the numbers in the initial states in ascending order, before any threshold or filter.
fn reached(run: &Run, trial: Trial) -> Option<Values> {
    let space = Some(&run.survey.space).filter(|space| !space.is_partial && !space.has_negative_rewards)?;
    let work = trial.work.renewed(trial.units);
    let process = Process::new(space, &run.weights, usize::MAX, work);
    let solved = run.model.reachabilities().ok()?.into_iter().enumerate().map(|(view, property)| {
        let values = process.reachability(view, &property).ok()?;
        // Doubles lose their digits near 1e-300, so smaller values count as 0.
        let in_double =
            |value: Option<f64>| value.map_or(f64::INFINITY, |value| if value < 1e-290 { 0.0 } else { value });
        let mut values: Vec<f64> = values.into_iter().map(in_double).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        (!values.iter().any(|value| value.is_nan()))
            .then(|| values.into_iter().map(|value| Value(Repr::Float(value.into()))).collect())
    });
    solved.collect()
}

fn spell(values: &Values) -> String {
    let list =
        |values: &Vec<Value>| values.iter().map(|value| format!("{:?}", value.to_f64())).collect::<Vec<_>>().join(", ");
    values.iter().map(list).collect::<Vec<_>>().join("; ")
}
