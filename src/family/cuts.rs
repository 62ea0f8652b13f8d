//! Cuts the values of each counter into classes that no test tells apart, as the tests are met.
//!
//! A cut is a term in the sizes. Within one case the cuts of a counter are in strict order, so no class is empty.
//! Class `j` runs from cut `j-1` up to, and without, cut `j`. The first class and the last have no end on one side.

use std::cell::RefCell;
use std::rc::Rc;

use super::refusal;
use crate::Error;
use crate::model::Variable;
use crate::solver::Solver;
use crate::term::{Node, Operator, Relation, Term, Type};

const MAX_CUTS: usize = 200;
/// A run that cannot nest is taken apart into its values if it has at most so many.
const MAX_UNROLLED: i64 = 64;

/// Why a case is not solved yet.
pub enum Stuck {
    /// The sizes must be split by this condition.
    Split(Term),
    /// A cut was added.
    Restart,
    /// Each of these counters moves while the other is in a run.
    Tangled([Term; 2]),
    Refused(Error),
}

impl From<Error> for Stuck {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

type Result<T> = std::result::Result<T, Stuck>;

/// A class that may have several values.
#[derive(Clone)]
pub struct Run {
    pub counter: usize,
    /// Stands for the counter's value within the run, and has its name.
    pub position: Term,
    /// Its first value, and the first after it.
    pub ends: [Option<Term>; 2],
}

#[derive(Clone)]
pub struct Cuts {
    /// The conditions by which the sizes were split, each with whether it holds.
    pub splits: Vec<(Term, bool)>,
    case: Term,
    counters: Rc<[Variable]>,
    cuts: Vec<Vec<Term>>,
    /// For each counter, whether its range ends a class below and above. Otherwise it is taken not to leave its range.
    is_ended: Vec<[bool; 2]>,
    solver: Rc<RefCell<Solver>>,
}

impl Cuts {
    pub fn new(case: &Term, counters: Vec<Variable>) -> Self {
        let (cuts, is_ended) = (vec![Vec::new(); counters.len()], vec![[false; 2]; counters.len()]);
        Self {
            splits: Vec::new(),
            case: case.clone(),
            counters: counters.into(),
            cuts,
            is_ended,
            solver: Rc::default(),
        }
    }

    pub fn case(&self) -> Term {
        self.case.clone()
    }

    pub fn split(&self, condition: &Term, holds: bool) -> Self {
        let mut part =
            Self { case: self.case.and(&if holds { condition.clone() } else { condition.not() }), ..self.clone() };
        part.splits.push((condition.clone(), holds));
        part
    }

    fn proves(&self, condition: &Term) -> bool {
        condition.is_true() || self.solver.borrow_mut().proves(&self.case, condition)
    }

    /// Whether a term is proved to be defined, and a fact about it to hold, at all positions of the runs.
    pub fn proves_within(&self, runs: &[&Run], term: &Term, fact: &Term) -> bool {
        let read = runs.iter().filter(|run| term.mentions(run.position.symbols()[0]));
        let bounds = read.flat_map(|Run { position, ends: [low, high], .. }| {
            [
                low.as_ref().map(|low| low.at_most(position)),
                high.as_ref().map(|high| position.compare(Relation::Lt, high)),
            ]
        });
        let (context, mut solver) = (self.case.and(&Term::all(bounds.flatten())), self.solver.borrow_mut());
        !term.has_undefined_part() && solver.proves_defined(&context, term) && solver.proves(&context, fact)
    }

    /// Decides a condition on the constants.
    pub fn holds(&self, condition: &Term) -> Result<bool> {
        match self.splits.iter().find(|(other, _)| other == condition) {
            _ if condition.is_literal() || condition.is_undefined() => Ok(condition.is_true()),
            Some((_, holds)) => Ok(*holds),
            None if self.proves(condition) => Ok(true),
            None if self.proves(&condition.not()) => Ok(false),
            None => Err(Stuck::Split(condition.clone())),
        }
    }

    pub fn ends(&self, counter: usize, class: usize) -> [Option<&Term>; 2] {
        [class.checked_sub(1).and_then(|before| self.cuts[counter].get(before)), self.cuts[counter].get(class)]
    }

    /// The only value of a class, if it has only one.
    pub fn value(&self, counter: usize, class: usize) -> Option<&Term> {
        let [low, high] = self.ends(counter, class);
        low.filter(|low| high.is_some_and(|high| self.proves(&(high - low).at_most(&Term::int(1)))))
    }

    /// The class that has only this value.
    pub fn class_of(&mut self, counter: usize, value: &Term) -> Result<usize> {
        self.cut(counter, value)?;
        self.cut(counter, &(value + &Term::int(1)))
    }

