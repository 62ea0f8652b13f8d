//! Turns the chosen properties into formulas, and adds them to the model with the rewards that they use.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::names::{Context, Wanted, WithLabels};
use super::quantile;
use super::tree::{Entry, PropertyFile, RewardNames};
use crate::formats::scope::without_variables;
use crate::model::{Accumulation, Bound, Clock, Direction, Filter, Formula, Limit, Path, Property, Reward, States};
use crate::syntax::{
    Difference, Expr, ExprKind, Horizon, Interval, Names, Op, Operator, Quantity, Query, RewardRef, Scale, Span,
    Temporal, limits, lower, lower_as, lower_operation, require, result_type,
};
use crate::term::{Relation, Term, Type};
use crate::{Model, Result};

/// `embedded` are the properties of the model's own file. The chosen ones may refer to them and to those of `file`.
pub fn lower_all(
    chosen: &[Entry],
    file: &PropertyFile,
    embedded: &[Entry],
    context: &mut dyn Context,
    model: &mut Model,
) -> Result<()> {
    let all = embedded.iter().chain(&file.entries).chain(chosen);
    let mut lowering = Lowering {
        rewards: RewardNames::new(context.rewards()),
        names: WithLabels::new(&file.labels, context, model)?,
        named: all.filter_map(|entry| Some((entry.name?, entry))).collect(),
        active: Vec::new(),
        time: None,
        in_states: FxHashMap::default(),
        nodes: 0,
    };
    let (input_labels, mut taken) = (Arc::new(lowering.names.declared()), FxHashSet::default());
    for entry in chosen {
        lowering.nodes = 0;
        let formula = match lowering.entry(entry, entry.span)?.0 {
            // The values in the initial states are what a property without a filter gives.
            Formula::Filter(Filter::State | Filter::PrintAll, inner, States::Initial) => *inner,
            formula => formula,
        };
        if entry.name.is_some_and(|name| !taken.insert(name)) {
            return Err(entry.span.error("two properties have this one's name").help("rename or drop one of them"));
        }
        let (name, text, input_labels) = (entry.name.map(String::from), entry.text.clone(), input_labels.clone());
        let mut property = Property { name, text, input_labels, ..Property::unnamed(formula) };
        property.labels = property.atoms().map(|atom| lowering.names.label_of(atom)).collect();
        lowering.names.model.properties.push(property);
    }
    model.drop_unused_rewards();
    Ok(())
}

struct Lowering<'r> {
    names: WithLabels<'r>,
    rewards: RewardNames,
    named: FxHashMap<&'r str, &'r Entry<'r>>,
    /// The named properties that are being written out, outermost first.
    active: Vec<&'r str>,
    /// The reward that counts steps or time, once it is added.
    time: Option<usize>,
    /// For a reward that is asked about at an instant, its copy without the steps' part.
    in_states: FxHashMap<usize, usize>,
    /// The size of the current property so far.
    nodes: usize,
}

impl<'r> Lowering<'r> {
    /// `span` is the place that refers to the property.
    fn entry(&mut self, entry: &'r Entry<'r>, span: Span) -> Result<(Formula, Type)> {
        let expr = entry.query.as_ref().map_err(Clone::clone)?;
        if let Some(name) = entry.name.filter(|name| self.active.contains(name)) {
            let help = format!("break the cycle {} -> {name}", self.active.join(" -> "));
            return Err(span.error(format!("\"{name}\" is defined in terms of itself")).help(help));
        }
        self.names.depth += expr.depth();
        if self.names.depth > limits::NESTING {
            return Err(limits::too_deep(span));
        }
        self.active.push(entry.name.unwrap_or_default());
        self.check_grouping(expr);
        let typed = self.formula(expr)?;
        self.active.pop();
        self.names.depth -= expr.depth();
        Ok(typed)
    }

    /// The property that a name in quotes stands for. A label of that name comes first.
    fn reference(&self, expr: &Expr) -> Option<&'r Entry<'r>> {
        let ExprKind::Label(name) = expr.kind else { return None };
        self.named.get(name).copied().filter(|_| !self.names.declares(name) && !matches!(name, "init" | "deadlock"))
    }

    /// Whether the expression is about one state, with no operator of a property in it.
    fn is_plain(&self, expr: &Expr) -> bool {
        let is_query = matches!(expr.kind, ExprKind::Query(_)) || self.reference(expr).is_some();
        !is_query && expr.operands().iter().all(|operand| self.is_plain(operand))
    }

