//! Makes each step leave the members of a group in the order of their local states.
//!
//! ```text
//! [] a<N -> (a'=a+1);        [] a<N -> (a<b ? 1 : 0) : (a'=a+1) + (a<b ? 0 : 1) : (a'=b) & (b'=a+1);
//! [] b<N -> (b'=b+1);   =>   [] b<N -> (b'=b+1);
//! ```
//!
//! Each branch becomes the leaves of a tree of comparisons, which inserts the members that change among the others. In
//! any valuation exactly one leaf applies, and it leads to a permutation of the old successor. The members start alike
//! and stay sorted, which saves comparisons and rules out combinations in a sync.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::members::{LocalState, Members};
use super::{check_size, joint};
use crate::graph::{Context, Refusal};
use crate::model::{Branch, Command, Model, Update};
use crate::term::{Term, Type};

/// Neighbouring variables are compared as the digits of one number while that stays below this.
const MAX_KEY: i64 = 1 << 24;

pub fn sort(context: &mut Context, model: &Model, members: &Members, limit: usize) -> Result<Model, Refusal> {
    let (joints, mut rest) = joint::separate(model, |command| command.writes().any(|id| members.own(id)));
    let order = Order::new(model, members);
    let leading = |member: usize| as_number(&members.symbols(member)[order.positions[0]]);
    let ascending = Term::all((1..members.len()).map(|member| leading(member - 1).at_most(&leading(member))));
    let mut sorter = Sorter { context, members, order, known: FxHashMap::default(), limit };
    let (mut commands, mut size) = (Vec::new(), 0);
    for joint in joints {
        for command in joint.commands(sorter.context, &ascending, limit)? {
            commands.push(sorter.sorted(command)?);
            size += commands.last().map_or(0, |command| command.branches.len());
            check_size(sorter.context, size, limit)?;
        }
    }
    let remark = format!("After each step, {} are sorted by their values.", members.description());
    rest.model.remarks.push(remark);
    rest.with(commands, limit)
}

/// A lexicographic order of local states.
struct Order {
    /// The positions within a member, from the most significant.
    positions: Vec<usize>,
    /// The same in runs, with the weight of each position in its run's number. A position with an open range is alone.
    runs: Vec<Vec<(usize, i64)>>,
}

impl Order {
    /// The variables that guards fix most often come first, since comparisons of those are decided in advance. Those
    /// with open ranges come last.
    fn new(model: &Model, members: &Members) -> Self {
        let variables = &members.variables[0];
        let width = |at: usize| {
            let range = as_number(&variables[at].symbol).interval();
            let (low, high) = range.low.zip(range.high)?;
            (-MAX_KEY < low && high < MAX_KEY).then(|| (high - low + 1, low.abs().max(high.abs())))
        };
        let fixings =
            |at: usize| model.commands().filter(|command| command.fixes(variables[at].id()).is_some()).count();
        let mut positions: Vec<usize> = (0..variables.len()).collect();
        positions.sort_by_cached_key(|at| (width(*at).is_none(), std::cmp::Reverse(fixings(*at))));
        let (mut runs, mut weight) = (Vec::<Vec<_>>::new(), MAX_KEY);
        for at in positions.iter().rev() {
            let (values, magnitude) = width(*at).unwrap_or((MAX_KEY, MAX_KEY));
            match runs.last_mut().filter(|_| weight < MAX_KEY && weight * magnitude < MAX_KEY) {
                Some(run) => run.push((*at, weight)),
                None => {
                    runs.push(vec![(*at, 1)]);
                    weight = 1;
                }
            }
            weight = (weight * values.max(1)).min(MAX_KEY);
        }
        runs.reverse();
        Self { positions, runs }
    }

    /// Says that `a` is at most `b`, in few words.
    fn at_most(&self, a: &[Term], b: &[Term]) -> Term {
        // A leading position at which both have literals decides, or else drops out.
        let mut ties =
            self.positions.iter().map(|at| (as_number(&a[*at]), as_number(&b[*at]))).skip_while(|(a, b)| a == b);
        if let Some(decided) =
            ties.next().map(|(a, b)| (a.at_most(&b), b.at_most(&a))).filter(|(le, ge)| le.is_false() || ge.is_false())
        {
            return decided.1.not();
        }
        let key = |state: &[Term], run: &[(usize, i64)]| {
            Term::sum(run.iter().map(|(at, weight)| &Term::int(*weight) * &as_number(&state[*at])))
        };
        self.runs.iter().rev().fold(Term::bool(true), |rest, run| {
            let (a, b) = (key(a, run), key(b, run));
            if a == b { rest } else { Term::ite(&rest, &Term::int(0), &Term::int(1)).at_most(&(&b - &a)) }
        })
    }

    /// The same, in a form that suits the solver.
    fn plainly_at_most(&self, a: &[Term], b: &[Term]) -> Term {
        self.positions.iter().rev().fold(Term::bool(true), |rest, at| {
            let (a, b) = (as_number(&a[*at]), as_number(&b[*at]));
            a.at_most(&b).and(&b.at_most(&a).implies(&rest))
        })
    }
}

