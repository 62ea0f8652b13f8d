//! Bounds one question on one box, with the cheapest means that suffice.

use std::sync::Arc;

use super::question::{Instance, Question};
use super::region::Domain;
use crate::algebra::Wide;
use crate::analysis::{Doubt, Enclosure, Flaw, Plane};
use crate::space::Budget;
use crate::term::Relation;
use crate::{Error, Result};

/// An inherited plane serves as long as it rises this many times its thickness.
const SHARP: f64 = 3.0;
/// A doubt on a box whose ranges are all below this share of the region's is taken to be a flaw.
const POINTLIKE: f64 = 1e-9;
/// How much of the value's own trend counts when a box is split for the best point. Lifting follows that trend.
const TREND: f64 = 0.25;

/// A question with a *score* that is to be high: the value of an objective, or by how much a requirement holds.
#[derive(Clone, Copy)]
pub struct Aim<'a> {
    pub question: &'a Question<'a>,
    sign: f64,
    /// Whether a score of 0 is too little.
    is_strict: bool,
    is_negated: bool,
}

/// Where an aim is asked.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub domain: &'a Domain,
    pub bounds: &'a [[f64; 2]],
    /// The box of the region around it.
    pub limits: &'a [[f64; 2]],
    pub work: Budget<'a>,
}

pub struct Reading {
    /// Holds the score at each point.
    pub range: Enclosure,
    /// About the score and the property's value at the centre, or NaN.
    pub score: f64,
    pub value: f64,
    pub obstacle: Option<Obstacle>,
}

/// Why there are no bounds.
pub enum Obstacle {
    /// The sizes break an assumption.
    Excluded,
    /// The transitions change at a point, and maybe `everywhere` in the box.
    Singular { message: String, everywhere: bool },
}

impl<'a> Aim<'a> {
    pub fn objective(question: &'a Question<'a>, sign: f64) -> Self {
        Self { question, sign, is_strict: false, is_negated: false }
    }

    pub fn requirement(question: &'a Question<'a>, relation: Relation) -> Self {
        let sign = if matches!(relation, Relation::Ge | Relation::Gt) { 1.0 } else { -1.0 };
        Self { question, sign, is_strict: matches!(relation, Relation::Lt | Relation::Gt), is_negated: false }
    }

    pub fn negated(self) -> Self {
        Self { sign: -self.sign, is_strict: !self.is_strict, is_negated: !self.is_negated, ..self }
    }

    /// Whether a requirement holds, if all these scores agree.
    pub fn decide(&self, range: Enclosure) -> Option<bool> {
        let holds = |score: Wide| score > Wide::ZERO || (score.is_zero() && !self.is_strict);
        Some(holds(range.low)).filter(|low| *low == holds(range.high))
    }

    /// The title of a requirement with the number that it compares, if it has one.
    pub fn shown(&self, reading: &Reading) -> Option<(String, f64)> {
        (!self.question.is_truth && !reading.value.is_nan()).then(|| (self.question.title.clone(), reading.value))
    }

    /// Bounds a requirement until it is decided. If it is not, `scores` grow for the axes along which to split.
    pub fn judge(&self, place: Place, plane: &mut Option<Arc<Plane>>, scores: &mut [f64]) -> Result<Reading> {
        let side = |score: f64| if score > 0.0 { -1.0 } else { 1.0 };
        self.narrow(place, plane, &side, &|range, _| self.decide(range).is_some(), scores)
    }

    /// Tightens the `side` that the score at the centre asks for, until the range `is_enough` for that score.
    pub fn narrow(
        &self,
        place: Place,
        plane: &mut Option<Arc<Plane>>,
        side: &dyn Fn(f64) -> f64,
        is_enough: &dyn Fn(Enclosure, f64) -> bool,
        scores: &mut [f64],
    ) -> Result<Reading> {
        let mut reading = Reading { range: Enclosure::whole(), score: f64::NAN, value: f64::NAN, obstacle: None };
        if let Some(plane) = plane {
            reading.range = plane.over(place.bounds).signed(self.sign);
            reading.score = self.sign * plane.at_centre(place.bounds);
            if is_enough(reading.range, reading.score) {
                return Ok(reading);
            } else if plane.rises(place.bounds).map(|(_, rise)| rise).sum::<f64>() > SHARP * plane.thickness() {
                add_shares(scores, plane.rises(place.bounds).collect());
                return Ok(reading);
            }
        }
        let instance = self.question.instance(place.bounds, place.limits)?;
        let Instance::Lifted(lifted) = &*instance else { return Ok(self.settled(&instance).unwrap_or(reading)) };
        let mut study = match lifted.study(place.bounds, place.work)? {
            Ok(study) => study,
            Err(doubt) => return Ok(Reading { obstacle: self.diagnose(&doubt, place, scores)?, ..reading }),
        };
        let (value, excess, _) = study.reading();
        (reading.value, reading.score) = (value, self.sign * excess);
        study.lift(self.sign * side(reading.score))?;
        reading.range = reading.range.meet(study.reading().2.signed(self.sign));
        if !is_enough(reading.range, reading.score) {
            *plane = Some(study.expand()?.into());
            reading.range = reading.range.meet(study.reading().2.signed(self.sign));
        }
        if !is_enough(reading.range, reading.score) {
            let weight = if self.question.relation.is_some() { 1.0 } else { TREND };
            let spreads = study.trend()?.spreads.into_iter().map(|[own, opposed]| weight * own + opposed);
            add_shares(scores, spreads.enumerate().collect());
        }
        Ok(reading)
    }

