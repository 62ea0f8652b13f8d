//! Abstract interpretation: for each location, integer bounds on a fixed list of linear forms.
//!
//! The forms are the variables, the sums that guards and ranges compare, such as `x-N`, and sums and differences of
//! two counters. A Boolean counts as 0 or 1.

use std::collections::BTreeSet;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::fixpoint::{Domain, Flow, solve};
use crate::algebra::Polynomial;
use crate::graph::{Context, Edge, Graph, LocationId, Scope, Transition};
use crate::model::Update;
use crate::term::{Interval, Node, Operator, Relation, SymbolId, Term, Type, meter};

/// The most forms that relate two counters.
const MAX_PAIRS: usize = 48;
/// The most forms in all, beyond the variables.
const MAX_FORMS: usize = 160;
/// How often a loop's head may grow before its bounds jump to the next threshold, and then to infinity.
const PATIENCE: [usize; 2] = [3, 24];

/// An analysis may take this much work, even if the budget has less left.
const LEAST_WORK: u64 = 300_000;

/// One interval for each form.
type State = Vec<Interval>;

/// For each location, a condition that holds in all of its reachable states: `false` if there is none.
/// All are `true` if the budget runs out.
pub fn analyse(context: &mut Context, graph: &Graph) -> Vec<Term> {
    let mut analysis = Analysis::new(context, graph);
    let seeds: Vec<_> =
        graph.initial.iter().map(|(id, condition)| (id.0, analysis.start(context, condition))).collect();
    let states = solve(&mut analysis, &graph.sparse(), seeds);
    if analysis.is_spent() {
        return vec![Term::bool(true); states.len()];
    }
    let describe =
        |id: LocationId| states[id.0].as_ref().map_or(Term::bool(false), |s| analysis.describe(graph, id, s));
    graph.ids().map(describe).collect()
}

struct Analysis<'a> {
    graph: &'a Graph,
    /// The reading of the meter at which it gives up.
    end: u64,
    variables: Scope,
    forms: IndexSet<Term, FxBuildHasher>,
    /// What the ranges alone say.
    top: State,
    /// For each form, the bounds next to which guards compare it.
    thresholds: Vec<BTreeSet<i64>>,
    /// A form as the sum of two multiples of others.
    sums: Vec<(usize, [Multiple; 2])>,
    multiples: FxHashMap<Term, Option<Multiple>>,
    /// The forms that an update changes, with their new values.
    images: FxHashMap<Update, Rc<[(usize, Term)]>>,
}

/// `factor * form + offset`.
#[derive(Clone, Copy)]
struct Multiple {
    form: usize,
    factor: i64,
    offset: i64,
}

impl Multiple {
    fn value(self, state: &State) -> Interval {
        state[self.form].scale(self.factor).plus(Interval::point(self.offset))
    }
}

impl Domain<&Edge, &Transition> for Analysis<'_> {
    type Fact = State;
    const FLOW: Flow = Flow::Forward;

    fn join(&self, known: &State, new: &State) -> Option<State> {
        Some(known.iter().zip(new).map(|(a, b)| a.hull(*b)).collect()).filter(|joined| joined != known)
    }

    fn widen(&self, old: &State, new: &mut State, growth: usize) {
        for (form, (old, new)) in old.iter().zip(new).enumerate().filter(|_| growth > PATIENCE[0]) {
            let stops = Some(&self.thresholds[form]).filter(|_| growth <= PATIENCE[1]);
            if new.low != old.low {
                new.low = new.low.and_then(|low| stops?.range(..=low).next_back().copied());
            }
            if new.high != old.high {
                new.high = new.high.and_then(|high| stops?.range(high..).next().copied());
            }
            *new = new.intersect(self.top[form]);
        }
    }

    fn through_location(&mut self, id: usize, state: State) -> Option<State> {
        self.assume(state, &self.graph[LocationId(id)].invariant).filter(|_| !self.is_spent())
    }

    fn through_guard(&mut self, edge: &&Edge, state: State) -> Option<State> {
        meter::charge(self.forms.len() / MAX_FORMS * 4);
        self.assume(state, &edge.guard).filter(|_| !self.is_spent())
    }

    fn through_transition(&mut self, transition: &&Transition, state: &State) -> Option<State> {
        meter::charge(3 + self.forms.len() / 8 + self.sums.len() / 4);
        let before = self.assume(state.clone(), &transition.when)?;
        self.apply(before, &transition.update)
    }
}

