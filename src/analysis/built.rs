//! A state space with all that its properties need, ready for the values of any open probabilities and bounds.

use std::borrow::Cow;

use super::answer::Answer;
use super::evaluate::{Amount, Evaluator, Leaves, Outcome, refusal};
use super::process::{Curves, Floats, Process, Scalar};
use super::solve::{Plans, TOLERANCE};
use super::valuation::Valuation;
use super::value::Repr;
use crate::algebra::{Rational, Wide};
use crate::circuit::{self, Builder, Gate, Literal, Program, Sign};
use crate::model::{Filter, Formula, Property, States};
use crate::space::{Budget, Extent, Growth, Space, Survey, Task, minimise, survey};
use crate::term::{Term, Type};
use crate::{Error, Kind, Model, Monitor, Remedy, Result};

/// A space with fewer states is solved as it is.
const WORTH_MINIMISING: usize = 500;
/// Solving a state or a transition so many times is a unit of work.
const TIMES_PER_MINIMISING: usize = 20;
/// The weights that minimising makes may take the memory divided by this.
const SHARES_OF_MEMORY: usize = 8;
/// Evaluating a weight at a point costs as much as solving so many states and transitions.
const ITEMS_PER_WEIGHT: usize = 200;
/// Making a circuit costs as much as solving so many times.
const TIMES_PER_CIRCUIT: usize = 100;
/// A circuit that takes more work for each state and transition is no quicker than iteration.
const GATES_PER_ITEM: usize = 40;
/// The circuit of more states and transitions may take hundreds of megabytes to make.
const MAX_CIRCUIT_ITEMS: usize = 100_000;

pub struct Built {
    pub space: Space,
    properties: Vec<Property>,
    pub leaves: Leaves,
    max_states: usize,
    memory: usize,
    /// What the points of a sweep share.
    shared: Option<(Curves<f64>, Curves<Rational>, Plans)>,
    /// For each property, a circuit from the weights to its values, if that is quicker than a solver.
    circuits: Vec<Option<Program>>,
}

/// The weights of a space at one point. There are no floats if they are not wanted.
struct Numbers<'a> {
    point: &'a Valuation,
    fractions: Vec<Rational>,
    floats: Option<Vec<Wide>>,
}

/// The values of a property, and for a filter that prints, their states.
type Found = (Vec<Repr>, Option<Vec<String>>);

impl Built {
    /// Fails without exploring if no property is of a kind that is answered.
    pub fn new(model: &Model, extent: Extent) -> Result<Self> {
        let refusals: Option<Vec<Error>> = model.properties.iter().map(|p| Some(titled(refusal(p)?, p))).collect();
        if let Some(first) = refusals.into_iter().flatten().next() {
            return Err(first);
        }
        let mut survey = survey_for_answers(model, extent)?;
        if let Some(stop) = survey.stop.take() {
            return Err(stop.error);
        }
        let (leaves, properties) = (Leaves::new(model, &mut survey), model.properties.clone());
        Ok(Self {
            space: survey.space,
            properties,
            leaves,
            max_states: extent.max_states,
            memory: extent.memory,
            shared: None,
            circuits: vec![None; model.properties.len()],
        })
    }

    /// Keeps the graph analyses and the iterations for bounds on steps or time, so that later points can go on from there.
    pub fn for_many_points(self) -> Self {
        Self { shared: Some(Default::default()), ..self }
    }

    /// Eliminates the states of a Markov chain once, if it is solved `times` and the circuit stays small.
    pub fn with_circuits(mut self, times: usize) -> Result<Self> {
        let (builder, size) =
            (Builder::new(self.space.weights.len(), 0), self.space.states + self.space.transitions.len());
        let gate = |(at, term): (usize, &Term)| {
            term.as_number().map_or_else(|| builder.input(at), |own| builder.number(own.clone()))
        };
        let weights = self.space.weights.iter().enumerate().map(|own| gate(own).known_to_be(Sign::Positive));
        let is_worth_it = times >= TIMES_PER_CIRCUIT
            && size <= MAX_CIRCUIT_ITEMS
            && self.space.is_chain()
            && !self.space.has_negative_rewards;
        let weights: Vec<Gate> = if is_worth_it { weights.collect() } else { return Ok(self) };
        // The work is short, and its reports would be taken for those of the sweep.
        let silent = Monitor::default();
        let work = Budget::unlimited(&silent);
        let circuit = |index: usize| {
            let is_plain =
                self.properties[index].formula.as_reachability().is_some_and(|asked| asked.threshold.is_none());
            let solve = |work| self.exactly(index, &weights, work);
            let values = if is_plain { work.attempt((GATES_PER_ITEM * size) as u64, solve)? } else { None };
            let gate =
                |value| if let Amount::Finite(gate, _) = value { gate } else { builder.constant(Literal::Infinite) };
            Ok(values.map(|values| builder.finish(&Vec::from_iter(values.into_iter().map(gate)))))
        };
        self.circuits = (0..self.properties.len()).map(circuit).collect::<Result<_>>()?;
        Ok(self)
    }

