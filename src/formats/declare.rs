//! The checks and conventions that hold for a model whichever format it came in.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::properties::deadlock;
use super::scope::{Scope, without_variables};
use crate::model::CommandIndex;
use crate::model::{Command, Origin, Property, Update, Variable};
use crate::syntax::{Expr, Names, Source, Span, lower, lower_as};
use crate::term::{Node, Relation, SymbolId, Term, Type};
use crate::{Error, Kind, Model, Result};

/// The declaration of a variable.
pub struct Declaration<'a> {
    pub ty: Type,
    pub low: Option<Expr<'a>>,
    pub high: Option<Expr<'a>>,
    pub initial: Option<Expr<'a>>,
}

impl Declaration<'_> {
    pub fn variable(&self, id: usize, name: &str, span: Span, names: &mut dyn Names) -> Result<Variable> {
        let mut value = |expr: &Option<Expr>| expr.as_ref().map(|expr| fixed_value(expr, self.ty, names)).transpose();
        let (low, high, initial) = (value(&self.low)?, value(&self.high)?, value(&self.initial)?);
        let variable = Variable::new(SymbolId(id as u32), name, self.ty, low, high, initial);
        if variable.low.as_ref().is_some_and(|low| variable.admits(low).is_false()) {
            return Err(span.error(format!("the range of `{name}` is empty")).help("put the lower bound first"));
        }
        if let Some((expr, initial)) = self.initial.as_ref().zip(variable.initial.as_ref())
            && variable.admits(initial).is_false()
        {
            let message = format!("the initial value {initial} is outside the range of `{name}`");
            return Err(expr.span.error(message).help("widen the range or change the value"));
        }
        Ok(variable)
    }
}

/// A bound or an initial value. Storm takes a real for an integer here, and rounds it.
fn fixed_value(expr: &Expr, ty: Type, names: &mut dyn Names) -> Result<Term> {
    let term = match lower(expr, names)? {
        (term, Type::Int | Type::Real) if ty != Type::Bool => term.floor(),
        _ => lower_as(expr, ty, names)?,
    };
    if term.is_undefined() {
        return Err(expr.span.error("this value is undefined").help("look for a division by zero"));
    }
    if term.as_number().is_some() && term.as_i64().is_none() {
        return Err(expr.span.error("this integer overflows 64 bits").help("use a smaller one"));
    }
    without_variables(term, expr.span)
}

/// A model with nothing in it yet.
pub fn empty_model(kind: Kind, source: &Source) -> Model {
    Model {
        kind,
        source: source.file_name().into(),
        constants: Vec::new(),
        holes: Vec::new(),
        variables: Vec::new(),
        initial: Term::bool(true),
        modules: Vec::new(),
        syncs: Vec::new(),
        rewards: Vec::new(),
        properties: Vec::new(),
        assumptions: Vec::new(),
        remarks: Vec::new(),
        origin: Origin::default(),
    }
}

/// Adds the assumptions, the notes on Storm, and those open constants of the property file that something uses.
pub fn finish(mut model: Model, stated: &[Expr], scope: &mut Scope) -> Result<Model> {
    let mut assumptions = scope.assumptions(stated)?;
    let known: FxHashSet<&Term> = model.assumptions.iter().collect();
    assumptions.retain(|assumption| !known.contains(assumption));
    model.assumptions.append(&mut assumptions);
    let terms = model.properties.iter().flat_map(Property::terms);
    let used: FxHashSet<SymbolId> = terms.chain(&model.assumptions).flat_map(Term::symbols).copied().collect();
    let own = scope.open[model.constants.len()..].iter();
    model.constants.extend(own.filter(|constant| used.contains(&constant.symbols()[0])).cloned());
    model.origin.constants = scope.constant_names.iter().map(ToString::to_string).collect();
    model.origin.fixed = std::mem::take(&mut scope.fixed);
    model.remarks.extend(std::mem::take(&mut scope.differences).into_values());
    model.remarks.extend(deadlock::remark(&model));
    if model.commands().any(|command| command.is_markovian && command.rewards.iter().any(|own| !own.is_zero())) {
        let remark = "Where Markovian commands race, Storm adds up the rewards of all. \
                      pleat takes that of the one that fires, and so does Storm on pleat's output.";
        model.remarks.push(remark.into());
    }
    Ok(model)
}

