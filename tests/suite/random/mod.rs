//! Random programs, reduced in every way and compared with their originals by the exact checker.
//!
//! `PLEAT_PROGRAMS` sets their number and `PLEAT_SEED` the first seed. A failure is shrunk, and printed as a file for
//! `tests/cases`.

mod generate;

use std::collections::BTreeMap;

use fastrand::Rng;
use generate::{Program, pick};
use pleat::{Answer, CheckOptions, Model, Pass, ReadOptions, ReduceOptions, Reduction, Source, Strategy};
use rayon::prelude::*;

const PROGRAMS: u64 = 5_000;
const ALONE: [&str; 12] = [
    "slice",
    "constants",
    "split",
    "fuse",
    "rescale",
    "invariants",
    "decide",
    "reset",
    "merge",
    "contract",
    "eliminate",
    "product",
];

#[derive(Clone)]
struct Trial {
    program: Program,
    strategy: Strategy,
    points: Vec<[(&'static str, &'static str); 2]>,
    seed: u64,
}

fn read(text: &str, properties: &[String], file: Option<&str>) -> pleat::Result<Model> {
    let mut options = ReadOptions::default();
    (options.properties, options.property_file) = (properties.into(), file.map(|text| Source::new("props", text)));
    Model::read(&Source::new("model", text), &options)
}

fn reduce(model: &Model, strategy: &Strategy) -> pleat::Result<Reduction> {
    let mut options = ReduceOptions::default();
    options.strategy = strategy.clone();
    pleat::reduce(model, &options)
}

