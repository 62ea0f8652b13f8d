//! Keeps one state of each set that differs only in which copy of a process is where.
//!
//! ```text
//! [] a=0 -> r : (a'=1);
//! [] b=0 -> r : (b'=1);     =>     [] count_0>0 & count_1<3 -> r*count_0 : (count_0'=count_0-1) & (count_1'=count_1+1);
//! [] c=0 -> r : (c'=1);
//! ```
//!
//! Both steps need a group whose members [`Model::symmetries`] has proved interchangeable, and which all start in one
//! local state. [`count`] replaces the members by the number of them in each local state. [`sort`] keeps their
//! variables, and so also takes members with many local states or open ranges. Either gives the quotient by a strong
//! bisimulation.

mod broadcast;
mod census;
mod count;
mod counted;
mod joint;
mod local;
mod members;
mod sort;
#[cfg(test)]
mod tests;

use super::declaration::{Action, Declaration, Outcome, Run};
use crate::graph::{Context, Refusal, Shortcut};
use crate::model::{Aspects, Model, Moves};
use members::Members;

pub static PASS: Declaration = Declaration {
    maps_back: false,
    shortcuts: &[Shortcut::JoinSymmetric],
    ..Declaration::new("symmetry", &[&COUNT, &SORT])
};

static COUNT: Action = Action {
    word: "count",
    effect: "Replaces interchangeable processes by the number of them in each local state",
    keeps: Aspects::BISIMULATION,
    runs: &[Run::Network(|context, model, call| each_group(context, model, call.limits.transitions, count::count))],
    max_transitions: 100_000,
    ..Action::DEFAULT
};

pub static SORT: Action = Action {
    word: "sort",
    effect: "Makes each step leave interchangeable processes in the order of their local states",
    keeps: Aspects::BISIMULATION,
    runs: &[Run::Network(|context, model, call| each_group(context, model, call.limits.transitions, sort::sort))],
    max_transitions: 100_000,
    ..Action::DEFAULT
};

/// Makes the quotient by one group, with at most the given number of new branches.
type Quotient = fn(&mut Context, &Model, &Members, usize) -> Result<Model, Refusal>;

/// Reduces by each group that allows it, and returns the number of their members. The groups share no variable, and a
/// quotient by one keeps the others' permutations automorphisms in meaning. But counting relies on their form too, so
/// the groups are found anew after each.
fn each_group(context: &mut Context, model: &mut Model, limit: usize, quotient: Quotient) -> Outcome {
    let (mut reduced, mut refusal, mut tried) = (0, Refusal::NoSymmetry, Vec::new());
    let mut groups = context.facts.symmetries(model).to_vec();
    while let Some(group) = groups.iter().find(|group| group.moves == Moves::Permutations && !tried.contains(*group)) {
        tried.push(group.clone());
        match Members::of(model, group).and_then(|members| quotient(context, model, &members, limit)) {
            Ok(smaller) => {
                reduced += group.members.len();
                let is_last = groups.iter().all(|group| tried.contains(group));
                *model = smaller;
                groups = if is_last { Vec::new() } else { model.symmetries() };
            }
            Err(reason) => refusal = reason,
        }
    }
    if reduced > 0 { Ok(reduced) } else { Err(refusal) }
}

/// Refuses a result of more than `limit` branches, and any more work once the budget is spent.
fn check_size(context: &Context, branches: usize, limit: usize) -> Result<(), Refusal> {
    if branches > limit { Err(Refusal::TooLarge) } else { context.within_budget() }
}
