//! Works out a property from its leaves to its root.
//!
//! The initial states come first, so a `count` of states is either those or all.

use std::cell::Cell;

use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::evaluate::compare;
use super::monitor::{Limit, Monitor, Node, Product, Verdict};
use super::paths::complements;
use super::solve::{self, Choice};
use super::states::Space;
use super::syntax::{Body, Bound, Clock, Direction, Expression, Kind, Query, RewardItem, TRUE};
use super::{Refusal, Result, Value, automaton, average, invalid, transient};

/// A product with a monitor may have this many times the states that the model may have.
const PRODUCT_GROWTH: usize = 2;

pub struct Judge<'a> {
    space: &'a Space<'a>,
    max_states: usize,
    /// Whether two values that were compared lie so close that rounding may decide.
    pub is_borderline: Cell<bool>,
    /// Whether floats were used.
    pub is_rough: Cell<bool>,
}

impl<'a> Judge<'a> {
    pub fn new(space: &'a Space<'a>, max_states: usize) -> Self {
        Self { space, max_states, is_borderline: Cell::new(false), is_rough: Cell::new(false) }
    }

    /// The values in the initial states, or those that the outermost filter lists.
    pub fn outcome(&self, property: &Expression) -> Result<Vec<Value>> {
        match property {
            Expression::Filter(name, inner, states) if ["range", "print", "printall"].contains(&name.as_str()) => {
                let mut values = Vec::from_iter(self.among(inner, states)?.into_iter().map(|(_, value)| value));
                values.sort();
                match name.as_str() {
                    "range" => values = values.first().into_iter().chain(values.last()).cloned().collect(),
                    "print" => {
                        if self.is_rough.get() {
                            values.iter().for_each(|value| self.note_if_close(value, &number(0)));
                        }
                        values.retain(|value| ![Value::Truth(false), number(0)].contains(value));
                    }
                    _ => {}
                }
                Ok(values)
            }
            _ => self.values(property, self.space.initial),
        }
    }

    fn values(&self, formula: &Expression, count: usize) -> Result<Vec<Value>> {
        match formula {
            Expression::Query(query) => self.query(query, count),
            Expression::Filter(name, inner, states) => self.filter(name, &self.among(inner, states)?, count),
            Expression::Apply(operator, _) if operator == "multi" => Err(Refusal::Unanswered),
            Expression::Apply(operator, operands)
                if formula.has(|part| matches!(part, Expression::Query(_) | Expression::Filter(..))) =>
            {
                let columns = operands.iter().map(|operand| self.values(operand, count)).collect::<Result<Vec<_>>>()?;
                let apply = |at: usize| {
                    if let ("<" | "<=" | ">" | ">=" | "=" | "!=", [a, b]) = (operator.as_str(), &columns[..]) {
                        self.note_if_close(&a[at], &b[at]);
                    }
                    let operands = columns.iter().map(|column| Expression::Literal(column[at].clone()));
                    let applied = Expression::Apply(operator.clone(), operands.collect());
                    self.space.value_in(at, &applied).map_err(|_| Refusal::Unanswered)
                };
                (0..count).map(apply).collect()
            }
            _ => (0..count).map(|at| self.space.value_in(at, formula)).collect(),
        }
    }

    fn satisfying(&self, condition: &Expression) -> Result<Vec<bool>> {
        self.values(condition, self.space.states.len())?.iter().map(Value::truth).collect()
    }

    fn constant(&self, expression: &Expression) -> Result<BigRational> {
        self.space.instance.at(&[]).number(expression)
    }

    fn note_if_close(&self, a: &Value, b: &Value) {
        if let (Value::Number(a), Value::Number(b)) = (a, b)
            && (a - b).abs() < BigRational::new(1.into(), 100_000.into())
        {
            self.is_borderline.set(true);
        }
    }

    /// The states that meet a filter's condition, each with its value.
    fn among(&self, inner: &Expression, states: &Expression) -> Result<Vec<(usize, Value)>> {
        let members = self.satisfying(states)?;
        let count = if members[self.space.initial..].contains(&true) { members.len() } else { self.space.initial };
        Ok(self.values(inner, count)?.into_iter().enumerate().filter(|(at, _)| members[*at]).collect())
    }

