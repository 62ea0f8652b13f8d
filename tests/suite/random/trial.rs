//! One random program with one way to reduce it, and all that must hold of the result.

use fastrand::Rng;
use pleat::{Answer, CheckOptions, Model, Pass, PrismText, Reduction, Strategy};

use super::families::{Point, Program};
use super::{MAX_STATES, read, reduce, scripts};
use crate::oracle::{self, Refusal};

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
        let has_fixed_sizes = seed % 7 == 6;
        let program = Program::new(rng);
        let program = if has_fixed_sizes { program.with_fixed_sizes(rng) } else { program };
        let model = read(&program.text(), &program.properties, None).ok()?;
        let strategy = match has_fixed_sizes {
            // `quotient` builds all states, so they must be few.
            true => {
                answer(&model, &program.points[0], false).ok().map(|_| scripts::on_states(rng, &model, &program))?
            }
            false => scripts::any(rng, seed, &model, &program),
        };
        Some(Self { program, strategy, seed })
    }

    pub fn run(&self) -> Result<Coverage, Failure> {
        // While a failure shrinks, the program may become unreadable, or a step of its script may be refused.
        let Ok(model) = read(&self.program.text(), &self.program.properties, None) else {
            return Ok(Coverage::default());
        };
        let Ok(reduction) = reduce(&model, &self.strategy) else { return Ok(Coverage::default()) };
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
        for point in &self.program.points {
            coverage.judged += usize::from(self.ask_oracle(model, output, point)?);
        }
        let written = if self.seed.is_multiple_of(3) { model } else { reduced };
        let reread = match self.seed / 8 % 2 {
            0 => read(&written.to_jani().unwrap(), &[], None),
            _ => written.to_prism().and_then(|text| read(&text.model, &[], Some(&text.properties))),
        };
        let reread = reread.map_err(|error| Failure { kind: "the output is not read", details: error.to_string() })?;
        for point in &self.program.points {
            coverage.valid += usize::from(ask_checker(model, [("reduced", reduced), ("reread", &reread)], point)?);
        }
        if self.seed % 16 < 3 {
            let again = reduce(model, &scripts::script(&summary.steps)).and_then(|again| again.model.to_prism());
            require(again.as_ref() == Ok(output), "the trace does not replay", String::new)?;
        }
        self.check_all_valuations(model, output)?;
        coverage.passes.extend(summary.passes.keys().copied());
        coverage.passes.extend((!summary.rules.is_empty()).then_some(Pass::Egraph));
        Ok(coverage)
    }

    /// Compares the oracle on the input with the oracle on the output's text, and with pleat's checker on the input.
    /// Returns whether the point is valid and small enough for that.
    fn ask_oracle(&self, model: &Model, output: &PrismText, point: &Point) -> Result<bool, Failure> {
        let (text, properties) = (self.program.text(), self.program.property_file());
        let Ok(expected) = oracle::answer(&text, &properties, point, MAX_STATES) else { return Ok(false) };
        let details = |found: &dyn std::fmt::Debug| format!("at {point:?}, expected {expected:?}\nbut found {found:?}");
        // The limit on states is far off, so only a large `init` block makes the output too large.
        match oracle::answer(&output.model, &output.properties, point, 10 * MAX_STATES) {
            Err(Refusal::TooLarge) if output.model.contains("endinit") => {}
            found => {
                let is_same = found.as_ref().is_ok_and(|found| found.results == expected.results);
                require(is_same, "the oracle finds that the output differs", || details(&found))?;
                let is_smaller = found.as_ref().is_ok_and(|found| found.states <= expected.states);
                require(is_smaller, "the oracle finds more states in the output", || details(&found))?;
            }
        }
        let spell = |values: &Vec<pleat::Value>| values.iter().map(ToString::to_string).collect::<Vec<_>>();
        let checked = answer(model, point, true).map(|answer| answer.results.iter().map(spell).collect::<Vec<_>>());
        require(checked.as_ref() == Ok(&expected.results), "the checker contradicts the oracle", || details(&checked))?;
        Ok(true)
    }

    /// An input that is well-formed in all valuations, reachable or not, must have such an output.
    fn check_all_valuations(&self, model: &Model, output: &PrismText) -> Result<(), Failure> {
        let point = &self.program.points[self.seed as usize / 16 % self.program.points.len()];
        let build = |text: &str| everywhere(text).and_then(|model| answer(&model, point, false));
        if answer(model, point, false).is_ok()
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
            let lines = (0..self.program.lines.len()).map(|at| (at, true));
            let properties = (0..self.program.properties.len()).map(|at| (at, false));
            let smaller = lines.chain(properties).find_map(|(at, is_line)| {
                let mut trial = self.clone();
                if is_line { &mut trial.program.lines } else { &mut trial.program.properties }.remove(at);
                let other = if trial.program.properties.is_empty() { None } else { trial.run().err() }?;
                (other.kind == failure.kind).then_some((trial, other))
            });
            let Some(smaller) = smaller else { break };
            (self, failure) = smaller;
        }
        let properties: String =
            self.program.properties.iter().map(|property| format!("// property: {property}\n")).collect();
        format!("seed {}: {}\n{properties}{}\n{}", self.seed, failure.kind, self.program.text(), failure.details)
    }
}

