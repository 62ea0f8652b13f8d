//! Makes one command of those that have the same form in different locations. Where they differ, it looks up the term of
//! its location.
//!
//! Each location has at most one command in a group, and the group's command is just that one there. So each valuation
//! keeps its steps, and is as well-formed as before.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::numbering::Numbering;
use super::{Graph, LocationId};
use crate::model::{Branch, Command, Trail, Update};
use crate::term::{Node, Relation, SymbolId, Term, Type};

/// The locations in an order in which those with edges of the same forms are neighbours, so that guards test ranges.
pub fn order(graph: &Graph) -> Vec<LocationId> {
    let mut forms = IndexSet::<_, FxBuildHasher>::default();
    let kinds = Vec::from_iter(graph.locations.iter().map(|location| {
        let own = location.edges.iter().map(|edge| forms.insert_full((tests(&edge.guard), edge.transitions.len())).0);
        let mut own = Vec::from_iter(own);
        own.sort_unstable();
        own
    }));
    let mut order = Vec::from_iter(graph.ids());
    order.sort_by_key(|id| &kinds[id.0]);
    order
}

/// What commands must share to become one.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Form {
    tests: Vec<(Term, Option<Relation>)>,
    /// For each branch, the variables that it assigns besides the location.
    assigned: Vec<Vec<SymbolId>>,
    /// The terms that may be undefined, each with its position. A tool may evaluate both arms of a conditional.
    partial: Vec<(usize, Term)>,
}

/// The commands of all locations. Their guards do not test for the location yet.
pub fn joined(numbering: &Numbering, commands: impl Iterator<Item = (LocationId, Command)>) -> Vec<Command> {
    let mut commands = Vec::from_iter(commands);
    commands.sort_by_key(|(id, _)| numbering.number(*id));
    let (mut groups, mut copies) = (IndexMap::<_, Vec<_>, FxBuildHasher>::default(), FxHashMap::default());
    let data = |branch: &Branch| {
        let mut update = branch.update.clone();
        update.retain(|id| numbering.digits.iter().all(|digit| digit.id() != id));
        update
    };
    for (id, mut command) in commands {
        command.branches.sort_by_cached_key(data);
        let form = Form {
            tests: tests(&command.guard),
            assigned: command.branches.iter().map(|branch| data(branch).variables().collect()).collect(),
            partial: command.terms().cloned().enumerate().filter(|(_, term)| !term.is_total()).collect(),
        };
        let copy = *copies.entry((id, form.clone())).and_modify(|count| *count += 1).or_insert(0);
        groups.entry((form, copy)).or_default().push((id, command));
    }
    groups.iter().map(|((form, _), members)| as_one(numbering, form, members)).collect()
}

/// The conjuncts of a guard. Those that compare an integer with a literal come without that literal.
fn tests(guard: &Term) -> Vec<(Term, Option<Relation>)> {
    let test = |part: &Term| match part.node() {
        Node::Compare(left, relation, _) if left.ty() == Type::Int && guard.is_total() => {
            (left.clone(), Some(*relation))
        }
        _ => (part.clone(), None),
    };
    guard.conjuncts().iter().map(test).collect()
}

fn as_one(numbering: &Numbering, form: &Form, members: &[(LocationId, Command)]) -> Command {
    let first = &members[0].1;
    let look_up = |term: &dyn Fn(&Command) -> Term| {
        numbering.look_up(&Vec::from_iter(members.iter().map(|(id, own)| (numbering.number(*id), term(own)))))
    };
    let tests = form.tests.iter().enumerate().map(|(at, (test, relation))| {
        let bound = |own: &Command| match own.guard.conjuncts()[at].node() {
            Node::Compare(.., bound) => Term::number(bound.clone()),
            _ => Term::int(0),
        };
        relation.map_or(test.clone(), |relation| test.compare(relation, &look_up(&bound)))
    });
    let branches = (0..first.branches.len()).map(|at| {
        let data = form.assigned[at]
            .iter()
            .map(|id| (*id, look_up(&|own| own.branches[at].update.get(*id).cloned().unwrap_or_else(|| Term::int(0)))));
        let digits = numbering.digits.iter().map(|digit| {
            let by = |value: &dyn Fn(&Term, &Term) -> Term| {
                let entries = members.iter().map(|(id, own)| {
                    let here = Update::new(numbering.values(*id));
                    let [from, to] = [&here, &here.then(&own.branches[at].update)].map(|all| all.wp(&digit.symbol));
                    (numbering.number(*id), value(&from, &to))
                });
                numbering.look_up(&Vec::from_iter(entries))
            };
            // Neighbours often lead to neighbours, so the distances may make the shorter table.
            let tables = [&digit.symbol + &by(&|from, to| to - from), by(&|_, to| to.clone())];
            (digit.id(), tables.into_iter().min_by_key(Term::size).unwrap_or_else(|| digit.symbol.clone()))
        });
        let probability = look_up(&|own| own.branches[at].probability.clone());
        Branch { probability, update: Update::new(data.chain(digits)) }
    });
    let places = numbering.among(&Vec::from_iter(members.iter().map(|(id, _)| *id)));
    Command {
        guard: Term::all([places].into_iter().chain(tests)),
        branches: branches.collect(),
        rewards: (0..first.rewards.len()).map(|at| look_up(&|own| own.rewards[at].clone())).collect(),
        trail: Trail::default(),
        ..first.clone()
    }
}