    fn filter(&self, name: &str, members: &[(usize, Value)], count: usize) -> Result<Vec<Value>> {
        let values = || members.iter().map(|(_, value)| value.clone());
        let sum = values().map(|value| value.number()).sum::<Result<BigRational>>();
        let combined =
            match name {
                "min" | "argmin" => values().min(),
                "max" | "argmax" => values().max(),
                "forall" => values().min().or(Some(Value::Truth(true))),
                "exists" => values().max().or(Some(Value::Truth(false))),
                "count" => Some(number(values().filter(|value| *value == Value::Truth(true)).count())),
                "sum" => Some(sum.map_or(Value::Infinite, Value::Number)),
                "avg" if members.is_empty() => None,
                "avg" => Some(sum.map_or(Value::Infinite, |sum| {
                    Value::Number(sum / BigRational::from_integer(members.len().into()))
                })),
                "first" => members.iter().min_by_key(|(at, _)| &self.space.states[*at]).map(|(_, value)| value.clone()),
                "state" => values().next().filter(|_| members.len() == 1),
                _ => return invalid(format!("unknown filter `{name}`")),
            };
        let combined = combined.ok_or(Refusal::Unanswered)?;
        if !name.starts_with("arg") {
            return Ok(vec![combined; count]);
        }
        self.is_borderline.set(true);
        Ok((0..count).map(|at| Value::Truth(members.contains(&(at, combined.clone())))).collect())
    }

    fn query(&self, query: &Query, count: usize) -> Result<Vec<Value>> {
        // A threshold without `min` or `max` must hold under every scheduler.
        let has_lower_bound = query.threshold.as_ref().is_some_and(|(relation, _)| relation.starts_with('>'));
        let direction = match query.direction {
            _ if matches!(self.space.instance.model.kind, Kind::Dtmc | Kind::Ctmc) => Direction::Max,
            direction => direction.unwrap_or(if has_lower_bound { Direction::Min } else { Direction::Max }),
        };
        let finite = |values: Vec<BigRational>| values.into_iter().map(Some).collect();
        let mut values: Vec<Option<BigRational>> = match (query.letter.as_str(), &query.body) {
            ("P", Body::Formula(path)) => finite(self.probability(path, query.given.as_ref(), direction, count)?),
            ("S", Body::Formula(condition)) => {
                let mut mdp = self.space.choices(&[])?;
                for (choices, _) in mdp.iter_mut().zip(self.satisfying(condition)?).filter(|(_, holds)| *holds) {
                    choices.iter_mut().for_each(|choice| choice.reward = choice.duration.clone());
                }
                finite(self.long_run(&mdp, direction)?)
            }
            (letter @ ("E" | "A"), Body::Formula(path)) => {
                let mut monitor = Monitor::default();
                let verdict = self.verdict(&mut monitor, path)?;
                let graph = self.product(monitor, &[], count)?.without_chance();
                let values = graph.probability(&verdict, if letter == "E" { Direction::Max } else { Direction::Min });
                return Ok(values[..count].iter().map(|value| Value::Truth(value.is_one())).collect());
            }
            ("T", _) => self.reward(query, &[RewardItem::time()], direction, count)?,
            ("R", _) => self.reward(query, self.items(query.reward.as_ref())?, direction, count)?,
            (letter, body) => return invalid(format!("`{letter}` does not take {body:?}")),
        };
        values.truncate(count);
        let values = Vec::from_iter(values.into_iter().map(|value| value.map_or(Value::Infinite, Value::Number)));
        let Some((relation, bound)) = &query.threshold else { return Ok(values) };
        let bound = Value::Number(self.constant(bound)?);
        // A checker finds the probabilities 0 and 1 on the graph, with no rounding.
        let is_sure =
            |value: &&Value| query.letter == "P" && !self.is_rough.get() && [number(0), number(1)].contains(value);
        values.iter().filter(|value| !is_sure(value)).for_each(|value| self.note_if_close(value, &bound));
        Ok(values.iter().map(|value| Value::Truth(compare(relation, value, &bound))).collect())
    }