impl<'a> Analysis<'a> {
    fn new(context: &Context, graph: &'a Graph) -> Self {
        let variables: Vec<SymbolId> = graph.variables().iter().filter(|id| !graph.shared.contains(*id)).collect();
        let ranges = Term::all(variables.iter().map(|id| context.variable(*id)).map(|v| v.admits(&v.symbol)));
        let views =
            graph.locations.iter().flat_map(|location| &location.views).flat_map(|view| [&view.hold, &view.goal]);
        let guards = graph.edges().flat_map(|edge| edge.transitions.iter().map(|t| &t.when).chain([&edge.guard]));
        let conditions: IndexSet<&Term, FxBuildHasher> = [&ranges].into_iter().chain(views).chain(guards).collect();
        let mut compared: Vec<(Term, i64)> = Vec::new();
        for atom in conditions.iter().flat_map(|condition| condition.subterms()) {
            if let Node::Compare(left, _, bound) = atom.node()
                && left.ty() == Type::Int
                && !left.has_operators()
                && left.function().numerator().degree() == 1
                && left.symbols().iter().all(|id| !context.is_variable(*id) || variables.binary_search(id).is_ok())
            {
                compared.extend(bound.to_i64().map(|bound| (left.clone(), bound)));
            }
        }
        let mut forms: IndexSet<Term, FxBuildHasher> =
            variables.iter().map(|id| context.variable(*id).symbol.clone()).collect();
        forms.extend(compared.iter().map(|(left, _)| left.clone()));
        forms.truncate(variables.len() + MAX_FORMS);
        forms.extend(counter_pairs(context, graph, &variables, &forms));
        let mut thresholds = vec![BTreeSet::from([-1, 0, 1]); forms.len()];
        for (left, bound) in compared {
            if let Some(form) = forms.get_index_of(&left) {
                thresholds[form].extend([bound.saturating_sub(1), bound, bound.saturating_add(1)]);
            }
        }
        let top =
            forms.iter().map(|form| if form.ty() == Type::Bool { truth(None) } else { form.interval() }).collect();
        let (multiples, images) = Default::default();
        let end = meter::reading().saturating_add(context.work_left().max(LEAST_WORK));
        let mut analysis = Self {
            graph,
            end,
            variables: graph.variables(),
            forms,
            top,
            thresholds,
            sums: Vec::new(),
            multiples,
            images,
        };
        for (index, form) in analysis.forms.clone().iter().enumerate() {
            let Node::Function(function) = form.node() else { continue };
            for summand in function.numerator().terms() {
                let summand = Term::from_polynomial(Polynomial::new(vec![summand.clone()]));
                let pair = analysis.multiple(&summand).zip(analysis.multiple(&(form - &summand)));
                analysis.sums.extend(pair.map(|(a, b)| (index, [a, b])));
            }
        }
        analysis.top = analysis.assume(analysis.top.clone(), &ranges).unwrap_or_else(|| analysis.top.clone());
        analysis
    }

    fn is_spent(&self) -> bool {
        meter::reading() >= self.end
    }

    /// The bounds in the initial states that meet the condition.
    fn start(&mut self, context: &Context, condition: &Term) -> State {
        let starts: Vec<Term> = self.forms.iter().map(|form| context.at_start(form)).collect();
        let top = self.top.clone();
        let start = starts.iter().zip(&top).map(|(start, range)| self.value(&top, start).intersect(*range)).collect();
        self.assume(start, condition).unwrap_or(top)
    }

