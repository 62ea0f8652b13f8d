//! Turns a numeric formula into a circuit over the constants and the values of its operators.

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;
use num_traits::ToPrimitive;

use super::affine::Frame;
use super::enclosure::Enclosure;
use super::equations::{Equations, Problem};
use super::operator::Operator;
use super::problems::{self, CUT_OFF, Horizon, ONE, Terms, ZERO, index};
use super::solver::rounding;
use crate::algebra::{Rational, Wide};
use crate::analysis::built::Built;
use crate::analysis::solve::Class;
use crate::circuit::{Builder, Gate, Literal, Program, Translator};
use crate::model::{Accumulation, Bound, Clock, Direction, Formula, Limit, Measure, Path};
use crate::space::{Budget, Space, Weight};
use crate::sparse::{bottom_components, complement, such_that};
use crate::syntax::Op;
use crate::term::Term;
use crate::{Error, Result};

/// A long-run average may be made of so many parts, each of which takes up to three operators.
const MAX_PARTS: usize = 32;
/// The rate of a uniformisation is this many times the fastest exit rate.
const HEADROOM: f64 = 1.02;

/// An input of the circuit, after the constants.
pub enum Input {
    Operator(Operator),
    /// An error that is the same on all boxes.
    Error(Enclosure),
}

impl Input {
    pub fn as_operator(&self) -> Option<&Operator> {
        if let Self::Operator(operator) = self { Some(operator) } else { None }
    }
}

pub struct Compiler<'a> {
    pub built: &'a Built,
    pub translator: &'a Translator<'a>,
    /// The constants, and a box that holds all which will be asked about.
    pub axes: &'a [Term],
    pub hull: &'a [[f64; 2]],
    /// Which of several initial states counts.
    pub pick: Option<Direction>,
    pub terms: Terms,
    pub inputs: Vec<Input>,
    pub work: Budget<'a>,
}

/// A circuit with an output for each term.
pub fn program<'a>(terms: impl IntoIterator<Item = &'a Term>, axes: &[Term]) -> Program {
    let builder = Builder::new(axes.len(), 0);
    let translator = Translator::new(&builder, axes.iter().filter_map(Term::id));
    builder.finish(&Vec::from_iter(terms.into_iter().map(|term| translator.gate(term))))
}

pub fn several_values() -> Error {
    let help = "choose among them, as in `filter(max, P=? [F x=1], \"init\")`";
    Error::new("the initial states have a value each").help(help).about_property()
}

fn unsupported(what: &str) -> Error {
    let help = "over real constants, synthesis takes `F`, `G`, `U`, `C` and `I` with at most an upper bound on steps or \
                time, the long run of a Markov chain, and arithmetic on those";
    Error::new(format!("there are no bounds for {what}")).help(help).about_property()
}

