//! What a reduction did, for people and for pipelines.

use std::collections::BTreeMap;
use std::fmt;

use super::advice::ClockAdvice;
use super::draft::Draft;
use super::restraint::Restraint;
use super::synthesis::Synthesis;
use super::terms::Terms;
use crate::formats::{Format, Output};
use crate::graph::{Allowance, Context, Refusal, describe};
use crate::model::{Model, Shape, Variable};
use crate::passes::{Pass, Step};

/// The transitions past which an elimination counts as too large, when it is only planned to explain a location.
const MAX_EXPLAINED: usize = 2_000;

/// An estimated share of the states above this is within the error of the estimate.
const WORTH_TELLING: f64 = 0.6;

/// The result of [`reduce`](crate::reduce).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reduction {
    /// Has the input's open constants, and gives its properties the same values.
    pub model: Model,
    /// What was done.
    pub summary: Summary,
}

/// A candidate that a strategy tried and did not keep.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rejection {
    /// The steps that led to the candidate. Joined by `;` they are a script. The last may be one that was refused.
    pub steps: Vec<String>,
    /// Why the candidate was not kept.
    pub reason: String,
}

/// How a strategy's search went.
#[derive(Clone, Debug, Default)]
pub struct SearchLog {
    pub rejected: Vec<Rejection>,
    pub skipped: Vec<(String, String)>,
    pub cut_short: bool,
    /// Whether a step was refused for its size or its work.
    pub met_limit: bool,
    pub states: States,
    pub synthesis: Option<Synthesis>,
    pub clock: Option<ClockAdvice>,
}

impl SearchLog {
    /// Notes that a draft is not kept, unless it was the last one to be noted.
    pub fn reject(&mut self, draft: &Draft, reason: String) {
        let steps = script_of(draft);
        if self.rejected.last().is_none_or(|last| last.steps != steps) {
            self.rejected.push(Rejection { steps, reason });
        }
    }

    /// Notes that a draft could not go on with a step.
    pub fn refuse(&mut self, draft: &Draft, step: &Step, refusal: Refusal) {
        self.met_limit |= matches!(refusal, Refusal::TooLarge | Refusal::OverBudget);
        let steps = script_of(draft).into_iter().chain([step.to_string()]).collect();
        self.rejected.push(Rejection { steps, reason: format!("its last step is refused: {refusal}") });
    }

    /// Takes a step, and notes a refusal unless the step has nothing to do or is for another stage.
    pub fn take(
        &mut self,
        context: &mut Context,
        draft: &mut Draft,
        step: Step,
        allowance: Allowance,
    ) -> Option<usize> {
        let outcome = draft.take(context, step.clone(), allowance);
        if let Some(refusal) = outcome.err().filter(|refusal| !matches!(refusal, Refusal::Unused | Refusal::WrongStage))
        {
            self.refuse(draft, &step, refusal);
        }
        outcome.ok()
    }

    /// Like [`SearchLog::take`]. Returns whether the step changed something.
    pub fn attempt(&mut self, context: &mut Context, draft: &mut Draft, step: Step, allowance: Allowance) -> bool {
        self.take(context, draft, step, allowance).is_some_and(|count| count > 0)
    }
}

fn script_of(draft: &Draft) -> Vec<String> {
    draft.log().iter().map(|(step, _)| step.to_string()).collect()
}

/// What is known of the number of states. Only [`Strategy::Auto`](crate::Strategy::Auto) looks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct States {
    /// The input has at least this many states.
    pub before: Option<usize>,
    /// Whether [`States::before`] counts all of the input's states, in the way of [`States::after`].
    pub is_before_exact: bool,
    /// The output's states, if they were counted. Those behind a state that decides every property are not.
    pub after: Option<usize>,
    /// The cost model's guess of the output's states, as a share of the input's.
    pub estimated_share: Option<f64>,
}

