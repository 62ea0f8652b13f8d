//! One random program with one way to reduce it, and all that must hold of the result.

use std::collections::BTreeSet;

use fastrand::Rng;
use pleat::{Answer, CheckOptions, Kind, Model, Pass, PrismText, Reduction, Remedy, Strategy};

use super::families::{Point, Program};
use super::properties::Property;
use super::{MAX_LINKS, MAX_STATES, jani, read, reduce, scripts};
use crate::oracle::{self, Refusal};

/// pleat's checker leaves out an instantiation with more states.
const CHECKED_STATES: usize = 1_500;

#[derive(Clone)]
pub struct Trial {
    program: Program,
    strategy: Strategy,
    seed: u64,
}

/// What a trial that passes has covered.
#[derive(Default)]
pub struct Coverage {
    pub passes: Vec<Pass>,
    /// The points at which pleat's checker has answered the input.
    pub valid: usize,
    /// The points at which the oracle has.
    pub judged: usize,
    /// The kinds of property that the oracle has judged at some point.
    pub kinds: BTreeSet<&'static str>,
}

pub struct Failure {
    /// Shrinking keeps the kind, so that it does not drift to another fault.
    kind: &'static str,
    details: String,
}

fn require(holds: bool, kind: &'static str, details: impl FnOnce() -> String) -> Result<(), Failure> {
    if holds { Ok(()) } else { Err(Failure { kind, details: details() }) }
}

impl Trial {
    /// There is no trial if the reader refuses the program, as it does if no state is initial.
    pub fn new(seed: u64) -> Option<Self> {
        let rng = &mut Rng::with_seed(seed);
        let has_fixed_sizes = seed % 7 >= 5;
        let program = Program::new(seed, rng);
        let program = if has_fixed_sizes { program.with_fixed_sizes(rng) } else { program };
        let model = program.read().ok()?;
        let strategy = match has_fixed_sizes {
            _ if scripts::is_for_processes(seed) => scripts::on_processes(rng, &model, &program),
            true if rng.usize(..3) == 0 => scripts::opened(rng, &model, &program),
            // `quotient` builds all states, so they must be few.
            true => is_buildable(&program, &program.points[0]).then(|| scripts::on_states(rng, &model, &program))?,
            false => scripts::any(rng, seed, &model, &program),
        };
        Some(Self { program, strategy: scripts::at_times_with_tables(rng, strategy), seed })
    }

    pub fn run(&self) -> Result<Coverage, Failure> {
        // While a failure shrinks, the program may become unreadable.
        let Ok(model) = self.program.read() else {
            return Ok(Coverage::default());
        };
        // A script has only steps that were permitted, so no error is to be expected.
        let reduction = reduce(&model, &self.strategy)
            .map_err(|error| Failure { kind: "the reduction fails", details: error.to_string() })?;
        let output = reduction.model.to_prism().unwrap();
        self.check(&model, &reduction, &output).map_err(|Failure { kind, details }| {
            let steps = reduction.summary.steps.join("; ");
            Failure { kind, details: format!("{details}\nsteps: {steps}\n{}{}", output.model, output.properties) }
        })
    }

    fn check(&self, model: &Model, reduction: &Reduction, output: &PrismText) -> Result<Coverage, Failure> {
        let Reduction { model: reduced, summary, .. } = reduction;
        let mut coverage = Coverage::default();
        // The oracle goes first, so that it is the one to report a fault that both judges see.
        let mut points = Vec::new();
        for point in &self.program.points {
            let kinds = self.ask_oracle(model, output, point)?;
            // A bound on time costs as many steps as the fastest rate makes in it, and the oracle refuses too many.
            let is_untimed = |property: &Property| property.kind == "reachability" || model.kind() != Kind::Ctmc;
            let properties = &self.program.properties;
            points.extend((kinds.len() == properties.len() || properties.iter().all(is_untimed)).then_some(point));
            coverage.judged += usize::from(!kinds.is_empty());
            coverage.kinds.extend(kinds);
        }
        let written = if self.seed.is_multiple_of(3) { model } else { reduced };
        let reread = match (self.seed / 8).is_multiple_of(2).then(|| jani(written)).flatten() {
            Some(text) => read(&text, &[], None),
            None => written.to_prism().and_then(|text| read(&text.model, &[], Some(&text.properties))),
        };
        // A program that is valid at no point may have no initial state, and the reader then refuses its output.
        if reread.is_err() && self.program.points.iter().all(|point| answer(model, point, false).is_err()) {
            return Ok(coverage);
        }
        let reread = reread.map_err(|error| Failure { kind: "the output is not read", details: error.to_string() })?;
        for point in points {
            coverage.valid += usize::from(ask_checker(model, [("reduced", reduced), ("reread", &reread)], point)?);
        }
        if self.seed % 16 < 3 {
            let again = reduce(model, &scripts::script(&summary.steps)).and_then(|again| again.model.to_prism());
            require(again.as_ref() == Ok(output), "the trace does not replay", String::new)?;
        }
        self.check_all_valuations(output)?;
        coverage.passes.extend(summary.passes.keys().copied());
        coverage.passes.extend((!summary.rules.is_empty()).then_some(Pass::Egraph));
        Ok(coverage)
    }

