//! Says a property in an equal form that Storm answers too, where there is one.
//!
//! ```text
//! P=? [G<=t a]         =>   P=? [a U[t,t] a]
//! P>=0.9 [a W<=t b]    =>   P<=0.1 [!b U<=t !a&!b]
//! 0.3 < P=? [F a]      =>   P>0.3 [F a]
//! 1 - Pmax=? [F a]     =>   Pmin=? [G !a]
//! E [F a]              =>   Pmax>0 [F a]
//! P=? [a U[t,t] b]     =>   P=? [a U[t,t] a&b]      in a CTMC
//! P=? [F>=3 a]         =>   P=? [!(!(F>=3 a))]
//! ```
//!
//! Storm has its own algorithm for one temporal operator, and takes any other path for LTL. There it reads each bound
//! as one on steps.

use crate::model::{Accumulation, Bound, Clock, Direction, Formula, Limit, Path, States};
use crate::syntax::Op;
use crate::term::{Relation, Term, Type};
use crate::{Kind, Model};

/// A larger formula is not written twice, or the text would double with each level.
const MAX_REPEATED: usize = 64;

/// Who reads the properties.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Readers {
    /// Those beside PRISM's explicit files.
    Prism,
    /// Those beside a model in the PRISM language.
    Both,
    /// Those beside a DRN file.
    Storm,
    /// Those in a JANI model.
    Jani,
}

/// The form of each property that the readers answer.
pub fn portable(model: &Model, readers: Readers) -> Vec<Formula> {
    let porter = Porter { kind: model.kind, readers };
    let port = |formula: &Formula| if readers == Readers::Prism { formula.clone() } else { porter.formula(formula) };
    model.properties.iter().map(|property| port(&property.formula)).collect()
}

#[derive(Clone, Copy)]
struct Porter {
    kind: Kind,
    readers: Readers,
}

impl Porter {
    fn formula(self, formula: &Formula) -> Formula {
        let inner = |formula: &Formula| Box::new(self.formula(formula));
        match formula {
            Formula::Probability(direction, path) => Formula::Probability(*direction, self.outer_path(path).into()),
            Formula::Reward(direction, index, accumulation) => match &**accumulation {
                Accumulation::Reach(goal) => {
                    Formula::Reward(*direction, *index, Accumulation::Reach(self.formula(goal)).into())
                }
                _ => formula.clone(),
            },
            Formula::LongRun(direction, condition) => Formula::LongRun(*direction, inner(condition)),
            Formula::Exists(path) => self.possible(path).unwrap_or_else(|| formula.clone()),
            Formula::Forall(path) => self.possible(&path.clone().not()).map_or_else(|| formula.clone(), Formula::not),
            Formula::Threshold(operator, relation, bound) => self.threshold(operator, *relation, bound),
            Formula::Apply(op, operands) => self
                .operation(*op, operands)
                .unwrap_or_else(|| Formula::Apply(*op, operands.iter().map(|one| self.formula(one)).collect())),
            Formula::Filter(filter, values, States::Initial) => {
                Formula::Filter(*filter, inner(values), States::Initial)
            }
            Formula::Filter(filter, values, States::Where(states)) => {
                Formula::Filter(*filter, inner(values), States::Where(inner(states)))
            }
            Formula::Atom(_) | Formula::Conditional(..) | Formula::Multi(_) | Formula::Quantile(..) => formula.clone(),
        }
    }

    /// `E [path]` as a threshold, if a finite prefix shows that the path holds. That prefix has a positive probability.
    fn possible(self, path: &Path) -> Option<Formula> {
        let is_state = |operand: &Path| operand.as_state().is_some();
        let path = match path {
            Path::Until(hold, goal, bounds) if is_state(hold) && is_state(goal) && bounds.is_empty() => path.clone(),
            Path::Next(inner) if is_state(inner) => path.clone(),
            Path::Not(next) => match &**next {
                Path::Next(inner) if is_state(inner) => Path::Next(inner.clone().not().into()),
                _ => return None,
            },
            _ => return None,
        };
        let operator = Formula::Probability(self.kind.has_choices().then_some(Direction::Max), path.into());
        Some(self.threshold(&operator, Relation::Gt, &Term::int(0)))
    }