/// Compares pleat's checker on the input with the same on other models, and with itself in floats. It builds more
/// states than the oracle, and none behind a goal. Returns whether it has answered the input.
fn ask_checker(model: &Model, others: [(&str, &Model); 2], point: &Point) -> Result<bool, Failure> {
    let Ok(expected) = answer(model, point, true) else { return Ok(false) };
    for (name, other) in others {
        let found = answer(other, point, true);
        let is_same =
            found.as_ref().is_ok_and(|found| found.values == expected.values && found.states <= expected.states);
        require(is_same, "the checker finds that the output differs", || {
            format!("at {point:?}, expected {expected:?}\nbut {name} has {found:?}")
        })?;
    }
    let floats = answer(model, point, false);
    // The checker promises no relative error for values below 1e-300.
    let is_near = |a: f64, b: f64| a == b || a.max(b) < 1e-300 || (a / b - 1.0).abs() < 1e-6;
    let is_among = |a: &pleat::Value, all: &[pleat::Value]| all.iter().any(|b| is_near(a.to_f64(), b.to_f64()));
    let is_close = floats.as_ref().is_ok_and(|floats| {
        expected.values.iter().zip(&floats.values).all(|(exact, floats)| exact.iter().all(|a| is_among(a, floats)))
    });
    require(is_close, "the checker's floats are off", || {
        format!("at {point:?}, expected {expected:?}\nbut floats give {floats:?}")
    })?;
    Ok(true)
}

fn answer(model: &Model, point: &[(&str, &str)], exact: bool) -> pleat::Result<Answer> {
    let mut options = CheckOptions::default();
    (options.exact, options.max_states) = (exact, 1_500);
    pleat::check(&model.instantiate(point)?, &options)
}

/// The model with every valuation initial, as PRISM's default engine sees it.
fn everywhere(text: &str) -> pleat::Result<Model> {
    let lines = text.lines().filter(|line| !line.starts_with("init ") && !line.trim_start().starts_with("//"));
    let lines =
        lines.map(|line| line.split_once(" init ").map_or(line.into(), |(declaration, _)| format!("{declaration};")));
    let rewards = text.lines().filter_map(|line| line.strip_prefix("rewards "));
    let properties: Vec<String> =
        rewards.map(|name| format!("R{{{name}}}max=? [F false]")).chain(["Pmax=? [F false]".into()]).collect();
    read(&(lines.collect::<Vec<_>>().join("\n") + "\ninit true endinit"), &properties, None)
}