    fn settled(&self, instance: &Instance) -> Option<Reading> {
        let (score, value, obstacle) = match *instance {
            Instance::Pending | Instance::Lifted(_) => return None,
            Instance::Excluded => (f64::NAN, f64::NAN, Some(Obstacle::Excluded)),
            Instance::Solved { value, .. } if self.question.relation.is_none() => (self.sign * value, value, None),
            Instance::Solved { value, holds } => (if holds == self.is_negated { -1.0 } else { 1.0 }, value, None),
        };
        Some(Reading {
            range: if score.is_nan() { Enclosure::whole() } else { Enclosure::between(score, score) },
            score,
            value,
            obstacle,
        })
    }

    /// The score at a point and its gradient, unless the conditions are in doubt there. Nothing is proved.
    pub fn slope(&self, place: Place) -> Result<Option<(f64, Vec<f64>)>> {
        let instance = self.question.instance(place.bounds, place.limits)?;
        let Instance::Lifted(lifted) = &*instance else {
            let reading = self.settled(&instance).filter(|reading| reading.obstacle.is_none());
            return Ok(reading.map(|reading| (reading.score, vec![0.0; place.bounds.len()])));
        };
        let Ok(study) = lifted.study(place.bounds, place.work)? else { return Ok(None) };
        let gradient = study.trend()?.gradient.into_iter().map(|slope| self.sign * slope).collect();
        Ok(Some((self.sign * study.reading().1, gradient)))
    }

    /// Looks for a point that breaks a condition. The box is to be split along the axes that the condition has.
    fn diagnose(&self, doubt: &Doubt, place: Place, scores: &mut [f64]) -> Result<Option<Obstacle>> {
        let Place { domain, bounds, .. } = place;
        let uses = || self.question.uses.iter().copied();
        let is_named = |axis: &usize| domain.axes[*axis].id().is_some_and(|id| doubt.term.mentions(id));
        let share = |axis: usize| (bounds[axis][1] - bounds[axis][0]) / (domain.hull[axis][1] - domain.hull[axis][0]);
        add_shares(scores, uses().filter(is_named).map(|axis| (axis, share(axis))).collect());
        if uses().any(|axis| domain.is_discrete(axis) && bounds[axis][0] < bounds[axis][1]) {
            return Ok(None);
        }
        let spelt = |point: &[f64]| {
            let shown = uses().filter(|axis| is_named(axis) || !domain.is_continuous(*axis, place.limits));
            domain.spell(shown.map(|axis| (axis, point[axis])))
        };
        let (centre, mut message) = (domain.centre(bounds), None);
        for point in [&centre, &doubt.worst_corner(bounds)] {
            match doubt.flaw_at(&self.question.valuation(uses().filter(is_named).map(|axis| (axis, point[axis])))?) {
                Some(Flaw::Invalid(flaw)) => {
                    let error = Error::new(format!("the region has the point {}, at which {flaw}", spelt(point)));
                    return Err(error.help("narrow the region, so that it leaves such points out"));
                }
                Some(Flaw::Singular(flaw)) => message = Some(format!("at {}, {flaw}", spelt(point))),
                None => {}
            }
        }
        let is_pointlike = uses().filter(is_named).all(|axis| share(axis) < POINTLIKE);
        let unproved = || format!("near {}, {} may be out of range or undefined", spelt(&centre), doubt.term);
        let message = message.or_else(|| is_pointlike.then(unproved));
        Ok(message.map(|message| Obstacle::Singular { message, everywhere: is_pointlike || doubt.is_hopeless() }))
    }
}

/// Each question has the same say.
fn add_shares(scores: &mut [f64], own: Vec<(usize, f64)>) {
    let own = own.into_iter().filter(|(_, score)| score.is_normal());
    let total: f64 = own.clone().map(|(_, score)| score).sum();
    own.for_each(|(axis, score)| scores[axis] += score / total);
}
