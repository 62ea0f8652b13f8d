//! What a reduction did, for people and for pipelines.

use std::collections::BTreeMap;
use std::fmt;

use super::state::State;
use super::step::Pass;
use crate::Model;
use crate::graph::{Context, Refusal, emit};
use crate::model::Variable;

/// The size of a model's text. Its states are not known until it is built.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Shape {
    /// The number of modules.
    pub modules: usize,
    /// The number of variables, those that number locations included.
    pub variables: usize,
    /// The number of commands.
    pub commands: usize,
}

/// What a reduction did. Its [`Display`](fmt::Display) form is a few lines for the user.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The input.
    pub before: Shape,
    /// The output.
    pub after: Shape,
    /// The variables of the input that the output lacks.
    pub removed_variables: Vec<String>,
    /// The conditions on the open constants under which the values are the same.
    pub assumptions: Vec<String>,
    /// What each location of a flattened output stands for.
    pub locations: Vec<String>,
    /// Why each of those locations stayed. Empty unless [`ReduceOptions::explain`](super::ReduceOptions) is set.
    pub reasons: Vec<String>,
    /// The steps taken. Joined by `;` they are a script that gives the same output.
    pub steps: Vec<String>,
    /// For each pass that changed something: how many locations, variables or edges it changed.
    pub passes: BTreeMap<Pass, usize>,
    /// For each rewrite rule that helped: in how many terms, those of discarded attempts included.
    pub rules: BTreeMap<String, usize>,
    /// Whether the budget ran out while much was left, so that more effort may reduce further.
    pub cut_short: bool,
}

impl Shape {
    fn of(model: &Model) -> Self {
        Self { modules: model.modules.len(), variables: model.variables.len(), commands: model.commands().count() }
    }
}

impl Summary {
    pub(super) fn new(input: &Model, output: &Model, state: &State, context: &Context, cut_short: bool) -> Self {
        let is_kept =
            |variable: &&Variable| output.variable(variable.id()).is_some_and(|kept| kept.symbol == variable.symbol);
        let mut passes = BTreeMap::new();
        for (step, count) in state.trace.iter().filter(|(_, count)| *count > 0) {
            step.pass().into_iter().for_each(|pass| *passes.entry(pass).or_default() += count);
        }
        Self {
            before: Shape::of(input),
            after: Shape::of(output),
            removed_variables: input.variables.iter().filter(|v| !is_kept(v)).map(|v| v.symbol.to_string()).collect(),
            assumptions: output.assumptions.iter().map(ToString::to_string).collect(),
            locations: state.graph().iter().flat_map(|graph| &graph.locations).map(emit::describe).collect(),
            steps: state.trace.iter().map(|(step, _)| step.to_string()).collect(),
            reasons: Vec::new(),
            passes,
            rules: context.rewriter.uses.clone(),
            cut_short,
        }
    }
}

/// For each location, what keeps it from being eliminated.
pub(super) fn reasons(context: &mut Context, mut state: State) -> Vec<String> {
    const MAX_TRANSITIONS: usize = 2_000;
    let ids: Vec<_> = state.graph().iter().flat_map(|graph| graph.ids()).collect();
    let Some(mut run) = state.eliminations() else { return vec![Refusal::TurnedOff.to_string(); ids.len()] };
    run.limit(MAX_TRANSITIONS);
    let reason = |id| match run.plan(context, id) {
        Ok(_) | Err(Refusal::Unused) if run.graph().is_initial(id) => "it is initial".into(),
        Ok(_) => "it could go, but the strategy did not choose that".into(),
        Err(refusal) => refusal.to_string(),
    };
    ids.into_iter().map(reason).collect()
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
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
        if self.cut_short {
            write!(f, "\nnote: the budget ended the search. The model is correct; more effort may make it smaller.")?;
        }
        Ok(())
    }
}
