//! Writes a model's properties as JANI.

use super::property::FILTERS;
use super::spell::{Speller, list, object, quoted, sign};
use crate::formats::identifiers::Identifiers;
use crate::model::{Accumulation, Bound, Clock, Direction, Filter, Formula, Path, Property, States};
use crate::syntax::Op;
use crate::term::{Relation, Term};
use crate::{Error, Model, Result};

/// `formulas` has the form of each property, and `accounts` the names of each reward's transient variables.
pub fn properties(
    model: &Model,
    formulas: &[Formula],
    accounts: &[Vec<String>],
    speller: &mut Speller,
) -> Result<Vec<String>> {
    let mut names = Identifiers::new(&[]);
    model.properties.iter().flat_map(|property| &property.name).for_each(|name| names.reserve(name));
    let has_several_starts = model.variables.iter().any(|variable| variable.initial.is_none());
    let has_state_rewards = model.has_state_rewards();
    let properties = model.properties.iter().enumerate().map(|(index, property)| {
        let name = property.name.clone().unwrap_or_else(|| names.fresh(&format!("property{}", index + 1)));
        let mut writer = Writer { model, property, accounts, has_state_rewards, speller };
        let expression = match &formulas[index] {
            // `print` leaves out the states in which the value is 0, and JANI's `values` does not.
            Formula::Filter(Filter::Print, inner, states) if *states != States::Initial || has_several_starts => {
                let among = match states {
                    States::Initial => Formula::Atom(model.initial_states()),
                    States::Where(condition) => (**condition).clone(),
                };
                let zero = Formula::Atom(Term::int(0));
                let is_shown = match inner.is_condition() {
                    true => (**inner).clone(),
                    false => Formula::Apply(Op::Compare(Relation::Ne), vec![(**inner).clone(), zero]),
                };
                let shown = Formula::Apply(Op::And, vec![among, is_shown]);
                writer.filter(Filter::PrintAll, inner, &States::Where(shown.into()))
            }
            Formula::Filter(Filter::State | Filter::Print, inner, states) => {
                writer.filter(Filter::PrintAll, inner, states)
            }
            Formula::Filter(filter, inner, states) => writer.filter(*filter, inner, states),
            formula => writer.filter(Filter::PrintAll, formula, &States::Initial),
        };
        Ok(object([("name", quoted(&name)), ("expression", expression?)]))
    });
    properties.collect()
}

fn unary(op: &str, operand: String) -> String {
    object([("op", quoted(op)), ("exp", operand)])
}

fn binary(op: &str, left: String, right: String) -> String {
    object([("op", quoted(op)), ("left", left), ("right", right)])
}

fn chain(op: &str, operands: Vec<String>) -> String {
    operands.into_iter().reduce(|left, right| binary(op, left, right)).unwrap_or_default()
}

fn directed(letter: &str, direction: Option<Direction>) -> String {
    format!("{letter}{}", if direction == Some(Direction::Max) { "max" } else { "min" })
}

type Members = Vec<(&'static str, String)>;

struct Writer<'a> {
    model: &'a Model,
    property: &'a Property,
    accounts: &'a [Vec<String>],
    has_state_rewards: bool,
    speller: &'a mut Speller,
}

