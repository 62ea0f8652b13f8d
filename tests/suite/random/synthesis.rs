//! Bounds and verdicts on random parametric models, against the oracle's values at corners, centres and random points.

use fastrand::Rng;
use num_traits::{Signed, ToPrimitive};
use pleat::{BigRational, Goal, Outcome, Region, Source, SynthOptions};

use super::clocks::require_in_share;
use super::families::parametric::{Parametric, parametric};
use super::families::pick;
use super::{MAX_STATES, read};
use crate::oracle;

/// A search gets so many boxes, and so many boxes of a partition are checked.
const MAX_BOXES: usize = 400;
const CHECKED_BOXES: usize = 5;

/// The decimal that a double prints as.
fn decimal(double: f64) -> BigRational {
    let text = double.to_string();
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    format!("{whole}{fraction}/1{}", "0".repeat(fraction.len())).parse().unwrap()
}

/// A value of the oracle, which is `None` if it is infinite, and how far off it may be.
struct Exact(Option<BigRational>, BigRational);

impl Exact {
    /// Whether it is surely above a double, or with a `sign` of -1 below.
    fn is_beyond(&self, other: f64, sign: f64) -> bool {
        match (&self.0, BigRational::from_float(other)) {
            (Some(own), Some(other)) => (own - other) * decimal(sign) > self.1,
            (own, _) => sign * own.as_ref().map_or(f64::INFINITY, |_| 0.0) > sign * other,
        }
    }

    /// Whether it meets a threshold, unless the oracle's floats leave that open.
    fn meets(&self, relation: &str, threshold: &BigRational) -> Option<bool> {
        let Some(excess) = self.0.as_ref().map(|own| own - threshold) else { return Some(relation.starts_with('>')) };
        let holds = match relation {
            "<" => excess.is_negative(),
            "<=" => !excess.is_positive(),
            ">" => excess.is_positive(),
            _ => !excess.is_negative(),
        };
        (excess.abs() >= self.1).then_some(holds)
    }

    fn to_f64(&self) -> f64 {
        self.0.as_ref().map_or(f64::INFINITY, |own| own.to_f64().unwrap())
    }
}

struct Case {
    seed: u64,
    own: Parametric,
    bounds: Vec<[f64; 2]>,
}

impl Case {
    fn new(seed: u64, rng: &mut Rng) -> Self {
        let own = parametric(rng, seed.is_multiple_of(6));
        let side =
            |(name, ends): &(&str, [i64; 2])| ends.map(|end| end as f64 / if *name == "N" { 1.0 } else { 1000.0 });
        Self { seed, bounds: own.ranges.iter().map(side).collect(), own }
    }

    fn exact(&self, point: &[f64]) -> Option<Exact> {
        let texts: Vec<String> = point.iter().map(|at| decimal(*at).to_string()).collect();
        let point: Vec<_> =
            self.own.ranges.iter().zip(&texts).map(|((name, _), text)| (*name, text.as_str())).collect();
        let answer = oracle::answer(&self.own.text, &format!("{};", self.own.property), &point, MAX_STATES).unwrap();
        let text = answer.results[0].first()?;
        let value = text.parse().ok().or_else(|| BigRational::from_float(text.parse::<f64>().unwrap()));
        let slack = value
            .iter()
            .filter(|_| answer.is_rough[0])
            .map(|own: &BigRational| own.abs() * decimal(1e-8) + decimal(1e-11));
        Some(Exact(value.clone(), slack.sum()))
    }

