//! Resolves the names in the chosen properties, and adds them to the model with the rewards that they use.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::tree::{Entry, Path, Query, RewardRef};
use crate::formats::scope::{Definition, declared_twice, without_variables};
use crate::model::{Direction, Filter, Measure, Property, Reachability, Reward};
use crate::syntax::{Expr, Names, Span, Typed, choices, limits, lower_as};
use crate::term::{Relation, Term, Type};
use crate::{Kind, Model, Result};

/// What a reader knows about the model beyond the [`Model`] itself.
pub trait Context: Names {
    /// Adds the reward to the model, with [`Model::add_reward`], unless it is there already. Returns its index.
    fn reward(&mut self, model: &mut Model, reward: &RewardRef, span: Span) -> Result<usize>;

    /// The conditions that a property may name in quotes, besides the labels of its own file.
    fn labels(&mut self) -> Result<Vec<(String, Term)>>;
}

/// `labels` are those of the property file.
pub fn lower_all(entries: &[Entry], labels: &[Definition], context: &mut dyn Context, model: &mut Model) -> Result<()> {
    let mut known: IndexMap<String, Term> = context.labels()?.into_iter().collect();
    let mut pending = FxHashMap::default();
    for label in labels {
        if known.contains_key(label.name) || pending.insert(label.name, &label.body).is_some() {
            return Err(declared_twice(label.name, label.span));
        }
    }
    let mut time = None;
    for entry in entries {
        let query = entry.query.as_ref().map_err(Clone::clone)?;
        let measure = match &query.path {
            Path::Until(_) => Measure::Probability,
            Path::Always => Measure::Avoidance,
            Path::Reward(RewardRef::Time) => {
                let name = if model.kind == Kind::Ctmc { "time" } else { "steps" };
                Measure::Reward(*time.get_or_insert_with(|| model.add_reward(name, Term::int(1))))
            }
            Path::Reward(reward) => Measure::Reward(context.reward(model, reward, entry.span)?),
        };
        let names = &mut WithLabels { context, model, known: &mut known, pending: &mut pending, depth: 0 };
        let property = property(entry, query, measure, names)?;
        if entry.name.is_some() && model.properties.iter().any(|earlier| earlier.name == property.name) {
            return Err(entry.span.error("two properties have this one's name").help("rename or drop one of them"));
        }
        model.properties.push(property);
    }
    Ok(())
}

fn property(entry: &Entry, query: &Query, measure: Measure, names: &mut WithLabels) -> Result<Property> {
    let hold = match &query.path {
        Path::Until(Some(hold)) => lower_as(hold, Type::Bool, names)?,
        _ => Term::bool(true),
    };
    let goal = lower_as(&query.goal, Type::Bool, names)?;
    let goal = if measure == Measure::Avoidance { goal.not() } else { goal };
    let threshold = match &query.threshold {
        Some((relation, bound)) => {
            Some((*relation, without_variables(lower_as(bound, Type::Real, names)?, bound.span)?))
        }
        None => None,
    };
    let mut direction = query.direction;
    if names.model.kind == Kind::Mdp && direction.is_none() {
        let Some((relation, _)) = threshold else {
            let help = "its value depends on the scheduler: write `Pmin=?` or `Pmax=?`, `Rmin=?` or `Rmax=?`";
            return Err(entry.span.error("a property of an MDP needs `min` or `max`").help(help));
        };
        direction = Some(Direction::implied_by(relation));
    }
    let threshold =
        threshold.map(|(relation, bound)| (if query.is_negated { relation.negated() } else { relation }, bound));
    if query.filter.is_some_and(|filter| matches!(filter, Filter::Forall | Filter::Exists) != threshold.is_some()) {
        let help = "use min or max with `=?`, and forall or exists with a threshold";
        return Err(entry.span.error("the filter does not fit the property").help(help));
    }
    let (name, text) = (entry.name.map(String::from), entry.text.clone());
    let formula = Reachability { measure, hold, goal, direction, threshold, filter: query.filter }.into();
    Ok(Property { name, text, formula })
}

impl Direction {
    /// A threshold must hold under all schedulers, so the worst one decides.
    pub(in crate::formats) fn implied_by(relation: Relation) -> Self {
        if matches!(relation, Relation::Ge | Relation::Gt) { Self::Min } else { Self::Max }
    }
}

impl Model {
    /// Adds a reward that no step earns yet, and returns its index.
    pub(in crate::formats) fn add_reward(&mut self, name: &str, state: Term) -> usize {
        let commands = self.modules.iter_mut().flat_map(|module| &mut module.commands);
        let steps =
            commands.map(|command| &mut command.rewards).chain(self.syncs.iter_mut().map(|sync| &mut sync.rewards));
        steps.for_each(|rewards| rewards.push(Term::int(0)));
        self.rewards.push(Reward { name: name.into(), state });
        self.rewards.len() - 1
    }
}

struct WithLabels<'r, 'a> {
    context: &'r mut dyn Context,
    model: &'r Model,
    known: &'r mut IndexMap<String, Term>,
    /// A label leaves this map as its definition is entered, so a cycle ends at an unknown label.
    pending: &'r mut FxHashMap<&'a str, &'a Expr<'a>>,
    depth: usize,
}

impl Names for WithLabels<'_, '_> {
    fn name(&mut self, name: &str, span: Span) -> Result<Typed> {
        self.context.name(name, span).map_err(|error| match self.known.contains_key(name) {
            true => error.help(format!("a label needs its quotes: write \"{name}\", and '...' around the property")),
            false => error,
        })
    }

    fn call(&mut self, name: &str, arguments: &[Expr], span: Span) -> Result<Typed> {
        self.context.call(name, arguments, span)
    }

    fn is_model(&self) -> bool {
        true
    }

    fn label(&mut self, name: &str, span: Span) -> Result<Term> {
        if let Some(body) = self.pending.remove(name) {
            self.depth += body.depth();
            if self.depth > limits::NESTING {
                return Err(limits::too_deep(span));
            }
            let term = lower_as(body, Type::Bool, self)?;
            self.depth -= body.depth();
            self.known.insert(name.into(), term);
        }
        match (self.known.get(name), name) {
            (Some(term), _) => Ok(term.clone()),
            (None, "init") => Ok(self.model.initial_states()),
            (None, "deadlock") => Ok(deadlocks(self.model)),
            (None, _) => {
                let mut pending: Vec<&str> = self.pending.keys().copied().collect();
                pending.sort_unstable();
                let help = choices(name, "labels", self.known.keys().map(String::as_str).chain(pending));
                Err(span.error(format!("unknown label \"{name}\"")).help(help))
            }
        }
    }
}

fn deadlocks(model: &Model) -> Term {
    let offers = |module: usize, action| {
        let commands = model.modules[module].commands.iter().filter(|command| command.action == action);
        Term::any(commands.map(|command| command.guard.clone()))
    };
    let joint = model.syncs.iter().map(|sync| Term::all(sync.parts.iter().map(|&(m, action)| offers(m, Some(action)))));
    Term::any((0..model.modules.len()).map(|module| offers(module, None)).chain(joint)).not()
}
