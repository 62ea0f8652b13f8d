//! Tells how large a graph would be after an unfolding, at a small part of the cost of trying it.
//!
//! Only the values of the unfolded variables are followed. All other conjuncts of a guard are taken to hold.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::graph::{Context, Edge, Graph, LocationId};
use crate::term::{Node, SymbolId, Term, meter};

/// Values. A variable with more is data and not control. It cannot exceed 128, the bits of a set of values.
pub const MAX_WIDTH: usize = 128;

/// The position of each variable's value among its possible ones.
type Valuation = SmallVec<[u8; 24]>;
/// Stands for the value of a variable that is out of scope.
const NONE: u8 = u8::MAX;
/// A bit for each value of a variable.
type Values = u128;
const _: () = assert!(MAX_WIDTH <= Values::BITS as usize);

pub struct Outline<'a> {
    graph: &'a Graph,
    variables: FxHashMap<SymbolId, Domain>,
    /// What a term may be for the given variable where its unfolded variables have the given values.
    /// For a condition it is one bit, which is set if the condition may hold.
    known: FxHashMap<(&'a Term, Option<SymbolId>, Valuation), Values>,
}

/// The values that one variable can have.
struct Domain {
    /// All of them, in the order of their bits.
    values: Vec<Term>,
    /// The values that it may start with.
    start: Values,
    /// Its position in a [`Valuation`], if it is among the variables at hand.
    slot: Option<usize>,
}

/// An edge, reduced to what it tests and assigns of the variables at hand.
struct Projection<'a> {
    /// The values that conjuncts on one variable allow it, and the other conjuncts.
    allowed: SmallVec<[(usize, Values); 4]>,
    tests: Vec<&'a Term>,
    transitions: Vec<(LocationId, Vec<Assignment<'a>>)>,
}

/// A variable's position and id, with the values that it may get or the term that decides them.
type Assignment<'a> = (usize, SymbolId, Result<Values, &'a Term>);

/// What an unfolding would give.
#[derive(Clone, Copy)]
pub struct Forecast {
    pub locations: usize,
    pub transitions: usize,
    /// The locations that have no transition to themselves.
    pub without_loops: usize,
}

impl Domain {
    fn may_be(&self, term: &Term) -> Values {
        let all = Values::MAX >> (128 - self.values.len());
        if term.is_literal() { self.such_that(|value| value == term) } else { all }
    }

    fn such_that(&self, test: impl Fn(&Term) -> bool) -> Values {
        self.values.iter().enumerate().fold(0, |bits, (at, value)| bits | Values::from(test(value)) << at)
    }
}

impl<'a> Outline<'a> {
    pub fn new(context: &Context, graph: &'a Graph, candidates: impl Iterator<Item = SymbolId>) -> Self {
        let domain = |id: SymbolId| {
            let variable = context.variable(id);
            let values = variable.values(MAX_WIDTH).filter(|values| !values.is_empty())?;
            let domain = Domain { values, start: 0, slot: None };
            Some((id, Domain { start: domain.may_be(&context.at_start(&variable.symbol)), ..domain }))
        };
        Self { graph, variables: candidates.filter_map(domain).collect(), known: FxHashMap::default() }
    }

    /// `None` if there would be more than `limit` transitions.
    pub fn forecast(&mut self, chosen: &[SymbolId], limit: usize) -> Option<Forecast> {
        self.variables.iter_mut().for_each(|(id, domain)| domain.slot = chosen.iter().position(|other| other == id));
        let graph = self.graph;
        let mut projections: Vec<Option<Vec<Projection>>> = graph.ids().map(|_| None).collect();
        let mut pending: Vec<(LocationId, Valuation)> = Vec::new();
        for (id, _) in &graph.initial {
            let mut starts = SmallVec::from_buf([Valuation::from_elem(NONE, chosen.len())]);
            for (slot, variable) in
                chosen.iter().enumerate().filter(|(_, variable)| graph[*id].scope.contains(**variable))
            {
                assign(&mut starts, slot, self.variables.get(variable)?.start, limit)?;
            }
            pending.extend(starts.into_iter().map(|valuation| (*id, valuation)));
        }
        let mut seen: FxHashSet<_> = pending.iter().cloned().collect();
        let mut forecast = Forecast { locations: 0, transitions: 0, without_loops: 0 };
        while let Some((source, here)) = pending.pop() {
            let edges = projections[source.0]
                .get_or_insert_with(|| graph[source].edges.iter().map(|e| self.project(source, e, chosen)).collect());
            let (mut loops, before) = (false, forecast.transitions);
            for edge in &*edges {
                let is_allowed =
                    edge.allowed.iter().all(|(slot, values)| here[*slot] == NONE || values >> here[*slot] & 1 == 1);
                if !is_allowed || !edge.tests.iter().all(|test| self.evaluate(test, None, &here) != 0) {
                    continue;
                }
                for (target, assignments) in &edge.transitions {
                    let mut next = SmallVec::from_buf([here.clone()]);
                    for (slot, id, value) in assignments {
                        match value.unwrap_or_else(|term| self.evaluate(term, Some(*id), &here)) {
                            _ if !graph[*target].scope.contains(*id) => {
                                next.iter_mut().for_each(|there| there[*slot] = NONE)
                            }
                            values => assign(&mut next, *slot, values, limit)?,
                        }
                    }
                    forecast.transitions += next.len();
                    loops |= *target == source && next.contains(&here);
                    pending.extend(
                        next.into_iter().map(|there| (*target, there)).filter(|place| seen.insert(place.clone())),
                    );
                }
            }
            meter::charge(1 + edges.len() / 64 + (forecast.transitions - before) / 2);
            forecast.locations += 1;
            forecast.without_loops += usize::from(!loops);
            if forecast.transitions > limit {
                return None;
            }
        }
        Some(forecast)
    }