    /// Minimises a large space that is solved `times`, if that takes no more work than solving it as it is. The result
    /// is right where the conditions of the space are met.
    pub fn minimised(mut self, times: usize, work: Budget) -> Result<Self> {
        let size = |space: &Space| space.states + space.transitions.len() + ITEMS_PER_WEIGHT * space.weights.len();
        let is_worth_it = self.space.states >= WORTH_MINIMISING && times >= TIMES_PER_MINIMISING;
        let questions: Option<Vec<_>> = self.properties.iter().map(|p| p.formula.as_reachability()).collect();
        let Some(questions) = questions.filter(|_| is_worth_it && !self.space.has_negative_rewards) else {
            return Ok(self);
        };
        let budget = (size(&self.space) as u64).saturating_mul((times / TIMES_PER_MINIMISING) as u64);
        // The space of a CTMC is its embedded DTMC here.
        let kind = if self.space.is_chain() { Kind::Dtmc } else { Kind::Mdp };
        let task = Task {
            kind,
            questions: Some(&questions),
            vanishing: None,
            growth: Growth::NONE,
            max_classes: usize::MAX,
            memory: self.memory / SHARES_OF_MEMORY,
            work: work.renewed(budget),
        };
        let conditions = std::mem::take(&mut self.space.conditions);
        match minimise(self.space.clone(), &task, &mut |_| true) {
            Ok(minimal) if size(&minimal.space) < size(&self.space) => self.space = minimal.space,
            Err(error) if error.is_cancelled() => return Err(error),
            Ok(_) | Err(_) => {}
        }
        self.space.conditions = conditions;
        Ok(self)
    }

    /// The point must meet the conditions of the space.
    pub fn answer(&self, point: &Valuation, exact: bool, work: Budget) -> Result<Answer> {
        let fractions = self.space.weights.iter().map(|term| number(point, term)).collect::<Result<Vec<_>>>()?;
        let floats = (!exact).then(|| fractions.iter().map(Wide::from).collect());
        let (numbers, mut answer) = (Numbers { point, fractions, floats }, Answer::empty(&self.space));
        for (index, property) in self.properties.iter().enumerate() {
            let ((found, states), refusal) = match self.evaluate(index, &numbers, work) {
                Err(error) if error.is_about_property() => (Found::default(), Some(titled(error, property))),
                found => (found?, None),
            };
            let shown = |value| match value {
                Repr::Exact(number) if !exact => Repr::Float(Wide::from(&number)),
                value => value,
            };
            answer.push(found.into_iter().map(shown).collect(), states, unfiltered(&property.formula).0, refusal);
        }
        match answer.refusals.iter().cloned().collect::<Option<Vec<_>>>().into_iter().flatten().next() {
            Some(first) => Err(first),
            None => Ok(answer),
        }
    }

    /// The exact values of a property, before a filter picks one of those of the initial states.
    pub fn exactly<N: Scalar>(&self, index: usize, weights: &[N], work: Budget) -> Result<Vec<Amount<N>>> {
        let outcome = self.outcome(index, self.process(weights, work), &Valuation::default()).0;
        let titled =
            |error: Error| if error.is_about_property() { titled(error, &self.properties[index]) } else { error };
        Ok(outcome.map_err(titled)?.values)
    }