    /// The reward of that name, or else the first.
    fn items(&self, name: Option<&String>) -> Result<&[RewardItem]> {
        let mut rewards = self.space.instance.model.rewards.iter();
        let found = rewards.find(|(other, _)| name.is_none_or(|name| name == other));
        found.map_or_else(|| invalid(format!("no reward {name:?}")), |(_, items)| Ok(&items[..]))
    }

    fn has_rates(&self) -> bool {
        matches!(self.space.instance.model.kind, Kind::Ctmc | Kind::Ma)
    }

    fn long_run(&self, mdp: &[Vec<Choice>], direction: Direction) -> Result<Vec<BigRational>> {
        automaton::require_progress(mdp, &vec![true; mdp.len()]).map(|()| average::long_run(mdp, direction))
    }

    fn after(
        &self,
        mdp: &[Vec<Choice>],
        moving: &[bool],
        last: &[BigRational],
        time: &BigRational,
        direction: Direction,
    ) -> Result<Vec<BigRational>> {
        match self.space.instance.model.kind {
            Kind::Ma => automaton::after(mdp, moving, last, time, direction),
            _ => transient::after(mdp, moving, last, time),
        }
    }

    fn product(&self, monitor: Monitor, items: &[RewardItem], count: usize) -> Result<Product> {
        monitor.product(&self.space.choices(items)?, count, PRODUCT_GROWTH * self.max_states)
    }

    fn probability(
        &self,
        path: &Expression,
        given: Option<&Expression>,
        direction: Direction,
        count: usize,
    ) -> Result<Vec<BigRational>> {
        let mut monitor = Monitor::default();
        let verdict = self.verdict(&mut monitor, path)?;
        match given {
            None if monitor.has_time() => self.timed(&monitor, &verdict, direction),
            None => Ok(self.product(monitor, &[], count)?.probability(&verdict, direction)),
            Some(given) => {
                let given = self.verdict(&mut monitor, given)?;
                let product = self.product(monitor, &[], count)?;
                (0..count).map(|start| product.conditional(&verdict, &given, direction, start)).collect()
            }
        }
    }

    /// The probability of one until within an interval of time, or of its negation.
    fn timed(&self, monitor: &Monitor, verdict: &Verdict, direction: Direction) -> Result<Vec<BigRational>> {
        let opposite = if direction == Direction::Min { Direction::Max } else { Direction::Min };
        let (hold, goal, limits) = match (verdict, monitor.parts.first().map(|part| &monitor.nodes[*part])) {
            (Verdict::Not(inner), _) => return Ok(complements(self.timed(monitor, inner, opposite)?)),
            (Verdict::Part(_), Some(Node::Until(hold, goal, limits))) => (hold, goal, limits),
            _ => return Err(Refusal::Unanswered),
        };
        let (chain, all) = (self.space.choices(&[])?, 0..self.space.states.len());
        let states = |node: &usize| monitor.condition(*node, chain.len());
        let is_closed_time = |limit: &Limit| limit.counted.is_none() && limit.relation.ends_with('=');
        let (hold, goal) =
            states(hold).zip(states(goal)).filter(|_| limits.iter().all(is_closed_time)).ok_or(Refusal::Unanswered)?;
        let end = |is_upper: bool| limits.iter().find(|limit| limit.is_upper() == is_upper).map(|limit| &limit.value);
        let (low, moving) =
            (end(false).cloned().unwrap_or_default(), Vec::from_iter(all.clone().map(|at| hold[at] && !goal[at])));
        let only = |values: Vec<BigRational>, states: &[bool]| {
            Vec::from_iter(
                values.into_iter().zip(states).map(|(value, holds)| if *holds { value } else { Zero::zero() }),
            )
        };
        self.is_rough.set(true);
        let values = match end(true) {
            Some(high) if *high < low => return Ok(vec![Zero::zero(); chain.len()]),
            Some(high) => {
                self.after(&chain, &moving, &only(vec![One::one(); chain.len()], &goal), &(high - &low), direction)?
            }
            None => {
                let stopped =
                    all.map(|at| if moving[at] { chain[at].clone() } else { vec![Choice::stop(Zero::zero())] });
                solve::reach(&Vec::from_iter(stopped), &goal, direction).values
            }
        };
        if low.is_zero() { Ok(values) } else { self.after(&chain, &hold, &only(values, &hold), &low, direction) }
    }

