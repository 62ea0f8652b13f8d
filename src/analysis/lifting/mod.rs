//! Proved bounds on the value of a property, over a box of values for the open probabilities, rates and rewards.
//!
//! A [`Lifted`] formula has its state space and its equations, which serve all boxes. A [`Study`] is the work on one.

mod affine;
mod conditions;
mod enclosure;
mod equations;
mod factors;
mod formula;
mod operator;
mod problems;
mod solver;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;

use super::CheckOptions;
use super::built::Built;
use super::check::explore_for_answers;
use crate::algebra::{Rational, Wide};
use crate::circuit::{Builder, Gate, Program, Translator};
use crate::model::Direction;
use crate::space::{Budget, Extent};
use crate::term::Term;
use crate::{Error, Model, Result};
pub use affine::Plane;
use affine::{Affine, Frame, Slopes};
pub use conditions::{Doubt, Flaw};
use conditions::{Need, is_never_negative};
pub use enclosure::{Enclosure, is_printed_exactly};
pub use formula::several_values;
use formula::{Compiler, Input, program};
use operator::{Estimate, MAX_AXES, Table};
use problems::Terms;

/// What is asked of a model with one numeric property.
pub struct Query<'a> {
    /// The constants that a box has ranges for.
    pub axes: &'a [Term],
    /// A box that holds all others.
    pub hull: &'a [[f64; 2]],
    /// Its exact ends.
    pub ends: &'a [[Rational; 2]],
    /// What is subtracted from the property's value.
    pub threshold: &'a Term,
    /// Which of several initial states counts.
    pub pick: Option<Direction>,
}

impl Query<'_> {
    fn finish<'a>(&self, translator: &Translator<'a>, value: Gate<'a>) -> Program {
        let excess = &value - &translator.gate(self.threshold);
        translator.builder.finish(&[value, excess])
    }
}

pub struct Lifted {
    terms: Terms,
    /// From the constants to the terms.
    weights: Program,
    /// Each names one of the terms.
    conditions: Vec<(usize, Need)>,
    inputs: Vec<Input>,
    /// From the constants and the inputs to the value, and to its excess over the threshold.
    formula: Program,
}

impl Lifted {
    /// A term without variables, under some assumptions.
    pub fn of_term(term: &Term, assumptions: &[Term], query: &Query) -> Self {
        let builder = Builder::new(query.axes.len(), 0);
        let translator = Translator::new(&builder, query.axes.iter().filter_map(Term::id));
        let needs = assumptions.iter().map(|fact| (fact.clone(), Need::True)).chain([(term.clone(), Need::Defined)]);
        Self::with(Terms::default(), needs, Vec::new(), query.finish(&translator, translator.gate(term)), query)
    }

    fn with(
        mut terms: Terms,
        needs: impl Iterator<Item = (Term, Need)>,
        inputs: Vec<Input>,
        formula: Program,
        query: &Query,
    ) -> Self {
        let needs = needs.chain([(query.threshold.clone(), Need::Defined)]);
        let conditions: IndexSet<_> = needs.map(|(term, need)| (terms.insert_full(term).0, need)).collect();
        Self {
            weights: program(&terms, query.axes),
            terms,
            conditions: conditions.into_iter().collect(),
            inputs,
            formula,
        }
    }