    fn threshold(self, operator: &Formula, relation: Relation, bound: &Term) -> Formula {
        if let Formula::Probability(direction, path) = operator
            && let Path::Not(until) = &**path
            && until.has_clock(|clock| clock != Clock::Steps)
            && self.invariance(path).is_none()
        {
            let opposite = self.formula(&complement(*direction, path));
            return Formula::Threshold(opposite.into(), relation.mirrored(), &Term::int(1) - bound);
        }
        Formula::Threshold(self.formula(operator).into(), relation, bound.clone())
    }

    fn operation(self, op: Op, operands: &[Formula]) -> Option<Formula> {
        let is_repeatable = || operands.iter().all(Formula::is_condition);
        let either = |test: &Formula, then: &Formula, otherwise: Option<&Formula>| {
            let (test, then) = (self.formula(test), self.formula(then));
            let otherwise = otherwise.map_or_else(|| then.clone().not(), |formula| self.formula(formula));
            if test.size() + then.size() > MAX_REPEATED {
                return Formula::Apply(Op::Ite, vec![test, then, otherwise]);
            }
            let cases = [vec![test.clone(), then], vec![test.not(), otherwise]];
            Formula::Apply(Op::Or, cases.map(|parts| Formula::Apply(Op::And, parts)).into())
        };
        match (op, operands) {
            (Op::Iff | Op::Compare(Relation::Eq), [a, b]) if is_repeatable() => Some(either(a, b, None)),
            (Op::Compare(Relation::Ne), [a, b]) if is_repeatable() => Some(either(a, &b.clone().not(), None)),
            (Op::Ite, [test, then, otherwise]) if is_repeatable() => Some(either(test, then, Some(otherwise))),
            (Op::Compare(relation), [Formula::Atom(bound), value]) => {
                self.comparison(value, relation.mirrored(), bound)
            }
            (Op::Compare(relation), [value, Formula::Atom(bound)]) => self.comparison(value, relation, bound),
            _ => as_complement(op, operands).map(|opposite| self.formula(&opposite)),
        }
    }

    fn comparison(self, value: &Formula, relation: Relation, bound: &Term) -> Option<Formula> {
        let is_in_range = match value {
            _ if bound.has_variables() || bound.ty() == Type::Bool => return None,
            Formula::Apply(op, operands) => return self.comparison(&as_complement(*op, operands)?, relation, bound),
            Formula::Probability(..) | Formula::LongRun(..) => {
                Term::int(0).at_most(bound).and(&bound.at_most(&Term::int(1)))
            }
            Formula::Reward(..) => Term::int(0).at_most(bound),
            _ => return None,
        };
        // PRISM refuses a threshold that is out of range.
        if self.readers == Readers::Both && !is_in_range.is_true() {
            return None;
        }
        if !matches!(relation, Relation::Eq | Relation::Ne) {
            return Some(self.threshold(value, relation, bound));
        }
        let at_least = self.threshold(value, Relation::Ge, bound);
        let equal = (at_least.size() <= MAX_REPEATED)
            .then(|| Formula::Apply(Op::And, vec![at_least, self.threshold(value, Relation::Le, bound)]))?;
        Some(if relation == Relation::Eq { equal } else { equal.not() })
    }

    /// The path that an operator measures.
    fn outer_path(self, path: &Path) -> Path {
        let ported = self.path(path);
        let is_ltl_only = match &ported {
            Path::Until(.., bounds) => matches!(bounds[..], [Bound { clock: Clock::Steps, high: None, .. }]),
            // JANI says `X` with a bound on steps, which Storm takes in a CTMC only as LTL.
            Path::Next(_) => self.readers == Readers::Jani && self.kind.has_time(),
            _ => false,
        };
        if is_ltl_only {
            return Path::Not(Path::Not(ported.into()).into());
        }
        self.invariance(&ported).or_else(|| self.at_an_instant(&ported)).unwrap_or(ported)
    }