/// What a reduction did. Its [`Display`](fmt::Display) form is a few lines for the user.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The input.
    pub before: Shape,
    /// The output.
    pub after: Shape,
    /// The states of both.
    pub states: States,
    /// What the reduction of a sketch means for PAYNT. Only [`Strategy::Auto`](crate::Strategy::Auto) looks.
    pub synthesis: Option<Synthesis>,
    /// Whether PRISM's default engine may need clearly longer to build the output than the input.
    /// [`Target::Prism`](crate::Target::Prism) avoids that. It is looked at only if there is no target.
    pub is_slow_in_prism: bool,
    /// Where PRISM's default engine may get the output wrong because its weights are tiny, and what helps. It is
    /// `None` if the target is another tool.
    pub small_weights: Option<String>,
    /// Why Storm's parameter lifting cannot take the output, if it cannot.
    pub not_liftable: Option<String>,
    /// Each property as it is now checked. That is as it was asked, unless a clock has become a bound.
    pub checked: Vec<String>,
    /// Whether folding a clock would gain much, or why none was folded though that was asked for.
    pub clock: Option<ClockAdvice>,
    /// The variables of the input that the output lacks.
    pub removed_variables: Vec<String>,
    /// The conditions on the open constants under which the values are the same.
    pub assumptions: Vec<String>,
    /// What each location of a flattened output stands for, by the numbers that steps use. Those are the values of `pc`,
    /// unless the output has [tables](Pass::Table).
    pub locations: Vec<String>,
    /// Why each of those locations stayed. Empty unless [`ReduceOptions::explain`](crate::ReduceOptions) is set.
    pub reasons: Vec<String>,
    /// The steps taken. Joined by `;` they are a script that gives the same output.
    pub steps: Vec<String>,
    /// For each pass that changed something: how many locations, variables or edges it changed.
    pub passes: BTreeMap<Pass, usize>,
    /// For each rewrite rule that helped: in how many terms, those of discarded attempts included.
    pub rules: BTreeMap<String, usize>,
    /// The terms that the rules were given. Empty unless [`ReduceOptions::record_terms`](crate::ReduceOptions) is set.
    pub terms: Terms,
    /// Whether the budget ran out while much was left, so that more effort may reduce further.
    pub cut_short: bool,
    /// The property that ruled out the most passes, if one ruled out any.
    pub held_back: Option<Restraint>,
    /// The candidates that the search tried and did not keep, in the order in which it gave them up.
    pub rejected: Vec<Rejection>,
    /// The routes of [`Strategy::Auto`](crate::Strategy::Auto) that gave no candidate, each with the reason.
    pub skipped: Vec<(String, String)>,
    /// What the user must be told, even if the summary is not shown.
    pub warnings: Vec<String>,
    /// What was changed for the sake of the tools, once [`Reduction::legalise`] has named the format.
    pub workarounds: Vec<String>,
}

impl Reduction {
    /// As [`Model::legalise`]. The summary then speaks of the text in that format.
    ///
    /// # Errors
    /// If the system has no memory for a thread.
    pub fn legalise(&mut self, format: Format) -> crate::Result<Output> {
        let (output, summary) = (self.model.legalise(format)?, &mut self.summary);
        (summary.after, summary.workarounds) = (output.shape(), output.workarounds().map(String::from).collect());
        summary.warnings.extend(self.model.sketch_warning().filter(|_| format == Format::Sketch).map(String::from));
        if format == Format::Jani {
            (summary.small_weights, summary.is_slow_in_prism) = (None, false);
        }
        Ok(output)
    }
}

impl Summary {
    pub(super) fn new(input: &Model, output: &Model, draft: &Draft, context: &mut Context, search: &SearchLog) -> Self {
        let is_kept =
            |variable: &&Variable| output.variable(variable.id()).is_some_and(|kept| kept.symbol == variable.symbol);
        let mut passes = BTreeMap::new();
        for (step, count) in draft.log().iter().filter(|(_, count)| *count > 0) {
            step.pass().into_iter().for_each(|pass| *passes.entry(pass).or_default() += count);
        }
        Self {
            before: Shape::of(input),
            after: Shape::of(output),
            states: search.states,
            synthesis: search.synthesis.clone(),
            is_slow_in_prism: false,
            small_weights: None,
            not_liftable: None,
            checked: input.properties.iter().map(|property| property.text.clone()).collect(),
            clock: search.clock.clone(),
            removed_variables: input.variables.iter().filter(|v| !is_kept(v)).map(|v| v.symbol.to_string()).collect(),
            assumptions: output.assumptions.iter().map(ToString::to_string).collect(),
            locations: draft.graph().iter().flat_map(|graph| &graph.locations).map(describe).collect(),
            steps: script_of(draft),
            reasons: Vec::new(),
            passes,
            rules: context.rewriter.log.uses.clone(),
            terms: Terms::new(input, context),
            cut_short: search.cut_short,
            held_back: Restraint::of(input),
            rejected: search.rejected.clone(),
            skipped: search.skipped.clone(),
            warnings: Vec::new(),
            workarounds: Vec::new(),
        }
    }
}