impl Writer<'_> {
    fn lacks(&self, what: &str) -> Error {
        let message = format!("JANI cannot express {what}, as in {}", self.property.title());
        Error::new(message).help("write the model in the PRISM language, which can")
    }

    fn formula(&mut self, formula: &Formula) -> Result<String> {
        Ok(match formula {
            Formula::Atom(atom) => self.speller.term(atom),
            Formula::Probability(direction, path) => unary(&directed("P", *direction), self.path(path)?),
            Formula::Reward(direction, index, accumulation) => self.reward(*direction, *index, accumulation)?,
            Formula::LongRun(direction, inner) => unary(&directed("S", *direction), self.formula(inner)?),
            Formula::Exists(path) => unary("∃", self.path(path)?),
            Formula::Forall(path) => unary("∀", self.path(path)?),
            Formula::Threshold(inner, relation, bound) => {
                binary(sign(*relation), self.formula(inner)?, self.speller.term(bound))
            }
            Formula::Apply(op, operands) => self.operation(*op, operands)?,
            Formula::Filter(Filter::Print | Filter::PrintAll, inner, _) => self.formula(inner)?,
            // Of one value, any of these filters gives that value.
            Formula::Filter(Filter::State, inner, states) => {
                self.filter(if inner.is_condition() { Filter::Forall } else { Filter::Max }, inner, states)?
            }
            Formula::Filter(filter, inner, states) => self.filter(*filter, inner, states)?,
            Formula::Conditional(..) => return Err(self.lacks("a conditional probability or reward")),
            Formula::Quantile(..) => return Err(self.lacks("a quantile")),
            Formula::Multi(objectives) => {
                let objective = |formula: &Formula| {
                    let direction =
                        formula.direction().map(|direction| ("opt", quoted(&directed("", Some(direction)))));
                    Ok(object([("exp", self.formula(formula)?)].into_iter().chain(direction)))
                };
                let objectives = list(objectives.iter().map(objective).collect::<Result<Vec<_>>>()?);
                object([("op", quoted("Multi")), ("type", quoted("tradeoff")), ("properties", objectives)])
            }
        })
    }

    fn filter(&mut self, filter: Filter, inner: &Formula, states: &States) -> Result<String> {
        let known = FILTERS.into_iter().find(|(_, known)| *known == filter);
        let (name, _) = known.ok_or_else(|| self.lacks(&format!("the filter `{}`", filter.name())))?;
        let states = match states {
            States::Initial => object([("op", quoted("initial"))]),
            States::Where(condition) => self.formula(condition)?,
        };
        let values = self.formula(inner)?;
        Ok(object([("op", quoted("filter")), ("fun", quoted(name)), ("states", states), ("values", values)]))
    }

    fn operation(&mut self, op: Op, operands: &[Formula]) -> Result<String> {
        let mut parts = operands.iter().map(|operand| self.formula(operand)).collect::<Result<Vec<_>>>()?;
        Ok(match op {
            Op::Not => unary("¬", parts.remove(0)),
            Op::And => chain("∧", parts),
            Op::Or => chain("∨", parts),
            Op::Implies => chain("⇒", parts),
            Op::Iff => chain("=", parts),
            Op::Ite => object([("op", quoted("ite"))].into_iter().chain(["if", "then", "else"].into_iter().zip(parts))),
            Op::Compare(relation) => chain(sign(relation), parts),
            Op::Sum => chain("+", parts),
            Op::Negate => binary("-", "0".into(), parts.remove(0)),
            Op::Product => chain("*", parts),
            Op::Reciprocal => binary("/", "1".into(), parts.remove(0)),
            Op::Min => chain("min", parts),
            Op::Max => chain("max", parts),
            Op::Floor => unary("floor", parts.remove(0)),
            Op::Ceil => unary("ceil", parts.remove(0)),
            Op::Round => unary("floor", binary("+", parts.remove(0), "0.5".into())),
            Op::Abs => unary("abs", parts.remove(0)),
            Op::Sign => unary("sgn", parts.remove(0)),
            Op::Truncate => unary("trc", parts.remove(0)),
            Op::Pow => chain("pow", parts),
            Op::Mod => chain("%", parts),
            Op::Log => chain("log", parts),
        })
    }

    /// The members "exp" and "accumulate" for a reward.
    fn earned(&self, index: usize) -> Members {
        let total = chain("+", self.accounts[index].iter().map(|name| quoted(name)).collect());
        let in_states = if self.model.kind.has_time() { "time" } else { "exit" };
        let sources = ["steps"].into_iter().chain(self.has_state_rewards.then_some(in_states));
        vec![("exp", total), ("accumulate", list(sources.map(quoted)))]
    }

    fn reward(&mut self, direction: Option<Direction>, index: usize, accumulation: &Accumulation) -> Result<String> {
        let letter = if *accumulation == Accumulation::LongRun { "S" } else { "E" };
        let mut members = vec![("op", quoted(&directed(letter, direction)))];
        members.extend(self.earned(index));
        match accumulation {
            Accumulation::Reach(goal) => members.push(("reach", self.formula(goal)?)),
            Accumulation::CoSafe(_) => return Err(self.lacks("the reward of a co-safe formula")),
            Accumulation::Cumulative(bounds) => {
                let end = |writer: &mut Self, bound: &Bound| match &bound.high {
                    Some(end) if end.is_strict && bound.clock == Clock::Steps => {
                        Ok(writer.speller.term(&(&end.value - &Term::int(1))))
                    }
                    Some(end) if !end.is_strict || bound.clock == Clock::Time => Ok(writer.speller.term(&end.value)),
                    _ => Err(writer.lacks("a cumulative reward under a strict bound on a reward")),
                };
                members.extend(self.bounds(
                    bounds,
                    ["step-instant", "time-instant", "reward-instants", "instant"],
                    end,
                )?);
            }
            Accumulation::Instant(instant) => {
                members.retain(|(key, _)| *key != "accumulate");
                let key = if self.model.kind.has_time() { "time-instant" } else { "step-instant" };
                members.push((key, self.speller.term(instant)));
            }
            Accumulation::LongRun => {}
        }
        Ok(object(members))
    }

    /// `keys` name the members for steps, time and rewards, and the one that holds the `value` of a reward's bound.
    fn bounds(
        &mut self,
        bounds: &[Bound],
        keys: [&'static str; 4],
        value: impl Fn(&mut Self, &Bound) -> Result<String>,
    ) -> Result<Members> {
        let (mut members, mut rewards) = (Members::new(), Vec::new());
        for bound in bounds {
            let (key, value) = (keys[usize::from(bound.clock == Clock::Time)], value(self, bound)?);
            match bound.clock {
                Clock::Reward(index) => rewards.push(object(self.earned(index).into_iter().chain([(keys[3], value)]))),
                _ if members.iter().any(|(known, _)| *known == key) => {
                    return Err(self.lacks("two bounds on the steps or on the time of one operator"));
                }
                _ => members.push((key, value)),
            }
        }
        members.extend((!rewards.is_empty()).then(|| (keys[2], list(rewards))));
        Ok(members)
    }

    fn interval(&mut self, bound: &Bound) -> Result<String> {
        let mut members = Vec::new();
        for (key, flag, end) in [("lower", "lower-exclusive", &bound.low), ("upper", "upper-exclusive", &bound.high)] {
            members.extend(end.as_ref().map(|end| (key, self.speller.term(&end.value))));
            members.extend(end.as_ref().filter(|end| end.is_strict).map(|_| (flag, "true".into())));
        }
        Ok(object(members))
    }

    fn path(&mut self, path: &Path) -> Result<String> {
        Ok(match path {
            Path::State(condition) => self.formula(condition)?,
            Path::Not(inner) => match &**inner {
                Path::Until(_, goal, bounds) if bounds.is_empty() && inner.as_eventually().is_some() => {
                    unary("G", self.path(&goal.clone().not())?)
                }
                // Under `¬` Storm would count steps in place of time. It passes over a release.
                Path::Until(hold, goal, bounds) if bounds.iter().any(|bound| bound.clock == Clock::Time) => {
                    self.temporal("R", &hold.clone().not(), &goal.clone().not(), bounds)?
                }
                _ => unary("¬", self.path(inner)?),
            },
            Path::And(operands) | Path::Or(operands) => {
                let parts = operands.iter().map(|operand| self.path(operand)).collect::<Result<_>>()?;
                chain(if matches!(path, Path::And(_)) { "∧" } else { "∨" }, parts)
            }
            Path::Next(inner) => {
                let one_step = ("step-bounds", object([("lower", "1".into()), ("upper", "1".into())]));
                object([("op", quoted("U")), ("left", "true".into()), ("right", self.path(inner)?), one_step])
            }
            Path::Until(hold, goal, bounds) => self.temporal("U", hold, goal, goal.bounds_to_write(bounds))?,
        })
    }

    fn temporal(&mut self, op: &str, left: &Path, right: &Path, bounds: &[Bound]) -> Result<String> {
        let members = [("op", quoted(op)), ("left", self.path(left)?), ("right", self.path(right)?)];
        let keys = ["step-bounds", "time-bounds", "reward-bounds", "bounds"];
        Ok(object(members.into_iter().chain(self.bounds(bounds, keys, Self::interval)?)))
    }
}
