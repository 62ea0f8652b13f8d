//! The most likely paths that count against a threshold on a probability, by Dijkstra's search.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::fmt;

use rustc_hash::FxHashMap;

use super::search::{Found, found};
use super::table::{Choice, spell};
use super::task::operator;
use crate::algebra::{Rational, Wide};
use crate::analysis::built::unfiltered;
use crate::analysis::value::Repr;
use crate::analysis::{CheckOptions, Value};
use crate::model::{Command, Formula, Measure};
use crate::space::Origin;
use crate::sparse::{Predecessors, Scheduler, complement};
use crate::term::{Relation, Term, Type};
use crate::{Error, Model, Result, stack};

/// A path from an initial state. It displays with the variables that each step changes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Witness {
    /// The probability of passing through exactly these states. In an MDP, that is under the [policy](super::policy).
    pub probability: Value,
    /// The names of the variables.
    pub variables: Vec<String>,
    /// Their values in each state of the path.
    pub states: Vec<Vec<String>>,
    /// The step out of each state but the last. Of several in a Markov chain, it is the likeliest.
    pub steps: Vec<Choice>,
}

/// The `count` most likely paths that count against the model's one property, which is a threshold on a probability.
///
/// For `P<=x [F bad]` they end in a bad state. For `P>=x [F good]` they end in the first state from which no good one is
/// reached. Without a bound, steps that change nothing are left out. If the threshold fails in only some initial states,
/// the paths start there.
///
/// # Errors
/// If the property is of another kind, and as [`policy`](super::policy).
pub fn witnesses(model: &Model, count: usize, options: &CheckOptions) -> Result<Vec<Witness>> {
    stack::with_room(|| {
        let threshold = match &model.properties[..] {
            [only] if matches!(operator(&only.formula), Formula::Probability(..)) => {
                match unfiltered(&only.formula).1 {
                    Formula::Threshold(_, Relation::Eq | Relation::Ne, _) => None,
                    Formula::Threshold(_, relation, bound) => Some((*relation, bound)),
                    _ => None,
                }
            }
            _ => None,
        };
        let unfit = || {
            let message = format!("{} is no single threshold on a probability", model.property_titles().join("; "));
            Error::new(message).help("ask as in `P<=0.1 [F x=1]`")
        };
        let (relation, bound) = threshold.ok_or_else(unfit)?;
        let (is_upper, Found { task, picks, values, .. }) =
            (matches!(relation, Relation::Le | Relation::Lt), found(model, None, options)?);
        let fails = |state: &usize| {
            let order = bound.as_number().and_then(|bound| values[*state].to_float().partial_cmp(&bound.into()));
            !order.is_some_and(|order| relation.holds(order))
        };
        let all_hold = !(0..values.len()).any(|state| fails(&state));
        let starts = (0..values.len()).filter(|state| all_hold || fails(state));
        let (chain, numbers) = (task.under(&picks).0, task.numbers()?);
        let bad = match is_upper == (task.measure == Measure::Probability) {
            true => task.goal.clone(),
            false => complement(&Predecessors::new(&chain.graph).possible(&task.goal, &task.open, Scheduler::Some)),
        };
        let lengths: Vec<f64> = numbers.iter().map(|number| (-Wide::from(number).log2()).max(0.0)).collect();
        // Each path that has left the queue is its last state, the weight of its last step, and the path before that.
        let (mut paths, mut visits, mut ends) =
            (Vec::<(usize, usize, usize)>::new(), vec![0; chain.states], Vec::new());
        let mut queue = BinaryHeap::from_iter(starts.map(|state| Reverse((0u64, usize::MAX, state, 1))));
        while let Some(Reverse((length, before, state, weight))) = queue.pop().filter(|_| ends.len() < count) {
            options.work().spend(1)?;
            if visits[state] == count {
                continue;
            }
            visits[state] += 1;
            paths.push((state, weight, before));
            ends.extend(bad[state].then_some(paths.len() - 1));
            for (target, at) in
                chain.row(state).iter().filter(|(to, _)| task.open[state] && !bad[state] && *to as usize != state)
            {
                let length = (f64::from_bits(length) + lengths[at.index()]).to_bits();
                queue.push(Reverse((length, paths.len() - 1, *target as usize, at.index())));
            }
        }
        let witness = |last: usize| {
            let mut steps: Vec<_> = std::iter::successors(paths.get(last), |(.., before)| paths.get(*before)).collect();
            steps.reverse();
            let weights = steps.iter().map(|(_, weight, _)| &numbers[*weight]);
            let probability = match options.exact {
                true => Repr::Exact(weights.fold(Rational::ONE, |product, weight| &product * weight)),
                false => Repr::Float(weights.fold(Wide::ONE, |product, weight| product * weight.into())),
            };
            let origin = |pair: &[&(usize, usize, usize)]| match model.kind.has_choices() {
                false => step_between(model, &task.state(pair[0].0), &task.state(pair[1].0)).unwrap_or_default(),
                true => task.survey.origins[task.origin(picks[pair[0].0]) as usize].clone(),
            };
            let spelt = |state: usize| {
                model.variables.iter().zip(task.state(state)).map(|(own, value)| spell(own, value)).collect()
            };
            Witness {
                probability: Value(probability),
                variables: model.variables.iter().map(|variable| variable.symbol.to_string()).collect(),
                states: steps.iter().map(|(state, ..)| spelt(*state)).collect(),
                steps: steps.windows(2).map(|pair| Choice::new(model, origin(pair))).collect(),
            }
        };
        let mut all: Vec<Witness> = ends.into_iter().map(witness).collect();
        all.sort_by(|a, b| b.probability.partial_cmp(&a.probability).unwrap_or(Ordering::Equal));
        Ok(all)
    })
}