fn as_number(value: &Term) -> Term {
    if value.ty() == Type::Bool { Term::ite(value, &Term::int(1), &Term::int(0)) } else { value.clone() }
}

struct Sorter<'a> {
    context: &'a mut Context,
    members: &'a Members,
    order: Order,
    /// The results of [`Order::at_most`].
    known: FxHashMap<(LocalState, LocalState), Term>,
    limit: usize,
}

impl Sorter<'_> {
    fn sorted(&mut self, mut command: Command) -> Result<Command, Refusal> {
        let members = self.members;
        let bindings = command.guard.conjuncts().iter().filter_map(Term::as_binding);
        let fixed = Update::new(bindings.filter_map(|(symbol, value)| Some((symbol.id()?, value))));
        let at_guard = |state: LocalState| state.iter().map(|value| fixed.wp(value)).collect();
        let before: Vec<LocalState> = (0..members.len()).map(|member| at_guard(members.symbols(member))).collect();
        let mut branches: IndexMap<Update, Vec<Term>> = IndexMap::new();
        for Branch { probability, mut update } in std::mem::take(&mut command.branches) {
            let after: Vec<_> =
                (0..members.len()).map(|at| at_guard(members.after(at, &before[at], &update))).collect();
            // The comparisons are evaluated even where the probability is 0, and the update is not.
            if !after.iter().flatten().all(Term::is_total) {
                return Err(Refusal::MayBeUndefined);
            }
            update.retain(|id| !members.own(id));
            for (condition, order) in self.orders(&command.guard, &before, &after)? {
                let moves = order.iter().enumerate().flat_map(|(place, member)| {
                    let values = members.variables[place].iter().zip(&after[*member]).zip(&before[place]);
                    values.filter(|((_, new), old)| new != old).map(|((variable, new), _)| (variable.id(), new.clone()))
                });
                let weight = Term::ite(&condition, &probability, &Term::int(0));
                branches.entry(update.beside(&Update::new(moves))).or_default().push(weight);
            }
        }
        let branches = branches.into_iter().map(|(update, weights)| Branch { probability: Term::sum(weights), update });
        Ok(Command { branches: branches.collect(), ..command })
    }

    /// The orders that the members may have after a step, under conditions of which exactly one holds.
    fn orders(&mut self, guard: &Term, before: &[LocalState], after: &[LocalState]) -> Result<Vec<Leaf>, Refusal> {
        let (still, moved): (Vec<usize>, Vec<usize>) = (0..before.len()).partition(|at| before[*at] == after[*at]);
        let mut leaves = vec![(Term::bool(true), still)];
        for member in moved {
            // For each other member, whether it is known to come before or after this one.
            let placed = leaves.first().map_or(Vec::new(), |(_, order)| order.clone());
            let precedes = |other: usize| (other, self.precedes(guard, before, after, other, member));
            let sides: FxHashMap<usize, Option<bool>> = placed.into_iter().map(precedes).collect();
            let mut longer = Vec::new();
            for (condition, order) in leaves {
                let from = order.iter().rposition(|other| sides[other] == Some(true)).map_or(0, |at| at + 1);
                let to = order[from..]
                    .iter()
                    .position(|other| sides[other] == Some(false))
                    .map_or(order.len(), |at| from + at);
                let mut pending = vec![(condition, from, to)];
                while let Some((condition, from, to)) = pending.pop() {
                    if condition.is_false() {
                        continue;
                    }
                    if from == to {
                        longer.push((condition, [&order[..from], &[member], &order[from..]].concat()));
                        continue;
                    }
                    let middle = (from + to) / 2;
                    let is_behind = self.at_most(&after[order[middle]], &after[member]);
                    pending.push((condition.and(&is_behind), middle + 1, to));
                    pending.push((condition.and(&is_behind.not()), from, middle));
                }
                check_size(self.context, longer.len(), self.limit)?;
            }
            leaves = longer;
        }
        Ok(leaves)
    }

    /// Whether `other` may always come before `member` after the step, or always after it, if either is proved.
    fn precedes(
        &mut self,
        guard: &Term,
        before: &[LocalState],
        after: &[LocalState],
        other: usize,
        member: usize,
    ) -> Option<bool> {
        let (low, high) = (other.min(member), other.max(member));
        let context = guard.and(&self.order.plainly_at_most(&before[low], &before[high]));
        let mut proves = |a: usize, b: usize| {
            let claim = self.order.plainly_at_most(&after[a], &after[b]);
            self.context.solver.refutes(&context.and(&claim.not()))
        };
        if proves(low, high) { Some(other == low) } else { proves(high, low).then_some(other == high) }
    }

    fn at_most(&mut self, a: &LocalState, b: &LocalState) -> Term {
        self.known.entry((a.clone(), b.clone())).or_insert_with(|| self.order.at_most(a, b)).clone()
    }
}

/// A condition, and the members in their order where it holds.
type Leaf = (Term, Vec<usize>);
