//! The edges of JANI automata, whose assignments run level by level.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::expression::{expression, nested, wrapped};
use super::json::Json;
use super::selection::{self, Selected};
use crate::formats::declare::{markovian_action, simultaneous};
use crate::model::Update;
use crate::syntax::{Expr, Names, Span, Value, arrays, choices, limits, lower_as, lower_assigned, require};
use crate::term::{SymbolId, Term, Type};
use crate::{Kind, Result};

/// The most destinations that the tuples of one synchronisation may have.
const MAX_JOINT: usize = 200_000;

/// An automaton's locations, and the variable that numbers them unless there is only one.
pub struct Locations<'a> {
    pub by_name: IndexMap<&'a str, &'a Json<'a>>,
    pub variable: Option<Term>,
}

impl Locations<'_> {
    pub fn number(&self, name: &Json) -> Result<Term> {
        let text = name.text()?;
        let help = || choices(text, "locations", self.by_name.keys().copied());
        let unknown = || name.span.error(format!("unknown location `{text}`")).help(help());
        Ok(Term::int(self.by_name.get_index_of(text).ok_or_else(unknown)? as i64))
    }

    /// The condition that the automaton is in the location with this number.
    pub fn at(&self, number: &Term) -> Term {
        self.variable.as_ref().map_or(Term::bool(true), |variable| variable.equals(number))
    }
}

#[derive(Clone)]
pub struct Edge<'a> {
    pub span: Span<'a>,
    pub action: Option<&'a str>,
    pub guard: Term,
    /// The part of the guard under which it [selects](selection) its numbers.
    pub selects: Term,
    pub is_markovian: bool,
    /// 1 if it has none.
    pub rate: Term,
    pub destinations: Vec<Destination<'a>>,
}

#[derive(Clone)]
pub struct Destination<'a> {
    pub probability: Term,
    assignments: Vec<Assignment<'a>>,
}

#[derive(Clone)]
pub struct Assignment<'a> {
    level: i64,
    pub variable: SymbolId,
    symbol: Term,
    /// For an element of an array, the condition that the index is its own.
    pub when: Term,
    pub value: Term,
    span: Span<'a>,
}

impl<'a> Edge<'a> {
    /// One edge for each way in which it may [select](selection) numbers.
    pub fn read(json: &'a Json<'a>, kind: Kind, locations: &Locations, names: &mut dyn Names) -> Result<Vec<Self>> {
        let ways = selection::ways(json, names)?;
        if let Some((first, _)) = ways[0].values.first().filter(|_| !kind.has_choices() || json.get("rate").is_some()) {
            let help = "select on an edge of an MDP, or on one of a Markov automaton that has no rate";
            return Err(first.span.error("no scheduler can make this selection").help(help));
        }
        names.charge(100 * (ways.len() - 1), json.span)?;
        ways.iter().map(|way| Self::selecting(json, way, kind, locations, names)).collect()
    }

    fn selecting(
        json: &'a Json<'a>,
        way: &Selected<'a>,
        kind: Kind,
        locations: &Locations,
        names: &mut dyn Names,
    ) -> Result<Self> {
        let source = locations.number(json.need("location")?)?;
        let guard =
            wrapped(json, "guard")?.map_or(Ok(Term::bool(true)), |guard| lower_as(&guard, Type::Bool, names))?;
        let action = json.get("action").map(Json::text).transpose()?;
        let is_markovian = kind == Kind::Ma && json.get("rate").is_some();
        if is_markovian && action.is_some() {
            return Err(markovian_action(json.span));
        }
        // An edge with an action may leave the rate to its partners.
        if json.get("rate").map_or(kind == Kind::Ctmc && action.is_none(), |_| !kind.has_time()) {
            let message = "each silent edge of a CTMC has a rate, and no edge of a DTMC or an MDP has";
            return Err(json.span.error(message).help("check the model's type"));
        }
        let (rate, common) = (weight(json, "rate", names)?, assignments(json, way, names)?);
        let mut destinations = Vec::new();
        for destination in json.list("destinations")? {
            let target = locations.number(destination.need("location")?)?;
            let mut all = [common.clone(), assignments(destination, way, names)?].concat();
            let moved = locations.variable.as_ref().filter(|_| target != source);
            all.extend(moved.and_then(|symbol| Assignment::new(symbol, Term::bool(true), target, destination.span)));
            destinations
                .push(Destination { probability: weight(destination, "probability", names)?, assignments: all });
        }
        if destinations.is_empty() {
            return Err(json.span.error("this edge has no destination").help("give it one"));
        }
        let edge = Self {
            span: json.span,
            action,
            is_markovian,
            guard: locations.at(&source).and(&guard).and(&way.condition),
            selects: way.condition.clone(),
            rate,
            destinations,
        };
        refuse_late_selections(&[vec![&edge]]).map(|()| edge)
    }