impl<'a> Compiler<'a> {
    pub fn compile(&mut self, formula: &Formula) -> Result<Gate<'a>> {
        let is_plain = match formula {
            Formula::Reward(_, _, accumulation) => **accumulation != Accumulation::LongRun,
            other => matches!(other, Formula::Probability(..)),
        };
        match (self.built.space.initial, self.pick) {
            (2.., None) => Err(several_values()),
            (2.., _) if !is_plain => Err(unsupported("this formula in several initial states")),
            _ => self.gate(formula, 1.0),
        }
    }

    fn gate(&mut self, formula: &Formula, polarity: f64) -> Result<Gate<'a>> {
        let (space, direction) = (&self.built.space, formula.direction().unwrap_or(Direction::Max));
        let (all, earned) = (such_that(space.states, |_| true), self.earnings());
        match formula {
            Formula::Atom(atom) if !atom.has_variables() => Ok(self.translator.gate(atom)),
            Formula::Apply(op, operands) => self.arithmetic(*op, operands, polarity),
            Formula::Probability(_, path) => self.probability(path, direction, polarity),
            Formula::LongRun(_, inner) => {
                let holds = self.states(inner)?;
                self.long_run(&|state| u32::from(holds[state]), polarity)
            }
            Formula::Reward(_, reward, accumulation) => {
                let rewards = &space.rewards[*reward][..];
                match &**accumulation {
                    Accumulation::Reach(goal) => {
                        let goal = self.states(goal)?;
                        let problem =
                            problems::until(space, [&complement(&goal), &goal], Measure::Reward(*reward), direction);
                        self.operator(problem, earned, polarity)
                    }
                    Accumulation::LongRun => self.long_run(&|state| index(rewards.get(state)), polarity),
                    Accumulation::Cumulative(bounds) => {
                        let horizon = Horizon { moving: all, last: &|_| ZERO, rewards, direction };
                        self.bounded(&horizon, self.limit(bounds)?, earned, polarity)
                    }
                    Accumulation::Instant(instant) => {
                        let weights =
                            self.built.leaves.state_rewards[*reward].iter().copied().collect::<Option<Vec<Weight>>>();
                        let weights = weights.ok_or_else(|| unsupported("a reward that is undefined in some state"))?;
                        let horizon =
                            Horizon { moving: all, last: &|state| index(weights.get(state)), rewards: &[], direction };
                        self.bounded(&horizon, &Limit { value: instant.clone(), is_strict: false }, earned, polarity)
                    }
                    Accumulation::CoSafe(_) => Err(unsupported("LTL")),
                }
            }
            _ => Err(unsupported("this kind of formula")),
        }
    }

    /// Where an expected reward lies.
    fn earnings(&self) -> Enclosure {
        Enclosure::between(if self.built.space.has_negative_rewards { f64::NEG_INFINITY } else { 0.0 }, f64::INFINITY)
    }

    fn arithmetic(&mut self, op: Op, operands: &[Formula], polarity: f64) -> Result<Gate<'a>> {
        let polarity = match op {
            Op::Sum => polarity,
            Op::Negate => -polarity,
            _ => 0.0,
        };
        let gates = operands.iter().map(|operand| self.gate(operand, polarity)).collect::<Result<Vec<_>>>()?;
        // Gates would take `x-x` and `0/x` for 0.
        let infinite = self.translator.builder.constant(Literal::Infinite);
        if gates.iter().any(|gate| *gate == infinite || (op == Op::Reciprocal && gate.is_zero())) {
            return Err(unsupported("arithmetic on an infinite value, or a division by 0"));
        }
        let fold =
            |join: fn(&Gate<'a>, &Gate<'a>) -> Gate<'a>| gates[1..].iter().fold(gates[0].clone(), |a, b| join(&a, b));
        Ok(match op {
            Op::Sum => fold(|a, b| a + b),
            Op::Product => fold(|a, b| a * b),
            Op::Min => fold(|a, b| a.if_less(b, a, b)),
            Op::Max => fold(|a, b| a.if_less(b, b, a)),
            Op::Negate => &Gate::ZERO - &gates[0],
            Op::Reciprocal => &Gate::ONE / &gates[0],
            _ => return Err(unsupported("this operation on the values of operators")),
        })
    }

    fn states(&self, formula: &Formula) -> Result<FixedBitSet> {
        let states = formula.as_atom().and_then(|atom| self.built.leaves.states_of(&self.built.space, 0, atom));
        states.cloned().ok_or_else(|| unsupported("an operator over anything but a condition on the variables"))
    }

    fn probability(&mut self, path: &Path, direction: Direction, polarity: f64) -> Result<Gate<'a>> {
        let (until, is_negated) = if let Path::Not(inner) = path { (&**inner, true) } else { (path, false) };
        let Path::Until(hold, goal, bounds) = until else { return Err(unsupported("this kind of path")) };
        let states = |side: &Path| self.states(side.as_state().ok_or_else(|| unsupported("LTL"))?);
        let (goal, range) = (states(goal)?, Enclosure::between(0.0, 1.0));
        let open = &states(hold)? & &complement(&goal);
        if bounds.is_empty() {
            let measure = if is_negated { Measure::Avoidance } else { Measure::Probability };
            return self.operator(
                problems::until(&self.built.space, [&open, &goal], measure, direction),
                range,
                polarity,
            );
        }
        let horizon =
            Horizon { moving: open, last: &|state| u32::from(goal[state] != is_negated), rewards: &[], direction };
        self.bounded(&horizon, self.limit(bounds)?, range, polarity)
    }

    fn limit<'b>(&self, bounds: &'b [Bound]) -> Result<&'b Limit> {
        let own = if self.built.space.has_rates { Clock::Time } else { Clock::Steps };
        match bounds {
            [Bound { clock, low: None, high: Some(limit) }] if *clock == own => Ok(limit),
            [] => Err(unsupported("a total reward")),
            _ => Err(unsupported("a path with such limits")),
        }
    }

    fn bounded(&mut self, horizon: &Horizon, limit: &Limit, range: Enclosure, polarity: f64) -> Result<Gate<'a>> {
        let space = &self.built.space;
        let unfit = || unsupported(&format!("a path with the limit {}", limit.value));
        let length = limit.value.as_number().filter(|own| own.is_positive() || (own.is_zero() && !limit.is_strict));
        let length = length.ok_or_else(unfit)?;
        if !space.has_rates {
            let steps = length.last_integer(limit.is_strict).to_big().to_integer().to_u64().ok_or_else(unfit)?;
            return self.operator(problems::bounded(space, horizon, &[(steps, ONE)], &[])?, range, polarity);
        }
        let (rate, waiting) = self.uniformised(&horizon.moving)?;
        let lengths = problems::poisson(space, Wide::from(&(&rate * length)).to_f64(), &mut self.terms)?;
        let value = self.operator(problems::bounded(space, horizon, &lengths, &waiting)?, range, polarity)?;
        // The weights of the lengths are rounded and cut off.
        let used = (0..space.states).map(horizon.last).chain(horizon.rewards.iter().map(|weight| index(Some(weight))));
        let largest = self.largest(Terms::from_iter(used.map(|at| self.terms[at as usize].clone())).iter());
        let most = largest * (Wide::ONE + Wide::from(length) + Wide::ONE / Wide::from(&rate));
        let share = Wide::from(4.0 * rounding(lengths.len()));
        let error = Enclosure::within(most * if space.has_negative_rewards { share } else { CUT_OFF.into() });
        let factor = Enclosure::rounded(Wide::ONE - share, Wide::ONE + share);
        let value = &(&value * &self.input(Input::Error(factor))) + &self.input(Input::Error(error));
        let value = if range.low.is_zero() { value.if_less(&Gate::ZERO, &Gate::ZERO, &value) } else { value };
        Ok(if range.high == Wide::ONE { value.if_less(&Gate::ONE, &value, &Gate::ONE) } else { value })
    }

    /// A rate above every exit rate, and for each state the weight that makes up the difference.
    fn uniformised(&mut self, moving: &FixedBitSet) -> Result<(Rational, Vec<u32>)> {
        let (space, mut rows) = (&self.built.space, IndexMap::<Vec<Weight>, Term>::new());
        let position = |state: usize| {
            let moves = space.row(state).iter().filter(|(target, _)| moving[state] && *target as usize != state);
            let mut weights: Vec<Weight> = moves.map(|(_, weight)| *weight).collect();
            weights.sort();
            let entry = rows.entry(weights);
            let position = entry.index();
            entry.or_insert_with_key(|all| all.iter().fold(Term::int(0), |sum, at| &sum + &space.weights[at.index()]));
            position
        };
        let positions: Vec<usize> = (0..space.states).map(position).collect();
        let fastest = self.largest(rows.values()) * HEADROOM.into();
        let rate = if fastest.is_zero() { Some(Rational::ONE) } else { fastest.to_fraction() };
        let rate = rate.ok_or_else(|| unsupported("a limit on time where a rate may grow without end"))?;
        let rest = |exit: &Term| self.terms.insert_full(&Term::number(rate.clone()) - exit).0 as u32;
        let rests: Vec<u32> = rows.values().map(rest).collect();
        Ok((rate, positions.into_iter().map(|at| rests[at]).collect()))
    }

    fn largest<'b>(&self, terms: impl Iterator<Item = &'b Term>) -> Wide {
        let frame = Frame::new(self.hull);
        let functions = program(terms, self.axes).run(&frame, &frame.inputs());
        functions.iter().fold(Wide::ZERO, |largest, function| largest.max(function.range.magnitude()))
    }

    /// The sum over the bottom components of the probability of each, times its average.
    fn long_run(&mut self, reward: &dyn Fn(usize) -> u32, polarity: f64) -> Result<Gate<'a>> {
        let space: &Space = &self.built.space;
        if !space.is_chain() {
            return Err(unsupported("the long run of an MDP"));
        }
        let bottoms = bottom_components(space.states, |state| space.targets(state as usize));
        // Components whose states all earn the same have that as their average.
        let mut parts = IndexMap::<_, Vec<u32>>::new();
        for (at, members) in bottoms.iter().enumerate() {
            let first = reward(members[0] as usize);
            let is_even = members.iter().all(|member| reward(*member as usize) == first);
            parts.entry((is_even, if is_even { first } else { at as u32 })).or_default().extend(members);
        }
        let is_sure = parts.len() == 1;
        parts.shift_remove(&(true, ZERO));
        if parts.len() > MAX_PARTS {
            return Err(unsupported(&format!("the long run of over {MAX_PARTS} bottom components")));
        }
        let polarity = if space.has_negative_rewards { 0.0 } else { polarity };
        parts.into_iter().try_fold(Gate::ZERO, |sum, ((is_even, weight), members)| {
            let average = match is_even {
                true => self.translator.gate(&self.terms[weight as usize]),
                false => {
                    let time = self.operator(problems::round_trip(space, &members, |_| ONE), self.earnings(), 0.0)?;
                    &self.operator(problems::round_trip(space, &members, reward), self.earnings(), polarity)? / &time
                }
            };
            if is_sure {
                return Ok(average);
            }
            let mut goal = FixedBitSet::with_capacity(space.states);
            goal.extend(members.iter().map(|member| *member as usize));
            let problem = problems::until(space, [&complement(&goal), &goal], Measure::Probability, Direction::Max);
            Ok(&sum + &(&self.operator(problem, Enclosure::between(0.0, 1.0), polarity)? * &average))
        })
    }

    fn operator(&mut self, problem: Problem, range: Enclosure, polarity: f64) -> Result<Gate<'a>> {
        let pick = self.pick.unwrap_or(Direction::Max);
        Ok(match problem.class(pick) {
            Class::Zero => Gate::ZERO,
            Class::One => Gate::ONE,
            Class::Infinite => self.translator.builder.constant(Literal::Infinite),
            Class::Open | Class::Given => {
                let equations = Equations::new(problem, pick, self.work)?;
                self.input(Input::Operator(Operator { equations, range, polarity }))
            }
        })
    }

    fn input(&mut self, input: Input) -> Gate<'a> {
        self.inputs.push(input);
        self.translator.builder.input(self.axes.len() + self.inputs.len() - 1)
    }
}
