//! Rewrites a term that treats some members alike into one over the numbers of them in each local state.
//!
//! ```text
//! a<2 & b<2 & c<2   =>   count_2=0                   a+b+c   =>   count_1+2*count_2
//! ```

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::local::LocalStates;
use super::members::Members;
use crate::algebra::{Polynomial, Rational};
use crate::model::Update;
use crate::term::{Node, Operator, Relation, Term, Type};

/// [`Census::by_cases`] gives up after this many cases.
const MAX_CASES: usize = 2_000;

/// The members that are known only by their numbers.
#[derive(Clone)]
pub struct Census<'a> {
    pub members: &'a Members,
    pub states: &'a LocalStates,
    /// The counters of the whole group, one for each local state.
    pub counters: &'a [Term],
    /// The members that are not placed in a local state.
    pub anonymous: BTreeSet<usize>,
    /// How many members are placed in each local state.
    pub placed: Vec<i64>,
    /// The values of their variables.
    pub values: Update,
}

impl Census<'_> {
    /// The census of the other members, given the local state of one.
    pub fn placing(&self, member: usize, state: usize) -> Self {
        let mut rest = self.clone();
        rest.anonymous.remove(&member);
        rest.placed[state] += 1;
        rest.values = rest.values.beside(&self.members.placing(member, &self.states[state]));
        rest
    }

    /// The number of anonymous members in a local state.
    pub fn count(&self, state: usize) -> Term {
        &self.counters[state] - &Term::int(self.placed[state])
    }

    /// Says that there are enough members for those that are placed.
    pub fn has_placed(&self) -> Term {
        Term::all(self.counters.iter().zip(&self.placed).map(|(counter, placed)| Term::int(*placed).at_most(counter)))
    }

    /// Holds in every reachable state: the counters add up to the number of members.
    pub fn is_complete(&self) -> Term {
        Term::sum(self.counters.iter().cloned()).equals(&Term::int(self.members.len() as i64))
    }

    /// The term over the counters, if its form shows that it treats the anonymous members alike. It must mention no
    /// other member.
    pub fn fold(&self, term: &Term) -> Option<Term> {
        let mut is_folded = true;
        let folded = term.replace(&mut |part| match self.members.occur_in(part) {
            true => self.fold_top(part).unwrap_or_else(|| {
                is_folded = false;
                Some(part.clone())
            }),
            false => Some(part.clone()),
        });
        is_folded.then_some(folded)
    }

    /// `Some(None)` if it is enough to fold the children.
    fn fold_top(&self, term: &Term) -> Option<Option<Term>> {
        let children = || term.children().cloned();
        Some(Some(match term.node() {
            _ if self.anonymous.len() == 1 && self.members.read_by([term]) == self.anonymous => {
                match self.for_last_member(term) {
                    Some(folded) => folded,
                    None => return term.id().is_none().then_some(None),
                }
            }
            Node::Symbol(_) => return None,
            Node::And(_) => {
                let (tables, rest) = self.tabulate(children())?;
                let holds = |state: usize| Term::all(tables.iter().map(|table| table[state].clone()));
                Term::all([self.for_all((0..self.states.len()).map(holds))].into_iter().chain(rest))
            }
            Node::Function(function) => {
                let above = self.fold_sum(function.numerator())?;
                function.denominator().map_or(Some(above.clone()), |below| Some(&above / &self.fold_sum(below)?))?
            }
            Node::Apply(operator @ (Operator::Min | Operator::Max), _) => {
                let (tables, mut rest) = self.tabulate(children())?;
                for table in tables {
                    rest.push(self.extreme(&table, *operator == Operator::Min)?);
                }
                if let [only] = &rest[..] { only.clone() } else { Term::apply(*operator, &rest) }
            }
            _ => return Some(None),
        }))
    }

    /// With one anonymous member left, a term about that member alone is a sum or a conjunction of one part.
    fn for_last_member(&self, term: &Term) -> Option<Term> {
        let table = self.table(*self.anonymous.first()?, term)?;
        Some(if term.ty() == Type::Bool { self.for_all(table.into_iter()) } else { self.total(&table) })
    }

    /// The term's value for each local state of the member, if all of those are defined.
    fn table(&self, member: usize, term: &Term) -> Option<Vec<Term>> {
        let values = self.states.iter().map(|state| self.members.placing(member, state).wp(term));
        values.map(|value| value.is_total().then_some(value)).collect()
    }

    /// Finds the parts that are about one member, which must come in sets with one for each anonymous member. Returns a
    /// table for each set, and the other parts folded.
    fn tabulate(&self, parts: impl Iterator<Item = Term>) -> Option<(Vec<Vec<Term>>, Vec<Term>)> {
        let (mut sets, mut rest) = (IndexMap::<Vec<Term>, Vec<usize>>::new(), Vec::new());
        for part in parts {
            match Vec::from_iter(self.members.read_by([&part]))[..] {
                [member] => sets.entry(self.table(member, &part)?).or_default().push(member),
                _ => rest.push(self.fold(&part)?),
            }
        }
        let mut tables = Vec::new();
        for (table, mut owners) in sets {
            let copies = owners.len() / self.anonymous.len();
            owners.sort_unstable();
            owners
                .iter()
                .eq(self.anonymous.iter().flat_map(|member| std::iter::repeat_n(member, copies)))
                .then_some(())?;
            tables.extend(std::iter::repeat_n(table, copies));
        }
        Some((tables, rest))
    }

    fn fold_sum(&self, sum: &Polynomial<Term>) -> Option<Term> {
        let mut summands = Vec::new();
        let mut single = Vec::new();
        for (monomial, coefficient) in sum.terms() {
            let factors = monomial.powers().iter().flat_map(|(base, power)| std::iter::repeat_n(base, *power as usize));
            if self.members.read_by(factors.clone()).len() == 1 {
                single.push(Term::from_polynomial(Polynomial::new(vec![(monomial.clone(), coefficient.clone())])));
            } else {
                let start = Term::number(coefficient.clone());
                summands.push(factors.into_iter().try_fold(start, |product, base| Some(&product * &self.fold(base)?))?);
            }
        }
        summands.extend(self.tabulate(single.into_iter())?.0.iter().map(|table| self.total(table)));
        Some(Term::sum(summands))
    }

    /// The sum over the anonymous members of a value that depends on the local state.
    pub fn total(&self, table: &[Term]) -> Term {
        let classes = classes(table.iter().cloned());
        Term::sum(classes.iter().map(|(value, states)| value * &self.number_in(states)))
    }

    /// Says that each anonymous member meets a condition, which depends on its local state.
    pub fn for_all(&self, conditions: impl Iterator<Item = Term>) -> Term {
        Term::all(classes(conditions).iter().map(|(condition, states)| condition.or(&self.has_number(states, 0))))
    }

    /// The least or the greatest of the literals in the table that some anonymous member has.
    fn extreme(&self, table: &[Term], is_least: bool) -> Option<Term> {
        let classes = classes(table.iter().cloned());
        let mut values =
            classes.iter().map(|(value, states)| Some((value.as_number()?, states))).collect::<Option<Vec<_>>>()?;
        values.sort_by(|(a, _), (b, _)| if is_least { b.cmp(a) } else { a.cmp(b) });
        let (last, better) = values.split_first()?;
        Some(better.iter().fold(Term::number(last.0.clone()), |otherwise, (value, states)| {
            Term::ite(&self.has_number(states, 0), &otherwise, &Term::number((*value).clone()))
        }))
    }

    /// The number of anonymous members in the given local states.
    fn number_in(&self, states: &[usize]) -> Term {
        match states.len() == self.states.len() {
            true => Term::int(self.anonymous.len() as i64),
            false => Term::sum(states.iter().map(|state| self.count(*state))),
        }
    }

    /// Compares that number with a literal, by way of the other local states if those are fewer.
    fn compares(&self, states: &[usize], relation: Relation, number: usize) -> Term {
        let others: Vec<usize> = (0..self.states.len()).filter(|state| !states.contains(state)).collect();
        let count = match others.len() < states.len() {
            true => &Term::int(self.anonymous.len() as i64) - &self.number_in(&others),
            false => self.number_in(states),
        };
        count.compare_literal(relation, &Rational::from(number as i64))
    }

    fn has_number(&self, states: &[usize], number: usize) -> Term {
        self.compares(states, Relation::Eq, number)
    }

    /// The term over the counters, for a term that is known to be symmetric whatever its form, such as `a=b & b=c`. It
    /// tries each way to distribute the members, which may as well be in ascending local states.
    pub fn by_cases(&self, term: &Term) -> Option<Term> {
        let is_read = |position: &usize| self.members.variables.iter().any(|all| term.mentions(all[*position].id()));
        let positions: Vec<usize> = (0..self.members.variables[0].len()).filter(is_read).collect();
        let seen = |state: &Vec<Term>| positions.iter().map(|at| state[*at].clone()).collect::<Vec<_>>();
        let classes = Vec::from_iter(classes(self.states.iter().map(seen)).into_values());
        self.distribute(term, &classes, 0, &mut FxHashMap::default()).filter(Term::is_total)
    }

    /// The members from `next` on are in the `classes` of local states.
    fn distribute(
        &self,
        term: &Term,
        classes: &[Vec<usize>],
        next: usize,
        known: &mut FxHashMap<(Term, usize, usize), Term>,
    ) -> Option<Term> {
        let question = (term.clone(), classes.len(), next);
        if let Some(answer) = known.get(&question).or(Some(term).filter(|term| !self.members.occur_in(term))) {
            return Some(answer.clone());
        }
        let (class, others) = classes.split_first().filter(|_| known.len() < MAX_CASES)?;
        // Each run has the largest number of members in `class` for which the term has that value.
        let (mut runs, mut rest) = (Vec::<(usize, Term)>::new(), term.clone());
        for end in next..=self.members.len() {
            if !others.is_empty() || end == self.members.len() {
                let value = self.distribute(&rest, others, end, known)?;
                runs.pop_if(|(_, last)| *last == value);
                runs.push((end - next, value));
            }
            if end < self.members.len() {
                rest = self.members.placing(end, &self.states[class[0]]).wp(&rest);
            }
        }
        let (_, last) = runs.pop()?;
        let choose = |otherwise, (most, value): &(usize, Term)| {
            Term::ite(&self.compares(class, Relation::Le, *most), value, &otherwise)
        };
        let answer = runs.iter().rev().fold(last, choose);
        known.insert(question, answer.clone());
        Some(answer)
    }
}

/// The positions at which each value occurs.
fn classes<T: std::hash::Hash + Eq>(values: impl Iterator<Item = T>) -> IndexMap<T, Vec<usize>> {
    let mut classes: IndexMap<T, Vec<usize>> = IndexMap::new();
    values.enumerate().for_each(|(state, value)| classes.entry(value).or_default().push(state));
    classes
}
