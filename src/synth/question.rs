//! A property as a number that is compared or optimised, and what answers it for each choice of the sizes.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::region::Domain;
use crate::algebra::{Rational, Wide};
use crate::analysis::{
    CheckOptions, FIRST_STATES, Lifted, Query, TOLERANCE, Valuation, blind_to_numbers, by_layers, check, check_reduced,
    require_none, several_values, unfiltered,
};
use crate::model::{Direction, Filter, Formula, Property};
use crate::pipeline::{Checker, FEW_STATES};
use crate::session::ReduceOptions;
use crate::syntax::Op;
use crate::term::{Node, Relation, Term};
use crate::{Error, Model, Result, Value, stack};

/// Instances are kept for later boxes until they have about this many transitions in all.
const KEPT_TRANSITIONS: usize = 20_000_000;
/// The memory of an instance besides its transitions, counted in transitions.
const OVERHEAD: usize = 100;

pub struct Question<'a> {
    pub title: String,
    /// Its model has the number alone for a property.
    checker: Checker,
    /// Whether it is a condition that compares no number, which then is 0 or 1.
    pub is_truth: bool,
    /// How the number must compare with the threshold, unless it is optimised.
    pub relation: Option<Relation>,
    threshold: Term,
    /// Which of several initial states counts.
    pick: Option<Direction>,
    /// The axes on which it depends.
    pub uses: Vec<usize>,
    domain: &'a Domain,
    options: CheckOptions,
    /// The instances so far, and their size.
    kept: Mutex<(Instances, usize)>,
    is_reduced: OnceLock<Result<()>>,
}

/// By the bits of the values that are fixed.
type Instances = FxHashMap<Vec<Option<u64>>, Arc<OnceLock<Result<Arc<Instance>>>>>;

pub enum Instance {
    /// The sizes break an assumption.
    Excluded,
    /// Some sizes have several values.
    Pending,
    /// Nothing is left open, and the ordinary solver has answered.
    Solved {
        value: f64,
        holds: bool,
    },
    Lifted(Lifted),
}

impl<'a> Question<'a> {
    /// The model has one property.
    pub fn new(model: Model, domain: &'a Domain, reducing: &ReduceOptions, options: &CheckOptions) -> Result<Self> {
        let (title, (number, comparison, pick)) =
            (model.properties[0].title().to_string(), parts(&model.properties[0].formula));
        let model = model.with_formulas(|formula| parts(formula).0);
        let (relation, threshold) =
            comparison.map_or((None, Term::int(0)), |(relation, bound)| (Some(relation), bound));
        let term = number.as_atom().filter(|atom| !atom.has_variables());
        let terms =
            model.substance().filter(|_| term.is_none()).chain(term).chain([&threshold]).chain(&model.assumptions);
        let mut missing: IndexSet<&Term> = model.constants_in(terms).into_iter().collect();
        let uses = (0..domain.axes.len()).filter(|axis| missing.swap_remove(&domain.axes[*axis])).collect();
        missing.sort();
        require_none(&Vec::from_iter(missing))
            .map_err(|error| error.help("give each a range in the region, or one value"))?;
        let checker = Checker::new(&model, reducing)?;
        Ok(Self {
            uses,
            options: checker.adapted(options),
            is_truth: number.is_condition(),
            kept: Mutex::default(),
            is_reduced: OnceLock::new(),
            title,
            checker,
            relation,
            threshold,
            pick,
            domain,
        })
    }

    /// The number, if no state has a say in it.
    pub fn term(&self) -> Option<&Term> {
        self.checker.model().properties[0].formula.as_atom().filter(|atom| !atom.has_variables())
    }

    /// The share by which a best value that was found without intervals may be off, given the point that has it.
    pub fn error(&self, point: &[f64], value: f64) -> Result<f64> {
        let is_finite = |own: &Vec<[f64; 2]>| !self.uses.iter().any(|axis| self.domain.is_continuous(*axis, own));
        let exact = |term: &Term| Ok(self.valuation(self.uses.iter().map(|axis| (*axis, point[*axis])))?.number(term));
        Ok(match self.term().map(exact).transpose()? {
            _ if !self.domain.boxes.iter().any(is_finite) => 0.0,
            None => TOLERANCE,
            Some(exact) if exact.is_some() && exact == Rational::parse(&value.to_string()) => 0.0,
            Some(_) => 4.0 * f64::EPSILON,
        })
    }