    /// The position of a cut.
    fn cut(&mut self, counter: usize, cut: &Term) -> Result<usize> {
        for (at, other) in self.cuts[counter].iter().enumerate() {
            if self.holds(&cut.at_most(other))? {
                return if self.holds(&other.at_most(cut))? { Ok(at) } else { Err(self.insert(counter, at, cut)) };
            }
        }
        Err(self.insert(counter, self.cuts[counter].len(), cut))
    }

    fn insert(&mut self, counter: usize, at: usize, cut: &Term) -> Stuck {
        self.cuts[counter].insert(at, cut.clone());
        let name = &self.counters[counter].symbol;
        match self.cuts[counter].len() {
            ..=MAX_CUTS => Stuck::Restart,
            _ => refusal(format!("`{name}` jumps to, or is tested against, over {MAX_CUTS} values, such as {cut}"))
                .into(),
        }
    }

    pub fn is_out_of_range(&self, counter: usize, class: usize) -> bool {
        let (variable, [low, high]) = (&self.counters[counter], self.ends(counter, class));
        let is_below =
            || high.zip(variable.low.as_ref()).is_some_and(|(high, least)| self.proves(&high.at_most(least)));
        let is_above = || {
            low.zip(variable.high.as_ref()).is_some_and(|(low, most)| self.proves(&(most + &Term::int(1)).at_most(low)))
        };
        (self.is_ended[counter][0] && is_below()) || (self.is_ended[counter][1] && is_above())
    }

    /// Lets the counter's range end a run whose length matters.
    pub fn require_ends(&mut self, run: &Run) -> Result<()> {
        let Some(side) = run.ends.iter().position(Option::is_none) else { return Ok(()) };
        let variable = &self.counters[run.counter];
        match [variable.low.clone(), variable.high.as_ref().map(|high| high + &Term::int(1))][side].clone() {
            Some(end) if !self.is_ended[run.counter][side] => {
                // After a split, the same run asks again.
                let found = self.cut(run.counter, &end);
                self.is_ended[run.counter][side] = !matches!(found, Err(Stuck::Split(_)));
                found.and(Err(Stuck::Restart))
            }
            _ => Err(refusal(format!("`{}` has no bound", run.position)).into()),
        }
    }

    /// Takes a value off one of two runs that do not nest, if that run is short.
    pub fn untangle(&mut self, runs: [&Run; 2]) -> Stuck {
        let unrolled = runs.iter().try_for_each(|run| self.unroll(run.counter, run.ends.clone()));
        unrolled.err().unwrap_or_else(|| Stuck::Tangled(runs.map(|run| run.position.clone())))
    }

    /// Cuts a class at the ends of the counter's range, and then takes a value off it if it is short.
    pub fn narrow(&mut self, counter: usize, class: usize) -> Result<()> {
        let Variable { low, high, .. } = self.counters[counter].clone();
        let mut ends = low.into_iter().chain(high.map(|high| &high + &Term::int(1)));
        ends.try_for_each(|end| self.cut(counter, &end).map(drop))?;
        self.unroll(counter, self.ends(counter, class).map(Option::<&Term>::cloned))
    }

    fn unroll(&mut self, counter: usize, ends: [Option<Term>; 2]) -> Result<()> {
        match ends {
            [Some(low), Some(high)] if self.proves(&(&high - &low).at_most(&Term::int(MAX_UNROLLED))) => {
                self.cut(counter, &(&low + &Term::int(1))).and(Err(Stuck::Restart))
            }
            _ => Ok(()),
        }
    }

    /// The term with each counter put in whose class has one value.
    pub fn pinned(&self, term: &Term, classes: &[usize]) -> Term {
        let value = |id| {
            let counter = self.counters.iter().position(|variable| variable.id() == id)?;
            self.value(counter, classes[counter]).cloned()
        };
        if term.has_variables() { term.substitute(u64::MAX, &value) } else { term.clone() }
    }

    /// Decides a condition on the counters, for all values of their classes.
    pub fn decide(&mut self, condition: &Term, classes: &[usize]) -> Result<bool> {
        match condition.node() {
            Node::Not(inner) => Ok(!self.decide(inner, classes)?),
            Node::And(parts) => {
                let mut doubt = None;
                for part in parts {
                    match self.decide(part, classes) {
                        Ok(false) => return Ok(false),
                        Ok(true) => {}
                        Err(Stuck::Restart) => return Err(Stuck::Restart),
                        Err(stuck) => doubt = doubt.or(Some(stuck)),
                    }
                }
                doubt.map_or(Ok(true), Err)
            }
            Node::Compare(left, relation, bound) if condition.has_variables() => {
                let left = self.resolve(left, classes, false)?;
                let left = &self.pinned(&left, classes) - &Term::number(bound.clone());
                self.compare(&left.expanded(), *relation, classes).unwrap_or_else(|| {
                    let counters = self.counters.iter().filter(|own| left.mentions(own.id()));
                    let names: Vec<String> = counters.map(|own| format!("`{}`", own.symbol)).collect();
                    Err(refusal(format!("the test {condition} does not compare {} with a limit", names.join(" and ")))
                        .into())
                })
            }
            _ => self.holds(condition),
        }
    }

