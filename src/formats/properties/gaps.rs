//! Names the properties for which Storm has no form, so that an output can say which ones it will not answer.

use indexmap::IndexMap;

use super::portable::{Readers, portable};
use crate::model::{Accumulation, Bound, Clock, Filter, Formula, Path, States};
use crate::syntax::Op;
use crate::{Kind, Model};

/// What Storm lacks.
type Gap = &'static str;

const UP_TO_A_TIME: Gap = "reward at or up to a time in a Markov automaton";

/// A sentence for each thing that Storm lacks, with the first property that needs it.
pub fn notes(model: &Model, readers: Readers) -> Vec<String> {
    let mut titles: IndexMap<Gap, Vec<&str>> = IndexMap::new();
    for (property, ported) in
        model.properties.iter().zip(portable(model, readers)).filter(|_| readers != Readers::Prism)
    {
        if let Some(gap) = in_property(&ported, model.kind, readers) {
            titles.entry(gap).or_default().push(property.title());
        }
    }
    let sentence = |(gap, titles): (Gap, Vec<&str>)| {
        let others = if titles.len() > 1 { format!(" and {} more", titles.len() - 1) } else { String::new() };
        format!("Storm has no {gap}, so it cannot answer {}{others}.", titles[0])
    };
    titles.into_iter().map(sentence).collect()
}

fn in_property(formula: &Formula, kind: Kind, readers: Readers) -> Option<Gap> {
    let Formula::Filter(filter, inner, states) = formula else { return in_formula(formula, kind) };
    let states = if let States::Where(condition) = states { Some(&**condition) } else { None };
    match filter {
        Filter::First | Filter::Range => Some("filter `first` or `range`"),
        Filter::State | Filter::Print | Filter::PrintAll if readers != Readers::Jani => {
            Some("filter `state`, `print` or `printall`")
        }
        _ => [&**inner].into_iter().chain(states).find_map(|part| in_formula(part, kind)),
    }
}

fn in_formula(formula: &Formula, kind: Kind) -> Option<Gap> {
    let in_all = |parts: &[Formula]| parts.iter().find_map(|part| in_formula(part, kind));
    match formula {
        Formula::Atom(_) if formula.is_condition() => None,
        Formula::Apply(Op::Not | Op::And | Op::Or | Op::Implies, operands) => in_all(operands),
        Formula::Atom(_) | Formula::Apply(..) => Some("arithmetic in properties"),
        Formula::Exists(_) | Formula::Forall(_) => Some("`E` or `A`"),
        Formula::Filter(..) => Some("filter inside a formula"),
        Formula::LongRun(_, inner) | Formula::Threshold(inner, ..) => in_formula(inner, kind),
        Formula::Multi(_) if !kind.has_choices() => Some("`multi` for a Markov chain"),
        Formula::Quantile(..) => kind.has_time().then_some("quantile in continuous time"),
        Formula::Multi(objectives) => in_all(objectives),
        Formula::Probability(_, path) => in_outer_path(path, kind).or_else(|| in_conditions(path, kind)),
        Formula::Reward(_, _, accumulation) => match &**accumulation {
            Accumulation::Reach(goal) => in_formula(goal, kind),
            Accumulation::CoSafe(_) => Some("reward of a path other than `F`"),
            Accumulation::Cumulative(bounds) if kind == Kind::Ma && !bounds.is_empty() => Some(UP_TO_A_TIME),
            Accumulation::Instant(_) if kind == Kind::Ma => Some(UP_TO_A_TIME),
            Accumulation::Cumulative(bounds) => in_bounds(bounds, kind),
            Accumulation::Instant(_) | Accumulation::LongRun => None,
        },
        Formula::Conditional(operator, given) => {
            let is_plain = |path: &Path| matches!(path.as_eventually(), Some((Path::State(_), [])));
            let is_known = match &**operator {
                Formula::Probability(_, path) => is_plain(path) && !kind.has_time(),
                Formula::Reward(_, _, horizon) => matches!(**horizon, Accumulation::Reach(_)) && kind == Kind::Dtmc,
                _ => false,
            };
            if is_known && is_plain(given) { in_formula(operator, kind) } else { Some("such conditional") }
        }
    }
}

fn in_bounds(bounds: &[Bound], kind: Kind) -> Option<Gap> {
    let is_time = matches!(bounds, [] | [Bound { clock: Clock::Time, .. }]);
    let gap = if kind == Kind::Ma {
        "bound in a Markov automaton but one on time"
    } else {
        "bound in a CTMC but one on time"
    };
    (kind.has_time() && !is_time).then_some(gap)
}

fn in_outer_path(path: &Path, kind: Kind) -> Option<Gap> {
    match path {
        Path::Until(hold, goal, bounds) if hold.as_state().and(goal.as_state()).is_some() => {
            in_bounds(goal.bounds_to_write(bounds), kind)
        }
        _ if path.has_clock(|clock| clock == Clock::Time) => Some("time bound in LTL or on such a `G`, `W` or `R`"),
        _ if path.has_clock(|clock| clock != Clock::Steps) => Some("reward bound in LTL or on `G`, `W` or `R`"),
        _ => None,
    }
}

fn in_conditions(path: &Path, kind: Kind) -> Option<Gap> {
    match path {
        Path::State(condition) => in_formula(condition, kind),
        Path::Not(inner) | Path::Next(inner) => in_conditions(inner, kind),
        Path::And(operands) | Path::Or(operands) => operands.iter().find_map(|one| in_conditions(one, kind)),
        Path::Until(hold, goal, _) => in_conditions(hold, kind).or_else(|| in_conditions(goal, kind)),
    }
}
