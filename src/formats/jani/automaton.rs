//! The edges of JANI automata, whose assignments run level by level.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::expression::{expression, no_arrays, wrapped};
use super::json::Json;
use crate::formats::declare::simultaneous;
use crate::model::Update;
use crate::syntax::{Names, Span, choices, limits, lower_as, lower_assigned};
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
    /// 1 unless the model is a CTMC.
    pub rate: Term,
    pub destinations: Vec<Destination<'a>>,
}

#[derive(Clone)]
pub struct Destination<'a> {
    pub probability: Term,
    assignments: Vec<Assignment<'a>>,
}

#[derive(Clone)]
struct Assignment<'a> {
    level: i64,
    variable: SymbolId,
    value: Term,
    span: Span<'a>,
}

impl<'a> Edge<'a> {
    pub fn read(json: &'a Json<'a>, kind: Kind, locations: &Locations, names: &mut dyn Names) -> Result<Self> {
        let source = locations.number(json.need("location")?)?;
        let guard =
            wrapped(json, "guard")?.map_or(Ok(Term::bool(true)), |guard| lower_as(&guard, Type::Bool, names))?;
        let action = json.get("action").map(Json::text).transpose()?;
        // An edge with an action may leave the rate to its partners.
        if json.get("rate").map_or(kind == Kind::Ctmc && action.is_none(), |_| kind != Kind::Ctmc) {
            let message = "each silent edge of a CTMC has a rate, and no edge of another model has";
            return Err(json.span.error(message).help("check the model's type"));
        }
        let (rate, common) = (weight(json, "rate", names)?, assignments(json, names)?);
        let mut destinations = Vec::new();
        for destination in json.list("destinations")? {
            let target = locations.number(destination.need("location")?)?;
            let mut all = [common.clone(), assignments(destination, names)?].concat();
            let moved = locations.variable.as_ref().and_then(Term::id).filter(|_| target != source);
            all.extend(moved.map(|variable| Assignment { level: 0, variable, value: target, span: destination.span }));
            destinations
                .push(Destination { probability: weight(destination, "probability", names)?, assignments: all });
        }
        if destinations.is_empty() {
            return Err(json.span.error("this edge has no destination").help("give it one"));
        }
        Ok(Self { span: json.span, action, guard: locations.at(&source).and(&guard), rate, destinations })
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
        Self { span: self.span, action: None, guard, rate, destinations: destinations.collect() }
    }
}

impl Destination<'_> {
    /// The effect of all levels, on transient variables too.
    pub fn update(&self) -> Result<Update> {
        let mut levels: BTreeMap<i64, Vec<_>> = BTreeMap::new();
        let mut seen = FxHashSet::default();
        for Assignment { level, variable, value, span } in &self.assignments {
            // Synchronising edges that give a variable the same value do not conflict.
            if seen.insert((level, variable, value)) {
                levels.entry(*level).or_default().push((*variable, value.clone(), *span));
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

/// Whether one part of a synchronisation reads or overwrites what another assigns on a lower level.
pub fn levels_interact(parts: &[Vec<&Edge>]) -> bool {
    let assignments = |part: usize| parts[part].iter().flat_map(|edge| edge.assignments());
    (0..parts.len()).any(|writer| {
        let mut lowest: FxHashMap<SymbolId, i64> = FxHashMap::default();
        for assignment in assignments(writer) {
            let level = lowest.entry(assignment.variable).or_insert(assignment.level);
            *level = assignment.level.min(*level);
        }
        (0..parts.len()).filter(|other| *other != writer).flat_map(assignments).any(|later| {
            let mut touched = later.value.symbols().iter().chain([&later.variable]);
            touched.any(|id| lowest.get(id).is_some_and(|level| *level < later.level))
        })
    })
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

fn assignments<'a>(json: &'a Json<'a>, names: &mut dyn Names) -> Result<Vec<Assignment<'a>>> {
    let read = |json: &'a Json<'a>| {
        let level = json
            .get("index")
            .map_or(Ok(0), |index| index.as_integer().ok_or_else(|| index.span.error("expected an integer")))?;
        let (variable, value) = assigned(json, names)?;
        Ok(Assignment { level, variable, value, span: json.span })
    };
    json.list("assignments")?.iter().map(read).collect()
}

/// The variable and the value of `{"ref": ..., "value": ...}`.
pub fn assigned(json: &Json, names: &mut dyn Names) -> Result<(SymbolId, Term)> {
    let target = json.need("ref")?;
    let name = target.as_text().ok_or_else(|| no_arrays(target))?;
    let (symbol, ty) = names.name(name, target.span)?;
    let not_variable =
        || target.span.error(format!("`{name}` is not a variable")).help("only variables can be assigned");
    let id = symbol.id().filter(|_| symbol.has_variables()).ok_or_else(not_variable)?;
    Ok((id, lower_assigned(&expression(json.need("value")?)?, ty, names)?))
}