    fn check_grouping(&mut self, expr: &Expr) {
        if let Some(part) = expr.regrouped_by_storm() {
            self.names.differs(Difference::Grouping, part.span);
        }
    }

    fn count(&mut self, span: Span) -> Result<()> {
        self.nodes += 1;
        if self.nodes > limits::PROPERTY {
            let message = format!("this property has more than {} parts once it is written out", limits::PROPERTY);
            return Err(span.error(message).help("split it into several"));
        }
        Ok(())
    }

    fn formula(&mut self, expr: &Expr) -> Result<(Formula, Type)> {
        self.count(expr.span)?;
        if let Some(entry) = self.reference(expr) {
            return self.entry(entry, expr.span);
        }
        match &expr.kind {
            ExprKind::Query(query) => self.query(query, expr.span),
            ExprKind::Apply(op, operands) if !self.is_plain(expr) => self.operation(*op, operands, expr),
            _ => lower(expr, &mut self.names).map(|(term, ty)| (Formula::Atom(term), ty)),
        }
    }

    fn condition(&mut self, expr: &Expr) -> Result<Formula> {
        self.check_grouping(expr);
        let (formula, ty) = self.formula(expr)?;
        require(&(Term::undefined(ty), ty), Type::Bool, expr.span).map(|()| formula)
    }

    fn operation(&mut self, op: Op, operands: &[Expr], expr: &Expr) -> Result<(Formula, Type)> {
        let lowered = operands.iter().map(|operand| self.formula(operand)).collect::<Result<Vec<_>>>()?;
        let stand_in =
            |(formula, ty): &(Formula, Type)| (formula.as_atom().cloned().unwrap_or(Term::undefined(*ty)), *ty);
        let typed: Vec<_> = lowered.iter().map(stand_in).collect();
        let mut formulas: Vec<Formula> = lowered.into_iter().map(|(formula, _)| formula).collect();
        if formulas.iter().all(|formula| formula.as_atom().is_some()) {
            return lower_operation(op, typed, expr, false, &self.names).map(|(term, ty)| (Formula::Atom(term), ty));
        }
        let ty = result_type(op, &typed, operands)?;
        // A reduction must keep each atom, so the fewer there are, the better.
        formulas.dedup_by(|next, kept| match (op, kept, next) {
            (Op::And | Op::Or, Formula::Atom(kept), Formula::Atom(next)) => {
                *kept = if op == Op::And { kept.and(next) } else { kept.or(next) };
                true
            }
            _ => false,
        });
        Ok((if op == Op::Not { formulas.remove(0).not() } else { Formula::Apply(op, formulas) }, ty))
    }

    fn query(&mut self, query: &Query, span: Span) -> Result<(Formula, Type)> {
        let formula = match query {
            Query::Operator(operator) => self.operator(operator, false, span)?,
            Query::Exists(path) => Formula::Exists(Box::new(self.path(path)?)),
            Query::Forall(path) => Formula::Forall(Box::new(self.path(path)?)),
            Query::Filter(filter, inner, states) => return self.filter(*filter, inner, states.as_ref(), span),
            Query::Multi(all) => Formula::Multi(all.iter().map(|one| self.objective(one)).collect::<Result<_>>()?),
            Query::Quantile(..) if self.nodes > 1 => {
                return Err(span.error("a quantile cannot be part of a formula").help("make it a property of its own"));
            }
            Query::Quantile(names, condition) => {
                let (unknowns, condition) = quantile::without_unknowns(names, condition)?;
                Formula::Quantile(unknowns, Box::new(self.condition(&condition)?))
            }
            Query::Next(_) | Query::Temporal(..) => {
                let help = "put it inside an operator, as in `P=? [F x=1]`";
                return Err(span.error("a path formula cannot stand here").help(help));
            }
        };
        let ty = if formula.is_condition() { Type::Bool } else { Type::Real };
        Ok((formula, ty))
    }

    fn objective(&mut self, expr: &Expr) -> Result<Formula> {
        if let ExprKind::Query(query) = &expr.kind
            && let Query::Operator(operator) = &**query
        {
            return self.operator(operator, true, expr.span);
        }
        Err(expr.span.error("an objective must be one operator").help("write `Pmax=? [...]` or `P>=0.5 [...]`"))
    }