    /// Compares the oracle on the input with the oracle on the output's text, and with pleat's checker on the input.
    /// Returns the kinds of the properties that it has judged, which are none if the point is invalid or too large.
    fn ask_oracle(&self, model: &Model, output: &PrismText, point: &Point) -> Result<Vec<&'static str>, Failure> {
        let Some(expected) = self.program.ask_oracle(point) else { return Ok(Vec::new()) };
        let details = |found: &dyn std::fmt::Debug| format!("at {point:?}, expected {expected:?}\nbut found {found:?}");
        let all = || 0..expected.results.len();
        // The limit on states is far off, so only a large `init` block makes the output too large.
        match oracle::answer(&output.model, &output.properties, point, 10 * MAX_STATES) {
            Err(Refusal::TooLarge) if output.model.contains("endinit") => {}
            found => {
                let is_same = found.as_ref().is_ok_and(|found| all().all(|at| expected.admits(at, &found.results[at])));
                require(is_same, "the oracle finds that the output differs", || details(&found))?;
                let is_smaller = found.as_ref().is_ok_and(|found| found.states <= expected.states);
                require(is_smaller, "the oracle finds more states in the output", || details(&found))?;
            }
        }
        // Each property goes alone, so that one that needs floats or is refused hides no other.
        for (at, alone) in model.each_property().iter().enumerate().filter(|(at, _)| expected.has_judged(*at)) {
            let checked = answer(alone, point, !expected.is_rough[at]);
            let is_right = match &checked {
                Ok(answer) => expected.admits(at, &spelt(&answer.results[0])),
                Err(error) => error.message().starts_with("LTL formulas are not answered"),
            };
            require(is_right, "the checker contradicts the oracle", || details(&checked))?;
        }
        Ok(all().filter(|at| expected.has_judged(*at)).map(|at| self.program.properties[at].kind).collect())
    }

    /// An input that is well-formed in all valuations, reachable or not, must have such an output.
    fn check_all_valuations(&self, output: &PrismText) -> Result<(), Failure> {
        let point = &self.program.points[self.seed as usize / 16 % self.program.points.len()];
        let build = |text: &str| everywhere(text).and_then(|model| answer(&model, point, false));
        if is_buildable(&self.program, point)
            && build(&self.program.text()).is_ok()
            && let Err(error) = build(&output.model)
        {
            let is_too_large = error.message().contains("more than");
            require(is_too_large, "the output is ill-formed in some valuation", || format!("at {point:?}: {error}"))?;
        }
        Ok(())
    }

    /// Drops lines and properties for as long as the failure stays, and describes what is left.
    pub fn shrunk(mut self) -> String {
        let Err(mut failure) = self.run() else { return format!("seed {} fails only at times", self.seed) };
        loop {
            // The points name the constants, so those stay.
            let lines = (0..self.program.lines.len()).filter(|at| !self.program.lines[*at].starts_with("const"));
            let lines = lines.map(|at| (at, true));
            let properties = (0..self.program.properties.len()).map(|at| (at, false));
            let smaller = lines.chain(properties).find_map(|(at, is_line)| {
                let mut trial = self.clone();
                if is_line {
                    trial.program.lines.remove(at);
                } else {
                    trial.program.properties.remove(at);
                }
                let other = if trial.program.properties.is_empty() { None } else { trial.run().err() }?;
                (other.kind == failure.kind).then_some((trial, other))
            });
            let Some(smaller) = smaller else { break };
            (self, failure) = smaller;
        }
        let properties: String =
            self.program.properties.iter().map(|property| format!("// property: {}\n", property.text)).collect();
        format!("seed {}: {}\n{properties}{}\n{}", self.seed, failure.kind, self.program.text(), failure.details)
    }
}