    /// `None` is infinite.
    fn reward(
        &self,
        query: &Query,
        items: &[RewardItem],
        direction: Direction,
        count: usize,
    ) -> Result<Vec<Option<BigRational>>> {
        let (mut monitor, everywhere) = (Monitor::default(), vec![true; self.space.states.len()]);
        let values = match &query.body {
            Body::Formula(path) => {
                let goal = self.co_safe(&mut monitor, path, true)?;
                monitor.follow(goal);
                let given = query.given.as_ref().map(|given| self.verdict(&mut monitor, given)).transpose()?;
                let product = self.product(monitor, items, count)?;
                return match given {
                    None => Ok(solve::expected_reward(&product.mdp, &product.settled(true), direction)),
                    Some(_) if self.space.instance.model.kind == Kind::Mdp => Err(Refusal::Unanswered),
                    Some(given) => (0..count).map(|start| product.conditional_reward(&given, start)).collect(),
                };
            }
            Body::LongRun => self.long_run(&self.space.choices(items)?, direction)?,
            Body::Cumulative(bounds) => match &self.limits(bounds)?[..] {
                [Limit { counted: None, value, .. }] => {
                    self.is_rough.set(true);
                    let nothing = vec![Zero::zero(); everywhere.len()];
                    self.after(&self.space.choices(items)?, &everywhere, &nothing, value, direction)?
                }
                _ => {
                    // A step earns if an until that never comes true is still pending after it.
                    let [hold, goal] =
                        [true, false].map(|holds| monitor.add(Node::State(vec![holds; everywhere.len()])));
                    let within = monitor.add(Node::Until(hold, goal, self.limits(bounds)?));
                    monitor.follow(within);
                    let mut product = self.product(monitor, items, count)?;
                    let is_over = product.settled(false);
                    let late = product.mdp.iter_mut().flatten().filter(|choice| choice.targets().all(|to| is_over[to]));
                    late.for_each(|choice| choice.reward = Zero::zero());
                    return Ok(average::endless_reward(&product.mdp, direction));
                }
            },
            Body::Instant(instant) => {
                let of_states = Vec::from_iter(items.iter().filter(|item| item.action.is_none()).cloned());
                let earning = self.space.choices(&of_states)?;
                let last = Vec::from_iter(earning.iter().map(|choices| &choices[0].reward / &choices[0].duration));
                let (mdp, instant) = (self.space.choices(&[])?, self.constant(instant)?);
                let step = |values: Vec<BigRational>, _| {
                    let means = mdp.iter().map(|choices| choices.iter().map(|choice| choice.mean(&values)));
                    means
                        .filter_map(|means| if direction == Direction::Min { means.min() } else { means.max() })
                        .collect()
                };
                self.is_rough.set(self.is_rough.get() || self.has_rates());
                match self.has_rates() {
                    true => transient::after(&mdp, &everywhere, &last, &instant)?,
                    false => (0..instant.to_usize().ok_or(Refusal::Unanswered)?).fold(last, step),
                }
            }
        };
        Ok(values.into_iter().map(Some).collect())
    }

    fn limits(&self, bounds: &[Bound]) -> Result<Vec<Limit>> {
        let limit = |Bound { clock, relation, limit }: &Bound| {
            let counted = match clock {
                Clock::Time if self.has_rates() => None,
                Clock::Reward(_) if self.has_rates() => return Err(Refusal::Unanswered),
                Clock::Reward(name) => Some(self.space.choices(self.items(Some(name))?)?),
                Clock::Time | Clock::Steps => {
                    let mut mdp = self.space.choices(&[])?;
                    mdp.iter_mut().flatten().for_each(|choice| choice.reward = One::one());
                    Some(mdp)
                }
            };
            let value = Some(self.constant(limit)?).filter(|value| !value.is_negative()).ok_or(Refusal::Unanswered)?;
            Ok(Limit { counted, relation: relation.clone(), value })
        };
        bounds.iter().map(limit).collect()
    }