    /// The corners of a box, its centre, and some other points.
    fn sample(&self, bounds: &[[f64; 2]], others: usize, rng: &mut Rng) -> Vec<Vec<f64>> {
        let point = |share: &mut dyn FnMut(usize) -> f64| {
            let coordinate = |(axis, [low, high]): (usize, &[f64; 2])| match share(axis) {
                share if self.own.ranges[axis].0 == "N" => (low + share * (high - low)).round(),
                1.0 => *high,
                share => (((low + share * (high - low)) * 1e6).round() / 1e6 * share.ceil()).clamp(*low, *high),
            };
            bounds.iter().enumerate().map(coordinate).collect::<Vec<f64>>()
        };
        let corners = (0..1usize << bounds.len()).map(|bits| point(&mut |axis| (bits >> axis & 1) as f64));
        corners.chain([point(&mut |_| 0.5)]).chain((0..others).map(|_| point(&mut |_| rng.f64()))).collect()
    }

    fn synth(&self, properties: &[String], goal: Goal) -> Outcome {
        let sides =
            self.own.ranges.iter().zip(&self.bounds).map(|((name, _), [low, high])| format!("{low}<={name}<={high}"));
        let region = Vec::from_iter(sides).join(",");
        let mut options = SynthOptions::default();
        (options.max_boxes, options.checking.jobs) = (MAX_BOXES, 1);
        options.precision = if self.seed.is_multiple_of(4) { 1e-7 } else { 1e-3 };
        let model = read(&self.own.text, properties, None).unwrap_or_else(|error| panic!("{error} in {self}"));
        let found = pleat::synth(&model, &Region::parse(&Source::new("region", region)).unwrap(), goal, &options);
        found.unwrap_or_else(|error| panic!("{error} for {properties:?} in {self}"))
    }

    /// The best point, among those that meet a requirement if there is one.
    fn try_best(&self, requirement: Option<(&str, &BigRational)>, rng: &mut Rng) -> Option<&'static str> {
        let (goal, sign) = pick(rng, &[(Goal::Maximize, 1.0), (Goal::Minimize, -1.0)]);
        let found = self.synth(std::slice::from_ref(&self.own.property), goal);
        let (bound, about) = (found.bound.unwrap(), format!("{goal:?} gives {found:?} in {self}"));
        let (point, value) = (&found.point.as_ref().expect(&about).coordinates, found.value.unwrap());
        let at_point = self.exact(point)?.to_f64();
        assert!(value == at_point || (value - at_point).abs() <= 1e-6 * at_point.abs() + 1e-11, "{at_point}: {about}");
        assert!(
            found.stop.is_some() || value == bound || (value - bound).abs() <= 1e-3 * value.abs() + 1e-200,
            "{about}"
        );
        let around: Vec<_> = point
            .iter()
            .zip(&self.bounds)
            .map(|(at, [low, high])| [(at - 0.01).max(*low), (at + 0.01).min(*high)])
            .collect();
        let points = [self.sample(&self.bounds, 4, rng), self.sample(&around, 0, rng), vec![point.clone()]].concat();
        let values: Vec<(&Vec<f64>, Exact)> =
            points.iter().filter_map(|point| Some((point, self.exact(point)?))).collect();
        for (point, exact) in &values {
            assert!(!exact.is_beyond(bound, sign), "{} at {point:?}: {about}", exact.to_f64());
        }
        let Some((relation, threshold)) = requirement else { return found.stop.is_none().then_some("best") };