    /// `reduced` gives the model to build. It is told the states of the original, if those are few.
    pub fn new(
        original: &Model,
        reduced: &dyn Fn(Option<usize>) -> Result<Option<Model>>,
        query: &Query,
        options: &CheckOptions,
    ) -> Result<Self> {
        let probe = explore_for_answers(original, options.probe())?;
        let reduced =
            if probe.has_negative_rewards { None } else { reduced((!probe.is_partial).then_some(probe.states))? };
        let (mut model, extent) =
            (reduced.as_ref().unwrap_or(original), Extent { keeps_rates: true, ..options.extent() });
        let mut built = options.build(model, extent)?;
        if built.space.has_negative_rewards && model.kind.has_choices() {
            return Err(Error::new("there are no bounds for an MDP with a negative reward").about_property());
        } else if built.space.has_negative_rewards && reduced.is_some() {
            (model, built) = (original, Built::new(original, extent)?);
        }

        let builder = Builder::new(usize::MAX, 0);
        let translator = Translator::new(&builder, query.axes.iter().filter_map(Term::id));
        let (axes, hull, pick, terms) =
            (query.axes, query.hull, query.pick, built.space.weights.iter().cloned().collect());
        let (built, translator, work) = (&built, &translator, options.work());
        let mut compiler = Compiler { built, translator, axes, hull, pick, terms, inputs: Vec::new(), work };
        let formula = query.finish(translator, compiler.compile(&model.properties[0].formula)?);
        let Compiler { terms, inputs, .. } = compiler;

        // A reduction holds wherever the original is valid, even if a probability of that is 0.
        let (first, own) = (&probe.conditions, &built.space.conditions);
        let signs = first.positive.iter().chain(&first.not_negative).chain(&own.not_negative);
        let signs = signs.filter(|term| !is_never_negative(term, axes, query.ends));
        let sums = first.one.iter().chain(&own.one).filter(|sum| !sum.expanded().is_one());
        let mut used = FixedBitSet::with_capacity(terms.len());
        for operator in inputs.iter().filter_map(Input::as_operator) {
            used.extend(operator.equations.graph.transitions.iter().map(|(_, at)| *at as usize));
        }
        let needs = (original.assumptions.iter().chain(&model.assumptions).map(|term| (term, Need::True)))
            .chain(signs.map(|term| (term, Need::NotNegative)))
            .chain(sums.map(|term| (term, Need::One)))
            .chain(own.positive.iter().chain(used.ones().map(|at| &terms[at])).map(|term| (term, Need::Positive)));
        let needs: Vec<_> = needs.map(|(term, need)| (term.clone(), need)).collect();
        Ok(Self::with(terms, needs.into_iter(), inputs, formula, query))
    }

    /// Its transitions and weights.
    pub fn size(&self) -> usize {
        let operators = self.inputs.iter().filter_map(Input::as_operator);
        self.weights.nodes.len() + operators.map(|operator| operator.equations.graph.transitions.len()).sum::<usize>()
    }

    /// Solves the equations at the centre of a box, if the conditions are proved on all of it.
    pub fn study<'a>(
        &'a self,
        bounds: &[[f64; 2]],
        work: Budget<'a>,
    ) -> Result<std::result::Result<Study<'a>, Doubt<'a>>> {
        let frame = Frame::new(bounds);
        let functions = self.weights.run(&frame, &frame.inputs());
        if let Some(&(at, need)) = self.conditions.iter().find(|(at, need)| !need.is_proved(&functions[*at])) {
            return Ok(Err(Doubt { term: &self.terms[at], need, function: functions[at].clone() }));
        }
        let table = Table::new(functions);
        let estimate = |operator| {
            let error = || Error::new("the equations leave the range of a double").help("narrow the region");
            Estimate::new(operator, &table, work)?.ok_or_else(error)
        };
        let estimates = self.inputs.iter().filter_map(Input::as_operator).map(estimate).collect::<Result<_>>()?;
        Ok(Ok(Study { lifted: self, frame, table, estimates, work }))
    }
}

/// The work on one box. It is about the excess of the value over the threshold.
pub struct Study<'a> {
    lifted: &'a Lifted,
    frame: Frame,
    table: Table,
    estimates: Vec<Estimate<'a>>,
    work: Budget<'a>,
}

/// What the centre of a box says about each axis.
pub struct Trend {
    /// The derivatives of the excess.
    pub gradient: Vec<f64>,
    /// About how far the value moves along the axis, and how much of the states' shares in that cancels.
    pub spreads: Vec<[f64; 2]>,
}