/// For each location, what keeps it from being eliminated.
pub(super) fn reasons(context: &mut Context, mut draft: Draft) -> Vec<String> {
    let ids: Vec<_> = draft.graph().iter().flat_map(|graph| graph.ids()).collect();
    let mut reasons = Vec::new();
    let outcome = draft.eliminate(context, Allowance::UNLIMITED, |context, run| {
        run.limit(MAX_EXPLAINED);
        reasons.extend(ids.iter().map(|&id| match run.plan(context, id) {
            Ok(_) | Err(Refusal::Unused) if run.graph().is_initial(id) => "it is initial".into(),
            Ok(_) => "it could go, but the strategy did not choose that".into(),
            Err(refusal) => refusal.to_string(),
        }));
    });
    outcome.map_or_else(|refusal| vec![refusal.to_string(); ids.len()], |_| reasons)
}

impl States {
    fn spelt(self) -> Option<String> {
        let bound = if self.is_before_exact { "" } else { "at least " };
        match (self.before, self.after, self.estimated_share) {
            (Some(before), Some(after), _) => Some(format!("states {bound}{} -> {}", grouped(before), grouped(after))),
            (None, Some(after), _) => Some(format!("states left: {}", grouped(after))),
            (_, None, Some(share)) if share <= WORTH_TELLING => {
                Some(format!("an estimated {} times fewer states", roughly(1.0 / share)))
            }
            _ => None,
        }
    }
}

/// A count with commas between its thousands.
fn grouped(count: usize) -> String {
    if count < 1000 { count.to_string() } else { format!("{},{:03}", grouped(count / 1000), count % 1000) }
}

/// A factor of at least 1, to one significant digit.
fn roughly(factor: f64) -> String {
    let unit = 10_f64.powf(factor.log10().floor());
    grouped(((factor / unit).round() * unit) as usize)
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(states) = self.states.spelt() {
            // The other passes only prepare the ground for these.
            let is_means = |pass: &&Pass| {
                use Pass::{Compose, Conditional, Egraph, Modules, Open, Rescale, Split, Unfold};
                matches!(pass, Compose | Conditional | Egraph | Modules | Open | Rescale | Split | Unfold)
            };
            let names: Vec<_> = self.passes.keys().filter(|pass| !is_means(pass)).map(|pass| pass.name()).collect();
            writeln!(f, "{states}{}{}", if names.is_empty() { "" } else { ", by " }, names.join(", "))?;
        }
        let (before, after) = (self.before, self.after);
        write!(f, "modules {} -> {}, ", before.modules, after.modules)?;
        write!(
            f,
            "variables {} -> {}, commands {} -> {}",
            before.variables, after.variables, before.commands, after.commands
        )?;
        let eliminations = self.passes.iter().filter(|(pass, _)| matches!(pass, Pass::Eliminate | Pass::Contract));
        if let count @ 1.. = eliminations.map(|(_, count)| count).sum::<usize>() {
            write!(f, ", locations eliminated: {count}")?;
        }
        if let Some(synthesis) = &self.synthesis {
            write!(f, "\n{synthesis}")?;
        }
        if let Some(restraint) = &self.held_back {
            write!(f, "\nnote: {restraint}")?;
        }
        for caution in self.small_weights.iter().chain(&self.not_liftable) {
            write!(f, "\nnote: {caution}")?;
        }
        if let Some(advice) = &self.clock {
            write!(f, "\nnote: {advice}")?;
        }
        if self.cut_short {
            write!(f, "\nnote: the budget ended the search. The model is correct; more effort may make it smaller.")?;
        }
        Ok(())
    }
}