    /// The part of `state` in which the condition may hold.
    fn assume(&mut self, mut state: State, condition: &Term) -> Option<State> {
        if condition.is_true() {
            return Some(state);
        }
        for part in condition.conjuncts() {
            if self.value(&state, part).as_point() == Some(0) {
                return None;
            }
            let (subject, allowed) = match part.node() {
                Node::Symbol(_) => (part, truth(Some(true))),
                Node::Not(inner) => (inner, truth(Some(false))),
                Node::Compare(left, relation, bound) => match (self.forms.get_index_of(left), bound.to_i64()) {
                    (Some(form), Some(bound)) => (left, allowed(state[form], *relation, bound)),
                    _ => continue,
                },
                _ => continue,
            };
            if let Some(form) = self.forms.get_index_of(subject) {
                state[form] = state[form].intersect(allowed);
            }
        }
        for (form, [a, b]) in &self.sums {
            state[*form] = state[*form].intersect(a.value(&state).plus(b.value(&state)));
        }
        (!state.iter().any(|interval| interval.is_empty())).then_some(state)
    }

    /// The state after an update. `None` if it must leave a range.
    fn apply(&mut self, before: State, update: &Update) -> Option<State> {
        if !self.images.contains_key(update) {
            let changed =
                self.forms.iter().enumerate().filter(|(_, form)| update.variables().any(|id| form.mentions(id)));
            self.images.insert(update.clone(), changed.map(|(index, form)| (index, update.wp(form))).collect());
        }
        let mut after = before.clone();
        for (form, image) in self.images[update].clone().iter() {
            after[*form] = self.value(&before, image).intersect(self.top[*form]);
        }
        (!after.iter().any(|interval| interval.is_empty())).then_some(after)
    }

    /// Bounds on a term's value.
    fn value(&mut self, state: &State, term: &Term) -> Interval {
        let known = self.multiple(term).map_or(Interval::ALL, |multiple| multiple.value(state));
        let mut values = |terms: &[Term]| terms.iter().map(|term| self.value(state, term)).collect::<Vec<_>>();
        known.intersect(match term.node() {
            Node::Bool(holds) => truth(Some(*holds)),
            Node::Not(inner) => self.value(state, inner).scale(-1).plus(Interval::point(1)),
            Node::And(parts) => values(parts).into_iter().fold(truth(Some(true)), Interval::min),
            Node::Compare(left, relation, bound) => {
                let left = if left.ty() == Type::Int { self.value(state, left) } else { Interval::ALL };
                let never = |relation| {
                    bound.to_i64().is_some_and(|bound| left.intersect(allowed(left, relation, bound)).is_empty())
                };
                truth(if never(*relation) { Some(false) } else { never(relation.negated()).then_some(true) })
            }
            _ if term.ty() == Type::Bool => truth(None),
            Node::Function(function) if term.ty() == Type::Int && function.numerator().degree() == 1 => {
                function.numerator().terms().iter().fold(Interval::point(0), |sum, (monomial, coefficient)| {
                    let factor = monomial.as_indeterminate().map_or(Interval::point(1), |v| self.value(state, v));
                    sum.plus(coefficient.to_i64().map_or(Interval::ALL, |coefficient| factor.scale(coefficient)))
                })
            }
            Node::Apply(operator @ (Operator::Min | Operator::Max | Operator::Ite), parts) => {
                match (operator, &values(parts)[..]) {
                    (Operator::Min, [a, b]) => a.min(*b),
                    (Operator::Max, [a, b]) => a.max(*b),
                    (_, [condition, a, b]) => {
                        condition.as_point().map_or(a.hull(*b), |holds| if holds == 1 { *a } else { *b })
                    }
                    _ => Interval::ALL,
                }
            }
            _ => term.interval(),
        })
    }