/// Compares pleat's checker on the input with the same on other models, and with itself in floats. It builds more
/// states than the oracle, and none behind a goal. A dense model, or one with a bound on time, gets floats alone.
/// Returns whether it has answered the input.
fn ask_checker(model: &Model, others: [(&str, &Model); 2], point: &Point) -> Result<bool, Failure> {
    let floats = answer(model, point, false);
    let is_dense = floats.as_ref().is_ok_and(|floats| floats.transitions > MAX_LINKS.max(3 * floats.states));
    let exactly = (!is_dense).then(|| answer(model, point, true));
    let exactly =
        exactly.filter(|found| !found.as_ref().is_err_and(|error| error.remedy() == Some(&Remedy::UseFloats)));
    let is_exact = exactly.is_some();
    let Ok(expected) = exactly.unwrap_or_else(|| floats.clone()) else { return Ok(false) };
    // In floats, rounding may decide a threshold.
    let is_number = |value: &String| value != "true" && value != "false";
    let are_same = |(expected, found): (&Vec<pleat::Value>, &Vec<pleat::Value>)| match spelt(expected) {
        _ if expected.is_empty() || expected == found => true,
        expected => !is_exact && (!expected.iter().all(is_number) || oracle::are_near(&expected, &spelt(found))),
    };
    for (name, other) in others {
        let found = answer(other, point, is_exact);
        let is_same = found.as_ref().is_ok_and(|found| {
            expected.values.iter().zip(&found.values).all(are_same) && found.states <= expected.states
        });
        require(is_same, "the checker finds that the output differs", || {
            format!("at {point:?}, expected {expected:?}\nbut {name} has {found:?}")
        })?;
    }
    let is_among = |a: &pleat::Value, all: &[pleat::Value]| all.iter().any(|b| a.is_close(b, 1e-6));
    let is_close = floats.as_ref().is_ok_and(|floats| {
        expected.values.iter().zip(&floats.values).all(|(exact, floats)| exact.iter().all(|a| is_among(a, floats)))
    });
    require(is_close, "the checker's floats are off", || {
        format!("at {point:?}, expected {expected:?}\nbut floats give {floats:?}")
    })?;
    Ok(true)
}

/// Whether the checker builds all reachable states.
pub fn is_buildable(program: &Program, point: &Point) -> bool {
    read(&program.text(), &["Pmax=? [F false]".into()], None).is_ok_and(|whole| answer(&whole, point, false).is_ok())
}

pub fn spelt(values: &[pleat::Value]) -> Vec<String> {
    values.iter().map(ToString::to_string).collect()
}

pub fn answer(model: &Model, point: &[(&str, &str)], exact: bool) -> pleat::Result<Answer> {
    let mut options = CheckOptions::default();
    (options.exact, options.max_states) = (exact, CHECKED_STATES);
    pleat::check(&model.instantiate(point)?, &options)
}

/// The model with every valuation initial, as PRISM's default engine sees it.
pub fn everywhere(text: &str) -> pleat::Result<Model> {
    let lines = text.lines().filter(|line| !line.starts_with("init ") && !line.trim_start().starts_with("//"));
    let lines =
        lines.map(|line| line.split_once(" init ").map_or(line.into(), |(declaration, _)| format!("{declaration};")));
    let rewards = text.lines().filter_map(|line| line.strip_prefix("rewards "));
    let properties: Vec<String> =
        rewards.map(|name| format!("R{{{name}}}max=? [F false]")).chain(["Pmax=? [F false]".into()]).collect();
    read(&(lines.collect::<Vec<_>>().join("\n") + "\ninit true endinit"), &properties, None)
}