    /// What answers on a box. The real axes that have a range within `limits` stay open.
    pub fn instance(&self, bounds: &[[f64; 2]], limits: &[[f64; 2]]) -> Result<Arc<Instance>> {
        let is_open = |axis: usize| self.domain.is_continuous(axis, limits);
        let is_pending = self.uses.iter().any(|axis| !is_open(*axis) && bounds[*axis][0] < bounds[*axis][1]);
        if is_pending && self.term().is_none() {
            return Ok(Instance::Pending.into());
        }
        let fixed: Vec<usize> = self.uses.iter().copied().filter(|axis| !is_pending && !is_open(*axis)).collect();
        let key = self.uses.iter().map(|axis| (!is_pending && !is_open(*axis)).then(|| bounds[*axis][0].to_bits()));
        let kept = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let shared = kept().0.entry(key.collect()).or_default().clone();
        let build = || {
            let values = || fixed.iter().map(|axis| (*axis, bounds[*axis][0]));
            let instance = self.build(&self.valuation(values())?, fixed.len() == self.uses.len());
            let instance = instance.map_err(|error| self.located(error, &self.domain.spell(values())))?;
            let (all, size) = &mut *kept();
            *size += OVERHEAD + fixed.len() + if let Instance::Lifted(lifted) = &instance { lifted.size() } else { 0 };
            if *size > KEPT_TRANSITIONS && all.len() > 2 {
                (*all, *size) = Default::default();
            }
            Ok(instance.into())
        };
        shared.get_or_init(build).clone()
    }

    pub fn valuation(&self, values: impl Iterator<Item = (usize, f64)>) -> Result<Valuation> {
        let (axes, texts): (Vec<_>, Vec<_>) =
            values.map(|(axis, at)| (&self.domain.axes[axis], self.domain.text(axis, at))).unzip();
        Valuation::read(&axes, &texts)
    }

    fn located(&self, error: Error, point: &str) -> Error {
        let message = match () {
            () if error.is_about_property() && !error.message().contains(&self.title) => {
                format!("{}: {}", error.message(), self.title)
            }
            () if error.is_cancelled() || error.is_about_property() || point.is_empty() => return error,
            () => format!("at {point}: {}", error.message()),
        };
        error.reworded(message)
    }

    fn build(&self, values: &Valuation, is_complete: bool) -> Result<Instance> {
        let model = self.checker.model();
        if values.admit(&model.assumptions).is_err() {
            return Ok(Instance::Excluded);
        }
        let (threshold, Domain { axes, hull, .. }) = (&values.apply(&self.threshold), self.domain);
        let query = Query {
            axes,
            hull,
            ends: &if is_complete { Vec::new() } else { self.domain.ends() },
            threshold,
            pick: self.pick,
        };
        match self.term().map(|term| values.apply(term)) {
            Some(term) if !is_complete => {
                let assumptions: Vec<Term> = model.assumptions.iter().map(|fact| values.apply(fact)).collect();
                return Ok(Instance::Lifted(Lifted::of_term(&term, &assumptions, &query)));
            }
            Some(term) => return self.evaluated(&term, threshold),
            None if is_complete => return self.solved(values, threshold),
            None => {}
        }
        let original = values.instantiate(model)?;
        if let Some(constant) = blind_to_numbers(&original).sizes().first() {
            let message =
                format!("`{constant}` is a real that decides which states there are, or is a limit of a path");
            return Err(Error::new(message).help("give it one value, or make it an integer"));
        }
        let reduced = |states: Option<usize>| match states {
            Some(..=FEW_STATES) => Ok(None),
            _ => values.instantiate(self.reduced()?).map(Some),
        };
        Lifted::new(&original, &reduced, &query, &self.options).map(Instance::Lifted)
    }

    fn reduced(&self) -> Result<&Model> {
        self.is_reduced.get_or_init(|| stack::on_new_thread(|| self.checker.smallest().map(drop))).clone()?;
        self.checker.smallest()
    }

    fn evaluated(&self, term: &Term, threshold: &Term) -> Result<Instance> {
        let number = |term: &Term| match term.with_irrationals_rounded().node() {
            Node::Bool(holds) => Ok(i64::from(*holds).into()),
            Node::Number(number) => Ok(number.clone()),
            _ => Err(Error::new(format!("{} is undefined", self.title)).help("narrow the region")),
        };
        let (value, threshold): (Rational, _) = (number(term)?, number(threshold)?);
        let holds = self.relation.is_some_and(|relation| relation.holds(value.cmp(&threshold)));
        Ok(Instance::Solved { value: Wide::from(&value).to_f64(), holds })
    }