        let found = self.synth(&[self.requirement(relation, threshold), "(p+1)".into()], goal);
        let about = format!("{goal:?} under {relation}{threshold} gives {found:?} in {self}");
        let at_point = found.point.as_ref().and_then(|point| self.exact(&point.coordinates));
        assert_ne!(at_point.and_then(|own| own.meets(relation, threshold)), Some(false), "{about}");
        for (point, _) in values.iter().filter(|(_, exact)| exact.meets(relation, threshold) == Some(true)) {
            assert!(found.bound.is_some_and(|bound| sign * (point[0] + 1.0 - bound) <= 1e-15), "{point:?}: {about}");
        }
        found.point.map(|_| "best under a requirement")
    }

    fn requirement(&self, relation: &str, threshold: &BigRational) -> String {
        let is_operator = self.own.property.starts_with(['P', 'R', 'S'])
            && threshold.is_positive()
            && threshold.to_f64() <= Some(1.0);
        let threshold = format!("{relation}({}.0/{}.0)", threshold.numer(), threshold.denom());
        if is_operator {
            self.own.property.replace("=?", &threshold)
        } else {
            format!("({}){threshold}", self.own.property)
        }
    }

    fn try_threshold(&self, relation: &str, threshold: &BigRational, rng: &mut Rng) -> Vec<&'static str> {
        let (requirement, mut met) = ([self.requirement(relation, threshold)], Vec::new());
        let truth = |point: &[f64]| self.exact(point)?.meets(relation, threshold);
        let found = self.synth(&requirement, Goal::Partition);
        let about = format!("{requirement:?} in {self}");
        assert!((found.boxes.iter().map(|area| area.share).sum::<f64>() - 1.0).abs() < 1e-9, "{about}");
        assert!(found.stop.is_some() || found.share(None) <= 0.05 + 1e-9, "{about}");
        let mut decided: Vec<_> = found.boxes.iter().filter(|area| area.holds.is_some()).collect();
        // The smallest boxes lie closest to the threshold.
        rng.shuffle(&mut decided);
        let smallest = decided.len().min(2);
        decided[smallest..].sort_by(|a, b| a.share.total_cmp(&b.share));
        for area in decided.into_iter().take(CHECKED_BOXES) {
            for point in self.sample(&area.bounds, 1, rng) {
                assert!(
                    truth(&point).is_none_or(|holds| Some(holds) == area.holds),
                    "{point:?} in {area:?} for {about}"
                );
            }
        }
        assert!(found.point.is_some() || found.share(Some(false)) == 0.0, "{about}");
        assert_ne!(found.point.as_ref().and_then(|point| truth(&point.coordinates)), Some(true), "{about}");
        met.extend((found.stop.is_none() && found.boxes.len() > 4).then_some("partition"));

        let satisfied = self.synth(&requirement, Goal::Satisfy);
        match &satisfied.point {
            Some(point) => assert_ne!(truth(&point.coordinates), Some(false), "{point:?} for {about}"),
            None if satisfied.stop.is_some() => {}
            None => {
                assert!(self.sample(&self.bounds, 2, rng).iter().all(|point| truth(point) != Some(true)), "{about}");
                met.push("no point");
            }
        }
        assert!(satisfied.point.is_some() || found.share(Some(true)) < 0.02, "{satisfied:?} for {about}");
        met
    }
}

impl std::fmt::Display for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "seed {}, {:?}\n{}{}", self.seed, self.own.ranges, self.own.text, self.own.property)
    }
}

#[test]
fn no_bound_and_no_verdict_contradicts_an_exact_value() {
    let kinds = "dtmc,ctmc,mdp,reachability,until,safety,reward,bounded,cumulative,instant,long run,arithmetic,\
                 initial states,sizes,best,best under a requirement,partition,no point";
    require_in_share(10, &Vec::from_iter(kinds.split(',')), |seed| {
        let rng = &mut Rng::with_seed(seed);
        let case = Case::new(seed, rng);
        // The threshold is close to a value that the model takes, or is that very value.
        let points = case.sample(&case.bounds, 12, rng);
        let Some(near) = case.exact(&pick(rng, &points)) else { return Vec::new() };
        let threshold = match &near.0 {
            Some(exact) if seed.is_multiple_of(3) && exact.denom().bits() < 50 && exact.numer().bits() < 50 => {
                exact.clone()
            }
            Some(_) => decimal(format!("{:.4e}", near.to_f64()).parse().unwrap()),
            None => decimal(7.0),
        };
        let relation = pick(rng, &["<", "<=", ">", ">="]);
        let mut met = case.try_threshold(relation, &threshold, rng);
        met.extend(case.try_best((seed.is_multiple_of(5)).then_some((relation, &threshold)), rng));
        if met.contains(&"partition") {
            met.extend(case.own.tags.iter().copied().chain((seed.is_multiple_of(6)).then_some("sizes")));
        }
        met
    });
}