    /// Compares a term with 0, unless it is not linear in one counter.
    fn compare(&mut self, term: &Term, relation: Relation, classes: &[usize]) -> Option<Result<bool>> {
        let zero = Term::int(0);
        let Some(counter) = self.counters.iter().position(|own| term.mentions(own.id())) else {
            return Some(self.holds(&term.compare(relation, &zero)));
        };
        let symbol = &self.counters[counter].symbol;
        let at = |value: i64| term.with(symbol.symbols()[0], &Term::int(value)).expanded();
        let (offset, slope) = (at(0), (&at(1) - &at(0)).expanded());
        let rest = (&(term - &offset) - &(&slope * symbol)).expanded();
        if offset.has_variables() || slope.has_variables() || !rest.is_zero() {
            return None;
        }
        let mut decide = || {
            let relation = match self.holds(&zero.compare(Relation::Lt, &slope))? {
                true => relation,
                false if self.holds(&slope.compare(Relation::Lt, &zero))? => relation.mirrored(),
                false => return self.holds(&offset.compare(relation, &zero)),
            };
            let limit = (&-&offset / &slope).expanded();
            let (from, above) =
                (Term::apply(Operator::Ceil, std::slice::from_ref(&limit)), &limit.floor() + &Term::int(1));
            let mut reaches = |cut: &Term| self.reaches(counter, classes[counter], cut);
            Ok(match relation {
                Relation::Ge => reaches(&from)?,
                Relation::Gt => reaches(&above)?,
                Relation::Lt => !reaches(&from)?,
                Relation::Le => !reaches(&above)?,
                Relation::Eq | Relation::Ne => (reaches(&from)? && !reaches(&above)?) == (relation == Relation::Eq),
            })
        };
        Some(decide())
    }

    /// Whether the values of a class are at least `cut`.
    fn reaches(&mut self, counter: usize, class: usize, cut: &Term) -> Result<bool> {
        match self.ends(counter, class) {
            [Some(low), _] if self.holds(&cut.at_most(low))? => Ok(true),
            [_, Some(high)] if self.holds(&high.at_most(cut))? => Ok(false),
            _ => Err(self.insert(counter, class, cut)),
        }
    }

    /// A number without the conditionals, minima, maxima and remainders that the classes decide. In a weight, the others may stay.
    pub fn resolve(&mut self, term: &Term, classes: &[usize], is_weight: bool) -> Result<Term> {
        if !term.has_operators() || !term.has_variables() || term.ty() == Type::Bool {
            return Ok(term.clone());
        }
        let choice = match term.node() {
            Node::Apply(Operator::Ite, parts) => Some((parts[0].clone(), &parts[1], &parts[2])),
            Node::Apply(Operator::Min, parts) => Some((parts[0].at_most(&parts[1]), &parts[0], &parts[1])),
            Node::Apply(Operator::Max, parts) => Some((parts[1].at_most(&parts[0]), &parts[0], &parts[1])),
            _ => None,
        };
        if let Some((condition, then, otherwise)) =
            choice.filter(|(condition, ..)| !(is_weight && condition.has_parameters()))
        {
            match self.decide(&condition, classes) {
                Err(Stuck::Refused(_)) if is_weight => {}
                holds => return self.resolve(if holds? { then } else { otherwise }, classes, is_weight),
            }
        }
        if let (Node::Apply(Operator::Mod, parts), false) = (term.node(), is_weight)
            && !parts[1].has_variables()
            && self.holds(&Term::int(1).at_most(&parts[1]))?
        {
            // A counter that wraps round is at most one modulus away from its remainder.
            let dividend = self.resolve(&parts[0], classes, false)?;
            for remainder in [dividend.clone(), &dividend - &parts[1], &dividend + &parts[1]] {
                let is_within = Term::int(0).at_most(&remainder).and(&remainder.compare(Relation::Lt, &parts[1]));
                if self.decide(&is_within, classes)? {
                    return Ok(remainder);
                }
            }
        }
        let mut stuck = None;
        let resolved = term.map_children(&mut |child| match stuck {
            Some(_) => child.clone(),
            None => self.resolve(child, classes, is_weight).unwrap_or_else(|why| {
                stuck = Some(why);
                child.clone()
            }),
        });
        stuck.map_or(Ok(resolved), Err)
    }
}