    fn filter(&mut self, filter: Filter, inner: &Expr, states: Option<&Expr>, span: Span) -> Result<(Formula, Type)> {
        self.check_grouping(inner);
        let (formula, ty) = self.formula(inner)?;
        let (takes_conditions, result) = match filter {
            Filter::Min | Filter::Max | Filter::Sum | Filter::Range => (false, ty),
            Filter::Average => (false, Type::Real),
            Filter::ArgMin | Filter::ArgMax => (false, Type::Bool),
            Filter::Forall | Filter::Exists => (true, Type::Bool),
            Filter::Count => (true, Type::Int),
            Filter::First | Filter::State | Filter::Print | Filter::PrintAll => (ty == Type::Bool, ty),
        };
        if takes_conditions != (ty == Type::Bool) {
            let help = "use min, max, sum or avg with `=?`, and forall, exists or count with a threshold";
            return Err(span.error("the filter does not fit the property").help(help));
        }
        let states = match states {
            Some(Expr { kind: ExprKind::Label("init"), .. }) if span.is_in_jani() || !self.names.declares("init") => {
                States::Initial
            }
            Some(states) => States::Where(Box::new(self.condition(states)?)),
            None => States::Where(Box::new(Formula::Atom(Term::bool(true)))),
        };
        Ok((Formula::Filter(filter, Box::new(formula), states), result))
    }

    /// The threshold of an objective is to be met by some scheduler. Any other one speaks of all schedulers.
    fn operator(&mut self, operator: &Operator, is_objective: bool, span: Span) -> Result<Formula> {
        if operator.is_mirrored {
            self.names.differs(Difference::BoundOnLeft, span);
        }
        let mut direction = operator.direction;
        if self.names.model.kind.has_choices() && direction.is_none() {
            let Some((relation, _)) = operator.threshold else {
                let help = "its value depends on the scheduler: write `Pmin=?` or `Pmax=?`, `Rmin=?` or `Rmax=?`";
                return Err(span.error("a property of an MDP needs `min` or `max`").help(help));
            };
            direction = Some(Direction::implied_by(if is_objective { relation.negated() } else { relation }));
        }
        let mut formula = match &operator.quantity {
            Quantity::Probability(expr) => {
                let path = self.path(expr)?;
                if matches!(expr.kind, ExprKind::Apply(..)) && path.has_clock(|clock| clock == Clock::Time) {
                    self.names.differs(Difference::TimeInLtl, span);
                }
                Formula::Probability(direction, Box::new(path))
            }
            Quantity::Average(value) if self.formula(value)?.1 != Type::Bool => {
                let reward = RewardRef::Accumulated { value: value.clone(), on_steps: true, in_states: true };
                Formula::Reward(direction, self.reward(&reward, span)?, Box::new(Accumulation::LongRun))
            }
            Quantity::LongRun(inner) | Quantity::Average(inner) => {
                Formula::LongRun(direction, Box::new(self.condition(inner)?))
            }
            Quantity::Reward(reward, horizon) => {
                let mut index = self.reward(reward, span)?;
                if let Horizon::Instant(_) = horizon {
                    index = self.in_states(index);
                }
                Formula::Reward(direction, index, Box::new(self.horizon(horizon, span)?))
            }
        };
        if let Some(given) = &operator.given {
            if matches!(formula, Formula::LongRun(..)) {
                return Err(given.span.error("only a probability or a reward can have a condition"));
            }
            formula = Formula::Conditional(Box::new(formula), Box::new(self.path(given)?));
        }
        let Some((relation, bound)) = &operator.threshold else { return Ok(formula) };
        Ok(Formula::Threshold(Box::new(formula), *relation, self.constant(bound, Type::Real)?))
    }

    fn constant(&mut self, expr: &Expr, ty: Type) -> Result<Term> {
        let term = match self.is_plain(expr) {
            true => lower_as(expr, ty, &mut self.names)?,
            false => {
                let (formula, found) = self.formula(expr)?;
                let not_constant = || expr.span.error("only literals and constants can stand here");
                let term = formula.as_atom().cloned().ok_or_else(not_constant)?;
                require(&(term.clone(), found), ty, expr.span).map(|()| term)?
            }
        };
        without_variables(term, expr.span)
    }