fn script(steps: &[String]) -> Strategy {
    Strategy::Steps(Source::new("steps", steps.join("; ")))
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

/// Appends those of the steps that are not refused.
fn permitted(model: &Model, wanted: Vec<String>) -> Strategy {
    let mut steps = Vec::new();
    for step in wanted {
        steps.push(step);
        if reduce(model, &script(&steps)).is_err() {
            steps.pop();
        }
    }
    script(&steps)
}

fn random_steps(rng: &mut Rng, program: &Program) -> Vec<String> {
    let mut steps = Vec::from_iter(rng.bool().then(|| format!("conditional {}", rng.usize(1..3))));
    let eliminate = |rng: &mut Rng| format!("eliminate [{}]", rng.usize(..5));
    let is_network = program.modules.len() > 1 && rng.usize(..3) > 0;
    for (name, variables) in program.modules.iter().filter(|_| is_network).take(2) {
        steps.extend([format!("module {name}"), format!("unfold {}", variables[0])]);
        for _ in 0..4 {
            let (other, cleaning) =
                (format!("unfold {}", pick(rng, variables)), pick(rng, &["invariants", "reset", "merge"]));
            steps.push(if rng.bool() {
                eliminate(rng)
            } else {
                pick(rng, &[other.as_str(), cleaning, cleaning]).into()
            });
        }
        steps.push("network".into());
    }
    if is_network && rng.bool() {
        return steps;
    }
    steps.extend((rng.usize(..3) == 0).then(|| format!("product {}", finite_variables(rng, program))));
    steps.push(format!("unfold {}", program.modules[0].1[0]));
    for _ in 0..7 {
        let (variables, condition) = (pick(rng, &program.modules).1, pick(rng, &program.conditions));
        steps.push(match rng.usize(..10) {
            0 => format!("unfold {}", pick(rng, &variables)),
            1 => format!("split {condition}{}", pick(rng, &["", " at [1]", " at [0, 2]"])),
            2..6 => eliminate(rng),
            _ => pick(rng, &ALONE[2..10]).into(),
        });
    }
    steps
}

/// The control variables, and all or some of the others that have literal bounds.
fn finite_variables(rng: &mut Rng, program: &Program) -> String {
    let takes_all = rng.bool();
    let chosen = program.finite.iter().filter(|name| name.starts_with('s') || takes_all || rng.bool());
    chosen.cloned().collect::<Vec<_>>().join(", ")
}

/// One pass, after no more than the unfolding that gives it something to work on.
fn lone_steps(rng: &mut Rng, program: &Program) -> Vec<String> {
    let unfold =
        format!("unfold {}", program.modules.iter().map(|(_, own)| own[0].as_str()).collect::<Vec<_>>().join(", "));
    match pick(rng, &ALONE) {
        pass @ ("slice" | "constants") => vec![pass.into()],
        "product" => vec![format!("product {}", finite_variables(rng, program))],
        "contract" => vec![format!("unfold {}", finite_variables(rng, program)), "split".into(), "contract".into()],
        "eliminate" => [unfold].into_iter().chain((0..3).map(|_| format!("eliminate [{}]", rng.usize(..5)))).collect(),
        pass => vec![unfold, pass.into()],
    }
}

/// The per-module rule alone, in every module and wherever it is allowed.
fn local_steps(program: &Program) -> Vec<String> {
    let steps = |(name, own): &(String, Vec<String>)| {
        let eliminations = [3, 2, 1].map(|place| format!("eliminate {}={place}", own[0]));
        [format!("module {name}"), format!("unfold {}", own[0])]
            .into_iter()
            .chain(eliminations)
            .chain(["network".into()])
    };
    program.modules.iter().flat_map(steps).collect()
}

impl Trial {
    fn new(seed: u64) -> Option<Self> {
        let rng = &mut Rng::with_seed(seed);
        let program = generate::program(rng);
        let model = read(&program.lines.join("\n"), &program.properties, None).ok()?;
        let strategy = match seed % 8 {
            1 | 4 | 5 if model.kind() == pleat::Kind::Mdp && program.modules.len() > 1 && !program.is_finite => {
                permitted(&model, local_steps(&program))
            }
            3..6 if program.is_finite => {
                let opening =
                    format!("{} {}", pick(rng, &["product", "product", "unfold"]), finite_variables(rng, &program));
                permitted(&model, vec![opening, pick(rng, &["contract", "contract", "merge"]).into()])
            }
            0 | 1 => Strategy::Auto,
            2 => Strategy::Paper,
            3 | 4 => permitted(&model, lone_steps(rng, &program)),
            _ => permitted(&model, random_steps(rng, &program)),
        };
        let sizes = [["1", "2"], ["2", "3"], ["0", "2"]].map(|sizes| pick(rng, &sizes));
        let points = sizes.into_iter().zip(["1", "1/3", "0"]).map(|(n, p)| [("N", n), ("p", p)]).collect();
        Some(Self { program, strategy, points, seed })
    }

    /// The passes that fired and the number of valid points, or what went wrong.
    fn run(&self) -> Result<(Vec<Pass>, usize), String> {
        let text = self.program.lines.join("\n");
        let Ok(model) = read(&text, &self.program.properties, None) else { return Ok((Vec::new(), 0)) };
        let Ok(Reduction { model: reduced, summary, .. }) = reduce(&model, &self.strategy) else {
            return Ok((Vec::new(), 0));
        };
        let fail = |what: String| {
            format!("{what}\nsteps: {}\n{}", summary.steps.join("; "), reduced.to_prism().unwrap().model)
        };
        let prism = reduced.to_prism().unwrap();
        if self.seed % 16 < 3
            && reduce(&model, &script(&summary.steps)).map(|again| again.model.to_prism().unwrap()).as_ref()
                != Ok(&prism)
        {
            return Err(fail("the trace does not replay".into()));
        }
        let written = if self.seed.is_multiple_of(3) { &model } else { &reduced };
        let reread = match self.seed / 8 % 2 {
            0 => read(&written.to_jani().unwrap(), &[], None),
            _ => written.to_prism().and_then(|text| read(&text.model, &[], Some(&text.properties))),
        };
        let mut valid = 0;
        for point in &self.points {
            let Ok(expected) = answer(&model, point, true) else { continue };
            valid += 1;
            for (name, other) in [("reduced", Ok(&reduced)), ("reread", reread.as_ref())] {
                let found = other.map_err(Clone::clone).and_then(|other| answer(other, point, true));
                if !found.as_ref().is_ok_and(|found| found.values == expected.values && found.states <= expected.states)
                {
                    return Err(fail(format!("at {point:?}, expected {expected:?}\nbut {name} has {found:?}")));
                }
            }
            let floats = answer(&model, point, false).unwrap();
            let is_near = |a: &pleat::Value, b: &pleat::Value| {
                a.to_f64() == b.to_f64() || (a.to_f64() / b.to_f64() - 1.0).abs() < 1e-6
            };
            if !expected
                .values
                .iter()
                .zip(&floats.values)
                .all(|(exact, floats)| exact.iter().all(|a| floats.iter().any(|b| is_near(a, b))))
            {
                return Err(fail(format!("at {point:?}, expected {expected:?}\nbut floats give {floats:?}")));
            }
        }
        let point = &self.points[self.seed as usize / 16 % self.points.len()];
        let is_fine = |text: &str| everywhere(text).and_then(|model| answer(&model, point, false));
        if answer(&model, point, false).is_ok()
            && is_fine(&text).is_ok()
            && let Err(error) = is_fine(&prism.model)
            && !error.message().contains("more than")
        {
            return Err(fail(format!("at {point:?}, ill-formed in some valuation: {error}")));
        }
        let rewritten = (!summary.rules.is_empty()).then_some(Pass::Egraph);
        Ok((summary.passes.into_keys().chain(rewritten).collect(), valid))
    }

    /// Drops lines and properties for as long as the failure stays.
    fn shrunk(mut self) -> String {
        loop {
            let lines = (0..self.program.lines.len()).map(|at| (at, true));
            let smaller =
                lines.chain((0..self.program.properties.len()).map(|at| (at, false))).find_map(|(at, is_line)| {
                    let mut trial = self.clone();
                    if is_line { &mut trial.program.lines } else { &mut trial.program.properties }.remove(at);
                    (!trial.program.properties.is_empty() && trial.run().is_err()).then_some(trial)
                });
            let Some(smaller) = smaller else { break };
            self = smaller;
        }
        let properties: String =
            self.program.properties.iter().map(|property| format!("// property: {property}\n")).collect();
        format!("seed {}\n{properties}{}\n\n{}", self.seed, self.program.lines.join("\n"), self.run().unwrap_err())
    }
}

#[test]
fn reductions_keep_every_value() {
    let setting = |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, count) = (setting("PLEAT_SEED", 0), setting("PLEAT_PROGRAMS", PROGRAMS));
    let trials = (first..first + count).into_par_iter().filter_map(Trial::new);
    let outcomes: Result<Vec<_>, Box<Trial>> = trials.map(|trial| trial.run().map_err(|_| Box::new(trial))).collect();
    let outcomes = outcomes.unwrap_or_else(|trial| panic!("{}", trial.shrunk()));
    let mut fired: BTreeMap<Pass, u64> = Pass::ALL.iter().map(|pass| (*pass, 0)).collect();
    for pass in outcomes.iter().filter(|(_, valid)| *valid > 0).flat_map(|(passes, _)| passes) {
        *fired.get_mut(pass).unwrap() += 1;
    }
    let valid: usize = outcomes.iter().map(|(_, valid)| valid).sum();
    println!("{count} programs, {valid} valid instantiations, programs in which each pass fired: {fired:?}");
    assert!(valid as u64 > 2 * count, "too few instantiations are valid");
    assert!(
        count < 1_000 || fired.values().all(|programs| 50 * programs > count),
        "a pass fires in under 2% of the programs"
    );
}