    fn project(&self, source: LocationId, edge: &'a Edge, chosen: &[SymbolId]) -> Projection<'a> {
        meter::charge(1 + edge.transitions.len() / 2);
        let at_hand = |id: SymbolId| self.variables.get(&id).and_then(|domain| Some((domain.slot?, domain)));
        let mut projection = Projection { allowed: SmallVec::new(), tests: Vec::new(), transitions: Vec::new() };
        for part in edge.guard.conjuncts().iter().filter(|part| part.symbols().iter().any(|id| at_hand(*id).is_some()))
        {
            let subject = part.children().next().unwrap_or(part);
            match (subject.id().and_then(at_hand), part.node()) {
                (None, _) => projection.tests.push(part),
                (Some((slot, domain)), Node::Compare(_, relation, bound)) => {
                    projection.allowed.push((
                        slot,
                        domain.such_that(|value| value.as_number().is_some_and(|n| relation.holds(n.cmp(bound)))),
                    ));
                }
                (Some((slot, domain)), _) => {
                    projection.allowed.push((slot, domain.such_that(|value| value.is_true() == (subject == part))))
                }
            }
        }
        for transition in &edge.transitions {
            let assigned = transition.update.iter().filter_map(|(id, value)| {
                let (slot, domain) = at_hand(id)?;
                Some((slot, id, if value.is_literal() { Ok(domain.may_be(value)) } else { Err(value) }))
            });
            let is_leaving =
                |id: SymbolId| transition.target != source && !self.graph[transition.target].scope.contains(id);
            let leaving =
                chosen.iter().enumerate().filter(|(_, id)| is_leaving(**id)).map(|(slot, id)| (slot, *id, Ok(0)));
            projection.transitions.push((transition.target, assigned.chain(leaving).collect()));
        }
        projection
    }

    fn evaluate(&mut self, term: &'a Term, assigned: Option<SymbolId>, here: &Valuation) -> Values {
        meter::charge(1);
        let variables = &self.variables;
        let position = |id: &SymbolId| variables.get(id).and_then(|domain| domain.slot).map_or(NONE, |slot| here[slot]);
        *self.known.entry((term, assigned, term.symbols().iter().map(position).collect())).or_insert_with(|| {
            let value =
                term.substitute(u64::MAX, &|id| variables.get(&id)?.values.get(usize::from(position(&id))).cloned());
            assigned.map_or(Values::from(!value.is_false()), |id| variables[&id].may_be(&value))
        })
    }
}

/// Gives one variable each of the `values`, in each of the valuations. `None` if they become more than `limit`.
fn assign(valuations: &mut SmallVec<[Valuation; 1]>, slot: usize, values: Values, limit: usize) -> Option<()> {
    if values.is_power_of_two() {
        valuations.iter_mut().for_each(|valuation| valuation[slot] = values.trailing_zeros() as u8);
    } else if valuations.len() * values.count_ones() as usize <= limit {
        let old = std::mem::take(valuations);
        for value in (0..128).filter(|at| values >> at & 1 == 1) {
            valuations.extend(old.iter().cloned().map(|mut valuation| (valuation[slot] = value, valuation).1));
        }
    } else {
        return None;
    }
    Some(())
}