    fn reward(&mut self, reward: &RewardRef, span: Span) -> Result<usize> {
        let wanted = match reward {
            RewardRef::Time => {
                let model = &mut *self.names.model;
                let name = self.rewards.unused(if model.kind.has_time() { "time" } else { "steps" });
                return Ok(*self.time.get_or_insert_with(|| model.add_reward(&name, Term::int(1))));
            }
            RewardRef::Computed(position) => {
                let open = || position.span.error("the choice of a reward cannot depend on an open constant");
                let value = self.constant(position, Type::Int)?.as_i64().ok_or_else(open)?;
                return self.reward(&RewardRef::Position(value.try_into().unwrap_or(0)), span);
            }
            RewardRef::Accumulated { value, on_steps, in_states } => {
                Wanted::Accumulated { value, on_steps: *on_steps, in_states: *in_states }
            }
            declared => Wanted::Declared(self.rewards.find(declared, span)?),
        };
        if matches!(reward, RewardRef::First) && self.rewards.position("").is_some_and(|at| at > 0) {
            self.names.differs(Difference::UnnamedReward, span);
        }
        let index = self.names.context.reward(self.names.model, wanted)?;
        let added = &mut self.names.model.rewards[index];
        if added.name.is_empty() && self.rewards.position(added.title()).is_some() {
            added.name = self.rewards.unused(added.title());
        }
        Ok(index)
    }

    /// A reward that the states earn as they do the given one, and that no step earns.
    fn in_states(&mut self, index: usize) -> usize {
        if let Some(known) = self.in_states.get(&index) {
            return *known;
        }
        let model = &mut *self.names.model;
        let steps =
            model.commands().map(|command| &command.rewards).chain(model.syncs.iter().map(|sync| &sync.rewards));
        let is_earned_on_steps = steps.into_iter().any(|rewards| !rewards[index].is_zero());
        let Reward { name, state } = model.rewards[index].clone();
        let copy = if is_earned_on_steps { model.add_reward(&name, state) } else { index };
        *self.in_states.entry(index).or_insert(copy)
    }

    fn horizon(&mut self, horizon: &Horizon, span: Span) -> Result<Accumulation> {
        Ok(match horizon {
            Horizon::Cumulative(bounds) if bounds.iter().any(|bound| bound.low.is_some()) => {
                return Err(span.error("a cumulative reward takes only upper bounds").help("write it as `C<=10`"));
            }
            Horizon::Cumulative(bounds) => Accumulation::Cumulative(self.bounds(bounds, span)?),
            Horizon::Instant(instant) => {
                let ty = if self.names.model.kind.has_time() { Type::Real } else { Type::Int };
                Accumulation::Instant(self.limit(instant, ty)?)
            }
            Horizon::LongRun => Accumulation::LongRun,
            Horizon::Path(expr) => {
                let path = self.path(expr)?;
                if !is_co_safe(&path, true) {
                    let help =
                        "a reward takes `F goal`, `C<=k`, `C`, `I=k`, `S`, or a formula of F, U and X without bounds";
                    return Err(expr.span.error("this formula is not co-safe").help(help));
                }
                match path.as_eventually() {
                    Some((Path::State(goal), _)) => Accumulation::Reach(goal.clone()),
                    _ => Accumulation::CoSafe(path),
                }
            }
        })
    }

    fn limit(&mut self, expr: &Expr, ty: Type) -> Result<Term> {
        let value = self.constant(expr, ty)?;
        if value.is_undefined() || value.compare(Relation::Lt, &Term::int(0)).is_true() {
            return Err(expr.span.error("this bound is negative or undefined").help("a bound is at least 0"));
        }
        Ok(value)
    }

    fn bounds(&mut self, intervals: &[Interval], span: Span) -> Result<Vec<Bound>> {
        let bound = |interval: &Interval| {
            let clock = match &interval.scale {
                Scale::Time if self.names.model.kind.has_time() => Clock::Time,
                Scale::Time | Scale::Steps => Clock::Steps,
                Scale::Reward(reward) => Clock::Reward(self.reward(reward, span)?),
            };
            let ty = if clock == Clock::Steps { Type::Int } else { Type::Real };
            let [low, high] = [&interval.low, &interval.high].map(|end| {
                end.as_ref().map(|(expr, is_strict)| Ok(Limit { value: self.limit(expr, ty)?, is_strict: *is_strict }))
            });
            Ok(Bound { clock, low: low.transpose()?, high: high.transpose()? })
        };
        intervals.iter().map(bound).collect()
    }