    fn assignments(&self) -> impl Iterator<Item = &Assignment<'a>> {
        self.destinations.iter().flat_map(|destination| &destination.assignments)
    }

    fn beside(&self, other: &Self) -> Self {
        let pairs = self.destinations.iter().flat_map(|a| other.destinations.iter().map(move |b| (a, b)));
        let destinations = pairs.map(|(a, b)| Destination {
            probability: &a.probability * &b.probability,
            assignments: [&a.assignments[..], &b.assignments].concat(),
        });
        let (guard, rate) = (self.guard.and(&other.guard), &self.rate * &other.rate);
        let (selects, destinations) = (self.selects.and(&other.selects), destinations.collect());
        Self { span: self.span, action: None, is_markovian: false, guard, selects, rate, destinations }
    }
}

impl Destination<'_> {
    /// The effect of all levels, on transient variables too.
    pub fn update(&self) -> Result<Update> {
        let mut levels: BTreeMap<i64, Vec<_>> = BTreeMap::new();
        let mut seen = FxHashSet::default();
        // For each element of an array and each level, where it stands there, and where it has been assigned.
        let mut elements = FxHashMap::<_, (usize, Term)>::default();
        for Assignment { level, variable, symbol, when, value, span } in &self.assignments {
            // Synchronising edges that give a variable the same value do not conflict.
            if !seen.insert((level, variable, when, value)) {
                continue;
            }
            let all = levels.entry(*level).or_default();
            match elements.get_mut(&(level, variable)).filter(|(_, before)| !(before.is_true() && when.is_true())) {
                Some((at, before)) => {
                    let (_, earlier, _): &mut (_, Term, _) = &mut all[*at];
                    let clashes = before.and(&earlier.equals(value).not());
                    *earlier = Term::ite(when, &Term::ite(&clashes, &Term::undefined(symbol.ty()), value), earlier);
                    *before = before.or(when);
                }
                None => {
                    elements.insert((level, variable), (all.len(), when.clone()));
                    all.push((*variable, Term::ite(when, value, symbol), *span));
                }
            }
        }
        levels.into_values().try_fold(Update::default(), |earlier, level| {
            let span = level[0].2;
            let update = earlier.then(&simultaneous(level)?);
            update.values().try_for_each(|value| limits::check(value, span))?;
            Ok(update)
        })
    }
}

/// Whether one part of a synchronisation reads or overwrites what another assigns on a lower level, or if both may
/// assign one element of an array.
pub fn levels_interact(parts: &[Vec<&Edge>]) -> bool {
    let assignments = |part: usize| parts[part].iter().flat_map(|edge| edge.assignments());
    (0..parts.len()).any(|writer| {
        let mut lowest: FxHashMap<SymbolId, i64> = FxHashMap::default();
        for assignment in assignments(writer) {
            let level = lowest.entry(assignment.variable).or_insert(assignment.level);
            *level = assignment.level.min(*level);
        }
        (0..parts.len()).filter(|other| *other != writer).flat_map(assignments).any(|later| {
            let mut touched = later.value.symbols().iter().chain(later.when.symbols()).chain([&later.variable]);
            touched.any(|id| lowest.get(id).is_some_and(|level| *level < later.level))
                || (!later.when.is_true() && lowest.contains_key(&later.variable))
        })
    })
}