/// The refusal for a type of model that both formats can name, but that pleat does not take.
pub fn unsupported_kind(keyword: &str, span: Span) -> Option<Error> {
    let what = match keyword {
        "pta" | "popta" | "ta" | "sta" => "timed automata",
        "ha" | "pha" | "sha" => "hybrid automata",
        "smg" | "csg" | "tsg" | "stpg" | "tptg" => "stochastic games",
        "pomdp" | "observables" | "observable" => "POMDPs",
        "ctmdp" => "continuous-time MDPs",
        "idtmc" | "imdp" | "ipomdp" => "interval probabilities",
        "lts" => "labelled transition systems",
        _ => return None,
    };
    Some(span.error(format!("{what} are not supported")).help("pleat reads DTMCs, MDPs, CTMCs and Markov automata"))
}

/// The refusal for an action on a command of a Markov automaton that has rates.
pub fn markovian_action(span: Span) -> Error {
    let help = "the tools do not agree on what it means: let an immediate step synchronise after the delay";
    span.error("in a Markov automaton, a step with a rate has no action").help(help)
}

/// Restricts the initial states. A conjunct that fixes a variable becomes its initial value.
pub fn restrict_initial(model: &mut Model, condition: &Term, span: Span) -> Result<()> {
    let mut rest = model.initial.and(condition);
    loop {
        let known = rest.symbols().iter().filter_map(|id| Some((*id, model.variable(*id)?.initial.clone()?)));
        rest = Update::new(known).wp(&rest);
        let mut is_done = true;
        let kept = rest.conjuncts().iter().filter(|conjunct| {
            let Some((id, value)) = fixing(conjunct) else { return true };
            let Ok(at) = model.variables.binary_search_by_key(&id, Variable::id) else { return true };
            let free = Some(&mut model.variables[at]).filter(|variable| variable.initial.is_none());
            free.map(|variable| (variable.initial, is_done) = (Some(value), false)).is_none()
        });
        rest = Term::all(kept.cloned());
        if is_done {
            break;
        }
    }
    if rest.is_false() {
        return Err(span.error("no state is initial").help("check this condition against the ranges of the variables"));
    }
    model.initial = rest;
    Ok(())
}

/// The variable and its value, if the condition says that one equals a term without variables.
fn fixing(condition: &Term) -> Option<(SymbolId, Term)> {
    if let Some((symbol, value)) = condition.as_binding() {
        return Some((symbol.id()?, value));
    }
    let Node::Compare(left, Relation::Eq, bound) = condition.node() else { return None };
    let symbol = left.children().find(|child| child.id().is_some() && child.has_variables())?;
    let excess = left - &Term::number(bound.clone());
    let mut values = [symbol - &excess, symbol + &excess].into_iter();
    Some((symbol.id()?, values.find(|value| !value.has_variables() && value.ty() == Type::Int)?))
}

/// Refuses a joint step in which two commands may assign one variable, which has no meaning.
pub fn check_joint_writes(model: &Model) -> Result<()> {
    let by_action = CommandIndex::new(model);
    for sync in model.syncs.iter().filter(|sync| sync.parts.len() > 1) {
        let mut earlier = rustc_hash::FxHashMap::<SymbolId, Vec<&Command>>::default();
        for &(module, action) in &sync.parts {
            let commands = by_action.commands(model, module, Some(action));
            let writes: Vec<_> = commands.flat_map(|command| command.writes().map(move |id| (id, command))).collect();
            for (id, command) in &writes {
                let mut rivals = earlier.get(id).into_iter().flatten();
                if let Some(rival) = rivals.find(|rival| !rival.guard.and(&command.guard).is_false())
                    && let Some(variable) = model.variable(*id)
                {
                    let (a, b, name) = (&rival.origin, &command.origin, &variable.symbol);
                    let message = format!("{a} and {b} both assign `{name}` in one step of `{}`", sync.name);
                    return Err(Error::new(message).help("let only one of them assign it"));
                }
            }
            writes.into_iter().for_each(|(id, command)| earlier.entry(id).or_default().push(command));
        }
    }
    Ok(())
}

/// The update of a branch. `assignments` carry the place to blame if one variable is assigned twice.
pub fn simultaneous(mut assignments: Vec<(SymbolId, Term, Span)>) -> Result<Update> {
    assignments.sort_by_key(|(id, ..)| *id);
    if let Some(pair) = assignments.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(pair[1].2.error("this variable is assigned twice at once").help("keep one of the assignments"));
    }
    Ok(Update::new(assignments.into_iter().map(|(id, value, _)| (id, value))))
}

/// Turns places into the `file:line` of [`Command::origin`].
pub struct Origins<'a> {
    file: &'a str,
    line_ends: Vec<u32>,
}

impl<'a> Origins<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self {
            file: source.file_name(),
            line_ends: source.text().match_indices('\n').map(|(at, _)| at as u32).collect(),
        }
    }

    pub fn of(&self, span: Span) -> Arc<str> {
        format!("{}:{}", self.file, 1 + self.line_ends.partition_point(|&end| (end as usize) < span.range().start))
            .into()
    }
}