    /// The solver decides the comparison too, since it turns to fractions where floats leave that open.
    fn solved(&self, values: &Valuation, threshold: &Term) -> Result<Instance> {
        let asked = |model: &Model| {
            let mut model = values.instantiate(model)?;
            if let Some(relation) = self.relation.filter(|_| !self.is_truth) {
                let formula =
                    Formula::Threshold(model.properties[0].formula.clone().into(), relation, threshold.clone());
                model.properties.push(Property { formula, ..model.properties[0].clone() });
            }
            Ok::<_, Error>(model)
        };
        let original = asked(self.checker.model())?;
        let few = CheckOptions { max_states: FEW_STATES.min(self.options.max_states), ..self.options.clone() };
        let answer = match check(&original, &few) {
            Err(error) if error.is_about_size() => match by_layers(&original, &self.options, FIRST_STATES)? {
                Some(answer) => Ok(answer),
                None => check_reduced(&original, &asked(self.reduced()?)?, &self.options),
            },
            answer => answer,
        }?;
        answer.refusals.iter().flatten().next().cloned().map_or(Ok(()), Err)?;
        let (numbers, truths) = (&answer.values[0], &answer.values[answer.values.len() - 1]);
        let value = match (&numbers[..], self.pick) {
            ([only], _) | ([only, ..], Some(Direction::Min)) | ([.., only], Some(Direction::Max)) => only.to_f64(),
            _ => return Err(several_values()),
        };
        let needs_all =
            matches!(self.relation, Some(Relation::Le | Relation::Lt)) == (self.pick == Some(Direction::Max));
        let is_true = |truth: &Value| truth.as_bool() == Some(true);
        let holds = if needs_all { truths.iter().all(is_true) } else { truths.iter().any(is_true) };
        Ok(Instance::Solved { value, holds })
    }
}

/// A formula's number, how that must compare, and which of several initial states counts.
fn parts(formula: &Formula) -> (Formula, Option<(Relation, Term)>, Option<Direction>) {
    let (filter, inner) = unfiltered(formula);
    let (number, comparison) = compared(inner);
    let (own_filter, number) = if number.is_condition() { (None, &number) } else { unfiltered(&number) };
    let is_lower_limit = matches!(comparison, Some((Relation::Ge | Relation::Gt, _)));
    let pick = match own_filter.or(filter) {
        Some(Filter::Min) => Some(Direction::Min),
        Some(Filter::Max) => Some(Direction::Max),
        _ if comparison.is_none() => None,
        filter if is_lower_limit == (filter == Some(Filter::Exists)) => Some(Direction::Max),
        _ => Some(Direction::Min),
    };
    (number.clone(), comparison, pick)
}

/// A condition as a number with a lower or an upper limit. Any that is no such comparison counts as 0 or 1.
fn compared(formula: &Formula) -> (Formula, Option<(Relation, Term)>) {
    let constant = |side: &Formula| side.as_atom().filter(|atom| !atom.has_variables()).cloned();
    let parts = match formula {
        _ if !formula.is_condition() => return (formula.clone(), None),
        Formula::Threshold(number, relation, bound) => Some(((**number).clone(), *relation, bound.clone())),
        Formula::Apply(Op::Compare(relation), sides) => Some(match (constant(&sides[0]), constant(&sides[1])) {
            (_, Some(bound)) => (sides[0].clone(), *relation, bound),
            (Some(bound), _) => (sides[1].clone(), relation.mirrored(), bound),
            _ => {
                let difference = vec![sides[0].clone(), Formula::Apply(Op::Negate, vec![sides[1].clone()])];
                (Formula::Apply(Op::Sum, difference), *relation, Term::int(0))
            }
        }),
        Formula::Atom(atom) if !atom.has_variables() => match atom.node() {
            Node::Compare(left, relation, bound) => {
                Some((Formula::Atom(left.clone()), *relation, Term::number(bound.clone())))
            }
            _ => None,
        },
        _ => None,
    };
    match parts.filter(|(_, relation, _)| !matches!(relation, Relation::Eq | Relation::Ne)) {
        Some((number, relation, bound)) => (number, Some((relation, bound))),
        None => (formula.clone(), Some((Relation::Gt, Term::int(0)))),
    }
}