/// Fails if a selection reads what a part of its step assigns before level 0. As a guard, it would read the old value.
pub fn refuse_late_selections(parts: &[Vec<&Edge>]) -> Result<()> {
    let early = parts.iter().flatten().flat_map(|edge| edge.assignments()).filter(|assignment| assignment.level < 0);
    let early: FxHashSet<SymbolId> = early.map(|assignment| assignment.variable).collect();
    let late = parts.iter().flatten().find(|edge| edge.selects.symbols().iter().any(|id| early.contains(id)));
    late.map_or(Ok(()), |edge| Err(selection::across_levels(edge.span)))
}

/// One silent edge for each way to pick an edge from every part.
pub fn joint<'a>(parts: &[Vec<&Edge<'a>>], span: Span) -> Result<Vec<Edge<'a>>> {
    let size = |edges: &[&Edge]| edges.iter().map(|edge| edge.destinations.len()).sum::<usize>();
    if parts.iter().fold(1, |product: usize, part| product.saturating_mul(size(part))) > MAX_JOINT {
        let message = format!("these edges share values or a reward, and have more than {MAX_JOINT} combinations");
        return Err(span.error(message).help("split the action into several"));
    }
    let first = parts[0].iter().map(|edge| (*edge).clone()).collect();
    Ok(parts[1..].iter().fold(first, |edges: Vec<Edge>, part| {
        let pairs = edges.iter().flat_map(|left| part.iter().map(|right| left.beside(right)));
        pairs.filter(|edge| !edge.guard.is_false()).collect()
    }))
}

fn weight(json: &Json, key: &str, names: &mut dyn Names) -> Result<Term> {
    wrapped(json, key)?.map_or(Ok(Term::int(1)), |weight| lower_as(&weight, Type::Real, names))
}

fn assignments<'a>(json: &'a Json<'a>, way: &Selected<'a>, names: &mut dyn Names) -> Result<Vec<Assignment<'a>>> {
    let all = json.list("assignments")?.iter().map(|json| assigned(json, &way.values, names));
    Ok(all.collect::<Result<Vec<_>>>()?.concat())
}

/// What `{"ref": ..., "value": ...}` does to each variable, given the values that are `selected`.
pub fn assigned<'a>(
    json: &'a Json<'a>,
    selected: &[(&Json, Expr<'a>)],
    names: &mut dyn Names,
) -> Result<Vec<Assignment<'a>>> {
    let level = json
        .get("index")
        .map_or(Ok(0), |index| index.as_integer().ok_or_else(|| index.span.error("expected an integer")))?;
    let pick =
        |json: &Json, _| Ok(selected.iter().find(|(own, _)| std::ptr::eq(*own, json)).map(|(_, value)| value.clone()));
    let (target, source) = (expression(json.need("ref")?)?, nested(json.need("value")?, 0, &pick)?);
    let (mut all, places) = (Vec::new(), arrays::places(&target, names)?);
    let new = match places.first() {
        Some((_, Value::Scalar((_, ty)), _)) => Value::Scalar((lower_assigned(&source, *ty, names)?, *ty)),
        _ => arrays::value(&source, names)?,
    };
    for (when, place, is_error) in places {
        place.zip(&new, json.span, &mut |(symbol, ty), new| {
            require(new, *ty, source.span)?;
            let value = if is_error { Term::undefined(*ty) } else { new.0.clone() };
            let not_variable = || {
                let name = json.get("ref").and_then(Json::as_text).map_or("this".into(), |name| format!("`{name}`"));
                target.span.error(format!("{name} is not a variable")).help("only variables can be assigned")
            };
            let assignment = Assignment::new(symbol, when.clone(), value, json.span).ok_or_else(not_variable)?;
            all.push(Assignment { level, ..assignment });
            Ok(new.clone())
        })?;
    }
    Ok(all)
}

impl<'a> Assignment<'a> {
    /// On level 0. `None` if the symbol is no variable.
    fn new(symbol: &Term, when: Term, value: Term, span: Span<'a>) -> Option<Self> {
        let variable = symbol.id().filter(|_| symbol.has_variables())?;
        Some(Self { level: 0, variable, symbol: symbol.clone(), when, value, span })
    }
}