    /// The term as a multiple of a form, if it is one.
    fn multiple(&mut self, term: &Term) -> Option<Multiple> {
        let Node::Function(function) = term.node() else {
            return term.id().and(self.forms.get_index_of(term)).map(|form| Multiple { form, factor: 1, offset: 0 });
        };
        *self.multiples.entry(term.clone()).or_insert_with(|| {
            let polynomial = function.as_polynomial()?;
            let (factor, form) = polynomial.without_constant().primitive();
            let form = self.forms.get_index_of(&Term::from_polynomial(form))?;
            Some(Multiple { form, factor: factor.to_i64()?, offset: polynomial.constant_part().to_i64()? })
        })
    }

    /// The bounds on the forms in a location's scope that neither the ranges nor the other bounds give.
    fn describe(&self, graph: &Graph, id: LocationId, state: &State) -> Term {
        let mut implied = self.top.clone();
        for (form, [a, b]) in &self.sums {
            implied[*form] = implied[*form].intersect(a.value(state).plus(b.value(state)));
        }
        let is_absent = |symbol: &SymbolId| self.variables.contains(*symbol) && !graph[id].scope.contains(*symbol);
        let forms =
            self.forms.iter().zip(state.iter().zip(implied)).filter(|(form, _)| !form.symbols().iter().any(is_absent));
        Term::all(
            forms
                .filter(|(_, (known, implied))| *known != implied)
                .flat_map(|(form, (known, implied))| {
                    if form.ty() == Type::Bool {
                        return [Some(form.equals(&Term::bool(known.at_least(1)))), None];
                    }
                    let side = |known: Option<i64>, implied, relation| {
                        Some(form.compare_literal(relation, &known.filter(|_| known != implied)?.into()))
                    };
                    [side(known.low, implied.low, Relation::Ge), side(known.high, implied.high, Relation::Le)]
                })
                .flatten(),
        )
    }
}

/// Relates each counter that is tested against a bound to the other counters: `x+y-N` if `y` falls, `x-y` if it rises.
fn counter_pairs(
    context: &Context,
    graph: &Graph,
    variables: &[SymbolId],
    forms: &IndexSet<Term, FxBuildHasher>,
) -> Vec<Term> {
    let assignments: IndexSet<_, FxBuildHasher> =
        graph.edges().flat_map(|e| &e.transitions).flat_map(|t| t.update.iter()).collect();
    let (mut rising, mut falling) = (BTreeSet::new(), BTreeSet::new());
    for (id, value) in assignments
        .into_iter()
        .filter(|(id, value)| value.ty() == Type::Int && value.mentions(*id) && variables.binary_search(id).is_ok())
    {
        let symbol = &context.variable(id).symbol;
        match (value - symbol).interval() {
            change if change.at_least(0) => rising.insert(symbol),
            change if change.at_most(0) => falling.insert(symbol),
            _ => false,
        };
    }
    let with_bound = |x: &Term| {
        let bounded = x.id().and_then(|id| context.variable(id).high.as_ref()).map(|high| x - high);
        bounded.filter(|form| forms.contains(form)).unwrap_or_else(|| x.clone())
    };
    let sums = falling.iter().flat_map(|y| rising.iter().filter(move |x| *x != y).map(|x| &with_bound(x) + y));
    let differences = rising.iter().flat_map(|y| rising.range::<&Term, _>(..y).map(|x| *x - *y));
    sums.chain(differences).take(MAX_PAIRS).collect()
}

fn truth(known: Option<bool>) -> Interval {
    known.map_or(Interval { low: Some(0), high: Some(1) }, |holds| Interval::point(holds.into()))
}

/// The integers that satisfy a comparison. An excluded value counts only at an end of `current`.
fn allowed(current: Interval, relation: Relation, bound: i64) -> Interval {
    let (above, below) = (bound.checked_add(1), bound.checked_sub(1));
    let (low, high) = match relation {
        Relation::Eq => (Some(bound), Some(bound)),
        Relation::Ge => (Some(bound), None),
        Relation::Gt => (above, None),
        Relation::Le => (None, Some(bound)),
        Relation::Lt => (None, below),
        Relation::Ne => (above.filter(|_| current.low == Some(bound)), below.filter(|_| current.high == Some(bound))),
    };
    Interval { low, high }
}