    /// Tries floats first. If they leave a doubt and there is no exact value either, they have the last word.
    fn evaluate(&self, index: usize, numbers: &Numbers, work: Budget) -> Result<Found> {
        let (curves, is_condition) =
            (self.shared.as_ref(), unfiltered(&self.properties[index].formula).1.is_condition());
        if let Some((circuit, weights)) = self.circuits[index].as_ref().zip(numbers.floats.as_ref()) {
            let value = |float: Wide| if float.is_finite() { Repr::Float(float) } else { Repr::Infinite };
            return Ok((circuit.run(&circuit::Floats, weights).into_iter().map(value).collect(), None));
        }
        let mut rough = None;
        if let Some(weights) = &numbers.floats {
            let run = |floats: &Floats| {
                let mut process = self.process(weights, work);
                process.floats = Some(floats);
                self.outcome(index, process, numbers.point)
            };
            let floats = Floats::new(&numbers.fractions, weights, curves.map(|shared| &shared.0));
            let (mut outcome, mut is_unsure) = run(&floats);
            let is_precise = |value: &Amount<Wide>| match value {
                Amount::Finite(float, error) => *error <= float.abs() * (4.0 * TOLERANCE).into(),
                Amount::MinusInfinite | Amount::Infinite => true,
            };
            let is_settled = !is_unsure && outcome.as_ref().is_ok_and(|found| found.values.iter().all(is_precise));
            if !is_settled && !floats.underflow().is_zero() {
                (outcome, is_unsure) = run(&floats.without_underflow());
            }
            let found = outcome.map(|outcome| found(outcome, is_condition, Repr::Float));
            if !is_unsure {
                return found;
            }
            rough = found.ok();
        }
        let mut process = self.process(&numbers.fractions, work);
        process.curves = curves.map(|shared| &shared.1);
        match (self.outcome(index, process, numbers.point).0, rough) {
            (Err(error), Some(rough)) if error.remedy() == Some(&Remedy::UseFloats) => Ok(rough),
            (outcome, _) => Ok(found(outcome?, is_condition, Repr::Exact)),
        }
    }

    fn process<'a, N: Scalar>(&'a self, weights: &'a [N], work: Budget<'a>) -> Process<'a, N> {
        let mut process = Process::new(&self.space, weights, self.max_states, work);
        process.plans = self.shared.as_ref().map(|shared| &shared.2);
        process
    }

    /// With the outcome comes whether floats left a doubt.
    fn outcome<'a, N: Scalar>(
        &'a self,
        index: usize,
        process: Process<'a, N>,
        point: &'a Valuation,
    ) -> (Result<Outcome<N>>, bool) {
        let property = &self.properties[index];
        if let Some(error) = refusal(property) {
            return (Err(error), false);
        }
        let evaluator = Evaluator::new(process, &self.leaves, index, point);
        (evaluator.outcome(unfiltered(&property.formula).1), evaluator.is_unsure())
    }
}

/// Explores a model in the way that answers need. Atoms that are numbers are left to [`Survey::measure`].
pub fn survey_for_answers(model: &Model, extent: Extent) -> Result<Survey> {
    let keeps_rates = extent.keeps_rates || model.reachabilities().is_err();
    survey(&blind_to_numbers(model), Extent { keeps_rates, allows_negative_rewards: true, ..extent })
}

/// The model without those atoms of its properties that are numbers.
pub fn blind_to_numbers(model: &Model) -> Cow<'_, Model> {
    if model.atoms().all(|atom| atom.ty() == Type::Bool) {
        return Cow::Borrowed(model);
    }
    let mut blind = model.clone();
    let atoms = blind.properties.iter_mut().flat_map(Property::atoms_mut);
    atoms.filter(|atom| atom.ty() != Type::Bool).for_each(|number| *number = Term::bool(false));
    Cow::Owned(blind)
}

/// The outermost filter if it picks one of the initial states' values, and the formula without it.
pub fn unfiltered(formula: &Formula) -> (Option<Filter>, &Formula) {
    match formula {
        Formula::Filter(
            filter @ (Filter::Min | Filter::Max | Filter::Forall | Filter::Exists),
            inner,
            States::Initial,
        ) => (Some(*filter), inner),
        _ => (None, formula),
    }
}

fn found<N: Scalar>(outcome: Outcome<N>, is_condition: bool, finite: fn(N) -> Repr) -> Found {
    let values = outcome.values.into_iter().map(|amount| match amount {
        _ if is_condition => Repr::Truth(!amount.is_zero()),
        Amount::MinusInfinite => Repr::MinusInfinite,
        Amount::Finite(value, _) => finite(value),
        Amount::Infinite => Repr::Infinite,
    });
    (values.collect(), outcome.states)
}

fn number(point: &Valuation, term: &Term) -> Result<Rational> {
    point.number(term).ok_or_else(|| Error::new(format!("{term} is no rational number")).with_remedy(Remedy::UseFloats))
}

fn titled(error: Error, property: &Property) -> Error {
    let message = format!("{}: {}", error.message(), property.title());
    error.reworded(message)
}