    /// `a U[t,t] b` as `a U[t,t] a&b`, where `t` is positive. A CTMC almost surely takes no step at a given time, so `a`
    /// still holds then. Storm also counts the paths that have left `a` for `b` before.
    fn at_an_instant(self, path: &Path) -> Option<Path> {
        let Path::Until(hold, goal, bounds) = path else { return None };
        let [Bound { clock: Clock::Time, low: Some(low), high: Some(high) }] = &bounds[..] else { return None };
        let (held, reached) = (hold.as_state()?, goal.as_state()?);
        let is_instant = low.value.equals(&high.value).and(&high.value.compare(Relation::Gt, &Term::int(0)));
        if path.as_eventually().is_some() || is_instant.is_false() || held == reached || held.size() > MAX_REPEATED {
            return None;
        }
        // The labels of a list of states cannot depend on a constant.
        let still = match self.readers {
            _ if is_instant.is_true() => held.clone(),
            Readers::Storm => return None,
            _ => Formula::Apply(Op::Or, vec![held.clone(), Formula::Atom(is_instant.not())]),
        };
        let goal = Path::State(Formula::Apply(Op::And, vec![still, reached.clone()]));
        Some(Path::until((**hold).clone(), goal, bounds.clone()))
    }

    /// `G<=t a` as `a U[t,t] a`.
    fn invariance(self, path: &Path) -> Option<Path> {
        let Path::Not(until) = path else { return None };
        let (Path::State(bad), [Bound { clock, low, high: Some(end) }]) = until.as_eventually()? else { return None };
        let is_positive = end.value.compare(Relation::Gt, &Term::int(0)).is_true();
        let value = match clock {
            Clock::Reward(_) => return None,
            Clock::Steps if self.kind.has_time() => return None,
            _ if low.as_ref().is_some_and(|low| low.is_strict || !low.value.is_zero()) => return None,
            _ if bad.size() > MAX_REPEATED || (end.is_strict && !is_positive) => return None,
            Clock::Steps if end.is_strict => &end.value - &Term::int(1),
            // A CTMC almost surely takes no step at a given time.
            Clock::Steps | Clock::Time => end.value.clone(),
        };
        let (safe, end) = (Path::State(bad.clone().not()), Some(Limit { value, is_strict: false }));
        Some(Path::until(safe.clone(), safe, vec![Bound { clock: *clock, low: end.clone(), high: end }]))
    }

    /// The path with its conditions rewritten.
    fn path(self, path: &Path) -> Path {
        let all = |operands: &[Path]| operands.iter().map(|operand| self.path(operand)).collect();
        match path {
            Path::State(condition) => Path::State(self.formula(condition)),
            Path::Not(inner) => Path::Not(self.path(inner).into()),
            Path::And(operands) => Path::And(all(operands)),
            Path::Or(operands) => Path::Or(all(operands)),
            Path::Next(inner) => Path::Next(self.path(inner).into()),
            Path::Until(hold, goal, bounds) => Path::until(self.path(hold), self.path(goal), bounds.clone()),
        }
    }
}

/// The operator that has the value of `1 - P=? [...]`.
fn as_complement(op: Op, operands: &[Formula]) -> Option<Formula> {
    let (Op::Sum, [Formula::Atom(one), Formula::Apply(Op::Negate, negated)]) = (op, operands) else { return None };
    match &negated[0] {
        Formula::Probability(direction, path) if one.is_one() => Some(complement(*direction, path)),
        _ => None,
    }
}

fn complement(direction: Option<Direction>, path: &Path) -> Formula {
    Formula::Probability(direction.map(Direction::opposite), path.clone().not().into())
}