impl Study<'_> {
    /// About the value and the excess at the centre, and what is proved of the excess so far.
    pub fn reading(&self) -> (f64, f64, Enclosure) {
        let [value, excess] = self.outputs(self.estimates.iter().map(|estimate| estimate.function.clone()));
        (value.centre.to_f64(), excess.centre.to_f64(), excess.range)
    }

    /// Tightens the upper bound if `side` is 1, the lower one if it is -1, and both if it is 0.
    pub fn lift(&mut self, side: f64) -> Result<()> {
        self.estimates.iter_mut().try_for_each(|estimate| {
            let polarity = estimate.operator.polarity;
            let mut sides = [-1.0, 1.0].into_iter().filter(|own| own * polarity * side >= 0.0);
            sides.try_for_each(|own| estimate.lift(own, &self.table, self.work))
        })
    }

    /// Tightens both bounds, unless the box has too many axes.
    pub fn expand(&mut self) -> Result<Plane> {
        let mut is_used = vec![false; self.frame.bounds.len()];
        self.lifted
            .weights
            .inputs()
            .for_each(|axis| is_used[axis] = self.frame.bounds[axis][0] < self.frame.bounds[axis][1]);
        let axes: Vec<usize> = (0..is_used.len()).filter(|axis| is_used[*axis]).collect();
        for estimate in self.estimates.iter_mut().filter(|_| axes.len() <= MAX_AXES) {
            estimate.expand(&axes, &self.frame, &self.table, self.work)?;
        }
        let [_, excess] = self.outputs(self.estimates.iter().map(|estimate| estimate.function.clone()));
        Ok(Plane::new(&excess, &self.frame))
    }

    pub fn trend(&self) -> Result<Trend> {
        let (count, mut sloped) = (self.frame.bounds.len(), Vec::new());
        let radius = |axis: usize| self.frame.radii[axis].to_f64();
        let mut opposed = vec![0.0; count];
        for estimate in &self.estimates {
            let (mut gradient, mut sizes) = (vec![0.0; count], vec![0.0; count]);
            for ([influence, size], weight) in
                estimate.influences(&self.table, self.work)?.into_iter().zip(&self.table.functions)
            {
                let bend = (weight.base.high - weight.base.low).to_f64() / (2 * weight.slopes.len()) as f64;
                for (axis, slope) in weight.slopes.iter().filter(|_| size > 0.0) {
                    gradient[*axis] += influence * slope.to_f64();
                    sizes[*axis] += size * (slope.abs().to_f64() * radius(*axis) + bend);
                }
            }
            (0..count).for_each(|axis| opposed[axis] += (sizes[axis] - gradient[axis].abs() * radius(axis)).max(0.0));
            let slopes: Slopes = gradient.into_iter().map(Wide::from).enumerate().collect();
            sloped.push(Affine { slopes, base: Enclosure::whole(), ..estimate.function.clone() });
        }
        let mut gradient = vec![0.0; count];
        self.outputs(sloped.into_iter())[1].slopes.iter().for_each(|(axis, slope)| gradient[*axis] = slope.to_f64());
        Ok(Trend {
            spreads: (0..count).map(|axis| [gradient[axis].abs() * radius(axis), opposed[axis]]).collect(),
            gradient,
        })
    }

    fn outputs(&self, mut operators: impl Iterator<Item = Affine>) -> [Affine; 2] {
        let mut inputs = self.frame.inputs();
        inputs.extend(self.lifted.inputs.iter().filter_map(|input| match input {
            Input::Operator(_) => operators.next(),
            Input::Error(range) => Some(Affine::flat((range.low + range.high) * 0.5.into(), *range)),
        }));
        let outputs = self.lifted.formula.run(&self.frame, &inputs);
        [0, 1].map(|at| outputs[at].clone())
    }
}