    fn path(&mut self, expr: &Expr) -> Result<Path> {
        if !is_temporal(expr) {
            return self.condition(expr).map(Path::State);
        }
        self.count(expr.span)?;
        self.check_grouping(expr);
        let misplaced =
            || expr.span.error("this operation cannot take a path formula").help("join paths with !, &, |, => or <=>");
        match &expr.kind {
            ExprKind::Query(query) => match &**query {
                Query::Next(inner) => Ok(Path::Next(Box::new(self.path(inner)?))),
                Query::Temporal(operator, left, right, bounds) => {
                    let bounds = self.bounds(bounds, expr.span)?;
                    self.temporal(*operator, left.as_ref(), right, bounds)
                }
                _ => Err(misplaced()),
            },
            ExprKind::Apply(op, operands) => match (op, &operands[..]) {
                (Op::Not, [inner]) => Ok(self.path(inner)?.not()),
                (Op::And | Op::Or, _) => {
                    let operands = operands.iter().map(|one| self.path(one)).collect::<Result<_>>()?;
                    Ok(match op {
                        Op::And => Path::And(protected(operands, Term::and)),
                        _ => Path::Or(protected(operands, Term::or)),
                    })
                }
                (Op::Implies, [left, right]) => Ok(Path::Or(vec![self.path(left)?.not(), self.path(right)?])),
                (Op::Iff | Op::Compare(Relation::Eq), [left, right]) => {
                    let both = Path::And(vec![self.path(left)?, self.path(right)?]);
                    Ok(Path::Or(vec![both, Path::And(vec![self.path(left)?.not(), self.path(right)?.not()])]))
                }
                _ => Err(misplaced()),
            },
            _ => Err(misplaced()),
        }
    }

    /// Says the operator with an until.
    fn temporal(&mut self, operator: Temporal, left: Option<&Expr>, right: &Expr, bounds: Vec<Bound>) -> Result<Path> {
        let first = match left {
            Some(left) => self.path(left)?,
            None => Path::atom(Term::bool(operator == Temporal::Until)),
        };
        let second = self.path(right)?;
        Ok(match operator {
            Temporal::Until => Path::until(first, second, bounds),
            Temporal::Release => Path::until(first.not(), second.not(), bounds).not(),
            Temporal::WeakUntil => {
                // The right operand is lowered once more, so that its copy counts towards the limit.
                let broken = match (first.not(), self.path(right)?.not()) {
                    (Path::State(Formula::Atom(a)), Path::State(Formula::Atom(b))) => Path::atom(a.and(&b)),
                    (Path::State(a), Path::State(b)) => Path::State(Formula::Apply(Op::And, vec![a, b])),
                    (a, b) => Path::And(vec![a, b]),
                };
                Path::until(second.not(), broken, bounds).not()
            }
        })
    }
}

/// Joins a condition that may be undefined with the conditions before it, which may rule that out.
fn protected(operands: Vec<Path>, join: fn(&Term, &Term) -> Term) -> Vec<Path> {
    let atom = |operand: &Path| operand.as_state().and_then(Formula::as_atom).cloned();
    operands.into_iter().fold(Vec::new(), |mut earlier, operand| {
        match atom(&operand).filter(|condition| !condition.is_total()) {
            Some(condition) => {
                let before = Vec::from_iter(earlier.iter().filter_map(atom));
                earlier.retain(|other| atom(other).is_none());
                earlier.push(Path::atom(before.iter().rfold(condition, |later, first| join(first, &later))));
            }
            None => earlier.push(operand),
        }
        earlier
    })
}

/// Whether the expression has a temporal operator that is not inside `P`, `R`, `E` or `A`.
fn is_temporal(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Query(query) => matches!(**query, Query::Next(_) | Query::Temporal(..)),
        _ => expr.operands().iter().any(is_temporal),
    }
}

/// Whether a finite prefix shows it whenever the path has the truth value `wanted`, as far as the syntax tells.
fn is_co_safe(path: &Path, wanted: bool) -> bool {
    match path {
        Path::State(_) => true,
        Path::Not(inner) => is_co_safe(inner, !wanted),
        Path::Next(inner) => is_co_safe(inner, wanted),
        Path::And(operands) | Path::Or(operands) => operands.iter().all(|operand| is_co_safe(operand, wanted)),
        Path::Until(hold, goal, bounds) => {
            wanted && bounds.is_empty() && is_co_safe(hold, true) && is_co_safe(goal, true)
        }
    }
}

impl Direction {
    /// A threshold must hold under all schedulers, so the worst one decides.
    pub(in crate::formats) fn implied_by(relation: Relation) -> Self {
        if matches!(relation, Relation::Ge | Relation::Gt) { Self::Min } else { Self::Max }
    }
}