    /// Lets the monitor follow the parts of a path formula.
    fn verdict(&self, monitor: &mut Monitor, path: &Expression) -> Result<Verdict> {
        for wanted in [true, false] {
            match self.co_safe(monitor, path, wanted) {
                Err(Refusal::Unanswered) => {}
                node if wanted => return Ok(monitor.follow(node?)),
                node => return Ok(monitor.follow(node?).negated()),
            }
        }
        match path {
            Expression::Apply(operator, operands) => {
                let parts = operands.iter().map(|part| self.verdict(monitor, part)).collect::<Result<Vec<_>>>()?;
                match (operator.as_str(), &parts[..]) {
                    ("!", [a]) => Ok(a.negated()),
                    ("&", [a, b]) => Ok(a.and(b)),
                    ("|", [a, b]) => Ok(a.negated().and(&b.negated()).negated()),
                    ("=>", [a, b]) => Ok(a.and(&b.negated()).negated()),
                    _ => Err(Refusal::Unanswered),
                }
            }
            // What is left are `G F a`, and `F G a` as the negation of `G F !a`.
            Expression::Temporal(operator, bounds, operands) if bounds.is_empty() && operands.len() == 1 => {
                let is_always = operator == "G";
                let inner = self.co_safe(monitor, &operands[0], is_always)?;
                let states = |node: usize| monitor.condition(node, self.space.states.len());
                let condition = match &monitor.nodes[inner] {
                    Node::Until(hold, goal, limits) if limits.is_empty() && operator != "X" => {
                        states(*hold).filter(|hold| !hold.contains(&false)).and(states(*goal))
                    }
                    _ => None,
                };
                monitor.recurring.push(condition.ok_or(Refusal::Unanswered)?);
                let recurs = Verdict::Recurs(monitor.recurring.len() - 1);
                Ok(if is_always { recurs } else { recurs.negated() })
            }
            _ => Err(Refusal::Unanswered),
        }
    }

    /// The node that comes true once a prefix of the run shows that the path has the value `wanted`.
    fn co_safe(&self, monitor: &mut Monitor, path: &Expression, wanted: bool) -> Result<usize> {
        let (operator, bounds, operands) = match path {
            Expression::Temporal(operator, bounds, operands) => (operator, &bounds[..], operands),
            Expression::Apply(operator, operands) if path.has(|part| matches!(part, Expression::Temporal(..))) => {
                (operator, &[][..], operands)
            }
            _ => {
                return Ok(
                    monitor.add(Node::State(self.satisfying(path)?.iter().map(|holds| *holds == wanted).collect()))
                );
            }
        };
        let mut part = |path: &Expression, wanted: bool| self.co_safe(monitor, path, wanted);
        let node = match (operator.as_str(), &operands[..], wanted) {
            ("!", [a], _) => return part(a, !wanted),
            ("&", [a, b], true) | ("|", [a, b], false) => Node::And(part(a, wanted)?, part(b, wanted)?),
            ("|", [a, b], true) | ("&", [a, b], false) => Node::Or(part(a, wanted)?, part(b, wanted)?),
            ("=>", [a, b], true) => Node::Or(part(a, false)?, part(b, true)?),
            ("=>", [a, b], false) => Node::And(part(a, true)?, part(b, false)?),
            ("X", [a], _) => Node::Next(part(a, wanted)?),
            ("F", [a], true) | ("G", [a], false) => {
                Node::Until(part(&TRUE, true)?, part(a, wanted)?, self.limits(bounds)?)
            }
            ("U", [a, b], true) | ("R", [a, b], false) => {
                Node::Until(part(a, wanted)?, part(b, wanted)?, self.limits(bounds)?)
            }
            ("W", [a, b], false) => {
                let (a, b) = (part(a, false)?, part(b, false)?);
                Node::Until(b, monitor.add(Node::And(a, b)), self.limits(bounds)?)
            }
            _ => return Err(Refusal::Unanswered),
        };
        Ok(monitor.add(node))
    }
}

fn number(count: usize) -> Value {
    Value::Number(BigRational::from_integer(count.into()))
}