/// The likeliest step of a Markov chain that leads from one state to another. Its state space does not tell them apart.
fn step_between(model: &Model, from: &[i64], to: &[i64]) -> Option<Origin> {
    let [before, after] = [from, to].map(|state| {
        let literal = |ty: Type, value: i64| if ty == Type::Bool { Term::bool(value != 0) } else { Term::int(value) };
        FxHashMap::from_iter(
            model.variables.iter().zip(state).map(|(own, value)| (own.id(), literal(own.symbol.ty(), *value))),
        )
    });
    let now = |term: &Term| term.with_irrationals_rounded().substitute(u64::MAX, &|id| before.get(&id).cloned());
    // The most variables that a command can change on the way, and its weight for that.
    let changes = |command: &Command| {
        let branches = command.branches.iter().filter(|_| now(&command.guard).is_true()).filter_map(|branch| {
            let weight = now(&branch.probability).as_number().filter(|weight| weight.is_positive())?.clone();
            let count = branch.update.variables().filter(|id| before[id] != after[id]).count();
            branch.update.iter().all(|(id, value)| now(value) == after[&id]).then_some((count, weight))
        });
        branches.reduce(|a, b| if a.0 == b.0 { (a.0, &a.1 + &b.1) } else { a.max(b) })
    };
    let commands = model
        .modules
        .iter()
        .enumerate()
        .flat_map(|(module, own)| own.commands.iter().map(move |command| (module, command)));
    let fitting: Vec<_> =
        commands.enumerate().filter_map(|(at, (module, own))| Some((changes(own)?, at, module, own.action))).collect();
    let alone = fitting.iter().filter(|(.., action)| action.is_none()).map(|own| (None, vec![own]));
    let joint = model.syncs.iter().enumerate().filter_map(|(number, sync)| {
        let part = |&(module, action)| fitting.iter().filter(|own| (own.2, own.3) == (module, Some(action))).max();
        Some((Some(number), sync.parts.iter().map(part).collect::<Option<_>>()?))
    });
    let changed = from.iter().zip(to).filter(|(a, b)| a != b).count();
    let steps = alone.chain(joint).filter(|(_, parts)| parts.iter().map(|own| own.0.0).sum::<usize>() == changed);
    let (sync, parts) =
        steps.min_by_key(|(_, parts)| Reverse(parts.iter().fold(Rational::ONE, |all, own| &all * &own.0.1)))?;
    Some(Origin { sync, commands: parts.iter().map(|own| own.1).collect() })
}

impl fmt::Display for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let changes = |at: usize| {
            let is_new = |column: &usize| at == 0 || self.states[at][*column] != self.states[at - 1][*column];
            let values = (0..self.variables.len())
                .filter(is_new)
                .map(|own| format!("{}={}", self.variables[own], self.states[at][own]));
            Vec::from_iter(values).join(", ")
        };
        writeln!(f, "with probability {}, from {}", self.probability, changes(0).replace(char::is_control, " "))?;
        self.steps.iter().zip(1..).try_for_each(|(step, at)| {
            let changes = Some(changes(at)).filter(|all| !all.is_empty()).unwrap_or("no change".into());
            writeln!(f, "{}", format!("  {step} -> {changes}").replace(char::is_control, " "))
        })
    }
}
